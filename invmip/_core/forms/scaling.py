"""Turns an instance's checked tables into integers."""

from collections.abc import Mapping
from datetime import datetime, time, timedelta
from fractions import Fraction
from typing import Any

import numpy as np

from invmip._core.arrays import Ints, exact_sum, integers, largest
from invmip._core.data.calendar import SECONDS, Calendar
from invmip._core.data.fields import DAYS, FIELD, PLANT_FIELDS
from invmip._core.data.schema import Columns
from invmip._core.decimals import Exact, common_unit
from invmip._core.forms.scaled import Scaled
from invmip._core.plant.hours import Span, within_week
from invmip._core.plant.plant import NONE, Plant

_MICROSECOND = timedelta(microseconds=1)


def scale(tables: Mapping[str, Columns], idle: bool, calendar: Calendar | None) -> Scaled:
    """The time unit is the *grid*: the greatest common divisor of all times and lengths."""
    products, jobs, demands = tables["products"], tables["jobs"], tables["demands"]
    given = _given(tables)
    machines = _index(tables["machines"]["machine"])
    week, shifts = _shift_times(tables["shifts"], calendar)
    time_unit, times = common_unit(
        jobs["duration"],
        products["return_time"],
        demands["time"],
        given.get("jobs", {}).get("earliest_start", []),
        tables["changeovers"]["time"],
        tables["breaks"]["start"] + tables["breaks"]["end"],
        [week, *shifts],
        _paced_durations(jobs, tables["routes"], machines) if machines else [],
    )
    quantity_unit, quantities = common_unit(
        jobs["quantity"],
        demands["quantity"],
        products["initial_stock"],
        products["safety_stock"],
        [cap or 0 for cap in products["max_stock"]],
    )
    # With costs among the weights, one integer unit serves both parts of the total.
    costs = [cost / (time_unit * quantity_unit) for cost in tables["changeovers"]["cost"]]
    weight_unit, (weight, cost) = common_unit(products["weight"], costs)
    late_unit, (late_weight,) = common_unit(products["late_weight"])
    stock, count = sum(map(exact_sum, quantities)) + 1, len(jobs["job"]) + 1
    magnitude = max(
        (max(largest(weight), largest(late_weight)) + 1) * stock,
        largest(cost) * count,
        exact_sum(times[0]) + sum(map(largest, times[1:])) * count,
    )
    duration, return_time, demand_time, earliest, change, breaks, weekly, paced = (
        integers(column, magnitude) for column in times
    )
    quantity, demanded, initial, safety, cap = (integers(c, magnitude) for c in quantities)
    cap[np.array([value is None for value in products["max_stock"]], dtype=bool)] = -1
    index = _index(products["product"])
    by_machine = paced.reshape(-1, len(machines)) if machines else duration[:, None]
    features = {
        "idle": idle,
        "machines": len(machines) > 1,
        "routes": (by_machine != duration[:, None]).any(),
        "changeovers": change.any() or cost.any(),
        "breaks": len(breaks),
        "shifts": len(shifts),
        "earliest_start": len(earliest),
    }
    plant = Plant(
        given=given,
        features=tuple(name for name, used in features.items() if used),
        idle=idle,
        machines=tuple(machines),
        initial_product=np.array(
            [index.get(name, NONE) for name in tables["machines"]["initial_product"] or [None]]
        ),
        breaks=_spans(tables["breaks"], breaks, machines),
        shifts=[
            within_week(own, int(weekly[0]))
            for own in _spans(tables["shifts"], weekly[1:], machines)
        ],
        week=int(weekly[0]),
        duration=by_machine,
        earliest_start=earliest if len(earliest) else np.zeros_like(duration),
        changeover_time=_matrix(tables["changeovers"], change, index),
        changeover_cost=_matrix(tables["changeovers"], integers(cost, magnitude), index),
        late_weight=integers(late_weight, magnitude),
        late_unit=late_unit,
    )
    return Scaled(
        time_unit=time_unit,
        quantity_unit=quantity_unit,
        weight_unit=weight_unit,
        products=tuple(index),
        weight=integers(weight, magnitude),
        initial_stock=initial,
        safety_stock=safety,
        return_time=return_time,
        max_stock=cap,
        jobs=tuple(jobs["job"]),
        job_product=np.array([index[name] for name in jobs["product"]], dtype=np.int64),
        duration=duration,
        quantity=quantity,
        demand_product=np.array([index[name] for name in demands["product"]], dtype=np.int64),
        demand_time=demand_time,
        demand_quantity=demanded,
        plant=plant,
    )


def _index(names: list[str]) -> dict[Any, int]:
    return {name: number for number, name in enumerate(names)}


def _given(tables: Mapping[str, Columns]) -> dict[str, Columns]:
    """The plant's own tables that have rows, and the added columns that leave their default."""
    given = {}
    for kind, fields in PLANT_FIELDS.items():
        columns = {field: tables[kind][field] for field in fields}
        if len(columns) < len(tables[kind]):
            columns = {f: c for f, c in columns.items() if c.count(FIELD[kind, f].default) < len(c)}
        if any(columns.values()):
            given[kind] = columns
    return given


def _paced_durations(jobs: Columns, routes: Columns, machines: dict[str, int]) -> list[Exact]:
    """Each job's duration on each machine in turn, or 0 where it cannot run there."""
    paces: dict[str, dict[str, Exact]] = {}
    for product, machine, pace in zip(*routes.values(), strict=True):
        paces.setdefault(product, {})[machine] = pace
    anywhere = dict.fromkeys(machines, 1)
    rows = zip(jobs["product"], jobs["duration"], jobs["machine"], strict=True)
    return [
        duration * paces.get(product, anywhere).get(machine, 0) * (tied in (None, machine))
        for product, duration, tied in rows
        for machine in machines
    ]


def _shift_times(shifts: Columns, calendar: Calendar | None) -> tuple[Exact, list[Exact]]:
    """A week, and all starts and then all ends of the shifts, in the user's time from time 0."""
    if calendar is None or not shifts["day"]:
        return 0, []
    monday = datetime.combine(calendar.start - timedelta(calendar.start.weekday()), time())
    origin = Fraction((calendar.start.replace(tzinfo=None) - monday) // _MICROSECOND, 10**6)
    day, week, unit = SECONDS["day"], SECONDS["week"], calendar.seconds(1)
    starts, ends = [], []
    for name, start, end in zip(shifts["day"], shifts["start"], shifts["end"], strict=True):
        first = (DAYS.index(name) * day + start - origin) % week
        starts.append(first / unit)
        ends.append((first + end - start + day * (end < start)) / unit)
    return week / unit, [*starts, *ends]


def _spans(table: Columns, edges: Ints, machines: dict[str, int]) -> list[list[Span]]:
    """By machine, the rows that apply to it. ``edges`` has all starts and then all ends."""
    rows = list(zip(table["machine"], *edges.reshape(2, -1).tolist(), strict=True))
    return [[(a, b) for own, a, b in rows if own in (None, name)] for name in machines or [None]]


def _matrix(changeovers: Columns, values: Ints, index: dict[str, int]) -> Ints:
    shape = (len(index), len(index))
    if not values.any():
        return np.broadcast_to(np.zeros(1, dtype=np.int64), shape)  # which takes no memory
    matrix = np.zeros(shape, dtype=values.dtype)
    rows = zip(changeovers["from"], changeovers["to"], values.tolist(), strict=True)
    for before, after, value in sorted(rows, key=lambda row: row[0] is not None):
        matrix[slice(None) if before is None else index[before], index[after]] = value
    np.fill_diagonal(matrix, 0)
    return matrix
