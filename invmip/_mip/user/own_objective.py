"""Brings a user's linear objective into the form that solvers and ``trust`` expect.

A solver's tolerances are absolute, so the costs are counted in a *step* of their own. If only
integers have costs, and these are multiples of one step, every value is whole and a proof is exact.
Otherwise a proof holds to a small part of a step.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from invmip._core.run.own_run import Scale
from invmip._mip.backend import trust
from invmip._mip.backend.matrix import Floats, Matrix
from invmip._mip.user.steps import FINEST, NOISE, common_step, simplest

_PARTS = 100  # the least steps in a move of a continuous variable


def normalised(matrix: Matrix, maximise: bool) -> tuple[Matrix, Scale]:
    """The model that minimises the objective in steps, and the way back to the user's values."""
    used = matrix.cost != 0
    sizes = np.unique(np.abs(matrix.cost[used]))
    largest = trust.largest_cost(matrix)
    step = common_step(sizes, largest / trust.COST_LIMIT)
    whole = step is not None and matrix.integer[used].all()
    if step is None:
        step = _power_of_ten(min(sizes[0], largest / FINEST))
    if (loose := used & ~matrix.integer).any():
        least = (np.abs(matrix.cost) * _moves(matrix))[loose].min()
        step *= _power_of_ten(min(1, least / _PARTS / step * (1 + NOISE)))
    unit = -step if maximise else step
    cost = matrix.cost / float(unit)
    constant = matrix.offset
    if constant.denominator > 1:
        constant = simplest(float(constant), 2 * NOISE)
    offset = math.floor(constant / unit)
    tolerance = 0.0 if whole else trust.TOLERANCE
    matrix = replace(
        matrix,
        offset=Fraction(offset),
        cost=cost.round() if whole else cost,
        own_objective=True,
        tolerance=tolerance,
    )
    return matrix, Scale(unit, constant - offset * unit, tolerance)


def rays(matrix: Matrix) -> Matrix:
    """The directions in which a solution can move for ever, as an LP.

    If its optimum is below 0, the model is unbounded unless it has no solution at all.
    """
    free = np.isinf(matrix.lower) | np.isinf(matrix.upper)
    return replace(
        matrix,
        offset=Fraction(0),
        cost=np.where(free, matrix.cost, 0),
        lower=np.where(np.isinf(matrix.lower), -1.0, 0),
        upper=np.where(np.isinf(matrix.upper), 1.0, 0),
        row_lower=np.where(np.isinf(matrix.row_lower), -np.inf, 0),
        row_upper=np.where(np.isinf(matrix.row_upper), np.inf, 0),
    )


def _moves(matrix: Matrix) -> Floats:
    """By column, how little it may move when another variable of its rows moves by 1; at most 1."""
    size = np.abs(matrix.value)
    least = trust.least_by_row(matrix)
    moves = np.ones(len(matrix.cost))
    np.minimum.at(moves, matrix.column[size > 0], least[matrix.row[size > 0]] / size[size > 0])
    return moves


def _power_of_ten(size: float) -> Fraction:
    return Fraction(10) ** math.floor(math.log10(size))
