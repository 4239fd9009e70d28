"""What cells say about the week: days, hours, and how often something recurs."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count

from invmip._core.data.calendar import SECONDS, UNIT_WORDS
from invmip._core.data.fields import DAYS
from invmip._core.data.schema import as_time_of_day, time_of_day_text
from invmip._io.tables.cells.sheet import Cell
from invmip._io.tables.values.names import tidy
from invmip._io.tables.values.times import time_of_day
from invmip._io.tables.vocabulary import WEEKDAYS, WORDS, key_of, plain_words

DAY = SECONDS["day"]
WEEK = SECONDS["week"]
EVERY_DAY = tuple(range(7))
DASHES = ("-", "–", "—")

Span = tuple[int, int]
"""In seconds from Monday 00:00. It may run on into the next week."""

_UNTIL = re.compile(r"\s*(?:[-–—]|\.\.|\b(?:to|bis|à|au|a)\b)\s*", re.IGNORECASE)
_AND = re.compile(r"\s*(?:[,;/&+]|\b(?:and|und|et|y)\b)\s*", re.IGNORECASE)
_EVERY = re.compile(r"(?:every|each|alle|jeden) (?:([1-9][0-9]{0,2}) )?(.+)")
_NAMED_DAYS = {"workdays": EVERY_DAY[:5], "weekend": EVERY_DAY[5:], "every_day": EVERY_DAY}
_TICKS = ("✓", "✔", "√", "☑", "●", "•")


def days_in(cell: Cell) -> tuple[int, ...]:
    """The days, from 0 for Monday, in ``Mon``, ``Mon-Fri``, ``Mon, Wed`` or ``weekdays``."""
    if not isinstance(cell, str):
        return ()
    for words, days in _NAMED_DAYS.items():
        if key_of(cell) in WORDS[words]:
            return days
    found: list[int] = []
    for part in _AND.split(tidy(cell)):
        ends = [plain_words(name) for name in _UNTIL.split(part)]
        names = ends[0].split() if len(ends) == 1 else ends
        if not names or len(ends) > 2 or not all(name in WEEKDAYS for name in names):
            return ()
        numbers = [WEEKDAYS[name] for name in names]
        if len(ends) == 2:
            first, last = numbers
            numbers = [(first + n) % 7 for n in range((last - first) % 7 + 1)]
        found += numbers
    return tuple(found)


def hours_in(cell: Cell) -> list[tuple[Cell, Cell]]:
    """The starts and ends in ``6-14, 14:30-22:00``. What is no such pair has no end."""
    if not isinstance(cell, str) or is_unticked(cell):
        return [(cell, None)]
    if key_of(cell) in WORDS["all_day"]:
        return [("00:00", "24:00")]
    pairs: list[tuple[Cell, Cell]] = []
    for part in _AND.split(cell):
        ends = _UNTIL.split(part.strip(), maxsplit=1)
        if len(ends) < 2:
            return [(cell, None)]
        start, end = (f"{text}:00" if text.isdigit() else text for text in ends)
        pairs.append((start, end))
    return pairs


def are_hours(cell: Cell) -> bool:
    return all(clock_in(end) is not None for pair in hours_in(cell) for end in pair)


def clock_in(cell: Cell) -> int | None:
    """The seconds since midnight, if the cell is a time of day."""
    try:
        return as_time_of_day(time_of_day(cell))
    except ValueError:
        return None


def is_ticked(cell: Cell) -> bool:
    return key_of(cell) in WORDS["yes"] or tidy(cell) in _TICKS


def is_unticked(cell: Cell) -> bool:
    if cell is None or tidy(cell) in DASHES:
        return True
    return key_of(cell) in WORDS["no"] | WORDS["closed_day"]


def span_on(day: int, start: int, end: int) -> Span:
    """An end that is not after the start is on the next day."""
    if end <= start:
        end += DAY
    return day * DAY + start, day * DAY + end


def without(spans: Iterable[Span], pauses: Iterable[Span]) -> list[Span]:
    """What is left of the spans. The pauses recur every week."""
    left = list(spans)
    for first, last in pauses:
        for shift in (-WEEK, 0, WEEK):
            before = [(start, min(end, first + shift)) for start, end in left]
            after = [(max(start, last + shift), end) for start, end in left]
            left = sorted((start, end) for start, end in before + after if start < end)
    return left


def as_shift(span: Span) -> tuple[str, str, str]:
    """The day, start and end of a span of at most a day, as the instance file has them."""
    start, end = span
    day, since_midnight = divmod(start, DAY)
    return DAYS[day % 7], time_of_day_text(since_midnight), time_of_day_text(end % DAY or DAY)


@dataclass(frozen=True)
class Recurrence:
    """Every so many days, as far as they are among the weekdays; or else every year."""

    days: int | None
    weekdays: tuple[int, ...] = EVERY_DAY

    def dates(self, first: datetime, last: datetime) -> Iterator[datetime]:
        """From ``first`` on. Raises ValueError or OverflowError for a date that does not exist."""
        for number in count():
            if self.days is None:
                date = first.replace(year=first.year + number)
            else:
                date = first + timedelta(days=number * self.days)
            if number and date.replace(tzinfo=None) > last:
                return
            if date.weekday() in self.weekdays:
                yield date


def is_once(cell: Cell) -> bool:
    return cell is None or tidy(cell) in DASHES or key_of(cell) in WORDS["once"] | WORDS["no"]


def recurrence_in(cell: Cell) -> Recurrence | None:
    """The likes of ``weekly``, ``every 10 days`` and ``Mon-Fri``."""
    for words, days in (("weekly", 7), ("fortnightly", 14), ("yearly", None)):
        if key_of(cell) in WORDS[words]:
            return Recurrence(days)
    every = _EVERY.fullmatch(plain_words(tidy(cell)))
    if every and UNIT_WORDS.get(every[2]) in (DAY, WEEK):
        return Recurrence(int(every[1] or 1) * UNIT_WORDS[every[2]] // DAY)
    is_one_day = every and not every[1] and every[2] in WEEKDAYS
    weekdays = days_in(every[2] if every and is_one_day else cell)
    return Recurrence(1, weekdays) if weekdays else None
