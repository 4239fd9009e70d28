"""The time-indexed model of a floor, against the independent reference."""

import highspy
import pyomo.environ as pyo
import pytest

import invmip
from invmip import Instance
from tests.floor_reference import Floor
from tests.tiny_floors import assert_true, known_floor, tiny_floor

# Each floor's least total changes if the rows that it is named for are broken.
TELLING = {
    "copies_of_tool, keep_until_used, and the tool at time 0": 11,
    "keep_after_a_job": 14,
    "keep_while_resting": 21,
    "setters_on_duty": 188,
    "setters_on_duty on the clock": 234,
    "a wait after a changeover": 2,
    "go_on_between_jobs and end_run_when_paid": 1,
    "owe_least_run": 5,
    "the run at time 0": 176,
    "forbidden changeovers": 71,
    "jobs that may not pause": 70,
}


@pytest.mark.parametrize("rows", TELLING)
def test_each_family_of_rows_keeps_its_rule(rows):
    instance, floor = known_floor(TELLING[rows])
    assert_true(invmip.solve(instance, "total", "time-indexed"), floor.optimum("total"))


@pytest.mark.parametrize("seed", range(105, 118))
def test_every_objective_matches_the_reference(seed):
    instance, floor = known_floor(seed)
    objective = ("service", "max", "late", "service", "feasibility")[seed % 5]
    result = invmip.solve(instance, objective, "time-indexed", textbook=seed % 10 == 9)
    assert_true(result, floor.optimum(objective))


def test_a_customer_comes_before_a_larger_buffer():
    data = {
        "products": [{"product": "A", "safety_stock": 5}, {"product": "B"}],
        "jobs": [
            {"job": "a", "product": "A", "duration": 1, "quantity": 5},
            {"job": "b", "product": "B", "duration": 1, "quantity": 1},
        ],
        "demands": [{"product": "B", "time": 1, "quantity": 1}],
    }
    floor = Floor(data)
    assert floor.best("late").values.backlog == 1
    result = invmip.solve(Instance.from_dict(data), "service", "time-indexed")
    assert_true(result, floor.best("service"))


@pytest.mark.parametrize(("seed", "suffix"), [(14, "lp"), (188, "mps"), (5, "lp"), (70, "mps")])
def test_an_exported_model_has_the_same_optimum(seed, suffix, tmp_path):
    instance, floor = known_floor(seed)
    path = tmp_path / f"model.{suffix}"
    invmip.export_model(invmip.build_model(instance), path)
    solver = highspy.Highs()
    solver.silent()
    solver.readModel(str(path))
    solver.run()
    assert solver.getObjectiveValue() == pytest.approx(floor.optimum("total").values.total)


@pytest.mark.parametrize("seed", [1, 2, 5, 14, 21, 70, 71, 176, 188, 234])
def test_own_rows_and_handles(seed):
    """The rows say what a tie to a machine and an earliest start say."""
    data = tiny_floor(seed)
    instance = Instance.from_dict(data)
    model = invmip.build_model(instance)
    model.tied = pyo.Constraint(expr=model.machine["j0", "M1"] == 1)
    model.later = pyo.Constraint(expr=model.start["j0"] >= 2)
    data["jobs"][0] |= {"machine": "M1", "earliest_start": 2}
    floor = Floor(data)
    moments = [(name, t) for name in floor.products for t in range(floor.horizon + 1)]
    stocks = [model.stock[name, t] for name, t in moments]
    total = model.total_stock + model.changeover_cost
    best = floor.best("total")

    result = invmip.solve_model(model)
    assert_true(result, best)
    if best is None:
        return
    rows = result.to_dict()["schedule"]
    assert floor.score(rows).total == pyo.value(total) == best.values.total
    for (name, t), stock in zip(moments, stocks, strict=True):
        product = floor.products[name]
        released = [r["job"] for r in rows if r["completion"] + product.get("hold_time", 0) <= t]
        made = floor.supply(name, released)
        assert pyo.value(stock) == product["initial_stock"] + made - floor.demand(name, t)
