"""Bounds and binary search for ``max`` in the uniform class (§3.3)."""

from itertools import count
from typing import Any

import numpy as np

from invmip._core.arrays import Ints, stable_order
from invmip._core.forms.schedule import Schedule
from invmip._core.run.run import Run, SequenceRun
from invmip.polynomial._slots import Slots
from invmip.polynomial._unit_time import Overload, overloaded_end, schedule


def upper_bound(slots: Slots) -> int:
    """An upper bound on the peak (equation 6): a product's i-th job cannot precede slot i."""
    earliest = (slots.supply // slots.lot).astype(np.int64)
    return max(slots.problem.peak_floor, int(slots.stock(earliest).max(initial=0)))


def lower_bound(slots: Slots) -> int:
    """A lower bound on the peak (equation 7).

    After a release, stock is at least the safety stock plus the lot, less that instant's demand.
    A product's n_p releases fall on different instants. So one of them meets a demand no larger
    than the product's n_p-th largest, which counts as 0 if there are fewer demands.
    """
    problem = slots.problem
    demand = np.where(problem.step_time > 0, np.diff(problem.step_demand, prepend=0), 0)
    falling = demand[stable_order(problem.step_product, -demand)]
    product, rows, jobs = np.unique(slots.product, return_index=True, return_counts=True)
    # Every product has a step at time 0, counted as no demand, so its last entry is 0.
    nth = np.minimum(problem.first_step[product] + jobs, problem.first_step[product + 1]) - 1
    left = problem.safety[product] + slots.lot[rows] - falling[nth]
    return max(problem.peak_floor, int((problem.weight[product] * left).max(initial=0)))


def search(run: SequenceRun, slots: Slots) -> None:
    """The binary search for the least peak, in a run that already holds a feasible order.

    The first pass tests peaks with ``overloaded_end``, which is quick and often lifts the bound
    to the optimum. The second pass tests them by building schedules.
    """
    assert run.value is not None
    # No job leaves less than in its due slot. This is never below equation 7.
    run.raise_bound(int(slots.stock(slots.due).max(initial=0)))
    for scheduling in (False, True):
        passes = run.value  # the least peak known to pass this test
        for probe in count():
            if run.bound >= passes:
                break
            run.check()
            # A failure lifts the bound far, often to the optimum, so most probes try the bound
            # itself. Every third halves the interval, which keeps their number logarithmic.
            peak = (run.bound + passes) // 2 if probe % 3 == 2 else run.bound
            release = slots.release_under(peak)
            found = (
                schedule(release, slots.due, run.check) if scheduling else overloaded_end(release)
            )
            if isinstance(found, Overload):
                run.raise_bound(relieving_peak(slots, release, found))
            else:
                passes = peak if found is None else offer(run, slots.order(found))


def relieving_peak(slots: Slots, release: Ints, overload: Overload) -> int:
    """A lower bound on the peak of a feasible problem: the least that removes an overload.

    The jobs that do not fit into the overloaded slots must complete before them. Each then causes
    at least the stock that it would in the slot just before. At best, the jobs that move are
    those that cause the least stock there.
    """
    first, last = overload
    confined = (release >= first) & (slots.due <= last)
    excess = int(confined.sum()) - max(last - first + 1, 0)
    movable = np.flatnonzero(confined & (slots.release < first))
    stock = slots.stock(np.full(len(movable), first - 1), movable)
    return int(np.partition(stock, excess - 1)[excess - 1])


def offer(run: Run[Any], order: Ints | Schedule) -> int:
    """Gives the run an order that is known to be feasible, and returns its value."""
    value = run.offer(order)
    if value is None:
        raise RuntimeError("a polynomial algorithm built an infeasible order")
    return value
