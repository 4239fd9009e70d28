"""The layouts of a plant's tables: weeks of shifts, days off, changeover matrices."""

import re
from collections.abc import Collection
from dataclasses import replace

from invmip._core.data.fields import DAYS
from invmip._core.errors import shown
from invmip._core.text import counted
from invmip._io.tables.cells.sheet import Cell, Sheet
from invmip._io.tables.columns.meanings import Fields, Matches
from invmip._io.tables.columns.records import summarise
from invmip._io.tables.headings import NO_UNIT, Heading, heading, means, unit_of
from invmip._io.tables.layout.frame import Frame, frame_of
from invmip._io.tables.layout.headers import Column, Header, top_rows
from invmip._io.tables.layout.matrices import find_ticks
from invmip._io.tables.state import Reading, some
from invmip._io.tables.values.names import tidy
from invmip._io.tables.values.records import Records, number_reader
from invmip._io.tables.vocabulary import WEEKDAYS, WORDS, key_of, plain_words, says_total

_UNTIL = re.compile(r"\s*(?:[-–—]|\.\.|\b(?:to|bis|à|au|a)\b)\s*", re.IGNORECASE)
_AND = re.compile(r"\s*(?:[,;/&+]|\b(?:and|und|et|y)\b)\s*", re.IGNORECASE)
_NO_CHANGE = ("", "-", "–", "—", "x", "n/a")


def spell_out_shifts(frame: Frame, header: Header, matches: Matches) -> None:
    """Makes one row of each shift on each day, from ``Mon-Fri``, ``6:00-14:00`` or ticked days."""
    ticks = find_ticks(header)
    day, start, end, hours = (matches.get(f, [None])[0] for f in ("day", "start", "end", "hours"))
    has_ends = start is not None and end is not None
    if not (ticks or (day and (has_ends or hours))):
        return
    frame.fill_merged(frame.columns)
    shifts: list[tuple[int, Cell, Cell, Cell]] = []
    for i in range(len(frame.rows)):
        own = (
            [(start.cells[i], end.cells[i])]
            if start and end
            else _spans(hours.cells[i] if hours else None)
        )
        for tick in ticks:
            spans = own if key_of(tick.cells[i]) in WORDS["yes"] else _spans(tick.cells[i])
            shifts += [(i, _days(tick.label)[0], *span) for span in spans if not _is_closed(span)]
        for name in _days(day.cells[i]) if day and not ticks else ():
            shifts += [(i, name, *span) for span in own if not _is_closed(span)]
    used = [*ticks, day, start, end, None if has_ends else hours]
    frame.columns = [column for column in frame.columns if column not in used]
    frame.rows = [frame.rows[i] for i, *_ in shifts]
    for column in frame.columns:
        column.cells = [column.cells[i] for i, *_ in shifts]
    matches.pop("hours", None)
    for number, (field, source) in enumerate((("day", day), ("start", start), ("end", end)), 1):
        source = source or hours or ticks[0]
        cells = [shift[number] for shift in shifts]
        matches[field] = [Column(source.index, source.label, Heading(field), cells=cells)]
        frame.columns += matches[field]


def _is_closed(span: tuple[Cell, Cell]) -> bool:
    closed = WORDS["closed_day"] | WORDS["no"] | {""}
    return all(cell is None or key_of(cell) in closed for cell in span)


def _spans(cell: Cell) -> list[tuple[Cell, Cell]]:
    """The starts and ends in ``6-14, 14:30-22:00``."""
    if not isinstance(cell, str) or _is_closed((cell, None)):
        return [(cell, None)]
    spans = [_UNTIL.split(part.strip(), maxsplit=1) for part in _AND.split(cell)]
    times = [[f"{end}:00" if end.isdigit() else end for end in span] for span in spans]
    return [(span[0], span[1] if len(span) > 1 else None) for span in times]


