"""Proofs for a model whose numbers are too large for a solver's own.

Each round solves the model as rounded outwards, whose proofs are believed. The binaries of each
point that it finds are then fixed in the true model. The linear programme that is left gives the
true point, and a checked bound on all that have those binaries. The next round cuts them off.
So the optimum is at least the lesser of a round's bound and the bounds of what was cut off.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from invmip._mip.backend import highs, trust
from invmip._mip.backend.layouts import Slots
from invmip._mip.backend.matrix import Floats, Limits, Listener, Matrix
from invmip._mip.backend.rounding import binaries, cut_off, rounded_outwards
from invmip._mip.solving.findings import Bound, Findings

Solve = Callable[[Matrix, Floats | None, Limits, Listener], None]

_MOST_ROUNDS = 50  # more are a sign of ties, which would have to be cut off one by one


def solve_in_rounds(
    findings: Findings, solve: Solve, limits: Limits, outside: Bound, until_better: bool = False
) -> None:
    """Goes on while a proof is in reach. ``outside`` bounds the solutions that the matrix lacks.

    With ``until_better``, it ends after the first round that improves the schedule.
    """
    matrix = findings.matrix
    rounded = rounded_outwards(matrix)
    if rounded is None:
        return
    coarse, cost_unit = rounded
    columns = binaries(matrix)
    # In our own model of a sequence the order decides the rest, and the problem gives its value.
    by_order = findings.recipe is not None and isinstance(matrix.layout, Slots)
    if isinstance(matrix.layout, Slots) and by_order:
        columns[len(matrix.layout.slots) :] = False
    first_value = findings.value
    floor = outside  # no solution that the coarse model lacks is cheaper
    for _ in range(_MOST_ROUNDS):
        points: dict[bytes, Floats] = {}
        reached: Bound = -math.inf

        def found(point: Floats, points: dict[bytes, Floats] = points) -> None:
            points[(point[columns] > 0.5).tobytes()] = point

        def proved(cost: float, floor: Bound = floor) -> None:
            nonlocal reached
            reached = findings.rounded_up((cost - trust.MARGIN) * cost_unit)
            findings.prove(min(reached, floor))

        enough = min(findings.value, floor)
        cutoff = math.inf if enough == math.inf else float(enough - matrix.offset) / cost_unit
        listener = Listener(found, proved, lambda tally: findings.count(tally, cost_unit))
        solve(coarse, None, replace(limits, cutoff=cutoff + 2 * trust.MARGIN, gap=0), listener)
        for point in reversed(points.values()):
            if not by_order:
                floor = min(floor, _settle(findings, matrix.fixed_at(columns, point), limits))
            elif findings.take_point(point):
                floor = min(floor, findings.value)
            coarse = cut_off(coarse, columns, point)
        findings.prove(min(reached, floor))
        is_over = limits.stopped() or not limits.remaining or not points
        if is_over or reached >= floor or (until_better and findings.value < first_value):
            return


def _settle(findings: Findings, fixed: Matrix, limits: Limits) -> Bound:
    """Offers the best point of a model with its binaries fixed, and gives a checked bound on it."""
    scaled, column_unit, cost_unit = trust.rescaled(fixed)
    # The last points of a round that ran out of time deserve their check too.
    relaxed = highs.relax(scaled, Limits(stopped=bool, threads=limits.threads))
    if relaxed.value == math.inf:
        without_cost = replace(scaled, cost=np.zeros_like(scaled.cost))
        return math.inf if trust.dual_bound(without_cost, relaxed.duals) > 0 else -math.inf
    findings.take_point(relaxed.values * column_unit)
    return findings.rounded_up(trust.dual_bound(scaled, relaxed.duals) * cost_unit)
