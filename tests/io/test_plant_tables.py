from datetime import datetime, time, timedelta
from pathlib import Path

import pytest

import invmip
from tests.io.saved import DEMANDS, JOBS, cells, save_workbook
from tests.plant_reference import tiny_plant

HOURS = {"start": "2027-03-15 06:00", "time_unit": "hours"}  # a Monday
SHIFTS = [
    {"day": "mon", "start": "06:20", "end": "24:00"},
    {"day": "sun", "start": "22:00", "end": "06:00"},
]
PLANT = "setting,value\nformat,invmip/2\n"


def read(notes=None, options=(), **tables):
    Path("plan").mkdir(exist_ok=True)
    for kind, text in ({"jobs": JOBS, "demands": DEMANDS} | tables).items():
        Path("plan", f"{kind}.csv").write_text(text)
    return invmip.read("plan", on_note=None if notes is None else notes.append, **dict(options))


@pytest.mark.parametrize("seed", range(24))
def test_a_plant_reads_back(seed):
    dates = [{}, HOURS, HOURS | {"start": "2027-03-15T06:00-05:00", "shifts": SHIFTS}][seed % 3]
    instance = invmip.Instance.from_dict(tiny_plant(seed, **dates))
    for path in ("plan.xlsx", "plan", "plan.json"):
        invmip.write(instance, path)
        assert invmip.read(path) == instance


@pytest.mark.parametrize("name", ["Press 2", "Total", " M", "007", "a;b", "=1", "# 1", "A: 1"])
def test_awkward_machines_and_times_read_back(name):
    data = tiny_plant(1, **HOURS, routes=[], machines=[{"machine": "M1"}, {"machine": name}])
    data["jobs"][0] |= {"machine": name, "earliest_start": 0.0001}
    data["breaks"] = [{"start": 18, "end": 18}]
    data["changeovers"] = [{"to": data["jobs"][0]["product"], "time": 2 / 3, "cost": 1}]
    for each in (data, data | {"breaks": [], "changeovers": [], "start": None, "time_unit": None}):
        instance = invmip.Instance.from_dict(each)
        for path in ("plan.xlsx", "plan"):
            invmip.write(instance, path)
            assert invmip.read(path) == instance


def test_a_planner_s_workbook():
    day = datetime(2027, 3, 15)
    sheets = {
        "Jobs": [
            ["product", "duration", "quantity", "count", "Machine", "Earliest start"],
            ["A", 1, 5, 2, "Press 2", day + timedelta(hours=9)],
            ["B", 2, 3, 1, None, day - timedelta(days=3)],
        ],
        "Demands": cells(DEMANDS),
        "Machines": [["Presses"], ["Machine", "Initial product"], ["Press 1", "B"], ["Press 2"]],
        "Changeovers": [["From", "To", "Time (min)"], [None, "A", 30], ["A", "B", time(1, 15)]],
        "Breaks": [["start", "end", "reason"], [day, "15.03.2027 07:00", "repair"]],
        "Shifts": [
            ["day", "start", "end"],
            ["Monday", time(6), timedelta(hours=24)],
            ["TUE", "6:00 AM", datetime(1900, 1, 1)],
            ["Thurs.", "22h00", "6:00"],
        ],
        "settings": [["idle", True]],
    }
    data = invmip.read(save_workbook("plan.xlsx", sheets), **HOURS).to_dict()
    tied = [(job.get("machine"), job["earliest_start"]) for job in data["jobs"]]
    assert tied == [("Press 2", 3), ("Press 2", 3), (None, 0)]
    assert [machine["machine"] for machine in data["machines"]] == ["Press 1", "Press 2"]
    assert [row["time"] for row in data["changeovers"]] == [0.5, 1.25]
    assert (data["idle"], data["breaks"]) == (True, [{"start": 0, "end": 1}])
    assert [" ".join(row.values()) for row in data["shifts"]] == [
        "mon 06:00 24:00",
        "tue 06:00 24:00",
        "thu 22:00 06:00",
    ]


