"""Sorts the cells of breaks, overtime or setters into dates, weekdays and times of day.

Planners spread these over columns in many ways, and mix holidays and lunch in one list.
"""

from dataclasses import replace

from invmip._io.tables.cells.sheet import Cell
from invmip._io.tables.columns.meanings import Fields, Matches, single_columns
from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.headers import Column
from invmip._io.tables.values.labels import weekday_in
from invmip._io.tables.values.names import tidy
from invmip._io.tables.values.numbers import is_figure
from invmip._io.tables.values.week import (
    are_hours,
    clock_in,
    days_in,
    hours_in,
    is_ticked,
    is_unticked,
)

_TIMES = ("date", "day", "start", "end", "hours")


def sort_spans(frame: Frame, matches: Matches, ticks: list[Column]) -> Fields:
    """Adds the fields ``start_time``, ``end_time`` and ``end_day``. ``day`` has only weekdays."""
    _set_lengths_apart(matches)
    sorted_cells: Matches = {}
    for role in _TIMES:
        for column in matches.pop(role, ()):
            parts = {cell: _parts(role, cell) for cell in dict.fromkeys(column.cells)}
            found = dict.fromkeys(field for each in parts.values() for field in each)
            for field in found or [role]:
                cells = [parts[cell].get(field) for cell in column.cells]
                _add(sorted_cells.setdefault(field, []), replace(column, cells=cells))
            frame.columns.remove(column)
    if ticks and are_marks(ticks):
        _add(sorted_cells.setdefault("day", []), _ticked_days(ticks))
        frame.columns = [column for column in frame.columns if column not in ticks]
    sorted_cells.pop("hours", None)  # an empty column
    fields = single_columns(frame, matches | sorted_cells, ())
    shown = {column.index: column for column in fields.values() if column not in frame.columns}
    frame.columns = sorted([*frame.columns, *shown.values()], key=lambda column: column.index)
    return fields


def are_marks(ticks: list[Column]) -> bool:
    """Whether the columns of days only say yes or no. Those of a roster have hours."""
    return all(is_ticked(cell) or is_unticked(cell) for tick in ticks for cell in tick.cells)


def _set_lengths_apart(matches: Matches) -> None:
    """``Days`` and ``Hours`` may say how long a break is, as well as when."""
    has_start = "start" in matches or "date" in matches
    for role in ("day", "hours"):
        for column in list(matches.get(role, ())):
            cells = set(column.cells) - {None}
            is_length = all(map(is_figure, cells))
            if role == "hours" and "start" in matches:
                is_length = not any(map(are_hours, cells))
            if cells and is_length and has_start:
                matches[role].remove(column)
                matches.setdefault("duration", [column])


def _parts(role: str, cell: Cell) -> dict[str, Cell]:
    """What a cell says, by field."""
    if cell is None:
        return {}
    if role in ("date", "day"):
        return {"day" if days_in(cell) else "date": cell}
    if role == "hours":
        (start, end), *others = hours_in(cell)
        if end is None or others:
            return {"start_time": cell}
        return {"start_time": start, "end_time": end}
    day = "day" if role == "start" else "end_day"
    if clock_in(cell) is not None:
        return {f"{role}_time": cell}
    if isinstance(cell, str) and (weekday := weekday_in(cell.strip())):
        return {day: cell.split()[0], f"{role}_time": weekday[1] or None}
    return {role: cell}


def _add(columns: list[Column], new: Column) -> None:
    """Joins two columns that fill different rows. Others stay rivals, to be asked about."""
    if columns and all(None in pair for pair in zip(columns[0].cells, new.cells, strict=True)):
        pairs = zip(columns[0].cells, new.cells, strict=True)
        columns[0].cells = [second if first is None else first for first, second in pairs]
    else:
        columns.append(new)


def _ticked_days(ticks: list[Column]) -> Column:
    rows = zip(*(tick.cells for tick in ticks), strict=True)
    days: list[Cell] = []
    for row in rows:
        names = [tidy(tick.label) for tick, cell in zip(ticks, row, strict=True) if is_ticked(cell)]
        days.append(", ".join(names) or "no day")
    return replace(ticks[0], cells=days)
