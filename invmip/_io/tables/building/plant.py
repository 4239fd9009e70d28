"""A plant's tables from what the jobs and the products say about machines and tools."""

from invmip._core.data.schema import REFUSED, Table
from invmip._io.tables.building.calendar import complete_calendar
from invmip._io.tables.building.changeovers import complete_changeovers
from invmip._io.tables.building.tables import rows_of, stacked
from invmip._io.tables.state import Reading, some


def complete_plant(tables: dict[str, Table], changeovers: list[Table], reading: Reading) -> None:
    """``changeovers`` has the table of each sheet."""
    complete_changeovers(tables, changeovers, reading)
    _add_machines(tables, reading)
    _add_tools(tables, reading)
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


def _add_tools(tables: dict[str, Table], reading: Reading) -> None:
    """A list of products may say how many copies there are of each one's tool."""
    products = tables["products"]
    copies = products.columns.pop("copies", [])
    tools = products.columns.get("tool", [None] * len(copies))
    first_rows: dict[tuple[str, object], int] = {}
    for row, count in enumerate(copies):
        if count is not None and tools[row] is None:
            reading.problems.append(f"{products.place(row, 'copies')}: the product has no tool")
        elif count is not None:
            first_rows.setdefault((tools[row], count), row)
    if first_rows:
        columns = {"tool": tools, "copies": copies}
        own = rows_of(Table(columns, products.place), list(first_rows.values()))
        tables["tools"] = stacked([*filter(None, [tables.get("tools")]), own])
    is_shared = "machines" in tables and len(tables["machines"].columns["machine"]) > 1
    if not (is_shared or reading.is_floor):
        products.columns.pop("tool", None)  # on one machine, no tool is ever in two places
    if "tools" in tables and not any(products.columns.get("tool", ())):
        reading.conclude("No product names its tool, so the list of tools changes nothing")
