"""Result files: JSON, CSV, a workbook or a page. ``sequences`` reads them back."""

import os
from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from pathlib import Path

from invmip._advice.least_late import LeastLate
from invmip._core.data.calendar import unit_text
from invmip._core.data.own_units import Clock
from invmip._core.data.schema import Columns
from invmip._core.errors import InputError
from invmip._core.files import PathLike, require_writable, write_text
from invmip._core.objectives import Objective
from invmip._core.run.changes import Changes, RunChange
from invmip._core.run.outcome import RESULT_FORMAT, Outcome
from invmip._core.run.provenance import versions_text
from invmip._io.json_files import read_json, write_json
from invmip._io.tables.cells.grids import read_grids
from invmip._io.tables.cells.text_files import write_csv
from invmip._io.tables.cells.workbooks import write_workbook
from invmip._io.tables.headings import is_heading, means
from invmip._report.answer import Answer, answer
from invmip._report.cells import Table
from invmip._report.clashes import clashing_orders
from invmip._report.formats import PAGES, RESULTS, WITH_TABLES, suffix_of
from invmip._report.lateness import is_late, late_columns
from invmip._report.sheets import PLAN_SHEETS, plan_sheets
from invmip._report.text import figures, headline, least_late_text

FAMILY = RESULT_FORMAT.rpartition("/")[0] + "/"

_LEAST_LATE = "Least late "
SHEETS_TO_LOOK_AT = {
    *PLAN_SHEETS,
    "Clash",
    *(_LEAST_LATE + n.lower() for n in ("Plan", *PLAN_SHEETS)),
    "Changes",
}
"""The sheets that are never read back. None is named like a table of the input."""

_MOST_ROWS = 200_000  # in each of them, so that the workbook stays within the limits of reading
_SECONDS_FOR_ADVICE = 10

_NO_SCHEDULE = ("job", "product", "start", "completion", "quantity")

Rows = list[Sequence[object]]


def save(result: Outcome, path: PathLike, least_late: LeastLate | None = None) -> None:
    """Saves a result with its advice. Refuses to overwrite a file that looks like input data."""
    suffix = suffix_of(path, RESULTS)
    require_writable(path)
    if _is_input(path):
        raise InputError(f"{path}: holds input data, not a result, and will not be overwritten")
    found = answer(result, _SECONDS_FOR_ADVICE)
    if least_late is not None and suffix in WITH_TABLES:
        found = replace(found, least_late=least_late.plan(_SECONDS_FOR_ADVICE))
    write_answer(found, path)


def write_answer(answer: Answer, path: PathLike) -> None:
    suffix = suffix_of(path, RESULTS)
    if suffix == ".json":
        write_json(path, answer.to_dict())
    elif suffix in PAGES:
        from invmip._report.page import page

        write_text(path, page(answer))
    elif suffix == ".csv":
        write_csv(path, _csv_rows(answer))
    else:
        sheets = _sheets(answer)
        to_print = {
            name: _new_pages(name, sheets[name]) for name in sheets.keys() & SHEETS_TO_LOOK_AT
        }
        write_workbook(path, sheets, to_print)


def _new_pages(name: str, rows: Rows) -> list[int]:
    """Each machine's dispatch list begins a page."""
    if not name.lower().endswith("dispatch") or rows[0][0] != "Machine":
        return []
    return [row for row in range(2, len(rows)) if rows[row][0] != rows[row - 1][0]]


def _csv_rows(answer: Answer) -> Rows:
    """The result as one table. Every row has the format, which thus survives sorting and edits."""
    result = answer.result
    marks: dict[str, object] = {
        "objective_name": result.objective_name,
        "status": result.status.value,
        "format": RESULT_FORMAT,
    }
    if result.objective_name == Objective.SERVICE:  # the others keep the columns that they had
        marks |= _shortages(result)
    check = result.evaluation if result.sequence else None
    if check is None or result.own_model:
        marks["note"] = " ".join([headline(result), *answer.remarks.values(), *answer.notes])
    columns = check._schedule_columns() if check else {name: [None] for name in _NO_SCHEDULE}
    header, *rows = _rows(columns)
    return [[*header, *marks], *([*row, *marks.values()] for row in rows)]


def _shortages(result: Outcome) -> dict[str, object]:
    if result.evaluation is None:
        return {}
    return {"backlog": result.backlog, "buffer_shortfall": result.buffer_shortfall}


