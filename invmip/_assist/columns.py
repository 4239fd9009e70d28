"""The columns that place the jobs, and the smaller models that have only some of them."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from invmip._core.arrays import Ints
from invmip._core.forms.schedule import Schedule
from invmip._mip.backend.layouts import Layout, Slots, Starts, TimedPositions
from invmip._mip.backend.matrix import Floats, Matrix
from invmip._mip.backend.trust import TOLERANCE

Mask = NDArray[np.bool_]


class Columns:
    """Each puts a job into a *slot*: a completion, a position or a start, in the order of time."""

    def __init__(self, layout: Layout, twins: list[list[int]]) -> None:
        """``twins`` are the groups of jobs that only a user's rows can tell apart."""
        if isinstance(layout, TimedPositions):
            layout = layout.positions
        self._layout = layout
        if isinstance(layout, Slots):
            places = [(job, slot, 0) for job, slot in layout.slots]
        else:
            assert isinstance(layout, Starts)
            places = [(job, start, machine) for start, machine, job in layout.starts]
        self.job, self.slot, machine = np.array(places).reshape(-1, 3).T
        self.job = self.job.astype(np.int64)
        self._group = np.empty(sum(map(len, twins)), dtype=np.int64)
        for number, jobs in enumerate(twins):
            self._group[jobs] = number
        rank = np.unique(self.slot, return_inverse=True)[1]
        cells = np.column_stack([self._group[self.job], rank, machine]).astype(np.int64)
        self._cell = np.unique(cells, axis=0, return_inverse=True)[1]

    def of(self, schedule: Schedule) -> Mask:
        return np.array(self._layout.values(schedule), dtype=bool)

    def relabelled(self, schedule: Schedule, jobs: Ints) -> Mask:
        """A schedule's columns, and those that let these jobs trade places with their twins."""
        used = self.of(schedule)
        free = np.isin(self._group[self.job], self._group[jobs])
        return used | (free & np.isin(self._cell, self._cell[used]))

    def window(self, schedule: Schedule, first: int, count: int) -> Mask:
        """The columns that let a run of consecutive jobs move between their two neighbours."""
        used = np.flatnonzero(self.of(schedule))
        used = used[np.argsort(self.slot[used], kind="stable")]
        inside = np.isin(self.job, self.job[used[first : first + count]])
        if 0 < first <= len(used):
            inside &= self.slot >= self.slot[used[first - 1]]
        if first + count < len(used):
            inside &= self.slot <= self.slot[used[first + count]]
        return inside


class Part:
    """A model without some of its placing columns, which are 0 in all its solutions."""

    def __init__(self, whole: Matrix, allowed: Mask) -> None:
        self._kept = kept = np.ones(len(whole.cost), dtype=bool)
        kept[: len(allowed)] = allowed | (whole.lower[: len(allowed)] > 0)
        self.matrix = _with_entries(
            whole,
            whole.entries()[:, kept],
            cost=whole.cost[kept],
            lower=whole.lower[kept],
            upper=whole.upper[kept],
            integer=whole.integer[kept],
            layout=_picked(whole.layout, np.flatnonzero(kept[: len(allowed)]).tolist()),
        )

    def widened(self, values: Floats) -> Floats:
        """A solution as one of the whole model."""
        whole = np.zeros(len(self._kept))
        whole[self._kept] = values
        return whole


def elastic(matrix: Matrix, rows: Mask) -> Matrix:
    """The model in which these rows may be broken, and the cost is by how much."""
    limits = (matrix.row_lower, 1), (matrix.row_upper, -1)
    unit = sparse.eye_array(len(rows), format="csc")
    slacks = sparse.hstack([sign * unit[:, rows & np.isfinite(limit)] for limit, sign in limits])
    entries = matrix.entries()
    count = slacks.shape[1]

    def widened(values: NDArray[np.generic], value: float) -> NDArray[np.generic]:
        return np.insert(values, -1, np.full(count, value))  # the constant stays the last column

    return _with_entries(
        matrix,
        sparse.hstack([entries[:, :-1], slacks, entries[:, -1:]]),
        offset=Fraction(0),
        tolerance=TOLERANCE,  # a violation need not be whole
        cost=widened(0 * matrix.cost, 1),
        lower=widened(matrix.lower, 0),
        upper=widened(matrix.upper, np.inf),
        integer=widened(matrix.integer, False),
    )


def _with_entries(matrix: Matrix, entries: sparse.sparray, **columns: Any) -> Matrix:
    return replace(matrix.with_rows(entries, matrix.row_lower, matrix.row_upper), **columns)


def _picked(layout: Layout, columns: list[int]) -> Layout:
    if isinstance(layout, TimedPositions):
        positions = _picked(layout.positions, columns)
        assert isinstance(positions, Slots)
        return replace(layout, positions=positions)
    if isinstance(layout, Slots):
        return replace(layout, slots=[layout.slots[column] for column in columns])
    assert isinstance(layout, Starts)
    return replace(layout, starts=[layout.starts[column] for column in columns])
