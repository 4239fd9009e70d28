"""Beam search over job lists: a dynamic programme that keeps the states with the least bounds.

A *state* is the set of jobs still to be placed, with each machine's time and set-up. Each layer
places one more job. Every list within the cutoff is matched by the one that is found, or passes
through a dropped state. So the least dropped bound is a bound, and with none it is a proof.

Of two states that differ only in their times and cost, one *dominates* if it costs no more and
leaves each machine as much time: the other's jobs can follow it too, at the same times. Machines
that may not idle cannot use spare time, so there the times must be equal.

Machines *in step* may idle and share their hours. There no job completes after the one placed
before it. A best schedule, listed by completion, still gets each of its completions or a later one.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.plant.bounds.graph import Graph
from invmip._search.plant.bounds.paths import cheapest
from invmip._search.plant.bounds.relaxation import Bounds
from invmip._search.plant.model.data import (
    COPIES,
    DURATION,
    FIRST_SETUP,
    FIRST_TIME,
    PRODUCT,
    QUANTITY,
    RETURN,
    SETUP,
    SUPPLY,
    Shop,
)
from invmip._search.plant.model.lookup import NEVER
from invmip._search.plant.model.placing import close, place
from invmip._search.runtime.jit import Floats, helper, kernel
from invmip._search.runtime.scheduler import SECOND, Work
from invmip._search.shared.binary_search import first_above
from invmip._search.shared.packing import COUNTS, Packing

# A state's row: these three, the packed counts, the set-ups, the last completion, and the times.
HASH, PARENT, MOVE = range(COUNTS)
COST, RANK = range(2)
_SPARE = 3  # a layer collects this many times its width before it is thinned
_SLICE = SECOND // 100
_MIXER = 0x2545F4914F6CDD1D


class Outcome(NamedTuple):
    lists: list[tuple[Ints, Ints]]  # job types and machines, the cheapest list first
    dropped: float  # the least rank of a state that had no room; infinite if all had


class _States(NamedTuple):
    rows: Ints
    values: Floats  # COST and RANK; the rank is infinite once another state dominates


class _Terms(NamedTuple):
    cutoff: float  # states with a greater bound are dead
    lean: float  # added to a rank for each unit of machine time that is taken
    margin: float  # a state dominates only if it is cheaper by this much
    products: Ints  # scratch, by product: its supply and its node
    here: Floats  # scratch, by product: its path's price at the state's own cell
    cells: Ints  # scratch, by machine


def bytes_a_width(shop: Shop) -> int:
    columns = Packing.of(shop.types[:, COPIES]).end + 3 + 2 * len(shop.machines)
    return 8 * columns * (_SPARE + 3) + 16 * _SPARE + 8 * int(shop.types[:, COPIES].sum())


def beam_search(
    shop: Shop,
    graph: Graph,
    bounds: Bounds,
    width: int,
    cutoff: float,
    *,
    lean: float = 0.0,
    margin: float = 0.0,
    for_bound: bool = False,
) -> Work[Outcome]:
    """With a ``margin``, equally cheap lists are all kept, and all are returned.

    ``for_bound`` lowers the cutoff to each dropped rank, as no state above it adds to the proof.
    """
    copies, count, products = shop.types[:, COPIES], len(shop.machines), len(shop.products)
    packing, children = Packing.of(copies), len(copies) * count
    root = np.zeros(packing.end + 1 + 2 * count, dtype=np.int64)
    np.add.at(root, packing.word, copies << packing.shift)
    root[packing.end : -count - 1], root[-count:] = shop.machines[:, [FIRST_SETUP, FIRST_TIME]].T
    root[-count - 1] = NEVER * (not shop.forward)
    layer, room = _States(root[None].copy(), np.zeros((1, 2))), _SPARE * width + children
    pool = _States(np.empty((room, len(root)), dtype=np.int64), np.empty((room, 2)))
    scratch = np.empty((products, 2), dtype=np.int64), np.empty(products), np.empty(count, np.int64)
    terms, trail, dropped, work = _Terms(cutoff, lean, margin, *scratch), [], np.inf, 0
    for left in reversed(range(copies.sum())):
        slots = np.full(1 << (2 * min(room, len(layer.rows) * children)).bit_length(), -1, np.int32)
        state, size, limit = 0, 0, dropped if for_bound else np.inf
        while state < len(layer.rows):
            state, size, done = _expand(
                shop,
                graph,
                bounds,
                packing,
                terms,
                layer,
                pool,
                slots,
                state,
                size,
                limit,
                not left,
            )
            if state == len(layer.rows) or size + children > room:
                done += 20 * size
                size, edge = _thin(pool, size, width)
                limit, dropped = min(limit, edge), min(dropped, edge)
                if state < len(layer.rows):
                    index_states(pool.rows, size, slots)
            work += done + 15_000
            if work >= _SLICE:
                yield work
                work = 0
        layer = _States(pool.rows[:size].copy(), pool.values[:size].copy())
        trail.append(layer.rows[:, PARENT : MOVE + 1].astype(np.int32))
        if not size:
            break
    yield work + 1
    ends = np.argsort(layer.values[:, COST])[: None if margin else 1]
    moves = np.empty((len(ends), len(trail)), dtype=np.int64)
    for depth in reversed(range(len(trail))):
        ends, moves[:, depth] = trail[depth][ends].T
    return Outcome([np.divmod(own, count) for own in moves], dropped)


def _thin(pool: _States, size: int, width: int) -> tuple[int, float]:
    """Keeps the ``width`` states with the least ranks. Gives their number, and the next rank."""
    ranks, edge = pool.values[:size, RANK], np.inf
    kept = np.flatnonzero(ranks < np.inf)
    if len(kept) > width:
        kept = kept[np.argpartition(ranks[kept], width)]
        kept, edge = np.sort(kept[:width]), ranks[kept[width]]
    pool.rows[: len(kept)], pool.values[: len(kept)] = (
        pool.rows.take(kept, 0),
        pool.values.take(kept, 0),
    )
    return len(kept), float(edge)


@kernel
def index_states(rows: Ints, size: int, slots: Ints) -> None:
    """Fills the hash table anew."""
    for slot in range(len(slots)):
        slots[slot] = -1
    for state in range(size):
        slot = rows[state, HASH] >> 24 & len(slots) - 1
        while slots[slot] >= 0:
            slot = (slot + 1) & len(slots) - 1
        slots[slot] = state


@helper
def _cell(shop: Shop, bounds: Bounds, machine: int, time: int) -> int:
    """The last cell of the grid in which a machine in this state can still have a job."""
    if len(shop.machines) > 1:
        edges = bounds.edges[machine]
        return first_above(edges, 0, len(edges), -time if shop.forward else time) - 1
    place = bounds.length - time if shop.forward else time
    return place if bounds.tick == 1 else place // bounds.tick


@kernel
def _expand(
    shop: Shop,
    graph: Graph,
    bounds: Bounds,
    packing: Packing,
    terms: _Terms,
    layer: _States,
    pool: _States,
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
    count, types, work = len(shop.machines), len(shop.types), 0
    setups, now, times = packing.end, packing.end + count, packing.end + 1 + count
    # Machines that never wait have their times fixed, so each schedule needs only one list: that
    # in the order of its completions.
    in_order = count > 1 and not shop.idle
    while state < len(layer.rows) and size + types * count <= len(pool.rows) and work < _SLICE:
        row = layer.rows[state]
        known = layer.values[state, COST] + _read_state(shop, graph, bounds, packing, terms, row)
        work += 20 + 2 * types + 4 * len(terms.here)
        for job_type in range(types):
            if not row[packing.word[job_type]] >> packing.shift[job_type] & packing.mask[job_type]:
                continue
            product, quantity = shop.types[job_type, PRODUCT], shop.types[job_type, QUANTITY]
            left = terms.products[product, 0]
            supply = shop.products[product, SUPPLY] - left if shop.forward else left - quantity
            for machine in range(count):
                if not shop.runs[job_type, machine, DURATION]:
                    continue
                time, completion, cost, violation = place(
                    shop,
                    job_type,
                    machine,
                    row[times + machine],
                    row[setups + machine],
                    supply,
                    row[now],
                )
                work += 12
                if violation > 0 or (in_order and completion < row[now]):
                    continue
                child, most = pool.rows[size], min(terms.cutoff, limit)
                bound = layer.values[state, COST] + cost
                if not is_last:
                    bound = known + cost - bounds.assignment[job_type]
                    bound = _bound(shop, graph, bounds, terms, job_type, machine, time, bound, most)
                    if not bound <= most:
                        continue
                for column in range(len(row)):
                    child[column] = row[column]
                child[PARENT], child[MOVE] = state, job_type * count + machine
                child[packing.word[job_type]] -= 1 << packing.shift[job_type]
                child[times + machine] = time
                if in_order or shop.in_step:
                    child[now] = (
                        completion if in_order else time + shop.runs[job_type, machine, DURATION]
                    )
                child[setups + machine] = shop.types[job_type, SETUP]
                for each in range(count):
                    if is_last:
                        closing, violation = close(
                            shop, each, child[times + each], child[setups + each]
                        )
                        cost, bound = cost + closing, np.inf if violation > 0 else bound + closing
                    elif terms.lean:
                        bound += terms.lean * abs(
                            child[times + each] - shop.machines[each, FIRST_TIME]
                        )
                work += 30 + 4 * len(terms.here)
                if bound < np.inf and (bound <= terms.cutoff or not is_last):
                    pool.values[size, COST], pool.values[size, RANK] = (
                        layer.values[state, COST] + cost,
                        bound,
                    )
                    size += _admit(shop, terms, pool, slots, size, now if shop.idle else len(row))
        state += 1
    return state, size, work


@helper
def _read_state(
    shop: Shop, graph: Graph, bounds: Bounds, packing: Packing, terms: _Terms, row: Ints
) -> float:
    """Fills the scratch arrays, and gives the state's share of a bound but for the machines'."""
    products, known, front = terms.products, 0.0, 0
    for product in range(len(products)):
        products[product, 0], products[product, 1] = 0, graph.first_node[product]
    for job_type in range(len(shop.types)):
        left = row[packing.word[job_type]] >> packing.shift[job_type] & packing.mask[job_type]
        product = shop.types[job_type, PRODUCT]
        products[product, 0] += left * shop.types[job_type, QUANTITY]
        products[product, 1] += left * graph.step[job_type]
        known += left * bounds.assignment[job_type]
    for machine in range(len(terms.cells)):
        terms.cells[machine] = _cell(
            shop, bounds, machine, row[len(row) - len(terms.cells) + machine]
        )
        front = max(front, terms.cells[machine])
    for product in range(len(products)):
        terms.here[product] = cheapest(graph, bounds.off, products[product, 1], front)
        known += terms.here[product]
    return known


@helper
def _bound(
    shop: Shop,
    graph: Graph,
    bounds: Bounds,
    terms: _Terms,
    job_type: int,
    machine: int,
    time: int,
    known: float,
    most: float,
) -> float:
    """The bound after one more job; it may stop short once it is above ``most``."""
    product, count = shop.types[job_type, PRODUCT], len(terms.cells)
    node = terms.products[product, 1] - graph.step[job_type]
    front = cell = _cell(shop, bounds, machine, time)
    if cell < 0:
        return np.inf
    bound = known - terms.here[product]
    if len(bounds.enter):  # the product's campaign goes on, or it has begun with this job
        going = cheapest(graph, bounds.on, node, cell) + bounds.stay[product, cell]
        bound += min(going, cheapest(graph, bounds.off, node, cell) + bounds.enter[product, cell])
    else:
        last = NEVER
        if shop.in_step:  # the other machines' time after this job is lost
            last = _cell(shop, bounds, machine, time + shop.runs[job_type, machine, DURATION])
        for each in range(count):
            own = cell if each == machine else min(last, terms.cells[each])
            front, bound = max(front, own), bound + bounds.stay[each, own]
        if count > 1 and not shop.idle:  # no later job of the list completes before this one
            front = _cell(shop, bounds, machine, time - shop.types[job_type, RETURN])
        bound += cheapest(graph, bounds.off, node, front)
    # So far the other products have had all the time that they had before, which costs no more.
    for other in range(len(terms.here)):
        if not bound <= most:
            break
        if other != product:
            bound += (
                cheapest(graph, bounds.off, terms.products[other, 1], front) - terms.here[other]
            )
    return bound


@helper
def _admit(shop: Shop, terms: _Terms, pool: _States, slots: Ints, new: int, key_end: int) -> bool:
    """Enters the pool's newest state in the hash table, unless another dominates it.

    States are compared by the columns up to ``key_end``. Equal hashes are not taken on trust.
    """
    rows, values, row, mixed = pool.rows, pool.values, pool.rows[new], 0
    for column in range(COUNTS, key_end):
        mixed = (mixed + row[column]) * _MIXER
        mixed ^= mixed >> 32
    row[HASH], slot = mixed, mixed >> 24 & len(slots) - 1
    while terms.margin < np.inf and slots[slot] >= 0:
        old, same = slots[slot], rows[slots[slot], HASH] == mixed
        for column in range(COUNTS, key_end if same else 0):
            same &= rows[old, column] == row[column]
        if same and values[old, RANK] < np.inf:
            wins = values[new, COST] + terms.margin <= values[old, COST]
            loses = values[old, COST] + terms.margin <= values[new, COST]
            for column in range(key_end, len(row)):
                gain = (rows[old, column] - row[column]) * (1 if shop.forward else -1)
                wins, loses = wins & (gain >= 0), loses & (gain <= 0)
            if loses:
                return False
            if wins:
                values[old, RANK] = np.inf
        slot = (slot + 1) & len(slots) - 1
    slots[slot] = new
    return True
