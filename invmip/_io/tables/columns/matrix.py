"""Changeovers with a row for the product or family before, and a column for the one after."""

import re
from collections.abc import Collection

from invmip._core.errors import shown
from invmip._core.text import counted
from invmip._io.tables.cells.sheet import Cell, Sheet, cell_at
from invmip._io.tables.columns.doubts import (
    check_surroundings,
    judge_plant,
    machine_in_title,
    machines_named,
)
from invmip._io.tables.columns.filters import filter_rows
from invmip._io.tables.columns.flags import says_forbidden
from invmip._io.tables.columns.meanings import Fields
from invmip._io.tables.columns.records import summarise
from invmip._io.tables.columns.units import captions
from invmip._io.tables.headings import (
    MONEY,
    NO_UNIT,
    Heading,
    Unit,
    heading,
    is_heading,
    means,
    unit_of,
)
from invmip._io.tables.layout.frame import Frame, frame_of
from invmip._io.tables.layout.gaps import repeat_above
from invmip._io.tables.layout.headers import Column, Header, column_of
from invmip._io.tables.state import Reading, option
from invmip._io.tables.values.names import cell_text, is_among, tidy
from invmip._io.tables.values.numbers import readings as number_readings
from invmip._io.tables.values.records import Records, number_reader
from invmip._io.tables.vocabulary import WORDS, key_of, mentions, plain_words, table_kinds

Entry = tuple[int, Column]  # a position among the rows, and a column


def matrix_records(
    sheet: Sheet, corner: tuple[int, int], known: Collection[str], reading: Reading
) -> Records:
    top, side = corner
    columns = [
        column_of(index, label, Heading(""), sheet, "changeovers", reading)
        for index, label in enumerate(sheet.rows[top])
    ]
    frame = frame_of(sheet, "changeovers", Header(top, columns, {}), known, reading)
    frame.fill_merged(frame.columns[:side])
    for column in frame.columns[:side]:
        if frame.chosen("fill_down", column):
            repeat_above(frame, column)
    filter_rows(frame)
    labels = frame.columns[side]
    right = [column for column in frame.columns[side + 1 :] if _is_in_use(column)]
    remarks = [c for c in right if mentions(c.label, "remarking") and not is_among(c.label, known)]
    data = [column for column in right if not column.ignored and column not in remarks]
    field, unit = _figures(frame, labels)
    down, across = ("to", "from") if _is_turned(frame, side) else ("from", "to")
    fields = _machine_of(frame, labels)
    machines: list[Cell] = [None] * len(frame.rows)
    if fields:
        machines = fields["machine"].cells
    _settle_gaps(frame, labels, machines, data, field)
    entries = _entries(frame, labels, data)
    beside = [column for column in frame.columns[:side] if column not in fields.values()]
    spare = [column for column in beside if not _names_an_end(column.cells)]
    asked = judge_plant(frame, spare + remarks, fields | {down: labels}, known)
    check_surroundings(frame, fields)

    def place(index: int, name: str) -> str:
        i, column = entries[index]
        if name == "machine":
            column = fields["machine"]
        row = top if name == across else frame.rows[i]
        return f"{sheet.at(row, side if name == down else column.index)} ({name})"

    cells = {
        down: [labels.cells[i] for i, _ in entries],
        across: [column.label for _, column in entries],
        field: [column.cells[i] for i, column in entries],
    }
    if fields:
        cells["machine"] = [machines[i] for i, _ in entries]
    numbers = number_reader(sheet, [cells[field]], reading)
    figures = dict.fromkeys(data, f"{field} {across}")
    summarise(frame, fields | {down: labels}, {}, asked, numbers, figures)
    layout = f"a matrix of {counted(len(entries), field)}, {down!r} down and {across!r} across"
    return Records(
        sheet,
        "changeovers",
        cells,
        place,
        numbers,
        layout,
        frame.remarks,
        {field: unit},
        option=lambda flag, _, *value: frame.option(flag, labels, *value),
    )


