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
from invmip._search.plant.model.data import (
    FIRST_SETUP,
    FIRST_TIME,
    PRODUCT,
    QUANTITY,
    SETUP,
    SUPPLY,
    Shop,
)
from invmip._search.plant.model.lookup import NEVER
from invmip._search.plant.model.placing import close, place
from invmip._search.plant.moves.proposing import LONGEST_SEGMENT, MACHINE, TYPE, Move, draw, propose
from invmip._search.runtime.jit import Floats, helper, kernel

TIME_BEFORE, SETUP_BEFORE, SUPPLY_BEFORE, TIME_AFTER, COMPLETION = range(2, 7)
COST, VIOLATION, SLOPE = range(3)  # the columns of ``Walk.costs``
BEST = 2  # in ``Walk.sums``, after COST and VIOLATION
_DOUBT = 0.7  # the share by which a linear estimate may be too high
# The columns of ``Walk.machines``. The last two are the state after the whole list.
_SEEN, _TIME, _SETUP, _OLD_TIME, _OLD_SETUP, _FINAL_TIME, _FINAL_SETUP = range(7)


class Walk(NamedTuple):
    """A list in the order of placing, the best one on the way, and room to try a move."""

    jobs: Ints
    costs: Floats  # by position
    sums: Floats  # the list's COST and VIOLATION, and the cost of ``best``
    best: Ints  # TYPE and MACHINE
    tried_jobs: Ints
    tried_costs: Floats
    changed: Ints  # the move's new rows: position, source, and whether the job was placed again
    machines: Ints
    slopes: Floats  # by machine: that of its old job at which the move being tried has arrived
    products: Ints  # when last seen, and the supply
    stamp: Ints  # counts the moves
    move: Move


def walk_of(shop: Shop, types: Ints, machines: Ints, seed: int) -> Walk:
    def ints(*shape: int) -> Ints:
        return np.zeros(shape, dtype=np.int64)

    count = len(types)
    jobs, best = ints(count, 7), ints(count, 2)
    jobs[:, TYPE], jobs[:, MACHINE] = types, machines
    move = Move(ints(count), ints(count), ints(2, LONGEST_SEGMENT), np.array([seed]))
    walk = Walk(
        jobs,
        np.zeros((count, 3)),
        np.array([0, 0, np.inf]),
        best,
        ints(count, 7),
        np.zeros((count, 3)),
        ints(count, 3),
        ints(len(shop.machines), 7),
        np.zeros(len(shop.machines)),
        ints(len(shop.products), 2),
        ints(1),
        move,
    )
    place_all(shop, walk)
    return walk


@kernel
def place_all(shop: Shop, walk: Walk) -> None:
    """Fills in a list from its job types and machines."""
    jobs, machines, supplies = walk.jobs, walk.machines, walk.products
    for machine in range(len(machines)):
        machines[machine, _FINAL_TIME] = shop.machines[machine, FIRST_TIME]
        machines[machine, _FINAL_SETUP] = shop.machines[machine, FIRST_SETUP]
    for product in range(len(supplies)):
        supplies[product, 1] = 0 if shop.forward else shop.products[product, SUPPLY]
    total = violated = 0.0
    for position in range(len(jobs)):
        job_type, machine = jobs[position, TYPE], jobs[position, MACHINE]
        time, setup = machines[machine, _FINAL_TIME], machines[machine, _FINAL_SETUP]
        supply = _take_supply(shop, supplies, job_type)
        _place_at(shop, jobs, walk.costs, position, job_type, machine, time, setup, supply)
        machines[machine, _FINAL_TIME] = jobs[position, TIME_AFTER]
        machines[machine, _FINAL_SETUP] = shop.types[job_type, SETUP]
        total += walk.costs[position, COST]
        violated += walk.costs[position, VIOLATION]
    for machine in range(len(machines)):
        time, setup = machines[machine, _FINAL_TIME], machines[machine, _FINAL_SETUP]
        cost, violation = close(shop, machine, time, setup)
        total, violated = total + cost, violated + violation
    walk.sums[COST], walk.sums[VIOLATION] = total, violated


@helper
def _take_supply(shop: Shop, supplies: Ints, job_type: int) -> int:
    """The supply before the next job of a product, which then counts as placed."""
    product, quantity = shop.types[job_type, PRODUCT], shop.types[job_type, QUANTITY]
    supplies[product, 1] += quantity if shop.forward else -quantity
    return supplies[product, 1] - quantity * shop.forward


@helper
def _place_at(
    shop: Shop,
    jobs: Ints,
    costs: Floats,
    position: int,
    job_type: int,
    machine: int,
    time: int,
    setup: int,
    supply: int,
) -> None:
    at = np.uint64(position)
    jobs[at, TYPE], jobs[at, MACHINE] = job_type, machine
    jobs[at, TIME_BEFORE], jobs[at, SETUP_BEFORE], jobs[at, SUPPLY_BEFORE] = time, setup, supply
    after, completion, cost, violation = place(shop, job_type, machine, time, setup, supply, NEVER)
    jobs[at, TIME_AFTER], jobs[at, COMPLETION] = after, completion
    costs[at, COST], costs[at, VIOLATION] = cost, violation


