"""Checks the tables of an instance, and collects every problem with its place."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import time
from numbers import Integral
from typing import Any

import numpy as np

from invmip._core.data.fields import (
    ALL_FIELDS,
    DAYS,
    FIELD,
    FLOOR_FORMAT,
    INPUT_FIELDS,
    MASTER_SETTINGS,
    SETTINGS,
    Field,
    Kind,
)
from invmip._core.decimals import exact
from invmip._core.errors import InputError, raise_problems, shown, suggestion

NO_SETTERS = "setters: no setter ever comes; for no limit on changeovers, leave the list out"

Columns = dict[str, list[Any]]

# Stands in a table for a value whose problem is already listed, so that the rest can be checked.
REFUSED: Any = object()


@dataclass(frozen=True)
class TimeOfDay:
    """The start or the end of a weekly row, in a column that may also hold moments."""

    seconds: int


@dataclass(frozen=True)
class Table:
    """Unchecked columns, with None for an absent value. ``place(row, field)`` names a cell.

    A column that has a default may be left out.
    """

    columns: Columns
    place: Callable[[int, str], str]


def version_problems(found: object, expected: str) -> list[str]:
    """What is wrong with the ``format`` of a stored file, given the latest of its family."""
    family, version = expected.rsplit("/", 1)
    match = re.fullmatch(rf"{re.escape(family)}/([0-9]{{1,9}})", str(found))
    if match and match[1] in map(str, range(1, int(version) + 1)):
        return []
    if match and int(match[1]) > int(version):
        return [
            f"format: {found!r} is a later version than this release reads ({expected!r});"
            " upgrade invmip"
        ]
    if found is None:
        return [f'format: is missing; add "format": "{expected}"']
    return [f"format: must be {expected!r}, not {shown(found)}"]


def unknown_keys(place: str, keys: Any, known: Sequence[str]) -> list[str]:
    return [
        f"{place}: unknown key {shown(key)}{suggestion(key, known)}"
        for key in keys
        if key not in known
    ]


def tables_of_dict(data: object, problems: list[str]) -> dict[str, Table]:
    if not isinstance(data, Mapping):
        raise InputError(f"top level: must be an object with jobs and demands, not {shown(data)}")
    # Nothing else can be said about a file in another format.
    raise_problems(version_problems(data.get("format", FLOOR_FORMAT), FLOOR_FORMAT))
    problems += unknown_keys("top level", data, (*SETTINGS, "idle", *MASTER_SETTINGS, *ALL_FIELDS))
    tables = {}
    for kind in ALL_FIELDS:
        rows = data.get(kind)
        if rows is None and kind == "demands":
            problems.append(f"{kind}: is missing")
        elif rows is not None and not isinstance(rows, list | tuple):
            problems.append(f"{kind}: must be a list, not {shown(rows)}")
        elif kind == "setters" and rows is not None and not rows:
            problems.append(NO_SETTERS)
        tables[kind] = _table_of_rows(
            kind, rows if isinstance(rows, list | tuple) else [], problems
        )
    if data.get("jobs") is None and not has_rates(tables):
        problems.append("jobs: is missing")
    return tables


def has_rates(tables: Mapping[str, Table]) -> bool:
    """Whether some product or route says how fast it is made, so that jobs can be derived."""
    kinds = tables.keys() & {"products", "routes"}
    columns = (tables[kind].columns.get("pieces_per_hour", ()) for kind in kinds)
    return any(cell is not None for column in columns for cell in column)


def _table_of_rows(kind: str, rows: Sequence[Any], problems: list[str]) -> Table:
    known, used, kept = set(INPUT_FIELDS[kind]), set[str](), []
    for index, row in enumerate(rows):
        if type(row) is not dict and not isinstance(row, Mapping):
            problems.append(f"{kind}[{index}]: must be an object, not {shown(row)}")
            continue
        kept.append(index)
        used.update(row)
        if not known.issuperset(row):
            problems += unknown_keys(f"{kind}[{index}]", row, INPUT_FIELDS[kind])
    fields = [f for f in INPUT_FIELDS[kind] if f in used or FIELD[kind, f].is_required]
    columns = {field: [rows[index].get(field) for index in kept] for field in fields}
    return Table(columns, lambda row, field: f"{kind}[{kept[row]}].{field}")


def tables_of_frames(frames: Mapping[str, Any], problems: list[str]) -> dict[str, Table]:
    """Beside rates, the jobs and their durations may be left out."""
    tables = {
        kind: table_of_frame(kind, frame, problems)
        for kind, frame in frames.items()
        if kind != "jobs"
    }
    tables["jobs"] = table_of_frame("jobs", frames["jobs"], problems, has_rates(tables))
    return tables


def table_of_frame(kind: str, frame: Any, problems: list[str], is_derived: bool = False) -> Table:
    import pandas as pd

    fields = INPUT_FIELDS[kind]
    nothing = Table({field: [] for field in fields}, lambda row, field: kind)
    if not isinstance(frame, pd.DataFrame):
        if frame is not None or (kind in ("jobs", "demands") and not is_derived):
            problems.append(f"{kind}: must be a DataFrame, not {type(frame).__name__}")
        return nothing
    if kind == "setters" and not len(frame):
        problems.append(NO_SETTERS)
    if frame.index.name in fields and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    problems += unknown_keys(f"{kind} columns", frame.columns, fields)
    faults = [f"column {f!r} stands twice" for f in fields if list(frame.columns).count(f) > 1]
    if len(frame):
        required = [f for f in fields if FIELD[kind, f].is_required]
        if is_derived:
            required.remove("duration")
        faults += [f"column {f!r} is missing" for f in required if f not in frame]
    if faults:
        problems += [f"{kind}: {fault}" for fault in faults]
        return nothing
    columns: Columns = {field: [None] * len(frame) for field in fields}
    for field in set(fields) & set(frame.columns):
        given = frame[field].notna().to_numpy(bool)
        cells, column = frame[field][given], np.full(len(frame), None)
        # NumPy sees a float32 inside a nullable, categorical, sparse or Arrow column too.
        if (bare := np.asarray(cells)).dtype in (np.float16, np.float32):
            column[given] = bare.astype(str).astype(float)  # widening would turn noise into digits
        else:
            column[given] = cells.astype(object).to_numpy()
        columns[field] = column.tolist()
    return Table(columns, lambda row, field: f"{kind}, row {frame.index[row]}, {field}")


def checked(tables: Mapping[str, Table], problems: list[str]) -> dict[str, Columns]:
    """Names as text and numbers as exact values, with every product listed."""
    clean = each_checked(tables, problems)
    _list_products(clean, tables, problems)
    _list_initial_products(clean)
    return clean


def each_checked(tables: Mapping[str, Table], problems: list[str]) -> dict[str, Columns]:
    """The checks that need no other table. A value with a problem becomes None."""
    tables = dict.fromkeys(ALL_FIELDS, Table({}, "{}, {}".format)) | dict(tables)
    clean = {
        kind: {field: column_of(FIELD[kind, field], tables[kind], problems) for field in fields}
        for kind, fields in ALL_FIELDS.items()
    }
    for kind, field in (
        ("products", "product"),
        ("jobs", "job"),
        ("machines", "machine"),
        ("tools", "tool"),
    ):
        problems += _duplicates(field, clean[kind][field], tables[kind])
    return clean


def as_name(value: object) -> str:
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, str | Integral):
        raise ValueError(f"must be text, not {shown(value)}")
    name = str(value)
    if not name.strip():
        raise ValueError("is empty")
    if not name.isascii() and re.search("[\ud800-\udfff]", name):
        raise ValueError(f"is not valid Unicode: {shown(name)}")
    return name


def as_day(value: object) -> str:
    if not isinstance(value, str) or value.lower() not in DAYS:
        raise ValueError(f"must be a day from 'mon' to 'sun', not {shown(value)}")
    return value.lower()


def as_time_of_day(value: object) -> int:
    """The seconds since midnight, from a text such as ``06:00``, up to ``24:00``."""
    text = value.isoformat() if isinstance(value, time) else value
    match = isinstance(text, str) and re.fullmatch(r"(\d\d?):([0-5]\d)(?::([0-5]\d))?", text, re.A)
    if (
        not match
        or (seconds := 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0)) > 86_400
    ):
        raise ValueError(f"must be a time of day such as '06:00', not {shown(value)}")
    return seconds


def as_flag(value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"must be true or false, not {shown(value)}")
    return bool(value)


def time_of_day_text(seconds: int) -> str:
    text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
    if seconds % 60:
        text += f":{seconds % 60:02}"
    return text


_READERS: dict[Kind, Callable[[object], Any]] = {
    Kind.NAME: as_name,
    Kind.FLAG: as_flag,
    Kind.DAY: as_day,
    Kind.TIME_OF_DAY: as_time_of_day,
}
"""Every other kind is a number."""


def _value(field: Field, value: object) -> Any:
    """One cell's checked value. Raises ValueError with the cause."""
    if value is REFUSED:
        return None
    if value is None:
        if field.is_required:
            raise ValueError("is missing")
        return field.default
    if field.kind in _READERS:
        return _READERS[field.kind](value)
    if field.may_be_weekly and isinstance(value, str | time):
        return TimeOfDay(as_time_of_day(value))
    number = exact(value)
    if field.kind is Kind.COUNT and number % 1:
        raise ValueError(f"must be a whole number, not {value}")
    if field.positive and number <= 0:
        raise ValueError(f"must be above 0, not {value}")
    if number < 0 and not field.signed:
        raise ValueError(f"must be at least 0, not {value}")
    return number


