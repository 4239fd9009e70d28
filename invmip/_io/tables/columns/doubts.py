"""Asks about all in a plant's table that is neither read nor plainly descriptive.

One row of a calendar or a matrix can change every job's time, so here the default is to ask.
"""

import re
from collections.abc import Collection, Iterable
from datetime import datetime

from invmip._core.data.calendar import SECONDS
from invmip._core.data.fields import Kind
from invmip._core.errors import shown
from invmip._io.tables.cells.sheet import Cell, column_letters
from invmip._io.tables.columns.meanings import Fields, has_figures
from invmip._io.tables.columns.unknown import is_index, is_tick, unplanned_topic
from invmip._io.tables.fields import FIELDS, RUN_TIMES, SPAN_TABLES, kind_of
from invmip._io.tables.headings import Heading
from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.headers import Column, is_setting
from invmip._io.tables.state import option, some
from invmip._io.tables.values.dates import looks_like_date
from invmip._io.tables.values.names import cell_text, is_among, tidy
from invmip._io.tables.values.week import (
    DAY,
    are_hours,
    clock_in,
    days_in,
    is_once,
    is_ticked,
    recurrence_in,
)
from invmip._io.tables.vocabulary import (
    MONTHS,
    WEEKDAYS,
    WORDS,
    key_of,
    mentions,
    only_describes,
    phrases,
    plain_words,
    table_kinds,
)

_MOST_VALUES = 4  # of a column, for each to be offered as a filter
_LONGEST_PAUSE = 2 * SECONDS["hour"]
_CLOCK = re.compile(r"\b[0-9]{1,2}(?::[0-5][0-9]\b| ?(?:am|pm|h|Uhr)\b)", re.IGNORECASE)
_ALARMS = {
    "machines": ("stopping", "doubtful"),
    "routes": ("stopping", "doubtful"),
    "changeovers": ("doubtful",),
    "breaks": ("working", "not_a_day"),
    "shifts": ("stopping", "doubtful", "pausing"),
    "overtime": ("stopping", "doubtful", "pausing"),
    "tools": ("stopping", "doubtful"),
    "setters": ("stopping", "doubtful", "pausing", "absent"),
}
"""By table, the words beside ``limiting`` and ``cancelled`` with which a remark may be a rule."""


def judge_plant(
    frame: Frame, columns: Iterable[Column], fields: Fields, products: Collection[str]
) -> list[Column]:
    """Asks about the columns without a field that may matter, and gives those."""
    asked = []
    passed = []
    closes = fields["closes"].cells if "closes" in fields else [False] * len(frame.rows)
    for column in columns:
        cells = (cell for cell, is_break in zip(column.cells, closes, strict=True) if not is_break)
        values: list[Cell] = [cell for cell in dict.fromkeys(cells) if cell is not None]
        is_copy = not is_tick(column) and any(
            column.cells == other.cells for other in fields.values()
        )
        is_settled = column.ignored or frame.chosen("keep", column)
        if not values:
            continue
        if is_settled or is_copy or _is_bookkeeping(frame, column, values):
            passed.append(column)
            continue
        readings = _as_fields(frame, column, values, fields, products)
        if topic := unplanned_topic(column):
            doubt = f"is about {topic}, which invmip cannot plan for"
            readings = {}
        elif not _describes(frame, column, values):
            doubt = "is not understood, and may change the plan"
            readings |= _as_filters(frame, column, values)
        elif telling := [cell for cell in values if _may_be_a_rule(frame, column, cell, fields)]:
            doubt = f"says {shown(telling[0])}, which may change the plan"
            for cell in telling[:_MOST_VALUES]:
                readings |= _for_rows_with(frame, column, cell)
        else:
            passed.append(column)
            continue
        name = "the column without a heading" if column.label is None else shown(column.label)
        readings["no part of the plan"] = frame.option("ignore", column)
        frame.reading.ask(f"{frame.heading_of(column)}: {name} {doubt}", readings)
        asked.append(column)
    if passed:
        labels = [c.label or f"column {column_letters(c.index)}" for c in passed]
        frame.remarks.append(f"ignored {some(labels, 20)}")
    return asked


