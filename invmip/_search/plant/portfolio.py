"""Which tasks a plant's run gets. ``_cost_tasks`` shows how the parts work together."""

import numpy as np

from invmip._core.objectives import Objective
from invmip._core.run.run import PlantRun
from invmip._search.plant.exact.feasibility import FeasibilitySearch, bisect_peak
from invmip._search.plant.exact.lateness import no_later_than, try_least_late_lists
from invmip._search.plant.exact.proving import raise_multipliers, widen_beams
from invmip._search.plant.moves.annealing import anneal_in_cycles, anneal_peak
from invmip._search.plant.state import PlantState
from invmip._search.runtime.scheduler import BLOCKED, Task, paced
from invmip._search.runtime.settings import Settings

_PROVABLE_GAP = 0.05
_FEW_JOBS = 20


def tasks_for(run: PlantRun, settings: Settings) -> list[Task]:
    """The tasks that solve a run. ``settings.memory`` is for all of them together."""
    rngs = np.random.default_rng(run.seed).spawn(
        max(1, run.threads - 2) * settings.uses("heuristics")
    )
    if run.problem.late_limit is not None:
        return [
            try_least_late_lists(run, settings.share(1 / 3)),
            *_as_late(run, settings.share(2 / 3)),
        ]
    if run.objective is Objective.MAX:
        tasks = [
            bisect_peak(run, settings.share(1 / 2), from_above) for from_above in (False, True)
        ]
        return tasks + [anneal_peak(PlantState(run, settings), rng) for rng in rngs]
    if run.objective is Objective.FEASIBILITY:
        guided = PlantState(run, settings, Objective.TOTAL)
        return [
            FeasibilitySearch(run, settings).finish(),
            *(anneal_in_cycles(guided, rng) for rng in rngs),
        ]
    return _cost_tasks(run, settings, rngs)


def _cost_tasks(run: PlantRun, settings: Settings, rngs: list[np.random.Generator]) -> list[Task]:
    """Annealing finds schedules. The Lagrangian relaxation bounds their cost, and its tables rank
    the states of ever wider beams, which find better ones and prove the best."""
    problem = run.problem
    # On several machines a beam has far more states, and annealing beats it. Annealing is poor at
    # ordering the unlike jobs of a product, though, since each exchange moves all their deadlines.
    few = problem.jobs <= _FEW_JOBS * (1 if problem.allows_shortage else 2)
    beams_prove = problem.plant.machine_count == 1 or few
    beams_help = beams_prove or not problem.equal_lots
    # A beam for lateness needs reversed time, in which several machines' changeovers go unpriced.
    has_beams = beams_help or not (problem.allows_shortage and problem.plant.changeovers)
    state = PlantState(run, settings.share(0.6), for_beams=has_beams)

    def annealing_price() -> float:
        is_provable = few or (beams_prove and state.gap < _PROVABLE_GAP)
        return 8 if is_provable and run.schedule is not None else 0.5

    tasks = [raise_multipliers(state)]
    if has_beams:
        tasks.append(paced(widen_beams(state), lambda: 1 if beams_help else 12))
    tasks += [paced(anneal_in_cycles(state, rng), annealing_price) for rng in rngs]
    if rngs and run.threads > 1 and not beams_help:
        tasks.append(_once_converged(state, anneal_in_cycles(state, rngs[0].spawn(1)[0])))
    if run.schedule is None:
        tasks.append(_first_schedule(run, settings.share(0.25)))
    return tasks


def _once_converged(state: PlantState, task: Task) -> Task:
    """Gives the thread of the multipliers to another task when they are final."""
    while not state.converged:
        yield BLOCKED
    yield from task


def _first_schedule(run: PlantRun, settings: Settings) -> Task:
    answer = PlantRun(run.problem, Objective.FEASIBILITY)
    for work in FeasibilitySearch(answer, settings).finish():
        if answer.over or run.schedule is not None:
            break
        yield work
    if answer.schedule is not None:
        run.offer(answer.schedule)
    elif answer.infeasible:
        run.prove_infeasible()


def _as_late(run: PlantRun, settings: Settings) -> list[Task]:
    """The tasks that look for a less total among the schedules no later than the incumbent."""
    assert run.schedule is not None
    limit = None if run.remaining == np.inf else max(run.remaining, 0)
    inner = PlantRun(
        no_later_than(run.problem, run.schedule),
        run.objective,
        time_limit=limit,
        threads=run.threads,
        seed=run.seed,
    )
    offered = run.schedule

    def passed_on(task: Task) -> Task:
        nonlocal offered
        for work in task:
            if (best := inner.schedule) is not offered and best is not None:
                run.offer(offered := best)
            if inner.settled:
                return
            yield work

    return [] if inner.offer(offered) is None else list(map(passed_on, tasks_for(inner, settings)))
