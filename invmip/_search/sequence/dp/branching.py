"""Branch and bound on a diagram of one graph, with new multipliers for every state.

A beam bounds all its states with the root's multipliers, which do not see that a state is left with
jobs that fit badly together. Here each state optimises them for its own jobs, and fixes edges by
them. That costs a hundred times as much for a state, and pays where the graph is small.

The search is depth first, and places jobs from the end. Each level of its stack has a state, with
the edges that its jobs can still use.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import Floats, helper, kernel
from invmip._search.runtime.scheduler import SECOND, Work
from invmip._search.sequence.dp.beam import blocked, blockers_of
from invmip._search.sequence.dp.selection import HASH, WAITING
from invmip._search.sequence.dp.time_reversal import time_reversed
from invmip._search.sequence.lagrangian.edges import (
    COST,
    HEAD,
    TAIL,
    TYPE,
    Scratch,
    edge_count,
    spread,
    tighten,
)
from invmip._search.sequence.lagrangian.multipliers import Multipliers, noise
from invmip._search.sequence.lagrangian.relaxation import Relaxation
from invmip._search.sequence.model.precedences import kept_pairs
from invmip._search.shared.packing import COUNTS, Packing

BEGIN, END, VERTEX, PLACED = range(4)  # a level's row: its edges, its vertex, the job last placed
_SLICE = SECOND // 400
_MOST_EDGES = 1_000_000
_BYTES_AN_EDGE = 40
_FULL = -2  # in place of a depth
_MOST_REMEMBERED = 2**16


class _Stack(NamedTuple):
    edges: Ints  # those of all levels
    through: Floats  # by edge: the least waiting of the jobs left if they use it
    levels: Ints
    states: Ints  # by level: HASH, WAITING, and the packed counts of the jobs left
    assignment: Floats  # by level
    left: Ints  # by job type, at the deepest level
    seen: Ints  # by hash: the last such state that was searched
    blockers: Ints


def can_branch(relaxation: Relaxation) -> bool:
    """Whether the diagram is one small graph, whose paths keep the stock limits, and whose numbers
    are small enough for floating point."""
    incumbent = relaxation.incumbent
    diagram = relaxation.diagram
    most = min(_MOST_EDGES, incumbent.settings.memory / _BYTES_AN_EDGE / 12)
    small = incumbent.upper_bound < 2**50 and incumbent.types.horizon < 2**31
    fits = diagram.graphs == 1 and diagram.exact and small and edge_count(diagram) <= most
    return fits and incumbent.settings.uses("branching")


def branch(relaxation: Relaxation, from_front: bool) -> Work[None]:
    """Finds the best schedule within the relaxation's limit, or proves that there is none, unless
    memory runs out."""
    incumbent = relaxation.incumbent
    diagram = relaxation.diagram
    multipliers = relaxation.dual.multipliers
    types = incumbent.types
    shift = 0
    settings = incumbent.settings
    from_front &= settings.uses("mirror")
    if from_front:
        types, diagram, multipliers, shift = time_reversed(types, diagram, multipliers)
    edges, last = spread(types, diagram)
    packing = Packing.of(types.copies)
    kinds = len(types.cost)
    levels = incumbent.jobs + 1
    most = float(abs(multipliers.assignment).max() + 4 * abs(types.cost).max() * types.horizon + 1)
    error = noise(types, Multipliers(1, np.full(kinds, most), np.zeros(1)))
    room = min(len(edges) * (levels + 1), int(settings.memory / _BYTES_AN_EDGE / 3))
    rows = min(_MOST_REMEMBERED, 16 * len(edges), settings.memory / 64 / packing.end)
    remembered = 1 << int(rows).bit_length() if settings.uses("merging") else 0
    stack = _Stack(
        edges=np.empty((room, 4), dtype=np.int64),
        through=np.empty(room),
        levels=np.zeros((levels, 4), dtype=np.int64),
        states=np.zeros((levels, packing.end), dtype=np.int64),
        assignment=np.tile(multipliers.assignment, (levels, 1)),
        left=types.copies.copy(),
        seen=np.full((remembered, packing.end), -1),
        blockers=blockers_of(packing, kept_pairs(incumbent.types, settings, from_front)),
    )
    stack.edges[: len(edges)] = edges
    stack.levels[0, END] = len(edges)
    stack.levels[0, VERTEX] = last
    np.add.at(stack.states[0], packing.word, types.copies << packing.shift)
    scratch = Scratch.of(last + 1, kinds, most)
    depth = 0
    fresh = True
    yield 100 * len(edges) + 100_000
    while depth >= 0:
        cutoff = min(relaxation.limit, incumbent.cutoff) - shift + error
        depth, fresh, work = _descend(stack, scratch, packing, depth, fresh, cutoff)
        if depth == incumbent.jobs:
            sequence = stack.levels[1:, PLACED].copy()
            incumbent.offer(sequence if from_front else sequence[::-1])
        yield work + 4000
    if depth != _FULL:
        incumbent.prove(np.inf, relaxation.limit)


@kernel
def _descend(
    stack: _Stack, scratch: Scratch, packing: Packing, depth: int, fresh: bool, cutoff: float
) -> tuple[int, bool, int]:
    """Searches until it has a schedule, or its slice of work is used, or the depth is below 0.

    Returns the depth, whether the state there is still to be bounded, and the work done.
    """
    edges = stack.edges
    levels = stack.levels
    through = stack.through
    left = stack.left
    work = 0
    while depth >= 0 and work < _SLICE:
        level = levels[depth]
        state = stack.states[depth]
        begin = level[BEGIN]
        rest = cutoff - state[WAITING]
        if fresh:
            count, done = tighten(
                edges[begin : level[END]], through[begin:], scratch, stack.assignment[depth], left,
                level[VERTEX], rest,
            )  # fmt: skip
            level[END] = begin + count
            fresh = False
            work = work + done
        edge = level[END] - 1
        best = -1
        end = level[END]
        while edge >= begin and edges[edge, HEAD] == level[VERTEX]:
            if through[edge] <= rest:
                best = edge
                rest = through[edge]
            edge -= 1
        if best < 0:
            left[level[PLACED]] += 1
            depth -= 1
            continue
        through[best] = np.inf
        job_type = edges[best, TYPE]
        tail = edges[best, TAIL]
        if blocked(stack.blockers, state, job_type):
            continue
        child = stack.states[depth + 1]
        for column in range(len(child)):
            child[column] = state[column]
        child[HASH] += packing.key[job_type]
        child[WAITING] += edges[best, COST]
        child[packing.word[job_type]] -= 1 << packing.shift[job_type]
        if len(stack.seen) and _known(stack.seen, child):
            continue
        if 2 * end - begin > len(edges):
            return _FULL, False, work
        left[job_type] -= 1
        for edge in range(begin, level[END]):
            for column in range(4):
                edges[end, column] = edges[edge, column]
            is_usable = (edges[edge, HEAD] <= tail) & (left[edges[edge, TYPE]] > 0)
            end += is_usable  # a branch would be hard to predict
        depth = depth + 1
        fresh = True
        work = work + 2 * (level[END] - begin)
        levels[depth, BEGIN] = level[END]
        levels[depth, END] = end
        levels[depth, VERTEX] = tail
        levels[depth, PLACED] = job_type
        for other in range(len(left)):
            stack.assignment[depth, other] = stack.assignment[depth - 1, other]
        if depth == len(levels) - 1:
            return depth, False, work
    return depth, fresh, work


@helper
def _known(seen: Ints, state: Ints) -> bool:
    """Whether the same jobs have been placed before with no more waiting. All that follows from
    them has then been searched. If not, the state is remembered."""
    old = seen[(state[HASH] >> 20) & (len(seen) - 1)]
    known = old[WAITING] <= state[WAITING]
    for column in range(COUNTS, len(state)):
        known &= old[column] == state[column]
    if not known:
        for column in range(len(state)):
            old[column] = state[column]
    return known
