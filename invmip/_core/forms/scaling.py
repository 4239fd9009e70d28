"""Turns an instance's checked tables into integers.

Each number is counted in the unit of its field's kind. The time unit is the *grid*: the greatest
common divisor of all times and lengths.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints, exact_sum, integers, largest
from invmip._core.data.calendar import SECONDS, Calendar
from invmip._core.data.fields import COSTS, FIELD, MOMENTS, Kind, keys_of
from invmip._core.data.schema import TimeOfDay
from invmip._core.decimals import Exact, common_unit
from invmip._core.forms.calendars import clock_changes, weekly_spans
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.scaled_plant import (
    CLOCK_CHANGES,
    CLOCK_LEADS,
    PACED,
    WEEK,
    Key,
    Tables,
    index_of,
    plant_of,
)

_FACTS = ("fixed", "start")


def scale(
    tables: Tables, idle: bool, calendar: Calendar | None, facts: Sequence[Exact] = ()
) -> Scaled:
    """``facts`` are further moments that the grid must hold."""
    products, jobs, demands = tables["products"], tables["jobs"], tables["demands"]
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

    index = index_of(products["product"])
    job_product = np.array([index[name] for name in jobs["product"]], dtype=np.int64)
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
        job_product=job_product,
        duration=counts["jobs", "duration"],
        quantity=counts["jobs", "quantity"],
        demand_product=np.array([index[name] for name in demands["product"]], dtype=np.int64),
        demand_time=counts["demands", "time"],
        demand_quantity=counts["demands", "quantity"],
        plant=plant_of(tables, counts, job_product, idle, late_unit),
    )


def _columns(tables: Tables, keys: Sequence[Key]) -> dict[Key, list[Exact]]:
    """The numbers of these fields. One that is left out, or is a time of day, counts as 0."""
    columns = {}
    for table, name in keys:
        column = tables[table][name]
        if FIELD[table, name].default is None or FIELD[table, name].may_be_weekly:
            column = [0 if isinstance(value, TimeOfDay | None) else value for value in column]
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


def _times(tables: Tables, calendar: Calendar | None) -> dict[Key, list[Exact]]:
    """All times and lengths, in the user's time unit."""
    times = _columns(tables, keys_of(Kind.MOMENT, Kind.LENGTH))
    times[PACED] = _paced_durations(tables)
    times |= {WEEK: [0], CLOCK_CHANGES: [], CLOCK_LEADS: []}
    shifts = tables["shifts"]
    weekly = {
        "shifts": list(zip(shifts["day"], shifts["start"], shifts["end"], strict=True)),
        "weekly setters": _weekly_setters(tables),
    }
    for name, rows in weekly.items():
        times[name, "start"], times[name, "end"] = [], []
        if rows:
            assert calendar is not None
            times[name, "start"], times[name, "end"] = weekly_spans(calendar, rows)
    if calendar is not None and any(weekly.values()):
        times[WEEK] = [SECONDS["week"] / calendar.seconds(1)]
        last = max(max(times[key], default=0) for key in MOMENTS)
        times[CLOCK_CHANGES], times[CLOCK_LEADS] = clock_changes(calendar, last)
    return times


def _weekly_setters(tables: Tables) -> list[tuple[str, int, int]]:
    """Without a start or an end, such a row lasts from or until midnight."""
    setters = tables["setters"]
    return [
        (day, start.seconds if start else 0, end.seconds if end else SECONDS["day"])
        for day, start, end in zip(setters["day"], setters["start"], setters["end"], strict=True)
        if day is not None
    ]


def _paced_durations(tables: Tables) -> list[Exact]:
    """Each job's duration on each machine in turn, or 0 where it cannot run there."""
    jobs, routes, machines = tables["jobs"], tables["routes"], tables["machines"]["machine"]
    if not machines:
        return []
    paces: dict[str, list[_Pace]] = {}
    place = index_of(machines)
    for product, machine, *pace in zip(*routes.values(), strict=True):
        paces.setdefault(product, [_Pace(0)] * len(machines))[place[machine]] = _Pace(*pace)
    anywhere = [_Pace(1)] * len(machines)
    known: dict[tuple[str, Exact, str | None], list[Exact]] = {}
    durations: list[Exact] = []
    for job in zip(jobs["product"], jobs["duration"], jobs["machine"], strict=True):
        if job not in known:
            product, duration, tied = job
            known[job] = [
                pace.applied(duration) if tied in (None, machine) else 0
                for machine, pace in zip(machines, paces.get(product, anywhere), strict=True)
            ]
        durations += known[job]
    return durations


class _Pace(NamedTuple):
    factor: Exact
    round_to: Exact | None = None

    def applied(self, duration: Exact) -> Exact:
        if self.round_to is None:
            return duration * self.factor
        return math.ceil(Fraction(duration * self.factor) / self.round_to) * self.round_to
