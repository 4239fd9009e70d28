"""The options of reading. The command's flags, the mapping's keys and their checks come from here.

``invmip --help`` loads this module, so a check imports the reader's stages only when it runs.
"""

# ruff: noqa: RUF009 - the calls in ReadOptions each give a dataclass field

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from decimal import Decimal, InvalidOperation
from enum import Enum, auto
from fractions import Fraction
from typing import Any
from zoneinfo import ZoneInfo

from invmip._core.data.calendar import as_datetime, as_zone, unit_seconds
from invmip._core.errors import shown


@dataclass
class Choice:
    """One use of an option such as ``--column``. ``subject`` names a column or a sheet."""

    subject: str
    value: str = ""
    used: bool = False


class Form(Enum):
    SINGLE = auto()
    LIST = auto()  # its flag may be repeated
    PAIRS = auto()  # so may this one's, each time with NAME=VALUE


@dataclass(frozen=True)
class Option:
    metavar: str
    help: str
    parse: Callable[[Any], Any]
    """From what the user gave to the value in ``ReadOptions``. Raises ValueError with the cause."""
    form: Form = Form.SINGLE


def several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | set | frozenset) else [value]


def _text(value: object) -> str:
    if isinstance(value, Mapping | list | None):
        raise ValueError(f"must be text or a number, not {shown(value)}")
    return str(value)


def _subjects(value: object) -> list[Choice]:
    return [Choice(_text(item)) for item in several(value)]


def _choices(value: object) -> list[Choice]:
    if not isinstance(value, Mapping):
        raise ValueError(f"must map names to values, not be {shown(value)}")
    return [Choice(_text(name), _text(item)) for name in value for item in several(value[name])]


def _one_of(*words: str) -> Callable[[object], str]:
    def parse(value: object) -> str:
        if not isinstance(value, str) or value.lower() not in words:
            raise ValueError(f"must be {' or '.join(words)}, not {shown(value)}")
        return value.lower()

    return parse


def _decimal_mark(value: object) -> str:
    if value in (".", ","):
        return str(value)
    return "." if _one_of("point", "comma")(value) == "point" else ","


def _encoding(value: Any) -> str:
    try:
        "a".encode(value)
    except (LookupError, TypeError, ValueError):
        raise ValueError(f"must be an encoding such as cp1250, not {shown(value)}") from None
    return value


