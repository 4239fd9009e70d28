"""The meeting point of a method and its caller: the clock, the best schedule and the best bound."""

import math
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from invmip._core.arrays import Ints
from invmip._core.decimals import Number
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.problem import Problem, Score
from invmip._core.forms.schedule import Schedule
from invmip._core.forms.sequencing import SequenceProblem
from invmip._core.objectives import Objective
from invmip._core.run.counts import Counts

COMPILING = "compiling kernels, once; this is outside the time limit"

Statistic = Number | str | None
P = TypeVar("P", bound=Problem)


class Stopped(Exception):
    """Raised by ``Run.check`` to unwind a method whose time is over."""


class Run(Generic[P]):
    """One solve, in the integers of the normal form. Any thread may report to it.

    A method is a function of a Run. It reports through ``offer``, ``raise_bound`` and
    ``prove_infeasible`` as it goes, and returns soon after ``over`` turns true. For
    ``feasibility`` every feasible order has the value 0.
    """

    def __init__(
        self,
        problem: P,
        objective: str,
        *,
        time_limit: float | None = None,
        threads: int | None = None,
        seed: int = 0,
        gap: float = 0.0,
        started: float | None = None,
        reserve: float = 0.0,
        counts: Counts | None = None,
    ) -> None:
        self.problem = problem
        self.measure = Objective(objective)
        """What its values are, for ``evaluate``."""
        # To a method, backlog is the lateness of a problem without buffers.
        self.objective = Objective.LATE if self.measure is Objective.BACKLOG else self.measure
        self.threads = int(threads or available_cores())
        self.seed = int(seed)
        self.gap = float(gap)
        self.started = time.monotonic() if started is None else started
        self._deadline = self.started + (math.inf if time_limit is None else float(time_limit))
        self.reserve = float(reserve)
        """Seconds of the limit that are left to the caller once there is a schedule."""
        self.wants_bound = True
        """False if the caller has no use for one, so that a method may spare that work."""
        self._turn_ends = math.inf
        self._paused_at: float | None = None
        self._lock = threading.Lock()

        self.schedule: Schedule | None = None
        self.value: int | None = None
        self.bound = self._given_bound = (
            problem.peak_floor if self.objective is Objective.MAX else 0
        )
        self.infeasible = False
        self.contradicted = False
        self.cancelled = False

        self.method = ""
        self.activity = ""
        self.notes: list[str] = []
        self.statistics: dict[str, Statistic] = {}
        self.solver_bounds: dict[str, float] = {}
        """Further statistics, which are still in the run's units. −∞ means that there is none."""
        self.counts = counts or Counts()
        """Further statistics. A run that does part of another's work is given that one's."""

    @property
    def order(self) -> Ints | None:
        """The jobs of the best schedule."""
        return None if self.schedule is None else self.schedule.order

    @property
    def remaining(self) -> float:
        """Seconds left for the method whose turn it is; infinite without a limit."""
        return min(self._end, self._turn_ends) - self._now

    @property
    def _end(self) -> float:
        return self._deadline if self.value is None else self._deadline - self.reserve

    @property
    def _now(self) -> float:
        return self._paused_at or time.monotonic()

    @property
    def settled(self) -> bool:
        """Whether the question is answered, to within the gap that was asked for."""
        value = self.value
        return self.infeasible or (value is not None and value - self.bound <= self.gap * value)

    @property
    def finished(self) -> bool:
        """Whether no method has anything left to do."""
        return self.cancelled or self.contradicted or self.settled or self._now >= self._end

    @property
    def over(self) -> bool:
        """Whether the method whose turn it is should stop."""
        return self.finished or self._now >= self._turn_ends

    @contextmanager
    def turn(self, seconds: float) -> Iterator[None]:
        """Inside, the run is over after this time. It may then go on with another method."""
        self._turn_ends = self._now + seconds
        try:
            with suppress(Stopped):
                yield
        finally:
            self._turn_ends = math.inf

    def give_up(self, reason: str) -> None:
        """Ends the turn of a method that can improve neither the schedule nor the bound."""
        if not self.over:
            self.note(reason)
            self._turn_ends = -math.inf

    def check(self) -> None:
        if self.over:
            raise Stopped

    @contextmanager
    def clock_stopped(self) -> Iterator[None]:
        """Time spent inside does not count towards the limit."""
        self._paused_at = paused_at = time.monotonic()
        try:
            yield
        finally:
            pause = time.monotonic() - paused_at
            self._deadline += pause
            self._turn_ends += pause
            self.counts.paused += pause
            self._paused_at = None

    def offer(self, schedule: Schedule | ArrayLike) -> int | None:
        """Checks a schedule, or a bare order of jobs, exactly, and keeps it if it is the best.

        Returns its value, or None if it is infeasible.
        """
        if not isinstance(schedule, Schedule):
            schedule = Schedule(np.array(schedule, dtype=np.int64))
        score = self._score(schedule)
        if score is None:
            return None
        value = score.of(self.objective)
        self._keep(schedule, value)
        return value

    def _score(self, schedule: Schedule) -> Score | None:
        complete = np.array_equal(np.sort(schedule.order), np.arange(self.problem.jobs))
        return self.problem.score(schedule) if complete else None

    def _keep(self, schedule: Schedule, value: Any) -> None:
        with self._lock:
            if self.value is None or value < self.value:
                self.schedule = schedule
                self.value = value
            self._reconcile()

    def raise_bound(self, bound: int) -> None:
        """Reports a proof that no feasible order has a value below ``bound``."""
        with self._lock:
            self.bound = max(self.bound, int(bound))
            self._reconcile()

    def prove_infeasible(self) -> None:
        with self._lock:
            self.infeasible = True
            self._reconcile()

    def withdraw_proofs(self) -> None:
        """Reports that a proof on which this run relies was contradicted elsewhere."""
        with self._lock:
            self.contradicted = True
            self._reconcile()

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def snapshot(self) -> tuple[Schedule | None, int | None, int, bool]:
        """Schedule, value, bound and proven infeasibility, all of one moment."""
        with self._lock:
            return self.schedule, self.value, self.bound, self.infeasible

    def _reconcile(self) -> None:
        """A checked schedule outranks a proof: where they clash, every proof is withdrawn."""
        if self.value is not None and (self.infeasible or self.bound > self.value):
            self.contradicted = True
        if self.contradicted:
            self.statistics["contradictions"] = 1
            self.note("A checked schedule contradicts the method's proof, so none is claimed.")
            self.bound = self._given_bound
            self.infeasible = False


SequenceRun = Run[SequenceProblem]
PlantRun = Run[PlantProblem]


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
