"""Tries moves on a schedule of runs.

After a move, only the runs that it touched are timed again. Each passes the change on to a
neighbour only if it binds that neighbour, so most moves end after a handful of runs.
"""

import math
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.plant.plant import NONE
from invmip._search.plant.runs.chains import (
    AFTER,
    BEFORE,
    MACHINE,
    Chains,
    changing,
    neighbour,
    restore,
    touch,
)
from invmip._search.plant.runs.editing import (
    MAY_GAIN,
    ONLY_LOSES,
    carry_out,
    rank_of,
    recount,
    touch_changed,
)
from invmip._search.plant.runs.floor import Floor
from invmip._search.plant.runs.jobs import time_jobs
from invmip._search.plant.runs.proposing import Move, propose
from invmip._search.plant.runs.setters import book
from invmip._search.plant.runs.timing import time_run
from invmip._search.runtime.jit import helper, kernel
from invmip._search.runtime.records import Record, Records, record_type
from invmip._search.shared.draws import draw_share

SUMS = record_type("violation", "cost backlog best_cost")


class Walk(NamedTuple):
    chains: Chains
    free: Ints  # by cell, the setters that are not booked
    sums: Records  # of the schedule, and with the move that is being tried
    best: Records  # the runs of the best schedule on the way
    move: Move


@helper
def _count_in(sums: Record, run: Record, sign: int) -> None:
    sums.cost += sign * run.cost
    sums.backlog += sign * run.backlog
    sums.violation += sign * run.violation


@helper
def _violation(floor: Floor, sums: Record) -> float:
    return sums.violation + floor.backlog_rate * max(0.0, sums.backlog - floor.backlog_limit)


@helper
def _rise(floor: Floor, walk: Walk, penalty: float) -> float:
    """What the move that is being tried has added so far."""
    old, new = walk.sums[0], walk.sums[1]
    return new.cost - old.cost + penalty * (_violation(floor, new) - _violation(floor, old))


@helper
def _settle(floor: Floor, walk: Walk, penalty: float, allowed: float) -> tuple[bool, int]:
    """Times the waiting runs. Gives whether the move adds at most ``allowed``, and their number.

    It gives up once the move adds more, and all that wait have only been pushed.
    """
    chains = walk.chains
    tally = chains.tally[0]
    forward = floor.shop.forward
    timed = 0
    hopes = tally.waiting
    while tally.waiting:
        if (not hopes and _rise(floor, walk, penalty) > allowed) or timed > 4 * len(chains.runs):
            return False, timed
        tally.waiting -= 1
        index = chains.waiting[tally.waiting]
        run = changing(chains, index)
        hopes -= run.is_waiting == MAY_GAIN
        run.is_waiting = 0
        edge = run.free if forward else run.changeover
        tool_edge = run.released if forward else run.taken
        _count_in(walk.sums[1], run, -1)
        time_run(floor, chains, walk.free, index)
        _count_in(walk.sums[1], run, 1)
        timed += 1
        for kind in range(1 if run.tool == NONE else 2):
            other = neighbour(chains, index, kind, AFTER if forward else BEFORE)
            follower = chains.runs[np.uint64(other)]
            if not follower.count or follower.is_waiting == MAY_GAIN:
                continue
            hope = _effect(floor, run, follower, kind, edge if kind == MACHINE else tool_edge)
            if hope:
                hopes += hope == MAY_GAIN
                touch(chains, other, rank_of(floor, follower), hope)
    return _rise(floor, walk, penalty) <= allowed, timed


@helper
def _effect(floor: Floor, run: Record, follower: Record, kind: int, old_edge: int) -> int:
    """What a run's new timing means for its neighbour that is timed after it; 0 for nothing."""
    if floor.shop.forward:
        edge = run.free if kind == MACHINE else run.released
        overlaps = edge > (follower.changeover if kind == MACHINE else follower.taken)
        gives_way = edge < old_edge
    else:
        edge = run.changeover if kind == MACHINE else run.taken
        overlaps = edge < (follower.free if kind == MACHINE else follower.released)
        gives_way = edge > old_edge
    if gives_way and follower.held_by == kind:
        return MAY_GAIN
    if kind == MACHINE:
        shares_run = follower.product == run.product and floor.rules[run.job_type].least_run
        if shares_run or (edge != old_edge and not floor.shop.idle):
            return MAY_GAIN
    return ONLY_LOSES if overlaps else 0


@helper
def _drop_removed(walk: Walk) -> None:
    for edit in walk.move.edits[: walk.move.size[0]]:
        run = walk.chains.runs[edit.run]
        if not run.count:
            _count_in(walk.sums[1], run, -1)
            run.cost = 0.0
            run.backlog = 0.0
            run.violation = 0


@helper
def _take_back(floor: Floor, walk: Walk) -> None:
    chains = walk.chains
    for slot in range(chains.tally[0].saved):
        run = chains.runs[np.uint64(chains.saved[slot])]
        old = chains.old_runs[slot]
        if run.first_cell != old.first_cell or run.last_cell != old.last_cell:
            book(floor, walk.free, run, -1)
            book(floor, walk.free, old, 1)
        restore(chains, slot)
    chains.tally[0].waiting = 0


@kernel
def anneal(
    floor: Floor, walk: Walk, temperature: float, penalty: float, budget: int
) -> tuple[int, int, float]:
    """Times the runs that wait, and then tries moves at one temperature.

    Gives the work done, the moves, and the share of them after which the schedule was feasible.
    """
    chains = walk.chains
    tally = chains.tally[0]
    sums = walk.sums[0]
    work = feasible = moves = 0
    next_copy = 0
    while work < budget or tally.waiting:
        tally.move += 1
        tally.saved = 0
        walk.sums[1] = walk.sums[0]
        allowed = np.inf
        work += 1
        if not tally.waiting:
            propose(floor, chains, walk.move)
            if not walk.move.size[0]:
                continue
            carry_out(floor, chains, walk.move)
            touch_changed(floor, chains, walk.free, walk.move)
            _drop_removed(walk)
            allowed = -temperature * math.log(draw_share(walk.move.rng))
        is_accepted, timed = _settle(floor, walk, penalty, allowed)
        work += 3 * timed + tally.saved
        moves += 1
        if is_accepted:
            walk.sums[0] = walk.sums[1]
        else:
            _take_back(floor, walk)
        if _violation(floor, sums) > 0:
            continue
        feasible += 1
        if sums.cost < sums.best_cost and work > next_copy:
            sums.best_cost = sums.cost
            for index in range(tally.used):
                walk.best[index] = chains.runs[index]
            # Many runs are copied only now and then, since cooling improves them all the time.
            next_copy = work + 4 * (tally.used - 2 * len(chains.near) - 50)
    return work, moves, feasible / max(moves, 1)


@kernel
def find_windows(floor: Floor, chains: Chains) -> None:
    for product in range(len(floor.shop.products)):
        recount(floor, chains, product)


@kernel
def find_ends(floor: Floor, runs: Records, ends: Ints) -> None:
    """Fills in the end of each job, for timed runs in turn."""
    first = 0
    for index in range(len(runs)):
        time_jobs(floor, runs[index], ends[first : first + runs[index].count])
        first += runs[index].count
