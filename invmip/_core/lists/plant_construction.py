"""First job lists, by simple rules and without the kernels. Their failure proves nothing."""

from collections.abc import Iterator

import numpy as np

from invmip._core.arrays import Ints, running_sums
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.schedule import Schedule
from invmip._core.lists.timing import placed
from invmip._core.plant.plant import NONE

_CYCLES = (64, 32, 16, 8, 4)  # into how many the horizon is cut


def first_lists(problem: PlantProblem) -> Iterator[Schedule]:
    """Earliest deadline first, each job on the machine that is done with it first.

    With changeovers, further lists cut time into ever longer cycles, and run each product's jobs
    of a cycle as one campaign.
    """
    prefix, duration = problem.prefix, problem.plant.duration.max(axis=1).astype(float)
    free = np.delete(np.arange(problem.jobs), prefix.order)
    pace = duration[free] / problem.quantity[free].astype(float)
    free = free[np.lexsort((pace, problem.plant.earliest_start[free].astype(float)))]
    order = np.append(prefix.order, free)
    product, quantity = problem.product[order], problem.quantity[order]
    rows = zip(product.tolist(), (running_sums(product, quantity) - quantity).tolist(), strict=True)
    deadlines = np.array([problem.deadline(*row) for row in rows], dtype=float)
    deadline = np.nan_to_num(deadlines, nan=2.0 * problem.last_constraint + 1)[len(prefix.order) :]

    def behind_prefix(jobs: Ints) -> Schedule:
        assert prefix.machine is not None
        assert prefix.start is not None
        rest = np.full(len(jobs), NONE)
        machines, starts = np.append(prefix.machine, rest), np.append(prefix.start, rest)
        return placed(problem, Schedule(np.append(prefix.order, jobs), machines, starts))

    yield behind_prefix(free[np.argsort(deadline, kind="stable")])
    for cycles in _CYCLES if problem.plant.changeovers else ():
        cycle = deadline // (problem.horizon / cycles + 1)
        _, campaign = np.unique(
            cycle * problem.products + problem.product[free], return_inverse=True
        )
        first = np.full(len(free), np.inf)
        np.minimum.at(first, campaign, deadline)
        yield behind_prefix(free[np.lexsort((deadline, campaign, first[campaign]))])
