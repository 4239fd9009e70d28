"""Dates as people type them."""

import re
from collections.abc import Iterable
from datetime import datetime, timedelta

from invmip._core.data.calendar import as_datetime
from invmip._core.errors import shown
from invmip._io.tables.cells.sheet import Unsettled
from invmip._io.tables.vocabulary import MONTHS, plain_words

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_WEEKDAY = r"(?:[^\W\d]{2,10}\.?,? )??"
_CLOCK = (
    r"(?:(?:,? |T| at )(?P<hour>\d{1,2})(?:[:h.](?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r"|(?= ?[ap]))(?: ?(?P<half>[ap])\.?m\.?| ?h| Uhr)?)?"
)
_SHAPES = [
    re.compile(_WEEKDAY + shape + _CLOCK, re.IGNORECASE)
    for shape in (
        r"(?P<a>\d{4}|\d\d?)(?P<mark>[./-]) ?(?P<b>\d\d?)(?P=mark) ?(?P<c>\d{4}|\d\d?)",
        r"(?P<a>\d\d?)(?:st|nd|rd|th|er|\.)?(?: de |[ /-])?(?P<name>[^\W\d]{3,10})\.?,?"
        r"(?: de |[ /-])?(?P<c>\d{4}|\d\d)",
        r"(?P<name>[^\W\d]{3,10})\.? (?P<a>\d\d?)(?:st|nd|rd|th)?,? (?P<c>\d{4})",
    )
]
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d[\d:.,]* ?(?:Z|[+-][\d:]+)?)?|\d{8}T\d{4,6}Z?")


def _parts(text: str) -> dict[str, str] | None:
    text = " ".join(text[:80].split())
    for shape in _SHAPES:
        if match := shape.fullmatch(text):
            parts = {key: value for key, value in match.groupdict().items() if value}
            if "name" not in parts or plain_words(parts["name"]) in MONTHS:
                return parts
    return None


def looks_like_date(text: str) -> bool:
    return bool(_ISO.fullmatch(text.strip()) or _parts(text))


class DateReader:
    """Reads the dates of one table. One with a day above 12 settles the order of the rest."""

    def __init__(self, cells: Iterable[object], option: str | None) -> None:
        self._option = option
        self._seen: set[str] = set()
        self.remark = ""
        if option:
            return
        for cell in cells:
            if not isinstance(cell, str) or len(cell) < 6 or _ISO.fullmatch(cell):
                continue
            parts = _parts(cell)
            if parts and "b" in parts and len(parts["a"]) < 4:
                first = int(parts["a"])
                second = int(parts["b"])
                if (first > 12) != (second > 12):
                    self._seen.add("dmy" if first > 12 else "mdy")

    def date(self, text: str) -> datetime | None:
        """None if the text does not have the shape of a date. Raises ValueError with the cause."""
        text = text.strip()
        if _ISO.fullmatch(text):
            try:
                return datetime.fromisoformat(re.sub(" (?=[Z+-])", "", text))
            except ValueError:
                pass  # such as 24:00
        parts = _parts(text)
        if parts is None:
            return None
        order = self._order(text, parts)
        moment = _moment(text, parts, order)
        if "b" in parts and len(parts["a"]) < 4 and not self.remark:
            self.remark = f"{ORDERS[order]} ({shown(text)} is {moment.day} {moment:%B %Y})"
        return moment

    def _order(self, text: str, parts: dict[str, str]) -> str:
        if "name" in parts:
            return "dmy"
        if len(parts["a"]) == 4:
            return "ymd"
        if self._option is not None:
            return self._option
        if len(self._seen) == 1:
            return next(iter(self._seen))
        if self._seen:
            raise Unsettled(
                f"{shown(text)} is unclear: this table has dates with the day first and with the"
                " month first; correct them, and --date-order dmy or mdy lists the others"
            )
        if parts["mark"] == "." or int(parts["a"]) == int(parts["b"]):
            return "dmy"  # nobody writes month.day.year
        first, second = (_moment(text, parts, order) for order in ("dmy", "mdy"))
        raise Unsettled(
            f"{shown(text)} is ambiguous: it may be {first.day} {first:%B} (--date-order dmy) or"
            f" {second.day} {second:%B} (--date-order mdy)"
        )


def start_date(value: object, order: str | None) -> datetime:
    """A start as the user gave it. Raises ValueError with the cause."""
    found = DateReader([value], order).date(value) if isinstance(value, str) else None
    return found or as_datetime(value)


def _moment(text: str, parts: dict[str, str], order: str) -> datetime:
    middle = parts.get("b") or str(MONTHS[plain_words(parts["name"])])
    fields = dict(zip(order, (parts["a"], middle, parts["c"]), strict=True))
    year = int(fields["y"]) + (2000 if len(fields["y"]) < 4 else 0)
    hour = int(parts.get("hour", 0))
    minute = int(parts.get("minute", 0))
    second = float(parts.get("second", 0))
    valid = minute < 60 and second < 60 and (hour, minute, second) <= (24, 0, 0)
    if "half" in parts:
        valid &= 1 <= hour <= 12
        hour = hour % 12 + (12 if parts["half"].lower() == "p" else 0)
    try:
        if valid:
            day = datetime(year, int(fields["m"]), int(fields["d"]))
            return day + timedelta(hours=hour, minutes=minute, seconds=second)
    except (ValueError, OverflowError):
        pass
    raise ValueError(f"{shown(text)} is no valid date and time, read with the {ORDERS[order]}")
