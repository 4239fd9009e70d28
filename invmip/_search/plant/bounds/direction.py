"""Turns a subgradient into a direction in which the bound rises faster.

A job moves only where prices differ between cells or products. So the bound is steep towards any
single multiplier, and nearly flat where many move together: all of one machine, or all over a long
stretch. Yet on a full machine that level has to rise far. The direction adds such common moves.
"""

import numpy as np

from invmip._core.plant.plant import NONE
from invmip._search.runtime.jit import Floats, helper, kernel
from invmip._search.runtime.records import Records

_MACHINE_SHARE = 0.5
_FIRST_WIDTH = 3.0  # in jobs
_WIDER = 3.0
_STRONGER = 2.5


@kernel
def widen(excess: Floats, rows: Records, job: float, strongest: float, sums: Floats) -> None:
    """Changes a subgradient, by row and knot, where a mean job takes so many knots.

    A move over a stretch counts at most ``strongest`` times. ``sums`` is room for two more rows
    than there are machines.
    """
    knots = excess.shape[1]
    plain, scratch = sums[-1], sums[-2]
    for machine in range(len(sums) - 2):
        for knot in range(knots):
            sums[machine, knot] = 0.0
    for row in range(len(rows)):
        if rows[row].machine == NONE:
            _add_smoothed(excess[row], excess[row], job, 1.0, scratch)
            continue
        for knot in range(knots):
            sums[rows[row].machine, knot] += _MACHINE_SHARE * excess[row, knot]
    for machine in range(len(sums) - 2):
        for knot in range(knots):
            plain[knot] = sums[machine, knot]
        width = _FIRST_WIDTH * job
        strength = _STRONGER
        while 2 * width < knots:
            _add_smoothed(plain, sums[machine], width, min(strength, strongest), scratch)
            width *= _WIDER
            strength *= _STRONGER
    for row in range(len(rows)):
        if rows[row].machine != NONE:
            for knot in range(knots):
                excess[row, knot] += sums[rows[row].machine, knot]


@helper
def _add_smoothed(
    values: Floats, into: Floats, width: float, weight: float, scratch: Floats
) -> None:
    """Adds a moving mean whose weights fall off to both sides, by e over the width."""
    share = 1 / (1 + width)
    mean = 0.0
    for knot in range(len(values)):
        mean = (1 - share) * mean + share * values[knot]
        scratch[knot] = mean
    mean = 0.0
    for knot in range(len(values) - 1, -1, -1):
        mean = (1 - share) * mean + share * scratch[np.uint64(knot)]
        into[np.uint64(knot)] += weight * mean
