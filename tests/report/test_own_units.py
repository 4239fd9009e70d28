"""A cycle time in seconds makes the instance count in seconds. People still read their hours."""

import json
import re
from pathlib import Path

import openpyxl
import pytest

import invmip
from invmip._report.chart import chart_data
from invmip._report.curves import Scene

START = ("--start", "2027-03-01 06:00")
OPTIONS = ("--time-unit", "hours", "--idle", "yes")


def write_tables(due, weight="Weight"):
    """Each lot takes 1,700 s. One waits for the other and for a changeover of an hour and 100."""
    Path("plan").mkdir()
    Path("plan/products.csv").write_text(
        f"Part,Cycle time (s),Lot size,Changeover (min),Changeover cost,{weight}\n"
        "A,17,100,60,100,1\nB,17,100,60,100,1\n"
    )
    Path("plan/demands.csv").write_text(f"Part,Due,Qty\nA,{due},100\nB,{due},100\n")


STOCK = 100 * (1700 + 3600) / 3600


@pytest.mark.parametrize(("due", "start"), [("2027-03-01 14:00", START), ("8", ())])
def test_people_read_their_own_money_and_programs_the_instance_s(cli, due, start):
    write_tables(due)
    Path("own.csv").write_text("job,start\nA-1,0\nB-1,27100\n")
    files = ("--output", "out.xlsx", "--report", "out.html", "--plot", "out.svg")
    run = cli("solve", "plan", *start, *OPTIONS, "--compare", "own.csv", *files)
    assert "total = 247.22\nBound      247.22" in run.out
    assert "total 147.22 units × hours" in run.out
    assert "cost 100\n" in run.out
    assert "with changeovers is 605.56 (" in run.out
    assert re.search(r" 13:32 +Mon 2027-03-01 14:00 +0\.472 " if start else r" 7\.53 +8 ", run.out)
    assert "a bare start counts units of 1 second" in run.err

    book = openpyxl.load_workbook("out.xlsx")
    summary = dict(book["Summary"].values)
    assert (summary["Changeover cost"], summary["Unit of total stock"]) == (100, "units × hours")
    assert summary["Total"] == summary["Lower bound"] == pytest.approx(STOCK + 100)
    balance = {column[0]: column[1:] for column in zip(*book["Balance"].values, strict=True)}
    assert sum(balance["Total stock (units × hours)"]) == pytest.approx(STOCK)
    assert sum(balance["Changeover cost"]) == 100
    assert ("Changeover cost", 100, 100, 0) in book["Comparison"].values

    page, _, data = Path("out.html").read_text().partition('id="result">')
    assert "247.22" in page
    assert "890000" not in re.findall(r"\w+", Path("out.svg").read_text())
    assert not re.search(r"\b(360000|890000|530000|28800)\b", page)
    assert json.loads(data.partition("</script>")[0])["objective"] == 890000

    scored = cli("evaluate", "plan", "own.csv", *start, *OPTIONS, "--best", "out.xlsx").out
    assert re.findall(r"total (?:=|is) ([\d.]+)", scored) == ["852.78", "247.22", "605.56"]


def test_lateness_is_in_the_unit_of_time_and_the_total_in_that_of_the_weights(cli):
    write_tables("2027-03-01 07:00", "Holding cost (per day)")
    run = cli("solve", "plan", *START, *OPTIONS, "--objective", "late-then-total")
    assert "backlog 94.44 units × hours" in run.out  # the second lot is 3,400 s late
    assert "total 2.2 units × days" in run.out  # the first waits for 1,900 s
    assert "total = 102.2\n" in run.out
    assert re.search(r" 07:00 +56 min 40 s +100 ", run.out)

    instance = invmip.read("plan", start=START[1], time_unit="hours", idle=True)
    assert "Starting 3400 seconds earlier" in invmip.explain(instance).text
    data = chart_data(Scene(instance, invmip.solve(instance, "late").evaluation))
    assert data["calendar"]["unit"] == 3_600_000
    assert data["lanes"][0]["changeovers"][0][-2:] == [1, 100]
