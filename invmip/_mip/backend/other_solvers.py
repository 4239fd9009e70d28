"""Solvers other than HiGHS, called through Pyomo. They report once, when they end.

Neither a solver's status nor Pyomo's reading of it is taken on trust: see ``_believed``.
"""

import math
import operator
import re
import time
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from invmip._core.errors import InputError, shown, suggestion
from invmip._mip.backend.matrix import Floats, Found, Limits, Matrix, Proved
from invmip._mip.backend.trust import solver_gap
from invmip._mip.shared.parts import Model

_SENSES = {"=": operator.eq, "<=": operator.le, ">=": operator.ge}
_SAFE_SHARE = 0.5  # of the time limit; after it, CBC may already count its time as over
_SCIP_THREADS = 64  # it refuses more
_LONGEST = 2_000_000  # seconds of a limit that is passed on; GLPK refuses far longer ones
# By program: its option for the relative gap, and the line of its log that has its bound.
# Pyomo gives no bound for GLPK, and for CBC one that may be stale or rounded up to 6 digits.
_PROGRAMS = {
    "cbc": ("ratioGap", r"^Lower bound: +(-?\d\S*)"),
    "glpk": ("mipgap", r"^\+ *\d+: .* >= +(-?\d\S*)"),
}


class _Answer(NamedTuple):
    """What a solver says. An infinite bound means "infeasible", and −∞ that it has none."""

    has_point: bool
    bound: float
    finished: bool  # it claims to have completed its search


def find(name: str) -> tuple[str, Any]:
    """Pyomo's interface to a solver, with its name. A Python binding is preferred to a program."""
    known = sorted({*pyo.SolverFactory, *SolverFactory})
    if name not in known:
        raise InputError(f"solver: unknown value {shown(name)}{suggestion(name, known)}")
    for candidate in (f"{name}_direct", name):
        for factory in (SolverFactory, pyo.SolverFactory):
            if candidate in factory and _available(solver := factory(candidate)):
                return candidate, solver
    raise InputError(f"solver: {shown(name)} is known to Pyomo, but is not installed or licensed")


def _available(solver: Any) -> bool:
    try:
        return bool(solver.available())
    except Exception:  # each interface has its own error for a missing program
        return False


def solve(
    name: str, matrix: Matrix, start: Floats | None, limits: Limits, found: Found, proved: Proved
) -> None:
    interface, solver = find(name)
    # A relative gap needs the objective's constant. Otherwise it would only cost precision.
    constant = float(matrix.offset) if limits.gap else 0.0
    model = _as_pyomo(matrix, start, constant)
    # The solver is told to end a little early, since an answer that comes too late is lost.
    seconds = max(limits.remaining - 0.2, 0.01)
    call = _solve
    if interface not in SolverFactory:
        seconds = max(float(np.floor(seconds)), 1)  # GLPK takes whole seconds
        call = _solve_legacy
    started = time.monotonic()
    try:
        answer = call(solver, model, matrix, start is not None, seconds, limits)
    except Exception as error:
        # A program that is cut short may fail: GLPK dies of SIGINT, CBC can crash when its time
        # runs out in preprocessing, and Pyomo kills a program that overruns its limit.
        if limits.stopped() or time.monotonic() - started >= _SAFE_SHARE * seconds:
            return
        raise InputError(f"solver: {shown(name)} failed on this model: {error}") from None
    share = math.inf if limits.stopped() else (time.monotonic() - started) / seconds
    if answer.has_point:
        found(np.array([variable.value for variable in model.v.values()], dtype=float))
    if _believed(answer, share):
        proved(answer.bound - constant - abs(constant) * 1e-9)


def _believed(answer: _Answer, share: float) -> bool:
    """Whether to use the bound of a solver that took this share of its time limit.

    A solver that is cut short can mistake an unsolved LP for an infeasible one, and so claim to
    have finished.
    """
    return not answer.finished or share < (_SAFE_SHARE if answer.bound == math.inf else 1)


