"""A plant's tables from what the jobs and the products say about machines and changeovers."""

from datetime import datetime, timedelta
from typing import Any

from invmip._core.data.schema import REFUSED, Table
from invmip._core.errors import shown
from invmip._io.tables.building.tables import stacked
from invmip._io.tables.state import Reading, some
from invmip._io.tables.values.times import Length


def complete_plant(tables: dict[str, Table], reading: Reading) -> None:
    _add_machines(tables, reading)
    _add_changeovers(tables, reading)
    if "breaks" in tables:
        _date_breaks(tables["breaks"], reading)


def _add_machines(tables: dict[str, Table], reading: Reading) -> None:
    """Without a list of machines, they are those that other tables name. One alone says nothing."""
    products = tables["products"]
    own = products.columns.pop("machine", [])
    pairs = [(row, name) for row, names in enumerate(own) for name in dict.fromkeys(names or ())]
    routes = Table(
        {
            "product": [products.columns["product"][row] for row, _ in pairs],
            "machine": [name for _, name in pairs],
        },
        lambda i, field: products.place(pairs[i][0], field),
    )
    naming = [t for t in (*tables.values(), routes) if "machine" in t.columns]
    if "machines" not in tables and "machines" not in reading.unread:
        making = [t for t in (tables["jobs"], tables.get("routes"), routes) if t in naming]
        sources = {n: (t, row) for t in making if t for row, n in enumerate(t.columns["machine"])}
        names = [name for name in sources if name not in (None, REFUSED)]
        others = {name for t in naming for name in t.columns["machine"]} - {None, REFUSED}
        if len(others) < 2 and "routes" not in tables:
            for table in naming:
                del table.columns["machine"]
            return
        reading.note(f"The machines are {some(names, 20)}, side by side")
        tables["machines"] = Table(
            {"machine": names},
            lambda i, field: sources[names[i]][0].place(sources[names[i]][1], field),
        )
    if pairs:
        tables["routes"] = stacked([*filter(None, [tables.get("routes")]), routes])


def _add_changeovers(tables: dict[str, Table], reading: Reading) -> None:
    """A changeover beside a product or a job is due after any other product. Rows for one pair
    of products, as from a matrix of times and one of costs, become one."""
    parts = [tables["changeovers"]] if "changeovers" in tables else []
    for table in (tables["products"], tables["jobs"]):
        names = {"product": "to", "changeover": "time", "changeover_cost": "cost"}
        if table.columns.keys() & {"changeover", "changeover_cost"}:
            back = {new: old for old, new in names.items()}
            columns = {
                new: table.columns[old] for old, new in names.items() if old in table.columns
            }
            parts.append(Table(columns, lambda i, f, t=table, b=back: t.place(i, b.get(f, f))))  # type: ignore[misc]
    if not parts or (reading.format is not None and len(parts) == 1):
        return
    whole = stacked(parts)
    size = len(whole.columns["to"])
    columns = whole.columns
    first: dict[Any, int] = {}
    kept = []
    for row, pair in enumerate(zip(columns.get("from", [None] * size), columns["to"], strict=True)):
        figures = [columns[field] for field in ("time", "cost") if field in columns]
        other = first.setdefault(pair, row)
        if other == row or any(
            None not in (c[row], c[other]) and c[row] != c[other] for c in figures
        ):
            kept.append(row)  # two values for one pair are refused later
            continue
        for column in figures:
            column[other] = column[row] if column[other] is None else column[other]
    tables["changeovers"] = Table(
        {field: [column[row] for row in kept] for field, column in columns.items()},
        lambda i, field: whole.place(kept[i], field),
    )


def _date_breaks(breaks: Table, reading: Reading) -> None:
    """A date alone closes that day, and times of day beside it close a part of it."""
    columns = breaks.columns
    size = max(map(len, columns.values()))
    starts, ends = (columns.setdefault(field, [None] * size) for field in ("start", "end"))
    for row, day in enumerate(columns.pop("date", ())):
        if day is None or isinstance(starts[row], datetime):
            continue
        if not isinstance(day, datetime):
            if day is not REFUSED:
                reading.problems.append(
                    f"{breaks.place(row, 'date')}: must be a date, not {shown(day)}"
                )
            starts[row] = ends[row] = REFUSED
        elif starts[row] is None and ends[row] is None and day.year < 9999:
            starts[row] = day
            ends[row] = day + timedelta(days=1)
        elif isinstance(starts[row], Length) and isinstance(ends[row], Length) and day.year < 9999:
            first, last = (timedelta(seconds=int(c[row].seconds)) for c in (starts, ends))
            starts[row] = day + first
            ends[row] = day + last + timedelta(days=last <= first)
    for row, (start, end) in enumerate(zip(starts, ends, strict=True)):
        is_empty = isinstance(end, datetime) and end == start and not (end.hour or end.minute)
        if is_empty and not reading.verbatim:  # it is surely meant to close that day
            reading.problems.append(
                f"{breaks.place(row, 'end')}: is the moment at which the break starts; to close a"
                " whole day, end it on the next"
            )
