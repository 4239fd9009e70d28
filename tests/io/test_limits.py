from pathlib import Path

import pytest

import invmip
from invmip._io import limits
from tests.io.saved import DEMANDS, JOBS, cells, read, refusal, rewrite, save_workbook


@pytest.mark.parametrize("name", ["big.json", "big.xlsx"])
def test_a_huge_file_is_refused(name):
    with open(name, "wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(invmip.InputError, match="limit of 250,000,000 bytes"):
        invmip.read(name)


def test_too_many_rows_are_refused():
    assert "2,000,000 rows" in refusal(JOBS + "\n" * limits.ROWS)


def test_too_many_columns_are_refused():
    assert "50,000 columns" in refusal(JOBS + "," * limits.COLUMNS)


def test_too_many_jobs_are_refused():
    assert "row 2, column D" in refusal("product,duration,quantity,count\nA,1,1,1e12\n")
    assert "2,000,000" in refusal(None, DEMANDS, "product,lot size,duration\nA,1e-9,1\nB,1,1\n")


@pytest.mark.parametrize(
    ("limit", "value", "words"),
    [
        ("UNPACKED_BYTES", 999, "unpacked"),
        ("ROWS", 3, "rows"),
        ("CELLS", 20, "cells"),
        ("TABLES", 1, "sheets"),
    ],
)
def test_a_workbook_is_held_to_each_limit(monkeypatch, limit, value, words):
    save_workbook("plan.xlsx", {"jobs": cells(JOBS), "demands": cells(DEMANDS)})
    assert invmip.read("plan.xlsx").jobs.equals(read().jobs)
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(invmip.InputError, match=f"limit of {value} .*{words}"):
        invmip.read("plan.xlsx")


def test_xml_entities_are_refused():
    save_workbook("plan.xlsx", {"jobs": cells(JOBS), "demands": cells(DEMANDS)})
    rewrite("plan.xlsx", b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet')
    with pytest.raises(invmip.InputError, match="XML entities"):
        invmip.read("plan.xlsx")


@pytest.mark.parametrize("depth", [limits.NESTING + 1, 100_000])
def test_deep_json_is_refused(depth):
    Path("deep.json").write_text("[" * depth + "]" * depth)
    with pytest.raises(invmip.InputError, match="nested more than 20"):
        invmip.read("deep.json")


def test_json_of_countless_lists_is_refused():
    Path("many.json").write_text("[" + "[]," * limits.JSON_GROUPS + "[]]")
    with pytest.raises(invmip.InputError, match="brackets"):
        invmip.read("many.json")
