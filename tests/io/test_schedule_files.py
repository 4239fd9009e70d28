import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import invmip
from tests.io.saved import cells, save_workbook

HEAD = "job,machine,start"
SAVED = "job,machine,start,completion,objective_name,format"
MARKS = "total,invmip-result/1"


@pytest.fixture
def plant(cli):
    """Best at 10: a1 and a2 complete at 6 on two machines, and b1 at 4, two hours early."""
    data = {
        "start": "2027-03-15 06:00+01:00",
        "time_unit": "hours",
        "idle": True,
        "machines": [{"machine": "01"}, {"machine": "M2"}],
        "jobs": [
            {"job": job, "product": job[0], "duration": 2, "quantity": 5}
            for job in ("a1", "a2", "b1")
        ],
        "demands": [
            {"product": "a", "time": 6, "quantity": 10},
            {"product": "b", "time": 6, "quantity": 5},
            {"product": "b", "time": 0.5, "quantity": 0},
        ],
    }
    invmip.write(invmip.Instance.from_dict(data), "in.json")
    return data


def scored(cli, *lines, name="own.csv"):
    if lines:
        Path(name).write_text("\n".join(lines))
    run = cli("evaluate", "in.json", name, "--json")
    answer = json.loads(run.out)
    return answer["total"] if answer["feasible"] else None, "starts are dropped" in run.err


@pytest.mark.parametrize("suffix", ["json", "html", "csv", "xlsx"])
def test_a_saved_result_scores_as_saved(cli, plant, suffix):
    shifts = [{"day": "mon", "start": "06:20", "end": "22:00"}]  # starts are repeating decimals
    instance = invmip.Instance.from_dict(plant | {"shifts": shifts})
    invmip.write(instance, "in.json")
    early = [{"job": "a1", "machine": "01", "start": 1 / 3}]
    result = invmip.solve(instance, fixed=early)
    result.save(f"out.{suffix}")
    assert result.objective == pytest.approx(5 * (6 - 7 / 3))
    assert scored(cli, name=f"out.{suffix}") == (result.objective, False)


@pytest.mark.parametrize(
    "lines",
    [
        (HEAD, "b1,01,0", "a2,M2,3.5", "a1,01,4"),
        (HEAD, "b1,01,0", "a1,01,4", "a2,M2,3.5"),  # sorted by machine
        ("Job;Machine;Start", "b1;1;0", "a2;M2;3,5", "a1;1;4"),
        ("job,machine,start (min)", "b1,01,0", "a2,M2,210", "a1,01,240"),
        (HEAD, "b1,01,15.03.2027 06:00", "a2,M2,2027-03-15T08:30Z", "a1,01,2027-03-15 10:00"),
    ],
)
def test_a_planner_s_starts_are_kept(cli, plant, lines):
    assert scored(cli, *lines) == (22.5, False)


def test_reordered_rows_are_scored_in_their_order(cli, plant):
    lines = (HEAD, "a1,01,4", "a2,M2,4", "b1,01,0")
    assert scored(cli, *lines) == (10, True)
    save_workbook("own.xlsx", {"Schedule": cells("\n".join(lines))})
    assert scored(cli, name="own.xlsx") == (10, True)


def test_either_list_of_a_json_result_may_be_reordered(cli, plant):
    rows = [{"job": "b1", "machine": "01", "start": 0}, {"job": "a1", "machine": "01", "start": 4}]
    rows.append({"job": "a2", "machine": "M2", "start": 4})
    names = [row["job"] for row in rows]
    for data, expected in [
        (rows, (20, False)),
        ({"sequence": names, "schedule": rows}, (20, False)),
        ({"sequence": names[::-1], "schedule": rows}, (10, True)),
        ({"sequence": names, "schedule": rows[::-1]}, (10, True)),
    ]:
        assert scored(cli, json.dumps(data), name="own.json") == expected


