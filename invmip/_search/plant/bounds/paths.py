"""The cheapest path of each product through its graph and through time, at given prices.

At each node and cell a product is *on*, if a machine is set up for it, or *off*. It pays for the
machine time of its jobs, for waiting while it is on, and for each start of a campaign.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.plant.bounds.graph import Graph
from invmip._search.runtime.jit import Floats, helper, kernel
from invmip._search.runtime.records import Record, Records, record_type

_PICK = record_type("job_type cell starts_campaign")


class Prices(NamedTuple):
    """Tables by job type or product, and by cell. Job prices include the stock that is held."""

    follow: Floats  # of a job that goes on with a campaign
    start: Floats  # of a job that starts one
    wait: Floats  # by product; without any rows, being on or off makes no difference
    initial: Ints  # by product: whether it is on at cell 0
    begin: Ints
    """With several machines, the first cell that a job may take. Jobs of one product may overlap,
    so the one before it may lie anywhere from there on. Without any rows, they may not."""


class Paths(NamedTuple):
    """By node and cell, the least price of the jobs that lead to the node."""

    on: Floats
    off: Floats
    queue: Ints  # scratch
    picks: Records  # the jobs of the cheapest paths
    waits: Floats  # by product and cell: 1 where the cheapest path waits


def paths_of(graph: Graph, cells: int) -> Paths:
    return Paths(
        on=np.empty(graph.entries),
        off=np.empty(graph.entries),
        queue=np.empty(cells + 1, dtype=np.int64),
        picks=np.empty(len(graph.nodes), dtype=_PICK),
        waits=np.zeros((len(graph.first_node) - 1, cells)),
    )


@helper
def less(one: float, other: float) -> float:
    """Unlike ``min``, this compiles to one instruction, and to vector code."""
    return one if one < other else other


@helper
def cheapest(graph: Graph, table: Floats, node: int, cell: int) -> float:
    """A table's value. No path can leave a node after its last cell."""
    window = graph.nodes[np.uint64(node)]
    cell = min(cell, window.last)
    if cell < window.first:
        return np.inf
    return table[np.uint64(window.row + cell)]


@kernel
def sweep(graph: Graph, prices: Prices, paths: Paths) -> float:
    """Fills the tables, and gives the sum of the products' cheapest paths."""
    total = 0.0
    for product in range(len(graph.first_node) - 1):
        sink = graph.first_node[product + 1] - 1
        for node in range(graph.first_node[product], sink + 1):
            if graph.nodes[node].first <= graph.nodes[node].last:
                _fill(graph, prices, paths, product, node)
        total += cheapest(graph, paths.off, sink, graph.nodes[sink].last)
    return total


@helper
def _fill(graph: Graph, prices: Prices, paths: Paths, product: int, node: int) -> None:
    """Fills one node's tables, from those of the nodes before it."""
    window = graph.nodes[node]
    is_source = node == graph.first_node[product]
    on = paths.on[window.row + window.first : window.row + window.last + 1]
    off = paths.off[window.row + window.first : window.row + window.last + 1]
    for cell in range(len(on)):
        on[cell] = np.inf
    if is_source and prices.initial[product]:
        on[0] = 0.0
    for index in range(graph.first_arc[node], graph.first_arc[node + 1]):
        arc = graph.arcs[index]
        _extend(graph, prices, paths, arc, on[arc.first - window.first :])

    least = 0.0 if is_source else np.inf
    if not len(prices.wait):
        for cell in range(len(on)):
            least = less(on[cell], least)
            off[cell] = least
        return
    wait = prices.wait[product, window.first :]
    held = np.inf
    for cell in range(len(on)):
        held = less(on[cell], held)
        least = less(held, least)
        on[cell] = held
        off[cell] = least
        held += wait[cell]


