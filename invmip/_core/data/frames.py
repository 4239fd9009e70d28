"""Turns the dates and lengths of time in DataFrames into what ``times.py`` counts."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, time, timedelta

import numpy as np

from invmip._core.data.calendar import SECOND, Calendar, calendar_of, unit_text
from invmip._core.data.fields import LENGTHS, MOMENTS, REGISTRY, Kind, keys_of
from invmip._core.data.schema import REFUSED, Table, time_of_day_text
from invmip._core.data.times import Length, count_times, is_exact, seconds_in, seconds_since
from invmip._core.decimals import DIGITS


def count_frame_times(
    tables: Mapping[str, Table], start: object, time_unit: object, zone: object, problems: list[str]
) -> Calendar | None:
    """Replaces each date and length in the tables by a number, and gives the calendar for them."""
    _spell_times_of_day(tables)
    timed = {}
    for kind, field in (*MOMENTS, *LENGTHS):
        if values := _timed(tables[kind], field):
            timed[kind, field] = values
    if not timed:
        return calendar_of(start, time_unit, problems, zone)
    for (kind, field), values in timed.items():
        for row in values:
            tables[kind].columns[field][row] = REFUSED  # until it is counted
    if time_unit is None:
        kind, field = next(iter(timed))
        problems.append(
            f"time_unit: is missing; say what the {field} of {kind} is to be counted in, as in"
            " time_unit='hours'"
        )
        return None
    # Lengths need no start, so any date will do to check the unit.
    calendar = calendar_of(datetime.min if start is None else start, time_unit, problems, zone)
    if calendar is None:
        return None
    origin = None if start is None else calendar.start
    for (kind, field), values in timed.items():
        _put_lengths(tables[kind], field, (kind, field) in MOMENTS, values, origin, problems)
    units = count_times(tables, origin, calendar.unit // SECOND)
    if units.counted != units.time and not problems:
        warnings.warn(
            f"some times are no exact decimal of {unit_text(units.time)}, so all times, and the"
            f" total stock, count units of {unit_text(units.counted)}",
            stacklevel=3,
        )
    return None if origin is None else Calendar(origin, units.counted * SECOND)


def _timed(table: Table, field: str) -> dict[int, datetime | timedelta]:
    """By row, the column's dates and lengths, to the microsecond."""
    import pandas as pd

    found = {}
    for row, cell in enumerate(table.columns[field]):
        if cell is None or type(cell) in (int, float):
            continue
        with suppress(ValueError, OverflowError, NotImplementedError):  # refused as no number
            if isinstance(cell, pd.Period):
                cell = cell.start_time
            elif isinstance(cell, np.datetime64):
                cell = pd.Timestamp(cell)
            elif isinstance(cell, np.timedelta64):
                cell = pd.Timedelta(cell)
            if isinstance(cell, pd.Timestamp):
                rounded = cell + pd.Timedelta(500, "ns") if cell.nanosecond else cell
                found[row] = rounded.to_pydatetime(warn=False)
            elif isinstance(cell, pd.Timedelta):
                found[row] = (cell.round("us") if cell.nanoseconds else cell).to_pytimedelta()
            elif isinstance(cell, datetime | timedelta):
                found[row] = cell
            elif isinstance(cell, date):
                found[row] = datetime.combine(cell, time())
    return found


def _put_lengths(
    table: Table,
    field: str,
    is_moment: bool,
    values: Mapping[int, datetime | timedelta],
    start: datetime | None,
    problems: list[str],
) -> None:
    """Writes each value as a length, a date's from the start. A cause is told once a column."""
    first_rows: dict[str, int] = {}
    for row, value in values.items():
        try:
            table.columns[field][row] = _length(value, is_moment, start)
        except ValueError as cause:
            first_rows.setdefault(str(cause), row)
    problems += [f"{table.place(row, field)}: {cause}" for cause, row in first_rows.items()]


def _length(value: datetime | timedelta, is_moment: bool, start: datetime | None) -> Length:
    """Raises ValueError with the cause."""
    if isinstance(value, timedelta):
        if value.days < 0 and not is_moment:
            raise ValueError(f"must not be negative, as -{-value} is")
        seconds = seconds_in(value)
    elif not is_moment:
        raise ValueError("must be a length of time, not a date")
    elif start is None:
        raise ValueError(
            "is a date, so say when the machine starts, as in start='2027-03-15 06:00'"
        )
    elif value.tzinfo and not start.tzinfo:
        raise ValueError("has a time zone, so give start one too, as in '2027-03-15 06:00+01:00'")
    else:
        seconds = seconds_since(start, value)
    seconds = max(seconds, 0)  # what lies before the start binds from the start
    if not is_exact(seconds, 1):
        raise ValueError(
            f"needs more than {DIGITS} digits in seconds; round it, and start, to whole seconds"
        )
    return Length(seconds)


def _spell_times_of_day(tables: Mapping[str, Table]) -> None:
    """A database gives a time of day as the time since midnight."""
    weekly = [field.key for field in REGISTRY if field.may_be_weekly]
    for kind, field in (*keys_of(Kind.TIME_OF_DAY), *weekly):
        for row, value in _timed(tables[kind], field).items():
            if (kind, field) in weekly and tables[kind].columns["day"][row] is None:
                continue
            if isinstance(value, timedelta) and value.days >= 0 and not value.microseconds:
                tables[kind].columns[field][row] = time_of_day_text(value // SECOND)
