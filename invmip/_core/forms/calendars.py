"""An instance's weekly hours and changes of the clock, as times from its start."""

from collections.abc import Iterable
from datetime import UTC, datetime, time, timedelta
from fractions import Fraction

from invmip._core.data.calendar import SECOND, SECONDS, Calendar
from invmip._core.data.fields import DAYS
from invmip._core.decimals import Exact

_MICROSECOND = timedelta(microseconds=1)
_WEEK = timedelta(weeks=1)
_BEYOND = 10 * 52  # weeks past an instance's last moment in which its clock is followed
_MOST_WEEKS = 200 * 52


def weekly_spans(
    calendar: Calendar, rows: Iterable[tuple[str, int, int]]
) -> tuple[list[Exact], list[Exact]]:
    """The first start and end of rows with a day and two times of day, on the start's clock."""
    start_of_day = calendar.start.replace(tzinfo=None)
    monday = datetime.combine(start_of_day - timedelta(start_of_day.weekday()), time())
    origin = Fraction((start_of_day - monday) // _MICROSECOND, 10**6)
    unit = calendar.seconds(1)
    starts: list[Exact] = []
    ends: list[Exact] = []
    for day, start, end in rows:
        first = (DAYS.index(day) * SECONDS["day"] + start - origin) % SECONDS["week"]
        if end < start:  # it runs past midnight
            end += SECONDS["day"]
        starts.append(first / unit)
        ends.append((first + end - start) / unit)
    return starts, ends


def clock_changes(calendar: Calendar, last: Exact) -> tuple[list[Exact], list[Exact]]:
    """When the zone's clocks change, and their lead on the start's from then, modulo a week."""
    moments: list[Exact] = []
    leads: list[Exact] = []
    if calendar.zone is None:
        return moments, leads
    origin = calendar.start.astimezone(UTC).replace(microsecond=0)

    def offset(seconds: int) -> timedelta:
        return (origin + seconds * SECOND).astimezone(calendar.zone).utcoffset() or timedelta()

    unit = calendar.seconds(1)
    weeks = min(int(last * unit / SECONDS["week"]) + _BEYOND, _MOST_WEEKS)
    weeks = min(weeks, (datetime.max.replace(tzinfo=UTC) - origin) // _WEEK - 1)
    for week in range(weeks):
        low = week * SECONDS["week"]
        high = low + SECONDS["week"]
        if offset(low) == offset(high):
            continue
        while high - low > 1:
            middle = (low + high) // 2
            if offset(middle) == offset(low):
                low = middle
            else:
                high = middle
        moments.append((high - Fraction(calendar.start.microsecond, 10**6)) / unit)
        leads.append((offset(high) - offset(0)) // SECOND % SECONDS["week"] / unit)
    return moments, leads
