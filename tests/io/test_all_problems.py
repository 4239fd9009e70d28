"""One reading lists every problem of the tables, each once."""

import re
from itertools import combinations
from pathlib import Path

import pytest

import invmip
from tests.io.saved import DEMANDS, JOBS, cells, read

HOURS = {"start": "2027-03-15 06:00", "time_unit": "hours"}
TABLES = {
    "jobs": "job,product,duration,quantity,count\na,A,1,5,2\nb,B,0:40,3,\nc,C,,1,2\nd,A,1,1,\n"
    "e,C,,1,",
    "demands": "product,time,quantity\nA,1,2\nB,3,3\nC,4,1\nA,5,1",
    "products": "product,weight,duration\nA,1,\nB,1,\nC,1,2",
}
FAULTS = {
    "jobs C2": ["x", "inf", "-1", "", "2027-03-16"],
    "jobs E2": ["x", "1.5", "9999999"],
    "jobs D3": ["0"],
    "jobs A5": ["b"],
    "jobs B5": [""],
    "demands B2": ["x", "-1", ""],
    "demands C3": ["nan", "-2"],
    "demands A5": ["a", "Z"],
    "products B2": ["x", "-1"],
    "products C4": ["x", "0"],
}


def problems(*tables, **options):
    with pytest.raises(invmip.InputError) as caught:
        read(*tables, **options)
    return caught.value.problems


def places(found):
    matches = (re.match(r"(\w+)\.csv, row (\d+), column (\w)", problem) for problem in found)
    return sorted(f"{match[1]} {match[3]}{match[2]}" for match in matches)


def spoilt(*faults):
    grids = {kind: cells(text) for kind, text in TABLES.items()}
    for place, cell in faults:
        kind, (column, row) = place.split()
        grids[kind][int(row) - 1][ord(column) - ord("A")] = cell
    return problems(*("\n".join(map(",".join, grid)) for grid in grids.values()), **HOURS)


def test_no_faulty_cell_hides_or_adds_another():
    alone = {(place, cell): spoilt((place, cell)) for place in FAULTS for cell in FAULTS[place]}
    for (place, _), found in alone.items():
        assert places(found) == [place]
    for one, other in combinations(alone, 2):
        if one[0] != other[0]:
            assert sorted(spoilt(one, other)) == sorted(alone[one] + alone[other])
    assert places(spoilt(*((place, bad[0]) for place, bad in FAULTS.items()))) == sorted(FAULTS)


def test_lots_are_checked_beside_unreadable_cells():
    products = "product,lot size,duration,on hand\nA,x,-1,\nB,0,,\nC,1,1,x\n"
    found = problems(None, "product,time,quantity\nA,1,x\nB,1,1\nC,1,1\n", products)
    assert places(found) == [
        "demands C2",
        *(f"products {c}" for c in ("B2", "B3", "C2", "C3", "D4")),
    ]


def test_a_heading_of_a_wide_table_is_reported_once():
    found = problems(JOBS, "Item,-1,2\nA,1,x\nB,1,-3\n")
    assert places(found) == ["demands B1", "demands C2", "demands C3"]


def test_each_faulty_due_date_is_listed():
    times = ["2027-03-16", "5", "-6", "2027-02-30", "2027-02-30", "x"]
    demands = "product,time,quantity\n" + "".join(f"A,{time},1\n" for time in times)
    assert places(problems(JOBS, demands, **HOURS)) == [f"demands B{row}" for row in range(3, 8)]


def test_an_unreadable_table_hides_nothing_of_the_others_and_adds_nothing():
    first, *others = problems("job,product\na,B\n", DEMANDS + "A,-1,1\n", "product,weight\nA,x\n")
    assert "no column is headed" in first
    assert places(others) == ["demands B5", "products B2"]


def test_a_negative_time_is_shown_as_written_and_is_harmless_where_unused():
    jobs = "product,duration (min),quantity,count\nA,90,9,1\nB,-30,1,{}\n"
    assert problems(jobs.format(1), **HOURS)[0].endswith("must be above 0, not -30")
    assert list(read(jobs.format(0), **HOURS).jobs.duration) == [1.5]


def test_a_faulty_setting_hides_no_cell():
    Path("settings.csv").write_text("start,soon\ntime_unit,ages\n")
    Path("jobs.csv").write_text(JOBS + "c,A,-1,1\n")
    Path("demands.csv").write_text("product,time,quantity\nA,2027-03-16,1\n")
    with pytest.raises(invmip.InputError) as caught:
        invmip.read(".")
    start, unit, *others = caught.value.problems
    assert ("soon" in start, "ages" in unit, places(others)) == (True, True, ["jobs C4"])


def test_a_fault_that_many_rows_share_hides_no_other():
    demands = "product,time,quantity\n" + "".join(f"A,1,x{n}\n" for n in range(500)) + "A,-1,1\n"
    found = problems(JOBS, demands)
    assert places(found) == ["demands B502", *(f"demands C{row}" for row in (2, 3, 4, 5))]
    assert "likewise in 496 more places, the last at row 501, column C" in found[3]
