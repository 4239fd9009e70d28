"""Rounds a model outwards until its numbers are small enough for a solver's proofs to be believed.

Every solution of the model is one of the *coarse* model, at no higher cost, so a bound on that is a
bound. It has other solutions too, which ``solving/rounds.py`` checks and cuts off.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from invmip._mip.backend import trust
from invmip._mip.backend.matrix import Floats, Matrix

_HEADROOM = 0.9  # of a limit on terms, since rounding can add to one
_NOISE = 1e-6  # of a row's new unit; far more than the floats of a row can be off
_MOST_PARTS = 10_000  # of a row's unit that a solver tells apart: 100 times its tolerance


class Coarse(NamedTuple):
    matrix: Matrix
    cost_unit: float


def rounded_outwards(matrix: Matrix) -> Coarse | None:
    """None where rounding does not help, as with an unbounded variable among large numbers."""
    matrix = _with_narrow_columns(matrix)
    limit = _HEADROOM * trust.term_limit(matrix)
    largest = np.zeros(len(matrix.row_lower))
    np.maximum.at(largest, matrix.row, trust.terms(matrix))
    is_doubtful = np.bincount(matrix.row, trust.doubtful_entries(matrix), len(largest)) > 0
    is_doubtful |= blurred_rows(matrix)
    unit = _power_of_two_above(largest / limit)
    # A row of small numbers is multiplied first, or rounding would leave little of it.
    room = _HEADROOM * trust.PRESOLVE_LIMIT / np.maximum(largest, 1)
    unit /= _power_of_two_above(room / 2)

    # Each limit of such a row becomes a row of its own, of the form Σ value·v ≤ most.
    entries = matrix.entries()
    above = np.flatnonzero(is_doubtful & np.isfinite(matrix.row_upper))
    below = np.flatnonzero(is_doubtful & np.isfinite(matrix.row_lower))
    factor = np.append(1 / unit[above], -1 / unit[below])
    rows = sparse.csr_array(sparse.diags_array(factor) @ entries[np.append(above, below)])
    most = factor * np.append(matrix.row_upper[above], matrix.row_lower[below])
    rows, most = _rounded_down(matrix, rows, most)

    cost_unit = float(_power_of_two_above(trust.largest_cost(matrix) / trust.COST_LIMIT))
    coarse = matrix.with_rows(
        sparse.vstack([entries[~is_doubtful], rows]),
        np.append(matrix.row_lower[~is_doubtful], np.full(len(most), -np.inf)),
        np.append(matrix.row_upper[~is_doubtful], most),
    )
    # A solver's tolerances are safe only for variables of a small range. One without a bound can
    # be as large as its row's or the objective's unit, in which its coefficient is tiny or lost.
    is_unbounded = np.isinf(matrix.lower) | np.isinf(matrix.upper)
    is_scaled = is_doubtful[matrix.row] & (matrix.value != 0)
    if is_unbounded[matrix.column[is_scaled]].any():
        return None
    if cost_unit > 1 and matrix.cost[is_unbounded].any():
        return None
    coarse = replace(coarse, cost=matrix.cost / cost_unit)
    return Coarse(coarse, cost_unit) if trust.trusted(coarse) else None


def blurred_rows(matrix: Matrix) -> NDArray[np.bool_]:
    """The rows of integers whose sums can differ by about as little as a solver's tolerance.

    Their terms may be small, and yet solvers lose optima on them.
    """
    rows = len(matrix.row_lower)
    is_free = ~matrix.integer & (matrix.lower < matrix.upper)
    is_mixed = np.bincount(matrix.row, is_free[matrix.column] & (matrix.value != 0), rows) > 0
    is_blurred = ~is_mixed & (np.bincount(matrix.row, matrix.value % 1 != 0, rows) > 0)
    for row in np.flatnonzero(is_blurred):
        values = matrix.value[matrix.row_start[row] : matrix.row_start[row + 1]]
        is_blurred[row] = not _has_step(values)
    return is_blurred


def _has_step(values: Floats) -> bool:
    """Whether all are multiples of one fraction that a solver can see."""
    parts = 1
    for value in np.unique(values).tolist():
        fraction = Fraction(value).limit_denominator(_MOST_PARTS)
        parts = math.lcm(parts, fraction.denominator)
        if parts > _MOST_PARTS or not math.isclose(fraction, value, rel_tol=1e-13):
            return False
    return True


def _with_narrow_columns(matrix: Matrix) -> Matrix:
    """A variable that can be too large becomes a continuous one, in a larger unit."""
    reach = trust.reach(matrix)
    if reach.max() <= trust.term_limit(matrix):
        return matrix
    unit = _power_of_two_above(reach / (_HEADROOM * trust.MIXED_LIMIT))
    return replace(
        matrix,
        cost=matrix.cost * unit,
        lower=matrix.lower / unit,
        upper=matrix.upper / unit,
        integer=matrix.integer & (unit == 1),
        value=matrix.value * unit[matrix.column],
    )


def _rounded_down(
    matrix: Matrix, rows: sparse.csr_array, most: Floats
) -> tuple[sparse.csr_array, Floats]:
    """Rows with whole limits, and with whole coefficients for integers.

    A coefficient that falls by d takes d·(v − its lower bound) off the row, which is never
    negative. A continuous variable keeps its coefficient, unless its whole term is below 1.
    """
    column = rows.indices
    row = np.repeat(np.arange(len(most)), np.diff(rows.indptr))
    lower = matrix.lower[column]
    upper = matrix.upper[column]
    is_bounded = np.isfinite(lower) & np.isfinite(upper)
    is_slight = is_bounded & (np.abs(rows.data) * trust.reach(matrix)[column] < 1)
    value = np.where(is_slight, 0, rows.data)
    value = np.where(matrix.integer[column] & np.isfinite(lower), np.floor(rows.data), value)

    fall = rows.data - value
    corner = np.select([fall > 0, fall < 0], [lower, upper])  # where the fall takes off least
    most = most - np.bincount(row, fall * corner, len(most))
    is_whole = matrix.integer[column] & (value % 1 == 0)
    has_fractions = np.bincount(row, ~is_whole & (value != 0), len(most)) > 0
    most = np.where(has_fractions, np.ceil(most + _NOISE), np.floor(most + _NOISE))
    rounded = sparse.csr_array((value, column, rows.indptr), rows.shape)
    rounded.eliminate_zeros()
    return rounded, most


def binaries(matrix: Matrix) -> NDArray[np.bool_]:
    return matrix.integer & (matrix.lower == 0) & (matrix.upper == 1)


def cut_off(matrix: Matrix, columns: NDArray[np.bool_], point: Floats) -> Matrix:
    """The model in which one of these binaries must differ from the point."""
    is_one = point > 0.5
    row = np.where(columns, np.where(is_one, 1.0, -1.0), 0)
    return matrix.with_rows(
        sparse.vstack([matrix.entries(), sparse.csr_array(row[None])]),
        np.append(matrix.row_lower, -np.inf),
        np.append(matrix.row_upper, (columns & is_one).sum() - 1),
    )


def _power_of_two_above(size: Floats | float) -> Floats:
    """At least 1. Dividing by it changes no digit."""
    return np.ldexp(1.0, np.ceil(np.log2(np.maximum(size, 1))).astype(int))
