"""Points in time that only their whole column explains: weeks, months, and dates without a year.

A week is due on its Monday and a month on its first day, as a bare date is due when it begins.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, time, timedelta
from functools import cached_property

from invmip._core.data.calendar import SECOND, SECONDS
from invmip._core.data.times import Length, Time
from invmip._core.errors import shown
from invmip._io.tables.cells.formats.number_formats import day_zero
from invmip._io.tables.cells.sheet import Cell, Unsettled
from invmip._io.tables.headings import Unit
from invmip._io.tables.state import Reading, question
from invmip._io.tables.values.dates import DateReader
from invmip._io.tables.values.labels import (
    Period,
    is_backlog,
    period_in,
    text_of,
    weekday_in,
    with_year,
)
from invmip._io.tables.values.numbers import NumberReader
from invmip._io.tables.values.times import AtOnce, is_past_a_day, require_clear_clock, time_of
from invmip._io.tables.vocabulary import MONTHS, mentions, plain_words

PERIODS = {
    "counted": "time counted from the start",
    "dates": "a date or a time of day",
    "weeks": "a calendar week",
    "months": "a month",
}
"""What ``--periods`` can say."""

_FIRST_COUNTED = 4  # weeks that are counted from the start begin by this one,
_NEAR_WEEKS = range(-4, 13)  # and calendar weeks this far from the start's own
_FULL_DATE = re.compile(r"(\d{1,4})[/.-](\d\d?)[/.-]\d")
_DECIMAL_DATE = re.compile(r"(0?[1-9]|[12]\d|3[01])\.(0[1-9]|1[0-2]?)")
_COUNTED = "or say that it counts from the start (--periods counted)"
_PAST = timedelta(days=91)  # how far before the start a period without a year may lie


class Moments:
    """Reads one column of points in time. ``label`` is its heading, or the words above a row.

    ``in_order`` says that the cells run forward in time, as the periods of a wide table do.
    """

    def __init__(
        self,
        cells: Iterable[Cell],
        label: str,
        unit: Unit,
        numbers: NumberReader,
        reading: Reading,
        in_order: bool,
        from_1904: bool,
    ) -> None:
        self._from_1904 = from_1904
        self._in_order = in_order
        self._cells = [c for c in dict.fromkeys(cells) if c is not None and not is_backlog(c)]
        texts = [text for text in map(text_of, self._cells) if text]
        self._full_dates = {text: match for text in texts if (match := _FULL_DATE.match(text))}
        self._texts = [text for text in texts if text not in self._full_dates]
        self._unit = unit
        self._numbers = numbers
        self._reading = reading
        self._is_calendar = mentions(label, "calendar_week")
        self._has_month = not MONTHS.keys().isdisjoint(plain_words(label).split())
        self._is_dated = mentions(label, "date")
        if reading.periods in ("weeks", "months"):
            self._kind = reading.periods
        elif self._is_calendar or unit.seconds == SECONDS["week"] or mentions(label, "week"):
            self._kind = "weeks"
        elif mentions(label, "month"):
            self._kind = "months"
        else:
            self._kind = ""
        whole = (with_year(text, 2000) or text for text in self._texts if not text.isdigit())
        self.dates = DateReader([*self._full_dates, *whole], reading.date_order or unit.date_order)
        self.remark = ""

    def moment(self, cell: Cell, unit: Unit) -> Time | AtOnce:
        """Raises ValueError with the cause."""
        if isinstance(cell, datetime):
            date = cell.replace(month=cell.day, day=cell.month) if self._are_swapped else cell
            return time_of(date, None, self._numbers, self.dates)
        if type(cell) is str and cell.isdigit() and self._are_plain and not unit.seconds:
            return self._numbers.number(cell)
        if is_backlog(cell):
            return AtOnce.NOW
        text = text_of(cell)
        counted = self._reading.periods == "counted"
        if text and not (text in self._full_dates or self._reading.verbatim or self._are_plain):
            found = self._named(text) or (None if counted else self._numbered(text))
            if found is not None:
                self.remark = self.remark or f"{shown(cell)} is {found.day} {found:%B %Y}"
                return found
        cell = text if isinstance(cell, str) else cell
        if text not in self._full_dates and is_past_a_day(cell) and not self._reading.verbatim:
            require_clear_clock(cell, unit, self._reading.time_unit, is_moment=True)
        value = time_of(cell, unit.seconds, self._numbers, self.dates)
        if isinstance(value, Length) and value.on_clock and self._reading.periods == "dates":
            day = datetime.combine(self._start(cell), time()) + int(value.seconds) * SECOND
            return day + timedelta(days=1) if day < self._start(cell) else day
        return Length(value.seconds) if isinstance(value, Length) and counted else value

    @cached_property
    def _are_plain(self) -> bool:
        """Whether all are whole numbers, and too far apart to be dates or periods: a short cut."""
        numbers = [int(t) for t in self._texts if t.isascii() and t.isdigit() and len(t) < 20]
        return len(numbers) == len(self._texts) > 0 and min(numbers) < 2000 < max(numbers)

    def _start(self, cell: Cell) -> datetime:
        if (start := self._reading.start) is None:
            raise Unsettled(
                f"{shown(cell)} is a date or a period of the calendar, so say when the machine"
                " starts, as in --start '2027-03-15 06:00'"
            )
        return start.replace(tzinfo=None)

    def _unclear(self, text: str, *choices: str) -> Unsettled:
        readings = {PERIODS[choice]: f"--periods {choice}" for choice in choices}
        doubt = f"{shown(text)} has several readings"
        if self._reading.start is None:
            doubt += "; all but the first need --start"
        return Unsettled(question(doubt, readings))

    def _named(self, text: str) -> datetime | None:
        """A week, a month, or a day that lacks its year or its date."""
        if (period := self._periods.get(text)) and not (period.may_be_counted and self._counted):
            return self._beginning(text, period)
        is_decimal = text.replace(".", "", 1).isdigit()
        if with_year(text, 2000) and (not is_decimal or self._are_decimal_dates):
            return self._near_the_start(text)
        if weekday := weekday_in(text):
            start = self._start(text)
            day = start + timedelta(days=(weekday[0] - start.weekday()) % 7)
            return self.dates.date(f"{day:%Y-%m-%d} {weekday[1]}")
        return None

    @cached_property
    def _periods(self) -> dict[str, Period]:
        """The texts that name a week or a month."""
        found = {text: period for text in self._texts if (period := period_in(text))}
        if self._kind:
            counted = self._kind == "weeks" and not self._is_calendar
            bare = (text for text in self._texts if text.isascii() and text.isdigit())
            found |= {t: Period(self._kind, int(t), None, counted) for t in bare if len(t) < 3}
        numeric = [text for text in self._texts if text.replace(".", "", 1).isdigit()]
        is_plain = self._reading.periods == "counted" or (self._unit.seconds and not self._kind)
        if is_plain or not (self._kind or set(numeric) <= found.keys()):
            found = {t: p for t, p in found.items() if p.kind or t not in numeric}
        short = [t for t, p in found.items() if p.kind == "months" and with_year(t, 2000)]
        if short and not self._are_months(short, found):
            found = {text: period for text, period in found.items() if text not in short}
        return found

    def _are_months(self, texts: list[str], periods: dict[str, Period]) -> bool:
        """Whether the likes of ``Apr 27`` are months with their year, and not days."""
        if self._reading.periods in ("months", "dates") or self._kind == "months":
            return self._kind == "months"
        years = {(periods[text].year or 0) - self._start(text).year for text in texts}
        if not years <= {0, 1} or len({periods[text].number for text in texts}) < len(texts):
            return False
        if len(texts) == 1:
            raise self._unclear(texts[0], "dates", "months")
        return True

    @cached_property
    def _counted(self) -> bool:
        """Whether ``Week 12`` is twelve weeks after the start."""
        weeks = {text: p.number for text, p in self._periods.items() if p.may_be_counted}
        if self._reading.periods is not None or not all(0 < n <= 53 for n in weeks.values()):
            return self._reading.periods != "weeks"
        first = self._first(list(weeks.values()), 53)
        start = self._reading.start
        is_counted = first <= _FIRST_COUNTED
        is_near = bool(start and (first - start.isocalendar().week + 26) % 52 - 26 in _NEAR_WEEKS)
        if is_counted == is_near:
            raise self._unclear(next(iter(weeks)), "counted", "weeks")
        return is_counted

    def _beginning(self, text: str, period: Period) -> datetime:
        kind = period.kind or self._kind
        if not kind and text.isdigit() and self._reading.start is None:
            raise self._unclear(text, "counted", "weeks", "months")
        start = self._start(text)
        if not kind and all(p.number <= 12 for p in self._periods.values() if not p.kind):
            if text.isdigit():
                raise self._unclear(text, "counted", "weeks", "months")
            raise self._unclear(text, "weeks", "months")

        def begin(year: int, number: int) -> datetime:
            if kind == "months":
                return datetime(year, number, 1)
            return datetime.fromisocalendar(year, number, period.weekday + 1)

        try:
            if period.year is not None:
                return begin(period.year, period.number)
            numbers = [p.number for p in self._periods.values() if p.kind == kind and not p.year]
            first = self._first(numbers, 53) if self._in_order else period.number
            last = numbers[-1] if self._in_order and first == numbers[0] else first
            year = next(  # the first in which the run of periods is recent, or not yet over
                y
                for y in range(start.year - 1, start.year + 2)
                if begin(y, min(first, 52)) > start - _PAST
                or begin(y + (last < first), min(last, 52)) > start - _PAST / 3
            )
            return begin(year + (period.number < first), period.number)
        except ValueError:
            raise ValueError(f"{shown(text)} is not one of that year's {kind or 'weeks'}") from None

    def _near_the_start(self, text: str) -> datetime | None:
        """The date in the year that puts it from three months before the start to nine after."""
        if re.fullmatch(r"\d+\.1", text):  # a spreadsheet drops the zero of 16.10
            text += "0"
        start = self._start(text)
        date = self.dates.date(with_year(text, start.year) or text)
        years = 0 if date is None else (date - start + _PAST).days // 365
        return self.dates.date(with_year(text, start.year - years) or text)

    @cached_property
    def _are_decimal_dates(self) -> bool:
        """Whether ``16.03`` is the 16th of March."""
        texts = [text for text in self._texts if text.replace(".", "", 1).isdigit()]
        if not all(map(_DECIMAL_DATE.fullmatch, texts)) or self._unit.seconds:
            return False
        if self._reading.periods is not None:
            return self._reading.periods == "dates"
        if all(text.endswith(".1") for text in texts) and self._reading.start is None:
            return False
        if self._is_dated or len(texts) < len(self._cells):
            return True
        with suppress(Unsettled):  # without a start they are numbers
            days = [(self._near_the_start(t) or datetime.min) - self._start(t) for t in texts]
            if not all(-30 <= day.days <= 120 for day in days):
                return False
        months = {text[-2:] for text in texts}
        if self._reading.start is None and len(months) > min(2, len(texts) - 1):
            return False
        raise self._unclear(texts[0], "counted", "dates")

    def _numbered(self, text: str) -> datetime | None:
        """A date that was saved as a number: 46461.25, 20270315, or the 15 of 15 March."""
        if self._number_form is None or (number := self._numbers.or_none(text)) is None:
            return None
        if self._number_form.startswith("serial"):
            return (
                day_zero(self._number_form.endswith("1904"))
                + round(number * SECONDS["day"]) * SECOND
            )
        if self._number_form == "digits":
            return self.dates.date(f"{text[:4]}-{text[4:6]}-{text[6:]}")
        return self.dates.date(f"{self._start(text):%Y-%m}-{text:0>2}")

    @cached_property
    def _number_form(self) -> str | None:
        numbers = {t: n for t in self._texts if (n := self._numbers.or_none(t)) is not None}
        start = self._reading.start
        is_days = self._unit.seconds == SECONDS["day"]
        is_said = self._reading.periods == "dates"
        years = (start.year % 100, start.year % 100 + 1) if start and len(numbers) > 1 else ()
        are_weeks = all(n // 100 in years and 0 < n % 100 < 54 for n in numbers.values())
        odd = [text for text, number in numbers.items() if number > 1000]
        if odd and (self._kind == "weeks" or (are_weeks and not self._unit.seconds)):
            raise Unsettled(f"{shown(odd[0])} may be a week; write it as 2027-W12, {_COUNTED}")
        if not numbers or (self._unit.seconds and not is_days):
            return None
        first, last = (start.year - 1, start.year + 10) if start else (2015, 2040)
        low = min(numbers.values())
        high = max(numbers.values())
        sample = next(iter(numbers))

        def are_serials(from_1904: bool) -> bool:
            earliest, latest = (datetime(min(max(year, 1), 9999), 1, 1) for year in (first, last))
            zero = day_zero(from_1904)
            return (earliest - zero).days <= low and high < (latest - zero).days

        if are_serials(from_1904=False):  # also in a workbook from 1904: its own lie years earlier
            form = "serial"
        elif self._from_1904 and are_serials(from_1904=True):
            form = "serial from 1904"
        elif first * 10**4 <= low and high < last * 10**4 and all(map(str.isdigit, numbers)):
            form = "digits"
        elif (
            start and (is_days or is_said or self._has_month) and 3 < start.day <= low <= high < 32
        ):
            form = "days"
        elif self._is_dated and low > 10**4:
            raise Unsettled(f"{shown(sample)} is no date; write it as 2027-03-15, {_COUNTED}")
        else:
            return None
        if is_said or (form != "days" and (self._is_dated or is_days)):
            return form
        if start is None and form == "serial" and high - low > 400:
            return None
        raise self._unclear(sample, "counted", "dates")

    @cached_property
    def _are_swapped(self) -> bool:
        """A spreadsheet that expects the month first turns 10/03 into 3 October, and leaves 15/03
        as text. So all its dates have a day up to 12, and none of its texts."""
        dates = [cell for cell in self._cells if isinstance(cell, datetime)]
        if any(date.day > 12 for date in dates) or all(date.day == date.month for date in dates):
            return False
        if self._reading.swapped_dates is not None:
            return self._reading.swapped_dates
        typed = [match for match in self._full_dates.values() if len(match[1]) < 3]
        if not typed or any(max(int(match[1]), int(match[2])) <= 12 for match in typed):
            return False
        date = next(date for date in dates if date.day != date.month)
        other = date.replace(month=date.day, day=date.month)
        readings = {
            f"{other.day} {other:%B}": "--swapped-dates yes",
            f"{date.day} {date:%B}": "--swapped-dates no",
        }
        doubt = f"{shown(typed[0].string)} is text among dates, so a spreadsheet may have swapped"
        raise Unsettled(question(f"{doubt} day and month in this one", readings))

    def _first(self, numbers: list[int], length: int) -> int:
        """Of weeks or months that may run over a year's end, the first or else the one after the
        longest gap."""
        if self._in_order and numbers[1:2] != [numbers[0] - 1]:  # unless it runs backward
            return numbers[0]
        rising = sorted(set(numbers))
        gaps = {n: (n - rising[i - 1]) % length for i, n in enumerate(rising)}
        if length == 53:
            gaps[rising[0]] -= 1  # the 53rd week, which most years lack, is no gap
        return max(numbers, key=gaps.__getitem__)