@kernel
def measure_slopes(shop: Shop, walk: Walk, penalty: float) -> None:
    """For each position, what the later jobs of its machine cost more if it ends a period worse.

    Worse is later when placing from the front, and earlier otherwise.
    """
    jobs, costs, slopes, sign = walk.jobs, walk.costs, walk.slopes, 1 if shop.forward else -1
    for machine in range(len(slopes)):
        slopes[machine] = 0.0
    for position in range(len(jobs) - 1, -1, -1):
        row, machine = jobs[position], jobs[position, MACHINE]
        costs[position, SLOPE], time = slopes[machine], row[TIME_BEFORE] + sign
        time, _, cost, violation = place(
            shop, row[TYPE], machine, time, row[SETUP_BEFORE], row[SUPPLY_BEFORE], NEVER
        )
        own = cost - costs[position, COST] + penalty * (violation - costs[position, VIOLATION])
        slopes[machine] = own + slopes[machine] * (time != row[TIME_AFTER])


@helper
def _read_stretch(shop: Shop, walk: Walk, first: int, last: int) -> None:
    """Finds the supplies and the machines' states where a stretch begins, and the machines' old
    states where it ends."""
    jobs, machines, products = walk.jobs, walk.machines, walk.products
    walk.stamp[0] += 1
    stamp = walk.stamp[0]
    for position in range(last, first - 1, -1):
        at = np.uint64(position)
        job_type, machine = np.uint64(jobs[at, TYPE]), np.uint64(jobs[at, MACHINE])
        quantity = 0 if shop.forward else shop.types[job_type, QUANTITY]
        products[np.uint64(shop.types[job_type, PRODUCT]), 1] = jobs[at, SUPPLY_BEFORE] + quantity
        machines[machine, _TIME] = jobs[at, TIME_BEFORE]
        machines[machine, _SETUP] = jobs[at, SETUP_BEFORE]
        if machines[machine, _SEEN] != stamp:
            machines[machine, _SEEN], machines[machine, _OLD_TIME] = stamp, jobs[at, TIME_AFTER]
            machines[machine, _OLD_SETUP] = shop.types[job_type, SETUP]
            walk.slopes[machine] = walk.costs[at, SLOPE]
    for position in range(first, last + 1):
        receiver = walk.move.machine[position]
        if machines[receiver, _SEEN] != stamp:  # it has had no job in the stretch
            time, setup = machines[receiver, _FINAL_TIME], machines[receiver, _FINAL_SETUP]
            walk.slopes[receiver] = 0.0
            for later in range(last + 1, len(jobs)):
                if jobs[later, MACHINE] == receiver:
                    time, setup = jobs[later, TIME_BEFORE], jobs[later, SETUP_BEFORE]
                    walk.slopes[receiver] = walk.costs[later, SLOPE]
                    break
            machines[receiver, _SEEN] = stamp
            machines[receiver, _TIME] = machines[receiver, _OLD_TIME] = time
            machines[receiver, _SETUP] = machines[receiver, _OLD_SETUP] = setup


@helper
def _differs(walk: Walk, machine: int) -> bool:
    """Whether the move has left a machine in another state than its old one."""
    machines, own = walk.machines, np.uint64(machine)
    return (machines[own, _SEEN] == walk.stamp[0]) & (
        (machines[own, _SETUP] != machines[own, _OLD_SETUP])
        | (machines[own, _TIME] != machines[own, _OLD_TIME])
    )


@helper
def _outlook(shop: Shop, walk: Walk) -> tuple[int, float]:
    """How many machines differ, and a low estimate of what that changes for the later jobs."""
    machines, count, change = walk.machines, 0, 0.0
    for machine in range(len(machines)):
        if _differs(walk, machine):
            shift = (machines[machine, _TIME] - machines[machine, _OLD_TIME]) * (
                1 if shop.forward else -1
            )
            linear = shift * walk.slopes[machine]
            count, change = count + 1, change + linear - _DOUBT * abs(linear)
            if machines[machine, _SETUP] != machines[machine, _OLD_SETUP]:
                change = -np.inf
    return count, change