def test_a_changed_machine_outdates_saved_starts_and_a_changed_start_is_checked(cli, plant):
    moved = ("b1,01,2,4", "a1,01,4,6", "a2,01,4,6")
    assert scored(cli, SAVED, *(f"{row},{MARKS}" for row in moved)) == (30, True)
    edited = ("b1,01,3,4", "a1,01,4,6", "a2,M2,4,6")
    assert scored(cli, SAVED, *(f"{row},{MARKS}" for row in edited)) == (None, False)
    assert scored(cli, HEAD, "b1,01,2", "a1,01,4", "a2,01,4") == (None, False)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("a1,M9,0", "own.csv, position 1: unknown machine 'M9'"),
        ("a1,M2,soon", "own.csv, row 2, column C (start): must be a number"),
        ("a1,M2,08:00", "may be a time of day"),
        ("a1,M2,2027-03-15 05:00\na2\nb1", "before the plan's start, 2027-03-15 06:00"),
        ("a1,M2,-1", "from 0 on"),
    ],
)
def test_bad_rows_are_named_by_place(cli, plant, row, words):
    Path("own.csv").write_text(f"{HEAD}\n{row}\n")
    run = cli("evaluate", "in.json", "own.csv")
    assert (run.status, words in run.err) == (2, True)


def test_solve_takes_fixed_rows_and_a_start(cli, plant):
    Path("front.csv").write_text(f"{HEAD}\nb1,M2,0\n")
    Path("all.csv").write_text(f"{HEAD}\nb1,M2,0\na1,01,1\na2,M2,3\n")
    run = cli("solve", "in.json", "--fixed", "front.csv", "--start-sequence", "all.csv", "--json")
    answer = json.loads(run.out)
    assert (answer["objective"], answer["notes"]) == (20, [])
    assert answer["schedule"][0] == {"job": "b1", "machine": "M2", "start": 0, "completion": 2}
    best = json.loads(cli("evaluate", "in.json", "all.csv", "--solve", "--json").out)["best"]
    assert (best["proven"], best["total"], best["excess"]) == (True, 10, 30)


def test_lateness_is_compared_and_the_paper_s_starts_are_only_noted(cli, plant):
    invmip.write(
        invmip.Instance.from_dict(
            {
                "jobs": plant["jobs"][1:],
                "demands": [
                    {"product": "a", "time": 1, "quantity": 5},
                    {"product": "b", "time": 4, "quantity": 5},
                ],
            }
        ),
        "in.json",
    )
    Path("own.csv").write_text("job,start\nb1,9\na2,soon\n")
    run = cli("evaluate", "in.json", "own.csv")
    assert run.status == 3
    assert "only their order counts: 'b1' starts at time 0, not time 9" in run.err
    assert "not read: own.csv, row 3, column B (start)" in run.err
    assert cli("evaluate", "in.json", "own.csv", "--objective", "late").status == 0
    cli("solve", "in.json", "--objective", "late-then-total", "--output", "best.csv")
    for options in (("--best", "best.csv"), ("--solve", "--objective", "late")):
        run = cli("evaluate", "in.json", "own.csv", *options)
        assert run.status == 0
        assert "late = 5, total = 0" in run.out
        assert "lateness is 10 (200.00%) above" in run.out


def shop(start="2027-03-15 06:00", minutes=60, **more):
    """a1 takes two hours and is due on Tuesday at 12:00. b1 follows it, and is due at 14:00."""
    dues = pd.to_datetime(["2027-03-16 12:00", "2027-03-16 14:00"])
    jobs = pd.DataFrame({"job": ["a1", "b1"], "product": ["a", "b"], "quantity": 5})
    return invmip.Instance.from_frames(
        jobs.assign(duration=pd.Timedelta(hours=2)),
        pd.DataFrame({"product": ["a", "b"], "time": dues, "quantity": 5}),
        start=start,
        time_unit=f"{minutes} min",
        **{"idle": True} | more,
    )


TUESDAY = {
    "a1": ["2027-03-16T10:00:00", "2027-03-16T12:00:00"],
    "b1": ["2027-03-16T12:00:00", "2027-03-16T14:00:00"],
}
MOVES = [("2027-03-16 06:00", 60), ("2027-03-15 06:00", 1), ("2027-03-14 05:30", 15)]


@pytest.mark.parametrize("suffix", ["json", "html", "csv", "xlsx"])
def test_saved_dates_hold_when_the_start_or_the_unit_changes(cli, suffix):
    name = f"plan.{suffix}"
    invmip.solve(shop()).save(name)
    for move in MOVES:
        invmip.write(shop(*move), "in.json")
        options = ("--fixed", name, "--compare", name, "--start-sequence", name)
        answer = json.loads(cli("solve", "in.json", *options, "--json").out)
        assert (answer["dates"], answer["compared"]["saving"]) == (TUESDAY, 0)
        assert [note.split(", so ")[1] for note in answer["notes"]] == ["its dates count."]
        assert scored(cli, name=name) == (0, False)


