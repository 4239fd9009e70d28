"""Surveys xlsx, xlsm and Strict Open XML, for what `calamine.py` cannot tell.

An XML parser would take longer than all the rest of reading. So patterns search the XML as Excel
spells it, and a sheet that is spelt in any other way is parsed and respelt first.
"""

import re
from collections.abc import Iterator
from functools import cache
from html import escape
from string import ascii_uppercase, digits
from xml.etree import ElementTree

from invmip._io import limits
from invmip._io.tables.cells.formats.number_formats import NumberFormat, formats_of, iso_cell
from invmip._io.tables.cells.formats.package import Package, attributes, events
from invmip._io.tables.cells.formats.survey import Survey
from invmip._io.tables.cells.sheet import UNSAVED, Cell, column_letters, error_cell

_TRUE = ("1", "true")
# Each pattern begins with a literal, which lets a search skip to it.
_COMMENT = re.compile(rb"!(?<=<!)")
_PREFIXED = re.compile(rb":(?:c|v|f|row|mergeCell)(?:\s[^<>]*+)?/?>")  # at worst, some text
_NAME = rb"[A-Z]{1,3}+[1-9][0-9]{0,8}+"
_REST = rb'(?: s="[0-9]++")?+(?: t="\w++")?+ ?+'
# Gives the name of a cell that has content, and an empty text for one in another spelling.
_FILLED = re.compile(
    rb'<c(?: r="(%b)"%b>(?!</c>)|(?! r="%b"%b/?>)[\s/>])' % (_NAME, _REST, _NAME, _REST)
)
_DIGITS = digits.encode()
_LETTERS = ascii_uppercase.encode()
_CELL = (
    rb'<c r="([A-Z]++)([0-9]++)"%b(?: s="([0-9]++)")?+(?: t="(\w++)")?+ ?+>\s*+'
    rb"(?:<(f)[^>]*+>(?:[^<]*+</f>)?+\s*+)?+(?:<(v|is)[^>]*+>\s*+([^<]*+))?+"
)
# Errors, ISO dates, formulas and numbers too long for a float, besides the styles that matter.
_NOTABLE = rb'(?= s="(?:%b)"|(?: s="[0-9]++")?+(?: t="[ed]"|[^>]*+>\s*+<(?:f|v>-?+[0-9]{16})))'
_HIDDEN_ROW = re.compile(rb"""<row\s(?=[^>]*?hidden\s*=\s*["'](?:1|true))([^>]*)""")
_MERGED = re.compile(rb"""<mergeCell\s+ref\s*=\s*["']([^:"']+):([^"']+)""")
_CHUNK = 1 << 18


def surveys(package: Package, book: str) -> list[Survey]:
    root = ElementTree.fromstring(package.xml(book))
    parts = package.related(book)
    from_1904 = any(e.get("date1904") in _TRUE for e in root.iterfind("{*}workbookPr"))
    # Libraries that write formulas ask for this, and save no value or a 0 in its place.
    is_stale = any(e.get("fullCalcOnLoad") in _TRUE for e in root.iterfind("{*}calcPr"))
    named = dict(parts.values())
    formats = _formats(package, named.get("styles", "xl/styles.xml"))
    _check_texts(package, named.get("sharedStrings", "xl/sharedStrings.xml"))
    sheets = [attributes(sheet) for sheet in root.iterfind("{*}sheets/{*}sheet")]
    limits.require(len(sheets), limits.TABLES, package.path, "sheets")
    found = [Survey(from_1904) for _ in sheets]
    cells = 0
    for sheet, survey in zip(sheets, found, strict=True):
        kind, name = parts[sheet["id"]]
        if kind != "worksheet" or sheet.get("state", "visible") != "visible":
            continue
        xml = package.xml(name)
        cells += xml.count(b"<c ")
        limits.require(cells, limits.CELLS, package.path, "cells")
        if not _layout(xml, survey) and not _layout(xml := _respelt(package, xml), survey):
            raise ValueError("a cell has no valid name or type")
        _cells(xml, survey, formats, is_stale)
    return found


def _formats(package: Package, name: str) -> dict[int, NumberFormat]:
    if name not in package:
        return {}
    root = ElementTree.fromstring(package.xml(name))
    listed = root.iterfind("{*}numFmts/{*}numFmt")
    codes = {int(entry.attrib["numFmtId"]): entry.get("formatCode", "") for entry in listed}
    return formats_of(codes, [int(e.get("numFmtId", 0)) for e in root.iterfind("{*}cellXfs/{*}xf")])


