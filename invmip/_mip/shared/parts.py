"""What every formulation shares.

Each has binaries ``x`` that place the jobs, the expression ``finish[k]`` for the sum of the
completion times of kind k, and for ``max`` the variable ``peak``. A plant's models also have
``begin[k]``, the sum of the starts.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

import pyomo.environ as pyo

from invmip._core.objectives import Objective
from invmip._mip.shared.data import Data, StockData

Model = Any
Row = Any
"""Pyomo has no type annotations."""


def row(rule: Callable[..., Row]) -> Callable[..., Row]:
    """Wraps a rule whose sums may be empty, since Pyomo refuses a plain True or False."""

    @wraps(rule)
    def constraint(*arguments: object) -> Row:
        relation = rule(*arguments)
        if isinstance(relation, bool):
            return pyo.Constraint.Skip if relation else pyo.Constraint.Infeasible
        return relation

    return constraint


def or_zero(variables: Any, *index: int) -> Row:
    """A variable, or 0 if the model has none with this index."""
    if index in variables:
        return variables[index]
    return 0


def new_model(data: StockData, name: str) -> Model:
    model = pyo.ConcreteModel(name)
    if data.objective is Objective.MAX:
        model.peak = pyo.Var(domain=pyo.Integers, bounds=data.peak_range)
    if data.problem.hopeless:
        # The first and the last stock do not depend on the order, so no other row checks them.
        model.standing_stock = pyo.Constraint(rule=lambda _: pyo.Constraint.Infeasible)
    return model


def add_objective(model: Model, data: Data) -> None:
    """Adds the objective. Total stock is a constant, less what each job saves by ending later."""
    if data.objective is Objective.TOTAL:
        saved = sum(data.cost[k] * model.finish[k] for k in data.kinds)
        model.objective = pyo.Objective(expr=data.problem.total_offset - saved)
    else:
        model.objective = pyo.Objective(expr=model.peak if data.objective is Objective.MAX else 0)
