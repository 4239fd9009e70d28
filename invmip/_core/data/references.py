"""The checks of a plant that compare its rows with each other."""

from collections.abc import Iterator, Mapping
from typing import Any

from invmip._core.data.calendar import Calendar
from invmip._core.data.fields import REGISTRY
from invmip._core.data.schema import NO_SETTERS, Columns, Table, TimeOfDay, simplified
from invmip._core.errors import shown, suggestion

_MOST_PRODUCTS = 5000  # with changeovers, which are kept as full matrices
UNDATED_SHIFTS = "shifts: need start and time_unit, which tie times to days of the week"

_DATED = (
    ("jobs", "earliest_start"),
    ("breaks", "end"),
    ("overtime", "end"),
    ("changeovers", "time"),
    ("products", "hold_time"),
)

Fault = tuple[str, int, str, str]  # table, row, field, cause


def plant_problems(
    clean: Mapping[str, Columns], tables: Mapping[str, Table], calendar: Calendar | None
) -> list[str]:
    """A value that was refused is None in ``clean``, and is not blamed again."""
    faults = [*_unknown_names(clean), *_repeats(clean, tables), *_senseless(clean)]
    faults += [*_family_faults(clean), *_tool_faults(clean), *_setter_faults(clean, calendar)]
    faults += _past_all_dates(clean, calendar) if calendar else ()
    problems = [f"{tables[kind].place(row, field)}: {cause}" for kind, row, field, cause in faults]
    matrices = len(set(clean["changeovers"]["machine"]))
    if matrices * len(clean["products"]["product"]) ** 2 > _MOST_PRODUCTS**2:
        most = int(_MOST_PRODUCTS / matrices**0.5)
        problems.append(f"changeovers: are limited to plants of {most:,} products")
    return problems


def _unknown_names(clean: Mapping[str, Columns]) -> Iterator[Fault]:
    for field in REGISTRY:
        if field.listed_in is None:
            continue
        noun = field.listed_in.removesuffix("s")
        known = dict.fromkeys(filter(None, clean[field.listed_in][noun]))
        if field.may_be_family:
            known |= dict.fromkeys(filter(None, clean["products"]["family"]))
        column = clean[field.table][field.name]
        for name in dict.fromkeys(column):
            if name is not None and name not in known:
                hint = suggestion(name, known) if known else f"; list it in {field.listed_in}"
                cause = f"unknown {noun} {shown(name)}{hint}"
                yield field.table, column.index(name), field.name, cause


def _repeats(clean: Mapping[str, Columns], tables: Mapping[str, Table]) -> Iterator[Fault]:
    """A row may stand twice, but two rows for the same thing may not differ."""
    for kind, one, other in (("routes", "product", "machine"), ("changeovers", "from", "to")):
        seen: dict[tuple[str, ...], int] = {}
        columns = clean[kind]
        keys = zip(columns[one], columns[other], columns["machine"], strict=True)
        for row, key in enumerate(keys):
            first = seen.setdefault(key, row)
            if key[1] is not None and any(own[first] != own[row] for own in columns.values()):
                place = tables[kind].place(first, other)
                yield kind, row, other, f"the same {one} and {other} stand at {place}"


def _senseless(clean: Mapping[str, Columns]) -> Iterator[Fault]:
    families = set(clean["products"]["family"])
    for row, (before, after, time, cost, _, is_forbidden) in enumerate(_rows(clean["changeovers"])):
        is_one_product = before is not None and before == after and before not in families
        if is_one_product and (time or cost or is_forbidden):
            cause = "a changeover lies between two different products; use return_time"
            yield "changeovers", row, "from", cause
    for kind, noun in (("breaks", "break"), ("overtime", "overtime")):
        for row, (start, end, _) in enumerate(_rows(clean[kind])):
            if start is not None and end is not None and end < start:
                yield kind, row, "end", f"must not be before the {noun}'s start"
    for row, (_, start, end, _) in enumerate(_rows(clean["shifts"])):
        if start is not None and end is not None and end - start in (0, -86_400):
            cause = "equals the start, so the machine is never open in this shift; a whole day is"
            yield "shifts", row, "end", f"{cause} 00:00 to 24:00"
    routes = {(product, machine) for product, machine, *_ in _rows(clean["routes"])}
    routed, jobs = {product for product, _ in routes}, clean["jobs"]
    for row, (product, machine) in enumerate(zip(jobs["product"], jobs["machine"], strict=True)):
        if machine is not None and product in routed and (product, machine) not in routes:
            cause = f"{shown(product)} has no route to {shown(machine)}, so no machine can run it"
            yield "jobs", row, "machine", cause


def _family_faults(clean: Mapping[str, Columns]) -> Iterator[Fault]:
    families = clean["products"]["family"]
    for family in dict.fromkeys(filter(None, families)):
        if family in clean["products"]["product"]:
            cause = f"{shown(family)} is also a product, so a changeover could mean either"
            yield "products", families.index(family), "family", cause


def _tool_faults(clean: Mapping[str, Columns]) -> Iterator[Fault]:
    """A listed tool need not be in use. But one that is nearly in use is a slip."""
    used = dict.fromkeys(filter(None, clean["products"]["tool"]))
    unlisted = {simplified(tool): tool for tool in used if tool not in clean["tools"]["tool"]}
    for row, tool in enumerate(clean["tools"]["tool"]):
        if tool is not None and tool not in used and simplified(tool) in unlisted:
            meant = shown(unlisted[simplified(tool)])
            yield "tools", row, "tool", f"no product has {shown(tool)}; did you mean {meant}?"


def _setter_faults(clean: Mapping[str, Columns], calendar: Calendar | None) -> Iterator[Fault]:
    rows = list(_rows(clean["setters"]))
    anyone_comes = False
    for row, (day, start, end, count) in enumerate(rows):
        fault = _weekly_fault(start, end, calendar) if day else _span_fault(start, end)
        if fault:
            yield "setters", row, *fault
        is_refused = bool(fault) or start is None or count is None
        anyone_comes |= is_refused or (count > 0 and start != end)
    if rows and not anyone_comes:
        yield "setters", 0, "count", NO_SETTERS.removeprefix("setters: ")


def _weekly_fault(start: Any, end: Any, calendar: Calendar | None) -> tuple[str, str] | None:
    if calendar is None:
        return "day", "needs start and time_unit, which tie times to days of the week"
    for field, value in (("start", start or None), ("end", end)):
        if not isinstance(value, TimeOfDay | None):
            return field, "must be a time of day such as '06:00', since the row has a day"
    if end is not None and end.seconds - (start.seconds if start else 0) in (0, -86_400):
        return "end", "equals the start, so nobody comes; a whole day is 00:00 to 24:00"
    return None


def _span_fault(start: Any, end: Any) -> tuple[str, str] | None:
    for field, value in (("start", start), ("end", end)):
        if isinstance(value, TimeOfDay):
            return field, "is a time of day, so the row needs a day"
    if start is not None and end is not None and end < start:
        return "end", "must not be before the start"
    return None


def _past_all_dates(clean: Mapping[str, Columns], calendar: Calendar) -> Iterator[Fault]:
    for kind, field in _DATED:
        column = clean[kind][field]
        if not calendar.has_date(last := max(filter(None, column), default=0)):
            yield kind, column.index(last), field, "reaches past the year 9999, where dates end"


def _rows(columns: Columns) -> Iterator[tuple[Any, ...]]:
    return zip(*columns.values(), strict=True)
