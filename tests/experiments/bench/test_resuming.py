import json
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import psutil
import pytest

import invmip
from invmip.experiments import bench, read_rows
from invmip.experiments._bench.store import appending, stored_rows
from tests.experiments.bench.support import (
    COMMAND,
    TIMINGS,
    experiment,
    gone,
    made_row,
    trials,
    until,
)

pytestmark = pytest.mark.usefixtures("no_plots")

# The third run waits while the file "hold" exists, so a test can strike midway.
GATED = """
import os, time
from pathlib import Path
import invmip

def solve(instance):
    here = Path(__file__).parent
    with (here / "calls").open("a") as calls:
        print(instance.name[-1], file=calls)
    if instance.name.endswith("3") and (here / "hold").exists():
        (here / "hold").unlink()
        (here / "pid").write_text(str(os.getpid()))
        time.sleep(300)
    return invmip.solve(instance, method="polynomial")
"""
EXPERIMENT = """
format = "invmip-bench/1"
limits = { time = 200 }
instances = [{ generate = { problem_class = "uniform", jobs = 9, seed = [1, 2, 3, 4] } }]
methods = [{ callable = "gated.py:solve" }]
"""


def prepared(folder):
    (folder / "gated.py").write_text(GATED)
    (folder / "e.toml").write_text(EXPERIMENT)
    return folder / "e.toml"


def held_run(folder):
    return psutil.Process(int(until(lambda: (p := folder / "pid").exists() and p.read_text())))


def assert_same(rows, others):
    ordered = [
        r.drop(columns=TIMINGS).sort_values("key", ignore_index=True) for r in (rows, others)
    ]
    pd.testing.assert_frame_equal(*ordered)


@pytest.fixture(scope="module")
def straight(tmp_path_factory):
    folder = tmp_path_factory.mktemp("straight")
    rows = bench(prepared(folder), folder / "out")
    assert list(rows.status) == ["optimal"] * 4
    return rows


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("blow", "status"), [("SIGKILL", -9), ("SIGINT", 130)])
def test_a_killed_experiment_leaves_no_process_and_resumes(tmp_path, straight, blow, status):
    file, out = prepared(tmp_path), tmp_path / "out"
    (tmp_path / "hold").touch()
    process = subprocess.Popen(
        [*COMMAND, file, "--output", out, "--workers", "1"],
        # A shell starts background jobs with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        run = held_run(tmp_path)
        tree = [run.pid, run.ppid()]
        until(lambda: len(stored_rows(out)) == 2)
        with pytest.raises(invmip.InputError, match="another bench is running"):
            bench(file, out)
        assert len(bench(file, out, report_only=True)) == 2
        assert "2 of 4 runs are missing" in (out / "report.md").read_text()
        process.send_signal(getattr(signal, blow))
        assert process.wait() == status
    finally:
        process.kill()
    until(lambda: all(map(gone, tree)))
    with (out / "rows.jsonl").open("a") as rows:
        rows.write('{"format": "invmip-bench-row/1", "key": "to')
    assert_same(bench(file, out), straight)
    assert_same(read_rows(out), straight)
    assert sorted((tmp_path / "calls").read_text().split()) == ["1", "2", "3", "3", "4"]


def test_dask_gives_the_same_rows_though_a_worker_is_killed(tmp_path, straight):
    distributed = pytest.importorskip("distributed")
    file = prepared(tmp_path)
    (tmp_path / "hold").touch()
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",  # or older releases listen on every interface
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path / "dask"),
    )
    with ThreadPoolExecutor(1) as pool, cluster:
        own = [psutil.Process(), *psutil.Process().children(recursive=True)]
        sockets = [c for p in own if not gone(p.pid) for c in p.net_connections()]
        assert {c.laddr.ip for c in sockets if c.status == "LISTEN"} == {"127.0.0.1"}
        rows = pool.submit(bench, file, tmp_path / "out", scheduler=cluster.scheduler_address)
        run = held_run(tmp_path)
        worker = run.parent().parent()
        assert worker.pid in [nanny.pid for nanny in cluster.workers.values()]
        worker.kill()
        assert_same(rows.result(120), straight)
        until(lambda: gone(run.pid))

        # A run ends too when the experiment that asked for it is killed.
        (tmp_path / "pid").unlink()
        (tmp_path / "hold").touch()
        address = ["--scheduler", cluster.scheduler_address]
        process = subprocess.Popen([*COMMAND, file, "--output", tmp_path / "again", *address])
        try:
            run = held_run(tmp_path)
        finally:
            process.kill()
            process.wait()
        until(lambda: gone(run.pid))
    assert_same(read_rows(tmp_path / "out"), straight)


