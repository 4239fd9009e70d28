"""For each product, a graph in which every order of its jobs is a path, laid out over the grid.

A node stands for the jobs that are still to be placed: for their set where a product has few, and
otherwise for all sets with the same supply. An arc is a job, with the cells in which the stock
limits let it lie.
"""

import math
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints, first_above
from invmip._search.plant.bounds.grid import Grid
from invmip._search.plant.model.data import COPIES, DURATION, PRODUCT, QUANTITY, Presolved
from invmip._search.plant.model.lookup import NEVER
from invmip._search.runtime.jit import Floats, kernel
from invmip._search.shared.discretisation import graph_shape, levels_of

FIRST, LAST, ROW = range(3)  # the columns of ``Graph.nodes``; the first two of ``Graph.arcs`` too
TAIL, HEAD, TYPE, LENGTH = range(3, 7)
_MOST_SETS = 2  # for each level of supply, up to which each set of jobs gets a node
_CELLS_A_JOB = 256
_CELLS_A_MEAN_JOB = 8  # below this, quantities are rounded before time is


class Graph(NamedTuple):
    """Add a cell to a node's ROW for an index into a table, and to an arc's for ``lateness``."""

    first_node: Ints  # by product: its source; its sink stands just before the next source
    first_arc: Ints  # by node: its incoming arcs
    nodes: Ints
    arcs: Ints
    step: Ints  # by job type: how far it moves a path on among the nodes
    lateness: Floats  # by arc and cell, the least that the job adds to ``late``

    @property
    def entries(self) -> int:
        """The size of a table over nodes and cells."""
        return int(np.maximum(self.nodes[:, LAST] - self.nodes[:, FIRST] + 1, 0).sum())

    @property
    def choices(self) -> int:
        """The number of pairs of an arc and a cell."""
        return int((self.arcs[:, LAST] - self.arcs[:, FIRST] + 1).sum())


class _Lots(NamedTuple):
    """The products that have jobs, as ``levels_of`` reads them."""

    quantity: Ints
    copies: Ints
    first_type: Ints
    supply: Ints


