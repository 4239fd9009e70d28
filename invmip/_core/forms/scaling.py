"""Turns an instance's checked tables into integers.

Each number is counted in the unit of its field's kind. The time unit is the *grid*: the greatest
common divisor of all times and lengths.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime, time, timedelta
from fractions import Fraction
from typing import Any

import numpy as np

from invmip._core.arrays import Ints, exact_sum, integers, largest
from invmip._core.data.calendar import SECONDS, Calendar
from invmip._core.data.fields import COSTS, DAYS, FIELD, FIELDS, PLANT_FIELDS, Kind, keys_of
from invmip._core.data.schema import Columns
from invmip._core.decimals import Exact, common_unit
from invmip._core.forms.scaled import Scaled
from invmip._core.plant.changeovers import Changeovers, Row
from invmip._core.plant.hours import Span, within_week
from invmip._core.plant.plant import NONE, Plant

Key = tuple[str, str]
"""A table and one of its fields."""
Tables = Mapping[str, Columns]

_MICROSECOND = timedelta(microseconds=1)

# Times that are no field of the user's, but lie on the grid too.
_WEEK = ("shifts", "week")
_PACED = ("jobs", "paced duration")
_FACTS = ("fixed", "start")


def scale(
    tables: Tables, idle: bool, calendar: Calendar | None, facts: Sequence[Exact] = ()
) -> Scaled:
    """``facts`` are further moments that the grid must hold."""
    products = tables["products"]
    jobs = tables["jobs"]
    demands = tables["demands"]
    time_unit, times = _counted(_times(tables, calendar) | {_FACTS: list(facts)})
    quantity_unit, quantities = _counted(_columns(tables, keys_of(Kind.QUANTITY)))
    # With costs among the weights, one integer unit serves both parts of the total.
    costs: dict[Key, list[Exact]] = {
        key: [cost / (time_unit * quantity_unit) for cost in column]
        for key, column in _columns(tables, COSTS).items()
    }
    weight_unit, weights = _counted({("products", "weight"): products["weight"]} | costs)
    late_unit, late_weights = _counted(_columns(tables, [("products", "late_weight")]))

    magnitude = _magnitude(times, quantities, weights | late_weights)
    counts = times | quantities | weights | late_weights
    counts = {key: integers(column, magnitude) for key, column in counts.items()}
    has_no_cap = np.array([cap is None for cap in products["max_stock"]], dtype=bool)
    counts["products", "max_stock"][has_no_cap] = -1

    index = _index(products["product"])
    return Scaled(
        time_unit=time_unit,
        quantity_unit=quantity_unit,
        weight_unit=weight_unit,
        products=tuple(index),
        weight=counts["products", "weight"],
        initial_stock=counts["products", "initial_stock"],
        safety_stock=counts["products", "safety_stock"],
        return_time=counts["products", "return_time"],
        max_stock=counts["products", "max_stock"],
        jobs=tuple(jobs["job"]),
        job_product=np.array([index[name] for name in jobs["product"]], dtype=np.int64),
        duration=counts["jobs", "duration"],
        quantity=counts["jobs", "quantity"],
        demand_product=np.array([index[name] for name in demands["product"]], dtype=np.int64),
        demand_time=counts["demands", "time"],
        demand_quantity=counts["demands", "quantity"],
        plant=_plant(tables, counts, idle, late_unit),
    )


def _plant(tables: Tables, counts: Mapping[Key, Ints], idle: bool, late_unit: Fraction) -> Plant:
    products = _index(tables["products"]["product"])
    machines = tables["machines"]["machine"]
    initial = tables["machines"]["initial_product"] or [None]
    week = int(counts[_WEEK][0])
    duration = counts["jobs", "duration"][:, None]
    paced = counts[_PACED].reshape(-1, len(machines)) if machines else duration
    changeovers = _changeovers(tables["changeovers"], counts, products)
    is_used = {
        "idle": idle,
        "machines": len(machines) > 1,
        "routes": (paced != duration).any(),
        "changeovers": bool(changeovers),
        "breaks": bool(tables["breaks"]["start"]),
        "shifts": bool(week),
        "earliest_start": counts["jobs", "earliest_start"].any(),
    }
    return Plant(
        given=_given(tables),
        features=tuple(rule for rule in is_used if is_used[rule]),
        idle=idle,
        machines=tuple(machines),
        initial_product=np.array([products.get(name, NONE) for name in initial]),
        breaks=_spans_by_machine(tables, counts, "breaks"),
        shifts=[within_week(own, week) for own in _spans_by_machine(tables, counts, "shifts")],
        week=week,
        duration=paced,
        earliest_start=counts["jobs", "earliest_start"],
        changeovers=changeovers,
        late_weight=counts["products", "late_weight"],
        late_unit=late_unit,
    )


def _index(names: list[str]) -> dict[Any, int]:
    return {name: number for number, name in enumerate(names)}


def _columns(tables: Tables, keys: Sequence[Key]) -> dict[Key, list[Exact]]:
    """The numbers of these fields. One that is left out, such as a cap, counts as 0."""
    columns = {}
    for table, name in keys:
        column = tables[table][name]
        if FIELD[table, name].default is None:
            column = [value or 0 for value in column]
        columns[table, name] = column
    return columns


def _counted(columns: Mapping[Key, list[Exact]]) -> tuple[Fraction, dict[Key, Ints]]:
    """The columns' common unit, and each of them counted in it."""
    used = {key: column for key, column in columns.items() if any(column)}
    unit, counts = common_unit(*used.values())
    zeros = {key: np.zeros(len(columns[key]), dtype=np.int64) for key in columns.keys() - used}
    return unit, zeros | dict(zip(used, counts, strict=True))