def _solve(
    solver: Any, model: Model, matrix: Matrix, warm: bool, seconds: float, limits: Limits
) -> _Answer:
    """Calls one of Pyomo's newer interfaces, which share their options."""
    wanted = {
        "time_limit": _finite(seconds),
        "threads": limits.threads,
        "rel_gap": limits.gap,
        "abs_gap": solver_gap(matrix),
        "warmstart_discrete_vars": warm,
        "load_solutions": False,
        "raise_exception_on_nonoptimal_result": False,
    }
    options: dict[str, object] = {
        key: value for key, value in wanted.items() if key in solver.config
    }
    if solver.name.startswith("scip"):
        options["threads"] = min(limits.threads, _SCIP_THREADS)
        options["solver_options"] = {"randomization/randomseedshift": limits.seed}
    results = solver.solve(model, **options)
    ending = results.termination_condition
    if ending == TerminationCondition.provenInfeasible or (
        ending == TerminationCondition.infeasibleOrUnbounded and not matrix.open_ended.any()
    ):
        return _Answer(False, math.inf, True)
    if has_point := results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible):
        results.solution_loader.load_vars()
    finished = ending == TerminationCondition.convergenceCriteriaSatisfied
    return _Answer(has_point, _bound(results.objective_bound), finished)


def _solve_legacy(
    solver: Any, model: Model, matrix: Matrix, warm: bool, seconds: float, limits: Limits
) -> _Answer:
    """Calls one of Pyomo's older interfaces, most of which run a program and read its log."""
    gap_option, bound_line = _PROGRAMS.get(getattr(solver, "name", ""), (None, None))
    options: dict[str, object] = {"load_solutions": False}
    if seconds <= _LONGEST:
        options["timelimit"] = int(seconds)
    if gap_option:
        options["options"] = {gap_option: limits.gap}
    if warm and getattr(solver, "warm_start_capable", bool)():
        options["warmstart"] = True
    results = solver.solve(model, **options)
    ending = results.solver.termination_condition
    if ending == pyo.TerminationCondition.infeasible:
        return _Answer(False, math.inf, True)
    if has_point := len(results.solution) > 0 and results.solver.status != pyo.SolverStatus.error:
        model.solutions.load_from(results)
    finished = ending == pyo.TerminationCondition.optimal
    bound = _bound(results.problem.lower_bound)
    if bound_line:
        logged = re.findall(bound_line, solver._log, re.MULTILINE)
        if not finished or "within gap tolerance" in solver._log:
            bound = _bound(float(logged[-1]) if logged else None)
        elif "restarting search" in solver._log:
            # CBC's restarted search may stop at the gap without the final status saying so.
            bound -= limits.gap * abs(bound)
    # Some interfaces pass off the best point's value as the bound of an unfinished search.
    if not finished and bound >= _bound(results.problem.upper_bound) > -math.inf:
        bound = -math.inf
    # GLPK prunes a node whose bound is within this fraction of the best value.
    return _Answer(has_point, bound - abs(bound) * 1e-7, finished)


def _finite(number: float | None) -> float | None:
    """None in place of a number that solvers use for infinity."""
    return number if number is not None and abs(number) < 1e19 else None


def _bound(number: float | None) -> float:
    return -math.inf if (finite := _finite(number)) is None else finite


def _as_pyomo(matrix: Matrix, start: Floats | None, constant: float) -> Model:
    bounds, relations = matrix.portable()
    model = pyo.ConcreteModel()
    model.v = pyo.Var(
        range(len(bounds)),
        domain=lambda _, c: pyo.Integers if matrix.integer[c] else pyo.Reals,
        bounds=lambda _, c: bounds[c],
    )
    v = list(model.v.values())
    # A variable that is in no row never reaches the solver, and keeps this value.
    first = np.clip(0 if start is None else start, *np.transpose(bounds))
    for variable, value in zip(v, np.where(matrix.integer, first.round(), first), strict=True):
        variable.set_value(float(value), skip_validation=True)
    model.rows = pyo.ConstraintList()
    for _, terms, sense, side in relations:
        model.rows.add(_SENSES[sense](sum(value * v[c] for value, c in terms), side))
    # The last column is 1. It is there because some interfaces refuse a constant objective.
    cost = sum(value * v[c] for c, value in enumerate(matrix.cost.tolist()) if value)
    model.objective = pyo.Objective(expr=cost + v[-1] + (constant - 1))
    return model
