"""Surveys xlsb, for what `calamine.py` cannot tell.

The records have the names of Microsoft's specification, [MS-XLSB].
"""

from collections.abc import Iterator
from struct import unpack_from

from invmip._core.errors import InputError
from invmip._io import limits
from invmip._io.tables.cells.formats.binary import error_of, rk_number
from invmip._io.tables.cells.formats.number_formats import NumberFormat, formats_of
from invmip._io.tables.cells.formats.package import Package
from invmip._io.tables.cells.formats.survey import Survey
from invmip._io.tables.cells.sheet import UNSAVED

_WB_PROP = 153
_BUNDLE_SH = 156
_CALC_PROP = 157
_FMT = 44
_XF = 47
_BEGIN_CELL_XFS = 617
_ROW_HDR = 0
_MERGE_CELL = 176
_CELL_RK = 2
_CELL_ERROR = 3
_CELL_REAL = 5
_FMLA_STRING = 8
_FMLA_NUM = 9
_FMLA_BOOL = 10
_FMLA_ERROR = 11
_CELLS = range(2, 12)
_SHORT_CELLS = range(13, 19)
_CELL_R_STRING = 62


def surveys(package: Package, book: str) -> list[Survey]:
    parts = package.related(book)
    from_1904 = False
    is_stale = False
    sheets = []
    for kind, data in _records(package.read(book)):
        if kind == _WB_PROP:
            from_1904 = bool(data[0] & 1)
        elif kind == _CALC_PROP:  # as in xlsx, the mark of a library that saves 0 for a formula
            is_stale = bool(data[24] & 1)
        elif kind == _BUNDLE_SH and data[8:12] != b"\xff" * 4:
            sheets.append((data[0] == 0, *parts[_text(data, 8)]))
    limits.require(len(sheets), limits.TABLES, package.path, "sheets")
    formats = _formats(package, dict(parts.values()).get("styles", "xl/styles.bin"))
    found = [Survey(from_1904) for _ in sheets]
    for (is_visible, role, name), survey in zip(sheets, found, strict=True):
        if is_visible and role == "worksheet":
            _survey(package, name, survey, formats, is_stale)
    return found


def _formats(package: Package, name: str) -> dict[int, NumberFormat]:
    codes = {}
    styles = list[int]()
    for kind, data in _records(package.read(name) if name in package else b""):
        if kind == _FMT:
            codes[unpack_from("<H", data)[0]] = _text(data, 2)
        elif kind == _BEGIN_CELL_XFS:
            styles.clear()  # those so far were named styles
        elif kind == _XF:
            styles.append(unpack_from("<H", data, 2)[0])
    return formats_of(codes, styles)


def _survey(
    package: Package, name: str, survey: Survey, formats: dict[int, NumberFormat], is_stale: bool
) -> None:
    row = 0
    for kind, data in _records(package.read(name)):
        if kind in _CELLS:
            column, style = unpack_from("<II", data)
            form = formats.get(style & 0xFFFFFF)
            survey.reach(row, column)
            if kind in (_CELL_ERROR, _FMLA_ERROR):
                survey.put(row, column, error_of(data[8]))
            elif is_stale and _is_placeholder(kind, data):
                survey.put(row, column, UNSAVED)
            elif form and kind == _CELL_RK:
                number = rk_number(unpack_from("<i", data, 8)[0])
                survey.put(row, column, survey.number(column, number, form))
            elif form and kind in (_CELL_REAL, _FMLA_NUM):
                survey.put(row, column, survey.number(column, unpack_from("<d", data, 8)[0], form))
        elif kind == _CELL_R_STRING:
            text = _text(data, 9)
            survey.put(row, unpack_from("<I", data)[0], text if text.strip() else None)
        elif kind == _ROW_HDR:
            row = unpack_from("<I", data)[0]
            if data[11] & 0x10:
                survey.hidden_rows.append(row)
        elif kind == _MERGE_CELL:
            top, bottom, left, right = unpack_from("<4I", data)
            survey.merged.append((top, left, bottom, right))
        elif kind in _SHORT_CELLS:  # which calamine would pass over
            raise InputError(
                f"{package.path}: has cells in a short form that Excel does not write;"
                " open it and save it as .xlsx"
            )


def _is_placeholder(kind: int, data: bytes) -> bool:
    """Whether a record is a formula whose saved value is 0, as a number, a text or a truth."""
    if kind == _FMLA_STRING:
        return _text(data, 8) == "0"
    if kind == _FMLA_BOOL:
        return data[8] == 0
    return kind == _FMLA_NUM and not any(data[8:16])


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """A record's kind and size have seven bits a byte, and the eighth says that more follow."""
    at = 0
    while at < len(part):
        kind = part[at]
        at = at + 1
        if kind > 127:
            kind = kind & 127 | part[at] << 7
            at = at + 1
        size = 0
        for shift in (0, 7, 14, 21):
            size = size | (part[at] & 127) << shift
            at = at + 1
            if part[at - 1] < 128:
                break
        yield kind, part[at : at + size]
        at += size


def _text(data: bytes, at: int) -> str:
    return data[at + 4 : at + 4 + 2 * unpack_from("<I", data, at)[0]].decode("utf-16-le", "replace")
