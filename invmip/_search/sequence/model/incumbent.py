"""The incumbent, which is the best schedule so far, and the bounds on the least waiting."""

import math

from invmip._core.arrays import Ints, exact_sum
from invmip._core.objectives import Objective
from invmip._core.run.run import SequenceRun
from invmip._search.runtime.settings import Settings
from invmip._search.sequence.model.presolve import presolve


class Incumbent:
    """A run's best schedule and its bound, in terms of job types and waiting. It is for ``total``,
    or for ``feasibility``, where all costs are 0."""

    def __init__(self, run: SequenceRun, settings: Settings) -> None:
        self.run = run
        self.settings = settings
        self.presolved = presolve(run.problem, settings.uses("identical"))
        self.types = self.presolved.types
        self.jobs = run.problem.jobs
        if run.objective is Objective.FEASIBILITY:
            self.types = self.types._replace(cost=0 * self.types.cost)
        self.upper_bound = exact_sum(self.types.cost * self.types.copies) * self.types.horizon
        """No feasible schedule waits longer."""
        self.bound = 0
        """No feasible schedule waits less."""

    @property
    def cutoff(self) -> int:
        """The most that a schedule may wait and still be better than the incumbent."""
        value = self.run.value
        if value is None or self.run.objective is not Objective.TOTAL:
            return self.upper_bound
        return self.presolved.waiting(value) - 1

    def sequence(self) -> Ints | None:
        """The job types of the incumbent, in order."""
        order = self.run.order
        return None if order is None else self.presolved.type_of[order]

    def offer(self, sequence: Ints) -> None:
        """Reports a sequence of job types, which must be feasible."""
        if self.run.offer(self.presolved.order(sequence)) is None:
            raise RuntimeError("the search built a schedule that is not feasible")

    def prove(self, least: float, limit: int) -> None:
        """Reports that each schedule waits at least ``least``, or more than ``limit``, or no less
        than one that has been offered."""
        limit = min(limit, self.cutoff)
        bound = limit + 1 if least > limit else math.ceil(max(least, 0))
        self.bound = max(self.bound, bound)
        if self.run.value is None and bound > self.upper_bound:
            self.run.prove_infeasible()
        elif self.run.objective is Objective.TOTAL:
            self.run.raise_bound(self.presolved.total(bound))
