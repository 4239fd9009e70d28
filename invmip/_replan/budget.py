"""The time limit and the controls that the solves of one call share."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from invmip._core.forms.schedule import Schedule
from invmip._core.instance import Instance
from invmip._core.objectives import Objective
from invmip._core.run.counts import Counts
from invmip._core.run.driver import Listener
from invmip._core.run.outcome import Outcome, Progress
from invmip._core.run.run import Run
from invmip._stages import Stages

Work = Callable[[Run[Any]], None]


@dataclass(kw_only=True)
class Budget:
    started: float
    time_limit: float | None
    controls: dict[str, Any]
    progress: Listener | None
    _counts: Counts = field(default_factory=Counts)
    _is_interrupted: bool = False

    @property
    def _runtime(self) -> float:
        return time.monotonic() - self.started

    @property
    def left(self) -> float:
        """In seconds."""
        if self._is_interrupted:
            return 0.0
        if self.time_limit is None:
            return math.inf
        return max(float(self.time_limit) + self._counts.paused - self._runtime, 0.0)

    def first_run(
        self, instance: Instance, goal: Objective, prefix: Schedule, seconds: float
    ) -> tuple[Stages, Run[Any]]:
        started = time.monotonic()
        stages = Stages(instance, goal, prefix, seconds)
        return stages, stages.first_run(started=started, counts=self._counts, **self.controls)

    def solve(
        self, stages: Stages, run: Run[Any], work: Work, is_narrowed: bool = False
    ) -> Outcome:
        """The bounds of a narrowed instance do not hold for the user's, so they are not shown."""

        def pass_on(progress: Progress) -> None:
            if is_narrowed:
                progress = replace(progress, bound=None, gap=None)
            if self.progress is not None:
                self.progress(replace(progress, runtime=self._runtime))

        def work_on(stage: Run[Any]) -> None:
            stage.wants_bound = not is_narrowed
            work(stage)

        outcome = stages.solve(run, work_on, pass_on if self.progress else None)
        self._is_interrupted |= outcome.interrupted
        return replace(outcome, runtime=self._runtime, interrupted=self._is_interrupted)
