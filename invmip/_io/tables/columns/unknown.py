"""Judges the columns that have no field, and asks about each that could change the plan."""

import difflib
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from invmip._core.data.fields import Kind
from invmip._core.errors import shown
from invmip._io.tables.cells.sheet import Cell, column_letters
from invmip._io.tables.columns.groups import families_in
from invmip._io.tables.columns.meanings import Fields, has_figures
from invmip._io.tables.fields import FIELDS, OF_A_LOT, RUN_TIMES, STOCKS, own_fields
from invmip._io.tables.headings import MONEY, is_heading
from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.headers import Column
from invmip._io.tables.state import some
from invmip._io.tables.values.dates import DateReader, looks_like_date
from invmip._io.tables.values.names import cell_text, tidy
from invmip._io.tables.values.numbers import is_figure, readings
from invmip._io.tables.vocabulary import (
    MONTHS,
    WORDS,
    key_of,
    mentions,
    only_describes,
    phrases,
    plain_words,
    unplanned_in,
)

_SAMPLE = 2000  # distinct cells that tell what a column holds
_NAMING = ("product", "job", "order")  # a second column of these only describes


class _Offers(NamedTuple):
    """The fields to offer for a column, by what its cells are."""

    lengths: tuple[str, ...]
    dates: tuple[str, ...]
    figures: tuple[str, ...]


_PRODUCT_OFFERS = _Offers(
    lengths=("duration", "piece_time", "setup", "changeover", *own_fields("products", Kind.LENGTH)),
    dates=own_fields("products", Kind.MOMENT),
    figures=(*STOCKS, "lot_size", "weight"),
)
_MASTER_FIGURES = (*_PRODUCT_OFFERS.figures, "pack_size", "scrap")
_OFFERS = {
    "jobs": _Offers(
        lengths=(*own_fields("jobs", Kind.LENGTH), "setup", "changeover"),
        dates=own_fields("jobs", Kind.MOMENT),
        figures=("setup", *own_fields("jobs", Kind.QUANTITY), "count"),
    ),
    "demands": _Offers(
        lengths=own_fields("demands", Kind.MOMENT),
        dates=own_fields("demands", Kind.MOMENT),
        figures=(*own_fields("demands", Kind.QUANTITY), "delivered_quantity"),
    ),
    "products": _PRODUCT_OFFERS._replace(figures=_MASTER_FIGURES),
    "stock": _PRODUCT_OFFERS,
    "wide": _PRODUCT_OFFERS,
}
_RIVALLED = {"time", "quantity", "initial_stock"}  # offered even if another column has them
_NEVER_MISSPELT = ("job", "order", "location", "unit", "year", "tool", "family")
_UNCLEAR = "is not understood, and may change the plan"
_EXPLAINED = {
    "duration": "the time for a batch",
    "piece_time": "the time for a piece",
    "setup": "a set-up before every batch",
    "changeover": "a set-up after another product",
    "return_time": "a pause after every batch",
    "hold_time": "a wait before a batch is stock",
    "safety_time": "a time for which stock must cover demand",
    "min_run": "the least quantity of a run",
    "time": "the due time",
    "weight": "the cost of holding a piece",
    "count": "the number of such batches",
}


def judge(
    frame: Frame,
    kind: str,
    columns: Iterable[Column],
    fields: Fields,
    labels: Collection[Column] = (),
) -> list[Column]:
    """Asks about those that may matter, and gives those. The ``labels`` are read for reports."""
    asked = []
    passed = []
    for column in columns:
        values: list[Cell] = [cell for cell in dict.fromkeys(column.cells) if cell is not None]
        is_a_label = column in labels and column.choice is not None
        is_settled = column.ignored or frame.chosen("keep", column) or is_a_label
        if not values:
            continue
        is_copy = any(column.cells == other.cells for other in fields.values())
        doubt = None
        if not (is_settled or is_copy):
            doubt = _doubt(frame, kind, column, values[:_SAMPLE], fields)
        if doubt is None:
            passed.append(column)
            continue
        name = "the column without a heading" if column.label is None else shown(column.label)
        readings = doubt[1] | {"no part of the plan": frame.option("ignore", column)}
        frame.reading.ask(f"{frame.heading_of(column)}: {name} {doubt[0]}", readings)
        asked.append(column)
    if names := [c.label or f"column {column_letters(c.index)}" for c in passed if c not in labels]:
        frame.remarks.append(f"ignored {some(names, 20)}")
    return asked


