"""The rows of data under a table's headings, by column."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import compress, zip_longest

from invmip._core.errors import InputError
from invmip._io import limits
from invmip._io.tables.cells.sheet import Cell, Sheet, cell_at, column_letters
from invmip._io.tables.fields import NEEDED
from invmip._io.tables.headings import Unit, heading, is_heading, unit_of, with_unit
from invmip._io.tables.layout.headers import (
    Column,
    Header,
    chosen,
    column_of,
    folded,
    selects,
    top_rows,
)
from invmip._io.tables.options import Choice
from invmip._io.tables.state import Reading, option, some
from invmip._io.tables.values.labels import looks_like_period
from invmip._io.tables.values.names import cell_text, is_among, tidy
from invmip._io.tables.vocabulary import mentions, only_describes, says_total

_GROUP = re.compile(r"\s*([^:]{2,40}):\s+(\S.*)")


@dataclass(eq=False)
class Frame:
    """``rows`` has the sheet's row for each position in the columns' cells."""

    sheet: Sheet
    kind: str
    reading: Reading
    top: int
    rows: list[int]
    columns: list[Column]
    remarks: list[str] = field(default_factory=list)
    captions: list[int] = field(default_factory=list)  # the rows of text above and under it
    headings: dict[int, str] = field(default_factory=dict)  # by column, as options compare them
    doubts: dict[int, str] = field(default_factory=dict)
    """By row: a question, which lapses if the user leaves that row out."""

    def at(self, position: int, column: Column) -> str:
        return self.sheet.at(self.rows[position], column.index)

    def heading_of(self, column: Column) -> str:
        return self.sheet.at(self.top, column.index)

    def option(self, flag: str, column: Column, *value: object) -> str:
        """An option for a column of this table."""
        subject = f"{self.name}:{self.name_of(column)}"
        if flag == "ignore" and column.choice:  # which only a later --column takes back
            return option("column", subject, "ignore")
        return option(flag, subject, *value)

    def value_option(self, column: Column, cell: Cell, meaning: str) -> str:
        return option("value", f"{self.name}:{self.name_of(column)}:{cell_text(cell)}", meaning)

    def row_option(self, position: int) -> str:
        return option("drop", f"{self.name}:row", self.rows[position] + 1)

    @property
    def name(self) -> str:
        """How an option names this table, and no other."""
        if self.kind not in self.reading.shared_kinds:
            return self.kind
        is_a_kind = self.sheet.handle.casefold() in NEEDED
        return self.sheet.address if is_a_kind else self.sheet.handle

    def name_of(self, column: Column) -> str:
        """Its heading, or its letters if another has that heading or an option cannot hold it."""
        name = folded(column.name)
        letters = column_letters(column.index)
        others = [text for index, text in self.headings.items() if index != column.index]
        is_clear = name not in others and "=" not in name
        if column.label is not None and is_clear and not self._has_column(name, column):
            return column.name
        return f"column {letters}" if folded(letters) in others else letters

    def _has_column(self, letters: str, besides: Column) -> bool:
        indices = (index for index in self.headings if index != besides.index)
        return any(folded(column_letters(index)) == letters for index in indices)

    def said(self, *names: str) -> str | None:
        """What ``--value`` says that any of these means."""
        for choice in reversed(self.reading.values):
            if selects(choice.subject, self.sheet, self.kind, *names):
                choice.used = True
                return choice.value
        return None

    def chosen(self, flag: str, column: Column | None) -> list[Choice]:
        """The uses of an option for a column, or else for row numbers. They count as used."""
        choices = self.reading.choices(flag)
        if column is None:
            found = [c for c in choices if selects(c.subject, self.sheet, self.kind, "row")]
        else:
            found = chosen(flag, column, self.sheet, self.kind, self.reading)
        for choice in found:
            choice.used = True
        return found

    def dropped_rows(self) -> set[int]:
        """The rows that the user leaves out by their numbers, such as ``7,10-12`` or ``hidden``."""
        rows: set[int] = set()
        for choice in self.chosen("drop", None):
            for part in choice.value.replace(" ", "").split(","):
                if not (span := re.fullmatch(r"([0-9]{1,7})(?:-([0-9]{1,7}))?|hidden", part)):
                    raise InputError(f"--drop {choice.subject}: takes numbers, such as 7,10-12")
                last = span[2] or span[1]
                rows.update(range(int(span[1]) - 1, int(last)) if last else self.sheet.hidden_rows)
        return rows

    def drop(self, positions: Collection[int], why: str) -> None:
        if not positions:
            return
        self.skipped(why, [self.rows[i] for i in sorted(positions)])
        kept = [i not in positions for i in range(len(self.rows))]
        self.rows = list(compress(self.rows, kept))
        for column in self.columns:
            column.cells = list(compress(column.cells, kept))

    def skipped(self, why: str, rows: list[int]) -> None:
        if rows:
            noun = "rows" if len(rows) > 1 else "row"
            self.remarks.append(f"skipped {noun} {some([n + 1 for n in rows])} {why}")

    def fill_merged(self, columns: Iterable[Column]) -> None:
        """A cell that is merged over several rows holds for each."""
        cells = {column.index: column.cells for column in columns}
        spans = [span for span in self.sheet.merged if span[1] in cells and span[0] > self.top]
        position = {row: i for i, row in enumerate(self.rows)} if spans else {}
        for first, column, last, _ in spans:
            for row in range(first + 1, min(last + 1, len(self.sheet.rows))):
                if row in position:
                    cells[column][position[row]] = cell_at(self.sheet.rows[first], column)


def frame_of(
    sheet: Sheet, kind: str, header: Header, known: Collection[str], reading: Reading
) -> Frame:
    """Leaves out empty rows, repeats of the headings, and lines of text under the table."""
    rows = sheet.rows
    top = header.row
    first = header.row - header.rows + 1
    frame = Frame(sheet, kind, reading, top, [], list(header.columns))
    filled = [n for n in range(top + 1, len(rows)) if rows[n].count(None) < len(rows[n])]
    above = [(n, row) for n, row in top_rows(sheet) if n <= top]
    again = [row for _, row in above]
    body = [n for n in filled if rows[n] not in again]
    footer: list[int] = []
    # A machine's name may stand alone in its row, as a remark under a table does.
    has_room = kind != "machines" and sum(c.label is not None for c in header.columns) > 1
    while body and has_room and _is_remark(sheet, body, known):
        footer.append(body.pop())
    _require_aligned(sheet, max(map(len, rows[first : top + 1])), body)
    frame.skipped("above the headings", [n for n, _ in above if n < first])
    if len(body) + len(footer) < len(filled):
        frame.skipped("with the headings again", [n for n in filled if rows[n] in again])
    frame.skipped("with text under the table", footer[::-1])

    left_out = frame.dropped_rows()
    frame.captions = [
        n for n in (*(n for n, _ in above if n < first), *footer) if n not in left_out
    ]

    frame.rows = body
    lines = [rows[n] for n in body]
    width = max(len(rows[top]), len(header.columns), *map(len, lines))
    limits.require(len(lines) * width, limits.CELLS, sheet.place, "cells")
    for index in range(len(frame.columns), width):
        label = cell_at(rows[top], index)
        frame.columns.append(column_of(index, label, heading(label), sheet, kind, reading))
    frame.headings = {column.index: folded(tidy(column.label)) for column in frame.columns}
    for column, cells in zip_longest(frame.columns, zip_longest(*lines)):
        column.cells = [None] * len(body) if cells is None else list(cells)
        frame.chosen("ignore", column)
        if column.choice:
            frame.chosen("columns", column)  # also those that a later one replaces
        elif shown := sheet.shown_units.get(column.index):  # a cell format, such as 0 "kg"
            unit = unit_of(min(shown)) if len(shown) == 1 else Unit(unknown=", ".join(shown))
            column.heading = with_unit(column.heading, unit)
        if reading.values:
            _take_values(frame, column)
    if has_room and not reading.verbatim:
        _unfold_groups(frame, known)
    if hidden := sorted(sheet.hidden_rows.intersection(body)):
        remedy = option("drop", f"{frame.name}:row", "hidden")
        frame.remarks.append(f"{len(hidden):,} hidden rows count too, unless you give {remedy}")
    return frame


def _take_values(frame: Frame, column: Column) -> None:
    """Puts what the user says that a cell means in its place."""
    places = ("", f"{column.name}:", f"{frame.name_of(column)}:")
    endings = tuple({folded(choice.subject)[-1:] for choice in frame.reading.values})
    meanings: dict[Cell, Cell] = {}
    for cell in set(column.cells) - {None}:
        text = cell_text(cell)
        if folded(text).endswith(endings):  # which spares most cells the search
            meaning = frame.said(*(place + text for place in places))
            if meaning is not None:
                meanings[cell] = meaning or None
    if meanings:
        column.cells = [meanings.get(cell, cell) for cell in column.cells]
        column.is_explained = True


def _unfold_groups(frame: Frame, known: Collection[str]) -> None:
    """A line such as ``Customer: ACME`` holds for the rows under it, as a column would."""
    lines: dict[int, tuple[str, str]] = {}
    rows = frame.sheet.rows
    first = frame.columns[0].cells
    labels = {c: m for c in set(first) if isinstance(c, str) and (m := _GROUP.fullmatch(c))}
    if not labels:
        return
    for i in (i for i, cell in enumerate(first) if cell in labels):
        name, value = labels[str(first[i])].groups()
        is_named = is_heading(name) or only_describes(name)
        row = rows[frame.rows[i]]
        if is_named and row.count(None) == len(row) - 1 and not is_among(first[i], known):
            lines[i] = name, value
    for name in dict.fromkeys(name for name, _ in lines.values()):
        column = column_of(0, name, heading(name), frame.sheet, frame.kind, frame.reading)
        current: Cell = None
        for i in range(len(frame.rows)):
            if i in lines and lines[i][0] == name:
                current = lines[i][1]
            column.cells.append(current)
        frame.columns.append(column)
    frame.drop(lines, "that head a group")


def _is_remark(sheet: Sheet, body: list[int], known: Collection[str]) -> bool:
    """A lone word straight under the table may be a record that was cut off, so it stays."""
    number = body[-1]
    cells = [cell for cell in sheet.rows[number] if cell is not None]
    text: Cell = cells[0]
    if len(cells) > 1 or not isinstance(text, str) or is_among(text, known):
        return False
    apart = len(body) > 1 and body[-2] < number - 1
    is_sentence = " " in text.strip() or text.startswith(("#", "```")) or says_total(text)
    is_record = looks_like_period(text) and not mentions(text, "stamping")
    return not is_record and (apart or is_sentence)


def _require_aligned(sheet: Sheet, width: int, body: list[int]) -> None:
    """A separator inside an unquoted cell, such as a decimal comma, shifts the cells after it."""
    if sheet.separator is None:
        return
    rows = sheet.rows
    # An empty cell can be pushed out too, which shows if other rows have the right length.
    uneven = sheet.separator == "," and any(len(rows[number]) == width for number in body)
    for number in body:
        if len(rows[number]) > width and (uneven or any(rows[number][width:])):
            raise InputError(
                f"{sheet.place}, row {number + 1}: has {len(rows[number])} cells under {width}"
                f" headings; a cell that contains {sheet.separator!r} must stand in quotes"
            )
