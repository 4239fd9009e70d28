"""The tasks that raise the bound of a plant."""

import math
from collections.abc import Callable

from invmip._search.plant.bounds.dual import Dual
from invmip._search.plant.bounds.relaxation import Relaxation, Tables
from invmip._search.plant.exact.beam import beam_search, bytes_a_width
from invmip._search.plant.exact.levels import capacity_levels
from invmip._search.plant.exact.subgradient import optimise
from invmip._search.plant.state import PlantState
from invmip._search.runtime.scheduler import BLOCKED, SECOND, Task, Work
from invmip._search.shared.momentum import Steps

# The first round's number of steps, and their reach as a multiple of the gap.
_ALIKE_JOBS = (150, 2.0)
_UNLIKE_JOBS = (80, 1.0)
_REGAIN = 6.0  # the reach of a later round, as a multiple of the gap that is left
_FALL = 5.0  # a round's last step is its first, times this and divided by the number of steps
_ALL_SHARE = 0.97  # of the time that is left, after which any round has ended
_LAST_SHARE = 0.9  # of the time that is left, for the last round

_TOO_COSTLY = (
    "The search has tried every schedule, but its costs have too many digits to be compared"
    " exactly, so the bound stays just below the value. Coarser units allow a proof."
)


def raise_multipliers(state: PlantState, build: Callable[[PlantState], Dual | None]) -> Task:
    """Rounds of subgradient steps. Each is longer than the last, until one gains next to nothing
    or takes nearly all the time that is left."""
    run = state.run
    try:
        if (dual := build(state)) is None:
            return
        bound = yield from optimise(state, dual, Steps(0, 0, 1))
        if bound > state.cutoff or not state.settings.uses("prices"):
            return
        # Unlike jobs need their assignment multipliers first, which long steps would upset.
        number, first_reach = _ALIKE_JOBS if run.problem.equal_lots else _UNLIKE_JOBS
        if run.problem.equal_lots and isinstance(dual, Relaxation) and not dual.decomposes:
            state.multipliers = yield from capacity_levels(state, dual)
            bound = yield from optimise(state, dual, Steps(0, 0, 1))
        first_bound = bound
        a_step = dual.work / SECOND
        while bound <= state.cutoff:
            left = run.remaining
            if (affordable := _LAST_SHARE * left / a_step) < 3 * number:
                number = max(int(affordable), 10)
            gap = _gap(state, bound)
            before = bound
            reach = min(first_reach * _gap(state, first_bound), _REGAIN * gap)
            steps = Steps(number, reach, min(_FALL / number, 0.1))
            bound = yield from optimise(state, dual, steps, max(_ALL_SHARE * left, 0.0))
            if bound - before < gap / 200 and number > 1000:
                return
            if left < math.inf:
                a_step = max(left - run.remaining, 1e-6) / number
            number *= 2
    finally:
        state.converged = True


def _gap(state: PlantState, bound: float) -> float:
    """Without a schedule, a guess."""
    gap = state.cutoff + 1 - bound
    if state.run.value is not None:
        return gap
    guess = 3 * state.presolved.ceiling / state.run.problem.jobs
    return min(gap, guess)


def widen_beams(state: PlantState) -> Task:
    """Ever wider beams, each with the best multipliers so far, until memory is short."""
    while state.multipliers is None and not state.converged:
        yield BLOCKED
    if (relaxation := state.relaxation()) is None:
        return
    widest = widest_beam(state, relaxation)
    width = max(4, 2000 // state.run.problem.jobs) if state.settings.uses("width") else 1
    while True:
        assert state.multipliers is not None
        relaxation.sweep(state.multipliers)
        yield relaxation.work
        done = yield from run_beam(state, relaxation, relaxation.tables(), min(width, widest))
        if done and state.presolved.noise:
            state.run.give_up(_TOO_COSTLY)
        if done or (width >= widest and state.converged):
            return
        width *= 2


def widest_beam(state: PlantState, relaxation: Relaxation) -> int:
    room = state.settings.memory - 16 * relaxation.graph.entries
    return max(1, int(room // bytes_a_width(state.shop)))


def run_beam(
    state: PlantState, relaxation: Relaxation, tables: Tables, width: int, lean: float = 0.0
) -> Work[bool]:
    """Runs a beam, reports what it finds and proves, and gives whether it dropped nothing."""
    margin = 0.0 if state.settings.uses("merging") else math.inf
    lists, cost, dropped = yield from beam_search(
        state.shop,
        relaxation.graph,
        tables,
        width,
        state.cutoff + tables.noise,
        state.run.counts,
        lean=lean,
        margin=margin,
    )
    if lists:
        state.offer(*lists[0])
    if not lean or dropped == math.inf:
        # The list's own cost matters only where the kernels take it for less than it is.
        state.prove(min(dropped - tables.noise, cost))
    return dropped == math.inf
