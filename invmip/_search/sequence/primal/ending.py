"""Chooses the last jobs of a pool, by a beam search that proves nothing.

The beam places jobs from the pool's end backwards. A *state* is the set of jobs that are left, and
each layer places one more job. A state's *rank* is the sum of

- what its placed jobs wait, less their multipliers, plus the price of their time;
- each product's entry in ``ending_table``, which estimates the jobs that are left;
- the guide's penalty Σ pull·(jobs left − expected)², for straying from the mean path.

The table is in rounded numbers, while the beam keeps the stock limits in the ``true`` ones. Job
types are numbered as in the pool, unless they are called true.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import Floats, helper, kernel
from invmip._search.runtime.scheduler import SECOND, Work
from invmip._search.sequence.dp.guides import MeanPath
from invmip._search.sequence.lagrangian.multipliers import Multipliers
from invmip._search.sequence.lagrangian.subgradient import Dual
from invmip._search.sequence.model.incumbent import Incumbent
from invmip._search.sequence.model.presolve import JobTypes
from invmip._search.sequence.model.rounding import MEAN_COST, Pool
from invmip._search.sequence.model.time_windows import release
from invmip._search.sequence.primal.candidates import Candidates, push
from invmip._search.sequence.primal.ending_table import EndingTable, ending_table
from invmip._search.shared.binary_search import first_above

_MARGIN = 8  # jobs by which the table's window is longer than the mean path needs
_PULL = 0.6  # the guide's strength, where 1 is holding a mean job for a mean duration
_NOTICE = 15  # jobs before a time window's start from which a beam is urged to place its job
_SLICE = SECOND // 100

# A state's row: its TIME, the HASH of its placed jobs, and then two columns for each product: its
# true SUPPLY, and the TABLE_ROW of its rounded supply.
TIME, HASH, SUPPLY, TABLE_ROW = range(4)


class _Data(NamedTuple):
    """What the kernels need of a pool and its table."""

    first_type: Ints  # by product, with one more entry for the end
    true_type: Ints  # by job type
    rounded_quantity: Ints
    key: Ints  # random; the hash of a set of jobs is the sum of theirs
    cost: Floats  # of waiting for a true unit of time
    assignment: Floats  # the multiplier
    pull: Floats  # the guide's weight

    end: int  # the true time at which the pool ends
    mean_duration: float
    cells_a_time: float  # the table's cells in a true unit of time
    first_row: Ints  # of the table, by product
    table: Floats
    capacity: Floats  # by cell: the price of the time from there to the end

    precedences: Ints  # those within the pool
    held_back: Ints  # the job types whose time window keeps them from being early


class _Layer(NamedTuple):
    rows: Ints
    left: NDArray[np.float32]  # by state and job type: the jobs left, as the guide sums them
    spent: Floats  # by state: the waiting of its placed jobs, less their multipliers


def best_ending(
    incumbent: Incumbent, pool: Pool, dual: Dual, jobs: int, width: int, rng: np.random.Generator
) -> Work[Ints]:
    """The true types of about this many last jobs; fewer if every state came to a dead end."""
    types = pool.rounded
    path = MeanPath(types, dual.visits)
    memory = incumbent.settings.memory / 2  # for the table, and as much for the beam

    opening, usual = _window_start(types, path, jobs)
    table = ending_table(types, dual.multipliers, opening, usual, memory)
    yield table.values.size * len(types.cost) // len(types.supply) // 6 + 20 * table.costs.size

    bytes_a_state = 500 + 8 * jobs + 40 * len(types.cost)
    width = max(1, min(width, int(memory / bytes_a_state)))
    data = _data_of(incumbent.types, pool, table, dual.multipliers, rng)
    trail = yield from _beam(incumbent.types, pool, data, path, jobs, width)
    incumbent.run.counts.add("beam_states", sum(map(len, trail)))
    return pool.job_type[_best_way(trail, len(types.cost))]


def _window_start(types: JobTypes, path: MeanPath, jobs: int) -> tuple[int, Floats]:
    """A time somewhat before the mean path's last ``jobs``, and its jobs of each type by then."""
    count = int(types.copies.sum())
    times = np.linspace(0, types.horizon, len(path.done))
    span = int(path.place[max(0, count - jobs)])
    opening = max(0, int(times[span] - _MARGIN * (types.horizon / count)))
    return opening, path.done[np.searchsorted(times, opening)]


