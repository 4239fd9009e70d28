"""What each machine does in each shift or day: its tasks, cut where a period ends."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from invmip._core.arrays import largest
from invmip._core.check.evaluation import Evaluation
from invmip._core.decimals import Exact
from invmip._core.plant.hours import OpenHours, Span, merged
from invmip._core.plant.plant import NONE
from invmip._report.periods import SHIFT, Period, Stretch, periods_of
from invmip._report.runs import Run
from invmip._report.wall_clock import WallClock

CHANGEOVER = "changeover"
RUN = "run"
RETURN = "return"


class Task(NamedTuple):
    """A stretch of one machine's work, in machine time."""

    kind: str
    run: Run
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


class Slot(NamedTuple):
    """One machine in one period."""

    machine: int
    period: Period
    open: Exact  # the machine's open time in it, from time 0 to the end of the plan
    pieces: list[Piece]
    stops: list[Stretch]  # its breaks, and a shift's own pauses


def last_moment(check: Evaluation) -> int:
    """The horizon, or when the last machine is finally free if that is later."""
    return max(check._instance._data.horizon, largest(check._log.free))


def tasks(check: Evaluation, runs: list[Run]) -> list[list[Task]]:
    """By machine, in order. A changeover that only costs something is a task of no length."""
    log = check._log
    changeovers = {changeover.position: changeover for changeover in log.changeovers}
    found = [list[Task]() for _ in log.hours]
    for run in runs:
        worked = log.hours[run.machine].machine_time
        own = found[run.machine]
        if changeover := changeovers.get(run.positions[0]):
            span = worked(changeover.start), worked(changeover.end)
            own.append(Task(CHANGEOVER, run, *span, changeover.product_before))
        own.append(Task(RUN, run, worked(run.start), worked(run.completion)))
        if run.free > run.completion:
            own.append(Task(RETURN, run, worked(run.completion), worked(run.free)))
    return found


def slots(check: Evaluation, work: list[list[Task]], by_shift: bool) -> Iterator[Slot]:
    """Those with open time or a stop. Where shifts overlap, the earlier has the work."""
    instance = check._instance
    last = last_moment(check)
    clock = WallClock(instance, last)
    for machine, hours in enumerate(check._log.hours):
        breaks = merged(instance._data.plant.breaks[machine])
        edges: list[Exact] = [0]  # the machine time at which each open slot begins, and the end
        own = []
        for period in periods_of(instance, clock, machine, last, by_shift):
            reached = hours.machine_time(min(period.end, last))  # type: ignore[arg-type]
            open_time = max(reached - edges[-1], 0)
            stops = _closed(hours, period) if period.kind == SHIFT else _within(breaks, period)
            own.append(Slot(machine, period, open_time, [], stops))
            if open_time:
                edges.append(reached)
        with_time = [slot for slot in own if slot.open]
        for task in work[machine]:
            first = max(bisect_right(edges, task.begin) - 1, 0)
            final = max(bisect_left(edges, task.end) - 1, first)
            parts = final - first + 1
            for part, index in enumerate(range(first, final + 1), 1):
                begin = max(task.begin, edges[index])
                end = min(task.end, edges[index + 1])
                with_time[index].pieces.append(Piece(task, begin, end, part, parts))
        yield from (slot for slot in own if slot.open or slot.stops)


def _closed(hours: OpenHours, shift: Period) -> list[Stretch]:
    """From time 0 on. A shift's edges lie on the grid."""
    since = max(int(shift.start), 0)
    until = int(shift.end)
    stops: list[Stretch] = []
    for opens, closes in [*hours.spans(until, since), (until, until)]:
        if since < opens:
            stops.append((since, opens))
        since = closes
    return stops


def _within(breaks: list[Span], period: Period) -> list[Stretch]:
    first = bisect_right(breaks, period.start, key=lambda span: span[1])
    after = bisect_left(breaks, period.end, key=lambda span: span[0])
    return [(max(start, period.start), min(end, period.end)) for start, end in breaks[first:after]]
