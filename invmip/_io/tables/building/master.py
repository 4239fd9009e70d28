"""Hands the products' rates to the item master, which derives packs and their durations.

Tables of an older format keep their fixed lots and exact durations, which ``jobs.py`` and
``durations.py`` work out. So does a product whose time is for a whole batch.
"""

from fractions import Fraction
from typing import Any

from invmip._core.data.calendar import SECONDS
from invmip._core.data.fields import FLOOR_FORMAT
from invmip._core.data.schema import REFUSED, Table
from invmip._core.data.times import Length
from invmip._core.errors import shown
from invmip._io.tables.building.jobs import rated_products, shortfalls
from invmip._io.tables.building.products import Part
from invmip._io.tables.building.routes import pace_routes
from invmip._io.tables.building.tables import cells_of
from invmip._io.tables.fields import RUN_TIMES, SHARES
from invmip._io.tables.state import Reading
from invmip._io.tables.values.times import PerPiece


def settle_rates(tables: dict[str, Table], sheets: dict[str, list[Part]], reading: Reading) -> None:
    """Turns the times for a piece into ``pieces_per_hour``, or else those of routes into paces."""
    parts = [*sheets["jobs"], *sheets["products"]]
    routes = sheets["routes"]
    piecewise = _piecewise(tables)
    _take_least_lots_as_lots(tables, piecewise, reading)
    if piecewise and _is_item_master(tables, piecewise, reading):
        _ask_about_setups(tables, parts, reading)
        is_by_route = "routes" in tables and _takes_rates_by_route(tables, reading)
        if not is_by_route:
            pace_routes(tables, routes, reading)
        products = tables["products"]
        cavities = cells_of(products, "pieces_per_cycle")
        by_product = dict(zip(products.columns["product"], cavities, strict=True))
        tables["products"] = _with_rates(products, by_product, reading)
        if is_by_route:
            tables["routes"] = _with_rates(tables["routes"], by_product, reading)
    else:
        pace_routes(tables, routes, reading)
    _settle_packs(tables, parts, reading)


def _times(table: Table) -> list[tuple[str, Any]]:
    """By row, the first way in which it says how long a batch runs, and that value."""
    columns = [(field, table.columns[field]) for field in RUN_TIMES if field in table.columns]
    return [
        next(
            ((field, cells[row]) for field, cells in columns if cells[row] is not None), ("", None)
        )
        for row in range(len(table.columns["product"]))
    ]


def _is_by_the_piece(field: str, time: Any) -> bool:
    return isinstance(time, PerPiece) or (time is REFUSED and field != "duration")


def _piecewise(tables: dict[str, Table]) -> set[str]:
    """The products whose time, or else that of their routes, is for each piece."""
    first: dict[str, bool] = {}
    for table in (tables[kind] for kind in ("products", "routes") if kind in tables):
        for name, (field, time) in zip(table.columns["product"], _times(table), strict=True):
            if time is not None:
                first.setdefault(name, _is_by_the_piece(field, time))
    return {name for name in first if first[name]}


def _take_least_lots_as_lots(
    tables: dict[str, Table], piecewise: set[str], reading: Reading
) -> None:
    """Without a lot size, a batch's duration can only be for the least lot, and a job without a
    quantity can only be that."""
    products = tables["products"]
    jobs = tables["jobs"]
    if "min_run" not in products.columns:
        return
    least = products.columns["min_run"]
    sizes = list(cells_of(products, "quantity"))
    packs = cells_of(products, "pack_size")
    quantities = zip(jobs.columns["product"], cells_of(jobs, "quantity"), strict=True)
    unsized = {name for name, quantity in quantities if quantity is None}
    listed = set(jobs.columns["product"])
    taken = []
    rows = zip(products.columns["product"], _times(products), strict=True)
    for row, (name, (_, time)) in enumerate(rows):
        is_a_batch = time is not None and name not in piecewise and name not in listed
        is_open = sizes[row] is None and packs[row] is None and least[row] is not None
        if is_open and (is_a_batch or name in unsized):
            taken.append(name)
            sizes[row] = least[row]
            if is_a_batch:  # each of its runs is then long enough
                least[row] = None
    if taken:
        products.columns["quantity"] = sizes
        reading.conclude(f"Without a lot size, a batch is the least lot, as for {shown(taken[0])}")


def _is_item_master(tables: dict[str, Table], piecewise: set[str], reading: Reading) -> bool:
    """Whether the rates need the item master, or are of its format and do not rule it out."""
    products = tables["products"]
    if any(any(cells_of(products, field)) for field in SHARES):
        return True
    if reading.format not in (None, FLOOR_FORMAT):
        return False
    sizes = cells_of(products, "quantity")
    if not tables["jobs"].columns["product"] and "quantity" not in products.columns:
        return True
    rows = zip(products.columns["product"], sizes, shortfalls(tables), strict=True)
    if any(name in piecewise and size is None and short for name, size, short in rows):
        return True
    unlisted = piecewise - {*products.columns["product"], *tables["jobs"].columns["product"]}
    if not unlisted.isdisjoint(tables["demands"].columns["product"]):
        return True
    has_unit = reading.time_unit is not None or reading.start is not None
    return reading.is_floor and has_unit and not _with_setups(tables)


