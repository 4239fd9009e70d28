"""Counts an instance's dates, lengths and bare numbers in one unit of time.

DataFrames and planners' tables each turn their cells into ``Time`` values, and word their own
complaints. What the values come to is decided here.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from typing import Any

from invmip._core.data.calendar import SECOND, SECONDS, elapsed
from invmip._core.data.fields import COSTS, LENGTHS, MOMENTS
from invmip._core.data.own_units import OwnUnits
from invmip._core.data.schema import Table
from invmip._core.decimals import Exact, exact

TIME_FIELDS = (*LENGTHS, *MOMENTS)


@dataclass(frozen=True)
class Length:
    seconds: Exact
    on_clock: bool = False  # written as h:mm, so it could also be a time of day


Time = Exact | Length | datetime
"""A bare number counts the user's time unit."""
_TIMED = frozenset((Length, datetime))


def count_times(
    tables: Mapping[str, Table],
    start: datetime | None,
    unit: int,
    weight_period: int | None = None,
    fields: Collection[tuple[str, str]] = TIME_FIELDS,
    is_priced: bool = False,
) -> OwnUnits:
    """Replaces each length and date by a number, in ``unit`` or else a smaller one that is exact.

    Rounded to 0.666666666667 hours, three jobs of 40 minutes would miss a demand at hour 2. A
    smaller unit multiplies the area under the stock, so the costs grow with it. A weight is for
    ``weight_period`` seconds, or else for one ``unit``. That matters only beside costs, which
    settings may still add if ``is_priced``. Dates need a ``start``.
    """
    columns = list(_columns(tables, fields))
    timed = [_timed_in(cells) for cells in columns]
    seconds = {value: _seconds(value, start) for values in timed for value in values}
    costs = list(_columns(tables, COSTS))
    period = unit
    if is_priced or has_costs(tables):
        period = weight_period or unit
        sizes = [
            size for size in _sizes(math.gcd(unit, period)) if period % size == unit % size == 0
        ]
    else:
        sizes = _sizes(unit)
    lengths = set(seconds.values())
    counted = next((size for size in sizes if all(is_exact(n, size) for n in lengths)), 1)

    counts = {value: in_units(length, counted) for value, length in seconds.items()}
    for cells, values in zip(columns, timed, strict=True):
        _multiply(cells, Fraction(unit, counted))
        if values:
            cells[:] = [counts[cell] if type(cell) in _TIMED else cell for cell in cells]
    for cells in costs:
        _multiply(cells, Fraction(period, counted))
    return OwnUnits(counted, unit, period)


def has_costs(tables: Mapping[str, Table]) -> bool:
    return any(_positive(cost) for cells in _columns(tables, COSTS) for cost in cells)


def seconds_in(length: timedelta) -> Exact:
    if length.microseconds:
        return Fraction(length // timedelta(microseconds=1), 10**6)
    return length // SECOND


def seconds_since(start: datetime, date: datetime) -> Exact:
    return seconds_in(elapsed(start, date))


def in_units(seconds: Exact, unit: int) -> Exact:
    count, rest = divmod(seconds, unit)
    return Fraction(seconds, unit) if rest else count


def is_exact(seconds: Exact, unit: int) -> bool:
    """Whether they are a number of units that an instance can hold."""
    if seconds % unit == 0:
        return True
    try:
        exact(Fraction(seconds, unit))
    except ValueError:
        return False
    return True


def _columns(tables: Mapping[str, Table], keys: Collection[tuple[str, str]]) -> Iterator[list[Any]]:
    for kind, field in keys:
        if kind in tables and field in tables[kind].columns:
            yield tables[kind].columns[field]


def _timed_in(cells: list[Any]) -> set[Length | datetime]:
    if _TIMED.isdisjoint(map(type, cells)):
        return set()
    return {cell for cell in cells if type(cell) in _TIMED}


def _sizes(unit: int) -> list[int]:
    """The unit, and the usual ones below it."""
    return [unit, *(size for size in SECONDS.values() if size < unit)]


def _seconds(value: Length | datetime, start: datetime | None) -> Exact:
    if isinstance(value, Length):
        return value.seconds
    assert start is not None
    return max(seconds_since(start, value), 0)  # what lies before the start binds from the start


def _multiply(cells: list[Any], factor: Fraction) -> None:
    """The positive numbers. Anything else is left as written, for the check of the tables."""
    if factor == 1:
        return
    products: dict[Exact, Exact] = {}
    for row, cell in enumerate(cells):
        number = _positive(cell)
        if number is None:
            continue
        if number not in products:
            products[number] = _rounded(number * factor)
        cells[row] = products[number]


def _rounded(number: Fraction) -> Exact:
    """Cut to 12 digits only after multiplying, so that 60 times the float 2/3 is 40."""
    if number.denominator == 1:
        return number.numerator
    try:
        return exact(float(number))
    except ValueError:
        return number  # which is refused with its place


def _positive(cell: Any) -> Exact | None:
    """A positive number, with all its digits."""
    if type(cell) in (int, Fraction):
        return cell if cell > 0 else None
    if cell is None or type(cell) in _TIMED:
        return None
    try:
        return Fraction(str(cell)) if exact(cell) > 0 else None
    except ValueError:
        return None
