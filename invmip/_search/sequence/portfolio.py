"""Which tasks a run gets. ``_total_tasks`` shows how the parts of the search work together."""

import numpy as np

from invmip._core.objectives import Objective
from invmip._core.run.run import SequenceRun
from invmip._search.runtime.scheduler import Task, paced
from invmip._search.runtime.settings import Settings
from invmip._search.sequence.exact.feasibility import FeasibilitySearch, any_schedule
from invmip._search.sequence.exact.long import LONG
from invmip._search.sequence.exact.peak import bisect_peak
from invmip._search.sequence.exact.proving import raise_cutoffs, rivalling, widen_beams
from invmip._search.sequence.primal.improving import improve
from invmip._search.sequence.primal.long import dive_segments, dive_whole
from invmip._search.sequence.primal.neighbourhoods import search_neighbourhoods
from invmip._search.sequence.state import SearchState

_SEGMENT_SHARE = 0.25  # the memory of the neighbourhood search, as a share of another task's
_MOST_HEURISTICS = 4


def tasks_for(run: SequenceRun, settings: Settings) -> list[Task]:
    """The tasks that solve a run. ``settings.memory`` is for all of them together."""
    return _TASKS[run.objective](run, settings, np.random.default_rng(run.seed))


def _total_tasks(run: SequenceRun, settings: Settings, rng: np.random.Generator) -> list[Task]:
    """The Lagrangian relaxation bounds the total, and its tables rank the states of every beam.
    Beams and dives find schedules, and each better one prunes the relaxation."""
    dives = has_dives(run, settings)
    count = _heuristics(run) + 2  # of the tasks, which share the memory
    if run.order is None:
        count += 1
    if dives:
        count += 2
    rngs = rng.spawn(count)
    each = _share(run, settings, len(rngs))
    state = SearchState(run, each)
    guided_beams = 1 if dives else _heuristics(run)
    tasks = [improve(state, own) for own in rngs[:guided_beams]]
    tasks.append(rivalling(state, raise_cutoffs(state)))  # solves and tightens the relaxation
    tasks.append(rivalling(state, widen_beams(state)))  # beam search for a proof
    if run.order is None:
        tasks.append(any_schedule(run, each, rngs[-1]))
    if dives:
        tasks += _diving(state, rng)
    return tasks


def _diving(state: SearchState, rng: np.random.Generator) -> list[Task]:
    """Dives get less work once the gap is so narrow that a beam can hardly drift, or while they
    find no schedule. The longer it is, the less its segments get, as the next whole dive would undo
    their work."""
    whole, *others = rng.spawn(1 + _heuristics(state.run))

    def price(factor: float = 1) -> float:
        in_vain = state.level > 0 and state.run.order is None
        return factor * (2 if state.close_to_proof or in_vain else 0.25)

    length = max(1, state.jobs / 400)
    segments = [paced(dive_segments(state, own), lambda: price(length)) for own in others]
    return [paced(dive_whole(state, whole), price), *segments]


def _peak_tasks(run: SequenceRun, settings: Settings, rng: np.random.Generator) -> list[Task]:
    rngs = rng.spawn(1 + _heuristics(run))
    each = _share(run, settings, len(rngs))
    tasks = [bisect_peak(run, each, own, from_above=k != 1) for k, own in enumerate(rngs)]
    return tasks + _neighbourhoods(run, each, rng)


def _feasibility_tasks(
    run: SequenceRun, settings: Settings, rng: np.random.Generator
) -> list[Task]:
    rngs = rng.spawn(1 + _heuristics(run) if run.threads > 1 else 1)
    each = _share(run, settings, len(rngs))
    return [FeasibilitySearch(run, each, own).finish() for own in rngs]


_TASKS = {
    Objective.TOTAL: _total_tasks,
    Objective.MAX: _peak_tasks,
    Objective.FEASIBILITY: _feasibility_tasks,
}


def _heuristics(run: SequenceRun) -> int:
    """How many tasks look for schedules: one for each thread that the proofs leave."""
    return min(max(1, run.threads - 2), _MOST_HEURISTICS)


def has_dives(run: SequenceRun, settings: Settings) -> bool:
    uses = settings.uses("heuristics") and settings.uses("lots")
    return run.problem.jobs >= LONG and run.objective is Objective.TOTAL and uses


def _has_segments(run: SequenceRun, settings: Settings) -> bool:
    return (
        run.problem.jobs >= LONG and run.objective is Objective.MAX and settings.uses("heuristics")
    )


def _share(run: SequenceRun, settings: Settings, tasks: int) -> Settings:
    """The settings of one of ``tasks`` tasks, which leave room for the neighbourhood search."""
    if _has_segments(run, settings):
        return settings.share(1 / (tasks + _SEGMENT_SHARE))
    return settings.share(1 / tasks)


def _neighbourhoods(run: SequenceRun, each: Settings, rng: np.random.Generator) -> list[Task]:
    if not _has_segments(run, each):
        return []
    return [search_neighbourhoods(run, each.share(_SEGMENT_SHARE), rng, tasks_for)]
