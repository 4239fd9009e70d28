"""A report's table, and its forms as plain text, Markdown and CSV. Users' text stays text."""

import re
from dataclasses import dataclass, field
from typing import Any

from invmip._core.text import printable
from invmip._io.tables.cells.text_files import csv_text

Place = tuple[int, int]
"""A row and a column."""


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[list[Any]]
    remarks: dict[Place, str] = field(default_factory=dict)
    """On how many runs a mean rests, if not on all, or why there is none."""
    digits: dict[int, int] = field(default_factory=dict)
    """By column, the decimals of its numbers, where they are fixed."""
    best: set[Place] = field(default_factory=set)
    spans: dict[int, str] = field(default_factory=dict)
    """By column, the heading that it shares with its neighbours."""
    leading: int = 0
    """How many of the first columns describe a group of rows."""

    @property
    def numeric(self) -> list[bool]:
        columns = range(len(self.header))
        return [not any(isinstance(cells[n], str) for cells in self.rows) for n in columns]


def fixed(number: float, digits: int) -> str:
    """A whole number keeps every digit, which a float may not."""
    if isinstance(number, int) and not digits:
        return str(number)
    return f"{number:z.{digits}f}"


def shown_cell(cell: object, digits: int | None = None) -> str:
    if cell is None:
        return "-"
    if isinstance(cell, int | float) and digits is not None:
        return fixed(cell, digits)
    if isinstance(cell, float):
        if 0 < cell < 0.0005:
            return "<0.001"
        return f"{cell:.3f}" if 0 < cell < 0.1 else f"{cell:.2f}"
    return printable(str(cell))


def shown_rows(table: Table) -> list[list[str]]:
    """The cells as text. A remark follows its mean, or stands in for a missing one."""
    rows = [
        [shown_cell(cell, table.digits.get(column)) for column, cell in enumerate(cells)]
        for cells in table.rows
    ]
    for (row, column), remark in table.remarks.items():
        missing = table.rows[row][column] is None
        rows[row][column] = remark if missing else f"{rows[row][column]} ({remark})"
    return rows


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$#!@]|:(?=//)|(?<=www)\.", r"\\\g<0>", printable(text))


def markdown(table: Table) -> str:
    rows = [list(map(markdown_text, cells)) for cells in shown_rows(table)]
    for row, column in table.best:
        rows[row][column] = f"**{rows[row][column]}**"
    header, *lines = (
        f"| {' | '.join(cells)} |\n" for cells in [list(map(markdown_text, table.header)), *rows]
    )
    rule = "".join("--:|" if numeric else "---|" for numeric in table.numeric)
    return header + f"|{rule}\n" + "".join(lines)


def comma_separated(table: Table) -> str:
    """Numbers keep every digit. Text that a spreadsheet would take for a formula gets a ``'``.

    Remarks go into a last column, so that the means stay numbers.
    """
    lines = [table.header, *table.rows]
    if table.remarks:
        said: list[list[str]] = [["remarks"], *([] for _ in table.rows)]
        for (row, column), remark in table.remarks.items():
            said[row + 1].append(f"{table.header[column]}: {remark}")
        lines = [[*cells, "; ".join(texts)] for cells, texts in zip(lines, said, strict=True)]
    return csv_text([printable(c) if isinstance(c, str) else c for c in cells] for cells in lines)
