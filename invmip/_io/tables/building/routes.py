"""A route's own run time or rate, as a pace against its product's."""

import math
from fractions import Fraction
from typing import Any

from invmip._core.data.schema import REFUSED, Table
from invmip._core.data.times import Length, is_exact
from invmip._io.tables.building.products import Part
from invmip._io.tables.building.tables import cells_of, rows_of, stacked
from invmip._io.tables.fields import RUN_TIMES
from invmip._io.tables.state import Reading
from invmip._io.tables.values.times import PerPiece

_PACE_STEP = Fraction(1, 1000)


def pace_routes(tables: dict[str, Table], sheets: list[Part], reading: Reading) -> None:
    """A product without a time takes that of its first route."""
    ignoring = " ".join(
        records.option("ignore", field)
        for records, _ in sheets
        for field in RUN_TIMES
        if records.option and field in records.cells
    )
    if not ignoring:
        return
    routes = tables["routes"]
    times = {field: routes.columns.pop(field) for field in RUN_TIMES if field in routes.columns}
    field, values = next(iter(times.items()))
    names = routes.columns["product"]
    first_rows = {names[row]: row for row in reversed(range(len(names))) if values[row] is not None}
    products = _with_times(tables, field, values, first_rows)
    usual = {
        name: next((f for f in RUN_TIMES if _cell(products, f, row) is not None), None)
        for row, name in enumerate(products.columns["product"])
    }
    rows = {name: row for row, name in enumerate(products.columns["product"])}
    paces: list[Any] = []
    for name, value in zip(names, values, strict=True):
        if value is None or value is REFUSED or name is REFUSED:
            paces.append(None)
            continue
        paces.append(_ratio(value, _cell(products, usual[name] or field, rows[name])))
        if usual[name] != field and "pieces_per_cycle" in products.columns:
            paces[-1] = REFUSED  # a rate counts pieces, and a time cycles
    # A pace multiplies a job's whole duration, so that must be the product's run time alone.
    jobs = tables["jobs"].columns
    has_other_times = "setup" in products.columns or not jobs.keys().isdisjoint(
        (*RUN_TIMES, "setup")
    )
    for row, pace in enumerate(paces):
        if pace is REFUSED or (has_other_times and pace not in (None, 1)):
            reading.problems.append(
                f"{routes.place(row, field)}: cannot be set against the jobs' durations; give the"
                f" routes a column 'pace', or let every machine take as long ({ignoring})"
            )
            return
        if pace is not None and not is_exact(pace, 1):
            paces[row] = math.ceil(pace / _PACE_STEP) * _PACE_STEP
            reading.note(
                f"{routes.place(row, field)}: the pace is rounded up to {float(paces[row])}"
            )
    stated = cells_of(routes, "pace")
    routes.columns["pace"] = [a if b is None else b for a, b in zip(stated, paces, strict=True)]


def _cell(table: Table, field: str, row: int) -> Any:
    return table.columns[field][row] if field in table.columns else None


def _with_times(
    tables: dict[str, Table], field: str, values: list[Any], first_rows: dict[Any, int]
) -> Table:
    """The products, each with a time if a route has one."""
    routes = tables["routes"]
    listed = {REFUSED, *tables["products"].columns["product"]}
    others = rows_of(routes, sorted(row for name, row in first_rows.items() if name not in listed))
    unlisted = Table({"product": others.columns["product"]}, others.place)
    products = tables["products"] = stacked([tables["products"], unlisted])
    names = products.columns["product"]
    column = products.columns.setdefault(field, [None] * len(names))
    for row, name in enumerate(names):
        if name in first_rows and all(_cell(products, f, row) is None for f in RUN_TIMES):
            column[row] = values[first_rows[name]]
    return products


def _ratio(own: Any, usual: Any) -> Any:
    """REFUSED unless both are times of one kind, and above 0."""
    if usual is REFUSED:
        return None  # which is a problem already
    if isinstance(own, PerPiece) and isinstance(usual, PerPiece):
        return _ratio(own.time, usual.time)
    if isinstance(own, Length) and isinstance(usual, Length):
        return _ratio(own.seconds, usual.seconds)
    are_numbers = isinstance(own, int | Fraction) and isinstance(usual, int | Fraction)
    return Fraction(own) / usual if are_numbers and min(own, usual) > 0 else REFUSED
