"""A plant's tables with a column for each product or weekday."""

from invmip._io.tables.cells.sheet import Cell, Sheet, cell_at
from invmip._io.tables.headings import is_heading, means
from invmip._io.tables.layout.headers import Column, best_header, top_rows
from invmip._io.tables.state import Reading
from invmip._io.tables.values.names import cell_text, tidy
from invmip._io.tables.values.numbers import is_figure
from invmip._io.tables.values.week import days_in


def find_matrix(sheet: Sheet) -> tuple[int, int] | None:
    """The row and the column of the corner, where the same names run across and down."""
    rows = list(top_rows(sheet))
    for index, (number, row) in enumerate(rows[:10]):
        for side in range(min(3, len(row))):
            if _is_corner(row, side, [later for _, later in rows[index + 1 :]]):
                return number, side
        if _heads_a_list(row):
            break  # the rows below are its records, whatever names and figures they share
    return None


def _is_corner(row: list[Cell], side: int, below: list[list[Cell]]) -> bool:
    if is_figure(row[side]) or sum(map(is_heading, row)) > 1 + side:
        return False
    across = {tidy(cell) for cell in row[side + 1 :] if cell is not None}
    down = [tidy(cell_at(later, side)) for later in below]
    shared = len(across.intersection(down))
    return shared > 1 and 2 * shared > min(len(across), len(down))


def _heads_a_list(row: list[Cell]) -> bool:
    """Over a matrix, such words may stand too, but over few of its columns."""
    has_product = any(means(cell, "to") or means(cell, "product") for cell in row)
    return has_product and sum(map(is_heading, row)) > 1 and len(row) - row.count(None) > 2


def names_changed_over(sheet: Sheet, reading: Reading) -> set[str]:
    """The products and families that a list or a matrix of changeovers has."""
    if corner := find_matrix(sheet):
        top, side = corner
        cells = [*sheet.rows[top][side + 1 :], *(cell_at(r, side) for r in sheet.rows[top + 1 :])]
    else:
        header = best_header(sheet, "changeovers", reading)
        ends = [column for end in ("from", "to") for column in header.matches.get(end, ())]
        cells = [cell_at(row, end.index) for row in sheet.rows[header.row + 1 :] for end in ends]
    return {cell_text(cell) for cell in set(cells) if cell is not None}


def find_ticks(columns: list[Column]) -> list[Column]:
    """The columns that are headed like ``Mon`` or ``Mon-Fri``, if there are several."""
    named = [c for c in columns if not (c.ignored or c.choice or is_heading(c.label))]
    ticks = [column for column in named if days_in(column.label)]
    days = {day for column in ticks for day in days_in(column.label)}
    return ticks if len(ticks) > 1 and len(days) > 2 else []
