import json
import re
import subprocess
import sys

import pandas as pd
import pytest

import invmip
from invmip.experiments import bench, read_rows
from invmip.experiments._bench import runner
from tests.experiments.bench.support import experiment, gone
from tests.reference import optima

UNRULY = """
import os, subprocess, sys, time
from pathlib import Path

def solve(instance, how):
    print("chatter")
    if how == "raises":
        raise KeyError("lost")
    if how == "dies":
        os._exit(7)
    if how == "hangs":
        command = [sys.executable, "-c", "import time; time.sleep(300)"]
        child = subprocess.Popen(command, start_new_session=True)
        Path(__file__).with_name("pids").write_text(f"{os.getpid()} {child.pid}")
        sum(range(10**12))  # keeps the interpreter's lock
    if how == "swells":
        code = "import time; held = b'x' * 400_000_000; time.sleep(300)"
        subprocess.run([sys.executable, "-c", code])
    return {"babbles": 42, "forgets": ["j1"], "denies": "infeasible", "passes": None}[how]
"""


def unruly(folder, *ways):
    (folder / "unruly.py").write_text(UNRULY)
    where = f"{folder}/unruly.py:solve"
    return [{"name": how, "callable": where, "options": {"how": how}} for how in ways]


def test_every_method_gives_a_full_row_with_the_true_optimum(tmp_path):
    methods = [{"method": name} for name in ("search", "time-indexed", "polynomial")]
    instances = [{"generate": {"jobs": 5, "products": 2, "seed": 3}}]
    seen = []
    plan = experiment(methods, instances=instances, limits={"time": 60})
    rows = bench(plan, tmp_path, progress=lambda *counts: seen.append(counts))
    instance = invmip.generate(5, 2, 3)
    best = optima(instance)["total"]
    assert list(rows.status) == ["optimal", "optimal", "inapplicable"]
    assert seen == [(0, 3), (1, 3), (2, 3), (3, 3)]
    for row in rows[:2].to_dict("records"):
        assert row["value"] == row["bound"] == invmip.evaluate(instance, row["sequence"]).total
        assert (row["value"], row["gap"], row["class"]) == (best, 0, "general")
        assert row["peak_memory"] > 0.01
        assert row["versions"]["invmip"] == invmip.__version__
    assert rows.statistics[0]["beam_states"] > 0
    mip = rows.iloc[1]
    assert mip.lp_bound == pytest.approx(invmip.lp_bound(invmip.build_model(instance)))
    assert min(mip.variables, mip.constraints, mip.nonzeros, mip.build_time, mip.solve_time) > 0
    assert set(pd.read_json(tmp_path / "rows.jsonl", lines=True).key) == set(rows.key)
    assert (tmp_path / "report.md").exists()


def test_a_formulation_gives_its_counts_its_log_and_the_lp_bound_of_its_own_form(tmp_path):
    options = {"supply_flow": False, "solver_options": {"mip_rel_gap": 1e-9, "presolve": "off"}}
    methods = [
        {"name": "flow", "method": "position", "options": {"supply_flow": True}, "groups": "plant"},
        {"method": "time-indexed", "options": options, "log": True, "groups": "all"},
    ]
    grid = {"jobs": 10, "products": 2, "seed": 4}
    instances = [{"generate": grid | {"features": ["idle"]}, "group": "plant"}, {"generate": grid}]
    rows = bench(experiment(methods, instances=instances, limits={"time": 60}), tmp_path)
    assert list(rows.status) == ["inapplicable", "optimal"]
    row = rows.iloc[1]
    with_flow, without = (
        invmip.lp_bound(invmip.build_model(invmip.generate(**grid), supply_flow=flow))
        for flow in (True, False)
    )
    assert with_flow > without + 1
    assert row.lp_gap == pytest.approx(1 - without / row.value)
    assert row.root_gap == pytest.approx(1 - row.root_bound / row.value, abs=1e-6)
    assert (row.solver_status, row.solver_bound) == ("Optimal", pytest.approx(row.value))
    assert row.cpu_time > 0
    log = (tmp_path / row.log).read_text()
    assert log.count("Solving report") == 1
    assert "Presolve is switched off" in log
    assert re.search(rf"^ +Nodes +{row.nodes:.0f}$", log, re.MULTILINE)
    assert re.search(rf"^ +LP iterations +{row.lp_iterations:.0f}$", log, re.MULTILINE)


