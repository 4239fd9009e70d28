"""Reads OpenDocument spreadsheets.

Errors, unsaved formulas and the size can only be found by parsing every cell, and that leaves
nothing for calamine to do.
"""

import re
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from invmip._core.errors import InputError
from invmip._io import limits
from invmip._io.tables.cells.formats.number_formats import (
    NumberFormat,
    day_zero,
    iso_cell,
    number_format,
)
from invmip._io.tables.cells.formats.package import Package, attributes, events, local
from invmip._io.tables.cells.formats.survey import Survey, require_size
from invmip._io.tables.cells.sheet import UNSAVED, Cell, Grid, Sheet, error_cell

_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:[0-9]+")
_AROUND_DIGITS = re.compile(r'([^0-9"]*)(?:[0-9].*)?[0-9]([^0-9"]*)')
_MOST_SPACES = 100  # in a run, whose length is only a number in the file


def sheets(package: Package) -> list[Sheet]:
    path = package.path
    manifest = "META-INF/manifest.xml"
    if manifest in package and b"encryption-data" in package.read(manifest):
        raise InputError(f"{path}: has a password; save it as .xlsx without one")
    found = []
    surveys = list[Survey]()
    hidden_styles = set()
    from_1904 = False
    rows: Grid = []
    depth = 0  # a chart or drawing in a sheet may hold a table too
    row = 0
    hidden = False
    for opens, tag, element in events(package.xml("content.xml")):
        if tag == "style" and not opens:
            if any(attributes(part).get("display") == "false" for part in element):
                hidden_styles.add(attributes(element)["name"])
        elif tag == "null-date":
            from_1904 = attributes(element).get("date-value", "").startswith("1904")
        elif tag == "table":
            depth += 1 if opens else -1
            about = attributes(element)
            if opens and depth == 1:
                rows = []
                row = 0
                hidden = about.get("style-name") in hidden_styles
                surveys.append(Survey(from_1904))
                require_size(path, surveys)
            elif depth == 0 and "name" in about:
                found.append(surveys[-1].sheet(path, about["name"], rows, hidden))
        elif tag == "table-row" and depth == 1 and not opens:
            about = attributes(element)
            repeats = max(int(about.get("number-rows-repeated", 1)), 1)
            line = [] if hidden else _line(package, element, row, surveys[-1])
            if line:
                surveys[-1].reach(row + repeats - 1, len(line) - 1)
                require_size(path, surveys)
                rows += ([] for _ in range(row - len(rows)))
                rows += (line.copy() for _ in range(repeats))
                if about.get("visibility", "visible") != "visible":
                    surveys[-1].hidden_rows += range(row, row + repeats)
            row += repeats
            element.clear()
    return found


def _line(package: Package, element: Element, row: int, survey: Survey) -> list[Cell]:
    line: list[Cell] = []
    column = 0
    for cell in element:
        about = attributes(cell)
        repeats = max(int(about.get("number-columns-repeated", 1)), 1)
        down, across = (int(about.get(f"number-{x}-spanned", 1)) for x in ("rows", "columns"))
        if down > 1 or across > 1:
            survey.merged.append((row, column, row + down - 1, column + across - 1))
        if (value := _value(cell, about, column, survey)) is not None:
            limits.require(column + repeats, limits.COLUMNS, package.path, "columns")
            line += [None] * (column - len(line)) + [value] * repeats
            for other in range(column + 1, column + repeats):
                _value(cell, about, other, survey)  # for the unit that it shows
        column += repeats
    return line


def _value(cell: Element, about: dict[str, str], column: int, survey: Survey) -> Cell:
    lines = [_text(part) for part in cell if local(part.tag) in ("p", "h")]
    text = "\n".join(lines)
    # LibreOffice adds a second value-type, in a namespace of its own, to mark an error.
    kinds = {value for name, value in cell.items() if local(name) == "value-type"}
    if "error" in kinds or ("formula" in about and _ERROR.fullmatch(text)):
        return error_cell(text)
    if "string" not in kinds:
        if "date-value" in about or "time-value" in about:
            return _time(about.get("date-value") or about["time-value"], survey.from_1904)
        if "boolean-value" in about:
            return about["boolean-value"] in ("true", "1")
        if text in ("TRUE", "FALSE"):  # LibreOffice may store these as numbers
            return text == "TRUE"
        if "value" in about:
            number = float(about["value"])
            if number == 0 and "formula" in about and not lines:
                return UNSAVED
            return survey.number(column, number, _format(text, "percentage" in kinds))
    if "formula" in about and not lines and "string-value" not in about:
        return UNSAVED
    text = about.get("string-value") or text
    return text if text.strip() else None


def _time(text: str, from_1904: bool) -> Cell:
    """The format decides how a time is stored, not what it is. A date that is shown as h:mm is
    stored as the time since day 0, and a length that is shown as a date as one soon after."""
    value = iso_cell(text)
    if isinstance(value, timedelta):
        return NumberFormat("clock").cell(value / timedelta(1), from_1904)
    if isinstance(value, datetime) and not value.tzinfo:
        days = (value - day_zero(from_1904)) / timedelta(1)
        if 0 <= days < 60:
            return NumberFormat("date").cell(days, from_1904)
    return value


def _format(text: str, is_percentage: bool) -> NumberFormat | None:
    """The format that shows a number as this text."""
    if is_percentage:
        return number_format("0%")
    if text.isdigit():
        return number_format("0" * len(text)) if text[0] == "0" else None
    around = _AROUND_DIGITS.fullmatch(text)
    return number_format(f'"{around[1]}"0"{around[2]}"') if around else None


def _text(element: Element) -> str:
    tag = local(element.tag)
    if tag == "s":
        return " " * min(int(attributes(element).get("c", 1)), _MOST_SPACES)
    own = {"tab": "\t", "line-break": "\n"}.get(tag, element.text or "")
    return own + "".join(_text(part) + (part.tail or "") for part in element)
