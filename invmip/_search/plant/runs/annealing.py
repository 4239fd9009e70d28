"""Simulated annealing on runs."""

import numpy as np

from invmip._core.forms.schedule import Schedule
from invmip._core.lists.floor_timing import compacted
from invmip._core.plant.rules import knows
from invmip._search.plant.cooling import Annealer
from invmip._search.plant.runs.conversion import schedule_of, walk_of
from invmip._search.plant.runs.fixed import JoinedFixed
from invmip._search.plant.runs.floor import floor_of
from invmip._search.plant.runs.local_search import Walk, anneal
from invmip._search.plant.runs.sources import first_runs, runs_of_schedule, runs_of_walk
from invmip._search.plant.state import PlantState
from invmip._search.runtime.records import Records
from invmip._search.runtime.scheduler import SECOND

RULES = knows(
    "idle machines routes changeovers breaks shifts earliest_start late hold_time safety_time"
    " forbidden tools setters min_run may_pause changeover_start backlog_limit"
)

_WORK_A_STEP = 25  # the scheduler's work for each that the kernel counts
_HEAT = 0.3  # the first temperature, as a share of a run's typical cost
_BELOW = 0.2  # where the peak's first target lies, from the incumbent towards the bound


class RunAnnealer(Annealer):
    walk: Walk
    _cooling = (2.0, 0.28, 0.02)

    def __init__(self, state: PlantState, rng: np.random.Generator) -> None:
        self._presolved = JoinedFixed(state.presolved)
        self._floor = floor_of(self._presolved)
        self._runs = first_runs(self._presolved, self._floor)
        """Those of ``_schedule``; without one, where to go on."""
        self._schedule: Schedule | None = None
        super().__init__(state, rng, state.run.problem.jobs / len(self._runs))

    def _first_work(self) -> float:
        return SECOND / 100 + 100_000.0 * len(self._runs)

    def _restart(self) -> float:
        """From the incumbent; without one, from where the last cycle ended."""
        best = self.state.run.schedule
        if best is None and hasattr(self, "walk"):
            self._runs = runs_of_walk(self.walk.chains.runs)
        elif best is not None and best is not self._schedule:
            self._runs = runs_of_schedule(self._presolved, self._floor, best)
            self._schedule = best
        self._begin(self._runs)
        return _HEAT * self._typical

    def _begin(self, runs: Records) -> None:
        self.walk = walk_of(self._floor, runs, int(self._rng.integers(2**62)))

    def _try_moves(self, work: int, temperature: float) -> tuple[int, float]:
        budget = work // _WORK_A_STEP + 1
        steps, moves, feasible = anneal(self._floor, self.walk, temperature, self._penalty, budget)
        self.state.run.counts.add("annealing_moves", moves)
        return _WORK_A_STEP * steps + 30_000, feasible

    def _offer(self) -> None:
        cost = self.walk.sums[0]["best_cost"]
        has_prices = len(self._floor.move_price) > 0  # which are in the cost, and not in the cutoff
        if cost <= self.state.cutoff or (has_prices and cost < np.inf):
            self._offer_best()

    def _offer_best(self) -> None:
        run = self.state.run
        presolved = self._presolved
        schedule = schedule_of(presolved, self._floor, self.walk.best)
        value = run.offer(shorter := compacted(run.problem, schedule))
        is_as_good = value is not None and value <= presolved.base + self.walk.sums[0]["best_cost"]
        if shorter is not schedule and not is_as_good:
            value = run.offer(schedule)
        if value is None and presolved.is_exact:
            run.counts.add("rejected_schedules")  # a slip of the moves, which tests look for
            self.walk.sums[0]["best_cost"] = np.inf
        if run.schedule is shorter or run.schedule is schedule:
            self._schedule = run.schedule
            self._runs = runs_of_walk(self.walk.best)


class RunPeakAnnealer(RunAnnealer):
    """A target below the best peak acts as caps, so runs cost nothing and only miss windows."""

    def __init__(self, state: PlantState, rng: np.random.Generator) -> None:
        super().__init__(state, rng)
        self._floor = self._floor._replace(shop=self._floor.shop._replace(capped=True))
        self._below = 2 * _BELOW
        self._aimed_below: int | None = None

    def _restart(self) -> float:
        if self._aimed_below == self.state.run.value:  # the last cycle has failed
            self._below /= 2
        return super()._restart()

    def _begin(self, runs: Records) -> None:
        _, value, bound, _ = self.state.run.snapshot()
        if value is not None:
            target = value - 1 - int((value - bound) * self._below)
            self._floor.shop.products["cap"] = self.state.run.problem.with_peak(target).cap
        self._aimed_below = value
        super()._begin(runs)

    def _try_moves(self, work: int, temperature: float) -> tuple[int, float]:
        tried = super()._try_moves(work, temperature)
        self._offer()
        return tried

    def _offer(self) -> None:
        if self.walk.sums[0]["best_cost"] < np.inf:
            self._offer_best()
            self._begin(runs_of_walk(self.walk.best))
