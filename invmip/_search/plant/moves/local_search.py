"""Tries moves on a job list, and evaluates each incrementally.

The list stores what each job was placed from: its machine's state and its product's supply. After a
move, a job is placed again only if one of those changed. Past the moved stretch the supplies are as
before, so the work ends as soon as every machine is back in its old state. Where machines are only
shifted in time, a linear estimate of the rest rejects most moves before that.
"""

import math
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.plant.model.data import Shop
from invmip._search.plant.model.lookup import NEVER
from invmip._search.plant.model.placing import close, place
from invmip._search.plant.moves.proposing import LONGEST_SEGMENT, Move, propose
from invmip._search.runtime.jit import helper, kernel
from invmip._search.runtime.records import Record, Records, record_type, records
from invmip._search.shared.draws import draw_share

_DOUBT = 0.7  # the share by which a linear estimate may be too high

# ``slope`` is what the machine's later jobs cost more if this one ends a period worse.
_JOB = record_type(
    "job_type machine time_before setup_before supply_before time_after completion",
    "cost violation slope",
)
# A machine where the move being tried has arrived: its state with and without the move, and the
# slope of its old job there. ``seen`` is the last move that touched it. Its state after the whole
# list is the final one.
_MACHINE = record_type("seen time setup old_time old_setup final_time final_setup", "slope")
_CHANGE = record_type("position source is_placed_again")
_SUMS = record_type("moves", "cost violation best_cost")


class Walk(NamedTuple):
    """A list in the order of placing, the best one on the way, and room to try a move."""

    jobs: Records
    sums: Records  # one record
    best: Records
    tried: Records  # by position
    changes: Records
    machines: Records
    supplies: Ints  # by product
    move: Move


def walk_of(shop: Shop, types: Ints, machines: Ints, seed: int) -> Walk:
    count = len(types)
    source, receiver = np.zeros((2, count), dtype=np.int64)
    segments = np.zeros((2, LONGEST_SEGMENT), dtype=np.int64)
    walk = Walk(
        jobs=records(_JOB, count, job_type=types, machine=machines),
        sums=records(_SUMS, 1, best_cost=np.inf),
        best=records(_JOB, count),
        tried=records(_JOB, count),
        changes=records(_CHANGE, count),
        machines=records(_MACHINE, len(shop.machines)),
        supplies=np.zeros(len(shop.products), dtype=np.int64),
        move=Move(source, receiver, segments, np.array([seed])),
    )
    place_all(shop, walk)
    return walk


@kernel
def place_all(shop: Shop, walk: Walk) -> None:
    """Fills in a list from its job types and machines."""
    for machine in range(len(shop.machines)):
        walk.machines[machine].final_time = shop.machines[machine].first_time
        walk.machines[machine].final_setup = shop.machines[machine].first_setup
    for product in range(len(shop.products)):
        walk.supplies[product] = 0 if shop.forward else shop.products[product].supply
    sums = walk.sums[0]
    sums.cost = 0.0
    sums.violation = 0.0
    for position in range(len(walk.jobs)):
        job = walk.jobs[position]
        state = walk.machines[job.machine]
        supply = _take_supply(shop, walk, job.job_type)
        _place(shop, job, job.job_type, job.machine, state.final_time, state.final_setup, supply)
        state.final_time = job.time_after
        state.final_setup = shop.types[job.job_type].setup
        sums.cost += job.cost
        sums.violation += job.violation
    for machine in range(len(shop.machines)):
        state = walk.machines[machine]
        cost, violation = close(shop, machine, state.final_time, state.final_setup)
        sums.cost += cost
        sums.violation += violation


@helper
def _take_supply(shop: Shop, walk: Walk, job_type: int) -> int:
    """The supply before the next job of a product, which then counts as placed."""
    job = shop.types[np.uint64(job_type)]
    product = np.uint64(job.product)
    if shop.forward:
        walk.supplies[product] += job.quantity
        return walk.supplies[product] - job.quantity
    walk.supplies[product] -= job.quantity
    return walk.supplies[product]


