"""Finds schedules from the relaxation of the time-indexed model with its supply flow."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from invmip._core.forms.schedule import Schedule
from invmip._core.forms.sequencing import SequenceProblem
from invmip._core.objectives import Objective
from invmip._mip.backend import highs, trust
from invmip._mip.backend.matrix import Floats, Matrix
from invmip._mip.sequence.diving import dive
from invmip._mip.size import estimated_size
from invmip._mip.solving.findings import Findings
from invmip._mip.solving.tasks import Built, Recipe

# The share of the time for the relaxation. For ``max`` it is that of another model, and so is tried
# only for so many non-zeros in each second that is left.
_SHARES = {Objective.TOTAL: 0.8, Objective.MAX: 0.4}
_NONZEROS_A_SECOND = 10_000


class Prices(NamedTuple):
    bound: float  # on cost·v, checked
    reduced: Floats


def is_guided(recipe: Recipe, seconds: float) -> bool:
    variant, problem = recipe.variant, recipe.problem
    if variant.formulation != "time-indexed" or variant.textbook or variant.supply_flow is False:
        return False
    if not isinstance(problem, SequenceProblem) or problem.step_time.dtype == object:
        return False
    if recipe.objective == Objective.MAX:
        size = estimated_size(problem, variant.formulation, Objective.TOTAL, False)
        return size <= _NONZEROS_A_SECOND * seconds
    return recipe.objective == Objective.TOTAL


def guide(built: Built, goal: Objective, findings: Findings) -> Prices | None:
    """Dives on a model of ``total``, for any goal. None if its relaxation is not solved."""
    matrix, limits = built.matrix, findings.limits
    relaxed = highs.relax(matrix, limits.plain().for_share(_SHARES[goal]), interior=True)
    if not math.isfinite(relaxed.value):
        return None
    duals = trust.usable(matrix, relaxed.duals)
    reduced = matrix.reduced_costs(duals)
    of_variable = dict(zip(map(id, built.variables), reduced.tolist(), strict=False))
    for order in dive(built.model, built.data, lambda v: of_variable[id(v)], goal):
        if order is not None:
            findings.take_schedule(Schedule(order))
        if limits.stopped():
            break
    return Prices(trust.dual_bound(matrix, duals), reduced)


def reduced_model(findings: Findings, prices: Prices) -> Matrix:
    """The model without the integers that only a worse schedule than the best can use.

    Raising one from its lower bound adds at least its reduced cost to the checked bound.
    """
    matrix = findings.matrix
    bound = findings.rounded_up(prices.bound)
    if bound < findings.value:  # otherwise the solver gives its own verdict at once
        findings.prove(bound)
    if findings.schedule is None:
        return matrix
    room = float(findings.value - matrix.offset) - prices.bound
    noise = 0.5 + 1e-9 * trust.largest_cost(matrix)
    is_too_dear = matrix.integer & (prices.reduced > room + noise)
    return replace(matrix, upper=np.where(is_too_dear, matrix.lower, matrix.upper))
