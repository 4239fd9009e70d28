"""For each product, a graph in which every order of its jobs is a path, laid out over the grid.

A node stands for the jobs that are still to be placed: for their set where a product has few, and
otherwise for all sets with the same supply. An arc is a job, with the cells in which the stock
limits let it lie.
"""

import math
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints, first_above
from invmip._core.forms.curves import DemandCurve, Steps
from invmip._core.plant.plant import NONE
from invmip._search.plant.bounds.grid import Grid
from invmip._search.plant.model.lookup import NEVER
from invmip._search.plant.model.presolve import Presolved
from invmip._search.runtime.jit import Floats, kernel
from invmip._search.runtime.records import Records, record_type, records
from invmip._search.shared.discretisation import graph_shape, levels_of

# The window of cells. Add a cell to ``row`` for an index into a table.
_NODE = record_type("first last row")
# Here ``row`` is for ``Graph.lateness``, and the length is in cells.
_ARC = record_type("first last row tail head job_type length")

_MOST_SETS = 2  # for each level of supply, up to which each set of jobs gets a node
_CELLS_A_JOB = 256
_CELLS_A_MEAN_JOB = 8  # below this, quantities are rounded before time is


class Graph(NamedTuple):
    first_node: Ints  # by product: its source; its sink stands just before the next source
    first_arc: Ints  # by node: its incoming arcs
    nodes: Records
    arcs: Records
    step: Ints  # by job type: how far it moves a path on among the nodes
    lateness: Floats  # by arc and cell, the least that the job adds to ``late``

    @property
    def entries(self) -> int:
        """The size of a table over nodes and cells."""
        return int(_sizes(self.nodes).sum())

    @property
    def choices(self) -> int:
        """The number of pairs of an arc and a cell."""
        return int(_sizes(self.arcs).sum())


class _Lots(NamedTuple):
    """The products that have jobs, as ``levels_of`` reads them."""

    quantity: Ints
    copies: Ints
    first_type: Ints
    supply: Ints


class _Shape(NamedTuple):
    """A graph before it is laid over a grid."""

    first_node: Ints
    step: Ints
    arcs: Records
    least_supply: Ints  # by arc: the range of the supply before its job
    most_supply: Ints


