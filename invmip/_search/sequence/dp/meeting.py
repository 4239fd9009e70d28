"""Beams from both ends, which meet in the middle.

A state's *excess* is what its placed jobs wait more than the tables of the opposite end allow for
them. Here its rank is its bound plus its excess. Both only grow as jobs are placed. And wherever a
schedule is cut in two, the tables cancel out, so its parts' ranks add up to twice its waiting.

A beam keeps its states, and the next one, from the opposite end, looks its candidates up in them.
Take a schedule that the first beam dropped at rank a or more. The second either gets that far and
finds it, or drops it sooner, at rank b or more. So any other schedule waits at least (a + b) / 2.
Most of a rank is excess, so this bound rises nearly twice as fast as that of one beam.
"""

import math
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import Floats, helper, kernel
from invmip._search.runtime.scheduler import Work
from invmip._search.sequence.dp.beam import (
    SLICE,
    TIME,
    Layer,
    Terms,
    admit,
    expand,
    followed,
    marked,
    owed,
)
from invmip._search.sequence.dp.directed import DirectedBeam
from invmip._search.sequence.dp.selection import ARC, HASH, PARENT, SPARE, Pool, move, thin
from invmip._search.sequence.lagrangian.diagram import Diagram
from invmip._search.sequence.lagrangian.multipliers import Multipliers, capacity_until
from invmip._search.sequence.lagrangian.paths import Layout, cheapest
from invmip._search.sequence.lagrangian.relaxation import Relaxation
from invmip._search.sequence.model.presolve import JobTypes
from invmip._search.shared.packing import Packing

_BYTES_A_STATE = 24  # its hash, rank and trail
_BYTES_A_WIDTH = 24 * SPARE + 32  # for matches and the index, beside those of a plain beam


class _Kept(NamedTuple):
    """The states of a beam by layer, from its root on, and the least rank that it dropped."""

    hashes: list[Ints]
    ranks: list[Floats]
    trail: list[Ints]
    dropped: float


class _Opposite(NamedTuple):
    """The tables of the opposite end, and one layer of its states."""

    layout: Layout
    multipliers: Multipliers
    assigned: float  # the assignment multipliers of all jobs
    hashes: Ints  # by state: that of the jobs that it has left
    ranks: Floats
    marks: Ints  # a bit for each hash, and
    slots: Ints  # a hash table of the states


class _Matches(NamedTuple):
    """The candidates that may complete a state of the opposite end to a better schedule."""

    ranks: Floats  # the sum of the two
    moves: Ints  # the parent and the job type


