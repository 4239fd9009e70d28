"""Counts dates, lengths and bare numbers in one time unit."""

from collections.abc import Iterator, Mapping
from datetime import datetime, time, timedelta
from fractions import Fraction
from typing import Any

from invmip._core.calendar import SECOND, SECONDS, Calendar, unit_text
from invmip._core.decimals import Exact, exact
from invmip._core.errors import InputError, raise_problems
from invmip._core.schema import Table
from invmip._io.tables.options import Reading
from invmip._io.tables.times import Length, Time

_COLUMNS = (
    ("jobs", "duration"),
    ("products", "duration"),
    ("products", "return_time"),
    ("demands", "time"),
)
_DAY_ZERO = datetime(1899, 12, 30)  # of a spreadsheet's date numbers


class Times:
    """One column of times: its distinct values, each with its first row."""

    def __init__(self, table: Table, field: str, heading_unit: int | None) -> None:
        self.table, self.field, self.heading_unit = table, field, heading_unit
        self.rows: dict[Time, int] = {}
        for row, value in enumerate(table.columns[field]):
            if value is not None:
                self.rows.setdefault(value, row)

    def place(self, value: Time) -> str:
        return self.table.place(self.rows[value], self.field)


def count_times(
    tables: Mapping[str, Table], units: Mapping[str, Mapping[str, int | None]], reading: Reading
) -> Calendar | None:
    """Replaces each time in the tables by a number. ``units`` are those that headings name."""
    columns = [
        Times(tables[kind], field, units[kind].get(field))
        for kind, field in _COLUMNS
        if kind in units and field in tables[kind].columns
    ]
    problems = [problem for column in columns for problem in _problems(column, reading)]
    try:
        unit = _unit(columns, reading)
    except InputError as error:
        problems += error.problems
    raise_problems(problems)
    if unit is None:
        return None
    start = reading.start
    seconds = {v: _seconds(v, unit, start) for column in columns for v in column.rows}
    counted_in = _exact_unit(unit, {s for v, s in seconds.items() if not _is_bare(v)})
    counts = {value: _count(length, counted_in) for value, length in seconds.items()}
    for column in columns:
        cells = column.table.columns[column.field]
        cells[:] = map(counts.get, cells)
    _say(reading, columns, unit, counted_in)
    return None if start is None else Calendar(start.replace(tzinfo=None), counted_in * SECOND)


def _is_bare(value: Time) -> bool:
    return not isinstance(value, Length | datetime)


def _problems(column: Times, reading: Reading) -> Iterator[str]:
    start = reading.start
    dates = [value for value in column.rows if isinstance(value, datetime)]
    if column.field != "time":
        yield from (f"{column.place(d)}: must be a length of time, not a date" for d in dates)
    elif start is None:
        if dates:
            first = min(date.replace(tzinfo=None) for date in dates)
            yield (
                f"{column.place(dates[0])}: is a date, so say when the machine starts, as in"
                f" --start '{first:%Y-%m-%d} 00:00' (the first demand is due {first})"
            )
    elif column.rows and not reading.verbatim and _are_date_numbers(column, start):
        yield (
            f"{column.place(next(iter(column.rows)))}: looks like a date that was saved as a"
            " number; format the column as dates, or name its unit, as in 'due (minutes)'"
        )
    else:
        for value in column.rows:
            if cause := _fault(value, start, bool(dates)):
                yield f"{column.place(value)}: {cause}"
                if not isinstance(value, datetime) or value.tzinfo:
                    return


def _are_date_numbers(column: Times, start: datetime) -> bool:
    """Whether all are like 46461.25 or 20270315, for a day within ten years of the start."""
    serial = (start.replace(tzinfo=None) - _DAY_ZERO).days
    spans = ((serial - 366, serial + 3660), ((start.year - 1) * 10**4, (start.year + 10) * 10**4))
    return any(
        all(isinstance(value, int | Fraction) and low <= value < high for value in column.rows)
        for low, high in spans
    )


