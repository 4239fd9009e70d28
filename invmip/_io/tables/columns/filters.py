"""Leaves out the rows that the user names, and those whose status says that they are over."""

import difflib
from collections.abc import Mapping, Sequence

from invmip._core.errors import shown
from invmip._io.tables.cells.sheet import Cell
from invmip._io.tables.columns.unknown import is_tick
from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.headers import Column
from invmip._io.tables.layout.totals import positions
from invmip._io.tables.options import Choice
from invmip._io.tables.state import some
from invmip._io.tables.values.names import cell_text, tidy
from invmip._io.tables.vocabulary import WORDS, key_of, mentions, phrases


def filter_rows(frame: Frame) -> None:
    """Applies ``--keep`` and ``--drop``, and then asks about the rows that are left."""
    uses = [(f, c, frame.chosen(f, c)) for f in ("keep", "drop") for c in frame.columns]
    named = [(f, c, _named_cells(frame, f, c, choices)) for f, c, choices in uses if choices]
    for flag, column, cells in named:
        others = set(column.cells) - cells
        out = positions(column, (others if flag == "keep" else cells).__contains__)
        if flag == "keep" and len(out) == len(frame.rows) > 0:
            frame.reading.problems.append(
                f"{frame.heading_of(column)}: --keep leaves no row; the column has"
                f" {some([cell for cell in dict.fromkeys(column.cells) if cell is not None])}"
            )
        frame.drop(out, f"by --{flag} {column.name!r}")
    if numbers := frame.dropped_rows():
        frame.drop({i for i, n in enumerate(frame.rows) if n in numbers}, "by --drop")
    if frame.doubts:
        frame.reading.problems += [frame.doubts[n] for n in frame.rows if n in frame.doubts]


def _named_cells(frame: Frame, flag: str, column: Column, choices: list[Choice]) -> set[Cell]:
    """Commas separate values, unless a cell has the whole text. A star is any filled cell.

    Next week's export may lack a value, so only one that is nearly a cell's is taken for a slip.
    """
    texts = {cell: _folded(cell) for cell in set(column.cells)}
    present = set(texts.values())
    wanted = set[str]()
    for choice in choices:
        is_whole = _folded(choice.value) in present
        wanted.update(map(_folded, [choice.value] if is_whole else choice.value.split(",")))
    for value in sorted(wanted - present - {"", "*"}):
        near = difflib.get_close_matches(value, sorted(present - wanted)[:2000], 1, 0.75)
        if near and sorted(near[0]) == sorted(value) and not value.isdigit():
            frame.reading.problems.append(
                f"--{flag}: no row has {value!r} under {column.name!r}; did you mean {near[0]!r}?"
            )
        frame.remarks.append(f"no row has {value!r} under {column.name!r}")
    is_any = "*" in wanted - present
    return {cell for cell, text in texts.items() if text in wanted or (is_any and text)}


def _folded(cell: Cell) -> str:
    return " ".join(cell_text(cell).casefold().split())


def _keeping(frame: Frame, column: Column, cells: Sequence[Cell]) -> str:
    texts = list(map(cell_text, cells))
    if any("," in text for text in texts):  # which would split it in a list
        return " ".join(frame.option("keep", column, text) for text in texts)
    return frame.option("keep", column, ",".join(texts))


def note_running(frame: Frame, fields: Mapping[str, Column]) -> None:
    """An instance has no place for a job that has begun, so the user is told how to hold it."""
    running: set[int] = set()
    for column in frame.columns:
        if column in fields.values() or mentions(column.label, "naming"):
            continue
        if column.heading.key in WORDS["running"] and is_tick(column):
            running |= positions(column, lambda cell: key_of(cell) in WORDS["yes"])
        elif column.means("status") or len(set(column.cells)) < 1000:
            running |= positions(column, _says_running)
    if running:
        names = fields.get("job", fields["product"]).cells
        first = min(running)
        jobs = some([names[i] for i in sorted(running)])
        frame.reading.note(
            f"note: {frame.sheet.place}, row {frame.rows[first] + 1}: a job in progress is planned"
            f" in full like any other, and need not come first: {jobs}. To keep it first, name it"
            " in --fixed, and give it the duration and quantity that are left"
        )


def _says_running(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return False
    words = phrases(cell)
    return not words.isdisjoint(WORDS["running"]) and "not" not in words


def drop_void(frame: Frame, knows_open_quantity: bool) -> list[Column]:
    """Returns the columns that it has judged: the statuses, and ticks such as ``Cancelled``."""
    is_order = frame.kind in ("jobs", "demands")
    columns = [c for c in frame.columns if not c.ignored and not frame.chosen("keep", c)]
    ticks = [c for c in columns if is_order and c.heading.key in WORDS["cancelled"] and is_tick(c)]
    for column in ticks:
        ticked = positions(column, lambda cell: key_of(cell) in WORDS["yes"])
        frame.drop(ticked, f"that are marked {column.name!r}")
    # A column headed State may hold addresses, so it is judged as any other.
    statuses = [c for c in columns if c.means("status") and (c.choice or c.heading.key != "state")]
    over = WORDS["cancelled"] | WORDS["done"] if is_order else frozenset()
    passing = WORDS["open"] | (WORDS["partial"] if knows_open_quantity else frozenset())
    for column in statuses:
        values = list(dict.fromkeys(column.cells))
        void = [cell for cell in values if cell is not None and key_of(cell) in over]
        frame.drop(positions(column, void.__contains__), f"with the status {some(void)}")
        left = [cell for cell in values if cell not in void]
        unknown = [cell for cell in left if cell is not None and key_of(cell) not in passing]
        is_telling = any(key_of(c) in WORDS["doubtful"] | WORDS["partial"] for c in unknown)
        if unknown and (len(values) > 1 or is_telling):
            frame.reading.unread.add("statuses")
            known = [cell for cell in left if cell not in unknown] or unknown[:1]
            counted = {
                f"only {','.join(map(tidy, cells))!r}": _keeping(frame, column, cells)
                for cells in (known, left)
                if len(cells) < 20
            }
            frame.reading.ask(
                f"{frame.heading_of(column)}: it is not known whether rows count whose"
                f" {shown(column.label)} is {some(unknown)}",
                counted | {"all rows": frame.option("ignore", column)},
            )
    return statuses + ticks
