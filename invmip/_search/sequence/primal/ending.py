"""Chooses the last jobs of a pool, by a beam search that proves nothing.

Its table is that of ``paths``, but only over the *window* of time that these jobs fill. The overlap
relaxation prices everything before the window. So the table is small however long the pool is. It
is in rounded numbers, while the beam keeps the stock limits in the true ones.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import Floats, helper, kernel
from invmip._search.runtime.scheduler import SECOND, Work
from invmip._search.sequence.dp.guides import done_by
from invmip._search.sequence.lagrangian.multipliers import Multipliers
from invmip._search.sequence.lagrangian.overlap import OverlapRelaxation
from invmip._search.sequence.lagrangian.subgradient import Dual
from invmip._search.sequence.model.bounds import Bounds
from invmip._search.sequence.model.presolve import JobTypes
from invmip._search.sequence.model.rounding import MEAN_COST, Pool
from invmip._search.sequence.model.time_windows import deadline, release
from invmip._search.shared.binary_search import first_above

_CELLS = 4  # of the table, for each job
_MARGIN = 8  # jobs by which the window is longer than the mean path needs
_BAND = 2.5  # mean lots by which a supply may fall below the mean path's at the window's start
_PULL = 0.6  # the guide's strength, where 1 is holding a mean job for a mean duration
_NEVER = 1e10  # the cost of what cannot be done, in the same unit; finite, to be interpolated
_NOTICE = 15  # jobs before a window's start from which a beam is urged to place its job
TIME, HASH, SUPPLY = range(3)  # a state's row; then each product's supply and row of the table


class _Window(NamedTuple):
    """Cells count back from the pool's end."""

    step: float  # the length of a cell
    never: float
    lowest: Ints  # by product: the least level that has a row
    first_row: Ints
    before: Floats  # by product and level: the least reduced cost of reaching it before the window
    costs: Floats  # by job type and cell: the reduced cost of completing there
    table: Floats  # by row and cell: the least reduced cost of being at that level by then


class _Moves(NamedTuple):
    """What a beam needs of a pool."""

    job_type: Ints
    first_type: Ints
    size: Ints  # rounded
    key: Ints  # random, for the hash of a set of jobs
    cost: Floats  # of waiting for a true unit of time
    price: Floats  # its multiplier
    pull: Floats  # the guide's weight
    first_row: Ints
    table: Floats
    capacity: Floats  # by cell: the price of the time from there to the end
    end: int
    cells: float  # in a true unit of time
    precedences: Ints  # those within the pool
    held: Ints  # the job types whose window keeps them from being early
    mean: float  # duration


class _Layer(NamedTuple):
    rows: Ints
    left: Ints  # by state and job type
    spent: Floats  # by state: waiting less multipliers


class _Heap(NamedTuple):
    """The best candidates for the next layer, with the worst on top."""

    rank: Floats
    move: Ints  # parent times job types, plus job type
    best: Floats  # by slot: the least rank of a set of jobs,
    seen: Ints  # and its hash