def test_renaming_repeats_nothing_and_rows_of_other_limits_stay_apart(tmp_path):
    with appending(tmp_path) as (_, append):
        for seconds in (10, 20):
            append(made_row(trials(limits={"time": seconds})[0], runtime=seconds / 100))
    rows = bench(experiment([{"method": "polynomial", "name": "new"}]), tmp_path)
    assert (list(rows.method), list(rows.runtime)) == (["new"], [0.1])
    assert len(read_rows(tmp_path)) == 2


def test_changed_versions_are_named_and_the_experiment_resumes(cli, tmp_path):
    old = made_row(trials()[0])
    now = old["versions"]["numpy"]
    old["versions"] = old["versions"] | {"numpy": "1.0", "removed": "3"}
    del old["variant"]
    line = json.dumps(old | {"format": "invmip-bench-row/2"}) + "\n"
    (tmp_path / "rows.jsonl").write_text(line)
    text = (
        'format = "invmip-bench/1"\nmethods = [{method = "polynomial"}]\ninstances = ['
        '{generate = {problem_class = "uniform", jobs = 5, products = 2, seed = SEEDS}}]'
    )

    def resumed(seeds):
        (tmp_path / "e.toml").write_text(text.replace("SEEDS", seeds))
        return cli("bench", "e.toml", "--output", tmp_path)

    change = f"numpy was 1.0, and is now {now}"
    run = resumed("1")
    assert (run.status, f"({change})" in run.err, "mix" in run.err) == (0, True, False)
    run = resumed("[1, 2]")
    assert run.err.count(change) == 1
    assert run.err.index(change) < run.err.index("1 of 2 runs")
    assert (tmp_path / "rows.jsonl").read_text().startswith(line)
    mixed = f"mix versions: numpy 1.0 (1 run) and {now} (1 run)"
    assert (run.status, mixed in run.err) == (0, True)
    assert mixed in (tmp_path / "report.md").read_text()


def test_on_a_cluster_the_workers_versions_count(tmp_path, monkeypatch):
    def cluster(pending, _, record, __):
        for trial, version in zip(pending, ("1.0", "1.1"), strict=True):
            record(trial, {"failure": "crash", "versions": {"numpy": version}})

    monkeypatch.setattr("invmip.experiments._bench.conducting.run_on_dask", cluster)
    with appending(tmp_path) as (_, append):
        append(made_row(trials()[0]) | {"versions": {"numpy": "1.0"}})
    with pytest.warns(RuntimeWarning, match=r"numpy was 1\.0, and is now 1\.1") as warned:
        bench(experiment(seeds=[1, 2, 3]), tmp_path, scheduler="unused")
    assert (len(warned), len(read_rows(tmp_path))) == (1, 3)


def test_a_kill_at_any_byte_loses_only_the_torn_row(tmp_path):
    first, second = (made_row(trial) for trial in trials(seeds=[1, 2]))
    with appending(tmp_path) as (_, append):
        append(first)
        append(second)
    path = tmp_path / "rows.jsonl"
    whole = path.read_bytes()
    end = whole.index(b"\n")
    for size in (end, end + 1, end + 2, end + 40, len(whole) - 2):
        path.write_bytes(whole[:size])
        with appending(tmp_path) as (rows, append):
            assert rows == [first]
            append(second)
        assert path.read_bytes() == whole


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("someone's notes", "line 1: is not a row"),
        ('{"format": "invmip-bench-row/1", "ke\n\n', "line 1: is not a row"),
        ('{"format": "invmip-bench-row/6"}\n', "later version"),
        ('{"format": "invmip-bench-row/1"}\n', "the column key is missing"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused_and_left_alone(tmp_path, content, message):
    (tmp_path / "rows.jsonl").write_text(content)
    with pytest.raises(invmip.InputError, match=message):
        bench(experiment(), tmp_path)
    assert (tmp_path / "rows.jsonl").read_text() == content
