"""The Lagrangian subproblem: each product's cheapest path through its diagram and through time.

The multipliers make the products independent, so the sum of their cheapest paths bounds the
waiting. A *sweep* finds them. It fills a table that holds, for each node and cell of time, the
least reduced cost of being at the node by then.
"""

import math
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import Floats, helper, kernel
from invmip._search.runtime.simd import LANES, lower_block, soft_min
from invmip._search.sequence.lagrangian.diagram import Diagram
from invmip._search.sequence.lagrangian.multipliers import (
    Multipliers,
    cell_count,
    constant,
    fill_reduced_costs,
)
from invmip._search.sequence.model.presolve import JobTypes

FIRST, LAST, ROW, COST = range(4)


class Layout(NamedTuple):
    """The tables, and where a diagram's values lie. Add a cell to ROW or COST to get an index."""

    tick: int
    pauses: bool  # False for a lone product on an exact grid, whose jobs follow without a gap
    nodes: Ints  # FIRST cell, LAST cell, ROW
    arcs: Ints  # FIRST and LAST cell of completion, the tail's ROW less the duration, COST
    costs: Floats  # the reduced costs by job type and cell; empty before the first sweep
    table: Floats


class Paths:
    """A diagram laid out on cells of length ``tick``, ready to be swept at any multipliers. Above
    ``temperature`` 0 its minima are soft: a node with many good ways to it gets cheaper."""

    assignment_step = 0.2

    def __init__(
        self, types: JobTypes, diagram: Diagram, tick: int, temperature: float = 0.0
    ) -> None:
        self.temperature = temperature
        self._rng_state = np.array([1])
        self.types = types
        self.diagram = diagram
        self.tick = tick
        nodes = np.empty((diagram.first_node[-1], 3), dtype=np.int64)
        arcs = np.empty((len(diagram.job_type), 4), dtype=np.int64)
        pauses = tick > 1 or diagram.graphs > 1
        self.layout = Layout(tick, pauses, nodes, arcs, np.empty(0), np.empty(0))
        entries, blocks = _lay_out(types, diagram, self.layout)
        # Pages are only taken when written to, so a layout that is too large costs nothing.
        self.entries = entries + len(types.cost) * cell_count(types, tick)
        self.work = blocks + 2 * len(arcs) + entries + (self.entries - entries) // 4
        self._sizes = entries, self.entries - entries + 2 * LANES
        self.picks = np.empty((len(nodes), 2), dtype=np.int64)

    def sweep(self, multipliers: Multipliers) -> tuple[float, int]:
        """Returns the bound at these multipliers, and how many jobs it has put in ``picks``."""
        if not len(self.layout.table):
            table, costs = map(np.zeros, self._sizes)
            self.layout = self.layout._replace(table=table, costs=costs)
        fill_reduced_costs(self.types, multipliers, self.layout.costs)
        least = _sweep(self.diagram, self.layout, self.temperature)
        if least == np.inf:
            return least, 0
        count = _trace(self.diagram, self.layout, self.picks, self.temperature, self._rng_state)
        return least + constant(self.types, multipliers), count


@helper
def cheapest(layout: Layout, node: int, cell: int) -> float:
    """The least reduced cost of the jobs that lead to a node, if they are done by this cell."""
    last = layout.nodes[node, LAST]
    if cell < layout.nodes[node, FIRST] or (cell > last and not layout.pauses):
        return np.inf
    return layout.table[layout.nodes[node, ROW] + min(cell, last)]


@kernel
def _lay_out(types: JobTypes, diagram: Diagram, layout: Layout) -> tuple[int, int]:
    """Fills in the layout, and returns the size of the table and the vector steps of a sweep.

    Durations are rounded down to whole cells, which only lets jobs stand closer together.
    """
    tick = layout.tick
    nodes = layout.nodes
    arcs = layout.arcs
    cells = types.horizon // tick + 1
    for node in range(len(nodes)):
        nodes[node, FIRST], nodes[node, LAST] = cells, 0
    if not layout.pauses:
        nodes[0, FIRST], nodes[len(nodes) - 1, LAST] = 0, types.horizon
    blocks = 0
    for arc in range(len(arcs)):
        first, last = diagram.earliest[arc] // tick, diagram.latest[arc] // tick
        tail, head = diagram.tail[arc], diagram.head[arc]
        shift = types.duration[diagram.job_type[arc]] // tick
        arcs[arc, FIRST] = first
        arcs[arc, LAST] = last
        arcs[arc, ROW] = -shift
        arcs[arc, COST] = LANES + diagram.job_type[arc] * cells
        nodes[head, FIRST] = min(nodes[head, FIRST], first)
        nodes[head, LAST] = max(nodes[head, LAST], last)
        nodes[tail, FIRST] = min(nodes[tail, FIRST], first - shift)
        nodes[tail, LAST] = max(nodes[tail, LAST], last - shift)
        blocks += (last - first) // LANES + 1
    for product in range(len(diagram.first_node) - 1):
        nodes[diagram.first_node[product], FIRST] = 0
    entries = LANES
    for node in range(len(nodes)):
        nodes[node, ROW] = entries - nodes[node, FIRST]
        entries += nodes[node, LAST] - nodes[node, FIRST] + 1
    for arc in range(len(arcs)):
        arcs[arc, ROW] += nodes[diagram.tail[arc], ROW]
    return entries + LANES, blocks


