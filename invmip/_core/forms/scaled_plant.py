"""Builds the ``Plant`` from an instance's tables, and from their numbers as integers."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from invmip._core.arrays import Ints, group_sums
from invmip._core.data.fields import FIELD, PLANT_FIELDS, first_version
from invmip._core.data.schema import Columns
from invmip._core.plant.changeovers import Changeovers, Products, Row
from invmip._core.plant.hours import Span, open_hours, within_week
from invmip._core.plant.plant import NONE, Plant
from invmip._core.plant.setters import Setters

Key = tuple[str, str]
"""A table and one of its fields."""
Tables = Mapping[str, Columns]
Counts = Mapping[Key, Ints]

# Times that are no field of the user's, but lie on the grid too.
WEEK = ("calendar", "week")
CLOCK_CHANGES = ("calendar", "changes")
CLOCK_LEADS = ("calendar", "leads")
PACED = ("jobs", "paced duration")


def index_of(names: list[str]) -> dict[Any, int]:
    return {name: number for number, name in enumerate(names)}


def plant_of(
    tables: Tables, counts: Counts, job_product: Ints, idle: bool, late_unit: Fraction
) -> Plant:
    products = index_of(tables["products"]["product"])
    machines = tables["machines"]["machine"]
    initial = tables["machines"]["initial_product"] or [None]
    week = int(counts[WEEK][0])
    changes = list(zip(counts[CLOCK_CHANGES].tolist(), counts[CLOCK_LEADS].tolist(), strict=True))
    duration = counts["jobs", "duration"][:, None]
    tools = index_of([tool for tool in dict.fromkeys(tables["products"]["tool"]) if tool])
    copies = dict(zip(tables["tools"]["tool"], tables["tools"]["copies"], strict=True))
    supply = group_sums(job_product, counts["jobs", "quantity"], len(products))
    plant = Plant(
        given=_given(tables),
        features=(),
        idle=idle,
        machines=tuple(machines),
        initial_product=np.array([products.get(name, NONE) for name in initial]),
        breaks=_spans_by_machine(tables, counts, "breaks"),
        shifts=[within_week(own, week) for own in _spans_by_machine(tables, counts, "shifts")],
        overtime=_spans_by_machine(tables, counts, "overtime"),
        week=week,
        clock_changes=changes,
        duration=counts[PACED].reshape(-1, len(machines)) if machines else duration,
        earliest_start=counts["jobs", "earliest_start"],
        changeovers=_changeovers(tables, counts),
        setters=_setters(tables["setters"], counts, week, changes),
        tools=tuple(tools),
        copies=[copies.get(tool, 1) for tool in tools],
        tool=np.array([tools.get(tool, NONE) for tool in tables["products"]["tool"]], dtype=int),
        min_run=np.minimum(counts["products", "min_run"], supply),
        may_pause=np.array(tables["products"]["may_pause"], dtype=bool),
        hold_time=counts["products", "hold_time"],
        safety_time=counts["products", "safety_time"],
        late_weight=counts["products", "late_weight"],
        late_unit=late_unit,
    )
    return replace(plant, features=_features(plant, counts, job_product))


def _features(plant: Plant, counts: Counts, job_product: Ints) -> tuple[str, ...]:
    """A rule of the floor counts only where it could rule a schedule out."""
    machines = plant.machine_count
    has_breaks = any(plant.breaks)
    has_shifts = any(plant.shifts)
    tools_in_use = set(plant.tool[job_product].tolist()) - {NONE} if plant.tools else set()
    setters = plant.setters
    is_used = {
        "idle": plant.idle,
        "machines": machines > 1,
        "routes": (plant.duration != counts["jobs", "duration"][:, None]).any(),
        "changeovers": bool(plant.changeovers),
        "breaks": has_breaks,
        "shifts": has_shifts,
        "earliest_start": plant.earliest_start.any(),
        "forbidden": bool(plant.changeovers) and plant.changeovers.forbidden.any(),
        "hold_time": plant.hold_time.any(),
        "safety_time": plant.safety_time.any(),
        "tools": any(plant.copies[tool] < machines for tool in tools_in_use),
        "setters": setters and setters.always < machines and plant.changeovers.longest_to.any(),
        "min_run": (plant.min_run[job_product] > counts["jobs", "quantity"]).any(),
        "may_pause": (has_breaks or has_shifts) and not plant.may_pause[job_product].all(),
    }
    return tuple(rule for rule in is_used if is_used[rule])


def _given(tables: Tables) -> dict[str, Columns]:
    """The plant's own tables that have rows, and the added columns that leave their default."""
    given = {}
    for table, names in PLANT_FIELDS.items():
        columns = {}
        for name in names:
            field = FIELD[table, name]
            column = tables[table][name]
            is_original = field.version == first_version(table)
            if is_original or column.count(field.default) < len(column):
                columns[name] = column
        if any(columns.values()):
            given[table] = columns
    return given


def _spans_by_machine(tables: Tables, counts: Counts, table: str) -> list[list[Span]]:
    """By machine, the start and the end of each row that applies to it."""
    spans: dict[str | None, list[Span]] = {}
    for machine in tables["machines"]["machine"] or [None]:
        spans[machine] = []
    starts, ends = counts[table, "start"].tolist(), counts[table, "end"].tolist()
    for named, start, end in zip(tables[table]["machine"], starts, ends, strict=True):
        for machine in spans if named is None else [named]:
            spans[machine].append((start, end))
    return list(spans.values())


def _changeovers(tables: Tables, counts: Counts) -> Changeovers:
    members = defaultdict(list)
    for product, family in enumerate(tables["products"]["family"]):
        members[family].append(product)
    named: dict[str | None, Products] = {name: np.array(own) for name, own in members.items()}
    named |= index_of(tables["products"]["product"])
    named[None] = slice(None)
    machines = index_of(tables["machines"]["machine"])
    table = tables["changeovers"]
    times = counts["changeovers", "time"]
    rows = map(
        Row,
        [machines.get(name, NONE) for name in table["machine"]],
        [named[name] for name in table["from"]],
        [named[name] for name in table["to"]],
        times.tolist(),
        counts["changeovers", "cost"].tolist(),
        table["forbidden"],
    )
    return Changeovers(rows, len(tables["products"]["product"]), len(machines) or 1, times.dtype)


def _setters(table: Columns, counts: Counts, week: int, changes: list[Span]) -> Setters | None:
    if not table["count"]:
        return None
    weekly_spans = zip(
        *(counts["weekly setters", edge].tolist() for edge in ("start", "end")), strict=True
    )
    once = []
    weekly = []
    for row, (day, count) in enumerate(zip(table["day"], table["count"], strict=True)):
        if day is not None:
            hours = open_hours([], within_week([next(weekly_spans)], week), week, changes=changes)
            weekly.append((hours, count))
        else:
            end = None if table["end"][row] is None else int(counts["setters", "end"][row])
            once.append((int(counts["setters", "start"][row]), end, count))
    return Setters(once, weekly)
