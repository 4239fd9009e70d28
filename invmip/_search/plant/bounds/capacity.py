"""Multipliers for each machine's capacity: a price for each of its cells.

A job pays for the cells that it takes on its cheapest machine. The start of a campaign pays the
least time and cost of any changeover to its product. A product that waits while it is on keeps some
machine set up, and pays the least price among its machines. In a schedule no cell is paid for
twice, so the payments less the price of all cells are at most its cost.
"""

from typing import Literal

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.plant.plant import NONE
from invmip._search.plant.bounds.dual import rows_of
from invmip._search.plant.bounds.grid import Grid
from invmip._search.plant.bounds.paths import Prices
from invmip._search.plant.model.data import Shop
from invmip._search.plant.model.presolve import Presolved
from invmip._search.runtime.jit import Floats
from invmip._search.runtime.records import Records


class CapacityPricing:
    def __init__(self, presolved: Presolved, grid: Grid) -> None:
        shop = presolved.shop
        plant = presolved.problem.plant
        self._machines = len(shop.machines)
        self._product = shop.types["product"]
        self._open = np.diff(grid.machine_times()) > 0
        self._open[:, -1] = False  # which is not a whole cell
        # With several machines, reversed time has each job after its place, not before it.
        self._sign = -1 if grid.reversed and not grid.single else 1
        self._setups = bool(plant.changeovers) and self._sign > 0
        # A machine that never waits takes all cells up to its last, so a price may be negative.
        returns_wait = not grid.single and shop.types["return_time"].any()
        has_gaps = shop.idle or grid.tick > 1 or returns_wait or bool(plant.changeovers)
        self._is_cut_short = not grid.for_beams
        self.least = 0.0 if has_gaps or self._is_cut_short else -np.inf
        self.rows = rows_of(np.arange(self._machines), self.least)
        self._pools = _pools(presolved)

        count = len(shop.products)
        time, cost = self._least_changeovers(shop, grid)
        # Reversed time begins at the end of the schedule, where no product is given.
        given = [] if grid.reversed else plant.initial_product[plant.initial_product != NONE]
        self._initial = np.isin(np.arange(count), given).astype(np.int64)
        self._start_cost = cost[self._product, None]
        self._refund = (self._machines - len(given)) * cost.max(initial=0)  # for first jobs

        self._other, fits = self._other_ends(grid.lengths)
        self._other_with_start = self._other
        if self._setups:
            longer = grid.lengths + time[self._product, None] // grid.tick
            self._other_with_start, _ = self._other_ends(longer)
        self._barred = np.where(fits & grid.able[..., None], 0, np.inf)
        self._begin = np.empty((0, 0), dtype=np.int64)
        if self._setups and not grid.single:
            first = self._other.min(axis=1, where=grid.able[..., None], initial=grid.cells + 1)
            self._begin = np.minimum(first, np.arange(grid.cells + 1))
        self._serves = np.zeros((count, self._machines, 1), dtype=bool)
        np.logical_or.at(self._serves[..., 0], self._product, grid.able)

    def _least_changeovers(self, shop: Shop, grid: Grid) -> tuple[Ints, Floats]:
        """By product, the least time and cost of a changeover to it; in reversed time, from it."""
        count = len(shop.products)
        if not self._setups or count == 1:
            return np.zeros(count, dtype=np.int64), np.zeros(count)
        others = ~np.eye(count, dtype=bool)
        axes = 0, 2 if grid.reversed else 1
        changeovers = shop.changeovers[:, :count, :count]
        time = changeovers["time"].min(axes, where=others, initial=2**62)
        cost = changeovers["cost"].min(axes, where=others, initial=np.inf)
        return time, cost

    def _other_ends(self, lengths: Ints) -> tuple[Ints, Ints]:
        """By job type, machine and place, the far end of so many open cells, and if they fit."""
        before: Ints = np.cumsum(self._open, axis=1) - self._open
        wanted = before - self._sign * lengths[..., None]
        side: Literal["left", "right"] = "right" if self._sign > 0 else "left"
        ends = [
            np.searchsorted(own, np.clip(wanted[:, m], 0, own[-1]), side)
            for m, own in enumerate(before)
        ]
        fits = (wanted >= 0) & (wanted <= before[:, -1:])
        other = np.stack(ends, axis=1) - (self._sign > 0)
        if self._is_cut_short:  # the last cell holds all later jobs, which may take no earlier one
            other[..., -1] = before.shape[1] - 1
            fits[..., -1] = True
        return other, fits

    def prices(self, rates: Floats, base: Floats) -> Prices:
        """The products' prices, for multipliers by machine and cell and the jobs' own costs."""
        self._rates = rates = rates * self._open
        self._paid = paid = np.cumsum(rates, axis=1) - rates
        machine = np.arange(self._machines)[:, None]

        def by_machine(other: Ints) -> Floats:
            return self._sign * (paid - paid[machine, other]) + self._barred

        self._follow = by_machine(self._other)
        follow = self._follow.min(axis=1) + base
        if not self._setups:
            self._start = self._follow
            return Prices(follow, follow, np.empty((0, 0)), self._initial, self._begin)
        self._start = by_machine(self._other_with_start)
        start = self._start.min(axis=1) + base + self._start_cost
        wait = np.where(self._serves, rates, np.inf).min(axis=1)
        return Prices(follow, start, wait, self._initial, self._begin)

    def machine_tables(self) -> tuple[Floats, Floats]:
        """By machine and cell, the machine's share of the bound on the jobs up to that cell."""
        table = np.minimum.accumulate(self._paid, axis=1) - self._paid
        table[0] -= self._refund
        return table, np.empty((0, 0))

    def machine_value(self) -> float:
        return float((self._paid.min(axis=1) - self._paid[:, -1]).sum()) - self._refund

    def excess(self, picks: Records, waits: Floats) -> Floats:
        """The subgradient: by machine and cell, how much more it is used than it can be."""
        job_type = picks["job_type"]
        cell = picks["cell"]
        starts = picks["starts_campaign"]
        options = np.where(
            starts[:, None], self._start[job_type, :, cell], self._follow[job_type, :, cell]
        )
        machine = options.argmin(axis=1)
        other = np.where(
            starts,
            self._other_with_start[job_type, machine, cell],
            self._other[job_type, machine, cell],
        )
        change = np.zeros(self._rates.shape)
        np.add.at(change, (machine, other), self._sign)
        np.add.at(change, (machine, cell), -self._sign)
        first = self._paid.argmin(axis=1) if self.least < 0 else 0
        change[np.arange(self._machines), first] -= 1
        excess = np.cumsum(change, axis=1)
        if self._setups:
            product, cell = np.nonzero(waits)
            rates = np.where(self._serves[product, :, 0], self._rates[:, cell].T, np.inf)
            np.add.at(excess, (rates.argmin(axis=1), cell), 1)
        return self._pools @ (excess * self._open)


def _pools(presolved: Presolved) -> Floats:
    """The matrix that takes the mean over alike machines. Their best prices are the same."""
    options = presolved.shop.options
    kinds = [(clock, options[:, m].tobytes()) for m, clock in enumerate(presolved.clocks)]
    are_alike = np.array([[one == other for other in kinds] for one in kinds])
    return are_alike / are_alike.sum(axis=1)