@kernel
def _sweep(diagram: Diagram, layout: Layout, temperature: float) -> float:
    """Fills the table node by node, and returns the sum of the cheapest paths."""
    nodes = layout.nodes
    arcs = layout.arcs
    costs = layout.costs
    table = layout.table
    least = 0.0
    for product in range(len(diagram.first_node) - 1):
        source = diagram.first_node[product]
        sink = diagram.first_node[product + 1] - 1
        for node in range(source, sink + 1):
            start = nodes[node, FIRST]
            row = nodes[node, ROW]
            values = table[row + start : row + nodes[node, LAST] + 1]
            for cell in range(len(values)):
                values[cell] = np.inf
            if node == source:
                values[0] = 0.0
            for arc in range(diagram.first_arc[node], diagram.first_arc[node + 1]):
                first, last = arcs[arc, FIRST], arcs[arc, LAST]
                tail = arcs[arc, ROW]
                cost = arcs[arc, COST]
                cell = first - ((first - start) & (LANES - 1))  # all arcs write the same blocks
                while cell <= last:
                    into = row + cell
                    origin = tail + cell
                    low = first - cell
                    high = last - cell
                    lower_block(table, into, origin, costs, cost + cell, low, high, temperature)
                    cell += LANES
            if layout.pauses:
                _wait(values, temperature)
        least += table[nodes[sink, ROW] + nodes[sink, LAST]]
    return least


@helper
def _wait(values: Floats, temperature: float) -> None:
    """Lets a product pause at a node: what is reached by one cell is reached by the next."""
    best = np.inf
    if temperature > 0:
        for cell in range(len(values)):
            values[cell] = best = soft_min(best, values[cell], temperature)
    else:
        for cell in range(len(values)):
            values[cell] = best = values[cell] if values[cell] < best else best


@kernel
def _trace(
    diagram: Diagram, layout: Layout, picks: Ints, temperature: float, rng_state: Ints
) -> int:
    """Walks the cheapest paths back from the sinks. Above temperature 0, draws cheap ones."""
    nodes = layout.nodes
    arcs = layout.arcs
    costs = layout.costs
    table = layout.table
    count = 0
    for product in range(len(diagram.first_node) - 1):
        node = diagram.first_node[product + 1] - 1
        cell = nodes[node, LAST]
        while node != diagram.first_node[product]:
            row = nodes[node, ROW]
            while layout.pauses and cell > nodes[node, FIRST]:
                if _taken(table[row + cell - 1] - table[row + cell], temperature, rng_state):
                    break
                cell -= 1
            best = np.inf
            chosen = -1
            for arc in range(diagram.first_arc[node], diagram.first_arc[node + 1]):
                if arcs[arc, FIRST] <= cell <= arcs[arc, LAST]:
                    value = table[arcs[arc, ROW] + cell] + costs[arcs[arc, COST] + cell]
                    lower = soft_min(best, value, temperature)
                    if _taken(best - lower, temperature, rng_state):
                        chosen = arc
                    best = lower
            picks[count, 0] = diagram.job_type[chosen]
            picks[count, 1] = min(diagram.latest[chosen], (cell + 1) * layout.tick - 1)
            count += 1
            node = diagram.tail[chosen]
            cell += arcs[chosen, ROW] - nodes[node, ROW]
    return count


@helper
def _taken(saving: float, temperature: float, rng_state: Ints) -> bool:
    """Draws whether a path takes a choice. One that lowers a soft minimum by s has the share 1 −
    exp(−s / T) of the paths."""
    if not (temperature > 0 and saving > 0):
        return saving > 0
    rng_state[0] = rng_state[0] * 6364136223846793005 + 1442695040888963407
    return ((rng_state[0] >> 32 & 0xFFFFFFFF) + 1) / 2**32 > math.exp(-saving / temperature)
