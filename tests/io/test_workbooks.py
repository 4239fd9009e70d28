import csv
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import invmip
from invmip._io.tables.cells.grids import read_grids
from invmip._io.tables.cells.text_files import write_csv
from invmip._io.tables.cells.workbooks import write_workbook
from tests.io.saved import (
    DEMAND_ROWS,
    DEMANDS,
    JOB_ROWS,
    JOBS,
    cells,
    read,
    rewrite,
    rows,
    save_workbook,
)

NAMES = ["=1+1", "+1", "-x", "@a", "'=1", '="a"', "a;=1", "<b>x</b>", "$a_b$", "007", "7", "#N/A"]
NAMES += [
    "Total",
    "A",
    "a",
    " A ",
    "1,5",
    "x\x1b\r\ny",
    "_x001B_",
    "_x005F_",
    "product",
    "2027-03-15",
]


def test_titles_hidden_sheets_and_other_sheets_are_passed_over():
    def edit(book):
        book["Tabelle1"].merge_cells("A1:D1")
        book["jobs"].sheet_state = "hidden"

    sheets = {
        "jobs": cells(JOBS + "old,A,9,9"),
        "Read me": [["Fill in the other sheets"]],
        "Tabelle1": [["Line 2"], [], *cells(JOBS)],
        "Tabelle2": [[], [None, "Item", 1, "3"], [None, "A", 2, "3"], [None, "B", None, 3.0]],
    }
    notes = []
    instance = invmip.read(save_workbook("plan.xlsx", sheets, edit), on_note=notes.append)
    assert (rows(instance, "jobs"), rows(instance, "demands")) == (JOB_ROWS, DEMAND_ROWS)
    assert {"plan.xlsx: hidden and not read: 'jobs'", "Not read: 'Read me'"} <= set(notes)


def test_a_formula_counts_only_with_a_saved_value():
    demands = [["Item", 1, 3, "Total"], ["A", "=1+1", 3, "=B2+C2"], ["B", '=""', 3, "=B3+C3"]]
    demands.append(["Total", "=B2+B3", "=C2+C3"])
    save_workbook("plan.xlsx", {"jobs": cells(JOBS), "demands": demands})
    with pytest.raises(invmip.InputError, match=r"row 2, column B .* without a saved value"):
        invmip.read("plan.xlsx")
    rewrite("plan.xlsx", b'<c r="B3">', b'<c r="B3" t="str">')
    rewrite("plan.xlsx", b"<f>1+1</f>", b"<f>1+1</f><v>0</v>")
    with pytest.raises(invmip.InputError, match="without a saved value"):
        invmip.read("plan.xlsx")
    rewrite("plan.xlsx", b"<v>0</v>", b"<v>2</v>")
    assert rows(invmip.read("plan.xlsx"), "demands") == DEMAND_ROWS


@pytest.mark.parametrize(("value", "words"), [("#REF!", "the error #REF!"), (True, "a number")])
def test_errors_and_truth_values_are_no_numbers(value, words):
    with pytest.raises(invmip.InputError, match=words):
        read(demands=[["Item", 1, 2], ["A", 1, value]])


def test_a_number_is_the_name_that_its_cell_shows():
    def edit(book):
        book["jobs"]["A2"].number_format = "000"

    jobs = [["product", "duration", "quantity"], [7, 1, 1], [4711.0, 1, 1]]
    save_workbook("plan.xlsx", {"jobs": jobs, "demands": [["Item", 2], ["007", 1]]}, edit)
    assert [job[1] for job in rows(invmip.read("plan.xlsx"), "jobs")] == ["007", "4711"]


def test_one_workbook_may_be_given_for_each_table():
    save_workbook("plan.xlsx", {"Jobs": cells(JOBS), "Demands": cells(DEMANDS)})
    assert invmip.read(jobs="plan.xlsx", demands="plan.xlsx") == read()


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"PK\x03\x04cut", "damaged"), (b"\xd0\xcf\x11\xe0", "damaged"), (b"a,b", "not a workbook")],
)
def test_what_is_no_workbook_is_named(content, words):
    Path("plan.xlsx").write_bytes(content)
    with pytest.raises(invmip.InputError, match=words):
        invmip.read("plan.xlsx")


@pytest.mark.parametrize("path", ["plan.xlsx", "folder", "plan.json"])
def test_an_instance_survives_the_round_trip(path):
    odd = {
        "name": "=odd",
        "start": "2027-03-15 06:00",
        "time_unit": "15 minutes",
        "products": [{"product": n, "max_stock": 10**20 + 1} for n in NAMES],
        "jobs": [{"job": n, "product": n, "duration": 1.125, "quantity": 1} for n in NAMES],
        "demands": [{"product": n, "time": 30.5, "quantity": 1e-7} for n in NAMES],
    }
    instances = [odd, odd | {"time_unit": "1 s"}, {"jobs": [], "demands": []}]
    for instance in [*map(invmip.Instance.from_dict, instances), invmip.generate(9, extras=True)]:
        invmip.write(instance, path)
        assert invmip.read(path) == instance


def test_a_later_version_is_refused():
    invmip.write(invmip.example("paper"), "plan.xlsx")
    rewrite("plan.xlsx", b"invmip/1", b"invmip/4")
    with pytest.raises(invmip.InputError, match="later version"):
        invmip.read("plan.xlsx")


def test_a_written_workbook_may_be_edited_loosely():
    invmip.write(read(), "plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    book["demands"].append(["B ", 4, 1])
    book["jobs"].append(["Total", None, 3, 8])
    book.save("plan.xlsx")
    instance = invmip.read("plan.xlsx")
    assert rows(instance, "demands") == [*DEMAND_ROWS, ("B", 4, 1)]
    assert rows(instance, "jobs") == JOB_ROWS


def test_text_is_never_written_as_a_formula():
    write_workbook("out.xlsx", {"names": [[name] for name in NAMES]})
    assert {row[0].data_type for row in openpyxl.load_workbook("out.xlsx")["names"]} == {"s"}
    write_csv("out.csv", [["x", name] for name in NAMES])
    for separator in ",;":
        with open("out.csv", encoding="utf-8-sig", newline="") as file:
            found = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
        assert not [cell for cell in found if cell.lstrip().startswith(tuple("=+-@"))]


@given(st.lists(st.text("='\";, \t\r\n+_x01B\x00\uffffé").filter(str.strip), min_size=1))
def test_any_text_reads_back_as_typed(names):
    table = [["job", "product"], *([name, "p"] for name in names)]
    write_csv("out.csv", table)
    write_workbook("out.xlsx", {"out": table})
    assert read_grids("out.csv") == read_grids("out.xlsx") == {"out": table}


def test_a_failed_write_keeps_the_old_file():
    Path("out.xlsx").write_text("old")
    with pytest.raises(invmip.InputError, match="longer than a cell"):
        write_workbook("out.xlsx", {"out": [["x" * 40_000]]})
    assert [path.read_text() for path in Path().iterdir()] == ["old"]
