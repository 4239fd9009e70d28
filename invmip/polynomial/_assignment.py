"""The assignment of jobs to slots for ``total`` in the uniform class (§3.2).

Equation 4 gives the cost of a job in a slot. No part of a job's lot is used before its due date, so
that cost is w·c·π for each slot that the job is early, plus a constant of the job. The constants
and the factor π do not change which assignment is best, so they are left out.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from invmip._core.arrays import Ints, integers, largest, stable_order
from invmip.polynomial._slots import Slots
from invmip.polynomial._unit_time import Check, Overload, never_stop, schedule

# SciPy needs the whole matrix and cannot be interrupted, so it gets only what it finishes quickly.
_SCIPY_JOBS = 1500
_EXACT_IN_FLOATS = 2**53
_SWEEP_WIDTHS = (32, 128, 512)


def assigned_order(slots: Slots, check: Check = never_stop) -> Ints | None:
    release, due = slots.release, slots.due
    if slots.problem.hopeless or isinstance(slot := schedule(release, due, check), Overload):
        return None
    return slots.order(_reassigned(slots, slot, slot_cuts(release, due), check))


def improving_orders(slots: Slots, order: Ints, check: Check) -> Iterator[Ints]:
    """Improves a feasible order step by step, in case time runs out before the full assignment.

    Each step cuts the slots into short ranges and solves the assignment within each. The cuts
    move from step to step, so that jobs can cross them.
    """
    slot = stable_order(slots.problem.product[order]) + 1  # a product's rows take its slots in turn
    cuts = slot_cuts(slots.release, slots.due)
    if np.diff(cuts).max() <= _SCIPY_JOBS:
        return
    for width in _SWEEP_WIDTHS:
        for shift in (0, width // 2, 0, width // 2):
            ends = sorted({*cuts, *range(shift, len(slot), width)})
            slot = _reassigned(slots, slot, ends, check)
            yield slots.order(slot)


def _reassigned(slots: Slots, slot: Ints, cuts: list[int], check: Check) -> Ints:
    """Solves the assignment between each two cuts, for the jobs that ``slot`` has there."""
    cost = slots.problem.cost[slots.job]
    row_in = np.argsort(slot)
    slot = slot.copy()
    for start, end in pairwise(cuts):
        check()
        if end - start > 1:
            rows = row_in[start:end]
            first = np.maximum(slots.release[rows] - 1, start) - start
            stop = np.minimum(slots.due[rows], end) - start
            slot[rows] = start + 1 + _assign(cost[rows], first, stop, check)
    # A tie can swap two jobs of a product. Windows rise along its rows, so sorting keeps them.
    return slot[stable_order(slots.product, slot)]


def slot_cuts(release: Ints, due: Ints) -> list[int]:
    """The positions k at which the problem splits into independent parts, including 0 and n.

    It splits at k if all feasible orders start with the same set of k jobs. That is the case
    where exactly k jobs are due, or exactly k released, by slot k.
    """
    slot = np.arange(len(due) + 1)
    released, needed = (np.searchsorted(np.sort(s), slot, side="right") for s in (release, due))
    return np.flatnonzero((released == slot) | (needed == slot)).tolist()


def _assign(cost: Ints, first: Ints, stop: Ints, check: Check) -> Ints:
    """Gives each row its own column in ``range(first, stop)``; minimises Σ cost·(stop − column)."""
    count = len(cost)
    # Above every price and path length, which are sums of at most 2n entries.
    ceiling = 4 * (largest(cost) + 1) * count**2
    if count > _SCIPY_JOBS or ceiling >= _EXACT_IN_FLOATS:
        return augmenting_paths(integers(cost, ceiling), first, stop, ceiling, check)
    from scipy.optimize import linear_sum_assignment

    column = np.arange(count)
    matrix = cost.astype(float)[:, None] * (stop[:, None] - column)
    matrix[(column < first[:, None]) | (column >= stop[:, None])] = np.inf
    return linear_sum_assignment(matrix)[1]


def least_assignment(
    costs: Callable[[int], Ints], first: Ints, stop: Ints, most: int, check: Check
) -> Ints:
    """The same for any costs from 0 to ``most``. ``costs(row)`` has one for every column."""
    count = len(first)
    ceiling = 4 * (most + 1) * count
    if count > _SCIPY_JOBS or ceiling >= _EXACT_IN_FLOATS:

        def entries(row: int) -> Ints:
            return integers(costs(row)[first[row] : stop[row]], ceiling)

        return _hungarian(entries, list(range(count)), first, stop, ceiling, check)
    from scipy.optimize import linear_sum_assignment

    matrix = np.full((count, count), np.inf)
    for row, window in enumerate(map(slice, first, stop)):
        check()
        matrix[row, window] = costs(row)[window]
    return linear_sum_assignment(matrix)[1]


def augmenting_paths(cost: Ints, first: Ints, stop: Ints, ceiling: int, check: Check) -> Ints:
    """``_assign`` in exact integers."""
    columns = np.arange(len(cost)).astype(cost.dtype)

    def entries(row: int) -> Ints:
        return cost[row] * (int(stop[row]) - columns[first[row] : stop[row]])

    # Costly rows first: they mostly keep their columns, so chains stay short.
    return _hungarian(entries, stable_order(-cost).tolist(), first, stop, ceiling, check)


def _hungarian(
    entries: Callable[[int], Ints],
    turn: list[int],
    first: Ints,
    stop: Ints,
    ceiling: int,
    check: Check,
) -> Ints:
    """The Hungarian method in exact integers and O(n) memory. An assignment must exist.

    Each column has a price, and each assigned row holds its cheapest column at those prices. A new
    row enters along the shortest chain of moves that ends in a free column (Dijkstra). The rows
    enter in ``turn``, and ``entries(row)`` has the costs within a row's window.
    """
    count = len(turn)
    dtype = entries(0).dtype
    price = np.zeros(count, dtype=dtype)
    holder, column_of, reached_by = np.full((3, count), -1)
    pending = np.full(count, ceiling, dtype=dtype)  # distances that are not final yet
    unsettled = np.ones(count, dtype=bool)
    for entering in turn:
        row = entering
        offset = 0
        low = count
        high = 0
        costs = entries(entering)
        settled: dict[int, int] = {}
        while row >= 0:
            check()
            window = slice(first[row], stop[row])
            low, high = min(low, window.start), max(high, window.stop)
            distance = offset + costs + price[window]
            shorter = (distance < pending[window]) & unsettled[window]
            pending[window][shorter] = distance[shorter]
            reached_by[window][shorter] = row
            column = int(low + pending[low:high].argmin())
            settled[column] = nearest = pending[column]
            pending[column] = ceiling
            unsettled[column] = False
            if (row := holder[column]) >= 0:
                costs = entries(row)
                offset = nearest - costs[column - first[row]] - price[column]
        for passed, length in settled.items():
            price[passed] += nearest - length
        pending[low:high] = ceiling
        unsettled[low:high] = True
        while column >= 0:
            row = holder[column] = reached_by[column]
            column_of[row], column = column, column_of[row]
    return column_of
