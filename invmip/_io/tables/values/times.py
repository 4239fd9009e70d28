"""What a cell says about time: a bare number, a length with its own unit, or a date."""

import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from enum import Enum
from fractions import Fraction

from invmip._core.data.calendar import SECOND, SECONDS, UNIT_WORDS
from invmip._core.data.schema import time_of_day_text
from invmip._core.data.times import Length as Length
from invmip._core.data.times import Time
from invmip._core.decimals import Exact
from invmip._core.errors import shown
from invmip._io.tables.cells.sheet import Cell, Unsettled
from invmip._io.tables.headings import Unit, unit_of
from invmip._io.tables.values.dates import DateReader, looks_like_date
from invmip._io.tables.values.numbers import NumberReader, readings
from invmip._io.tables.vocabulary import WORDS, key_of


@dataclass(frozen=True)
class PerPiece:
    """The time that each piece of a batch takes."""

    time: Exact | Length


class AtOnce(Enum):
    """The time of a backlog, whatever the unit and the start."""

    NOW = 0


CLOCK = re.compile(r"([0-9]{1,6})[:h]([0-5][0-9])(?::([0-5][0-9]))?(?: ?h)?")
_TWO_PARTS = re.compile(r"([0-9]{1,6}):([0-5][0-9])")
_DAYS_AND_CLOCK = re.compile(r"([0-9]{1,4})(?: ?([^\W\d]{1,5}),? ?|[ .:])([0-9]{1,2}:.{2,5})")
_ISO_LENGTH = re.compile(r"P(?=.*[DHMSW]$)(\d+W)?(\d+D)?(?:T(\d+H)?(\d+M)?(\d+(?:\.\d+)?S)?)?")
_WITH_UNIT = re.compile(r"([0-9][0-9.,]{0,30})\s?([^\W\d]{1,10})\.?,?\s?")
_NUMBERED = re.compile(r"([^\W\d]{1,10})[ _.]?([0-9]{1,6})")
_EXCEL_ZERO = datetime(1899, 12, 31)


def looks_like_time(cell: Cell) -> bool:
    """A number, a length or a full date. ``labels.looks_like_period`` knows more."""
    if not isinstance(cell, str):
        return isinstance(cell, int | float | datetime | time | timedelta)
    text = cell.strip()
    return bool(
        readings(text)
        or CLOCK.fullmatch(text)
        or _parts(text)
        or _numbered(text)
        or looks_like_date(text)
    )


def _numbered(text: str) -> tuple[str, int | None] | None:
    """The number and unit in ``Week 3`` or ``P3``."""
    if match := _NUMBERED.fullmatch(text):
        word = match[1].lower()
        if key_of(word) in WORDS["period"]:
            return match[2], None
        if word in UNIT_WORDS and word != "s":  # S12 is a week in French and Spanish
            return match[2], UNIT_WORDS[word]
    return None


def _parts(text: str) -> list[tuple[str, int]]:
    """The numbers and units in ``30 min``, ``1h 30m``, ``1 day, 2:30:00`` or ``PT3H``."""
    if iso := _ISO_LENGTH.fullmatch(text):
        pairs = zip(iso.groups(), SECONDS.values(), strict=True)
        return [(part[:-1], unit) for part, unit in pairs if part]
    days = _DAYS_AND_CLOCK.fullmatch(text)
    if days and (clock := CLOCK.fullmatch(days[3])) and (days[2] or clock[3]):
        numbers = (days[1], *clock.groups("0"))
        if UNIT_WORDS.get((days[2] or "d").lower()) != SECONDS["day"]:
            return []
        sizes = (SECONDS[unit] for unit in ("day", "hour", "minute", "second"))
        return list(zip(numbers, sizes, strict=True))
    found = _WITH_UNIT.findall(text[:80])
    words = UNIT_WORDS | {"m": SECONDS["minute"]} if len(found) > 1 else UNIT_WORDS
    if _WITH_UNIT.sub("", text) or not all(word.lower() in words for _, word in found):
        return []
    return [(number, words[word.lower()]) for number, word in found]


