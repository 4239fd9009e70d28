"""How a worker process does a task."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from invmip._core.forms.schedule import Schedule
from invmip._core.objectives import Objective
from invmip._mip.backend import highs, trust
from invmip._mip.backend.matrix import Floats, Limits, Listener, Matrix
from invmip._mip.backend.options import SCIP_AGGREGATION, unsound
from invmip._mip.backend.rounding import blurred_rows
from invmip._mip.solving.findings import Findings
from invmip._mip.solving.rounds import Solve, solve_in_rounds
from invmip._mip.solving.tasks import Recipe, Relaxation, Send, Task

_ROUNDS_SHARE = 0.75  # of the time; the rest goes to schedules, if the rounds prove nothing


def perform(task: Task, send: Send, stopped: Callable[[], bool]) -> None:
    """Builds and solves the model, and sends each finding as a kind and its content."""
    limits = replace(task.limits, stopped=stopped)
    if task.wants_log:
        limits = replace(limits, log=partial(send, "log"))
    solve = _solver(task)
    findings = Findings(task.model, limits, send)
    if isinstance(task.model, Recipe):
        _build(task.model, task.start, findings)
    else:
        send("built", (0.0, task.model.size))
    if stopped():
        return
    matrix = findings.matrix
    if task.relaxed:
        send("relaxation", _relaxation(matrix, limits))
        return
    if voiding := _voiding(task, matrix):
        send("note", _VOIDED.format(", ".join(voiding)))
        _solve_for_schedules(task, findings, solve, limits)
    elif trust.trusted(matrix) and not blurred_rows(matrix).any():
        listener = Listener(
            partial(_found, findings),
            lambda cost: findings.prove(findings.rounded_up(cost, trust.MARGIN)),
            findings.count,
        )
        solve(matrix, _start(task, findings, matrix, 1.0, limits), limits, listener)
    else:
        _solve_with_large_numbers(task, findings, solve, limits)


_VOIDED = (
    "With the solver's option {} its proofs may not hold, so they are not used; the bound is the"
    " LP's, checked. Its own word is in the statistics."
)


def _build(recipe: Recipe, start: Schedule | None, findings: Findings) -> None:
    """Gives the findings their matrix, which a good schedule makes smaller."""
    from invmip._mip.solving.guiding import guide, is_guided, reduced_model

    if start is not None:
        findings.take_schedule(start)
    dives = is_guided(recipe, findings.limits.remaining)
    if dives and recipe.objective == Objective.MAX:
        guide(replace(recipe, objective=Objective.TOTAL).build(), Objective.MAX, findings)
        if findings.schedule is not None:
            recipe = recipe.with_peak(int(findings.value))
    started = time.monotonic()
    built = recipe.build()
    findings.matrix = built.matrix
    findings.send("built", (time.monotonic() - started, built.matrix.size))
    if dives and recipe.objective == Objective.TOTAL:
        prices = guide(built, Objective.TOTAL, findings)
        if prices is not None:
            findings.matrix = reduced_model(findings, prices)


def _solver(task: Task) -> Solve:
    """Raises InputError for a solver that is missing, or for a bad option."""
    if task.solver == "highs":
        highs.require_options(task.limits.options)
        return highs.solve
    from invmip._mip.backend import other_solvers

    other_solvers.require(task.solver, task.limits.options)
    return partial(other_solvers.solve, task.solver)


def _voiding(task: Task, matrix: Matrix) -> list[str]:
    """The user's options under which the solver's proofs are not believed."""
    options = task.limits.options
    names = unsound(task.solver, options)
    if trust.largest_term(matrix) > trust.PRESOLVE_LIMIT:
        if task.solver == "highs" and options.get("presolve", "off") != "off":
            names.append("presolve")
        if options.get(SCIP_AGGREGATION, -1) != -1:
            names.append(SCIP_AGGREGATION)
    return names


def _found(findings: Findings, values: Floats) -> None:
    if not findings.take_point(values):
        findings.send("note", "The solver gave a point that breaks the model; it was dropped.")


def _start(
    task: Task, findings: Findings, matrix: Matrix, column_unit: Floats | float, limits: Limits
) -> Floats | None:
    """The best schedule so far, or else the user's, as a point of the matrix."""
    schedule = findings.schedule or task.start
    if schedule is None:
        return None
    start = highs.complete(matrix, schedule, limits)
    if start is not None:
        findings.take_point(start * column_unit)
    elif findings.schedule is None and isinstance(task.model, Matrix) and limits.remaining:
        note = "The start sequence was not used: it breaks a constraint of the model."
        findings.send("note", note)
    return start


