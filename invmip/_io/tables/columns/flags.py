"""Columns that say yes or no, and changeovers that are forbidden in words."""

from dataclasses import replace

from invmip._core.errors import shown
from invmip._io.tables.cells.sheet import Cell
from invmip._io.tables.columns.meanings import Fields
from invmip._io.tables.headings import Heading
from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.headers import Column
from invmip._io.tables.state import option
from invmip._io.tables.values.records import Records
from invmip._io.tables.values.week import is_ticked, is_unticked
from invmip._io.tables.vocabulary import WORDS, key_of

_TRUE_BY_DEFAULT = {"may_pause": "may_pause.plain", "forbidden": "forbidden.opposite"}
"""By field, the headings under which an empty cell would mean yes."""


def settle_flags(frame: Frame, fields: Fields) -> None:
    """Among nothing but ticks, an empty cell more likely means no than the default, yes."""
    for field in fields.keys() & _TRUE_BY_DEFAULT.keys():
        column = fields[field]
        filled = set(column.cells) - {None}
        if None not in column.cells or not filled:
            continue
        subject = f"{frame.name_of(column)}:empty"
        meaning = frame.said(subject)
        if meaning is not None:
            column.cells = [meaning if cell is None else cell for cell in column.cells]
        elif frame.reading.format is not None and column.label == field:
            continue  # as invmip writes it
        elif column.means(_TRUE_BY_DEFAULT[field]) and all(map(is_ticked, filled)):
            place = frame.at(column.cells.index(None), column)
            readings = {w: option("value", f"{frame.name}:{subject}", w) for w in ("no", "yes")}
            doubt = f"{place}: is empty, and no other cell under {shown(column.label)} says no"
            frame.reading.ask(doubt, readings)


def forbid_by_name(frame: Frame, fields: Fields) -> None:
    """The pairs in a list called ``Forbidden changeovers`` need no column that says so."""
    if "forbidden" not in fields and key_of(frame.sheet.name) in WORDS["forbidden_pairs"]:
        cells: list[Cell] = [True] * len(frame.rows)
        column = Column(len(frame.columns), "forbidden", Heading("forbidden"), cells=cells)
        fields["forbidden"] = column
        frame.columns.append(column)


def may_forbid(column: Column, i: int) -> bool:
    """Whether a cell under ``forbidden`` or ``allowed`` does not plainly allow its changeover."""
    cell = column.cells[i]
    if cell is None:
        return False
    allows = is_ticked(cell) if column.means("forbidden.opposite") else is_unticked(cell)
    return not allows


def says_forbidden(cell: Cell) -> bool:
    return isinstance(cell, str) and key_of(cell) in WORDS["forbidding"]


def with_forbidden(records: Records) -> Records:
    """A changeover may have a word such as ``forbidden`` in place of its time or cost."""
    cells = dict(records.cells)
    rows: set[int] = set()
    for field in cells.keys() & {"time", "cost"}:
        words = set(filter(says_forbidden, set(cells[field])))
        if words:
            rows.update(row for row, cell in enumerate(cells[field]) if cell in words)
            cells[field] = [None if cell in words else cell for cell in cells[field]]
    if not rows:
        return records
    flags = cells.get("forbidden", [None] * len(cells["to"]))
    cells["forbidden"] = ["forbidden" if row in rows else flag for row, flag in enumerate(flags)]
    return replace(records, cells=cells)
