"""The objective ``max``: a peak is possible if the problem with the caps that it implies is
feasible. One task tries caps from above and one from below, each with a budget that grows."""

import numpy as np

from invmip._core.run import Run
from invmip._search.board import Board
from invmip._search.improving import improve
from invmip._search.preparation import prepare
from invmip._search.prices import Prices
from invmip._search.proving import refine, widen
from invmip._search.settings import Settings
from invmip._search.work import SECOND, Rota, Task


class _Trial:
    def __init__(
        self, run: Run, settings: Settings, peak: int, prices: Prices | None, from_above: bool
    ) -> None:
        self.peak = peak
        self.run = Run(run.problem.with_peak(peak), "feasibility", threads=1)
        self.board = board = Board(self.run, settings, prices)
        if from_above:
            tasks = [prepare(board), improve(board, np.random.default_rng(run.seed))]
        else:
            tasks = [refine(board), widen(board)]
        self.rota = Rota(tasks)


def bisect(run: Run, settings: Settings, from_above: bool) -> Task:
    """A trial that ends without an answer is followed by an easier one: a higher peak from above,
    a lower one from below. The easiest of all is kept, to go on with the next budget."""
    problem = run.problem
    weights = set(problem.weight[problem.product].tolist()) - {0}
    unlimited = int((problem.weight * problem.cap).max())
    budget, share, prices, trial = SECOND // 20, 2, None, None
    while not run.over:
        _, value, low, _ = run.snapshot()
        high = max(low, unlimited if value is None else value - 1)
        step = (high - low) // share if value is not None or not from_above else 0
        peak = high - step if from_above else low + step
        peak = max([low, *(peak // weight * weight for weight in weights)])
        if trial is None or trial.peak != peak:
            trial = None  # frees its tables first
            trial = _Trial(run, settings, peak, prices, from_above)
        run.activity = "bisecting"
        for work in trial.rota.spend(trial.run, budget):
            yield work
            if peak < run.bound or (run.value is not None and peak >= run.value):
                break  # the other task has answered
        else:
            if trial.run.order is not None:
                run.offer(trial.run.order)
            elif trial.run.infeasible and peak >= unlimited:
                run.prove_infeasible()
            elif trial.run.infeasible:
                run.raise_bound(min(((peak // w + 1) * w for w in weights), default=peak + 1))
            elif step:
                share *= 3
            elif trial.rota:
                budget, share = 2 * budget, share if budget > SECOND else 2
            else:
                return
        if trial.run.order is not None:
            prices = trial.board.prices
        yield 100_000
