"""A batch's duration from a time for each piece, a rate, and a set-up."""

import math
from datetime import datetime
from fractions import Fraction
from typing import Any

from invmip._core.data.schema import REFUSED, Table
from invmip._core.decimals import exact
from invmip._io.tables.fields import RUN_TIMES
from invmip._io.tables.state import Reading
from invmip._io.tables.values.records import Records
from invmip._io.tables.values.times import Length, PerPiece, scaled

_PARTS = (*RUN_TIMES, "setup", "pieces_per_cycle", "quantity")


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
    usual = {name: row for row, name in enumerate(products.columns["product"])}
    before = {field: list(column) for field, column in products.columns.items()}
    notes: dict[str, None] = {}
    for table in (jobs, products):
        columns = table.columns
        given = [f for f in _PARTS[1:-1] if f in columns or f in before]
        if not given and not any(
            isinstance(v, PerPiece) for c in (columns, before) for v in set(c.get("duration", ()))
        ):
            continue
        durations = []
        for row, name in enumerate(columns["product"]):
            own = {
                f: columns[f][row] for f in _PARTS if f in columns and columns[f][row] is not None
            }
            taken = _PARTS[len(RUN_TIMES) :] if own.keys() & set(RUN_TIMES) else _PARTS
            for field in taken if name in usual else ():
                if field in before and before[field][usual[name]] is not None:
                    own.setdefault(field, before[field][usual[name]])
            try:
                durations.append(_duration(own, reading, notes))
            except ValueError as cause:
                source = next(f for f in ("setup", *RUN_TIMES, "product") if f in columns)
                if str(cause) not in notes:
                    reading.problems.append(f"{table.place(row, source)}: {cause}")
                notes[str(cause)] = None
                durations.append(REFUSED)
        columns["duration"] = durations
    for note in notes:
        reading.conclude(note)


def _duration(parts: dict[str, Any], reading: Reading, notes: dict[str, None]) -> Any:
    run = next((parts[field] for field in RUN_TIMES if field in parts), None)
    if any(part is REFUSED for part in parts.values()):
        return REFUSED
    if run is None or isinstance(run, datetime):
        return run
    lengths: list[Any] = []
    for length in (run, parts.get("setup", 0)):
        if isinstance(length, PerPiece):
            at_once = 1 if length is parts.get("rate") else parts.get("pieces_per_cycle", 1)
            if "quantity" not in parts:
                return None
            if at_once <= 0:
                raise ValueError("needs more than 0 pieces in a cycle")
            cycles = (
                parts["quantity"]
                if at_once == 1
                else math.ceil(Fraction(parts["quantity"]) / at_once)
            )
            length = scaled(length.time, cycles)
            notes["A batch's duration is its quantity times the time for a piece"] = None
        if (
            isinstance(length, datetime)
            or (length.seconds if isinstance(length, Length) else length) < 0
        ):
            raise ValueError("must be a length of time of at least 0")
        lengths += [length] * (length != 0 or not lengths)
    if len(lengths) > 1:
        notes["Every batch takes its set-up time too; --column can make that a changeover"] = None
    if not any(isinstance(length, Length) for length in lengths):
        return sum(lengths)
    if reading.time_unit is None and not all(isinstance(length, Length) for length in lengths):
        raise ValueError(
            "only one of set-up and run has a unit; give the other's, as in --time-unit hours"
        )
    seconds = sum(n.seconds if isinstance(n, Length) else n * reading.time_unit for n in lengths)
    if exact(float(seconds)) != seconds:
        notes["A duration that is no exact decimal of a second is rounded up to whole seconds"] = (
            None
        )
        seconds = math.ceil(seconds)
    return Length(seconds)
