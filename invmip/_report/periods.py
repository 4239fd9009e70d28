"""The shifts, days or weeks into which a machine's time is cut."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from datetime import timedelta
from fractions import Fraction
from typing import NamedTuple

from invmip._core.data.calendar import SECONDS
from invmip._core.decimals import Exact, int_if_whole
from invmip._core.instance import Instance
from invmip._core.plant.hours import merged
from invmip._report.wall_clock import WallClock

SHIFT = "shift"
OVERTIME = "overtime"
DAY = "day"
WEEK = "week"
PLAN = "plan"

_MOST_PERIODS = 50_000  # of all machines together; beyond that, longer periods are taken
_LONGEST_PAUSE = SECONDS["hour"]
_LONGEST_SHIFT = 12 * SECONDS["hour"]

Stretch = tuple[Exact, Exact]


class Period(NamedTuple):
    """Midnight may lie off the grid, hence the fractions."""

    kind: str
    start: Exact
    end: Exact
    readings: Stretch  # of the wall clock, by which people know it


class _Cycle(NamedTuple):
    """Periods that repeat on the wall clock."""

    kind: str
    length: Exact
    first: list[Stretch]


def periods_of(
    instance: Instance, clock: WallClock, machine: int, last: int, by_shift: bool
) -> list[Period]:
    """Those that begin before ``last``, of the shortest kind of which there are not too many."""
    plant = instance._data.plant
    for kind, length, first in _cycles(instance, machine, by_shift):
        count = math.ceil(Fraction(clock.reading(last) - first[0][0], length))
        if not 0 < count * len(first) * plant.machine_count <= _MOST_PERIODS:
            continue
        periods = []
        for number in range(count + 1):
            for start, end in first:
                begins = start + number * length
                ends = end + number * length
                moments = clock.first_at(begins), clock.last_before(ends)
                periods.append(Period(kind, *moments, (begins, ends)))
        if kind == SHIFT:
            for start, end in _outside(periods, plant.overtime[machine]):
                readings = clock.reading(start), clock.reading(end)
                periods.append(Period(OVERTIME, start, end, readings))
        in_plan = [period for period in periods if period.end > 0 and period.start < last]
        return sorted(in_plan, key=lambda period: period.start)
    return [Period(PLAN, 0, last, (0, last))]


def _outside(shifts: list[Period], overtime: list[tuple[int, int]]) -> Iterator[Stretch]:
    """The parts of the overtime that no shift covers."""
    covered = merged((shift.start, shift.end) for shift in shifts)  # type: ignore[misc]
    for start, end in merged(overtime):
        following = bisect_right(covered, start, key=lambda span: span[1])
        for opens, closes in covered[following:]:
            if opens >= end:
                break
            if start < opens:
                yield start, opens
            start = closes
        if start < end:
            yield start, end


def _cycles(instance: Instance, machine: int, by_shift: bool) -> Iterator[_Cycle]:
    """The shortest periods first. The first of each kind begins no later than time 0."""
    plant = instance._data.plant
    calendar = instance._calendar
    if calendar is None:
        return
    step = calendar.seconds(instance._data.time_unit)
    if by_shift and plant.shifts[machine]:
        # The plant holds each shift in two parts: before the end of the first week, and after it.
        parts = zip(plant.shifts[machine][::2], plant.shifts[machine][1::2], strict=True)
        week_before: list[Stretch] = [
            (start - plant.week, end + rest - plant.week) for (start, end), (_, rest) in parts
        ]
        yield _Cycle(SHIFT, plant.week, _joined(sorted(week_before), plant.week, step))
    into_day = calendar.start - calendar.start.replace(hour=0, minute=0, second=0, microsecond=0)
    midnight = int_if_whole(Fraction(-(into_day // timedelta(microseconds=1)), 10**6) / step)
    day = int_if_whole(SECONDS["day"] / step)
    yield _Cycle(DAY, day, [(midnight, midnight + day)])
    monday = midnight - calendar.start.weekday() * day
    yield _Cycle(WEEK, 7 * day, [(monday, monday + 7 * day)])


def _joined(shifts: list[Stretch], week: int, step: Fraction) -> list[Stretch]:
    """A week's shifts. One with a meal break is given as two, and gets one list all the same."""

    def is_one(first: Stretch, second: Stretch) -> bool:
        pause = (second[0] - first[1]) * step
        return 0 < pause <= _LONGEST_PAUSE and (second[1] - first[0]) * step <= _LONGEST_SHIFT

    joined: list[Stretch] = []
    for shift in shifts:
        if joined and is_one(joined[-1], shift):
            joined[-1] = joined[-1][0], shift[1]
        else:
            joined.append(shift)
    start, end = joined[0]
    last = joined[-1]
    if len(joined) > 1 and is_one(last, (start + week, end + week)):  # the plan starts within it
        return [*joined[1:-1], (last[0], end + week)]
    return joined
