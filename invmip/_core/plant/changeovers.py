"""The one lookup of changeovers. Families and rows for one machine end here, in plain matrices."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invmip._core.arrays import Ints

NONE = -1
"""Stands for no product, no machine, no tool or no given start."""

Products = int | Ints | slice
"""One product, those of a family, or all."""


class Changeover(NamedTuple):
    time: int
    cost: int


NO_CHANGEOVER = Changeover(0, 0)


class Row(NamedTuple):
    """A row of the user's table, with indices for names."""

    machine: int  # NONE for all
    before: Products
    after: Products
    time: int
    cost: int
    is_forbidden: bool

    def precedence(self) -> tuple[bool, int, int]:
        """A row with a machine wins; then that with the closer product before, and then after."""
        return self.machine != NONE, _closeness(self.before), _closeness(self.after)


def _closeness(products: Products) -> int:
    if isinstance(products, slice):
        return 0
    return 2 if isinstance(products, int) else 1


class Changeovers:
    """What it takes to set a machine up for another product. It is true if any takes anything.

    A forbidden changeover has neither time nor cost. Machines without rows of their own share one
    *table*: each array is by table, product before and product after.
    """

    def __init__(self, rows: Iterable[Row], products: int, machines: int, dtype: np.dtype) -> None:
        ordered = sorted(rows, key=Row.precedence)
        named = sorted({row.machine for row in ordered} - {NONE})
        self.table_of: list[int] = [len(named)] * machines
        for table, machine in enumerate(named):
            self.table_of[machine] = table
        shape = max(self.table_of) + 1, products, products
        self._exist = any(row.time or row.cost or row.is_forbidden for row in ordered)
        if not self._exist:  # these take no memory
            self.times = self.costs = np.broadcast_to(np.zeros(1, dtype=np.int64), shape)
            self.forbidden: NDArray[np.bool_] = np.broadcast_to(np.zeros(1, dtype=bool), shape)
            return
        self.times = np.zeros(shape, dtype=dtype)
        self.costs = np.zeros(shape, dtype=dtype)
        self.forbidden = np.zeros(shape, dtype=bool)
        for row in ordered:
            tables = slice(None) if row.machine == NONE else self.table_of[row.machine]
            before = row.before[:, None] if isinstance(row.before, np.ndarray) else row.before
            self.times[tables, before, row.after] = 0 if row.is_forbidden else row.time
            self.costs[tables, before, row.after] = 0 if row.is_forbidden else row.cost
            self.forbidden[tables, before, row.after] = row.is_forbidden
        same = np.arange(products)
        for array in (self.times, self.costs, self.forbidden):
            array[:, same, same] = 0

    def __bool__(self) -> bool:
        return self._exist

    def between(self, machine: int, before: int, after: int) -> Changeover:
        """The changeover between two products, of which the first may be NONE."""
        if before == NONE or not self._exist:
            return NO_CHANGEOVER
        key = self.table_of[machine], before, after
        return Changeover(int(self.times[key]), int(self.costs[key]))

    def forbids(self, machine: int, before: int, after: int) -> bool:
        return before != NONE and bool(self.forbidden[self.table_of[machine], before, after])

    def times_on(self, machine: int) -> Ints:
        """The times of ``between``, by product before and product after."""
        return self.times[self.table_of[machine]]

    def costs_on(self, machine: int) -> Ints:
        return self.costs[self.table_of[machine]]

    @cached_property
    def longest_to(self) -> Ints:
        """By product, the longest changeover to it on any machine."""
        if not self._exist:
            return np.zeros(self.times.shape[-1], dtype=np.int64)
        return self.times.max(axis=(0, 1))
