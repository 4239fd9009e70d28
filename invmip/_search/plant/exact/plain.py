"""Tries every job list in plain Python: for plants too small to be worth a compile, and for numbers
too large for the kernels."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import SAFE, exact_sum, largest
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.schedule import Schedule, moments
from invmip._core.lists import timing
from invmip._core.lists.timing import Machines, timed
from invmip._core.objectives import Objective
from invmip._core.plant.plant import NONE
from invmip._core.plant.rules import unknown_rules
from invmip._core.run.run import PlantRun

_TINY = 800  # job lists


class _Row(NamedTuple):
    job: int
    machine: int
    start: int  # NONE unless it is given


class _PartialList(NamedTuple):
    rows: tuple[_Row, ...]
    machines: Machines
    supply: list[int]  # by product
    late: int


def is_tiny(run: PlantRun) -> bool:
    problem = run.problem
    if problem.jobs >= 7 or unknown_rules(timing.RULES, problem.features, problem.allows_shortage):
        return False
    choices = (problem.plant.duration > 0).sum(axis=1).tolist()
    return math.factorial(problem.jobs) * math.prod(choices) <= _TINY


def fits_kernels(problem: PlantProblem) -> bool:
    """Whether times and quantities are small enough for machine arithmetic."""
    work = exact_sum(problem.most_work) + 1
    times = (own.end(own.machine_time(problem.last_constraint) + work) for own in problem.hours)
    stocks = map(largest, (problem.supply, problem.step_demand, problem.cap, problem.safety))
    return max(*times, *stocks) < SAFE // 16


def solve_plainly(run: PlantRun, _memory: float) -> None:
    """Some list gives a best schedule, so the best of all is proven."""
    problem = run.problem
    stack = [_extensions(run, _PartialList((), Machines(problem), [0] * problem.products, 0))]
    while stack:
        run.check()
        longer = next(stack[-1], None)
        if longer is None:
            stack.pop()
        elif len(longer.rows) < problem.jobs:
            stack.append(_extensions(run, longer))
        else:
            jobs, machines, starts = zip(*longer.rows, strict=True)
            job_list = Schedule(np.array(jobs), np.array(machines), moments(list(starts)))
            run.offer(timed(problem, job_list))
    if unknown_rules(timing.RULES, problem.features, problem.allows_shortage):
        return
    if run.value is None:
        run.prove_infeasible()
    else:
        run.raise_bound(run.value)


def _next_rows(problem: PlantProblem, rows: tuple[_Row, ...]) -> Iterator[_Row]:
    """Each machine's next fixed job; on a machine that has none left, any job that is not fixed."""
    done = {row.job for row in rows}
    waiting: dict[int, _Row] = {}
    for start, machine, job in problem.prefix.rows():
        if job not in done:
            waiting.setdefault(machine, _Row(job, machine, start))
    yield from waiting.values()
    for job in sorted(set(range(problem.jobs)) - done - set(problem.prefix.order.tolist())):
        for machine in np.flatnonzero(problem.plant.duration[job]).tolist():
            if machine not in waiting:
                yield _Row(job, machine, NONE)


def _extensions(run: PlantRun, so_far: _PartialList) -> Iterator[_PartialList]:
    """Each way to add a job, unless it is too late even at its earliest."""
    problem = run.problem
    for row in _next_rows(problem, so_far.rows):
        product = int(problem.product[row.job])
        quantity = int(problem.quantity[row.job])
        before = so_far.supply[product]
        end = so_far.machines.end(*row)
        completion = problem.hours[row.machine].end(end)
        deadline = problem.deadline(product, before)
        if not problem.allows_shortage and deadline is not None and completion > deadline:
            continue
        late = so_far.late + problem.lateness(product, before, quantity, completion)
        limit = run.value if run.objective is Objective.LATE else problem.late_limit
        if limit is not None and late > limit:
            continue
        machines = so_far.machines.copy()
        machines.add(row.job, row.machine, end)
        supply = so_far.supply.copy()
        supply[product] += quantity
        yield _PartialList((*so_far.rows, row), machines, supply, late)