def _magnitude(
    times: Mapping[Key, Ints], quantities: Mapping[Key, Ints], weights: Mapping[Key, Ints]
) -> int:
    """More than any time, any weighted stock and any sum of costs in a schedule."""
    durations = times["jobs", "duration"]
    jobs = len(durations) + 1
    stock = sum(map(exact_sum, quantities.values())) + 1
    others = sum(largest(column) for column in times.values() if column is not durations)
    weight = max(largest(column) for key, column in weights.items() if key not in COSTS) + 1
    cost = max(largest(weights[key]) for key in COSTS)
    return max(weight * stock, cost * jobs, exact_sum(durations) + others * jobs)


def _given(tables: Tables) -> dict[str, Columns]:
    """The plant's own tables that have rows, and the added columns that leave their default."""
    given = {}
    for table, names in PLANT_FIELDS.items():
        columns = {}
        for name in names:
            column = tables[table][name]
            if table not in FIELDS or column.count(FIELD[table, name].default) < len(column):
                columns[name] = column
        if any(columns.values()):
            given[table] = columns
    return given


def _times(tables: Tables, calendar: Calendar | None) -> dict[Key, list[Exact]]:
    """All times and lengths, in the user's time unit."""
    times = _columns(tables, keys_of(Kind.MOMENT, Kind.LENGTH))
    times[_PACED] = _paced_durations(tables)
    return times | _shift_times(tables["shifts"], calendar)


def _paced_durations(tables: Tables) -> list[Exact]:
    """Each job's duration on each machine in turn, or 0 where it cannot run there."""
    jobs = tables["jobs"]
    routes = tables["routes"]
    machines = tables["machines"]["machine"]
    if not machines:
        return []
    paces: dict[str, list[Exact]] = {}
    place = _index(machines)
    for product, machine, pace in zip(*routes.values(), strict=True):
        paces.setdefault(product, [0] * len(machines))[place[machine]] = pace
    anywhere: list[Exact] = [1] * len(machines)
    durations: list[Exact] = []
    for product, duration, tied in zip(
        jobs["product"], jobs["duration"], jobs["machine"], strict=True
    ):
        for machine, pace in zip(machines, paces.get(product, anywhere), strict=True):
            durations.append(duration * pace if tied in (None, machine) else 0)
    return durations


def _shift_times(shifts: Columns, calendar: Calendar | None) -> dict[Key, list[Exact]]:
    """The length of a week, and each shift's first start and end, counted from time 0."""
    starts: list[Exact] = []
    ends: list[Exact] = []
    if calendar is None or not shifts["day"]:
        return {_WEEK: [0], ("shifts", "start"): starts, ("shifts", "end"): ends}
    monday = datetime.combine(calendar.start - timedelta(calendar.start.weekday()), time())
    origin = Fraction((calendar.start.replace(tzinfo=None) - monday) // _MICROSECOND, 10**6)
    unit = calendar.seconds(1)
    for day, start, end in zip(shifts["day"], shifts["start"], shifts["end"], strict=True):
        first = (DAYS.index(day) * SECONDS["day"] + start - origin) % SECONDS["week"]
        if end < start:  # it runs past midnight
            end += SECONDS["day"]
        starts.append(first / unit)
        ends.append((first + end - start) / unit)
    return {_WEEK: [SECONDS["week"] / unit], ("shifts", "start"): starts, ("shifts", "end"): ends}


def _spans_by_machine(tables: Tables, counts: Mapping[Key, Ints], table: str) -> list[list[Span]]:
    """By machine, the start and the end of each row that applies to it."""
    spans: dict[str | None, list[Span]] = {}
    for machine in tables["machines"]["machine"] or [None]:
        spans[machine] = []
    starts = counts[table, "start"].tolist()
    ends = counts[table, "end"].tolist()
    for named, start, end in zip(tables[table]["machine"], starts, ends, strict=True):
        for machine in spans if named is None else [named]:
            spans[machine].append((start, end))
    return list(spans.values())


def _changeovers(
    table: Columns, counts: Mapping[Key, Ints], products: Mapping[Any, int]
) -> Changeovers:
    times = counts["changeovers", "time"]
    rows = map(
        Row,
        [products.get(name, NONE) for name in table["from"]],
        [products[name] for name in table["to"]],
        times.tolist(),
        counts["changeovers", "cost"].tolist(),
    )
    return Changeovers(rows, len(products), times.dtype)
