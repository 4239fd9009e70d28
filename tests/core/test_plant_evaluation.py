"""``evaluate`` on plants, against the enumeration of all their schedules."""

import random

import pandas as pd
import pytest

from invmip import InputError, Instance, evaluate
from tests.plant_reference import all_schedules, known_plant, tiny_plant


def without(rows, *keys):
    return [{key: value for key, value in row.items() if key not in keys} for row in rows]


def orders(rows):
    return tuple(sorted(((r["machine"], r["job"]) for r in rows), key=lambda pair: str(pair[0])))


def uncapped(seed, **forced):
    data = tiny_plant(seed, **forced)
    data["products"] = without(data["products"], "max_stock")
    return Instance.from_dict(data), list(all_schedules(data))


@pytest.mark.parametrize("seed", range(60))
def test_given_starts_are_kept_and_scored(seed):
    instance, schedules = known_plant(seed)
    for rows, values in random.Random(seed).sample(schedules, min(5, len(schedules))):
        check = evaluate(instance, rows, "late")
        assert (check.feasible, check.conflicts) == (True, [])
        assert (check.total, check.max, check.late) == tuple(values.values())[:3]
        assert evaluate(instance, rows).feasible != values["short"]
        assert {str(row) for row in check._schedule_rows()} == {str(row) for row in rows}
        assert evaluate(instance, check.schedule, "late").schedule.equals(check.schedule)
        assert check.late_demands.empty != values["short"]


@pytest.mark.parametrize("seed", range(60))
def test_a_moved_start_is_a_conflict_unless_it_gives_another_schedule(seed):
    (instance, schedules), rng = uncapped(seed), random.Random(seed)

    def key(rows):
        return frozenset((row["job"], row["machine"], row["start"]) for row in rows)

    legal = {key(rows) for rows, _ in schedules}
    for rows, _ in rng.sample(schedules, min(6, len(schedules))):
        rows = without(rows, "completion")
        rng.choice(rows)["start"] = rng.randrange(int(instance._data.horizon) + 1)
        if all(row["start"] <= instance._data.horizon for row in rows):  # as far as they are listed
            assert bool(evaluate(instance, rows).conflicts) == (key(rows) not in legal)


@pytest.mark.parametrize("seed", range(80))
def test_rows_without_starts_are_timed_as_late_as_demand_allows(seed):
    instance, schedules = uncapped(seed)
    timings = {}
    for rows, values in schedules:
        timings.setdefault(orders(rows), []).append(values)
    for order in random.Random(seed).sample(list(timings), min(6, len(timings))):
        rows = [{"job": job, "machine": machine} for machine, job in order]
        totals = [values["total"] for values in timings[order] if not values["short"]]
        check = evaluate(instance, rows)
        assert (check.feasible, orders(check._schedule_rows())) == (bool(totals), order)
        if len({machine for machine, _ in order}) == 1 and totals:
            assert check.total == min(totals)
        least = min(values["late"] for values in timings[order])
        assert evaluate(instance, rows, "late").late == least


PRESSES = {
    "idle": True,
    "machines": [{"machine": "X"}, {"machine": "Y"}],
    "jobs": [
        {"job": name, "product": "A", "duration": duration, "quantity": 2}
        for name, duration in (("a", 3), ("b", 1), ("c", 4))
    ],
    "demands": [{"product": "A", "time": 2, "quantity": 5}],
}


def test_names_alone_go_to_the_machine_that_is_done_first_and_what_is_late_is_listed():
    check = evaluate(Instance.from_dict(PRESSES), ["a", "b", "c"], "late")
    assert orders(check._schedule_rows()) == (("X", "a"), ("Y", "b"), ("Y", "c"))
    assert check.late == 3 * 1 + 1 * 2
    late = {"product": "A", "time": 2, "quantity": 3, "delay": 3}
    assert check.late_demands.to_dict("records") == [late]


def test_empty_cells_of_a_frame_are_left_open():
    rows = pd.DataFrame({"job": ["a", "b", "c"], "machine": ["Y", None, "Y"]})
    schedule = evaluate(Instance.from_dict(PRESSES), rows.assign(start=[1, None, None])).schedule
    assert schedule[["job", "machine", "start"]].values.tolist() == [
        ["b", "X", 1],
        ["a", "Y", 1],
        ["c", "Y", 4],
    ]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"machine": "Z"}, "unknown machine"),
        ({"start": "soon"}, "must be a number"),
        ({"start": -1}, "from 0 on"),
    ],
)
def test_a_bad_row_is_named(cells, message):
    with pytest.raises(InputError, match=f"position 1: .*{message}"):
        evaluate(Instance.from_dict(PRESSES), [{"job": "a"} | cells, "b", "c"])
