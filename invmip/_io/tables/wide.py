"""Demand tables with periods across and products down, or the other way round."""

import re
from collections.abc import Collection

from invmip._core.errors import InputError, shown
from invmip._io.tables.body import body_rows
from invmip._io.tables.corners import Corner, data_columns
from invmip._io.tables.headers import single_column
from invmip._io.tables.names import is_among, tidy
from invmip._io.tables.options import Reading, counted
from invmip._io.tables.records import Records, number_reader
from invmip._io.tables.sheet import Cell, Sheet, cell_at, column_letters
from invmip._io.tables.totals import adding_up
from invmip._io.tables.words import heading, says_total

_ZERO = re.compile(r"\s*-?0+(?:[.,]0*)?\s*")
_NOTHING = frozenset((None, "-", "–", "—"))


def wide_records(sheet: Sheet, corner: Corner, known: Collection[str], reading: Reading) -> Records:
    """One record for each cell with a demand. An empty cell, a dash and 0 are none."""
    remarks: list[str] = []
    top, across = corner.header.row, corner.periods_across
    side = single_column(sheet, corner.header, "product" if across else "time")
    rows = body_rows(sheet, top, known, remarks)
    columns = data_columns(sheet, corner, side, rows, known, remarks)
    labels = {n: cell_at(sheet.rows[n], side) for n in rows}
    headings = {c: cell_at(sheet.rows[top], c) for c in columns}
    products, periods = (labels, headings) if across else (headings, labels)

    def position(product: int, period: int) -> tuple[int, int]:
        return (product, period) if across else (period, product)

    def figure(product: int, period: int) -> Cell:
        row, column = position(product, period)
        cell = cell_at(sheet.rows[row], column)
        return None if (cell.strip() if isinstance(cell, str) else cell) in _NOTHING else cell

    matrix = {p: {t: figure(p, t) for t in periods} for p in products}
    figures = [periods.values(), *(line.values() for line in matrix.values())]
    numbers = number_reader(sheet, figures, reading)
    sums = {t for t, label in periods.items() if says_total(label)}
    unnamed = {i for i, label in enumerate(periods.values()) if label is None}
    if unnamed:
        lines = [[line[t] for line in matrix.values()] for t in periods]
        order = list(periods)
        sums |= {order[i] for i in adding_up(lines, unnamed, numbers)}
    times = [t for t in periods if t not in sums]
    order = list(products)
    lines = [[line[t] for t in times] for line in matrix.values()]
    suspects = _suspects(sheet, list(products.values()), known)
    totals = {order[i] for i in adding_up(lines, suspects, numbers)}
    for what, found in zip(
        ("row", "column"), (totals, sums) if across else (sums, totals), strict=True
    ):
        if found:
            names = [str(n + 1) if what == "row" else column_letters(n) for n in sorted(found)]
            more = " and more" * (len(names) > 6)
            remarks.append(f"skipped {what} {', '.join(names[:6])}{more} with totals")

    def is_demand(cell: Cell) -> bool:
        if isinstance(cell, str):
            return not _ZERO.fullmatch(cell)
        return cell is not None and (cell != 0 or cell is False)

    pairs = [(p, t) for p in products if p not in totals for t in times if is_demand(matrix[p][t])]

    def place(index: int, field: str) -> str:
        row, column = position(*pairs[index])
        if field != "quantity":
            row, column = (row, side) if (field == "product") == across else (top, column)
        return f"{sheet.at(row, column)} ({field})"

    cells = {
        "product": [products[p] for p, _ in pairs],
        "time": [periods[t] for _, t in pairs],
        "quantity": [matrix[p][t] for p, t in pairs],
    }
    ways = ("down", "across") if across else ("across", "down")
    layout = (
        f"{counted(len(products) - len(totals), 'product')} {ways[0]},"
        f" {counted(len(times), 'period')} {ways[1]}"
    )
    unit = None if across else heading(sheet.rows[top][side])[1]
    return Records(sheet, cells, place, {"time": unit}, numbers, layout, remarks)


def _suspects(sheet: Sheet, labels: list[Cell], known: Collection[str]) -> set[int]:
    """The lines that are totals if they add up."""
    real = [tidy(cell) for cell in labels if says_total(cell, alone=True) and is_among(cell, known)]
    if len(set(real)) < len(real):
        raise InputError(
            f"{sheet.place}: {shown(real[-1])} stands twice and is also a product; remove the line"
            " with the totals"
        )
    return {
        i
        for i, label in enumerate(labels)
        if label is None or (says_total(label) and not is_among(label, known))
    }