def _doubt(
    frame: Frame, kind: str, column: Column, values: list[Cell], fields: Fields
) -> tuple[str, dict[str, str]] | None:
    """What is unclear about a column, and its readings; None if it cannot change the plan."""
    if topic := unplanned_topic(column):
        if frame.chosen("drop", column):
            return None
        return f"is about {topic}, which invmip cannot plan for", _expired(frame, column, values)
    if "family" not in fields and kind in ("products", "stock") and not has_figures(column):
        names = set(families_in(frame, column, [fields["product"]])) - frame.reading.families
        if names and not column.means("product"):
            doubt = f"has {some(sorted(names))}, as the changeovers do"
            return doubt, {"the family": frame.option("column", column, "family")}
    if near := _misspelt(column, kind, fields):
        return f"is unknown; did you mean {near!r}", {near: frame.option("column", column, near)}
    filters = {
        f"only rows with {shown(values[0])} count": frame.option(
            "keep", column, cell_text(values[0])
        )
    }
    if None in column.cells:
        filters["rows with anything in it do not count"] = frame.option("drop", column, "*")
    if has_figures(column) and (column.label is None or not is_tick(column)):
        if _are_harmless(column, kind, values, fields) or frame.chosen("drop", column):
            return None
        offers = _offers(frame, kind, column, values[0], fields)
        return _UNCLEAR, offers | (filters if mentions(column.label, "deciding") else {})
    if word := _doubtful_value(column, values, kind):
        return f"says {shown(word)}", {
            "those rows do not count": frame.option("drop", column, word)
        }
    if not _decides(column, kind):
        return None
    if is_tick(column) and "may_pause" not in fields and mentions(column.label, "pausing"):
        for said in ("may pause", "may not pause"):
            filters[f"batches {said}"] = frame.option("column", column, said)
    if "machine" in FIELDS[kind] and "machine" not in fields and not is_tick(column):
        filters = {"the machine": frame.option("column", column, "machine")} | filters
    return _UNCLEAR, filters


def unplanned_topic(column: Column) -> str | None:
    """What its heading is about that invmip cannot plan for. A BOM's number only describes."""
    is_a_number = mentions(column.label, "bill") and only_describes(column.label)
    if is_a_number or column.means("product"):
        return None
    return unplanned_in(column.label)


def _expired(frame: Frame, column: Column, values: list[Cell]) -> dict[str, str]:
    """Offers to leave out the stock whose date has passed when the plan starts."""
    start = frame.reading.start
    if start is None or frame.kind not in ("products", "stock"):
        return {}
    dates = DateReader(values, frame.reading.date_order)
    past = []
    for cell in values:
        with suppress(ValueError):
            date = cell if isinstance(cell, datetime) else dates.date(tidy(cell))
            if date is not None and date.date() < start.date():
                past.append(cell_text(cell))
    if not past or any("," in text for text in past):
        return {}
    dropping = frame.option("drop", column, ",".join(past))
    return {"only stock that is past its date at the start does not count": dropping}


def is_tick(column: Column) -> bool:
    """Whether a column says only yes and no."""
    cells = set(column.cells) - {None}
    return len(cells) < 5 and {key_of(cell) for cell in cells} <= WORDS["yes"] | WORDS["no"]


def is_index(column: Column) -> bool:
    """Whether it numbers the rows under no heading, as the index of a DataFrame does."""
    if key_of(column.label or "") not in ("", "unnamed0"):
        return False
    numbers = [tidy(cell) for cell in column.cells[:_SAMPLE]]
    return numbers in ([str(n + first) for n in range(len(numbers))] for first in (0, 1))


def _offers(frame: Frame, kind: str, column: Column, first: Cell, fields: Fields) -> dict[str, str]:
    """The fields that a column of figures may be, each with the options that make it so."""
    offers = {}
    if kind == "wide":
        offers["demand at a time that you name"] = frame.option("column", column, "2027-06-01")
    for field in _possible_fields(kind, column, first, fields):
        word = field.replace("_", " ")
        own = frame.option("column", column, word)
        instead = f" {frame.option('ignore', fields[field])}" if field in fields else ""
        if not (instead and fields[field].choice):
            offers[_EXPLAINED.get(field, f"the {word}")] = own + instead
        if field == "initial_stock" and instead:
            offers["more of it"] = f"{own} {frame.option('column', fields[field], word)}"
    return offers


