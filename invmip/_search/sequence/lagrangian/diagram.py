"""The *diagram*: for each product, a graph in which every feasible order of its jobs is a path.

An arc is a job, with the window of time in which it may complete. A node stands for all sets of
jobs that agree in some sums, at first only in their quantity. So there are also paths that use one
job twice and leave another out. ``split`` removes such paths.
"""

import math
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import kernel
from invmip._search.sequence.model.presolve import JobTypes
from invmip._search.sequence.model.time_windows import deadline, release
from invmip._search.shared.discretisation import Levels, graph_shape, levels_of

_MOST_COUNTED = 4  # job types of a product, from the start
_NARROW = 0.7  # of the widest window; counting a job with more room costs more than it gains


class Diagram(NamedTuple):
    """The graphs of all products. Arcs are sorted by head, and run to a higher node."""

    first_node: Ints  # by product: its source; its sink stands just before the next source
    first_arc: Ints  # by node: its incoming arcs
    tail: Ints
    head: Ints
    job_type: Ints
    earliest: Ints
    latest: Ints
    exact: bool  # whether each node has one supply, so that the windows are the stock limits
    graph: Ints  # by job type: the graph that has its arcs

    @property
    def graphs(self) -> int:
        return len(self.first_node) - 1


def first_diagram(types: JobTypes, arcs: int) -> Diagram | None:
    """A diagram of about ``arcs`` arcs at most; None if a product has no feasible order.

    A product with few jobs gets a node for each set of them.
    """
    first_node = [0]
    parts = []
    exact = True
    for product, levels in enumerate(levels_of(types, np.diff(types.first_type), arcs)):
        copies = types.copies[levels.own]
        sets = math.prod((copies[:64] + 1).tolist())
        top = int(levels.step @ copies)
        by_set = sets <= (2 * top if levels.rounded else top)  # exact nodes are worth more room
        nodes, tail, head, job_type = graph_shape(None if by_set else levels.step, copies)
        if levels.rounded and not by_set:
            exact = False
            opens, due = _windows(types, product, levels)
            window = opens[head], due[tail]
        else:
            window = np.zeros_like(job_type), np.full_like(job_type, types.horizon)
        parts.append((tail + first_node[-1], head + first_node[-1], levels.own[job_type], *window))
        first_node.append(first_node[-1] + nodes)
    tail, head, job_type, earliest, latest = map(np.concatenate, zip(*parts, strict=True))
    if len(types.windows):
        earliest = np.maximum(earliest, types.windows[job_type, 0])
        latest = np.minimum(latest, types.windows[job_type, 1])
    nodes_at = np.array(first_node)
    diagram = Diagram(
        nodes_at, nodes_at, tail, head, job_type, earliest, latest, exact, types.product
    )
    return _tightened(types, diagram)


def _windows(types: JobTypes, product: int, levels: Levels) -> tuple[Ints, Ints]:
    """By level, the ``release`` of the job that reaches it, and the ``deadline`` of the next one.

    Those two can be called only from a kernel.
    """
    own = types.steps_of(product)
    opens = np.append(types.opens[own], types.horizon + 1)
    due = np.append(types.due[own], types.horizon)
    earliest = opens[np.searchsorted(types.allowed[own], levels.least)]
    return earliest, due[np.searchsorted(types.needed[own], levels.most, side="right")]


def split(types: JobTypes, diagram: Diagram, counted: Ints) -> Diagram | None:
    """Makes nodes count the jobs of the ``counted`` job types, at most one job type a product.

    Every path that is left uses each of these job types exactly as often as it exists.
    """
    versions = np.ones(diagram.graphs, dtype=np.int64)
    versions[diagram.graph[counted]] = types.copies[counted] + 1
    start = np.append(0, np.cumsum(np.repeat(versions, np.diff(diagram.first_node))))
    adds = np.zeros(len(types.product), dtype=np.int64)
    adds[counted] = 1
    clones = (versions[diagram.graph] - adds)[diagram.job_type]
    arc = np.repeat(np.arange(len(clones)), clones)
    used = np.arange(len(arc)) - (np.cumsum(clones) - clones)[arc]
    head = start[diagram.head[arc]] + used + adds[diagram.job_type[arc]]
    by_head = np.argsort(head, kind="stable")
    arc = arc[by_head]
    finer = diagram._replace(
        first_node=start[diagram.first_node],
        tail=start[diagram.tail[arc]] + used[by_head],
        head=head[by_head],
        job_type=diagram.job_type[arc],
        earliest=diagram.earliest[arc],
        latest=diagram.latest[arc],
    )
    return _tightened(types, finer) if diagram.graphs == len(types.supply) else compacted(finer)