def _is_clean(field: Field, values: list[Any]) -> bool:
    """Whether a column is plainly right as it stands, so that no cell needs a look."""
    types = set(map(type, values))
    if field.kind is Kind.NAME:
        return types == {str} and all(map(str.strip, values)) and "".join(values).isascii()
    if field.kind in _READERS or types != {int}:
        return False
    return min(values) >= int(field.positive) and max(values) < 2**63


def column_of(field: Field, table: Table, problems: list[str]) -> list[Any]:
    """A field's checked values, as a list of its own."""
    if field.name not in table.columns:
        rows = max(map(len, table.columns.values()), default=0)
        return [None if field.is_required else field.default] * rows
    values = table.columns[field.name]
    if _is_clean(field, values):
        return list(values)
    converted: list[Any] = []
    floats: dict[float, Any] = {}  # reading a float exactly is slow, and most repeat
    for row, value in enumerate(values):
        try:
            if type(value) is not float:
                converted.append(_value(field, value))
                continue
            if value not in floats:
                floats[value] = _value(field, value)
            converted.append(floats[value])
        except ValueError as cause:
            problems.append(f"{table.place(row, field.name)}: {cause}")
            converted.append(None)
    return converted


def _duplicates(field: str, names: list[str | None], table: Table) -> list[str]:
    if len(set(names)) == len(names):
        return []
    first: dict[str, int] = {}
    return [
        f"{table.place(row, field)}: duplicate {field} {shown(name)},"
        f" first at {table.place(first[name], field)}"
        for row, name in enumerate(names)
        if name is not None and first.setdefault(name, row) != row
    ]


