"""Solves the *root*: the first relaxation, before any node of its diagram is split."""

import math

import numpy as np

from invmip._search.runtime.scheduler import SECOND, Task, Work
from invmip._search.sequence.dp.directed import DirectedBeam
from invmip._search.sequence.exact.long import first_bound, is_long
from invmip._search.sequence.lagrangian.diagram import first_diagram, split_restricted
from invmip._search.sequence.lagrangian.multipliers import MOST_ARCS, regridded, zero_multipliers
from invmip._search.sequence.lagrangian.overlap import OverlapRelaxation
from invmip._search.sequence.lagrangian.relaxation import BYTES_AN_ARC, Relaxation
from invmip._search.sequence.lagrangian.subgradient import SPANS, Dual, optimise
from invmip._search.sequence.state import SearchState
from invmip._search.shared.momentum import Steps

_DIAGRAM_ARCS = 2_000_000
_ARCS_A_JOB = 4000  # a small instance is done sooner with rounded quantities
_CELLS = 128
_FAR_WEAKER = 0.8

# The rounds of subgradient optimisation, each with its reach as a share of the gap.
_ROUNDS = Steps(80, 0.3, 0.05), Steps(200, 1, 0.008), Steps(200, 0.5, 0.008)


def solve_root(state: SearchState) -> Task:
    """Leaves in the state good multipliers, a pruned diagram and, mostly, a good schedule."""
    try:
        state.run.activity = "bounding"
        if is_long(state):
            yield from first_bound(state)
        state.relaxation = yield from _relax(state)
    finally:
        state.run.activity = "searching"
        state.root_solved = True


def bound_by_overlap(state: SearchState, steps: int, share: float = 1) -> Task:
    """Takes subgradient steps on a coarse overlap relaxation, which reach for ``share`` of the gap.
    It does nothing if that takes too much work or memory."""
    types = state.types
    memory = state.settings.memory
    if not state.settings.uses("lots"):
        return
    arcs = int(min(_ARCS_A_JOB * state.jobs, MOST_ARCS, memory / 20))
    overlap = OverlapRelaxation(types, -(-types.horizon // _CELLS), arcs)
    if overlap.work > SECOND // 2 or 8 * (overlap.entries + SPANS * len(types.cost)) > memory:
        return
    # As if every job waited for a few others, unless a schedule shows that the gap is less.
    reach = max(1, min(state.upper_bound / state.jobs * 0.1, state.cutoff + 1 - state.bound))
    plan = Steps(min(steps, 20 * SECOND // overlap.work), share * reach, 0.05)
    start = state.multipliers or zero_multipliers(state.types, overlap.tick)
    dual = yield from optimise(overlap, start, plan, state, state.upper_bound)
    state.multipliers = dual.multipliers


def diagram_room(state: SearchState) -> int:
    """The arcs that a first diagram may have; 0 if they are too few for any."""
    types = state.types
    room = state.settings.memory / BYTES_AN_ARC / 1.5
    arcs = int(min(_DIAGRAM_ARCS, _ARCS_A_JOB * state.jobs, room))
    # A product needs at least a node for each of its jobs.
    return arcs if int(np.diff(types.first_type)[types.product] @ types.copies) <= arcs else 0


def first_relaxation(state: SearchState) -> Work[Relaxation | None]:
    """Builds the diagram. Returns None if it has no room, or shows that there is no schedule."""
    types = state.types
    arcs = diagram_room(state)
    if not arcs:
        return None
    diagram = first_diagram(types, arcs)
    if diagram is not None and len(types.windows) and state.settings.uses("splits"):
        diagram = split_restricted(types, diagram, arcs)
    if diagram is None:
        state.prove(math.inf, state.upper_bound)
        return None
    yield 60 * len(diagram.job_type) + 100_000 * len(types.supply)
    dual = Dual(state.multipliers or zero_multipliers(types))
    return Relaxation(state, diagram, state.upper_bound, dual)


def _rivals_overlap(state: SearchState, relaxation: Relaxation) -> Work[bool]:
    """Whether the diagram promises a better bound than the overlap relaxation's. Where its sweeps
    are too dear to optimise, it must have one already."""
    paths = relaxation.paths()
    total = state.presolved.total
    bound = paths.sweep(regridded(state.types, relaxation.dual.multipliers, paths.tick))[0]
    yield paths.work
    share = 1 if paths.work > SECOND / 10 else _FAR_WEAKER
    return bound == math.inf or total(math.floor(bound)) >= share * total(state.bound)


def _relax(state: SearchState) -> Work[Relaxation | None]:
    """Takes turns at a beam, fixing and subgradient steps. Returns None if that ends the search, or
    if a diagram has no room or no use."""
    relaxation = yield from first_relaxation(state)
    if relaxation is None:
        return None
    if is_long(state) and not (yield from _rivals_overlap(state, relaxation)):
        return None
    if relaxation.paths().work > SECOND / 5:  # too dear to optimise, or to prune with a wide gap
        return relaxation
    for number, steps in enumerate(_ROUNDS):
        beam = DirectedBeam(relaxation, from_front=bool(number % 2))
        yield beam.work
        if (yield from beam.search(state.first_width(200) * (number + 1))):
            return None
        del beam
        relaxation = yield from relaxation.narrowed(state.cutoff)
        if relaxation is None:
            return None
        gap = min(relaxation.limit + 1 - relaxation.dual.bound, state.upper_bound / state.jobs)
        steps = steps._replace(reach=steps.reach * max(1, gap))
        relaxation = yield from relaxation.optimised(relaxation.paths(), steps)
        state.multipliers = relaxation.dual.multipliers
        state.relaxation = relaxation
    return (yield from relaxation.narrowed(state.cutoff))