def _days(cell: Cell) -> list[Cell]:
    """The days as the instance file has them. Anything else is left for that file's check."""
    for words, span in (("workdays", DAYS[:5]), ("weekend", DAYS[5:]), ("every_day", DAYS)):
        if key_of(cell) in WORDS[words]:
            return list(span)
    days: list[Cell] = []
    for part in _AND.split(tidy(cell)):
        names = [plain_words(name) for name in _UNTIL.split(part)]
        listed = names[0].split() if len(names) == 1 else names
        if not listed or len(names) > 2 or not all(name in WEEKDAYS for name in listed):
            return [cell]
        numbers = [WEEKDAYS[name] for name in listed]
        if len(names) == 2:
            numbers = [numbers[0] + n for n in range((numbers[1] - numbers[0]) % 7 + 1)]
        days += [DAYS[number % 7] for number in numbers]
    return days


def check_machines(frame: Frame, fields: Fields) -> None:
    """To take a remark for a machine would add capacity that is not there."""
    names = fields["machine"].cells
    rows = frame.rows
    doubtful = [i for i, name in enumerate(names) if may_be_a_remark(name)]
    if len(rows) > 1 and rows[-2] < rows[-1] - 1 and " " in str(names[-1]).strip():
        doubtful.append(len(rows) - 1)
    frame.reading.problems += [
        f"{frame.sheet.place}, row {rows[i] + 1}: {shown(names[i])} may be a machine or a remark;"
        f" leave a remark out ({frame.row_option(i)}), and give a machine a plain name with no"
        " empty row above it"
        for i in dict.fromkeys(doubtful)
    ]
    frame.remarks.append(f"the machines are {some(names, 20) or 'not named'}")


def may_be_a_remark(name: Cell) -> bool:
    """Whether a name in the list of machines reads like a total, a comment, a footer or a rule."""
    text = str(name)
    words = plain_words(str(name))
    is_footer = not WORDS["footer"].isdisjoint(words.split()[:1]) and " " in words
    return says_total(name) or text.startswith("# ") or ": " in text or not words or is_footer


def matrix_records(
    sheet: Sheet, corner: tuple[int, int], known: Collection[str], reading: Reading
) -> Records:
    """Changeovers with a row for the product before and a column for the one after.

    The sheet's name and the cells up to the corner say if they are costs, their unit, and if it is
    the other way round.
    """
    top, side = corner
    columns = [Column(c, label, Heading("")) for c, label in enumerate(sheet.rows[top])]
    frame = frame_of(sheet, "changeovers", Header(top, columns, {}), known, reading)
    above = [cell for n, row in top_rows(sheet) if n < top for cell in row]
    texts = [t for t in (*sheet.rows[top][: side + 1], *above, sheet.name) if isinstance(t, str)]
    words = [word for text in texts for word in plain_words(text).split()]
    units = [unit_of(word).seconds for word in words if len(word) > 1]
    units = [heading(text).unit.seconds for text in texts] + units
    unit = replace(NO_UNIT, seconds=next(filter(None, units), None))
    field = "cost" if not unit.seconds and any(means(w, "cost") for w in words) else "time"
    own = plain_words(tidy(sheet.rows[top][side])).split()
    ends = [end for word in own for end in ("from", "to") if means(word, end)]
    down, across = ("to", "from") if ends[:1] == ["to"] else ("from", "to")
    labels = frame.columns[side]
    data = [c for c in frame.columns[side + 1 :] if any(c.cells)]
    pairs = [
        (i, column)
        for i in range(len(frame.rows))
        for column in data
        if tidy(column.cells[i]).lower() not in _NO_CHANGE
        and (tidy(column.label) != tidy(labels.cells[i]) or tidy(column.cells[i]).strip("0.,:"))
    ]

    def place(index: int, name: str) -> str:
        i, column = pairs[index]
        row = top if name == across else frame.rows[i]
        return f"{sheet.at(row, side if name == down else column.index)} ({name})"

    cells = {
        down: [labels.cells[i] for i, _ in pairs],
        across: [column.label for _, column in pairs],
        field: [column.cells[i] for i, column in pairs],
    }
    numbers = number_reader(sheet, [cells[field]], reading)
    summarise(frame, {down: labels}, {}, [], numbers, dict.fromkeys(data, f"{field} {across}"))
    layout = f"a matrix of {counted(len(pairs), field)}, {down!r} down and {across!r} across"
    return Records(
        sheet, "changeovers", cells, place, numbers, layout, frame.remarks, {field: unit}
    )
