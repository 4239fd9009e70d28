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
from invmip._search.plant.bounds.grid import Grid
from invmip._search.plant.bounds.paths import Prices
from invmip._search.plant.model.presolve import Presolved
from invmip._search.runtime.jit import Floats, kernel
from invmip._search.runtime.records import Records

_HELD_STEP, _START_STEP = 1.0, 1.0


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
        shop, count = presolved.shop, len(presolved.shop.products)
        self.rows, self._product = 2 * count, shop.types["product"]
        self._length, self._waits = grid.lengths[:, 0], shop.idle or grid.tick > 1
        self._begin = np.maximum(np.arange(grid.cells + 1) - self._length[:, None], 0)
        self._begin += self._product[:, None] * (grid.cells + 1)  # an index into a flat table
        time, cost = shop.changeover_time // grid.tick, shop.changeover_cost.copy()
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

    def step_sizes(self, cells: float) -> Floats:
        """By row, how fast its multipliers move, where a job's price sums this many of them."""
        return np.repeat([_HELD_STEP / cells, _START_STEP], self.rows // 2)

    def from_capacity(self, rates: Floats) -> Floats:
        """Multipliers that give about the bound of these capacity multipliers: each product pays
        them while it is on, and pays for its quickest and its cheapest changeover."""
        count = self.rows // 2
        time, cost = self._machine.time[:count, :count], self._machine.cost[:count, :count]
        quickest = time.min(axis=0, where=np.isfinite(cost), initial=time.max())
        cheapest = np.nan_to_num(cost.min(axis=0), posinf=0)
        paid, cells = np.cumsum(rates[0]) - rates[0], np.arange(rates.shape[1])
        starts = cheapest[:, None] + paid - paid[np.maximum(cells - quickest[:, None], 0)]
        return np.vstack([rates.repeat(count, axis=0), starts])

    def prices(self, rates: Floats, base: Floats) -> Prices:
        """The products' prices, for multipliers by row and cell and the jobs' own costs."""
        self._held, self._started = held, started = np.split(rates, 2)
        self._paid = paid = np.cumsum(held, axis=1) - held
        follow = paid[self._product] - paid.take(self._begin) + base
        wait = held if self._waits else np.full_like(held, np.inf)
        overlaps = np.empty((0, 0), dtype=np.int64)
        return Prices(follow, follow + started.take(self._begin), wait, self._initial, overlaps)

    def machine_value(self) -> float:
        self._earned = np.zeros((self.rows, self._held.shape[1]))
        return _machine_path(self._machine, self._held, self._paid, self._started, self._earned)

    def machine_tables(self) -> tuple[Floats, Floats]:
        """``stay`` and ``enter``, by product and cell."""
        return self._machine.stay.T.copy(), self._machine.enter.T.copy()

    def excess(self, picks: Records, waits: Floats) -> Floats:
        """The subgradient: how much more the products' paths use of each row than the machine's."""
        job_type = picks["job_type"]
        cell = picks["cell"]
        starts = picks["starts_campaign"]
        product, begin = self._product[job_type], cell - self._length[job_type]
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
    stay, enter, products = machine.stay, machine.enter, len(held)
    for cell in range(len(stay)):
        for product in range(products):
            value, begin = (
                0.0 if product == machine.initial else np.inf,
                cell - machine.shortest[product],
            )
            if cell:
                value = stay[cell - 1, product] - held[product, cell - 1]
            if begin >= 0:
                earned = started[product, begin] + paid[product, cell] - paid[product, begin]
                value = min(value, enter[begin, product] - earned)
            stay[cell, product] = value
        entering = enter[cell]
        for product in range(products):
            entering[product] = 0.0 if machine.initial < 0 else np.inf
        for before in range(products):
            time, cost, here = machine.time[before], machine.cost[before], stay[cell, before]
            if machine.is_instant:
                for product in range(products):
                    value = here + cost[product]
                    entering[product] = value if value < entering[product] else entering[product]
            else:
                for product in range(products):
                    if time[product] <= cell:
                        value = (
                            stay[np.uint64(cell - time[product]), np.uint64(before)] + cost[product]
                        )
                        entering[product] = (
                            value if value < entering[product] else entering[product]
                        )

    cell, after, least = len(stay) - 1, products, np.inf
    while True:
        best, product = 0.0 if machine.initial < 0 and after < products else np.inf, -1
        for before in range(products):
            if machine.time[before, after] <= cell:
                value = (
                    stay[cell - machine.time[before, after], before] + machine.cost[before, after]
                )
                if value < best:
                    best, product = value, before
        least = best if after == products else least
        if product < 0:
            return least
        cell -= machine.time[product, after]
        while cell and stay[cell, product] == stay[cell - 1, product] - held[product, cell - 1]:
            cell -= 1
            used[product, cell] = 1
        if not cell:
            return least
        for _ in range(machine.shortest[product]):
            cell -= 1
            used[product, cell] = 1
        used[products + product, cell], after = 1, product
