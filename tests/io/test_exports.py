"""An export gives the instance of its plain form, or a question that an option settles."""

import re
import shlex
from datetime import datetime, time, timedelta
from pathlib import Path

import pytest

import invmip
from invmip._cli import main
from tests.io.answering import readings as answered
from tests.io.saved import cells, rows, save_workbook

MONDAY = {"start": "2027-03-15 00:00", "time_unit": "hours"}  # of week 11
JOBS = "product,duration,quantity\nA,2,40\nB,3,30\n"
DEMANDS = "product,time,quantity\nA,4,40\nB,6,30\n"


def folder(**tables):
    Path("plan").mkdir(exist_ok=True)
    for name, text in ({"jobs": JOBS, "demands": DEMANDS} | tables).items():
        if text is not None:
            Path("plan", f"{name}.csv").write_text(text.replace("|", "\n"))
    return "plan"


def due(instance):
    return [row for row in rows(instance, "demands") if row[2]]


@pytest.mark.parametrize(
    "tables",
    [
        {"jobs": "Item,Qty,Run time (min/pc)|A,40,3|B,30,6"},
        {"jobs": "Item,Qty,min per 10 pcs|A,40,30|B,30,60"},
        {"jobs": "Item,Qty,Output (pcs/h)|A,40,20|B,30,10"},
        {"jobs": "Item,Qty,Cycle time (s),Cavities|A,40,360,2|B,30,1080,3"},
        {"jobs": "Item,Qty,Setup (min),Run time|A,40,30,1.5|B,30,0,3"},
        {"jobs": "Item,Qty,Run time,Unit|A,40,120,MIN|B,30,3,H"},
        {"jobs": "Item,Qty,Run time|,pcs,min|A,40,120|B,30,180"},
        {"jobs": "Times in minutes|Item,Qty,Run time|A,40,120|B,30,180"},
        {"jobs": "Item,Qty,Duration|A,40,PT2H|B,30,2h 60m"},
        {"jobs": "Item,Qty,Duration|A (1),40,2|A,40,2|B (1),30,3|B,30,3"},
        {"jobs": "Item,Qty,Duration,Status|A,40,2,REL|B,30,3,New|B,30,3,Completed"},
        {"jobs": "Item,Qty|A,40|B,30", "products": "Item,Pieces per hour|A,20|B,10"},
        {"jobs": None, "demands": "Item,Lot size,Duration,4,6|A,40,2,40,|B,30,3,,30"},
        {"jobs": "Plan in weeks 11-12|Item,Qty,Duration|A,40,2|B,30,3"},
        {"jobs": "Item,Qty,Run time|A,40,3|B,30,6||Run times are minutes per piece"},
        {"jobs": "Item,Qty,Setup (min),Unit,Duration|A,40,30,min,90|B,30,60,h,2"},
        {"jobs": "Item,Qty,Duration,Cost centre,Preparation|A,40,2,7,dry|B,30,3,8,wet"},
        {"demands": "Item,Due,Qty,Customer|A,4,20,X|A,4,20,Total Oil|B,6,30,X"},
        {"demands": "Item,Due,Qty,Ship-to state,Amount (EUR)|A,4,40,NY,9|B,6,30,NJ,8"},
        {"prices": "Item,Price|A,3|B,4"},
        {"demands": "Item,Due,Qty,Shipped|A,4,50,10|B,6,30,|B,7,5,6"},
        {"demands": "Item,Due,Quantity,|,,Ordered,Open|A,4,50,40|B,6,30,30"},
        {"demands": "Item,Due,Qty,Cancelled|A,4,40,|B,6,30,no|B,2,9,X"},
        {"demands": "Item,Due,Qty|A,4,45|B,6,30|A,4,5-"},
        {"demands": "Item,Due,Qty (000s)|A,4,0.04|B,6,0.03"},
        {"demands": "Item,Due,Qty,UoM,Stock Qty|A,4,2,Box,40|B,6,30,pcs,30"},
        {"demands": "Item,Due,Qty,Customer,Price,Order date|A,4,40,X,2,2027-01-04|B,6,30,Y,3,"},
        {"demands": "Item,Due,Qty|Status: open|A,4,40|B,6,30|Status: cancelled|A,1,1"},
        {"demands": "Item,Customer,4,6|A,X,40,|A,Total,40,|B,X,,30|B,Total,,30"},
    ],
    ids=lambda tables: next(filter(None, tables.values())),
)
def test_an_export_reads_as_its_plain_form(tables):
    instance = invmip.read(folder(**tables), time_unit="hours")
    assert [job[1:] for job in rows(instance, "jobs")] == [("A", 2, 40), ("B", 3, 30)]
    totals = instance.demands.groupby(["product", "time"]).quantity.sum()
    assert totals[totals > 0].to_dict() == {("A", 4): 40, ("B", 6): 30}


