"""What a cell's format makes of its number: a date, a length of time, a name or an amount."""

import re
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import Literal

from invmip._core.data.calendar import UNIT_WORDS
from invmip._io.tables.cells.sheet import Cell, Unusable

# The built-in formats that matter here. Those from 27 up are the dates of Asian editions.
BUILT_IN = (
    dict.fromkeys([*range(14, 18), 22, *range(27, 37), *range(50, 59), *range(71, 75), 77, 81], "d")
    | dict.fromkeys([*range(18, 22), 32, 33, 45, 47, 75, 76, 78, 80], "h")
    | dict.fromkeys([9, 10, 67, 68], "0%")
    | dict.fromkeys([46, 79], "[h]")
)
_TOKEN = re.compile(r'"[^"]*"?|[\\_*].|\[[^\]]*\]|general|.', re.IGNORECASE | re.DOTALL)
_WEEK_WORDS = ("kw", "cw")
_NO_DATE = Unusable("is formatted as a date or time, but its number is none")
_ZERO = datetime(1899, 12, 30)
_DAY = 86_400_000  # milliseconds, the finest that a cell's date is exact to
# LibreOffice may round the hours up, and then write the minutes as 0-1.
_ISO_LENGTH = re.compile(r"(-?)P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:0?(-?\d+)M)?(?:0?(-?[\d.]+)S)?)?")


def day_zero(from_1904: bool) -> datetime:
    """The date that a workbook stores as 0."""
    return datetime(1904, 1, 1) if from_1904 else _ZERO


@dataclass(frozen=True)
class NumberFormat:
    kind: Literal["date", "clock", "elapsed", "padded", "time unit", "other unit"]
    before: str = ""
    after: str = ""
    digits: int = 0

    def cell(self, number: float, from_1904: bool) -> Cell:
        if self.kind in ("date", "clock", "elapsed"):
            try:
                return self._time(number, from_1904)
            except (OverflowError, ValueError):
                return _NO_DATE
        number = whole(number)
        if self.kind == "time unit":
            digits = f"{Decimal(str(number)):f}"
            if len(digits.partition(".")[2]) == 3:
                digits += "0"  # in text, 1.125 could be a thousand and more
            return f"{self.before} {digits} {self.after}".strip()
        if self.kind == "padded" and type(number) is int and 0 <= number < 10 ** (self.digits - 1):
            return str(number).zfill(self.digits)  # 7 shown as 007 is the name 007
        return number

    def _time(self, days: float, from_1904: bool) -> Cell:
        length = timedelta(0, 0, 0, round(days * _DAY))
        # A clock hides the days. Few of them make a length, and many a date.
        if self.kind == "elapsed" or (self.kind == "clock" and length.days and days < 10_000):
            return length
        if length.days < 0:
            return _NO_DATE
        if length.days == 0:
            return (_ZERO + length).time()
        if days < 60:  # so few are a length, in either calendar. Excel counts a 29 February 1900
            return _ZERO + length + timedelta(1)
        return day_zero(from_1904) + length


@lru_cache(maxsize=1000)
def number_format(code: str) -> NumberFormat | None:
    """None for a format that adds nothing to the number."""
    symbols = ""
    texts = [""]  # before the digits, and after them
    for token in _TOKEN.findall(code):
        if token == ";":  # the formats for negative numbers, zero and text follow
            break
        if re.fullmatch(r"(?i)\[(h+|m+|s+)\]", token):
            return NumberFormat("elapsed")
        if token[0] in '"\\':
            texts[-1] += token[1:].removesuffix('"')
        elif token.lower() in ("general", "0", "#", "?"):
            symbols = symbols + token[0]
            texts[1:] = [""]
        elif token[0] not in "[_*":
            symbols += token.lower()
            if token not in ".,@":
                texts[-1] += token
    if re.search("[dy]", symbols) or ("m" in symbols and not re.search("[hs]", symbols)):
        return NumberFormat("date")
    if re.search("[hs]", symbols):
        return NumberFormat("clock")
    before, after = (text.strip() for text in (*texts, "")[:2])
    words = re.findall(r"[^\W\d]+|%", f"{before} {after}".lower())
    if symbols and any(word in UNIT_WORDS or word in _WEEK_WORDS for word in words):
        return NumberFormat("time unit", before, after)
    if words:
        return NumberFormat("other unit", after=f"{before} {after}".strip())
    if len(symbols) > 1 and not symbols.strip("0"):
        return NumberFormat("padded", digits=len(symbols))
    return None


def formats_of(codes: dict[int, str], styles: list[int]) -> dict[int, NumberFormat]:
    """By style, the formats that matter. ``styles`` has each style's key to the ``codes``."""
    found = (number_format(codes.get(key) or BUILT_IN.get(key, "")) for key in styles)
    return {style: form for style, form in enumerate(found) if form}


def whole(number: float) -> float:
    """An int if the number is one, as far as a float can tell."""
    return int(number) if number % 1 == 0 and -(2**53) < number < 2**53 else number


def iso_cell(text: str) -> Cell:
    """A date, time of day or length of time that is stored as ISO 8601 text."""
    text = text.strip().removesuffix("Z")  # a cell has no time zone, though some writers add this
    try:
        if match := _ISO_LENGTH.fullmatch(text):
            days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
            length = timedelta(days, seconds, minutes=minutes, hours=hours)
            return -length if match[1] else length
        return time.fromisoformat(text) if ":" in text[:4] else datetime.fromisoformat(text)
    except (OverflowError, ValueError):
        return _NO_DATE
