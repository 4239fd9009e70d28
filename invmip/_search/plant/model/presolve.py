"""From a plant's problem to the kernels' ``Shop``, and from their lists back to schedules."""

import numpy as np

from invmip._core.arrays import Ints, largest
from invmip._core.forms.job_types import job_types
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.schedule import Schedule
from invmip._core.lists.timing import timed
from invmip._core.objectives import Objective
from invmip._core.plant.plant import NONE
from invmip._search.plant.model.clock import Clock
from invmip._search.plant.model.data import shop_of

_EXACT = 2**50  # floats hold whole costs up to here exactly, with room for their sums


class Presolved:
    """A problem's ``shop``, and the way back from its job types and costs."""

    def __init__(self, problem: PlantProblem, objective: Objective, merge: bool = True) -> None:
        self.problem = problem
        self.grouping = job_types(problem, merge)
        self.clocks = _clocks(problem)
        self.shop = shop_of(problem, objective, self.grouping, self.clocks)
        self.base = problem.total_offset if objective is Objective.TOTAL else 0
        """A list's value is this plus its cost."""
        self.ceiling = self._ceiling()
        """No list costs more, and no term of a cost is larger."""
        self.noise = 0.0
        """More than rounding can change the cost of a list."""
        if self.ceiling >= _EXACT:
            self.noise = self.ceiling * (problem.jobs + 8) * 2.0**-48

    @property
    def is_exact(self) -> bool:
        """Whether the kernels give each list its true cost."""
        return not self.noise and not any(clock.is_cut_short for clock in self.clocks)

    def _ceiling(self) -> float:
        problem, shop = self.problem, self.shop
        ends = (h.end(t + 1) for h, t in zip(problem.hours, problem.last_times, strict=True))
        demand = np.abs(problem.closing_stock - problem.supply) + np.abs(problem.opening_stock)
        most_missing = (demand + problem.safety + problem.supply).astype(float)
        holding = shop.types["holding"] @ shop.types["copies"] * problem.horizon
        changeovers = shop.changeovers["cost"].max() * problem.jobs
        longest = max(problem.horizon, *ends) + largest(problem.plant.hold_time)
        lateness = shop.products["late_weight"] @ most_missing * longest
        return float(holding + changeovers + lateness)

    def schedule(self, types: Ints, machines: Ints) -> Schedule:
        """The timed schedule for a list of job types in the order of placing."""
        problem = self.problem
        if not self.shop.forward:
            types = types[::-1]
            machines = machines[::-1]
        order = self.jobs_of(types)
        starts = np.full(len(types), NONE, dtype=problem.step_time.dtype)
        starts[problem.prefix.order] = problem.prefix.start
        job_list = Schedule(order, machines.astype(np.int64), starts[order])
        if problem.prefix.changeover is not None:
            starts[problem.prefix.order] = problem.prefix.changeover
            job_list = job_list._replace(changeover=starts[order])
        return timed(problem, job_list)

    def jobs_of(self, types: Ints) -> Ints:
        """A job for each of these job types. Like jobs keep the instance's order."""
        jobs = np.empty(len(types), dtype=np.int64)
        jobs[np.argsort(types, kind="stable")] = np.argsort(self.grouping.type_of, kind="stable")
        return jobs

    def by_completion(self, schedule: Schedule) -> Schedule:
        """A timed schedule as the list that gives it, or a better one."""
        return schedule.picked(np.argsort(self.problem.completions(schedule), kind="stable"))

    def job_list(self, schedule: Schedule) -> tuple[Ints, Ints]:
        """The job types and machines of a list, in the order of placing."""
        assert schedule.machine is not None
        step = 1 if self.shop.forward else -1
        return self.grouping.type_of[schedule.order][::step], schedule.machine[::step]


def _clocks(problem: PlantProblem) -> list[Clock]:
    """By machine. Those with the same hours share one."""
    last_time = max(problem.last_times)
    built = {
        hours: Clock.of(hours, problem.last_constraint, last_time) for hours in set(problem.hours)
    }
    return [built[hours] for hours in problem.hours]
