"""A heap that keeps the best candidates for the next layer of ``ending``.

Sets of jobs are told apart by their hash alone, which is enough for a heuristic.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import Floats, helper

_SLOTS_A_CANDIDATE = 16


class Candidates(NamedTuple):
    """The heap has its worst candidate on top. Beside it is a hash table of the sets of jobs."""

    rank: Floats
    move: Ints  # parent state × number of job types + job type
    slot_key: Ints  # by slot: the hash of the set that came last,
    slot_rank: Floats  # and its least rank

    @staticmethod
    def of(width: int) -> "Candidates":
        slots = 1 << (_SLOTS_A_CANDIDATE * width).bit_length()
        return Candidates(
            rank=np.empty(width),
            move=np.empty(width, dtype=np.int64),
            slot_key=np.empty(slots, dtype=np.int64),
            slot_rank=np.empty(slots),
        )

    def best_first(self, size: int) -> Ints:
        """The moves of a heap of this size."""
        return self.move[np.argsort(self.rank[:size])]


@helper
def push(heap: Candidates, size: int, key: int, rank: float, move: int) -> int:
    """Adds a candidate, unless a better way to its set of jobs is known. Returns the new size.

    If the heap is full, the candidate must be better than the worst, and takes its place.
    """
    slot = key & (len(heap.slot_key) - 1)
    if heap.slot_key[slot] == key and heap.slot_rank[slot] <= rank:
        return size
    heap.slot_key[slot] = key
    heap.slot_rank[slot] = rank
    if size < len(heap.rank):  # a new leaf rises past the better candidates
        hole = size
        size += 1
        while hole > 0:
            parent = (hole - 1) >> 1
            if not heap.rank[parent] < rank:
                break
            heap.rank[hole] = heap.rank[parent]
            heap.move[hole] = heap.move[parent]
            hole = parent
    else:  # a new top sinks past the worse ones
        hole = 0
        child = 1
        while child < size:
            if child + 1 < size and heap.rank[child + 1] > heap.rank[child]:
                child += 1
            if heap.rank[child] <= rank:
                break
            heap.rank[hole] = heap.rank[child]
            heap.move[hole] = heap.move[child]
            hole = child
            child = 2 * child + 1
    heap.rank[hole] = rank
    heap.move[hole] = move
    return size
