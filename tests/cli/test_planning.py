"""``solve`` and ``evaluate`` as a planner uses them."""

import json
import os
import re
import shlex
from dataclasses import replace
from pathlib import Path

import pytest

import invmip
from tests.report.cases import DATES, doors, named

HEAVY_DOOR = [{"product": "door", "weight": 2}, {"product": "seat"}]


@pytest.fixture
def plan(cli):
    """seats, doors has total 15 and peak 5; doors, seats has total 25 and peak 10."""
    invmip.write(doors(products=HEAVY_DOOR), "in.json")
    return "in.json"


@pytest.mark.parametrize("name", ["out.json", "out.csv", "out.xlsx", "out.html"])
def test_each_saved_result_serves_as_a_sequence_and_as_a_best(cli, plan, name):
    assert cli("solve", plan, "--objective", "max", "--output", name).status == 0
    assert cli("evaluate", plan, name).out == "Feasible: total = 15, max = 5\n"
    run = cli("evaluate", plan, "doors,seats", "--best", name)
    assert "Given best (not proven here) for max: total = 15, max = 5" in run.out
    assert "max is 5 (100.00%) above" in run.out


def test_a_computed_best_says_whether_it_is_proven(cli, plan, monkeypatch):
    best = json.loads(cli("evaluate", plan, "doors,seats", "--solve", "--json").out)["best"]
    assert (best["proven"], best["excess"], best["relative_excess"]) == (True, 10, 10 / 15)
    assert "Your sequence is as good" in cli("evaluate", plan, "seats,doors", "--solve").out
    unproven = replace(invmip.solve(invmip.read(plan)), status=invmip.Status.FEASIBLE, bound=12)
    monkeypatch.setattr(invmip, "solve", lambda *_, **__: unproven)
    run = cli("evaluate", plan, "doors,seats", "--time-limit", 1)
    assert "Best found (not proven; lower bound 12)" in run.out


def test_a_sequence_can_beat_a_given_best(cli, plan):
    run = cli("evaluate", plan, "seats,doors", "--best", "doors,seats")
    assert "total is 10 (40.00%) below" in run.out


def test_at_equal_peaks_the_total_decides(cli):
    products = [{"product": "door", "weight": 2}, {"product": "seat"}]
    invmip.write(doors(5, 5, products=products), "in.json")
    run = cli("evaluate", "in.json", "doors,seats", "--solve", "--objective", "max-then-total")
    assert "total is 10 (40.00%) above" in run.out


def test_shortages_are_told_in_dates_and_no_distance_is_claimed(cli):
    invmip.write(doors(3, 5, **DATES), "in.json")
    run = cli("evaluate", "in.json", "seats,doors", "--solve")
    assert run.status == 3
    assert "by 2027-03-15 09:00 (time 3), door needs 5 more than is there\nProven best" in run.out
    assert "Your sequence" not in run.out
    shortage = json.loads(cli("evaluate", "in.json", "seats,doors", "--json").out)["shortages"][0]
    assert shortage == {"product": "door", "time": 3, "quantity": 5, "date": "2027-03-15T09:00:00"}
    refused = cli("evaluate", "in.json", "doors,seats", "--best", "seats,doors")
    assert (refused.status, "--best: is not feasible" in refused.err) == (2, True)


def test_evaluate_names_safety_stocks_and_caps(cli):
    products = [
        {"product": "door", "initial_stock": 1, "safety_stock": 1},
        {"product": "seat", "max_stock": 2},
    ]
    invmip.write(doors(3, 5, products=products), "in.json")
    assert cli("evaluate", "in.json", "seats,doors").out.splitlines()[1:] == [
        "  at time 2, seat has 3 more than its storage cap allows",
        "  by time 3, door needs 5 more than is there, counting its safety stock",
    ]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["doors"], "job 'seats' is missing"),
        (["absent.xlsx"], "absent.xlsx: cannot be read"),
        (["in.json"], "must be 'invmip-result/1'"),
        (["doors,seats", "--solve", "--best", "doors,seats"], "--best"),
        (["doors,seats", "--objective", "max"], "needs --best or --solve"),
        (["doors,seats", "--solve", "--objective", "feasibility"], "unknown value"),
    ],
)
def test_evaluate_refuses_with_the_cause(cli, plan, arguments, words):
    run = cli("evaluate", plan, *arguments)
    assert (run.status, run.out) == (2, "")
    assert words in run.err


def test_solve_prints_dates_and_a_later_start(cli):
    invmip.write(doors(4, 7, **DATES), "in.json")
    out = cli("solve", "in.json").out
    assert "Mon 2027-03-15 08:00  Mon 2027-03-15 10:00" in out
    assert "could start 2 hours later" in out
    answer = json.loads(cli("solve", "in.json", "--json", "--output", "out.json").out)
    assert (answer["later_start"]["delay"], answer["explanation"]) == (2, None)
    assert answer == json.loads(Path("out.json").read_text())


def test_solve_says_why_there_is_no_plan_and_still_writes_its_files(cli):
    invmip.write(doors(3, 3), "in.json")
    run = cli("solve", "in.json", "--output", "a.csv", "--plot", "a.png", "--report", "a.html")
    assert run.status == 3
    for text in (run.out, *(Path(name).read_text("utf-8") for name in ("a.csv", "a.html"))):
        assert "door and seat need 4 units of machine time" in text
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(cli("solve", "in.json", "--json").out)["explanation"]["head_start"] == 1
    assert "No other order works" in cli("evaluate", "in.json", "doors,seats", "--solve").out


