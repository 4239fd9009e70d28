"""Random numbers inside kernels, from a linear congruential generator whose state is an array."""

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import helper


def urn(odds: dict[int, int]) -> Ints:
    """Each outcome as often as its odds say, so that one draw picks it."""
    return np.repeat(list(odds), list(odds.values()))


@helper
def draw(rng: Ints, count: int) -> int:
    """A random number below ``count``."""
    rng[0] = rng[0] * 6364136223846793005 + 1442695040888963407
    return ((rng[0] >> 32) & 0x7FFFFFFF) * count >> 31


@helper
def draw_small(rng: Ints, count: int) -> int:
    """The same, where small numbers are far more likely."""
    return draw(rng, 1 + draw(rng, count))


@helper
def draw_share(rng: Ints) -> float:
    """A random number above 0, and up to 1."""
    return (1 + draw(rng, 2**30)) / 2**30
