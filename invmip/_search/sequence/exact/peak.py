"""The objective ``max``: bisection on the peak, with the feasibility search as its test."""

import numpy as np

from invmip._core.forms.sequencing import SequenceProblem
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
    weight, cap = run.problem.weight[run.problem.product], run.problem.cap[run.problem.product]
    unlimited = max(run.problem.peak_floor, int((weight * cap).max()))
    peaks = PeakBisection(run, set(weight.tolist()) - {0}, unlimited)
    if not from_above:
        yield from _by_product(peaks, settings)
    tests = peaks.bisect(
        lambda capped, start: FeasibilitySearch(capped, settings, rng, start), from_above
    )
    # Any schedule at all comes first, and that is what the task from above looks for.
    yield from paced(tests, lambda: 1 / 8 if from_above and run.value is None else 1)


def _by_product(peaks: PeakBisection[SequenceProblem], settings: Settings) -> Task:
    """A quick first bound: the least peak at which every product still has a diagram."""
    low, high = peaks.open_range()
    while (high - low) * 100 > high:
        peak = (low + high) // 2
        answer = peaks.capped(peak)
        yield from first_relaxation(SearchState(answer, settings))
        peaks.report(peak, answer)
        low, most = peaks.open_range()
        high = min(most, high if answer.infeasible else peak)
        yield 100_000
