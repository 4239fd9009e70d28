"""The cheapest path of each product through its graph and through time, at given prices.

At each node and cell a product is *on*, if a machine is set up for it, or *off*. It pays for the
machine time of its jobs, for waiting while it is on, and for each start of a campaign.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.plant.bounds.graph import FIRST, LAST, LENGTH, ROW, TAIL, TYPE, Graph
from invmip._search.runtime.jit import Floats, helper, kernel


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
    picks: Ints  # the jobs of the cheapest paths: type, cell, and whether each starts a campaign
    waits: Floats  # by product and cell: 1 where the cheapest path waits


def paths_of(graph: Graph, cells: int) -> Paths:
    picks = np.empty((len(graph.nodes), 3), dtype=np.int64)
    waits = np.zeros((len(graph.first_node) - 1, cells))
    return Paths(
        np.empty(graph.entries),
        np.empty(graph.entries),
        np.empty(cells + 1, np.int64),
        picks,
        waits,
    )


@helper
def cheapest(graph: Graph, table: Floats, node: int, cell: int) -> float:
    """A table's value. No path can leave a node after its last cell."""
    own = np.uint64(node)
    cell = min(cell, graph.nodes[own, LAST])
    return (
        table[np.uint64(graph.nodes[own, ROW] + cell)]
        if cell >= graph.nodes[own, FIRST]
        else np.inf
    )


@kernel
def sweep(graph: Graph, prices: Prices, paths: Paths) -> float:
    """Fills the tables, and gives the sum of the products' cheapest paths."""
    nodes, total = graph.nodes, 0.0
    for product in range(len(graph.first_node) - 1):
        source, sink = graph.first_node[product], graph.first_node[product + 1] - 1
        for node in range(source, sink + 1):
            first, end, row = nodes[node, FIRST], nodes[node, LAST] + 1, nodes[node, ROW]
            if first >= end:
                continue
            on, off = paths.on[row + first : row + end], paths.off[row + first : row + end]
            for cell in range(len(on)):
                on[cell] = np.inf
            if node == source and prices.initial[product]:
                on[0] = 0.0
            for arc in range(graph.first_arc[node], graph.first_arc[node + 1]):
                _extend(graph, prices, paths, graph.arcs[arc], on[graph.arcs[arc, FIRST] - first :])
            least, held = 0.0 if node == source else np.inf, np.inf
            if len(prices.wait):
                wait = prices.wait[product, first:]
                for cell in range(len(on)):
                    on[cell] = held = on[cell] if on[cell] < held else held
                    off[cell] = least = held if held < least else least
                    held += wait[cell]
            else:
                for cell in range(len(on)):
                    off[cell] = least = on[cell] if on[cell] < least else least
        total += cheapest(graph, paths.off, sink, nodes[sink, LAST])
    return total


@helper
def _extend(graph: Graph, prices: Prices, paths: Paths, arc: Ints, into: Floats) -> None:
    """Lowers the head's values by the paths through an arc. ``into`` begins at its first cell."""
    first, count, tail = arc[FIRST], arc[LAST] - arc[FIRST] + 1, graph.nodes[arc[TAIL]]
    on, off = (
        paths.on[tail[ROW] + first - arc[LENGTH] :],
        paths.off[tail[ROW] + first - arc[LENGTH] :],
    )
    follow, start = prices.follow[arc[TYPE], first:], prices.start[arc[TYPE], first:]
    is_late = len(graph.lateness) > 0
    late = graph.lateness[arc[ROW] + first :] if is_late else start
    if not len(prices.wait):
        for cell in range(count):
            value = off[cell] + start[cell] + (late[cell] if is_late else 0.0)
            into[cell] = value if value < into[cell] else into[cell]
    elif not len(prices.begin):
        for cell in range(count):
            going, value = on[cell] + follow[cell], off[cell] + start[cell]
            value = (going if going < value else value) + (late[cell] if is_late else 0.0)
            into[cell] = value if value < into[cell] else into[cell]
    else:  # the least of a sliding window, from a queue of cells whose values rise
        queue, begin, on = paths.queue, prices.begin[arc[TYPE], first:], paths.on
        front, back, seen = 0, 0, max(begin[0], tail[FIRST])
        for cell in range(count):
            while seen <= first + cell:
                while back > front and on[tail[ROW] + queue[back - 1]] >= on[tail[ROW] + seen]:
                    back -= 1
                queue[back], back, seen = seen, back + 1, seen + 1
            while queue[front] < begin[cell]:
                front += 1
            going = on[tail[ROW] + queue[front]] + follow[cell]
            value = min(going, off[cell] + start[cell]) + (late[cell] if is_late else 0.0)
            into[cell] = min(into[cell], value)


@kernel
def trace(graph: Graph, prices: Prices, paths: Paths) -> int:
    """Walks the cheapest paths back, fills ``picks`` and ``waits``, and counts the picks."""
    nodes, count = graph.nodes, 0
    for product in range(len(graph.first_node) - 1):
        source, node = graph.first_node[product], graph.first_node[product + 1] - 1
        cell, is_on = nodes[node, LAST], False
        for each in range(paths.waits.shape[1] if len(prices.wait) else 0):
            paths.waits[product, each] = 0
        while True:
            row = nodes[node, ROW]
            if not is_on:
                least = paths.off[row + cell]
                if node == source and least == 0:
                    break
                while paths.on[row + cell] != least:
                    cell -= 1
            while len(prices.wait) and cell > nodes[node, FIRST]:
                if (
                    paths.on[row + cell - 1] + prices.wait[product, cell - 1]
                    != paths.on[row + cell]
                ):
                    break
                cell -= 1
                paths.waits[product, cell] = 1
            if node == source:
                break
            node, before, is_on, job_type = _last_job(graph, prices, paths, node, cell)
            paths.picks[count, 0], paths.picks[count, 1] = job_type, cell
            paths.picks[count, 2], count, cell = not is_on, count + 1, before
    return count


@helper
def _last_job(
    graph: Graph, prices: Prices, paths: Paths, node: int, cell: int
) -> tuple[int, int, bool, int]:
    """The node, cell and state before the cheapest job that ends in a cell, and the job's type."""
    best, found = np.inf, (0, 0, False, 0)
    for index in range(graph.first_arc[node], graph.first_arc[node + 1]):
        arc = graph.arcs[index]
        if not arc[FIRST] <= cell <= arc[LAST]:
            continue
        tail, job_type, before = graph.nodes[arc[TAIL]], arc[TYPE], cell - arc[LENGTH]
        late = graph.lateness[arc[ROW] + cell] if len(graph.lateness) else 0.0
        value = paths.off[tail[ROW] + before] + prices.start[job_type, cell] + late
        if value < best:
            best, found = value, (arc[TAIL], before, False, job_type)
        first = max(prices.begin[job_type, cell], tail[FIRST]) if len(prices.begin) else before
        for earlier in range(first, before + 1 if len(prices.wait) else first):
            value = paths.on[tail[ROW] + earlier] + prices.follow[job_type, cell] + late
            if value < best:
                best, found = value, (arc[TAIL], earlier, True, job_type)
    return found
