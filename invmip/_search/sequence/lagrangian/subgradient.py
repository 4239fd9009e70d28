"""Subgradient optimisation of the multipliers, with momentum.

Any multipliers give a valid bound, so nothing here affects correctness. Steps get shorter by a
fixed plan and are never taken back. The capacity multipliers have to travel far along directions in
which the bound barely rises, and rules that shorten the step after a failure stall there.
"""

from typing import NamedTuple, Protocol

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import Floats, kernel
from invmip._search.runtime.scheduler import SECOND, Work
from invmip._search.sequence.lagrangian.multipliers import (
    Multipliers,
    fill_subgradient,
    noise,
    regridded,
)
from invmip._search.sequence.lagrangian.paths import Paths
from invmip._search.sequence.lagrangian.precedence_prices import PrecedencePrices
from invmip._search.sequence.model.incumbent import Incumbent
from invmip._search.sequence.model.presolve import JobTypes
from invmip._search.shared.momentum import MOST_EXCESS, Momentum, Steps

SPANS = 256  # the parts into which the horizon is cut for counting visits


class Subproblem(Protocol):
    """What is left of the problem once the constraints are priced. A *sweep* solves it."""

    types: JobTypes
    tick: int
    temperature: float
    assignment_step: float  # how fast assignment multipliers move, beside those of capacity
    work: int  # of one sweep
    picks: Ints  # the type and completion of each job in the last sweep's solution

    def sweep(self, multipliers: Multipliers) -> tuple[float, int]: ...


class Dual(NamedTuple):
    """The best multipliers of an optimisation, and what the relaxed solutions on the way did.

    The arrays are empty before any optimisation.
    """

    multipliers: Multipliers
    bound: float = -np.inf
    visits: Floats = np.empty(0)  # by job type and span of time: its completions there
    misuse: Floats = np.empty(0)  # by job type: how far its use was from its copies, summed


def optimise(
    subproblem: Subproblem,
    start: Multipliers,
    steps: Steps,
    incumbent: Incumbent,
    limit: int | None,
) -> Work[Dual]:
    """Takes the steps, or fewer if the bound passes the cutoff.

    The subproblem holds all schedules that wait at most ``limit``, and its bounds are reported.
    Without a limit it is only a heuristic part of the problem, and none is.
    """
    types = subproblem.types
    tick = subproblem.tick
    work = 0
    best = regridded(types, start, tick)
    best_bound = -np.inf
    scale = _scale(subproblem, best, steps.reach)
    kinds = len(types.cost)
    most = np.append(types.copies, np.ones(len(scale) - kinds, dtype=np.int64))
    # The vector has each cell's own price, where ``capacity`` has their running sum.
    momentum = Momentum(steps, np.append(best.assignment, np.diff(best.capacity)), scale, most)
    excess = np.zeros(len(scale))
    least = np.full(len(scale), -np.inf)
    misuse = np.zeros(kinds)
    visits = np.zeros((len(types.cost), min(SPANS, types.horizon + 1)))
    priced = len(types.precedences) and isinstance(subproblem, Paths)
    prices = PrecedencePrices(types, best, steps) if priced else None
    for step in range(steps.number + 1):
        vector = momentum.now if step < steps.number else momentum.mean
        capacity = np.zeros(len(best.capacity))
        vector[kinds:].cumsum(out=capacity[1:])
        multipliers = Multipliers(tick, vector[:kinds].copy(), capacity)
        if prices:
            multipliers = multipliers._replace(order=prices.order(averaged=step == steps.number))
            work += 50_000 + 10 * multipliers.order.size
        bound, count = subproblem.sweep(multipliers)
        incumbent.run.counts.add("relaxation_sweeps")
        if bound > best_bound:
            best = multipliers
            best_bound = bound
        work += subproblem.work + 15_000
        enough = np.inf if limit is None else min(limit, incumbent.cutoff)
        last = step == steps.number or best_bound > enough + 1
        if last or work > SECOND // 100:
            if limit is not None:
                incumbent.prove(best_bound - noise(types, best, subproblem.temperature), limit)
            yield work
            work = 0
        if last:
            break
        fill_subgradient(types, tick, subproblem.picks, count, excess)
        if 4 * step >= steps.number:
            _tally(subproblem.picks, count, types.horizon + 1.0, visits)
        misuse += np.minimum(np.abs(excess[:kinds]), MOST_EXCESS * types.copies)
        momentum.step(step, excess, least)
        if prices:
            prices.step(step, subproblem.picks[:count])
    return Dual(best, best_bound, visits, misuse)


def _scale(subproblem: Subproblem, start: Multipliers, reach: float) -> Floats:
    """The length of the first step for each job type, and then for each cell of time."""
    types = subproblem.types
    tick = subproblem.tick
    mean = types.horizon / int(types.copies.sum())
    by_type = subproblem.assignment_step * mean / tick * (1 + types.duration / mean)
    scale = np.append(by_type / np.sqrt(types.copies), np.ones(len(start.capacity) - 1))
    return scale * (15 * reach * tick / types.horizon)


@kernel
def _tally(picks: Ints, count: int, horizon: float, visits: Floats) -> None:
    """Counts each job of a relaxed solution in the span of time where it completes."""
    spans = visits.shape[1]
    for pick in range(count):
        visits[picks[pick, 0], min(int(picks[pick, 1] / horizon * spans), spans - 1)] += 1
