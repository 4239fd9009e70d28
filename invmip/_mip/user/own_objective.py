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

_NOISE = 1e-14  # the relative error that a user's arithmetic may leave in a coefficient
_FINEST = 10**6  # the most steps in a term where the costs share none; and the largest denominator
_PARTS = 100  # the least steps in a move of a continuous variable


def normalised(matrix: Matrix, maximise: bool) -> tuple[Matrix, Scale]:
    """The model that minimises the objective in steps, and the way back to the user's values."""
    used = matrix.cost != 0
    sizes = np.unique(np.abs(matrix.cost[used]))
    largest = trust.largest_cost(matrix)
    step = _common_step(sizes, largest)
    whole = step is not None and matrix.integer[used].all()
    if step is None:
        step = _power_of_ten(min(sizes[0], largest / _FINEST))
    if (loose := used & ~matrix.integer).any():
        least = (np.abs(matrix.cost) * _moves(matrix))[loose].min()
        step *= _power_of_ten(min(1, least / _PARTS / step * (1 + _NOISE)))
    unit = -step if maximise else step
    cost, constant = matrix.cost / float(unit), _simplest(float(matrix.offset), 2 * _NOISE)
    if matrix.offset.denominator == 1:
        constant = matrix.offset
    offset, tolerance = math.floor(constant / unit), 0.0 if whole else trust.TOLERANCE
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


def _common_step(sizes: Floats, largest_term: float) -> Fraction | None:
    """The largest number that divides the rising ``sizes``, if it is coarse enough for a proof.

    Whole numbers always have one, since they are meant to the last digit.
    """
    if (sizes % 1 == 0).all():
        return Fraction(math.gcd(*map(int, sizes)) or 1)
    step = _simplest(float(sizes[0]))
    while largest_term / step <= trust.COST_LIMIT:
        counts = sizes / float(step)
        uneven = counts[np.abs(counts - counts.round()) > 2 * _NOISE * counts]
        if not len(uneven):
            return step
        ratio = Fraction(uneven[0]).limit_denominator(_FINEST)
        if ratio.denominator == 1 or not math.isclose(ratio, uneven[0], rel_tol=2 * _NOISE):
            break
        step /= ratio.denominator
    return None


def _moves(matrix: Matrix) -> Floats:
    """By column, how little it may move when another variable of its rows moves by 1; at most 1."""
    size, least = np.abs(matrix.value), trust.least_by_row(matrix)
    moves = np.ones(len(matrix.cost))
    np.minimum.at(moves, matrix.column[size > 0], least[matrix.row[size > 0]] / size[size > 0])
    return moves


def _simplest(number: float, noise: float = _NOISE) -> Fraction:
    """The short decimal or the small fraction that a float stands for, if there is one."""
    guesses = (Fraction(f"{number:.10g}"), Fraction(number).limit_denominator(_FINEST))
    return next((g for g in guesses if math.isclose(g, number, rel_tol=noise)), Fraction(number))


def _power_of_ten(size: float) -> Fraction:
    return Fraction(10) ** math.floor(math.log10(size))
