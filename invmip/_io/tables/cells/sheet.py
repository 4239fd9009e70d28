"""The raw cells of one table, and where they came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta


@dataclass(frozen=True)
class Unusable:
    """A workbook cell without a value. It is an error only where its value is needed."""

    cause: str

    def __str__(self) -> str:
        return f"<{self.cause}>"


UNSAVED = Unusable(
    "is a formula without a saved value; open the workbook in a spreadsheet program and save it"
)


def error_cell(name: str) -> Unusable:
    return Unusable(f"holds the error {name}".strip())


Cell = str | int | float | bool | datetime | time | timedelta | Unusable | None
Grid = list[list[Cell]]
Range = tuple[int, int, int, int]  # first row, first column, last row, last column, from 0


@dataclass(frozen=True, eq=False)
class Sheet:
    """Row ``i`` of ``rows`` is row ``i + 1`` of the file. An empty cell is None."""

    name: str
    place: str
    rows: Grid
    form: str = ""  # how a text file was decoded and split
    separator: str | None = None  # None in a workbook
    hidden: bool = False
    merged: tuple[Range, ...] = ()  # only the first cell of each holds the value
    hidden_rows: frozenset[int] = frozenset()  # hidden or filtered out, counted from 0
    # By column, what cell formats show beside numbers that stay numbers, such as "%" or "kg".
    shown_units: Mapping[int, set[str]] = field(default_factory=dict)
    from_1904: bool = False  # its dates count from that year, as on old Macs
    handle: str = ""  # how --sheet names it, and no other sheet of the input
    address: str = ""  # its file's name, and then its own if the file has several
    is_chosen: bool = False  # the user has said which table it is

    def at(self, row: int, column: int) -> str:
        return f"{self.place}, row {row + 1}, column {column_letters(column)}"


def column_letters(column: int) -> str:
    rest, last = divmod(column, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + last)


def cell_at(row: list[Cell], column: int) -> Cell:
    return row[column] if column < len(row) else None


class Unsettled(ValueError):
    """A cell's meaning depends on an option. One report is enough for a whole column."""
