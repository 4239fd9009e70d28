"""Instance files: JSON, a workbook or tables, and the bundled examples."""

import gc
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from importlib import resources
from pathlib import Path
from typing import Any

from invmip._core.data.calendar import SECOND, Calendar, unit_text
from invmip._core.data.fields import FIELD, FORMAT, FORMATS, first_version
from invmip._core.data.schema import version_problems
from invmip._core.data.times import TIME_FIELDS
from invmip._core.data.zones import warn_of_changing_clocks
from invmip._core.decimals import Number
from invmip._core.errors import InputError, choice_problems, raise_problems, shown
from invmip._core.files import PathLike
from invmip._core.instance import Instance, require_instance
from invmip._io.json_files import read_json, write_json
from invmip._io.repeats import without_repeats
from invmip._io.tables.cells.grids import TEXT_SUFFIXES, WORKBOOK_SUFFIXES
from invmip._io.tables.cells.workbooks import write_workbook
from invmip._io.tables.fields import PLANT_TABLES
from invmip._io.tables.layout import finding
from invmip._io.tables.mapping import reading_of
from invmip._io.tables.options import flag_of
from invmip._io.tables.reading import instance_of
from invmip._io.tables.state import Reading
from invmip._io.tables.values.repeating import is_cut, note_cut
from invmip._io.tables.writing import instance_sheets, write_folder

EXAMPLES = (
    "paper",
    "supplier",
    "shuttle",
    "cross-dock",
    "press-shop",
    "overloaded-week",
    "moulding-shop",
)
_FOR_TABLES = ("defaults", "holding_rate", "changeover_hour_cost", "currency")


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Pauses the garbage collector, whose repeated scans of the rows take more than linear time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def read(
    path: PathLike | None = None,
    *,
    jobs: PathLike | None = None,
    demands: PathLike | None = None,
    products: PathLike | None = None,
    start: date | str | None = None,
    time_unit: timedelta | str | None = None,
    time_zone: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    mapping: PathLike | None = None,
    sheets: Mapping[str, str | Sequence[str]] | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: Sequence[str] | None = None,
    keep: Mapping[str, object] | None = None,
    drop: Mapping[str, object] | None = None,
    values: Mapping[str, object] | None = None,
    defaults: Mapping[str, object] | None = None,
    fill_down: Sequence[str] | None = None,
    units: Mapping[str, float] | None = None,
    periods: str | None = None,
    swapped_dates: bool | None = None,
    idle: bool | None = None,
    holding_rate: float | str | None = None,
    changeover_hour_cost: float | None = None,
    currency: str | None = None,
    on_note: Callable[[str], object] | None = None,
) -> Instance:
    """The instance in a JSON file, a workbook or a folder of tables, or in separate tables.

    ``start`` and ``time_unit`` tie times to dates, on the clock of ``time_zone`` if that is given.
    ``decimal`` (point or comma), ``date_order`` (dmy, mdy or ymd), ``encoding`` and ``separator``
    settle what a table leaves open.
    The keywords from ``sheets`` on answer what an error asks about, as the command's options do,
    or stand in for the settings, and ``mapping`` is a TOML file with any of these keywords.
    docs/tables.md lists them.
    ``on_note``, such as ``print``, gets each line of the account of how tables were read.
    """
    options = dict(locals())
    instance = read_with(reading_of(**options), options)
    warn_of_changing_clocks(start, instance._calendar, instance._columns)
    return instance


def read_with(reading: Reading, options: Mapping[str, Any]) -> Instance:
    """``options`` has the paths, by their keywords in ``read``."""
    path = options.get("path")
    given = {key: options.get(key) for key in ("path", "jobs", "demands", "products")}
    files = {key: value for key, value in given.items() if value is not None}
    raise_problems(
        [
            f"{key}: must be the path of a file, not {shown(value)}"
            for key, value in files.items()
            if not isinstance(value, str | os.PathLike) or not str(value) or "\0" in str(value)
        ]
    )
    if not files or (path is not None and len(files) > 1):
        raise InputError("give either a path, or the tables as jobs, demands and products")
    try:
        with _collector_paused():
            if path is not None:
                return _read_path(path, reading)
            place = ", ".join(map(str, files.values()))
            return instance_of(place, "", finding.in_files(files, reading), reading)
    except InputError as error:
        raise InputError(without_repeats(error.problems)) from None


def _read_path(path: PathLike, reading: Reading) -> Instance:
    file = Path(path)
    if os.path.isdir(file):
        name = Path(os.path.abspath(file)).name
        return instance_of(str(path), _text(name), finding.in_folder(file, reading), reading)
    if file.suffix.lower() in WORKBOOK_SUFFIXES:
        return instance_of(str(path), _text(file.stem), finding.in_workbook(path, reading), reading)
    if file.suffix.lower() in TEXT_SUFFIXES and os.path.exists(file):
        raise InputError(
            f"{path}: one table is not a whole instance; give its folder, or --jobs and --demands"
        )
    instance = _read_json(path)
    note_cut(_cut_times(path, instance), "count all times in whole minutes or seconds", reading)
    instance = dated(instance, reading)
    for note in instance._master.notes:
        reading.note(note)
    return instance


