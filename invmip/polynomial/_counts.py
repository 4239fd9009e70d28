"""The linear program for ``total`` with idle time and without caps. See docs/algorithms.md.

Its variables count jobs, and each constraint limits the difference of two of them. So it has an
optimum in whole numbers, and so has its dual.
"""

import math
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints, exact_dot, integers, largest
from invmip.polynomial._windows import Windows

_MOST_VARIABLES = 200_000
_COST_BITS = 30  # larger costs are scaled down for the solver


class Counts(NamedTuple):
    ends: list[int]
    """By position, the ends of a best schedule."""
    most: int
    """A proven upper bound on Σ cost·end."""


def best_counts(windows: Windows, seconds: float) -> Counts | None:
    """For a feasible problem. None if the program is too large, or if the time runs out."""
    jobs = len(windows.due)
    levels = sorted(set(windows.cost), reverse=True)
    if (times := _possible_ends(windows, _MOST_VARIABLES // (len(levels) + 1))) is None:
        return None
    # Variable 0 is 0. counts[k] is Y_k, and a level's light[k] is Z_k.
    counts, *lights = 1 + np.arange((len(levels) + 1) * len(times)).reshape(-1, len(times))
    before = np.append(0, counts)
    zero = np.zeros_like(counts)
    due = np.array(windows.due, dtype=times.dtype)
    cost = np.array(windows.cost, dtype=object)

    def allowed(level: int) -> Ints:
        """By time, how many jobs of at least this cost may end then or later."""
        return np.searchsorted(np.sort(-due[cost >= level]), -times, side="right")

    clear = before[np.searchsorted(-times, -times - windows.length, side="right")]
    rows = [  # (a, b, c) says a − b ≤ c
        (before[:-1], counts, zero),
        (counts, zero, allowed(0)),
        (counts, clear, zero + windows.machines),
        (zero[:1], counts[-1:], np.array([-jobs])),
    ]
    gaps = np.append(-np.diff(times), 0).astype(object)
    prices = [np.zeros(1, dtype=object), -levels[0] * gaps]
    for level, lower, light in zip(levels, [*levels[1:], 0], lights, strict=True):
        rows += [(counts, light, allowed(level)), (np.append(0, light[:-1]), light, zero)]
        prices.append((level - lower) * gaps)
    first, second, limit = map(np.concatenate, zip(*rows, strict=True))
    if (solved := _solve(np.concatenate(prices), first, second, limit, jobs, seconds)) is None:
        return None
    values, least = solved
    ends = np.repeat(times, np.diff(values[before]))[::-1].tolist()
    return Counts(ends, sum(windows.cost) * int(times[-1]) - least)


def _possible_ends(windows: Windows, most: int) -> Ints | None:
    """Latest first. In some best schedule each job ends a multiple of π before a due date."""
    length = windows.length
    rounds = -(-len(windows.due) // windows.machines)
    times: set[int] = set()
    for due in sorted(set(windows.due)):
        for end in range(due, max(due - rounds * length, length - 1), -length):
            if end in times:  # an earlier due date has given the rest
                break
            times.add(end)
        if len(times) > most:
            return None
    return integers(sorted(times, reverse=True), 2 * max(times))


def _solve(
    price: Ints, first: Ints, second: Ints, limit: Ints, most: int, seconds: float
) -> tuple[Ints, int] | None:
    """Minimises price·x for x[first] − x[second] ≤ limit and x[0] = 0, which imply 0 ≤ x ≤ most.

    Gives x and a lower bound. The solver works in floating point, so the bound is computed from
    its multipliers in integers, by a formula that holds for any multipliers.
    """
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    factor = math.gcd(*price.tolist()) or 1
    price = price // factor
    row = np.arange(len(limit))
    scale = 2 ** max(0, largest(price).bit_length() - _COST_BITS)
    matrix = coo_array(
        (np.repeat([1.0, -1.0], len(row)), (np.tile(row, 2), np.append(first, second)))
    ).tocsc()[:, 1:]
    found = linprog(
        (price[1:] / scale).astype(float),
        A_ub=matrix,
        b_ub=limit,
        method="highs-ds",
        options={"time_limit": max(seconds, 0.0)},
    )
    if not found.success:
        return None
    flow = np.array([max(0, round(-y * scale)) for y in found.ineqlin.marginals.tolist()], object)
    reduced = price.copy()
    np.add.at(reduced, first, flow)
    np.subtract.at(reduced, second, flow)
    bound = most * int(np.minimum(reduced[1:], 0).sum()) - exact_dot(flow, limit)
    return np.append(0, np.rint(found.x).astype(np.int64)), bound * factor
