"""Brings a user's rows into the range of numbers in which a solver's proofs are believed.

No step changes the set of solutions.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invmip._core.arrays import Ints
from invmip._core.forms.scaled import Scaled
from invmip._core.objectives import Objective
from invmip._core.text import counted
from invmip._mip.backend import trust
from invmip._mip.backend.matrix import Floats, Matrix
from invmip._mip.building import Compiled
from invmip._mip.shared.parts import Model

Mask = NDArray[np.bool_]

_MOST_STEPS = 1e9  # beyond it, every float looks like a multiple of the unit
_NOISE = 1e-7  # the rounding error that a big M may leave in its row, relative to the row's unit


def in_steps(matrix: Matrix, added: Mask, scaled: Scaled) -> Matrix:
    """Divides each added row by the instance's unit of time, quantity or cost, if it is in one.

    A solver's tolerance is absolute: it would swallow a row in tiny units, and a row in large ones
    would cost the proof.
    """
    if not added.any():
        return matrix
    divisor = _units(matrix, np.ones(len(matrix.value), dtype=bool), scaled)
    # A user's own variable need not move in steps, as long as its coefficient stays visible.
    in_part = _units(matrix, _of_built_columns(matrix, added), scaled)
    helps = _large_rows(matrix) & (in_part > np.maximum(divisor, 1))
    divisor = np.where(
        helps & (in_part <= trust.MIXED_LIMIT * trust.least_by_row(matrix)), in_part, divisor
    )
    divisor = np.where(added & (divisor > 0), divisor, 1)
    return replace(
        matrix,
        value=matrix.value / divisor[matrix.row],
        row_lower=matrix.row_lower / divisor,
        row_upper=matrix.row_upper / divisor,
    )


def tightened(compiled: Compiled, added: Mask, model: Model, scaled: Scaled) -> Matrix:
    """Cuts each big M of the added inequalities down to what the variables' ranges call for."""
    matrix = compiled.matrix
    if not added.any():
        return matrix
    one_sided = np.isinf(matrix.row_lower) != np.isinf(matrix.row_upper)
    unit = _units(matrix, _of_built_columns(matrix, added), scaled)
    step = np.where(unit > 0, unit, np.minimum(trust.least_by_row(matrix), 1))
    rows = np.flatnonzero(added & one_sided & _large_rows(matrix, np.minimum(step, 1)))
    if not (len(rows) and matrix.integer[: len(model.x)].all()):
        return matrix
    choices = _Choices(compiled, model)
    columns, values = (np.split(a, matrix.row_start[1:-1]) for a in (matrix.column, matrix.value))
    lower, upper = matrix.row_lower.copy(), matrix.row_upper.copy()
    for row in rows:
        sign, side = (1, upper) if np.isfinite(upper[row]) else (-1, lower)
        size = np.abs(values[row]).max()
        exact = size < 2**50 and not (values[row] % 1).any()
        if not (exact or size * 2.0**-52 <= _NOISE * step[row]):
            continue
        if new := choices.clip(columns[row], sign * values[row], sign * side[row], step[row]):
            columns[row], values[row], side[row] = new[0], sign * new[1], sign * new[2]
    return replace(
        matrix,
        row_lower=lower,
        row_upper=upper,
        row_start=np.cumsum([0, *map(len, columns)]).astype(np.int32),
        column=np.concatenate(columns).astype(np.int32),
        value=np.concatenate(values),
    )


def blame(compiled: Compiled, added: Mask) -> str:
    """A note that names the user's rows or objective, if they alone cost the solver's proofs."""
    matrix = compiled.matrix
    rows = np.unique(matrix.row[trust.doubtful_entries(matrix)])
    if not added[rows].all():
        return ""
    if len(rows):
        names = ", ".join(compiled.constraints[row].name for row in rows[:3])
        names += f" and {counted(len(rows) - 3, 'other')}" * (len(rows) > 3)
        place = f"the added constraint{'s' * (len(rows) > 1)} {names}"
        cure = "Use a smaller big M, or give your variables tight bounds."
    elif matrix.own_objective and not trust.trusted(matrix):
        place, cure = "your objective", "Round its coefficients, or bring them closer together."
    else:
        return ""
    return (
        f"The numbers in {place} span too wide a range for a solver's tolerances, so its proofs"
        f" are not used; the bound is the LP's, checked. {cure}"
    )


