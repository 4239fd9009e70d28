"""A plan without ``time_zone`` keeps its start's offset, and is told when the clocks change."""

import warnings
from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from invmip._core.data.calendar import SECOND, SECONDS, Calendar
from invmip._core.data.schema import Columns, as_time_of_day

_SEARCHED_DAYS = 400  # a zone with summer time changes its clocks within a year


def warn_of_changing_clocks(
    start: object, calendar: Calendar | None, table: Callable[[str], Columns]
) -> None:
    """``start`` is as the user gave it, and ``table`` gives each of the instance's tables."""
    if calendar is None or not isinstance(start, datetime) or start.utcoffset() is None:
        return
    if calendar.zone is not None:
        return
    change = _next_change(start, calendar.start)
    if change is None:
        return
    if (change - calendar.start) / SECOND - SECONDS["hour"] > _length(calendar, table):
        return
    warnings.warn(
        f"the clocks of the zone {start.tzinfo} change on {change:%Y-%m-%d}, within this plan. It"
        f" keeps the start's offset, {calendar.start:%z}, so from then on its shifts, its results"
        " and any date without a zone differ from the local clock, which follows summer time."
        f" Give time_zone='{start.tzinfo}' to follow it",
        stacklevel=3,
    )


def _next_change(start: datetime, fixed_start: datetime) -> datetime | None:
    """The first hour after the start at which its zone has another offset, in that zone."""
    if not 1 < start.year < 9998:
        return None
    origin = fixed_start.astimezone(UTC)

    def at(hours: int) -> datetime:
        return (origin + timedelta(hours=hours)).astimezone(start.tzinfo)

    for day in range(1, _SEARCHED_DAYS):
        if at(24 * day).utcoffset() != start.utcoffset():
            hours = map(at, range(24 * (day - 1), 24 * day + 1))
            return next(hour for hour in hours if hour.utcoffset() != start.utcoffset())
    return None


def _length(calendar: Calendar, table: Callable[[str], Columns]) -> float:
    """The seconds to the last demand, or an estimate of when the work is done, if that is later."""
    jobs = table("jobs")
    machines = len(table("machines").get("machine", ())) or 1
    longest_changeover = max(table("changeovers").get("time", ()), default=0)
    work = sum(jobs["duration"]) + len(jobs["duration"]) * longest_changeover
    busy = max([work / machines, *jobs["duration"]]) / _open_share(table("shifts"))
    done = max(jobs.get("earliest_start", ()), default=0) + busy
    return max([done, *table("demands")["time"]]) * (calendar.unit / SECOND)


def _open_share(shifts: Columns) -> float:
    """About how much of a week the machine with the shortest hours is open."""
    if not shifts:
        return 1
    seconds: Counter[str | None] = Counter()
    machines = shifts.get("machine") or [None] * len(shifts["day"])
    for machine, start, end in zip(machines, shifts["start"], shifts["end"], strict=True):
        length = (as_time_of_day(end) - as_time_of_day(start)) % SECONDS["day"]
        seconds[machine] += length or SECONDS["day"]
    return min((seconds[None] or min(seconds.values())) / SECONDS["week"], 1)
