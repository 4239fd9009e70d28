"""Raises a Lagrangian bound by subgradient steps with momentum.

Any prices give a valid bound, so nothing here affects correctness. Steps follow a fixed falling
schedule and are never taken back: the rent has to travel far along directions in which the bound
barely rises, and rules that shorten the step after a failure stall there.
"""

from typing import Protocol

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.board import Board
from invmip._search.catalog import Kinds
from invmip._search.jit import Floats, kernel
from invmip._search.prices import Prices, measure_excess, noise, regridded
from invmip._search.work import SECOND, Task

SPANS = 256
# A tiny job can be used a thousand times, but missed only once. Uncut, one such step would take a
# thousand to undo.
_MOST_EXCESS = 4
_MEMORY = 27  # steps over which subgradients are averaged
_DAMPING = 0.04  # the newest subgradient's own share of a step


class Sweepable(Protocol):
    kinds: Kinds
    tick: int
    temperature: float
    reward_step: float  # how fast rewards move, beside the rent
    work: int
    picks: Ints

    def sweep(self, prices: Prices) -> tuple[float, int]: ...


class Ascent:
    """``steps`` steps whose length falls from that which suits a gap of ``reach`` to ``fall``
    times as much."""

    def __init__(
        self, relaxation: Sweepable, start: Prices, steps: int, reach: float, fall: float
    ) -> None:
        kinds, tick = relaxation.kinds, relaxation.tick
        self._relaxation, self._steps, self._fall = relaxation, steps, fall
        self.prices = start = regridded(kinds, start, tick)
        self.bound = -np.inf
        self.misuse = np.zeros(len(kinds.cost))
        """By kind, how far the paths were from using it as often as it exists, summed."""
        self.visits = np.zeros((len(kinds.cost), min(SPANS, kinds.horizon + 1)))
        """By kind and span of time, how often the later paths completed it there."""
        self._now, self._mean = (Prices(tick, start.reward.copy(), start.rent.copy()) for _ in "12")
        mean = kinds.horizon / int(kinds.copies.sum())
        by_kind = (
            relaxation.reward_step
            * mean
            / tick
            * (1 + kinds.duration / mean)
            / np.sqrt(kinds.copies)
        )
        self._scale = np.append(by_kind, np.ones(len(start.rent) - 1))
        self._scale *= 15 * reach * tick / kinds.horizon
        self._excess, self._heading = np.zeros((2, len(self._scale)))

    def climb(self, board: Board, limit: int | None) -> Task:
        """Reports the bounds, which hold for the schedules that wait at most ``limit``, if any."""
        relaxation, kinds, steps, work = self._relaxation, board.kinds, self._steps, 0
        for step in range(steps + 1):
            prices = self._now if step < steps else self._mean
            bound, count = relaxation.sweep(prices)
            if bound > self.bound:
                self.bound = bound
                self.prices = Prices(prices.tick, prices.reward.copy(), prices.rent.copy())
            work += relaxation.work + 15_000
            enough = board.target if limit is None else min(limit, board.target)
            last = step == steps or self.bound > enough + 1
            if last or work > SECOND // 100:
                if limit is not None:
                    board.prove(
                        self.bound - noise(kinds, self.prices, relaxation.temperature), limit
                    )
                yield work
                work = 0
            if last:
                return
            measure_excess(kinds, prices.tick, relaxation.picks, count, self._excess)
            if 4 * step >= steps:
                _tally(relaxation.picks, count, kinds.horizon + 1.0, self.visits)
            length, share = self._fall ** ((step / steps) ** 1.4), min(1.0, 20 / steps)
            _step(
                kinds.copies,
                self._now, self._mean, self._excess, self._heading, self._scale, self.misuse,
                length, share,
            )  # fmt: skip


@kernel
def _step(
    copies: Ints,
    now: Prices,
    mean: Prices,
    excess: Floats,
    heading: Floats,
    scale: Floats,
    misuse: Floats,
    length: float,
    share: float,
) -> None:
    """Moves the prices, and their running mean, which is free of most of the zigzag."""
    kinds, rise = len(now.reward), 0.0
    for index in range(len(excess)):
        most = _MOST_EXCESS * (copies[index] if index < kinds else 1)
        excess[index] = max(-most, min(most, excess[index]))
        heading[index] += (excess[index] - heading[index]) / _MEMORY
        move = length * scale[index] * (heading[index] + _DAMPING * excess[index])
        if index < kinds:
            misuse[index] += abs(excess[index])
            now.reward[index] += move
            mean.reward[index] += share * (now.reward[index] - mean.reward[index])
        else:
            knot, rise = index - kinds + 1, rise + move
            now.rent[knot] += rise
            mean.rent[knot] += share * (now.rent[knot] - mean.rent[knot])


@kernel
def _tally(picks: Ints, count: int, horizon: float, visits: Floats) -> None:
    spans = visits.shape[1]
    for pick in range(count):
        visits[picks[pick, 0], min(int(picks[pick, 1] / horizon * spans), spans - 1)] += 1
