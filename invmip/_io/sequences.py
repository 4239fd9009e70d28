"""A user's own schedule: a saved result, a table or list of jobs, or names between commas."""

import json
import os
import re
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from invmip._core.data.schema import version_problems
from invmip._core.errors import InputError, raise_problems, shown
from invmip._core.instance import Instance
from invmip._core.lists.given import Given, is_in_start_order
from invmip._core.lists.rows import Rows, read_rows
from invmip._core.run.outcome import RESULT_FORMAT
from invmip._io.json_files import read_bytes, read_json
from invmip._io.results import FAMILY, SHEETS_TO_LOOK_AT
from invmip._io.schedules import Row, ScheduleTable, as_mere_order, without_stale_starts
from invmip._io.tables.cells.grids import TEXT_SUFFIXES, WORKBOOK_SUFFIXES, read_sheets
from invmip._io.tables.cells.sheet import Grid, Sheet, cell_at
from invmip._io.tables.cells.text_files import decoded
from invmip._io.tables.headings import heading
from invmip._io.tables.state import Reading
from invmip._io.tables.vocabulary import HEADINGS
from invmip._report.formats import PAGES

_TABLES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES)
_PAGE_DATA = re.compile(rb'<script type="application/json" id="result">([^<]*)</script>')
# The apostrophe that keeps a CSV cell from being a formula stays when it is saved as a workbook.
_GUARD = re.compile(r"""'(?=['"\s]{0,20}[=+\-@])""")
_NUMBER = re.compile(r"[+-]?([0-9]{1,40}[.,]?[0-9]{0,40}|[.,][0-9]{1,40})(e[+-]?[0-9]{1,3})?")


@dataclass(frozen=True)
class GivenSequence:
    """What a file or an option says, before it is held against the instance."""

    place: str
    """The file or option, for messages."""
    names: list[str]
    objective: str | None = None
    """What a saved result was solved for."""
    details: list[Row] = field(default_factory=list)
    """By job, what else the file says of it. Empty if it has only names."""
    calendar: object = None
    """The start and the time unit with which it was saved, if it names them."""
    notes: tuple[str, ...] = ()

    def schedule(self, instance: Instance, is_fixed: bool = False) -> Given:
        """As ``solve`` and ``evaluate`` take it. Only the fixed jobs may be fewer than all."""
        rows: Rows = self.names
        if any(self.details):
            pairs = zip(self.names, self.details, strict=True)
            rows = [row | {"job": name} for name, row in pairs]
        is_plant = bool(instance._data.plant.features)
        given = read_rows(
            instance._data,
            instance._calendar,
            rows,
            self.place,
            whole=not is_fixed,
            saved=self.calendar,
            lenient=not is_plant,
        )
        for note in self.notes:
            given = given.noting(note)
        if is_plant or (is_fixed and given.is_recounted):
            return without_stale_starts(given, instance, is_saved=self.objective is not None)
        return as_mere_order(given)


def read_sequence(
    text: str,
    instance: Instance,
    option: str,
    encoding: str | None,
    say: Callable[[str], None],
    reading: Reading | None = None,
) -> GivenSequence:
    """The sequence that an option's text lists or names as a file."""
    suffix = Path(text).suffix.lower()
    jobs = instance._data.job_index
    names = [text] if text in jobs else [name.strip() for name in text.split(",") if name.strip()]
    named_as_file = suffix in (".json", *PAGES, *_TABLES) and not jobs.keys() >= set(names)
    if not os.path.isfile(text) and not named_as_file:
        return GivenSequence(option, names)
    if suffix == ".json":
        given = _from_json(text, read_json(text), instance)
    elif suffix in PAGES:
        given = _from_json(text, page_data(text), instance)
    else:
        given = _from_tables(text, sheets_in(text, encoding), instance, reading or Reading())
        given = _restored(given, instance, say)
    if instance._data.plant.machine_count > 1 and not any("machine" in d for d in given.details):
        say(f"note: {text}: names no 'machine', so each job gets the one that completes it first")
    return given


def sheets_in(path: str, encoding: str | None) -> list[Sheet]:
    suffix = Path(path).suffix.lower()
    if suffix in _TABLES and suffix != ".txt":
        return [sheet for sheet in read_sheets(path, encoding) if not sheet.hidden]
    content = decoded(path, read_bytes(path), encoding)[0]
    if "\t" in content:  # Excel's "Unicode text"
        return read_sheets(path, encoding, "\t")
    return [Sheet("", path, [[line] for line in content.splitlines() if line.strip()])]


