"""Chooses the states of a layer of the beam from the *candidates*, its possible states."""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import Floats, helper, kernel
from invmip._search.shared.packing import COUNTS, Packing

HASH, WAITING, PARENT, ARC = range(4)
SPARE = 3  # a layer collects this many times its width before it is thinned


class Pool(NamedTuple):
    """The candidates for one layer."""

    width: int
    noise: float  # the most by which a rank may be off
    merges: bool
    rank: Floats  # by candidate
    entry: Ints  # HASH of the set, WAITING modulo 2⁶⁴, PARENT state, ARC
    slots: Ints  # scratch
    spare: Floats

    @staticmethod
    def of(width: int, types: int, noise: float, merges: bool) -> "Pool":
        room = SPARE * width + types
        entry = np.empty((room, 4), dtype=np.int64)
        slots = np.empty(4 * room, dtype=np.int32)
        return Pool(width, noise, merges, np.empty(room), entry, slots, np.empty(room))


@kernel
def thin(pool: Pool, size: int, packing: Packing, job_type: Ints, rows: Ints) -> tuple[int, float]:
    """Keeps the cheapest candidate for each set, and of those the ``width`` with the least ranks.

    Returns how many are left, and the least rank of those that had no room.
    """
    rank = pool.rank
    entry = pool.entry
    slots = pool.slots
    mask = 1
    kept = 0
    while mask < 2 * size:
        mask = 2 * mask + 1
    for slot in range(mask + 1):
        slots[slot] = -1
    to_merge = size if pool.merges else 0
    for index in range(to_merge):
        slot = (entry[index, HASH] >> 20) & mask
        while slots[slot] >= 0 and not _same_set(
            entry, slots[slot], index, packing, job_type, rows
        ):
            slot = (slot + 1) & mask
        rival = slots[slot]
        if rival < 0:
            slots[slot] = kept
            move(rank, entry, index, kept)
            kept += 1
        # The ranks of one set differ as its waitings do. Where they are too close to trust, the
        # waitings are close too, so their difference is right even though they may have wrapped.
        elif rank[index] < rank[rival] - 2 * pool.noise or (
            rank[index] <= rank[rival] + 2 * pool.noise
            and entry[index, WAITING] - entry[rival, WAITING] < 0
        ):
            move(rank, entry, index, rival)
    size = kept if pool.merges else size
    if size <= pool.width:
        return size, np.inf
    for index in range(size):
        pool.spare[index] = rank[index]
    edge = _ranked(pool.spare, size, pool.width)
    ties = pool.width  # the places that are left for candidates right at the edge
    kept = 0
    for index in range(size):
        if rank[index] < edge:
            ties -= 1
    for index in range(size):
        if rank[index] < edge or (rank[index] == edge and ties > 0):
            if rank[index] == edge:
                ties -= 1
            move(rank, entry, index, kept)
            kept += 1
    return kept, edge


@helper
def _same_set(
    entry: Ints, one: int, other: int, packing: Packing, job_type: Ints, rows: Ints
) -> bool:
    """Whether two candidates leave the same jobs. Equal hashes are not taken on trust."""
    if entry[one, HASH] != entry[other, HASH]:
        return False
    left, right = job_type[entry[one, ARC]], job_type[entry[other, ARC]]
    for column in range(COUNTS, packing.end):
        difference = rows[entry[one, PARENT], column] - rows[entry[other, PARENT], column]
        if packing.word[left] == column:
            difference -= 1 << packing.shift[left]
        if packing.word[right] == column:
            difference += 1 << packing.shift[right]
        if difference:
            return False
    return True


@helper
def move(rank: Floats, entry: Ints, source: int, target: int) -> None:
    rank[target] = rank[source]
    for column in range(4):
        entry[target, column] = entry[source, column]


@helper
def _ranked(values: Floats, count: int, place: int) -> float:
    """The value that sorting the first ``count`` would put at ``place`` (Hoare's selection)."""
    low, high = 0, count - 1
    while low < high:
        pivot = values[(low + high) >> 1]
        left = low
        right = high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        if right < place:
            low = left
        if place < left:
            high = right
    return values[place]