def _is_in_use(column: Column) -> bool:
    return column.label is not None or any(cell is not None for cell in column.cells)


def _machine_of(frame: Frame, corner: Column) -> Fields:
    """The machine, if a column beside the matrix, its corner or the sheet's name says which."""
    for column in frame.columns[: corner.index]:
        names = set(column.cells) - {None}
        is_named = means(column.label, "machine") or column.means("machine")
        is_known = all(is_among(name, frame.reading.machines) for name in names)
        if names and not column.ignored and (is_named or is_known):
            if None in column.cells:
                frame.reading.problems.append(
                    f"{frame.at(column.cells.index(None), column)}: names no machine; write it, or"
                    f" repeat the cell above ({frame.option('fill-down', column)})"
                )
            return {"machine": column}
    titled = machine_in_title(frame, f"{frame.sheet.name} {tidy(corner.label)}")
    return {} if titled is None else {"machine": titled}


def _figures(frame: Frame, corner: Column) -> tuple[str, Unit]:
    """Whether they are times or costs, and their unit, as the corner, a title or the name says."""
    if corner.choice and corner.means("cost"):
        return "cost", NO_UNIT
    if corner.choice and corner.heading.unit != NO_UNIT:
        return "time", corner.heading.unit
    own = [
        cell for cell in frame.sheet.rows[frame.top][: corner.index + 1] if isinstance(cell, str)
    ]
    name, *titles = captions(frame)
    texts = [*own, *titles, name]
    words = [word for text in texts for word in plain_words(text).split()]
    units = [heading(text).unit for text in texts]
    units += [unit_of(word) for word in words if len(word) > 1]
    units += [unit_of(sign) for sign in re.findall("[$€£¥]", "".join(texts))]
    formats = [text for texts in frame.sheet.shown_units.values() for text in texts]
    units += map(unit_of, formats)
    timed = next((unit for unit in units if unit.seconds or unit.minutes_first), None)
    is_money = any(means(w, "cost") for w in words) or any(u.measure == MONEY for u in units)
    if not corner.choice:
        stated = [heading(text).unit for text in own] + list(map(unit_of, formats))
        is_other = any(unit.unknown or unit.measure not in (None, MONEY) for unit in stated)
        is_other |= any(unit.scale > 1 for unit in stated)
        is_loss = not timed and any(heading(t).unit.measure not in (None, MONEY) for t in texts)
        is_other |= not all(map(_is_corner_word, _corner_words(frame, corner)))
        if is_other or is_loss or (timed and is_money):
            readings = {
                "times": frame.option("column", corner, "time"),
                "costs": frame.option("column", corner, "cost"),
            }
            doubt = "it is not clear what this matrix's figures are"
            frame.reading.ask(f"{frame.heading_of(corner)}: {doubt}", readings)
    if timed:
        return "time", Unit(seconds=timed.seconds, minutes_first=timed.minutes_first)
    return "cost" if is_money and not corner.choice else "time", NO_UNIT


def _corner_words(frame: Frame, corner: Column) -> list[str]:
    """Without the name of the matrix's machine."""
    words = plain_words(tidy(corner.label))
    named = machines_named(words, frame.reading.machines)
    if len(named) == 1:
        words = words.replace(plain_words(named[0]), " ")
    return words.split()


def _is_corner_word(word: str) -> bool:
    is_known = is_heading(word) or not unit_of(word).unknown or key_of(word) in WORDS["corner"]
    is_a_name = bool(table_kinds(word)[0]) or mentions(word, "timing") or word in ("a", "0")
    return (is_known or is_a_name) and not means(word, "machine")


def _is_turned(frame: Frame, side: int) -> bool:
    """Whether the products down the side are those after the changeover."""
    rows = frame.sheet.rows
    words = plain_words(" ".join(map(tidy, rows[frame.top][: side + 1]))).split()
    for word in words:
        if means(word, "from") or means(word, "to"):
            return means(word, "to")
    beside = [cell for column in frame.columns[:side] for cell in column.cells]
    above = rows[frame.top - 1][side + 1 :] if frame.top else []
    return any(means(cell, "to") for cell in beside) or any(means(cell, "from") for cell in above)


