"""HiGHS, called directly: Pyomo's interfaces to it neither report progress nor take a start."""

import math
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from invmip._core.forms.schedule import Schedule
from invmip._mip.backend.matrix import Floats, Found, Limits, Matrix, Proved
from invmip._mip.backend.trust import PRESOLVE_LIMIT, largest_term, solver_gap

_Status = highspy.HighsModelStatus
_WITH_BOUND = (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt)
_POLISH_SECONDS = 0.3  # granted even past the limit, or the last solution would be lost


def _load(matrix: Matrix, *, relaxed: bool = False) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if largest_term(matrix) > PRESOLVE_LIMIT:
        highs.setOptionValue("presolve", "off")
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


def solve(
    matrix: Matrix, start: Floats | None, limits: Limits, found: Found, proved: Proved
) -> None:
    highs = _load(matrix)
    # The default relative gap calls worse schedules optimal. The caller stops at the user's gap.
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", solver_gap(matrix))
    if start is not None:
        solution = highspy.HighsSolution()
        solution.col_value = start
        highs.setSolution(solution)

    def poll(event: Any) -> None:
        if math.isfinite(event.data_out.mip_dual_bound):
            proved(event.data_out.mip_dual_bound)
        if limits.stopped():
            event.interrupt()

    highs.cbMipImprovingSolution += lambda event: found(np.array(event.data_out.mip_solution))
    highs.cbMipInterrupt += poll
    status = _run(highs, limits)
    if (values := _values(highs)) is not None:
        found(values)
    if _infeasible(matrix, status, limits):
        proved(math.inf)
    elif not matrix.integer.any():
        if status == _Status.kOptimal:
            proved(highs.getInfo().objective_function_value)
    elif status in _WITH_BOUND and math.isfinite(highs.getInfo().mip_dual_bound):
        proved(highs.getInfo().mip_dual_bound)


def complete(matrix: Matrix, schedule: Schedule, limits: Limits) -> Floats | None:
    """The value of every variable for a schedule; None if the model forbids it."""
    highs = _load(matrix.fixed_to(schedule))
    _run(highs, limits)
    return _values(highs)


def relax(matrix: Matrix, limits: Limits) -> tuple[float, Floats]:
    """The LP relaxation's optimum (∞ if infeasible, −∞ if unsolved), and its row duals."""
    highs = _load(matrix, relaxed=True)
    status = _run(highs, limits)
    if status == _Status.kOptimal:
        return highs.getInfo().objective_function_value, np.array(highs.getSolution().row_dual)
    infeasible = _infeasible(matrix, status, limits, relaxed=True)
    return math.inf if infeasible else -math.inf, np.zeros(len(matrix.row_lower))


def polish(matrix: Matrix, values: Floats, limits: Limits) -> Floats | None:
    """The best continuous values for a point's rounded integers; None if there are none.

    A solver's own may gain from its tolerances. This can be called from within a solve.
    """
    lower, upper = (
        np.where(matrix.integer, values.round(), b) for b in (matrix.lower, matrix.upper)
    )
    highs = _load(replace(matrix, lower=lower, upper=upper), relaxed=True)
    highs.setOptionValue("primal_feasibility_tolerance", 1e-9)
    highs.setOptionValue("time_limit", max(limits.remaining, _POLISH_SECONDS))
    highs.run()
    return _values(highs)


def _infeasible(matrix: Matrix, status: Any, limits: Limits, *, relaxed: bool = False) -> bool:
    """Settles "unbounded or infeasible", where it must by a solve without the objective."""
    if status == _Status.kUnboundedOrInfeasible and matrix.open_ended.any():
        status = _run(_load(replace(matrix, cost=0 * matrix.cost), relaxed=relaxed), limits)
    return status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible)


def _run(highs: Any, limits: Limits) -> Any:
    highspy.Highs.resetGlobalScheduler(True)  # or the first solve's number of threads would stay
    highs.setOptionValue("threads", limits.threads)
    highs.setOptionValue("random_seed", limits.seed)
    highs.setOptionValue("time_limit", limits.remaining)
    highs.run()
    return highs.getModelStatus()


def _values(highs: Any) -> Floats | None:
    feasible = highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return np.array(highs.getSolution().col_value) if feasible else None
