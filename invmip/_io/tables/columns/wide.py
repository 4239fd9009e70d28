"""Demands with a cell for each product and period. An empty cell, a dash and 0 are no demand."""

import re
from collections.abc import Collection
from dataclasses import replace

from invmip._core.errors import InputError, shown
from invmip._core.text import counted
from invmip._io.tables.cells.sheet import Cell, Sheet, Unusable, column_letters
from invmip._io.tables.columns.filters import filter_rows
from invmip._io.tables.columns.flags import settle_flags
from invmip._io.tables.columns.groups import settle_groups
from invmip._io.tables.columns.joining import join_times
from invmip._io.tables.columns.long import settle_rows
from invmip._io.tables.columns.meanings import check_units, single_columns
from invmip._io.tables.columns.records import product_records, summarise, unit_for
from invmip._io.tables.columns.units import captions, unit_columns
from invmip._io.tables.columns.unknown import judge
from invmip._io.tables.fields import FIELDS
from invmip._io.tables.headings import NO_UNIT, heading, is_heading, with_unit
from invmip._io.tables.layout.frame import Frame, frame_of
from invmip._io.tables.layout.headers import Column, chosen, matches_in
from invmip._io.tables.layout.totals import adding_up, positions
from invmip._io.tables.layout.wide import Corner, wide_header
from invmip._io.tables.state import Reading
from invmip._io.tables.values.labels import looks_like_period
from invmip._io.tables.values.names import is_among, tidy
from invmip._io.tables.values.numbers import NumberReader, is_figure
from invmip._io.tables.values.records import Records, number_reader
from invmip._io.tables.vocabulary import MONTHS, mentions, plain_words, says_total

_NOTHING = re.compile(r"\s*(?:-?0+(?:[.,]0*)?|[-–—])\s*")


def wide_records(
    sheet: Sheet, corner: Corner, known: Collection[str], reading: Reading
) -> list[Records]:
    header, words = wide_header(sheet, corner, reading)
    frame = frame_of(sheet, "demands", header, known, reading)
    words = " ".join([words, *(text for text in captions(frame) if _names_periods(text))])
    side = frame.columns[corner.column]
    across = corner.periods_across
    for column in frame.columns:
        if across and not column.choice:
            _take_choices(frame, column)
    data = _data_columns(frame, side, across, known)
    for column in data:
        nothing = {c for c in set(column.cells) if isinstance(c, str) and _NOTHING.fullmatch(c)}
        if nothing:
            column.cells = [0 if cell in nothing else cell for cell in column.cells]
    periods = [column.label for column in data] if across else side.cells
    numbers = number_reader(sheet, [periods, *(column.cells for column in data)], reading)
    data = _without_totals(frame, data, known, numbers, across)
    if across:
        records, units = _products_down(frame, side, data, known, numbers)
        pairs = [(i, column) for i in range(len(frame.rows)) for column in data]
        layout = (
            f"{counted(len(frame.rows), 'product')} down, {counted(len(data), 'period')} across"
        )
        label = words
    else:
        _periods_down(frame, side, data, numbers)
        records = []
        units = None
        pairs = [(i, column) for column in data for i in range(len(frame.rows))]
        layout = (
            f"{counted(len(data), 'product')} across, {counted(len(frame.rows), 'period')} down"
        )
        label = side.choice.value if side.choice else side.name
    pairs = [(i, c) for i, c in pairs if c.cells[i] or c.cells[i] is False]
    down, top = ("product", "time") if across else ("time", "product")

    def place(index: int, field: str) -> str:
        i, column = pairs[index]
        row = frame.top if field == top else frame.rows[i]
        return f"{sheet.at(row, (side if field == down else column).index)} ({field})"

    cells = {
        down: [side.cells[i] for i, _ in pairs],
        top: [column.label for _, column in pairs],
        "quantity": [column.cells[i] for i, column in pairs],
    }
    demands = Records(
        sheet,
        "demands",
        {field: cells[field] for field in ("product", "time", "quantity")},
        place,
        numbers,
        layout,
        frame.remarks,
        units={
            "time": NO_UNIT if across else side.heading.unit,
            "quantity": unit_for(frame, "demands", "quantity", NO_UNIT),
        },
        labels={"time": label},
        row_units={"quantity": [units.cells[i] for i, _ in pairs]} if units else {},
        periods=[column.label for column in data] if across else side.cells,
    )
    return [demands, *records]


def _names_periods(caption: str) -> bool:
    """As ``Demand by calendar week`` and ``March 2027`` do, and ``Printed in CW 11`` does not."""
    words = plain_words(caption).split()
    is_month = len(words) == 2 and words[0] in MONTHS
    return is_month or (mentions(caption, "calendar_week") and not any(map(str.isdigit, caption)))


def _take_choices(frame: Frame, column: Column) -> None:
    """A column beside the periods may be any fact of a product, or a period with another name."""
    for choice in chosen("columns", column, frame.sheet, "demands", frame.reading):
        said = heading(choice.value)
        if looks_like_period(choice.value):
            column.label = choice.value
            choice.used = True
        elif any(said.key in words for ranks in FIELDS["wide"].values() for words in ranks):
            own = replace(column.heading.unit, unknown="") if said.unit == NO_UNIT else NO_UNIT
            column.heading = with_unit(said, own)
            column.choice = choice
            choice.used = True