def require_version(path: str, found: object) -> None:
    raise_problems([f"{path}: {problem}" for problem in version_problems(found, RESULT_FORMAT)])


def _from_json(path: str, data: object, instance: Instance) -> GivenSequence:
    result = data if isinstance(data, dict) else {"sequence": data}
    require_version(path, result.get("format", RESULT_FORMAT))
    schedule = result.get("schedule")
    listed = result.get("sequence", schedule)
    if not isinstance(listed, list):
        raise InputError(f"{path}: holds no sequence")
    rows = _json_rows(listed)
    if isinstance(schedule, list):
        rows = _joined(path, rows, _json_rows(schedule), bool(instance._data.plant.features))
    names = [str(row.pop("job", None)) for row in rows]
    if isinstance(dates := result.get("dates"), dict):
        for name, row in zip(names, rows, strict=True):
            _add_dates(row, dates.get(name))
    objective = str(result["objective_name"]) if result.get("objective_name") else None
    return GivenSequence(path, names, objective, rows, result.get("calendar"))


def _json_rows(entries: list[object]) -> list[Row]:
    return [dict(entry) if isinstance(entry, dict) else {"job": entry} for entry in entries]


def _add_dates(row: Row, dates: object) -> None:
    """A result's ``dates`` are those of its ``schedule``, so they go where that has the times."""
    if isinstance(dates, list) and len(dates) == 2 and "start" in row:
        row.setdefault("start_date", dates[0])
        row.setdefault("completion_date", dates[1])


def _joined(path: str, sequence: list[Row], schedule: list[Row], is_plant: bool) -> list[Row]:
    """A result lists its jobs twice. A plant's order is that of the list which was edited."""
    by_job = {str(row.get("job")): row for row in schedule}
    rows = [by_job.get(str(row.get("job")), {}) | row for row in sequence]
    if not is_plant or _is_in_start_order(schedule):
        return rows
    place = {job: number for number, job in enumerate(by_job)}
    as_scheduled = sorted(rows, key=lambda row: place.get(str(row.get("job")), len(place)))
    if rows != as_scheduled and not _is_in_start_order(rows):
        raise InputError(f"{path}: sequence and schedule are in two new orders; remove one of them")
    return as_scheduled


def _is_in_start_order(rows: list[Row]) -> bool:
    timed = (row for row in rows if isinstance(row.get("start"), int | float))
    return is_in_start_order((str(row.get("machine")), row["start"]) for row in timed)


def page_data(path: str) -> object:
    match = _PAGE_DATA.search(read_bytes(path))
    try:
        return json.loads(match[1] if match else b"")
    except (ValueError, RecursionError):
        raise InputError(f"{path}: is not a report of invmip, so it holds no sequence") from None


def _from_tables(
    path: str, sheets: list[Sheet], instance: Instance, reading: Reading
) -> GivenSequence:
    """The sequence in a table's job column, from top to bottom."""
    jobs = instance._data.job_index
    grids = {sheet.name: sheet.rows for sheet in sheets}
    versions = marks(grids, "format", lambda text: text.startswith(FAMILY))
    for version in versions:
        require_version(path, version)
    if versions:
        grids = {name: grid for name, grid in grids.items() if name not in SHEETS_TO_LOOK_AT}
    schedules = {name: grid for name, grid in grids.items() if name.casefold() == "schedule"}
    columns = {name: _job_column(grid, jobs) for name, grid in (schedules or grids).items()}
    found = {name: column for name, column in columns.items() if column is not None}
    if len(found) > 1:
        raise InputError(
            f"{path}: the sheets {' and '.join(map(shown, found))} each list jobs;"
            " name the one with the sequence 'Schedule'"
        )
    if versions and jobs and not any(column.rows for column in found.values()):
        raise InputError(f"{path}: holds no sequence")
    if not found:
        raise InputError(f"{path}: holds no sequence; head the column of job names 'job'")
    sheet = next(sheet for sheet in sheets if sheet.name in found)
    top, column, rows = found[sheet.name]
    objectives = marks(grids, "objective_name", bool) if versions else []
    names = [str(sheet.rows[number][column]) for number in rows]
    given = GivenSequence(path, names, next(iter(objectives), None))
    if top is None:
        return given
    table = ScheduleTable(sheet, top, rows, column, is_saved=bool(versions))
    details, notes = table.details(instance, reading)
    return replace(given, details=details, notes=tuple(notes))


