"""Plants and ``late`` in an experiment, and rows of the first format."""

import json
import math

import pandas as pd
import pytest

import invmip
from invmip.experiments import bench, read_rows, write_report
from invmip.experiments._bench.measures import excess
from invmip.experiments._bench.rows import cross_checked
from invmip.experiments._bench.runner import _answer
from invmip.experiments._bench.summary import summary
from invmip.experiments._plant_enumeration import enumerated_plant
from tests.experiments.bench.support import experiment, made_row, trials

pytestmark = pytest.mark.usefixtures("no_plots")

PLANT = {
    "idle": True,
    "machines": [{"machine": "M1"}, {"machine": "M2"}],
    "jobs": [{"job": name, "product": "A", "duration": 2, "quantity": 5} for name in "ab"],
    "demands": [{"product": "A", "time": time, "quantity": 5} for time in (3, 6)],
}


def rows_at(first, second):
    return [
        {"job": "a", "machine": "M1", "start": first},
        {"job": "b", "machine": "M2", "start": second},
    ]


@pytest.fixture
def row_for(tmp_path):
    def make(objective, returned, **changes):
        invmip.write(invmip.Instance.from_dict(PLANT | changes), tmp_path / "plant.json")
        instances = [{"files": str(tmp_path / "plant.json")}]
        [trial] = trials([{"method": "search"}], instances=instances, objectives=objective)
        return made_row(trial, **json.loads(json.dumps(_answer(returned))))

    return make


@pytest.mark.parametrize("form", [list, pd.DataFrame, lambda rows: {"schedule": rows}])
def test_rows_are_evaluated_with_their_starts(row_for, form):
    row = row_for("total", form(rows_at(0, 2)))
    assert (row["status"], row["value"], row["late"], row["machines"]) == ("feasible", 15, 0, 2)
    assert row["schedule"][1] == {"job": "b", "machine": "M2", "start": 2, "completion": 4}
    assert row["sequence"] == ["a", "b"]


def test_names_alone_are_timed(row_for):
    assert row_for("total", ["a", "b"])["value"] == 0


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (rows_at(2, 4), "A is 5 short at time 3"),
        ([row | {"machine": "M1"} for row in rows_at(0, 1)], "not ready until time 2"),
        ([row | {"strat": 1} for row in rows_at(0, 1)], "did you mean 'start'"),
    ],
)
def test_wrong_rows_are_invalid(row_for, rows, words):
    row = row_for("total", rows)
    assert (row["status"], row["schedule"]) == ("invalid", rows)
    assert words in row["message"]


@pytest.mark.parametrize(("weight", "late"), [(1, 10), (0, 0)])
def test_a_late_plan_refutes_no_claim_about_total(row_for, weight, late):
    products = [{"product": "A", "late_weight": weight}]
    plan = row_for("late", rows_at(3, 4), products=products)
    assert (plan["value"], plan["total"], plan["max"]) == (late, None, None)
    claims = [row_for(o, "infeasible", products=products) for o in ("total", "feasibility", "late")]
    refuted = [bool(row["contradiction"]) for row in cross_checked([plan, *claims])]
    assert refuted == [False, False, False, True]
    table = summary(cross_checked([plan]), ())
    assert table.rows[0][table.header.index("no schedule")] == 0


def test_a_schedule_without_shortage_refutes_a_bound_on_late(row_for):
    rows = cross_checked([row_for("late", {"bound": 1}), row_for("max", rows_at(0, 0))])
    assert "proves at least 1" in rows[0]["contradiction"]


def test_an_experiment_on_generated_plants(tmp_path):
    grid = {"jobs": 4, "products": 2, "machines": 2, "features": ["idle", "breaks"], "load": 1.5}
    plan = experiment(
        [{"method": "search"}, {"method": "position"}],
        instances=[{"generate": grid | {"feasible": "no"}}],
        objectives=["total", "late"],
        report={"tables": [["machines", "objective"]]},
    )
    rows = bench(plan, tmp_path, workers=1)
    assert list(rows.status) == ["infeasible", "inapplicable", "optimal", "inapplicable"]
    again = invmip.evaluate(invmip.generate(**grid, feasible=False), rows.schedule[2], "late")
    assert again.late == rows.value[2] == rows.late[2] > 0


@pytest.mark.parametrize("version", [1, 3])
def test_rows_of_earlier_formats_open_and_resume(tmp_path, version):
    [trial] = trials()
    assert (trial.case.fingerprint, trial.key) == ("032bbc879edf095f3705", "5a88b6af8d03d7bc32fc")
    best = invmip.solve(trial.case.instance)
    new = made_row(trial, sequence=best.sequence, status="optimal")
    later = ["nodes", "lp_iterations", "cpu_time", "root_bound", "solver_status", "solver_bound"]
    later += ["statistics", "log", "backlog"]
    if version == 1:
        later += ["machines", "late", "schedule", "variant"]
    old = {k: v for k, v in new.items() if k not in later}
    line = json.dumps(old | {"format": f"invmip-bench-row/{version}"}) + "\n"
    (tmp_path / "rows.jsonl").write_text(line)
    assert read_rows(tmp_path).late.tolist() == [0]
    write_report(pd.DataFrame([json.loads(line)]), tmp_path / "report")

    rows = bench(experiment(seeds=[1, 2]), tmp_path)
    assert (list(rows.status), rows.runtime[0]) == (["optimal"] * 2, 0.5)
    first, second = (tmp_path / "rows.jsonl").read_text().splitlines(keepends=True)
    assert (first, json.loads(second)["format"]) == (line, "invmip-bench-row/5")


def test_service_is_compared_stage_by_stage(row_for):
    """The late plan holds the least stock, and is still behind."""
    late = row_for("service", {"schedule": rows_at(2, 4), "bound": 0})
    assert (late["status"], late["value"], late["backlog"]) == ("feasible", 0, 5)
    false_proof = row_for("service", {"schedule": rows_at(2, 4), "status": "optimal"})
    rows = cross_checked([late, false_proof, row_for("service", rows_at(0, 2))])
    assert [bool(row["contradiction"]) for row in rows] == [False, True, False]
    assert [row["best"] for row in rows] == [15] * 3
    assert [excess(row) for row in rows] == [math.inf, math.inf, 0]
    assert cross_checked(rows[:1])[0]["best"] == 15


def test_an_experiment_on_an_overloaded_floor(tmp_path):
    grid = {"shape": "moulding", "jobs": 4, "products": 3, "machines": 2, "durations": [1, 3]}
    instances = [{"generate": grid | {"feasible": "no"}}]
    plan = experiment([{"method": "time-indexed", "lp_bound": False}], instances=instances)
    [row] = bench(plan | {"objectives": "service"}, tmp_path).itertuples()
    best = enumerated_plant(invmip.generate(**grid, feasible=False))["service"]
    assert (row.status, row.value, (row.backlog, row.late)) == (
        "optimal",
        best.value,
        best.shortages,
    )
