"""Counts the dates and lengths of time in DataFrames in one time unit."""

import warnings
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from typing import Any

import numpy as np

from invmip._core.data.calendar import (
    SECOND,
    SECONDS,
    Calendar,
    calendar_of,
    unit_seconds,
    unit_text,
)
from invmip._core.data.fields import COSTS, LENGTHS, MOMENTS
from invmip._core.data.schema import REFUSED, Table, time_of_day_text
from invmip._core.decimals import DIGITS, Exact, exact

_MICROSECOND = timedelta(microseconds=1)


def count_times(
    tables: Mapping[str, Table], start: object, time_unit: object, problems: list[str]
) -> Calendar | None:
    """Replaces each date and length in the tables by a number, and gives the calendar for them."""
    _shift_times(tables["shifts"])
    timed = {key: rows for key in MOMENTS + LENGTHS if (rows := _timed(tables[key[0]], key[1]))}
    if not timed:
        return calendar_of(start, time_unit, problems)
    faults: list[str] = []
    # Lengths need no start, so any date will do to check the unit.
    calendar = calendar_of(datetime.min if start is None else start, time_unit, faults)
    problems += faults if time_unit is not None else ["time_unit: is missing; " + _why(timed)]
    seconds: dict[tuple[str, str], dict[int, Exact]] = {}
    origin = None if start is None or calendar is None else calendar.start
    for (kind, field), values in timed.items():
        table = tables[kind]
        for row in values:
            table.columns[field][row] = REFUSED
        if calendar is not None:
            seconds[kind, field] = _seconds(table, kind, field, values, origin, problems)
    if calendar is None:
        return None
    unit = unit_seconds(time_unit)
    counted_in = _recount(tables, seconds, unit, problems)
    if counted_in != unit and not problems:
        warnings.warn(
            f"some times are no exact decimal of {unit_text(unit)}, so all times, and the total"
            f" stock, count units of {unit_text(counted_in)}",
            stacklevel=3,
        )
    return None if origin is None else Calendar(origin, counted_in * SECOND)


def exact_unit(unit: int, lengths: Collection[Exact], must_divide: bool) -> int:
    """The given unit, or the largest smaller one in which all the seconds are exact decimals.

    Rounded to 0.666666666667 hours, three jobs of 40 minutes would miss a demand at hour 2.
    """
    for size in (unit, *(size for size in SECONDS.values() if size < unit)):
        fits = (_count(length, size) is not None for length in lengths)
        if not (must_divide and unit % size) and all(fits):
            return size
    return 1


def _count(seconds: Exact, unit: int) -> Exact | None:
    if seconds % unit == 0:
        return seconds // unit
    try:
        return exact(Fraction(seconds, unit))
    except ValueError:
        return None


def _why(timed: Collection[tuple[str, str]]) -> str:
    kind, field = next(iter(timed))
    return f"say what the {field} of {kind} is to be counted in, as in time_unit='hours'"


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


def _seconds(
    table: Table,
    kind: str,
    field: str,
    values: Mapping[int, datetime | timedelta],
    start: datetime | None,
    problems: list[str],
) -> dict[int, Exact]:
    """By row, the seconds since the start, or of the length. One report serves a column."""
    is_moment, found, causes = (kind, field) in MOMENTS, dict[int, Exact](), dict[str, int]()
    for row, value in values.items():
        if isinstance(value, datetime):
            if not is_moment:
                cause = "must be a length of time, not a date"
            elif start is None:
                cause = "is a date, so say when the machine starts, as in start='2027-03-15 06:00'"
            elif value.tzinfo and not start.tzinfo:
                cause = "has a time zone, so give start one too, as in '2027-03-15 06:00+01:00'"
            else:
                cause, value = "", value - (start if value.tzinfo else start.replace(tzinfo=None))
            if isinstance(value, datetime):
                causes.setdefault(cause, row)
                continue
        if value.days < 0 and not is_moment:
            problems.append(f"{table.place(row, field)}: must not be negative, as -{-value} is")
        elif value.days < 0:
            found[row] = 0  # what lies before the start binds from the start
        else:
            micro = value // _MICROSECOND
            found[row] = Fraction(micro, 10**6) if value.microseconds else micro // 10**6
    problems += [f"{table.place(row, field)}: {cause}" for cause, row in causes.items()]
    return found


def _recount(
    tables: Mapping[str, Table],
    seconds: Mapping[tuple[str, str], Mapping[int, Exact]],
    unit: int,
    problems: list[str],
) -> int:
    """Writes the seconds, and the bare numbers beside them, in a unit that keeps them exact."""
    costs = tables["changeovers"].columns["cost"]
    lengths = {length for column in seconds.values() for length in column.values()}
    counted_in = exact_unit(unit, lengths, must_divide=any(_times(cost, 1) for cost in costs))
    if counted_in != unit:
        # A smaller unit multiplies the area under the stock, so the costs must grow with it.
        for kind, field in (*MOMENTS, *LENGTHS, *COSTS):
            cells = tables[kind].columns[field]
            cells[:] = [_times(cell, Fraction(unit, counted_in)) or cell for cell in cells]
    counts = {length: _count(length, counted_in) for length in lengths}
    for (kind, field), column in seconds.items():
        cells = tables[kind].columns[field]
        for row, length in column.items():
            cells[row] = REFUSED if counts[length] is None else counts[length]
        if inexact := [row for row in column if cells[row] is REFUSED]:
            problems.append(
                f"{tables[kind].place(inexact[0], field)}: needs more than {DIGITS} digits in"
                " seconds; round it, and start, to whole seconds"
            )
    return counted_in


def _times(cell: Any, factor: Exact) -> Exact | None:
    """The product for a positive number. Anything else is left for the check of the tables."""
    try:
        product = exact(cell) * factor
        if product % 1:  # cut to 12 digits only now, so that 60 times the float 2/3 is 40
            product = exact(float(Fraction(str(cell)) * factor))
        return (product if product % 1 else int(product)) if product > 0 else None
    except ValueError:
        return None


def _shift_times(shifts: Table) -> None:
    """A database gives a time of day as the time since midnight."""
    for field in ("start", "end"):
        for row, value in _timed(shifts, field).items():
            if isinstance(value, timedelta) and value.days >= 0 and not value.microseconds:
                shifts.columns[field][row] = time_of_day_text(value // SECOND)
