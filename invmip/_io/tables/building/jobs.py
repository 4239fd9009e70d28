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
from invmip._io.tables.state import Reading

LOT = ("duration", "quantity")


def covering_jobs(products: Table, demands: Table, reading: Reading) -> Table:
    """For each product, the fewest lots that cover its demand and its safety stock."""
    needed: dict[str, Exact] = defaultdict(int)
    for name, quantity in zip(demands.columns["product"], demands.columns["quantity"], strict=True):
        # A faulty demand is some demand, so that its product's lot is checked too.
        needed[name] += 1 if quantity is REFUSED or quantity < 0 else quantity
    columns = products.columns
    zeros = [0] * len(columns["product"])
    safety, initial = (
        [0 if value in (None, REFUSED) else value for value in columns.get(field, zeros)]
        for field in ("safety_stock", "initial_stock")
    )
    lots: list[int] = []
    sizes = columns["quantity"]
    for row, name in enumerate(columns["product"]):
        short = 0 if name is REFUSED else max(needed[name] + safety[row] - initial[row], 0)
        if short and sizes[row] is not REFUSED and (sizes[row] or 0) <= 0:
            reading.problems.append(
                f"{products.place(row, 'quantity')}: {shown(name)} needs a lot size above 0"
            )
            sizes[row] = REFUSED
        if not short:
            lots.append(0)
        elif sizes[row] is REFUSED:
            lots.append(1)
        else:
            lots.append(math.ceil(Fraction(short) / sizes[row]))
    reading.conclude(f"Derived {counted(sum(lots), 'job')}: the fewest lots that cover each demand")
    return Table({f: columns[f] for f in ("product", *LOT)} | {"count": lots}, products.place)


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