def _cut_times(path: PathLike, instance: Instance) -> Iterator[tuple[str, Number]]:
    """The times that look like cut repeating decimals, with their places. They stay unchanged."""
    if instance._data.time_unit.denominator == 1:
        return
    for kind, field in TIME_FIELDS:
        values = instance._columns(kind).get(field, [])
        cut = {value for value in set(values) if isinstance(value, float) and is_cut(value)}
        for row, value in enumerate(values):
            if value in cut:
                yield f"{path}: {kind}[{row}].{field}", value


def _text(file_name: str) -> str:
    """A file's name as valid text: bytes that are not Unicode become question marks."""
    return file_name.encode(errors="replace").decode().strip()


def _read_json(path: PathLike) -> Instance:
    data = read_json(path)
    problems: list[str] = []
    try:
        instance = Instance.from_dict(data)
        fitting = instance._format
    except InputError as error:
        problems += error.problems
        fitting = _format_by_keys(data if isinstance(data, dict) else {})
    if isinstance(data, dict) and "format" not in data:
        problems[:0] = version_problems(None, fitting)
    if problems:
        raise InputError(f"{path}: {problem}" for problem in problems)
    return instance


def _format_by_keys(data: dict[str, Any]) -> str:
    """The format of a file that is too faulty to give an instance."""
    versions = [first_version(kind) for kind in PLANT_TABLES if kind in data]
    versions += [version for key, version in (("idle", 2), ("time_zone", 3)) if key in data]
    for kind, rows in data.items():
        if isinstance(rows, list):
            keys = {(kind, key) for row in rows if isinstance(row, dict) for key in row}
            versions += [FIELD[key].version for key in keys if key in FIELD]
    return FORMATS[max(versions, default=1) - 1]


def dated(instance: Instance, reading: Reading) -> Instance:
    """The instance with the start, time unit and time zone that the user gave for its own."""
    given = [keyword for keyword in _FOR_TABLES if getattr(reading, keyword) not in (None, [])]
    raise_problems([f"{flag_of(k)}: is for tables; in a JSON file, write the value" for k in given])
    if reading.idle is not None:
        instance = _changed(instance, {"idle": reading.idle})
    if reading.start is None and reading.time_unit is None and reading.time_zone is None:
        return instance
    unit = reading.time_unit
    if own := instance._calendar:
        reading.time_zone = reading.time_zone or own.zone
        reading.keep_offset(own.start)
        reading.start = reading.start or own.start
        unit = unit or own.unit // SECOND
    reading.follow_time_zone()
    if reading.start is None or unit is None:
        raise InputError("--start and --time-unit: this instance has no dates, so give both")
    raise_problems(reading.problems)
    reading.note(f"Times count units of {unit_text(unit)} from {reading.start}")
    calendar = Calendar(reading.start, unit * SECOND)
    # Shifts, rates and changes of the clock, and with them the grid, follow from the calendar.
    if instance._file_format != FORMAT or instance._master.stated or calendar.zone is not None:
        return _changed(instance, calendar.to_dict())
    return Instance(instance._data, instance.name, calendar)


def _changed(instance: Instance, settings: Mapping[str, object]) -> Instance:
    """With other settings, and in whichever format they need."""
    data = instance._file(instance._keeps_its_master) | dict(settings)
    del data["format"]
    return Instance.from_dict(data)


def write(instance: Instance, path: PathLike) -> None:
    """Saves an instance as .json, as .xlsx, or as a folder of CSV files. Each file is atomic."""
    require_instance(instance)
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        write_json(path, instance._file(instance._keeps_its_master))
    elif suffix == ".xlsx":
        write_workbook(path, instance_sheets(instance))
    elif not suffix or os.path.isdir(path):
        write_folder(instance, path)
    else:
        raise InputError(f"{path}: an instance is written as .json, as .xlsx or to a folder")


def example(name: str) -> Instance:
    """A bundled instance.

    ``paper``, ``supplier``, ``shuttle`` and ``cross-dock`` pose the paper's problem.
    ``press-shop`` and ``overloaded-week`` are plants. ``moulding-shop`` is a floor with an item
    master.
    """
    raise_problems(choice_problems("example", name, EXAMPLES))
    bundled = resources.files("invmip._io") / "bundled"
    tables = bundled / name
    with resources.as_file(tables if tables.is_dir() else bundled / f"{name}.json") as path:
        return read(path)
