"""Finds the *step* of some coefficients: the largest number of which all are whole multiples."""

import math
from fractions import Fraction

import numpy as np

from invmip._mip.backend.matrix import Floats

NOISE = 1e-14
"""The relative error that a user's arithmetic may leave in a number."""
FINEST = 10**6
"""The largest denominator of a fraction that a float is taken for."""


def common_step(sizes: Floats, least: float) -> Fraction | None:
    """The step of the rising ``sizes``; None if it is below ``least``.

    Whole numbers always have one, since they are meant to the last digit.
    """
    if (sizes % 1 == 0).all():
        return Fraction(math.gcd(*map(int, sizes)) or 1)
    step = simplest(float(sizes[0]))
    while step >= least:
        counts = sizes / float(step)
        uneven = counts[np.abs(counts - counts.round()) > 2 * NOISE * counts]
        if not len(uneven):
            return step
        ratio = Fraction(uneven[0]).limit_denominator(FINEST)
        if ratio.denominator == 1 or not math.isclose(ratio, uneven[0], rel_tol=2 * NOISE):
            break
        step /= ratio.denominator
    return None


def simplest(number: float, noise: float = NOISE) -> Fraction:
    """The short decimal or the small fraction that a float stands for, if there is one."""
    for guess in (Fraction(f"{number:.10g}"), Fraction(number).limit_denominator(FINEST)):
        if math.isclose(guess, number, rel_tol=noise):
            return guess
    return Fraction(number)
