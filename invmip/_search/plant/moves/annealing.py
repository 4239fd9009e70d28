"""Simulated annealing on job lists. A list may miss windows, at a penalty."""

import numpy as np

from invmip._core.lists.plant_construction import first_lists
from invmip._search.plant.cooling import Annealer
from invmip._search.plant.moves.local_search import Walk, anneal, measure_slopes, place_all, walk_of

_WORK_A_STEP = 9  # the scheduler's work for each that the kernel counts
_BELOW = 0.1  # where the peak's target lies, from the incumbent towards the bound


class ListAnnealer(Annealer):
    walk: Walk

    def _restart(self) -> float:
        """From the incumbent; without one, from where the last cycle ended.

        On a full machine a move shifts many other jobs, and costs far more than is typical.
        """
        state = self.state
        best = state.run.schedule
        if best is not None or not hasattr(self, "walk"):
            job_list = (
                state.presolved.by_completion(best)
                if best
                else next(first_lists(state.run.problem))
            )
            seed = int(self._rng.integers(2**62))
            self.walk = walk_of(state.shop, *state.presolved.job_list(job_list), seed)
        measure_slopes(state.shop, self.walk, 0.0)
        slope = float(np.median(np.abs(self.walk.jobs["slope"])))
        return self._typical + slope * self._duration / 6

    def _try_moves(self, work: int, temperature: float) -> tuple[int, float]:
        shop = self.state.shop
        walk = self.walk
        measure_slopes(shop, walk, self._penalty)
        budget = work // _WORK_A_STEP + 1
        steps, moves, feasible = anneal(shop, walk, temperature, self._penalty, budget)
        self.state.run.counts.add("annealing_moves", moves)
        if len(shop.machines) > 1:  # the list in the order of its completions costs no more
            completions = walk.jobs["completion"] * (1 if shop.forward else -1)
            walk.jobs[:] = walk.jobs[np.argsort(completions, kind="stable")]
        place_all(shop, walk)
        sums = walk.sums[0]
        if sums["violation"] == 0 and sums["cost"] < sums["best_cost"]:
            sums["best_cost"] = sums["cost"]
            walk.best[:] = walk.jobs
        return _WORK_A_STEP * steps + 50 * len(walk.jobs) + 15_000, feasible

    def _offer(self) -> None:
        if self.walk.sums[0]["best_cost"] <= self.state.cutoff:
            self.state.offer(self.walk.best["job_type"], self.walk.best["machine"])


class ListPeakAnnealer(ListAnnealer):
    """A list costs the sum of its jobs' stocks above a target, which is below the best peak."""

    def _try_moves(self, work: int, temperature: float) -> tuple[int, float]:
        shop = self.state.shop
        _, value, bound, _ = self.state.run.snapshot()
        target = bound if value is None else value - 1 - int((value - bound) * _BELOW)
        if target != shop.peak_target[0]:
            shop.peak_target[0] = target
            self.walk.sums["best_cost"] = np.inf
            place_all(shop, self.walk)
        tried = super()._try_moves(work, temperature)
        if self.walk.sums[0]["best_cost"] == 0:
            self._offer()
        return tried

    def _offer(self) -> None:
        if self.walk.sums[0]["best_cost"] < np.inf:
            self.state.offer(self.walk.best["job_type"], self.walk.best["machine"])
