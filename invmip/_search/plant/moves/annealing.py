"""Simulated annealing on job lists, in cycles of growing length.

A cycle cools down from a temperature that is taken from the plant's own costs, so it suits any
units. Lists may miss windows at a penalty, which is steered so that the list is feasible most of
the time.
"""

import math

import numpy as np

from invmip._core.lists.plant_construction import first_lists
from invmip._core.plant.rules import knows
from invmip._search.plant.moves.local_search import (
    Walk,
    anneal,
    measure_slopes,
    place_all,
    walk_of,
)
from invmip._search.plant.state import PlantState
from invmip._search.runtime.scheduler import SECOND, Task

RULES = knows(
    "idle machines routes changeovers breaks shifts earliest_start late hold_time safety_time"
)

_WORK_A_STEP = 9  # the scheduler's work for each that the kernel counts
_SLICES = 150  # changes of temperature in a cycle, at least
# At these shares of a cycle, the temperature is this share of the first; and then it is 0.
_STAGES = (0, 0.85, 0.98)
_COOLING = (1, 0.2, 0.02)
_LOT = 0.1  # the typical cost for the peak, as a share of a mean lot's weight
_BELOW = 0.1  # where the peak's target lies, from the incumbent towards the bound
_FEASIBLE = 0.7  # the share of the moves after which the list should be feasible
_GROWTH = 3  # from one cycle's length to the next
_LAST_SHARE = 0.95  # of the time that is left, for the last cycle


def _cooled(done: float) -> float:
    """The temperature after this share of a cycle, as a share of the first."""
    if done >= _STAGES[-1]:
        return 0.0
    return math.exp(np.interp(done, _STAGES, np.log(_COOLING)))


class Annealer:
    def __init__(self, state: PlantState, rng: np.random.Generator) -> None:
        self.state = state
        self._rng = rng
        shop = state.shop
        copies = state.shop.types["copies"]
        supply = state.run.problem.supply.astype(float)
        jobs = state.run.problem.jobs
        self._duration = float(np.average(shop.options["duration"].max(axis=1), weights=copies))
        a_period = (shop.types["holding"] @ copies + shop.products["late_weight"] @ supply) / jobs
        lot = shop.products["peak_weight"] @ supply / jobs
        typical = a_period * self._duration + shop.changeovers["cost"].mean() / 2 + _LOT * lot
        self._typical = float(typical) or 1.0
        """What it costs to move a mean job by its own length, with half a changeover."""
        self._penalty = 3 * self._typical / self._duration
        self._penalties = self._penalty / 300, self._penalty * 1e4
        self._walk: Walk | None = None

    def cycle(self, work: float, heat: float = 1.0, seconds: float = 0.0) -> Task:
        """Cools down once: in this many seconds of the run, or else over this much work.

        ``heat`` scales the first temperature.
        """
        run = self.state.run
        left = self.state.run.remaining
        walk = self._restart()
        spent = 0
        offered_at = 0
        temperature = heat * self._temperature(walk)
        budget = int(min(work / _SLICES, SECOND / 200 + 1000 * len(walk.jobs)) / _WORK_A_STEP) + 1
        while (done := (left - run.remaining) / seconds if seconds else spent / work) < 1:
            step = self._slice(walk, budget, temperature * _cooled(done))
            spent += step
            if run.value is None or spent > offered_at + 100_000 * len(walk.jobs):
                offered_at = spent
                self._offer(walk)
            yield step
        self._offer(walk)
        yield 3000 * len(walk.jobs)

    def _temperature(self, walk: Walk) -> float:
        """On a full machine a move shifts many other jobs, and costs far more than is typical."""
        measure_slopes(self.state.shop, walk, 0.0)
        return self._typical + float(np.median(np.abs(walk.jobs["slope"]))) * self._duration / 6

    def _restart(self) -> Walk:
        """From the incumbent; without one, from where the last cycle ended."""
        state = self.state
        if (best := state.run.schedule) is None and self._walk is not None:
            return self._walk
        job_list = (
            state.presolved.by_completion(best) if best else next(first_lists(state.run.problem))
        )
        seed = int(self._rng.integers(2**62))
        self._walk = walk_of(state.shop, *state.presolved.job_list(job_list), seed)
        return self._walk

    def _slice(self, walk: Walk, budget: int, temperature: float) -> int:
        """Tries moves at one temperature, adjusts the penalty, and gives the work."""
        shop = self.state.shop
        measure_slopes(shop, walk, self._penalty)
        work, moves, feasible = anneal(shop, walk, temperature, self._penalty, budget)
        self.state.run.counts.add("annealing_moves", moves)
        if len(shop.machines) > 1:  # the list in the order of its completions costs no more
            completions = walk.jobs["completion"] * (1 if shop.forward else -1)
            walk.jobs[:] = walk.jobs[np.argsort(completions, kind="stable")]
        place_all(shop, walk)
        sums = walk.sums[0]
        if sums["violation"] == 0 and sums["cost"] < sums["best_cost"]:
            sums["best_cost"] = sums["cost"]
            walk.best[:] = walk.jobs
        rise = 1.2 ** (_FEASIBLE - feasible) if temperature else 2
        self._penalty = min(max(self._penalty * rise, self._penalties[0]), self._penalties[1])
        return _WORK_A_STEP * work + 50 * len(walk.jobs) + 15_000

    def _offer(self, walk: Walk) -> None:
        if walk.sums[0]["best_cost"] <= self.state.cutoff:
            self.state.offer(walk.best["job_type"], walk.best["machine"])


def anneal_in_cycles(state: PlantState, rng: np.random.Generator) -> Task:
    """Short cycles give a good schedule soon. One long cycle gives a better one than several short
    ones, so the last is paced by the clock to take nearly all the time that is left."""
    run = state.run
    annealer = Annealer(state, rng)
    work = SECOND / 100 + 20_000.0 * run.problem.jobs
    before = run.remaining

    while True:
        yield from annealer.cycle(work, rng.choice([0.3, 1]))
        left = run.remaining
        work = work * _GROWTH
        if left < math.inf and (before - left) * _GROWTH * 6 > left > 0.1:
            yield from annealer.cycle(work, seconds=_LAST_SHARE * left)
            work /= _GROWTH**3
        before = run.remaining


class PeakAnnealer(Annealer):
    """A list costs the sum of its jobs' stocks above a target, which is below the best peak."""

    def _slice(self, walk: Walk, budget: int, temperature: float) -> int:
        run, shop = self.state.run, self.state.shop
        _, value, bound, _ = run.snapshot()
        target = bound if value is None else value - 1 - int((value - bound) * _BELOW)
        if target != shop.peak_target[0]:
            shop.peak_target[0] = target
            walk.sums["best_cost"] = np.inf
            place_all(shop, walk)
        work = super()._slice(walk, budget, temperature)
        if walk.sums[0]["best_cost"] == 0:
            self._offer(walk)
        return work

    def _offer(self, walk: Walk) -> None:
        if walk.sums[0]["best_cost"] < np.inf:
            self.state.offer(walk.best["job_type"], walk.best["machine"])


def anneal_peak(state: PlantState, rng: np.random.Generator) -> Task:
    """The bound often meets the peak, so here many short cycles serve better than a long one."""
    annealer = PeakAnnealer(state, rng)
    work = SECOND / 100 + 20_000.0 * state.run.problem.jobs
    while True:
        yield from annealer.cycle(work, rng.choice([0.3, 1]))
        work *= 1.5