def marks(grids: dict[str, Grid], label: str, fits: Callable[[str], bool]) -> list[str]:
    """The distinct texts beside ``label`` in a row of two cells, or else below it."""
    found: list[object] = []
    for grid in grids.values():
        for number, row in enumerate(grid[:200]):
            filled = [cell for cell in row if cell is not None]
            if len(filled) == 2 and filled[0] == label:
                found.append(filled[1])
            elif label in filled[2:]:
                column = len(row) - 1 - row[::-1].index(label)
                found += [cell_at(below, column) for below in grid[number + 1 :]]
                break
    return [text for text in dict.fromkeys(found) if isinstance(text, str) and fits(text)]


class _JobColumn(NamedTuple):
    top: int | None  # the row of the headings
    column: int
    rows: list[int]


def _job_column(grid: Grid, jobs: dict[str, int]) -> _JobColumn | None:
    """The column under the heading of jobs, or the only column there is."""
    rows = [n for n, row in enumerate(grid) if any(cell is not None for cell in row)]
    used = {column for row in grid for column, cell in enumerate(row) if cell is not None}
    for top in rows[:50]:
        keys = [heading(cell).key for cell in grid[top]]
        # HEADINGS lists the clearest words first.
        headed = (c for words in HEADINGS["job"] for c, key in enumerate(keys) if key in words)
        if (column := next(headed, None)) is None:
            continue
        names = {n: str(cell) for n in rows if (cell := cell_at(grid[n], column)) is not None}
        below = [n for n in names if n > top]
        if len(used) == 1 and names[top] in jobs and names[top] not in map(names.get, below):
            continue  # a job that is called like a heading
        # Rows above the heading are titles, unless a job was moved there.
        return _JobColumn(top, column, [n for n in names if n < top and names[n] in jobs] + below)
    return _JobColumn(None, min(used, default=0), rows) if len(used) <= 1 else None


def _restored(
    given: GivenSequence, instance: Instance, say: Callable[[str], None]
) -> GivenSequence:
    """Restores names that a spreadsheet changed, such as 007 to 7, where only one name fits."""
    data = instance._data
    jobs = originals(given.place, "job", given.names, data.job_index, say)
    named = [row["machine"] for row in given.details if "machine" in row]
    machines = originals(given.place, "machine", named, data.plant.machines, say)
    details = [dict(row) for row in given.details]
    for row in details:
        if row.get("machine") in machines:
            row["machine"] = machines[row["machine"]]
    for name, row in zip(given.names, details, strict=False):
        if (job := data.job_index.get(jobs.get(name, name))) is not None and "product" in row:
            product = data.products[data.job_product[job]]
            if _as_a_spreadsheet_sees(row["product"]) == _as_a_spreadsheet_sees(product):
                row["product"] = product
    return replace(given, names=[jobs.get(name, name) for name in given.names], details=details)


def originals(
    place: str, noun: str, names: list[str], known: Collection[str], say: Callable[[str], None]
) -> dict[str, str]:
    """For each name that a spreadsheet changed, the known one."""
    unknown = dict.fromkeys(name for name in names if name not in known)
    if not unknown:
        return {}
    alike = defaultdict(list)
    for name in known:
        alike[_as_a_spreadsheet_sees(name)].append(name)
    changed = {}
    problems = []
    for name in unknown:
        fitting = alike[_as_a_spreadsheet_sees(name)]
        if len(fitting) == 1:
            changed[name] = fitting[0]
        elif fitting:
            problems.append(
                f"{place}: {shown(name)} could be {noun} {' or '.join(map(shown, fitting))};"
                " keep the schedule as .xlsx, where names stay text"
            )
    raise_problems(problems)
    if changed:
        name, original = next(iter(changed.items()))
        note = f"note: {place}: read {shown(name)} as {noun} {shown(original)}"
        if len(changed) > 1:
            note += f", and {len(changed) - 1} more likewise"
        say(note)
    return changed


def _as_a_spreadsheet_sees(name: str) -> str | Decimal:
    text = _GUARD.sub("", name.strip())
    if _NUMBER.fullmatch(text.lower()):
        return Decimal(text.replace(",", "."))
    return text.lower() if text.lower() in ("true", "false") else text