def _fault(value: Time, start: datetime, among_dates: bool) -> str | None:
    """What keeps a due time from being counted from the start."""
    if isinstance(value, datetime):
        if value.tzinfo and not start.tzinfo:
            return "has a time zone, so give --start one too, as in '2027-03-15 06:00+01:00'"
        early = _seconds(value, 1, start) < 0
        return f"{value} lies before the start, {start}; correct it or --start" if early else None
    if among_dates:
        return "is not a date, though others in this table are"
    if isinstance(value, Length) and value.on_clock and start.time() != time():
        return "may be a time of day or the time since the start; write its date before it"
    return None


def _unit(columns: list[Times], reading: Reading) -> int | None:
    """None if all times are bare numbers that need no unit."""
    if reading.time_unit is not None:
        return reading.time_unit
    named = [c.heading_unit for c in columns if c.field == "duration" and c.heading_unit]
    if named:
        return named[0]
    bare = next(((c, v) for c in columns for v in c.rows if _is_bare(v) and v), None)
    others = [(c, v) for c in columns for v in c.rows if not _is_bare(v)]
    if not others and reading.start is None:
        return None
    units = {
        c.heading_unit if isinstance(v, Length) and not v.on_clock else None for c, v in others
    }
    if len(units) == 1 and None not in units and all(c.field == "time" for c, _ in others):
        return units.pop()  # periods are headed Day, and durations have no unit of their own
    if bare is not None:
        raise InputError(
            f"{bare[0].place(bare[1])}: has no unit, so say what it counts, as in"
            " --time-unit hours (or minutes, days, weeks, '8 hours')"
        )
    return SECONDS["hour"]


def _seconds(value: Time, unit: int, start: Any) -> Exact:
    if isinstance(value, datetime):
        elapsed = value - (start if value.tzinfo else start.replace(tzinfo=None))
        return Fraction(elapsed // timedelta(microseconds=1), 10**6)
    if not isinstance(value, Length):
        return value * unit
    whole = round(value.seconds)  # 0.333333333333 hours are 20 minutes
    return whole if -whole < (value.seconds - whole) * 10**11 < whole else value.seconds


def _count(seconds: Exact, unit: int) -> Exact:
    count = Fraction(seconds, unit)
    return count.numerator if count.denominator == 1 else count


def _exact_unit(unit: int, lengths: set[Exact]) -> int:
    """Rounded to 0.666666666667 hours, three jobs of 40 minutes would miss a demand at hour 2."""
    for size in (unit, *(size for size in SECONDS.values() if size < unit)):
        counts = (_count(length, size) for length in lengths)
        if all(type(count) is int or _is_decimal(count) for count in counts):
            return size
    return 1


def _is_decimal(count: Exact) -> bool:
    try:
        return exact(count) == count
    except ValueError:
        return False


def _say(reading: Reading, columns: list[Times], unit: int, counted_in: int) -> None:
    origin = "" if reading.start is None else f" from {reading.start.isoformat(' ')}"
    reading.note(f"Times count units of {unit_text(counted_in)}{origin}")
    values = [value for column in columns for value in column.rows]
    if counted_in != unit:
        reading.note(
            f"  some times are no exact decimal of {unit_text(unit)}, so all times, and the total"
            " stock, are given in the smaller unit"
        )
    if any(map(_is_bare, values)) and not all(map(_is_bare, values)):
        reading.note(f"  a time without a unit of its own was read in units of {unit_text(unit)}")
    for column in columns:
        if column.heading_unit not in (None, counted_in) and column.rows:
            named = unit_text(column.heading_unit or 1)
            reading.note(f"  {column.field} was converted from units of {named}, as it is headed")
    if any(isinstance(value, Length) and value.on_clock for value in values):
        reading.note("  1:30 is an hour and a half")
    dates = [value for value in values if isinstance(value, datetime)]
    if dates and all(date.time() == time() for date in dates):
        reading.note("  a date without a time of day is due at 00:00, when that day begins")
