"""The last plan in any of its forms: a result, a saved one, a table, or rows."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path

from invmip._core.errors import InputError, shown
from invmip._core.instance import Instance
from invmip._core.lists.previous import Previous, previous_of_rows
from invmip._core.run.outcome import RESULT_FORMAT, LastPlan, Outcome
from invmip._io.json_files import read_json
from invmip._io.results import FAMILY, SHEETS_TO_LOOK_AT
from invmip._io.schedules import Row, ScheduleTable
from invmip._io.sequences import marks, originals, page_data, require_version, sheets_in
from invmip._io.tables.cells.sheet import Sheet
from invmip._io.tables.headings import heading
from invmip._io.tables.state import Reading
from invmip._report.formats import PAGES


def read_previous(instance: Instance, plan: LastPlan, reading: Reading | None = None) -> Previous:
    if isinstance(plan, Previous):
        return plan
    if isinstance(plan, Outcome):
        plan = plan.to_dict()
    if not isinstance(plan, str | os.PathLike):
        return _from_data(instance, plan, "previous")
    path = os.fspath(plan)
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        return _from_data(instance, read_json(path), path)
    if suffix in PAGES:
        return _from_data(instance, page_data(path), path)
    return _from_tables(instance, path, reading or Reading())


def _from_data(instance: Instance, data: object, place: str) -> Previous:
    """Rows, or what ``to_dict`` of a result gives."""
    if not isinstance(data, Mapping):
        return previous_of_rows(instance._data, instance._calendar, data, place)
    schedule = data.get("schedule")
    if not isinstance(schedule, list):
        raise InputError(f"{place}: holds no schedule")
    require_version(place, data.get("format", RESULT_FORMAT))
    lots = data.get("lots")
    rows = [_with_lot(row, lots) for row in schedule]
    if rows and not any(isinstance(row, Mapping) and "product" in row for row in rows):
        raise InputError(
            f"{place}: does not say what its jobs make, since an earlier release saved it;"
            " give that plan's workbook or CSV file"
        )
    return previous_of_rows(instance._data, instance._calendar, rows, place, data.get("calendar"))


def _with_lot(row: object, lots: object) -> object:
    if not (isinstance(row, Mapping) and isinstance(lots, Mapping)):
        return row
    lot = lots.get(str(row.get("job")))
    if not (isinstance(lot, list) and len(lot) == 2):
        return row
    return {"product": lot[0], "quantity": lot[1], **row}


def _from_tables(instance: Instance, path: str, reading: Reading) -> Previous:
    sheets = sheets_in(path, reading.encoding)
    grids = {sheet.name: sheet.rows for sheet in sheets}
    versions = marks(grids, "format", lambda text: text.startswith(FAMILY))
    for version in versions:
        require_version(path, version)
    if versions:
        sheets = [sheet for sheet in sheets if sheet.name not in SHEETS_TO_LOOK_AT]
    named = [sheet for sheet in sheets if sheet.name.casefold() == "schedule"]
    tables = [table for sheet in named or sheets if (table := _table_in(sheet, bool(versions)))]
    if not tables:
        raise InputError(
            f"{path}: holds no schedule; head its columns 'product', 'machine', 'start',"
            " 'completion' and 'quantity'"
        )
    if len(tables) > 1:
        names = " and ".join(shown(table.sheet.name) for table in tables)
        raise InputError(f"{path}: the sheets {names} each hold a plan; name the last 'Schedule'")
    rows, remarks = tables[0].details(instance, reading)
    if versions and not any(rows):
        raise InputError(f"{path}: holds no schedule")
    notes = [f"{path}: {remark}." for remark in remarks]
    _restore_names(instance, path, rows, lambda note: notes.append(note.removeprefix("note: ")))
    found = previous_of_rows(instance._data, instance._calendar, rows, path)
    return found._replace(notes=(*notes, *found.notes))


def _table_in(sheet: Sheet, is_saved: bool) -> ScheduleTable | None:
    """The rows below the first that has the headings of a product and a completion."""
    filled = [n for n, row in enumerate(sheet.rows) if any(cell is not None for cell in row)]
    completions = {heading("completion").key, heading("completion_date").key}
    for top in filled[:50]:
        keys = [heading(cell).key for cell in sheet.rows[top]]
        if heading("product").key in keys and completions.intersection(keys):
            job = heading("job").key
            column = keys.index(job) if job in keys else None
            return ScheduleTable(sheet, top, [n for n in filled if n > top], column, is_saved)
    return None


def _restore_names(
    instance: Instance, path: str, rows: list[Row], say: Callable[[str], None]
) -> None:
    """Those that a spreadsheet changed, such as 007 to 7."""
    data = instance._data
    for field, known in (("product", data.products), ("machine", data.plant.machines)):
        names = [row[field] for row in rows if field in row]
        restored = originals(path, field, names, set(known), say)
        for row in rows:
            if row.get(field) in restored:
                row[field] = restored[row[field]]