@helper
def _try_move(
    shop: Shop, walk: Walk, first: int, last: int, penalty: float, allowed: float
) -> tuple[float, float, int, int]:
    """The move's change in cost and violation, the number of changed positions, and the work.

    It gives up, with an infinite violation, once the change looks sure to exceed ``allowed``.
    """
    jobs, costs, machines, move = walk.jobs, walk.costs, walk.machines, walk.move
    _read_stretch(shop, walk, first, last)
    cost = violation = 0.0
    count, work, differing = 0, 0, 1
    for position in range(first, len(jobs)):
        at, inside, work = np.uint64(position), position <= last, work + 1
        source = np.uint64(move.source[at] if inside else position)
        machine = move.machine[at] if inside else jobs[at, MACHINE]
        if not (inside or _differs(walk, machine)):
            continue
        own, job_type = np.uint64(machine), jobs[source, TYPE]
        time, setup, supply = (
            machines[own, _TIME],
            machines[own, _SETUP],
            jobs[source, SUPPLY_BEFORE],
        )
        supply = _take_supply(shop, walk.products, job_type) if inside else supply
        again = (time != jobs[source, TIME_BEFORE]) | (setup != jobs[source, SETUP_BEFORE])
        again |= (supply != jobs[source, SUPPLY_BEFORE]) | (machine != jobs[source, MACHINE])
        machines[own, _TIME], machines[own, _SETUP] = (
            jobs[source, TIME_AFTER],
            shop.types[np.uint64(job_type), SETUP],
        )
        if again:
            _place_at(
                shop,
                walk.tried_jobs,
                walk.tried_costs,
                position,
                job_type,
                machine,
                time,
                setup,
                supply,
            )
            cost += walk.tried_costs[at, COST] - costs[source, COST]
            violation += walk.tried_costs[at, VIOLATION] - costs[source, VIOLATION]
            machines[own, _TIME], work = walk.tried_jobs[at, TIME_AFTER], work + 3
        entry = walk.changed[np.uint64(count)]
        entry[0], entry[1], entry[2], count = position, source, again, count + 1
        if not inside:
            machines[own, _OLD_TIME], machines[own, _OLD_SETUP] = (
                jobs[at, TIME_AFTER],
                machines[own, _SETUP],
            )
            walk.slopes[own] = costs[at, SLOPE]
        if position >= last:
            differing, rest = _outlook(shop, walk)
            if violation == np.inf or cost + penalty * violation + rest > allowed:
                return cost, np.inf, count, work
            if not differing:
                break
    for machine in range(len(machines) if differing else 0):
        if _differs(walk, machine):
            for sign, column in ((1, _TIME), (-1, _OLD_TIME)):
                more = close(
                    shop, machine, machines[machine, column], machines[machine, column + 1]
                )
                cost, violation = cost + sign * more[0], violation + sign * more[1]
    return cost, violation, count, work


@helper
def _accept(walk: Walk, count: int) -> None:
    """Writes the move that has been tried into the list."""
    for position, source, again in walk.changed[:count]:
        walk.tried_costs[position, SLOPE] = walk.costs[source, SLOPE]
        for column in range(0 if again else 7):
            walk.tried_jobs[position, column] = walk.jobs[source, column]
        for column in range(0 if again else 2):
            walk.tried_costs[position, column] = walk.costs[source, column]
    for position in walk.changed[:count, 0]:
        for column in range(7):
            walk.jobs[position, column] = walk.tried_jobs[position, column]
        for column in range(3):
            walk.costs[position, column] = walk.tried_costs[position, column]
    for machine in range(len(walk.machines)):
        if _differs(walk, machine):  # so the change has reached the list's end
            walk.machines[machine, _FINAL_TIME] = walk.machines[machine, _TIME]
            walk.machines[machine, _FINAL_SETUP] = walk.machines[machine, _SETUP]


@kernel
def anneal(
    shop: Shop, walk: Walk, temperature: float, penalty: float, budget: int
) -> tuple[int, float]:
    """Tries moves at one temperature, with ``penalty`` for each unit of violation.

    Gives the work done, and the share of the moves after which the list was feasible.
    """
    jobs, sums = walk.jobs, walk.sums
    work = feasible = moves = 0
    copied_at = -len(jobs)
    while work < budget:
        first, last = propose(shop, jobs, walk.move)
        work += 8
        if last < first:
            continue
        allowed = -temperature * math.log((1 + draw(walk.move.rng, 2**30)) / 2**30)
        cost, violation, count, spent = _try_move(shop, walk, first, last, penalty, allowed)
        change, work, moves = cost + penalty * violation, work + spent, moves + 1
        if change <= allowed:
            _accept(walk, count)
            sums[COST], sums[VIOLATION] = sums[COST] + cost, sums[VIOLATION] + violation
        feasible += sums[VIOLATION] <= 0
        # A long list is copied only now and then, since cooling improves it all the time.
        if sums[VIOLATION] <= 0 and sums[COST] < sums[BEST] and work - copied_at > len(jobs) - 100:
            sums[BEST], copied_at = sums[COST], work
            for position in range(len(jobs)):
                walk.best[position, TYPE] = jobs[position, TYPE]
                walk.best[position, MACHINE] = jobs[position, MACHINE]
    return work, feasible / max(moves, 1)
