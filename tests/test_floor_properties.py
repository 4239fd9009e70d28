"""Every method, and ``evaluate``, against the independent reference on tiny floors."""

import copy
import random
from fractions import Fraction

import pytest

from invmip import InputError, Instance, evaluate, solve
from invmip._core.objectives import Objective
from tests.floor_reference import STAGES, Floor
from tests.plant_reference import best_values, known_plant, tiny_plant
from tests.tiny_floors import assert_true, known_floor, tiny_floor, with_a_fault

OBJECTIVES = ("total", "service", "max", "late", "feasibility")
TIMES = ("duration", "return_time", "hold_time", "safety_time", "time", "earliest_start")
QUANTITIES = ("quantity", "initial_stock", "safety_stock", "max_stock", "min_run")


@pytest.fixture(autouse=True)
def short_first_turn(monkeypatch):
    """On most floors the search proves nothing, and would use its whole turn."""
    monkeypatch.setattr("invmip._methods._FIRST_TURN", 0.05)


def values_of(check):
    return (check.total, check.max, check.late, check.backlog) if check.feasible else None


def test_the_reference_agrees_with_that_of_plants():
    for seed in range(12):
        floor = Floor(tiny_plant(seed))
        for objective in ("total", "max", "late-then-total"):
            best = floor.best(objective)
            assert (best and best.values.of(objective)) == best_values(
                known_plant(seed)[1], objective
            )


@pytest.mark.parametrize("seed", range(70))
def test_both_checks_agree_with_the_reference_on_a_walk_from_the_optimum(seed):
    instance, floor = known_floor(seed)
    problem = instance._normal_form(Objective.SERVICE)
    rng = random.Random(seed)
    best = floor.optimum("service")
    if best is None:
        assert not evaluate(instance, list(floor.jobs), "service").feasible
        return
    rows = best.rows
    assert values_of(evaluate(instance, rows, "service")) == best.values
    for _ in range(12):
        changed = with_a_fault(rng, floor, rows)
        values = floor.score(changed)
        if not all(floor.duration(row["job"], row["machine"]) for row in changed):
            with pytest.raises(InputError, match="cannot run on"):
                evaluate(instance, changed, "service")
            continue
        check = evaluate(instance, changed, "service")
        assert values_of(check) == values
        assert problem.score(check._schedule) == (values and check._score)
        if values:
            rows = changed


@pytest.mark.parametrize("seed", range(35))
def test_auto_proves_the_optimum(seed):
    instance, floor = known_floor(seed)
    objective = OBJECTIVES[seed % 5]
    assert_true(solve(instance, objective), floor.optimum(objective))


@pytest.mark.parametrize("seed", range(35, 70))
def test_the_search_alone_says_nothing_false(seed):
    instance, floor = known_floor(seed)
    objective = OBJECTIVES[seed % 5]
    result = solve(instance, objective, "search", time_limit=0.1, threads=1)
    assert_true(result, floor.optimum(objective), proven=False)


def front_of(rng, floor):
    """The first rows of a schedule that is seldom the best, with some of their times."""
    rows = floor.optimum("service").rows
    for _ in range(8):
        changed = with_a_fault(rng, floor, rows)
        if floor.score(changed):
            rows = changed
    rows = sorted(rows, key=lambda row: row["start"])[: rng.randint(1, 2)]
    times = rng.choice([[], ["start"], ["start", "changeover_start"]])
    return [{key: row[key] for key in ["job", "machine", *times]} for row in rows]


@pytest.mark.parametrize("seed", range(70, 91))
def test_fixed_jobs_stay_in_front(seed):
    instance, floor = known_floor(seed)
    rng = random.Random(seed)
    objective = OBJECTIVES[seed % 4]
    fixed = [{"job": "j0", "machine": "M1"}]
    if floor.optimum("service"):
        fixed = front_of(rng, floor)
    best = floor.best(objective, fixed)
    searched = solve(instance, objective, "search", time_limit=0.05, threads=1, fixed=fixed)
    assert_true(searched, best, proven=False)
    assert_true(solve(instance, objective, "time-indexed", fixed=fixed), best)


def in_other_units(data, time, quantity):
    """The same floor, with each time and each quantity multiplied by a factor."""
    data = copy.deepcopy(data)
    factors = dict.fromkeys([*TIMES, "start", "end"], time) | dict.fromkeys(QUANTITIES, quantity)
    factors["cost"] = time * quantity  # which is worth as much stock as before
    for table in data.values():
        for row in table if isinstance(table, list) else ():
            if "day" not in row:
                row.update({key: float(row[key] * factors[key]) for key in factors if key in row})
    if "time_unit" in data:
        data["time_unit"] = f"{int(data['time_unit'].split()[0]) * 3600 / time} seconds"
    return data


@pytest.mark.parametrize("seed", range(91, 105))
def test_decimals_give_the_same_plan(seed):
    time = [Fraction(1, 8), Fraction(3, 10), Fraction(60)][seed % 3]
    quantity = Fraction(7, 100)
    objective = OBJECTIVES[seed % 4]
    best = known_floor(seed)[1].optimum(objective)
    instance = Instance.from_dict(in_other_units(tiny_floor(seed), time, quantity))
    result = solve(instance, objective)
    assert result.status == ("optimal" if best else "infeasible")
    for stage in STAGES[objective] if best else ():
        factor = quantity if stage == "max" else time * quantity
        assert getattr(result.evaluation, stage) == float(getattr(best.values, stage) * factor)


def test_service_on_a_plant_whose_lateness_alone_is_polynomial():
    """The second stage has a limit on the backlog, which the polynomial algorithm does not know."""
    data = {
        "products": [{"product": "A", "safety_stock": 1}],
        "jobs": [{"job": job, "product": "A", "duration": 1, "quantity": 2} for job in "ab"],
        "demands": [{"product": "A", "time": 1, "quantity": 3}],
    }
    assert_true(solve(Instance.from_dict(data), "service"), Floor(data).best("service"))
