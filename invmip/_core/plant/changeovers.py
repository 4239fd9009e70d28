"""The one lookup of changeovers."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints

NONE = -1
"""Stands for no product, no machine or no given start."""


class Changeover(NamedTuple):
    time: int
    cost: int


NO_CHANGEOVER = Changeover(0, 0)


class Row(NamedTuple):
    """A row of the user's table, with products as indices."""

    before: int  # NONE for any other product
    after: int
    time: int
    cost: int


class Changeovers:
    """What it takes to set a machine up for another product. It is true if any takes anything."""

    def __init__(self, rows: Iterable[Row], products: int, dtype: np.dtype) -> None:
        # A row that names the product before is written last, so that it wins.
        ordered = sorted(rows, key=lambda row: row.before != NONE)
        self._exist = any(row.time or row.cost for row in ordered)
        if not self._exist:
            nothing = np.zeros(1, dtype=np.int64)
            self._time = self._cost = np.broadcast_to(nothing, (products, products))  # no memory
            return
        self._time = np.zeros((products, products), dtype=dtype)
        self._cost = np.zeros((products, products), dtype=dtype)
        for row in ordered:
            before = slice(None) if row.before == NONE else row.before
            self._time[before, row.after] = row.time
            self._cost[before, row.after] = row.cost
        np.fill_diagonal(self._time, 0)
        np.fill_diagonal(self._cost, 0)

    def __bool__(self) -> bool:
        return self._exist

    def between(self, machine: int, before: int, after: int) -> Changeover:
        """The changeover between two products, of which the first may be NONE."""
        if before == NONE or not self._exist:
            return NO_CHANGEOVER
        return Changeover(int(self._time[before, after]), int(self._cost[before, after]))

    def times_on(self, machine: int) -> Ints:
        """The times of ``between``, by product before and product after."""
        return self._time

    def costs_on(self, machine: int) -> Ints:
        return self._cost

    @cached_property
    def longest_to(self) -> Ints:
        """By product, the longest changeover to it on any machine."""
        if not self._exist:
            return np.zeros(len(self._time), dtype=np.int64)
        return self._time.max(axis=0)
