"""The Lagrange multipliers, and the reduced costs that they give the jobs.

We relax two constraints. The *assignment* multiplier λ of a job type prices running it as often as
it exists. The *capacity* multipliers price machine time: R(t) is the price of the time from 0 to t.
A job that completes at t then has the *reduced cost*

    cost·(H − t) + R(t) − R(t − duration) − λ.

A schedule runs each job once and fills the time from 0 to H. So whatever the multipliers, its
waiting is the sum of its jobs' reduced costs plus ``constant``.

A precedence of job a before job b is priced by a function M of time that never falls. Job a pays
M(its completion), and job b earns M(its start). A schedule that keeps the precedence earns at least
what it pays, so that sum is then at most its waiting.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import Floats, helper, kernel
from invmip._search.runtime.simd import LANES
from invmip._search.sequence.model.presolve import JobTypes

MOST_ARCS = 20_000_000
"""No relaxation has more, so no path is longer."""


class Multipliers(NamedTuple):
    tick: int  # time is cut into cells of this length, and R is linear within each
    assignment: Floats  # by job type
    capacity: Floats  # R at the start of each cell, and at the end of the last
    order: Floats = np.empty((0, 0))  # M, by cell, for the first so many precedences


def cell_count(types: JobTypes, tick: int) -> int:
    """The number of cells of length ``tick`` that cover the times from 0 to H."""
    return types.horizon // tick + 1


def zero_multipliers(types: JobTypes, tick: int | None = None) -> Multipliers:
    tick = tick or types.horizon
    return Multipliers(tick, np.zeros(len(types.cost)), np.zeros(cell_count(types, tick) + 1))


def regridded(types: JobTypes, multipliers: Multipliers, tick: int) -> Multipliers:
    """The multipliers on cells of another length, by interpolation."""
    if tick == multipliers.tick:
        return multipliers
    knots = np.arange(cell_count(types, tick) + 1) * (tick / multipliers.tick)
    capacity = np.interp(knots, np.arange(len(multipliers.capacity)), multipliers.capacity)
    order = order_at(multipliers, knots * multipliers.tick + tick // 2)
    return Multipliers(tick, multipliers.assignment, capacity, order)


def order_at(multipliers: Multipliers, times: Floats) -> Floats:
    """M by precedence, at each of these times."""
    if not len(multipliers.order):
        return multipliers.order
    cells = (times // multipliers.tick).astype(np.int64)
    return multipliers.order.take(cells, axis=1, mode="clip")


def constant(types: JobTypes, multipliers: Multipliers) -> float:
    """The part of the Lagrangian bound that no path changes: Σλ − R(H)."""
    tick, assignment, capacity, _ = multipliers
    cell, part = divmod(types.horizon, tick)
    before, after = capacity[cell : cell + 2].tolist()
    return float(assignment @ types.copies) - before - (after - before) * part / tick


def noise(types: JobTypes, multipliers: Multipliers, temperature: float = 0.0) -> float:
    """An upper limit on the floating-point error of a bound, or of a bound on part of a schedule.

    A bound takes a few operations for each job. Each errs by at most 2⁻⁵³ of its result, which is
    no larger than the reduced cost of the longest path. A plain minimum adds no error. A soft one
    takes off about the temperature times the logarithm of its choices, even where all costs are 0.
    """
    _, assignment, capacity, order = multipliers
    terms = abs(types.cost) * float(types.horizon) + abs(assignment) + 2 * abs(capacity).max()
    if len(order):
        terms += (len(order) + 2) * abs(order).max(axis=1).sum()
    jobs = int(types.copies.sum())
    longest = jobs + min(MOST_ARCS, float(types.supply.sum(dtype=float) / types.quantity.min()))
    return (float(terms.max()) + 64 * temperature + 1) * longest * (jobs + 8) * 2.0**-50


@helper
def capacity_until(multipliers: Multipliers, time: int) -> float:
    """R(time), the price of the machine from 0 to this time."""
    tick = multipliers.tick
    capacity = multipliers.capacity
    if tick == 1:
        return capacity[time]
    cell = time // tick
    return capacity[cell] + (capacity[cell + 1] - capacity[cell]) * ((time - cell * tick) / tick)


@kernel
def fill_reduced_costs(types: JobTypes, multipliers: Multipliers, table: Floats) -> None:
    """Writes, for each job type and cell, at most the least reduced cost of completing there.

    Within a cell the reduced cost is linear but for one bend, where the job's start crosses into
    the next cell. So it is least there or at an end.
    """
    tick = multipliers.tick
    capacity = multipliers.capacity
    cells = len(multipliers.capacity) - 1
    for job_type in range(len(types.cost)):
        cost = float(types.cost[job_type])
        assignment = multipliers.assignment[job_type]
        shift = types.duration[job_type] // tick
        bend = types.duration[job_type] % tick
        row = table[LANES + job_type * cells + shift :]
        now = capacity[shift:]
        left = float(types.horizon - shift * tick)
        if tick == 1:
            for cell in range(cells - shift):
                row[cell] = cost * (left - cell) + now[cell] - capacity[cell] - assignment
            continue
        for cell in range(cells - shift):
            slope = (now[cell + 1] - now[cell]) / tick - cost
            early = slope - (capacity[cell] - capacity[max(cell - 1, 0)]) / tick
            late = slope - (capacity[cell + 1] - capacity[cell]) / tick
            at_start = cost * (left - cell * tick) + now[cell]
            at_bend = at_start + slope * bend - capacity[cell] - assignment
            row[cell] = at_bend + min(0.0, -early * bend, late * (tick - 1 - bend))
    for pair in range(len(multipliers.order)):
        first, second = types.precedences[pair, 0], types.precedences[pair, 1]
        shift = types.duration[second] // tick  # rounded down, so it earns no less than is due
        for cell in range(types.duration[first] // tick, cells):
            table[LANES + first * cells + cell] += multipliers.order[pair, cell]
        for cell in range(shift, cells):
            table[LANES + second * cells + cell] -= multipliers.order[pair, cell - shift]


@kernel
def fill_subgradient(types: JobTypes, tick: int, picks: Ints, count: int, excess: Floats) -> None:
    """Writes a subgradient: the jobs missing of each type, then the time overbooked in each cell.

    ``picks`` holds the type and the completion of each job of a relaxed solution.
    """
    load = excess[len(types.cost) :]
    for job_type in range(len(types.cost)):
        excess[job_type] = types.copies[job_type]
    for cell in range(len(load)):
        load[cell] = -min(tick, types.horizon - cell * tick) / tick
    for pick in range(count):
        job_type = picks[pick, 0]
        end = picks[pick, 1]
        start = max(0, end - types.duration[job_type])
        excess[job_type] -= 1
        for cell in range(start // tick, end // tick + 1):
            load[cell] += (min(end, (cell + 1) * tick) - max(start, cell * tick)) / tick
