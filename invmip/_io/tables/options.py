"""Checks the options of reading."""

import os
from collections.abc import Callable, Mapping
from datetime import datetime
from decimal import Decimal, InvalidOperation
from typing import Any

from invmip._core.data.calendar import as_datetime, unit_seconds
from invmip._core.decimals import Exact, exact
from invmip._core.errors import InputError, raise_problems, shown
from invmip._io.tables.cells.text_files import SEPARATORS
from invmip._io.tables.mapping import LISTS, SINGLE, TABLES, read_mapping
from invmip._io.tables.state import Choice, Reading
from invmip._io.tables.values.dates import ORDERS, DateReader
from invmip._io.tables.values.names import measure_of
from invmip._io.tables.values.periods import PERIODS
from invmip._io.tables.vocabulary import WORDS, key_of


def all_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are given, on top of those in their ``mapping``."""
    path = given.get("mapping")
    if not isinstance(path, str | os.PathLike | None):
        raise InputError(f"mapping: must be the path of a file, not {shown(path)}")
    options = {} if path is None else read_mapping(path)
    _reading_of(options, lambda name: f"{path}: {name}")
    for name in (name for name in (*SINGLE, *LISTS, *TABLES) if given.get(name) is not None):
        value = given[name]
        stored = options.get(name)
        if name in TABLES and stored and isinstance(value, Mapping):
            renewed = {str(key).casefold() for key in value}
            value = {k: v for k, v in stored.items() if k.casefold() not in renewed} | dict(value)
        elif name in LISTS and stored:
            value = list(dict.fromkeys([*_several(stored), *_several(value)]))
        options[name] = value
    return options


def reading_of(on_note: Callable[[str], object] | None = None, **given: object) -> Reading:
    """Checks the options, which are named like the keywords of ``invmip.read``."""
    reading = _reading_of(all_options(given), flag_of)
    reading.on_note = on_note
    return reading


def flag_of(keyword: str) -> str:
    return "--" + (keyword.removesuffix("s") if keyword in TABLES else keyword.replace("_", "-"))


def _reading_of(options: Mapping[str, Any], place: Callable[[str], str]) -> Reading:
    reading = Reading()
    parsers: dict[str, Callable[[Any], object]] = {
        "date_order": lambda value: _choice(value, {order: order for order in ORDERS}),
        "decimal": lambda value: _choice(value, {"point": ".", "comma": ",", ".": ".", ",": ","}),
        "start": lambda value: start_date(value, reading.date_order),
        "time_unit": unit_seconds,
        "encoding": _encoding,
        "separator": _separator,
        "periods": lambda value: _choice(value, {word: word for word in PERIODS}),
        "swapped_dates": yes_or_no,
        "idle": yes_or_no,
        "units": lambda value: {measure_of(c.subject): _factor(c.value) for c in _pairs(value)},
    }
    for name in (name for name in dict.fromkeys((*parsers, *LISTS, *TABLES)) if name in options):
        try:
            if name in parsers:
                setattr(reading, name, parsers[name](options[name]))
            elif name in LISTS:
                reading.choices[name] = [Choice(_text(item)) for item in _several(options[name])]
            else:
                reading.choices[name] = _pairs(options[name])
        except ValueError as cause:
            reading.problems.append(f"{place(name)}: {cause}")
    raise_problems(reading.problems)
    return reading


def _several(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | set | frozenset) else [value]


def _pairs(value: object) -> list[Choice]:
    if not isinstance(value, Mapping):
        raise ValueError(f"must map names to values, not be {shown(value)}")
    return [
        Choice(_text(name), _text(v)) for name, values in value.items() for v in _several(values)
    ]


def _text(value: object) -> str:
    if isinstance(value, Mapping | list | None):
        raise ValueError(f"must be text or a number, not {shown(value)}")
    return str(value)


def _factor(text: str) -> Exact:
    try:
        if (factor := exact(Decimal(text))) > 0:
            return factor
    except (InvalidOperation, ValueError):
        pass
    raise ValueError(f"must be a number above 0, such as 20 or 0.5, not {shown(text)}")


def yes_or_no(value: object) -> bool:
    if (key := key_of(value)) not in WORDS["yes"] | WORDS["no"]:
        raise ValueError(f"must be yes or no, not {shown(value)}")
    return key in WORDS["yes"]


def start_date(value: object, order: str | None) -> datetime:
    found = DateReader([value], order).date(value) if isinstance(value, str) else None
    return found or as_datetime(value)


def _choice(value: object, meanings: dict[str, str]) -> str:
    if not isinstance(value, str) or value.lower() not in meanings:
        words = " or ".join(filter(str.isalpha, meanings))
        raise ValueError(f"must be {words}, not {shown(value)}")
    return meanings[value.lower()]


def _encoding(value: Any) -> str:
    try:
        "a".encode(value)
    except (LookupError, TypeError, ValueError):
        raise ValueError(f"must be an encoding such as cp1250, not {shown(value)}") from None
    return value


def _separator(value: Any) -> str:
    names = {name[:-1]: mark for mark, name in SEPARATORS.items()} | {"\\t": "\t", "space": " "}
    mark = names.get(value, value) if isinstance(value, str) else ""
    if len(mark) != 1 or mark in '"\r\n\0' or mark.isalnum():
        raise ValueError(f"must be one sign such as ';', or tab, not {shown(value)}")
    return mark
