"""The methods ``time-indexed`` and ``position``: a worker solves the model and reports to a run."""

import math
import time
from collections.abc import Callable
from typing import Any

from invmip._core.decimals import Exact
from invmip._core.errors import InputError, shown
from invmip._core.forms.schedule import Schedule
from invmip._core.objectives import Objective
from invmip._core.run.own_run import OwnRun
from invmip._core.run.run import Run
from invmip._mip.backend.matrix import Floats, Limits, Matrix
from invmip._mip.size import require_buildable
from invmip._mip.solving.first_schedule import first_schedule
from invmip._mip.solving.pool import WorkerLost, delegate
from invmip._mip.solving.tasks import Recipe, Task


def solve_mip(
    run: Run[Any], formulation: str, *, solver: str = "highs", textbook: bool = False
) -> None:
    """Builds and solves the model, from the run's schedule or a better one by simple rules."""
    problem = run.problem
    require_buildable(problem, formulation, run.objective, textbook)
    first = run if textbook else first_schedule(run)
    if run.objective is Objective.MAX and first.value is not None and not textbook:
        problem = problem.with_peak(first.value)  # a schedule with a higher peak is not optimal
    # One that would end the run is held back, so that the solver's name is still checked and the
    # model's size reported.
    if first.schedule is not None and not first.settled:
        run.offer(first.schedule)
    hand_over(run, Recipe(problem, run.objective, formulation, textbook), solver, first.schedule)
    if first.schedule is not None:
        run.offer(first.schedule)


def hand_over(
    run: Run[Any],
    model: Recipe | Matrix,
    solver: str,
    start: Schedule | None,
    keep: Callable[[Floats], None] = lambda _: None,
    *,
    proves: bool = True,
    seconds: float | None = None,
    enough: float = math.inf,
) -> Exact | float:
    """Solves in a worker process, and returns the bound that the solver proved for this model.

    The bound is in the run's units: ∞ if the model is infeasible, and −∞ if nothing is known.

    Args:
        keep: gets the values of each solution of a matrix that becomes the run's best.
        proves: whether the model has all of the run's solutions. If not, the run gets only its
            schedules, and neither its proofs nor the notes on them.
        seconds: a limit for this call, within the run's.
        enough: a bound at which to stop.
    """
    if not isinstance(solver, str):
        raise InputError(f"solver: must be the name of a Pyomo solver, not {shown(solver)}")
    proven: Exact | float = -math.inf
    if run.over:
        return proven
    built_at: float | None = None

    def offer(schedule: Schedule, values: Floats) -> Exact | None:
        if isinstance(run, OwnRun):
            assert isinstance(model, Matrix)
            return run.offer_valued(schedule, model.objective_at(values))
        return run.offer(schedule)

    def receive(kind: str, content: Any) -> None:
        nonlocal built_at, proven
        if kind == "built":
            built_at = time.monotonic()
            run.activity = "solving the model"
            run.statistics.setdefault("build_time", content[0])
            run.statistics.update(content[1])
        elif kind == "solution":
            schedule, values = content
            best = run.schedule
            if offer(schedule, values) is None:
                run.note("The solver gave a schedule that fails the exact check; it was dropped.")
            elif run.schedule is not best:
                keep(values)
        elif kind == "bound":
            proven = max(proven, content)
            if proves:
                run.raise_bound(content)
        elif kind == "infeasible":
            proven = math.inf
            if proves:
                run.prove_infeasible()
        elif kind == "note" and proves:
            run.note(content)

    run.activity = "building the model"
    end = math.inf if seconds is None else time.monotonic() + seconds
    limits = Limits(min(end, time.monotonic() + run.remaining), run.threads, run.seed, run.gap)
    try:
        task = Task(model, solver, start, limits)
        delegate(task, receive, lambda: run.over or time.monotonic() > end or proven >= enough)
    except WorkerLost as loss:
        if run.schedule is None:
            raise
        run.note(f"The solve ended early, perhaps for lack of memory: {loss}")
    finally:
        if built_at is not None:
            earlier = run.statistics.get("solve_time", 0)
            run.statistics["solve_time"] = earlier + time.monotonic() - built_at
    return proven
