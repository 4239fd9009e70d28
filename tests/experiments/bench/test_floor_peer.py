import runpy

import pytest

import invmip
from invmip.experiments._bench.plan import read_plan
from tests.experiments.bench.support import BENCHMARKS
from tests.floor_reference import Floor
from tests.tiny_floors import tiny_floor

pytest.importorskip("ortools.sat.python.cp_model", reason="needs the extra peers")


@pytest.fixture
def peer(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS / "peers")
    return runpy.run_path(str(BENCHMARKS / "peers" / "cpsat_floor.py"))["solve"]


def floor_of_packs(seed, most_jobs=5):
    """A tiny floor with idle time and one calendar, whose products each have one kind of job."""
    data = tiny_floor(seed, most_jobs) | {"idle": True}
    for table in ("breaks", "shifts", "overtime"):
        for row in data.get(table, []):
            row["machine"] = None
    for product in data["products"]:
        own = [job for job in data["jobs"] if job["product"] == product["product"]]
        quantity = -(-sum(job["quantity"] for job in own) // (len(own) or 1))
        packs = [own[0] | {"job": job["job"], "quantity": quantity} for job in own]
        data["jobs"] = [job for job in data["jobs"] if job not in own] + packs
    return data


@pytest.mark.parametrize("seed", range(28))
def test_it_finds_the_optimum_and_keeps_a_valid_bound(peer, seed):
    data = floor_of_packs(seed)
    instance = invmip.Instance.from_dict(data)
    for objective in ("total", "late"):
        best = Floor(data).best(objective)
        answer = peer(instance, objective, 60)
        if best is None:
            assert answer == "infeasible" or answer["schedule"] is None
            continue
        check = invmip.evaluate(instance, answer["schedule"], objective)
        least = getattr(best.values, objective)
        assert check.feasible
        assert answer["bound"] <= least == getattr(check, objective)
        if "start" not in data:  # without weekly hours, the model's horizon is long enough
            assert answer["bound"] == least


def test_lots_of_several_packs_give_a_valid_schedule_and_no_bound(peer, monkeypatch):
    for module in ("floor_lots", "floor_model"):
        monkeypatch.setattr(f"{module}.MOST_LOTS", 6)
    for shape in ("moulding", "dairy"):
        instance = invmip.generate(24, 3, 1, shape=shape, machines=2, durations=(1, 3), load=0.6)
        answer = peer(instance, "late", 2)
        assert invmip.evaluate(instance, answer["schedule"], "late").feasible
        assert answer["bound"] == 0


def test_the_shipped_experiment_asks_every_solver_the_same_about_floors():
    trials = read_plan(BENCHMARKS / "floor-peers.toml").trials
    assert len(trials) == 3 * len({trial.case.name for trial in trials}) == 24
    assert {trial.case.instance.to_dict()["format"] for trial in trials} == {"invmip/3"}
