"""Checks on a solver: whether its points are feasible, and whether its proofs can be believed.

A solver works to a tolerance of 1e-6, and a schedule is wrong if it is off by 1. With large
numbers the two meet. The solver's proofs are then ignored: see ``rounding`` and ``dual_bound``.
A *term* is a coefficient times the largest value of its variable.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invmip._mip.backend.matrix import Floats, Matrix

PRESOLVE_LIMIT = 1_000
"""The largest term at which HiGHS may presolve. Substituting one row into another multiplies their
terms, so the square of this, times the tolerance, must not exceed 1."""
MIXED_LIMIT = 4_000
"""The largest trusted term in a model with continuous variables, which pass errors on from row to
row. Even without presolve, HiGHS has lost an optimum of such a model at 16,500."""
ROW_LIMIT = 20_000
"""The largest trusted term if every variable is an integer."""
COST_LIMIT = 100_000_000
"""The largest trusted term of the objective, which solvers compute more exactly than rows."""

GAP = 0.9
"""The objective is an integer, so a solver may stop at a gap below 1."""
MARGIN = 0.05
"""Subtracted from a solver's bound before it is rounded up. GAP + MARGIN must stay below 1."""
TOLERANCE = 7e-4
"""For an objective that need not be whole: a bound this near a value proves it. A solver's gap is
0.4 of this, and may not show in its bound, so a proof holds to 0.001."""
SMALLEST = 1e-8
"""The smallest trusted coefficient. Solvers take one a little below this for 0."""

_INTEGRALITY = 1e-5  # GLPK's tolerance, the loosest of the tested solvers
_FEASIBILITY = 2e-6  # twice the solvers' tolerance for a row or a bound
_LARGEST_SHIFT = 0.01  # far below one unit, so that no big-M row can hide a violation

DISTRUSTED = (
    "The numbers are too large for a solver's tolerances, so only its proofs about a rounded model"
    " are used, and these did not close the gap. Coarser units, or the method 'search', may."
)


def reach(matrix: Matrix) -> Floats:
    """For each column, the size of its largest finite bound, but at least 1."""
    limits = np.abs([matrix.lower, matrix.upper])
    return np.where(np.isfinite(limits), limits, 1).max(axis=0, initial=1)


def terms(matrix: Matrix) -> Floats:
    """By entry, the most that its variable can add to its row."""
    return np.abs(matrix.value) * reach(matrix)[matrix.column]


def largest_term(matrix: Matrix) -> float:
    return float(terms(matrix).max(initial=0))


def largest_cost(matrix: Matrix) -> float:
    """The most that one variable can add to the objective."""
    return float((np.abs(matrix.cost) * reach(matrix)).max())


def solver_gap(matrix: Matrix) -> float:
    """The absolute gap at which a solver may stop."""
    return 0.4 * matrix.tolerance if matrix.tolerance else GAP


def significant(matrix: Matrix) -> NDArray[np.bool_]:
    """The entries that are more than the rounding noise of their row's largest."""
    size = np.abs(matrix.value)
    largest = np.zeros(len(matrix.row_lower))
    np.maximum.at(largest, matrix.row, size)
    return size > 1e-14 * largest[matrix.row]


def least_by_row(matrix: Matrix) -> Floats:
    """The size of each row's smallest significant entry."""
    least = np.full(len(matrix.row_lower), np.inf)
    np.minimum.at(least, matrix.row, np.where(significant(matrix), np.abs(matrix.value), np.inf))
    return least


def term_limit(matrix: Matrix) -> int:
    """The largest trusted term of a row."""
    return ROW_LIMIT if matrix.integer[:-1].all() else MIXED_LIMIT


def doubtful_entries(matrix: Matrix) -> NDArray[np.bool_]:
    """The entries that are too large or too small for a solver's proofs to be believed."""
    size = np.abs(matrix.value)
    if (tiny := size < SMALLEST).any():
        tiny &= significant(matrix)
    return tiny | (terms(matrix) > term_limit(matrix))


def trusted(matrix: Matrix) -> bool:
    """Whether the numbers are small enough for a solver's proofs to be believed."""
    return not doubtful_entries(matrix).any() and largest_cost(matrix) <= COST_LIMIT


