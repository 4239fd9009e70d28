"""What people see of the floor's rules: runs, setters, holds, buffers, overtime and time zones."""

from dataclasses import replace
from datetime import datetime

import pytest

import invmip
from invmip._report.answer import Answer
from invmip._report.plan import Plan
from invmip._report.plot import time_ticks
from invmip._report.saving import Saving
from invmip._report.shift_lists import ShiftLists
from invmip._report.tables import PlanTables
from invmip._report.text import answer_text, evaluation_text, figures, headline
from tests.report.cases import DATES, doors, moulding, scheduled
from tests.report.test_planner_files import section, sheets
from tests.report.test_plant import bars
from tests.report.test_tables import records


def lists_of(check, *headings):
    """By machine and period, its warning and these cells of its rows."""
    tasks, lists = ShiftLists(Plan(check), as_text=True, most=999).lists()
    columns = [tasks.header.index(heading) for heading in headings]
    return {
        (each.machine, each.period): [each.warning, *([r[n] for n in columns] for r in each.rows)]
        for each in lists
    }


def test_the_picture_has_runs_and_each_changeover_where_it_is_done():
    lanes = moulding().plot().axes[0]
    assert bars(lanes, "jobs") == [(0, 0, 10), (1, 9, 15), (1, 39, 40)]
    assert bars(lanes, "changeover") == [(1, 1, 2), (1, 24, 25)]


def test_the_terminal_leads_with_orders_and_ends_with_whom_to_call():
    result = moulding()
    assert headline(result) == (
        "2 of 3 orders on time, 1 late; 1 product dips into safety stock. Not proven best."
    )
    lines = [" ".join(line.split()) for line in answer_text(Answer(result)).splitlines()]
    assert lines[:3] == [
        "Orders on time 2 of 3: 1 late, with 300 units missing, by up to 3 h",
        "Buffers kept 0 of 1: 1 product dips into safety stock",
        "Changing over 2 hours: 2 changeovers, cost 60",
    ]
    assert lines[4] == "Load 29%: 16 hours in 3 runs; P1 is busiest, at 31%"  # 18 of 63 hours
    day = "Mon 2027-03-15"
    assert f"P1 run 1 cap M-1 {day} 06:00 {day} 16:00 {day} 18:00 10 1000 10 × 100" in lines
    assert f"lid {day} 10:00 {day} 17:00 50 200 150" in lines
    assert lines[-1] == f"SO1 cap {day} 15:00 3 h 300 1000 {day} 18:00"
    found = figures(result)
    assert (found["Backlog"], found["Buffer shortfall"]) == (300 + 200 + 100, 150 * 6 + 50)


def test_a_list_has_its_shifts_pieces_its_stop_and_only_its_own_warning():
    lists = lists_of(moulding().evaluation, "From", "To", "Task", "Tool", "To make")
    warning = "1 late order waits for cap"
    assert lists["P1", "Mon 2027-03-15, 06:00–14:00"] == [
        warning,
        ["06:00", "14:00", "run, part 1 of 2", "M-1", 800],
    ]
    assert lists["P2", "Mon 2027-03-15, 06:00–14:00"] == [
        "",
        ["07:00", "08:00", "changeover from old", "M-2", None],
    ]
    assert lists["P2", "Mon 2027-03-15, 14:00–22:00"] == [
        "",
        ["15:00", "21:00", "run", "M-2", 500],
        ["17:00", "18:00", "stop", None, None],
    ]
    assert lists["P1", "Tue 2027-03-16, 06:00–14:00"] == [
        "",
        ["06:00", "14:00", "idle: nothing is planned", None, None],
    ]


def test_the_workbook_has_runs_and_the_setters_list_and_keeps_every_job(tmp_path):
    moulding().save(tmp_path / "plan.xlsx")
    book = sheets(tmp_path / "plan.xlsx")
    assert [len(book[name]) - 1 for name in ("Schedule", "Run list", "Whom to call")] == [16, 3, 1]
    tuesday = [datetime(2027, 3, 16, hour) for hour in (6, 7, 21)]
    assert book["Setter list"][-1] == (
        *tuesday[:2],
        *("P2", "lid", "plug", "M-2", "M-1", "P1", 1),
        tuesday[2],
    )
    assert [row[-2] for row in book["Service"][1:]] == ["into safety stock", "late", "just in time"]


def test_stock_and_costs_are_in_money_and_shortages_in_hours_where_times_count_minutes():
    cap = {"product": "cap", "description": "Cap 28", "unit_cost": 73, "initial_stock": 100}
    data = {
        "products": [cap | {"pieces_per_hour": 100, "pack_size": 50}],
        "demands": [{"product": "cap", "time": time, "quantity": 200} for time in (30, 600)],
        "start": DATES["start"],
        "time_unit": "minutes",
    }
    instance = invmip.Instance.from_dict(data | {"currency": "EUR", "holding_rate": 0.72})
    result = scheduled(instance, instance.jobs["job"].tolist())
    # Stock is 100 and -50 for 30 minutes each, then 0, 50, 100 and 150, and 200 from minute 180.
    area = 100 * 30 + (50 + 100 + 150) * 30 + 200 * 420
    lines = [" ".join(line.split()) for line in answer_text(Answer(result)).splitlines()]
    value = f"{73 * area // 600:,} EUR: on average; 7,300 at the start"
    assert lines[1] == f"Stock value {value}; holding it costs {area / 10_000} EUR"
    assert "Late 1 order late; backlog 25 units × hours" in lines
    assert "Objective service = 9.6 EUR" in lines
    assert "run 1 cap Cap 28 Mon 2027-03-15 06:00 Mon 2027-03-15 09:00 3 300 6 × 50" in lines
    assert (figures(result)["Backlog"], result.backlog) == (1500, 1500)


