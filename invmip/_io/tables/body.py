"""The rows under a heading row, without those that hold no data."""

from collections.abc import Collection

from invmip._core.errors import InputError
from invmip._io.tables.headers import top_rows
from invmip._io.tables.names import is_among
from invmip._io.tables.options import some
from invmip._io.tables.sheet import Sheet
from invmip._io.tables.times import looks_like_time


def body_rows(sheet: Sheet, top: int, known: Collection[str], remarks: list[str]) -> list[int]:
    """Leaves out empty rows, repeats of the heading row, and lines of text under the table."""
    rows, headings = sheet.rows, sheet.rows[top]
    filled = [n for n in range(top + 1, len(rows)) if rows[n].count(None) < len(rows[n])]
    body = [n for n in filled if rows[n] != headings]
    footer: list[int] = []
    while body and len(headings) - headings.count(None) > 1 and _is_remark(sheet, body, known):
        footer.append(body.pop())
    _require_aligned(sheet, top, body)
    skipped(remarks, "above the headings", [n for n, _ in top_rows(sheet) if n < top])
    skipped(remarks, "with the headings again", [n for n in filled if rows[n] == headings])
    skipped(remarks, "with text under the table", footer[::-1])
    return body


def skipped(remarks: list[str], why: str, rows: list[int]) -> None:
    if rows:
        remarks.append(f"skipped row{'s' * (len(rows) > 1)} {some([n + 1 for n in rows])} {why}")


def _is_remark(sheet: Sheet, body: list[int], known: Collection[str]) -> bool:
    """A lone word straight under the table may be a record that was cut off, so it stays."""
    number = body[-1]
    cells = [cell for cell in sheet.rows[number] if cell is not None]
    text = cells[0]
    if len(cells) > 1 or not isinstance(text, str) or is_among(text, known):
        return False
    apart = len(body) > 1 and body[-2] < number - 1
    return not looks_like_time(text) and (apart or " " in text.strip() or text.startswith("#"))


def _require_aligned(sheet: Sheet, top: int, body: list[int]) -> None:
    """A separator inside an unquoted cell, such as a decimal comma, shifts the cells after it."""
    if sheet.separator is None:
        return
    rows, width = sheet.rows, len(sheet.rows[top])
    # An empty cell can be pushed out too, which shows if other rows have the right length.
    uneven = sheet.separator == "," and any(len(rows[number]) == width for number in body)
    for number in body:
        extra = rows[number][width:]
        if extra and (uneven or any(extra)):
            raise InputError(
                f"{sheet.place}, row {number + 1}: has {len(rows[number])} cells under {width}"
                f" headings; a cell that contains {sheet.separator!r} must stand in quotes"
            )