def split_restricted(types: JobTypes, diagram: Diagram, most: int) -> Diagram | None:
    """Makes nodes count the job types with a narrow window, the narrowest first, while the
    diagram has at most ``most`` arcs.

    Else a path leaves out the job that is hard to fit in, and a state that has let its window pass
    looks as good as any.
    """
    earliest, latest = types.windows.T
    spare = latest - earliest
    waiting = np.flatnonzero(spare < _NARROW * (types.horizon - types.duration))
    waiting = waiting[np.argsort(spare[waiting], kind="stable")]
    for _ in range(_MOST_COUNTED):
        graph, first = np.unique(diagram.graph[waiting], return_index=True)
        arcs = np.diff(diagram.first_arc[diagram.first_node])[graph] * types.copies[waiting[first]]
        counted = waiting[first][len(diagram.job_type) + np.cumsum(arcs) <= most]
        if not len(counted):
            break
        if (finer := split(types, diagram, counted)) is None:
            return None
        diagram = finer
        waiting = np.delete(waiting, first)
    return diagram


def _tightened(types: JobTypes, diagram: Diagram) -> Diagram | None:
    _tighten(types, diagram, *np.empty((3, diagram.first_node[-1]), dtype=np.int64))
    return compacted(diagram)


def compacted(diagram: Diagram) -> Diagram | None:
    """The diagram without its arcs of empty window; None if a source or a sink is cut off."""
    alive = np.flatnonzero(diagram.earliest <= diagram.latest)
    tail, head = diagram.tail[alive], diagram.head[alive]
    used = np.zeros(diagram.first_node[-1], dtype=bool)
    used[tail] = used[head] = True
    if not (used[diagram.first_node[:-1]] & used[diagram.first_node[1:] - 1]).all():
        return None
    number = np.append(0, np.cumsum(used))
    head = number[head]
    return diagram._replace(
        first_node=number[diagram.first_node],
        first_arc=np.append(0, np.cumsum(np.bincount(head, minlength=number[-1]))),
        tail=number[tail],
        head=head,
        job_type=diagram.job_type[alive],
        earliest=diagram.earliest[alive],
        latest=diagram.latest[alive],
    )


@kernel
def _tighten(types: JobTypes, diagram: Diagram, least: Ints, most: Ints, moment: Ints) -> None:
    """Narrows the windows to what the stock limits and the durations along any path allow.

    A set of jobs at a node has a supply between ``least`` and ``most``. The first pass works these
    out from the source, with the first ``moment`` at which a node is reached; the second from the
    sink, with the last moment at which it can be left.
    """
    earliest, latest = diagram.earliest, diagram.latest
    for backward in range(2):
        for product in range(len(types.supply)):
            source = diagram.first_node[product]
            sink = diagram.first_node[product + 1] - 1
            for node in range(source, sink + 1):
                least[node] = types.supply[product] + 1
                most[node] = -1
                moment[node] = -1 if backward else types.horizon + 1
            origin = sink if backward else source
            least[origin] = most[origin] = types.supply[product] if backward else 0
            moment[origin] = types.horizon if backward else 0
        for index in range(len(latest)):
            arc = len(latest) - 1 - index if backward else index
            job_type = diagram.job_type[arc]
            tail = diagram.tail[arc]
            head = diagram.head[arc]
            product = types.product[job_type]
            quantity = types.quantity[job_type]
            near, far = (head, tail) if backward else (tail, head)
            in_near = quantity if backward else 0  # what the job adds to the near node's supply
            in_far = quantity - in_near
            low = max(0, least[near] - in_near)  # the supply before the job
            high = min(types.supply[product] - quantity, most[near] - in_near)
            if low > high or earliest[arc] > latest[arc]:
                latest[arc] = -1
                continue
            earliest[arc] = max(earliest[arc], release(types, product, low + quantity))
            latest[arc] = min(latest[arc], deadline(types, product, high))
            if backward:
                latest[arc] = min(latest[arc], moment[head])
            else:
                earliest[arc] = max(earliest[arc], moment[tail] + types.duration[job_type])
            if earliest[arc] <= latest[arc]:
                least[far] = min(least[far], low + in_far)
                most[far] = max(most[far], high + in_far)
                if backward:
                    moment[tail] = max(moment[tail], latest[arc] - types.duration[job_type])
                else:
                    moment[head] = min(moment[head], earliest[arc])
