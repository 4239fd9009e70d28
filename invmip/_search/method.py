"""The entry to ``method="search"``: what both searches do before their tasks start."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.sequencing import SequenceProblem
from invmip._core.lists.first import first_schedules
from invmip._core.run.run import PlantRun, Run, SequenceRun
from invmip._search.coverage import anneals_runs, decomposes, starts_from_runs
from invmip._search.plant.exact import plain as plain_plant
from invmip._search.runtime.loading import load_kernels
from invmip._search.runtime.scheduler import Task, run_tasks
from invmip._search.runtime.settings import TOO_FINE, Settings
from invmip._search.sequence.dp import plain as plain_sequence
from invmip._search.sequence.model.presolve import fits_kernels

_LIBRARIES = 0.3e9  # bytes that Python and the libraries take
_COUNTS = ("beam_states", "relaxation_sweeps", "annealing_moves", "peak_tests")


class _Search(NamedTuple):
    """The search for one normal form."""

    is_tiny: Callable[[Any], bool]  # whether a run is not worth a compile
    fits_kernels: Callable[[Any], bool]  # whether a problem's numbers allow machine arithmetic
    solve_plainly: Callable[[Any, float], None]
    tasks: Callable[[Any, Settings], list[Task]]  # loads the kernels first


def solve_search(run: Run[Any], memory: float, without: frozenset[str] = frozenset()) -> None:
    """Solves a run within ``memory`` GB for the whole process, and ``without`` these ``RULES``."""
    for name in _COUNTS:
        run.counts.add(name, 0)
    if run.problem.hopeless:
        run.prove_infeasible()
        return
    settings = Settings(max(memory * 1e9 - _LIBRARIES, memory * 1e8), without)
    search = _SEARCHES[type(run.problem)]
    if settings.uses("heuristics") and not _starts_from_runs(run, search):
        with _timed(run):
            for schedule in first_schedules(run.problem, run.check):
                run.offer(schedule)
    is_tiny = search.is_tiny(run)
    if search.fits_kernels(run.problem) and not (is_tiny and settings.uses("plain")):
        tasks = search.tasks(run, settings)
        with _timed(run):
            run_tasks(run, tasks)
    else:
        if not is_tiny:
            run.note(TOO_FINE)
        with _timed(run):
            search.solve_plainly(run, settings.memory)
    if not run.over:
        run.note("The search ended early, at its limits of memory and size; more memory may help.")


def _starts_from_runs(run: Run[Any], search: _Search) -> bool:
    problem = run.problem
    is_floor = isinstance(problem, PlantProblem) and starts_from_runs(problem, run.objective)
    return is_floor and search.fits_kernels(problem)


@contextmanager
def _timed(run: Run[Any]) -> Iterator[None]:
    """Adds to the run's processor time, which a formulation's turn may have added to as well."""
    started = time.process_time()
    try:
        yield
    finally:
        earlier: Any = run.statistics.get("cpu_time", 0.0)
        run.statistics["cpu_time"] = earlier + time.process_time() - started


def _sequence_tasks(run: SequenceRun, settings: Settings) -> list[Task]:
    load_kernels(run, "invmip._search.sequence.warm_up")
    from invmip._search.sequence.portfolio import has_dives, tasks_for

    if has_dives(run, settings):
        load_kernels(run, "invmip._search.sequence.warm_up_dives")
    return tasks_for(run, settings)


def _plant_tasks(run: PlantRun, settings: Settings) -> list[Task]:
    family = "warm_up_runs" if anneals_runs(run.problem, run.objective) else "warm_up"
    load_kernels(run, f"invmip._search.plant.{family}")
    if decomposes(run.problem):
        load_kernels(run, "invmip._search.plant.warm_up_decomposition")
    from invmip._search.plant.portfolio import tasks_for

    return tasks_for(run, settings)


_SEARCHES = {
    SequenceProblem: _Search(
        plain_sequence.is_tiny, fits_kernels, plain_sequence.solve_plainly, _sequence_tasks
    ),
    PlantProblem: _Search(
        plain_plant.is_tiny, plain_plant.fits_kernels, plain_plant.solve_plainly, _plant_tasks
    ),
}
