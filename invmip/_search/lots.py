"""A cheaper relaxation, without a table over time: jobs of one product may overlap.

A product then only chooses the order of its lot sizes, which is a shortest path over its supply.
Each job takes its cheapest completion up to the deadline that the supply before it sets. Caps are
ignored. Quantities may be rounded up, which only makes deadlines later.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.catalog import Kinds
from invmip._search.diagram import rounded_up
from invmip._search.jit import Floats, helper, kernel
from invmip._search.prices import Prices, cell_count, constant, rent_until


class _Levels(NamedTuple):
    unit: Ints  # by product
    top: Ints  # its whole supply, in units
    first_size: Ints
    size: Ints  # the distinct lot sizes of each product in units, rising
    size_of: Ints  # by kind: its index among its product's sizes


class _Scratch(NamedTuple):
    offer: Floats  # by deadline and size: the least price,
    offered: Ints  # with its kind and completion
    reach: Floats  # by level: the cheapest path,
    via: Ints  # with the deadline and the size of its last job


class Lots:
    temperature = 0.0

    def __init__(self, kinds: Kinds, tick: int, arcs: int) -> None:
        self.kinds, self.tick = kinds, tick
        units, tops, sizes, size_of = [], [], [], []
        pairs = np.unique(np.column_stack([kinds.product, kinds.quantity]), axis=0)
        for own, unit, counted in rounded_up(kinds, np.bincount(pairs[:, 0]), arcs):
            distinct, index = np.unique(counted, return_inverse=True)
            units.append(unit)
            tops.append(int(counted @ kinds.copies[own]))
            sizes.append(distinct)
            size_of.append(index)
        widths = np.array([len(distinct) for distinct in sizes])
        self._levels = _Levels(
            np.array(units),
            np.array(tops),
            np.append(0, np.cumsum(widths)),
            np.concatenate(sizes),
            np.concatenate(size_of),
        )
        steps = np.diff(kinds.first_step) + 1
        shape = int(steps.max()), int(widths.max())
        self.entries = 3 * (shape[0] * shape[1] + max(tops) + sum(tops))
        self.work = int(widths @ tops) // 2 + 2 * int(
            np.diff(kinds.first_kind) @ (steps + 2 * cell_count(kinds, tick))
        )
        self._scratch = _Scratch(
            np.empty(shape),
            np.empty((*shape, 2), dtype=np.int64),
            np.empty(max(tops) + 1),
            np.empty((max(tops) + 1, 2), dtype=np.int64),
        )
        self.picks = np.empty((sum(tops), 2), dtype=np.int64)

    def sweep(self, prices: Prices) -> tuple[float, int]:
        """The bound at these prices, and how many jobs its paths have put in ``picks``."""
        least, count = _sweep(self.kinds, self._levels, prices, self._scratch, self.picks)
        return least + constant(self.kinds, prices), count


@kernel
def _sweep(
    kinds: Kinds, levels: _Levels, prices: Prices, scratch: _Scratch, picks: Ints
) -> tuple[float, int]:
    least, count = 0.0, 0
    for product in range(len(kinds.supply)):
        _list_offers(kinds, levels, prices, product, scratch)
        price, count = _choose(kinds, levels, product, scratch, picks, count)
        least += price
    return least, count


@helper
def _list_offers(
    kinds: Kinds, levels: _Levels, prices: Prices, product: int, scratch: _Scratch
) -> None:
    """A job's price bends only where its start or its end meets a cell's edge, so its least value
    up to a deadline is at such a point or at the deadline."""
    first, tick, rent = kinds.first_step[product], prices.tick, prices.rent
    steps = kinds.first_step[product + 1] - first
    for step in range(steps + 1):
        for size in range(scratch.offer.shape[1]):
            scratch.offer[step, size] = np.inf
    for kind in range(kinds.first_kind[product], kinds.first_kind[product + 1]):
        cost, duration, size = float(kinds.cost[kind]), kinds.duration[kind], levels.size_of[kind]
        shift, part = duration // tick, duration % tick / tick
        best, when, cell = np.inf, 0, 0
        for step in range(steps + 1):
            due = kinds.due[first + step] if step < steps else kinds.horizon
            if due < duration:
                continue
            while cell * tick + duration <= due:
                time, edge = cell * tick + duration, cell + shift  # starts on an edge
                until = rent[edge] + (rent[edge + 1] - rent[edge]) * part
                price = cost * (kinds.horizon - time) + until - rent[cell]
                if price < best:
                    best, when = price, time
                time = (edge + 1) * tick  # ends on an edge
                if time > due:
                    break
                since = rent[cell + 1] - (rent[cell + 1] - rent[cell]) * part
                price = cost * (kinds.horizon - time) + rent[edge + 1] - since
                if price < best:
                    best, when = price, time
                cell += 1
            price = rent_until(prices, due) - rent_until(prices, due - duration)
            price += cost * (kinds.horizon - due)
            if price < best:
                best, when = price, due
            if best - prices.reward[kind] < scratch.offer[step, size]:
                scratch.offer[step, size] = best - prices.reward[kind]
                scratch.offered[step, size, 0], scratch.offered[step, size, 1] = kind, when


@helper
def _choose(
    kinds: Kinds, levels: _Levels, product: int, scratch: _Scratch, picks: Ints, count: int
) -> tuple[float, int]:
    reach, via, top = scratch.reach, scratch.via, levels.top[product]
    sizes = levels.size[levels.first_size[product] : levels.first_size[product + 1]]
    needed = kinds.needed[kinds.first_step[product] : kinds.first_step[product + 1]]
    for level in range(top + 1):
        reach[level] = np.inf if level else 0.0
    step = 0
    for level in range(top):
        here = reach[level]
        if here == np.inf:
            continue
        while step < len(needed) and needed[step] <= level * levels.unit[product]:
            step += 1
        for size in range(len(sizes)):
            after = level + sizes[size]
            if after > top:
                break
            if here + scratch.offer[step, size] < reach[after]:
                reach[after] = here + scratch.offer[step, size]
                via[after, 0], via[after, 1] = step, size
    level = top if reach[top] < np.inf else 0
    while level:
        step, size = via[level, 0], via[level, 1]
        picks[count, 0] = scratch.offered[step, size, 0]
        picks[count, 1] = scratch.offered[step, size, 1]
        level, count = level - sizes[size], count + 1
    return reach[top], count
