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
        super().__init__(problem, objective, problem.horizon, merge=merge)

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

    def need(self, p: int, t: int) -> int:
        return 0 if self.problem.allows_shortage else super().need(p, t)

    def room(self, p: int, t: int) -> int:
        return super().room(p, t) if t <= self.horizon else self.supply[p]

    def uncounted(self, p: int, t: int) -> int:
        return self.demand(p, t) if t <= self.horizon else self.supply[p]

    def least_stock(self, k: int, t: int) -> int:
        return super().least_stock(k, t) if t <= self.horizon else 0

    def deadline(self, k: int) -> int:
        return self._last_moment if (due := self._due[k]) is None else due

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

    def may_complete(self, k: int, t: int) -> bool:
        """Whether a completion at the moment t can keep the cap and the limit on lateness."""
        p = self.product[k]
        quantity = self.quantity[k]
        limit = self.problem.late_limit
        # A job is least late as its product's last, when all the other supply comes before it.
        too_late = (
            limit is not None
            and self.problem.lateness(p, self.supply[p] - quantity, quantity, t) > limit
        )
        return not too_late and self.least_stock(k, t) <= self.cap[p]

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
        times = []
        returns = [self.return_time[k] for k in self.kinds if self._due[k] is not None]
        for i, hours in enumerate(self.problem.hours):
            work = [
                self.count[k] * self.most_work[k] * (self.duration[k][i] > 0) for k in self.kinds
            ]
            last = hours.machine_time(self.problem.last_constraint) + max(returns, default=0)
            last += sum(work[k] for k in self.open_ended)
            times.append(last if self.plant.idle else min(last, sum(work)))
        return times

    @cached_property
    def _last_moment(self) -> int:
        hours = self.problem.hours
        return max(hours[i].end(max(self.last_time[i], 1)) for i in self.machines)

    @cached_property
    def _due(self) -> list[int | None]:
        """By kind, when the supply of all the product's other jobs runs out, if that matters."""
        if self.problem.allows_shortage:
            return [None for _ in self.kinds]
        rest = zip(self.product, self.quantity, strict=True)
        return [self.problem.deadline(p, self.supply[p] - quantity) for p, quantity in rest]
