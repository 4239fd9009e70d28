"""In a plant's tables, everything is understood, plainly descriptive, or asked about."""

import csv
import random
from datetime import datetime, time
from pathlib import Path

import pytest

import invmip
from tests.io.answering import readings
from tests.io.saved import save_workbook

MONDAY = ["--start", "2027-03-15 00:00", "--time-unit", "hours"]
BASE = {
    "jobs": "job,product,duration,quantity|a,A,2,1|b,B,2,1|c,C,2,1",
    "demands": "product,due,quantity|A,90,1|B,90,1|C,90,1",
}
PRESSES = {"machines": "machine|Press 1|Press 2"}
WEEK = "day,start,end|Mon-Fri,08:00,16:00"
DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
HOURS = range(3 * 168)


def save(tables, folder="plan", form="csv"):
    """As CSV files, as one workbook, or as a workbook each with sheets of other names."""
    Path(folder).mkdir()
    grids = {name: list(csv.reader(text.split("|"))) for name, text in (BASE | tables).items()}
    grids = {name: [[cell or None for cell in row] for row in rows] for name, rows in grids.items()}
    if form == "workbook":
        return save_workbook(f"{folder}/plan.xlsx", grids)
    for name, rows in grids.items():
        if form == "workbooks" and name not in BASE:
            save_workbook(f"{folder}/{name}.xlsx", {"Sheet1": rows})
        else:
            with open(f"{folder}/{name}.csv", "w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(rows)
    return folder


def weekly(days, start, end):
    """The hours of the first three weeks, for days that count from 0 for Monday."""
    starts = (168 * week + 24 * day for week in range(-1, 3) for day in days)
    return {first + hour for first in starts for hour in range(start, end)} & {*HOURS}


def on(day, start=0, end=24):
    """The hours of a day of March 2027."""
    return set(range(24 * (day - 15) + start, 24 * (day - 15) + end))


WORK = weekly(range(5), 8, 16)
LUNCH = weekly(range(7), 12, 13)


def open_hours(instance, machine="Press 2"):
    data = instance.to_dict()
    shifts, breaks = (
        [row for row in data.get(kind, ()) if row.get("machine") in (None, machine)]
        for kind in ("shifts", "breaks")
    )
    hours = set() if shifts else set(HOURS)
    for shift in shifts:
        start, end = (int(shift[side].removesuffix(":00")) for side in ("start", "end"))
        hours |= weekly([DAYS.index(shift["day"])], start, end if end > start else end + 24)
    return {hour for hour in hours if not any(b["start"] <= hour < b["end"] for b in breaks)}


def changeovers(instance):
    rows = instance.to_dict().get("changeovers", ())
    figures = {
        row.get("from", "") + row["to"]: "no"
        if row.get("forbidden")
        else row["time"] or -row["cost"]
        for row in rows
    }
    return {pair: figure for pair, figure in figures.items() if figure}


def routes(instance):
    return {
        row["product"] + row["machine"][-1]: row["pace"]
        for row in instance.to_dict().get("routes", ())
    }


def name_of(value):
    return str(list(value.values())[-1])[:60] if isinstance(value, dict) else ""


@pytest.mark.parametrize(
    ("tables", "hours"),
    [
        ({"shifts": "Shift,Days,From,To,Hours|Early,Mon-Fri,8:00,16:00,8"}, WORK),
        (
            {"shifts": "ID,Day,Hours,Comment,Created on|7,Mon-Fri,8-16,Ann's,2026-01-05"},
            WORK,
        ),
        ({"shifts": "Plant,Day,Hours,Active|North,Mon-Fri,8-16,yes|North,Sat,closed,yes"}, WORK),
        ({"shifts": "From,To,Mon-Fri,Sat,Sun|8:00,16:00,✓,-,"}, WORK),
        ({"shifts": "Day,From,To,Lunch,Hours|Mon-Fri,8:00,16:00,12:00-13:00,7"}, WORK - LUNCH),
        (
            {"shifts": "Day,From,To,Break from,Break to|Sun,22:00,6:00,2:00,3:00"},
            weekly([6], 22, 30) - weekly([0], 2, 3),
        ),
        ({"shifts": "Day,From,To,From,To|Mon-Fri,8:00,12:00,13:00,16:00"}, WORK - LUNCH),
        ({"Holiday List": "Date,Description|2027-03-17,Works holiday"}, WORK - on(17)),
        ({"holidays": "Date,Day,Name|2027-03-19,Friday,Good Friday"}, WORK - on(19)),
        ({"holidays": "First day,Last day|2027-03-17,2027-03-18"}, WORK - on(17) - on(18)),
        (
            {"holidays": "From,To|16.03.2027,16.03.2027|18.03.,19.03."},
            WORK - on(16) - on(18) - on(19),
        ),
        ({"holidays": "From,Days|2027-03-17,2"}, WORK - on(17) - on(18)),
        ({"holidays": "Date,Repeat|2020-03-17,yearly|2027-03-18,no"}, WORK - on(17) - on(18)),
        ({"breaks": "start,end|2027-03-17 00:00,2027-03-18 00:00"}, WORK - on(17)),
        ({"breaks": "day,start,end|Mon,12:00,13:00"}, WORK - weekly([0], 12, 13)),
        ({"breaks": "day,start,end|daily,12:00,13:00|2027-03-17,,"}, WORK - LUNCH - on(17)),
        ({"breaks": "Day,Reason|Wed,Training"}, WORK - weekly([2], 0, 24)),
        ({"breaks": "From,To|Fri 12:00,Mon 10:00"}, WORK - weekly([4], 12, 82)),
        ({"breaks": "From,To,Mon,Tue,Wed|12:00,13:00,x,,x"}, WORK - weekly([0, 2], 12, 13)),
        ({"breaks": "Start,Duration (min),Frequency|12:00,60,daily"}, WORK - LUNCH),
        (
            {"downtime": "Date,Time|2027-03-17,8-12|2027-03-18,all day"},
            WORK - on(17, 8, 12) - on(18),
        ),
        ({"downtime": "Date,From,To,Hours|2027-03-17,15:00,9:00,18"}, WORK - on(17, 15, 33)),
        (
            {"downtime": "Start date,Start time,End date,End time|17.3.27,9:00,18.3.27,10:00"},
            WORK - on(17, 9, 34),
        ),
        (
            {"maintenance": "Start,End,Repeat|2027-03-24 08:00,2027-03-24 12:00,weekly"},
            WORK - on(24, 8, 12) - on(31, 8, 12),
        ),
        (
            {"maintenance": "Date,Recurrence|2027-03-16,every 2 weeks"},
            WORK - on(16) - on(30),
        ),
        (PRESSES | {"breaks": "Machine,Day,Hours|Press 2,Mon-Sun,12-13"}, WORK - LUNCH),
        (PRESSES | {"breaks": "Machine,Day,Hours|Press 1,Mon-Sun,12-13"}, WORK),
        (PRESSES | {"Maintenance Press 1": "Date|2027-03-17"}, WORK),
        ({"shifts": "day,start,end", "breaks": "Day,Hours|daily,12-13"}, {*HOURS} - LUNCH),
        ({"Customers": "Customer,Created on|ACME,2026-01-05", "Notes": "Ask Ann first"}, WORK),
    ],
    ids=name_of,
)
def test_a_plain_calendar_is_read_without_a_question(tables, hours):
    ((instance, answers),) = readings(save({"shifts": WEEK} | tables), MONDAY)
    assert (answers, open_hours(instance)) == (0, hours)


LIST = "From,To,Time"
ROUTED = PRESSES | {"jobs": "product,quantity|A,6|B,6|C,6"}


@pytest.mark.parametrize(
    ("tables", "measure", "right"),
    [
        (
            {"shifts": "Day,Period,From,To|Mon-Fri,Day,8:00,16:00|Mon-Fri,Siesta,12:00,13:00"},
            open_hours,
            WORK - LUNCH,
        ),
        (
            {"shifts": "Day,From,To|Mon-Fri,8:00,16:00|Mon-Fri,12:00,13:00"},
            open_hours,
            WORK - LUNCH,
        ),
        ({"shifts": "Day,From,To,value|Mon-Fri,8:00,16:00,1|Sat,8:00,16:00,0"}, open_hours, WORK),
        (
            {"shifts": "Day,From,To,Type|Mon-Fri,8:00,16:00,Work|Sat,8:00,16:00,On call"},
            open_hours,
            WORK,
        ),
        (
            {"shifts": "Day,From,To,Note|Mon-Fri,8:00,16:00,|Sat,8:00,16:00,only if needed"},
            open_hours,
            WORK,
        ),
        ({"shifts": "Calendar code,Day,Hours|X1,Mon-Fri,8-16|X2,Sat,8-16"}, open_hours, WORK),
        ({"shifts": "Day,Early,Late|Mon-Fri,8-12,13-16"}, open_hours, WORK - LUNCH),
        ({"shifts": "Day,Hours,Code|Mon-Fri,8-16,W|Sat,8-16,P"}, open_hours, WORK),
        (
            {"holidays": "Date,Type|2027-03-17,Holiday|2027-03-18,Make-up"},
            open_hours,
            WORK - on(17),
        ),
        ({"Closed days": "Date,Description|2027-03-17,Fair"}, open_hours, WORK - on(17)),
        ({"Betriebsruhe": "Wann|17.03.2027"}, open_hours, WORK - on(17)),
        ({"calendar": "Date,Working|2027-03-16,1|2027-03-17,0"}, open_hours, WORK - on(17)),
        ({"holidays": "Date,Status|2027-03-16,Open|2027-03-17,Closed"}, open_hours, WORK - on(17)),
        (
            {"holidays": "Date,Name|2027-03-16,Working day|2027-03-17,Fair"},
            open_hours,
            WORK - on(17),
        ),
        ({"holidays": "From,To|2027-03-17,2027-03-18"}, open_hours, WORK - on(17) - on(18)),
        ({"holidays": "Date,Until|2027-03-17,2027-03-18"}, open_hours, WORK - on(17, 0, 48)),
        ({"holidays": "Date,Hours|2027-03-17,8"}, open_hours, WORK - on(17)),
        ({"Staff holidays": "Name,From,Last day|Ann,2027-03-17,2027-03-18"}, open_hours, WORK),
        ({"breaks": "start,end|12:00,13:00"}, open_hours, WORK - LUNCH),
        ({"breaks": "From,To|12:00,13:00"}, open_hours, WORK - on(15, 12, 13)),
        ({"breaks": "Date,Recurring|2027-03-24,yes"}, open_hours, WORK - on(24) - on(31)),
        ({"breaks": "Date,Cycle|2027-03-24,weekly"}, open_hours, WORK - on(24) - on(31)),
        (PRESSES | {"downtime": "Date,Name|2027-03-17,Press 1"}, open_hours, WORK),
        (PRESSES | {"downtime": "Date,Asset no|2027-03-17,Press 1"}, open_hours, WORK),
        ({"changeovers": ",A,B|A,x,1|B,X,x"}, changeovers, {"AB": 1, "BA": "no"}),
        ({"changeovers": ",A,B|A,-,1|B,-,-"}, changeovers, {"AB": 1}),
        (
            {"changeovers": ",A,B,C|A,,1,0|B,,,2|C,3,1,"},
            changeovers,
            {"AB": 1, "BA": "no", "BC": 2, "CA": 3, "CB": 1},
        ),
        ({"changeovers": ",A,B|A,0,2|B,,0"}, changeovers, {"AB": 2, "BA": 2}),
        (
            {"changeovers": "From / To (kg scrap),A,B|A,0,2|B,1,0"},
            changeovers,
            {"AB": -2, "BA": -1},
        ),
        (
            {"changeovers": ",A,B|A,0,2|B,1,0||Never go from B to A"},
            changeovers,
            {"AB": 2, "BA": 1},
        ),
        ({"changeovers": f"{LIST},Feasible|A,B,1,1|B,A,2,0"}, changeovers, {"AB": 1, "BA": "no"}),
        ({"changeovers": f"{LIST},Comment|A,B,1,|B,A,2,obsolete"}, changeovers, {"AB": 1}),
        (
            {"changeovers": f"{LIST},Amount (EUR)|A,B,0,5|B,A,0,7"},
            changeovers,
            {"AB": -5, "BA": -7},
        ),
        ({"Sequence": "Before,After,Time|A,B,1|B,A,2"}, changeovers, {"AB": 1, "BA": 2}),
        (
            {
                "jobs": "product,duration,quantity|1,2,1|2,2,1|3,2,1",
                "demands": "product,due,quantity|1,9,1|2,9,1|3,9,1",
                "changeovers": "from_sku,to_sku,setup_hours,film|1,2,3,1|2,1,1,0|3,1,2,1",
            },
            changeovers,
            {"12": 3, "21": 1, "31": 2},
        ),
        (
            ROUTED
            | {"Routes": "SKU,Line no,Cases/hour|A,Press 1,3|A,Press 2,2|B,Press 2,6|C,Press 1,6"},
            routes,
            {"A1": 1, "A2": 1.5, "B2": 1, "C1": 1},
        ),
        (
            PRESSES | {"routes": "Item,Machine,Approved|A,Press 1,yes|A,Press 2,no"},
            routes,
            {"A1": 1},
        ),
    ],
    ids=name_of,
)
def test_a_doubt_is_asked_about_and_the_right_reading_is_offered(tables, measure, right):
    found = readings(save({"shifts": WEEK} | tables), MONDAY)
    assert all(answers for _, answers in found)
    assert right in [measure(instance) for instance, _ in found]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"shifts": "Day,From,To,Paid hours|Mon,8:00,16:00,7.5"}, "'Paid hours' is not understood"),
        ({"shifts": "Day,From,To,Break|Mon,8:00,16:00,30"}, "'Break' is not understood"),
        ({"shifts": "Day,From,To,Break|Mon,8:00,16:00,18-19"}, "within its shift"),
        ({"shifts": "Day,From,To,Week|Mon,8:00,16:00,odd"}, "'Week' is not understood"),
        ({"shifts": "Day,From,To,Valid from|Mon,8:00,16:00,2027-04-01"}, "'Valid from' is not"),
        ({"shifts": f"{WEEK}|Wed,closed,"}, "has no hours on 'wed', and row 2 has"),
        ({"shifts": f"{WEEK}|2027-03-17,,"}, "must be a day"),
        ({"shifts": f"{WEEK}||Lunch is from 12:00 to 12:30"}, "row 4: 'Lunch is"),
        ({"shifts": "From,To,Mon,Tue,Wed|8:00,16:00,x,?,x"}, "must be a time of day"),
        ({"shifts": "Name,Mon,Tue,Wed|Early,x,x,"}, "must be a time of day"),
        (PRESSES | {"shifts": "Machine,Day,Hours|Press 1,Mon,8-16|Press 2,Mon,off"}, "always open"),
        ({"breaks": "Day,Hours|daily,0-24"}, "no hours in the week"),
        (PRESSES | {"breaks": "Machine,Day|Press 3,Mon"}, "unknown machine 'Press 3'"),
        ({"breaks": "Date,Reason|2027-03-17,every Wednesday"}, "says 'every Wednesday'"),
        ({"breaks": "Date,Reason|2027-03-17,afternoon"}, "says 'afternoon'"),
        ({"breaks": "Date,Reason|2027-03-17,Fair|,Stocktaking"}, "row 3, start: is missing"),
        ({"breaks": "Date,Half day|2027-03-17,yes"}, "'Half day' is not understood"),
        ({"breaks": "Date,Repeat|2027-03-17,monthly"}, "no number of days or weeks"),
        ({"breaks": "Day,Hours,Repeat|Mon,8-9,fortnightly"}, "needs the date of the first"),
        ({"breaks": "Date,Day|2027-03-17,Mon-Fri"}, "is more than the weekday of 2027-03-17"),
        ({"breaks": "Date,From,To|2027-03-17,8,12"}, "must be a time of day"),
        ({"breaks": "Date|CW 12"}, "'CW 12' is no day"),
        ({"breaks": "Date|2027-03-17 12:00"}, "end: is missing"),
        ({"breaks": "Date,From,To|2027-03-17,2027-01-01,2027-12-31"}, "not the day of the start"),
        ({"Notes": "The plant is closed on 17 March"}, "may change the plan"),
        ({"shifts": "Day,Hours,Note|Mon,8-12,|Mon,12-13,Siesta"}, "says 'Siesta'"),
        ({"shifts": "Day,Hours,Note|Mon,8-16,from April"}, "says 'from April'"),
        ({"Shutdown": "Week|12|13"}, "may change the plan"),
        ({"shifts": WEEK, "Limits": "Setters,Cranes|1,2"}, "may change the plan"),
        ({"settings": "idle,yes|Lunch,12-13"}, "'Lunch' is no setting"),
        ({"changeovers": f"{LIST}|A,B,|B,A,2"}, "write 0 if this changeover is free"),
        (PRESSES | {"changeovers": "Press 3,A,B|A,0,1|B,2,0"}, "what this matrix's figures are"),
        ({"Forbidden changeovers": ",A,B|A,0,1|B,0,0"}, "Forbidden changeovers.csv"),
        ({"machines": "Machine,Current part,Note|P1,A,|P2,B,broken"}, "says 'broken'"),
        ({"machines": "Machine,Current part,Status|P1,A,Down"}, "'Status' is not understood"),
        ({"machines": "Machine,Current part,Rate|P1,A,0"}, "'Rate' is not understood"),
        (PRESSES | {"routes": "Item,Machine,Run time|A,Press 1,2|A,Press 2,3"}, "cannot be set"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_an_instance_cannot_say_is_not_passed_over(tables, words):
    path = save(tables)
    found = invmip.inspect(path, start="2027-03-15", time_unit="hours")
    assert any(words in problem for problem in found.problems), found.problems
    assert all(answers for _, answers in readings(path, MONDAY))


@pytest.mark.parametrize(
    ("matrix", "expected"),
    [
        ("From \\ To (EUR),A,B|A,0,2|B,1,0", {"AB": -2, "BA": -1}),
        (",A,B|A,0,120|B,60,0||All times are in minutes", {"AB": 2, "BA": 1}),
        (",A,B,Remark|A,0.0E+00,2,checked|B,1,0,", {"AB": 2, "BA": 1}),
        (",,From,|,,A,B|To,A,0,2|,B,1,0", {"BA": 2, "AB": 1}),
    ],
)
def test_a_matrix_is_read_with_what_stands_around_it(matrix, expected):
    ((instance, answers),) = readings(save({"changeovers": matrix}), MONDAY)
    assert (answers, changeovers(instance)) == (0, expected)


def test_a_workbook_s_day_is_told_from_its_midnight():
    def hours(start, end):
        save_workbook("plan/holidays.xlsx", {"Sheet1": [["From", "To"], [start, end]]})
        return [(open_hours(instance), answers) for instance, answers in readings("plan", MONDAY)]

    save({})
    day, always = datetime(2027, 3, 18), set(HOURS)
    assert hours(datetime(2027, 3, 17, 22), day) == [(always - on(17, 22), 0)]
    assert hours(datetime(2027, 3, 17), day) == [(always - on(17, 0, 48), 1), (always - on(17), 1)]


def test_no_sheet_of_a_workbook_in_a_folder_is_lost():
    week = [["Day", "From", "To"], ["Mon-Fri", time(8), time(16)]]
    save_workbook(f"{save({})}/shifts.xlsx", {"Shifts": week, "Closed": [["Date"], ["2027-03-17"]]})
    assert WORK - on(17) in [open_hours(instance) for instance, _ in readings("plan", MONDAY)]


def drawn_calendar(draw):
    """Tables with shifts, lunch, holidays and a stray sheet, in drawn forms; and the true hours."""
    first = draw.randint(5, 9)
    hours = weekly(range(5), first, first + 8) - LUNCH
    day = f"Mon-Fri,{first}:00,{first + 8}:00"
    word = draw.choice(["Break", "Meal", "Mittag", "Rest, unpaid", "R=1"])
    tables = draw.choice(
        [
            {"shifts": f'Day,From,To,Type|{day},Work|Mon-Fri,12:00,13:00,"{word}"'},
            {"Calendar": f"Day,From,To,Open=1|{day},1|Mon-Fri,12:00,13:00,0"},
            {"Rota": f"Day,From,To|{day}|Mon-Fri,12:00,13:00"},
            {"shifts": f"Day,From,To|{day}", "breaks": "From,To|12:00,13:00"},
            {"shifts": f"Day,From,To|{day}", "Meals": "Days,Hours|Mon-Fri,12-13"},
        ]
    )
    closed = draw.randint(16, 28)
    dates = [f"2027-03-{closed}", f"2027-03-{closed + 1}"]
    name = draw.choice(["holidays", "Holiday List", "Closed  days", "Ferien", "Joe's list"])
    tables[name] = draw.choice(
        [
            f"From,To|{dates[0]},{dates[1]}",
            f"Date,Name|{dates[0]},Fair|{dates[1]},Fair",
            f"Date,Applies|{dates[0]},yes|{dates[1]},yes|2027-03-31,no",
        ]
    )
    if draw.random() < 0.3:
        tables["mo"] = (
            "Reference,Start Date,End Date,Status|M7,2027-03-15 08:00,2027-03-15 10:00,new"
        )
    return tables, hours - on(closed) - on(closed + 1)


def test_every_offered_answer_works_and_the_true_one_is_among_them():
    for seed in range(12):
        tables, hours = drawn_calendar(random.Random(seed))
        form = ["csv", "workbook", "workbooks"][seed % 3]
        found = readings(save(tables, f"plan{seed}", form), MONDAY)
        assert hours in [open_hours(instance) for instance, _ in found], (form, tables)
        assert all(answers or open_hours(instance) == hours for instance, answers in found)