def test_fixed_jobs_stay_in_front_and_the_claim_says_so(cli, plan):
    Path("running.csv").write_text("job;product\ndoors;door\n")
    for fixed in ("doors", "running.csv"):
        answer = json.loads(cli("solve", plan, "--fixed", fixed, "--json").out)
        assert (answer["sequence"], answer["fixed"]) == (["doors", "seats"], ["doors"])
    cli("solve", plan, "--fixed", "doors", "--report", "a.html")
    assert "Proven best after the 1 fixed job" in Path("a.html").read_text("utf-8")
    invmip.write(doors(3, 5), "tight.json")
    assert "With the fixed jobs first" in cli("solve", "tight.json", "--fixed", "seats").out


def test_peak_first_reports_both_values(cli, plan):
    answer = json.loads(cli("solve", plan, "--objective", "max-then-total", "--json").out)
    assert (answer["status"], answer["objective"], answer["max"]) == ("optimal", 15, 5)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--output", "in.json"], "is an input"),
        (["--output", "link.json"], "is an input"),
        (["--fixed", "old.csv", "--output", "old.csv"], "is an input"),
        (["--start-sequence", "old.csv", "--output", "./old.csv"], "is an input"),
        (["--output", "out.ods"], "must end in .xlsx"),
        (["--plot", "a.bmp"], "must end in .png"),
        (["--report", "a.pdf"], "must end in .html"),
        (["--plot", "absent/a.png"], "does not exist"),
        (["--report", "absent/a.html"], "does not exist"),
        (["--report", "a.html", "--output", "./a.html"], "both"),
    ],
)
def test_a_bad_output_is_refused_before_the_solve(cli, plan, monkeypatch, arguments, words):
    Path("old.csv").write_text("doors\nseats\n")
    Path("link.json").hardlink_to(plan)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    monkeypatch.setattr(invmip, "solve", lambda *_, **__: pytest.fail("solved"))
    run = cli("solve", plan, *arguments)
    assert (run.status, words in run.err) == (2, True)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_letter_that_no_font_has_gets_one_note(cli):
    invmip.write(named(["\U00013000\U00016f00"]), "in.json")
    run = cli("solve", "in.json", "--plot", "a.png")
    assert (run.status, run.err.count("no installed font")) == (0, 1)


def test_a_table_of_the_input_folder_is_not_overwritten(cli):
    Path("week").mkdir()
    doors().jobs.to_csv("week/jobs.csv", index=False)
    doors().demands.to_csv("week/demands.csv", index=False)
    for source in (["week"], ["--jobs", "week/jobs.csv", "--demands", "week/demands.csv"]):
        run = cli("solve", *source, "--output", "week/jobs.csv")
        assert (run.status, "is an input" in run.err) == (2, True)
        assert cli("evaluate", *source, "doors,seats").out == "Feasible: total = 15, max = 5\n"


def test_the_commands_of_the_guide_work(cli):
    guide = (Path(__file__).parents[2] / "docs" / "planners.md").read_text(encoding="utf-8")
    commands = [shlex.split(line)[1:] for line in re.findall("```sh\n(.*)", guide)]
    for command in commands:
        first_plan_will_do = ["--gap", "1"] if command[0] == "solve" else []
        assert cli(*command, *first_plan_will_do).status == 0, command
    assert "What changed since the last plan" in Path("what-if.html").read_text(encoding="utf-8")
    assert "2027-03-15 06:00" in Path("report.html").read_text(encoding="utf-8")


def test_outputs_that_another_program_holds_are_refused_before_the_solve(cli, plan, monkeypatch):
    """As on Windows: the files count as writable, and opening them to write fails."""
    names = ("out.xlsx", "out.png", "out.html")
    for name in names:
        Path(name).write_text("old")
    open_file = os.open

    def locking(path, *arguments):
        if Path(path).name in names:
            raise PermissionError(13, "Access is denied")
        return open_file(path, *arguments)

    monkeypatch.setattr(os, "open", locking)
    run = cli("solve", plan, "--output", names[0], "--plot", names[1], "--report", names[2])
    assert (run.status, run.out) == (2, "")
    assert [line.split(": ")[1] for line in run.err.splitlines()] == list(names)
    assert run.err.count("it is locked") == 3


def test_a_file_that_fails_after_the_solve_does_not_cost_the_others(cli, plan, monkeypatch):
    solve = invmip.solve

    def spoiling(*arguments, **options):
        Path("out.xlsx").mkdir()
        return solve(*arguments, **options)

    monkeypatch.setattr(invmip, "solve", spoiling)
    run = cli("solve", plan, "--output", "out.xlsx", "--report", "out.html", "--plot", "out.svg")
    assert run.status == 2
    assert run.err.splitlines() == [
        "Wrote out.html",
        "Wrote out.svg",
        "error: out.xlsx: cannot be written: it is a folder",
    ]
    assert all(Path(name).stat().st_size for name in ("out.html", "out.svg"))


def test_validate_refuses_a_bad_folder_before_it_solves(cli, plan):
    run = cli("validate", "--output", f"{plan}/cases")
    assert (run.status, run.out) == (2, "")
    assert "cannot be made a folder" in run.err
