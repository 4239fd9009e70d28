"""The task that looks for better schedules, by guided beams and local search."""

import math

import numpy as np

from invmip._search.runtime.scheduler import BLOCKED, STATE, Task, Work
from invmip._search.sequence.dp.beam import Guide
from invmip._search.sequence.dp.directed import DirectedBeam
from invmip._search.sequence.dp.guides import typical
from invmip._search.sequence.primal.local_search import descend
from invmip._search.sequence.state import SearchState
from invmip._search.shared.momentum import Steps

_STEPS = 50
_BEAMS = 2  # from each end, before the multipliers change and the width grows


def polish(state: SearchState) -> Task:
    """Improves the incumbent by local search."""
    sequence = state.sequence()
    if sequence is None or not state.settings.uses("heuristics"):
        return
    unreported = 0
    for work in descend(state.types, sequence):
        unreported += work
        if unreported > 2000 * state.jobs:
            state.run.offer(state.presolved.order(sequence))
            unreported = 0
        yield work
    state.offer(sequence)
    state.polished = state.cutoff


def improve(state: SearchState, rng: np.random.Generator) -> Task:
    """Gets more work while it keeps finding schedules, or while no proof is in sight."""
    spent = 0
    last_gain = 0
    cutoff = state.cutoff
    for work in _improve(state, rng):
        spent += work
        if state.cutoff < cutoff:
            last_gain = spent
            cutoff = state.cutoff
        if state.far_from_proof:
            yield -(-work // 4)
        elif spent < 3 * last_gain:
            yield -(-work // 2)
        else:
            yield 3 * work


def _improve(state: SearchState, rng: np.random.Generator) -> Task:
    """Runs ever wider guided beams, while memory allows."""
    yield from polish(state)
    width = float(state.first_width(200))
    while state.settings.uses("heuristics") and (yield from _beams(state, rng, width)):
        width *= 1.3


def _beams(state: SearchState, rng: np.random.Generator, width: float) -> Work[bool]:
    """Runs guided beams from both ends, and returns whether there is room for wider ones."""
    while state.relaxation is None and not state.root_solved:
        yield BLOCKED
    if (base := state.relaxation) is None:
        return False
    gap = max(1, min(state.cutoff + 1 - base.dual.bound, state.upper_bound / state.jobs))
    temperature = gap / state.jobs * rng.choice([0, 0.6, 0.9, 1.2])
    if not state.settings.uses("soft-minima"):
        temperature = 0.0
    # No single job of a good schedule is likely to lose half of the gap.
    core = math.ceil(max(base.dual.bound, state.bound) + gap / 2)
    relaxation = base
    if base.paths().tick == 1:
        relaxation = (yield from base.narrowed(core)) or base
    paths = relaxation.paths(temperature)
    if temperature and paths.work * _STEPS < 2 * _BEAMS * width * state.jobs * STATE:
        relaxation = yield from relaxation.optimised(paths, Steps(_STEPS, 0.3 * gap, 0.05))
    else:
        temperature = 0.0
    del paths
    for from_front in (False, True):
        beam = DirectedBeam(relaxation, from_front, temperature)
        yield beam.work
        for _ in range(_BEAMS):
            if not len(base.dual.visits) and state.relaxation is not base:
                break  # far better multipliers have come in
            guide = _guide(beam, rng, gap / state.jobs)
            yield from beam.search(
                int(width), guide, leeway=max(0, state.cutoff - relaxation.limit)
            )
            if state.cutoff < state.polished:
                yield from polish(state)
        widest = beam.widest
        del beam
    return width <= 4 * widest


def _guide(beam: DirectedBeam, rng: np.random.Generator, loss: float) -> Guide | None:
    """A guide with random weights. A job out of place is charged about ``loss``, which is what a
    good schedule loses against the bound for each job."""
    incumbent = beam.relaxation.incumbent
    weight = loss * rng.uniform(0.3, 1.7, len(incumbent.types.cost))
    weight *= np.exp(rng.uniform(-0.7, 1.2))
    return typical(beam, weight)
