"""Empty cells that stand for the value above them."""

from collections.abc import Mapping

from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.headers import Column
from invmip._io.tables.values.numbers import NumberReader


def fill_down(
    frame: Frame, fields: Mapping[str, Column], figures: list[Column], numbers: NumberReader
) -> None:
    """Fills the columns that the user names, and a product or a time where the table shows that
    it is stated once for several rows. Elsewhere a gap may be a slip, and stays an error."""
    labels = [column for column in frame.columns if column not in figures]
    filled = [column for column in frame.columns if frame.chosen("fill_down", column)]
    for column in (fields[name] for name in ("product", "time") if name in fields):
        gaps = _gaps(column) if None in column.cells and not frame.reading.verbatim else []
        if not gaps or gaps[0] == 0 or _may_be_totals(gaps, column, fields, numbers):
            continue
        alike = [c for c in labels if _gaps(c) == gaps]
        given = [cell for cell in column.cells if cell is not None]
        leads = all(column.index <= c.index for name, c in fields.items() if name != "order")
        # Each of the rows needs something of its own, which a total or a stray figure lacks.
        is_whole = all(any(c.cells[i] is not None for c in labels) for i in gaps)
        if is_whole and (len(alike) > 1 or (leads and len(set(given)) == len(given))):
            filled += alike
    filled = list(dict.fromkeys(filled))
    heads = {
        i - 1
        for column in filled
        for i in _gaps(column)
        if i and all(c.cells[i - 1] is None for c in frame.columns if c not in filled)
    }
    for column in filled:
        repeat_above(frame, column)
    frame.drop(heads, "that head a group")


def repeat_above(frame: Frame, column: Column) -> None:
    for i in (i for i in _gaps(column) if i):
        column.cells[i] = column.cells[i - 1]
    frame.remarks.append(f"an empty cell under {column.name!r} repeats the one above")


def _gaps(column: Column) -> list[int]:
    return [i for i, cell in enumerate(column.cells) if cell is None]


def _may_be_totals(
    gaps: list[int], column: Column, fields: Mapping[str, Column], numbers: NumberReader
) -> bool:
    """Whether a row without a time is the sum of its product's rows straight above it."""
    if column is fields["product"] or "quantity" not in fields:
        return False
    names = fields["product"].cells
    amounts = fields["quantity"].cells
    empty = set(gaps)
    total = 0.0
    for i, name in enumerate(names):
        if i and name != names[i - 1]:
            total = 0
        amount = float(numbers.or_none(amounts[i]) or 0)
        if i in empty and total and abs(amount - total) < 1e-9 * abs(total):
            return True
        total += amount
    return False