def test_the_page_and_the_terminal_say_what_changed(tmp_path):
    machines = [{"machine": "M1"}, {"machine": "<M2>"}]
    instance = doors(2, 6, idle=True, machines=machines, **DATES)
    last = [
        {"product": "door", "machine": "gone", "start": 0, "completion": 2, "quantity": 5},
        {"product": "seat", "machine": "<M2>", "start": 5.5, "completion": 7.5, "quantity": 5},
    ]
    result = invmip.solve(instance, "service", "time-indexed", previous=last)
    result.save(tmp_path / "plan.html")
    runs, figures, *cells = section(tmp_path / "plan.html", "changes")
    assert runs == "0 runs stay as they were, 1 moved to another machine, 1 earlier."
    assert figures.endswith("backlog 7.5 → 0 units × hours, total 0 → 0 units × hours.")
    assert cells[:3] == ["moved", "door", f"gone → {result.schedule['machine'][0]}"]
    times = [f"Mon 2027-03-15 {time}" for time in ("11:30", "10:00", "12:00")]
    row = ["earlier", "seat", "<M2>", *times[:2], "1 h 30 min earlier", times[2], "5"]
    assert cells[-8:] == row
    assert " ".join(answer_text(Answer(result)).split()).endswith(" ".join(row))


def test_safety_time_alone_is_a_dip_and_no_late_order():
    instance = doors(3, 9, products=[{"product": "door", "safety_time": 2}], **DATES)
    check = invmip.evaluate(instance, ["doors", "seats"], "service")
    tables = PlanTables(Plan(check), as_text=False, most=9)
    assert tables.statuses() == {"within safety time": 1, "early": 1}
    hours = datetime(2027, 3, 15, 7), datetime(2027, 3, 15, 8)
    assert tables.dips().rows == [["door", *hours, 0, 2, 5]]
    assert evaluation_text(check).startswith("Feasible, but short of its buffers: ")
    assert "late = 5 (backlog 0, buffer shortfall 5)\nDips into safety time" in evaluation_text(
        check
    )
    strict = evaluation_text(invmip.evaluate(instance, ["doors", "seats"]))
    assert strict.endswith("door needs 5 more than is there, counting its safety time")


@pytest.mark.parametrize(
    ("door", "said"),
    [
        ({}, "backlog is 10 units"),
        ({"initial_stock": 5, "safety_stock": 5}, "shortfall is 10 units"),
    ],
)
def test_a_saving_in_service_names_the_shortage_that_decides(door, said):
    instance = doors(2, 4, products=[{"product": "door", **door}])
    own = invmip.evaluate(instance, ["seats", "doors"], "service")
    assert said in str(Saving.of(replace(scheduled(instance, ["doors", "seats"]), compared=own)))


def one_long_job(hours, **plant):
    job = {"job": "j", "product": "p", "duration": hours, "quantity": hours}
    data = {"jobs": [job], "demands": [], "time_unit": "hours", "time_zone": "Europe/Berlin"}
    return invmip.evaluate(invmip.Instance.from_dict(data | plant), ["j"])


@pytest.mark.parametrize(("saturday", "night"), [("2027-03-27", 7), ("2027-10-30", 9)])
def test_shifts_days_and_overtime_follow_the_clock_when_it_is_moved(saturday, night):
    shifts = [
        {"day": "sat", "start": "22:00", "end": "06:00"},
        {"day": "sun", "start": "06:00", "end": "14:00"},
    ]
    overtime = [{"start": night + 6, "end": night + 11}]  # Sunday from 12:00 to 17:00
    check = one_long_job(night + 11, start=f"{saturday} 22:00", shifts=shifts, overtime=overtime)
    lists = lists_of(check, "From", "To", "To make")
    assert [(period[16:], rows[1:]) for (_, period), rows in lists.items()] == [
        ("22:00–06:00", [["22:00", "06:00", night]]),
        ("06:00–14:00", [["06:00", "14:00", 8]]),
        ("14:00–17:00 (overtime)", [["14:00", "17:00", 3]]),
    ]
    days = records(PlanTables(Plan(check), as_text=True, most=9).load())
    assert [(day["Day"][:3], day["Open (hours)"]) for day in days] == [
        ("Sat", 2),
        ("Sun", night + 9),
    ]
    ticks, labels, _ = time_ticks(check._instance, night + 11)
    assert ticks[labels.index("12:00")] == night + 6


@pytest.mark.parametrize("start", ["06:00", "09:00"])
def test_a_shift_with_a_meal_break_has_one_list(start):
    parts = (("06:00", "10:00"), ("10:30", "14:00"), ("14:00", "21:30"), ("22:00", "06:00"))
    shifts = [{"day": "mon", "start": first, "end": last} for first, last in parts]
    lists = lists_of(one_long_job(16, start=f"2027-03-15 {start}", shifts=shifts), "From", "Task")
    assert [period[16:] for _, period in lists] == ["06:00–14:00", "14:00–21:30", "22:00–06:00"]
    assert next(iter(lists.values())) == ["", [start, "run, part 1 of 3"], ["10:00", "stop"]]


def test_an_hour_that_the_clock_shows_twice_says_which_it_is():
    check = one_long_job(1, start="2027-10-31 02:30")
    assert list(lists_of(check, "From", "To").values()) == [["", ["02:30 CEST", "02:30 CET"]]]