@pytest.mark.parametrize("move", MOVES)
def test_the_dates_of_rows_hold_too(move):
    schedule = invmip.solve(shop()).schedule
    assert invmip.evaluate(shop(), schedule).notes == ()
    dates = schedule[["job", "start_date"]]
    for rows in (
        schedule,
        schedule.to_dict("records"),
        dates,
        dates.set_axis(["job", "start"], axis=1),
    ):
        assert invmip.solve(shop(*move), fixed=rows).to_dict()["dates"] == TUESDAY
        assert invmip.evaluate(shop(*move), rows).total == 0


def test_a_date_before_the_start_is_refused_but_may_still_suggest_an_order():
    schedule = invmip.solve(shop()).schedule
    later = shop("2027-03-16 11:00")
    with pytest.raises(invmip.InputError, match="'a1' starts at 2027-03-16 10:00, before"):
        invmip.solve(later, "late", fixed=schedule)
    result = invmip.solve(later, "late", time_limit=0, start=schedule)
    assert result.sequence == ["a1", "b1"]
    assert any("timed again" in note for note in result.notes)


def test_fixed_jobs_of_a_machine_that_never_waits_do_not_move_with_the_start(cli):
    invmip.solve(shop(idle=False)).save("plan.csv")
    invmip.write(shop("2027-03-15 04:00", idle=False), "in.json")
    run = cli("solve", "in.json", "--fixed", "plan.csv")
    assert run.status == 3
    assert (
        "'a1' starts at Monday 2027-03-15 06:00 (time 2), but the machine may not idle" in run.out
    )