def _sheets(answer: Answer) -> dict[str, Rows]:
    check = answer.result.evaluation
    if check is None:
        return {"Summary": _summary(answer)} | _sheets_without_plan(answer)
    sheets = {"Schedule": _rows(_with_clear_dates(check._schedule_columns()))}
    if is_late(check):
        sheets["Late"] = _rows(late_columns(check))
    sheets["Stock"] = _rows(check._inventory_columns())
    sheets["Summary"] = _summary(answer)
    if answer.result.changes is not None:
        sheets["Changes"] = _change_rows(answer.result.changes, answer.result.instance._clock)
    for name, table in plan_sheets(answer.result, check, _MOST_ROWS).items():
        sheets[name] = _table_rows(table)
    return sheets


def _change_rows(changes: Changes, clock: Clock) -> Rows:
    """With dates where the instance has them."""
    header = [each.name for each in fields(RunChange)]
    rows: Rows = [header]
    for change in changes.runs:
        cells = asdict(change)
        for name in ("start", "completion", "old_start", "old_completion"):
            if clock.calendar is not None and cells[name] is not None:
                cells[name] = clock.calendar.date(clock.exact(cells[name]))
        rows.append(list(cells.values()))
    return rows


def _with_clear_dates(columns: Columns) -> Columns:
    """A cell has no offset from UTC. So a date in the hour that the clock repeats becomes text."""
    cleared = dict(columns)
    for name, column in columns.items():
        if name.endswith("_date"):
            cleared[name] = [date.isoformat(" ") if date and date.fold else date for date in column]
    return cleared


def _summary(answer: Answer) -> Rows:
    result = answer.result
    rows: Rows = [("Plan", result.instance.name), ("Result", headline(result))]
    rows += answer.remarks.items()
    if answer.least_late:
        rows.append(("Least late plan", least_late_text(answer.least_late)))
    rows += figures(result).items()
    rows += [("Note", note) for note in answer.notes]
    units = result.instance._own_units
    if units is not None and units.counted != units.time:
        note = (
            f"The columns start, completion, time and delay count units of"
            f" {unit_text(units.counted)}, in which all times are exact."
        )
        rows.append(("Note", note))
    return [
        *rows,
        *_shortages(result).items(),
        ("instance_hash", result.instance_hash),
        ("seed", result.seed),
        ("versions", versions_text(result.versions)),
        ("objective_name", result.objective_name),
        ("format", RESULT_FORMAT),
    ]


def _sheets_without_plan(answer: Answer) -> dict[str, Rows]:
    """Every row of the least late plan says what it is, since rows get printed and copied."""
    why = answer.explanation
    late = answer.least_late
    sheets = {}
    if why and (clash := clashing_orders(answer.result.instance, why, False, _MOST_ROWS)).rows:
        sheets["Clash"] = _table_rows(clash)
    if late is not None and late.evaluation is not None:
        columns = late.evaluation._schedule_columns()
        plan = Table(list(columns), list(zip(*columns.values(), strict=True)))
        tables = {"Plan": plan} | plan_sheets(late, late.evaluation, _MOST_ROWS)
        for name, table in tables.items():
            rows = [[*row, "least late plan: misses demand"] for row in table.rows]
            marked = Table([*table.header, "Warning"], [*rows], table.more)
            sheets[_LEAST_LATE + name.lower()] = _table_rows(marked)
    return sheets


def _table_rows(table: Table) -> Rows:
    rows: Rows = [table.header, *table.rows]
    if table.more:
        rows.append([f"… and {table.more:,} more rows"])
    return rows


def _rows(columns: Columns) -> Rows:
    return [list(columns), *zip(*columns.values(), strict=True)]


def _is_input(path: PathLike) -> bool:
    """Whether a file is an instance, or has tables with known headings and no result's format."""
    suffix = Path(path).suffix.lower()
    if not os.path.isfile(path) or suffix in PAGES:
        return False
    try:
        if suffix == ".json":
            data = read_json(path)
            return isinstance(data, dict) and {"jobs", "demands"} <= data.keys()
        rows = [row for grid in read_grids(path, "latin-1").values() for row in grid[:200]]
    except InputError:
        return False
    if any(str(cell).startswith(FAMILY) for row in rows for cell in row):
        return False
    headed = (len(row) > 1 and any(map(is_heading, row)) for row in rows)
    return any(headed) or any(means(cell, "machine") for row in rows for cell in row[:1])
