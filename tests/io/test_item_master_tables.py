"""An item master in planners' words is the same instance as in the file format."""

import openpyxl
import pytest

import invmip
from tests.io.answering import keywords, readings
from tests.io.saved import save_workbook
from tests.io.test_plant_doubts import MONDAY, PRESSES, name_of, save

DEMANDS = [{"product": "A", "time": 90, "quantity": 1000}]
FILE = {"name": "plan", "start": "2027-03-15 00:00", "time_unit": "hours", "demands": DEMANDS}
MACHINES = [{"machine": "Press 1"}, {"machine": "Press 2"}]
NO_JOBS = {"jobs": "product,quantity", "demands": "product,due,quantity|A,90,1000"}


def read(tables, **options):
    return invmip.read(save(NO_JOBS | tables), **keywords(MONDAY), **options)


def lots(instance):
    return [(job["quantity"], job["duration"]) for job in instance.to_dict()["jobs"]]


@pytest.mark.parametrize(
    ("tables", "product", "more"),
    [
        (
            {
                "products": "Part,Name,Cavities,Cycle (s),Scrap %,Min lot,Box qty"
                "|A,Cap,4,18,2,1500,200"
            },
            {"description": "Cap", "pieces_per_hour": 800, "scrap": 0.02}
            | {"min_run": 1500, "pack_size": 200},
            {},
        ),
        (
            {"products": "Item,Run time (min/pc),Yield,Batch size,Box qty|A,0.5,90%,300,20"},
            {"pieces_per_hour": 120, "yield": 0.9, "pack_size": 300},
            {},
        ),
        (
            {"products": "Item,Pieces/hour,On hand|A,100,-40"},
            {"pieces_per_hour": 100, "initial_stock": -40},
            {},
        ),
        (
            PRESSES
            | {
                "products": "Item,Cavities,Pack size|A,2,100",
                "routes": "Item,Press,Cycle time (s)|A,Press 1,24|A,Press 2,35",
            },
            {"pack_size": 100},
            {
                "machines": MACHINES,
                "routes": [
                    {"product": "A", "machine": "Press 1", "pieces_per_hour": 300},
                    {"product": "A", "machine": "Press 2", "pieces_per_hour": 7200 / 35},
                ],
            },
        ),
        (
            {
                "products": "Item,Pieces per hour,Pack size|A,70,100",
                "jobs": "Order,Item,Qty,Run time (h)|W1,A,250,|W2,A,300,9",
            },
            {"pieces_per_hour": 70, "pack_size": 100},
            {
                "jobs": [
                    {"job": "W1", "product": "A", "quantity": 250},
                    {"job": "W2", "product": "A", "quantity": 300, "duration": 9},
                ]
            },
        ),
        (
            {
                "products": "Item,Pieces/hour,Unit cost EUR,Changeover (min)|A,100,2.5,30",
                "settings": "Yearly holding rate (%),20|Cost of a changeover hour (EUR),60"
                "|Objective,Service|Currency,EUR",
            },
            {"pieces_per_hour": 100, "unit_cost": 2.5},
            {"changeovers": [{"to": "A", "time": 0.5}], "objective": "service", "currency": "EUR"}
            | {"holding_rate": 0.2, "changeover_hour_cost": 60},
        ),
    ],
    ids=["moulder", "tanks", "backlog", "routes", "listed", "money"],
)
def test_tables_give_the_instance_of_the_file_and_are_written_back(tables, product, more):
    instance = invmip.Instance.from_dict(FILE | more | {"products": [{"product": "A"} | product]})
    assert read(tables) == instance
    for path in ("back.xlsx", "back"):
        invmip.write(instance, path)
        assert invmip.read(path) == instance


def test_a_product_with_only_a_name_is_written_back():
    products = [{"product": "A", "pieces_per_hour": 100}, {"product": "Old part"}]
    instance = invmip.Instance.from_dict(FILE | {"products": products})
    invmip.write(instance, "plan")
    assert invmip.read("plan") == instance