def _solve_with_large_numbers(task: Task, findings: Findings, solve: Solve, limits: Limits) -> None:
    whole = findings.matrix
    scaled, column_unit, _ = trust.rescaled(whole)
    _start(task, findings, scaled, column_unit, limits)
    for_rounds = limits.for_share(_ROUNDS_SHARE)
    recipe = task.model
    if not (isinstance(recipe, Recipe) and recipe.objective == Objective.MAX):
        solve_in_rounds(findings, solve, for_rounds, math.inf)
    else:
        # Many schedules share a peak. Caps just below the best one rule them all out at once.
        peak = None
        while findings.value != peak and not (findings.is_settled or limits.stopped()):
            peak = findings.value
            if peak < math.inf:
                findings.matrix = recipe.with_peak(int(peak) - 1).build().matrix
            solve_in_rounds(findings, solve, for_rounds, peak, until_better=True)
        findings.matrix = whole
    if not findings.is_settled:
        findings.send("note", whole.blame or trust.DISTRUSTED)
        if not limits.stopped():
            _solve_for_schedules(task, findings, solve, limits)


def _solve_for_schedules(task: Task, findings: Findings, solve: Solve, limits: Limits) -> None:
    """Takes only the solver's points. The bound is the relaxation's, checked."""
    matrix = findings.matrix
    if matrix.cost.any() and math.isfinite(bound := _checked(matrix, limits.plain()).bound):
        findings.prove(bound if matrix.tolerance else math.ceil(bound))
    scaled, column_unit, cost_unit = trust.rescaled(matrix)
    findings.matrix = replace(matrix, integer=scaled.integer)
    # A user's rows are checked in their own units, where rescaling cannot hide a violation.
    listener = Listener(
        lambda values: _found(findings, values * column_unit),
        lambda _: None,
        lambda tally: findings.count(tally, cost_unit),
    )
    start = _start(task, findings, scaled, column_unit, limits)
    solve(scaled, start, replace(limits, gap=0), listener)  # a gap would count from its own bound


def _relaxation(matrix: Matrix, limits: Limits) -> Relaxation:
    if not trust.trusted(matrix) or unsound("highs", limits.options):
        return _checked(matrix, limits)
    value, values, duals = highs.relax(matrix, limits)
    if not math.isfinite(value):
        return Relaxation(value)
    return Relaxation(matrix.offset + Fraction(value), values, duals)


def _checked(matrix: Matrix, limits: Limits) -> Relaxation:
    """The relaxation with a bound that is worked out from its duals, and not taken on trust."""
    scaled, column_unit, cost_unit = trust.rescaled(matrix)
    value, values, duals = highs.relax(scaled, limits)
    if value == math.inf:
        without_cost = replace(scaled, cost=np.zeros_like(scaled.cost))
        return Relaxation(math.inf if trust.dual_bound(without_cost, duals) > 0 else -math.inf)
    bound = trust.dual_bound(scaled, duals) * cost_unit
    if not math.isfinite(value + bound):
        return Relaxation(-math.inf)
    row_unit = scaled.row_divisors(matrix, column_unit)
    return Relaxation(
        matrix.offset + Fraction(bound), values * column_unit, duals * cost_unit / row_unit
    )
