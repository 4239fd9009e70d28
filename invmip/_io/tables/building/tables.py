"""Steps that every kind of table takes."""

from bisect import bisect_right
from fractions import Fraction
from itertools import accumulate
from typing import Any

from invmip._core.data.fields import FIELDS, INPUT_FIELDS
from invmip._core.data.schema import REFUSED, Table
from invmip._core.decimals import plain
from invmip._io.tables.fields import NEEDED
from invmip._io.tables.state import Reading


def stacked(tables: list[Table]) -> Table:
    """The rows of several tables, one after another."""
    sizes = [max(map(len, table.columns.values()), default=0) for table in tables]
    if sum(map(bool, sizes[1:])) == 0:
        return tables[0]
    starts = [0, *accumulate(sizes)]
    columns = {
        field: [
            v
            for t, size in zip(tables, sizes, strict=True)
            for v in t.columns.get(field, [None] * size)
        ]
        for field in dict.fromkeys(field for table in tables for field in table.columns)
    }

    def place(row: int, field: str) -> str:
        number = bisect_right(starts, row) - 1
        return tables[number].place(row - starts[number], field)

    return Table(columns, place)


def cells_of(table: Table, field: str) -> list[Any]:
    """A column, which is empty cells if the table lacks it."""
    if field in table.columns:
        return table.columns[field]
    return [None] * max(map(len, table.columns.values()), default=0)


def rows_of(table: Table, rows: list[int]) -> Table:
    columns = {field: [column[row] for row in rows] for field, column in table.columns.items()}
    return Table(columns, lambda i, field: table.place(rows[i], field))


def require_filled(kind: str, table: Table, hint: dict[str, str], reading: Reading) -> None:
    """``hint`` has, by field, what to add for a gap under a value."""
    for field in NEEDED[kind]:
        column = table.columns[field]
        for row in [row for row, value in enumerate(column) if value is None]:
            remedy = hint.get(field, "") if row > 0 else ""
            reading.problems.append(f"{table.place(row, field)}: is missing{remedy}")
            column[row] = REFUSED


def as_in_a_file(kind: str, table: Table) -> Table:
    """With the fields of the instance file, and numbers as that file has them."""
    absent = [None] * max(map(len, table.columns.values()))
    columns = {
        field: [plain(v) if type(v) is Fraction else v for v in table.columns.get(field, absent)]
        for field in INPUT_FIELDS[kind]
        if field in table.columns or field in FIELDS.get(kind, ())
    }
    return Table(columns, table.place)
