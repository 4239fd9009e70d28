"""Finds the headings of demands with periods across and products down, or the other way round."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from datetime import datetime, time

from invmip._io.tables.cells.sheet import Cell, Sheet, cell_at
from invmip._io.tables.headings import heading, is_heading, means, unit_of
from invmip._io.tables.layout.headers import Header, column_of, header_at, spread, top_rows
from invmip._io.tables.state import Reading
from invmip._io.tables.values.dates import looks_like_date
from invmip._io.tables.values.labels import looks_like_period
from invmip._io.tables.values.names import is_among, tidy
from invmip._io.tables.values.numbers import is_figure
from invmip._io.tables.values.times import on_day
from invmip._io.tables.vocabulary import MONTHS, WEEKDAYS, plain_words, says_total


@dataclass(frozen=True)
class Corner:
    """The cell where the heading row meets the column of labels."""

    row: int
    column: int
    periods_across: bool


def find_corner(sheet: Sheet, known: Collection[str], reading: Reading) -> Corner | None:
    """Of the rows above the data, the one that heads the most periods or products."""
    rows = list(top_rows(sheet))
    best = 0.0
    corner = None
    for index, (number, row) in enumerate(rows):
        if corner is not None and _is_data(row, corner):
            break
        below = [later for _, later in rows[index + 1 :]]
        header = header_at(sheet, (number,), "demands", reading)
        matches = {field: [c.index for c in columns] for field, columns in header.matches.items()}
        for score, field, columns in _corners(row, matches, below, known):
            if score > best:
                best = score
                corner = Corner(number, columns[0], field == "product")
        if corner is None and any(map(is_figure, row)) and any(is_among(c, known) for c in row):
            break  # data without headings
    return corner


def _corners(
    row: list[Cell], matches: dict[str, list[int]], below: list[list[Cell]], known: Collection[str]
) -> Iterator[tuple[float, str, list[int]]]:
    """Each way to take a row for the headings: a score, what the labels are, and their column."""

    def is_product(cell: Cell) -> bool:
        return is_among(cell, known)

    def leftmost(end: int, fits: Callable[[Cell], bool]) -> list[int]:
        return [c for c in range(min(end, 20)) if any(fits(cell_at(r, c)) for r in below)][:1]

    products = [c for c, cell in enumerate(row) if is_product(cell)]
    periods = [c for c, cell in enumerate(row) if looks_like_period(cell)]
    # A named corner beats an empty one, for which the other tables' products show the layout.
    if "time" in matches and products:
        yield len(products) + 0.5, "time", matches["time"]
    elif "product" in matches and periods and len(products) < len(periods):
        yield len(periods) + 0.5, "product", matches["product"]
    elif set(matches) == {"time"} and (others := len(row) - row.count(None) - 1):
        yield others / (others + 1), "time", matches["time"]
    elif products and (column := leftmost(products[0], looks_like_period)):
        if not looks_like_period(row[column[0]]) and not leftmost(products[0], is_product):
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
            label is not None and not is_heading(label) and any(map(is_figure, row[column + 1 :]))
        )
    return looks_like_period(label)


def wide_header(sheet: Sheet, corner: Corner, reading: Reading) -> tuple[Header, str]:
    """The headings, with those of the rows above and below worked in; and the words beside them,
    such as ``Week``."""
    rows = sheet.rows
    top = corner.row
    side = corner.column
    first = last = top
    if corner.periods_across:
        if top > 0 and _is_more_headings(rows[top - 1], rows[top], side, is_below=False):
            first = top - 1
        if top + 1 < len(rows) and _is_more_headings(rows[top + 1], rows[top], side, is_below=True):
            last = top + 1
    width = max(map(len, rows[first : last + 1]))
    labels: list[Cell] = [None] * width
    for number in range(first, last + 1):
        row = spread(sheet, number, width) if number < last else rows[number]
        labels = [_period(label, cell_at(row, c)) for c, label in enumerate(labels)]
    words = [str(cell) for row in rows[first : last + 1] for cell in row if is_heading(cell)]
    columns = [
        column_of(c, label, heading(label), sheet, "demands", reading)
        for c, label in enumerate(labels)
    ]
    beside = [word for word in words if means(word, "time.period")]
    return Header(last, columns, {}, last - first + 1), " ".join(beside)


def _is_more_headings(row: list[Cell], main: list[Cell], side: int, is_below: bool) -> bool:
    """Whether a row next to the headings says more about their periods."""
    label = cell_at(row, side)
    over = [c for c, cell in enumerate(main) if c > side and looks_like_period(cell)]
    cells = [cell for c in over if (cell := cell_at(row, c)) is not None]
    if not cells or (is_below and label is not None and not is_heading(label)):
        return False
    if not is_below:
        return all(looks_like_period(cell) or is_heading(cell) for cell in cells)
    if all(_month(main[c]) for c in over) and len(row) - row.count(None) > len(over) + 1:
        return all(_is_day_number(cell) for cell in cells)
    return not any(map(is_figure, cells)) and all(
        looks_like_period(cell) or _weekday(cell) or not unit_of(str(cell)).unknown
        for cell in cells
    )


def _period(upper: Cell, lower: Cell) -> Cell:
    """Two headings as one: ``March`` over ``15``, a date over a time, a week over a date."""
    if upper is None or lower is None:
        return lower if upper is None else upper
    if not (looks_like_period(lower) or _weekday(lower)) and unit_of(str(lower)).unknown:
        return lower  # such as Total, over which the last period was spread
    if _is_date(upper):
        is_more = not (_weekday(lower) or _is_date(lower) or is_heading(lower))
        is_clock = isinstance(lower, time) or (is_more and ":" in str(lower))
        if is_clock:
            return on_day(upper, lower)
        return lower if _is_date(lower) else upper
    if _is_date(lower) or not looks_like_period(upper):
        return lower
    if _month(upper) and _is_day_number(lower):
        return f"{lower} {upper}"
    if tidy(upper).isdigit() and len(tidy(upper)) == 4 and not is_figure(lower):
        return f"{lower} {upper}"  # a year
    if _weekday(lower):
        return f"{upper} {lower}"
    return lower if looks_like_period(lower) else upper


def _is_date(cell: Cell) -> bool:
    return isinstance(cell, datetime) or (isinstance(cell, str) and looks_like_date(cell))


def _month(cell: Cell) -> bool:
    return plain_words(tidy(cell)).partition(" ")[0] in MONTHS


def _weekday(cell: Cell) -> bool:
    return plain_words(tidy(cell)) in WEEKDAYS


def _is_day_number(cell: Cell) -> bool:
    return tidy(cell).isascii() and tidy(cell).isdigit() and len(tidy(cell)) < 3
