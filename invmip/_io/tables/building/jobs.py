"""Jobs that a table only implies: repeats, names, and lots that cover demand."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import count
from typing import Any

from invmip._core.data.fields import PLANT_FIELDS
from invmip._core.data.schema import REFUSED, Columns, Table
from invmip._core.decimals import Exact, plain
from invmip._core.errors import shown
from invmip._core.text import counted
from invmip._io import limits
from invmip._io.tables.building.tables import cells_of, rows_of, stacked
from invmip._io.tables.state import Reading

LOT = ("duration", "quantity")


def shortfalls(tables: dict[str, Table]) -> list[Exact]:
    """By row of the products, what stock and listed jobs leave of demand and safety stock."""
    demands = tables["demands"].columns
    products = tables["products"]
    needed: dict[str, Exact] = defaultdict(int)
    for name, quantity in zip(demands["product"], demands["quantity"], strict=True):
        # A faulty demand is some demand, so that its product's lot is checked too.
        needed[name] += 1 if quantity is REFUSED or quantity < 0 else quantity
    supplies = _supplies(tables["jobs"], products)
    stocks = (cells_of(products, field) for field in ("safety_stock", "initial_stock"))
    short: list[Exact] = []
    for name, *cells in zip(products.columns["product"], *stocks, strict=True):
        safety, initial = (0 if cell in (None, REFUSED) else cell for cell in cells)
        supply = supplies.get(name, 0)
        if name is REFUSED or supply is REFUSED:
            short.append(0)
        else:
            short.append(max(needed[name] + safety - initial - supply, 0))
    return short


def _supplies(jobs: Table, products: Table) -> dict[str, Any]:
    """By product, what the listed jobs make, or REFUSED if a fault leaves that open."""
    sizes = dict(zip(products.columns["product"], cells_of(products, "quantity"), strict=True))
    supplies: dict[str, Any] = defaultdict(int)
    columns = (cells_of(jobs, field) for field in ("product", "quantity", "count"))
    for name, own, times in zip(*columns, strict=True):
        quantity = sizes.get(name) if own is None else own
        if quantity is None or REFUSED in (quantity, times, supplies[name]):
            supplies[name] = REFUSED
        else:
            supplies[name] += quantity * (1 if times is None else times)
    return supplies


def covering_jobs(tables: dict[str, Table], reading: Reading) -> Table:
    """The listed jobs, and the fewest fixed lots that cover what they leave.

    The item master covers the products that have ``pieces_per_hour``.
    """
    listed = tables["jobs"]
    products = tables["products"]
    is_packed = "pieces_per_hour" in products.columns
    if not (is_packed or products.columns.keys() >= set(LOT)):
        return listed
    names = products.columns["product"]
    durations, sizes = (list(cells_of(products, field)) for field in LOT)
    rated = rated_products(tables)
    least = cells_of(products, "min_run")
    is_all_derived = not listed.columns["product"] and not (is_packed and reading.format)
    supplies = _supplies(listed, products)
    lots = {}
    for row, short in enumerate(shortfalls(tables)):
        has_lot = durations[row] is not None and sizes[row] is not None
        if not short or names[row] in rated or not (has_lot or is_all_derived):
            continue
        if sizes[row] is not REFUSED and (sizes[row] or 0) <= 0:
            lack = "a rate, or a duration and a lot size" if is_packed else "a lot size"
            place = products.place(row, "quantity")
            reading.problems.append(f"{place}: {shown(names[row])} needs {lack} above 0")
            sizes[row] = REFUSED
            durations[row] = REFUSED if is_packed else durations[row]
        if least[row] not in (None, REFUSED):
            short = max(short, least[row] - supplies.get(names[row], 0))
        lots[row] = 1 if sizes[row] is REFUSED else math.ceil(Fraction(short) / sizes[row])
    if lots or (is_all_derived and not is_packed):
        derived = counted(sum(lots.values()), "job")
        beside = ", beside the listed jobs" if listed.columns["product"] else ""
        reading.conclude(f"Derived {derived}: the fewest lots that cover each demand{beside}")
    columns = {"product": names, "duration": durations, "quantity": sizes}
    own = rows_of(Table(columns, products.place), list(lots))
    own.columns["count"] = list(lots.values())
    return stacked([listed, own])


def rated_products(tables: dict[str, Table]) -> set[str]:
    """Those that have ``pieces_per_hour``, or a route with it."""
    rated: set[str] = set()
    for table in (tables[kind] for kind in ("products", "routes") if kind in tables):
        rates = zip(table.columns["product"], cells_of(table, "pieces_per_hour"), strict=True)
        rated.update(name for name, rate in rates if rate is not None)
    return rated


def single_jobs(jobs: Table, products: Table, reading: Reading) -> Table:
    """One row a job, each with a name, a duration and a quantity."""
    size = len(jobs.columns["product"])
    columns = {f: jobs.columns.get(f, [None] * size) for f in ("job", "product", "count", *LOT)}
    sources = {field: _inherit(columns, field, products, reading) for field in LOT}
    counts = _counts(jobs, columns["count"], reading.problems)
    rows = [row for row, times in enumerate(counts) for _ in range(times)]
    single = {field: [columns[field][row] for row in rows] for field in ("product", *LOT)}
    for field in jobs.columns.keys() & set(PLANT_FIELDS["jobs"]):
        single[field] = [jobs.columns[field][row] for row in rows]
    single["job"] = list(_names(columns["job"], columns["product"], counts))
    if rows and single["job"] != columns["job"]:
        given = set(columns["job"])
        if sample := next((name for name in single["job"] if name not in given), None):
            reading.conclude(
                f"{counted(len(rows), 'job')} in all, with names such as {shown(sample)}"
            )

    def place(index: int, field: str) -> str:
        source = sources.get(field, {}).get(rows[index])
        return jobs.place(rows[index], field) if source is None else products.place(source, field)

    return Table(single, place)


def _inherit(columns: Columns, field: str, products: Table, reading: Reading) -> dict[int, int]:
    """Fills a column's gaps from the products. Returns the product's row for each row filled."""
    if None not in columns[field]:
        return {}
    values = columns[field] = list(columns[field])
    usual = products.columns.get(field, [])
    offers = {products.columns["product"][r]: r for r, v in enumerate(usual) if v is not None}
    sources = {}
    for row, name in enumerate(columns["product"]):
        if values[row] is not None:
            continue
        if "products" in reading.unread or (offers and name is REFUSED):
            values[row] = REFUSED
        elif name in offers:
            values[row] = usual[offers[name]]
            sources[row] = offers[name]
    if sources:
        reading.note(f"A job without a {field} takes that of its product")
    return sources


def _counts(jobs: Table, values: list[Any], problems: list[str]) -> list[int]:
    """A row with a faulty count is one job, so that its other cells are checked."""
    counts = [1 if value is None or value is REFUSED else value for value in values]
    for row, value in enumerate(counts):
        if value < 0 or value.denominator != 1:
            problems.append(
                f"{jobs.place(row, 'count')}: must be a whole number of at least 0, not"
                f" {plain(value)}"
            )
            counts[row] = 1
    if sum(counts) > limits.JOBS:
        problems.append(
            f"{jobs.place(counts.index(max(counts)), 'count')}: makes {max(counts):,} jobs; the"
            f" limit for all rows is {limits.JOBS:,}"
        )
        return [min(times, 1) for times in counts]
    return counts


def _names(jobs: list[Any], products: list[str], counts: list[int]) -> Iterator[str]:
    """A repeated job is numbered after its name, and an unnamed one after its product."""
    taken = set(jobs)
    last = Counter[str]()
    for job, product, times in zip(jobs, products, counts, strict=True):
        if job is not None and times == 1:
            yield job
            continue
        stem = product if job is None else job
        for _ in range(times):
            last[stem] = next(n for n in count(last[stem] + 1) if f"{stem}-{n}" not in taken)
            yield f"{stem}-{last[stem]}"