def _data_of(
    true: JobTypes,
    pool: Pool,
    table: EndingTable,
    multipliers: Multipliers,
    rng: np.random.Generator,
) -> _Data:
    types = pool.rounded
    mean_duration = types.horizon / int(types.copies.sum())
    variety = rng.uniform(0.7, 1.3, len(types.cost))

    times = types.horizon - table.cell_length * np.arange(table.values.shape[1])
    knots = np.arange(len(multipliers.capacity))
    price_until = np.interp(times / multipliers.tick, knots, multipliers.capacity)

    in_pool = np.full(len(true.cost), -1)  # by true job type
    in_pool[pool.job_type] = np.arange(len(pool.job_type))
    pairs = in_pool[true.precedences]
    held_back = np.empty(0, dtype=np.int64)
    if len(true.windows):
        held_back = in_pool[true.windows[:, 0] > true.duration]

    return _Data(
        first_type=types.first_type,
        true_type=pool.job_type,
        rounded_quantity=types.quantity,
        key=rng.integers(2**63, size=len(types.cost)),
        cost=pool.cost,
        assignment=multipliers.assignment,
        pull=_PULL * MEAN_COST * mean_duration * variety / types.copies,
        end=pool.start + types.horizon,
        mean_duration=mean_duration,
        cells_a_time=1 / table.cell_length,
        first_row=table.first_row,
        table=table.values,
        capacity=price_until[0] - price_until,
        precedences=pairs[(pairs >= 0).all(axis=1)],
        held_back=held_back[held_back >= 0],
    )


def _beam(
    true: JobTypes, pool: Pool, data: _Data, path: MeanPath, jobs: int, width: int
) -> Work[list[Ints]]:
    """Returns the *trail*: by layer, the move that led to each state, with the best state first."""
    types = pool.rounded
    layer = _empty_layer(types, width)
    spare = _empty_layer(types, width)
    layer.rows[0, TIME] = data.end
    layer.rows[0, SUPPLY::2] = pool.supply
    layer.rows[0, TABLE_ROW::2] = data.first_row[1:] - 1
    layer.left[0] = types.copies
    states = 1

    candidates = Candidates.of(width)
    longest = int(true.duration[pool.job_type].max() * data.cells_a_time)
    scratch = np.empty(longest + 3)
    work_a_state = 100 + 10 * len(types.supply) + len(types.cost) // 4
    count = int(types.copies.sum())
    trail = []
    work = 0
    for placed in range(1, min(jobs, count) + 1):
        lean = (2 * data.pull * path.after(count - placed)).astype(np.float32)
        size = _expand(true, data, layer, states, lean, scratch, candidates)
        work += states * work_a_state + 10_000
        if not size:
            break
        moves = candidates.best_first(size)
        states = _admit(true, data, layer, spare, moves, candidates.slot_key)
        trail.append(moves[:states])
        layer, spare = spare, layer
        if work > _SLICE:
            yield work
            work = 0
    yield work + 1
    return trail


def _empty_layer(types: JobTypes, width: int) -> _Layer:
    return _Layer(
        rows=np.zeros((width, SUPPLY + 2 * len(types.supply)), dtype=np.int64),
        left=np.empty((width, len(types.cost)), dtype=np.float32),
        spent=np.zeros(width),
    )


def _best_way(trail: list[Ints], kinds: int) -> list[int]:
    """The job types that lead to the best state of the last layer, in the order of time."""
    job_types = []
    state = 0
    for moves in reversed(trail):
        state, job_type = divmod(int(moves[state]), kinds)
        job_types.append(job_type)
    return job_types


