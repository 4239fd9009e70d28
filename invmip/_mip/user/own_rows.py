"""Brings a user's rows into the range of numbers in which a solver's proofs are believed.

No step changes the set of solutions.
"""

import math
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from invmip._core.arrays import Ints
from invmip._core.text import counted
from invmip._mip.backend import trust
from invmip._mip.backend.matrix import Floats, Matrix
from invmip._mip.building import Compiled
from invmip._mip.shared.parts import Model
from invmip._mip.user import own_units
from invmip._mip.user.own_units import STEP_NOISE, Mask

_NAMED = 3  # the most rows that a note names


def normalised(
    compiled: Compiled, added: Mask, model: Model, whole: Mask | None
) -> tuple[Matrix, Floats]:
    """The model as a solver should get it, and the unit of each of its columns.

    ``whole`` marks the variables that are whole in every solution. With None nothing is made of
    that, so the linear relaxation stays that of the rows as they were written.
    """
    matrix = own_units.without_residues(compiled.matrix, added)
    matrix, unit = own_units.in_column_units(matrix, added)
    if not added.any():
        return matrix, unit
    if whole is None:
        whole = np.zeros_like(matrix.integer)
        matrix = own_units.in_steps(matrix, added, whole)
    else:
        matrix = own_units.in_steps(matrix, added, whole)
        matrix, changed = _tightened(compiled._replace(matrix=matrix), added, model)
        matrix = own_units.in_steps(matrix, changed, whole)
    return own_units.coarsened(matrix, added, whole), unit


def times_of_jobs(compiled: Compiled, added: Mask, model: Model) -> Mask:
    """The columns for the jobs' times. A model as built keeps them whole, even if continuous."""
    times: set[int] = set()
    for name in ("delay", "finish"):
        if isinstance(variable := model.component(name), pyo.Var):
            times.update(map(id, variable.values()))
    named = np.array([*(id(variable) in times for variable in compiled.variables), False])
    return named & own_units.built_columns(compiled.matrix, added)  # not a user's own "delay"


def _tightened(compiled: Compiled, added: Mask, model: Model) -> tuple[Matrix, Mask]:
    """Cuts each big M of the added inequalities down to what the variables' ranges call for.
    Also tells which rows that has changed."""
    matrix = compiled.matrix
    changed = np.zeros_like(added)
    one_sided = np.isinf(matrix.row_lower) != np.isinf(matrix.row_upper)
    large = np.bincount(matrix.row, trust.terms(matrix) > trust.PRESOLVE_LIMIT, len(added)) > 0
    rows = np.flatnonzero(added & one_sided & large)
    if not (len(rows) and matrix.integer[: len(model.x)].all()):
        return matrix, changed
    choices = _Choices(compiled, model)
    built = own_units.built_columns(matrix, added)
    columns = np.split(matrix.column, matrix.row_start[1:-1])
    values = np.split(matrix.value, matrix.row_start[1:-1])
    lower = matrix.row_lower.copy()
    upper = matrix.row_upper.copy()
    for row in rows:
        sign, side = (1, upper) if np.isfinite(upper[row]) else (-1, lower)
        of_built = values[row][built[columns[row]]]
        step = own_units.step_or_least(of_built if of_built.any() else values[row])
        size = np.abs(values[row]).max()
        is_exact = size < 2**50 and not (values[row] % 1).any()
        noise = 0 if is_exact else size * 2.0**-50  # what the big M may leave in the new row
        if noise > STEP_NOISE * step:
            continue
        clipped = choices.clip(columns[row], sign * values[row], sign * side[row], step)
        if clipped is not None:
            columns[row], new_values, most = clipped
            values[row] = sign * new_values
            side[row] = sign * (most + noise)
            changed[row] = True
    matrix = replace(
        matrix,
        row_lower=lower,
        row_upper=upper,
        row_start=np.cumsum([0, *map(len, columns)]).astype(np.int32),
        column=np.concatenate(columns).astype(np.int32),
        value=np.concatenate(values),
    )
    return matrix, changed


def blame(compiled: Compiled, added: Mask) -> str:
    """A note that names the user's rows or objective, if they alone cost the solver's proofs."""
    matrix = compiled.matrix
    rows = np.unique(matrix.row[trust.doubtful_entries(matrix)])
    if not added[rows].all():
        return ""
    if len(rows):
        names = ", ".join(compiled.constraints[row].name for row in rows[:_NAMED])
        if len(rows) > _NAMED:
            names += f" and {counted(len(rows) - _NAMED, 'other')}"
        noun = "constraint" if len(rows) == 1 else "constraints"
        place = f"the added {noun} {names}"
        cure = "Use a smaller big M, or give your variables tight bounds."
    elif matrix.own_objective and not trust.trusted(matrix):
        place = "your objective"
        cure = "Round its coefficients, or bring them closer together."
    else:
        return ""
    return (
        f"The numbers in {place} span too wide a range for a solver's tolerances, so its proofs"
        f" are not used; the bound is the LP's, checked. {cure}"
    )


class _Choices:
    """The binaries x, of which each job has exactly one at 1, and the delays that go with them."""

    def __init__(self, compiled: Compiled, model: Model) -> None:
        self.matrix = compiled.matrix
        self.job = np.array([key[0] for key in model.x], dtype=int)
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
        matrix = self.matrix
        owner = self.owner[columns]
        free = owner < 0
        placing = columns < len(self.job)
        delay = ~free & ~placing
        corner = np.where(values > 0, matrix.upper[columns], matrix.lower[columns])
        integer = matrix.integer[columns]
        inwards = np.where(values > 0, np.floor(corner + 1e-9), np.ceil(corner - 1e-9))
        corner = np.where(integer, inwards, corner)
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
