"""Simulated annealing in cycles of growing length, whether over job lists or over runs.

A cycle cools down from a temperature that is taken from the plant's own costs, so it suits any
units. A schedule may break rules at a penalty, which is steered so that it keeps them most of the
time.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from invmip._search.plant.state import PlantState
from invmip._search.runtime.scheduler import SECOND, Task

_SLICES = 150  # changes of temperature in a cycle, at least
_STAGES = (0, 0.85, 0.98)  # shares of a cycle; after the last, the temperature is 0
_LOT = 0.1  # the typical cost for the peak, as a share of a mean lot's weight
_FEASIBLE = 0.7  # the share of the moves after which the schedule should be feasible
_GROWTH = 3  # from one cycle's length to the next
_LAST_SHARE = 0.95  # of the time that is left, for the last cycle
_WORK_A_JOB = 3000  # of an offer
_BETWEEN_OFFERS = 100_000  # work for each job


def _cooled(done: float, cooling: tuple[float, ...]) -> float:
    """The temperature after this share of a cycle, as a share of the usual first one."""
    if done >= _STAGES[-1]:
        return 0.0
    return math.exp(np.interp(done, _STAGES, np.log(cooling)))


class Annealer(ABC):
    """A *walk* is the schedule that the moves change. A typical move shifts so many ``jobs``."""

    _cooling = (1.0, 0.2, 0.02)
    """The temperature at each of the stages, as a share of the one that suits the walk."""

    def __init__(self, state: PlantState, rng: np.random.Generator, jobs: float = 1.0) -> None:
        self.state = state
        self._rng = rng
        shop = state.shop
        copies = shop.types["copies"]
        supply = state.run.problem.supply.astype(float)
        share = jobs / state.run.problem.jobs
        self._duration = share * float(shop.options["duration"].max(axis=1) @ copies.astype(float))
        a_period = share * (shop.types["holding"] @ copies + shop.products["late_weight"] @ supply)
        lot = share * (shop.products["peak_weight"] @ supply)
        typical = a_period * self._duration + shop.changeovers["cost"].mean() / 2 + _LOT * lot
        self._typical = float(typical) or 1.0
        """What it costs to move so many mean jobs by their own length, with half a changeover."""
        self._penalty = 3 * self._typical / self._duration
        self._penalties = self._penalty / 300, self._penalty * 1e4

    @abstractmethod
    def _restart(self) -> float:
        """Begins a walk, and gives the temperature that suits it."""

    @abstractmethod
    def _try_moves(self, work: int, temperature: float) -> tuple[int, float]:
        """Gives the work done, and the share of the moves that left the walk feasible."""

    @abstractmethod
    def _offer(self) -> None:
        """Offers the walk's best schedule, if that may be better than the run's."""

    def cycle(self, work: float, heat: float = 1.0, seconds: float = 0.0) -> Task:
        """Cools down once: in this many seconds of the run, or else over this much work.

        ``heat`` scales the first temperature.
        """
        run = self.state.run
        jobs = run.problem.jobs
        left = run.remaining
        first = heat * self._restart()
        spent = 0
        offered_at = 0
        a_slice = int(min(work / _SLICES, SECOND / 200 + 1000 * jobs)) + 1
        while (done := (left - run.remaining) / seconds if seconds else spent / work) < 1:
            temperature = first * _cooled(done, self._cooling)
            step, feasible = self._try_moves(a_slice, temperature)
            rise = 1.2 ** (_FEASIBLE - feasible) if temperature else 2
            self._penalty = min(max(self._penalty * rise, self._penalties[0]), self._penalties[1])
            spent += step
            if run.value is None or spent > offered_at + _BETWEEN_OFFERS * jobs:
                offered_at = spent
                self._offer()
            yield step
        self._offer()
        yield _WORK_A_JOB * jobs

    def _first_work(self) -> float:
        return SECOND / 100 + 20_000.0 * self.state.run.problem.jobs

    def growing_cycles(self) -> Task:
        """Short cycles give a good schedule soon. One long cycle gives a better one than several
        short ones, so the last is paced by the clock to take nearly all the time that is left."""
        run = self.state.run
        work = self._first_work()
        before = run.remaining
        while True:
            yield from self.cycle(work, self._rng.choice([0.3, 1]))
            left = run.remaining
            work = work * _GROWTH
            if left < math.inf and (before - left) * _GROWTH * 6 > left > 0.1:
                yield from self.cycle(work, seconds=_LAST_SHARE * left)
                work /= _GROWTH**3
            before = run.remaining

    def short_cycles(self) -> Task:
        """For the peak. The bound often meets it, so short cycles serve better than a long one."""
        work = self._first_work()
        while True:
            yield from self.cycle(work, self._rng.choice([0.3, 1]))
            work *= 1.5