def _is_bookkeeping(frame: Frame, column: Column, values: list[Cell]) -> bool:
    """Whether it only numbers the rows, says who made them, or says that they all count."""
    if column.heading.key in WORDS["stamping"] or is_index(column):
        return True
    in_force = WORDS["open"] - WORDS["working"] if frame.kind == "breaks" else WORDS["open"]
    if column.means("status"):
        return all(key_of(cell) in in_force for cell in values)
    return column.heading.key in in_force and all(map(is_ticked, column.cells))


def _describes(frame: Frame, column: Column, values: list[Cell]) -> bool:
    """Whether its heading is that of a remark or a label, and its cells are such."""
    if column.is_explained:
        return True
    if _is_label(column) or _names_the_setter(frame, column):
        return True
    if is_tick(column):
        return False
    if _is_a_class(column):
        return True
    label = column.label or ""
    if has_figures(column):
        is_number = key_of(plain_words(str(label)).rpartition(" ")[2]) in WORDS["identifying"]
        return frame.kind in ("machines", "tools") and is_number and only_describes(label)
    if _is_remark(column) or _names_the_product(frame, column):
        return True
    # Any other trait may say where or when its row holds, unless all rows share it.
    is_a_scope = mentions(label, "line") or any(map(column.means, ("machine", "time", "year")))
    is_trait = only_describes(label) and not is_a_scope
    if frame.kind in ("machines", "routes", "tools"):
        return is_trait
    return is_trait and len(set(column.cells)) == 1 and not column.means("tool")


def _names_the_setter(frame: Frame, column: Column) -> bool:
    is_person = frame.kind == "setters" and key_of(column.name) in WORDS["person"]
    return is_person and not has_figures(column)


def _is_label(column: Column) -> bool:
    """As ``Name``, ``Shift`` and ``Holiday ID`` are, and ``Line no`` is not."""
    if _ends_in(column, "identifying"):
        return True
    if key_of(column.name) not in WORDS["a_row"] - WORDS["pausing"]:
        return False
    # Shifts and crews have numbers, but a figure under Downtime is a length.
    return mentions(column.label, "shift_name") or not (has_figures(column) or is_tick(column))


def _is_a_class(column: Column) -> bool:
    """As ``Type`` and ``Shift code`` are."""
    return _ends_in(column, "classifying")


def _ends_in(column: Column, words: str) -> bool:
    """Whether its heading is one of these words, alone or after a word for the row."""
    *before, last = plain_words(re.sub(r"[(\[].*", "", tidy(column.label))).split() or [""]
    return key_of(last) in WORDS[words] and (
        not before or key_of("".join(before)) in WORDS["a_row"]
    )


def _is_remark(column: Column) -> bool:
    return mentions(column.label, "remarking")


def _names_the_product(frame: Frame, column: Column) -> bool:
    """Whether it is the name beside a number, of a product or a machine."""
    is_name = column.means("product.name") or column.means("machine.name")
    is_end = frame.kind == "changeovers" and mentions(column.label, "naming")
    return is_name or is_end


def _may_be_a_rule(frame: Frame, column: Column, cell: Cell, fields: Fields) -> bool:
    text = cell_text(cell)
    if _names_the_product(frame, column):
        return False
    if _machines_in(frame, text, fields):
        return True
    is_a_class = _is_a_class(column) and len(set(column.cells)) > 1  # which sets some rows apart
    is_a_name = column.is_explained or _is_label(column) or _is_a_class(column)
    if frame.kind == "shifts" and _is_remark(column):
        is_dated = _CLOCK.search(text) or not phrases(text).isdisjoint(MONTHS)
        is_a_name |= bool(is_dated) or _is_on_a_short_row(column, cell, fields)
    if frame.kind == "shifts" and is_a_name:
        takes_codes = column.is_explained or not is_a_class or mentions(column.label, "shift_name")
        return not _is_a_shift_s_name(text, takes_codes)
    if frame.kind == "breaks":
        is_a_stop = mentions(text, "stopping") or mentions(text, "pausing")
        if _CLOCK.search(text) or (is_a_class and not is_a_stop):
            return True
    if frame.kind in ("overtime", "setters"):
        has_hours = not fields.keys().isdisjoint(("start", "start_time"))
        if _CLOCK.search(text) or (mentions(text, "shift_name") and not has_hours):
            return True
    is_set_apart = is_a_class and frame.kind in ("changeovers", "overtime", "setters")
    return _is_alarming(frame, text, fields) or is_set_apart