def _check_texts(package: Package, name: str) -> None:
    """calamine sets memory aside for as many shared texts as the file claims to have."""
    xml = package.xml(name) if name in package else b""
    claimed = re.search(rb"""uniqueCount\s*=\s*["']([0-9]+)""", xml)
    count = max(int(claimed[1]) if claimed else 0, xml.count(b"<si"))
    limits.require(count, limits.CELLS, package.path, "cells")


def _layout(xml: bytes, survey: Survey) -> bool:
    """Finds the size, hidden rows and merged ranges. False if the spelling is not Excel's."""
    if b"\0" in xml[:4] or _COMMENT.search(xml) or _PREFIXED.search(xml):
        return False
    for start, end in _chunks(xml):
        names = _FILLED.findall(xml, start, end)
        if not all(names):
            return False
        if text := b" ".join(names):
            rows, columns = (set(text.translate(None, x).split()) for x in (_LETTERS, _DIGITS))
            survey.reach(max(map(int, rows)) - 1, max(map(_column, columns)))
    hidden = _HIDDEN_ROW.findall(xml) if b"hidden" in xml else []
    numbers = [re.search(rb'(?:^|\s)r="([0-9]+)"', row) for row in hidden]
    survey.hidden_rows = [int(number[1]) - 1 for number in numbers if number]
    survey.merged = [(*_position(first), *_position(last)) for first, last in _MERGED.findall(xml)]
    return all(numbers)


def _cells(xml: bytes, survey: Survey, formats: dict[int, NumberFormat], is_stale: bool) -> None:
    styles = b"|".join(b"%d" % style for style in formats)
    notable = re.compile(_CELL % (b"" if 0 in formats else _NOTABLE % styles))

    @cache
    def value(
        column: int, style: bytes, kind: bytes, formula: bytes, tag: bytes, text: bytes
    ) -> Cell:
        """None where calamine's value stands. ``tag`` is that of the saved value, if any."""
        if kind == b"e":
            return error_cell(text.decode())
        if formula and (not tag or (is_stale and text == b"0" and kind != b"s")):
            return UNSAVED
        if kind in (b"str", b"inlineStr"):  # for which an empty text is a value
            return None
        if not text:
            return UNSAVED if formula else None
        if kind == b"d":
            return iso_cell(text.decode())
        if kind not in (b"", b"n"):
            return None
        try:
            number = int(text) if len(text) > 15 and text.lstrip(b"-").isdigit() else float(text)
        except ValueError:
            return None  # text that lacks its mark
        if formula and is_stale and number == 0:
            return UNSAVED
        return survey.number(column, number, formats.get(int(style or 0)))

    for start, end in _chunks(xml):
        for letters, row, style, kind, formula, tag, text in notable.findall(xml, start, end):
            column = _column(letters)
            if (cell := value(column, style, kind, formula, tag, text)) is not None:
                survey.cells.append((int(row) - 1, column, cell))


def _chunks(xml: bytes) -> Iterator[tuple[int, int]]:
    """Spans that split no cell. Searching one at a time keeps the lists of matches short."""
    start = 0
    while start < len(xml):
        end = xml.find(b"<c ", start + _CHUNK)
        end = len(xml) if end < 0 else end
        yield start, end
        start = end


def _respelt(package: Package, xml: bytes) -> bytes:
    """As much of a sheet as the survey needs, in Excel's spelling."""
    parts = []
    row = -1
    column = -1
    for opens, tag, element in events(xml):
        if tag == "row" and opens:
            row = int(element.get("r", row + 2)) - 1
            column = -1
            limits.require(row + 1, limits.ROWS, package.path, "rows")
            if element.get("hidden") in _TRUE:
                parts.append(f'<row r="{row + 1}" hidden="1">')
        elif tag == "row":
            element.clear()
        elif tag == "mergeCell" and opens:
            parts.append(f'<mergeCell ref="{element.get("ref")}"/>')
        elif tag == "c" and not opens:
            at, column = _position(ref.encode()) if (ref := element.get("r")) else (row, column + 1)
            if len(element):
                formula = "" if element.find("{*}f") is None else "<f/>"
                saved = f"<v>{escape(element.findtext('{*}v', ''))}</v>"
                if element.find("{*}v") is None and element.find("{*}is") is None:
                    saved = " "
                parts.append(
                    f'<c r="{column_letters(column)}{at + 1}" s="{int(element.get("s") or 0)}"'
                    f' t="{element.get("t") or "n"}">{formula}{saved}</c>'
                )
                limits.require(len(parts), limits.CELLS, package.path, "cells")
    return "".join(parts).encode()


def _position(reference: bytes) -> tuple[int, int]:
    """The row and column of a cell such as B7."""
    reference = reference.upper().replace(b"$", b"")
    letters = reference.rstrip(b"0123456789")
    return int(reference[len(letters) :] or 0) - 1, _column(letters)


@cache
def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1
