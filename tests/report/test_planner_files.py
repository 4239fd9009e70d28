"""The planner's tables in the page and the workbook, with a plan, without one, and compared."""

import html
import json
import pickle
import re
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

import invmip
from invmip._advice.least_late import LeastLate
from invmip._report.saving import Saving
from invmip._report.text import least_late_text
from tests.floor_reference import Floor
from tests.plant_reference import best_values, known_plant
from tests.report.cases import DATES, NAMES, doors, named
from tests.report.test_files import read
from tests.report.test_plant import shop

HEAVY_DOOR = [{"product": "door", "weight": 2}, {"product": "seat"}]


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


def section(path, name):
    """The texts of the cells and paragraphs in a section of a page."""
    part = Path(path).read_text("utf-8").partition(f' id="{name}"')[2].partition("</section>")[0]
    return [html.unescape(text) for text in re.findall(r"<(?:td|p)\b[^>]*>([^<]+)<", part)]


def test_the_new_sheets_follow_the_released_ones(tmp_path):
    shop().save(tmp_path / "a.xlsx")
    book = sheets(tmp_path / "a.xlsx")
    released = "Schedule Stock Summary Dispatch Service Pegging Balance Load"
    assert " ".join(book) == f"{released} Setter list"
    assert {len(row) for row in book["Summary"]} == {2}
    header, first, *_ = book["Dispatch"]
    assert header[:6] == ("Machine", "From", "To", "Task", "Batch", "Product")
    assert first[:6] == ("M1", 0, 1, "changeover from B", "a", "A")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["Dispatch"]
    assert [sheet.cell(each.id + 1, 1).value for each in sheet.row_breaks.brk] == ["M2"]
    assert (sheet.print_title_rows, sheet.sheet_properties.pageSetUpPr.fitToPage) == ("$1:$1", True)


@pytest.mark.parametrize("status", ["optimal", "infeasible"])
def test_order_numbers_and_names_stay_text(tmp_path, status):
    data = named(**DATES).to_dict()
    data["machines"] = [{"machine": "<i>=M", "initial_product": NAMES[1]}]
    data["changeovers"] = [{"to": name, "cost": 1} for name in NAMES]
    for demand in data["demands"] * (status == "infeasible"):
        demand["time"] = len(NAMES) - 1
    data["format"] = "invmip/3"
    data["currency"] = "<u>"
    data["products"][0] |= {"description": "=<i>", "tool": "=<u>", "unit_cost": 1}
    instance = invmip.Instance.from_dict(data)
    instance._customers = ("=<b>",) * len(NAMES)
    instance._orders = labels = ("=2+2", '"><u>', "007", "", "@A1", "+1", "-1", "#N/A", "{{ x }}")
    result = invmip.solve(instance, "feasibility", time_limit=2, gap=1, compare=NAMES)
    for name in ("a.xlsx", "a.html"):
        result.save(tmp_path / name)
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n", "d"}
    sheet, part = ("Service", "orders") if status == "optimal" else ("Clash", "clash")
    assert tuple(cell.value or "" for cell in book[sheet]["A"][1:]) == labels
    for name in (part, "dispatch"):
        assert {*labels, *NAMES} - {""} <= set(section(tmp_path / "a.html", name))
    assert "=<b>" in section(tmp_path / "a.html", part)
    assert {"=<i>", "=<u>"} <= set(section(tmp_path / "a.html", "dispatch"))
    assert not re.search("<[biu]>", (tmp_path / "a.html").read_text("utf-8"))


@pytest.mark.parametrize("due", [5, 3])
def test_a_saved_workbook_is_never_taken_for_input(tmp_path, due):
    instance, path = doors(3, due, name=tmp_path.name, **DATES), tmp_path / "result.xlsx"
    invmip.write(instance, tmp_path)
    invmip.solve(instance).save(path)
    assert invmip.read(tmp_path) == instance
    with pytest.raises(invmip.InputError):
        invmip.read(path)
    with pytest.raises(invmip.InputError):
        invmip.read(jobs=path, demands=tmp_path / "demands.csv")


def test_without_a_plan_the_files_show_the_least_late_one_as_such(cli):
    invmip.write(doors(2, 3, **DATES), "in.json")
    plain = json.loads(cli("solve", "in.json", "--json").out)
    run = cli("solve", "in.json", "--json", "--output", "a.xlsx", "--report", "a.html")
    assert run.status == 3
    varying = dict.fromkeys(["runtime", "statistics"])
    assert json.loads(run.out) | varying == plain | varying
    verdict = "This plan does not meet demand: 1 order late; backlog 5 units × hours. It is proven"
    book = sheets("a.xlsx")
    assert dict(book.pop("Summary"))["Least late plan"].startswith(verdict)
    assert [row[0] for row in book.pop("Clash")] == ["Product", "door", "seat"]
    assert [row[0] for row in book["Least late plan"]] == ["job", "doors", "seats"]
    for name, (_, *rows) in book.items():
        assert name.startswith("Least late ")
        assert {row[-1] for row in rows} == {"least late plan: misses demand"}
    assert section("a.html", "least-late")[0].startswith(verdict)
    assert section("a.html", "late")[:4] == ["seat", "Mon 2027-03-15 09:00", "1 h", "5"]
    after = Path("a.html").read_text("utf-8").partition("<h2>The least late plan")[2]
    assert all("(least late plan)" in text for text in re.findall("<h2>(.*)</h2>", after))
    assert after.count("<article") == after.count("it does not meet demand</strong>") == 1
    for name in ("a.xlsx", "a.html"):
        for command in (["evaluate", "in.json", name], ["solve", "in.json", "--fixed", name]):
            refused = cli(*command)
            assert (refused.status, "holds no sequence" in refused.err) == (2, True)


