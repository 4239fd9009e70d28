"""Looks for any schedule of a run whose simple rules found none."""

from collections.abc import Callable

from invmip._core.objectives import Objective
from invmip._core.run.run import P, Run
from invmip._search.runtime.scheduler import Task


def first_schedule(run: Run[P], settle: Callable[[Run[P]], Task]) -> Task:
    """``settle`` gives the task that answers a ``feasibility`` run."""
    answer = Run(run.problem, Objective.FEASIBILITY, counts=run.counts)
    for work in settle(answer):
        if answer.over or run.schedule is not None:
            break
        yield work
    if answer.schedule is not None:
        run.offer(answer.schedule)
    elif answer.infeasible:
        run.prove_infeasible()
