"""Asks the solver whether changed versions of an instance are feasible, within one time limit."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from invmip._advice.lateness import MAY_LEAVE_NO_SCHEDULE
from invmip._core.forms.choice import choose_form
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.schedule import Schedule
from invmip._core.lists.first import first_schedules
from invmip._core.objectives import Objective
from invmip._core.run.run import Run, Stopped
from invmip._methods import TIME_INDEXED, Options, auto, has_small_model

Answer = bool | None
"""None where the time ran out."""


class Oracle:
    def __init__(self, time_limit: float | None, allows_shortage: bool = False) -> None:
        self.allows_shortage = allows_shortage
        self.left = math.inf if time_limit is None else time_limit

    def feasible(self, data: Scaled, prefix: Schedule | None, share: float = 0.25) -> Answer:
        """Takes at most this share of the time that is left."""
        if self.left <= 0:
            return None
        started = time.monotonic()
        allowed = self.left * share
        problem = choose_form(data, self.allows_shortage, prefix)
        goal = Objective.LATE if self.allows_shortage else Objective.FEASIBILITY
        # With a gap of 1, the first schedule ends the run.
        run = Run[Any](problem, goal, time_limit=allowed, threads=1, gap=1, started=started)
        with suppress(Stopped):
            _settle(run)
        if allowed < math.inf:
            self.left -= allowed - run.remaining
        if run.infeasible:
            return False
        return None if run.order is None else True


def _settle(run: Run[Any]) -> None:
    """On the floor only the model can rule a schedule out, and most questions end that way. So
    where the model is small, it comes before the search."""
    problem = run.problem
    is_floor = not MAY_LEAVE_NO_SCHEDULE.isdisjoint(problem.features)
    if is_floor and not problem.hopeless and has_small_model(run):
        for schedule in first_schedules(problem, run.check):
            run.offer(schedule)
        if not run.over:
            TIME_INDEXED(run, Options())
    if not run.over:
        auto(run, Options())


def fewest(items: list[int], feasible: Callable[[list[int]], Answer]) -> tuple[list[int], bool]:
    """A part of an infeasible set of requirements that is still infeasible, and whether it is
    proven that none of them can be spared. Drops them in ever smaller groups, the last first."""
    size = len(items)
    minimal = True
    while size > 1:
        size = (size + 1) // 2
        for end in range(len(items), 0, -size):
            rest = items[: max(0, end - size)] + items[end:]
            answer = feasible(rest) if rest else True
            if answer is False:
                items = rest
            elif answer is None:
                if size == 1:
                    minimal = False
                if len(items) > 64 * size:  # too many questions are left for the time
                    return items, False
    return items, minimal


def least(low: int, high: int, feasible: Callable[[int], Answer]) -> tuple[int, int]:
    """Closes in on the least feasible number. ``high`` is feasible; none below ``low`` is."""
    untried = low
    while untried < high:
        middle = (untried + high) // 2
        answer = feasible(middle)
        if answer:
            high = middle
        else:
            untried = middle + 1
            if answer is False:
                low = untried
    return low, high