def test_an_lp_bound_keeps_its_time_limit_and_the_answer_stands(tmp_path):
    plan = experiment([{"method": "position"}], limits={"time": 60, "lp_time": 0.001})
    row = bench(plan, tmp_path).iloc[0]
    assert (row.status, row.message) == ("optimal", "No LP bound: none within 0.001 s.")
    assert pd.isna(row.lp_bound)


def test_failures_are_rows_and_the_experiment_goes_on(tmp_path):
    ways = ("raises", "dies", "swells", "babbles", "forgets", "denies", "passes")
    plan = experiment([*unruly(tmp_path, *ways), {"method": "polynomial"}])
    with pytest.warns(RuntimeWarning, match="denies says infeasible, but polynomial has a"):
        rows = bench(plan | {"limits": {"time": 60, "memory": 0.3}}, tmp_path).set_index("method")
    statuses = [
        "crash",
        "crash",
        "memory",
        "invalid",
        "invalid",
        "infeasible",
        "unknown",
        "optimal",
    ]
    assert list(rows.status) == statuses
    assert "KeyError: 'lost' (unruly.py, line 8)" in rows.message["raises"]
    assert "status 7" in rows.message["dies"]
    assert "job 'j2' is missing" in rows.message["forgets"]
    assert list(rows.index[rows.contradiction != ""]) == ["babbles", "forgets", "denies"]


@pytest.mark.parametrize(
    "answer",
    [
        {"j1", "j2"},
        frozenset({"j1"}),
        {"j1": 0}.keys(),
        {"j1": 0, "j2": 1},
        {"sequence": {"j1", "j2"}},
        {"sequence": {"j1": 0, "j2": 1}},
    ],
)
def test_an_answer_without_an_order_is_refused(answer):
    with pytest.raises(runner.BadAnswer):
        runner._answer(answer)


def test_the_work_of_a_generator_counts_as_run_time(tmp_path):
    lazy = "import time\ndef lazy(instance):\n    time.sleep(0.2)\n    yield from instance.jobs.job"
    (tmp_path / "lazy.py").write_text(lazy)
    instances = [{"generate": {"jobs": 1}}]
    rows = bench(
        experiment([{"callable": f"{tmp_path}/lazy.py:lazy"}], instances=instances), tmp_path
    )
    assert rows.status[0] == "feasible"
    assert rows.runtime[0] >= 0.2  # a sleep never ends early, however busy the machine is


def test_the_time_limit_ends_a_run_and_all_that_it_started(tmp_path):
    [method] = unruly(tmp_path, "hangs")
    rows = bench(experiment([method | {"log": True}], limits={"time": 0.5, "grace": 1}), tmp_path)
    assert list(rows.status) == ["timeout"]
    assert (tmp_path / rows.log[0]).read_text() == "chatter\n"
    assert all(gone(int(pid)) for pid in (tmp_path / "pids").read_text().split())


def test_a_model_too_large_to_build_is_refused(tmp_path):
    instances = [{"generate": {"jobs": 30, "durations": [1000, 9000]}}]
    methods = [{"method": "time-indexed", "options": {"textbook": True}}]
    rows = bench(experiment(methods, instances=instances), tmp_path)
    assert list(rows.status) == ["refused"]
    assert "too large to build" in rows.message[0]


def test_a_contradiction_is_loud_and_exits_1(cli, tmp_path):
    (tmp_path / "bold.py").write_text("def bold(instance): return {'bound': 11}")
    invmip.write(invmip.example("paper"), tmp_path / "paper.json")
    (tmp_path / "e.toml").write_text(
        'format = "invmip-bench/1"\ninstances = [{files = "paper.json"}]\n'
        'methods = [{callable = "bold.py:bold"}, {method = "polynomial"}]'
    )
    words = "paper, total, seed 0: bold proves at least 11, but polynomial has a schedule of 10"
    for more in ([], ["--report-only"]):
        run = cli("bench", "e.toml", *more)
        assert (run.status, f"CONTRADICTION: {words}" in run.err) == (1, True)
        assert words in (tmp_path / "results/e/report.md").read_text()


def test_a_script_needs_no_main_guard_and_the_library_prints_nothing(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(f"import invmip\ninvmip.experiments.bench({json.dumps(experiment())})")
    run = subprocess.run([sys.executable, script], cwd=tmp_path, capture_output=True)
    assert (run.returncode, run.stdout) == (0, b"")
    assert list(read_rows(tmp_path / "results/experiment").status) == ["optimal"]
