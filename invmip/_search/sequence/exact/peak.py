"""The objective ``max``: bisection on the peak, with the feasibility search as its test."""

import numpy as np

from invmip._core.run.run import SequenceRun
from invmip._search.runtime.scheduler import Task, paced
from invmip._search.runtime.settings import Settings
from invmip._search.sequence.exact.feasibility import FeasibilitySearch
from invmip._search.sequence.exact.root import first_relaxation
from invmip._search.sequence.state import SearchState
from invmip._search.shared.bisection import PeakBisection


def bisect_peak(
    run: SequenceRun, settings: Settings, rng: np.random.Generator, from_above: bool
) -> Task:
    """The task that tests peaks just below the incumbent's, or just above the bound."""
    peaks = PeakBisection(run)
    if not from_above:  # first the least peak at which every product still has a diagram
        yield from peaks.raise_floor(
            lambda capped: first_relaxation(SearchState(capped, settings)), within=0.01
        )
    tests = peaks.bisect(
        lambda capped, start: FeasibilitySearch(capped, settings, rng, start), from_above
    )
    # Any schedule at all comes first, and that is what the task from above looks for.
    yield from paced(tests, lambda: 1 / 8 if from_above and run.value is None else 1)
