"""Reads the tables of a web page, which ERP systems often write under the name .xls."""

import codecs
import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

from invmip._core.errors import InputError
from invmip._core.files import PathLike
from invmip._io import limits
from invmip._io.tables.cells.formats.survey import Survey, require_size
from invmip._io.tables.cells.sheet import Sheet
from invmip._io.tables.cells.text_files import decoded


def sheet(path: PathLike, content: bytes, encoding: str | None) -> Sheet:
    """All tables on one sheet, each below the last, as a spreadsheet program shows them."""
    text, form = decoded(path, content, encoding or _declared(content))
    tables = _Tables(path)
    tables.feed(text)
    tables.close()
    tables.end_cell()
    if not tables.survey.cells:
        raise InputError(f"{path}: is HTML or XML without a table; open it and save it as .xlsx")
    found = tables.survey.sheet(path, Path(path).stem, [])
    return replace(found, place=str(path), form=f"HTML, {form}")


def _declared(content: bytes) -> str | None:
    match = re.search(rb"""(?i)<meta[^>]*charset=["']?([\w-]+)""", content[:4000])
    try:
        return codecs.lookup(match[1].decode()).name if match else None
    except LookupError:
        return None


class _Tables(HTMLParser):
    def __init__(self, path: PathLike) -> None:
        super().__init__()
        self.path = path
        self.survey = Survey()
        self.row = -1
        self.column = 0
        self.next_column = 0
        self.text: list[str] | None = None  # of the open cell
        self.taken: dict[int, tuple[int, int]] = {}  # by column, where a span from above ends

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "table" and self.text is not None:
            raise InputError(
                f"{self.path}: is HTML with a table inside a table; open it and save it as .xlsx"
            )
        if tag in ("br", "p", "div"):
            self.handle_data(" ")
        if tag not in ("tr", "td", "th"):
            return
        self.end_cell()
        about = dict(attrs)
        if tag == "tr" or self.row < 0:
            self.row = self.row + 1
            self.next_column = 0
            if re.search(r"display:\s*none", about.get("style") or ""):
                self.survey.hidden_rows.append(self.row)
        if tag != "tr":
            self.column = self.next_column
            self.text = []
            while (span := self.taken.get(self.column)) and span[0] >= self.row:
                self.column = span[1] + 1
            down, across = (max(int(about.get(key) or 1), 1) for key in ("rowspan", "colspan"))
            self.next_column = self.column + across
            limits.require(self.next_column, limits.COLUMNS, self.path, "columns")
            if down > 1 or across > 1:
                self.taken[self.column] = (self.row + down - 1, self.next_column - 1)
                self.survey.merged.append((self.row, self.column, *self.taken[self.column]))

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self.end_cell()
        if tag == "table":
            self.taken.clear()

    def handle_data(self, data: str) -> None:
        if self.text is not None and self.cdata_elem is None:  # not a script or a style
            self.text.append(data)

    def end_cell(self) -> None:
        if self.text and (text := " ".join("".join(self.text).split())):
            self.survey.put(self.row, self.column, text)
            require_size(self.path, [self.survey])
        self.text = None
