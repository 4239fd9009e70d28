"""The normal form as the formulations read it: plain integers under the names of the maths."""

from abc import ABC, abstractmethod
from functools import cached_property

from invmip._core.forms.curves import Steps
from invmip._core.forms.job_types import job_types
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.sequencing import SequenceProblem
from invmip._core.objectives import Objective
from invmip._mip.shared.cuts import Sums


class StockData(ABC):
    """The jobs and the stock limits, which both normal forms have.

    A *kind* k is a job type, in the order of the first jobs. Without ``merge``, kind j is job j.
    By product, stock counts until ``horizons``.
    """

    def __init__(
        self,
        problem: SequenceProblem | PlantProblem,
        objective: str,
        horizons: list[int],
        demand: Steps,
        *,
        merge: bool,
    ) -> None:
        self.problem = problem
        self.objective = Objective(objective)
        self.merged = merge
        columns = (problem.product.tolist(), problem.quantity.tolist())
        self.members = sorted(job_types(problem, merge).members())
        self.kinds = range(len(self.members))
        self.count = [len(jobs) for jobs in self.members]
        self.product, self.quantity, self.cost = (
            [int(column[jobs[0]]) for jobs in self.members] for column in (*columns, problem.cost)
        )

        self.products = range(problem.products)
        self.kinds_of: list[list[int]] = [[] for _ in self.products]
        for k in self.kinds:
            self.kinds_of[self.product[k]].append(k)
        self.made = [p for p in self.products if self.kinds_of[p]]
        self.weight: list[int] = problem.weight.tolist()
        self.safety: list[int] = problem.safety.tolist()
        self.cap: list[int] = problem.cap.tolist()
        self.supply: list[int] = problem.supply.tolist()
        self.horizons = horizons

        self._demand = demand.curves()
        self._need = problem.need.curves()

    def demand(self, p: int, t: int) -> int:
        """D_p(t): cumulative demand up to and including t, less initial stock."""
        return self._demand[p].at(t)

    def wanted(self, p: int, t: int) -> int:
        """The supply that leaves nothing short at t: demand, safety stock and safety time."""
        return self._need[p].at(t) + self.safety[p]

    def demand_times(self, p: int) -> list[int]:
        """When D_p rises, from 1 to the horizon."""
        return [t for t in self._demand[p].times if 0 < t <= self.horizons[p]]

    def all_times(self, p: int) -> list[int]:
        """When anything that the product wants changes. With a hold time they begin below 0."""
        return sorted({*self._demand[p].times, *self._need[p].times})

    def need(self, p: int, t: int) -> int:
        """The least supply at t: what is wanted, rounded up to what whole jobs give."""
        return self.sums[p].at_least(self.wanted(p, t))

    def room(self, p: int, t: int) -> int:
        """The most supply at t: demand and cap, rounded down to what whole jobs give."""
        return self.sums[p].at_most(self.demand(p, t) + self.cap[p])

    def peak_times(self, p: int) -> list[int]:
        """The times at which stock can peak: just before each demand, and at the end."""
        return [t - 1 for t in self.demand_times(p)] + [max(self.horizons[p], 0)]

    def capped(self, p: int) -> bool:
        return self.cap[p] < self.supply[p] - self._demand[p].levels[0]

    def weighed(self, p: int) -> bool:
        """Whether the product's peak counts in the objective."""
        return self.objective is Objective.MAX and self.weight[p] > 0

    def lots(self, p: int) -> dict[int, tuple[int, int]]:
        """Quantity and count of each kind of the product."""
        return {k: (self.quantity[k], self.count[k]) for k in self.kinds_of[p]}

    def uncounted(self, p: int, t: int) -> int:
        """The supply that adds nothing to the peak at t."""
        return self.demand(p, t)

    @abstractmethod
    def deadline(self, k: int) -> int:
        """The latest completion."""

    def least_stock(self, k: int, t: int) -> int:
        """The least stock once k completes at t: earlier jobs had to meet the need at t − 1."""
        p = self.product[k]
        return self.need(p, t - 1) + self.quantity[k] - self.demand(p, t)

    @cached_property
    def need_times(self) -> list[list[int]]:
        """By product, when the need rises. Supply never falls, so no other time can be short."""
        return [
            [
                t
                for t in self._need[p].times
                if 0 < t <= self.horizons[p] and self.need(p, t) > self.need(p, t - 1)
            ]
            for p in self.products
        ]

    @cached_property
    def cap_times(self) -> list[list[int]]:
        """By product, the peak times at which the cap could be exceeded."""
        return [
            [t for t in self.peak_times(p) if self.room(p, t) < self.supply[p]]
            for p in self.products
        ]

    @cached_property
    def check_times(self) -> list[list[int]]:
        """By product, every time at which its stock is checked, and the horizon."""
        peaks = [
            self.peak_times(p) if self.weighed(p) else self.peak_times(p)[-1:]
            for p in self.products
        ]
        return [sorted({*self.need_times[p], *self.cap_times[p], *peaks[p]}) for p in self.products]

    @cached_property
    def sums(self) -> list[Sums]:
        return [Sums(self.lots(p).values()) for p in self.products]

    @cached_property
    def peak_range(self) -> tuple[int, int]:
        """No stock exceeds the opening stock plus all supply."""
        floor = self.problem.peak_floor
        most = [self.weight[p] * (self.supply[p] - self.demand(p, 0)) for p in self.products]
        return floor, max([floor, *most])


class Data(StockData):
    """The paper's problem. Its horizon is H."""

    problem: SequenceProblem

    def __init__(self, problem: SequenceProblem, objective: str, *, merge: bool) -> None:
        durations = problem.duration.tolist()
        demand = problem.need
        super().__init__(
            problem, objective, [problem.makespan] * problem.products, demand, merge=merge
        )
        self.duration: list[int] = [durations[jobs[0]] for jobs in self.members]
        self.makespan = problem.makespan

    def runs_out(self, p: int, supply: int) -> int:
        """When a supply falls short, so that the product's next job must be complete; at most H."""
        moment = self._need[p].passes(supply - self.safety[p])
        return self.makespan if moment is None else min(moment, self.makespan)

    def fits(self, p: int, supply: int) -> int:
        """From when on a supply keeps within the cap; above H if never."""
        moment = self._demand[p].passes(supply - self.cap[p] - 1)
        return self.makespan + 1 if moment is None else moment

    def deadline(self, k: int) -> int:
        """The latest completion: when the supply of all the product's other jobs runs out."""
        p = self.product[k]
        return self.runs_out(p, self.supply[p] - self.quantity[k])

    def earliest(self, k: int) -> int:
        """The first completion: no sooner than the job's own quantity fits under the cap."""
        return max(self.duration[k], self.fits(self.product[k], self.quantity[k]))
