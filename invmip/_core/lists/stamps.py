"""The times in a user's schedule: numbers, dates, or both, as a saved result has them.

A date means the same whatever the instance's start and time unit are now. A number does not, but
people and programs edit it. So where the two differ, one has to find out which is out of date.
"""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from numbers import Real
from typing import NamedTuple

from invmip._core.data.calendar import SECOND, Calendar, as_datetime, elapsed
from invmip._core.decimals import DIGITS, LARGEST, Exact, exact, significant_digits
from invmip._core.errors import shown
from invmip._core.forms.scaled import Scaled

_MICROSECOND = timedelta(microseconds=1)
_DATE_NOISE = Fraction(1, 1000)  # seconds: a workbook keeps no more of a date
_LARGEST_DENOMINATOR = 100_000  # above the seconds in a day


class Stamp(NamedTuple):
    """A column such as ``start``, and ``start_date`` beside it. Both are in the instance's time."""

    value: Exact | None = None
    date: Exact | None = None
    is_bare: bool = False
    """Whether the value was given as a number."""
    agrees: bool = True
    """False only if both are given, and differ."""


class StampReader:
    """``saved`` is the calendar from which the numbers count, where that is known."""

    def __init__(self, data: Scaled, calendar: Calendar | None, saved: Calendar | None) -> None:
        self._grid: Exact = data.time_unit
        if data.time_unit.denominator == 1:  # integers are much faster
            self._grid = data.time_unit.numerator
        self._calendar = calendar
        self._saved = saved if calendar is not None and saved != calendar else None

    @property
    def converts(self) -> bool:
        """Whether the numbers are known to count from another start, or in another unit."""
        return self._saved is not None

    def stamp(self, field: str, value: object, dated: object) -> Stamp:
        """Either cell may be None. Raises ValueError with the field and the cause."""
        is_bare = value is not None and not isinstance(value, date)
        try:
            moment = self._value(value)
        except ValueError as cause:
            raise ValueError(f"{field} {cause}") from None
        if dated is None or (self._calendar is None and moment is not None):
            return Stamp(moment, None, is_bare)
        try:
            given_date = _datetime(dated)
            counted = self._counted(given_date, is_saved=is_bare)
        except ValueError as cause:
            if moment is None:
                raise ValueError(f"{field}_date {cause}") from None
            return Stamp(moment, None, is_bare, agrees=False)
        if moment is None or moment == counted:
            return Stamp(moment, counted, is_bare)
        assert self._calendar is not None
        seconds = abs(Fraction(moment - counted)) * (self._calendar.unit // SECOND)
        return Stamp(moment, counted, is_bare, agrees=seconds < _precision(given_date))

    def moment(self, field: str, value: object, dated: object) -> Exact | None:
        """The same where a date always counts, and a time may lie before 0."""
        try:
            if dated is not None and (self._calendar is not None or value is None):
                return self._counted(_datetime(dated), is_saved=value is not None)
            if self._saved is None and isinstance(value, Real) and value < 0:
                return -self._number(-value)
            return self._value(value)
        except ValueError as cause:
            raise ValueError(f"{field} {cause}") from None

    def _value(self, value: object) -> Exact | None:
        if value is None:
            return None
        if isinstance(value, date):
            return self._counted(_datetime(value), is_saved=False)
        if self._saved is None:
            return self._number(value)
        return self._counted(self._saved.date(self._number(value)), is_saved=True)

    def _number(self, value: object) -> Exact:
        """The point of the grid that a number stands for, or else the simplest exact number."""
        if type(value) is int and 0 <= value <= LARGEST:
            return value
        number = value if isinstance(value, Fraction) else exact(value)
        if number < 0:
            raise ValueError(f"must be a time from 0 on, not {shown(value)}")
        if isinstance(value, float) and abs(value - number) * 4 > self._grid:
            number = Fraction(value)  # on a very fine grid the digits past the twelfth count too
        if number % self._grid == 0:
            return number
        candidates = [self._nearest(number)]
        if significant_digits(number)[0] >= DIGITS - 1:  # such as 7 minutes, written in hours
            candidates.append(Fraction(number).limit_denominator(_LARGEST_DENOMINATOR))
        for candidate in candidates:
            if abs(candidate - number) * 10 ** (DIGITS - 1) <= number:
                return candidate
        return number

    def _counted(self, moment: datetime, is_saved: bool) -> Exact:
        """A date's time, which is negative before the start."""
        if self._calendar is None:
            raise ValueError("is a date, but the instance has no start and time unit")
        start = self._calendar.start
        if moment.tzinfo and not start.tzinfo and not is_saved:
            raise ValueError("has a time zone, so give the instance's start one too")
        since = elapsed(start, moment)
        whole, rest = divmod(since, self._calendar.unit)
        if not rest:
            return whole
        counted = Fraction(since // _MICROSECOND, self._calendar.unit // _MICROSECOND)
        nearest = self._nearest(counted)
        is_noise = abs(nearest - counted) * (self._calendar.unit // SECOND) <= _DATE_NOISE
        return nearest if is_noise else counted

    def _nearest(self, moment: Exact) -> Exact:
        return round(Fraction(moment, self._grid)) * self._grid


def _datetime(value: object) -> datetime:
    if type(value) is datetime:
        return value
    if isinstance(value, date) and not isinstance(value, datetime):
        return datetime.combine(value, time())
    return as_datetime(value)


def _precision(moment: datetime) -> int:
    """In seconds. A spreadsheet that saves a CSV file again cuts its dates to whole minutes."""
    return 1 if moment.second or moment.microsecond else 60


def is_recounted(stamps: Sequence[Stamp]) -> bool:
    """Whether the numbers count from another start, or in another unit, than the instance's.

    That outdates all of them but 0. An edit of every start outdates only half.
    """
    pairs = [s for s in stamps if s.is_bare and s.date is not None and (s.value or s.date)]
    return 2 * sum(stamp.agrees for stamp in pairs) < len(pairs)


def is_date_edited(data: Scaled, job: int, start: Stamp, completion: Stamp) -> bool:
    """Whether a row's numbers still fit the job, while its dates no longer do."""
    if start.value is None or start.date is None or completion.value is None:
        return False
    if not fits(data, job, start.value, completion.value):
        return False
    dated_completion = completion.value if completion.date is None else completion.date
    return not fits(data, job, start.date, dated_completion)


def fits(data: Scaled, job: int, start: Exact, completion: Exact) -> bool:
    """Whether one of the job's machines has just the open time that it needs between the two."""
    durations = data.plant.duration[job].tolist()
    for hours, duration in zip(data.plant.hours, durations, strict=True):
        begin = hours.machine_time(start / data.time_unit)  # type: ignore[arg-type]
        end = hours.machine_time(completion / data.time_unit)  # type: ignore[arg-type]
        if duration and end - begin == duration:
            return True
    return False
