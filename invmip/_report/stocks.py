"""Each product's stock over a plan: its extremes, its areas, and its dips into the buffers."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import exact_dot
from invmip._core.check.evaluation import Evaluation


class Stock(NamedTuple):
    """The areas are not weighted."""

    lowest: int
    highest: int
    closing: int
    area: int
    backlog: int
    buffer_shortfall: int


class Dip(NamedTuple):
    """A longest time in which something is missing to a product's safety stock or safety time."""

    product: int
    start: int
    end: int | None  # None if it never ends
    lowest: int
    most_missing: int  # backlog aside


def stock_of(check: Evaluation, product: int) -> Stock:
    """As in the objectives, only a shortage counts after the horizon."""
    horizon = check._instance._data.horizon
    rows = slice(*np.searchsorted(check._product, [product, product + 1]))
    time = check._time[rows]
    stock = check._stock[rows]
    until = np.append(time[1:], np.maximum(time[-1:], horizon))
    held = np.minimum(until, horizon) - np.minimum(time, horizon)
    backlog = exact_dot(np.maximum(-stock, 0), until - time)
    shortage = exact_dot(np.maximum(check._short[rows], 0), until - time)
    return Stock(
        lowest=int(stock.min()),
        highest=int(stock[time <= horizon].max()),
        closing=int(stock[-1]),
        area=exact_dot(np.maximum(stock, 0), held),
        backlog=backlog,
        buffer_shortfall=shortage - backlog,
    )


def dips_of(check: Evaluation) -> list[Dip]:
    """Earliest first."""
    missing = check._short - np.maximum(-check._stock, 0)
    dips = []
    # Rows of one dip follow each other, so their distance from their rank is the same.
    ranked = enumerate(np.flatnonzero(missing > 0).tolist())
    for _, own in groupby(ranked, lambda pair: (pair[1] - pair[0], check._product[pair[1]])):
        rows = [row for _, row in own]
        dip = Dip(
            product=int(check._product[rows[0]]),
            start=int(check._time[rows[0]]),
            end=None if check._last[rows[-1]] else int(check._time[rows[-1] + 1]),
            lowest=int(check._stock[rows].min()),
            most_missing=int(missing[rows].max()),
        )
        dips.append(dip)
    return sorted(dips, key=lambda dip: dip.start)
