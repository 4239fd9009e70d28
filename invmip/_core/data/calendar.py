"""Ties an instance's times to dates: time 0 is ``start``, and time 1 is one ``unit`` later."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from fractions import Fraction
from zoneinfo import ZoneInfo, available_timezones

from invmip._core.errors import InputError, shown, suggestion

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
    """Every date has the start's offset from UTC, if any, unless the start is in a named zone.

    Dates then follow that zone's clock, while times count real time.
    """

    start: datetime
    unit: timedelta

    @property
    def zone(self) -> ZoneInfo | None:
        return self.start.tzinfo if isinstance(self.start.tzinfo, ZoneInfo) else None

    def date(self, time: float | Fraction) -> datetime:
        try:
            since = timedelta(microseconds=round(self.seconds(time) * 10**6))
            if self.zone is None:
                return self.start + since
            return (self.start.astimezone(UTC) + since).astimezone(self.zone)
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
        keys = {"start": self.start.isoformat(), "time_unit": unit_text(self.unit // SECOND)}
        if self.zone is not None:
            keys["time_zone"] = self.zone.key
        return keys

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


def as_zone(value: object) -> ZoneInfo:
    """Raises ValueError."""
    if isinstance(value, ZoneInfo) and value.key:
        return value
    try:
        return ZoneInfo(value if isinstance(value, str) else "")
    except (KeyError, ValueError, OSError):
        hint = (
            suggestion(value, sorted(available_timezones())) or "; try one such as 'Europe/Berlin'"
        )
        raise ValueError(f"unknown time zone {shown(value)}{hint}") from None


def in_zone(moment: datetime, zone: ZoneInfo) -> datetime:
    """A date without an offset is on the zone's clock; if that shows it twice, the first."""
    aware = moment if moment.tzinfo else moment.replace(tzinfo=zone)
    return aware.astimezone(UTC).astimezone(zone)


def elapsed(start: datetime, moment: datetime) -> timedelta:
    """Real time. A date without an offset from UTC is on the clock of the start."""
    if isinstance(start.tzinfo, ZoneInfo):
        return in_zone(moment, start.tzinfo).astimezone(UTC) - start.astimezone(UTC)
    if start.tzinfo and moment.tzinfo:
        return moment - start
    return moment.replace(tzinfo=None) - start.replace(tzinfo=None)


def calendar_of(
    start: object, unit: object, problems: list[str], zone: object = None
) -> Calendar | None:
    """The calendar for an instance file's ``start`` and ``time_unit``; None if it has none."""
    if start is None or unit is None:
        if start is not None or unit is not None:
            absent = "start" if start is None else "time_unit"
            problems.append(f"{absent}: is missing; start and time_unit go together")
        elif zone is not None:
            problems.append("time_zone: needs start and time_unit, which tie times to dates")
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
    if moment is not None and zone is not None:
        try:
            moment = in_zone(moment, as_zone(zone))
        except (ValueError, OverflowError) as cause:
            problems.append(f"time_zone: {cause}")
    return Calendar(moment, seconds * SECOND) if moment and seconds else None
