"""Changes to a plant whose effect on the answer is known."""

import copy
import random
from datetime import datetime, timedelta
from fractions import Fraction

import pytest

from invmip import Instance, solve
from tests.plant_reference import assert_best, known_plant, tiny_plant

DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
TIMES = ("duration", "return_time", "time", "earliest_start", "start", "end")
QUANTITIES = ("quantity", "initial_stock", "safety_stock", "max_stock")
OBJECTIVES = ("total", "max", "late", "late-then-total")


def answer(data, objective):
    result = solve(Instance.from_dict(data), objective)
    return result.status, result.objective


def scaled(data, keys, factor):
    data = copy.deepcopy(data)
    for row in (row for table in data.values() if isinstance(table, list) for row in table):
        row.update({key: float(row[key] * factor) for key in keys if key in row})
    return data


@pytest.mark.parametrize("seed", range(24))
def test_shifts_equal_breaks_in_the_hours_between_them(seed):
    """Time 0 is late on a Sunday, so shifts cover it, midnight, and the end of the week."""
    data, rng, hour = tiny_plant(seed), random.Random(seed), 7 * 24 - 1 - seed % 4
    machines = [row["machine"] for row in data.get("machines", [])] or [None]
    shifts, hours = [], {machine: set() for machine in machines}
    for begin in [hour + rng.randint(-3, 8) for _ in range(3)]:
        end, owner = begin + rng.randint(2, 6), rng.choice([None, *machines])
        times = {"start": f"{begin % 24:02}:00", "end": f"{end % 24:02}:00"}
        shifts.append({"day": DAYS[begin // 24 % 7], "machine": owner} | times)
        for machine in machines if owner is None else [owner]:
            hours[machine] |= {(moment - hour) % 168 for moment in range(begin, end)}
    closed = [
        {"start": moment, "end": moment + 1, "machine": machine}
        for machine, own in hours.items()
        for moment in range(16 * 168)
        if own and moment % 168 not in own
    ]
    start = (datetime(2024, 1, 1) + timedelta(hours=hour)).isoformat()
    weekly = data | {"shifts": shifts, "start": start, "time_unit": "hour"}
    explicit = data | {"breaks": data.get("breaks", []) + closed}
    objective = OBJECTIVES[seed // 4 % 4]
    assert answer(weekly, objective) == answer(explicit, objective)


@pytest.mark.parametrize("factor", [Fraction(1, 8), Fraction(3, 10), 60])
@pytest.mark.parametrize("seed", range(12))
def test_other_units_give_the_same_plan(seed, factor):
    data, objective = tiny_plant(seed), OBJECTIVES[seed % 4]
    status, value = answer(data, objective)
    for keys in (TIMES, QUANTITIES):  # a cost is worth as much stock as before if it scales too
        same = objective == "max" and keys is TIMES
        expected = value and pytest.approx(float(value * (1 if same else factor)))
        assert answer(scaled(data, (*keys, "cost"), factor), objective) == (status, expected)


@pytest.mark.parametrize("seed", range(12))
def test_minutes_with_weights_by_the_minute_keep_the_balance_with_costs(seed):
    by_hour = scaled(tiny_plant(seed), ["weight"], 6)
    by_minute = scaled(scaled(by_hour, TIMES, 60), ["weight"], Fraction(1, 60))
    assert answer(by_minute, "total") == answer(by_hour, "total")


@pytest.mark.parametrize("seed", range(12))
def test_a_decimal_pace_equals_the_duration_that_it_gives(seed):
    data = tiny_plant(seed, machines=[{"machine": "M1"}, {"machine": "M2"}], routes=[])
    routes = [
        {"product": row["product"], "machine": machine, "pace": 0.4}
        for row in data["products"]
        for machine in ("M1", "M2")
    ]
    data["jobs"] = data["jobs"][:3]
    slower = scaled(data, ["duration"], 5) | {"routes": routes}
    objective = OBJECTIVES[seed % 4]
    assert answer(slower, objective) == answer(scaled(data, ["duration"], 2), objective)


@pytest.mark.parametrize("seed", range(24))
def test_a_start_is_kept_without_time_and_improved_with_it(seed):
    instance, schedules = known_plant(seed)
    for rows, values in random.Random(seed).sample(schedules, min(1, len(schedules))):
        objective = "late" if values["short"] else "total"
        assert solve(instance, objective, start=rows, time_limit=0).objective <= values[objective]
        assert_best(solve(instance, objective, start=rows), schedules)


@pytest.mark.parametrize("days", [[], DAYS[:5]])
def test_a_long_break_takes_no_more_room_than_a_short_one(days):
    def plant(weeks):
        return {
            "start": "2024-01-01T00:00",
            "time_unit": "second",
            "idle": True,
            "shifts": [{"day": day, "start": "00:00", "end": "08:00"} for day in days],
            "breaks": [{"start": 0.3, "end": weeks * 604_800}],
            "jobs": [{"job": job, "product": "A", "duration": 0.2, "quantity": 1} for job in "ab"],
            "demands": [{"product": "A", "time": weeks * 604_800, "quantity": 2}],
        }

    sizes = []
    for weeks in (2, 170_000):  # the second is over 10¹² periods of 0.1 s
        instance = Instance.from_dict(plant(weeks))
        result = solve(instance, "late")
        assert (result.status, result.objective) == ("optimal", 0.1)
        sizes.append(len(list(instance._data.plant.hours[0].spans((weeks + 1) * 6_048_000))))
    assert sizes[0] == sizes[1]