def affordable_graph(
    presolved: Presolved, size: int, until: int | None = None, least_tick: int = 1
) -> tuple[Grid, Graph] | None:
    """The finest grid and graph with about ``size`` choices at most; None if any has more."""
    types = presolved.shop.types
    made, first_type = np.unique(types["product"], return_index=True)
    supply = presolved.shop.products["supply"][made]
    lots = _Lots(types["quantity"], types["copies"], np.append(first_type, len(types)), supply)
    least_arcs = int(np.diff(lots.first_type) @ np.add.reduceat(lots.copies, first_type))
    if 8 * least_arcs > size:
        return None
    grid = Grid(presolved, 1, until)
    tick = max(least_tick, _first_tick(presolved, lots, grid.length, size))
    arcs = int(min(2 * size / (grid.length // tick + 1), size / 8))
    shape = _shape(presolved, lots, made, arcs, grid.reversed)
    while True:
        grid = Grid(presolved, tick, until)
        graph = _laid_out(presolved, grid, shape)
        excess = max(graph.choices, graph.entries) / size
        if excess <= 1 or not grid.cells:
            return grid, _with_lateness(presolved, grid, graph, shape.most_supply)
        tick = math.ceil(tick * max(excess, 1.1))


def _first_tick(presolved: Presolved, lots: _Lots, length: int, size: int) -> int:
    """The least length of a cell that each limit on the tables allows."""
    shop = presolved.shop
    levels = lots.supply // np.gcd.reduceat(lots.quantity, lots.first_type[:-1])
    exact_arcs = float(np.diff(lots.first_type) @ levels.astype(float))
    mean_job = float(np.average(shop.options["duration"].max(axis=1), weights=lots.copies))
    rows_of_prices = 3 * shop.options.size + 2 * len(shop.products)
    for_quantities = min(exact_arcs * length / 2 / size, mean_job / _CELLS_A_MEAN_JOB - 1)
    for_jobs = length / (_CELLS_A_JOB * presolved.problem.jobs)
    for_prices = length * rows_of_prices / size
    return 1 + int(max(for_quantities, for_jobs, for_prices))


def _shape(presolved: Presolved, lots: _Lots, made: Ints, size: int, is_reversed: bool) -> _Shape:
    """The products' graphs, with about ``size`` arcs in all."""
    counts = np.ones(len(presolved.shop.products), dtype=np.int64)
    step = lots.copies.copy()
    parts = []
    lows = []
    highs = []
    for product, levels in zip(made, levels_of(lots, np.diff(lots.first_type), size), strict=True):
        copies = lots.copies[levels.own]
        quantities = lots.quantity[levels.own]
        sets = math.prod((copies[:64] + 1).tolist())
        if sets <= _MOST_SETS * len(levels.most) * (2 if levels.rounded else 1):
            digit = np.cumprod(copies + 1) // (copies + 1)
            step[levels.own] = digit
            least = most = (np.arange(sets)[:, None] // digit % (copies + 1)) @ quantities
            counts[product], tail, head, own = graph_shape(None, copies)
        else:
            step[levels.own] = levels.step
            least, most = levels.least, levels.most
            counts[product], tail, head, own = graph_shape(levels.step, copies)
        parts.append(records(_ARC, len(own), tail=tail, head=head, job_type=levels.own[own]))
        low = np.maximum(least[tail], least[head] - quantities[own])
        high = np.minimum(most[tail], most[head] - quantities[own])
        if is_reversed:  # the jobs of the tail then come later
            others = most[-1] - quantities[own]
            low, high = others - high, others - low
        lows.append(low)
        highs.append(high)
    first_node = np.append(0, np.cumsum(counts))
    arcs = np.concatenate(parts, dtype=_ARC)
    source = first_node[presolved.shop.types["product"][arcs["job_type"]]]
    arcs["tail"] += source
    arcs["head"] += source
    return _Shape(first_node, step, arcs, np.concatenate(lows), np.concatenate(highs))


def _laid_out(presolved: Presolved, grid: Grid, shape: _Shape) -> Graph:
    """An arc's window is the widest that any supply in its range allows.

    Its ``row`` is still its number in the shape.
    """
    problem = presolved.problem
    arcs = shape.arcs.copy()
    job_type = arcs["job_type"]
    product = presolved.shop.types["product"][job_type]
    quantity = presolved.shop.types["quantity"][job_type]

    release = _passes(
        problem.demand, product, shape.least_supply + quantity - problem.cap[product] - 1
    )
    release = np.minimum(release, problem.horizons[product].astype(np.int64) + 1)
    deadline = _passes(problem.need, product, shape.most_supply - problem.safety[product])
    if problem.allows_shortage:
        deadline[:] = NEVER
    arcs["first"], arcs["last"] = grid.window(job_type, release, deadline)
    arcs["row"] = np.arange(len(arcs))
    if grid.single:  # on several machines a product's jobs may overlap
        arcs["length"] = grid.lengths[job_type, 0]

    nodes = records(_NODE, shape.first_node[-1], first=grid.cells + 1, last=-1)
    nodes["first"][shape.first_node[:-1]] = 0
    nodes["last"][shape.first_node[1:] - 1] = grid.cells
    _tighten(nodes, arcs)
    arcs = arcs[arcs["first"] <= arcs["last"]]
    nodes["row"] = _rows(nodes)
    first_arc = np.searchsorted(arcs["head"], np.arange(len(nodes) + 1))
    return Graph(shape.first_node, first_arc, nodes, arcs, shape.step, np.empty(0))


def _passes(steps: Steps, product: Ints, level: Ints) -> Ints:
    """``DemandCurve.passes`` for many products and levels, with NEVER for None."""
    found = first_above(steps.product, steps.level, product, level)
    is_own = np.append(steps.product, NONE)[found] == product
    return np.where(is_own, np.append(steps.time, NEVER).astype(np.int64)[found], NEVER)


def _sizes(windows: Records) -> Ints:
    return np.maximum(windows["last"] - windows["first"] + 1, 0)


def _rows(windows: Records) -> Ints:
    """Where cell 0 of each window would be, if their cells stood in one table."""
    sizes = _sizes(windows)
    return np.cumsum(sizes) - sizes - windows["first"]


@kernel
def _tighten(nodes: Records, arcs: Records) -> None:
    """Narrows the windows to what the lengths along any path allow, from either end."""
    for index in range(len(arcs)):
        arc = arcs[index]
        arc.first = max(arc.first, nodes[arc.tail].first + arc.length)
        if arc.first <= arc.last:
            nodes[arc.head].first = min(nodes[arc.head].first, arc.first)
    for index in range(len(arcs) - 1, -1, -1):
        arc = arcs[index]
        arc.last = min(arc.last, nodes[arc.head].last)
        if arc.first <= arc.last:
            nodes[arc.tail].last = max(nodes[arc.tail].last, arc.last - arc.length)


def _with_lateness(presolved: Presolved, grid: Grid, graph: Graph, most_supply: Ints) -> Graph:
    """A job is least late with the most supply before it, at its cell's earliest completion."""
    shop = presolved.shop
    if not shop.products["late_weight"].any():
        return graph
    arcs = graph.arcs.copy()
    supply = most_supply[arcs["row"]]
    arcs["row"] = _rows(arcs)
    lateness = np.empty(graph.choices)
    cell = np.arange(grid.cells + 1)
    for job_type in np.unique(arcs["job_type"]).tolist():
        job = shop.types[job_type]
        product = shop.products[job["product"]]
        curve = presolved.problem.curves[job["product"]]
        own = np.flatnonzero(arcs["job_type"] == job_type)
        until = np.maximum(grid.completions(job_type, latest=False), 0).astype(float)
        low = supply[own] - product["safety"]
        backlog = _areas_above(curve, low, until) - _areas_above(
            curve, low + job["quantity"], until
        )
        inside = (arcs["first"][own, None] <= cell) & (cell <= arcs["last"][own, None])
        lateness[(arcs["row"][own, None] + cell)[inside]] = product["late_weight"] * backlog[inside]
    return graph._replace(arcs=arcs, lateness=lateness)


def _areas_above(curve: DemandCurve, level: Ints, until: Floats) -> Floats:
    """By level and moment, the area before the moment, under the demand and above the level."""
    times = np.array(curve.times, dtype=float)
    areas = np.array(curve.areas, dtype=float)
    last = np.searchsorted(times, until, side="right") - 1
    area = areas[last] + np.array(curve.levels, dtype=float)[last] * (until - times[last])
    first = np.searchsorted(curve.levels, level, side="right")[:, None]
    since = np.append(times, np.inf)[first]
    above = area - np.append(areas, 0)[first] - level[:, None] * np.maximum(until - since, 0)
    return np.where(until > since, above, 0)
