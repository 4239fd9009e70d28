"""Finds the level of the capacity multipliers, by a quasi-Newton method on a coarse grid.

A job moves only where prices have a slope. So on a machine that is nearly full, prices must rise
far over long stretches, along which the subgradient is tiny. Subgradient steps would take very long
to get there. Prices that are linear between a few knots make the bound nearly smooth, and then
L-BFGS does it in a few dozen sweeps. Nothing here affects correctness.
"""

from contextlib import suppress

import numpy as np
from scipy.optimize import minimize

from invmip._core.run.run import Stopped
from invmip._search.plant.bounds.dual import Multipliers
from invmip._search.plant.bounds.relaxation import Relaxation
from invmip._search.plant.state import PlantState
from invmip._search.runtime.jit import Floats
from invmip._search.runtime.scheduler import Work

_SWEEPS = 50  # on each grid
_FIRST_KNOTS = 5
_REFINEMENT = 3


def capacity_levels(state: PlantState, relaxation: Relaxation) -> Work[Multipliers]:
    """Good multipliers for a relaxation that prices capacity, on ever finer grids.

    The search starts from a slight slope: at level prices many paths tie, and it would stall.
    """
    cells = relaxation.grid.cells + 1
    jobs = int(state.shop.types["copies"].sum())
    best = relaxation.first_multipliers()
    best_bound = relaxation.sweep(best)
    gap = min(state.cutoff + 1 - best_bound, 3 * state.presolved.ceiling / jobs)
    unit = gap / jobs / relaxation.grid.mean_length
    if not unit > 0:
        return best
    reached = -np.inf  # on the present grid
    rates = best.rates + unit * np.linspace(0.01, 0.1, cells)
    width = cells // _FIRST_KNOTS
    sweeps = 0

    def negated_bound(knots: Floats) -> tuple[float, Floats]:
        nonlocal best, best_bound, sweeps, rates, reached
        state.run.check()
        values = unit * knots.reshape(len(rates), -1)
        tried = best._replace(rates=values[:, left] * (1 - part) + values[:, left + 1] * part)
        bound = relaxation.sweep(tried)
        state.run.counts.add("relaxation_sweeps")
        sweeps = sweeps + 1
        if bound > reached:
            rates = tried.rates
            reached = bound
        if bound > best_bound:
            best = tried
            best_bound = bound
        excess = relaxation.subgradient().rates
        slope = np.zeros(values.shape)
        slope[:, :-1] += np.add.reduceat(excess * (1 - part), edges[:-1], axis=1)
        slope[:, 1:] += np.add.reduceat(excess * part, edges[:-1], axis=1)
        return -bound / unit, -slope.ravel()

    while width >= relaxation.grid.mean_length and best_bound <= state.cutoff:
        (left, rest), edges = np.divmod(np.arange(cells), width), np.arange(0, cells + width, width)
        part = rest / width
        reached = -np.inf
        start = rates[:, np.minimum(edges, cells - 1)].ravel() / unit
        limits = [(relaxation.pricing.least, None)] * len(start)
        options = {"maxfun": _SWEEPS, "maxcor": 30, "ftol": 0, "gtol": 0}
        with suppress(Stopped):
            minimize(
                negated_bound, start, jac=True, method="L-BFGS-B", bounds=limits, options=options
            )
        state.prove(best_bound - relaxation.noise(best))
        yield sweeps * relaxation.work + 1
        width = width // _REFINEMENT
        sweeps = 0
    return best
