"""A schedule from simple rules, for the solver to start from. Finding none proves nothing."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from invmip._core.arrays import Ints, group_sums
from invmip._core.forms.choice import NormalForm
from invmip._core.forms.schedule import Schedule
from invmip._core.forms.sequencing import SequenceProblem
from invmip._core.lists.construction import first_orders, merged_by_deadline
from invmip._core.lists.first import first_schedules
from invmip._core.run.run import Run, Stopped

_MOST_JOBS = 200  # building from the end takes quadratic time
_MOST_ORDERS = 3  # to build from
_MOST_TRIES = 8  # for each position


def first_schedule(run: Run[Any]) -> Run[Any]:
    """A new run, which holds the best of the rules' schedules and the given run's."""
    first = Run(run.problem, run.objective, gap=run.gap)
    if run.schedule is not None:
        first.offer(run.schedule)
    with suppress(Stopped):
        for schedule in _candidates(run.problem, run.check):
            if run.over or first.over:
                break
            first.offer(schedule)
    return first


def _candidates(problem: NormalForm, check: Callable[[], None]) -> Iterator[Schedule | Ints]:
    yield from first_schedules(problem, check)
    if not isinstance(problem, SequenceProblem) or problem.jobs > _MOST_JOBS:
        return
    # Building from the end lowers the stock, so it may lead to an order that keeps the caps.
    uncapped = replace(problem, cap=problem.opening_stock + problem.supply)
    orders = _distinct(islice(first_orders(problem), _MOST_ORDERS))
    cost = problem.cost.astype(float)
    ratio = cost / problem.duration.astype(float)
    for preferred in _distinct([np.lexsort((-cost, -ratio)), np.lexsort((-ratio, -cost))]):
        for order in orders:
            if uncapped.score(Schedule(order)) is not None:
                yield from _built_from_the_end(uncapped, order, preferred)


def _distinct(orders: Iterable[Ints]) -> list[Ints]:
    return list({order.tobytes(): order for order in orders}.values())


def _built_from_the_end(problem: SequenceProblem, order: Ints, preferred: Ints) -> Iterator[Ints]:
    """From a feasible order, further feasible ones, each with one more position settled.

    The last open position gets the first job in ``preferred`` that is not due sooner, and that
    leaves the jobs before it a feasible order when they are merged by deadline.
    """
    rank = np.argsort(preferred)
    for end in range(problem.jobs, 1, -1):
        head = order[:end]
        product = problem.product[head]
        quantity = problem.quantity[head]
        others = group_sums(product, quantity, problem.products)[product] - quantity
        able = head[problem.deadline(product, others) >= problem.duration[head].sum()]
        for job in able[np.argsort(rank[able])][:_MOST_TRIES]:
            before = merged_by_deadline(problem, head[head != job])
            trial = np.concatenate([before, [job], order[end:]])
            if problem.score(Schedule(trial)) is not None:
                order = trial
                break
        yield order
