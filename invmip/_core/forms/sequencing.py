"""The normal form of the paper's problem: one machine that runs its jobs back to back.

All numbers are integers. A return time is added to its product's durations and delays that
product's demands by as much, so a job releases its quantity when it completes.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from invmip._core.arrays import (
    SAFE,
    Ints,
    exact_dot,
    exact_sum,
    first_above,
    group_sums,
    integers,
    largest,
    running_sums,
)
from invmip._core.forms.curves import steps_of
from invmip._core.forms.problem import Score
from invmip._core.forms.restrictions import Restrictions
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.schedule import Schedule
from invmip._core.forms.stock import StockSide, standing_area, stock_side
from invmip._core.objectives import Objective


@dataclass(frozen=True, eq=False, kw_only=True)
class SequenceProblem(StockSide):
    """Its schedules are bare orders of the jobs."""

    features: ClassVar[tuple[str, ...]] = ()
    allows_shortage: ClassVar[bool] = False

    duration: Ints  # by job: p_j
    total_offset: int  # total = total_offset − Σ_j cost_j · C_j
    peak_floor: int  # the peak that stands whatever the order: the first and the last stock

    # The instance's jobs that are fixed at the front. The problem's own jobs are the others.
    prefix: Ints = field(default_factory=lambda: np.arange(0))

    # Time windows and precedences. Of the methods, only the search knows of them.
    restrictions: Restrictions | None = None

    @cached_property
    def makespan(self) -> int:
        """H: when the last job completes."""
        return exact_sum(self.duration)

    @cached_property
    def hopeless(self) -> bool:
        """Whether the first or the last stock, which no order changes, is out of its limits, or a
        job has no time left to complete at."""
        if self.restrictions is not None and self.restrictions.impossible:
            return True
        return any(
            ((stock < self.safety) | (stock > self.cap)).any()
            for stock in (self.opening_stock, self.closing_stock)
        )

    @cached_property
    def equal_durations(self) -> bool:
        return bool((self.duration == self.duration[:1]).all())

    @property
    def job_traits(self) -> list[Ints]:
        traits = [self.product, self.duration, self.quantity]
        if self.restrictions is not None:
            earliest, latest, pairs = self.restrictions
            jobs = np.arange(self.jobs)
            named = np.where(np.isin(jobs, pairs), jobs, -1)  # by a precedence, so unlike any other
            traits += [earliest, latest, named]
        return traits

    def deadline(self, product: ArrayLike, supply: ArrayLike) -> Ints:
        """When ``supply`` runs out, so that the product's next job must be complete; at most H."""
        spare = self._stock(supply) - self.safety[np.asarray(product)]
        return np.minimum(self._first_time_above(product, spare), self._time(self.makespan))

    def earliest(self, product: ArrayLike, supply: ArrayLike) -> Ints:
        """The first time at which ``supply`` leaves stock within the cap; above H if never."""
        return self._first_time_above(
            product, self._stock(supply) - self.cap[np.asarray(product)] - 1
        )

    def _first_time_above(self, product: ArrayLike, demand: ArrayLike) -> Ints:
        step = first_above(self.step_product, self.step_demand, product, demand)
        found = step < self.first_step[np.asarray(product) + 1]
        times = np.append(self.step_time, self._time(self.makespan + 1))
        return times[np.where(found, step, -1)]

    def _stock(self, value: ArrayLike) -> Ints:
        return integers(value, SAFE if self.quantity.dtype == object else 0)

    def _time(self, value: int) -> Ints:
        return np.array(value, dtype=self.step_time.dtype)

    def limited(self, objective: Objective, value: int) -> "SequenceProblem":
        assert objective is Objective.MAX
        return self.with_peak(value)

    def restricted(self, earliest: Ints, latest: Ints, precedences: Ints) -> "SequenceProblem":
        """The same problem, where each job also completes from ``earliest`` to ``latest``, and job
        a comes before job b for each row (a, b) of ``precedences``."""
        pairs = np.asarray(precedences, dtype=np.int64).reshape(-1, 2)
        if (old := self.restrictions) is not None:
            earliest = np.maximum(earliest, old.earliest)
            latest = np.minimum(latest, old.latest)
            pairs = np.concatenate([pairs, old.precedences])
        new = Restrictions(np.asarray(earliest), np.asarray(latest), pairs).tightened(self.duration)
        binds = len(pairs) or ((new.earliest > self.duration) | (new.latest < self.makespan)).any()
        return replace(self, restrictions=new if binds else None)

    def with_prefix(self, prefix: Schedule) -> "SequenceProblem":
        """The problem of the other jobs, with the total and the peak of the whole schedule."""
        count = len(prefix.order)
        if not count:
            return self
        order = np.append(prefix.order, np.delete(np.arange(self.jobs), prefix.order))
        rest = replace(self.part(order, count, self.jobs), prefix=prefix.order)
        score = self.part(order, 0, count).score(Schedule(np.arange(count)))
        if score is None:  # the prefix breaks a limit itself, so no stock may count as within it
            return replace(rest, safety=rest.cap + 1)
        return replace(rest, peak_floor=max(rest.peak_floor, score.peak))

    def to_instance(self, schedule: Schedule) -> Schedule:
        return Schedule(np.append(self.prefix, self._instance_jobs[schedule.order]))

    def from_instance(self, schedule: Schedule) -> Schedule | None:
        front, rest = np.split(schedule.order, [len(self.prefix)])
        if not np.array_equal(front, self.prefix):
            return None
        return Schedule(np.searchsorted(self._instance_jobs, rest))

    @property
    def _instance_jobs(self) -> Ints:
        return np.delete(np.arange(len(self.prefix) + self.jobs), self.prefix)

    def part(self, order: Ints, first: int, end: int) -> "SequenceProblem":
        """The problem of rearranging ``order[first:end]``, whose jobs it numbers in that order.

        Its total is that of the whole order. Its limits and its peak cover its own stretch of
        time, and all later time if no job follows.
        """
        jobs = order[first:end]
        done = order[:first]
        completion = np.cumsum(self.duration[order])
        start = int(completion[first - 1]) if first else 0
        later = self.step_time > start
        if end < self.jobs:
            later &= self.step_time <= completion[end - 1]
        everyone = np.arange(self.products)
        product = np.concatenate([everyone, self.step_product[later]])
        time = np.concatenate([np.zeros_like(everyone), self.step_time[later] - start])
        demand = np.concatenate(
            [self.demand_at(everyone, np.full_like(self.weight, start)), self.step_demand[later]]
        )
        supply = group_sums(self.product[done], self.quantity[done], self.products)
        by_product = np.argsort(product, kind="stable")
        completion[first:end] = start
        part = replace(
            self,
            product=self.product[jobs],
            duration=self.duration[jobs],
            quantity=self.quantity[jobs],
            step_product=product[by_product],
            step_time=time[by_product],
            step_demand=(demand - supply[product])[by_product],
            total_offset=self.total_offset - exact_dot(self.cost[order], completion),
            restrictions=None,
        )
        if self.restrictions is not None:
            part = part.restricted(*self.restrictions.part(order, first, end, start))
        return _with_floor(part)

    def score(self, schedule: Schedule) -> Score | None:
        """An order's objectives, or None if it is infeasible.

        Stock is lowest just before a release or at the end, and highest at a release or at the
        start, so checking those moments is enough.
        """
        if self.hopeless:
            return None
        order = schedule.order
        product = self.product[order]
        quantity = self.quantity[order]
        completion = np.cumsum(self.duration[order])
        if self.restrictions is not None and not self.restrictions.allow(order, completion):
            return None
        supply = running_sums(product, quantity)
        before = supply - quantity - self.demand_at(product, completion - 1)
        after = supply - self.demand_at(product, completion)
        if (before < self.safety[product]).any() or (after > self.cap[product]).any():
            return None
        return Score(
            total=self.total_offset - exact_dot(self.cost[order], completion),
            peak=max(self.peak_floor, largest(self.weight[product] * after)),
        )


def normal_form(data: Scaled) -> SequenceProblem:
    time = data.demand_time
    return_time = data.return_time[data.job_product]
    # No job completes within its return time, so a demand at 0 can stay in the step at 0.
    delayed = np.where(time > 0, time + data.return_time[data.demand_product], time)
    cost = data.weight[data.job_product] * data.quantity
    problem = SequenceProblem(
        **stock_side(data, steps_of(data, delayed)),
        duration=data.duration + return_time,
        # Each unit is in stock from its release to the horizon.
        total_offset=standing_area(data) + exact_dot(cost, return_time + data.horizon),
        peak_floor=0,
    )
    return _with_floor(problem)


def _with_floor(problem: SequenceProblem) -> SequenceProblem:
    standing = np.maximum(problem.opening_stock, problem.closing_stock)
    return replace(problem, peak_floor=int((problem.weight * standing).max(initial=0)))
