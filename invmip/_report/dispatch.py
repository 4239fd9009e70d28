"""What each machine does in each shift or day: its tasks, cut where a period ends."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from datetime import timedelta
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from invmip._core.check.evaluation import Evaluation
from invmip._core.data.calendar import SECONDS
from invmip._core.decimals import Exact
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
    before: int  # the product that the machine was set up for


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
    data, log = check._instance._data, check._log
    plant, returns = data.plant, data.return_time.tolist()
    setups, found = plant.initial_product.tolist(), [list[Task]() for _ in log.hours]
    columns = (log.machine, data.job_product[check._order], log.start, log.completion)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    for position, (machine, product, start, completion) in enumerate(rows):
        hours, own, before = log.hours[machine], found[machine], setups[machine]
        begin, end = hours.machine_time(start), hours.machine_time(completion)
        time, cost = plant.changeovers.between(machine, before, product)
        if time or cost:
            own.append(Task(CHANGEOVER, position, begin - time, begin, before))
        own.append(Task(RUN, position, begin, end, before))
        if returns[product]:
            own.append(Task(RETURN, position, end, end + returns[product], before))
        setups[machine] = product
    return found


def periods(check: Evaluation, work: list[list[Task]], by_shift: bool) -> Iterator[Period]:
    """Each machine's periods with open time. Where shifts overlap, the earlier has the work."""
    last = last_moment(check)
    for machine, hours in enumerate(check._log.hours):
        kind, spans = _spans(check, machine, last, by_shift)
        ends = accumulate((hours.machine_time(min(end, last)) for _, end in spans), max)  # type: ignore[arg-type]
        edges: list[Exact] = [0]
        own = []
        for (start, end), reached in zip(spans, ends, strict=True):
            if reached > edges[-1]:
                own.append(Period(machine, kind, start, end, reached - edges[-1], []))
                edges.append(reached)
        for task in work[machine]:
            first = max(bisect_right(edges, task.begin), 1)
            parts = max(bisect_left(edges, task.end) - first, 0) + 1
            for part, at in enumerate(range(first, first + parts), 1):
                begin, end = max(task.begin, edges[at - 1]), min(task.end, edges[at])
                own[at - 1].pieces.append(Piece(task, begin, end, part, parts))
        yield from own


def _spans(
    check: Evaluation, machine: int, last: int, by_shift: bool
) -> tuple[str, list[tuple[Exact, Exact]]]:
    """The shortest kind of period of which there are not too many, and those up to ``last``."""
    data, calendar = check._instance._data, check._instance._calendar
    if calendar is None:
        return PLAN, [(0, last)]
    plant, start, step = data.plant, calendar.start, calendar.seconds(data.time_unit)
    into_day = start - start.replace(hour=0, minute=0, second=0, microsecond=0)
    midnight = _whole(Fraction(-(into_day // timedelta(microseconds=1)), 10**6) / step)
    day = _whole(SECONDS["day"] / step)
    monday = midnight - start.weekday() * day
    # The plant holds each shift in two parts: before the end of the first week, and after it.
    parts = zip(plant.shifts[machine][::2], plant.shifts[machine][1::2], strict=True)
    shifts = sorted((a - plant.week, b + rest - plant.week) for (a, b), (_, rest) in parts)
    cycles: list[tuple[str, Exact, list[tuple[Exact, Exact]]]] = [
        (SHIFT, plant.week, [*shifts] * by_shift),
        (DAY, day, [(midnight, midnight + day)]),
        (WEEK, 7 * day, [(monday, monday + 7 * day)]),
    ]
    for kind, cycle, first in cycles:
        count = -((first[0][0] - last) // cycle) if first else 0
        if 0 < count * len(first) * plant.machine_count <= _MOST_PERIODS:
            return kind, [(a + n * cycle, b + n * cycle) for n in range(count) for a, b in first]
    return PLAN, [(0, last)]


def _whole(value: Fraction) -> Exact:
    return value.numerator if value.denominator == 1 else value
