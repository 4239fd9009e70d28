"""A plant's tasks: those of each *part* that serves the run's objective and knows its rules.

Annealing finds schedules. The Lagrangian relaxation bounds their cost, and its tables rank the
states of ever wider beams, which find better ones and prove the best.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from invmip._core.lists import timing
from invmip._core.lists.first import first_schedules
from invmip._core.objectives import Objective
from invmip._core.plant.rules import Rules, unknown_rules
from invmip._core.run.run import PlantRun
from invmip._search.coverage import anneals_runs, decomposes, starts_from_runs
from invmip._search.plant.bounds import relaxation
from invmip._search.plant.decomposition.bound import dual_without_beams
from invmip._search.plant.exact import beam
from invmip._search.plant.exact.feasibility import FeasibilitySearch, bisect_peak
from invmip._search.plant.exact.lateness import no_later_than, try_least_late_lists
from invmip._search.plant.exact.proving import raise_multipliers, widen_beams
from invmip._search.plant.moves.annealing import ListAnnealer, ListPeakAnnealer
from invmip._search.plant.runs import annealing
from invmip._search.plant.runs.annealing import RunAnnealer, RunPeakAnnealer
from invmip._search.plant.state import PlantState
from invmip._search.runtime.scheduler import BLOCKED, SECOND, Task, at_most, paced
from invmip._search.runtime.settings import Settings
from invmip._search.shared.first_schedule import first_schedule
from invmip._search.shared.stalling import until_stalled

_PROVABLE_GAP = 0.05
_FEW_JOBS = 20
_STRICT_SHARE = 0.25  # of the time for ``late``, in which a schedule without shortage is sought
_LEAST_STRICT_SECONDS = 0.5
_WORK_A_TIMED_JOB = 40_000


class _Case:
    """A run, with what its parts share and what decides their shares of the work."""

    def __init__(self, run: PlantRun, settings: Settings) -> None:
        self.run = run
        self.settings = settings
        annealers = max(1, run.threads - 2) if settings.uses("heuristics") else 0
        self.rngs = np.random.default_rng(run.seed).spawn(annealers)
        problem = run.problem
        self.is_small = problem.jobs <= _FEW_JOBS * (1 if problem.allows_shortage else 2)
        # On several machines a beam has far more states, and annealing beats it. But annealing is
        # poor at ordering a product's unlike jobs, since each exchange moves all their deadlines.
        self.beams_prove = problem.plant.machine_count == 1 or self.is_small
        self.beams_help = self.beams_prove or not problem.equal_lots
        self.decomposes = decomposes(problem)
        if not timing.lists_decide(problem):  # then a beam's best list is seldom the best schedule
            self.beams_help = self.beams_prove = self.is_small
        if problem.plant.homes is not None:  # whose prices a beam would ignore
            self.beams_help = self.beams_prove = False
        self.has_beams = self.beams_help or not self.decomposes
        if not (run.wants_bound or self.beams_help):
            self.decomposes = self.has_beams = False
            self.state.converged = True
        self.annealer = RunAnnealer if anneals_runs(problem, run.objective) else ListAnnealer

    @cached_property
    def state(self) -> PlantState:
        return PlantState(self.run, self.settings.share(0.6))


class Part(NamedTuple):
    tasks: Callable[[_Case], list[Task]]
    rules: Rules
    proves: bool


def _multipliers(case: _Case) -> list[Task]:
    return [raise_multipliers(case.state, PlantState.relaxation)] if case.has_beams else []


def _decomposition(case: _Case) -> list[Task]:
    if not case.decomposes:
        return []
    state = PlantState(case.run, case.settings.share(0.3)) if case.has_beams else case.state
    return [raise_multipliers(state, dual_without_beams)]


def _beams(case: _Case) -> list[Task]:
    if not case.has_beams:
        return []
    return [paced(widen_beams(case.state), lambda: 1 if case.beams_help else 12)]


def _annealing(case: _Case) -> list[Task]:
    state = case.state

    def price() -> float:
        is_provable = case.is_small or (case.beams_prove and state.gap < _PROVABLE_GAP)
        return 8 if is_provable and case.run.schedule is not None else 0.5

    tasks = [paced(case.annealer(state, rng).growing_cycles(), price) for rng in case.rngs]
    if case.rngs and case.run.threads > 1 and not case.beams_help:
        second = case.annealer(state, case.rngs[0].spawn(1)[0])
        tasks.append(_once_converged(state, second.growing_cycles()))
    return tasks


def _once_converged(state: PlantState, task: Task) -> Task:
    """Gives the thread of the multipliers to another task when they are final."""
    while not state.converged:
        yield BLOCKED
    yield from task


def _any_schedule(case: _Case) -> list[Task]:
    if case.run.schedule is not None:
        return []
    settings = case.settings.share(0.25)
    task = first_schedule(case.run, lambda answer: FeasibilitySearch(answer, settings).finish())
    if starts_from_runs(case.run.problem, case.run.objective):
        task = _last_resort(case.run, task)
    return [task]


def _last_resort(run: PlantRun, task: Task) -> Task:
    """Lets annealing go first, and then simple lists."""
    yield SECOND
    if run.schedule is not None:
        return
    for schedule in first_schedules(run.problem, run.check):
        run.offer(schedule)
        yield _WORK_A_TIMED_JOB * run.problem.jobs
    if run.schedule is None:
        yield from task


def _nothing_short(case: _Case) -> list[Task]:
    """Looks for a schedule without any shortage, as for ``total``. That is found far sooner than
    by lowering the lateness, and it is a cheap one for the stages that follow."""
    run = case.run
    strict = replace(run.problem, allows_shortage=False, backlog_limit=None)
    if case.is_small or not case.rngs or strict.hopeless or strict.plant.homes is not None:
        return []
    inner = PlantRun(strict, Objective.TOTAL, counts=run.counts)
    seconds = _LEAST_STRICT_SECONDS
    if run.remaining < math.inf:
        seconds = max(seconds, _STRICT_SHARE * run.remaining)

    def look() -> Task:
        annealer = case.annealer(PlantState(inner, case.settings), case.rngs[0].spawn(1)[0])
        for work in at_most(seconds * SECOND, annealer.growing_cycles()):
            if inner.schedule is not None:
                run.offer(inner.schedule)
            if inner.schedule is not None or run.bound:
                return
            yield work

    return [look()]


def _bisection(case: _Case) -> list[Task]:
    settings = case.settings.share(1 / 2)
    return [bisect_peak(case.run, settings, from_above) for from_above in (False, True)]


def _peak_annealing(case: _Case) -> list[Task]:
    annealer = RunPeakAnnealer if case.annealer is RunAnnealer else ListPeakAnnealer
    return [annealer(PlantState(case.run, case.settings), rng).short_cycles() for rng in case.rngs]


def _feasibility(case: _Case) -> list[Task]:
    return [FeasibilitySearch(case.run, case.settings).finish()]


def _guided_annealing(case: _Case) -> list[Task]:
    guided = PlantState(case.run, case.settings, Objective.TOTAL)
    return [case.annealer(guided, rng).growing_cycles() for rng in case.rngs]


def _least_late_lists(case: _Case) -> list[Task]:
    return [try_least_late_lists(case.run, case.settings.share(1 / 3))]


def _as_late(case: _Case) -> list[Task]:
    """The tasks that look for a less total among the schedules no later than the incumbent."""
    run = case.run
    offered = run.schedule
    assert offered is not None
    inner = PlantRun(
        no_later_than(run.problem, offered),
        run.objective,
        time_limit=max(run.remaining, 0),
        threads=run.threads,
        seed=run.seed,
        counts=run.counts,
    )
    inner.wants_bound = False  # its bounds would not hold outside
    if inner.offer(offered) is None:
        return []

    def passed_on(task: Task) -> Task:
        nonlocal offered
        for work in task:
            best = inner.schedule
            if best is not None and best is not offered:
                offered = best
                run.offer(best)
            if inner.over:
                return
            yield work

    settings = case.settings.share(2 / 3)
    if (inside := _Case(inner, settings)).beams_help:
        return [passed_on(task) for task in tasks_for(inner, settings)]
    return [passed_on(task) for task in _annealing(inside)]


_COST_PARTS = (
    Part(_multipliers, relaxation.RULES, proves=True),
    Part(_decomposition, relaxation.RULES, proves=True),
    Part(_beams, beam.RULES, proves=True),
    Part(_annealing, annealing.RULES, proves=False),
    Part(_any_schedule, beam.RULES, proves=True),
)
PARTS = {
    Objective.TOTAL: _COST_PARTS,
    Objective.LATE: (Part(_nothing_short, annealing.RULES, proves=False), *_COST_PARTS),
    Objective.MAX: (
        Part(_bisection, beam.RULES, proves=True),
        Part(_peak_annealing, annealing.RULES, proves=False),
    ),
    Objective.FEASIBILITY: (
        Part(_feasibility, beam.RULES, proves=True),
        Part(_guided_annealing, annealing.RULES, proves=False),
    ),
    Objective.LATE_THEN_TOTAL: (  # its second stage
        Part(_least_late_lists, timing.RULES, proves=True),
        Part(_as_late, annealing.RULES, proves=False),
    ),
}


def tasks_for(run: PlantRun, settings: Settings) -> list[Task]:
    """The tasks that solve a run. ``settings.memory`` is for all of them together."""
    problem = run.problem
    objective = run.objective if problem.late_limit is None else Objective.LATE_THEN_TOTAL
    case = _Case(run, settings)
    provers: list[Task] = []
    heuristics: list[Task] = []
    for part in PARTS[objective]:
        if not unknown_rules(part.rules, problem.features, problem.allows_shortage):
            (provers if part.proves else heuristics).extend(part.tasks(case))
    return until_stalled(run, provers, heuristics)