@helper
def _place(
    shop: Shop, job: Record, job_type: int, machine: int, time: int, setup: int, supply: int
) -> None:
    job.job_type = job_type
    job.machine = machine
    job.time_before = time
    job.setup_before = setup
    job.supply_before = supply
    job.time_after, job.completion, job.cost, job.violation = place(
        shop, job_type, machine, time, setup, supply, NEVER
    )


@kernel
def measure_slopes(shop: Shop, walk: Walk, penalty: float) -> None:
    """Sets each job's slope. Worse is later when placing from the front, and earlier otherwise."""
    worse = 1 if shop.forward else -1
    for machine in range(len(shop.machines)):
        walk.machines[machine].slope = 0.0
    for position in range(len(walk.jobs) - 1, -1, -1):
        job = walk.jobs[position]
        state = walk.machines[job.machine]
        job.slope = state.slope
        time = job.time_before + worse
        time, _, cost, violation = place(
            shop, job.job_type, job.machine, time, job.setup_before, job.supply_before, NEVER
        )
        if time == job.time_after:  # the shift ends here
            state.slope = 0.0
        state.slope += cost - job.cost + penalty * (violation - job.violation)


@helper
def _read_stretch(shop: Shop, walk: Walk, first: int, last: int) -> None:
    """Finds the supplies and the machines' states where a stretch begins, and the machines' old
    states where it ends."""
    walk.sums[0].moves += 1
    stamp = walk.sums[0].moves
    for position in range(last, first - 1, -1):
        job = walk.jobs[np.uint64(position)]
        kind = shop.types[np.uint64(job.job_type)]
        supply = job.supply_before if shop.forward else job.supply_before + kind.quantity
        walk.supplies[np.uint64(kind.product)] = supply
        state = walk.machines[np.uint64(job.machine)]
        state.time = job.time_before
        state.setup = job.setup_before
        if state.seen != stamp:
            state.seen = stamp
            state.old_time = job.time_after
            state.old_setup = kind.setup
            state.slope = job.slope
    for position in range(first, last + 1):
        receiver = walk.move.machine[position]
        state = walk.machines[receiver]
        if state.seen == stamp:
            continue
        # It has had no job in the stretch, so its state is that before its next one.
        state.seen = stamp
        state.time = state.final_time
        state.setup = state.final_setup
        state.slope = 0.0
        for later in range(last + 1, len(walk.jobs)):
            job = walk.jobs[later]
            if job.machine == receiver:
                state.time = job.time_before
                state.setup = job.setup_before
                state.slope = job.slope
                break
        state.old_time = state.time
        state.old_setup = state.setup


@helper
def _differs(walk: Walk, machine: int) -> bool:
    """Whether the move has left a machine in another state than its old one."""
    state = walk.machines[np.uint64(machine)]
    has_changed = (state.setup != state.old_setup) | (state.time != state.old_time)
    return (state.seen == walk.sums[0].moves) & has_changed


@helper
def _outlook(shop: Shop, walk: Walk) -> tuple[int, float]:
    """How many machines differ, and a low estimate of what that changes for the later jobs."""
    worse = 1 if shop.forward else -1
    count = 0
    change = 0.0
    for machine in range(len(walk.machines)):
        if _differs(walk, machine):
            state = walk.machines[machine]
            linear = worse * (state.time - state.old_time) * state.slope
            count += 1
            change += linear - _DOUBT * abs(linear)
            if state.setup != state.old_setup:
                change = -np.inf
    return count, change


