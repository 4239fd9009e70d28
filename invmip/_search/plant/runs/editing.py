"""Carries a move's edits out on the chains, and touches the runs whose timing they can change."""

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.plant.plant import NONE
from invmip._search.plant.runs.chains import (
    AFTER,
    BEFORE,
    CHAIN,
    MACHINE,
    PRODUCT,
    TOOL,
    Chains,
    changing,
    head,
    is_run,
    last_until,
    link,
    neighbour,
    touch,
    unlink,
)
from invmip._search.plant.runs.floor import Floor
from invmip._search.plant.runs.jobs import window
from invmip._search.plant.runs.proposing import FIRST_PICK, TO_DEADLINE, TO_KEY, Move, due_key
from invmip._search.plant.runs.setters import book
from invmip._search.plant.runs.timing import are_glued
from invmip._search.runtime.jit import helper
from invmip._search.runtime.records import Record
from invmip._search.shared.draws import draw

MAY_GAIN = 2
ONLY_LOSES = 1


@helper
def carry_out(floor: Floor, chains: Chains, move: Move) -> None:
    edits = move.edits[: move.size[0]]
    for edit in edits:
        _lift(floor, chains, edit)
    for edit in edits:
        run = chains.runs[edit.run]
        if edit.place == TO_KEY:
            run.key = edit.key
            before = last_until(chains, PRODUCT, _product_chain(floor, run), run.key)
            link(chains, edit.run, PRODUCT, before)
    product = NONE
    for edit in edits:
        if chains.runs[edit.run].product != product:
            product = chains.runs[edit.run].product
            recount(floor, chains, product)
    for edit in edits:
        run = chains.runs[edit.run]
        if edit.count and edit.place in (TO_KEY, TO_DEADLINE):
            if edit.place == TO_DEADLINE:
                run.key = due_key(floor, run) + edit.key
            _put(floor, chains, edit.run, move.rng)


@helper
def _product_chain(floor: Floor, run: Record) -> int:
    return len(floor.machines) + 1 + run.product


@helper
def _lift(floor: Floor, chains: Chains, edit: Record) -> None:
    """Gives a run its new size and machine, and takes it out of the chains in which it moves."""
    spares = head(len(floor.machines))
    if edit.is_new:
        model = edit.run
        edit.run = neighbour(chains, spares, PRODUCT, AFTER)
        chains.tally[0].used = max(chains.tally[0].used, edit.run + 1)
        _copy_kind(chains.runs[model], changing(chains, edit.run))
    run = changing(chains, edit.run)
    is_moved = edit.place in (TO_KEY, TO_DEADLINE) or not edit.count
    for kind in (MACHINE, TOOL, PRODUCT):
        leaves = is_moved
        if kind == PRODUCT:
            leaves = edit.is_new or edit.place == TO_KEY or not edit.count
        if leaves and chains.links[edit.run, kind, CHAIN] != NONE:
            unlink(chains, edit.run, kind)
    if not edit.count or (edit.is_new and edit.place != TO_KEY):
        link(chains, edit.run, PRODUCT, model if edit.is_new else spares)
    if edit.count != run.count or edit.machine != run.machine:
        job = floor.shop.types[run.job_type]
        duration = floor.shop.options[run.job_type, edit.machine].duration
        run.count = edit.count
        run.machine = edit.machine
        run.quantity = edit.count * job.quantity
        run.work = edit.count * (duration + job.return_time)
        run.supply = NONE


@helper
def _copy_kind(model: Record, run: Record) -> None:
    run.job_type = model.job_type
    run.product = model.product
    run.tool = model.tool
    run.row = model.row


@helper
def recount(floor: Floor, chains: Chains, product: int) -> None:
    """Gives each of a product's runs the supply before it, and the window that follows."""
    index = neighbour(chains, head(len(floor.machines) + 1 + product), PRODUCT, AFTER)
    supply = 0
    while is_run(chains, index):
        run = chains.runs[np.uint64(index)]
        if run.supply != supply:
            changing(chains, index)
            run.supply = supply
            run.earliest, run.due = window(floor.shop, run, supply, run.count)
        supply += run.quantity
        index = neighbour(chains, index, PRODUCT, AFTER)


@helper
def _put(floor: Floor, chains: Chains, index: int, rng: Ints) -> None:
    """Links a run by its key: behind its machine's fixed jobs, and to a copy of its tool."""
    run = chains.runs[index]
    before = last_until(chains, MACHINE, run.machine, run.key)
    after = neighbour(chains, before, MACHINE, AFTER)
    while is_run(chains, after) and floor.rules[chains.runs[after].job_type].is_fixed:
        before = after
        after = neighbour(chains, before, MACHINE, AFTER)
        run.key = chains.runs[before].key
    link(chains, index, MACHINE, before)
    if run.tool == NONE:
        return
    run.copy = draw(rng, floor.tools[run.tool].copies)
    for other in (after, before):  # one that has the tool already keeps it
        if is_run(chains, other) and chains.runs[other].tool == run.tool:
            run.copy = chains.runs[other].copy
    chain = floor.tools[run.tool].chain + run.copy
    link(chains, index, TOOL, last_until(chains, TOOL, chain, run.key))


@helper
def rank_of(floor: Floor, run: Record) -> float:
    return -run.key if floor.shop.forward else run.key


@helper
def touch_changed(floor: Floor, chains: Chains, free: Ints, move: Move) -> None:
    """A run that has moved gives its setter back at once, so that the others can have it."""
    for edit in move.edits[: move.size[0]]:
        run = chains.runs[edit.run]
        if edit.place >= FIRST_PICK:
            touch(
                chains,
                edit.run,
                np.inf if edit.place == FIRST_PICK else rank_of(floor, run),
                MAY_GAIN,
            )
    timed_first = BEFORE if floor.shop.forward else AFTER
    for slot in range(chains.tally[0].saved):
        index = chains.saved[slot]
        if not chains.runs[index].count or not _has_changed(floor, chains, slot):
            continue
        while True:
            run = chains.runs[np.uint64(index)]
            touch(chains, index, rank_of(floor, run), MAY_GAIN)
            index = neighbour(chains, index, MACHINE, timed_first)
            if not (is_run(chains, index) and are_glued(floor, run, chains.runs[np.uint64(index)])):
                break
    for edit in move.edits[: move.size[0]]:
        run = chains.runs[edit.run]
        if run.is_waiting or not run.count:
            book(floor, free, run, -1)
            run.last_cell = run.first_cell
        else:  # it is back in its old place
            run.key = (run.taken + run.released) / 2


@helper
def _has_changed(floor: Floor, chains: Chains, slot: int) -> bool:
    """Whether a saved run has other jobs, another machine or other neighbours than before."""
    index = chains.saved[slot]
    run = chains.runs[index]
    old = chains.old_runs[slot]
    changed = (run.supply != old.supply) | (run.count != old.count) | (run.machine != old.machine)
    for kind in (MACHINE, TOOL):
        for side in (BEFORE, AFTER):
            changed |= chains.links[index, kind, side] != chains.old_links[slot, kind, side]
    return changed