def _is_on_a_short_row(column: Column, cell: Cell, fields: Fields) -> bool:
    """Such a row may as well be a meal or a meeting as a shift."""
    for own, *ends in zip(column.cells, fields["start"].cells, fields["end"].cells, strict=True):
        start, end = map(clock_in, ends) if own == cell else (None, None)
        if start is not None and end is not None and 0 < (end - start) % DAY <= _LONGEST_PAUSE:
            return True
    return False


def _is_a_shift_s_name(text: str, takes_codes: bool) -> bool:
    words = re.findall(r"[0-9]+|[^\W\d]+", plain_words(text))
    named = [word for word in words if not word.isdigit() and len(word) > 1]
    is_known = all(word in WEEKDAYS or key_of(word) in WORDS["shift_name"] for word in named)
    return is_known and (takes_codes or bool(named))


def _is_alarming(frame: Frame, text: str, fields: Fields) -> bool:
    lists = ["limiting", "cancelled", *_ALARMS.get(frame.kind, ())]
    is_dated = not fields.keys().isdisjoint(("start", "date"))
    if frame.kind in SPAN_TABLES and is_dated and "repeat" not in fields:
        lists.append("recurring")
    if frame.kind == "breaks":
        text = re.sub("(?i)non.?working", "", text)
        if "start_time" in fields or "end" in fields:  # which say how long
            lists.remove("not_a_day")
    words = phrases(text)
    if frame.kind == "overtime":
        words -= WORDS["extra_hours"]
    return any(not words.isdisjoint(WORDS[name]) for name in lists)


def machines_named(text: str, machines: Collection[str]) -> list[str]:
    """Those whose names stand in a text. A bare number or letter there may be anything."""
    words = f" {plain_words(text)} "
    names = ((name, plain_words(name)) for name in sorted(machines))
    return [
        name for name, own in names if len(own) > 1 and not own.isdigit() and f" {own} " in words
    ]


def machine_in_title(frame: Frame, title: str) -> Column | None:
    """Adds a column with the one machine that the title names, if it does."""
    named = machines_named(title, frame.reading.machines)
    if len(named) != 1:
        return None
    cells: list[Cell] = [named[0]] * len(frame.rows)
    column = Column(len(frame.columns), "machine", Heading("machine"), cells=cells)
    frame.columns.append(column)
    frame.remarks.append(f"it holds for {shown(named[0])}, as its name says")
    return column


def _machines_in(frame: Frame, text: str, fields: Fields) -> list[str]:
    """The machines that a text may confine its row to, where no column does."""
    has_column = "machine" in fields and None not in fields["machine"].cells
    if has_column or len(frame.reading.machines) < 2:
        return []
    return machines_named(text, frame.reading.machines)


def _as_fields(
    frame: Frame, column: Column, values: list[Cell], fields: Fields, products: Collection[str]
) -> dict[str, str]:
    taken = set(fields)
    if not taken.isdisjoint(("pace", *RUN_TIMES)):
        taken.update(("pace", *RUN_TIMES))
    offers = {}
    for field in FIELDS[frame.kind]:
        is_open = field not in taken and not column.means(field)
        if is_open and _could_be(frame, field, column, values, products):
            word = field.replace("_", " ")
            said = "rate (pieces/hour)" if field == "rate" else word
            offers[f"the {word}"] = frame.option("column", column, said)
            if field == "forbidden":
                offers["allowed"] = frame.option("column", column, "allowed")
    return offers