@pytest.mark.parametrize(
    ("demands", "days"),
    [
        ("Item,CW 12,CW 13|A,1,1", [7, 14]),
        ("Item,Week 12,Week 13|A,1,1", [7, 14]),
        ("Item,Week 1,Week 2|A,1,1", [7, 14]),
        ("Item,Past due,2027-W13,April,Jan|A,1,1,1,1", [0, 14, 17, 292]),
        ("Item,Apr-27,May-27|A,1,1", [17, 47]),
        ("Item,16-Mar,17-Mar|A,1,1", [1, 2]),
        ("Item,March,,April|,30,31,1|A,1,1,1", [15, 16, 17]),
        ("Item,CW 12,|,Mo,Di|A,1,1", [7, 8]),
        ("Item,Week,Qty|A,202712,1|A,202801,1", [7, 294]),
        ("Item,Year,Month,Qty|A,2027,4,1|A,2028,1,1", [17, 292]),
        ("Item,Due date,Qty|A,46462,1|A,46463.5,1", [1, 2.5]),
        ("Item,Year,Month,Day,Qty|A,2027,3,16,1", [1]),
        ("Item,Month,Qty|A,April,1|A,November,1", [17, 231]),
        ("Item,Due date,Qty|A,20270316,1", [1]),
        ("Item,Due date,Qty|A,16.03,1|A,1.1,1", [1, 200]),
        ("Item,Day,Time,Qty|A,1,12:00,1|A,2,06:00,1", [0.5, 1.25]),
        ("Item,Due,Qty|A,2027-03-01,1|A,ASAP,1|A,Wed 12:00,1", [0, 0, 2.5]),
        ("Order,Due,Item,Qty|7,2027-03-16,B,1|,,A,1", [1, 1]),
    ],
)
def test_periods_of_the_calendar(demands, days):
    instance = invmip.read(folder(demands=demands), **MONDAY)
    assert sorted(row[1] / 24 for row in due(instance)) == days


@pytest.mark.parametrize(
    "tables",
    [
        {"products": "Location,Item,On hand,Safety stock|hall,A,5,2|yard,A,7,2|hall,B,0,0"},
        {"products": "Item,Stock hall,Stock yard,Min. inventory|A,5,7,2|B,,,"},
        {
            "products": "Item,Safety stock,Weight (kg),Holding cost|A,2,9,1|B,0,1,1",
            "stock": "Item,Qty|A,12",
        },
        {"demands": "Item,On hand,Safety stock,4,6|A,12,2,40,|B,,,,30"},
    ],
    ids=range(4),
)
def test_stock_is_gathered(tables):
    assert [row[:4] for row in rows(invmip.read(folder(**tables)), "products")] == [
        ("A", 1, 12, 2),
        ("B", 1, 0, 0),
    ]


