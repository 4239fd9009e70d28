"""Times one run from its neighbours on its machine and its tool, in the direction of the ``Shop``.

A rule that the timing cannot keep adds to the run's *violation*, which is a length of time.
"""

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.plant.plant import NONE
from invmip._search.plant.model.lookup import NEVER, first_above
from invmip._search.plant.model.placing import moment
from invmip._search.plant.runs.chains import (
    AFTER,
    BEFORE,
    MACHINE,
    TOOL,
    Chains,
    is_run,
    neighbour,
)
from invmip._search.plant.runs.floor import Floor
from invmip._search.plant.runs.jobs import time_jobs
from invmip._search.plant.runs.setters import book, earliest_slot, latest_slot
from invmip._search.runtime.jit import helper
from invmip._search.runtime.records import Record


@helper
def machine_time(floor: Floor, machine: int, when: int) -> int:
    """The open time before a moment. Up to 0 it is the moment itself."""
    if when <= 0:
        return when
    openings = floor.openings
    span = np.uint64(first_above(openings, floor.machines[np.uint64(machine)].clock, when) - 1)
    return min(
        openings.value[span] + when - openings.key[span], openings.value[span + np.uint64(1)]
    )


@helper
def are_glued(floor: Floor, one: Record, other: Record) -> bool:
    """Whether a run and its neighbour must touch, since one alone is below the least run."""
    if one.product != other.product:
        return False
    return min(one.quantity, other.quantity) < floor.rules[np.uint64(one.job_type)].least_run


@helper
def time_run(floor: Floor, chains: Chains, free: Ints, index: int) -> None:
    """``free`` has the setters that are not booked, by cell."""
    shop = floor.shop
    run = chains.runs[np.uint64(index)]
    before = chains.runs[np.uint64(neighbour(chains, index, MACHINE, BEFORE))]
    after = chains.runs[np.uint64(neighbour(chains, index, MACHINE, AFTER))]
    table = np.uint64(shop.machines[np.uint64(run.machine)].table)
    changeover = shop.changeovers[table, np.uint64(before.row), np.uint64(run.row)]
    needs_setter = len(free) > 0 and changeover.time > 0
    given = floor.rules[np.uint64(run.job_type)].given if changeover.time else NONE
    back = shop.types[np.uint64(run.job_type)].return_time
    run.cost = changeover.cost
    if len(floor.move_price):
        run.cost += floor.move_price[run.product] * _units_away(floor, run)
    run.backlog = 0.0
    run.violation = floor.fault * changeover.is_forbidden
    book(floor, free, run, -1)
    run.last_cell = run.first_cell

    run.held_by = MACHINE
    limit = before.free if shop.forward else after.changeover - back
    if run.tool != NONE:
        limit = _within_tool(floor, chains, index, limit)
    if shop.forward:
        run.changeover = max(limit, given)
        if needs_setter:
            earliest_slot(floor, free, run, changeover.time)
        limit = run.changeover + changeover.time
    run.limit = _within_glue(floor, chains, index, limit)
    if not time_jobs(floor, run, free[:0]):
        run.held_by = NONE
    run.free = run.end + back
    if not shop.forward:
        run.changeover = run.begin - changeover.time
        if given != NONE:
            run.changeover = min(run.changeover, given)
        if needs_setter:
            latest_slot(floor, free, run, changeover.time)
    elif not changeover.time:
        run.changeover = run.begin
    book(floor, free, run, 1)

    run.taken = moment(shop, run.machine, run.changeover + 1) - 1
    run.released = moment(shop, run.machine, run.end)
    run.key = (run.taken + run.released) / 2
    run.violation += max(0, -run.changeover)
    run.violation += max(0, run.end - floor.machines[np.uint64(run.machine)].finish)
    if given != NONE:
        run.violation += abs(run.changeover - given)
    if not shop.idle:
        run.violation += run.free - before.free - changeover.time - run.work
    if floor.rules[np.uint64(run.job_type)].least_run:
        missing = _missing_quantity(floor, run, before, after)
        if missing:
            run.violation += 1 + int(float(missing) * run.work / run.quantity)


@helper
def _units_away(floor: Floor, run: Record) -> int:
    """How many of a run's units an earlier plan made on another machine."""
    homes = floor.homes
    away = 0
    level = run.supply
    step = first_above(homes, run.product, level)
    while level < run.supply + run.quantity and homes.key[step] < NEVER:
        top = min(homes.key[step], run.supply + run.quantity)
        if homes.value[step] != NONE and homes.value[step] != run.machine:
            away += top - level
        level = top
        step += 1
    return away


@helper
def _within_tool(floor: Floor, chains: Chains, index: int, limit: int) -> int:
    """The limit, narrowed to when the run's copy of its tool is free."""
    run = chains.runs[np.uint64(index)]
    before = neighbour(chains, index, MACHINE, BEFORE)
    last_user = neighbour(chains, index, TOOL, BEFORE)
    if chains.runs[np.uint64(before)].tool == run.tool:  # the copy must have stayed on the machine
        is_first = not is_run(chains, before) and not is_run(chains, last_user)
        if last_user != before and not is_first:
            run.violation += floor.fault
    if floor.shop.forward:
        own = machine_time(floor, run.machine, chains.runs[np.uint64(last_user)].released)
        is_narrower = own > limit
    else:
        next_user = chains.runs[np.uint64(neighbour(chains, index, TOOL, AFTER))]
        own = machine_time(floor, run.machine, next_user.taken)
        is_narrower = own < limit
    if is_narrower:
        run.held_by = TOOL
        return own
    return limit


@helper
def _within_glue(floor: Floor, chains: Chains, index: int, limit: int) -> int:
    """The limit, narrowed to the windows of the runs that are glued on and are timed later.

    From the end, what is too short for a run and has the machine's first product begins at 0.
    """
    shop = floor.shop
    run = chains.runs[np.uint64(index)]
    least = floor.rules[np.uint64(run.job_type)].least_run
    if not least:
        return limit
    back = shop.types[np.uint64(run.job_type)].return_time
    side = AFTER if shop.forward else BEFORE
    later = chains.runs[np.uint64(neighbour(chains, index, MACHINE, AFTER))]
    made = run.quantity + (later.made if are_glued(floor, run, later) else 0)
    work = run.work
    while True:
        last = chains.runs[np.uint64(index)]
        index = neighbour(chains, index, MACHINE, side)
        other = chains.runs[np.uint64(index)]
        if not are_glued(floor, last, other):
            return limit
        if not is_run(chains, index):
            return min(limit, work - back) if made < least else limit
        if shop.forward:
            limit = max(limit, other.earliest + back - work - other.work)
        else:
            limit = min(
                limit, min(other.due, shop.options[other.job_type, other.machine].latest) + work
            )
        work += other.work
        made += other.quantity


@helper
def _missing_quantity(floor: Floor, run: Record, before: Record, after: Record) -> int:
    """Sets ``made``, and gives what is missing from the least runs that end here.

    A head has its machine's first product, and has made enough of it at time 0.
    """
    least = floor.rules[np.uint64(run.job_type)].least_run
    run.made = run.quantity
    if floor.shop.forward:
        timed = before
        touches = before.free == run.begin
        is_last = after.product != run.product
    else:
        timed = after
        touches = after.begin == run.free
        is_last = before.product != run.product or (not before.count and run.begin != 0)
    missing = 0
    if timed.product == run.product:
        if touches:
            run.made += timed.made
        else:
            missing = max(0, least - timed.made)
    if is_last:
        missing += max(0, least - run.made)
    return missing
