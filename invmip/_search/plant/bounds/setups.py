"""Lagrangian decomposition for one machine with changeovers.

The machine has a path of its own, over cells and products, which pays the changeovers. Two families
of multipliers tie it to the products' paths: one for being set up for a product in a cell, and one
for starting a campaign of it there. The products pay them and the machine earns them, so in a
schedule they cancel, whatever their values.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.plant.plant import NONE
from invmip._search.plant.bounds.dual import rows_of
from invmip._search.plant.bounds.grid import Grid
from invmip._search.plant.bounds.paths import Prices, less
from invmip._search.plant.model.presolve import Presolved
from invmip._search.runtime.jit import Floats, helper, kernel
from invmip._search.runtime.records import Records


class _Machine(NamedTuple):
    """In the direction of the grid. The last column of the matrices is for what follows its end."""

    time: Ints  # of a changeover, in cells
    cost: Floats  # infinite on the diagonal, but for the last column
    is_instant: bool  # whether no changeover takes a cell
    shortest: Ints  # by product: the cells of its shortest job
    initial: int
    stay: Floats  # by cell and product: the cheapest path to there, past the campaign's first job
    enter: Floats  # the cheapest path that ends a changeover to the product there


class SetupPricing:
    """The multipliers' first rows are for being set up, and the others for starting."""

    least = -np.inf

    def __init__(self, presolved: Presolved, grid: Grid) -> None:
        shop = presolved.shop
        count = len(presolved.shop.products)
        self.rows = rows_of(np.repeat([0, NONE], count), self.least)
        self._product = shop.types["product"]
        self._length = grid.lengths[:, 0]
        self._waits = shop.idle or grid.tick > 1
        self._begin = np.maximum(np.arange(grid.cells + 1) - self._length[:, None], 0)
        self._begin += self._product[:, None] * (grid.cells + 1)  # an index into a flat table
        changeovers = shop.changeovers[shop.machines["table"][0]]
        time = changeovers["time"] // grid.tick
        cost = changeovers["cost"].copy()
        initial = int(presolved.problem.plant.initial_product[0])
        if shop.forward:  # NONE picks the column for no product
            time, cost = (matrix.T[:, [*range(count), initial]] for matrix in (time, cost))
            initial = NONE
        cost[np.arange(count), np.arange(count)] = np.inf
        shortest = np.full(count, grid.cells + 1)
        np.minimum.at(shortest, self._product, self._length)
        self._machine = _Machine(
            np.ascontiguousarray(time),
            np.ascontiguousarray(cost),
            not time.any(),
            shortest,
            initial,
            *np.empty((2, grid.cells + 1, count)),
        )
        self._initial = (np.arange(count) == initial).astype(np.int64)

    def prices(self, rates: Floats, base: Floats) -> Prices:
        """The products' prices, for multipliers by row and cell and the jobs' own costs."""
        self._held, self._started = held, started = np.split(rates, 2)
        self._paid = paid = np.cumsum(held, axis=1) - held
        follow = paid[self._product] - paid.take(self._begin) + base
        wait = held if self._waits else np.full_like(held, np.inf)
        overlaps = np.empty((0, 0), dtype=np.int64)
        return Prices(follow, follow + started.take(self._begin), wait, self._initial, overlaps)

    def machine_value(self) -> float:
        self._earned = np.zeros((len(self.rows), self._held.shape[1]))
        return _machine_path(self._machine, self._held, self._paid, self._started, self._earned)

    def machine_tables(self) -> tuple[Floats, Floats]:
        """``stay`` and ``enter``, by product and cell."""
        return self._machine.stay.T.copy(), self._machine.enter.T.copy()

    def excess(self, picks: Records, waits: Floats) -> Floats:
        """The subgradient: how much more the products' paths use of each row than the machine's."""
        job_type = picks["job_type"]
        cell = picks["cell"]
        starts = picks["starts_campaign"]
        product = self._product[job_type]
        begin = cell - self._length[job_type]
        excess = np.zeros_like(self._earned)
        held, started = np.split(excess, 2)
        held[product, begin] += 1
        held[product, cell] -= 1
        np.cumsum(held, axis=1, out=held)
        held[:, :-1] += waits
        started[product, begin] = starts
        return excess - self._earned


@kernel
def _machine_path(
    machine: _Machine, held: Floats, paid: Floats, started: Floats, used: Floats
) -> float:
    """The price of the machine's cheapest path. Marks the multipliers that it earns in ``used``."""
    for cell in range(len(machine.stay)):
        _fill_stay(machine, held, paid, started, cell)
        _fill_enter(machine, cell)

    cell = len(machine.stay) - 1
    products = len(held)
    least, product = _campaign_before(machine, cell, products)
    after = products
    while product >= 0:
        cell -= machine.time[product, after]
        stay = machine.stay[:, product]
        while cell and stay[cell] == stay[cell - 1] - held[product, cell - 1]:
            cell -= 1
            used[product, cell] = 1
        if not cell:
            break
        for _ in range(machine.shortest[product]):
            cell -= 1
            used[product, cell] = 1
        used[products + product, cell] = 1
        after = product
        product = _campaign_before(machine, cell, after)[1]
    return least


@helper
def _fill_stay(machine: _Machine, held: Floats, paid: Floats, started: Floats, cell: int) -> None:
    """A campaign goes on for another cell, or its first job ends here."""
    for product in range(len(held)):
        if cell:
            value = machine.stay[cell - 1, product] - held[product, cell - 1]
        else:
            value = 0.0 if product == machine.initial else np.inf
        begin = cell - machine.shortest[product]
        if begin >= 0:
            earned = started[product, begin] + paid[product, cell] - paid[product, begin]
            value = min(value, machine.enter[begin, product] - earned)
        machine.stay[cell, product] = value


@helper
def _fill_enter(machine: _Machine, cell: int) -> None:
    """A changeover ends here; or this is the first campaign of a machine that needs none for it."""
    entering = machine.enter[cell]
    for product in range(len(entering)):
        entering[product] = 0.0 if machine.initial < 0 else np.inf
    for before in range(len(entering)):
        time = machine.time[before]
        cost = machine.cost[before]
        if machine.is_instant:  # the same as below, in a form that becomes vector code
            here = machine.stay[cell, before]
            for product in range(len(entering)):
                entering[product] = less(here + cost[product], entering[product])
            continue
        for product in range(len(entering)):
            if time[product] <= cell:
                there = machine.stay[np.uint64(cell - time[product]), np.uint64(before)]
                entering[product] = less(there + cost[product], entering[product])


@helper
def _campaign_before(machine: _Machine, cell: int, after: int) -> tuple[float, int]:
    """The price and the product of the best campaign before a changeover that ends in a cell.

    The product is −1 if it is best to have none.
    """
    products = machine.stay.shape[1]
    best = 0.0 if machine.initial < 0 and after < products else np.inf
    product = -1
    for before in range(products):
        time = machine.time[before, after]
        if time <= cell:
            value = machine.stay[cell - time, before] + machine.cost[before, after]
            if value < best:
                best = value
                product = before
    return best, product