def test_a_written_item_master_follows_its_demand():
    invmip.write(read({"products": "Item,Pieces/hour,Box qty|A,100,500"}), "plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    book["demands"]["C2"] = 1001
    book.save("plan.xlsx")
    assert lots(invmip.read("plan.xlsx")) == [(500, 5)] * 3


@pytest.mark.parametrize(
    ("tables", "right"),
    [
        ({"products": "Item,Lot size,Cycle (s),Setup (s)|A,600,6,9"}, [(600, 1.0025)] * 2),
        ({"products": "Item,Min lot,Duration|A,400,2"}, [(400, 2)] * 3),
        ({"products": "Item,Yield,Duration|A,400,2"}, [(400, 2)] * 3),
        (
            {"products": "Item,Description,Cycle (s)|A,Cap,9", "jobs": "Item,Qty|A,1001"},
            [(1001, 2.5025)],
        ),
        (
            {"products": "Item,Lot size,Duration|A,400,2", "jobs": "Item,Qty,Duration|A,250,7"},
            [(250, 7), (400, 2), (400, 2)],
        ),
    ],
    ids=name_of,
)
def test_fixed_lots_and_listed_jobs_keep_their_times_and_the_first_format(tables, right):
    instance = read(tables)
    assert (lots(instance), instance.to_dict()["format"]) == (right, "invmip/1")


def test_a_percentage_cell_holds_the_share():
    sheets = {
        "Items": [
            ["Item", "Cases/hour", "Box qty", "Scrap %", "Unit cost"],
            ["A", 125, 500, 0.2, 1],
        ],
        "Orders": [["Customer", "Item", "Due", "Cases"], ["ACME", "A", 90, 1000]],
        "settings": [["Holding rate %", 0.876]],
    }
    book = openpyxl.load_workbook(save_workbook("plan.xlsx", sheets))
    book["Items"]["D2"].number_format = "0%"
    book["settings"]["B1"].number_format = "0.0%"
    book.save("plan.xlsx")
    instance = invmip.read("plan.xlsx", **keywords(MONDAY))
    assert lots(instance) == [(500, 5)] * 2
    assert (instance.to_dict()["products"][0]["weight"], instance._customers) == (0.0001, ("ACME",))


@pytest.mark.parametrize(
    "products",
    [
        "Item,Pieces/hour,Box qty,Scrap %|A,125,500,0.2",
        "Item,Pieces/hour,Box qty,Scrap|A,125,500,20",
        "Item,Pieces/hour,Box qty,Yield|A,125,500,80",
        "Item,Pieces/hour,Box qty,Loss|A,125,500,0.2",
        "Item,Pieces/hour,Box qty,Setup (min)|A,100,500,30",
        "Item,Duration,Box qty|A,5,500",
    ],
)
def test_a_doubt_is_asked_about_and_the_right_reading_is_offered(products):
    found = readings(save(NO_JOBS | {"products": products}), MONDAY)
    assert all(answers for _, answers in found)
    assert [(500, 5)] * 2 in [lots(instance) for instance, _ in found]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"products": "Item,Cycle (s),Scrap %|A,5,120"}, "row 2, column C (scrap): must be"),
        ({"products": "Item,Cycle (s),Box qty|A,0,5"}, "column B (piece_time): must be above 0"),
        ({"products": "Item,Cycle (s),Box qty|A,5,0"}, "column C (pack_size): must be above 0"),
        ({"products": "Item,Cycle (s)|A,|B,5"}, "'A' needs a rate"),
        (
            {"products": "Item,Lot size,Duration,Scrap %|A,5,1,2"},
            "(scrap): counts only with a rate",
        ),
        (
            {"products": "Item,Cycle (s),Unit cost|A,5,", "settings": "holding rate,20%"},
            "holding_rate needs a unit_cost or a weight for 'A'",
        ),
        ({"products": "Item,Cycle (s)|A,5", "settings": "objective,cheap"}, "row 1, column B"),
        ({"products": "Item,Cycle (s)|A,5", "settings": "Holding rate/month,2"}, "is no setting"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named_by_its_place(tables, words):
    with pytest.raises(invmip.InputError) as caught:
        read(tables)
    (problem,) = caught.value.problems
    assert words in problem
