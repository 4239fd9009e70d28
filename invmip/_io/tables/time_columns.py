"""One column of times, and what keeps its cells from being counted."""

from collections.abc import Collection, Iterator, Mapping
from datetime import datetime, time, timedelta
from fractions import Fraction
from itertools import islice
from typing import Any

from invmip._core.decimals import Exact
from invmip._core.schema import REFUSED, Table
from invmip._io.tables.options import Reading
from invmip._io.tables.times import Length, Time

_DAY_ZERO = datetime(1899, 12, 30)  # of a spreadsheet's date numbers


class Times:
    """One column of times: its distinct values, each with its first row."""

    def __init__(self, table: Table, field: str, heading_unit: int | None) -> None:
        self.table, self.field, self.heading_unit = table, field, heading_unit
        self.rows: dict[Time, int] = {}
        for row, value in enumerate(table.columns[field]):
            if value is not None and value is not REFUSED:
                self.rows.setdefault(value, row)

    def place(self, value: Time) -> str:
        return self.table.place(self.rows[value], self.field)

    def places(self, values: Collection[Time]) -> Iterator[tuple[str, Any]]:
        """Every cell that holds one of the values."""
        for row, value in enumerate(self.table.columns[self.field] if values else ()):
            if value in values:
                yield self.table.place(row, self.field), value

    def replace(self, new: Mapping[Time, Any]) -> None:
        cells = self.table.columns[self.field]
        cells[:] = map(new.get, cells, cells)

    def refuse(self, causes: Mapping[Time, str], problems: list[str]) -> None:
        problems += [f"{place}: {causes[value]}" for place, value in self.places(causes)]
        if causes:
            self.replace(dict.fromkeys(causes, REFUSED))
            self.rows = {value: row for value, row in self.rows.items() if value not in causes}

    def as_written(self, value: Time) -> Any:
        """The number in the cell, which is all that the check of its sign needs."""
        if isinstance(value, Length):
            return in_units(value.seconds, self.heading_unit or 1)
        return REFUSED if isinstance(value, datetime) else value


def faults_in(column: Times, start: datetime | None) -> dict[Time, str]:
    """The values that are wrong in themselves, each with its cause."""
    dates = [value for value in column.rows if isinstance(value, datetime)]
    if column.field != "time":
        return dict.fromkeys(dates, "must be a length of time, not a date")
    others = (value for value in column.rows if dates and not isinstance(value, datetime))
    faults: dict[Time, str] = dict.fromkeys(
        others, "is not a date, though others in this table are"
    )
    for date in dates:
        if start and (start.tzinfo or not date.tzinfo) and seconds_of(date, 1, start) < 0:
            faults[date] = f"{date} lies before the start, {start}; correct it or --start"
    return faults


def open_question(column: Times, reading: Reading) -> list[str]:
    """What keeps due times from being counted from the start. One report serves the column."""
    start = reading.start
    if column.field != "time" or not column.rows or "start" in reading.unread:
        return []
    dates = [value for value in column.rows if isinstance(value, datetime)]
    if start is None:
        if not dates:
            return []
        first = min(date.replace(tzinfo=None) for date in dates)
        return [
            f"{column.place(dates[0])}: is a date, so say when the machine starts, as in"
            f" --start '{first:%Y-%m-%d} 00:00' (the first demand is due {first})"
        ]
    if not reading.verbatim and _are_date_numbers(column, start):
        return [
            f"{column.place(next(iter(column.rows)))}: looks like a date that was saved as a"
            " number; format the column as dates, or name its unit, as in 'due (minutes)'"
        ]
    doubts = (f"{column.place(v)}: {doubt}" for v in column.rows if (doubt := _doubt(v, start)))
    return list(islice(doubts, 1))


def _are_date_numbers(column: Times, start: datetime) -> bool:
    """Whether all are like 46461.25 or 20270315, for a day within ten years of the start."""
    serial = (start.replace(tzinfo=None) - _DAY_ZERO).days
    spans = ((serial - 366, serial + 3660), ((start.year - 1) * 10**4, (start.year + 10) * 10**4))
    return any(
        all(isinstance(value, int | Fraction) and low <= value < high for value in column.rows)
        for low, high in spans
    )


def _doubt(value: Time, start: datetime) -> str | None:
    if isinstance(value, datetime) and value.tzinfo and not start.tzinfo:
        return "has a time zone, so give --start one too, as in '2027-03-15 06:00+01:00'"
    if isinstance(value, Length) and value.on_clock and start.time() != time():
        return "may be a time of day or the time since the start; write its date before it"
    return None


def seconds_of(value: Time, unit: int, start: Any) -> Exact:
    if isinstance(value, datetime):
        elapsed = value - (start if value.tzinfo else start.replace(tzinfo=None))
        return Fraction(elapsed // timedelta(microseconds=1), 10**6)
    if not isinstance(value, Length):
        return value * unit
    whole = round(value.seconds)  # 0.333333333333 hours are 20 minutes
    return whole if -whole < (value.seconds - whole) * 10**11 < whole else value.seconds


def in_units(seconds: Exact, unit: int) -> Exact:
    count = Fraction(seconds, unit)
    return count.numerator if count.denominator == 1 else count
