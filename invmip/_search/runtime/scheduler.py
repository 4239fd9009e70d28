"""The task scheduler, under which tasks take turns by the work they have done.

A *task* is a generator that yields after each slice of its work, with an estimate of that work.
Nothing is scheduled by the clock, so with one thread a run repeats exactly. A task gets a larger
share by reporting less than it did, and a smaller one by reporting more.
"""

import math
import threading
import time
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from invmip._core.run.run import Run

Value = TypeVar("Value")
Work = Generator[int, None, Value]
Task = Work[None]

BLOCKED = 0
"""What a task yields while it has to wait for another."""
SECOND = 400_000_000
"""Roughly the work that one core does in a second."""
STATE = 300
"""Roughly the work for one state of a beam."""


def at_most(budget: float, task: Work[object]) -> Task:
    """Runs a task until it ends or has used up the budget."""
    for work in task:
        yield work
        budget -= work
        if budget <= 0:
            return


def paced(task: Task, price: Callable[[], float]) -> Task:
    """Runs a task whose work counts ``price()`` times, so that it gets so much less of a share."""
    for work in task:
        yield math.ceil(work * price())


@dataclass(eq=False)
class _Turn:
    task: Task
    served: int = 0
    busy: bool = False
    waited_at: int = -1  # the scheduler's progress when the task last had to wait


class TaskScheduler:
    """A set of tasks, which any number of threads may serve."""

    def __init__(self, tasks: Iterable[Task]) -> None:
        self._turns = [_Turn(task) for task in tasks]
        self._lock = threading.Lock()
        self._progress = 0

    def __bool__(self) -> bool:
        """Whether a task is left that might get on."""
        return any(turn.waited_at < self._progress for turn in tuple(self._turns))

    def step(self) -> int:
        """Gives a slice to the free task that has had the least."""
        with self._lock:
            free = [turn for turn in self._turns if not turn.busy]
            if not free:
                return BLOCKED
            turn = min(free, key=lambda turn: turn.served)
            turn.busy = True
            progress = self._progress
        work = next(turn.task, None)
        with self._lock:
            turn.busy = False
            self._progress += work != BLOCKED
            if work is None:
                self._turns.remove(turn)
            elif work == BLOCKED:
                turn.waited_at = progress
                turn.served = max(other.served for other in self._turns) + SECOND // 200
            else:
                turn.served += work
        return 1 if work is None else work

    def spend(self, run: Run[Any], budget: float) -> Task:
        """Runs the tasks, as part of another, until ``run`` is settled or the budget is used."""
        while self and budget > 0 and not run.over:
            work = self.step()
            budget -= work
            if work != BLOCKED:
                yield work


def run_tasks(run: Run[Any], tasks: list[Task]) -> None:
    """Runs the tasks on the run's threads until it is over or they have all ended."""
    scheduler = TaskScheduler(tasks)
    failures: list[BaseException] = []

    def serve(shared: bool) -> None:
        try:
            while scheduler and not failures and not run.over:
                if scheduler.step() == BLOCKED and shared:
                    time.sleep(0.001)
        except BaseException as failure:
            failures.append(failure)

    count = min(run.threads, len(tasks)) - 1
    others = [threading.Thread(target=serve, args=[True], daemon=True) for _ in range(count)]
    for thread in others:
        thread.start()
    serve(bool(others))
    for thread in others:
        thread.join()
    if failures:
        raise failures[0]
