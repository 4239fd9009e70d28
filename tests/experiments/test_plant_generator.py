import json
import random

import pytest

import invmip
from invmip.experiments import _plant_generator
from invmip.experiments._plant_generator import FEATURES, SHAPES


@pytest.fixture
def with_hidden(monkeypatch):
    """Generates a plant, and gives its hidden schedule too, moved onto the instance's grid."""
    draws, draw = [], _plant_generator._Draw
    monkeypatch.setattr(_plant_generator, "_Draw", lambda r: draws.append(draw(r)) or draws[-1])

    def generate(*sizes, **options):
        instance = invmip.generate(*sizes, **options)
        hidden, data = draws[-1].hidden, instance._data
        machines = data.plant.machines or [None]
        rows = []
        for number, job in enumerate(data.jobs):
            row = {"job": job, "machine": machines[hidden.machine[number]]}
            for key in ("start", "changeover_start"):
                if (moment := int(getattr(hidden, key)[number])) >= 0:
                    row[key] = moment // data.time_unit * data.time_unit
            rows.append(row)
        return instance, rows

    return generate


def options_of(seed):
    dice = random.Random(seed)
    return {
        "jobs": dice.choice([1, 2, 5, 30]),
        "products": dice.randint(1, 5),
        "seed": seed,
        "shape": dice.choice(list(SHAPES)),
        "machines": dice.randint(1, 3),
        "features": [name for name in FEATURES if dice.random() < 0.5],
        "load": dice.choice([0.1, 0.5, 0.9, 1]),
        "extras": dice.random() < 0.5,
        "tightness": dice.choice([0, 0.8, 1]),
    }


def test_the_hidden_schedule_is_feasible_for_every_combination(with_hidden):
    for seed in range(200):
        assert invmip.evaluate(*with_hidden(**options_of(seed))).feasible, seed


def test_an_infeasible_plant_has_too_much_work_but_a_late_plan(with_hidden):
    for seed in range(100):
        instance, rows = with_hidden(**options_of(seed), feasible=False)
        data, evaluation = instance._data, invmip.evaluate(instance, rows)
        assert evaluation.conflicts == evaluation.overflows == []
        assert evaluation.late > 0
        spare = (data.initial_stock - data.safety_stock).sum()
        assert spare + data.quantity.sum() == data.demand_quantity.sum()  # every job is needed
        lead = data.plant.hold_time + data.plant.safety_time
        last = int((data.demand_time - lead[data.demand_product]).max())
        assert sum(h.machine_time(last) for h in evaluation._log.hours) < data.duration.sum()


def test_undecided_plants_fall_on_both_sides():
    plants = [invmip.generate(5, 2, s, shape="press-shop", feasible=None) for s in range(20)]
    assert {invmip.solve(p, "feasibility").status for p in plants} == {"feasible", "infeasible"}


def test_each_feature_is_there_when_asked_for():
    instance = invmip.generate(40, 6, machines=3, features=FEATURES, campaign=9)
    assert instance._data.plant.features == (
        *("idle", "machines", "routes", "changeovers", "breaks", "shifts", "earliest_start"),
        *("forbidden", "hold_time", "safety_time", "tools", "setters", "min_run", "may_pause"),
    )
    assert instance.products.max_stock.notna().all()
    assert invmip.generate(machines=2)._data.plant.features == ("machines",)


def test_lot_sizing_has_unit_jobs_in_campaigns_at_the_load(with_hidden):
    instance, rows = with_hidden(400, 8, shape="lot-sizing", load=0.8, campaign=5)
    assert set(instance.jobs.duration) == set(instance.jobs.quantity) == {1}
    assert 400 / max(row["start"] for row in rows) == pytest.approx(0.8, abs=0.04)
    product = dict(zip(instance.jobs.job, instance.jobs["product"], strict=True))
    order = [product[row["job"]] for row in sorted(rows, key=lambda row: row["start"])]
    assert 60 < sum(map(str.__ne__, order, order[1:])) <= 84


def test_a_press_shop_has_one_lot_a_product_and_small_deliveries():
    instance = invmip.generate(80, 8, shape="press-shop", machines=3)
    by_product = instance.jobs.groupby("product")
    assert (by_product[["duration", "quantity"]].nunique() == 1).all(axis=None)
    largest = instance.demands.groupby("product").quantity.max()
    assert (largest < by_product.quantity.max()).all()


def test_the_command_takes_the_same_keywords(cli):
    run = cli("generate", "--machines", 2, "--features", "idle,breaks", "--load", 0.5)
    expected = invmip.generate(machines=2, features=["breaks", "idle"], load=0.5)
    assert json.loads(run.out) == expected.to_dict()


def test_bad_arguments_are_all_named():
    with pytest.raises(invmip.InputError, match="only an infeasible plant") as caught:
        invmip.generate(shape="press", machines=0, features=["idel"], load=1.2, campaign=0)
    places = [problem.split(":")[0] for problem in caught.value.problems]
    assert places == ["shape", "machines", "features", "load", "campaign"]
