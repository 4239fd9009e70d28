"""The linear relaxation of a user's model, and its solution on that model."""

import math
import time
from typing import Any

import pyomo.environ as pyo

from invmip._core.errors import InputError
from invmip._mip.backend.matrix import Floats, Limits, Matrix
from invmip._mip.backend.options import Solver
from invmip._mip.building import Compiled
from invmip._mip.shared.parts import Model
from invmip._mip.solving.pool import delegate
from invmip._mip.solving.tasks import Relaxation, Task


def relaxation(matrix: Matrix, solver: Solver, deadline: float = math.inf) -> Relaxation:
    answer = Relaxation(-math.inf)

    def receive(kind: str, content: Any) -> None:
        nonlocal answer
        if kind == "relaxation":
            answer = content
        elif kind == "log" and solver.log is not None:
            solver.log(content)

    limits = Limits(deadline, options=solver.options)
    task = Task(matrix, limits=limits, relaxed=True, wants_log=solver.log is not None)
    delegate(task, receive, lambda: time.monotonic() > deadline)
    return answer


def load_relaxation(
    model: Model,
    compiled: Compiled,
    relaxed: Relaxation,
    written: Matrix,
    column_unit: Floats,
    objective_unit: float,
) -> None:
    """Duals and reduced costs are changes of the user's objective, for the rows as written."""
    duals = _suffix(model, "dual")
    reduced_costs = _suffix(model, "rc")
    if relaxed.values is None or relaxed.duals is None:
        return
    matrix = compiled.matrix
    values = relaxed.values * column_unit
    reduced = matrix.reduced_costs(relaxed.duals) * objective_unit / column_unit
    for variable, value, cost in zip(compiled.variables, values, reduced, strict=False):
        reduced_costs[variable] = float(cost)
        if not variable.fixed:
            variable.set_value(float(value), skip_validation=True)
    by_row = relaxed.duals * objective_unit / matrix.row_divisors(written, column_unit)
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        duals[constraint] = 0.0  # a row without variables is not in the matrix
    duals.update(zip(compiled.constraints, by_row.tolist(), strict=True))


def _suffix(model: Model, name: str) -> Any:
    """The model's suffix of this name, made or emptied."""
    if model.component(name) is None:
        model.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    suffix = model.component(name)
    if not isinstance(suffix, pyo.Suffix):
        raise InputError(
            f"model: {name} must be free for a Suffix; give your component another name"
        )
    suffix.clear_all_values()
    return suffix
