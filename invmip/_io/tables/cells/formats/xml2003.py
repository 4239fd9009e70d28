"""Reads Excel's XML Spreadsheet 2003, which ERP systems often write under the name .xls."""

from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from invmip._core.files import PathLike
from invmip._io.tables.cells.formats.number_formats import NumberFormat, iso_cell, number_format
from invmip._io.tables.cells.formats.package import attributes, events, without_entities
from invmip._io.tables.cells.formats.survey import Survey, require_size
from invmip._io.tables.cells.sheet import UNSAVED, Cell, Sheet, error_cell

_NAMED_FORMATS = {"General Date": "d", "Percent": "0%"}
_NAMED_FORMATS |= {f"{size} Date": "d" for size in ("Long", "Medium", "Short")}
_NAMED_FORMATS |= {f"{size} Time": "h" for size in ("Long", "Medium", "Short")}
_NAMED_FORMATS |= dict.fromkeys(("General Number", "Currency", "Euro Currency", "Fixed"), "")
_NAMED_FORMATS |= dict.fromkeys(("Standard", "Scientific", "Yes/No", "True/False", "On/Off"), "")

Formats = dict[str | None, NumberFormat | None]


def sheets(path: PathLike, content: bytes) -> list[Sheet]:
    found = []
    surveys = list[Survey]()
    row = 0
    from_1904 = False
    formats: Formats = {}
    columns: list[tuple[range, str | None]] = []  # with their styles
    for opens, tag, element in events(without_entities(path, content.lstrip())):
        from_1904 |= tag == "Date1904"
        if opens and tag == "Worksheet":
            surveys.append(Survey(from_1904))
            row = 0
            columns = []
        if opens or tag not in ("Style", "Column", "Row", "Worksheet"):
            continue
        about = attributes(element)
        span = int(about.get("Span", 0)) + 1
        if tag == "Style":
            formats[about["ID"]] = formats.get(about.get("Parent"))
            for part in element.iterfind("{*}NumberFormat"):
                code = attributes(part).get("Format", "")
                formats[about["ID"]] = number_format(_NAMED_FORMATS.get(code, code))
        elif tag == "Column":
            first = int(about.get("Index", columns[-1][0].stop + 1 if columns else 1)) - 1
            columns.append((range(first, first + span), about.get("StyleID")))
        elif tag == "Row":
            row = int(about.get("Index", row + 1)) - 1
            if about.get("Hidden") == "1":
                surveys[-1].hidden_rows.append(row)
            _row(element, row, surveys[-1], formats, columns)
            require_size(path, surveys)
            row += span
        else:
            require_size(path, surveys)
            hidden = "Hidden" in element.findtext("{*}WorksheetOptions/{*}Visible", "")
            found.append(surveys[-1].sheet(path, about["Name"], [], hidden))
        element.clear()
    return found


def _row(
    element: Element,
    row: int,
    survey: Survey,
    formats: Formats,
    columns: list[tuple[range, str | None]],
) -> None:
    column = 0
    row_style = attributes(element).get("StyleID")
    for cell in element.iterfind("{*}Cell"):
        about = attributes(cell)
        column = int(about.get("Index", column + 1)) - 1
        down = int(about.get("MergeDown", 0))
        across = int(about.get("MergeAcross", 0))
        if down or across:
            survey.merged.append((row, column, row + down, column + across))
        style = about.get("StyleID", row_style)
        style = style or next((style for span, style in columns if column in span), None)
        value = _value(cell.find("{*}Data"), "Formula" in about, column, survey, formats.get(style))
        if value is not None:
            survey.put(row, column, value)
        column += across + 1


def _value(
    data: Element | None, is_formula: bool, column: int, survey: Survey, form: NumberFormat | None
) -> Cell:
    kind = None if data is None else attributes(data).get("Type")
    text = "" if data is None else "".join(data.itertext())
    if not text.strip():
        return UNSAVED if is_formula and kind != "String" else None
    if kind == "Number":
        return survey.number(column, float(text), form)
    if kind == "DateTime":
        moment = iso_cell(text)
        if isinstance(moment, datetime) and form and form.kind in ("clock", "elapsed"):
            # A length is stored as a date too, in a calendar with a 29 February 1900.
            zero = datetime(1899, 12, 31 if moment < datetime(1900, 3, 1) else 30)
            return form.cell((moment - zero) / timedelta(1), from_1904=False)
        return moment
    if kind == "Boolean":
        return text.strip() == "1"
    return error_cell(text) if kind == "Error" else text
