"""A plant's tables from what the jobs and the products say about machines and changeovers."""

from typing import Any

from invmip._core.data.fields import Kind
from invmip._core.data.schema import REFUSED, Table
from invmip._core.errors import shown
from invmip._io.tables.building.calendar import complete_calendar
from invmip._io.tables.building.tables import rows_of, stacked
from invmip._io.tables.fields import NAMES, own_fields
from invmip._io.tables.state import Reading, some


def complete_plant(tables: dict[str, Table], reading: Reading) -> None:
    _add_machines(tables, reading)
    _add_changeovers(tables, reading)
    if "changeovers" in tables and reading.format is None:
        _note_free_changeovers(tables, reading)
    complete_calendar(tables, reading)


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
        if table.columns.keys() & {"changeover", "changeover_cost"}:
            parts.append(_as_changeovers(table))
    if not parts or (reading.format is not None and len(parts) == 1):
        return
    whole = stacked(parts)
    columns = whole.columns
    absent = [None] * len(columns["to"])
    naming = [columns.get(field, absent) for field in own_fields("changeovers", Kind.NAME)]
    figures = [columns[field] for field in columns if field not in NAMES]
    first_rows: dict[Any, int] = {}
    kept = []
    for row, names in enumerate(zip(*naming, strict=True)):
        first = first_rows.setdefault(names, row)
        differs = any(None not in (c[row], c[first]) and c[row] != c[first] for c in figures)
        if first == row or differs:
            kept.append(row)  # two values for one pair are refused later
            continue
        for column in figures:
            if column[first] is None:
                column[first] = column[row]
    tables["changeovers"] = rows_of(whole, kept)


def _as_changeovers(table: Table) -> Table:
    sources = {"to": "product", "time": "changeover", "cost": "changeover_cost"}
    columns = {new: table.columns[old] for new, old in sources.items() if old in table.columns}
    return Table(columns, lambda row, field: table.place(row, sources.get(field, field)))


def _note_free_changeovers(tables: dict[str, Table], reading: Reading) -> None:
    """A pair of products that no row names changes over for nothing, which may be an oversight."""
    columns = tables["changeovers"].columns
    pairs = set(zip(columns.get("from", [None] * len(columns["to"])), columns["to"], strict=True))
    made = tables["jobs"].columns["product"] or tables["demands"].columns["product"]
    products = list(dict.fromkeys(made))
    for after in products:
        if (None, after) in pairs:
            continue
        for before in products:
            if before != after and (before, after) not in pairs:
                reading.conclude(
                    f"A changeover that no table gives is free, as from {shown(before)} to"
                    f" {shown(after)}"
                )
                return
