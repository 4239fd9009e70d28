"""Jobs that a table only implies: repeats, names, and lots that cover demand."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import count
from typing import Any

from invmip._core.decimals import Exact, plain
from invmip._core.errors import InputError, raise_problems, shown
from invmip._core.schema import Table
from invmip._io import limits
from invmip._io.tables.options import Reading, counted

_LOT = ("duration", "quantity")


def has_lots(products: Table | None) -> bool:
    return products is not None and all(field in products.columns for field in _LOT)


def covering_jobs(products: Table, demands: Table, reading: Reading) -> Table:
    """For each product, the fewest lots that cover its demand and its safety stock."""
    needed: dict[str, Exact] = defaultdict(int)
    for name, quantity in zip(demands.columns["product"], demands.columns["quantity"], strict=True):
        needed[name] += quantity or 0
    columns = products.columns
    zeros = [0] * len(columns["product"])
    safety, initial = columns.get("safety_stock", zeros), columns.get("initial_stock", zeros)
    lots = []
    for row, (name, size) in enumerate(zip(columns["product"], columns["quantity"], strict=True)):
        short = max(needed[name] + (safety[row] or 0) - (initial[row] or 0), 0)
        if short and (size is None or size <= 0):
            reading.problems.append(
                f"{products.place(row, 'quantity')}: {shown(name)} needs a lot size above 0"
            )
        lots.append(-(-short // size) if short and size and size > 0 else 0)
    raise_problems(reading.problems)
    reading.note(f"Derived {counted(sum(lots), 'job')}: the fewest lots that cover each demand")
    return Table({f: columns[f] for f in ("product", *_LOT)} | {"count": lots}, products.place)


def single_jobs(jobs: Table, products: Table, reading: Reading) -> Table:
    """One row a job, each with a name, a duration and a quantity."""
    size = len(jobs.columns["product"])
    columns = {f: jobs.columns.get(f, [None] * size) for f in ("job", "product", "count", *_LOT)}
    for field in _LOT:
        if field in products.columns and None in columns[field]:
            usual = dict(zip(products.columns["product"], products.columns[field], strict=True))
            own = zip(columns["product"], columns[field], strict=True)
            filled = [usual.get(name) if value is None else value for name, value in own]
            if filled != columns[field]:
                reading.note(f"A job without a {field} takes that of its product")
            columns[field] = filled
    counts = _counts(jobs, columns["count"])
    rows = [row for row, times in enumerate(counts) for _ in range(times)]
    single = {field: [columns[field][row] for row in rows] for field in ("product", *_LOT)}
    single["job"] = list(_names(columns["job"], columns["product"], counts))
    if rows and single["job"] != columns["job"]:
        given = set(columns["job"])
        if sample := next((name for name in single["job"] if name not in given), None):
            reading.note(f"{counted(len(rows), 'job')} in all, with names such as {shown(sample)}")
    return Table(single, lambda index, field: jobs.place(rows[index], field))


def _counts(jobs: Table, values: list[Any]) -> list[int]:
    counts = [1 if value is None else value for value in values]
    raise_problems(
        [
            f"{jobs.place(row, 'count')}: must be a whole number of at least 0, not {plain(value)}"
            for row, value in enumerate(counts)
            if value < 0 or value.denominator != 1
        ]
    )
    if sum(counts) > limits.JOBS:
        raise InputError(
            f"{jobs.place(counts.index(max(counts)), 'count')}: makes {max(counts):,} jobs; the"
            f" limit for all rows is {limits.JOBS:,}"
        )
    return counts


def _names(jobs: list[Any], products: list[str], counts: list[int]) -> Iterator[str]:
    """A repeated job is numbered after its name, and an unnamed one after its product."""
    taken, last = set(jobs), Counter[str]()
    for job, product, times in zip(jobs, products, counts, strict=True):
        if job is not None and times == 1:
            yield job
            continue
        stem = product if job is None else job
        for _ in range(times):
            last[stem] = next(n for n in count(last[stem] + 1) if f"{stem}-{n}" not in taken)
            yield f"{stem}-{last[stem]}"
