"""From the normal form to a Pyomo model, and from a Pyomo model to a matrix."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.repn import generate_standard_repn

from invmip._core.errors import InputError
from invmip._core.forms.choice import NormalForm
from invmip._mip.backend.matrix import Matrix
from invmip._mip.formulations import family_of
from invmip._mip.plant.data import PlantData
from invmip._mip.shared.data import Data
from invmip._mip.shared.parts import Model, Row
from invmip._mip.variant import Variant

_PLAIN = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)
_PASSIVE = (pyo.Var, pyo.Param, pyo.Expression, pyo.Set, pyo.RangeSet, pyo.SetOf)


class Compiled(NamedTuple):
    matrix: Matrix
    variables: list[Any]  # by column, without the constant
    constraints: list[Any]  # by row


def data_of(problem: NormalForm, objective: str, *, merge: bool) -> Data | PlantData:
    return family_of(problem).data(problem, objective, merge=merge)


def build(data: Data | PlantData, variant: Variant) -> Model:
    with PauseGC():
        return family_of(data.problem).module(variant.formulation).formulate(data, variant)


def compile_model(
    model: Model,
    objective: Row,
    data: Data | PlantData,
    formulation: str,
    check: Callable[[], None] = lambda: None,
) -> Compiled:
    """The model as a matrix. ``check`` is called for each row, and may raise to stop.

    Pyomo's own compiler cannot be stopped, drops unused variables, and raises on a row that
    cannot hold.
    """
    for part in model.component_objects(active=True):
        if part.ctype not in _PLAIN + _PASSIVE:
            raise InputError(
                f"model: {part.name} is a {part.ctype.__name__}; only linear constraints can be"
                " used, so transform it first"
            )
    layout, variables = family_of(data.problem).module(formulation).layout(model, data)
    columns = {id(variable): number for number, variable in enumerate(variables)}

    def linear(expression: Row, part: object) -> tuple[list[int], list[Any], Any]:
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise InputError(f"model: {part} is not linear")
        if not all(map(math.isfinite, (form.constant, *form.linear_coefs))):
            raise InputError(f"model: {part} has a number that is not finite")
        for variable in form.linear_vars:
            if columns.setdefault(id(variable), len(variables)) == len(variables):
                variables.append(variable)
        return [columns[id(v)] for v in form.linear_vars], list(form.linear_coefs), form.constant

    constraints = []
    limits = []
    row_start = [0]
    column = []
    value = []
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        check()
        least, body, most = constraint.to_bounded_expression(evaluate_bounds=True)
        indices, coefficients, constant = linear(body, constraint)
        least = -math.inf if least is None else least - constant
        most = math.inf if most is None else most - constant
        if not indices:
            # Floats may leave some noise, in proportion to the numbers as they were written.
            sides = [generate_standard_repn(side).constant for side in constraint.expr.args]
            noise = max(1e-13, 1e-12 * max(map(abs, filter(math.isfinite, sides)), default=0))
            if least <= noise and most >= -noise:
                continue
            indices, coefficients, least, most = [-1], [1], -math.inf, 0  # 1 ≤ 0
        constraints.append(constraint)
        limits.append((least, most))
        column += indices
        value += coefficients
        row_start.append(len(column))

    indices, coefficients, offset = linear(objective, "the objective")
    if isinstance(offset, float):  # a variable was fixed to a float: allow for the rounding
        offset -= abs(offset) * 1e-14
    cost = np.zeros(len(variables) + 1)
    cost[indices] = coefficients
    lower, upper = np.array([*map(_bounds, variables), (1, 1)], dtype=float).T.copy()
    row_lower, row_upper = np.array(limits, dtype=float).reshape(-1, 2).T.copy()
    matrix = Matrix(
        offset=Fraction(offset),
        cost=cost,
        lower=lower,
        upper=upper,
        integer=np.array([*(variable.is_integer() for variable in variables), False]),
        row_lower=row_lower,
        row_upper=row_upper,
        row_start=np.array(row_start, dtype=np.int32),
        column=np.array(column, dtype=np.int32) % len(cost),
        value=np.array(value, dtype=float),
        layout=layout,
    )
    return Compiled(matrix, variables, constraints)


def _bounds(variable: Any) -> tuple[float, float]:
    if variable.fixed:
        return variable.value, variable.value
    if not (variable.is_integer() or variable.is_continuous()):
        raise InputError(f"model: {variable.name} is neither continuous nor integer")
    least, most = variable.bounds
    return -math.inf if least is None else least, math.inf if most is None else most