def _data_columns(frame: Frame, side: Column, across: bool, known: Collection[str]) -> list[Column]:
    """A column of figures that may be a period or a product is kept, to be read or refused."""
    columns = [c for c in frame.columns if c is not side and not c.ignored and not c.choice]
    periods = [c.index for c in columns if c.index > side.index and looks_like_period(c.label)]
    span = range(periods[0], periods[-1]) if periods else range(0)
    kept = []
    seen = dict[str, Column]()
    for column in columns:
        label = column.label
        is_right = column.index > side.index
        is_described = is_heading(label) or (label is not None and mentions(label, "describing"))
        if across:
            is_sure = is_right and looks_like_period(label)
            is_possible = label is None or column.index in span
        else:
            is_sure = is_among(label, known)
            is_possible = not is_described
        is_possible |= says_total(label) or isinstance(label, Unusable)
        if not (is_sure or (is_right and is_possible and any(map(is_figure, column.cells)))):
            continue
        kept.append(column)
        if label is None or isinstance(label, Unusable) or says_total(label):
            continue
        if (first := seen.setdefault(tidy(label), column)) is not column:
            raise InputError(
                f"{frame.heading_of(column)}: the heading {shown(label)} is also in column"
                f" {column_letters(first.index)}; correct it, or leave one out"
                f" ({frame.option('ignore', column)})"
            )
    return kept


def _without_totals(
    frame: Frame, data: list[Column], known: Collection[str], numbers: NumberReader, across: bool
) -> list[Column]:
    """A period that is called a total is one. Any other column must add up."""
    _require_one_total(frame, [c.label for c in data] if not across else [], known)
    sums = [c for c in data if says_total(c.label) and across]
    others = [column for column in data if column not in sums]
    suspects = {
        i
        for i, column in enumerate(others)
        if column.label is None or (says_total(column.label) and not is_among(column.label, known))
    }
    if suspects and frame.rows:
        sums += [others[i] for i in adding_up([c.cells for c in others], suspects, numbers)]
    if sums:
        letters = [column_letters(column.index) for column in sums]
        more = " and more" if len(sums) > 6 else ""
        frame.remarks.append(f"skipped column {', '.join(letters[:6])}{more} with totals")
    frame.columns = [column for column in frame.columns if column not in sums]
    return [column for column in data if column not in sums]


def _require_one_total(frame: Frame, labels: list[Cell], known: Collection[str]) -> None:
    real = [tidy(cell) for cell in labels if says_total(cell, alone=True) and is_among(cell, known)]
    if len(set(real)) < len(real):
        raise InputError(
            f"{frame.sheet.place}: {shown(real[-1])} stands twice and is also a product; remove the"
            " line with the totals"
        )


def _products_down(
    frame: Frame, side: Column, data: list[Column], known: Collection[str], numbers: NumberReader
) -> tuple[list[Records], Column | None]:
    """What the other columns say about the products, and the column with each row's measure."""
    _require_one_total(frame, side.cells, known)
    matches = matches_in([c for c in frame.columns if c not in data], "wide")
    matches.setdefault("product", [side])
    settle_groups(frame, matches)
    fields = single_columns(frame, matches, known)
    side.cells = fields["product"].cells
    side.index = fields["product"].index
    frame.columns = [c for c in frame.columns if c is side or c is not fields["product"]]
    fields["product"] = side
    facts = {
        f: fields.pop(f) for f in list(fields) if f not in ("product", "status", "unit", "order")
    }
    spare = [c for c in settle_rows(frame, fields, data, known, numbers) if c not in facts.values()]
    fields = {"product": side} | facts
    row_units = unit_columns(frame, "wide", fields | {"quantity": data[0] if data else side}, spare)
    check_units(frame, "wide", fields)
    settle_flags(frame, fields)
    asked = judge(frame, "wide", spare, fields)
    summarise(frame, fields, row_units, asked, numbers, dict.fromkeys(data, "period"))
    aside = [product_records(frame, fields, row_units, numbers)] if facts else []
    return aside, row_units.get("quantity")


def _periods_down(frame: Frame, side: Column, data: list[Column], numbers: NumberReader) -> None:
    matches = matches_in([c for c in frame.columns if c not in data], "demands")
    matches = {"time": matches.get("time", [side]), "year": matches.get("year", [])}
    join_times(frame, matches)
    side.cells = single_columns(frame, matches, ())["time"].cells
    frame.columns = [
        side,
        *(c for c in frame.columns if c is not side and c not in matches["time"]),
    ]
    frame.fill_merged([side])
    totals = positions(side, says_total)
    unnamed = positions(side, lambda cell: cell is None)
    if unnamed and data:
        lines = list(zip(*(column.cells for column in data), strict=True))
        totals |= adding_up(lines, totals | unnamed, numbers)
    frame.drop(totals, "with totals")
    filter_rows(frame)
    spare = [c for c in frame.columns if c is not side and c not in data]
    asked = judge(frame, "demands", spare, {"time": side, "quantity": side})
    summarise(frame, {"time": side}, {}, asked, numbers, dict.fromkeys(data, "product"))
