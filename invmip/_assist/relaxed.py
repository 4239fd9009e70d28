"""Runs invmip's own methods on a problem that relaxes a user's model."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from invmip._assist.rows import Box
from invmip._assist.task import Assisted
from invmip._core.forms.problem import Problem
from invmip._core.run.run import Run, Stopped
from invmip._methods import SEARCH, Options, auto

_FIRST_PAUSE, _LONGEST_PAUSE = 0.3, 1.0  # seconds between two looks at the search's schedule
_CHECK = 5.0  # seconds for the solver to find values for the user's own variables


class InnerRun(Run[Any]):
    """A run that is part of another. It ends with that one, and stops its clock too."""

    def __init__(self, outer: Run[Any], problem: Problem, seconds: float) -> None:
        super().__init__(
            problem, outer.objective, time_limit=seconds, threads=outer.threads, seed=outer.seed
        )
        self._outer = outer

    @property
    def over(self) -> bool:
        return super().over or self._outer.over

    @contextmanager
    def clock_stopped(self) -> Iterator[None]:
        with super().clock_stopped(), self._outer.clock_stopped():
            yield


def solve_relaxed(task: Assisted, box: Box, seconds: float) -> InnerRun:
    """Solves the relaxation of a box, and tries its schedules in the model.

    The model has no schedule in the box that the relaxation lacks. So a proof for the whole box
    holds for the model: a bound for as long as the objective is the same.
    """
    run = task.run
    problem = task.reading.relaxation(box)
    inner = InnerRun(run, problem, seconds)
    failures = []

    def work() -> None:
        try:
            with suppress(Stopped):  # the polynomial algorithms know no windows
                method = auto if problem is run.problem else SEARCH
                method(inner, Options())
        except BaseException as failure:
            failures.append(failure)

    thread = threading.Thread(target=work, name="invmip-assist", daemon=True)
    thread.start()
    tried = None
    pause = _FIRST_PAUSE
    is_last = False
    try:
        while not (is_last or run.over):
            thread.join(pause)
            is_last = not thread.is_alive()
            run.activity = inner.activity or "searching"
            schedule, value, bound, infeasible = inner.snapshot()
            best = run.value if task.same_objective else None
            if best is not None and bound >= best:
                inner.cancelled = True
            if box is task.reading.box and infeasible:
                run.prove_infeasible()
            elif box is task.reading.box and task.same_objective:
                run.raise_bound(bound)
            is_better = value is not None and (best is None or value < best)
            if is_better and schedule is not None and schedule is not tried:
                began = time.monotonic()
                tried = schedule
                task.try_out(schedule, _CHECK)
                pause = min(_LONGEST_PAUSE, max(_FIRST_PAUSE, 4 * (time.monotonic() - began)))
    finally:
        inner.cancelled = True
    if failures:
        raise failures[0]
    if inner.contradicted:
        run.withdraw_proofs()
    return inner