@kernel
def _expand(
    true: JobTypes,
    data: _Data,
    layer: _Layer,
    states: int,
    lean: NDArray[np.float32],
    scratch: Floats,
    candidates: Candidates,
) -> int:
    """Finds the best ways to place one more job, and returns their number.

    ``lean`` is 2·pull·expected. So the guide's penalty is Σ left·(pull·left − lean), but for a
    constant that is the same in the whole layer.
    """
    table = data.table
    last_cell = table.shape[1] - 1
    kinds = len(data.true_type)
    products = len(data.first_type) - 1
    size = 0
    for slot in range(len(candidates.slot_key)):
        candidates.slot_key[slot] = 0
    for state in range(states):
        row = layer.rows[state]
        left = layer.left[state]
        time = row[TIME]
        now = min(int((data.end - time) * data.cells_a_time), last_cell)

        # By cell from now back to any job's start: the price of time, and all products' entries.
        estimate = scratch[: min(len(scratch), last_cell + 1 - now)]
        for cell in range(len(estimate)):
            estimate[cell] = data.capacity[now + cell]
        for product in range(products):
            entries = table[row[TABLE_ROW + 2 * product], now:]
            for cell in range(len(estimate)):
                estimate[cell] += entries[cell]

        known = layer.spent[state]
        for job_type in range(kinds):
            known += left[job_type] * (data.pull[job_type] * left[job_type] - lean[job_type])

        for product in range(products):
            supply = row[SUPPLY + 2 * product]
            row_after = row[TABLE_ROW + 2 * product]
            # The job may make what the demands before this time leave, if the cap allows.
            true_product = true.product[data.true_type[data.first_type[product]]]
            first_step = true.first_step[true_product]
            step = first_above(true.due, first_step, true.first_step[true_product + 1], time - 1)
            needed = true.needed[step - 1] if step > first_step else 0
            largest = supply - needed
            if largest <= 0 or release(true, true_product, supply) > time:
                continue
            for job_type in range(data.first_type[product], data.first_type[product + 1]):
                true_type = data.true_type[job_type]
                row_before = row_after - data.rounded_quantity[job_type]
                if true.quantity[true_type] > largest or row_before < data.first_row[product]:
                    break  # job types are in order of quantity
                if not left[job_type]:
                    continue
                start = (data.end - time + true.duration[true_type]) * data.cells_a_time
                cell = int(start)
                part = start - cell

                rank = known + data.cost[job_type] * (data.end - time) - data.assignment[job_type]
                rank += lean[job_type] + data.pull[job_type] * (1 - 2 * left[job_type])
                # In the estimate, this product's entry becomes that of its supply before the job.
                entry_before = _interpolated(table[row_before], cell, part)
                rank += _interpolated(estimate, cell - now, part) + entry_before
                rank -= _interpolated(table[row_after], cell, part)
                if len(true.windows):
                    rank += _restriction_penalty(true, data, left, job_type, time)
                    if rank == np.inf:
                        continue
                if size < len(candidates.rank) or rank < candidates.rank[0]:
                    key = row[HASH] + data.key[job_type]
                    size = push(candidates, size, key, rank, state * kinds + job_type)
    return size


@helper
def _interpolated(values: Floats, cell: int, part: float) -> float:
    """The value at this part of the way from a cell to the next."""
    one = values[min(cell, len(values) - 1)]
    other = values[min(cell + 1, len(values) - 1)]
    return one + (other - one) * part


@helper
def _restriction_penalty(
    true: JobTypes, data: _Data, left: Floats, job_type: int, time: int
) -> float:
    """Infinite if a job that completes at ``time`` breaks a window or a precedence. Else a charge
    for the jobs left whose windows are running out, which the table does not see."""
    true_type = data.true_type[job_type]
    if not true.windows[true_type, 0] <= time <= true.windows[true_type, 1]:
        return np.inf
    for pair in range(len(data.precedences)):
        if data.precedences[pair, 0] == job_type and left[data.precedences[pair, 1]]:
            return np.inf
    start = time - true.duration[true_type]
    penalty = 0.0
    for other in data.held_back:
        placed_now = 1 if other == job_type else 0
        if left[other] > placed_now:
            room = start - true.windows[data.true_type[other], 0]
            if room < 0:
                return np.inf
            penalty += max(0.0, _NOTICE - room / data.mean_duration) ** 2
    return penalty * MEAN_COST * data.mean_duration


@kernel
def _admit(
    true: JobTypes, data: _Data, old: _Layer, new: _Layer, moves: Ints, slot_key: Ints
) -> int:
    """Turns the candidates' moves, best first, into the next layer. Those that repeat a set of jobs
    are taken out of ``moves``. Returns the number of states."""
    kinds = len(data.true_type)
    states = 0
    for move in moves:
        parent = move // kinds
        job_type = move % kinds
        key = old.rows[parent, HASH] + data.key[job_type]
        # The slots still hold the candidates' hashes, so an inverted one marks an admitted set.
        slot = key & (len(slot_key) - 1)
        if slot_key[slot] == ~key:
            continue
        slot_key[slot] = ~key
        moves[states] = move

        row = new.rows[states]
        left = new.left[states]
        for column in range(len(row)):
            row[column] = old.rows[parent, column]
        for other in range(kinds):
            left[other] = old.left[parent, other]

        true_type = data.true_type[job_type]
        product = first_above(data.first_type, 0, len(data.first_type), job_type) - 1
        waited = data.cost[job_type] * (data.end - row[TIME])
        new.spent[states] = old.spent[parent] + waited - data.assignment[job_type]
        row[TIME] -= true.duration[true_type]
        row[HASH] = key
        row[SUPPLY + 2 * product] -= true.quantity[true_type]
        row[TABLE_ROW + 2 * product] -= data.rounded_quantity[job_type]
        left[job_type] -= 1
        states += 1
    return states
