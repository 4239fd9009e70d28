"""Solvers other than HiGHS, called through Pyomo. They report once, when they end.

Neither a solver's status nor Pyomo's reading of it is taken on trust: see ``_believed``.
"""

import io
import math
import operator
import os
import re
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition

from invmip._core.errors import InputError, raise_problems, shown, suggestion
from invmip._mip.backend.matrix import Floats, Limits, Listener, Matrix, Tally
from invmip._mip.backend.options import SCIP_AGGREGATION, Option
from invmip._mip.backend.trust import PRESOLVE_LIMIT, largest_term, solver_gap
from invmip._mip.shared.parts import Model

_SENSES = {"=": operator.eq, "<=": operator.le, ">=": operator.ge}
_SAFE_SHARE = 0.5  # of the time limit; after it, CBC may already count its time as over
_SCIP_THREADS = 64  # it refuses more
_LONGEST = 2_000_000  # seconds of a limit that is passed on; GLPK refuses far longer ones


class _Program(NamedTuple):
    """A solver that is a program, with patterns for the lines of its log."""

    gap_option: str
    bound: str  # Pyomo gives none for GLPK, and for CBC one that may be stale or rounded up
    nodes: str
    iterations: str
    bad_option: str


_PROGRAMS = {
    "cbc": _Program(
        "ratioGap",
        bound=r"^Lower bound: +(-?\d\S*)",
        nodes=r"^Enumerated nodes: +(\d+)",
        iterations=r"^Total iterations: +(\d+)",
        bad_option=r"^(?:No match for (?!AMPL)|Multiple matches for |.* was provided for |"
        r".* is illegal for |Illegal parameter|Possible options for ).*",
    ),
    "glpk": _Program(
        "mipgap",
        bound=r"^\+ *\d+: .* >= +(-?\d\S*)",
        nodes=r"^\+ *\d+: .*\(\d+; (\d+)\)",
        iterations=r"^[+*] *(\d+): ",
        bad_option=r"^(?:Invalid|No) .*(?:option|specified).*",
    ),
}


class _Answer(NamedTuple):
    """What a solver says. An infinite bound means "infeasible", and −∞ that it has none."""

    has_point: bool
    bound: float
    finished: bool  # it claims to have completed its search
    tally: Tally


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


def require(name: str, options: Mapping[str, Option]) -> None:
    """Raises InputError for a missing solver. SCIP's options can be checked beforehand too."""
    if find(name)[0] != "scip_direct" or not options:
        return
    import pyscipopt

    scip = pyscipopt.Model()
    known = scip.getParams()
    problems = []
    for option, value in options.items():
        if option not in known:
            hint = suggestion(option, known)
            problems.append(f"solver_options: SCIP has no option {shown(option)}{hint}")
            continue
        try:
            scip.setParam(option, value)
        except Exception:  # each kind of parameter has its own error
            problems.append(f"solver_options: SCIP does not take {shown(value)} for {option}")
    raise_problems(problems)


def _available(solver: Any) -> bool:
    try:
        return bool(solver.available())
    except Exception:  # each interface has its own error for a missing program
        return False