def _with_setups(tables: dict[str, Table]) -> set[str]:
    """The tables with a set-up that would be added to a duration from a product's rate."""
    jobs = tables["jobs"]
    kinds = set()
    if any(map(_is_a_setup, cells_of(tables["products"], "setup"))):
        kinds.add("products")
    if "setup" in jobs.columns:
        rows = zip(jobs.columns["setup"], _times(jobs), strict=True)
        if any(_is_a_setup(setup) and time is None for setup, (_, time) in rows):
            kinds.add("jobs")
    return kinds


def _is_a_setup(value: Any) -> bool:
    return bool(value.seconds if isinstance(value, Length) else value)


def _ask_about_setups(tables: dict[str, Table], parts: list[Part], reading: Reading) -> None:
    kinds = _with_setups(tables)
    for records, table in parts:
        kind = "jobs" if records.kind == "jobs" else "products"
        rows = [row for row, cell in enumerate(cells_of(table, "setup")) if _is_a_setup(cell)]
        if kind in kinds and rows and records.option:
            readings = {
                "it is due after another product": records.option("column", "setup", "changeover"),
                "no part of the plan": records.option("ignore", "setup"),
            }
            doubt = "a set-up before every batch does not fit runs whose length the solver chooses"
            reading.ask(f"{table.place(rows[0], 'setup')}: {doubt}", readings)


def _takes_rates_by_route(tables: dict[str, Table], reading: Reading) -> bool:
    """Else they become paces, which are refused where a job has a time of its own."""
    times = [(field, time) for field, time in _times(tables["routes"]) if time is not None]
    has_own_times = any(time is not None for _, time in _times(tables["jobs"]))
    are_rates = all(_is_by_the_piece(field, time) for field, time in times)
    return are_rates and (reading.format is not None or not has_own_times)


def _with_rates(table: Table, cavities: dict[str, Any], reading: Reading) -> Table:
    columns = {field: list(cells) for field, cells in table.columns.items()}
    times = _times(table)
    rates: list[Any] = [None] * len(times)
    causes = set()
    for row, (field, time) in enumerate(times):
        if not _is_by_the_piece(field, time):
            continue
        at_once = None if field == "rate" else cavities.get(columns["product"][row])
        try:
            rates[row] = _rate(time, 1 if at_once is None else at_once, reading.time_unit)
        except ValueError as cause:
            rates[row] = REFUSED
            if str(cause) not in causes:
                reading.problems.append(f"{table.place(row, field)}: {cause}")
            causes.add(str(cause))
        for stated in columns.keys() & RUN_TIMES:
            columns[stated][row] = None
    for field in columns.keys() & RUN_TIMES:
        if columns[field].count(None) == len(times):
            del columns[field]

    def place(row: int, field: str) -> str:
        if field != "pieces_per_hour":
            return table.place(row, field)
        usual = next((own for own in RUN_TIMES if own in table.columns), "rate")
        return table.place(row, times[row][0] or usual)

    return Table(columns | {"pieces_per_hour": rates}, place)


def _rate(time: Any, at_once: Any, time_unit: int | None) -> Any:
    """In pieces an hour. Raises ValueError with the cause."""
    if time is REFUSED or at_once is REFUSED:
        return REFUSED
    if isinstance(time.time, Length):
        seconds = time.time.seconds
    elif time_unit is None:
        raise ValueError("has no unit, so say what it counts, as in --time-unit minutes")
    else:
        seconds = time.time * time_unit
    if seconds <= 0:
        raise ValueError("must be above 0")
    if at_once <= 0:
        raise ValueError("needs more than 0 pieces in a cycle")
    return Fraction(at_once * SECONDS["hour"]) / seconds


def _settle_packs(tables: dict[str, Table], parts: list[Part], reading: Reading) -> None:
    """A lot size is fixed, so it goes before a pack size. Packs and losses need a rate."""
    products = tables["products"]
    names = products.columns["product"]
    rated = rated_products(tables)
    if not rated and products.columns.keys().isdisjoint(("pack_size", *SHARES)):
        return
    sizes = cells_of(products, "quantity")
    packs = list(cells_of(products, "pack_size"))
    made = set(tables["jobs"].columns["product"])
    short = shortfalls(tables)
    is_made = [name in made or short[row] > 0 for row, name in enumerate(names)]
    for row, name in enumerate(names):
        if sizes[row] is not None:
            packs[row] = sizes[row] if name in rated else None
        elif name not in rated and (name in made or not is_made[row]):
            packs[row] = None  # nothing is packed
    products.columns["pack_size"] = packs
    for field in (f for f in ("pack_size", *SHARES) if f in products.columns):
        column = products.columns[field]
        unrated = [row for row, cell in enumerate(column) if cell and names[row] not in rated]
        if lacking := [row for row in unrated if is_made[row]]:
            _ask_without_rate(products, lacking[0], field, parts, reading)
        for row in unrated:
            column[row] = None


def _ask_without_rate(
    products: Table, row: int, field: str, parts: list[Part], reading: Reading
) -> None:
    records = next(own for own, _ in parts if field in own.cells)
    assert records.option is not None
    readings = {"no part of the plan": records.option("ignore", field)}
    if field == "pack_size":
        readings = {"the lot size": records.option("column", field, "lot size")} | readings
    name = shown(products.columns["product"][row])
    doubt = f"counts only with a rate or a time for each piece, and {name} has none"
    reading.ask(f"{products.place(row, field)}: {doubt}", readings)
