"""Packs a set of jobs into a few integers, for the states of a beam."""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints

COUNTS = 3  # the column of a state's row at which the counts of its jobs begin


class Packing(NamedTuple):
    """How a state's row counts its jobs: by job type, the bits of its count and its hash key."""

    word: Ints
    shift: Ints
    mask: Ints
    key: Ints
    end: int  # the first column after the counts

    @staticmethod
    def of(copies: Ints) -> "Packing":
        fields = []
        word = COUNTS
        used = 0
        for count in copies.tolist():
            bits = count.bit_length()
            if used + bits > 63:
                word = word + 1
                used = 0
            fields.append((word, used, 2**bits - 1))
            used += bits
        words, shifts, masks = np.array(fields).T.copy()
        keys = np.random.default_rng(0).integers(2**63, size=len(copies))
        return Packing(words, shifts, masks, keys, word + 1)