@helper
def _try_move(
    shop: Shop, walk: Walk, first: int, last: int, penalty: float, allowed: float
) -> tuple[float, float, int, int]:
    """The move's change in cost and violation, the number of changed positions, and the work.

    It gives up, with an infinite violation, once the change looks sure to exceed ``allowed``.
    """
    _read_stretch(shop, walk, first, last)
    cost = violation = 0.0
    count = work = 0
    for position in range(first, len(walk.jobs)):
        at = np.uint64(position)
        is_inside = position <= last
        source = walk.move.source[at] if is_inside else position
        machine = walk.move.machine[at] if is_inside else walk.jobs[at].machine
        work += 1
        if not (is_inside or _differs(walk, machine)):
            continue
        job = walk.jobs[np.uint64(source)]
        state = walk.machines[np.uint64(machine)]
        supply = _take_supply(shop, walk, job.job_type) if is_inside else job.supply_before
        again = (state.time != job.time_before) | (state.setup != job.setup_before)
        again |= (supply != job.supply_before) | (machine != job.machine)
        if again:
            tried = walk.tried[at]
            _place(shop, tried, job.job_type, machine, state.time, state.setup, supply)
            cost += tried.cost - job.cost
            violation += tried.violation - job.violation
            state.time = tried.time_after
            work += 3
        else:
            state.time = job.time_after
        state.setup = shop.types[np.uint64(job.job_type)].setup
        change = walk.changes[np.uint64(count)]
        change.position = position
        change.source = source
        change.is_placed_again = again
        count += 1
        if not is_inside:
            state.old_time = job.time_after
            state.old_setup = state.setup
            state.slope = job.slope
        if position >= last:
            differing, rest = _outlook(shop, walk)
            if violation == np.inf or cost + penalty * violation + rest > allowed:
                return cost, np.inf, count, work
            if not differing:
                return cost, violation, count, work
    for machine in range(len(walk.machines)):
        if _differs(walk, machine):
            state = walk.machines[machine]
            new_cost, new_violation = close(shop, machine, state.time, state.setup)
            old_cost, old_violation = close(shop, machine, state.old_time, state.old_setup)
            cost += new_cost - old_cost
            violation += new_violation - old_violation
    return cost, violation, count, work


@helper
def _accept(walk: Walk, count: int) -> None:
    """Writes the move that has been tried into the list."""
    for change in walk.changes[:count]:
        if change.is_placed_again:
            walk.tried[change.position].slope = walk.jobs[change.source].slope
        else:
            walk.tried[change.position] = walk.jobs[change.source]
    for change in walk.changes[:count]:
        walk.jobs[change.position] = walk.tried[change.position]
    for machine in range(len(walk.machines)):
        if _differs(walk, machine):  # so the change has reached the list's end
            state = walk.machines[machine]
            state.final_time = state.time
            state.final_setup = state.setup


@kernel
def anneal(
    shop: Shop, walk: Walk, temperature: float, penalty: float, budget: int
) -> tuple[int, int, float]:
    """Tries moves at one temperature, with ``penalty`` for each unit of violation.

    Gives the work done, the moves, and the share of them after which the list was feasible.
    """
    sums = walk.sums[0]
    work = feasible = moves = 0
    next_copy = 0
    while work < budget:
        first, last = propose(shop, walk.jobs, walk.move)
        work += 8
        if last < first:
            continue
        allowed = -temperature * math.log(draw_share(walk.move.rng))
        cost, violation, count, spent = _try_move(shop, walk, first, last, penalty, allowed)
        work += spent
        moves += 1
        if cost + penalty * violation <= allowed:
            _accept(walk, count)
            sums.cost += cost
            sums.violation += violation
        if sums.violation > 0:
            continue
        feasible += 1
        if sums.cost < sums.best_cost and work > next_copy:
            sums.best_cost = sums.cost
            for position in range(len(walk.jobs)):
                walk.best[position].job_type = walk.jobs[position].job_type
                walk.best[position].machine = walk.jobs[position].machine
            # A long list is copied only now and then, since cooling improves it all the time.
            next_copy = work + len(walk.jobs) - 100
    return work, moves, feasible / max(moves, 1)