@pytest.mark.parametrize(
    "shifts",
    [
        "Shift,Days,From,To|Early,Mon-Tue,06:00,14:00|Off,Sun,,",
        'Day,Hours|"Mo, Di",6-14',
        "Start,End,Mon,Tue,Wed|6:00,14:00,x,x,",
    ],
)
def test_a_plant_from_its_planner_s_tables(shifts):
    tables = {
        "jobs": "Item,Work centre,Duration,Qty|A,P1,2,40|B,P2,3,30",
        "Setup times": "To \\ From (min),A,B|A,-,30|B,90,0",
        "Changeover costs": ",A,B|A,,7|B,,",
        "holidays": "Date,Name|2027-03-16,Fair",
    }
    data = invmip.read(folder(shifts=shifts, **tables), **MONDAY).to_dict()
    assert [" ".join(row.values()) for row in data["shifts"]] == [
        "mon 06:00 14:00",
        "tue 06:00 14:00",
    ]
    assert sorted(tuple(row.values()) for row in data["changeovers"]) == [
        ("A", "B", 1.5, 7),
        ("B", "A", 0.5, 0),
    ]
    assert [job["machine"] for job in data["jobs"]] == ["P1", "P2"]
    assert (data["idle"], data["breaks"]) == (True, [{"start": 24, "end": 48}])


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as end:
        main([*arguments])
    return end.value.code or 0, *capsys.readouterr()


@pytest.mark.parametrize(
    "tables",
    [
        {"jobs": "Item,Qty,Run time,Wash (min)|A,40,2,5|B,30,3,5"},
        {"jobs": "Item,Qty,Run time (shifts)|A,40,2|B,30,3", "products": "Item,Duration|A,2|B,3"},
        {"jobs": "Item,Qty,Run time,Line|A,40,2,north|B,30,3,south"},
        {"demands": "Item,Due,Qty,Confirmed qty|A,4,40,30|B,6,30,30"},
        {"demands": "Item,Due,Deadline,Qty|A,4,5,40|B,6,6,30"},
        {"demands": "Item,Due,Qty,Status|A,4,40,Open|B,6,30,Z9"},
        {"demands": "Item,Due,Qty,Remark|A,4,40,|B,6,30,cancelled by phone"},
        {"demands": "Item,Customer,4,6|A,X,40,|A,Total,41,|B,X,,30"},
        {"demands": "Item,4,6,Later|A,40,,5|B,,30,", "products": None},
        {"demands": "Item,Week 30,Week 31|A,40,|B,,30"},
        {"products": "Item,Safety stock (days)|A,2|B,3"},
        {"products": "Item,Weight (kg)|A,2|B,3"},
        {"products": "Item,Quantity|A,2|B,3"},
        {"products": "Item,On hand,Reserved|A,2,1|B,3,0"},
        {"products": "Item,On hand|A,2|B,3", "stock": "Item,On hand|A,5"},
        {"demands": "March 2027|Item,16,17|A,40,|B,,30"},
        {"demands": "Item,Due,Qty,Open|A,4,40,1|B,6,30,0"},
        {"demands": "Item,Due,Qty,Status|A,4,40,|B,6,30,X"},
        {"demands": "Item,Due,Qty,Reason for rejection|A,4,40,|B,6,30,too dear"},
        {"demands": "Item,Due,Qty,Number shipped|A,4,40,5|B,6,30,0"},
        {"demands": "Item,Week,Qty,Date|A,CW 12,40,2027-05-03|B,CW 13,30,2027-05-17"},
        {"jobs": "Item,Qty,Run time,Wash|A,40,2,2|B,30,3,1"},
        {"products": "Item,Supplier,On hand|A,X,10|A,Y,10|B,X,0"},
        {"Safety stock": "Item,Qty|A,10"},
        {"forecast": "Item,8|A,5"},
        {"scrap": "Item,Share|A,5"},
    ],
    ids=lambda tables: list(filter(None, tables.values()))[-1],
)
def test_each_reading_in_a_question_settles_it(tables, capsys):
    command = ["inspect", folder(**tables), "--start", "2027-03-15", "--time-unit", "hours"]
    status, _, errors = run(capsys, *command)
    readings = re.findall(r"\((--.*?)\)(?:, or |\n)", errors)
    assert (status, errors.count("error:"), len(readings) > 1) == (2, 1, True)
    for options in readings:
        status, _, again = run(capsys, *command, *shlex.split(options))
        assert errors.partition(". Say which")[0] not in again
        assert status == 0 or "scrap" in tables or "Later" in options


