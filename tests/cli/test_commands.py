import json
import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import invmip
from tests.reference import build


def test_solve_prints_the_facts_and_the_schedule(cli):
    run = cli("solve", "--example", "paper")
    assert run.status == 0
    for words in ("optimal", "total = 10", "Bound      10", "0.00%", "polynomial", "completion"):
        assert words in run.out


def test_a_saved_result_can_be_evaluated(cli):
    assert cli("example", "paper", "--output", "in.json").status == 0
    answer = json.loads(cli("solve", "in.json", "--json", "--output", "out.json").out)
    assert (answer["status"], answer["objective"], answer["gap"]) == ("optimal", 10, 0)
    assert json.loads(cli("evaluate", "in.json", "out.json", "--json").out)["total"] == 10
    short = cli("evaluate", "in.json", "b1,a1,b2,b3,a2")
    assert short.status == 3
    assert "needs 3 more than is there" in short.out


def test_exit_status_tells_infeasible_from_unknown(cli):
    cli("generate", "--jobs", 6, "--feasible", "no", "--output", "no.json")
    assert cli("solve", "no.json").status == 3
    cli("generate", "--output", "yes.json")
    run = cli("solve", "yes.json", "--method", "position", "--time-limit", 0, "--json")
    assert (run.status, json.loads(run.out)["sequence"]) == (4, None)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b'{"format": "invmip/1",\n "jobs": [}', "line 2, column 11"),
        (b"", "not valid JSON"),
        (b'{"name": "gr\xfcn"}', "not UTF-8"),
        (b"[" * 100_000, "nested"),
        (b'{"jobs": [], "demands": []}', "format: is missing"),
        (b'{"format": "invmip/1", "jobs": [], "jobs": []}', "'jobs' stands twice"),
        (b'{"format": "invmip/1", "jobs": [], "demands": [{"time": NaN}]}', "demands[0].time"),
    ],
    ids=range(7),
)
def test_bad_files_exit_2_with_the_place(cli, content, words):
    Path("bad.json").write_bytes(content)
    run = cli("solve", "bad.json", "--json")
    assert (run.status, run.out) == (2, "")
    assert "bad.json" in run.err
    assert words in run.err


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve"],
        ["solve", "absent.json"],
        ["solve", "--example", "papr"],
        ["solve", "--example", "paper", "--threads", "two"],
        ["solve", "--example", "paper", "--output", "absent/out.json"],
        ["export", "--example", "paper", "--output", "model.txt"],
        ["generate", "--count", "2"],
        ["validate", "--method", "best"],
    ],
    ids=" ".join,
)
def test_bad_usage_exits_2(cli, arguments):
    run = cli(*arguments)
    assert (run.status, run.out) == (2, "")
    assert run.err


def test_an_input_is_never_overwritten(cli):
    cli("example", "paper", "--output", "in.json")
    assert cli("solve", "in.json", "--output", "./in.json").status == 2
    assert invmip.read("in.json") == invmip.example("paper")


def saved_files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "output", "own"),
    [
        (["example", "supplier"], "plan.xlsx", "plan.xlsx"),
        (["example", "supplier"], "plan.json", "plan.json"),
        (["example", "supplier"], "week", "week/jobs.csv"),
        (["example", "supplier"], "week", "week/export 12.xlsx"),
        (["generate"], "plan.xlsx", "plan.xlsx"),
        (["generate", "--count", 2], "week", f"week/{invmip.generate(50, 5, 1).name}.json"),
    ],
)
def test_a_written_instance_replaces_nothing_unless_forced(cli, command, output, own):
    Path("week").mkdir()
    Path(own).write_text("typed in")
    before = saved_files()
    run = cli(*command, "--output", output)
    assert (run.status, saved_files()) == (2, before)
    assert "--force" in run.err
    assert cli(*command, "--output", output, "--force").status == 0
    assert saved_files() != before


def test_a_folder_without_such_files_needs_no_force(cli):
    for seed in (0, 2):
        assert cli("generate", "--count", 2, "--seed", seed, "--output", "week").status == 0
    assert cli("example", "paper", "--output", "week").status == 0


def test_generate_fills_a_folder(cli):
    cli("generate", "--jobs", 9, "--count", 2, "--seed", 4, "--output", "set")
    written = [invmip.read(path) for path in sorted(Path("set").iterdir())]
    assert written == [invmip.generate(9, seed=4), invmip.generate(9, seed=5)]


def test_export_writes_a_model(cli):
    assert cli("export", "--example", "paper", "--output", "model.mps").status == 0
    assert "ENDATA" in Path("model.mps").read_text()


def test_the_flow_is_added_or_left_out(cli):
    cli("generate", "--jobs", 6, "--products", 2, "--output", "in.json")
    sizes = []
    for flag in ("--no-supply-flow", "--supply-flow"):
        cli("export", "in.json", "--formulation", "position", flag, "--output", "model.mps")
        answer = json.loads(cli("solve", "in.json", "--method", "position", flag, "--json").out)
        sizes.append((Path("model.mps").stat().st_size, answer["statistics"]["variables"]))
    assert all(without < with_flow for without, with_flow in zip(*sizes, strict=True))


def test_solver_options_reach_the_solver_and_its_log_is_saved(cli):
    options = [
        "presolve=off",
        "mip_max_nodes=50",
        "mip_heuristic_effort = 0.1",
        "mip_detect_symmetry=false",
    ]
    given = [word for option in options for word in ("--solver-option", option)]
    run = cli(
        "solve", "--example", "paper", "--method", "position", *given, "--log", "h.log", "--json"
    )
    assert json.loads(run.out)["objective"] == 10
    assert "Presolve is switched off" in Path("h.log").read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--solver-option", "presolve"], "must read NAME=VALUE, not 'presolve'"),
        (["--solver-option", "presolv=off"], "presolv"),
        (["--solver-option", "a=1", "--solver-option", "a=2"], "'a' stands twice"),
        (["--log", "in.json"], "is an input"),
        (["--log", "a.json", "--output", "a.json"], "both --output and --log"),
    ],
)
def test_a_bad_instrument_is_named(cli, arguments, words):
    cli("example", "paper", "--output", "in.json")
    run = cli("solve", "in.json", "--method", "position", *arguments)
    assert (run.status, words in run.err) == (2, True)


def test_names_cannot_steer_the_terminal(cli):
    invmip.write(build([("[red]\x1b[2J", 1, 1)], []), "in.json")
    assert r"[red]\x1b[2J" in cli("solve", "in.json").out


def test_help_loads_no_heavy_library():
    code = "import sys, invmip._cli; print(*{'numpy', 'pandas', 'pyomo'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best(tmp_path):
    invmip.write(invmip.generate(400, 4), tmp_path / "in.json")
    screen, terminal = os.openpty()
    process = subprocess.Popen(
        [sys.executable, "-m", "invmip", "solve", tmp_path / "in.json", "--json"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "120"},
    )
    shown = b""
    while b"%" not in shown and select.select([screen], [], [], 90)[0]:
        shown += os.read(screen, 4096)
    process.send_signal(signal.SIGINT)
    answer = json.loads(process.communicate()[0])
    assert b"bound" in shown
    assert process.returncode == 130
    assert (answer["status"], len(answer["sequence"])) == ("feasible", 400)
