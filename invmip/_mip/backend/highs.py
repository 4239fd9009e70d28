"""HiGHS, called directly: Pyomo's interfaces to it neither report progress nor take a start."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import highspy
import numpy as np

from invmip._core.errors import raise_problems, shown, suggestion
from invmip._core.forms.schedule import Schedule
from invmip._mip.backend.matrix import Floats, Limits, Listener, Matrix, Tally
from invmip._mip.backend.options import Option
from invmip._mip.backend.trust import PRESOLVE_LIMIT, largest_term, solver_gap

_Status = highspy.HighsModelStatus
_WITH_BOUND = (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit)
_POLISH_SECONDS = 0.3  # granted even past the limit, or the last solution would be lost
_TALLY_SECONDS = 0.2  # between two reports of the counts, which a killed worker cannot send
_INTERIOR_POINT = 1000  # columns from which the interior-point method is the quicker


class Relaxed(NamedTuple):
    """The answer to a linear relaxation. Without an optimum, its arrays are 0."""

    value: float  # ∞ if it is infeasible, and −∞ if it is unsolved
    values: Floats
    duals: Floats  # if it is infeasible, a ray that may prove that


def require_options(options: Mapping[str, Option]) -> None:
    highs = _quiet()
    known = [name for name in dir(highspy.HighsOptions) if not name.startswith("_")]
    problems = []
    for name, value in options.items():
        if highs.getOptionType(name)[0] != highspy.HighsStatus.kOk:
            hint = suggestion(name, known)
            problems.append(f"solver_options: HiGHS has no option {shown(name)}{hint}")
        elif not _set(highs, name, value):
            default = _quiet().getOptionValue(name)[1]
            problems.append(
                f"solver_options: HiGHS does not take {shown(value)} for {name}, whose default is"
                f" {shown(default)}"
            )
    raise_problems(problems)


def _set(highs: Any, name: str, value: Option) -> bool:
    kind = highs.getOptionType(name)[1]
    if kind == highspy.HighsOptionType.kDouble and type(value) is int:
        value = float(value)
    if kind == highspy.HighsOptionType.kInt and type(value) is not int:
        return False
    try:
        return bool(highs.setOptionValue(name, value) == highspy.HighsStatus.kOk)
    except TypeError:
        return False


def _quiet() -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


def _load(matrix: Matrix, *, relaxed: bool = False) -> Any:
    highs = _quiet()
    if largest_term(matrix) > PRESOLVE_LIMIT:
        highs.setOptionValue("presolve", "off")
    # It would refuse huge numbers. Nothing that it says about such a model is used unchecked.
    for limit in ("large_matrix_value", "infinite_bound", "infinite_cost"):
        highs.setOptionValue(limit, math.inf)
    status = highs.passModel(
        len(matrix.cost),
        len(matrix.row_lower),
        len(matrix.value),
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        matrix.cost,
        matrix.lower,
        matrix.upper,
        matrix.row_lower,
        matrix.row_upper,
        matrix.row_start,
        matrix.column,
        matrix.value,
        (matrix.integer & (not relaxed)).astype(np.int32),
    )
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS rejected the model")
    return highs


def solve(matrix: Matrix, start: Floats | None, limits: Limits, listener: Listener) -> None:
    highs = _load(matrix)
    # The default relative gap calls worse schedules optimal. The caller stops at the user's gap.
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", solver_gap(matrix))
    if len(matrix.cost) >= _INTERIOR_POINT:
        highs.setOptionValue("mip_lp_solver", "ipm")
    if limits.cutoff < math.inf:
        highs.setOptionValue("objective_bound", limits.cutoff)
    if start is not None:
        solution = highspy.HighsSolution()
        solution.col_value = start
        highs.setSolution(solution)
    root_bound = -math.inf
    next_tally = 0.0

    def poll(event: Any) -> None:
        nonlocal root_bound, next_tally
        state = event.data_out
        bound = state.mip_dual_bound
        if state.mip_node_count == 0:
            root_bound = max(root_bound, bound)
        # A bound that closes the gap is left to the end, so that the solver gives its own verdict.
        if math.isfinite(bound) and state.mip_primal_bound - bound >= 1:
            listener.proved(min(bound, limits.cutoff))
        if time.monotonic() > next_tally:
            next_tally = time.monotonic() + _TALLY_SECONDS
            listener.counted(Tally("Running", bound, root_bound, state.mip_node_count))
        if limits.stopped():
            event.interrupt()

    highs.cbMipImprovingSolution += lambda event: listener.found(
        np.array(event.data_out.mip_solution)
    )
    highs.cbMipInterrupt += poll
    status = _run(highs, limits)
    info = highs.getInfo()
    bound = -math.inf
    if _infeasible(matrix, status, limits):
        bound = math.inf
    elif not matrix.integer.any():
        if status == _Status.kOptimal:
            bound = info.objective_function_value
    elif status in _WITH_BOUND and math.isfinite(info.mip_dual_bound):
        bound = info.mip_dual_bound
    nodes = max(info.mip_node_count, 0)
    iterations = max(info.simplex_iteration_count, 0) + max(info.ipm_iteration_count, 0)
    root_bound = bound if nodes <= 1 else root_bound
    if bound >= limits.cutoff and limits.cutoff < math.inf:
        status = _Status.kObjectiveBound
        bound = limits.cutoff
    verdict = highs.modelStatusToString(status)
    listener.counted(Tally(verdict, bound, min(root_bound, bound), nodes, iterations))
    if (values := _values(highs)) is not None:
        listener.found(values)
    if bound > -math.inf:
        listener.proved(bound)


def complete(matrix: Matrix, schedule: Schedule, limits: Limits) -> Floats | None:
    """The value of every variable for a schedule; None if the model forbids it."""
    highs = _load(matrix.fixed_to(schedule))
    _run(highs, limits.plain())
    return _values(highs)


def relax(matrix: Matrix, limits: Limits, *, interior: bool = False) -> Relaxed:
    """Solves the linear relaxation. ``interior`` gives the middle of the optimal face, not one of
    its corners: there only the variables that some optimum uses have no reduced cost."""
    highs = _load(matrix, relaxed=True)
    if interior or (matrix.lower < matrix.upper).sum() >= _INTERIOR_POINT:
        highs.setOptionValue("solver", "ipm")
    if interior:
        highs.setOptionValue("run_crossover", "off")
        highs.setOptionValue("presolve", "off")
    highs.cbIpmInterrupt += lambda event: event.interrupt(limits.stopped())
    status = _run(highs, limits)
    solution = highs.getSolution()
    if status == _Status.kOptimal:
        value = highs.getInfo().objective_function_value
        return Relaxed(value, np.array(solution.col_value), np.array(solution.row_dual))
    nothing = Relaxed(-math.inf, np.zeros(len(matrix.cost)), np.zeros(len(matrix.row_lower)))
    if not _infeasible(matrix, status, limits, relaxed=True):
        return nothing
    _, has_ray, ray = (None, False, None) if interior else highs.getDualRay()
    return nothing._replace(value=math.inf, duals=np.array(ray) if has_ray else nothing.duals)


def polish(matrix: Matrix, values: Floats, limits: Limits) -> Floats | None:
    """The best continuous values for a point's rounded integers; None if there are none.

    A solver's own may gain from its tolerances. This can be called from within a solve.
    """
    highs = _load(matrix.fixed_at(matrix.integer, values), relaxed=True)
    highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
    highs.setOptionValue("time_limit", max(limits.remaining, _POLISH_SECONDS))
    highs.run()
    return _values(highs)


def _infeasible(matrix: Matrix, status: Any, limits: Limits, *, relaxed: bool = False) -> bool:
    """Settles "unbounded or infeasible", where it must by a solve without the objective."""
    if status == _Status.kUnboundedOrInfeasible and matrix.open_ended.any():
        without_objective = replace(matrix, cost=0 * matrix.cost)
        status = _run(_load(without_objective, relaxed=relaxed), limits.plain())
    return status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)


def _run(highs: Any, limits: Limits) -> Any:
    highspy.Highs.resetGlobalScheduler(True)  # or the first solve's number of threads would stay
    highs.setOptionValue("threads", limits.threads)
    highs.setOptionValue("random_seed", limits.seed)
    highs.setOptionValue("time_limit", limits.remaining)
    if (log := limits.log) is not None:
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("output_flag", True)
        highs.cbLogging += lambda event: log(event.message)
    for name, value in limits.options.items():
        _set(highs, name, value)
    highs.run()
    return highs.getModelStatus()


def _values(highs: Any) -> Floats | None:
    feasible = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return np.array(highs.getSolution().col_value) if feasible else None