def _separator(value: object) -> str:
    names = {"tab": "\t", "\\t": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
    mark = names.get(value, value) if isinstance(value, str) else ""
    if len(mark) != 1 or mark in '"\r\n\0' or mark.isalnum():
        raise ValueError(f"must be one sign such as ';', or tab, not {shown(value)}")
    return mark


def _yes_or_no(value: object) -> bool:
    from invmip._io.tables.vocabulary import yes_or_no

    return yes_or_no(value)


def _pieces_by_measure(value: object) -> dict[str, int | Fraction]:
    from invmip._io.tables.vocabulary import measure_of

    return {measure_of(choice.subject): _factor(choice.value) for choice in _choices(value)}


def _factor(text: str) -> int | Fraction:
    from invmip._core.decimals import exact

    try:
        if (factor := exact(Decimal(text))) > 0:
            return factor
    except (InvalidOperation, ValueError):
        pass
    raise ValueError(f"must be a number above 0, such as 20 or 0.5, not {shown(text)}")


def _amount(value: object) -> int | Fraction:
    from invmip._core.decimals import exact

    try:
        if (amount := exact(Decimal(_text(value)))) >= 0:
            return amount
    except (InvalidOperation, ValueError):
        pass
    raise ValueError(f"must be a number of at least 0, such as 60 or 0.2, not {shown(value)}")


def _holding_rate(value: object) -> int | Fraction:
    text = _text(value).strip()
    return Fraction(_amount(text[:-1]), 100) if text.endswith("%") else _amount(value)


def _single(metavar: str, parse: Callable[[Any], Any], text: str) -> Any:
    return field(default=None, metadata={Option: Option(metavar, text, parse)})


def _list(metavar: str, text: str) -> Any:
    option = Option(metavar, text, _subjects, Form.LIST)
    return field(default_factory=list, metadata={Option: option})


def _pairs(metavar: str, text: str, parse: Callable[[Any], Any] = _choices) -> Any:
    option = Option(metavar, text, parse, Form.PAIRS)
    return field(default_factory=lambda: parse({}), metadata={Option: option})


@dataclass
class ReadOptions:
    """What the user said about the files. The names are the keywords of ``invmip.read``."""

    start: datetime | None = _single(
        "DATE", as_datetime, "When the machine starts, such as '2027-03-15 06:00'."
    )
    time_unit: int | None = _single(  # in seconds
        "UNIT", unit_seconds, "What times count: minutes, hours, days, '8 hours', ..."
    )
    time_zone: ZoneInfo | None = _single(
        "ZONE", as_zone, "The clock that dates and shifts follow, such as Europe/Berlin."
    )
    decimal: str | None = _single(
        "MARK", _decimal_mark, "point or comma: settles whether 1,000 is a thousand."
    )
    date_order: str | None = _single(
        "ORDER", _one_of("dmy", "mdy", "ymd"), "dmy, mdy or ymd: settles 03/04/2027."
    )
    encoding: str | None = _single(
        "NAME", _encoding, "The code page of text that is not Unicode, such as cp1250."
    )
    separator: str | None = _single(
        "CHAR", _separator, "What stands between cells, such as ';' or tab."
    )
    periods: str | None = _single(
        "KIND",
        _one_of("counted", "dates", "weeks", "months"),
        "counted, dates, weeks or months: settles 'Week 12' or 202710.",
    )
    swapped_dates: bool | None = _single(
        "YES|NO", _yes_or_no, "Whether a spreadsheet has swapped day and month in its dates."
    )
    idle: bool | None = _single("YES|NO", _yes_or_no, "Whether machines may wait between batches.")
    holding_rate: int | Fraction | None = _single(
        "SHARE", _holding_rate, "What a year in stock costs, as in 20% of the unit cost."
    )
    changeover_hour_cost: int | Fraction | None = _single(
        "AMOUNT", _amount, "What an hour of changing over costs."
    )
    currency: str | None = _single("NAME", _text, "What reports call the money, such as EUR.")
    sheets: list[Choice] = _pairs("NAME=TABLE", "Say which table a sheet or file is, or ignore it.")
    columns: list[Choice] = _pairs(
        "HEADING=FIELD", "Say what a column is, as in 'Open Qty=quantity'."
    )
    ignore: list[Choice] = _list("HEADING", "Leave a column out.")
    keep: list[Choice] = _pairs("HEADING=VALUES", "Read only the rows with one of these values.")
    drop: list[Choice] = _pairs("HEADING=VALUES", "Leave out the rows with one of these values.")
    values: list[Choice] = _pairs(
        "TEXT=MEANING", "Say what cells with this text mean, as in X=999."
    )
    defaults: list[Choice] = _pairs(
        "FIELD=VALUE", "Give all products a value that they lack, as in 'may pause=no'."
    )
    fill_down: list[Choice] = _list(
        "HEADING", "An empty cell of this column repeats the one above."
    )
    units: dict[str, int | Fraction] = _pairs(
        "NAME=PIECES", "Say how many pieces a box or a case is, as in box=20.", _pieces_by_measure
    )

    def choices(self, keyword: str) -> list[Choice]:
        """The uses of an option that names sheets, columns or cells; none for any other."""
        value = getattr(self, keyword)
        return value if isinstance(value, list) else []


OPTIONS: dict[str, Option] = {each.name: each.metadata[Option] for each in fields(ReadOptions)}
"""By keyword."""


def flag_of(keyword: str) -> str:
    """The command's flag. One use of ``--column`` names one of the ``columns``."""
    if OPTIONS[keyword].form is Form.PAIRS:
        keyword = keyword.removesuffix("s")
    return "--" + keyword.replace("_", "-")
