"""Reads the text and the plain numbers of Excel's three formats, with python-calamine.

calamine gives errors and unsaved formulas as blanks, tells no number formats or hidden rows, reads
a time of -6:00 as 18:00, and aborts the process if a sheet's rectangle does not fit in memory. So
each format's module surveys the file first, for its size and for those cells.
"""

import io
from typing import Any

from invmip._core.files import PathLike
from invmip._io.tables.cells.formats.survey import Survey, require_size
from invmip._io.tables.cells.sheet import Grid, Sheet

_EXACT = 2.0**53


def sheets(path: PathLike, content: bytes, surveys: list[Survey]) -> list[Sheet]:
    """``surveys`` has one for each sheet, in the workbook's order."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    require_size(path, surveys)
    found = []
    with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
        for about, survey in zip(book.sheets_metadata, surveys, strict=True):
            if about.typ != SheetTypeEnum.WorkSheet:
                continue
            hidden = about.visible != SheetVisibleEnum.Visible
            rows = []
            if survey.height and not hidden:
                rows = _plain(book.get_sheet_by_name(about.name).to_python(skip_empty_area=False))
            found.append(survey.sheet(path, about.name, rows, hidden))
    return found


def _plain(rows: list[list[Any]]) -> Grid:
    """Blanks as None, and whole numbers as ints."""
    blank = [""] * len(rows[0]) if rows else []
    for row in rows:
        if row == blank:
            row.clear()
        for column, cell in enumerate(row):
            if type(cell) is float:
                if cell.is_integer() and -_EXACT < cell < _EXACT:
                    row[column] = int(cell)
            elif type(cell) is str and not cell.strip():
                row[column] = None
    return rows