@pytest.mark.parametrize(
    ("jobs", "unit"),
    [("Item,Qty,Duration|A,40,120:30", "minutes"), ("Item,Qty,Duration (min)|A,40,120:30", "h")],
)
def test_a_colon_among_minutes_is_asked_about(jobs, unit):
    found = answered(folder(jobs=jobs), ["--time-unit", unit, "--start", "2027-03-15"])
    seconds = [plan._calendar.seconds(plan.jobs.duration[0]) for plan, answers in found if answers]
    assert seconds == [120.5 * 3600, 120.5 * 60]


def test_so_are_a_due_time_and_a_cell_that_a_spreadsheet_took_for_hours():
    jobs = [["Item", "Qty", "Duration"], ["A", 40, timedelta(hours=120)]]
    book = save_workbook("plan.xlsx", {"jobs": jobs, "demands": cells("Item,Due,Qty\nA,240:00,4")})
    problems = invmip.inspect(book, time_unit="minutes").problems
    assert [re.search("'(.*?)' may be h:mm", p.split(": ")[1])[1] for p in problems] == [
        "120:00",
        "240:00",
    ]


@pytest.mark.parametrize(
    ("column", "cell", "is_running"),
    [
        ("Status", "In Progress", True),
        ("State", "progress", True),
        ("Comment", "running on the press", True),
        ("Started", "yes", True),
        ("Status", "Not started", False),
    ],
)
def test_a_job_in_progress_is_pointed_out(column, cell, is_running):
    notes = []
    invmip.read(
        folder(jobs=f"Job,Item,Qty,Duration,{column}|m1,A,40,2,{cell}"), on_note=notes.append
    )
    assert any("'m1'" in note and "--fixed" in note for note in notes) == is_running


def test_an_answer_for_one_sheet_leaves_another_of_its_kind_alone():
    plan = folder(breaks="Date|2027-03-16|2027-03-17", holidays="Date|2027-03-18|2027-03-19")
    instance = invmip.read(plan, drop={"breaks.csv:row": 2}, **MONDAY)
    assert [row["start"] / 24 for row in instance.to_dict()["breaks"]] == [2, 3, 4]


def test_a_filter_takes_its_values_as_they_are_meant():
    plan = folder(demands='Item,Due,Qty,Tag 1|A,4,40,"a, b"|B,6,30,b|B,7,1,firm')
    assert due(invmip.read(plan, drop={"Tag 1": "a, b"})) == [("B", 6, 30), ("B", 7, 1)]
    assert due(invmip.read(plan, drop={"demands:row": "3-4"})) == [("A", 4, 40)]
    with pytest.raises(invmip.InputError, match="did you mean 'firm'"):
        invmip.read(plan, keep={"Tag 1": "b,frim"})


def test_a_product_s_duration_is_for_its_lot_size():
    plan = folder(jobs="Item,Qty|A,80", products="Item,Lot size,Duration|A,40,2|B,30,3")
    with pytest.raises(invmip.InputError, match="--ignore 'products:Lot size'"):
        invmip.read(plan)


def test_two_measures_of_one_product_need_a_factor():
    plan = folder(demands="Item,Due,Qty,UoM|A,4,20,pcs|A,5,2,Box|B,6,30,Stk")
    with pytest.raises(invmip.InputError, match="--unit Box=N"):
        invmip.read(plan)
    assert ("A", 5, 20) in due(invmip.read(plan, units={"boxes": 10}))


