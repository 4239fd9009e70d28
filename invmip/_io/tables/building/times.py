"""Checks the tables' times, finds their unit, has them counted, and says how."""

from collections.abc import Collection, Iterator, Mapping
from datetime import datetime, time, timedelta
from fractions import Fraction
from itertools import islice
from operator import itemgetter
from typing import Any

from invmip._core.data.calendar import SECOND, SECONDS, Calendar, unit_text
from invmip._core.data.fields import MOMENTS
from invmip._core.data.schema import REFUSED, Table
from invmip._core.data.times import TIME_FIELDS, Length, Time, count_times, has_costs, in_units
from invmip._core.decimals import Exact, plain
from invmip._core.errors import InputError
from invmip._io.tables.state import Reading, question
from invmip._io.tables.values.repeating import is_cut, note_cut, whole_seconds
from invmip._io.tables.values.times import AtOnce

_FIELDS = (*TIME_FIELDS, ("products", "duration"))  # lots are derived after the counting


class Times:
    """One column of times: its distinct values, each with its first row."""

    def __init__(self, kind: str, table: Table, field: str, heading_unit: int | None) -> None:
        self.is_due = kind == "demands"
        self.is_moment = (kind, field) in MOMENTS
        self.table = table
        self.field = field
        self.heading_unit = heading_unit
        cells = table.columns[field]
        first_rows = dict(zip(reversed(cells), reversed(range(len(cells))), strict=True))
        self.has_backlog = AtOnce.NOW in first_rows
        for absent in (None, REFUSED, AtOnce.NOW):
            first_rows.pop(absent, None)
        for text in [cell for cell in first_rows if isinstance(cell, str)]:
            del first_rows[text]  # a weekly row's time of day
        self.rows: dict[Time, int] = dict(sorted(first_rows.items(), key=itemgetter(1)))

    def place(self, value: Time) -> str:
        return self.table.place(self.rows[value], self.field)

    def places(self, values: Collection[Time]) -> Iterator[tuple[str, Any]]:
        """Every cell that holds one of the values."""
        if not values:
            return
        for row, value in enumerate(self.table.columns[self.field]):
            if value in values:
                yield self.table.place(row, self.field), value

    def replace(self, new: Mapping[Time, Any]) -> None:
        cells = self.table.columns[self.field]
        if not new and not self.has_backlog:
            return
        known: dict[Any, Any] = {AtOnce.NOW: 0, **new}
        cells[:] = map(known.get, cells, cells)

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
    if not column.is_moment:
        return dict.fromkeys(dates, "must be a length of time, not a date")
    others = (value for value in column.rows if dates and not isinstance(value, datetime))
    faults: dict[Time, str] = dict.fromkeys(
        others, "is not a date, though others in this table are"
    )
    overdue = _overdue(column, start) if column.is_due else []
    for date in (date for date in overdue if start and start.year - date.year > 2):
        faults[date] = f"{date} lies years before the start, {start}; does it stand for no date?"
    if overdue and len(overdue) == len(dates):
        last = max(overdue, key=lambda date: date.replace(tzinfo=None))
        faults[last] = f"{last} lies before the start, {start}, as all demands do; correct --start"
    return faults


def _overdue(column: Times, start: datetime | None) -> list[datetime]:
    if start is None:
        return []
    bare = start.replace(tzinfo=None)
    dates = (v for v in column.rows if isinstance(v, datetime) and (start.tzinfo or not v.tzinfo))
    return [date for date in dates if date < (start if date.tzinfo else bare)]


def open_question(column: Times, reading: Reading) -> list[str]:
    """What keeps moments from being counted from the start. One report serves the column."""
    start = reading.start
    if not column.is_moment or not column.rows or "start" in reading.unread:
        return []
    dates = [value for value in column.rows if isinstance(value, datetime)]
    if start is None:
        if not dates:
            return []
        first = min(date.replace(tzinfo=None) for date in dates)
        eve = first - timedelta(days=first.year > 1)
        what = "the first demand is due" if column.is_due else "the first date here is"
        return [
            f"{column.place(dates[0])}: is a date, so say when the machine starts, as in"
            f" --start '{eve:%Y-%m-%d} 06:00' ({what} {first})"
        ]
    doubts = (f"{column.place(v)}: {doubt}" for v in column.rows if (doubt := _doubt(v, start)))
    return list(islice(doubts, 1))


def _doubt(value: Time, start: datetime) -> str | None:
    if isinstance(value, datetime) and value.tzinfo and not start.tzinfo:
        return "has a time zone, so give --start one too, as in '2027-03-15 06:00+01:00'"
    if isinstance(value, Length) and value.on_clock and start.time() != time():
        readings = {
            "a time of day": "--periods dates",
            "the time since the start": "--periods counted",
        }
        return question("may be a time of day or the time since the start", readings)
    return None


