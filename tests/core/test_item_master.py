import copy
import json
import random
import re
from fractions import Fraction
from pathlib import Path

import pandas as pd
import pytest

import invmip
from invmip import InputError, Instance
from invmip._core.data.fields import ALL_FIELDS

DATED = {"start": "2027-03-15T06:00", "time_unit": "minutes", "idle": True}
SHOP = DATED | {
    "holding_rate": 0.25,
    "changeover_hour_cost": 50,
    "objective": "service",
    "currency": "EUR",
    "products": [
        {"product": "A", "pieces_per_hour": 450, "pack_size": 100, "unit_cost": 4, "scrap": 0.1},
        {"product": "B", "min_run": 60, "unit_cost": 9, "description": "Lid", "initial_stock": -10},
    ],
    "machines": [{"machine": "M1", "initial_product": "A"}, {"machine": "M2"}],
    "routes": [
        {"product": "A", "machine": "M1"},
        {"product": "A", "machine": "M2", "pieces_per_hour": 380},
        {"product": "B", "machine": "M1", "pieces_per_hour": 70},
    ],
    "changeovers": [{"to": "B", "time": 20, "cost": 3}],
    "jobs": [{"job": "A-2", "product": "A", "quantity": 150}],
    "demands": [
        {"product": "A", "time": 90, "quantity": 330},
        {"product": "B", "time": 200, "quantity": 20},
    ],
}


def from_frames(data):
    frames = {kind: pd.DataFrame(data[kind]) for kind in ALL_FIELDS if kind in data}
    settings = {key: data[key] for key in data.keys() - frames.keys()}
    return Instance.from_frames(**{"jobs": None} | frames, **settings)


def minutes_by_machine(instance):
    data = instance._data
    return dict(
        zip(data.jobs, (data.plant.duration * data.time_unit).astype(float).tolist(), strict=True)
    )


def test_what_the_listed_jobs_leave_uncovered_is_derived():
    shop = Instance.from_dict(SHOP)
    quantities = dict(zip(shop.jobs["job"], shop.jobs["quantity"], strict=True))
    # B needs 30, and gets its least run. 100 good pieces of A take 14.8 minutes, or 17.5 on M2.
    of_b = {f"B-{number}": 10 for number in range(1, 7)}
    assert quantities == {"A-2": 150, "A-1": 100, "A-3": 100} | of_b
    minutes = minutes_by_machine(shop)
    assert minutes["A-1"] == minutes["A-3"] == [15, 17.6]
    assert minutes["A-2"] == [22.4, 26.4]
    assert minutes["B-1"] == [8.6, 0]  # whole or half minutes would add more than 2%
    assert from_frames(SHOP) == shop


def test_a_run_that_is_going_on_is_not_made_up_to_a_least_run_again():
    machines = [{"machine": "M1", "initial_product": "B"}, {"machine": "M2"}]
    jobs = Instance.from_dict(SHOP | {"machines": machines}).jobs
    assert jobs["quantity"][jobs["product"] == "B"].sum() == 30


def test_the_total_is_money():
    shop = Instance.from_dict(SHOP)
    assert shop.products["weight"].tolist() == [1.9e-6, 4.28e-6]  # 4 and 9 × 0.25 ÷ 525,600
    assert shop.to_dict()["changeovers"][0]["cost"] == 19.67  # 3 + 50 ÷ 3
    assert shop._master.is_in_money
    assert "holding_rate" in Instance.from_dict(SHOP | {"holding_rate": None})._master.notes[-1]
    own = copy.deepcopy(SHOP)
    own["products"][0]["weight"] = 1
    assert Instance.from_dict(own).products["weight"].tolist() == [1, 4.28e-6]


def test_money_keeps_its_balance_when_time_is_counted_more_finely():
    """A changeover of 20 minutes makes frames in hours count minutes."""
    data = copy.deepcopy(SHOP) | {"time_unit": "hours"}
    data["changeovers"][0]["time"] = pd.Timedelta(minutes=20)
    for demand in data["demands"]:
        demand["time"] = pd.Timedelta(minutes=demand["time"])
    with pytest.warns(UserWarning, match="count units of 1 minute"):
        shop = from_frames(data)
    assert shop.products["weight"].tolist() == [0.000114, 0.000257]  # for an hour
    assert shop.to_dict()["changeovers"][0]["cost"] == 1180.2  # 60 × 19.67