class _Choices:
    """The binaries x, of which each job has exactly one at 1, and the delays that go with them."""

    def __init__(self, compiled: Compiled, model: Model) -> None:
        self.matrix, self.job = compiled.matrix, np.array([key[0] for key in model.x], dtype=int)
        self.owner = np.full(len(self.matrix.cost), -1)
        """By column, the binary x that must be 1 for it to be above 0; −1 if there is none."""
        self.owner[: len(self.job)] = np.arange(len(self.job))
        rows = model.component("delay_only_if_placed")
        if rows is not None and all(row.active for row in rows.values()):
            column = {id(variable): c for c, variable in enumerate(compiled.variables)}
            for key in rows:
                c = column.get(id(model.delay[key]))
                if c is not None and self.matrix.lower[c] == 0:
                    self.owner[c] = column[id(model.x[key])]

    def clip(
        self, columns: Ints, values: Floats, most: float, step: float
    ) -> tuple[Ints, Floats, float] | None:
        """The row Σ value·v ≤ most with smaller numbers; None if it has no such form.

        Let the left side at its largest exceed ``most`` by at most w. A choice that lowers it by
        w or more satisfies the row whatever the other variables do, so it may lower it by just w.
        A choice is one step of an integer from its bound, or a job's binary other than its largest.
        """
        matrix, owner = self.matrix, self.owner[columns]
        free, placing = owner < 0, columns < len(self.job)
        delay = ~free & ~placing
        corner = np.where(values > 0, matrix.upper[columns], matrix.lower[columns])
        integer = matrix.integer[columns]
        corner = np.where(
            integer, np.where(values > 0, np.floor(corner + 1e-9), np.ceil(corner - 1e-9)), corner
        )
        if not np.isfinite(corner[~placing]).all():
            return None

        # For each binary of the jobs in the row: the most that the job adds if that one is 1.
        binaries = np.flatnonzero(np.isin(self.job, self.job[owner[~free]]))
        job = np.unique(self.job[binaries], return_inverse=True)[1]
        adds, by_delay = np.zeros((2, len(binaries)))
        adds[np.searchsorted(binaries, owner[placing])] = values[placing]
        by_delay[np.searchsorted(binaries, owner[delay])] = values[delay] * corner[delay]
        adds += by_delay
        top = np.full(job.max(initial=-1) + 1, -np.inf)
        np.maximum.at(top, job, adds)

        excess = math.fsum([*top, *values[free] * corner[free], -most])
        width = max(excess, step, step * math.ceil(excess / step - 1e-9))
        # A job's coefficients may all shift by one amount. This one leaves its zeros at zero.
        new_top = np.clip(top, 0, width)
        of_binaries = np.maximum(adds - top[job], -width) + new_top[job] - by_delay
        of_free = np.where(integer, np.clip(values, -width, width), values)[free]
        new_columns = np.concatenate([binaries, columns[delay], columns[free]])
        new_values = np.concatenate([of_binaries, values[delay], of_free])
        if not 0 < np.abs(new_values).max() < np.abs(values).max():
            return None
        used = np.abs(new_values) > 1e-9 * step
        most = math.fsum([*new_top, *of_free * corner[free], -excess])
        return new_columns[used], new_values[used], most


def _units(matrix: Matrix, entries: Mask, scaled: Scaled) -> Floats:
    """By row, the largest of 1 and the instance's units that divides these entries; else 0."""
    count = len(matrix.row_lower)
    entries = entries & trust.significant(matrix)
    row, value, best = matrix.row[entries], matrix.value[entries], np.zeros(count)
    units = [scaled.time_unit, scaled.quantity_unit, scaled.unit(Objective.TOTAL)]
    for unit in {1.0, *map(float, units)}:
        steps = value / unit
        uneven = ~np.isclose(steps, steps.round(), rtol=1e-12, atol=0)
        uneven |= (np.abs(steps) > _MOST_STEPS) & (unit != 1)
        best = np.maximum(best, unit * (np.bincount(row, uneven, count) == 0))
    return best * (np.bincount(row, minlength=count) > 0)


def _of_built_columns(matrix: Matrix, added: Mask) -> Mask:
    """The entries whose variables the model had when it was built."""
    built = np.zeros(len(matrix.cost), dtype=bool)
    built[matrix.column[~added[matrix.row]]] = True
    return built[matrix.column]


def _large_rows(matrix: Matrix, unit: Floats | None = None) -> Mask:
    """The rows with a term that switches off a solver's presolve, if not its proofs."""
    terms = trust.terms(matrix) / (1 if unit is None else unit[matrix.row])
    return np.bincount(matrix.row, terms > trust.PRESOLVE_LIMIT, len(matrix.row_lower)) > 0
