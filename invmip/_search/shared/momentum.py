"""Subgradient steps with momentum, on any vector of multipliers."""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import Floats, kernel

# A tiny job can be used a thousand times, but missed only once. Uncut, one such step would take a
# thousand to undo.
MOST_EXCESS = 4
_MEMORY = 27  # steps over which subgradients are averaged
_DAMPING = 0.04  # the newest subgradient's own share of a step


class Steps(NamedTuple):
    """A plan of step lengths."""

    number: int
    reach: float  # the first step suits a gap of this size
    fall: float  # the last step's length, as a share of the first's

    def length(self, number: int) -> float:
        """That of a step, as a share of the first's."""
        return float(self.fall ** ((number / self.number) ** 1.4))


class Momentum:
    """A vector of multipliers that follows a running mean of its subgradients, by a plan of steps.

    ``scale`` has each one's first step length, and ``most`` the size of a usual subgradient.
    """

    def __init__(self, steps: Steps, start: Floats, scale: Floats, most: Ints) -> None:
        self.now, self.mean = start.copy(), start.copy()
        """The multipliers, and their own running mean, which is free of most of the zigzag."""
        self._steps = steps
        self._scale = scale
        self._most = float(MOST_EXCESS) * most
        self._heading = np.zeros(len(start))

    def step(self, number: int, excess: Floats, least: Floats) -> None:
        """Takes the step with this number, and keeps each multiplier from going below ``least``."""
        steps = self._steps
        length = steps.length(number)
        share = min(1.0, 20 / steps.number)
        _step(
            self.now,
            self.mean,
            self._heading,
            excess,
            self._scale,
            self._most,
            least,
            length,
            share,
        )


@kernel
def _step(
    now: Floats,
    mean: Floats,
    heading: Floats,
    excess: Floats,
    scale: Floats,
    most: Floats,
    least: Floats,
    length: float,
    share: float,
) -> None:
    for index in range(len(now)):
        cut = max(-most[index], min(most[index], excess[index]))
        heading[index] += (cut - heading[index]) * (1 / _MEMORY)
        move = length * scale[index] * (heading[index] + _DAMPING * cut)
        now[index] = max(least[index], now[index] + move)
        mean[index] += share * (now[index] - mean[index])
