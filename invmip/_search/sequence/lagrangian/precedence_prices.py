"""Subgradient steps for the multipliers of the precedences, which ``multipliers`` explains."""

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import Floats
from invmip._search.sequence.lagrangian.multipliers import Multipliers
from invmip._search.sequence.model.presolve import JobTypes
from invmip._search.shared.momentum import Momentum, Steps

MOST_PRICED = 64  # further precedences are kept by the beams alone
_STEP = 2.0  # beside that of capacity, over all jobs
_DRIFT = 0.1  # how fast a pivot follows its jobs


class PrecedencePrices:
    """Each precedence's M, as its first value and its rise into each later cell of time.

    A step leaves M as it is at a *pivot*, which is about where the two jobs meet. Else it would
    also change what they cost wherever they run, which is the task of the assignment multipliers.
    """

    def __init__(self, types: JobTypes, start: Multipliers, steps: Steps) -> None:
        self._pairs = types.precedences[:MOST_PRICED]
        self._tick = start.tick
        self._shift = types.duration[self._pairs[:, 1]] // start.tick
        self._shape = len(self._pairs), len(start.capacity)
        order = start.order if len(start.order) else np.zeros(self._shape)
        scale, least = np.zeros((2, *self._shape))
        scale[:, 1:] = _STEP * 15 * steps.reach * start.tick / types.horizon / types.copies.sum()
        least[:, 0] = -np.inf
        self._least = least.ravel()
        self._pivot = np.full(len(order), np.nan)
        rises = np.diff(order, prepend=0.0).ravel()
        self._momentum = Momentum(steps, rises, scale.ravel(), np.ones(len(rises), dtype=np.int64))

    def order(self, averaged: bool = False) -> Floats:
        rises = self._momentum.mean if averaged else self._momentum.now
        return rises.reshape(self._shape).cumsum(axis=1)

    def step(self, number: int, picks: Ints) -> None:
        """Makes M rise where a relaxed solution starts the second job before the first ends."""
        pair, second, pick = np.nonzero(self._pairs[:, :, None] == picks[:, 0])
        cell = np.maximum(0, picks[pick, 1] // self._tick - second * self._shift[pair])
        pivot = self._pivots(pair, cell)
        events = np.zeros(self._shape)
        sign = 2 * second - 1
        np.add.at(events, (pair, cell + 1), sign)
        np.add.at(events, (pair, pivot[pair] + 1), -sign)
        at_pivot = np.arange(len(pivot)), pivot
        before = self.order()[at_pivot]
        self._momentum.step(number, events.cumsum(axis=1).ravel(), self._least)
        self._momentum.now[:: self._shape[1]] += before - self.order()[at_pivot]

    def _pivots(self, pair: Ints, cell: Ints) -> Ints:
        uses = np.bincount(pair, minlength=len(self._pivot))
        middle = np.bincount(pair, cell, len(uses)) / np.maximum(uses, 1)
        moved = np.where(
            np.isnan(self._pivot), middle, self._pivot + _DRIFT * (middle - self._pivot)
        )
        self._pivot = np.where(uses > 0, moved, self._pivot)
        return np.nan_to_num(self._pivot).astype(np.int64)
