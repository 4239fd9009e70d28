"""Subgradient optimisation of a plant's multipliers. Nothing here affects correctness.

On a fine clock, the multipliers of neighbouring cells move together, as one *knot*. A job's price
then changes as it would on a coarse clock.
"""

import numpy as np

from invmip._core.plant.plant import NONE
from invmip._search.plant.bounds.direction import widen
from invmip._search.plant.bounds.dual import Dual, Multipliers
from invmip._search.plant.state import PlantState
from invmip._search.runtime.scheduler import SECOND, Work
from invmip._search.shared.momentum import MOST_EXCESS, Momentum, Steps

_KNOTS_A_JOB = 8  # to a job of mean length
_TRY_MEAN = 50  # steps between two sweeps at the running mean
_TYPE_STEP = 1.0
_EVENT_STEP = 1.5  # for a row that prices events, such as starts
_UNCUT = 2**40
_LEVEL_FALL = 0.7  # moves over long stretches shrink by this power less than the steps


def optimise(state: PlantState, dual: Dual, steps: Steps, seconds: float = np.inf) -> Work[float]:
    """Improves the state's multipliers, reports their bounds, and gives the best.

    Steps are skipped where the short ones at the end would not be reached within ``seconds``.
    """
    grid = dual.grid
    copies = state.shop.types["copies"]
    best = state.multipliers or dual.first_multipliers()
    best_bound = -np.inf
    work = 0
    stride = max(1, int(grid.mean_length / _KNOTS_A_JOB))
    knots = np.arange(0, grid.cells + 1, stride)
    a_job = steps.reach / copies.sum()
    by_row = np.where(dual.rows["machine"] == NONE, _EVENT_STEP, 1 / (grid.mean_length * stride))
    scale = a_job * np.append(_TYPE_STEP / np.sqrt(copies), by_row.repeat(len(knots)))
    most = np.append(copies, np.full(len(scale) - len(copies), _UNCUT))
    momentum = Momentum(steps, np.append(best.assignment, best.rates[:, knots]), scale, most)
    least = np.append(np.full(len(copies), -np.inf), dual.rows["least"].repeat(len(knots)))
    # Without costs all jobs crowd into the cheapest cells. Cutting that off would sink the prices.
    crowd = MOST_EXCESS * stride * (1 if state.presolved.ceiling else int(copies.sum()))
    sums = np.empty((len(state.shop.machines) + 2, len(knots)))
    moves_together = _common_moves_help(state, dual)
    left = state.run.remaining
    step = 0
    while True:
        at_mean = step == steps.number or (step + 1) % _TRY_MEAN == 0
        vector = momentum.mean if at_mean else momentum.now
        rates = vector[len(copies) :].reshape(-1, len(knots))
        if stride > 1:
            rates = np.ascontiguousarray(rates.repeat(stride, axis=1)[:, : grid.cells + 1])
        tried = Multipliers(vector[: len(copies)], rates)
        bound = dual.sweep(tried)
        state.run.counts.add("relaxation_sweeps")
        if bound > best_bound:
            best = Multipliers(tried.assignment.copy(), rates.copy())
            best_bound = bound
        work += dual.work
        last = step == steps.number or best_bound > state.cutoff + 1
        if last or work > SECOND // 100:
            if best is not state.multipliers:
                state.multipliers = best
                state.prove(best_bound - dual.noise(best))
            yield work
            work = 0
        if last:
            break
        if not at_mean:
            missing, excess = dual.subgradient()
            if stride > 1:
                excess = np.add.reduceat(excess, knots, axis=1)
            np.minimum(excess, crowd, out=excess)
            if moves_together:
                strongest = steps.length(step) ** -_LEVEL_FALL
                widen(excess, dual.rows, grid.mean_length / stride, strongest, sums)
            momentum.step(step, np.append(missing, excess), least)
        step += 1
        if 0 < seconds < np.inf:
            due = int(steps.number * (left - state.run.remaining) / seconds)
            step = min(max(step, due), steps.number)
    return best_bound


def _common_moves_help(state: PlantState, dual: Dual) -> bool:
    """They do for set-ups on one machine, and on overloaded ones. Elsewhere they slow it down."""
    machines = len(state.shop.machines)
    prices_setups = len(dual.rows) > machines
    return prices_setups and (machines == 1 or state.shop.allows_shortage)
