"""What a table says of each job of a schedule, and whether its starts have outlived an edit."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from fractions import Fraction
from itertools import chain
from typing import Any

from invmip._core.check.conflicts import closed_hours, idling, overlap
from invmip._core.check.machine_log import machine_log
from invmip._core.data.calendar import SECOND, Calendar, unit_text
from invmip._core.decimals import plain
from invmip._core.errors import raise_problems, shown
from invmip._core.instance import Instance
from invmip._core.lists.given import Claim, Given
from invmip._core.lists.rows import REORDERED
from invmip._core.lists.stamps import fits
from invmip._core.run.outcome import Status
from invmip._core.text import some_of
from invmip._io.tables.cells.sheet import Cell, Sheet, Unusable, cell_at, column_letters
from invmip._io.tables.headings import heading
from invmip._io.tables.state import Reading
from invmip._io.tables.values.dates import DateReader
from invmip._io.tables.values.names import name_of
from invmip._io.tables.values.numbers import NumberReader, readings
from invmip._io.tables.values.records import number_reader
from invmip._io.tables.values.times import CLOCK, Length, on_day, time_of

Row = dict[str, Any]

# For each field, the headings that name it, the clearest first.
_HEADINGS = {
    "machine": ("machine",),
    "start": ("start", "start time"),
    "start_date": ("start_date",),
    "completion": ("completion",),
    "completion_date": ("completion_date",),
    "changeover_start": ("changeover_start",),
    "changeover_start_date": ("changeover_start_date",),
    "product": ("product",),
    "quantity": ("quantity", "qty"),
}
_NAMES = ("machine", "product")
_STARTS = ("start", "changeover_start")
_DECISIVE = ("machine", *_STARTS)  # a bad cell of any other field gets only a note
_MARKS = ("objective_name", "format", "note", "backlog", "buffer_shortfall")


@dataclass(frozen=True)
class ScheduleTable:
    sheet: Sheet
    top: int  # the row of the headings
    rows: list[int]  # those with a job
    job_column: int | None
    is_saved: bool

    def details(self, instance: Instance, reading: Reading) -> tuple[list[Row], list[str]]:
        """The fields of each row, and notes on all that was not read."""
        columns = self._columns()
        cells = {field: self._cells(column) for field, column in columns.items()}
        notes = self._unread_columns({self.job_column, *columns.values()})
        for field in _STARTS:
            dated = f"{field}_date"
            if dated in cells and field not in cells:
                columns[field] = columns.pop(dated)
                cells[field] = cells.pop(dated)
            elif dated in cells:
                _join_times_of_day(cells[dated], cells[field])
        figures = [column for field, column in cells.items() if field not in _NAMES]
        reader = _CellReader(
            number_reader(self.sheet, figures, reading),
            DateReader(chain(*figures), reading.date_order),
            instance._calendar,
        )
        details = [Row() for _ in self.rows]
        problems: list[str] = []
        unread: list[str] = []
        for field, column in columns.items():
            unit = heading(self.sheet.rows[self.top][column]).unit.seconds
            is_decisive = field in _DECISIVE and instance._data.plant.features
            faults = problems if is_decisive else unread
            for number, cell, row in zip(self.rows, cells[field], details, strict=True):
                try:
                    if cell is not None:
                        row[field] = reader.value(field, cell, unit)
                except ValueError as cause:
                    faults.append(f"{self.sheet.at(number, column)} ({field}): {cause}")
            if field == "start" and unit is None and not self.is_saved:
                notes += _doubt_about_unit(instance, details)
        raise_problems(problems)
        if unread:
            notes.append(f"not read: {some_of(unread, '; ')}")
        return details, notes

    def _columns(self) -> dict[str, int]:
        """By field, the column that has it."""
        keys = [heading(cell).key for cell in self.sheet.rows[self.top]]
        columns = {}
        for field, words in _HEADINGS.items():
            found = [keys.index(key) for word in words if (key := heading(word).key) in keys]
            found = [column for column in found if column != self.job_column]
            if found:
                columns[field] = found[0]
        return columns

    def _cells(self, column: int) -> list[Cell]:
        return [cell_at(self.sheet.rows[number], column) for number in self.rows]

    def _unread_columns(self, read: set[int | None]) -> list[str]:
        """A note on the other columns that hold anything but the marks of a saved result."""
        named = []
        for column in range(max((len(self.sheet.rows[n]) for n in self.rows), default=0)):
            title = cell_at(self.sheet.rows[self.top], column)
            if column in read or (self.is_saved and title in _MARKS):
                continue
            values = [cell for cell in self._cells(column) if cell is not None]
            if self.is_saved and title == "status":
                values = [cell for cell in values if cell not in tuple(Status)]
            if values:
                name = column_letters(column) if title is None else shown(title)
                named.append(f"{name} with {shown(values[0])}")
        return [f"these columns do not count: {some_of(named)}"] if named else []


def _join_times_of_day(days: list[Cell], starts: list[Cell]) -> None:
    """A day in one column and a time of day in the other are one start."""
    for row, (day, start) in enumerate(zip(days, starts, strict=True)):
        is_clock = isinstance(start, time | timedelta) or CLOCK.fullmatch(str(start).strip())
        if is_clock and day is not None:
            starts[row] = on_day(day, start)
            days[row] = None


def _doubt_about_unit(instance: Instance, details: list[Row]) -> list[str]:
    """A person may mean the unit that they chose, and a program means the instance's."""
    units = instance._own_units
    if units is None or units.counted == units.time:
        return []
    if not any(isinstance(row.get("start"), int | float) and row["start"] for row in details):
        return []
    return [
        f"a bare start counts units of {unit_text(units.counted)}, as the instance does, not of"
        f" {unit_text(units.time)}; a date, or a heading such as 'start (h)', says what is meant"
    ]


