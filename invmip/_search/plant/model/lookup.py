"""Searches in sorted rows of numbers, in a few steps however long a row is.

A row's range is cut into several times as many equal buckets as it has keys. A table gives the keys
of each bucket, and a binary search does the rest.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import helper

NEVER = 2**61
_BUCKETS_A_KEY = 8
_LOW, _SHIFT, _FIRST_BUCKET, _LAST_BUCKET = range(4)


class Lookup(NamedTuple):
    key: Ints  # the rows in turn, each followed by NEVER
    value: Ints  # one beside each key
    rows: Ints
    buckets: Ints  # the index of each bucket's first key


def lookup_of(keys: list[list[int]], values: list[list[int]]) -> Lookup:
    rows = []
    buckets = []
    first = 0
    used = 0
    for row in keys:
        low = row[0] - 1
        span = row[-1] - row[0] + 1
        shift = (span // (_BUCKETS_A_KEY * len(row))).bit_length()
        edges = np.minimum(low + (np.arange((span >> shift) + 3) << shift), NEVER)
        buckets.append(first + np.searchsorted(row, edges))
        rows.append((low, shift, used, used + len(edges) - 2))
        first = first + len(row) + 1
        used = used + len(edges)
    key, value = (np.array([n for row in rows for n in (*row, NEVER)]) for rows in (keys, values))
    return Lookup(key, value, np.array(rows), np.concatenate(buckets))


def row_span(lookup: Lookup, row: int) -> tuple[int, int]:
    """The index of a row's first key, and of the slot after its last."""
    first = lookup.buckets[lookup.rows[row, _FIRST_BUCKET]]
    last = lookup.buckets[lookup.rows[row, _LAST_BUCKET] + 1]
    return int(first), int(last)


@helper
def first_above(lookup: Lookup, row: int, limit: int) -> int:
    """The index of a row's first key above the limit, or else of the slot after the row."""
    bucket = max(limit - lookup.rows[row, _LOW], 0) >> lookup.rows[row, _SHIFT]
    slot = np.uint64(min(lookup.rows[row, _FIRST_BUCKET] + bucket, lookup.rows[row, _LAST_BUCKET]))
    low = lookup.buckets[slot]
    low += lookup.key[np.uint64(low)] <= limit  # settles most searches without a branch
    high = lookup.buckets[slot + np.uint64(1)] if lookup.key[np.uint64(low)] <= limit else low
    while low < high:
        middle = (low + high) >> 1
        if lookup.key[np.uint64(middle)] > limit:
            high = middle
        else:
            low = middle + 1
    return low
