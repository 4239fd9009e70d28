import random
import runpy
from collections import defaultdict
from functools import cache
from types import SimpleNamespace

import pytest

import invmip
from invmip.experiments import bench
from invmip.experiments._bench.plan import read_plan
from invmip.experiments._plant_enumeration import enumerated_plant
from invmip.experiments._validation import _instance
from tests.experiments.bench.support import BENCHMARKS, experiment
from tests.plant_reference import tiny_plant

cp_model = pytest.importorskip("ortools.sat.python.cp_model", reason="needs the extra peers")
didppy = pytest.importorskip("didppy", reason="needs the extra peers")

PEERS = [BENCHMARKS / "peers" / f"{name}_plant.py" for name in ("cpsat", "didp")]


@pytest.fixture(scope="module")
def solved():
    plants = [invmip.Instance.from_dict(tiny_plant(seed)) for seed in range(50)]
    shapes = ["general", "lot-sizing", "press-shop"] * 6
    plants += [_instance(s, n, 4, random.Random(n), plant=True) for n, s in enumerate(shapes)]
    plants.append(invmip.Instance.from_dict({"idle": True, "jobs": [], "demands": []}))
    return [(plant, enumerated_plant(plant)) for plant in plants]


@pytest.fixture(params=PEERS, ids=lambda path: path.stem)
def peer(request, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS / "peers")
    return runpy.run_path(str(request.param))["solve"]


@pytest.mark.parametrize("objective", ["total", "max", "feasibility", "late"])
def test_a_peer_agrees_with_enumeration(peer, solved, objective):
    for number, (plant, truth) in enumerate(solved):
        answer, best = peer(plant, objective, 60), truth[objective]
        assert (answer == "infeasible") == (best.status == "infeasible"), number
        if answer != "infeasible":
            check = invmip.evaluate(plant, answer["schedule"], objective)
            assert check.feasible, number
            assert getattr(check, objective, None) == answer["bound"] == best.value, number


@cache
def larger(seed, objective):
    """A plant on which a first schedule is seldom the best, and its optimum."""
    shape = {"shape": "press-shop", "machines": 2, "durations": (1, 3)}
    if objective == "late":
        shape |= {"feasible": False, "load": 1.3}
    plant = invmip.generate(7, 3, seed, **shape)
    result = invmip.solve(plant, objective, threads=1)
    assert result.status == "optimal"
    return plant, result.objective


@pytest.fixture
def _first_schedule_only(monkeypatch):
    """Cuts both solvers short at a point that does not depend on the clock."""
    solve, beam_search = cp_model.CpSolver.solve, didppy.CABS

    def solve_briefly(solver, model):
        solver.parameters.stop_after_first_solution = True
        return solve(solver, model)

    def search_briefly(*arguments, **options):
        return SimpleNamespace(search=lambda: beam_search(*arguments, **options).search_next()[0])

    monkeypatch.setattr(cp_model.CpSolver, "solve", solve_briefly)
    monkeypatch.setattr(didppy, "CABS", search_briefly)


@pytest.mark.usefixtures("_first_schedule_only")
@pytest.mark.parametrize("objective", ["total", "late"])
def test_a_peer_that_is_cut_short_keeps_a_valid_bound(peer, objective):
    telling = 0  # the cases in which passing off the schedule's value as the bound would show
    for seed in range(6):
        plant, best = larger(seed, objective)
        answer = peer(plant, objective, 60)
        value = getattr(invmip.evaluate(plant, answer["schedule"], objective), objective)
        assert answer["bound"] <= best <= value, seed
        telling += 0 < best < value
    assert telling


def test_the_shipped_experiment_asks_every_solver_the_same_about_plants():
    asked = defaultdict(list)
    for trial in read_plan(BENCHMARKS / "plant-peers.toml").trials:
        assert trial.needs_plant_methods
        asked[trial.entrant.name].append((trial.case.name, trial.objective))
    assert len(set(asked["search"])) == 20
    assert asked == dict.fromkeys(["search", "time-indexed", "CP-SAT", "DIDPPy"], asked["search"])


def test_the_peers_run_in_the_harness(tmp_path):
    methods = [{"name": file.stem, "callable": f"{file}:solve"} for file in PEERS]
    grid = {"shape": "press-shop", "jobs": 6, "products": 3, "machines": 2}
    rows = bench(experiment(methods, instances=[{"generate": grid}]), tmp_path)
    assert list(rows.status) == ["optimal"] * 2
    assert rows.value.nunique() == 1
