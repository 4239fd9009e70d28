"""Where jobs and changeovers lie on the grid, for each route.

A job's place is the cell in which it completes. It takes the cells from its *begin* up to that one.
Its begin is that of the latest job that could complete there, so it is never before the true one.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.plant.plant import NONE
from invmip._search.plant.bounds.grid import Grid
from invmip._search.plant.decomposition.blocks import Blocks, blocks_of
from invmip._search.plant.model.presolve import Presolved
from invmip._search.runtime.jit import Floats
from invmip._search.runtime.records import Records, record_type, records

# ``shortest`` is the fewest open cells of a campaign. Routes are sorted by product.
_ROUTE = record_type("product machine shortest")
_PRODUCT = record_type("first_route routes may_overlap")
# A machine's routes are ``own_routes[first_route:][:routes]``.
_MACHINE = record_type("first_route routes first_pair cells")
# A changeover between two of a machine's routes. Its length is in open cells.
_PAIR = record_type("before length", "cost")


class Layout(NamedTuple):
    routes: Records
    products: Records
    begins: Ints  # by row and cell; NONE where no job can complete
    row: Ints  # of ``begins``, by job type and machine; NONE where it cannot run
    widest: Ints  # by job type and cell: no job of its product there or later begins earlier
    holding: Floats  # by job type and cell
    blocks: Blocks
    is_open: Ints  # by machine and cell
    machines: Records
    own_routes: Ints
    open_cells: Ints  # by machine: first those in which it is open, and then one behind the last
    pairs: Records  # by machine, route after and route before; one more is for the machine's start
    needs_setter: Ints  # by machine and cell: whether a changeover there counts against ``setters``
    setters: Floats  # by cell


def layout_of(presolved: Presolved, grid: Grid) -> Layout | None:
    """None if a campaign can be shorter than a cell, since a machine could then earn for ever."""
    shop = presolved.shop
    plant = presolved.problem.plant
    serves = np.zeros((len(shop.products), len(shop.machines)), dtype=bool)
    np.logical_or.at(serves, shop.types["product"], grid.able)
    product, machine = np.nonzero(serves)
    shortest = _shortest_campaigns(presolved, grid)[product, machine]
    if not shortest.all():
        return None
    count = serves.sum(axis=1)
    copies = np.array([*(min(own, 2) for own in plant.copies), 2])[plant.tool]
    begins, row = _begins(presolved, grid)
    is_open = np.diff(grid.machine_times()) > 0
    is_open[:, -1] = False  # no job takes the cell in which it completes
    open_cells = np.sort(np.where(is_open, np.arange(grid.cells + 1), grid.cells), axis=1)
    shortest = np.minimum(shortest, grid.cells)
    beyond = int(shortest.max())
    own_routes = np.argsort(machine, kind="stable")
    of_machine = serves.sum(axis=0)
    pairs = [_pairs(presolved, grid, m, product[machine == m]) for m in range(len(shop.machines))]
    sizes = np.array([len(own) for own in pairs])
    needs_setter, setters = _setters(presolved, grid)
    routes = records(_ROUTE, len(product), product=product, machine=machine, shortest=shortest)
    may_overlap = (count > 1) & (copies > 1)
    return Layout(
        routes=routes,
        blocks=blocks_of(presolved, grid, routes, may_overlap),
        products=records(
            _PRODUCT,
            len(count),
            first_route=count.cumsum() - count,
            routes=count,
            may_overlap=may_overlap,
        ),
        begins=begins,
        row=row,
        widest=_widest(shop.types["product"], begins, row),
        holding=grid.holding(),
        is_open=is_open.astype(np.int8),
        machines=records(
            _MACHINE,
            len(pairs),
            first_route=of_machine.cumsum() - of_machine,
            routes=of_machine,
            first_pair=sizes.cumsum() - sizes,
            cells=is_open.sum(axis=1) + beyond,
        ),
        own_routes=own_routes,
        open_cells=np.pad(open_cells, [(0, 0), (0, beyond)], constant_values=grid.cells),
        pairs=np.concatenate(pairs),
        needs_setter=needs_setter,
        setters=setters,
    )


def _shortest_campaigns(presolved: Presolved, grid: Grid) -> Ints:
    """By product and machine. A least run may seem to begin almost a cell late."""
    shop = presolved.shop
    plant = presolved.problem.plant
    product = shop.types["product"]
    duration = np.where(grid.able, shop.options["duration"], 2**61)
    one_job = np.full((len(shop.products), len(shop.machines)), 2**61)
    np.minimum.at(one_job, product, duration)
    largest = np.ones(len(shop.products), dtype=np.int64)
    np.maximum.at(largest, product, shop.types["quantity"])
    jobs = -(-plant.min_run.astype(np.int64) // largest)[:, None].repeat(len(shop.machines), axis=1)
    jobs[plant.initial_product == np.arange(len(jobs))[:, None]] = 1
    one_job[one_job == 2**61] = 0
    return np.maximum(one_job // grid.tick, (jobs * one_job - grid.tick + 1) // grid.tick)


def _begins(presolved: Presolved, grid: Grid) -> tuple[Ints, Ints]:
    shop = presolved.shop
    may_pause = presolved.problem.plant.may_pause[shop.types["product"]]
    rows: dict[tuple[object, int, bool], int] = {}
    begins: list[Ints] = []
    row = np.full(grid.able.shape, NONE)
    for job_type, machine in np.argwhere(grid.able).tolist():
        clock = presolved.clocks[machine]
        duration = int(shop.options["duration"][job_type, machine])
        key = clock, duration, bool(may_pause[job_type])
        if key not in rows:
            rows[key] = len(begins)
            begins.append(grid.begins(*key))
        row[job_type, machine] = rows[key]
    return np.array(begins, dtype=np.int32), row


def _widest(product: Ints, begins: Ints, row: Ints) -> Ints:
    """A loose path pays for waiting only up to here. A longer job of the product that completes
    later pays for its own cells, and they must not be paid twice."""
    beyond = begins.shape[1]
    known = np.where(begins == NONE, beyond, begins)
    earliest = np.full((product.max() + 1, beyond), beyond, dtype=np.int32)
    for own, used in set(
        zip(product.repeat(row.shape[1]).tolist(), row.ravel().tolist(), strict=True)
    ):
        if used != NONE:
            earliest[own] = np.minimum(earliest[own], known[used])
    return np.minimum.accumulate(earliest[:, ::-1], axis=1)[:, ::-1][product].copy(order="C")


def _pairs(presolved: Presolved, grid: Grid, machine: int, products: Ints) -> Records:
    """A forbidden changeover, and one from a product to itself, costs infinitely much."""
    shop = presolved.shop
    rows = products if presolved.problem.plant.changeovers else np.zeros_like(products)
    before = np.append(rows, shop.setups["row"][shop.end + 1 + machine])
    changeovers = shop.changeovers[shop.machines["table"][machine]][before][:, rows].T
    is_barred = changeovers["is_forbidden"] | np.eye(len(rows), len(before), dtype=bool)
    return records(
        _PAIR,
        changeovers.shape,
        before=np.arange(len(before)),
        length=np.minimum(changeovers["time"] // grid.tick, grid.cells + 1),
        cost=np.where(is_barred, np.inf, changeovers["cost"]),
    ).ravel()


def _setters(presolved: Presolved, grid: Grid) -> tuple[Ints, Floats]:
    """A changeover that takes a cell is under way in the cell's last period, or pauses then."""
    plant = presolved.problem.plant
    needs = np.zeros((plant.machine_count, grid.cells + 1), dtype=np.int8)
    if plant.setters is None or "setters" not in plant.features:
        return needs, np.zeros(grid.cells + 1)
    ends = grid.clock.moments((np.arange(grid.cells + 1) + 1) * grid.tick)
    for machine, clock in enumerate(presolved.clocks):
        needs[machine] = clock.machine_times(ends) > clock.machine_times(ends - 1)
    needs[:, -1] = False
    moments, counts = plant.setters.steps(0, int(ends[-1]))
    present = np.array([min(count, plant.machine_count) for count in counts], dtype=float)
    return needs, present[np.searchsorted(moments, ends - 1, side="right") - 1]
