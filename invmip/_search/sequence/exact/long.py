"""Bounds a long schedule by the overlap relaxation, from the prices of the fluid model."""

import numpy as np

from invmip._search.runtime.scheduler import SECOND, Task, Work
from invmip._search.sequence.lagrangian.fluid import Fluid, solve_fluid
from invmip._search.sequence.lagrangian.multipliers import Multipliers, regridded, zero_multipliers
from invmip._search.sequence.lagrangian.overlap import OverlapRelaxation
from invmip._search.sequence.lagrangian.subgradient import SPANS, optimise
from invmip._search.sequence.model.rounding import MEAN_COST, RoundedCopy
from invmip._search.sequence.state import SearchState
from invmip._search.shared.momentum import Steps

LONG = 150  # jobs
_ARCS = 250_000_000  # rounded quantities cost much of the bound, so this spares no expense
_MOST_LEVELS = 10_000_000  # of all products; with few lot sizes, these take most of a sweep
_HULL_WORK = 3_000_000  # cells times distinct durations, at most
_PROMISING = 0.85  # the share of the best bound that a coarse one must reach to be refined
_LEVELS = 100  # to a mean lot, in the estimate
_COARSE_ARCS = 4_000_000
# Rounds of subgradient optimisation: cells for each job, steps, and their reach.
_COARSE_ROUNDS = (0.1, 120, 0.3), (0.5, 150, 0.1)
_ROUNDS = (6, 500, 0.015), (10, 1000, 0.008), (10, 2500, 0.005)


def is_long(state: SearchState) -> bool:
    """Whether the overlap relaxation and dives take part. Else the diagram is quick enough."""
    return state.jobs >= LONG and state.upper_bound > 0 and state.settings.uses("lots")


def first_bound(state: SearchState) -> Task:
    """Leaves the fluid model's solution and good multipliers in the state.

    Where much stock is built far ahead, the fluid model's prices are far off, and only long steps
    on a coarse grid get away from them. Elsewhere such steps do harm, so they are a second try.
    """
    state.fluid = fluid = yield from solve_fluid(state)
    if (overlap := _relaxation(state, 3)) is None:
        return
    state.multipliers = fluid.multipliers(state.types, overlap.tick)
    first = yield from _refined(state, fluid, overlap, 0.04)
    kept = state.multipliers
    total = state.presolved.total
    second = 0.0
    for cells, steps, reach in _COARSE_ROUNDS:
        if (coarse := _relaxation(state, cells, _COARSE_ARCS)) is not None:
            second = yield from _optimise(state, coarse, Steps(steps, reach, 0.05), 0.5)
    if np.isfinite([first, second]).all() and total(int(second)) > _PROMISING * total(int(first)):
        second = yield from _refined(state, fluid, overlap, 0.02)
    if second <= first:
        state.multipliers = kept


def _refined(
    state: SearchState, fluid: Fluid, overlap: OverlapRelaxation, reach: float
) -> Work[float]:
    """Optimises the state's multipliers, on a rounded copy first if that pays. Gives the bound."""
    if estimated := (yield from _estimated(state, fluid, overlap)):
        state.multipliers = estimated
        reach = 0.006
    seconds = 3 if estimated else 8
    return (yield from _optimise(state, overlap, Steps(300, reach, 0.05), seconds))


def better_bounds(state: SearchState) -> Task:
    """Goes on with finer cells and shorter steps, where the diagram is of no use."""
    for cells, steps, reach in _ROUNDS:
        if (overlap := _relaxation(state, cells)) is not None:
            yield from _optimise(state, overlap, Steps(steps, reach, 0.05), steps / 35)


def _relaxation(state: SearchState, cells: float, arcs: int = _ARCS) -> OverlapRelaxation | None:
    """The finest relaxation that work and memory allow, with up to this many cells for each job."""
    types = state.types
    memory = state.settings.memory
    if not state.settings.uses("lots"):
        return None
    cells = min(int(cells * state.jobs), _HULL_WORK // len(np.unique(types.duration)) + 1)
    arcs = int(min(arcs, memory))
    for _ in range(6):
        if state.run.over:  # with thousands of products, each try takes long
            break
        overlap = OverlapRelaxation(types, -(-types.horizon // cells), arcs)
        is_quick = overlap.work <= SECOND // 2 and overlap.levels <= _MOST_LEVELS
        if is_quick and 8 * (overlap.entries + SPANS * len(types.cost)) <= memory:
            return overlap
        arcs //= 4
    return None


def _optimise(
    state: SearchState, overlap: OverlapRelaxation, steps: Steps, seconds: float
) -> Work[float]:
    """Takes the steps, or as many as fit into these seconds of work. Their reach is in units of
    holding a mean job for a mean duration, for each job. Gives the bound."""
    start = state.multipliers or zero_multipliers(state.types, overlap.tick)
    reach = min(steps.reach * state.upper_bound / state.jobs, state.cutoff + 1 - state.bound)
    number = min(steps.number, int(seconds * SECOND / overlap.work))
    steps = Steps(number, max(1, reach), steps.fall)
    dual = yield from optimise(overlap, start, steps, state, state.upper_bound)
    state.multipliers = dual.multipliers
    return dual.bound


def _estimated(
    state: SearchState, fluid: Fluid, overlap: OverlapRelaxation
) -> Work[Multipliers | None]:
    """Multipliers from a rounded copy; None unless its sweeps are far quicker."""
    types = state.types
    copy = RoundedCopy(state.types, _LEVELS)
    pool = copy.pool(fluid.sequence, 0)
    estimate = OverlapRelaxation(pool.rounded, overlap.tick, None)
    yield 600_000 * len(types.supply) + 1000 * state.jobs
    if 4 * estimate.work > overlap.work or 8 * estimate.entries > state.settings.memory / 2:
        return None
    assert state.multipliers is not None
    worth = state.upper_bound / types.horizon / state.jobs / MEAN_COST
    tick, assignment, capacity, _ = regridded(types, state.multipliers, overlap.tick)
    assignment = assignment / worth
    start = Multipliers(tick, assignment[pool.job_type], capacity / worth)
    steps = Steps(min(500, 4 * SECOND // estimate.work + 1), 0.04 * MEAN_COST * types.horizon, 0.05)
    found = (yield from optimise(estimate, start, steps, state, None)).multipliers
    assignment[pool.job_type] = found.assignment
    return Multipliers(tick, worth * assignment, worth * found.capacity)
