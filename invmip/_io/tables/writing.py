"""An instance as tables that a planner can edit and that read back to an equal instance."""

from datetime import datetime
from operator import ne
from pathlib import Path
from typing import Any

from invmip._core.data.calendar import SECOND, Calendar
from invmip._core.data.fields import (
    FIELDS,
    FORMAT,
    FORMATS,
    MASTER_SETTINGS,
    MOMENTS,
    first_version,
)
from invmip._core.data.schema import Columns
from invmip._core.data.times import TIME_FIELDS
from invmip._core.decimals import exact
from invmip._core.errors import InputError
from invmip._core.files import PathLike, make_folder, os_errors, require_writable
from invmip._core.instance import Instance
from invmip._io.tables.cells.grids import read_grids, tables_in
from invmip._io.tables.cells.text_files import write_csv
from invmip._io.tables.columns.plant import may_be_a_remark
from invmip._io.tables.fields import FLAGS, PLANT_TABLES, SPAN_TABLES
from invmip._io.tables.values.names import tidy
from invmip._io.tables.values.repeating import whole_seconds
from invmip._io.tables.vocabulary import says_total, table_kinds

_ALWAYS_FILLED = (("products", "initial_stock"), ("changeovers", "time"))
"""A name that stood alone in the last row would be read as a remark."""


def instance_sheets(instance: Instance) -> dict[str, list[list[object]]]:
    calendar = instance._calendar
    file = instance._file(as_stated=True) if instance._keeps_its_master else _labels(instance)
    plant = instance._data.plant
    sheets: dict[str, list[list[object]]] = {}
    names = (instance.name, *instance._data.products, *instance._data.jobs)
    verbatim = any(name != tidy(name) or says_total(name) for name in names)
    verbatim |= any(name != tidy(name) or may_be_a_remark(name) for name in plant.machines)
    verbatim |= any(name != tidy(name) or says_total(name) for name in _other_names(instance))
    for kind, columns in _tables(instance).items():
        if calendar is not None:
            verbatim |= not _write_dates(kind, columns, calendar)
        for field in columns.keys() & FLAGS:
            columns[field] = list(map(_yes_or_no, columns[field]))
        sheets[kind] = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    dated = calendar.to_dict() if calendar else {}
    sheets["settings"] = [
        ["setting", "value"],
        ["format", file["format"]],
        ["name", instance.name],
        ["start", dated.get("start", "").replace("T", " ") or None],
        ["time_unit", dated.get("time_unit")],
    ]
    if "time_zone" in dated:
        sheets["settings"].append(["time_zone", dated["time_zone"]])
    sheets["settings"] += [[key, file[key]] for key in MASTER_SETTINGS if key in file]
    if file["format"] != FORMAT:
        sheets["settings"].append(["idle", _yes_or_no(plant.idle)])
    if verbatim:  # only where needed, because it makes a planner's stray space an error
        sheets["settings"].append(["verbatim", "yes"])
    return sheets


def _labels(instance: Instance) -> dict[str, Any]:
    """The settings that still hold once the weights and the costs are spelled out."""
    own = instance._master.settings
    labels = {"format": instance._file_format, "objective": own.objective, "currency": own.currency}
    return {key: value for key, value in labels.items() if value is not None}


def _tables(instance: Instance) -> dict[str, Columns]:
    """With the item master as it was stated, so that the jobs follow when the demand is edited."""
    spelled_out = instance._file_tables(as_stated=False)
    kinds = ("jobs", "demands", "products", *PLANT_TABLES)
    tables = {kind: spelled_out[kind] for kind in kinds if kind in spelled_out}
    if instance._keeps_its_master:
        stated = instance._file_tables(as_stated=True)
        for kind in tables.keys() & {*FIELDS, "routes", "changeovers"}:
            tables[kind] = stated.get(kind) or {field: [] for field in FIELDS[kind]}
        for kind, field in _ALWAYS_FILLED:
            if kind in tables:
                empty = [None] * max(map(len, tables[kind].values()))
                tables[kind][field] = [cell or 0 for cell in tables[kind].get(field, empty)]
    demands = tables["demands"]
    for field, labels in (("order", instance._orders), ("customer", instance._customers)):
        if labels is not None:  # as stated, the rows for stock below 0 are not there
            demands[field] = [label or None for label in labels[: len(demands["product"])]]
    return tables


def _other_names(instance: Instance) -> list[str]:
    given = instance._data.plant.given
    keys = (("products", "tool"), ("products", "family"), ("tools", "tool"))
    names = [name for kind, field in keys for name in given.get(kind, {}).get(field, ())]
    names += [*instance._master.descriptions.values(), instance._master.settings.currency]
    return [name for name in names if name]


def _yes_or_no(flag: bool | None) -> str | None:
    if flag is None:
        return None
    return "yes" if flag else "no"


def _write_dates(kind: str, columns: Columns, calendar: Calendar) -> bool:
    """Turns moments into dates. Tells whether the times read back without ``verbatim``."""
    plain = kind not in SPAN_TABLES or all(map(ne, columns["start"], columns["end"]))
    for field in (field for field in columns if (kind, field) in TIME_FIELDS):
        if (kind, field) in MOMENTS:
            dates = _dates(columns[field], columns.get("day"), calendar)
            plain &= dates is not None
            columns[field] = dates or columns[field]
        else:
            unit = calendar.unit // SECOND
            plain &= not any(whole_seconds(exact(n), unit) for n in set(columns[field]) - {None})
    return plain


def _dates(times: list[Any], days: list[str | None] | None, calendar: Calendar) -> list[Any] | None:
    """None if a time falls between two seconds, which a date cell would not keep.

    A row with a day has times of day, which stay as they are.
    """
    rows = [row for row, time in enumerate(times) if time is not None and not (days and days[row])]
    moments = {times[row] for row in rows}
    if calendar.start.microsecond or any(calendar.seconds(t).denominator > 1 for t in moments):
        return None
    cells = list(times)
    for row in rows:
        cells[row] = _as_cell(calendar.date(times[row]))
    return cells


def _as_cell(date: datetime) -> datetime | str:
    """A date cell has no offset from UTC, which an hour needs that the clock shows twice."""
    return date.isoformat(" ") if date.fold else date


def write_folder(instance: Instance, path: PathLike) -> None:
    folder = make_folder(path)
    files = {folder / f"{kind}.csv": rows for kind, rows in instance_sheets(instance).items()}
    outdated = [file for file in _plant_files(folder) if file not in files]
    for other in tables_in(folder):
        if other not in (*files, *outdated) and table_kinds(other.stem)[0]:
            raise InputError(f"{other}: would be read with the new tables; choose another folder")
    for file in (*files, *outdated):
        require_writable(file)
    for file, rows in files.items():
        write_csv(file, rows)
    for file in outdated:
        with os_errors(file, "removed"):
            file.unlink()


def _plant_files(folder: Path) -> list[Path]:
    """The plant's tables, if the folder's settings say that it holds a plant."""
    try:
        (rows, *_) = read_grids(folder / "settings.csv").values()
    except InputError:
        return []
    stated = [
        n for n, name in enumerate(FORMATS, 1) if any(r[:2] == ["format", name] for r in rows)
    ]
    kinds = [kind for kind in PLANT_TABLES if first_version(kind) <= max(stated, default=1)]
    return [file for kind in kinds if (file := folder / f"{kind}.csv").is_file()]