@pytest.mark.parametrize(
    ("unit", "length", "factor"),
    [("hours", "0:20", 60), ("hours", "0.333333333333333", 60), ("100 min", "1:01:01", 6000)],
)
def test_a_smaller_unit_keeps_the_balance_of_weights_and_costs(unit, length, factor):
    instance = read(
        options={"time_unit": unit},
        machines="machine,initial_product\nM,B\n",
        jobs="job,product,duration,quantity\na,A,2,5\n",
        demands="product,time,quantity\nA,6,5\n",
        products="product\nA\nB\n",
        changeovers=f"from,to,time,cost\nB,A,1,7\nA,B,{length},0\n",
    )
    assert invmip.evaluate(instance, ["a"]).total == (5 * 3 + 7) * factor


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"routes": "product,machine\nA,M9\n", "machines": "machine\nM\n"}, "(machine): unknown"),
        ({"machines": "machine\nM\nEnd of report\n"}, "row 3: 'End of report' may be a machine"),
        ({"machines": "machine,serial number\nM1,77\n"}, "(--sheet machines=ignore)"),
        ({"machines": "machine\nM\n", "settings": "format,invmip/1\n"}, "set it to invmip/2"),
        ({"machines": "machine\nM\nM\n"}, "row 3, column A (machine): duplicate machine 'M'"),
        ({"machines": "machine\nM\n\nPrinted on Monday\n"}, "row 4: 'Printed on Monday' may be"),
        ({"machines": "machine\nM\nTotal\n"}, "row 3: 'Total' may be a machine"),
        ({"machines": "machine\nM\n-----\n"}, "row 3: '-----' may be a machine"),
        ({"changeovers": "to,time,scrap\nA,1,2\n"}, "column C: 'scrap' is not understood"),
        ({"changeovers": "to,time\nA,2027-03-16\n"}, "(time): must be a length of time"),
        ({"breaks": "start,end\n1,\n"}, "row 2, column B (end): is missing"),
        ({"breaks": "start,end\n12:00,30:00\n"}, "may be a time of day"),
        ({"breaks": "start,end\n2027-03-16 0:00,2027-03-16 0:00\n"}, "for a whole day"),
        ({"breaks": "start,end\n1,1e9\n"}, "(end): reaches past the year 9999"),
        ({"breaks": "when,end\n1,2\n", "settings": PLANT}, "(--sheet breaks=breaks)"),
        ({"shifts": "day,start,end\nmon,0.25,14:00\n"}, "(start): must be a time of day"),
        ({"shifts": "day,start,end\nmon-xyz,6:00,14:00\n"}, "(day): must be a day"),
        ({"shifts": "day,start,end\nmon,,14:00\n"}, "row 2, column B (start): is missing"),
        ({"settings": "idle,maybe\n"}, "idle: must be yes or no"),
        ({"settings": "format,invmip/1\nidle,yes\n"}, "format: must be 'invmip/2'"),
    ],
)
def test_bad_tables_are_named_by_place(tables, words):
    with pytest.raises(invmip.InputError) as caught:
        read(options=HOURS, **tables)
    (problem,) = caught.value.problems
    assert words in problem


def test_shifts_need_a_start():
    with pytest.raises(invmip.InputError, match="shifts: need start"):
        read(shifts="day,start,end\nmon,6:00,14:00\n")


def test_one_machine_beside_the_jobs_makes_no_plant():
    plain = read()
    assert read(jobs="job,product,duration,quantity,machine\na1,A,1,5,M\nb1,B,2,3,M\n") == plain


def test_demands_by_shift_stay_demands():
    book = save_workbook("plan.xlsx", {"jobs": cells(JOBS), "shifts": cells(DEMANDS)})
    assert invmip.read(book) == read()


def test_a_folder_keeps_no_table_of_an_older_plant():
    plain = read()
    older = invmip.Instance.from_dict(
        plain.to_dict() | {"format": "invmip/2", "breaks": [{"start": 1, "end": 2}]}
    )
    newer = invmip.Instance.from_dict(plain.to_dict() | {"format": "invmip/2", "idle": True})
    for instance in (newer, plain):
        invmip.write(older, "plan")
        invmip.write(instance, "plan")
        assert invmip.read("plan") == instance
        assert not Path("plan/breaks.csv").exists()
    Path("plan/machines.csv").write_text("machine\nM\n")  # which belongs to no plant
    with pytest.raises(invmip.InputError, match=r"machines\.csv: would be read"):
        invmip.write(plain, "plan")
    assert Path("plan/machines.csv").exists()


def test_another_start_moves_the_shifts():
    shift = {"day": "mon", "start": "08:00", "end": "16:00"}
    data = read().to_dict() | HOURS | {"format": "invmip/2", "shifts": [shift]}
    invmip.write(invmip.Instance.from_dict(data), "plan.json")
    options = [{}, {"start": "2027-03-15 07:30"}, {"time_unit": "minutes"}]
    checks = [invmip.evaluate(invmip.read("plan.json", **o), ["a1", "b1"]) for o in options]
    assert [check.schedule.start[0] for check in checks] == [2, 0.5, 120]
