"""Tries every job list in plain Python: for plants too small to be worth a compile, and for numbers
too large for the kernels."""

import copy
import math
from collections.abc import Iterator

import numpy as np

from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.schedule import Schedule
from invmip._core.lists.timing import Machines, timed
from invmip._core.objectives import Objective
from invmip._core.plant.plant import NONE
from invmip._core.run.run import PlantRun

_TINY = 800  # job lists

Row = tuple[int, int, int]  # job, machine, given start


def is_tiny(problem: PlantProblem) -> bool:
    choices = (problem.plant.duration[:7] > 0).sum(axis=1).tolist()
    return problem.jobs < 7 and math.factorial(problem.jobs) * math.prod(choices) <= _TINY


def solve_plainly(run: PlantRun) -> None:
    """Some list gives a best schedule, so the best of all is proven."""
    problem = run.problem
    stack = [_extensions(run, (), Machines(problem), (0,) * problem.products, 0)]
    while stack:
        run.check()
        if (found := next(stack[-1], None)) is None:
            stack.pop()
        elif len(found[0]) < problem.jobs:
            stack.append(_extensions(run, *found))
        else:
            jobs, machines, starts = np.array(found[0], dtype=object).T
            run.offer(timed(problem, Schedule(jobs.astype(int), machines.astype(int), starts)))
    if run.value is None:
        run.prove_infeasible()
    else:
        run.raise_bound(run.value)


def _extensions(
    run: PlantRun, rows: tuple[Row, ...], machines: Machines, supply: tuple[int, ...], late: int
) -> Iterator[tuple[tuple[Row, ...], Machines, tuple[int, ...], int]]:
    """Each way to add a job, unless it is too late even at its earliest."""
    problem, done = run.problem, {job for job, _, _ in rows}
    waiting: dict[int, Row] = {}  # by machine, its next fixed job
    for start, machine, job in problem.prefix.rows():
        if job not in done:
            waiting.setdefault(machine, (job, machine, start))
    free = sorted(set(range(problem.jobs)) - done - set(problem.prefix.order.tolist()))
    able = ((job, m) for job in free for m in np.flatnonzero(problem.plant.duration[job]).tolist())
    for row in (*waiting.values(), *((job, m, NONE) for job, m in able if m not in waiting)):
        job, machine, _ = row
        product, quantity = int(problem.product[job]), int(problem.quantity[job])
        end, before = machines.end(*row), supply[product]
        completion, deadline = problem.hours[machine].end(end), problem.deadline(product, before)
        if not problem.allows_shortage and deadline is not None and completion > deadline:
            continue
        later = late + problem.lateness(product, before, quantity, completion)
        limit = run.value if run.objective is Objective.LATE else problem.late_limit
        if limit is None or later <= limit:
            busier = copy.copy(machines)
            busier.free, busier.setup = machines.free.copy(), machines.setup.copy()
            busier.add(job, machine, end)
            more = (*supply[:product], before + quantity, *supply[product + 1 :])
            yield (*rows, row), busier, more, later
