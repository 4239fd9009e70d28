"""What people see of a plant and of a late plan."""

import csv
import json
from dataclasses import replace
from datetime import datetime
from itertools import combinations
from xml.etree import ElementTree

import openpyxl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import invmip
from invmip._report.answer import Answer
from invmip._report.text import answer_text, evaluation_text, figures, headline
from tests.plant_reference import best_values, known_plant
from tests.report.cases import DATES, NAMES, doors
from tests.report.test_plot import points, texts

POINTER = "The objective service allows lateness, and gives the plan that serves customers best"


def shop(machines=("M1", "M2")):
    """The first machine changes over, pauses a job and returns. The second ends after T = 6."""
    first, second = machines
    jobs = [
        {"job": "a", "product": "A", "duration": 3, "quantity": 5, "machine": first},
        {"job": "b", "product": "B", "duration": 8, "quantity": 2, "machine": second},
    ]
    plant = {
        "products": [{"product": "A", "return_time": 1}, {"product": "B"}],
        "machines": [{"machine": first, "initial_product": "B"}, {"machine": second}],
        "changeovers": [{"to": "A", "time": 1, "cost": 7}],
        "breaks": [{"start": 2, "end": 3, "machine": first}],
    }
    demands = [{"product": "A", "time": 6, "quantity": 5}]
    return invmip.solve(invmip.Instance.from_dict({"jobs": jobs, "demands": demands, **plant}))


def overloaded(**more):
    """The doors are on time at 2. The seats are due at 3, and come at 4."""
    return invmip.solve(doors(2, 3, **more), "late")


def bars(axes, label):
    """The row, the start and the end of each."""
    paths = [path for c in axes.collections if c.get_label() == label for path in c.get_paths()]
    boxes = [path.get_extents() for path in paths]
    return [(round((box.y0 + box.y1) / 2), box.x0, box.x1) for box in boxes]


def test_a_lane_shows_jobs_changeovers_returns_and_closed_hours():
    lanes, _, surplus = shop().plot().axes
    assert bars(lanes, "jobs") == [(0, 1, 5), (1, 0, 8)]
    assert bars(lanes, "changeover") == [(0, 0, 1)]
    assert bars(lanes, "return time") == [(0, 5, 6)]
    assert bars(lanes, "closed") == [(0, 2, 3)]
    assert {text.get_text(): text.get_position()[0] for text in lanes.texts}["a"] == 4
    assert {x for x, _ in points(surplus, "horizon")} == {6}
    assert surplus.get_xlim()[1] > 8
    assert [8, 2] in surplus.lines[1].get_xydata().tolist()


def test_stock_below_zero_and_below_the_safety_stock_is_drawn():
    guarded = [{"product": "seat", "initial_stock": 1, "safety_stock": 1}]
    seat = overloaded(products=guarded).plot().axes[2]
    bands = {c.get_label(): c.get_paths()[0].vertices.tolist() for c in seat.collections[-2:]}
    assert {(x, y) for x, y in bands["backlog"] if y != 0} == {(3, -4), (4, -4)}
    assert {(x, y) for x, y in bands["buffer shortfall"] if y != 1} == {(3, 0), (4, 0)}
    assert seat.get_ylim()[0] < -4


@pytest.mark.parametrize("machines", [NAMES[:2], NAMES[6:8], NAMES[2:4]])
def test_machine_names_stay_text(machines, tmp_path):
    result = shop(machines)
    result.plot(tmp_path / "plan.svg")
    drawn = {node.text for node in ElementTree.parse(tmp_path / "plan.svg").iterfind(".//{*}text")}
    assert set(machines) <= drawn
    for kind in ("xlsx", "csv", "html"):
        result.save(tmp_path / f"plan.{kind}")
    cells = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Schedule"]["C"][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(name, "s") for name in machines}
    assert ",=" not in (tmp_path / "plan.csv").read_text("utf-8")
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert ("<b>" in page, page.count("</script>")) == (False, 3)


def test_the_summary_splits_the_total_into_stock_and_changeovers():
    result = shop()
    labels = ("Total", "Total stock", "Changeovers", "Changeover cost")
    labels += ("Stock counted until", "Last job done")
    assert [figures(result)[label] for label in labels] == [12, 5, 1, 7, "time 6", "time 8"]
    assert "total with changeovers 12" in headline(result)
    assert "Changeover 1 time, cost 7" in answer_text(Answer(result))
    plain = figures(invmip.solve(doors()))
    assert not {"Total", "Changeovers", "Changeover cost", "Late"} & plain.keys()


def test_the_summary_says_when_the_machine_is_done_and_what_stock_is_counted_in():
    returning = [{"product": "seat", "return_time": 1}]
    result = invmip.solve(doors(2, 9, products=returning, start="2027-03-15", time_unit="8 hours"))
    found = figures(result)
    assert found["Last job done"] == "2027-03-16 08:00 (time 4)"
    assert found["Last return done"] == "2027-03-16 16:00 (time 5)"
    assert found["Stock counted until"] == "2027-03-18 00:00 (time 9)"
    assert (found["Total stock"], found["Unit of total stock"]) == (25, "units × 8 hours")
    assert figures(result, as_text=True)["Total stock"] == "25 units × 8 hours"
    assert "total 25 units × 8 hours, peak 5 units\n" in answer_text(Answer(result))