@helper
def _extend(graph: Graph, prices: Prices, paths: Paths, arc: Record, into: Floats) -> None:
    """Lowers the head's values by the paths through an arc. ``into`` begins at its first cell."""
    count = arc.last - arc.first + 1
    tail = graph.nodes[arc.tail]
    on = paths.on[tail.row + arc.first - arc.length :]
    off = paths.off[tail.row + arc.first - arc.length :]
    follow = prices.follow[arc.job_type, arc.first :]
    start = prices.start[arc.job_type, arc.first :]
    is_late = len(graph.lateness) > 0
    late = graph.lateness[arc.row + arc.first :] if is_late else start
    if not len(prices.wait):
        for cell in range(count):
            value = off[cell] + start[cell]
            into[cell] = less(value + late[cell] if is_late else value, into[cell])
    elif not len(prices.begin):
        for cell in range(count):
            value = less(on[cell] + follow[cell], off[cell] + start[cell])
            into[cell] = less(value + late[cell] if is_late else value, into[cell])
    else:  # the least of a sliding window, from a queue of cells whose values rise
        queue = paths.queue
        begin = prices.begin[arc.job_type, arc.first :]
        front = back = 0
        seen = max(begin[0], tail.first)
        for cell in range(count):
            while seen <= arc.first + cell:
                newest = paths.on[tail.row + seen]
                while back > front and paths.on[tail.row + queue[back - 1]] >= newest:
                    back -= 1
                queue[back] = seen
                back += 1
                seen += 1
            while queue[front] < begin[cell]:
                front += 1
            value = less(paths.on[tail.row + queue[front]] + follow[cell], off[cell] + start[cell])
            into[cell] = less(value + late[cell] if is_late else value, into[cell])


@kernel
def trace(graph: Graph, prices: Prices, paths: Paths) -> int:
    """Walks the cheapest paths back, fills ``picks`` and ``waits``, and counts the picks."""
    count = 0
    for product in range(len(graph.first_node) - 1):
        source = graph.first_node[product]
        node = graph.first_node[product + 1] - 1
        cell = graph.nodes[node].last
        is_on = False
        if len(prices.wait):
            for each in range(paths.waits.shape[1]):
                paths.waits[product, each] = 0
        while True:
            row = graph.nodes[node].row
            if not is_on:  # back to where it was last on
                least = paths.off[row + cell]
                if node == source and least == 0:
                    break
                while paths.on[row + cell] != least:
                    cell -= 1
            while len(prices.wait) and cell > graph.nodes[node].first:
                by_waiting = paths.on[row + cell - 1] + prices.wait[product, cell - 1]
                if by_waiting != paths.on[row + cell]:
                    break
                cell -= 1
                paths.waits[product, cell] = 1
            if node == source:
                break
            pick = paths.picks[count]
            pick.cell = cell
            node, cell, is_on, pick.job_type = _last_job(graph, prices, paths, node, cell)
            pick.starts_campaign = not is_on
            count += 1
    return count


@helper
def _last_job(
    graph: Graph, prices: Prices, paths: Paths, node: int, cell: int
) -> tuple[int, int, bool, int]:
    """The node, cell and state before the cheapest job that ends in a cell, and the job's type."""
    best = np.inf
    found = (0, 0, False, 0)
    for index in range(graph.first_arc[node], graph.first_arc[node + 1]):
        arc = graph.arcs[index]
        if not arc.first <= cell <= arc.last:
            continue
        tail = graph.nodes[arc.tail]
        before = cell - arc.length
        late = graph.lateness[arc.row + cell] if len(graph.lateness) else 0.0
        value = paths.off[tail.row + before] + prices.start[arc.job_type, cell] + late
        if value < best:
            best = value
            found = (arc.tail, before, False, arc.job_type)
        if not len(prices.wait):
            continue
        first = max(prices.begin[arc.job_type, cell], tail.first) if len(prices.begin) else before
        for earlier in range(first, before + 1):
            value = paths.on[tail.row + earlier] + prices.follow[arc.job_type, cell] + late
            if value < best:
                best = value
                found = (arc.tail, earlier, True, arc.job_type)
    return found
