"""The instance's integers as cells of a planner's table, in dates and the user's units."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from invmip._core.data.calendar import SECOND, SECONDS
from invmip._core.data.own_units import rounded
from invmip._core.decimals import Exact, Number, plain
from invmip._core.instance import Instance
from invmip._core.text import number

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
        self._data = instance._data
        self._clock = instance._clock
        self._calendar = instance._calendar
        self._labels = instance._orders or ()
        self.has_labels = any(self._labels)
        self._unit = ""
        self._step = self._data.time_unit * self._clock.scale
        if self._clock.calendar is not None:  # units of 8 hours are shown as hours
            seconds = self._clock.calendar.unit // SECOND
            name = next(name for name, size in SECONDS.items() if seconds % size == 0)
            self._unit = f" ({name}s)"
            self._step *= seconds // SECONDS[name]
        # Exact arithmetic is slow, and the same few numbers come again and again.
        self.moment = cache(self._moment)
        self.length = cache(self._length)
        self.quantity = cache(self._quantity)
        self.wait = cache(self._wait)

    def table(self, items: Sequence[Any], columns: Mapping[str, Column]) -> Table:
        """A row for each of the first items."""
        used = {heading: cell for heading, cell in columns.items() if cell is not None}
        rows = [[cell(item) for cell in used.values()] for item in items[: self.most]]
        return Table(list(used), [*rows], len(items) - len(rows))

    def label(self, row: int) -> str:
        """The order number of a row of the demands; empty if it has none."""
        return self._labels[row] if self._labels else ""

    def of_length(self, heading: str) -> str:
        return heading + self._unit

    def of_wait(self, heading: str) -> str:
        return heading if self.as_text else self.of_length(heading)

    def figure(self, value: Exact) -> Number:
        """A value that need not be a short decimal."""
        return rounded(value) if self.as_text else plain(value)

    def day(self, count: Exact) -> object:
        assert self._calendar is not None
        date = self._calendar.date(count * self._data.time_unit).date()
        return f"{_WEEKDAYS[date.weekday()]} {date}" if self.as_text else date

    def time_of_day(self, count: Exact, is_end: bool = False) -> str:
        assert self._calendar is not None
        time = self._calendar.date(count * self._data.time_unit).time()
        text = time.isoformat("seconds" if time.second else "minutes")
        return "24:00" if is_end and text == "00:00" else text

    def _moment(self, count: Exact | None) -> object:
        if count is None:
            return None
        if self._calendar is None:
            return self._bare(count)
        time = count * self._data.time_unit
        date = self._calendar.date(time)
        return f"{_WEEKDAYS[date.weekday()]} {self._clock.date(time)}" if self.as_text else date

    def _bare(self, count: Exact) -> Number:
        """A time as a number. It is rounded only if it had to be converted."""
        return plain(count * self._step) if self._clock.scale == 1 else self._length(count)

    def _quantity(self, count: int) -> Number:
        return plain(count * self._data.quantity_unit)

    def _length(self, count: Exact) -> Number:
        return self.figure(count * self._step)

    def _wait(self, count: int | None) -> object:
        """A time on the clock, which on a page reads as in ``2 d 3 h``."""
        if count is None:
            return None
        if self._calendar is None or not self.as_text:
            return self._bare(count)
        left = self._calendar.seconds(abs(count) * self._data.time_unit)
        parts = []
        for name, size in (("d", 86_400), ("h", 3_600), ("min", 60)):
            whole, left = divmod(left, size)
            if whole:
                parts.append(f"{whole} {name}")
        if left:
            parts.append(f"{number(plain(Fraction(left)))} s")
        text = " ".join(parts) or "0"
        return f"−{text}" if count < 0 else text


def clipped(name: str) -> str:
    """A name that shares a cell with others, of which a workbook holds only so much."""
    return name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "…"
