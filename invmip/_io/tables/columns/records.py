"""Hands a table's columns on as records, and keeps an account of them."""

from dataclasses import replace

from invmip._core.text import counted
from invmip._io.tables.cells.sheet import column_letters
from invmip._io.tables.columns.meanings import Fields
from invmip._io.tables.columns.units import caption_unit
from invmip._io.tables.fields import QUANTITIES, is_length
from invmip._io.tables.headings import Unit
from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.headers import Column
from invmip._io.tables.state import Summary
from invmip._io.tables.values.names import tidy
from invmip._io.tables.values.numbers import NumberReader
from invmip._io.tables.values.records import Records
from invmip._io.tables.vocabulary import key_of


def unit_for(frame: Frame, kind: str, field: str, own: Unit) -> Unit:
    """A heading's unit, and the captions' where the heading has none."""
    if field in QUANTITIES:
        return own.over(Unit(scale=caption_unit(frame).scale))
    if own.seconds or not is_length(kind, field):
        return own
    title = caption_unit(frame)
    return own.over(
        Unit(seconds=title.seconds, pieces=title.pieces if field == "duration" else None)
    )


def records_of(
    frame: Frame, kind: str, fields: Fields, row_units: Fields, numbers: NumberReader
) -> Records:
    sheet = frame.sheet
    rows = frame.rows
    renamed = [
        f"{column.name!r} is the {field.replace('_', ' ')}"
        for field, column in fields.items()
        if key_of(column.name) != key_of(field)
    ]

    def place(i: int, field: str) -> str:
        if field in fields:
            return f"{sheet.at(rows[i], fields[field].index)} ({field})"
        return f"{sheet.place}, row {rows[i] + 1}, {field}"

    return Records(
        sheet,
        kind,
        {field: column.cells for field, column in fields.items()},
        place,
        numbers,
        counted(len(rows), "row"),
        [", ".join(renamed), *frame.remarks] if renamed else frame.remarks,
        units={f: unit_for(frame, kind, f, c.heading.unit) for f, c in fields.items()},
        labels={f: c.choice.value if c.choice else c.name for f, c in fields.items()},
        row_units={field: row_units[field].cells for field in fields if field in row_units},
        option=lambda flag, field, *value: frame.option(flag, fields[field], *value),
        row_option=frame.row_option,
    )


def product_records(
    frame: Frame, fields: Fields, row_units: Fields, numbers: NumberReader
) -> Records:
    """What a table of jobs or demands says about the products. It may say so in several rows."""
    records = records_of(frame, "stock", fields, row_units, numbers)
    return replace(
        records,
        repeats="agree",
        remarks=records.remarks[:1] if len(records.remarks) > len(frame.remarks) else [],
    )


def summarise(
    frame: Frame,
    fields: Fields,
    row_units: Fields,
    asked: list[Column],
    numbers: NumberReader,
    data: dict[Column, str] | None = None,
) -> None:
    """Keeps for ``inspect`` what became of each column. ``data`` are those of a wide table."""
    if frame.reading.summaries is None:
        return
    read = {column.index: field.replace("_", " ") for field, column in fields.items()}
    read |= {column.index: "unit" for column in row_units.values()}
    read |= {column.index: "?" for column in asked}
    read |= {column.index: noun for column, noun in (data or {}).items()}
    summed = [*(c for field, c in fields.items() if field in (*QUANTITIES, "count")), *(data or ())]
    listed = [
        (
            column_letters(c.index),
            tidy(c.label),
            read.get(c.index) or ("status" if c.means("status") and not c.ignored else "ignored"),
        )
        for c in frame.columns
        if c.label is not None or any(c.cells)
    ]
    totals = {
        column_letters(c.index): sum(numbers.or_none(cell) or 0 for cell in c.cells) for c in summed
    }
    frame.reading.summaries.append(
        Summary(frame.sheet.place, frame.kind, len(frame.rows), listed, totals)
    )
