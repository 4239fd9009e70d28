"""Writes xlsx workbooks."""

import math
import re
from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import islice
from typing import Any

from invmip._core.errors import InputError, shown
from invmip._core.files import PathLike, replacing
from invmip._io.tables.cells.sheet import column_letters

# Excel's own limits
_MOST_ROWS = 1_048_576
_MOST_CHARACTERS = 32_767
# XML cannot hold these characters, so xlsx spells them _x001B_, and a literal _x as _x005F_x.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def write_workbook(
    path: PathLike,
    sheets: Mapping[str, Iterable[Iterable[object]]],
    to_print: Mapping[str, Iterable[int]] | None = None,
) -> None:
    """One sheet for each list of rows. The first row is a heading, and text is never a formula.

    ``to_print`` names sheets to fit to the width of a page, each with the rows that begin a page.
    """
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font

    tables = {
        title: [[_storable(path, value) for value in row] for row in rows]
        for title, rows in sheets.items()
    }
    if any(len(rows) > _MOST_ROWS for rows in tables.values()):
        raise InputError(f"{path}: a sheet holds at most {_MOST_ROWS:,} rows; write CSV or JSON")

    def styled(page: Any, value: object, heading: bool) -> object:
        if not heading and (not isinstance(value, str) or value[:1].isalpha()):
            return value
        cell = WriteOnlyCell(page, value)
        if isinstance(value, str):
            cell.data_type = "s"
            cell.number_format = "@"  # still text after it is edited
        if heading:
            cell.font = Font(name="Calibri", size=11, bold=True)
        return cell

    with replacing(path) as scratch:
        book = Workbook(write_only=True)
        for title, rows in tables.items():
            page = book.create_sheet(title)
            page.freeze_panes = "A2"
            if to_print and title in to_print:
                _fit_to_print(page, to_print[title])
            for column in range(max(map(len, rows[:200]), default=0)):
                width = max(len(str(row[column])) for row in rows[:200] if column < len(row))
                page.column_dimensions[column_letters(column)].width = min(width, 60) + 3
            for number, row in enumerate(rows):
                page.append([styled(page, value, number == 0) for value in row])
        book.save(scratch)


def _fit_to_print(page: Any, first_rows: Iterable[int]) -> None:
    from openpyxl.worksheet.pagebreak import Break

    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.page_setup.orientation = "landscape"
    page.page_setup.fitToHeight = 0
    page.page_margins.left = page.page_margins.right = 0.3  # inches
    page.print_title_rows = "1:1"
    page.print_options.gridLines = True
    for row in islice(first_rows, 1000):  # Excel takes 1,026 breaks
        page.row_breaks.append(Break(id=row))


def _storable(path: PathLike, value: object) -> object:
    if isinstance(value, str):
        text = _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", value)
        if len(text) > _MOST_CHARACTERS:
            raise InputError(
                f"{path}: {shown(value)} is longer than a cell's {_MOST_CHARACTERS:,} characters"
            )
        return text
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, int) and abs(value) >= 10**15:  # a number cell keeps 15 digits
        return str(value)
    if isinstance(value, datetime):
        # A cell holds no offset from UTC, and Excel's calendar is wrong until 1900.
        return value.isoformat(" ") if value.year <= 1900 else value.replace(tzinfo=None)
    return value
