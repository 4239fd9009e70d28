"""First job lists, by simple rules and without the kernels. Their failure proves nothing."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from invmip._core.arrays import Ints, running_sums
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.schedule import Schedule
from invmip._core.lists.timing import placed
from invmip._core.plant.plant import NONE

_CYCLES = (64, 32, 16, 8, 4)  # into how many the horizon is cut


def first_lists(
    problem: PlantProblem, check: Callable[[], None] = lambda: None
) -> Iterator[Schedule]:
    """Earliest deadline first, each job on the machine that is done with it first.

    With changeovers, further lists cut time into ever longer cycles, and run each product's jobs
    of a cycle as one campaign.
    """
    free, deadline = free_jobs_with_deadlines(problem)
    yield placed(problem, _behind_prefix(problem, free[np.argsort(deadline, kind="stable")]), check)
    if not problem.plant.changeovers:
        return
    for cycles in _CYCLES:
        cycle = deadline // (problem.horizon / cycles + 1)
        keys = cycle * problem.products + problem.product[free]
        _, campaign = np.unique(keys, return_inverse=True)
        first_deadline = np.full(len(free), np.inf)
        np.minimum.at(first_deadline, campaign, deadline)
        order = np.lexsort((deadline, campaign, first_deadline[campaign]))
        yield placed(problem, _behind_prefix(problem, free[order]), check)


def free_jobs_with_deadlines(problem: PlantProblem) -> tuple[Ints, NDArray[np.float64]]:
    """The jobs that are not fixed, by earliest start and then the quickest first, and their
    deadlines in that order. A job without one comes after all others."""
    plant, fixed = problem.plant, problem.prefix.order
    free = np.delete(np.arange(problem.jobs), fixed)
    pace = plant.duration[free].max(axis=1).astype(float) / problem.quantity[free].astype(float)
    free = free[np.lexsort((pace, plant.earliest_start[free].astype(float)))]
    order = np.append(fixed, free)
    product = problem.product[order]
    supply_before = running_sums(product, problem.quantity[order]) - problem.quantity[order]
    deadlines = np.array(
        list(map(problem.deadline, product.tolist(), supply_before.tolist())), float
    )
    return free, np.nan_to_num(deadlines[len(fixed) :], nan=2.0 * problem.last_constraint + 1)


def _behind_prefix(problem: PlantProblem, jobs: Ints) -> Schedule:
    open_ended = np.full(len(jobs), NONE)
    order, machine, start, changeover = problem.prefix
    assert machine is not None
    assert start is not None
    if changeover is not None:
        changeover = np.append(changeover, open_ended)
    return Schedule(
        np.append(order, jobs),
        np.append(machine, open_ended),
        np.append(start, open_ended),
        changeover,
    )
