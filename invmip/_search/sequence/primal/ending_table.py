"""The table by which ``ending`` ranks its states.

It is that of ``paths``, but only over the *window* of time that the last jobs of a pool fill. The
overlap relaxation prices everything before the window. So the table is small however long the pool
is. Its numbers are those of the rounded copy, so it bounds nothing.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import Floats, kernel
from invmip._search.runtime.scheduler import SECOND
from invmip._search.sequence.lagrangian.multipliers import Multipliers
from invmip._search.sequence.lagrangian.overlap import OverlapRelaxation
from invmip._search.sequence.model.presolve import JobTypes
from invmip._search.sequence.model.rounding import MEAN_COST
from invmip._search.sequence.model.time_windows import deadline, release

_CELLS_A_JOB = 4
_FEWEST_CELLS = 8
_SPARE_CELLS = 4  # before the window's start
_BAND = 2.5  # mean lots by which a supply may fall below the mean path's at the window's start
_NEVER = 1e10  # in units of holding a mean job for a mean duration


class EndingTable(NamedTuple):
    """It has a row for each product and level of supply. Cells count back from the pool's end."""

    cell_length: float
    never: float  # the cost of what cannot be done; finite, so that it can be interpolated
    lowest: Ints  # by product: the least level that has a row
    first_row: Ints  # by product, with one more entry for the end
    before: Floats  # by product and level: the least reduced cost of reaching it before the window
    costs: Floats  # by job type and cell: the reduced cost of completing there
    values: Floats  # by row and cell: the least reduced cost of being at that level by then


def ending_table(
    types: JobTypes, multipliers: Multipliers, opening: int, usual: Floats, memory: float
) -> EndingTable:
    """The table for the window from ``opening`` on.

    ``usual`` has, by job type, the jobs that the mean path has done by then.
    """
    never = _NEVER * MEAN_COST * types.horizon / float(types.copies.sum())
    before = np.minimum(_costs_before(types, multipliers, opening), never)
    lowest = _lowest_levels(types, opening, usual)
    first_row = np.append(0, np.cumsum(types.supply + 1 - lowest))
    rows = first_row[-1]
    cell_length = _cell_length(types, opening, rows, memory)
    cells = int((types.horizon - opening) / cell_length) + _SPARE_CELLS
    table = EndingTable(
        cell_length=cell_length,
        never=never,
        lowest=lowest,
        first_row=first_row,
        before=before,
        costs=_reduced_costs(types, multipliers, cell_length, cells, never),
        values=np.empty((rows, cells)),
    )
    _fill(types, table)
    return table


def _costs_before(types: JobTypes, multipliers: Multipliers, opening: int) -> Floats:
    """By product and level, the least reduced cost of getting there by ``opening``."""
    earlier = types._replace(horizon=opening, due=np.minimum(types.due, opening))
    # These jobs also wait through the whole window, which the earlier horizon leaves out.
    assignment = multipliers.assignment - types.cost * float(types.horizon - opening)
    shifted = Multipliers(multipliers.tick, assignment, multipliers.capacity)
    return OverlapRelaxation(earlier, multipliers.tick, None).reaches(shifted)


def _lowest_levels(types: JobTypes, opening: int, usual: Floats) -> Ints:
    """By product, a level somewhat below the mean path's, but enough for the earlier demands."""
    firsts = types.first_type[:-1]
    mean_lot = types.supply / np.add.reduceat(types.copies, firsts)
    usual_level = np.add.reduceat(usual * types.quantity, firsts)
    lowest = (usual_level - _BAND * mean_lot).astype(np.int64)
    for product in range(len(lowest)):
        steps = types.steps_of(product)
        needed = types.needed[steps][types.due[steps] < opening].max(initial=0)
        lowest[product] = max(lowest[product], needed)
    return lowest


def _cell_length(types: JobTypes, opening: int, rows: int, memory: float) -> float:
    """A fraction of the mean duration, or more where memory or work call for fewer cells."""
    entries_in_time = 2 * SECOND * len(types.supply) / len(types.cost)
    entries = min(memory / 8, entries_in_time)
    most_cells = max(_FEWEST_CELLS, entries / (rows + 4 * len(types.cost)))
    wanted = round(types.horizon / types.copies.sum() / _CELLS_A_JOB)
    affordable = (types.horizon - opening) // most_cells + 1
    return float(max(1, wanted, affordable))


def _reduced_costs(
    types: JobTypes, multipliers: Multipliers, cell_length: float, cells: int, never: float
) -> Floats:
    """By job type and cell, the reduced cost of completing there."""
    capacity = multipliers.capacity
    knots = np.arange(len(capacity)) * multipliers.tick
    completions = types.horizon - cell_length * np.arange(cells)
    starts = completions - types.duration[:, None]
    costs = np.interp(completions, knots, capacity) - np.interp(starts, knots, capacity)
    costs += np.outer(types.cost, types.horizon - completions) - multipliers.assignment[:, None]
    costs[starts < -2 * cell_length] = never
    return costs


@kernel
def _fill(types: JobTypes, table: EndingTable) -> None:
    """Fills the table level by level: each passes its costs on to those that a job leads to."""
    values = table.values
    cells = values.shape[1]
    for product in range(len(types.supply)):
        lowest = table.lowest[product]
        top = types.supply[product]
        base = table.first_row[product] - lowest  # a level's row is this plus the level
        for level in range(lowest, top + 1):
            for cell in range(cells):
                values[base + level, cell] = table.before[product, level]
        for level in range(lowest, top + 1):
            # A product may pause, so what is reached by one moment is reached by each later one.
            row = values[base + level]
            best = table.never
            for cell in range(cells - 1, -1, -1):
                best = row[cell] if row[cell] < best else best
                row[cell] = best
            if best > table.never / 2:
                continue
            # Cells count backwards, so the deadline is the first cell and the release the last.
            first = int((types.horizon - deadline(types, product, level)) / table.cell_length + 0.5)
            for job_type in range(types.first_type[product], types.first_type[product + 1]):
                after = level + types.quantity[job_type]
                if after > top:
                    break  # job types are in order of quantity
                duration = int(types.duration[job_type] / table.cell_length + 0.5)
                earliest = release(types, product, after)
                end = int((types.horizon - earliest) / table.cell_length + 1.5)
                end = max(first, min(end, cells - duration))
                at_completion = values[base + after, first:end]
                at_start = row[first + duration :]
                costs = table.costs[job_type, first:]
                for cell in range(len(at_completion)):
                    old = at_completion[cell]
                    new = at_start[cell] + costs[cell]
                    at_completion[cell] = new if new < old else old