def best_ending(
    bounds: Bounds,
    pool: Pool,
    dual: Dual,
    jobs: int,
    width: int,
    rng: np.random.Generator,
) -> Work[Ints]:
    """The true types of about this many last jobs; fewer if every state came to a dead end."""
    true, types, count = bounds.types, pool.rounded, int(pool.rounded.copies.sum())
    mean = types.horizon / count
    done = done_by(types, dual.visits)
    edges = np.linspace(0, types.horizon, len(done))
    place = np.interp(np.arange(count), done.sum(axis=1), np.arange(len(done)))
    opening = max(0, int(edges[int(place[max(0, count - jobs)])] - _MARGIN * mean))
    weight = _PULL * MEAN_COST * mean * rng.uniform(0.7, 1.3, len(types.cost)) / types.copies
    memory, usual = bounds.settings.memory, done[np.searchsorted(edges, opening)]
    window = _window(types, dual.multipliers, opening, usual, memory / 2)
    width = max(1, min(width, int(memory / 2 / (500 + 8 * jobs + 40 * len(types.cost)))))
    _fill(types, window)
    yield window.table.size * len(types.cost) // len(types.supply) // 6 + 20 * window.costs.size

    tick, assignment, capacity, _ = dual.multipliers
    times = types.horizon - window.step * np.arange(window.table.shape[1])
    paid = np.interp(times / tick, np.arange(len(capacity)), capacity)
    end = pool.start + types.horizon
    moves = _Moves(
        pool.job_type,
        types.first_type,
        types.quantity,
        rng.integers(2**63, size=len(types.cost)),
        pool.cost,
        assignment,
        weight,
        window.first_row,
        window.table,
        paid[0] - paid,
        end,
        1 / window.step,
        *_restricted(true, pool),
        mean,
    )
    layer, spare = (
        _Layer(
            np.zeros((width, SUPPLY + 2 * len(types.supply)), dtype=np.int64),
            np.empty((width, len(types.cost)), dtype=np.float32),
            np.zeros(width),
        )
        for _ in "12"
    )
    layer.rows[0, TIME], layer.left[0] = end, types.copies
    layer.rows[0, SUPPLY::2], layer.rows[0, SUPPLY + 1 :: 2] = pool.supply, window.first_row[1:] - 1
    slots = 1 << (16 * width).bit_length()
    heap = _Heap(*(np.empty(n, dtype=t) for n in (width, slots) for t in (float, np.int64)))
    reach = int(true.duration[pool.job_type].max() * moves.cells) + 3
    sums, trail, states, work = np.empty(reach), [], 1, 0
    for left in range(count)[::-1][:jobs]:
        span = min(int(place[left]), len(done) - 2)
        expected = done[span] + (place[left] - span) * (done[span + 1] - done[span])
        lean = (2 * moves.pull * expected).astype(np.float32)
        size = _expand(true, moves, layer, states, lean, sums, heap)
        work += states * (100 + 10 * len(types.supply) + len(types.cost) // 4) + 10_000
        if not size:
            break
        chosen = heap.move[np.argsort(heap.rank[:size])]
        states = _admit(true, moves, layer, spare, chosen, heap.seen)
        trail.append(chosen[:states])
        layer, spare = spare, layer
        if work > SECOND // 100:
            yield work
            work = 0
    yield work + 1
    ending, state = [], 0
    for chosen in reversed(trail):
        state, job_type = divmod(int(chosen[state]), len(types.cost))
        ending.append(job_type)
    return pool.job_type[ending]


def _restricted(true: JobTypes, pool: Pool) -> tuple[Ints, Ints]:
    """The ``precedences`` and ``held`` of ``_Moves``."""
    number = np.full(len(true.cost), -1)
    number[pool.job_type] = np.arange(len(pool.job_type))
    pairs, held = number[true.precedences], number[:0]
    if len(true.windows):
        held = number[true.windows[:, 0] > true.duration]
    return pairs[(pairs >= 0).all(axis=1)], held[held >= 0]


def _window(
    types: JobTypes, multipliers: Multipliers, opening: int, usual: Floats, memory: float
) -> _Window:
    """Lays out the table from ``opening`` on. By then the mean path has done the ``usual`` jobs."""
    tick, assignment, capacity, _ = multipliers
    firsts, count = types.first_type[:-1], types.copies.sum()
    never = _NEVER * MEAN_COST * types.horizon / float(count)
    earlier = types._replace(horizon=opening, due=np.minimum(types.due, opening))
    shifted = Multipliers(tick, assignment - types.cost * float(types.horizon - opening), capacity)
    before = np.minimum(OverlapRelaxation(earlier, tick, None).reaches(shifted), never)
    lot = types.supply / np.add.reduceat(types.copies, firsts)
    lowest = (np.add.reduceat(usual * types.quantity, firsts) - _BAND * lot).astype(np.int64)
    for product in range(len(lowest)):
        own = types.steps_of(product)
        needed = types.needed[own][types.due[own] < opening].max(initial=0)
        lowest[product] = max(lowest[product], needed)
    first_row = np.append(0, np.cumsum(types.supply + 1 - lowest))
    entries = min(memory / 8, 2 * SECOND * len(types.supply) / len(types.cost))
    cells = max(8, entries / (first_row[-1] + 4 * len(types.cost)))
    step = float(
        max(1, round(types.horizon / count / _CELLS), (types.horizon - opening) // cells + 1)
    )
    times = types.horizon - step * np.arange(int((types.horizon - opening) / step) + 4)
    knots = np.arange(len(capacity)) * tick
    starts = times - types.duration[:, None]
    costs = np.interp(times, knots, capacity) - np.interp(starts, knots, capacity)
    costs += np.outer(types.cost, types.horizon - times) - assignment[:, None]
    costs[starts < -2 * step] = never
    return _Window(
        step, never, lowest, first_row, before, costs, np.empty((first_row[-1], len(times)))
    )


@kernel
def _fill(types: JobTypes, window: _Window) -> None:
    """Fills the table level by level: each passes its costs on to those that a job leads to."""
    table, cells = window.table, window.table.shape[1]
    for product in range(len(types.supply)):
        lowest, top = window.lowest[product], types.supply[product]
        base = window.first_row[product] - lowest
        for level in range(lowest, top + 1):
            for cell in range(cells):
                table[base + level, cell] = window.before[product, level]
        for level in range(lowest, top + 1):
            row, best = table[base + level], window.never
            for cell in range(cells - 1, -1, -1):
                row[cell] = best = row[cell] if row[cell] < best else best
            if best > window.never / 2:
                continue
            first = int((types.horizon - deadline(types, product, level)) / window.step + 0.5)
            for job_type in range(types.first_type[product], types.first_type[product + 1]):
                after = level + types.quantity[job_type]
                if after > top:
                    break
                shift = int(types.duration[job_type] / window.step + 0.5)
                last = int((types.horizon - release(types, product, after)) / window.step + 1.5)
                into = table[base + after, first : max(first, min(last, cells - shift))]
                origin, costs = row[first + shift :], window.costs[job_type, first:]
                for cell in range(len(into)):
                    value = origin[cell] + costs[cell]
                    into[cell] = value if value < into[cell] else into[cell]


@helper
def _between(values: Floats, cell: int, part: float) -> float:
    one, other = values[min(cell, len(values) - 1)], values[min(cell + 1, len(values) - 1)]
    return one + (other - one) * part


@kernel
def _expand(
    true: JobTypes,
    moves: _Moves,
    layer: _Layer,
    states: int,
    lean: Floats,
    sums: Floats,
    heap: _Heap,
) -> int:
    """Fills the heap with the best ways to place one more job, and returns their number."""
    table, kinds, size = moves.table, len(moves.job_type), 0
    last, products = table.shape[1] - 1, len(moves.first_type) - 1
    for slot in range(len(heap.seen)):
        heap.seen[slot] = 0
    for state in range(states):
        row, left = layer.rows[state], layer.left[state]
        time, known = row[TIME], layer.spent[state]
        now = min(int((moves.end - time) * moves.cells), last)
        ahead = sums[: min(len(sums), last + 1 - now)]
        for cell in range(len(ahead)):
            ahead[cell] = moves.capacity[now + cell]
        for product in range(products):
            values = table[row[SUPPLY + 2 * product + 1], now:]
            for cell in range(len(ahead)):
                ahead[cell] += values[cell]
        for job_type in range(kinds):
            known += left[job_type] * (moves.pull[job_type] * left[job_type] - lean[job_type])
        for product in range(products):
            supply, level = row[SUPPLY + 2 * product], row[SUPPLY + 2 * product + 1]
            own = true.product[moves.job_type[moves.first_type[product]]]
            first = true.first_step[own]
            step = first_above(true.due, first, true.first_step[own + 1], time - 1)
            spare = supply - (true.needed[step - 1] if step > first else 0)
            if spare <= 0 or release(true, own, supply) > time:
                continue
            for job_type in range(moves.first_type[product], moves.first_type[product + 1]):
                job, lower = moves.job_type[job_type], level - moves.size[job_type]
                if true.quantity[job] > spare or lower < moves.first_row[product]:
                    break
                if not left[job_type]:
                    continue
                place = (moves.end - time + true.duration[job]) * moves.cells
                cell, part = int(place), place - int(place)
                rank = known + moves.cost[job_type] * (moves.end - time) - moves.price[job_type]
                rank += lean[job_type] + moves.pull[job_type] * (1 - 2 * left[job_type])
                rank += _between(ahead, cell - now, part) + _between(table[lower], cell, part)
                rank -= _between(table[level], cell, part)
                if len(true.windows):
                    rank += _penalty(true, moves, left, job_type, time)
                    if rank == np.inf:
                        continue
                if size < len(heap.rank) or rank < heap.rank[0]:
                    code = row[HASH] + moves.key[job_type]
                    size = _push(heap, size, code, rank, state * kinds + job_type)
    return size


@helper
def _penalty(true: JobTypes, moves: _Moves, left: Floats, job_type: int, time: int) -> float:
    """Infinite if a job that completes at ``time`` breaks a window or a precedence. Else a charge
    for the jobs left whose windows are running out, which the table does not see."""
    job, penalty = moves.job_type[job_type], 0.0
    if not true.windows[job, 0] <= time <= true.windows[job, 1]:
        return np.inf
    for pair in range(len(moves.precedences)):
        if moves.precedences[pair, 0] == job_type and left[moves.precedences[pair, 1]]:
            return np.inf
    for other in moves.held:
        if left[other] > (other == job_type):
            spare = time - true.duration[job] - true.windows[moves.job_type[other], 0]
            if spare < 0:
                return np.inf
            penalty += max(0.0, _NOTICE - spare / moves.mean) ** 2
    return penalty * MEAN_COST * moves.mean


@helper
def _push(heap: _Heap, size: int, code: int, rank: float, move: int) -> int:
    """Adds a candidate, unless a better way to its set of jobs is known. Returns the new size."""
    slot = code & (len(heap.seen) - 1)
    if heap.seen[slot] == code and heap.best[slot] <= rank:
        return size
    heap.seen[slot], heap.best[slot] = code, rank
    if size < len(heap.rank):
        hole, size = size, size + 1
        while hole and heap.rank[(hole - 1) >> 1] < rank:
            above = (hole - 1) >> 1
            heap.rank[hole], heap.move[hole], hole = heap.rank[above], heap.move[above], above
    else:
        hole, below = 0, 1
        while below < size:
            below += below + 1 < size and heap.rank[below + 1] > heap.rank[below]
            if heap.rank[below] <= rank:
                break
            heap.rank[hole], heap.move[hole] = heap.rank[below], heap.move[below]
            hole, below = below, 2 * below + 1
    heap.rank[hole], heap.move[hole] = rank, move
    return size


@kernel
def _admit(
    true: JobTypes, moves: _Moves, old: _Layer, new: _Layer, chosen: Ints, seen: Ints
) -> int:
    """Turns the candidates, best first, into the next layer. Those that repeat a set of jobs are
    taken out of ``chosen``. Returns the number of states."""
    states, kinds = 0, len(moves.job_type)
    for move in chosen:
        parent, job_type = move // kinds, move % kinds
        code = old.rows[parent, HASH] + moves.key[job_type]
        slot = code & (len(seen) - 1)
        if seen[slot] == ~code:
            continue
        seen[slot], chosen[states] = ~code, move
        row, left, job = new.rows[states], new.left[states], moves.job_type[job_type]
        for column in range(len(row)):
            row[column] = old.rows[parent, column]
        for other in range(kinds):
            left[other] = old.left[parent, other]
        waited = moves.cost[job_type] * (moves.end - row[TIME])
        new.spent[states] = old.spent[parent] + waited - moves.price[job_type]
        product = first_above(moves.first_type, 0, len(moves.first_type), job_type) - 1
        row[TIME] -= true.duration[job]
        row[HASH] = code
        row[SUPPLY + 2 * product] -= true.quantity[job]
        row[SUPPLY + 2 * product + 1] -= moves.size[job_type]
        left[job_type] -= 1
        states += 1
    return states