class UnclearClock(Unsettled):
    """A time such as 120:00 among minutes. ``forms`` are the units that can settle it."""

    def __init__(self, cell: Cell, *forms: str) -> None:
        if isinstance(cell, timedelta):
            cell = "{}:{:02}".format(*divmod(cell // timedelta(minutes=1), 60))
        super().__init__(f"{shown(cell)} may be h:mm or mm:ss here")
        self.forms = forms


def is_past_a_day(cell: Cell) -> bool:
    """Whether a cell is written like a time of day, and is too long for one."""
    if isinstance(cell, str) and ":" in cell and (clock := CLOCK.fullmatch(cell.strip())):
        return int(clock[1]) > 24
    return isinstance(cell, timedelta) and cell > timedelta(days=1)


def require_clear_clock(
    cell: Cell, unit: Unit, time_unit: int | None, is_moment: bool = False
) -> None:
    """Where times count minutes or seconds, two numbers with a colon may be either."""
    counted = unit.seconds or time_unit
    if counted is None or counted > SECONDS["minute"] or unit.minutes_first:
        return
    if isinstance(cell, str) and _TWO_PARTS.fullmatch(cell.strip()):
        raise UnclearClock(cell, "h:mm") if is_moment else UnclearClock(cell, "h:mm", "mm:ss")
    # A spreadsheet takes a typed 120:00 for hours.
    if isinstance(cell, timedelta) and is_past_a_day(cell) and cell.seconds % 60 == 0:
        raise UnclearClock(cell, "h:mm")


def length_of(cell: Cell, unit: Unit, numbers: NumberReader) -> Time | PerPiece:
    """A length of time, with all that its heading or its row says. Raises ValueError."""
    if isinstance(cell, str) and "/" in cell and (own := _WITH_UNIT.match(cell.strip())):
        stated = unit_of(cell.strip()[own.start(2) :])  # as in 3 min/pc
        if stated.seconds and stated.pieces is not None and not stated.unknown:
            cell = own[1]
            unit = stated
    if (
        unit.minutes_first
        and isinstance(cell, str)
        and (parts := _TWO_PARTS.fullmatch(cell.strip()))
    ):
        cell = f"{parts[1]} min {parts[2]} s"
    value = time_of(cell, unit.seconds, numbers, DateReader((), "dmy"))
    is_long = isinstance(value, Length) and value.seconds >= SECONDS["hour"]
    if unit.minutes_first and is_long and not isinstance(cell, str):
        raise Unsettled(f"holds {cell}, which a spreadsheet made of mm:ss; write it as h:mm:ss")
    if not unit.pieces or isinstance(value, datetime):
        return value
    return PerPiece(scaled(value, Fraction(1, unit.pieces)))


def scaled(value: Exact | Length, factor: Exact) -> Exact | Length:
    return Length(value.seconds * factor) if isinstance(value, Length) else value * factor


def time_of(cell: Cell, unit: int | None, numbers: NumberReader, dates: DateReader) -> Time:
    """``unit`` is the one that the column's heading names. Raises ValueError with the cause."""
    if isinstance(cell, datetime) and (cell.year, cell.month) < (1900, 3):
        cell = cell - _EXCEL_ZERO  # 24 hours or more in a cell formatted as h:mm
    if isinstance(cell, time):
        cell = datetime.combine(_EXCEL_ZERO, cell, None) - _EXCEL_ZERO
    # A workbook holds these as fractions of a day, with noise below a second.
    if isinstance(cell, timedelta):
        return Length(round(cell / SECOND), on_clock=True)
    if isinstance(cell, datetime):
        if not cell.microsecond:
            return cell
        return cell.replace(microsecond=0) + round(cell.microsecond / 10**6) * SECOND
    if isinstance(cell, str) and not cell.isdigit():
        text = cell.strip()
        if clock := CLOCK.fullmatch(text):
            if clock[3] is None and unit is not None and unit < SECONDS["hour"]:
                raise Unsettled(f"{shown(text)} may be h:mm or mm:ss here; write it as h:mm:ss")
            return Length(int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3] or 0), True)
        if (moment := dates.date(text)) is not None:
            return moment
        if parts := _parts(text):
            return Length(sum(Fraction(numbers.number(part)) * size for part, size in parts))
        if numbered := _numbered(text):
            cell = numbered[0]
            unit = numbered[1] or unit
        elif not readings(text):
            raise ValueError(f"must be a number, h:mm or a date with its year, not {shown(cell)}")
    number = numbers.number(cell)
    return number if unit is None else Length(Fraction(number) * unit)


def on_day(day: Cell, clock: Cell) -> Cell:
    """A date and a time of day as one cell."""
    if clock is None or not isinstance(day, datetime):
        return day if clock is None else f"{day} {clock}"
    text = f"{day.date()} {clock}"
    try:
        return DateReader((), None).date(text) or text
    except ValueError:
        return text  # which is refused with its place


def time_of_day(cell: Cell) -> Cell:
    """A shift's start or end as the instance file has it. Anything else is left for its check."""
    dates = DateReader((), None)
    if isinstance(cell, str) and not CLOCK.fullmatch(cell.strip()):
        # A bare 0.25 may be a spreadsheet's quarter of a day, and is no time of day here.
        moment = None if readings(cell) else dates.date(f"2000-01-01 {cell.strip()}")
        if moment is None or moment.tzinfo:
            return cell
        cell = moment - datetime(2000, 1, 1)
    value = time_of(cell, None, NumberReader((), None, None), dates)
    return time_of_day_text(int(value.seconds)) if isinstance(value, Length) else cell
