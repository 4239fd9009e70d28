"""The objective ``max``: a peak is possible if the problem is feasible with the caps that it
implies. One task tries peaks from above, and one from below."""

import numpy as np

from invmip._core.run import Run
from invmip._search.feasibility import Trial
from invmip._search.settings import Settings
from invmip._search.work import SECOND, Task

_LAST_SHARE = 8  # past this, refuting the next peak down is the quickest way to a proof


def bisect(run: Run, settings: Settings, random: np.random.Generator, from_above: bool) -> Task:
    """A trial that gives no answer for its effort is followed by one nearer to this task's end of
    the open range, with more effort. The nearest of all goes on for as long as it takes."""
    problem = run.problem
    weights = set(problem.weight[problem.product].tolist()) - {0}
    unlimited = int((problem.weight * problem.cap).max())
    effort, share, prices, trial, tried = SECOND / 10, 2.0, None, None, None
    run.activity = "bisecting"
    while not run.over:
        _, value, low, _ = run.snapshot()
        high = max(low, unlimited if value is None else value - 1)
        nearest = from_above and (value is None or share > _LAST_SHARE)
        step = 0 if nearest else (high - low) * 16 // int(16 * share)
        peak = high - step if from_above else low + step
        peak = max([low, *(peak // weight * weight for weight in weights)])
        if trial is None or peak != tried:
            trial, tried = None, peak  # frees the old tables first
            trial = Trial(Run(problem.with_peak(peak), "feasibility"), settings, random, prices)
        answer = trial.board.run
        while trial.effort <= effort and not (trial.exhausted or answer.over):
            for work in trial.round():
                yield work
                if peak < run.bound or (run.value is not None and peak >= run.value):
                    answer.cancelled = True  # the other task was quicker
                if answer.over:
                    break
        if not answer.infeasible:
            prices = trial.board.prices
        if answer.order is not None:
            run.offer(answer.order)
        elif answer.infeasible and peak >= unlimited:
            run.prove_infeasible()
        elif answer.infeasible:
            run.raise_bound(min(((peak // w + 1) * w for w in weights), default=peak + 1))
        if from_above and answer.infeasible:
            share *= 1.5
        elif answer.over:
            share = max(2.0, min(share, _LAST_SHARE) / 1.5)
        elif trial.exhausted and not step:
            return
        else:
            effort, share = effort * 1.6, min(share * 2.5, 2.0**64)
        yield 100_000