def affordable_graph(
    presolved: Presolved, size: int, for_beams: bool = True
) -> tuple[Grid, Graph] | None:
    """The finest grid and graph with about ``size`` choices at most; None if any has more."""
    shop, grid = presolved.shop, Grid(presolved, 1, for_beams)
    types, jobs = shop.types, presolved.problem.jobs
    made, first_type = np.unique(types[:, PRODUCT], return_index=True)
    first_type = np.append(first_type, len(types))
    lots = _Lots(
        types[:, QUANTITY],
        types[:, COPIES],
        first_type,
        presolved.problem.supply[made].astype(np.int64),
    )
    widths = np.diff(first_type)
    if int(widths @ np.add.reduceat(lots.copies, first_type[:-1])) * 8 > size:
        return None
    exact = float(
        widths @ (lots.supply // np.gcd.reduceat(lots.quantity, first_type[:-1])).astype(float)
    )
    mean = float(np.average(shop.runs[..., DURATION].max(axis=1), weights=lots.copies))
    tick = min(exact * grid.length / 2 / size, mean / _CELLS_A_MEAN_JOB - 1)
    prices = 3 * shop.runs[..., 0].size + 2 * len(shop.products)  # rows of the tables of prices
    tick = 1 + int(max(tick, grid.length / (_CELLS_A_JOB * jobs), grid.length * prices / size))
    shape = _shape(
        presolved, grid, lots, made, int(min(2 * size / (grid.length // tick + 1), size / 8))
    )
    while True:
        grid = Grid(presolved, tick, for_beams)
        graph = _laid_out(presolved, grid, *shape)
        excess = max(graph.choices, graph.entries) / size
        if excess <= 1 or not grid.cells:
            return grid, _with_lateness(presolved, grid, graph, shape[-1])
        tick = math.ceil(tick * max(excess, 1.1))


def _shape(
    presolved: Presolved, grid: Grid, lots: _Lots, made: Ints, arcs: int
) -> tuple[Ints, Ints, Ints, Ints]:
    """``first_node``, ``step``, the arcs' TAIL, HEAD and TYPE, and by arc the range of the supply
    before its job."""
    counts, step = np.ones(len(presolved.shop.products), dtype=np.int64), lots.copies.copy()
    parts, supplies = [], []
    for product, levels in zip(made, levels_of(lots, np.diff(lots.first_type), arcs), strict=True):
        copies, quantity = lots.copies[levels.own], lots.quantity[levels.own]
        sets = math.prod((copies[:64] + 1).tolist())
        if by_set := sets <= _MOST_SETS * len(levels.most) * (1 + levels.rounded):
            step[levels.own] = digit = np.cumprod(copies + 1) // (copies + 1)
            least = most = np.arange(sets)[:, None] // digit % (copies + 1) @ quantity
        else:
            step[levels.own], least, most = levels.step, levels.least, levels.most
        counts[product], tail, head, own = graph_shape(None if by_set else levels.step, copies)
        parts.append(np.column_stack([tail, head, levels.own[own]]))
        low, high = (
            np.maximum(least[tail], least[head] - quantity[own]),
            np.minimum(most[tail], most[head] - quantity[own]),
        )
        if grid.reversed:  # the jobs of the tail then come later
            low, high = most[-1] - quantity[own] - high, most[-1] - quantity[own] - low
        supplies.append(np.column_stack([low, high]))
    first_node, ends = np.append(0, np.cumsum(counts)), np.concatenate(parts)
    ends[:, :2] += first_node[presolved.shop.types[ends[:, 2], PRODUCT], None]
    return first_node, step, ends, np.concatenate(supplies)


def _laid_out(
    presolved: Presolved, grid: Grid, first_node: Ints, step: Ints, ends: Ints, supplies: Ints
) -> Graph:
    """An arc's window is the widest that any supply in its range allows."""
    problem, job_type = presolved.problem, ends[:, 2]
    product, quantity = presolved.shop.types[job_type][:, [PRODUCT, QUANTITY]].T

    def passes(level: Ints) -> Ints:
        found = first_above(problem.step_product, problem.step_demand, product, level)
        times = np.append(problem.step_time, NEVER).astype(np.int64)
        return times[np.where(found < problem.first_step[product + 1], found, -1)]

    release = passes(supplies[:, 0] + quantity - problem.cap[product] - 1)
    deadline = passes(supplies[:, 1] - problem.safety[product])
    if problem.allows_shortage:
        deadline[:] = NEVER
    first, last = grid.window(job_type, np.minimum(release, problem.horizon + 1), deadline)
    length = grid.lengths[job_type, 0] * grid.single
    arcs = np.column_stack([first, last, np.arange(len(ends)), ends, length])
    nodes = np.empty((first_node[-1], 3), dtype=np.int64)
    _tighten(first_node, nodes, arcs, grid.cells)
    arcs = arcs[arcs[:, FIRST] <= arcs[:, LAST]]
    sizes = np.maximum(nodes[:, LAST] - nodes[:, FIRST] + 1, 0)
    nodes[:, ROW] = np.cumsum(sizes) - sizes - nodes[:, FIRST]
    first_arc = np.searchsorted(arcs[:, HEAD], np.arange(len(nodes) + 1))
    return Graph(first_node, first_arc, nodes, arcs, step, np.empty(0))


@kernel
def _tighten(first_node: Ints, nodes: Ints, arcs: Ints, cells: int) -> None:
    """Narrows the windows to what the lengths along any path allow, from either end."""
    for node in range(len(nodes)):
        nodes[node, FIRST], nodes[node, LAST] = cells + 1, -1
    for product in range(len(first_node) - 1):
        nodes[first_node[product], FIRST], nodes[first_node[product + 1] - 1, LAST] = 0, cells
    for arc in arcs:
        arc[FIRST] = max(arc[FIRST], nodes[arc[TAIL], FIRST] + arc[LENGTH])
        if arc[FIRST] <= arc[LAST]:
            nodes[arc[HEAD], FIRST] = min(nodes[arc[HEAD], FIRST], arc[FIRST])
    for index in range(len(arcs) - 1, -1, -1):
        arc = arcs[index]
        arc[LAST] = min(arc[LAST], nodes[arc[HEAD], LAST])
        if arc[FIRST] <= arc[LAST]:
            nodes[arc[TAIL], LAST] = max(nodes[arc[TAIL], LAST], arc[LAST] - arc[LENGTH])


def _with_lateness(presolved: Presolved, grid: Grid, graph: Graph, supplies: Ints) -> Graph:
    """A job is least late with the most supply before it, at its cell's earliest completion."""
    shop, problem, arcs = presolved.shop, presolved.problem, graph.arcs.copy()
    if not shop.late_weight.any():
        return graph
    sizes = arcs[:, LAST] - arcs[:, FIRST] + 1
    supply, arcs[:, ROW] = supplies[arcs[:, ROW], 1], np.cumsum(sizes) - sizes - arcs[:, FIRST]
    lateness = np.empty(sizes.sum())
    for job_type in np.unique(arcs[:, TYPE]).tolist():
        product, quantity = shop.types[job_type, [PRODUCT, QUANTITY]]
        curve, own = problem.curves[product], np.flatnonzero(arcs[:, TYPE] == job_type)
        times, levels, areas = (
            np.array(c, float) for c in (curve.times, curve.levels, curve.areas)
        )
        until = np.maximum(grid.completions(job_type, latest=False), 0).astype(float)
        last = np.searchsorted(times, until, side="right") - 1
        area = areas[last] + levels[last] * (until - times[last])
        low = supply[own] - int(problem.safety[product])
        backlog = np.zeros((len(own), len(until)))
        for sign, level in ((1, low), (-1, low + quantity)):
            first = np.searchsorted(curve.levels, level, side="right")[:, None]
            since, before = np.append(times, np.inf)[first], np.append(areas, 0)[first]
            above = area - before - level[:, None] * np.maximum(until - since, 0)
            backlog += sign * np.where(until > since, above, 0)
        cell = np.arange(len(until))
        inside = (arcs[own, FIRST, None] <= cell) & (cell <= arcs[own, LAST, None])
        lateness[(arcs[own, ROW, None] + cell)[inside]] = (
            shop.late_weight[product] * backlog[inside]
        )
    return graph._replace(arcs=arcs, lateness=lateness)