def _could_be(
    frame: Frame, field: str, column: Column, values: list[Cell], products: Collection[str]
) -> bool:
    """Whether the cells would do for a field."""
    if field == "machine":
        machines = frame.reading.machines
        is_likely = not machines and mentions(column.label, "line")
        return is_likely or all(is_among(cell, machines) for cell in values)
    if field == "repeat":
        return not is_tick(column) and all(is_once(c) or recurrence_in(c) for c in values)
    if field in ("break_start", "break_end"):
        return all(clock_in(cell) is not None for cell in values)
    if field == "break_hours":
        return all(map(are_hours, values))
    kind = kind_of(frame.kind, field)
    is_dated = all(isinstance(c, datetime) or looks_like_date(str(c)) for c in values)
    if kind is Kind.FLAG:
        return is_tick(column)
    if field == "tool":
        return False
    if kind is Kind.NAME:
        return all(is_among(c, products) or is_among(c, frame.reading.families) for c in values)
    if kind is Kind.DAY:
        return all(map(days_in, values))
    if kind is Kind.MOMENT:
        return is_dated
    is_figure = kind is not None or field in ("rate", "setters")
    return is_figure and has_figures(column) and not (is_dated or is_tick(column))


def _as_filters(frame: Frame, column: Column, values: list[Cell]) -> dict[str, str]:
    offers = {}
    is_few = len(values) <= _MOST_VALUES
    if frame.kind == "shifts" and is_few and len(set(column.cells)) > 1:
        for cell in values:
            closing = frame.value_option(column, cell, "break")
            offers[f"rows with {shown(cell)} close the machine"] = closing
    if len(set(column.cells)) > 1:
        for cell in values[:_MOST_VALUES]:
            keeping = frame.option("keep", column, cell_text(cell))
            offers[f"only rows with {shown(cell)} count"] = keeping
    if None in column.cells:
        offers["rows with anything in it do not count"] = frame.option("drop", column, "*")
    return offers


def _for_rows_with(frame: Frame, column: Column, cell: Cell) -> dict[str, str]:
    offers = {}
    if frame.kind == "shifts":
        closing = frame.value_option(column, cell, "break")
        offers[f"rows with {shown(cell)} close the machine"] = closing
    offers[f"rows with {shown(cell)} do not count"] = frame.option("drop", column, cell_text(cell))
    return offers


def check_surroundings(frame: Frame, fields: Fields) -> None:
    """Asks about a title, a footer or a sheet's name that may be a rule."""
    sheet = frame.sheet
    for number in frame.captions:
        row = sheet.rows[number]
        text = " ".join(map(tidy, row)).strip()
        is_stamp = mentions(text, "footer") or mentions(text, "stamping")
        has_hours = frame.kind in ("shifts", *SPAN_TABLES) and _CLOCK.search(text) and not is_stamp
        is_weekly = frame.kind in ("shifts", "setters")
        is_dated = is_weekly and mentions(text, "since") and re.search("[0-9]", text)
        if has_hours or is_dated or is_setting(row) or _is_telling(frame, text, fields):
            frame.reading.problems.append(
                f"{sheet.place}, row {number + 1}: {shown(text)} is not understood, and may change"
                " the plan; work it into the table, or leave it out"
                f" ({option('drop', f'{frame.name}:row', number + 1)})"
            )
    if not sheet.is_chosen and _is_telling(frame, sheet.name, fields):
        readings = {
            f"{frame.kind} as they stand": option("sheet", sheet.handle, frame.kind),
            "no part of the plan": option("sheet", sheet.handle, "ignore"),
        }
        frame.reading.ask(f"{sheet.place}: its name may say more than {frame.kind!r}", readings)


def _is_telling(frame: Frame, title: str, fields: Fields) -> bool:
    """The table's usual names are not, as ``Cleaning`` or ``Days off``."""
    if table_kinds(title)[0] or (
        "forbidden" in fields and key_of(title) in WORDS["forbidden_pairs"]
    ):
        return False
    return _is_alarming(frame, title, fields) or bool(_machines_in(frame, title, fields))
