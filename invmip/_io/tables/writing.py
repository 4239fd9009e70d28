"""An instance as tables that a planner can edit and that read back to an equal instance."""

from datetime import datetime
from operator import ne
from pathlib import Path

from invmip._core.data.calendar import SECOND, Calendar
from invmip._core.data.fields import MOMENTS, PLANT_FORMAT
from invmip._core.data.schema import Columns
from invmip._core.data.times import TIME_FIELDS
from invmip._core.decimals import Number, exact
from invmip._core.errors import InputError
from invmip._core.files import PathLike, make_folder, os_errors, require_writable
from invmip._core.instance import Instance
from invmip._io.tables.cells.grids import read_grids, tables_in
from invmip._io.tables.cells.text_files import write_csv
from invmip._io.tables.columns.plant import may_be_a_remark
from invmip._io.tables.fields import PLANT_TABLES
from invmip._io.tables.values.names import tidy
from invmip._io.tables.values.repeating import whole_seconds
from invmip._io.tables.vocabulary import says_total, table_kinds


def instance_sheets(instance: Instance) -> dict[str, list[list[object]]]:
    calendar = instance._calendar
    plant = instance._data.plant
    sheets: dict[str, list[list[object]]] = {}
    names = (instance.name, *instance._data.products, *instance._data.jobs)
    verbatim = any(name != tidy(name) or says_total(name) for name in names)
    verbatim |= any(name != tidy(name) or may_be_a_remark(name) for name in plant.machines)
    for kind in ("jobs", "demands", "products", *(k for k in PLANT_TABLES if k in plant.given)):
        columns = instance._columns(kind)
        if calendar is not None:
            verbatim |= not _write_dates(kind, columns, calendar)
        sheets[kind] = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    dated = calendar.to_dict() if calendar else {}
    sheets["settings"] = [
        ["setting", "value"],
        ["format", instance._format],
        ["name", instance.name],
        ["start", dated.get("start", "").replace("T", " ") or None],
        ["time_unit", dated.get("time_unit")],
    ]
    if instance._format == PLANT_FORMAT:
        sheets["settings"].append(["idle", "yes" if plant.idle else "no"])
    if verbatim:  # only where needed, because it makes a planner's stray space an error
        sheets["settings"].append(["verbatim", "yes"])
    return sheets


def _write_dates(kind: str, columns: Columns, calendar: Calendar) -> bool:
    """Turns moments into dates. Tells whether the times read back without ``verbatim``."""
    plain = kind != "breaks" or all(map(ne, columns["start"], columns["end"]))
    for field in (field for field in columns if (kind, field) in TIME_FIELDS):
        if (kind, field) in MOMENTS:
            dates = _dates(columns[field], calendar)
            plain &= dates is not None
            columns[field] = dates or columns[field]
        else:
            unit = calendar.unit // SECOND
            plain &= not any(whole_seconds(exact(n), unit) for n in set(columns[field]))
    return plain


def _dates(times: list[Number], calendar: Calendar) -> list[datetime] | None:
    """None if a time falls between two seconds, which a date cell would not keep."""
    if calendar.start.microsecond or any(calendar.seconds(t).denominator > 1 for t in set(times)):
        return None
    return list(map(calendar.date, times))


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
    if not any(row[:2] == ["format", PLANT_FORMAT] for row in rows):
        return []
    return [file for kind in PLANT_TABLES if (file := folder / f"{kind}.csv").is_file()]
