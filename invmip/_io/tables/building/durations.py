"""A batch's duration from a time for each piece, a rate, and a set-up."""

import math
from datetime import datetime
from fractions import Fraction
from typing import Any

from invmip._core.data.schema import REFUSED, Columns, Table
from invmip._core.data.times import Length
from invmip._core.decimals import Exact, exact
from invmip._io.tables.fields import RUN_TIMES
from invmip._io.tables.state import Reading
from invmip._io.tables.values.records import Records
from invmip._io.tables.values.times import PerPiece, scaled

_BESIDE_THE_RUN = ("setup", "pieces_per_cycle", "quantity")
_PARTS = (*RUN_TIMES, *_BESIDE_THE_RUN)
_ROUNDED = "A duration that is no exact decimal of a second is rounded up to whole seconds"


def check_lots(jobs: Table, products: Table, source: Records, reading: Reading) -> None:
    """A product's duration is for its lot size, and may not hold for a job of another size."""
    lots = zip(products.columns["quantity"], products.columns["duration"], strict=True)
    usual = dict(zip(products.columns["product"], lots, strict=True))
    for row, quantity in enumerate(jobs.columns.get("quantity", ())):
        size, duration = usual.get(jobs.columns["product"][row], (None, None))
        has_own = any(jobs.columns[f][row] is not None for f in RUN_TIMES if f in jobs.columns)
        given = all(value not in (None, REFUSED) for value in (quantity, size, duration))
        if given and size != quantity and not has_own and not isinstance(duration, PerPiece):
            assert source.option is not None
            reading.problems.append(
                f"{jobs.place(row, 'quantity')}: is not the lot size for which its product's"
                " duration is stated; give the job a duration or the product a time for a piece, or"
                f" let that duration hold for any quantity ({source.option('ignore', 'lot_size')})"
            )
            return


def complete_durations(jobs: Table, products: Table, reading: Reading) -> None:
    """Works out ``duration`` in both tables. A job takes what it lacks from its product."""
    product_row = {name: row for row, name in enumerate(products.columns["product"])}
    stated = {field: list(column) for field, column in products.columns.items()}
    notes: dict[str, None] = {}
    for table in (jobs, products):
        columns = table.columns
        if _has_plain_durations(columns) and _has_plain_durations(stated):
            continue
        durations = []
        for row, name in enumerate(columns["product"]):
            parts = _given(columns, row, _PARTS)
            if name in product_row:
                lacking = _PARTS if parts.keys().isdisjoint(RUN_TIMES) else _BESIDE_THE_RUN
                parts = _given(stated, product_row[name], lacking) | parts
            try:
                durations.append(_duration(parts, reading, notes))
            except ValueError as cause:
                source = next(f for f in ("setup", *RUN_TIMES, "product") if f in columns)
                if str(cause) not in notes:
                    reading.problems.append(f"{table.place(row, source)}: {cause}")
                notes[str(cause)] = None
                durations.append(REFUSED)
        columns["duration"] = durations
    for note in notes:
        reading.conclude(note)


def _has_plain_durations(columns: Columns) -> bool:
    if not columns.keys().isdisjoint(("piece_time", "rate", "setup", "pieces_per_cycle")):
        return False
    return not any(isinstance(value, PerPiece) for value in set(columns.get("duration", ())))


def _given(columns: Columns, row: int, fields: tuple[str, ...]) -> dict[str, Any]:
    return {f: columns[f][row] for f in fields if f in columns and columns[f][row] is not None}


def _duration(parts: dict[str, Any], reading: Reading, notes: dict[str, None]) -> Any:
    if any(part is REFUSED for part in parts.values()):
        return REFUSED
    run = next((parts[field] for field in RUN_TIMES if field in parts), None)
    if run is None or isinstance(run, datetime):
        return run
    lengths: list[Any] = []
    for length in (run, parts.get("setup", 0)):
        if isinstance(length, PerPiece):
            if "quantity" not in parts:
                return None
            is_rate = length is parts.get("rate")  # which counts pieces, however many a cycle has
            at_once = 1 if is_rate else parts.get("pieces_per_cycle", 1)
            length = scaled(length.time, _cycles(parts["quantity"], at_once))
            notes["A batch's duration is its quantity times the time for a piece"] = None
        amount = length.seconds if isinstance(length, Length) else length
        if isinstance(amount, datetime) or amount < 0:
            raise ValueError("must be a length of time of at least 0")
        lengths.append(length)
    if lengths[-1] == 0:
        lengths.pop()  # no set-up
    else:
        notes["Every batch takes its set-up time too; --column can make that a changeover"] = None
    return _sum(lengths, reading.time_unit, notes)


def _cycles(quantity: Exact, at_once: Exact) -> Exact:
    if at_once <= 0:
        raise ValueError("needs more than 0 pieces in a cycle")
    return quantity if at_once == 1 else math.ceil(Fraction(quantity) / at_once)


def _sum(lengths: list[Any], time_unit: int | None, notes: dict[str, None]) -> Any:
    with_unit = [length.seconds for length in lengths if isinstance(length, Length)]
    bare = [length for length in lengths if not isinstance(length, Length)]
    if not with_unit:
        return sum(bare)
    seconds = sum(with_unit)
    if bare:
        if time_unit is None:
            raise ValueError(
                "only one of set-up and run has a unit; give the other's, as in --time-unit hours"
            )
        seconds += sum(bare) * time_unit
    if exact(float(seconds)) != seconds:
        notes[_ROUNDED] = None
        seconds = math.ceil(seconds)
    return Length(seconds)