@pytest.mark.parametrize("late_weight", [1, 0])
@pytest.mark.parametrize("status", ["optimal", "feasible"])
def test_a_late_plan_is_called_late(status, late_weight):
    result = overloaded(products=[{"product": "seat", "late_weight": late_weight}])
    words = headline(replace(result, status=invmip.Status(status)))
    assert "1 order late" in words
    assert f"backlog {'5' if late_weight else '0 weighted'} units × time," in words
    assert "every demand" not in words
    assert "meets every demand" in headline(invmip.solve(doors(), "late"))


def test_every_view_says_what_is_late_and_by_how_much(tmp_path):
    result = overloaded(**DATES)
    due, met = datetime(2027, 3, 15, 9), datetime(2027, 3, 15, 10)
    for kind in ("json", "xlsx", "html"):
        result.save(tmp_path / f"plan.{kind}")
    row = {"product": "seat", "time": 3, "quantity": 5, "delay": 1}
    dates = {"due_date": due.isoformat(), "met_date": met.isoformat()}
    assert json.loads((tmp_path / "plan.json").read_text())["late_demands"] == [row | dates]
    sheet = openpyxl.load_workbook(tmp_path / "plan.xlsx")["Late"]
    assert list(sheet.values) == [(*row, *dates), (*row.values(), due, met)]
    for view in ((tmp_path / "plan.html").read_text("utf-8"), result._repr_html_()):
        assert "2027-03-15 10:00</td>" in view.rpartition(">Whom to call")[2].split("</table")[0]
    words = " ".join(answer_text(Answer(result)).split())
    assert words.endswith("All there seat Mon 2027-03-15 09:00 1 h 5 5 Mon 2027-03-15 10:00")


def test_evaluate_lists_conflicts_and_tells_lateness_from_faults():
    rows = [{"job": "doors", "start": 0}, {"job": "seats", "start": 1}]
    text = evaluation_text(invmip.evaluate(doors(idle=True), rows))
    assert text.startswith("Not feasible:\n  job 'seats' starts at time 1, but the machine is not")
    text = evaluation_text(invmip.evaluate(doors(2, 3), ["doors", "seats"], "late"))
    assert text.startswith("Feasible, but late: total = 0, max = 0, late = 5\nWhom to call:")
    guarded = doors(2, 3, products=[{"product": "seat", "safety_stock": 2}])
    text = evaluation_text(invmip.evaluate(guarded, ["doors", "seats"], "late"))
    assert text.startswith("Not feasible:\n  seat stays 2 short after all its jobs\nDips into")
    assert "never ends" in text


def test_an_infeasible_answer_points_to_the_late_objectives(cli, tmp_path):
    invmip.write(doors(2, 3), "week.json")
    run = cli("solve", "week.json", "--output", "a.csv", "--report", "a.html")
    page = (tmp_path / "a.html").read_text("utf-8").partition("<script")[0]
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as file:
        note = next(csv.DictReader(file))["note"]
    assert [text.count(POINTER) for text in (run.out + run.err, page, note)] == [1, 1, 1]


@pytest.mark.parametrize("seed", range(120))
def test_the_pointer_is_there_if_lateness_helps_and_promises_only_what_holds(seed):
    instance, schedules = known_plant(seed)
    pointers = [note for note in invmip.solve(instance).notes if POINTER in note]
    helps = not best_values(schedules, "total") and best_values(schedules, "late")
    if helps:
        assert len(pointers) == 1
    else:
        assert f"{POINTER}." not in pointers


@pytest.mark.parametrize(
    ("product", "objective"),
    [
        ({"safety_stock": 1}, "total"),
        ({"initial_stock": 2, "max_stock": 1}, "total"),
        ({"safety_stock": 1}, "late"),
    ],
)
def test_there_is_no_pointer_where_lateness_cannot_help(product, objective):
    result = invmip.solve(doors(2, 3, products=[{"product": "seat", **product}]), objective)
    assert (result.status, result.notes) == ("infeasible", ())


@pytest.mark.parametrize(
    ("name", "objective", "value"),
    [("press-shop", "total", 2832), ("overloaded-week", "late-then-total", 1225)],
)
def test_a_bundled_plant_is_proven_and_its_texts_do_not_overlap(name, objective, value):
    result = invmip.solve(invmip.example(name), objective)
    assert (result.status, result.objective) == ("optimal", value)
    figure = result.plot()
    assert {"Machines", "changeover", "closed"} <= set(texts(figure))
    renderer = FigureCanvasAgg(figure).get_renderer()
    shown = [*figure.texts, *figure.legends, figure.axes[0].get_legend()]
    for axes in figure.axes:
        shown += [*axes.texts, *axes.get_xticklabels(), *axes.get_yticklabels()]
    boxes = [artist.get_window_extent(renderer) for artist in shown]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
