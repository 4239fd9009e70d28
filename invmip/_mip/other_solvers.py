"""Any solver that Pyomo knows. It reports once, when it ends."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from invmip._core.errors import InputError, shown, suggestion
from invmip._mip.highs import Limits
from invmip._mip.matrix import Floats, Found, Matrix, Proved
from invmip._mip.parts import Model
from invmip._mip.trust import GAP


def find(name: str) -> tuple[str, Any]:
    """The name and the object of a solver's interface; its Python one, if it has one."""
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
    model = _as_pyomo(matrix, start)
    try:
        if interface in SolverFactory:
            solved, bound = _solve(solver, model, start is not None, limits)
        else:
            solved, bound = _solve_legacy(solver, model, start is not None, limits)
    except Exception as error:
        if limits.stopped():
            return
        raise InputError(f"solver: {shown(name)} failed on this model: {error}") from None
    if solved:
        found(np.array([variable.value or 0 for variable in model.v.values()], dtype=float))
    if bound is not None:
        proved(bound)


def _solve(solver: Any, model: Model, warm: bool, limits: Limits) -> tuple[bool, float | None]:
    wanted = {
        "time_limit": _seconds(limits),
        "threads": limits.threads,
        "rel_gap": limits.gap,
        "abs_gap": GAP,
        "warmstart_discrete_vars": warm,
        "load_solutions": False,
        "raise_exception_on_nonoptimal_result": False,
    }
    options: dict[str, object] = {
        key: value for key, value in wanted.items() if key in solver.config
    }
    if solver.name.startswith("scip"):
        options["solver_options"] = {"randomization/randomseedshift": limits.seed}
    results = solver.solve(model, **options)
    solved = results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible)
    if solved:
        results.solution_loader.load_vars()
    if results.termination_condition in (
        TerminationCondition.provenInfeasible,
        TerminationCondition.infeasibleOrUnbounded,
    ):
        return solved, math.inf
    return solved, _finite(results.objective_bound)


def _solve_legacy(
    solver: Any, model: Model, warm: bool, limits: Limits
) -> tuple[bool, float | None]:
    """Gaps cannot be set here, so "optimal" is not believed: only the bound that comes with it."""
    options: dict[str, object] = {"load_solutions": False}
    if seconds := _seconds(limits):
        options["timelimit"] = max(1, int(seconds))
    if warm and getattr(solver, "warm_start_capable", bool)():
        options["warmstart"] = True
    results = solver.solve(model, **options)
    if results.solver.termination_condition == pyo.TerminationCondition.infeasible:
        return False, math.inf
    solved = len(results.solution) > 0
    if solved:
        model.solutions.load_from(results)
    return solved, _finite(results.problem.lower_bound)


def _seconds(limits: Limits) -> float | None:
    """Ends the solver a little early, since an answer that comes too late is lost."""
    return None if math.isinf(limits.remaining) else max(limits.remaining - 0.2, 0.01)


def _finite(number: float | None) -> float | None:
    return number if number is not None and abs(number) < 1e19 else None


def _as_pyomo(matrix: Matrix, start: Floats | None) -> Model:
    model = pyo.ConcreteModel()
    lower, upper, cost = matrix.lower.tolist(), matrix.upper.tolist(), matrix.cost.tolist()
    model.v = pyo.Var(
        range(len(cost)),
        domain=lambda _, c: pyo.Integers if matrix.integer[c] else pyo.Reals,
        bounds=lambda _, c: (lower[c], upper[c]),
    )
    v = list(model.v.values())
    if start is not None:
        for variable, value in zip(v, np.where(matrix.integer, start.round(), start), strict=True):
            variable.set_value(float(value), skip_validation=True)
    terms = list(zip(matrix.value.tolist(), matrix.column.tolist(), strict=True))
    model.rows = pyo.ConstraintList()
    for r, (first, last) in enumerate(pairwise(matrix.row_start.tolist())):
        body = sum(value * v[c] for value, c in terms[first:last])
        least, most = float(matrix.row_lower[r]), float(matrix.row_upper[r])
        model.rows.add(body == least if least == most else (_finite(least), body, _finite(most)))
    model.constant = pyo.Constraint(expr=v[-1] == 1)  # some interfaces need a row
    model.objective = pyo.Objective(
        expr=sum(value * v[c] for c, value in enumerate(cost) if value) + v[-1] - 1
    )
    return model
