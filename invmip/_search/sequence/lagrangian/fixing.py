"""Reduced-cost fixing: drops the arcs, and the times of arcs, that no cheap path uses.

The *detour* of an arc at a time is what the cheapest path through it costs more than the product's
cheapest path. A schedule that uses the arc then waits at least the bound plus the detour.
"""

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import Floats, kernel
from invmip._search.runtime.simd import LANES, lower_block
from invmip._search.sequence.lagrangian.diagram import Diagram, compacted
from invmip._search.sequence.lagrangian.paths import COST, FIRST, LAST, ROW, Layout, Paths


class ReducedCostFixing:
    """The detours of all arcs, at the multipliers of the last sweep of ``paths``."""

    def __init__(self, paths: Paths) -> None:
        self._paths = paths
        self.rest = np.full(len(paths.layout.table), np.inf)
        _sweep_back(paths.diagram, paths.layout, self.rest)

    def within(self, slack: float) -> Diagram | None:
        """A diagram with every arc and time whose detour is at most ``slack``."""
        paths = self._paths
        diagram = self._paths.diagram
        narrowed = diagram._replace(earliest=diagram.earliest.copy(), latest=diagram.latest.copy())
        spans = np.empty((len(paths.layout.nodes), 2), dtype=np.int64)
        _narrow(narrowed, paths.layout, self.rest, slack, spans)
        return compacted(narrowed)


@kernel
def _sweep_back(diagram: Diagram, layout: Layout, rest: Floats) -> None:
    """Fills ``rest`` with the cheapest way on from each node and cell, less the cheapest path."""
    nodes = layout.nodes
    arcs = layout.arcs
    costs = layout.costs
    table = layout.table
    for product in range(len(diagram.first_node) - 1):
        sink = diagram.first_node[product + 1] - 1
        end = nodes[sink, ROW] + nodes[sink, LAST]
        rest[end] = -table[end]
        for node in range(sink, diagram.first_node[product] - 1, -1):
            row = nodes[node, ROW]
            if layout.pauses:
                best = np.inf
                for entry in range(row + nodes[node, LAST], row + nodes[node, FIRST] - 1, -1):
                    best = rest[entry] if rest[entry] < best else best
                    rest[entry] = best
            for arc in range(diagram.first_arc[node], diagram.first_arc[node + 1]):
                tail = arcs[arc, ROW]
                cost = arcs[arc, COST]
                last = arcs[arc, LAST]
                for cell in range(arcs[arc, FIRST], last + 1, LANES):
                    lower_block(
                        rest, tail + cell, row + cell, costs, cost + cell, 0, last - cell, 0.0
                    )


@kernel
def _narrow(diagram: Diagram, layout: Layout, rest: Floats, slack: float, spans: Ints) -> None:
    """Trims each arc's window from both ends, while the detour there is above ``slack``."""
    nodes = layout.nodes
    arcs = layout.arcs
    costs = layout.costs
    table = layout.table
    for node in range(len(nodes)):
        # An arc is no cheaper than its two nodes, so their cheap spans save most of the scanning.
        row = nodes[node, ROW]
        first = nodes[node, FIRST]
        last = nodes[node, LAST]
        while first <= last and table[row + first] + rest[row + first] > slack:
            first += 1
        while first <= last and table[row + last] + rest[row + last] > slack:
            last -= 1
        spans[node, FIRST], spans[node, LAST] = row + first, row + last
        for arc in range(diagram.first_arc[node], diagram.first_arc[node + 1]):
            tail = arcs[arc, ROW]
            cost = arcs[arc, COST]
            span = diagram.tail[arc]
            low = max(arcs[arc, FIRST], first, spans[span, FIRST] - tail)
            high = min(arcs[arc, LAST], last, spans[span, LAST] - tail)
            while low <= high and table[tail + low] + costs[cost + low] + rest[row + low] > slack:
                low += 1
            while low < high and table[tail + high] + costs[cost + high] + rest[row + high] > slack:
                high -= 1
            diagram.earliest[arc] = max(diagram.earliest[arc], low * layout.tick)
            diagram.latest[arc] = min(diagram.latest[arc], (high + 1) * layout.tick - 1)
