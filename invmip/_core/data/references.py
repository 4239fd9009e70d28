"""The checks of a plant that compare its rows with each other."""

from collections.abc import Iterator, Mapping
from typing import Any

from invmip._core.data.calendar import Calendar
from invmip._core.data.fields import REGISTRY
from invmip._core.data.schema import Columns, Table
from invmip._core.errors import shown, suggestion

_MOST_PRODUCTS = 5000  # with changeovers, which are kept as a full matrix
UNDATED_SHIFTS = "shifts: need start and time_unit, which tie times to days of the week"

Fault = tuple[str, int, str, str]  # table, row, field, cause


def plant_problems(
    clean: Mapping[str, Columns], tables: Mapping[str, Table], calendar: Calendar | None
) -> list[str]:
    """A value that was refused is None in ``clean``, and is not blamed again."""
    faults = [*_unknown_names(clean), *_repeats(clean, tables), *_senseless(clean)]
    faults += _past_all_dates(clean, calendar) if calendar else ()
    problems = [f"{tables[kind].place(row, field)}: {cause}" for kind, row, field, cause in faults]
    if clean["changeovers"]["to"] and len(clean["products"]["product"]) > _MOST_PRODUCTS:
        problems.append(f"changeovers: are limited to plants of {_MOST_PRODUCTS:,} products")
    return problems


def _unknown_names(clean: Mapping[str, Columns]) -> Iterator[Fault]:
    for field in REGISTRY:
        if field.listed_in is None:
            continue
        noun = field.listed_in.removesuffix("s")
        known = dict.fromkeys(filter(None, clean[field.listed_in][noun]))
        column = clean[field.table][field.name]
        for name in dict.fromkeys(column):
            if name is not None and name not in known:
                hint = suggestion(name, known) if known else f"; list it in {field.listed_in}"
                cause = f"unknown {noun} {shown(name)}{hint}"
                yield field.table, column.index(name), field.name, cause


def _repeats(clean: Mapping[str, Columns], tables: Mapping[str, Table]) -> Iterator[Fault]:
    for kind, one, other in (("routes", "product", "machine"), ("changeovers", "from", "to")):
        seen: dict[tuple[str, str], int] = {}
        for row, pair in enumerate(zip(clean[kind][one], clean[kind][other], strict=True)):
            if pair[1] is not None and seen.setdefault(pair, row) != row:
                first = tables[kind].place(seen[pair], other)
                yield kind, row, other, f"the same {one} and {other} stand at {first}"


def _senseless(clean: Mapping[str, Columns]) -> Iterator[Fault]:
    for row, (before, after, time, cost) in enumerate(_rows(clean["changeovers"])):
        if before is not None and before == after and (time or cost):
            cause = "a changeover lies between two different products; use return_time"
            yield "changeovers", row, "from", cause
    for row, (start, end, _) in enumerate(_rows(clean["breaks"])):
        if start is not None and end is not None and end < start:
            yield "breaks", row, "end", "must not be before the break's start"
    for row, (_, start, end, _) in enumerate(_rows(clean["shifts"])):
        if start is not None and end is not None and end - start in (0, -86_400):
            cause = "equals the start, so the machine is never open in this shift; a whole day is"
            yield "shifts", row, "end", f"{cause} 00:00 to 24:00"
    routes = {(product, machine) for product, machine, _ in _rows(clean["routes"])}
    routed, jobs = {product for product, _ in routes}, clean["jobs"]
    for row, (product, machine) in enumerate(zip(jobs["product"], jobs["machine"], strict=True)):
        if machine is not None and product in routed and (product, machine) not in routes:
            cause = f"{shown(product)} has no route to {shown(machine)}, so no machine can run it"
            yield "jobs", row, "machine", cause


def _past_all_dates(clean: Mapping[str, Columns], calendar: Calendar) -> Iterator[Fault]:
    for kind, field in (("jobs", "earliest_start"), ("breaks", "end"), ("changeovers", "time")):
        column = clean[kind][field]
        if not calendar.has_date(last := max(filter(None, column), default=0)):
            yield kind, column.index(last), field, "reaches past the year 9999, where dates end"


def _rows(columns: Columns) -> Iterator[tuple[Any, ...]]:
    return zip(*columns.values(), strict=True)
