"""The relaxation for a diagram of one graph, as a plain list of edges.

The graph is spread over time: a *vertex* is a node at one moment, and an *edge* is an arc at one
moment. A path fills the time without a gap, so only the assignment multipliers are needed. Unlike a
window, a list can lose any of its edges, so it gets short once some jobs are placed.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import Floats, helper
from invmip._search.sequence.lagrangian.diagram import Diagram
from invmip._search.sequence.model.presolve import JobTypes

TAIL, HEAD, TYPE, COST = range(4)  # an edge's row; its cost is its job's waiting

_STEPS = 20  # in a round of subgradient optimisation
_PROGRESS = 0.3  # what a round must gain, as a share of the gap that it leaves, to earn another
_FIRST_LENGTH = 0.7  # of the steps, as a share of one that would close the gap
_FALL = 0.93  # of their length, from one to the next
_NEWEST = 0.2  # the newest subgradient's share of the running mean,
_DAMPING = 0.1  # and of a step


class Scratch(NamedTuple):
    ahead: Floats  # by vertex: the cheapest path to it,
    behind: Floats  # the rest of the bound from there on,
    via: Ints  # and the last edge of that path
    now: Floats  # by job type: the multipliers,
    excess: Floats  # their subgradient,
    heading: Floats  # and its running mean
    most: float  # no multiplier gets larger, which limits the rounding error

    @staticmethod
    def of(vertices: int, types: int, most: float) -> "Scratch":
        return Scratch(
            ahead=np.zeros(vertices),
            behind=np.zeros(vertices),
            via=np.zeros(vertices, dtype=np.int64),
            now=np.zeros(types),
            excess=np.zeros(types),
            heading=np.zeros(types),
            most=most,
        )


def edge_count(diagram: Diagram) -> float:
    return float((diagram.latest - diagram.earliest + 1).sum(dtype=float))


def spread(types: JobTypes, diagram: Diagram) -> tuple[Ints, int]:
    """The edges, sorted by head, and the last vertex. Paths run from vertex 0 to that one."""
    moments = diagram.latest - diagram.earliest + 1
    span = types.horizon + 1
    arc = np.repeat(np.arange(len(moments)), moments)
    time = np.arange(len(arc)) + (diagram.latest + 1 - np.cumsum(moments))[arc]
    job_type = diagram.job_type[arc]
    tail = diagram.tail[arc] * span + time - types.duration[job_type]
    ends = tail, diagram.head[arc] * span + time, [0, diagram.first_node[-1] * span - 1]
    vertices, number = np.unique(np.concatenate(ends), return_inverse=True)
    tail, head = number[:-2].reshape(2, -1)
    edges = np.column_stack([tail, head, job_type, types.cost[job_type] * (types.horizon - time)])
    return edges[np.argsort(head, kind="stable")], len(vertices) - 1


@helper
def tighten(
    edges: Ints,
    through: Floats,
    scratch: Scratch,
    assignment: Floats,
    left: Ints,
    end: int,
    cutoff: float,
) -> tuple[int, int]:
    """Takes turns at fixing and subgradient steps, for the paths to ``end`` with the jobs ``left``.

    It improves ``assignment``, and moves the edges that a path within the cutoff may use to the
    front, each with the bound ``through`` it. Returns their number, and the work done.
    """
    before = -np.inf
    work = 0
    while True:
        _forget(edges, scratch, end)
        bound = _sweep(edges, scratch, assignment, left, end)
        work += 5 * len(edges) + 5 * len(left)
        if bound > cutoff:
            return 0, work
        count = _fix(edges, through, scratch, assignment, end, bound, cutoff)
        edges = edges[:count]
        forced = count < 2 or edges[count - 2, HEAD] != end  # the next state can take the steps
        if forced or bound - before <= _PROGRESS * (cutoff - bound):
            return count, work
        _forget(edges, scratch, end)
        steps, refuted = _optimise(edges, scratch, assignment, left, end, bound, cutoff)
        before = bound
        work = work + steps * (count + 6 * len(left))
        if refuted:
            return 0, work


@helper
def _forget(edges: Ints, scratch: Scratch, end: int) -> None:
    """Clears what earlier sweeps have left at vertices that these edges may not reach."""
    for edge in range(len(edges)):
        tail, head = edges[edge, TAIL], edges[edge, HEAD]
        scratch.ahead[tail] = scratch.behind[tail] = scratch.behind[head] = np.inf
    scratch.ahead[end] = np.inf
    scratch.ahead[0] = 0.0


@helper
def _sweep(edges: Ints, scratch: Scratch, assignment: Floats, left: Ints, end: int) -> float:
    """Finds the cheapest paths, and returns the bound. Unsigned indices save a test for each."""
    ahead = scratch.ahead
    via = scratch.via
    least = np.inf
    best = 0
    last = -1
    for edge in range(len(edges)):
        cost = edges[edge, COST] - assignment[np.uint64(edges[edge, TYPE])]
        value = ahead[np.uint64(edges[edge, TAIL])] + cost
        head = edges[edge, HEAD]
        lower = (value < least) | (head != last)
        least = value if lower else least
        best = edge if lower else best
        last = head
        ahead[np.uint64(head)] = least
        via[np.uint64(head)] = best
    bound = ahead[end]
    for job_type in range(len(left)):
        bound += left[job_type] * assignment[job_type]
    return bound


@helper
def _fix(
    edges: Ints,
    through: Floats,
    scratch: Scratch,
    assignment: Floats,
    end: int,
    bound: float,
    cutoff: float,
) -> int:
    """Reduced-cost fixing, after a sweep. Returns the number of edges that are left."""
    ahead = scratch.ahead
    behind = scratch.behind
    kept = 0
    behind[end] = bound - ahead[end]
    for edge in range(len(edges) - 1, -1, -1):
        tail = edges[edge, TAIL]
        rest = behind[edges[edge, HEAD]] + edges[edge, COST] - assignment[edges[edge, TYPE]]
        behind[tail] = min(behind[tail], rest)
        through[edge] = ahead[tail] + rest
    for edge in range(len(edges)):
        for column in range(4):
            edges[kept, column] = edges[edge, column]
        through[kept] = through[edge]
        kept += through[edge] <= cutoff  # a branch would be hard to predict
    return kept


@helper
def _optimise(
    edges: Ints,
    scratch: Scratch,
    assignment: Floats,
    left: Ints,
    end: int,
    best: float,
    cutoff: float,
) -> tuple[int, bool]:
    """Takes a round of steps that aim at the cutoff. Returns their number, and whether they got
    past it. The best multipliers are left in ``assignment``."""
    now = scratch.now
    excess = scratch.excess
    heading = scratch.heading
    length = _FIRST_LENGTH
    for job_type in range(len(now)):
        now[job_type] = assignment[job_type]
        heading[job_type] = 0.0
    for step in range(_STEPS):
        bound = _sweep(edges, scratch, now, left, end)
        if bound > cutoff:
            return step + 1, True
        for job_type in range(len(now)):
            assignment[job_type] = now[job_type] if bound > best else assignment[job_type]
            excess[job_type] = left[job_type]
        best = max(best, bound)
        vertex = end
        while vertex:
            excess[edges[scratch.via[vertex], TYPE]] -= 1
            vertex = edges[scratch.via[vertex], TAIL]
        norm = 0.0
        share = max(_NEWEST, 1 / (step + 1))
        for job_type in range(len(now)):
            heading[job_type] += share * (excess[job_type] - heading[job_type])
            norm += heading[job_type] ** 2
        if norm == 0:
            return step + 1, False
        size = length * (cutoff + 1 - best) / (norm + 2)
        for job_type in range(len(now)):
            moved = now[job_type] + size * (heading[job_type] + _DAMPING * excess[job_type])
            now[job_type] = max(-scratch.most, min(scratch.most, moved))
        length *= _FALL
    return _STEPS, False
