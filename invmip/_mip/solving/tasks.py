"""What a worker process is asked to do, and how it does it."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.schedule import Schedule
from invmip._core.forms.sequencing import SequenceProblem
from invmip._mip.backend import trust
from invmip._mip.backend.matrix import Floats, Limits, Matrix

Send = Callable[[str, Any], None]


@dataclass(frozen=True)
class Recipe:
    """A model that the worker builds itself, so that building can be cut short."""

    problem: SequenceProblem | PlantProblem
    objective: str
    formulation: str
    textbook: bool

    def matrix(self) -> Matrix:
        from invmip._mip.building import build, compile_model, data_of

        data = data_of(self.problem, self.objective, merge=not self.textbook)
        model = build(data, self.formulation, self.textbook)
        return compile_model(model, model.objective.expr, data, self.formulation).matrix


@dataclass(frozen=True)
class Task:
    """A model to solve, with the solver and its settings."""

    model: Recipe | Matrix
    solver: str = "highs"
    start: Schedule | None = None
    limits: Limits = Limits()  # noqa: RUF009 (it is frozen)
    relaxed: bool = False  # only the LP bound is wanted
    folder: str = ""  # where the solver may put temporary files; the pool names it


def perform(task: Task, send: Send, stopped: Callable[[], bool]) -> None:
    """Builds and solves the model, and sends each finding as a kind and its content."""
    from invmip._mip.backend import highs

    if task.solver != "highs":
        from invmip._mip.backend import other_solvers

        other_solvers.find(task.solver)
    started = time.monotonic()
    matrix = task.model.matrix() if isinstance(task.model, Recipe) else task.model
    send("built", (time.monotonic() - started, matrix.size))
    limits = replace(task.limits, stopped=stopped)
    if stopped():
        return
    if task.relaxed:
        send("relaxation", _lp_bound(matrix, limits))
        return

    trusted = trust.trusted(matrix)
    original = matrix
    column_unit = np.ones(len(matrix.cost))
    if not trusted:
        send("note", matrix.blame or trust.DISTRUSTED)
        if matrix.cost.any() and math.isfinite(bound := _lp_bound(matrix, limits)):
            send("bound", bound if matrix.tolerance else math.ceil(bound))
        matrix, column_unit, _ = trust.rescaled(matrix)
        original = replace(original, integer=matrix.integer)
        limits = replace(limits, gap=0)  # the solver would measure it from a bound that we ignore
    best = -math.inf

    def found(values: Floats) -> None:
        if matrix.tolerance and trust.satisfies(matrix, values):
            polished = highs.polish(matrix, values, limits)
            values = np.full_like(values, np.nan) if polished is None else polished
        # A user's rows are checked in their own units, where rescaling cannot hide a violation.
        own = isinstance(task.model, Recipe)
        unscaled = values * column_unit
        if trust.satisfies(matrix, values) if own else trust.satisfies(original, unscaled):
            send("solution", (matrix.layout.schedule(values), None if own else unscaled))
        else:
            send("note", "The solver gave a point that breaks the model; it was dropped.")

    def proved(bound: float) -> None:
        nonlocal best
        if trusted and bound == math.inf:
            send("infeasible", None)
        elif trusted and bound > best:
            best = bound
            if matrix.tolerance:
                send("bound", matrix.offset + Fraction(bound))
            else:
                send("bound", math.ceil(matrix.offset + Fraction(bound - trust.MARGIN)))

    start = None if task.start is None else highs.complete(matrix, task.start, limits)
    if start is not None:
        found(start)
    elif task.start is not None and isinstance(task.model, Matrix) and limits.remaining:
        send("note", "The start sequence was not used: it breaks a constraint of the model.")
    if task.solver == "highs":
        highs.solve(matrix, start, limits, found, proved)
    else:
        other_solvers.solve(task.solver, matrix, start, limits, found, proved)


def _lp_bound(matrix: Matrix, limits: Limits) -> Fraction | float:
    """The LP relaxation's bound, in the normal form's units. Only an infinite one is a float."""
    from invmip._mip.backend import highs

    if trust.trusted(matrix):
        bound, _ = highs.relax(matrix, limits)
    else:
        scaled, _, cost_unit = trust.rescaled(matrix)
        bound = trust.dual_bound(scaled, highs.relax(scaled, limits)[1]) * cost_unit
    return matrix.offset + Fraction(bound) if math.isfinite(bound) else bound
