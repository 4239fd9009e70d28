"""What both peer models of the plant start from: the normal form that invmip's own methods get.

It gives integer data, each machine's map between the clock and machine time, and the time at which
a product's supply runs out.
"""

from collections.abc import Iterable
from typing import Any

import invmip
from invmip._core.decimals import plain
from invmip._core.forms.job_types import job_types
from invmip._core.forms.plant_problem import PlantProblem, plant_problem
from invmip._core.objectives import Objective
from invmip._core.plant.rules import knows, refusal

Placement = tuple[int, int, int]  # job, machine, and the start in machine time

_RULES = knows("idle machines routes changeovers breaks shifts earliest_start late")


def normal_form(instance: invmip.Instance, objective: str) -> PlantProblem:
    """Refuses a floor, and numbers that a solver with exact integers up to 2^53 might round."""
    goal = Objective(objective)
    if len(goal.stages) > 1:
        raise invmip.InputError(f"it does not cover {objective}")
    if obstacle := refusal(_RULES, instance._data.plant.features, goal.allows_shortage):
        raise invmip.InputError(obstacle)
    problem = plant_problem(instance._data, goal.allows_shortage)
    weights = (problem.weight + problem.plant.late_weight + 1).tolist()
    stocks = (problem.supply + abs(problem.opening_stock) + problem.safety).tolist()
    area = sum(w * s for w, s in zip(weights, stocks, strict=True)) * (last_moment(problem) + 1)
    if 2 * area + problem.jobs * int(problem.plant.changeovers.costs_on(0).max(initial=0)) > 2**53:
        raise invmip.InputError("the numbers are too large for this solver")
    return problem


def machine_horizons(problem: PlantProblem) -> list[int]:
    """By machine, a machine time by which some best schedule has ended."""
    work, waits = sum(problem.most_work.tolist()), problem.plant.idle
    return [own.machine_time(problem.last_constraint) * waits + work for own in problem.hours]


def last_moment(problem: PlantProblem) -> int:
    """A moment after T and after every completion."""
    pairs = zip(problem.hours, machine_horizons(problem), strict=True)
    return 1 + max(problem.horizon, *(hours.start(worked) for hours, worked in pairs))


def kinds(problem: PlantProblem) -> list[list[int]]:
    """Groups of identical jobs. Swapping two changes nothing, so they may complete in order."""
    return sorted(job_types(problem).members())


def known_supplies(problem: PlantProblem) -> dict[int, int]:
    """By job, the supply before it. That is known where all jobs of its product are identical."""
    return {
        job: rank * int(problem.quantity[job])
        for jobs in kinds(problem)
        if len(jobs) == (problem.product == problem.product[jobs[0]]).sum()
        for rank, job in enumerate(jobs)
    }


def answer(
    instance: invmip.Instance,
    problem: PlantProblem,
    objective: str,
    placements: Iterable[Placement] | None,
    bound: int | None,
    **statistics: float,
) -> dict[str, Any]:
    """In the user's names and units, as ``invmip bench`` takes it."""
    data, names = instance._data, problem.plant.machines or (None,)
    rows = [
        {
            "job": data.jobs[job],
            "machine": names[machine],
            "start": plain(problem.hours[machine].start(worked) * data.time_unit),
        }
        for job, machine, worked in placements or ()
    ]
    return {
        "schedule": None if placements is None else rows,
        "bound": None if bound is None else plain(max(bound, 0) * data.unit(objective)),
        "statistics": statistics,
    }
