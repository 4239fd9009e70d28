"""The states of the beam search, and the rule by which one makes another needless.

A *state* is the set of jobs still to be placed, with each machine's time and set-up.

Of two states that differ only in their times and cost, one *dominates* if it costs no more and
leaves each machine as much time: the other's jobs can follow it too, at the same times. Machines
that may not idle cannot use spare time, so there the times must be equal.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.plant.model.data import Shop
from invmip._search.plant.model.lookup import NEVER
from invmip._search.runtime.jit import helper, kernel
from invmip._search.runtime.records import Records, record_type, records
from invmip._search.shared.packing import COUNTS, Packing

HASH, PARENT, MOVE = range(COUNTS)  # the first columns of a state's row; the packed counts follow
VALUE = record_type("", "cost rank")  # the rank is infinite once another state dominates
_MIXER = 0x2545F4914F6CDD1D


class Columns(NamedTuple):
    """Where the other parts of a state's row begin."""

    setups: int  # one for each machine
    now: int  # the last completion, where it limits the next
    times: int  # one for each machine
    end: int

    @staticmethod
    def of(shop: Shop, packing: Packing) -> "Columns":
        now = packing.end + len(shop.machines)
        return Columns(packing.end, now, now + 1, now + 1 + len(shop.machines))


class States(NamedTuple):
    rows: Ints
    values: Records

    @staticmethod
    def room_for(count: int, columns: Columns) -> "States":
        return States(np.empty((count, columns.end), dtype=np.int64), np.empty(count, VALUE))

    def first(self, count: int) -> "States":
        return States(self.rows[:count].copy(), self.values[:count].copy())

    def thin(self, size: int, width: int) -> tuple[int, float]:
        """Keeps the ``width`` best ranked states. Gives their number, and the next rank."""
        ranks = self.values["rank"][:size]
        kept = np.flatnonzero(ranks < np.inf)
        edge = np.inf
        if len(kept) > width:
            kept = kept[np.argpartition(ranks[kept], width)]
            edge = float(ranks[kept[width]])
            kept = np.sort(kept[:width])
        self.rows[: len(kept)] = self.rows.take(kept, 0)
        self.values[: len(kept)] = self.values.take(kept)
        return len(kept), edge


def root_state(shop: Shop, packing: Packing, columns: Columns) -> States:
    """The state in which no job is placed."""
    row = np.zeros(columns.end, dtype=np.int64)
    np.add.at(row, packing.word, shop.types["copies"] << packing.shift)
    row[columns.setups : columns.now] = shop.machines["first_setup"]
    row[columns.now] = 0 if shop.forward else NEVER
    row[columns.times :] = shop.machines["first_time"]
    return States(row[None].copy(), records(VALUE, 1))


@helper
def jobs_left(packing: Packing, row: Ints, job_type: int) -> int:
    return (row[packing.word[job_type]] >> packing.shift[job_type]) & packing.mask[job_type]


@helper
def _first_slot(slots: Ints, hashed: int) -> int:
    return (hashed >> 24) & (len(slots) - 1)


@helper
def _next_slot(slots: Ints, slot: int) -> int:
    return (slot + 1) & (len(slots) - 1)


@kernel
def index_states(rows: Ints, size: int, slots: Ints) -> None:
    """Fills the hash table anew."""
    for slot in range(len(slots)):
        slots[slot] = -1
    for state in range(size):
        slot = _first_slot(slots, rows[state, HASH])
        while slots[slot] >= 0:
            slot = _next_slot(slots, slot)
        slots[slot] = state


@helper
def _same_key(one: Ints, other: Ints, key_end: int) -> bool:
    """Equal hashes are not taken on trust."""
    same = one[HASH] == other[HASH]
    if same:
        for column in range(COUNTS, key_end):
            same &= one[column] == other[column]
    return same


@helper
def _leaves_as_much_time(shop: Shop, one: Ints, other: Ints, key_end: int) -> bool:
    holds = True
    for column in range(key_end, len(one)):
        if shop.forward:
            holds &= one[column] <= other[column]
        else:
            holds &= one[column] >= other[column]
    return holds


@helper
def admit(
    shop: Shop, columns: Columns, margin: float, pool: States, slots: Ints, new: int
) -> tuple[bool, int]:
    """Enters the pool's newest state in the hash table, unless another dominates it.

    A state dominates only if it is cheaper by ``margin``. Gives whether the state was entered, and
    how many others it met.
    """
    key_end = columns.now if shop.idle else columns.end
    row = pool.rows[new]
    cost = pool.values[new].cost
    hashed = 0
    for column in range(COUNTS, key_end):
        hashed = (hashed + row[column]) * _MIXER
        hashed ^= hashed >> 32
    row[HASH] = hashed
    if margin == np.inf:
        return True, 0

    slot = _first_slot(slots, hashed)
    met = 0
    while slots[slot] >= 0:
        rival_row = pool.rows[slots[slot]]
        rival = pool.values[slots[slot]]
        met += 1
        if _same_key(row, rival_row, key_end) and rival.rank < np.inf:
            if rival.cost + margin <= cost and _leaves_as_much_time(shop, rival_row, row, key_end):
                return False, met
            if cost + margin <= rival.cost and _leaves_as_much_time(shop, row, rival_row, key_end):
                rival.rank = np.inf
        slot = _next_slot(slots, slot)
    slots[slot] = new
    return True, met