def test_merged_cells_swapped_dates_and_units_in_formats():
    def edit(book):
        book["demands"].merge_cells("A2:A3")
        book["jobs"]["B2"].number_format = book["jobs"]["B3"].number_format = '0 "min"'

    demands = [["Item", "Due", "Time", "Qty"], ["A", datetime(2027, 1, 4), time(6), 1]]
    demands += [[None, "16/03/2027", time(0), 2], ["B", "17/03/2027", time(0), 3]]
    jobs = [["product", "duration", "quantity"], ["A", 30, 3], ["B", 90, 3]]
    book = save_workbook("plan.xlsx", {"jobs": jobs, "demands": demands}, edit)
    with pytest.raises(invmip.InputError, match=r"1 April \(--swapped-dates yes\)"):
        invmip.read(book, **MONDAY)
    instance = invmip.read(book, swapped_dates=True, **MONDAY)
    assert due(instance) == [("A", 24, 2), ("A", 17 * 24 + 6, 1), ("B", 48, 3)]
    assert list(instance.jobs.duration) == [0.5, 1.5]


def test_a_mapping_keeps_the_options_for_the_next_export(capsys):
    demands = "SO,Item,Due,Rest,Phase,Odd\n1,A,4,40,go,3\n2,B,6,30,go,4\n3,B,6,1200,stop,5\n"
    options = ["--column", "Rest=quantity", "--keep", "Phase=go", "--time-unit", "hours"]
    plan = folder(demands=demands)
    status, shown, _ = run(capsys, "inspect", plan, *options, "--write-mapping", "map.toml")
    assert status == 2
    assert re.search(r"D +Rest +quantity +70\n.*\n +F +Odd +\?", shown)
    assert "# Still open:" in Path("map.toml").read_text()
    assert run(capsys, "inspect", plan, "--write-mapping", "map.toml")[2].count("--force") == 1
    found = invmip.inspect(plan, mapping="map.toml", ignore=["Odd"])
    assert (found.problems, found.instance._orders) == ((), ("1", "2"))
    assert re.search(r"\(all\) +2 +70 +0 +2 +70 +5", str(found))
    found.save_mapping("map.toml")
    assert invmip.read(plan, mapping="map.toml") == invmip.read(folder(), time_unit="hours")
    with pytest.raises(invmip.InputError, match="--column Rest=quantity: no table has"):
        invmip.read(folder(), mapping="map.toml")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "format: is missing"),
        ('format = "invmip-mapping/2"', "later version"),
        ("[", "is not a mapping in TOML"),
        ('format = "invmip-mapping/1"\ncolums = {}', "did you mean 'columns'"),
        ('format = "invmip-mapping/1"\nkeep = 3', "map.toml: keep: must map names"),
        ('format = "invmip-mapping/1"\nunits = { box = 0 }', "must be a number above 0"),
    ],
)
def test_a_bad_mapping_is_named(text, words):
    Path("map.toml").write_text(text)
    with pytest.raises(invmip.InputError, match=words):
        invmip.read(folder(), mapping="map.toml")


def test_one_sheet_may_be_both_jobs_and_demands():
    orders = cells("Order,Item,Qty,Run time,Due\n1,A,40,2,4\n2,B,30,3,6")
    book = save_workbook("plan.xlsx", {"Orders": orders})
    instance = invmip.read(book, sheets={"Orders": ["jobs", "demands"]})
    assert (len(instance.jobs), due(instance)) == (2, [("A", 4, 40), ("B", 6, 30)])


def test_an_empty_file_of_shifts_is_not_passed_over():
    with pytest.raises(invmip.InputError, match="--sheet shifts=ignore"):
        invmip.read(folder(shifts=""))


def test_a_saved_result_is_no_table():
    invmip.solve(invmip.example("paper")).save("result.xlsx")
    for given in (
        {"path": "result.xlsx"},
        {"jobs": f"{folder()}/jobs.csv", "demands": "result.xlsx"},
    ):
        with pytest.raises(invmip.InputError, match="is a saved result"):
            invmip.read(**given)
