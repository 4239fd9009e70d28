"""A plant's normal form as the formulations read it."""

from functools import cached_property
from itertools import accumulate

from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.plant.plant import NONE
from invmip._mip.shared.data import StockData


class PlantData(StockData):
    problem: PlantProblem

    def __init__(self, problem: PlantProblem, objective: str, *, merge: bool) -> None:
        self.plant = plant = problem.plant
        durations = plant.duration.tolist()
        earliest = plant.earliest_start.tolist()
        super().__init__(problem, objective, problem.horizons.tolist(), problem.demand, merge=merge)

        self.machines = range(plant.machine_count)
        self.duration: list[list[int]] = [durations[jobs[0]] for jobs in self.members]
        """By kind and machine; 0 where it cannot run."""
        self.earliest_start: list[int] = [earliest[jobs[0]] for jobs in self.members]
        self.return_time = [int(problem.return_time[p]) for p in self.product]
        self.most_work = [int(problem.most_work[jobs[0]]) for jobs in self.members]

        kind = {jobs[0]: k for k, jobs in enumerate(self.members)}
        self.fixed_on: list[list[int]] = [[] for _ in self.machines]
        """By machine, the kinds of its fixed jobs, in order."""
        self.given_start: dict[int, int] = {}
        for start, machine, job in problem.prefix.rows():
            k = kind[job]
            self.fixed_on[machine].append(k)
            self.duration[k] = [d * (i == machine) for i, d in enumerate(self.duration[k])]
            if start != NONE:
                self.given_start[k] = start
        self.given_changeover = {
            kind[job]: start for job, start in problem.prefix.changeover_starts().items()
        }

    def need(self, p: int, t: int) -> int:
        return 0 if self.problem.allows_shortage else super().need(p, t)

    def room(self, p: int, t: int) -> int:
        return super().room(p, t) if t <= self.horizons[p] else self.supply[p]

    def uncounted(self, p: int, t: int) -> int:
        return self.demand(p, t) if t <= self.horizons[p] else self.supply[p]

    def least_stock(self, k: int, t: int) -> int:
        return super().least_stock(k, t) if t <= self.horizons[self.product[k]] else 0

    def deadline(self, k: int) -> int:
        due = self._due[k]
        return self._last_moment if due is None else due

    def window(self, k: int, machine: int) -> range:
        """The machine times at which a job of kind k may complete on a machine."""
        duration = self.duration[k][machine]
        hours = self.problem.hours[machine]
        if not duration:
            return range(0)
        release = self.problem.release(self.product[k], self.quantity[k])
        first = max(
            hours.machine_time(self.earliest_start[k]) + duration,
            hours.machine_time(release - 1) + 1,
        )
        last = min(hours.machine_time(self.deadline(k)), self.last_time[machine])
        if (start := self.given_start.get(k)) is not None:
            if not hours.is_open(start):
                return range(0)
            end = hours.machine_time(start) + duration
            first = max(first, end)
            last = min(last, end)
        return range(first, last + 1)

    def may_run(self, k: int, machine: int, end: int) -> bool:
        """Whether a job that completes at a machine time can keep its cap, and need not pause."""
        p, hours = self.product[k], self.problem.hours[machine]
        if not self.plant.may_pause[p] and hours.pauses(end - self.duration[k][machine], end):
            return False
        return self.least_stock(k, hours.end(end)) <= self.cap[p]

    def most_supply(self, p: int) -> list[int]:
        """By n, the most that n jobs of a product release: the quantity of its n largest."""
        quantities = [self.quantity[k] for k in self.kinds_of[p] for _ in range(self.count[k])]
        return [0, *accumulate(sorted(quantities, reverse=True))]

    def completion_deadlines(self, p: int) -> list[int]:
        """By when a product's first, second, … job must be complete, as far as they are needed.

        The n-th is due when even the n − 1 largest jobs would run out.
        """
        due = (self.problem.deadline(p, supply) for supply in self.most_supply(p)[:-1])
        return [t for t in due if t is not None]

    @cached_property
    def open_ended(self) -> list[int]:
        """The kinds without a deadline: only they can complete after T."""
        return [k for k in self.kinds if self._due[k] is None]

    @cached_property
    def last_time(self) -> list[int]:
        """By machine, a machine time by which some best schedule completes all of its jobs.

        Waiting after ``last_constraint`` gains nothing. From then on a machine has at most the
        return of a job that was due, and the jobs without a deadline.
        """
        if self.problem.may_have_to_wait and self.open_ended:
            return self.problem.last_times
        times = []
        returns = [self.return_time[k] for k in self.kinds if self._due[k] is not None]
        for i, hours in enumerate(self.problem.hours):
            work = [
                self.count[k] * self.most_work[k] * (self.duration[k][i] > 0) for k in self.kinds
            ]
            last = hours.machine_time(self._last_due) + max(returns, default=0)
            last += sum(work[k] for k in self.open_ended)
            times.append(last if self.plant.idle else min(last, sum(work)))
        return list(map(min, times, self._enough))

    @property
    def _enough(self) -> list[int]:
        """By machine, the time for all jobs after ``last_constraint``, whatever they are due."""
        if self.problem.may_have_to_wait:
            return self.problem.last_times
        work = sum(self.problem.most_work.tolist())
        return [h.machine_time(self.problem.last_constraint) + work for h in self.problem.hours]

    @cached_property
    def _last_moment(self) -> int:
        hours = self.problem.hours
        return max(hours[i].end(max(self.last_time[i], 1)) for i in self.machines)

    @property
    def _last_due(self) -> int:
        return max([self.problem.last_constraint, *(due for due in self._due if due is not None)])

    @cached_property
    def _due(self) -> list[int | None]:
        """By kind, the last completion that the limits on shortage allow, if there is one.

        A job is least late as its product's last, when all the other supply comes before it.
        """
        return [
            self._last_completion(p, q) for p, q in zip(self.product, self.quantity, strict=True)
        ]

    def _last_completion(self, p: int, quantity: int) -> int | None:
        problem = self.problem
        others = self.supply[p] - quantity
        due = problem.deadline(p, others)
        if not problem.allows_shortage or due is None:
            return due
        limit = problem.late_limit
        if limit is None or not self.plant.late_weight[p]:
            return None
        # Each period after the deadline adds at least 1.
        low, high = due, due + limit
        while low < high:
            middle = (low + high + 1) // 2
            if problem.lateness(p, others, quantity, middle) <= limit:
                low = middle
            else:
                high = middle - 1
        return low
