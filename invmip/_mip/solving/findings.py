"""What a worker has found for one task. It checks each point, and sends on what is new."""

import math
import time
from fractions import Fraction

import numpy as np

from invmip._core.decimals import Exact
from invmip._core.forms.schedule import Schedule
from invmip._mip.backend import highs, trust
from invmip._mip.backend.matrix import Floats, Limits, Matrix, Tally
from invmip._mip.solving.tasks import Recipe, Send

Bound = Exact | float


class Findings:
    """Values and bounds are in the run's units, with the matrix's offset."""

    matrix: Matrix  # for a recipe, from when it is built

    def __init__(self, model: Recipe | Matrix, limits: Limits, send: Send) -> None:
        if isinstance(model, Matrix):
            self.matrix = model
        self.limits = limits
        self.send = send
        self.recipe = model if isinstance(model, Recipe) else None
        self.schedule: Schedule | None = None
        self.value: Bound = math.inf
        self.bound: Bound = -math.inf
        self._started = time.process_time()
        self._earlier = Tally()  # of the solver's finished calls

    @property
    def is_settled(self) -> bool:
        return self.bound >= self.value - self.matrix.tolerance

    def take_schedule(self, schedule: Schedule) -> bool:
        """For a model that the worker has built, the problem itself checks a schedule."""
        assert self.recipe is not None
        is_whole = len(schedule.order) == self.recipe.problem.jobs
        value = self.recipe.value_of(schedule) if is_whole else None
        if value is not None:
            self._keep(schedule, None, value)
        return value is not None

    def take_point(self, values: Floats) -> bool:
        """Whether a point in the matrix's own units passes the check."""
        matrix = self.matrix
        if not np.isfinite(values).all():
            return False
        if self.recipe is not None:
            return self.take_schedule(matrix.layout.schedule(values))
        if matrix.tolerance and trust.satisfies(matrix, values):
            polished = highs.polish(matrix, values, self.limits)
            if polished is None:
                return False
            values = polished
        if not trust.satisfies(matrix, values):
            return False
        self._keep(matrix.layout.schedule(values), values, matrix.objective_at(values))
        return True

    def _keep(self, schedule: Schedule, values: Floats | None, value: Exact) -> None:
        if value < self.value:
            self.schedule = schedule
            self.value = value
            self.send("solution", (schedule, values))

    def rounded_up(self, cost: float, margin: float = 0.0) -> Bound:
        """The bound for a bound on cost·v. Unless values need not be whole, it is the next one."""
        if math.isinf(cost):
            return cost
        if self.matrix.tolerance:
            return self.matrix.offset + Fraction(cost)
        return math.ceil(self.matrix.offset + Fraction(cost - margin))

    def prove(self, bound: Bound) -> None:
        if bound <= self.bound:
            return
        self.bound = bound
        if bound == math.inf:
            self.send("infeasible", None)
        else:
            self.send("bound", bound)

    def count(self, tally: Tally, cost_unit: float = 1.0) -> None:
        """Sends the solver's counts, summed over its calls. The root is that of the first."""
        offset = float(self.matrix.offset)
        earlier = self._earlier
        root_bound = offset + cost_unit * tally.root_bound
        total = Tally(
            tally.status,
            offset + cost_unit * tally.bound,
            earlier.root_bound if earlier.status else root_bound,
            _sum(earlier.nodes, tally.nodes),
            _sum(earlier.iterations, tally.iterations),
            earlier.program_time + tally.program_time,
        )
        if tally.status != "Running":
            self._earlier = total
        self.send("tally", (total, time.process_time() - self._started + total.program_time))


def _sum(earlier: int | None, count: int | None) -> int | None:
    return earlier if count is None else (earlier or 0) + count
