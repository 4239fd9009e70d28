"""Small table files for the tests of reading."""

import zipfile
from pathlib import Path

import openpyxl
import pytest

import invmip

JOBS = "job,product,duration,quantity\na1,A,1,5\nb1,B,2,3\n"
DEMANDS = "product,time,quantity\nA,1,2\nA,3,3\nB,3,3\n"
JOB_ROWS = [("a1", "A", 1, 5), ("b1", "B", 2, 3)]
DEMAND_ROWS = [("A", 1, 2), ("A", 3, 3), ("B", 3, 3)]


def read(jobs=JOBS, demands=DEMANDS, products=None, **options):
    """Saves each table, given as text, bytes or a workbook's rows, and reads them."""
    files = {}
    for kind, content in {"jobs": jobs, "demands": demands, "products": products}.items():
        if isinstance(content, list):
            files[kind] = save_workbook(f"{kind}.xlsx", {"Sheet1": content})
        elif content is not None:
            files[kind] = Path(f"{kind}.csv")
            files[kind].write_bytes(content.encode() if isinstance(content, str) else content)
    return invmip.read(**files, **options)


def refusal(*tables, **options):
    with pytest.raises(invmip.InputError) as caught:
        read(*tables, **options)
    return str(caught.value)


def rows(instance, kind):
    found = [tuple(row.values()) for row in instance.to_dict()[kind]]
    return sorted(found) if kind == "demands" else found


def save_workbook(path, sheets, edit=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, table in sheets.items():
        page = book.create_sheet(title)
        for row in table:
            page.append(row)
    if edit:
        edit(book)
    book.save(path)
    return path


def cells(text):
    return [line.split(",") for line in text.splitlines()]


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))
