import runpy

import pytest

import invmip
from invmip.experiments import bench
from tests.experiments.bench.support import BENCHMARKS, experiment
from tests.reference import OBJECTIVES, build, optima, small

pytest.importorskip("ortools", reason="needs the extra peers")
pytest.importorskip("didppy", reason="needs the extra peers")


@pytest.fixture(scope="module")
def solved():
    instances = [small(seed, most_jobs=5, caps=seed % 3 == 0) for seed in range(90)]
    instances += [invmip.generate(5, 2, seed, extras=True) for seed in range(10)]
    instances.append(build([("A", 0.5, 1.5), ("B", 1.25, 2)], [("A", 2, 1.5), ("B", 1.75, 0.5)]))
    instances.append(build([], [("A", 2, 1)], A={"initial_stock": 3}))
    pairs = [(instance, optima(instance)) for instance in instances]
    assert 20 < sum(best is None for _, best in pairs) < 60
    return pairs


@pytest.fixture(params=[("cpsat", {}), ("didp", {}), ("didp", {"backward": False})], ids=str)
def peer(request, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS / "peers")
    name, options = request.param
    solve = runpy.run_path(str(BENCHMARKS / "peers" / f"{name}.py"))["solve"]
    return lambda *arguments: solve(*arguments, **options)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_a_peer_agrees_with_enumeration(peer, solved, objective):
    for instance, best in solved:
        answer = peer(instance, objective, 60)
        assert (answer == "infeasible") == (best is None)
        if best is not None:
            check = invmip.evaluate(instance, answer["sequence"])
            assert check.feasible
            if objective != "feasibility":
                assert getattr(check, objective) == answer["bound"] == best[objective]


@pytest.mark.parametrize("objective", ["total", "max"])
@pytest.mark.parametrize("seconds", [0, 0.1])
def test_a_peer_that_is_cut_short_keeps_a_valid_bound(peer, objective, seconds):
    instance = invmip.generate(60, 6, 1, problem_class="uniform", extras=True)
    bound = peer(instance, objective, seconds)["bound"]
    assert (bound or 0) <= invmip.solve(instance, objective, "polynomial").objective


def test_the_peers_run_in_the_harness(tmp_path):
    files = [BENCHMARKS / "peers" / f"{name}.py" for name in ("cpsat", "didp")]
    methods = [{"name": file.stem, "callable": f"{file}:solve"} for file in files]
    rows = bench(experiment([*methods, {"method": "polynomial"}]), tmp_path)
    assert list(rows.status) == ["optimal"] * 3
    assert rows.value.nunique() == 1
