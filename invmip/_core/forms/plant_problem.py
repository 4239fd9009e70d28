"""The normal form of a plant, and of any instance in which shortages are allowed.

Take a product's jobs in the order of completion. The supply before a job gives it a *deadline*,
when that supply runs out, and the supply after it a *release*, from which it fits under the cap.
So once the order within each product is chosen, the stock limits are time windows, and each
objective is a sum, or a maximum, over the jobs.
"""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Self

import numpy as np

from invmip._core.arrays import Ints, exact_sum, group_sums, largest
from invmip._core.forms.problem import Score
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.schedule import Schedule
from invmip._core.forms.stock import StockSide, standing_area, stock_side
from invmip._core.objectives import Objective
from invmip._core.plant.hours import OpenHours
from invmip._core.plant.plant import NONE, Plant


class DemandCurve:
    """One product's cumulative demand less initial stock, D(t), in plain integers."""

    def __init__(self, times: list[int], levels: list[int]) -> None:
        self.times = times
        self.levels = levels
        spans = zip(pairwise(times), levels, strict=False)
        self.areas = [0, *accumulate((end - start) * level for (start, end), level in spans)]
        """By step, the area under D up to its time."""

    def at(self, moment: int) -> int:
        return self.levels[bisect_right(self.times, moment) - 1]

    def passes(self, level: int) -> int | None:
        """The first moment at which D is above a level; None if it never is."""
        step = bisect_right(self.levels, level)
        return self.times[step] if step < len(self.times) else None

    def backlog(self, low: int, high: int, until: int) -> int:
        """The area before a moment that lies under D and between two levels.

        It is how late, in units × time, a job is that brings the supply from ``low`` to ``high``.
        """
        return self._area_above(low, until) - self._area_above(high, until)

    def _area_above(self, level: int, until: int) -> int:
        first = bisect_right(self.levels, level)
        last = bisect_left(self.times, until) - 1
        if first > last:
            return 0
        area = self.areas[last] - self.areas[first] + self.levels[last] * (until - self.times[last])
        return area - level * (until - self.times[first])


