"""Options that give a time. A bare number counts in the unit that the user chose for the input."""

from datetime import datetime
from fractions import Fraction

from invmip._core.data.calendar import SECOND
from invmip._core.data.times import Length, Time
from invmip._core.errors import InputError, shown
from invmip._core.instance import Instance
from invmip._io.tables.state import Reading
from invmip._io.tables.values.dates import DateReader
from invmip._io.tables.values.numbers import NumberReader
from invmip._io.tables.values.times import time_of


def length_option(option: str, text: str, instance: Instance, reading: Reading) -> Fraction:
    """In the instance's unit."""
    value = _time(option, text, reading)
    if isinstance(value, datetime):
        raise InputError(f"{option}: must be a length such as 24h, not the date {shown(text)}")
    return _counted(option, value, instance)


def moment_option(
    option: str, text: str, instance: Instance, reading: Reading
) -> Fraction | datetime:
    """A date, or the time since the start in the instance's unit."""
    value = _time(option, text, reading)
    if isinstance(value, Length) and value.on_clock:
        raise InputError(f"{option}: {shown(text)} may be on any day; write its date too")
    return value if isinstance(value, datetime) else _counted(option, value, instance)


def _time(option: str, text: str, reading: Reading) -> Time:
    numbers = NumberReader([text], reading.decimal, None)
    try:
        return time_of(text, None, numbers, DateReader([text], reading.date_order))
    except ValueError as cause:
        raise InputError(f"{option}: {cause}") from None


def _counted(option: str, value: int | Fraction | Length, instance: Instance) -> Fraction:
    if not isinstance(value, Length):
        return value / instance._clock.scale
    if instance._calendar is None:
        raise InputError(f"{option}: must be a bare number, since the instance has no time unit")
    return Fraction(value.seconds) / (instance._calendar.unit // SECOND)
