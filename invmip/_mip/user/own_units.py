"""Gives a user's rows and continuous variables units that do not depend on how they were written.

A solver's tolerances are absolute. They would swallow a row in tiny units, and a row in large ones
would cost the proof. So whatever factor a row or a variable has, the solver gets the same numbers.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invmip._mip.backend import trust
from invmip._mip.backend.matrix import Floats, Matrix
from invmip._mip.user.steps import NOISE, common_step

Mask = NDArray[np.bool_]

STEP_NOISE = 1e-7
"""A row's limit that is this near a whole number of steps is taken to be on it."""
_MOST_STEPS = 1e12  # in a coefficient; beyond it, every float looks like a multiple of the step
_MOST_NOISE = 0.1  # steps; a row that is less certain than this has no whole steps
_RESIDUE = 1e-12  # the most that terms which cancel out are taken to leave of a coefficient
_LEAST_LIMIT = 0.01  # of a variable's unit: a bound that is smaller becomes the unit


def entries_of(matrix: Matrix, row: int) -> slice:
    return slice(matrix.row_start[row], matrix.row_start[row + 1])


def built_columns(matrix: Matrix, added: Mask) -> Mask:
    """The variables that the model had when it was built, and the constant."""
    built = np.zeros(len(matrix.cost), dtype=bool)
    built[matrix.column[~added[matrix.row]]] = True
    built[-1] = True
    return built


def without_residues(matrix: Matrix, added: Mask) -> Matrix:
    """Sets to 0 what is left of terms that cancel out, as in 0.3·v − 0.1·v − 0.2·v."""
    residue = added[matrix.row] & ~trust.significant(matrix) & (np.abs(matrix.value) < _RESIDUE)
    residue &= ~_own_continuous(matrix, added)[matrix.column]  # its unit may just be large
    return replace(matrix, value=np.where(residue, 0, matrix.value))


def in_column_units(matrix: Matrix, added: Mask) -> tuple[Matrix, Floats]:
    """The model with each of the user's continuous variables in its unit, and those units."""
    unit = _column_units(matrix, _own_continuous(matrix, added))
    matrix = replace(
        matrix,
        cost=matrix.cost * unit,
        lower=matrix.lower / unit,
        upper=matrix.upper / unit,
        value=matrix.value * unit[matrix.column],
    )
    return matrix, unit


def in_steps(matrix: Matrix, added: Mask, whole: Mask) -> Matrix:
    """Divides each added row by its step, or by its least coefficient if it has none.

    If all of a row's variables are ``whole`` in every solution, so is its sum of steps. Its limits
    are then rounded inwards, so that a point breaks the row by a whole step or not at all.
    """
    value = matrix.value.copy()
    lower = matrix.row_lower.copy()
    upper = matrix.row_upper.copy()
    reach = trust.reach(matrix)
    for row in np.flatnonzero(added).tolist():
        entries = entries_of(matrix, row)
        columns = matrix.column[entries]
        sizes = _sizes(value[entries])
        step = _step(sizes)
        unit = step or sizes[0]
        value[entries] /= unit
        lower[row] /= unit
        upper[row] /= unit
        if step is None:
            continue
        counts = value[entries].round()
        drift = float(np.abs(value[entries] - counts) @ reach[columns])
        value[entries] = counts
        if whole[columns[counts != 0]].all():
            lower[row] = -_rounded_down(-lower[row], drift)
            upper[row] = _rounded_down(upper[row], drift)
    return replace(matrix, value=value, row_lower=lower, row_upper=upper)


def coarsened(matrix: Matrix, added: Mask, whole: Mask) -> Matrix:
    """Divides each added row with too many steps for a proof by its least coefficient.

    A solver may then overlook a step. So the ``whole`` variables of each row that is not in whole
    steps become integers, for which the check of a point has no tolerance.
    """
    rows = len(added)
    too_large = np.bincount(matrix.row, trust.terms(matrix) > trust.term_limit(matrix), rows) > 0
    least = np.full(rows, np.inf)
    used = matrix.value != 0
    np.minimum.at(least, matrix.row[used], np.abs(matrix.value[used]))
    unit = np.where(added & too_large, least, 1)
    value = matrix.value / unit[matrix.row]
    uneven = np.bincount(matrix.row, value % 1 != 0, rows) > 0
    integer = matrix.integer.copy()
    columns = matrix.column[(added & (uneven | too_large))[matrix.row]]
    integer[columns] |= whole[columns]
    return replace(
        matrix,
        integer=integer,
        value=value,
        row_lower=matrix.row_lower / unit,
        row_upper=matrix.row_upper / unit,
    )