@dataclass(frozen=True)
class _CellReader:
    numbers: NumberReader
    dates: DateReader
    calendar: Calendar | None

    def value(self, field: str, cell: Cell, unit: int | None) -> object:
        """As a row of ``evaluate`` has it. Raises ValueError with the cause."""
        if isinstance(cell, Unusable):
            raise ValueError(cell.cause)
        if field in _NAMES:
            return name_of(cell, verbatim=True)
        if field == "quantity":
            return plain(self.numbers.number(cell))
        value = time_of(cell, unit, self.numbers, self.dates)
        if isinstance(value, datetime):
            return cell if isinstance(cell, datetime) else value  # with its parts of a second
        if field.endswith("_date"):
            raise ValueError(f"must be a date, not {shown(cell)}")
        if isinstance(value, Length):
            return self._counted(value)
        # On a very fine grid the digits past the twelfth count too.
        for written in map(float, readings(str(cell)).values()):
            if math.isclose(written, value, rel_tol=1e-10) and Fraction(str(written)) != value:
                return written
        return plain(value)

    def _counted(self, length: Length) -> object:
        if self.calendar is None:
            raise ValueError("must be a bare number, since the instance has no start and time unit")
        if length.on_clock and self.calendar.start.time() != time():
            raise ValueError("may be a time of day or the time since the start; write its date too")
        return plain(Fraction(length.seconds) / (self.calendar.unit // SECOND))


def as_mere_order(given: Given) -> Given:
    """In the paper's problem the order implies the times, so those of a file are only compared."""
    starts = [Claim(job, "start", start) for job, start in given.starts.items()]
    claims = given.without_times().claims if not given.is_in_start_order() else given.claims
    return replace(given, starts={}, changeovers={}, claims=(*starts, *claims))


def without_stale_starts(given: Given, instance: Instance, is_saved: bool) -> Given:
    """The same, without its starts if an edit has outdated these."""
    if not given.is_in_start_order():
        return given.without_times().noting(REORDERED)
    if is_saved and _is_rearranged(given, instance):
        return given.without_times().noting(
            "the saved starts do not fit the jobs that each machine has, so the starts are dropped"
            " and the jobs are timed in row order"
        )
    return given


def _is_rearranged(given: Given, instance: Instance) -> bool:
    """Whether a saved schedule breaks a rule only since jobs changed machines or were removed.

    A start that was edited by hand is meant, and is kept to be checked. It shows in a completion
    that follows from it on no machine. A new start of the plan, or of a job, outdates no date.
    A broken rule of the floor is no sign of such an edit, and is left to be named.
    """
    data = instance._data
    is_whole = len(given.order) == len(data.jobs)
    if given.is_recounted or len(given.starts) < len(given.order):
        return False
    if (data.plant.machine_count == 1 and is_whole) or not given.starts:
        return False
    if min(given.starts.values()) < 0:
        return False
    for job, field, value in given.claims:
        is_time = field == "completion" and isinstance(value, int | Fraction)
        if is_time and not fits(data, job, given.starts[job], value):  # type: ignore[arg-type]
            return False
    refined = instance._holding(given)
    log = machine_log(refined._data, refined._prefix(given))
    return any(any(check(refined._data, log)) for check in (closed_hours, overlap, idling))