def settle_times(
    tables: Mapping[str, Table], units: Mapping[str, Mapping[str, int | None]], reading: Reading
) -> Calendar | None:
    """Replaces each time in the tables by a number. ``units`` are those that headings name."""
    columns = [
        Times(kind, table, field, units[kind].get(field))
        for kind, table in tables.items()
        for own_kind, field in _FIELDS
        if own_kind == kind and field in table.columns
    ]
    for column in columns:
        column.refuse(faults_in(column, reading.start), reading.problems)
        reading.problems += open_question(column, reading)
    unit = None
    try:
        unit = _unit(columns, reading)
    except InputError as error:
        if reading.unread.isdisjoint(("time_unit", "jobs", "products")):  # these may name it
            reading.problems += error.problems
    if reading.problems:
        for column in columns:
            column.replace({value: column.as_written(value) for value in column.rows})
        return None
    if unit is None:
        for column in columns:
            column.replace({})
        note_cut(
            _cut_cells(columns, ()),
            "give --time-unit, or write all times in whole minutes",
            reading,
        )
        return None

    meant: dict[Time, int] = {}
    if not reading.verbatim:
        fractions = (v for column in columns for v in column.rows if isinstance(v, Fraction))
        meant = {value: whole for value in fractions if (whole := whole_seconds(value, unit))}
    cut = _cut_cells(columns, meant)
    for column in columns:
        column.replace(_to_count(column, meant))
    prices = (reading.holding_rate, reading.changeover_hour_cost, reading.currency)
    is_priced = any(price is not None for price in prices)
    own = reading.own_units = count_times(
        tables, reading.start, unit, reading.weight_period, _FIELDS, is_priced
    )
    _say(reading, columns, unit, own.counted)
    if has_costs(tables) or (is_priced and reading.weight_period):
        reading.note(f"  against the changeover costs, a weight counts per {unit_text(own.weight)}")
        if (factor := own.weight // own.counted) > 1:
            reading.note(f"  to keep that balance, costs count {factor} times in a JSON result")
    _note_meant(columns, meant, reading)
    note_cut(cut, "write it as h:mm:ss", reading)
    return None if reading.start is None else Calendar(reading.start, own.counted * SECOND)


def _to_count(column: Times, meant: Mapping[Time, int]) -> dict[Time, Any]:
    """The values that are not counted as they stand."""
    changed: dict[Time, Any] = {}
    for value in column.rows:
        if isinstance(value, Fraction) and value in meant:
            changed[value] = Length(meant[value])
        elif isinstance(value, Length) and value.seconds < 0:
            changed[value] = column.as_written(value)  # to be refused as the cell shows it
        elif isinstance(value, Length):
            whole = round(value.seconds)  # 0.333333333333 hours are 20 minutes
            if -whole < (value.seconds - whole) * 10**11 < whole:
                changed[value] = Length(whole)
    return changed


def _is_bare(value: Time) -> bool:
    return not isinstance(value, Length | datetime)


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
    if len(units) == 1 and None not in units and all(c.is_due for c, _ in others):
        return units.pop()  # periods are headed Day, and durations have no unit of their own
    if bare is not None:
        raise InputError(
            f"{bare[0].place(bare[1])}: has no unit, so say what it counts, as in"
            " --time-unit hours (or minutes, days, weeks, '8 hours')"
        )
    return SECONDS["hour"]


def _note_meant(columns: list[Times], meant: Mapping[Time, int], reading: Reading) -> None:
    for column in columns:
        if value := next((v for v in column.rows if isinstance(v, Fraction) and v in meant), None):
            reading.note(
                f"  a repeating decimal was read as whole seconds: {plain(value)} is"
                f" {unit_text(meant[value])} ({column.place(value)})"
            )
            return


def _cut_cells(columns: list[Times], meant: Collection[Time]) -> list[tuple[str, Exact]]:
    cells: dict[str, Exact] = {}
    for column in columns:
        cut = {v for v in column.rows if isinstance(v, Fraction) and v not in meant and is_cut(v)}
        cells.update(column.places(cut))
    return list(cells.items())


def _say(reading: Reading, columns: list[Times], unit: int, counted_in: int) -> None:
    origin = "" if reading.start is None else f" from {reading.start.isoformat(' ')}"
    if reading.time_zone is not None:
        origin += f", and dates follow the clock of {reading.time_zone.key}"
    reading.note(f"Times count units of {unit_text(counted_in)}{origin}")
    values = [value for column in columns for value in column.rows]
    if counted_in != unit:
        reading.note(
            f"  some times are no exact decimal of {unit_text(unit)}, so JSON and a saved"
            " schedule have the smaller unit; reports keep yours"
        )
    if any(map(_is_bare, values)) and not all(map(_is_bare, values)):
        reading.note(f"  a time without a unit of its own was read in units of {unit_text(unit)}")
    for column in columns:
        if column.heading_unit not in (None, counted_in) and column.rows:
            named = unit_text(column.heading_unit or 1)
            reading.note(f"  {column.field} was converted from units of {named}, as it is headed")
    if any(isinstance(value, Length) and value.on_clock for value in values):
        reading.note("  1:30 is an hour and a half")
    for column in columns:
        dates = [value for value in column.rows if isinstance(value, datetime)]
        if column.is_due and (overdue := _overdue(column, reading.start)):
            reading.note(
                f"  demands before the start are due at once, such as {column.place(overdue[0])}"
            )
        if dates and all(date.time() == time() for date in dates):
            verb = "is due at" if column.is_due else f"in {column.field} means"
            reading.note(f"  a date without a time of day {verb} 00:00, when that day begins")
