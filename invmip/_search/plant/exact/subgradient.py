"""Subgradient optimisation of a plant's multipliers. Nothing here affects correctness.

On a fine clock, the multipliers of neighbouring cells move together. A job's price then changes as
it would on a coarse clock.
"""

import numpy as np

from invmip._search.plant.bounds.relaxation import Multipliers, Relaxation
from invmip._search.plant.state import PlantState
from invmip._search.runtime.scheduler import SECOND, Work
from invmip._search.shared.momentum import Momentum, Steps

_KNOTS_A_JOB = 8  # groups of cells that move together, to a job of mean length
_TRY_MEAN = 50  # steps between two sweeps at the running mean
_TYPE_STEP = 1.0


def optimise(state: PlantState, relaxation: Relaxation, steps: Steps) -> Work[float]:
    """Improves the state's multipliers, reports their bounds, and gives the best."""
    grid = relaxation.grid
    copies = state.shop.types["copies"]
    best = state.multipliers or relaxation.no_multipliers()
    best_bound = -np.inf
    work = 0
    stride = max(1, int(grid.mean_length / _KNOTS_A_JOB))
    knots = np.arange(0, grid.cells + 1, stride)
    a_job = steps.reach / copies.sum()
    by_row = relaxation.pricing.step_sizes(grid.mean_length * stride).repeat(len(knots))
    scale = a_job * np.append(_TYPE_STEP / np.sqrt(copies), by_row)
    # Without costs all jobs crowd into the cheapest cells. Cutting that off would sink the prices.
    crowd = 1 if state.presolved.ceiling else copies.sum()
    most = np.append(copies, np.full(len(by_row), stride * crowd))
    momentum = Momentum(steps, np.append(best.assignment, best.rates[:, knots]), scale, most)
    least = np.append(np.full(len(copies), -np.inf), np.full(len(by_row), relaxation.pricing.least))
    for step in range(steps.number + 1):
        at_mean = step == steps.number or (step + 1) % _TRY_MEAN == 0
        assignment, rates = np.split(momentum.mean if at_mean else momentum.now, [len(copies)])
        rates = rates.reshape(-1, len(knots)).repeat(stride, axis=1)[:, : grid.cells + 1]
        tried = Multipliers(assignment.copy(), rates)
        if (bound := relaxation.sweep(tried)) > best_bound:
            best = tried
            best_bound = bound
        state.run.counts.add("relaxation_sweeps")
        work += relaxation.work
        last = step == steps.number or best_bound > state.cutoff + 1
        if last or work > SECOND // 100:
            state.multipliers = best
            state.prove(best_bound - relaxation.noise(best))
            yield work
            work = 0
        if last:
            break
        if not at_mean:
            missing, excess = relaxation.subgradient()
            excess = np.add.reduceat(excess, knots, axis=1) if stride > 1 else excess
            momentum.step(step, np.append(missing, excess), least)
    return best_bound
