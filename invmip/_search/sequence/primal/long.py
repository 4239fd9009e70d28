"""The tasks that dive: one through the whole schedule, and others through parts of the best one."""

import numpy as np

from invmip._core.lists.construction import first_orders
from invmip._core.objectives import Objective
from invmip._core.run.run import SequenceRun
from invmip._search.runtime.scheduler import BLOCKED, SECOND, Task
from invmip._search.sequence.lagrangian.fluid import solve_fluid
from invmip._search.sequence.primal.diving import MOST_LEVEL, Dive, Effort
from invmip._search.sequence.primal.improving import polish
from invmip._search.sequence.state import SearchState

_MOST_DIVES = 100
_SHORTEST = 100  # jobs in a segment


def dive_whole(state: SearchState, rng: np.random.Generator) -> Task:
    """Runs dives of growing effort. The longer the schedule, the fewer there is time for, so the
    faster it grows."""
    while state.fluid is None:
        if state.root_solved:
            return
        yield BLOCKED
    level = 1.0
    growth = min(4, max(1.3, state.jobs / 450))
    for _ in range(_MOST_DIVES):
        yield from _dive(state, level, rng)
        state.level = level
        level = min(MOST_LEVEL, level * growth)


def dive_segments(state: SearchState, rng: np.random.Generator) -> Task:
    """Rebuilds segments of the incumbent, until that has long been in vain. A dive is weakest at
    the front, which it builds last, so segments often start there."""
    run = state.run
    failures = 0
    while not state.level or run.order is None:
        yield BLOCKED
    while (order := run.order) is not None and failures < 100:
        level = min(MOST_LEVEL, max(state.level, 4) * rng.uniform(0.5, 1.5))
        longest = min(state.jobs, Effort.of(level).pool)
        size = int(_SHORTEST * (longest / _SHORTEST) ** rng.uniform(0.2, 1))
        first = int(np.clip(rng.integers(-size, state.jobs - size // 2), 0, state.jobs - size))
        segment = slice(first, first + size)
        problem = run.problem.part(order, first, first + size)
        part = SearchState(SequenceRun(problem, Objective.TOTAL, counts=run.counts), state.settings)
        before = part.run.offer(np.arange(size))
        failures = failures + 1
        yield 500 * state.jobs + 200_000
        if not part.upper_bound:
            continue
        part.fluid = yield from solve_fluid(part)
        yield from _dive(part, level, rng)
        if part.run.value != before and run.order is not None:
            # Other tasks may have changed the rest meanwhile.
            same = np.array_equal(np.sort(run.order[segment]), np.sort(order[segment]))
            better = (run.order if same else order).copy()
            failures = 0
            better[segment] = order[segment][part.run.order]
            run.offer(better)


def _dive(state: SearchState, level: float, rng: np.random.Generator) -> Task:
    """Runs a dive, and offers its schedule after local search.

    While the incumbent is still a first schedule, or after a dead end, simple rules complete what
    is fixed so far.
    """
    assert state.fluid is not None
    dive = Dive(state, state.fluid, Effort.of(level), rng)
    unreported = 0
    own = SearchState(SequenceRun(state.run.problem, Objective.TOTAL), state.settings)
    for work in dive.finish():
        yield work
        if level == 1:
            unreported += work
        if unreported > SECOND + 20_000 * state.jobs:
            unreported = 0
            yield from _complete(dive, state)
    yield from _complete(dive, own)
    if own.run.order is not None:
        state.run.offer(own.run.order)
        if own.cutoff < state.cutoff + 0.1 * (state.cutoff - state.bound) or level == 1:
            yield from polish(own)
            state.run.offer(own.run.order)


def _complete(dive: Dive, state: SearchState) -> Task:
    """Offers the jobs that a dive has fixed, after first orders of the others."""
    order = state.presolved.order(dive.sequence)
    left = dive.left
    if not left:
        state.run.offer(order)
        return
    for rest in first_orders(state.run.problem.part(order, 0, left)):
        state.run.offer(np.append(order[rest], order[left:]))
        yield 300 * state.jobs