def test_a_holding_cost_for_a_day_keeps_its_balance_with_a_changeover_hour(tmp_path):
    heading = "Part,Pieces per hour,Box qty,Holding cost per day,Changeover (h)"
    (tmp_path / "products.csv").write_text(f"{heading}\nA,100,100,2.4,1\nB,100,100,2.4,1\n")
    (tmp_path / "demands.csv").write_text("Part,Due,Qty\nA,3,100\nB,3,100\n")
    shop = invmip.read(tmp_path, time_unit="hours", changeover_hour_cost=50)
    total = invmip.evaluate(shop, ["A-1", "B-1"]).total
    assert total / 24 == 100 * 2 * 0.1 + 50  # A waits for two hours


def test_a_file_keeps_the_item_master_and_a_dict_spells_it_out(tmp_path):
    shop = Instance.from_dict(SHOP)
    spelled_out = Instance.from_dict(shop.to_dict())
    assert spelled_out == shop
    assert minutes_by_machine(spelled_out) == minutes_by_machine(shop)
    assert spelled_out._master.descriptions == {"B": "Lid"}
    invmip.write(shop, tmp_path / "shop.json")
    written = json.loads((tmp_path / "shop.json").read_text())
    assert written == SHOP | {key: written[key] for key in ("name", "start", "time_unit")} | {
        "format": "invmip/3"
    }
    assert invmip.read(tmp_path / "shop.json") == shop


def test_the_bundled_shop_is_written_with_its_item_master_and_its_customers(tmp_path):
    shop = invmip.example("moulding-shop")
    invmip.write(shop, tmp_path / "shop")
    assert (tmp_path / "shop/jobs.csv").read_text("utf-8").count("\n") == 1
    again = invmip.read(tmp_path / "shop")
    assert again == shop
    assert (again._orders[0], again._customers[0]) == ("SO-101", "Bottler")


def test_the_documented_example():
    manual = (Path(__file__).parents[2] / "docs/format.md").read_text("utf-8")
    text = re.search(r"## The item master.*?```json(.*?)```", manual, re.DOTALL)[1]
    jobs = Instance.from_dict(json.loads(text)).jobs
    assert jobs.values.tolist() == [[f"cap-{n}", "cap", 44, 500] for n in range(1, 7)]


@pytest.mark.parametrize("seed", range(12))
def test_a_large_plant_gets_few_packs_that_cover_its_need_and_little_more(seed):
    draw = random.Random(seed)
    unit, hour = draw.choice([("seconds", 3600), ("minutes", 60), ("hours", 1)])
    products, demands, routes = [], [], []
    for name in map(str, range(40)):
        rate = 3600 * draw.choice([1, 2, 8]) / draw.uniform(14, 60)
        product = {"product": name, "pieces_per_hour": rate, "min_run": round(rate * 12, -2)}
        product |= {"pack_size": draw.choice([None, 1, 20, 100]), "yield": 0.97}
        products.append(product)
        routes.append({"product": name, "machine": "M1"})
        routes.append({"product": name, "machine": "M2", "pieces_per_hour": rate * 0.83})
        for day in range(1, 9):
            quantity = round(rate * draw.uniform(2, 9))
            demands.append({"product": name, "time": day * 24 * hour, "quantity": quantity})
    data = DATED | {"time_unit": unit, "products": products, "demands": demands, "routes": routes}
    plant = Instance.from_dict(data | {"machines": [{"machine": "M1"}, {"machine": "M2"}]})
    jobs = plant.jobs
    assert len(jobs) <= 6000
    assert plant._data.time_unit >= Fraction(hour, 600)
    made = jobs.groupby("product")["quantity"].sum()
    needed = plant.demands.groupby("product")["quantity"].sum()
    assert (made >= needed).all()
    rates = pd.Series({row["product"]: row["pieces_per_hour"] * 0.97 for row in products})
    assert jobs["duration"].sum() / hour <= 1.04 * (needed / rates).sum()
    exact = jobs["quantity"] / jobs["product"].map(rates) * hour
    step = float(plant._data.time_unit)
    for machine, share in enumerate((1, 0.83)):
        added = plant._data.plant.duration[:, machine] * step - exact / share
        assert added.between(-1e-6, hour / 20).all()


