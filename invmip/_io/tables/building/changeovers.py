"""One table of changeovers from lists, matrices, and columns beside the products or the jobs."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from invmip._core.data.schema import REFUSED, Table
from invmip._core.errors import shown
from invmip._io.tables.building.tables import rows_of, stacked
from invmip._io.tables.state import Reading

_NAMING = ("machine", "from", "to")
_FIGURES = ("time", "cost", "forbidden")

Key = tuple[Any, Any, Any]
"""A row's machine, from and to. None stands for any."""
Families = dict[Any, Any]
"""By product."""


def complete_changeovers(tables: dict[str, Table], sheets: list[Table], reading: Reading) -> None:
    """A changeover beside a product or a job is due after any other product."""
    parts = list(sheets)
    for table in (tables["products"], tables["jobs"]):
        if table.columns.keys() & {"changeover", "changeover_cost"}:
            parts.append(_as_changeovers(table))
    if not parts or (reading.format is not None and len(parts) == 1):
        return
    products = tables["products"].columns
    families = dict(zip(products["product"], products.get("family", ()), strict=False))
    tables["changeovers"] = _one_row_a_pair(stacked(_completed(parts, families, reading)))
    if reading.format is None:
        _note_free_changeovers(tables, families, reading)


def _as_changeovers(table: Table) -> Table:
    sources = {"to": "product", "time": "changeover", "cost": "changeover_cost"}
    columns = {new: table.columns[old] for new, old in sources.items() if old in table.columns}
    return Table(columns, lambda row, field: table.place(row, sources.get(field, field)))


def _keys(table: Table) -> list[Key]:
    absent = [None] * len(table.columns["to"])
    return list(zip(*(table.columns.get(field, absent) for field in _NAMING), strict=True))


def _fitting(key: Key, families: Families) -> Iterator[Key]:
    """The keys of all rows that hold wherever this one does, with the one that wins first."""
    machine, before, after = key
    return product(
        dict.fromkeys([machine, None]),
        dict.fromkeys([before, families.get(before), None]),
        dict.fromkeys([after, families.get(after) or after]),
    )


def _completed(parts: list[Table], families: Families, reading: Reading) -> list[Table]:
    """Only the closest row counts for a changeover. So one from a table without costs, say, takes
    its cost from the wider rows of the other tables, which it would else replace by 0. Likewise,
    a figure does not allow what another table forbids."""
    completed = []
    for part in parts:
        columns = dict(part.columns)
        for field in (f for f in _FIGURES if f not in part.columns or f == "forbidden"):
            values = _values_of(field, [other for other in parts if other is not part])
            if not values:
                continue
            column = columns[field] = list(columns.get(field, [None] * len(columns["to"])))
            for row, key in enumerate(_keys(part)):
                closest = next(filter(values.__contains__, _fitting(key, families)), None)
                if column[row] is None and closest is not None:
                    column[row] = values[closest]
            _check_crossing(part, field, [key for key in values if values[key]], families, reading)
        completed.append(Table(columns, part.place))
    return completed


def _values_of(field: str, parts: list[Table]) -> dict[Key, Any]:
    values = {}
    for part in (part for part in parts if field in part.columns):
        rows = zip(_keys(part), part.columns[field], strict=True)
        values.update({key: value for key, value in rows if value is not None})
    return values


def _check_crossing(
    part: Table, field: str, others: list[Key], families: Families, reading: Reading
) -> None:
    """A row may win over another for only some of its pairs, so that no one value is right."""
    names = set(families.values()) - {None}

    def closeness(key: Key) -> tuple[int, ...]:
        machine, *ends = key
        return (machine is not None, *(0 if e is None else 1 if e in names else 2 for e in ends))

    keys = _keys(part)
    for own, other in product(set(map(closeness, keys)), set(map(closeness, others))):
        if own <= other or all(a >= b for a, b in zip(own, other, strict=True)):
            continue
        common = tuple(map(min, own, other))
        reached = {
            wider
            for key in others
            if closeness(key) == other
            for wider in _fitting(key, families)
            if closeness(wider) == common
        }
        for row, key in enumerate(keys):
            if closeness(key) == own and not reached.isdisjoint(_fitting(key, families)):
                reading.problems.append(
                    f"{part.place(row, 'to')}: replaces what another table says under {field!r} for"
                    " some of its products; give both tables the same rows, or put them in one list"
                )
                return


def _one_row_a_pair(whole: Table) -> Table:
    """Rows for one pair, as from a matrix of times and one of costs, become one."""
    figures = [whole.columns[field] for field in _FIGURES if field in whole.columns]
    first_rows: dict[Key, int] = {}
    kept = []
    for row, key in enumerate(_keys(whole)):
        first = first_rows.setdefault(key, row)
        differs = any(None not in (c[row], c[first]) and c[row] != c[first] for c in figures)
        if first == row or differs:
            kept.append(row)  # two values for one pair are refused later
            continue
        for column in figures:
            if column[first] is None:
                column[first] = column[row]
    return rows_of(whole, kept)


def _note_free_changeovers(tables: dict[str, Table], families: Families, reading: Reading) -> None:
    """A pair of products that no row names changes over for nothing, which may be an oversight."""
    pairs = {(None, before, after) for _, before, after in _keys(tables["changeovers"])}
    made = tables["jobs"].columns["product"] or tables["demands"].columns["product"]
    products = [name for name in dict.fromkeys(made) if name is not REFUSED]
    for after in products:
        if (None, None, after) in pairs:
            continue
        for before in products:
            if before != after and pairs.isdisjoint(_fitting((None, before, after), families)):
                reading.conclude(
                    f"A changeover that no table gives is free, as from {shown(before)} to"
                    f" {shown(after)}"
                )
                return