def step_or_least(coefficients: Floats) -> float:
    sizes = _sizes(coefficients)
    return _step(sizes) or float(sizes[0])


def _sizes(coefficients: Floats) -> Floats:
    return np.unique(np.abs(coefficients[coefficients != 0]))


def _step(sizes: Floats) -> float | None:
    step = common_step(sizes, sizes[-1] / _MOST_STEPS)
    return None if step is None else float(step)


def _rounded_down(most: float, drift: float) -> float:
    """A limit in whole steps. ``drift`` is the most that rounding the coefficients has changed."""
    noise = STEP_NOISE + drift + NOISE * abs(most)
    return math.floor(most + noise) if noise < _MOST_NOISE else most


def _own_continuous(matrix: Matrix, added: Mask) -> Mask:
    return ~matrix.integer & ~built_columns(matrix, added)


def _column_units(matrix: Matrix, own: Mask) -> Floats:
    """By column, the least move of an ``own`` variable that must be seen; 1 for the others.

    That is its move when the rest of one of its rows moves by a step, unless one of its limits is
    far smaller. Units spread from row to row, starting at the variables that have one.
    """
    unit = np.where(own, np.inf, 1.0)
    if not own.any():
        return unit
    least_limit = _least_limits(matrix, own)
    reach = trust.reach(matrix)
    rows_of: dict[int, list[int]] = {column: [] for column in np.flatnonzero(own).tolist()}
    entries = own[matrix.column] & (matrix.value != 0)
    for column, row in zip(matrix.column[entries], matrix.row[entries], strict=True):
        rows_of[column].append(row)
    rows = np.unique(matrix.row[entries]).tolist()
    while rows_of:
        moves = _moves(matrix, rows, unit, reach)
        if not moves:  # nothing ties the rest to a known unit, so one of them sets it
            first = min(rows_of, key=least_limit.__getitem__)
            moves = {first: least_limit[first] if least_limit[first] < np.inf else 1.0}
        rows = []
        for column, move in moves.items():
            is_hidden = least_limit[column] < _LEAST_LIMIT * move
            unit[column] = least_limit[column] if is_hidden else move
            reach[column] = 1
            rows += rows_of.pop(column)
    return unit


def _moves(matrix: Matrix, rows: list[int], unit: Floats, reach: Floats) -> dict[int, float]:
    """For each variable of these rows that has no unit yet, the least move that one calls for."""
    moves: dict[int, float] = {}
    for row in set(rows):
        entries = entries_of(matrix, row)
        used = matrix.value[entries] != 0
        columns = matrix.column[entries][used]
        size = np.abs(matrix.value[entries][used])
        known = unit[columns] < np.inf
        if known.all() or not known.any():
            continue
        others = columns[known]
        step = _finest_move(matrix, row, size[known] * unit[others], reach[others])
        for column, move in zip(columns[~known].tolist(), step / size[~known], strict=True):
            moves[column] = min(moves.get(column, np.inf), move)
    return moves


def _finest_move(matrix: Matrix, row: int, sizes: Floats, reach: Floats) -> float:
    """How little the room that these terms leave in a row can differ from 0."""
    step = step_or_least(sizes)
    largest = float((sizes * reach).max())
    if largest > trust.MIXED_LIMIT * step:
        step = float(sizes.min())
    # In v ≥ 3 − M·(1 − y) the terms move by M, but what they leave is 3.
    for limit in (matrix.row_lower[row], matrix.row_upper[row]):
        if math.isfinite(limit):
            rest = abs(math.remainder(limit, step))
            if NOISE * (abs(limit) + largest) < rest < step / trust.MIXED_LIMIT:
                return rest
    return step


def _least_limits(matrix: Matrix, own: Mask) -> Floats:
    """By column, the least size above 0 among its bounds, its range, and the limits of the rows
    that have only ``own`` variables. It is infinite if there is none."""
    with np.errstate(invalid="ignore"):
        sizes = np.abs([matrix.lower, matrix.upper, matrix.upper - matrix.lower])
    least = np.where(sizes > 0, sizes, np.inf).min(axis=0)
    used = matrix.value != 0
    has_others = np.bincount(matrix.row, used & ~own[matrix.column], len(matrix.row_lower)) > 0
    for limit in (matrix.row_lower, matrix.row_upper):
        entries = used & (~has_others & (limit != 0))[matrix.row]
        size = np.abs(limit[matrix.row[entries]] / matrix.value[entries])
        np.minimum.at(least, matrix.column[entries], size)
    return least
