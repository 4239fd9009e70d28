"""Repairs and improves a schedule window by window: the solver reorders a few jobs at a time."""

import time
from collections.abc import Iterator

import numpy as np

from invmip._assist.columns import Mask
from invmip._assist.task import Assisted
from invmip._core.forms.schedule import Schedule

SIZE = 10  # jobs in the first windows
_SECONDS = 1.0  # for one window
_GROWTH = 3
_MOST_SIZE = 16


def _firsts(jobs: int, size: int) -> Iterator[int]:
    """Where windows begin that overlap by half, and cover the schedule."""
    yield from range(0, jobs - size, size // 2)
    yield max(0, jobs - size)


def _allowed(task: Assisted, schedule: Schedule, first: int, size: int) -> Mask:
    return task.columns.window(schedule, first, size) | task.relabelled(schedule)


def repair(task: Assisted, schedule: Schedule, seconds: float) -> None:
    """Lowers the violation of the added rows, until there is none or windows do not help."""
    run = task.run
    end = time.monotonic() + seconds
    size = SIZE
    violation = np.inf
    while size <= _MOST_SIZE:
        before = violation
        for first in _firsts(run.problem.jobs, size):
            if run.over or time.monotonic() > end:
                return
            allowed = _allowed(task, schedule, first, size)
            least, better = task.least_broken(allowed, _SECONDS / 2, schedule)
            if least < violation - 1e-6:
                violation = least
                schedule = better
            if violation < 1e-6:
                task.solve(task.columns.of(schedule), None)
                return
        if violation >= before:
            size += _GROWTH


def improve(task: Assisted, seconds: float) -> None:
    """Lowers the objective. Windows grow when a pass over the schedule finds nothing."""
    run = task.run
    end = time.monotonic() + seconds
    size = SIZE
    while size <= _MOST_SIZE:
        before = run.value
        for first in _firsts(run.problem.jobs, size):
            if run.over or run.schedule is None or time.monotonic() > end:
                return
            task.solve(_allowed(task, run.schedule, first, size), _SECONDS, run.schedule)
        if run.value == before:
            size += _GROWTH
