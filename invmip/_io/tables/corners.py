"""Finds the headings of a wide demand table, and the columns that hold its figures."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from invmip._core.errors import InputError, shown
from invmip._io import limits
from invmip._io.tables.headers import Header, matches_in, top_rows
from invmip._io.tables.names import is_among, tidy
from invmip._io.tables.numbers import readings
from invmip._io.tables.options import some
from invmip._io.tables.sheet import Cell, Sheet, Unusable, cell_at, column_letters
from invmip._io.tables.times import looks_like_time
from invmip._io.tables.words import is_heading, says_total


@dataclass(frozen=True)
class Corner:
    """The cell where the heading row meets the column of labels."""

    header: Header
    periods_across: bool

    @property
    def column(self) -> int:
        return self.header.matches["product" if self.periods_across else "time"][0]


def find_corner(sheet: Sheet, known: Collection[str]) -> Corner | None:
    """Of the rows above the data, the one that heads the most periods or products."""
    rows = list(top_rows(sheet))
    best, corner = 0.0, None
    for index, (number, row) in enumerate(rows):
        if corner is not None and _is_data(row, corner):
            break
        below = [later for _, later in rows[index + 1 :]]
        for score, field, columns in _corners(row, below, known):
            if score > best:
                best, corner = score, Corner(Header(number, {field: columns}), field == "product")
        if corner is None and any(map(_is_figure, row)) and any(is_among(c, known) for c in row):
            break  # data without headings
    return corner


def _corners(
    row: list[Cell], below: list[list[Cell]], known: Collection[str]
) -> Iterator[tuple[float, str, list[int]]]:
    """Each way to take a row for the headings: a score, what the labels are, and their column."""

    def is_product(cell: Cell) -> bool:
        return is_among(cell, known)

    def leftmost(end: int, fits: Callable[[Cell], bool]) -> list[int]:
        return [c for c in range(min(end, 20)) if any(fits(cell_at(r, c)) for r in below)][:1]

    matches = matches_in(row, "demands")
    products = [c for c, cell in enumerate(row) if is_product(cell)]
    periods = [c for c, cell in enumerate(row) if looks_like_time(cell)]
    # A named corner beats an empty one, for which the other tables' products show the layout.
    if "time" in matches and products:
        yield len(products) + 0.5, "time", matches["time"]
    elif "product" in matches and periods and len(products) < len(periods):
        yield len(periods) + 0.5, "product", matches["product"]
    elif set(matches) == {"time"} and (others := len(row) - row.count(None) - 1):
        yield others / (others + 1), "time", matches["time"]
    elif products and (column := leftmost(products[0], looks_like_time)):
        if not looks_like_time(row[column[0]]) and not leftmost(products[0], is_product):
            yield len(products), "time", column
        elif (column := leftmost(products[0], is_product)) and not is_product(row[column[0]]):
            yield len(periods), "product", column
    elif periods and (column := leftmost(periods[0], is_product)):
        label = row[column[0]]
        if not is_product(label) and not says_total(label):
            yield len(periods), "product", column


def _is_data(row: list[Cell], corner: Corner) -> bool:
    column = corner.column
    label = cell_at(row, column)
    if corner.periods_across:
        return (
            label is not None and not is_heading(label) and any(map(_is_figure, row[column + 1 :]))
        )
    return looks_like_time(label)


def _is_figure(cell: Cell) -> bool:
    return (
        bool(readings(cell)) if isinstance(cell, str) else isinstance(cell, int | float | Unusable)
    )


def data_columns(
    sheet: Sheet,
    corner: Corner,
    side: int,
    rows: list[int],
    known: Collection[str],
    remarks: list[str],
) -> list[int]:
    """A column of figures that may be a period or a product is kept, to be read or refused."""
    top = corner.header.row
    headings = sheet.rows[top]
    filled = {c for n in rows for c, cell in enumerate(sheet.rows[n]) if cell is not None}
    limits.require(len(rows) * max(len(filled), len(headings)), limits.CELLS, sheet.place, "cells")
    periods = [c for c, cell in enumerate(headings) if c > side and looks_like_time(cell)]
    columns, ignored, seen = [], [], dict[str, int]()
    for column in sorted((filled | {c for c, h in enumerate(headings) if h is not None}) - {side}):
        label = cell_at(headings, column)
        if corner.periods_across:
            keep = column > side and looks_like_time(label)
            between = bool(periods) and periods[0] < column < periods[-1]
            possible = label is None or between or any(map(str.isdigit, str(label)))
        else:
            keep, possible = is_among(label, known), not is_heading(label)
        if (
            not keep
            and column > side
            and (possible or says_total(label) or isinstance(label, Unusable))
        ):
            keep = any(_is_figure(cell_at(sheet.rows[n], column)) for n in rows)
        if not keep:
            if column in filled:
                ignored.append(label or f"column {column_letters(column)}")
            continue
        columns.append(column)
        if label is None or isinstance(label, Unusable) or says_total(label):
            continue
        if (first := seen.setdefault(tidy(label), column)) != column:
            raise InputError(
                f"{sheet.at(top, column)}: the heading {shown(label)} is also in column"
                f" {column_letters(first)}; correct it, or merge the two columns"
            )
    if ignored:
        remarks.append(f"ignored {some(ignored, 20)}")
    return columns
