import json
import runpy

import pytest

import invmip
from invmip.experiments._bench.plan import read_plan
from invmip.experiments._bench.store import appending
from tests.experiments.bench.support import BENCHMARKS, made_row

main = runpy.run_path(str(BENCHMARKS / "set" / "best_known.py"))["main"]
BEST = BENCHMARKS / "set" / "best-known.json"


@pytest.fixture(scope="module")
def plan():
    return read_plan(BENCHMARKS / "set" / "set.toml")


def edited(folder, change):
    data = json.loads(BEST.read_text())
    data["entries"][0] |= change(data["entries"][0])
    (folder / "best.json").write_text(json.dumps(data))
    return folder / "best.json"


def test_the_best_known_values_verify(capsys):
    assert main(["verify"]) == 0
    assert "48 sequences verified" in capsys.readouterr().out


def test_the_entries_of_small_and_polynomial_instances_are_the_optima(plan):
    instances = {case.name: case.instance for case in plan.cases}
    entries = json.loads(BEST.read_text())["entries"]
    easy = [e for e in entries if e["instance"].startswith("uniform") or "-n10-" in e["instance"]]
    assert len(easy) == 18
    for entry in easy:
        result = invmip.solve(instances[entry["instance"]], entry["objective"])
        assert result.objective == entry["value"] == entry["bound"]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda e: {"value": e["value"] - 1}, "the sequence has the value"),
        (lambda e: {"bound": e["value"] + 1}, "is above a schedule"),
        (lambda e: {"sequence": " ".join(e["sequence"].split()[::-1])}, "is infeasible"),
        (lambda e: {"sequence": "j1"}, "is missing"),
        (lambda e: {"fingerprint": "0"}, "no longer gives the instance"),
        (lambda e: {"objective": "max"}, "total: has no entry"),
    ],
)
def test_a_wrong_entry_is_found(tmp_path, capsys, change, fault):
    assert main(["--file", str(edited(tmp_path, change)), "verify"]) == 1
    assert fault in capsys.readouterr().err


def test_an_update_only_ever_improves(tmp_path, plan):
    trial, (first, other) = plan.trials[0], json.loads(BEST.read_text())["entries"][:2]
    worse = invmip.solve(trial.case.instance, "feasibility")
    assert worse.evaluation.total > first["value"]
    poor = {"value": worse.evaluation.total, "bound": 1, "sequence": " ".join(worse.sequence)}
    file = edited(tmp_path, lambda _: poor)

    def update(name, **answer):
        with appending(tmp_path / name) as (_, append):
            append(made_row(trial, **answer))
        status = main(["--file", str(file), "update", str(tmp_path / name)])
        entries = json.loads(file.read_text())["entries"]
        assert entries[1] == other
        return status, entries[0]["value"], entries[0]["bound"]

    least = first["value"]
    assert update("better", sequence=first["sequence"].split(), bound=5) == (0, least, 5)
    assert update("worse", sequence=worse.sequence, bound=2) == (0, least, 5)
    assert update("too high", bound=least + 1) == (1, least, 5)
    assert update("denial", status="infeasible") == (1, least, 5)


def test_exported_files_are_the_instances_of_the_set(tmp_path, plan):
    assert main(["export", str(tmp_path)]) == 0
    exported = read_plan(BENCHMARKS / "set" / "set.toml", tmp_path).cases
    assert {c.name: c.fingerprint for c in exported} == {c.name: c.fingerprint for c in plan.cases}
