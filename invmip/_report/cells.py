"""The instance's integers as cells of a planner's table, in dates and the user's units."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from invmip._core.data.calendar import SECOND, SECONDS
from invmip._core.data.own_units import rounded
from invmip._core.decimals import Exact, Number, plain
from invmip._core.instance import Instance
from invmip._core.text import number
from invmip._report.labels import Labels
from invmip._report.periods import OVERTIME, PLAN, SHIFT, WEEK, Period
from invmip._report.units import is_long

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_LONGEST_NAME = 200

Column = Callable[[Any], object] | None
"""Gives an item's cell. None is a column that this plan has no use for."""


class Table(NamedTuple):
    header: list[str]
    rows: list[Sequence[object]]
    more: int = 0  # the rows that were left out


class Cells:
    """A page gets text for dates and waits. A workbook gets dates and numbers to calculate with."""

    def __init__(self, instance: Instance, as_text: bool, most: int) -> None:
        self.as_text = as_text
        self.most = most
        self.labels = Labels(instance)
        self.unit = ""
        """Of lengths, such as ``hours``; empty without dates."""
        self._data = instance._data
        self._clock = instance._clock
        self._calendar = instance._calendar
        self._step = self._data.time_unit * self._clock.scale
        self._is_long = is_long(instance)
        if self._clock.calendar is not None:  # units of 8 hours are shown as hours
            seconds = self._clock.calendar.unit // SECOND
            name = next(name for name, size in SECONDS.items() if seconds % size == 0)
            if self._is_long and SECONDS[name] < SECONDS["hour"]:
                name = "hour"
            self.unit = f"{name}s"
            self._step *= Fraction(seconds, SECONDS[name])
        # Exact arithmetic is slow, and the same few numbers come again and again.
        self.moment = cache(self._moment)
        self.length = cache(self._length)
        self.quantity = cache(self._quantity)
        self.wait = cache(self._wait)
        self.time_of_day = cache(self._time_of_day)
        self.is_within_a_day = cache(self._is_within_a_day)
        self.day = cache(self._day)
        self.shift = cache(self._shift)

    def table(self, items: Sequence[Any], columns: Mapping[str, Column]) -> Table:
        """A row for each of the first items."""
        used = {heading: cell for heading, cell in columns.items() if cell is not None}
        rows = [[cell(item) for cell in used.values()] for item in items[: self.most]]
        return Table(list(used), [*rows], len(items) - len(rows))

    def product_columns(self, product: Callable[[Any], int | None]) -> dict[str, Column]:
        """The name and the description of each item's product, if it has one."""

        def name(item: Any) -> str | None:
            index = product(item)
            return None if index is None else self._data.products[index]

        def description(item: Any) -> str | None:
            index = product(item)
            return None if index is None else self.labels.description(index)

        return {"Product": name, "Description": only_if(self.labels.has_descriptions, description)}

    def of_length(self, heading: str) -> str:
        return f"{heading} ({self.unit})" if self.unit else heading

    def of_wait(self, heading: str) -> str:
        return heading if self.as_text else self.of_length(heading)

    def figure(self, value: Exact) -> Number:
        """A value that need not be a short decimal."""
        return rounded(value) if self.as_text else plain(value)

    def title(self, period: Period) -> str:
        """As in ``Mon 2027-03-15, 06:00–14:00``; empty for the whole plan."""
        if period.kind == PLAN:
            return ""
        day = _day_text(self._on_the_wall(period.readings[0]))
        if period.kind == WEEK:
            return f"week from {day}"
        shift = self.shift(period)
        return f"{day}, {shift}" if shift else day

    def _is_within_a_day(self, period: Period) -> bool:
        """Whether a time of day is enough to name a moment in it."""
        if self._calendar is None or period.kind == PLAN:
            return False
        first, last = period.readings
        return self._calendar.seconds((last - first) * self._data.time_unit) <= SECONDS["day"]

    def _day(self, period: Period) -> object:
        if period.kind == PLAN:
            return None
        date = self._on_the_wall(period.readings[0])
        return _day_text(date) if self.as_text else date.date()

    def _shift(self, period: Period) -> str | None:
        if period.kind not in (SHIFT, OVERTIME):
            return None
        start, end = map(self._on_the_wall, period.readings)
        text = f"{_clock_text(start)}–{_clock_text(end, is_end=True)}"
        if period.kind == SHIFT:
            return text
        if not self.is_within_a_day(period):
            text = f"{_clock_text(start)} to {_day_text(end)} {_clock_text(end)}"
        return f"{text} (overtime)"

    def _on_the_wall(self, reading: Exact) -> datetime:
        assert self._calendar is not None
        seconds = self._calendar.seconds(reading * self._data.time_unit)
        since = timedelta(microseconds=round(seconds * 10**6))
        return self._calendar.start.replace(tzinfo=None) + since

    def _time_of_day(self, count: Exact, is_end: bool = False) -> str:
        date = self._calendar_date(self._to_read(count))
        return _clock_text(date, is_end) + _which_hour(date)

    def _moment(self, count: Exact | None) -> object:
        if count is None:
            return None
        if self._calendar is None:
            return self._bare(count)
        if not self.as_text:
            return self._calendar_date(count)
        count = self._to_read(count)
        date = self._calendar_date(count)
        if self._calendar.zone is not None:
            return f"{_day_text(date)} {_clock_text(date)}{_which_hour(date)}"
        return f"{_WEEKDAYS[date.weekday()]} {self._clock.date(count * self._data.time_unit)}"

    def moment_after(self, earlier: Exact, count: Exact) -> object:
        """A page leaves out the day if it is that of the earlier moment beside it."""
        if self.as_text and self._calendar is not None:
            first, second = (self._calendar_date(self._to_read(each)) for each in (earlier, count))
            if first.date() == second.date():
                return self.time_of_day(count)
        return self.moment(count)

    def _calendar_date(self, count: Exact) -> datetime:
        assert self._calendar is not None
        return self._calendar.date(count * self._data.time_unit)

    def _to_read(self, count: Exact) -> Exact:
        """In a long plan, the next whole minute, so that nothing late reads as on time."""
        assert self._calendar is not None
        if not self._is_long:
            return count
        step = self._calendar.seconds(self._data.time_unit)
        start = self._calendar.start
        into_minute = start.second + Fraction(start.microsecond, 10**6) + count * step
        return count + -into_minute % 60 / step

    def _bare(self, count: Exact) -> Number:
        """A time as a number. It is rounded only if it had to be converted."""
        return plain(count * self._step) if self._clock.scale == 1 else self._length(count)

    def _quantity(self, count: int) -> Number:
        return plain(count * self._data.quantity_unit)

    def _length(self, count: Exact) -> Number:
        return self.figure(count * self._step)

    def _wait(self, count: Exact | None) -> object:
        """A time on the clock, which on a page reads as in ``2 d 3 h``."""
        if count is None:
            return None
        if self._calendar is None or not self.as_text:
            return self._bare(count)
        left = abs(self._calendar.seconds(count * self._data.time_unit))
        if self._is_long and left > 60:  # to the minute, on the side of less time to spare
            left += -left % 60 if count < 0 else -(left % 60)
        parts = []
        for name, size in (("d", 86_400), ("h", 3_600), ("min", 60)):
            whole, left = divmod(left, size)
            if whole:
                parts.append(f"{whole} {name}")
        if left:
            parts.append(f"{number(plain(Fraction(left)))} s")
        text = " ".join(parts) or "0"
        return f"−{text}" if count < 0 else text

    def delay(self, count: int | None) -> object:
        """How late something is. None is what never comes."""
        if count is None:
            return "never comes"
        if self._calendar is None or not self.as_text:
            return self.wait(count)
        return str(self.wait(-count)).removeprefix("−")


def _day_text(date: datetime) -> str:
    return f"{_WEEKDAYS[date.weekday()]} {date.date()}"


def _clock_text(date: datetime, is_end: bool = False) -> str:
    text = date.time().isoformat("seconds" if date.second else "minutes")
    return "24:00" if is_end and text == "00:00" else text


def _which_hour(date: datetime) -> str:
    """Where the clock shows an hour twice, the zone's short name, with a space in front."""
    is_twice = date.replace(fold=0).utcoffset() != date.replace(fold=1).utcoffset()
    return f" {date.tzname()}" if is_twice else ""


def only_if(is_of_use: object, column: Column) -> Column:
    return column if is_of_use else None


def clipped(name: str) -> str:
    """A name that shares a cell with others, of which a workbook holds only so much."""
    return name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "…"