def satisfies(matrix: Matrix, values: Floats) -> bool:
    """Whether a point, with its integers rounded, keeps every bound and every row.

    A row of integers must hold up to the rounding of floats, whatever its scale.
    """
    if not np.isfinite(values).all():
        return False
    point = np.where(matrix.integer, values.round(), values)
    moved = np.abs(point - values)
    # Solvers' files give a continuous value to 8 digits. Integers carry only float rounding.
    error = np.abs(point) * np.where(matrix.integer, 1e-14, 1e-7)
    error[-1] = 0
    outside = np.maximum(matrix.lower - point, point - matrix.upper)
    if (moved > _INTEGRALITY).any() or (outside > _FEASIBILITY + error).any():
        return False

    def by_row(coefficients: Floats, by_column: Floats) -> Floats:
        terms = coefficients * by_column[matrix.column]
        return np.bincount(matrix.row, terms, len(matrix.row_lower)).astype(float)

    size = np.abs(matrix.value)
    activity = by_row(matrix.value, point)
    continuous = np.append(~matrix.integer[:-1], False)
    mixed = by_row(size, continuous.astype(float)) > 0
    tolerance = _FEASIBILITY * np.minimum(by_row(size, np.ones_like(point)), 1)
    # Continuous values were computed for the integers before rounding, so their rows may shift.
    shift = np.minimum(by_row(size, moved), _LARGEST_SHIFT)
    allowed = by_row(size, error) + np.where(mixed, tolerance + shift, 0)
    broken = np.maximum(matrix.row_lower - activity, activity - matrix.row_upper) > allowed
    return not broken.any()


def rescaled(matrix: Matrix) -> tuple[Matrix, Floats, float]:
    """The model with numbers near 1, the unit of each of its columns, and the unit of its cost.

    Units are powers of two, so no digit changes. An integer too large for a solver to tell from
    its neighbours becomes continuous. That is the peak, whose least value is whole anyway. Under
    a user's objective that need not be so, and every integer stays one.
    """
    size = reach(matrix)
    integer = matrix.integer
    if not matrix.own_objective:
        integer = integer & ~((size > ROW_LIMIT) & (matrix.cost != 0))
    column_unit = np.where(integer, 1, _power_of_two(size))
    value = matrix.value * column_unit[matrix.column]
    cost = matrix.cost * column_unit
    largest = np.zeros(len(matrix.row_lower))
    np.maximum.at(largest, matrix.row, np.abs(value))
    # Rows and costs keep some size, since tolerances are absolute.
    row_unit = _power_of_two(largest / 2**10)
    cost_unit = float(_power_of_two(np.abs(cost).max() / 2**20))
    scaled = replace(
        matrix,
        cost=cost / cost_unit,
        lower=matrix.lower / column_unit,
        upper=matrix.upper / column_unit,
        integer=integer,
        row_lower=matrix.row_lower / row_unit,
        row_upper=matrix.row_upper / row_unit,
        value=value / row_unit[matrix.row],
    )
    return scaled, column_unit, cost_unit


def usable(matrix: Matrix, duals: Floats) -> Floats:
    """The multipliers, with 0 for each that presses against a limit which its row lacks."""
    side = np.where(duals > 0, matrix.row_lower, matrix.row_upper)
    return np.where(np.isfinite(side) & np.isfinite(duals), duals, 0)


def dual_bound(matrix: Matrix, duals: Floats) -> float:
    """A lower bound on cost·v that holds for any multipliers y, however inexact.

    cost·v = y·Av + (cost − yA)·v, and each term is least at a limit of its row or column.
    """
    duals = usable(matrix, duals)
    side = np.select([duals > 0, duals < 0], [matrix.row_lower, matrix.row_upper])
    terms = matrix.value * duals[matrix.row]
    columns = len(matrix.cost)
    reduced = matrix.cost - np.bincount(matrix.column, terms, columns)
    weight = np.abs(matrix.cost) + np.bincount(matrix.column, np.abs(terms), columns)
    used = weight > 0
    lower, upper = matrix.lower[used], matrix.upper[used]
    if not (np.isfinite(lower) & np.isfinite(upper)).all():
        return -math.inf
    bound = math.fsum(duals * side) + math.fsum(
        np.minimum(reduced[used] * lower, reduced[used] * upper)
    )
    # A float sum of n terms is off by less than n·2⁻⁵² of the sum of their sizes.
    size = np.abs(duals * side).sum() + weight[used] @ np.maximum(np.abs(lower), np.abs(upper))
    longest = int(np.bincount(matrix.column, minlength=1).max())
    return float(bound - size * (longest + 8) * 2.0**-52)


def _power_of_two(size: Floats) -> Floats:
    return np.ldexp(1.0, np.frexp(np.maximum(size, 1))[1] - 1)
