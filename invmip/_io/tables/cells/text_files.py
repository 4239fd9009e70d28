"""CSV and TSV files: their encoding, their separator and their cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterable
from datetime import datetime
from itertools import islice
from pathlib import Path

from invmip._core.errors import InputError, shown
from invmip._core.files import PathLike, write_text
from invmip._io import limits
from invmip._io.tables.cells.sheet import Grid, Sheet
from invmip._io.tables.headings import is_heading

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}

# A spreadsheet may start a cell after a semicolon or tab too, whatever our separator is.
_FORMULA = r"""(?=['"\s]*+[=+\-@])"""
_NEEDS_ESCAPE = re.compile(rf"(?:^|(?<=[;\t\r\n])){_FORMULA}")
_ESCAPE = re.compile(rf"(?:^|(?<=[;\t\r\n]))'{_FORMULA}")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep Excel from dropping zeros
_NEEDS_QUOTES = re.compile(r'[,;|"\t\r\n]|^\s|\s$')

_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp850"]
_CODE_PAGES += ["cp932", "gbk", "cp949", "cp950", "mac_roman"]


def text_sheet(
    path: PathLike, content: bytes, encoding: str | None, separator: str | None
) -> Sheet:
    lines = max(content.count(b"\n"), content.count(b"\r"))
    limits.require(lines, limits.ROWS, path, "rows")
    text, form = decoded(path, content, encoding)
    text = text.rstrip("\x1a\0")  # the end marks of old exports
    if declared := re.match(r'"?sep=([^"\r\n])"?[,;\t ]*(?=[\r\n]|$)', text, re.IGNORECASE):
        separator = separator or declared[1]
        text = text[declared.end() :]
    separator = separator or _separator(text[:200_000])
    limits.require(text.count(separator) + lines, limits.CELLS, path, "cells")
    rows = _split(path, text, separator)
    limits.require(max(map(len, rows), default=0), limits.COLUMNS, path, "columns")
    if "'" in text or "=" in text:
        rows = [[cell and _unescaped(cell) for cell in row] for row in rows]
    grid: Grid = [[cell if cell.strip() else None for cell in row] for row in rows]
    form += ", " + SEPARATORS.get(separator, f"split at {separator!r}")
    return Sheet(Path(path).stem, str(path), grid, form, separator)


def _separator(head: str) -> str:
    """The one that sets known headings apart, else the least common one that splits most rows."""
    headings = {}
    split = {}
    for separator in SEPARATORS:
        reader = csv.reader(io.StringIO(head[:100_000], newline=""), delimiter=separator)
        try:
            rows = [row for row in islice(filter(None, reader), 100) if len(row) > 1]
        except csv.Error:
            rows = []
        headings[separator] = max((sum(map(is_heading, row[:50])) for row in rows), default=0)
        split[separator] = len(rows)
    most = max(split.values())
    if not most:
        return ","
    likely = (separator for separator in SEPARATORS if split[separator])
    return max(likely, key=lambda s: (headings[s] > 1, split[s] >= 0.6 * most, headings[s]))


def _split(path: PathLike, text: str, separator: str, strict: bool = True) -> list[list[str]]:
    file = io.StringIO(text, newline="")
    reader = csv.reader(file, delimiter=separator, skipinitialspace=True, strict=strict)
    rows: list[list[str]] = []
    try:
        rows.extend(reader)
    except csv.Error as error:
        if "expected after" in str(error):
            # Text after a closing quote is harmless, unless the quote swallowed whole rows.
            lenient = _split(path, text, separator, strict=False)
            if not any("\n" in cell or "\r" in cell for row in lenient for cell in row):
                return lenient
        cause = 'a quote (") is opened and not closed'
        if "limit" in str(error):
            cause = f"a cell has more than {csv.field_size_limit():,} characters, or {cause}"
        raise InputError(f"{path}, row {len(rows) + 1}: {cause}") from None
    return rows


def _unescaped(cell: str) -> str:
    wrapped = _TEXT_FORMULA.fullmatch(cell)
    return wrapped[1] if wrapped else _ESCAPE.sub("", cell)


def write_csv(path: PathLike, rows: Iterable[Iterable[object]]) -> None:
    """Writes UTF-8 with the byte order mark that Excel needs."""
    write_text(path, "\ufeff" + csv_text(rows))


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """The rows as CSV. An apostrophe goes before what a spreadsheet could take for a formula."""
    return "".join(",".join(map(_field, row)) + "\r\n" for row in rows)


def _field(value: object) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = _NEEDS_ESCAPE.sub("'", value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


# What other code pages look like in Windows-1252: runs of accents, and signs inside words.
_GARBLED = re.compile(
    r"[À-ÿ]{4}|[A-Za-z][ƒ†‡\u02c6‰„”¡¢£¤¥¦§¨¬¯±³¶\xb8¹¼¾¿Ÿ][a-z]|[^\x00-\x7f\xa0]{5}"
)


def decoded(path: object, content: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and a few words on its encoding."""
    name = _unicode_encoding(content) or encoding
    if name is None:
        return _western(path, content)
    try:
        return content.decode(name).lstrip("\ufeff"), name
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{path}, line {line}: is not {name} text; save the file as UTF-8"
        ) from None


def _unicode_encoding(content: bytes) -> str | None:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    head = content[:2000]
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if abs(even - odd) > len(head) / 8:
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "UTF-8"


def _western(path: object, content: bytes) -> tuple[str, str]:
    text = content.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: is not a text table; save it as CSV or .xlsx")
    if re.search(rb"\xc3[\x80-\xbf]", content) and re.search("Ã[¤¶¼©¨±³¡§Ÿ]", text):
        raise InputError(f"{path}: mixes UTF-8 with another encoding; save the file as UTF-8")
    odd = re.search("\ufffd", text) or _GARBLED.search(text)
    if odd:
        from charset_normalizer import from_bytes

        best = from_bytes(content[:100_000], cp_isolation=_CODE_PAGES).best()
        line = text.count("\n", 0, odd.start()) + 1
        raise InputError(
            f"{path}, line {line}: is not UTF-8, and Windows-1252 would give"
            f" {_word_at(text, odd.start())}; name the code page, such as"
            f" --encoding {best.encoding if best else 'cp1250'}, or save the file as UTF-8"
        )
    first = re.search(r"[^\x00-\x7f]", text)
    sample = _word_at(text, first.start() if first else 0)
    return text, f"Windows-1252 assumed (if {sample} looks wrong, give --encoding)"


def _word_at(text: str, position: int) -> str:
    ends = r'[,;|"\t\r\n]'
    before = re.split(ends, text[max(position - 20, 0) : position])[-1]
    return shown(before + re.split(ends, text[position : position + 20])[0])
