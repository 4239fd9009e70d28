"""The units of time that a user stated, where an instance has to count in a smaller one."""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from invmip._core.data.calendar import SECOND, Calendar
from invmip._core.decimals import Exact, Number, plain
from invmip._core.text import number


class OwnUnits(NamedTuple):
    """Each is a number of seconds. Only what people read is given in them."""

    counted: int
    """The unit of the instance's times, in which they are all exact."""
    time: int
    """The unit that the user chose for times."""
    weight: int
    """The time for which a weight is stated. A total over it is in the user's money."""


class Clock:
    """An instance's times as people read them: as dates, and in the unit that they chose."""

    def __init__(self, calendar: Calendar | None, units: OwnUnits | None) -> None:
        self.scale = Fraction(1) if units is None else Fraction(units.counted, units.time)
        """The instance's unit of time, measured in the user's."""
        self.calendar = calendar
        """With the user's unit."""
        if calendar is not None and units is not None:
            self.calendar = replace(calendar, unit=units.time * SECOND)

    def exact(self, time: Exact | float) -> Fraction:
        return Fraction(str(time)) * self.scale

    def time(self, time: Exact | float) -> Number:
        if self.scale != 1:
            return rounded(self.exact(time))
        return time if isinstance(time, float) else plain(time)

    def date(self, time: Exact | float) -> str:
        """The date, or else the time in words."""
        if self.calendar is None:
            return f"time {number(self.time(time))}"
        return self.calendar.text(self.exact(time))

    def moment(self, time: Exact | float) -> str:
        """The same, with the time after a date unless that would have to be rounded."""
        if self.calendar is None or self.scale != 1:
            return self.date(time)
        return f"{self.date(time)} (time {number(self.time(time))})"


def rounded(value: Exact) -> Number:
    """A value that need not be a short decimal: two decimals, or three digits below 1."""
    full = plain(value)
    if isinstance(full, int):
        return full
    return round(full, 2) if abs(full) >= 1 else float(f"{full:.3g}")