def _possible_fields(kind: str, column: Column, first: Cell, fields: Fields) -> list[str]:
    if column.means("weight"):
        return ["weight"]
    if kind == "jobs" and mentions(column.label, "line"):
        names: tuple[str, ...] = ("machine",)
    elif isinstance(first, datetime) or (isinstance(first, str) and looks_like_date(first)):
        names = _OFFERS[kind].dates
    elif column.heading.unit.seconds or mentions(column.label, "timing") or not is_figure(first):
        names = _OFFERS[kind].lengths
    else:
        names = _OFFERS[kind].figures
    taken = set(fields)
    if not taken.isdisjoint(RUN_TIMES):
        taken.update(RUN_TIMES)
    for field in _RIVALLED & taken:  # unless the user has named its column, or stocks add up
        if not fields[field].choice or field == "initial_stock":
            taken.remove(field)
    return [field for field in names if field not in taken]


def _misspelt(column: Column, kind: str, fields: Fields) -> str | None:
    absent = {
        word: field
        for field, ranks in FIELDS[kind].items()
        for word in ranks[0]
        if field not in (*fields, *_NEVER_MISSPELT) and len(word) > 3
    }
    if is_heading(column.label) or only_describes(column.label):
        return None
    near = difflib.get_close_matches(column.heading.key, absent, n=1, cutoff=0.88)
    return absent[near[0]].replace("_", " ") if near else None


def _doubtful_value(column: Column, values: list[Cell], kind: str) -> str | None:
    """A value such as ``blocked``. In free text, such as a customer's name, words count less."""
    words = WORDS["cancelled"] | WORDS["done"] | WORDS["doubtful"] | WORDS["partial"]
    if kind == "wide" and len(values) > 1:
        words |= WORDS["views"]
    is_free = mentions(column.label, "naming") or mentions(column.label, "describing")
    is_free |= any(map(column.means, _NAMING))
    for text in (cell for cell in values if isinstance(cell, str)):
        if phrases(text) & (WORDS["warning"] if is_free else words - {"finished"}):
            return text
        if key_of(text) in words and not (is_free and mentions(column.label, "deciding")):
            return text
    return None


def _decides(column: Column, kind: str) -> bool:
    """Whether a column of text may say which rows count, or where they run."""
    label = column.label or ""
    if len(set(column.cells)) < 2:
        return False
    if kind != "demands" and mentions(label, "line") and not mentions(label, "describing"):
        return True
    if column.means("machine"):
        return not (kind == "jobs" and mentions(label, "naming"))
    if only_describes(label):
        return False
    return mentions(label, "deciding") or is_tick(column)


def _are_harmless(column: Column, kind: str, values: list[Cell], fields: Fields) -> bool:
    """Whether a column's figures or dates only describe, or say what is read already."""
    label = column.label or ""
    unit = column.heading.unit
    if all(set(readings(tidy(cell)).values()) == {0} for cell in values[:9]):
        return True
    if column.means("weight"):  # what a piece weighs, beside what it costs to hold
        return kind not in ("products", "stock", "wide") or (
            "weight" in fields and bool(unit.measure)
        )
    if unit.measure == MONEY or any(map(column.means, _NAMING)):
        return True
    if kind == "jobs" and column.means("time") and not column.means("duration"):
        return True  # the demands say when a batch is needed
    if kind == "demands" and column.means("demand.quantity"):
        return any(map(fields["quantity"].means, ("open_quantity", "base_quantity")))
    if kind == "demands" and any(map(column.means, OF_A_LOT)):
        return not column.means("duration.vague")  # the jobs say how long they take
    if kind == "demands" and column.means("time") and only_describes(label):
        is_month = mentions(label, "month")
        pairs = zip(column.cells[:50], fields["time"].cells, strict=False)
        return all(_is_its_period(*pair, is_month) for pair in pairs)
    if key_of(label) in ("", "unnamed0"):
        return is_index(column)
    if kind == "jobs" and mentions(label, "line") and len(values) > 1:
        return False  # an order's line, or a production line
    is_timed = unit.seconds and not column.means("time")
    return only_describes(label) and not (is_timed or column.means("machine"))


def _is_its_period(period: Cell, due: Cell, is_month: bool) -> bool:
    """Whether a week or a month only repeats the date beside it, as far as that can be told."""
    with suppress(ValueError):
        date = due if isinstance(due, datetime) else DateReader([due], None).date(tidy(due))
        if date is not None and period is not None and not isinstance(period, datetime):
            words = re.findall(r"[a-z]+|20\d\d|\d\d?", plain_words(tidy(period)))
            numbers = {int(word) if word.isdigit() else MONTHS.get(word) for word in words}
            week = date.isocalendar().week  # other calendars count weeks one ahead
            fitting = {date.month} if is_month else {week, week + 1}
            return numbers == {None} or not numbers.isdisjoint(fitting)
    return True
