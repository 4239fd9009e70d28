"""What a worker process is asked to do."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

from invmip._core.forms.choice import NormalForm
from invmip._core.forms.schedule import Schedule
from invmip._core.objectives import Objective
from invmip._mip.backend.matrix import Floats, Limits, Matrix
from invmip._mip.variant import Variant

Send = Callable[[str, Any], None]
"""Takes the kind of a finding, and its content."""


class Relaxation(NamedTuple):
    """In the matrix's units. The arrays are None unless it was solved."""

    bound: Fraction | float  # only an infinite one is a float
    values: Floats | None = None
    duals: Floats | None = None


@dataclass(frozen=True)
class Recipe:
    """A model that the worker builds itself, so that building can be cut short."""

    problem: NormalForm
    objective: str
    variant: Variant

    def build(self) -> "Built":
        from invmip._mip.building import build, compile_model, data_of

        data = data_of(self.problem, self.objective, merge=not self.variant.textbook)
        model = build(data, self.variant)
        compiled = compile_model(model, model.objective.expr, data, self.variant.formulation)
        return Built(compiled.matrix, model, data, compiled.variables)

    def value_of(self, schedule: Schedule) -> int | None:
        score = self.problem.score(schedule)
        return None if score is None else score.of(Objective(self.objective))

    def with_peak(self, peak: int) -> "Recipe":
        return replace(self, problem=self.problem.with_peak(peak))


class Built(NamedTuple):
    matrix: Matrix
    model: Any
    data: Any
    variables: list[Any]  # by column


@dataclass(frozen=True)
class Task:
    """A model to solve, with the solver and its settings."""

    model: Recipe | Matrix
    solver: str = "highs"
    start: Schedule | None = None
    limits: Limits = Limits()  # noqa: RUF009 (it is frozen)
    relaxed: bool = False  # only the linear relaxation is wanted
    wants_log: bool = False
    folder: str = ""  # where the solver may put temporary files; the pool names it
