"""Lagrangian multipliers: a reward for each kind of job, and a rent for machine time.

With R(t) the rent from 0 to t, a job that completes at t has the price

    cost·(H − t) + R(t) − R(t − duration) − reward.

A schedule runs each job once and fills the time from 0 to H, so whatever the multipliers, its
waiting is the sum of its jobs' prices plus ``constant``.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.catalog import Kinds
from invmip._search.jit import Floats, helper, kernel
from invmip._search.lanes import LANES

MOST_ARCS = 20_000_000
"""No relaxation has more, so no path is longer."""


class Prices(NamedTuple):
    tick: int  # time is cut into cells of this length, and R is linear within each
    reward: Floats  # by kind
    rent: Floats  # R at the start of each cell, and at the end of the last


def cell_count(kinds: Kinds, tick: int) -> int:
    return kinds.horizon // tick + 1


def no_prices(kinds: Kinds, tick: int | None = None) -> Prices:
    tick = tick or kinds.horizon
    return Prices(tick, np.zeros(len(kinds.cost)), np.zeros(cell_count(kinds, tick) + 1))


def regridded(kinds: Kinds, prices: Prices, tick: int) -> Prices:
    if tick == prices.tick:
        return prices
    knots = np.arange(cell_count(kinds, tick) + 1) * (tick / prices.tick)
    return Prices(tick, prices.reward, np.interp(knots, np.arange(len(prices.rent)), prices.rent))


def constant(kinds: Kinds, prices: Prices) -> float:
    cell, part = divmod(kinds.horizon, prices.tick)
    before, after = prices.rent[cell : cell + 2].tolist()
    return float(prices.reward @ kinds.copies) - before - (after - before) * part / prices.tick


def noise(kinds: Kinds, prices: Prices, temperature: float = 0.0) -> float:
    """More than rounding can add to the price of a schedule, or to a bound on a part of one.

    Those take a few operations for each job, and each errs by at most 2⁻⁵³ of its result, which
    is no larger than the price of the longest path. A sharp minimum adds no error. A soft
    one takes off about the temperature times the logarithm of its choices, even where all prices
    are 0.
    """
    terms = abs(kinds.cost) * float(kinds.horizon) + abs(prices.reward) + 2 * abs(prices.rent).max()
    jobs = int(kinds.copies.sum())
    longest = jobs + min(MOST_ARCS, float(kinds.supply.sum(dtype=float) / kinds.quantity.min()))
    return (float(terms.max()) + 64 * temperature + 1) * longest * (jobs + 8) * 2.0**-50


@helper
def rent_until(prices: Prices, time: int) -> float:
    if prices.tick == 1:
        return prices.rent[time]
    cell = time // prices.tick
    part = (time - cell * prices.tick) / prices.tick
    return prices.rent[cell] + (prices.rent[cell + 1] - prices.rent[cell]) * part


@kernel
def fill_table(kinds: Kinds, prices: Prices, table: Floats) -> None:
    """For each kind and cell, at most the least price of completing in that cell.

    Within a cell the price is linear but for one bend, where the job's start crosses into the next
    cell. So it is least there or at an end.
    """
    tick, rent, cells = prices.tick, prices.rent, len(prices.rent) - 1
    for kind in range(len(kinds.cost)):
        cost, reward = float(kinds.cost[kind]), prices.reward[kind]
        shift, bend = kinds.duration[kind] // tick, kinds.duration[kind] % tick
        row, now = table[LANES + kind * cells + shift :], rent[shift:]
        left = float(kinds.horizon - shift * tick)
        if tick == 1:
            for cell in range(cells - shift):
                row[cell] = cost * (left - cell) + now[cell] - rent[cell] - reward
            continue
        for cell in range(cells - shift):
            slope = (now[cell + 1] - now[cell]) / tick - cost
            early = slope - (rent[cell] - rent[max(cell - 1, 0)]) / tick
            late = slope - (rent[cell + 1] - rent[cell]) / tick
            at_bend = cost * (left - cell * tick) + now[cell] + slope * bend - rent[cell] - reward
            row[cell] = at_bend + min(0.0, -early * bend, late * (tick - 1 - bend))


@kernel
def measure_excess(kinds: Kinds, tick: int, picks: Ints, count: int, excess: Floats) -> None:
    """A subgradient: the jobs that are missing by kind, then the time used twice by cell.

    ``picks`` holds the kind and the completion of each job of a relaxed solution.
    """
    load = excess[len(kinds.cost) :]
    for kind in range(len(kinds.cost)):
        excess[kind] = kinds.copies[kind]
    for cell in range(len(load)):
        load[cell] = -min(tick, kinds.horizon - cell * tick) / tick
    for pick in range(count):
        kind, end = picks[pick, 0], picks[pick, 1]
        start = max(0, end - kinds.duration[kind])
        excess[kind] -= 1
        for cell in range(start // tick, end // tick + 1):
            load[cell] += (min(end, (cell + 1) * tick) - max(start, cell * tick)) / tick
