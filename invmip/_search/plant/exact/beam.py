"""Beam search over job lists: a dynamic programme that keeps the states with the least bounds.

Each layer places one more job. Every list within the cutoff is matched by the one that is found, or
passes through a dropped state. So the least dropped bound is a bound, and with none it is a proof.

Two rules spare it lists that give the same schedule:

- Machines that never wait have their times fixed, so each schedule needs only one list: that in the
  order of its completions.
- Machines *in step* may idle and share their hours. There no job completes after the one placed
  before it. A best schedule, listed by completion, still gets each completion or a later one.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.plant.rules import knows
from invmip._core.run.counts import Counts
from invmip._search.plant.bounds.graph import Graph
from invmip._search.plant.bounds.relaxation import Tables
from invmip._search.plant.exact.ranking import Reading, bound_after, read_state
from invmip._search.plant.exact.states import (
    MOVE,
    PARENT,
    Columns,
    States,
    admit,
    index_states,
    jobs_left,
    root_state,
)
from invmip._search.plant.model.data import Shop
from invmip._search.plant.model.placing import close, place
from invmip._search.runtime.jit import helper, kernel
from invmip._search.runtime.scheduler import SECOND, Work
from invmip._search.shared.packing import Packing

RULES = knows(
    "idle machines routes changeovers breaks shifts earliest_start late hold_time safety_time"
    " forbidden tools setters min_run may_pause changeover_start backlog_limit"
)
"""It leaves out those from ``tools`` on. They only rule schedules out, so its bounds hold; but its
best list may then have no schedule, or a dearer one."""

_SPARE = 3  # a layer collects this many times its width before it is thinned
_SLICE = SECOND // 100


class Findings(NamedTuple):
    lists: list[tuple[Ints, Ints]]  # job types and machines, the cheapest list first
    cost: float  # of the cheapest list; infinite without one
    dropped: float  # the least rank of a state that had no room; infinite if all had


class _Beam(NamedTuple):
    """What stays the same in all layers."""

    packing: Packing
    columns: Columns
    reading: Reading
    cutoff: float  # states with a greater bound are dead
    lean: float  # added to a rank for each unit of machine time that is taken
    margin: float  # a state dominates only if it is cheaper by this much


def bytes_a_width(shop: Shop) -> int:
    copies = shop.types["copies"]
    numbers = Columns.of(shop, Packing.of(copies)).end + 2
    return 8 * numbers * (_SPARE + 3) + 16 * _SPARE + 8 * int(copies.sum())


def beam_search(
    shop: Shop,
    graph: Graph,
    tables: Tables,
    width: int,
    cutoff: float,
    counts: Counts,
    *,
    lean: float = 0.0,
    margin: float = 0.0,
) -> Work[Findings]:
    """With a ``margin``, equally cheap lists are all kept, and all are returned."""
    packing = Packing.of(shop.types["copies"])
    columns = Columns.of(shop, packing)
    beam = _Beam(packing, columns, Reading.of(shop), cutoff, lean, margin)
    children = shop.options.size  # the most that one state has
    room = _SPARE * width + children
    layer = root_state(shop, packing, columns)
    pool = States.room_for(room, columns)
    trail = []
    dropped = np.inf
    work = 0
    for left in reversed(range(shop.types["copies"].sum())):
        most_states = min(room, len(layer.rows) * children)
        slots = np.full(1 << (2 * most_states).bit_length(), -1, dtype=np.int32)
        state = size = 0
        limit = np.inf  # the least rank that this layer has dropped
        while state < len(layer.rows):
            state, size, done = _expand(
                shop, graph, tables, beam, layer, pool, slots, state, size, limit, left == 0
            )
            work += done + 15_000
            is_complete = state == len(layer.rows)
            if is_complete or size + children > room:
                work += 20 * size
                size, edge = pool.thin(size, width)
                limit = min(limit, edge)
                if not is_complete:
                    index_states(pool.rows, size, slots)
            if work >= _SLICE:
                yield work
                work = 0
        dropped = min(dropped, limit)
        counts.add("beam_states", size)
        layer = pool.first(size)
        trail.append(layer.rows[:, [PARENT, MOVE]].astype(np.int32))
        if not size:
            break
    yield work + 1
    costs = layer.values["cost"]
    ends = np.argsort(costs) if margin else np.argsort(costs)[:1]
    return Findings(_lists(shop, trail, ends), float(costs.min(initial=np.inf)), dropped)


def _lists(shop: Shop, trail: list[Ints], states: Ints) -> list[tuple[Ints, Ints]]:
    """The lists that lead to these states of the last layer."""
    moves = np.empty((len(states), len(trail)), dtype=np.int64)
    for depth in reversed(range(len(trail))):
        states, moves[:, depth] = trail[depth][states].T
    return [np.divmod(own, len(shop.machines)) for own in moves]


@kernel
def _expand(
    shop: Shop,
    graph: Graph,
    tables: Tables,
    beam: _Beam,
    layer: States,
    pool: States,
    slots: Ints,
    state: int,
    size: int,
    limit: float,
    is_last: bool,
) -> tuple[int, int, int]:
    """Offers each state's children to the pool, unless their rank is above ``limit``.

    Goes on until the pool is full or the slice is used. Returns the next state, the pool's size
    and the work done.
    """
    columns = beam.columns
    in_order = len(shop.machines) > 1 and not shop.idle
    most = min(beam.cutoff, limit)
    last_size = len(pool.rows) - len(shop.types) * len(shop.machines)
    work = 0
    while state < len(layer.rows) and size <= last_size and work < _SLICE:
        row = layer.rows[state]
        now = row[columns.now]
        share = read_state(shop, graph, tables, beam.packing, columns, beam.reading, row)
        work += 20 + 2 * len(shop.types) + 4 * len(shop.products)
        for job_type in range(len(shop.types)):
            if not jobs_left(beam.packing, row, job_type):
                continue
            supply = _supply_before(shop, beam.reading, job_type)
            for machine in range(len(shop.machines)):
                if not shop.options[job_type, machine].duration:
                    continue
                time = row[columns.times + machine]
                setup = row[columns.setups + machine]
                time, completion, cost, violation = place(
                    shop, job_type, machine, time, setup, supply, now
                )
                work += 12
                if violation > 0 or (in_order and completion < now):
                    continue
                cost += layer.values[state].cost
                rank = cost
                if not is_last:
                    known = cost + share
                    rank = bound_after(
                        shop, graph, tables, beam.reading, job_type, machine, time, known, most
                    )
                    if not rank <= most:
                        continue

                child = pool.rows[size]
                _write_child(shop, beam, row, child, job_type, machine, time)
                child[PARENT] = state
                if in_order:
                    child[columns.now] = completion
                if is_last:
                    cost += _closing_cost(shop, columns, child)
                    rank = cost if cost <= beam.cutoff else np.inf
                elif beam.lean:
                    rank += beam.lean * _time_taken(shop, columns, child)
                work += 30 + 4 * len(shop.products)
                if rank < np.inf:
                    pool.values[size].cost = cost
                    pool.values[size].rank = rank
                    is_kept, met = admit(shop, columns, beam.margin, pool, slots, size)
                    size += is_kept
                    work += 2 * met
        state += 1
    return state, size, work


@helper
def _supply_before(shop: Shop, reading: Reading, job_type: int) -> int:
    """The supply of the product's jobs that complete before the one that is placed next."""
    job = shop.types[job_type]
    left = reading.products[job.product].left
    if shop.forward:
        return shop.products[job.product].supply - left
    return left - job.quantity


@helper
def _write_child(
    shop: Shop, beam: _Beam, row: Ints, child: Ints, job_type: int, machine: int, time: int
) -> None:
    for column in range(len(row)):
        child[column] = row[column]
    child[MOVE] = job_type * len(shop.machines) + machine
    child[beam.packing.word[job_type]] -= 1 << beam.packing.shift[job_type]
    child[beam.columns.setups + machine] = shop.types[job_type].setup
    child[beam.columns.times + machine] = time
    if shop.in_step:
        child[beam.columns.now] = time + shop.options[job_type, machine].duration


@helper
def _closing_cost(shop: Shop, columns: Columns, row: Ints) -> float:
    """What it costs to place no more jobs; infinite if some machine does not allow that."""
    total = 0.0
    for machine in range(len(shop.machines)):
        time = row[columns.times + machine]
        cost, violation = close(shop, machine, time, row[columns.setups + machine])
        total += np.inf if violation > 0 else cost
    return total


@helper
def _time_taken(shop: Shop, columns: Columns, row: Ints) -> float:
    taken = 0.0
    for machine in range(len(shop.machines)):
        taken += abs(row[columns.times + machine] - shop.machines[machine].first_time)
    return taken