def add_row(kind: str, columns: Columns, cells: Mapping[str, Any]) -> None:
    """The row's other fields get their defaults."""
    for field, column in columns.items():
        column.append(cells.get(field, FIELD[kind, field].default))


def _list_products(
    clean: dict[str, Columns], tables: Mapping[str, Table], problems: list[str]
) -> None:
    """Adds unlisted products. Beside a list, one that a single table names is likely a slip."""
    listed = dict.fromkeys(name for name in clean["products"]["product"] if name is not None)
    named = {kind: dict.fromkeys(clean[kind]["product"]) for kind in ("jobs", "demands")}
    for name in named["jobs"] | named["demands"]:
        if name is None or name in listed:
            continue
        kinds = [kind for kind in named if name in named[kind]]
        if listed and len(kinds) == 1 and len(problems) < 1000:
            place = tables[kinds[0]].place(clean[kinds[0]]["product"].index(name), "product")
            problems.append(f"{place}: {shown(name)} is not in products{suggestion(name, listed)}")
        add_row("products", clean["products"], {"product": name})


def _list_initial_products(clean: dict[str, Columns]) -> None:
    """A machine may be set up for a product that this plan does not make.

    One that differs from another product only in case or spaces is left out, to be refused.
    """
    names = dict.fromkeys(filter(None, clean["machines"]["initial_product"]))
    listed = filter(None, clean["products"]["product"] if names else ())
    alike = {simplified(name) for name in listed}
    for name in (name for name in names if simplified(name) not in alike):
        add_row("products", clean["products"], {"product": name})


def simplified(name: str) -> str:
    """A name without its case and spaces."""
    return "".join(name.casefold().split())