@dataclass(frozen=True, eq=False, kw_only=True)
class PlantProblem(StockSide):
    """Its schedules have machines and starts, and its jobs keep the instance's numbers."""

    plant: Plant
    return_time: Ints  # by product
    horizon: int  # T
    total_offset: int  # total = total_offset + Σ cost·max(0, T − C) + the changeovers' costs

    allows_shortage: bool = False
    """Whether stock may fall below the safety stock. Stock below zero then counts as none."""
    late_limit: int | None = None
    """The most ``late`` that a feasible schedule may have."""
    prefix: Schedule = field(default_factory=lambda: Schedule(*[np.arange(0)] * 3))
    """Jobs that come first on their machines, in this order; at their start unless it is NONE."""

    @property
    def features(self) -> tuple[str, ...]:
        return self.plant.features

    @property
    def job_traits(self) -> list[Ints]:
        place_in_prefix = np.full(self.jobs, NONE)
        place_in_prefix[self.prefix.order] = np.arange(len(self.prefix.order))
        plant = self.plant
        return [
            self.product,
            self.quantity,
            *plant.duration.T,
            plant.earliest_start,
            place_in_prefix,
        ]

    @cached_property
    def equal_durations(self) -> bool:
        lengths = self.plant.duration + self.return_time[self.product][:, None]
        return len(np.unique(lengths[self.plant.duration > 0])) <= 1

    @cached_property
    def hopeless(self) -> bool:
        """Whether supply is too small, or the first stock is out of its limits."""
        short = self.closing_stock < self.safety
        if not self.allows_shortage:
            short = short | (self.opening_stock < self.safety)
        return bool((short | (self.opening_stock > self.cap)).any())

    @cached_property
    def peak_floor(self) -> int:
        return int((self.weight * self.opening_stock).max(initial=0))

    @cached_property
    def curves(self) -> list[DemandCurve]:
        """By product."""
        times = self.step_time.tolist()
        levels = self.step_demand.tolist()
        return [DemandCurve(times[a:b], levels[a:b]) for a, b in pairwise(self.first_step.tolist())]

    @cached_property
    def most_work(self) -> Ints:
        """By job, the most machine time that it can take, with its changeover and its return."""
        return self.plant.most_work(self.product, self.return_time)

    @cached_property
    def last_constraint(self) -> int:
        """The moment after which nothing is gained by waiting, and no job has to."""
        assert self.prefix.start is not None
        times = (self.step_time, self.plant.earliest_start, self.prefix.start)
        return max(self.horizon, *map(largest, times))

    @property
    def hours(self) -> list[OpenHours]:
        """By machine."""
        return self.plant.hours

    @cached_property
    def last_times(self) -> list[int]:
        """By machine, a machine time by which some best schedule has done all its work.

        No job waits once the last constraint in time has passed. Unless shortages are allowed, only
        surplus jobs are left by then.
        """
        work = exact_sum(self.most_work)
        if not self.allows_shortage:
            left = self._surplus_work() + largest(self.return_time)
            ends = [hours.machine_time(self.last_constraint) + left for hours in self.hours]
            return ends if self.plant.idle else [min(end, work) for end in ends]
        if not self.plant.idle:
            return [work] * self.plant.machine_count
        # With shortages a job waits only for a start that is given, or for room under its cap.
        assert self.prefix.start is not None
        starts = max(largest(self.plant.earliest_start), largest(self.prefix.start))
        last_wait = self.last_constraint if self.capped else starts
        return [hours.machine_time(last_wait) + work for hours in self.hours]

    def _surplus_work(self) -> int:
        """The most machine time that jobs can take which no demand needs."""
        longest = np.zeros_like(self.supply)
        np.maximum.at(longest, self.product, self.most_work)
        smallest = self.supply + 1
        np.minimum.at(smallest, self.product, self.quantity)
        surplus_jobs = np.maximum(self.closing_stock - self.safety, 0) // smallest
        of_all_jobs = group_sums(self.product, self.most_work, self.products)
        rows = zip(surplus_jobs.tolist(), longest.tolist(), of_all_jobs.tolist(), strict=True)
        return sum(min(jobs * each, whole) for jobs, each, whole in rows)

    def deadline(self, product: int, supply: int) -> int | None:
        """When a supply falls short of demand and safety stock; None if it never does."""
        return self.curves[product].passes(supply - int(self.safety[product]))

    def release(self, product: int, supply: int) -> int:
        """From when on a supply keeps within the cap. After T no cap counts."""
        moment = self.curves[product].passes(supply - int(self.cap[product]) - 1)
        return self.horizon + 1 if moment is None else min(moment, self.horizon + 1)

    def lateness(self, product: int, supply: int, quantity: int, completion: int) -> int:
        """A job's share of ``late``, given the supply before it."""
        low = supply - int(self.safety[product])
        backlog = self.curves[product].backlog(low, low + quantity, completion)
        return int(self.plant.late_weight[product]) * backlog

    def score(self, schedule: Schedule) -> Score | None:
        """The objectives of a schedule with machines and starts, or None if it is infeasible."""
        if self.hopeless or (worked := self._machine_side(schedule)) is None:
            return None
        completions, changeover_cost = worked
        total = self.total_offset + changeover_cost
        peak = self.peak_floor
        late = 0
        products = self.product.tolist()
        quantities = self.quantity.tolist()
        weights = self.weight.tolist()
        supplies = [0] * self.products
        for completion, job in sorted(completions):
            product = products[job]
            curve = self.curves[product]
            before = supplies[product]
            after = supplies[product] = before + quantities[job]
            held = quantities[job] * max(0, self.horizon - completion)
            deadline = self.deadline(product, before)
            if deadline is not None and completion > deadline:
                if not self.allows_shortage:
                    return None
                late += self.lateness(product, before, quantities[job], completion)
                held += curve.backlog(before, after, min(completion, self.horizon))
            total += weights[product] * held
            if completion <= self.horizon:
                stock = after - curve.at(completion)
                if stock > self.cap[product]:
                    return None
                peak = max(peak, weights[product] * stock)
        if self.late_limit is not None and late > self.late_limit:
            return None
        return Score(total, peak, late)

    def _machine_side(self, schedule: Schedule) -> tuple[list[tuple[int, int]], int] | None:
        """Each completion with its job, and the changeovers' cost; None if a rule is broken."""
        if not self.jobs:
            return [], 0
        if self.from_instance(schedule) is None:
            return None
        plant = self.plant
        completions = []
        costs = 0
        free = [0] * plant.machine_count
        setups = plant.initial_product.tolist()
        for start, machine, job in sorted(schedule.rows()):
            product = int(self.product[job])
            hours = self.hours[machine]
            duration = int(plant.duration[job, machine])
            if not duration or not hours.is_open(start) or start < plant.earliest_start[job]:
                return None
            changeover = plant.changeovers.between(machine, setups[machine], product)
            begin = hours.machine_time(start)
            wait = begin - free[machine] - changeover.time
            if wait < 0 or (wait > 0 and not plant.idle):
                return None
            free[machine] = begin + duration + int(self.return_time[product])
            setups[machine] = product
            costs += changeover.cost
            completions.append((hours.end(begin + duration), job))
        return completions, costs

    def completions(self, schedule: Schedule) -> list[int]:
        """By position, when the jobs of a schedule with starts complete."""
        duration = self.plant.duration
        hours = self.hours
        return [
            hours[machine].end(hours[machine].machine_time(start) + int(duration[job, machine]))
            for start, machine, job in schedule.rows()
        ]

    def limited(self, objective: Objective, value: int) -> Self:
        if objective is Objective.LATE:
            return replace(self, late_limit=value)
        return self.with_peak(value)

    def with_prefix(self, prefix: Schedule) -> Self:
        return replace(self, prefix=prefix.spelled_out())

    def to_instance(self, schedule: Schedule) -> Schedule:
        return schedule.spelled_out().by_start()

    def from_instance(self, schedule: Schedule) -> Schedule | None:
        """The schedule itself, which must have its starts, if it begins with the prefix."""
        queues: list[list[tuple[int, int]]] = [[] for _ in range(self.plant.machine_count)]
        for start, machine, job in sorted(schedule.rows(), reverse=True):
            queues[machine].append((start, job))
        for given, machine, job in self.prefix.rows():
            start, first = queues[machine].pop() if queues[machine] else (NONE, NONE)
            if first != job or given not in (NONE, start):
                return None
        return schedule


def plant_problem(data: Scaled, allows_shortage: bool = False) -> PlantProblem:
    return PlantProblem(
        **stock_side(data, data.demand_time),
        plant=data.plant,
        return_time=data.return_time,
        horizon=data.horizon,
        total_offset=standing_area(data),
        allows_shortage=allows_shortage,
    )
