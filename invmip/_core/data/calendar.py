"""Ties an instance's times to dates: time 0 is ``start``, and time 1 is one ``unit`` later."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from fractions import Fraction

from invmip._core.errors import InputError, shown

SECOND = timedelta(seconds=1)
SECONDS = {"week": 604_800, "day": 86_400, "hour": 3_600, "minute": 60, "second": 1}
_SPELLINGS = {
    "week": "w wk wks weeks woche wochen semaine semaines semana semanas",
    "day": "d days tag tage jour jours dia dias día días",
    "hour": "h hr hrs hours std stunde stunden heure heures hora horas",
    "minute": "min mins mn minutes minuten minuto minutos",
    "second": "s sec secs seconds sek sekunde sekunden seconde secondes segundo segundos",
}
UNIT_WORDS = {
    word: SECONDS[unit] for unit, words in _SPELLINGS.items() for word in (unit, *words.split())
}


@dataclass(frozen=True)
class Calendar:
    """Plain clock time. Every date has the start's offset from UTC, if any: no summer time."""

    start: datetime
    unit: timedelta

    def date(self, time: float | Fraction) -> datetime:
        try:
            return self.start + timedelta(microseconds=round(self.seconds(time) * 10**6))
        except OverflowError:
            raise InputError(
                "time_unit: with this start and unit the plan would end after the year 9999"
            ) from None

    def has_date(self, time: float | Fraction) -> bool:
        """Whether a time lies before the year 10000, where dates end."""
        return self.seconds(time) <= (datetime.max - self.start.replace(tzinfo=None)) // SECOND

    def text(self, time: float | Fraction) -> str:
        """The date without the parts that say nothing, as in ``2027-03-15 06:00``."""
        moment = self.date(time)
        if moment.second or moment.microsecond:
            return moment.isoformat(" ", "milliseconds" if moment.microsecond else "seconds")
        if moment.hour or moment.minute or self.unit.seconds or moment.tzinfo:
            return moment.isoformat(" ", "minutes")
        return moment.date().isoformat()

    def span(self, length: float | Fraction) -> str:
        """A length of time in words, as in ``3 hours``."""
        seconds = self.seconds(length)
        fitting = (name for name, size in SECONDS.items() if size <= self.unit // SECOND)
        name = next(fitting, "second")
        # A count such as 0.3333 hours reads better in the next smaller unit.
        for smaller in list(SECONDS)[list(SECONDS).index(name) :]:
            if (seconds * 100 / SECONDS[smaller]).denominator == 1:
                return _counted(seconds / SECONDS[smaller], smaller)
        return _counted(seconds / SECONDS[name], name)

    def to_dict(self) -> dict[str, str]:
        return {"start": self.start.isoformat(), "time_unit": unit_text(self.unit // SECOND)}

    def seconds(self, time: float | Fraction) -> Fraction:
        return Fraction(str(time)) * (self.unit // SECOND)


def _counted(count: Fraction, name: str) -> str:
    return f"{float(count):.12g} {name}{'' if count == 1 else 's'}"


def unit_text(seconds: int) -> str:
    name = next(name for name, size in SECONDS.items() if seconds % size == 0)
    return _counted(Fraction(seconds, SECONDS[name]), name)


def unit_seconds(value: object) -> int:
    """The seconds in a time unit such as ``hours`` or ``15 min``. Raises ValueError."""
    seconds = Fraction(0)
    if isinstance(value, timedelta):
        seconds = Fraction(value.total_seconds())
    elif isinstance(value, str):
        match = re.fullmatch(r"([0-9]{1,8}(?:\.[0-9]{1,6})?)?\s?(\w+)", value.strip().lower())
        if match:
            seconds = Fraction(match[1] or 1) * UNIT_WORDS.get(match[2], 0)
    if seconds.denominator != 1 or not 0 < seconds <= 366 * SECONDS["day"]:
        raise ValueError(
            "must be seconds, minutes, hours, days, weeks or a multiple such as '15 minutes',"
            f" from a second to a year, not {shown(value)}"
        )
    return int(seconds)


def as_datetime(value: object) -> datetime:
    """The datetime for a date or its ISO 8601 text. Raises ValueError."""
    if isinstance(value, date):
        value = value.isoformat()
    try:
        return datetime.fromisoformat(value.strip() if isinstance(value, str) else "")
    except ValueError:
        raise ValueError(f"must be a date such as '2027-03-15 06:00', not {shown(value)}") from None


def calendar_of(start: object, unit: object, problems: list[str]) -> Calendar | None:
    """The calendar for an instance file's ``start`` and ``time_unit``; None if it has none."""
    if start is None or unit is None:
        if start is not None or unit is not None:
            absent = "start" if start is None else "time_unit"
            problems.append(f"{absent}: is missing; start and time_unit go together")
        return None
    moment = seconds = None
    try:
        moment = as_datetime(start)
    except ValueError as cause:
        problems.append(f"start: {cause}")
    try:
        seconds = unit_seconds(unit)
    except ValueError as cause:
        problems.append(f"time_unit: {cause}")
    return Calendar(moment, seconds * SECOND) if moment and seconds else None
