"""Beam search over a dynamic programme that places the jobs from the end backwards.

A *state* is the set of jobs that are still to be placed. It fixes the time and every product's
supply, so of two ways to reach it the cheaper one is enough. Its *rank* is the Lagrangian bound on
the schedules through it, plus the penalty of a guide if there is one.

Each *layer* places one more job, and keeps the ``width`` states of least rank. Every schedule
within the cutoff is then matched by the one that is found, or passes through a dropped state. So
without a guide the least dropped rank is a bound, and a beam that drops nothing is a proof.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.run.counts import Counts
from invmip._search.runtime.jit import Floats, helper, kernel
from invmip._search.runtime.scheduler import SECOND, Work
from invmip._search.sequence.dp.selection import ARC, HASH, PARENT, SPARE, WAITING, Pool, thin
from invmip._search.sequence.lagrangian.diagram import Diagram
from invmip._search.sequence.lagrangian.multipliers import Multipliers, capacity_until, noise
from invmip._search.sequence.lagrangian.paths import Layout, Paths, cheapest
from invmip._search.sequence.model.presolve import JobTypes
from invmip._search.sequence.model.time_windows import deadline, release
from invmip._search.shared.packing import COUNTS, Packing

# A state's row: HASH, WAITING, TIME, the packed counts, each graph's node and supply.
# Only a diagram that is not exact needs the supplies, and there a graph is a product.
TIME = 2
SLICE = SECOND // 100


class Guide(NamedTuple):
    """A penalty on the rank of a state: Σ weight·(jobs left − expected)² over the job types."""

    weight: Floats
    expected: Callable[[int], Floats]  # by the number of jobs left


class Layer(NamedTuple):
    rows: Ints
    known: Floats  # by state: its waiting so far, and the assignment multipliers of the jobs left


class Terms(NamedTuple):
    cutoff: float
    time_reversed: bool
    weight: Floats  # empty without a guide
    expected: Floats
    here: Floats  # scratch, by product
    # For a meeting: by state, a rank that rises at least as fast as the bound; and by hash, a bit
    # for the sets that the limit on ranks spares.
    ranks: Floats = np.empty(0)
    marks: Ints = np.zeros(1, dtype=np.int64)
    blockers: Ints = np.empty((0, 0), dtype=np.int64)  # see ``blockers_of``


class Beam:
    """A beam search that takes its bounds from ``paths``, last swept at ``multipliers``."""

    def __init__(
        self,
        paths: Paths,
        multipliers: Multipliers,
        time_reversed: bool,
        counts: Counts,
        merges: bool = True,
    ) -> None:
        types = paths.types
        self.paths = paths
        self.multipliers = multipliers
        self._time_reversed = time_reversed
        self._counts = counts
        self._merges = merges
        self.packing = Packing.of(types.copies)
        self._jobs = int(types.copies.sum())
        self._columns = self.packing.end + 2 * paths.diagram.graphs
        self.blockers = blockers_of(self.packing, types.precedences)
        self.noise = noise(types, multipliers, paths.temperature)
        self.bytes_a_width = 8 * (2 * self._columns + 2 + 8 * SPARE + self._jobs)

    def keep_order(self, pairs: Ints) -> None:
        """From now on, keeps these precedences in place of those of the job types."""
        self.blockers = blockers_of(self.packing, pairs)

    def search(
        self, width: int, cutoff: float, guide: Guide | None = None, for_bound: bool = False
    ) -> Work[tuple[Ints | None, float]]:
        """Returns the best sequence of job types found, if any, and the least rank that was
        dropped, which is infinite if none was. States whose bound is above ``cutoff`` are pruned.

        ``for_bound`` lowers the cutoff to each dropped bound, as no state above it adds to the
        proof. That saves most of the work, and seldom finds a schedule.
        """
        trail, dropped = yield from self._layers(width, cutoff, guide, for_bound)
        if self.noise >= 2**60:  # wrapped waitings may have misled, so nothing is proven
            dropped = -np.inf
        return (trail if len(trail) == self._jobs else None), dropped

    def _layers(
        self, width: int, cutoff: float, guide: Guide | None, for_bound: bool
    ) -> Work[tuple[Ints, float]]:
        """Returns the job types on the way to the best state of the last layer, and the least rank
        that was dropped."""
        paths = self.paths
        multipliers = self.multipliers
        packing = self.packing
        types = paths.types
        diagram = paths.diagram
        nothing = np.empty(0)
        pool = Pool.of(width, len(types.cost), self.noise, self._merges)
        layer, spare = self.layers(width)
        terms = Terms(cutoff, self._time_reversed, nothing, nothing, np.empty(len(types.supply)))
        terms = terms._replace(blockers=self.blockers)
        trail = []
        states = 1
        best = 0
        dropped = np.inf
        work = 0
        for left in reversed(range(self._jobs)):
            if not left:
                pool = pool._replace(merges=True)  # which picks the best schedule
            if guide:
                terms = terms._replace(weight=guide.weight, expected=guide.expected(left))
            state = 0
            size = 0
            limit = dropped if for_bound else np.inf
            while state < states:
                state, size, done = expand(
                    types, diagram, paths.layout, multipliers, packing, terms, pool,
                    layer, state, states, size, limit,
                )  # fmt: skip
                if state == states or size > SPARE * width:
                    done += 10 * size
                    size, edge = thin(pool, size, packing, diagram.job_type, layer.rows)
                    limit = min(limit, edge)
                    dropped = min(dropped, edge)
                work += done + 4000
                if work >= SLICE:
                    yield work
                    work = 0
            if not size:
                break
            trail.append(np.empty((size, 2), dtype=np.int32))
            admit(types, diagram, multipliers, packing, pool, layer, spare, trail[-1])
            layer, spare = spare, layer
            states = size
            self._counts.add("beam_states", size)
            best = int(pool.rank[:size].argmin())
            work += size * self._columns
        yield work + 1
        return followed(trail, best), dropped

    def layers(self, width: int) -> tuple[Layer, Layer]:
        """Room for two layers, of which the first holds the root."""
        layer = Layer(np.empty((width, self._columns), dtype=np.int64), np.empty(width))
        spare = Layer(np.empty_like(layer.rows), np.empty_like(layer.known))
        types = self.paths.types
        packing = self.packing
        root = layer.rows[0]
        root[:] = 0
        root[TIME] = types.horizon
        np.add.at(root, packing.word, types.copies << packing.shift)
        root[packing.end :: 2] = self.paths.diagram.first_node[1:] - 1
        root[packing.end + 1 :: 2] = 0 if self.paths.diagram.exact else types.supply
        layer.known[0] = self.multipliers.assignment @ types.copies
        return layer, spare


def blockers_of(packing: Packing, pairs: Ints) -> Ints:
    """By job type, the bits of a state's row that must be 0 to place it: the counts of the job
    types that it must precede."""
    first, second = pairs.T
    blockers = np.zeros((len(packing.word), packing.end if len(pairs) else 0), dtype=np.int64)
    fields = packing.mask << packing.shift
    np.bitwise_or.at(blockers, (first, packing.word[second]), fields[second])
    return blockers


def followed(trail: list[Ints], state: int) -> Ints:
    """The job types on the way from the root to a state of the last layer, last placed first."""
    types = []
    for layer in reversed(trail):
        state, job_type = layer[state].tolist()
        types.append(job_type)
    return np.array(types, dtype=np.int64)


@helper
def _count(packing: Packing, row: Ints, job_type: int) -> int:
    return (row[packing.word[job_type]] >> packing.shift[job_type]) & packing.mask[job_type]


@helper
def blocked(blockers: Ints, row: Ints, job_type: int) -> bool:
    """Whether a job is left that this one must precede."""
    bits = 0
    for column in range(COUNTS, blockers.shape[1]):
        bits |= row[column] & blockers[job_type, column]
    return bits != 0


@helper
def owed(
    types: JobTypes, order: Floats, packing: Packing, row: Ints, job_type: int, cell: int
) -> float:
    """Σ M(cell) over the precedences that have just one job placed, once ``job_type`` is too.

    The tables charge the other job M(its completion), which is no more. So a bound gives this back.
    """
    total = 0.0
    for pair in range(len(order)):
        first, second = types.precedences[pair, 0], types.precedences[pair, 1]
        apart = _count(packing, row, first) - _count(packing, row, second)
        if first == job_type:
            apart -= 1
        if second == job_type:
            apart += 1
        total += apart * order[pair, cell]
    return total


@helper
def marked(marks: Ints, key: int) -> int:
    """The bit for a hash, in a table whose length is a power of 2."""
    word = marks[(key >> 26) & (len(marks) - 1)]
    bit = (key >> 20) & 63
    return (word >> bit) & 1


@kernel
def expand(
    types: JobTypes,
    diagram: Diagram,
    layout: Layout,
    multipliers: Multipliers,
    packing: Packing,
    terms: Terms,
    pool: Pool,
    layer: Layer,
    state: int,
    states: int,
    size: int,
    limit: float,
) -> tuple[int, int, int]:
    """Adds to the pool a candidate for each job that can complete at a state's time, unless its
    rank is above ``limit``.

    It goes on until the pool is full or its slice of work is used. Returns the next state, the
    pool's size and the work done.
    """
    here = terms.here
    products = len(diagram.first_node) - 1
    nodes = packing.end
    work = 0
    while state < states and size <= SPARE * pool.width and work < SLICE:
        row = layer.rows[state]
        known = layer.known[state]
        penalty = 0.0
        time = row[TIME]
        now = time if layout.tick == 1 else time // layout.tick
        for product in range(products):
            here[product] = cheapest(layout, row[nodes + 2 * product], now)
            known += here[product]
        ahead = 0.0
        if len(terms.ranks):
            ahead = terms.ranks[state] - known + capacity_until(multipliers, time)
            ahead += owed(types, multipliers.order, packing, row, -1, now)
        for job_type in range(len(terms.weight)):
            surplus = _count(packing, row, job_type) - terms.expected[job_type]
            penalty += terms.weight[job_type] * surplus**2
        work += 10 + 3 * products + len(terms.weight) // 2
        for product in range(products):
            node = row[nodes + 2 * product]
            supply = row[nodes + 2 * product + 1]
            work += diagram.first_arc[node + 1] - diagram.first_arc[node]
            for arc in range(diagram.first_arc[node], diagram.first_arc[node + 1]):
                job_type = diagram.job_type[arc]
                left = _count(packing, row, job_type)
                in_window = (diagram.earliest[arc] <= time) & (time <= diagram.latest[arc])
                if not (in_window & (left > 0)):  # one branch, as it is hard to predict
                    continue
                if blocked(terms.blockers, row, job_type):
                    continue
                extra = penalty
                if len(terms.weight):
                    extra += terms.weight[job_type] * (1 - 2 * (left - terms.expected[job_type]))
                most = terms.cutoff
                key = row[HASH] + packing.key[job_type]
                if not marked(terms.marks, key):
                    most = min(most, limit - extra - ahead)
                start = time - types.duration[job_type]
                cell = start if layout.tick == 1 else start // layout.tick
                # First with the other products' paths as they were, which can only be cheaper.
                bound = known - here[product] + cheapest(layout, diagram.tail[arc], cell)
                waited = types.cost[job_type] * float(types.horizon - time)
                bound += waited - multipliers.assignment[job_type]
                bound -= capacity_until(multipliers, start)
                bound -= owed(types, multipliers.order, packing, row, job_type, cell)
                work += 4 + len(multipliers.order)
                for other in range(products):
                    if bound > most:
                        break
                    work += 2
                    if other != product:
                        bound += cheapest(layout, row[nodes + 2 * other], cell) - here[other]
                if bound > most:
                    continue
                if not (diagram.exact or _fits(types, terms, job_type, supply, time)):
                    continue
                pool.rank[size] = bound + extra
                entry = pool.entry[size]
                entry[HASH] = key
                entry[WAITING] = row[WAITING] + types.cost[job_type] * (types.horizon - time)
                entry[PARENT] = state
                entry[ARC] = arc
                size += 1
        state += 1
    return state, size, work


@helper
def _fits(types: JobTypes, terms: Terms, job_type: int, supply: int, time: int) -> bool:
    """Whether a job may complete at ``time``, where ``supply`` includes its own quantity."""
    product = types.product[job_type]
    quantity = types.quantity[job_type]
    if terms.time_reversed:
        supply = types.supply[product] - supply + quantity
        time = types.horizon - time + types.duration[job_type]
    return release(types, product, supply) <= time <= deadline(types, product, supply - quantity)


@kernel
def admit(
    types: JobTypes,
    diagram: Diagram,
    multipliers: Multipliers,
    packing: Packing,
    pool: Pool,
    old: Layer,
    new: Layer,
    trail: Ints,
) -> None:
    """Turns the candidates that are left in the pool into the next layer."""
    for state in range(len(trail)):
        entry = pool.entry[state]
        row = new.rows[state]
        parent = old.rows[entry[PARENT]]
        job_type = diagram.job_type[entry[ARC]]
        for column in range(len(row)):
            row[column] = parent[column]
        row[HASH] = entry[HASH]
        row[WAITING] = entry[WAITING]
        row[TIME] -= types.duration[job_type]
        row[packing.word[job_type]] -= 1 << packing.shift[job_type]
        row[packing.end + 2 * diagram.graph[job_type]] = diagram.tail[entry[ARC]]
        row[packing.end + 2 * diagram.graph[job_type] + 1] -= types.quantity[job_type]
        waited = types.cost[job_type] * float(types.horizon - parent[TIME])
        new.known[state] = old.known[entry[PARENT]] + waited - multipliers.assignment[job_type]
        trail[state, 0], trail[state, 1] = entry[PARENT], job_type