class Meeting:
    """Beams of up to ``widest`` states on one relaxation. Each meets the last opposite one."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        incumbent = relaxation.incumbent
        self._ends = [DirectedBeam(relaxation, from_front) for from_front in (False, True)]
        self._kept = [_at_root(end) for end in self._ends]
        self._noise = 4 * max(end.beam.noise for end in self._ends)
        self.work = sum(end.work for end in self._ends)
        """The work that it took to get ready."""
        room = (incumbent.settings.memory - sum(end.bytes for end in self._ends)) / 2
        each = self._ends[0].beam.bytes_a_width - 8 * incumbent.jobs + _BYTES_A_WIDTH
        self.widest = max(1, int(room // each))
        self._room = int(room / 2 // _BYTES_A_STATE)

    def search(self, from_front: bool, width: int) -> Work[bool]:
        """Runs a beam, reports what it finds and proves, and returns whether it dropped nothing."""
        incumbent = self._relaxation.incumbent
        end = self._ends[from_front]
        least = math.inf
        if max(either.root for either in self._ends) < math.inf:
            self._kept[from_front] = _at_root(end)  # frees the old states first
            self._kept[from_front] = yield from self._layers(from_front, min(width, self.widest))
            least = (sum(kept.dropped for kept in self._kept) + self._ends[1].shift) / 2
        if self._noise >= 2**60:  # wrapped waitings may have misled, so nothing is proven
            least = -math.inf
        incumbent.prove(least - self._noise, self._relaxation.limit)
        return least == math.inf

    def _layers(self, from_front: bool, width: int) -> Work[_Kept]:
        end = self._ends[from_front]
        far = self._kept[not from_front]
        paths = end.beam.paths
        multipliers = end.beam.multipliers
        packing = end.beam.packing
        types = paths.types
        diagram = paths.diagram
        nothing = np.empty(0)
        noise = self._noise
        pool = Pool.of(width, len(types.cost), noise, merges=True)
        layer, spare = end.beam.layers(width)
        matches = _Matches(np.empty(len(pool.rank)), np.empty((len(pool.rank), 2), dtype=np.int64))
        hashes, ranks, trail, _ = _at_root(end)
        here = np.empty(diagram.graphs)
        dropped = math.inf
        room = self._room
        work = 0
        for left in reversed(range(self._relaxation.incumbent.jobs)):
            opposite = self._opposite(from_front, left)
            if room < 8 * pool.width:  # the states so far nearly fill the memory
                pool = pool._replace(width=max(1, room // 8))
                self.widest = min(self.widest, width)
            state = 0
            states = len(ranks[-1])
            size = 0
            while state < states:
                cutoff = self._cutoff() - end.shift + noise
                both = self._most_ranks()
                limit = min(dropped, both - far.dropped)
                first = size
                terms = Terms(cutoff, from_front, nothing, nothing, here, ranks[-1], opposite.marks)
                terms = terms._replace(blockers=end.beam.blockers)
                state, size, done = expand(
                    types, diagram, paths.layout, multipliers, packing, terms, pool,
                    layer, state, states, size, limit + noise,
                )  # fmt: skip
                work += done + (size - first) * (10 + 3 * len(here)) + 8000
                size, count = _sift(
                    types, diagram, multipliers, packing, opposite, pool, layer, matches,
                    first, size, limit, both,
                )  # fmt: skip
                for match in np.argsort(matches.ranks[:count]).tolist():
                    if matches.ranks[match] <= self._most_ranks():
                        parent, job_type = matches.moves[match].tolist()
                        placed = np.append(job_type, followed(trail, parent))
                        self._complete(from_front, placed, opposite.hashes)
                if state == states or size > (SPARE - 1) * pool.width:
                    work += 10 * size
                    size, edge = thin(pool, size, packing, diagram.job_type, layer.rows)
                    dropped = min(dropped, edge)
                if work >= SLICE:
                    yield work
                    work = 0
            if not size:
                break
            trail.append(np.empty((size, 2), dtype=np.int32))
            admit(types, diagram, multipliers, packing, pool, layer, spare, trail[-1])
            hashes.append(pool.entry[:size, HASH].copy())
            ranks.append(pool.rank[:size].copy())
            layer, spare = spare, layer
            self._relaxation.incumbent.run.counts.add("beam_states", size)
            room -= size
            work += size * layer.rows.shape[1] + 5 * len(opposite.hashes) + 8000
        yield work + 1
        return _Kept(hashes, ranks, trail, dropped)

    def _cutoff(self) -> int:
        return min(self._relaxation.limit, self._relaxation.incumbent.cutoff)

    def _most_ranks(self) -> float:
        """The most that the two ranks of a schedule within the cutoff add up to."""
        return 2 * self._cutoff() - self._ends[1].shift + 2 * self._noise

    def _opposite(self, from_front: bool, jobs: int) -> _Opposite:
        """The opposite end, with its states that have placed this many jobs."""
        own = self._ends[from_front].beam
        beam = self._ends[not from_front].beam
        far = self._kept[not from_front]
        copies = own.paths.types.copies
        hashes = np.empty(0, dtype=np.int64)
        ranks = np.empty(0)
        if jobs < len(far.hashes):
            hashes = own.packing.key @ copies - far.hashes[jobs]
            ranks = far.ranks[jobs]
        size = 1 << len(hashes).bit_length()
        marks = np.zeros(-(-size // 4), dtype=np.int64)
        slots = np.full(2 * size, -1)
        _index(hashes, marks, slots)
        assigned = float(own.multipliers.assignment @ copies)
        return _Opposite(beam.paths.layout, beam.multipliers, assigned, hashes, ranks, marks, slots)

    def _complete(self, from_front: bool, placed: Ints, hashes: Ints) -> None:
        """Offers these jobs together with each opposite state that has placed just the others."""
        incumbent = self._relaxation.incumbent
        key = self._ends[0].beam.packing.key
        trail = self._kept[not from_front].trail[: incumbent.jobs - len(placed)]
        for state in np.flatnonzero(hashes == key[placed].sum()).tolist():
            sequence = np.append(followed(trail, state)[::-1], placed)
            if np.array_equal(np.bincount(sequence), incumbent.types.copies):
                incumbent.offer(sequence[::-1] if from_front else sequence)


def _at_root(end: DirectedBeam) -> _Kept:
    """What a beam keeps that drops everything but its root."""
    return _Kept([np.zeros(1, dtype=np.int64)], [np.array([end.root])], [], end.root)


@kernel
def _index(hashes: Ints, marks: Ints, slots: Ints) -> None:
    """Enters each state in both tables, whose lengths are powers of 2."""
    for state in range(len(hashes)):
        key = hashes[state]
        marks[(key >> 26) & (len(marks) - 1)] |= 1 << ((key >> 20) & 63)
        slot = (key >> 8) & (len(slots) - 1)
        while slots[slot] >= 0:
            slot = (slot + 1) & (len(slots) - 1)
        slots[slot] = state


@helper
def _least_rank(opposite: _Opposite, key: int) -> float:
    """The least rank of the opposite states with this hash."""
    least = np.inf
    slots = opposite.slots
    slot = (key >> 8) & (len(slots) - 1)
    while slots[slot] >= 0:
        if opposite.hashes[slots[slot]] == key:
            least = min(least, opposite.ranks[slots[slot]])
        slot = (slot + 1) & (len(slots) - 1)
    return least


@kernel
def _sift(
    types: JobTypes,
    diagram: Diagram,
    multipliers: Multipliers,
    packing: Packing,
    opposite: _Opposite,
    pool: Pool,
    layer: Layer,
    matches: _Matches,
    first: int,
    size: int,
    limit: float,
    both: float,
) -> tuple[int, int]:
    """Adds the excess to the candidates' ranks from ``first`` on, and keeps those within ``limit``.

    Any whose rank adds up to at most ``both`` with that of an opposite state is a match. Returns
    the pool's size and the number of matches.
    """
    layout = opposite.layout
    kept = first
    count = 0
    for candidate in range(first, size):
        parent = pool.entry[candidate, PARENT]
        arc = pool.entry[candidate, ARC]
        row = layer.rows[parent]
        job_type = diagram.job_type[arc]
        busy = types.horizon - row[TIME] + types.duration[job_type]
        cell = busy if layout.tick == 1 else busy // layout.tick
        rank = pool.rank[candidate] + layer.known[parent] - opposite.assigned
        rank += types.cost[job_type] * float(types.horizon - row[TIME])
        rank += capacity_until(opposite.multipliers, busy) - multipliers.assignment[job_type]
        rank += owed(types, opposite.multipliers.order, packing, row, job_type, cell)
        for graph in range(len(diagram.first_node) - 1):
            moved = graph == diagram.graph[job_type]
            node = diagram.tail[arc] if moved else row[packing.end + 2 * graph]
            image = diagram.first_node[graph] + diagram.first_node[graph + 1] - 1 - node
            rank -= cheapest(layout, image, cell)
        key = pool.entry[candidate, HASH]
        if marked(opposite.marks, key):
            matches.ranks[count] = rank + _least_rank(opposite, key)
            matches.moves[count, 0], matches.moves[count, 1] = parent, job_type
            if matches.ranks[count] <= both:
                count += 1
        if rank <= limit:
            pool.rank[candidate] = rank
            move(pool.rank, pool.entry, candidate, kept)
            kept += 1
    return kept, count