def test_tanks_are_never_joined():
    tank = {"product": "A", "pieces_per_hour": 60, "pack_size": 1, "may_pause": False}
    demands = [{"product": "A", "time": 9000, "quantity": 7000}]
    assert len(Instance.from_dict(DATED | {"products": [tank], "demands": demands}).jobs) == 7000


@pytest.mark.parametrize("method", ["search", "time-indexed"])
def test_stock_may_open_below_zero(method):
    data = {
        "products": [{"product": "A", "initial_stock": -3, "safety_stock": 1}, {"product": "B"}],
        "jobs": [
            {"job": "a", "product": "A", "duration": 2, "quantity": 5},
            {"job": "b", "product": "B", "duration": 1, "quantity": 1},
        ],
        "demands": [{"product": "B", "time": 1, "quantity": 1}],
    }
    owing = Instance.from_dict(data | {"objective": "service"})
    plan = invmip.solve(owing, method=method)
    # Three of A wait until 2 and one B from 1 to 3. The other way round, they would wait 3 × 3.
    assert (plan.status, plan.sequence, plan.objective) == ("optimal", ["a", "b"], 2)
    assert (plan.backlog, plan.buffer_shortfall) == (3 * 2 + 2, 2)
    assert plan.inventory["stock"][0] == -3
    for objective in ("total", "max", "feasibility"):
        assert invmip.solve(owing, objective, method).status == "infeasible"
    with pytest.raises(InputError, match="format: must be 'invmip/3'"):
        Instance.from_dict(data | {"format": "invmip/2"})


@pytest.mark.parametrize(
    ("kind", "row", "change", "field", "words"),
    [
        ("products", 0, {"scrap": 2}, "scrap", "0.02 for 2%"),
        ("products", 0, {"scrap": None, "yield": 98}, "yield", "0.98 for 98%"),
        ("products", 0, {"yield": 0.8}, "yield", "do not add up to 1"),
        ("products", 0, {"pack_size": 0}, "pack_size", "above 0"),
        ("products", 1, {"unit_cost": None}, "unit_cost", "needs a unit_cost or a weight"),
        ("products", 1, {"safety_stock": 10**9}, "product", "larger pack_size"),
        ("routes", 1, {"pace": 2}, "pieces_per_hour", "has a pace too"),
        ("routes", 1, {"machine": "M1"}, "pieces_per_hour", "for the same route"),
        ("routes", 0, {"product": "B", "machine": "M2"}, "pieces_per_hour", "is missing"),
    ],
)
def test_a_bad_value_is_named_by_place(kind, row, change, field, words):
    data = copy.deepcopy(SHOP)
    data[kind][row] |= change
    places = (f"{kind}[{row}].{field}: ", f"{kind}, row {row}, {field}: ")
    for make, place in zip((Instance.from_dict, from_frames), places, strict=True):
        with pytest.raises(InputError) as caught:
            make(data)
        assert any(p.startswith(place) and words in p for p in caught.value.problems)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"holding_rate": 20}, "holding_rate: must be a share"),
        ({"changeover_hour_cost": -1}, "changeover_hour_cost: must be at least 0"),
        ({"objective": "servis"}, "did you mean 'service'"),
        ({"start": None, "time_unit": None}, "pieces_per_hour: needs start and time_unit"),
        ({"jobs": [{"job": "c", "product": "B", "quantity": 1}], "routes": []}, "no pieces_per"),
        ({"products": [{"product": "A", "pack_size": 5}, {"product": "B"}]}, "is missing, though"),
        ({"products": [{"product": "A", "scrap": 0.1}], "routes": [], "jobs": [], "demands": [],
          "changeovers": []}, r"products\[0\].scrap: counts only with a rate"),
    ],
)  # fmt: skip
def test_a_bad_setting_is_named(change, words):
    with pytest.raises(InputError, match=words):
        Instance.from_dict(SHOP | change)
