"""The machines and starts in a schedule file, and whether the starts have outlived an edit."""

import math
from collections.abc import Callable
from datetime import datetime, time
from fractions import Fraction
from itertools import chain
from typing import Any

from invmip._core.check.machine_log import machine_log
from invmip._core.data.calendar import SECOND, Calendar
from invmip._core.data.times import seconds_since
from invmip._core.decimals import plain
from invmip._core.errors import raise_problems
from invmip._core.forms.plant_problem import plant_problem
from invmip._core.forms.schedule import Schedule
from invmip._core.instance import Instance
from invmip._core.lists.rows import given_schedule
from invmip._core.lists.timing import placed
from invmip._core.plant.plant import NONE
from invmip._io.tables.cells.sheet import Cell, Sheet, Unusable, cell_at
from invmip._io.tables.headings import heading
from invmip._io.tables.state import Reading
from invmip._io.tables.values.dates import DateReader
from invmip._io.tables.values.names import name_of
from invmip._io.tables.values.numbers import NumberReader, readings
from invmip._io.tables.values.records import number_reader
from invmip._io.tables.values.times import Length, time_of

Row = dict[str, Any]

# For each field, the headings that name it, the clearest first.
_HEADINGS = {
    "machine": ("machine",),
    "start": ("start", "start_date", "start time"),
    "completion": ("completion",),
}


def table_details(
    sheet: Sheet, top: int, rows: list[int], calendar: Calendar | None, reading: Reading
) -> list[Row]:
    """Machine, start and completion for each of the rows, as far as row ``top`` heads them."""
    keys = [heading(cell).key for cell in sheet.rows[top]]
    columns = {}
    for field, words in _HEADINGS.items():
        if key := next((heading(word).key for word in words if heading(word).key in keys), None):
            columns[field] = keys.index(key)
    cells = {field: [cell_at(sheet.rows[n], c) for n in rows] for field, c in columns.items()}
    times = [column for field, column in cells.items() if field != "machine"]
    numbers = number_reader(sheet, times, reading)
    dates = DateReader(chain(*times), reading.date_order)
    details, problems = [Row() for _ in rows], []
    for field, column in columns.items():
        unit = heading(sheet.rows[top][column]).unit.seconds
        for number, cell, row in zip(rows, cells[field], details, strict=True):
            try:
                if isinstance(cell, Unusable):
                    raise ValueError(cell.cause)
                if cell is not None and field == "machine":
                    row[field] = name_of(cell, verbatim=True)
                elif cell is not None:
                    row[field] = _moment(cell, unit, numbers, dates, calendar)
            except ValueError as cause:
                if field != "completion":  # which only tells whether a start was edited
                    problems.append(f"{sheet.at(number, column)} ({field}): {cause}")
    raise_problems(problems)
    return details


def _moment(
    cell: Cell,
    unit: int | None,
    numbers: NumberReader,
    dates: DateReader,
    calendar: Calendar | None,
) -> Any:
    """A cell's time in the instance's unit. Raises ValueError with the cause."""
    value = time_of(cell, unit, numbers, dates)
    if not isinstance(value, Length | datetime):
        # On a very fine grid the digits past the twelfth count too.
        written = map(float, readings(str(cell)).values())
        full = [number for number in written if math.isclose(number, value, rel_tol=1e-10)]
        return full[0] if full and Fraction(str(full[0])) != value else plain(value)
    if calendar is None:
        raise ValueError("must be a bare number, since the instance has no start and time unit")
    if isinstance(value, Length) and value.on_clock and calendar.start.time() != time():
        raise ValueError("may be a time of day or the time since the start; write its date too")
    if isinstance(value, datetime) and value.tzinfo and not calendar.start.tzinfo:
        raise ValueError("has a time zone, so give --start one too")
    seconds = value.seconds if isinstance(value, Length) else seconds_since(calendar.start, value)
    return plain(Fraction(seconds, calendar.unit // SECOND))


def is_in_start_order(rows: list[Row]) -> bool:
    """Whether each machine's rows are. Rows of different machines may mix in any way."""
    last: dict[str, float] = {}
    for row in rows:
        machine, start = str(row.get("machine")), row.get("start")
        if isinstance(start, int | float):
            if start < last.get(machine, start):
                return False
            last[machine] = start
    return True


def without_stale_starts(
    rows: list[Row], instance: Instance, place: str, is_saved: bool, say: Callable[[str], None]
) -> list[Row]:
    """The rows, without their starts if an edit has outdated these."""
    given = given_schedule(instance._data, rows, place, whole=False)
    if not is_in_start_order(rows):
        cause = "the rows are not in the order of their starts"
    elif is_saved and _is_rearranged(instance, given, rows):
        cause = "the saved starts do not fit the jobs that each machine has"
    else:
        return rows
    say(f"note: {place}: {cause}, so the starts are dropped and the jobs are timed in row order")
    return [{key: value for key, value in row.items() if key != "start"} for row in rows]


def _is_rearranged(instance: Instance, given: Schedule, rows: list[Row]) -> bool:
    """Whether a saved schedule breaks a rule only since jobs changed machines or were removed.

    A start that was edited by hand is meant, and is kept to be checked. It shows in a completion
    that follows from it on no machine.
    """
    data = instance._data
    is_whole = len(rows) == len(data.jobs)
    if (data.plant.machine_count == 1 and is_whole) or any(r[0] == NONE for r in given.rows()):
        return False
    log = machine_log(data, placed(plant_problem(data), given).by_start())
    if not log.conflicts:
        return False
    for (start, _, job), row in zip(given.rows(), rows, strict=True):
        pairs = zip(log.hours, data.plant.duration[job].tolist(), strict=True)
        ends = [hours.end(hours.machine_time(start) + length) for hours, length in pairs if length]
        saved = row.get("completion")
        if isinstance(saved, int | float) and not any(
            math.isclose(saved, end * data.time_unit, rel_tol=1e-10) for end in ends
        ):
            return False
    return True
