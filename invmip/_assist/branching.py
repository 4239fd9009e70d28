"""Branch and bound on the user's rows, with the search as the relaxation of each node.

A node is a box. If its best schedule breaks a row, the box is split at an unknown of that row. The
two halves share out its whole numbers, so every solution of the model stays in some open node.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from invmip._assist.relaxed import InnerRun, solve_relaxed
from invmip._assist.rows import Box, Reading, Row
from invmip._assist.task import Assisted
from invmip._core.forms.schedule import Schedule
from invmip._core.forms.sequencing import SequenceProblem


class _Node(NamedTuple):
    bound: int
    depth: int
    box: Box


class Tree:
    """The open nodes. ``grow`` can be called again, and goes on where it stopped."""

    def __init__(self, task: Assisted, root: InnerRun) -> None:
        self._task = task
        self._open: list[_Node] = []
        self._floor = math.inf  # the least bound of the nodes that could not be split
        self._branch(_Node(0, 0, task.reading.box), root)

    @property
    def can_prove(self) -> bool:
        """Whether closing the open nodes would settle the run."""
        value = self._task.run.value
        return self._task.same_objective and self._floor >= (math.inf if value is None else value)

    def grow(self, seconds: float) -> None:
        """Goes deep until there is a schedule, and then takes the least bound first."""
        task = self._task
        run = self._task.run
        end = time.monotonic() + seconds
        while self._open and not run.over and (left := end - time.monotonic()) > 0:
            dives = run.value is None or not task.same_objective
            if dives:
                node = min(self._open, key=lambda node: (-node.depth, node.bound))
            else:
                node = min(self._open, key=lambda node: node.bound)
            self._open.remove(node)
            if task.reading.narrow(node.box) is None:
                self._branch(node, solve_relaxed(task, node.box, left))
            if task.same_objective and run.value is not None:
                self._open = [node for node in self._open if node.bound < run.value]
            elif run.value is not None:
                return  # the search cannot rank schedules for the user's objective
            self._report()

    def _report(self) -> None:
        run = self._task.run
        bound = min([self._floor, *(node.bound for node in self._open)])
        if run.value is None and bound == math.inf:
            run.prove_infeasible()
        elif self._task.same_objective:
            run.raise_bound(int(bound if run.value is None else min(bound, run.value)))

    def _branch(self, node: _Node, solved: InnerRun) -> None:
        if solved.infeasible:
            return
        node = node._replace(bound=max(node.bound, solved.bound))
        if not solved.settled or solved.schedule is None:
            self._open.append(node)
        elif halves := _halves(self._task.reading, node.box, solved.schedule):
            self._open += [_Node(node.bound, node.depth + 1, half) for half in halves]
        else:
            self._floor = min(self._floor, node.bound)


def _halves(reading: Reading, box: Box, schedule: Schedule) -> list[Box]:
    """The box in two, at a row that the schedule breaks. Empty if no such split is found."""
    assert isinstance(reading.problem, SequenceProblem)
    order = schedule.order
    ends = np.cumsum(reading.problem.duration[order]).tolist()
    point = box.within({job: (end, end) for job, end in zip(order.tolist(), ends, strict=True)})
    at = Box(list(point.lower), list(point.upper))
    if (row := reading.narrow(point)) is None or (cut := _cut(reading, box, at, row)) is None:
        return []
    unknown, last = cut
    return [box.within({unknown: half}) for half in ((-math.inf, last), (last + 1, math.inf))]


def _cut(reading: Reading, box: Box, point: Box, row: Row) -> tuple[int, int] | None:
    """An unknown of a broken row, and the last value of its lower half.

    The user's integers come first. A completion is moved by half of what would mend the row, so
    that the half which still has its value must move the row's other jobs.
    """
    free = [u for u in row.terms if reading.whole[u] and 0 < box.upper[u] - box.lower[u] < math.inf]
    if own := [unknown for unknown in free if unknown >= reading.problem.jobs]:
        return own[0], math.floor((box.lower[own[0]] + box.upper[own[0]]) / 2)
    for job in free:
        factor = row.terms[job]
        end = point.lower[job]
        move = max(1, math.ceil(max(0, -point.room(row)) / abs(factor) / 2))
        if factor > 0 and end > box.lower[job]:
            return job, int(max(end - move, box.lower[job]))
        if factor < 0 and end < box.upper[job]:
            return job, int(min(end + move, box.upper[job])) - 1
    return None
