"""What one pass over a sheet finds, and the sheet that is made of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from invmip._core.errors import InputError, shown
from invmip._core.files import PathLike
from invmip._io import limits
from invmip._io.tables.cells.formats.number_formats import NumberFormat, whole
from invmip._io.tables.cells.sheet import Cell, Grid, Range, Sheet, column_letters


@dataclass
class Survey:
    """Rows and columns count from 0. ``height`` and ``width`` reach to the last value."""

    from_1904: bool = False
    height: int = 0
    width: int = 0
    cells: list[tuple[int, int, Cell]] = field(default_factory=list)
    merged: list[Range] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)
    shown_units: dict[int, set[str]] = field(default_factory=dict)

    def reach(self, row: int, column: int) -> None:
        if row < 0 or column < 0:
            raise ValueError("a cell lies outside its sheet")
        if row >= self.height:
            self.height = row + 1
        if column >= self.width:
            self.width = column + 1

    def put(self, row: int, column: int, cell: Cell) -> None:
        self.reach(row, column)
        self.cells.append((row, column, cell))

    def number(self, column: int, number: float, form: NumberFormat | None) -> Cell:
        """The cell for a number in this format."""
        if form is None:
            return whole(number)
        if form.kind == "other unit":
            self.shown_units.setdefault(column, set()).add(form.after)
        return form.cell(number, self.from_1904)

    def sheet(self, path: PathLike, name: str, rows: Grid, hidden: bool = False) -> Sheet:
        """Lays the cells of the survey over the rows."""
        place = f"{path}, sheet {shown(name)}"
        if hidden:
            return Sheet(name, place, [], hidden=True)
        rows += ([] for _ in range(self.height - len(rows)))
        for row, column, cell in self.cells:
            line = rows[row]
            if column >= len(line):
                line += [None] * (column + 1 - len(line))
            line[column] = cell
        for line in rows:
            while line and line[-1] is None:
                line.pop()
        while rows and not rows[-1]:
            rows.pop()
        merged = tuple(
            (top, left, min(bottom, len(rows) - 1), min(right, self.width - 1))
            for top, left, bottom, right in self.merged
            if 0 <= top <= min(bottom, len(rows) - 1) and 0 <= left <= min(right, self.width - 1)
        )
        area = sum((bottom - top + 1) * (right - left + 1) for top, left, bottom, right in merged)
        limits.require(area, limits.CELLS, place, "merged cells")
        hidden_rows = frozenset(row for row in self.hidden_rows if row < len(rows))
        return Sheet(
            name,
            place,
            rows,
            merged=merged,
            hidden_rows=hidden_rows,
            shown_units=self.shown_units,
            from_1904=self.from_1904,
        )


def require_size(path: PathLike, surveys: Sequence[Survey]) -> None:
    """A sheet takes the memory of the whole rectangle from A1 to its last row and column."""
    limits.require(len(surveys), limits.TABLES, path, "sheets")
    for survey in surveys:
        limits.require(survey.height, limits.ROWS, path, "rows")
        limits.require(survey.width, limits.COLUMNS, path, "columns")
    if sum(survey.height * survey.width for survey in surveys) > limits.CELLS:
        largest = max(surveys, key=lambda survey: survey.height * survey.width)
        raise InputError(
            f"{path}: has more than the limit of {limits.CELLS:,} cells, empty ones included:"
            f" sheet {surveys.index(largest) + 1} reaches to row {largest.height} and column"
            f" {column_letters(largest.width - 1)}; delete any stray cell out there"
        )
