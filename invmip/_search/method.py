"""The entry to ``method="search"``. ``portfolio`` says which tasks it runs."""

from typing import Any

from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.lists.construction import first_orders
from invmip._core.run.run import Run, SequenceRun
from invmip._search.plant.method import search_plant
from invmip._search.runtime.loading import load_kernels
from invmip._search.runtime.scheduler import run_tasks
from invmip._search.runtime.settings import TOO_FINE, Settings
from invmip._search.sequence.dp.plain import is_tiny, solve_plainly
from invmip._search.sequence.model.presolve import fits_kernels

_LIBRARIES = 0.3e9  # bytes that Python and the libraries take


def solve_search(run: Run[Any], memory: float, without: frozenset[str] = frozenset()) -> None:
    """Solves a run within ``memory`` GB for the whole process, and ``without`` these ``RULES``."""
    settings = Settings(max(memory * 1e9 - _LIBRARIES, memory * 1e8), without)
    search = search_plant if isinstance(run.problem, PlantProblem) else _search_sequence
    search(run, settings)
    if not run.over:
        run.note("The search ended early, at its memory budget; a larger one may give a proof.")


def _search_sequence(run: SequenceRun, settings: Settings) -> None:
    if run.problem.hopeless:
        run.prove_infeasible()
        return
    if settings.uses("heuristics"):
        for order in first_orders(run.problem):
            run.check()
            run.offer(order)
    run.check()
    if (settings.uses("plain") and is_tiny(run)) or not fits_kernels(run.problem):
        if not is_tiny(run):
            run.note(TOO_FINE)
        solve_plainly(run, settings.memory)
    else:
        load_kernels(run, "invmip._search.sequence.warm_up")
        from invmip._search.sequence.portfolio import has_dives, tasks_for

        if has_dives(run, settings):
            load_kernels(run, "invmip._search.sequence.warm_up_dives")
        run_tasks(run, tasks_for(run, settings))