@pytest.mark.parametrize(
    ("edits", "start", "words"),
    [
        ({"start": 27}, 27, "start counts"),
        ({"start": 27, "completion": 29}, 27, "start counts"),
        ({"start_date": pd.Timestamp("2027-03-16 09:00")}, 27, "start_date counts"),
        ({"start": pd.Timestamp("2027-03-16 09:00")}, 27, "start counts"),
        ({"start": None}, 28, "start was removed"),
        ({"completion_date": pd.Timestamp("2027-03-16 12:30")}, 28, "not 2027-03-16 12:30"),
        ({"quantity": 4}, 28, "'a1' makes 5, not 4"),
        ({"product": "b"}, 28, "'a1' makes 'a', not 'b'"),
    ],
)
def test_an_edited_cell_counts_or_is_noted(cli, edits, start, words):
    result = invmip.solve(shop())
    rows = result.schedule.to_dict("records")
    rows[0] |= edits
    check = invmip.evaluate(shop(), rows)
    assert check.schedule.start[0] == start
    assert words in " ".join(check.notes)

    result.save("plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    for title, cell in zip(*book["Schedule"][1:2], strict=True):
        cell.value = edits.get(title.value, cell.value)
    book.save("plan.xlsx")
    invmip.write(shop(), "in.json")
    run = cli("solve", "in.json", "--fixed", "plan.xlsx", "--json")
    assert json.loads(run.out)["schedule"][0]["start"] == start
    assert words in run.err


def test_a_program_may_shift_all_numbers_of_a_schedule():
    schedule = invmip.solve(shop()).schedule
    schedule[["start", "completion"]] -= 1
    assert invmip.evaluate(shop(), schedule).schedule.start.tolist() == [27, 29]


def test_other_columns_are_named_and_a_day_and_its_time_are_one_start(cli):
    invmip.write(shop(), "in.json")
    Path("done.csv").write_text("Job,Start date,Start time,Status\na1,2027-03-16,08:07,done\n")
    run = cli("solve", "in.json", "--fixed", "done.csv", "--output", "out.csv", "--json")
    assert json.loads(run.out)["dates"]["a1"][0] == "2027-03-16T08:07:00"
    assert "these columns do not count: 'Status' with 'done'" in run.err
    again = cli("evaluate", "in.json", "out.csv")
    assert (again.out, again.err) == ("Feasible: total = 9.41666666666667, max = 5\n", "")


def test_a_start_off_the_grid_is_a_fact_only_where_it_is_fixed():
    instance = invmip.Instance.from_dict(
        {
            "idle": True,
            "products": [{"product": "a", "max_stock": 5}],
            "jobs": [{"job": job, "product": "a", "duration": 1, "quantity": 5} for job in "xy"],
            "demands": [{"product": "a", "time": 3, "quantity": 5}],
        }
    )
    rows = [{"job": "x", "start": 2 - 7 / 60}, {"job": "y", "start": 3.25}]
    assert invmip.evaluate(instance, rows).total == pytest.approx(35 / 60)
    fixed = invmip.solve(instance, fixed=rows[:1])
    assert (fixed.status, fixed.objective) == ("optimal", pytest.approx(35 / 60))
    assert fixed.instance._data.time_unit * 60 == 1
    result = invmip.solve(instance, start=rows, compare=rows)
    assert (result.status, result.objective) == ("optimal", 0)
    assert result.schedule.start.tolist() == [2, 3]
    assert result.compared.total == pytest.approx(35 / 60)


@pytest.fixture
def floor(cli):
    """The clocks go back at time 5. The setter leaves after that, hours before b1 starts."""
    data = {
        "start": "2027-10-30 22:00",
        "time_unit": "hours",
        "time_zone": "Europe/Berlin",
        "idle": True,
        "machines": [{"machine": m, "initial_product": "a"} for m in ("press 1", "press 3")],
        "products": [
            {"product": "a", "tool": "mould 7", "safety_stock": 1},
            {"product": "b"},
        ],
        "changeovers": [{"to": "b", "time": 1}],
        "setters": [{"start": 5, "end": 6}],
        "jobs": [
            {"job": job, "product": job[0], "duration": 2, "quantity": 5}
            for job in ("a1", "a2", "b1")
        ],
        "demands": [
            {"product": "a", "time": 1, "quantity": 4},
            {"product": "a", "time": 7, "quantity": 5},
            {"product": "b", "time": 12, "quantity": 5},
        ],
    }
    invmip.write(invmip.Instance.from_dict(data), "in.json")
    return data


FLOOR_PLAN = [
    {"job": "a1", "machine": "press 1", "start": 0},
    {"job": "a2", "machine": "press 1", "start": 5},
    {"job": "b1", "machine": "press 3", "start": 10, "changeover_start": 5},
]


@pytest.mark.parametrize("suffix", ["json", "html", "csv", "xlsx"])
def test_a_floor_s_schedule_comes_back_whole(cli, floor, suffix):
    Path("plan.json").write_text(json.dumps(FLOOR_PLAN))
    saved = f"out.{suffix}"
    cli("solve", "in.json", "--objective", "service", "--fixed", "plan.json", "--output", saved)
    run = cli("evaluate", "in.json", saved, "--json")
    answer = json.loads(run.out)
    assert (answer["feasible"], answer["backlog"], answer["buffer_shortfall"]) == (True, 4, 2)
    assert run.err == ""

    # With an earlier start, the dates count.
    moved = floor | {"start": "2027-10-30 21:00", "setters": [{"start": 6, "end": 7}]}
    invmip.write(invmip.Instance.from_dict(moved), "moved.json")
    run = cli("solve", "moved.json", "--objective", "service", "--fixed", saved, "--json")
    rows = json.loads(run.out)["schedule"]
    assert [(r["start"], r["changeover_start"]) for r in rows] == [(1, None), (6, None), (11, 6)]


def test_the_two_kinds_of_shortage_are_stored_apart(cli, floor):
    result = invmip.solve(invmip.read("in.json"), "service", fixed=FLOOR_PLAN)
    result.save("out.csv")
    result.save("out.xlsx")
    summary = dict(openpyxl.load_workbook("out.xlsx")["Summary"].values)
    for stored in (summary, pd.read_csv("out.csv").iloc[0], result.to_dict()):
        assert (stored["backlog"], stored["buffer_shortfall"]) == (4, 2)


def test_a_saved_schedule_is_told_which_rules_of_the_floor_it_breaks(cli, floor):
    lines = (
        "job,machine,start,completion,changeover_start_date,objective_name,format",
        "a1,press 1,0,2,,service,invmip-result/1",
        "a2,press 3,1,3,,service,invmip-result/1",
        "b1,press 3,10,12,31.10.2027 06:00,service,invmip-result/1",
    )
    Path("own.csv").write_text("\n".join(lines))
    run = cli("evaluate", "in.json", "own.csv")
    assert run.status == 3
    assert "'mould 7' is on 'press 1' and 'press 3' from Saturday 2027-10-30 22:00" in run.out
    assert "on 'press 3' has no setter at Sunday 2027-10-31 06:00" in run.out
