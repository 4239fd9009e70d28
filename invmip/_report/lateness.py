"""The table of what is late, for people and for files."""

from typing import Any

from invmip._core.check.evaluation import Evaluation
from invmip._core.data.schema import Columns
from invmip._core.decimals import exact


def is_late(check: Evaluation | None) -> bool:
    """Whether stock falls short. ``check.late`` would miss a product whose late weight is 0."""
    return check is not None and bool((check._short > 0).any())


def late_columns(check: Evaluation, dates_as_text: bool = False) -> Columns:
    """``late_demands``. A calendar adds when each is due, and when the last of it is there."""
    columns = check._late_columns()
    calendar = check._instance._calendar
    if calendar is not None:
        date = calendar.text if dates_as_text else calendar.date
        rows = zip(columns["time"], columns["delay"], strict=True)
        columns["due_date"] = [date(time) for time in columns["time"]]
        columns["met_date"] = [
            None if delay is None else date(exact(time) + exact(delay)) for time, delay in rows
        ]
    return columns


def late_records(check: Evaluation) -> list[dict[str, Any]]:
    """The same as JSON has it."""
    columns = late_columns(check) if is_late(check) else {}
    for name in columns.keys() & {"due_date", "met_date"}:
        columns[name] = [None if date is None else date.isoformat() for date in columns[name]]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
