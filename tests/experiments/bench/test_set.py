import json
import runpy
from dataclasses import replace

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


@pytest.fixture(scope="module")
def plants():
    return read_plan(BENCHMARKS / "set" / "plants.toml")


def edited(folder, change, number=0):
    data = json.loads(BEST.read_text())
    data["entries"][number] |= change(data["entries"][number])
    (folder / "best.json").write_text(json.dumps(data))
    return folder / "best.json"


def test_the_best_known_values_verify(capsys):
    assert main(["verify"]) == 0
    assert "64 schedules verified" in capsys.readouterr().out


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
        (lambda e: {"bound": 0, "confirmed_by": "search, 1 s"}, "is confirmed, but open"),
        (lambda e: {"sequence": "j1"}, "is missing"),
        (lambda e: {"fingerprint": "0"}, "no longer gives the instance"),
        (lambda e: {"objective": "max"}, "total: has no entry"),
    ],
)
def test_a_wrong_entry_is_found(tmp_path, capsys, change, fault):
    assert main(["--file", str(edited(tmp_path, change)), "verify"]) == 1
    assert fault in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda e: {"value": e["value"] - 1}, "the schedule has the value"),
        (lambda e: {"schedule": [[j, m, 0] for j, m, _ in e["schedule"]]}, "is infeasible"),
        (lambda e: {"schedule": [[j, "M9", t] for j, _, t in e["schedule"]]}, "M9"),
        (lambda e: {"schedule": [j for j, _, _ in e["schedule"]]}, "has no schedule"),
        (lambda e: {"objective": "total"}, "late: has no entry"),
    ],
)
def test_a_wrong_entry_of_a_plant_is_found(tmp_path, capsys, change, fault):
    assert main(["--file", str(edited(tmp_path, change, -1)), "verify"]) == 1
    assert fault in capsys.readouterr().err


def test_a_file_of_the_first_format_verifies_and_takes_the_plants(tmp_path, capsys, plan, plants):
    entries, file = json.loads(BEST.read_text())["entries"], tmp_path / "best.json"
    keys = ("instance", "objective", "fingerprint", "value", "bound", "value_by", "bound_by")
    old = [{key: entry[key] for key in (*keys, "sequence")} for entry in entries[:48]]
    file.write_text(json.dumps({"format": "invmip-best-known/1", "entries": old}))
    assert main(["--file", str(file), "verify"]) == 0
    assert "48 schedules verified" in capsys.readouterr().out

    def updated(name, rows):
        with appending(tmp_path / name) as (_, append):
            for row in rows:
                append(row)
        assert main(["--file", str(file), "update", str(tmp_path / name)]) == 0
        return json.loads(file.read_text())

    same = updated("set", [made_row(plan.trials[0], bound=1)])
    assert same == {
        "format": "invmip-best-known/3",
        "entries": [e | {"confirmed_by": None} for e in old],
    }
    rows = [made_row(replace(plants.trials[-1], objective="total"), status="infeasible")]
    for trial, entry in zip(plants.trials, entries[48:], strict=True):
        schedule = [{"job": j, "machine": m, "start": t} for j, m, t in entry["schedule"]]
        rows.append(made_row(trial, sequence=schedule, bound=entry["bound"]))
    new = updated("plants", rows)["entries"]
    assert [(e["value"], e["bound"]) for e in new] == [(e["value"], e["bound"]) for e in entries]


def test_an_update_only_ever_improves(tmp_path, plan):
    trial, (first, other) = plan.trials[0], json.loads(BEST.read_text())["entries"][:2]
    worse = invmip.solve(trial.case.instance, "feasibility")
    assert worse.evaluation.total > first["value"]
    poor = {"value": worse.evaluation.total, "bound": 1, "sequence": " ".join(worse.sequence)}
    file = edited(tmp_path, lambda _: poor | {"confirmed_by": None})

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


def test_only_the_proof_of_another_method_confirms_an_optimum(tmp_path, plan):
    trial = plan.trials[0]  # uniform, so auto's proof is that of polynomial
    file = edited(tmp_path, lambda _: {"confirmed_by": None})
    best = json.loads(BEST.read_text())["entries"][0]["sequence"].split()

    def confirmer(algorithm, status):
        with appending(tmp_path / algorithm) as (_, append):
            append(made_row(trial, sequence=best, status=status) | {"algorithm": algorithm})
        assert main(["--file", str(file), "update", str(tmp_path / algorithm)]) == 0
        return json.loads(file.read_text())["entries"][0]["confirmed_by"]

    assert confirmer("auto", "optimal") is None
    assert confirmer("polynomial", "optimal") is None
    assert confirmer("position", "feasible") is None
    assert confirmer("search", "optimal") == "search, 10 s"


def test_confirming_finds_a_false_optimum(tmp_path, capsys, plan, no_plots):
    worse = invmip.solve(plan.trials[0].case.instance, "feasibility")
    value = worse.evaluation.total
    data = json.loads(BEST.read_text())
    for entry in data["entries"]:
        if entry["confirmed_by"] is None:  # as open entries, these need no run
            entry["bound"] = 0
    false = {"value": value, "bound": value, "sequence": " ".join(worse.sequence)}
    data["entries"][0] |= false | {"confirmed_by": None}
    (tmp_path / "best.json").write_text(json.dumps(data))
    assert main(["--file", str(tmp_path / "best.json"), "confirm"]) == 1
    assert f"the bound {value} is above a schedule" in capsys.readouterr().err


def test_exported_files_are_the_instances_of_the_set(tmp_path, plan, plants):
    assert main(["export", str(tmp_path)]) == 0
    for part, folder in ((plan, tmp_path), (plants, tmp_path / "plants")):
        exported = read_plan(BENCHMARKS / "set" / "set.toml", folder).cases
        assert {(c.name, c.fingerprint) for c in exported} == {
            (c.name, c.fingerprint) for c in part.cases
        }
