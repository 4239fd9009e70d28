"""An instance as tables that a planner can edit and that read back to an equal instance."""

from datetime import datetime

from invmip._core.calendar import SECOND, Calendar
from invmip._core.decimals import Number, exact
from invmip._core.errors import InputError
from invmip._core.files import PathLike, make_folder, require_writable
from invmip._core.instance import Instance
from invmip._core.schema import FORMAT
from invmip._io.tables.grids import tables_in
from invmip._io.tables.names import tidy
from invmip._io.tables.repeating import TIME_FIELDS, whole_seconds
from invmip._io.tables.text_files import write_csv
from invmip._io.tables.words import says_total, table_kinds


def instance_sheets(instance: Instance) -> dict[str, list[list[object]]]:
    calendar = instance._calendar
    sheets: dict[str, list[list[object]]] = {}
    names = (instance.name, *instance._data.products, *instance._data.jobs)
    verbatim = any(name != tidy(name) or says_total(name) for name in names)
    for kind in ("jobs", "demands", "products"):
        columns = instance._columns(kind)
        if kind == "demands" and calendar is not None:
            dates = _dates(columns["time"], calendar)
            verbatim |= dates is None
            columns["time"] = dates or columns["time"]
        elif calendar is not None:
            lengths = set(columns[TIME_FIELDS[kind]])
            verbatim |= any(whole_seconds(exact(n), calendar.unit // SECOND) for n in lengths)
        sheets[kind] = [list(columns), *map(list, zip(*columns.values(), strict=True))]
    dated = calendar.to_dict() if calendar else {}
    sheets["settings"] = [
        ["setting", "value"],
        ["format", FORMAT],
        ["name", instance.name],
        ["start", dated.get("start", "").replace("T", " ") or None],
        ["time_unit", dated.get("time_unit")],
    ]
    if verbatim:  # only where needed, because it makes a planner's stray space an error
        sheets["settings"].append(["verbatim", "yes"])
    return sheets


def _dates(times: list[Number], calendar: Calendar) -> list[datetime] | None:
    """None if a time falls between two seconds, which a date cell would not keep."""
    if calendar.start.microsecond or any(calendar.seconds(t).denominator > 1 for t in set(times)):
        return None
    return list(map(calendar.date, times))


def write_folder(instance: Instance, path: PathLike) -> None:
    folder = make_folder(path)
    files = {folder / f"{kind}.csv": rows for kind, rows in instance_sheets(instance).items()}
    for other in tables_in(folder):
        if other not in files and table_kinds(other.stem)[0]:
            raise InputError(f"{other}: would be read with the new tables; choose another folder")
    for file in files:
        require_writable(file)
    for file, rows in files.items():
        write_csv(file, rows)
