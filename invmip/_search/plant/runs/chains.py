"""A schedule as runs in doubly linked chains, with the trail that takes a move back.

Here a *run* is some jobs of one type that follow each other on a machine. It lies in three chains:
its machine's, that of a copy of its tool, and its product's, which gives it the supply before it.
All are in the order of time. Each chain has a *head* before its first run and a *tail* behind its
last, so a run always has neighbours. The runs are numbered after these.

A change *touches* the runs that must be timed again. They wait on a stack, by their keys.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.plant.plant import NONE
from invmip._search.runtime.jit import Floats, helper
from invmip._search.runtime.records import Record, Records, record_type

MACHINE, TOOL, PRODUCT = range(3)  # the kinds of chain
BEFORE, AFTER, CHAIN = range(3)

# Times are machine times, but for the moments at which its tool is taken and released.
RUN = record_type(
    "job_type machine count copy"  # what a move chooses
    " product tool row quantity work"  # what follows from that; ``work`` includes the returns
    " supply earliest due"  # the window for its end, if its jobs follow each other at once
    " limit held_by"  # what its neighbours leave it, and the kind of chain that binds, or NONE
    " changeover begin end free taken released"
    " made"  # the quantity without a gap, up to here in the order of timing
    " first_cell last_cell"  # of its setter, as indices into the lookup; the last is not taken
    " violation saved_in is_waiting",
    "key cost backlog",  # the key is the moment of its middle
)
TALLY = record_type("move saved waiting used")


class Chains(NamedTuple):
    runs: Records
    links: Ints  # by run, kind of chain, and BEFORE, AFTER or CHAIN
    near: Ints  # by chain: a run that was lately in it
    tally: Records  # one record: the move's number, and how much of each array is in use
    saved: Ints  # the runs that the move has changed, and what they were
    old_runs: Records
    old_links: Ints
    waiting: Ints
    ranks: Floats  # rising; the last is timed next


@helper
def head(chain: int) -> int:
    return 2 * chain


@helper
def neighbour(chains: Chains, run: int, kind: int, side: int) -> int:
    return chains.links[np.uint64(run), kind, np.uint64(side)]


@helper
def is_run(chains: Chains, index: int) -> bool:
    """Whether it is neither a head nor a tail."""
    return index >= 2 * len(chains.near)


@helper
def changing(chains: Chains, index: int) -> Record:
    """A run that is about to be changed. The trail keeps what it was."""
    run = chains.runs[np.uint64(index)]
    tally = chains.tally[0]
    if run.saved_in != tally.move:
        run.saved_in = tally.move
        slot = np.uint64(tally.saved)
        chains.saved[slot] = index
        chains.old_runs[slot] = run
        _copy_links(chains.links, np.uint64(index), chains.old_links, slot)
        tally.saved += 1
    return run


@helper
def restore(chains: Chains, slot: int) -> None:
    index = np.uint64(chains.saved[slot])
    chains.runs[index] = chains.old_runs[slot]
    _copy_links(chains.old_links, np.uint64(slot), chains.links, index)


@helper
def _copy_links(source: Ints, index: np.uint64, target: Ints, slot: np.uint64) -> None:
    for kind in range(3):
        for part in range(3):
            target[slot, kind, part] = source[index, kind, part]


@helper
def unlink(chains: Chains, index: int, kind: int) -> None:
    before = neighbour(chains, index, kind, BEFORE)
    after = neighbour(chains, index, kind, AFTER)
    changing(chains, index)
    changing(chains, before)
    changing(chains, after)
    chains.links[before, kind, AFTER] = after
    chains.links[after, kind, BEFORE] = before
    chains.near[chains.links[index, kind, CHAIN]] = before
    chains.links[index, kind, CHAIN] = NONE


@helper
def link(chains: Chains, index: int, kind: int, before: int) -> None:
    """Puts a run behind another, or behind a head."""
    after = neighbour(chains, before, kind, AFTER)
    changing(chains, index)
    changing(chains, before)
    changing(chains, after)
    chains.links[before, kind, AFTER] = index
    chains.links[after, kind, BEFORE] = index
    chains.links[index, kind, BEFORE] = before
    chains.links[index, kind, AFTER] = after
    chains.links[index, kind, CHAIN] = chains.links[before, kind, CHAIN]


@helper
def last_until(chains: Chains, kind: int, chain: int, key: float) -> int:
    """The last run of a chain whose key is at most this one, or else its head."""
    index = chains.near[chain]
    if chains.links[index, kind, CHAIN] != chain:
        index = head(chain)
    while chains.runs[np.uint64(index)].key <= key:
        index = neighbour(chains, index, kind, AFTER)
    while chains.runs[np.uint64(index)].key > key:
        index = neighbour(chains, index, kind, BEFORE)
    return index


@helper
def touch(chains: Chains, index: int, rank: float, hope: int) -> None:
    """Lets a run wait to be timed again. ``hope`` is 2 if that may make it cheaper, and else 1."""
    run = changing(chains, index)
    if not run.is_waiting:
        place = chains.tally[0].waiting
        while place and chains.ranks[place - 1] > rank:
            chains.ranks[place] = chains.ranks[place - 1]
            chains.waiting[place] = chains.waiting[place - 1]
            place -= 1
        chains.ranks[place] = rank
        chains.waiting[place] = index
        chains.tally[0].waiting += 1
    run.is_waiting = max(run.is_waiting, hope)