@pytest.mark.parametrize("seed", range(30))
def test_the_least_late_plan_is_the_one_that_enumeration_finds(seed):
    instance, _ = known_plant(seed)
    result, best = invmip.solve(instance), Floor(instance.to_dict()).best("service")
    if result._least_late is None:
        assert result.status == "optimal" or best is None
        return
    late = result._least_late.plan().evaluation
    assert (late and (late.backlog, late.late, late.total)) == (best and best.values.of("service"))


def test_the_least_late_plan_keeps_the_fixed_jobs_with_their_starts():
    fixed = iter([{"job": "seats", "start": 0.5}])
    result = invmip.solve(doors(2.5, 3, idle=True), fixed=fixed)
    late = pickle.loads(pickle.dumps(result))._least_late.plan()
    assert late.schedule[["job", "start"]].values.tolist() == [["seats", 0.5], ["doors", 2.5]]
    assert "It is proven best after the fixed jobs" in least_late_text(late)


def test_the_least_late_plan_is_solved_once_within_the_time_that_is_left(cli, monkeypatch):
    limits, solve = [], invmip._solve.solve

    def spy(*arguments, **keywords):
        limits.append(keywords["time_limit"])
        return solve(*arguments, **keywords)

    monkeypatch.setattr(invmip, "solve", solve)
    monkeypatch.setattr("invmip._solve.solve", spy)
    invmip.write(doors(2, 3), "in.json")
    cli("solve", "in.json", "--output", "a.csv")
    assert limits == []
    cli("solve", "in.json", "--time-limit", 20, "--output", "a.xlsx", "--report", "a.html")
    result = invmip.solve(doors(2, 3), time_limit=3)
    result.save("a.xlsx")
    result.save("b.xlsx")
    invmip.solve(doors(2, 3), time_limit=None).save("a.xlsx")
    assert (len(limits), 10 < limits[0] < 20, limits[1] < 3, limits[2]) == (3, True, True, 10)


def test_a_least_late_plan_that_was_not_found_is_said_to_be_so(tmp_path):
    result = invmip.solve(doors(2, 3))
    unknown = replace(result, status=invmip.Status.UNKNOWN)
    result = replace(result, _least_late=LeastLate(lambda **_: unknown, 0))
    for name in ("a.xlsx", "a.html"):
        result.save(tmp_path / name)
    assert list(sheets(tmp_path / "a.xlsx")) == ["Summary", "Clash"]
    assert section(tmp_path / "a.html", "least-late") == [
        "None was found in the time that was left."
    ]


def test_solve_says_what_it_saves_over_the_planners_plan(cli):
    invmip.write(doors(products=HEAVY_DOOR), "in.json")
    Path("mine.csv").write_text("batch\ndoors\nseats\n")
    run = cli(
        "solve", "in.json", "--compare", "mine.csv", "--output", "a.xlsx", "--report", "a.html"
    )
    said = "This plan's total stock is 10 weighted units × time (40.00%) below yours."
    assert said in run.out
    assert sheets("a.xlsx")["Comparison"][1:3] == [
        ("Total stock (weighted units × time)", 25, 15, 10),
        ("Peak (weighted units)", 10, 5, 5),
    ]
    assert section("a.html", "comparison")[1:4] == ["25", "15", "10"]
    assert read("a.xlsx", doors()).names == read("a.html", doors()).names == ["seats", "doors"]
    compared = json.loads(cli("solve", "in.json", "--compare", "mine.csv", "--json").out)[
        "compared"
    ]
    assert (compared["total"], compared["saving"], compared["relative_saving"]) == (25, 10, 0.4)
    assert "as good" in cli("solve", "in.json", "--compare", "seats,doors").out
    assert (
        "above yours" in cli("solve", "in.json", "--compare", "seats,doors", "--fixed", "doors").out
    )
    assert "job 'seats' is missing" in cli("solve", "in.json", "--compare", "doors").err
    assert "is an input" in cli("solve", "in.json", "--compare", "a.xlsx", "--output", "a.xlsx").err


def test_no_saving_is_claimed_over_a_plan_that_misses_demand():
    result = invmip.solve(doors(3, 5, **DATES), compare=["seats", "doors"])
    saving = Saving.of(result)
    assert str(saving) in result._repr_html_()
    assert "no saving is claimed: by 2027-03-15 09:00 (time 3), door needs 5 more" in str(saving)
    assert saving.to_dict()["saving"] is None
    assert saving.table(as_text=False).rows[:3] == [
        ["Late orders", 1, 0],
        ["Lateness (units × hours)", 5, 0],
        ["Total stock (units × hours)", 15, 10],
    ]


@pytest.mark.parametrize("seed", range(30))
def test_the_saving_is_the_difference_of_two_enumerated_schedules(seed):
    instance, schedules = known_plant(seed)
    best = best_values(schedules, "late-then-total")
    for rows, own in schedules[-1:]:
        saving = Saving.of(invmip.solve(instance, "late-then-total", compare=rows))
        assert saving.to_dict()["saving"] == (own["late"] - best[0] or own["total"] - best[1])
        first = next(row for row in saving.table(False).rows if row[0].startswith("Total"))
        assert first[1:] == [own["total"], best[1], own["total"] - best[1]]


def test_a_feasible_plan_of_ones_own_is_the_least_that_comes_back():
    instance = invmip.generate(40, 4, seed=2)
    own = invmip.solve(instance, "feasibility").sequence
    result = invmip.solve(instance, method="position", time_limit=0, compare=own)
    assert result.objective <= result.compared.total == invmip.evaluate(instance, own).total
