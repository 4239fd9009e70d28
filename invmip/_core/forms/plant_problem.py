"""The normal form of a plant, and of any instance in which shortages are allowed.

Take a product's jobs in the order of completion. The supply before a job gives it a *deadline*,
when that supply runs out, and the supply after it a *release*, from which it fits under the cap.
So once the order within each product is chosen, the stock limits are time windows, and each
objective is a sum, or a maximum, over the jobs.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from invmip._core.arrays import Ints, exact_sum, group_sums, largest
from invmip._core.forms.curves import DemandCurve, Steps, demand_steps, need_steps
from invmip._core.forms.floor_rules import MAY_HAVE_TO_WAIT, Step, keeps_floor_rules
from invmip._core.forms.problem import Score
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.schedule import Schedule
from invmip._core.forms.stock import StockSide, standing_area, stock_side
from invmip._core.objectives import Objective
from invmip._core.plant.hours import OpenHours
from invmip._core.plant.openings import misfits
from invmip._core.plant.plant import NONE, Plant


@dataclass(frozen=True, eq=False, kw_only=True)
class PlantProblem(StockSide):
    """Its schedules have machines and starts, and its jobs keep the instance's numbers."""

    plant: Plant
    return_time: Ints  # by product
    demand: Steps
    horizon: int  # T
    total_offset: int  # total = total_offset + Σ cost·max(0, horizons − C) + the changeovers' costs

    allows_shortage: bool = False
    """Whether stock may fall below the safety stock. Stock below zero then counts as none."""
    late_limit: int | None = None
    """The most ``late`` that a feasible schedule may have."""
    backlog_limit: int | None = None
    prefix: Schedule = field(default_factory=lambda: Schedule(*[np.arange(0)] * 3))
    """Jobs that come first on their machines, in this order; at their start unless it is NONE."""

    @property
    def features(self) -> tuple[str, ...]:
        rules = list(self.plant.features)
        if self.backlog_limit is not None:
            rules.append("backlog_limit")
        if self.prefix.changeover is not None:
            rules.append("changeover_start")
        return tuple(rules)

    @cached_property
    def horizons(self) -> Ints:
        """By product, the last completion whose quantity is in stock by T."""
        return self.horizon - self.plant.hold_time

    @cached_property
    def opening_stock(self) -> Ints:
        return -self.demand.level[np.searchsorted(self.demand.product, np.arange(self.products))]

    @cached_property
    def has_own_need(self) -> bool:
        """Whether the curves of the need differ from those of the demand."""
        same_times = np.array_equal(self.step_time, self.demand.time)
        return not (same_times and np.array_equal(self.step_demand, self.demand.level))

    @property
    def has_buffers(self) -> bool:
        """Whether anything can be late without being backlog."""
        return bool(self.safety.any()) or self.has_own_need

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
        """Whether supply is too small, the first stock out of its limits, or a job too long."""
        if misfits(self.plant, self.product):
            return True
        short = self.closing_stock < self.safety
        if not self.allows_shortage:
            need = self.demand_at(np.arange(self.products), np.zeros_like(self.weight))
            short = short | (-need < self.safety)
        return bool((short | (self.opening_stock > self.cap)).any())

    @cached_property
    def peak_floor(self) -> int:
        return int((self.weight * self.opening_stock).max(initial=0))

    @cached_property
    def curves(self) -> list[DemandCurve]:
        """By product, its need without the safety stock."""
        return self.need.curves()

    @cached_property
    def demand_curves(self) -> list[DemandCurve]:
        return self.demand.curves()

    @cached_property
    def most_work(self) -> Ints:
        """By job, the most machine time that it can take, with its changeover and its return."""
        return self.plant.most_work(self.product, self.return_time)

    @cached_property
    def last_constraint(self) -> int:
        """The moment after which nothing is gained by waiting, and no job has to."""
        assert self.prefix.start is not None
        times = (self.step_time, self.plant.earliest_start, self.prefix.start)
        setters = self.plant.setters if "setters" in self.features else None
        return max(self.horizon, setters.last_change if setters else 0, *map(largest, times))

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
        if self.may_have_to_wait:
            return self._last_times_on_the_floor()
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

    @property
    def may_have_to_wait(self) -> bool:
        """Whether a job may have to wait for a tool, a setter or a long enough opening."""
        return self.plant.idle and not MAY_HAVE_TO_WAIT.isdisjoint(self.features)

    def _last_times_on_the_floor(self) -> list[int]:
        """Past all breaks, nothing is gained while all machines stand still for a period; or with
        weekly hours, for a week. Whatever follows could come that much sooner."""
        plant = self.plant
        left = np.bincount(self.product, minlength=self.products)
        work = exact_sum(self.most_work)
        if not self.allows_shortage:
            left = np.minimum(left, self._surplus_jobs())
            work = self._surplus_work()
        if not left.any():
            back = largest(self.return_time)
            return [hours.machine_time(self.last_constraint) + back for hours in self.hours]
        edges = [end for spans in (*plant.breaks, *plant.overtime) for _, end in spans]
        moment = max([self.last_constraint + 1, *edges])
        work += largest(self.return_time)
        if not plant.week:
            return [hours.machine_time(moment + work) for hours in self.hours]
        # Each changeover and each job waits less than a week, and works in the slowest hours.
        a_week = min(
            h.machine_time(moment + plant.week) - h.machine_time(moment) for h in self.hours
        )
        waits = int(left.sum()) * (2 if "setters" in self.features else 1)
        weeks = waits + -(-work // max(a_week, 1)) + 1
        return [hours.machine_time(moment + weeks * plant.week) for hours in self.hours]

    def _surplus_jobs(self) -> Ints:
        """By product, the most jobs that no demand needs."""
        smallest = self.supply + 1
        np.minimum.at(smallest, self.product, self.quantity)
        return np.maximum(self.closing_stock - self.safety, 0) // smallest

    def _surplus_work(self) -> int:
        """The most machine time that those jobs can take."""
        longest = np.zeros_like(self.supply)
        np.maximum.at(longest, self.product, self.most_work)
        of_all_jobs = group_sums(self.product, self.most_work, self.products)
        rows = zip(
            self._surplus_jobs().tolist(), longest.tolist(), of_all_jobs.tolist(), strict=True
        )
        return sum(min(jobs * each, whole) for jobs, each, whole in rows)

    def deadline(self, product: int, supply: int) -> int | None:
        """When a supply falls short of demand and safety stock; None if it never does."""
        return self.curves[product].passes(supply - int(self.safety[product]))

    def release(self, product: int, supply: int) -> int:
        """From when on a supply keeps within the cap. After T no cap counts."""
        moment = self.demand_curves[product].passes(supply - int(self.cap[product]) - 1)
        after_all = int(self.horizons[product]) + 1
        return after_all if moment is None else min(moment, after_all)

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
        late = backlog = 0
        horizons = self.horizons.tolist()
        products = self.product.tolist()
        quantities = self.quantity.tolist()
        weights = self.weight.tolist()
        supplies = [0] * self.products
        for completion, job in sorted(completions):
            product = products[job]
            curve = self.demand_curves[product]
            horizon = horizons[product]
            before = supplies[product]
            after = supplies[product] = before + quantities[job]
            held = quantities[job] * max(0, horizon - completion)
            deadline = self.deadline(product, before)
            if deadline is not None and completion > deadline:
                if not self.allows_shortage:
                    return None
                late += self.lateness(product, before, quantities[job], completion)
                held += curve.backlog(before, after, min(completion, horizon))
                missing = curve.backlog(before, after, completion)
                backlog += int(self.plant.late_weight[product]) * missing
            total += weights[product] * held
            if completion <= horizon:
                stock = after - curve.at(completion)
                if stock > self.cap[product]:
                    return None
                peak = max(peak, weights[product] * stock)
        if self.late_limit is not None and late > self.late_limit:
            return None
        if self.backlog_limit is not None and backlog > self.backlog_limit:
            return None
        return Score(total, peak, late, backlog)

    def _machine_side(self, schedule: Schedule) -> tuple[list[tuple[int, int]], int] | None:
        """Each completion with its job, and the changeovers' cost; None if a rule is broken."""
        if not self.jobs:
            return [], 0
        if self.from_instance(schedule) is None:
            return None
        plant = self.plant
        completions = []
        steps = []
        costs = 0
        free = [0] * plant.machine_count
        last_end = [0] * plant.machine_count
        setups = plant.initial_product.tolist()
        changeover_starts = schedule.changeover_starts()
        for start, machine, job in sorted(schedule.rows()):
            product = int(self.product[job])
            hours = self.hours[machine]
            duration = int(plant.duration[job, machine])
            begin = hours.machine_time(start)
            if not duration or hours.start(begin) != start or start < plant.earliest_start[job]:
                return None
            time, cost = plant.changeovers.between(machine, setups[machine], product)
            wait = begin - free[machine] - time
            if wait < 0 or (wait > 0 and not plant.idle):
                return None
            changing = begin - time
            if time and job in changeover_starts:
                changing = hours.machine_time(changeover_starts[job])
                is_open = hours.start(changing) == changeover_starts[job]
                if not (is_open and free[machine] <= changing <= begin - time):
                    return None
            end = begin + duration
            step = Step(
                machine,
                setups[machine],
                product,
                int(self.quantity[job]),
                last_end[machine],
                (changing, changing + time),
                begin,
                end,
                wait > 0,
            )
            steps.append(step)
            free[machine] = end + int(self.return_time[product])
            last_end[machine] = end
            setups[machine] = product
            costs += cost
            completions.append((hours.end(end), job))
        return (completions, costs) if keeps_floor_rules(plant, steps) else None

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
        if objective is Objective.BACKLOG:
            return replace(self, backlog_limit=value)
        return self.with_peak(value)

    def without_buffers(self) -> Self:
        """The problem in which only backlog is late."""
        product, time, level = self.demand
        safety = np.zeros_like(self.safety)
        if self.hopeless:  # too little supply for the safety stock must still count
            safety = self.safety
        return replace(self, step_product=product, step_time=time, step_demand=level, safety=safety)

    def with_prefix(self, prefix: Schedule) -> Self:
        """A changeover's start is a rule of its own only where it says more than the job's."""
        prefix = prefix.spelled_out()
        given = prefix.changeover_starts()
        if given and "setters" not in self.features and np.all(prefix.start != NONE):
            usual = self.changeover_starts(prefix._replace(changeover=None))
            given = {job: start for job, start in given.items() if usual.get(job, start) != start}
        return replace(self, prefix=prefix if given else prefix._replace(changeover=None))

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
        given_starts = self.prefix.changeover_starts()
        starts = self.changeover_starts(schedule) if given_starts else {}
        if any(starts.get(job, start) != start for job, start in given_starts.items()):
            return None
        return schedule

    def changeover_starts(self, schedule: Schedule) -> dict[int, int]:
        """By job, when its changeover starts, if that takes time."""
        starts = {}
        stated = schedule.changeover_starts()
        setups = self.plant.initial_product.tolist()
        for start, machine, job in sorted(schedule.rows()):
            hours = self.hours[machine]
            product = int(self.product[job])
            if time := self.plant.changeovers.between(machine, setups[machine], product).time:
                starts[job] = stated.get(job, hours.start(hours.machine_time(start) - time))
            setups[machine] = product
        return starts


def plant_problem(data: Scaled, allows_shortage: bool = False) -> PlantProblem:
    return PlantProblem(
        **stock_side(data, need_steps(data)),
        demand=demand_steps(data),
        plant=data.plant,
        return_time=data.return_time,
        horizon=data.horizon,
        total_offset=standing_area(data),
        allows_shortage=allows_shortage,
    )