def _names_an_end(cells: list[Cell]) -> bool:
    return all(cell is None or means(cell, "from") or means(cell, "to") for cell in cells)


def _settle_gaps(
    frame: Frame, labels: Column, machines: list[Cell], data: list[Column], field: str
) -> None:
    """An empty cell is no changeover, unless the matrix gives cause to doubt that."""
    cells = {
        (machines[i], tidy(name), tidy(column.label)): (i, column)
        for i, name in enumerate(labels.cells)
        for column in data
        if name is not None and tidy(name) != tidy(column.label)
    }
    gaps = [pair for pair, (i, column) in cells.items() if column.cells[i] is None]
    if not gaps:
        return
    opposite = {}
    for machine, first, second in gaps:
        if (machine, second, first) in cells:
            i, column = cells[machine, second, first]
            opposite[machine, first, second] = column.cells[i]
    meaning = frame.said("empty")
    if meaning is not None:
        for pair in gaps:
            i, column = cells[pair]
            column.cells[i] = opposite.get(pair) if key_of(meaning) == "mirrored" else meaning
        return
    is_half = 2 * len(gaps) == len(cells) and None not in map(opposite.get, gaps)
    is_half &= field == "time" or len(gaps) > 1
    has_zeros = any(_is_zero(column.cells[i]) for i, column in cells.values())
    is_merged = any(
        top > frame.top and right > labels.index for top, _, _, right in frame.sheet.merged
    )
    if not (is_half or has_zeros or is_merged):
        frame.remarks.append("an empty cell is no changeover")
        return
    readings = _readings(frame, "empty")
    if is_half:
        readings = {
            "as the other way round": option("value", f"{frame.name}:empty", "mirrored")
        } | readings
    i, column = cells[gaps[0]]
    frame.reading.ask(f"{frame.at(i, column)}: is empty, and may not mean 0", readings)


def _entries(frame: Frame, labels: Column, data: list[Column]) -> list[Entry]:
    """The cells that hold a figure, or say that the changeover is forbidden.

    A mark such as X is asked about, except on the diagonal. There only a family has a figure,
    which is for a change between two of its products.
    """
    entries = []
    marks: dict[str, str] = {}
    for i, name in enumerate(labels.cells):
        for column in data:
            cell = column.cells[i]
            written = cell_at(frame.sheet.rows[frame.rows[i]], column.index)  # before any --value
            is_diagonal = tidy(column.label) == tidy(name)
            if cell is None:
                continue
            if is_diagonal and cell_text(name) in frame.reading.families:
                if _is_mark(written) and not says_forbidden(written):
                    continue
            elif is_diagonal and (_is_mark(written) or _is_zero(cell)):
                continue
            if _is_mark(cell) and not says_forbidden(cell):
                marks.setdefault(cell_text(cell).casefold(), frame.at(i, column))
            else:
                entries.append((i, column))
    for mark, place in marks.items():
        doubt = f"{shown(mark)} may mean that the change is free, or that it is not allowed"
        frame.reading.ask(f"{place}: {doubt}", _readings(frame, mark))
    return entries


def _readings(frame: Frame, text: str) -> dict[str, str]:
    subject = f"{frame.name}:{text}"
    return {
        "free": option("value", subject, 0),
        "not allowed": option("value", subject, "forbidden"),
    }


def _is_mark(cell: Cell) -> bool:
    return isinstance(cell, str) and not any(map(str.isdigit, cell))


def _is_zero(cell: Cell) -> bool:
    text = tidy(cell)
    is_zero_time = re.fullmatch(r"0[0.,:]*(?: ?[^\W\d]+)?", text) is not None
    return is_zero_time or set(number_readings(text).values()) == {0}
