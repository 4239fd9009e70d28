"""What each machine does in each shift or day: its tasks, cut where a period ends."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import timedelta
from fractions import Fraction
from typing import NamedTuple

from invmip._core.check.evaluation import Evaluation
from invmip._core.data.calendar import SECONDS
from invmip._core.decimals import Exact
from invmip._core.instance import Instance
from invmip._core.plant.plant import NONE
from invmip._report.curves import last_moment

CHANGEOVER, RUN, RETURN = "changeover", "run", "return"
SHIFT, DAY, WEEK, PLAN = "shift", "day", "week", "plan"

_MOST_PERIODS = 50_000  # of all machines together; beyond that, longer periods are taken


class Task(NamedTuple):
    """A stretch of one machine's work, in machine time."""

    kind: str
    position: int  # of its job in the schedule
    begin: int
    end: int
    before: int = NONE  # of a changeover, the product that the machine was set up for


class Piece(NamedTuple):
    """The part of a task that lies in one period, in machine time."""

    task: Task
    begin: Exact
    end: Exact
    part: int  # counted from 1
    parts: int


class Period(NamedTuple):
    """A shift, day or week of one machine. Midnight may lie off the grid, hence the fractions."""

    machine: int
    kind: str
    start: Exact
    end: Exact
    open: Exact  # the machine's open time in it, from time 0 to the end of the plan
    pieces: list[Piece]


def tasks(check: Evaluation) -> list[list[Task]]:
    """By machine, in order. A changeover that only costs something is a task of no length."""
    log = check._log
    changeovers = {changeover.position: changeover for changeover in log.changeovers}
    found = [list[Task]() for _ in log.hours]
    columns = (log.machine, log.start, log.completion, log.free)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    for position, (machine, start, completion, free) in enumerate(rows):
        worked = log.hours[machine].machine_time
        own = found[machine]
        if changeover := changeovers.get(position):
            span = worked(changeover.start), worked(changeover.end)
            own.append(Task(CHANGEOVER, position, *span, changeover.product_before))
        own.append(Task(RUN, position, worked(start), worked(completion)))
        if free > completion:
            own.append(Task(RETURN, position, worked(completion), worked(free)))
    return found


def periods(check: Evaluation, work: list[list[Task]], by_shift: bool) -> Iterator[Period]:
    """Each machine's periods with open time. Where shifts overlap, the earlier has the work."""
    last = last_moment(check)
    for machine, hours in enumerate(check._log.hours):
        kind, spans = _spans(check, machine, last, by_shift)
        edges: list[Exact] = [0]  # the machine time at which each period begins, and the last ends
        own = []
        for start, end in spans:
            reached = hours.machine_time(min(end, last))  # type: ignore[arg-type]
            if reached > edges[-1]:
                own.append(Period(machine, kind, start, end, reached - edges[-1], []))
                edges.append(reached)
        for task in work[machine]:
            first = max(bisect_right(edges, task.begin) - 1, 0)
            final = max(bisect_left(edges, task.end) - 1, first)
            parts = final - first + 1
            for part, period in enumerate(range(first, final + 1), 1):
                begin = max(task.begin, edges[period])
                end = min(task.end, edges[period + 1])
                own[period].pieces.append(Piece(task, begin, end, part, parts))
        yield from own


class _Cycle(NamedTuple):
    """Periods that repeat."""

    kind: str
    length: Exact
    first: list[tuple[Exact, Exact]]


def _spans(
    check: Evaluation, machine: int, last: int, by_shift: bool
) -> tuple[str, list[tuple[Exact, Exact]]]:
    """The shortest kind of period of which there are not too many, and those up to ``last``."""
    machines = check._instance._data.plant.machine_count
    for kind, length, first in _cycles(check._instance, machine, by_shift):
        count = math.ceil(Fraction(last - first[0][0], length))
        if 0 < count * len(first) * machines <= _MOST_PERIODS:
            shifts = (number * length for number in range(count))
            return kind, [(start + by, end + by) for by in shifts for start, end in first]
    return PLAN, [(0, last)]


def _cycles(instance: Instance, machine: int, by_shift: bool) -> Iterator[_Cycle]:
    """The shortest periods first. The first of each kind begins no later than time 0."""
    plant = instance._data.plant
    calendar = instance._calendar
    if calendar is None:
        return
    if by_shift and plant.shifts[machine]:
        # The plant holds each shift in two parts: before the end of the first week, and after it.
        parts = zip(plant.shifts[machine][::2], plant.shifts[machine][1::2], strict=True)
        week_before: list[tuple[Exact, Exact]] = [
            (start - plant.week, end + rest - plant.week) for (start, end), (_, rest) in parts
        ]
        yield _Cycle(SHIFT, plant.week, sorted(week_before))
    step = calendar.seconds(instance._data.time_unit)
    into_day = calendar.start - calendar.start.replace(hour=0, minute=0, second=0, microsecond=0)
    midnight = _whole(Fraction(-(into_day // timedelta(microseconds=1)), 10**6) / step)
    day = _whole(SECONDS["day"] / step)
    yield _Cycle(DAY, day, [(midnight, midnight + day)])
    monday = midnight - calendar.start.weekday() * day
    yield _Cycle(WEEK, 7 * day, [(monday, monday + 7 * day)])


def _whole(value: Fraction) -> Exact:
    return value.numerator if value.denominator == 1 else value