def solve(
    name: str, matrix: Matrix, start: Floats | None, limits: Limits, listener: Listener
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
    before = os.times()
    try:
        answer = call(solver, model, matrix, start is not None, seconds, limits)
    except InputError:
        raise
    except Exception as error:
        # Pyomo would remember for good that an interrupted GLPK did not tell its version.
        getattr(solver, "_known_versions", {}).clear()
        # A program that is cut short may fail: GLPK dies of SIGINT, CBC can crash when its time
        # runs out in preprocessing, and Pyomo kills a program that overruns its limit.
        if limits.stopped() or time.monotonic() - started >= _SAFE_SHARE * seconds:
            return
        given = f" with the options {', '.join(limits.options)}" if limits.options else ""
        raise InputError(f"solver: {shown(name)} failed on this model{given}: {error}") from None
    share = math.inf if limits.stopped() else (time.monotonic() - started) / seconds
    after = os.times()
    in_programs = after.children_user + after.children_system
    in_programs -= before.children_user + before.children_system
    tally = answer.tally._replace(
        bound=answer.bound - constant,
        root_bound=answer.tally.root_bound - constant,
        program_time=in_programs,
    )
    listener.counted(tally)
    if answer.has_point:
        listener.found(np.array([variable.value for variable in model.v.values()], dtype=float))
    if _believed(answer, share):
        listener.proved(answer.bound - constant - abs(constant) * 1e-9)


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
    own_options = dict(limits.options)
    if solver.name.startswith("scip"):
        options["threads"] = min(limits.threads, _SCIP_THREADS)
        own_options.setdefault("randomization/randomseedshift", limits.seed)
        if largest_term(matrix) > PRESOLVE_LIMIT:
            # With these cuts it has lost an optimum at a term of 3,300, for one seed in four.
            own_options.setdefault(SCIP_AGGREGATION, -1)
    output = io.StringIO()
    results = solver.solve(model, solver_options=own_options, tee=[output], **options)
    if limits.log is not None:
        limits.log(output.getvalue())
    ending = results.termination_condition
    tally = Tally(ending.name)
    if solver.name.startswith("scip"):
        tally = _scip_tally(solver._solver_model)
    if ending == TerminationCondition.provenInfeasible or (
        ending == TerminationCondition.infeasibleOrUnbounded and not matrix.open_ended.any()
    ):
        return _Answer(False, math.inf, True, tally)
    if has_point := results.solution_status in (SolutionStatus.optimal, SolutionStatus.feasible):
        results.solution_loader.load_vars()
    finished = ending == TerminationCondition.convergenceCriteriaSatisfied
    return _Answer(has_point, _bound(results.objective_bound), finished, tally)


def _scip_tally(scip: Any) -> Tally:
    nodes = scip.getNTotalNodes()
    # It has no bound for a root that it has solved.
    root_bound = _bound(min(scip.getDualboundRoot(), scip.getDualbound()))
    iterations = scip.getNLPIterations() if nodes else 0
    return Tally(scip.getStatus(), root_bound=root_bound, nodes=nodes, iterations=iterations)


def _solve_legacy(
    solver: Any, model: Model, matrix: Matrix, warm: bool, seconds: float, limits: Limits
) -> _Answer:
    """Calls one of Pyomo's older interfaces, most of which run a program and read its log."""
    program = _PROGRAMS.get(getattr(solver, "name", ""))
    options: dict[str, object] = {"load_solutions": False, "options": dict(limits.options)}
    if seconds <= _LONGEST:
        options["timelimit"] = int(seconds)
    if program is not None:
        options["options"] = {program.gap_option: limits.gap, **limits.options}
    if warm and getattr(solver, "warm_start_capable", bool)():
        options["warmstart"] = True
    try:
        results = solver.solve(model, **options)
    finally:
        log = getattr(solver, "_log", None) or ""
        if limits.log is not None:
            limits.log(log)
        if program is not None and limits.options:
            complaints = re.findall(program.bad_option, log, re.MULTILINE)
            given = ", ".join(limits.options)
            raise_problems([f"solver_options: {given}: {line}" for line in complaints[:1]])
    ending = results.solver.termination_condition
    tally = Tally(str(ending))
    if program is not None:
        nodes = _last_count(program.nodes, log)
        tally = tally._replace(nodes=nodes, iterations=_last_count(program.iterations, log))
    if ending == pyo.TerminationCondition.infeasible:
        return _Answer(False, math.inf, True, tally)
    if has_point := len(results.solution) > 0 and results.solver.status != pyo.SolverStatus.error:
        model.solutions.load_from(results)
    finished = ending == pyo.TerminationCondition.optimal
    bound = _bound(results.problem.lower_bound)
    if program is not None:
        logged = re.findall(program.bound, log, re.MULTILINE)
        if not finished or "within gap tolerance" in log:
            bound = _bound(float(logged[-1]) if logged else None)
        elif "restarting search" in log:
            # CBC's restarted search may stop at the gap without the final status saying so.
            bound -= limits.gap * abs(bound)
    # Some interfaces pass off the best point's value as the bound of an unfinished search.
    if not finished and bound >= _bound(results.problem.upper_bound) > -math.inf:
        bound = -math.inf
    # GLPK prunes a node whose bound is within this fraction of the best value.
    return _Answer(has_point, bound - abs(bound) * 1e-7, finished, tally)


def _last_count(pattern: str, log: str) -> int | None:
    counts = re.findall(pattern, log, re.MULTILINE)
    return int(counts[-1]) if counts else None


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
