"""Surveys xls, as Excel 5 to 2003 write it, for what `calamine.py` cannot tell.

The records and their fields have the names of Microsoft's specification, [MS-XLS].
"""

import io
from collections.abc import Iterator
from struct import iter_unpack, unpack_from

from invmip._core.errors import InputError
from invmip._core.files import PathLike
from invmip._io import limits
from invmip._io.tables.cells.formats.binary import error_of, rk_number
from invmip._io.tables.cells.formats.number_formats import NumberFormat, formats_of
from invmip._io.tables.cells.formats.survey import Survey
from invmip._io.tables.cells.sheet import UNSAVED

_BOF = 0x809
_EOF = 0xA
_FILE_PASS = 0x2F
_DATE_1904 = 0x22
_WRITE_ACCESS = 0x5C
_RECALC_ID = 0x1C1
_BOUND_SHEET = 0x85
_FORMAT = 0x41E
_XF = 0xE0
_SST = 0xFC
_DIMENSIONS = 0x200
_ROW = 0x208
_MERGE_CELLS = 0xE5
_NUMBER = 0x203
_RK = 0x27E
_MUL_RK = 0xBD
_BOOL_ERR = 0x205
_FORMULA = 0x6
_OLD_FORMULAS = (0x206, 0x406)  # as Excel 3 and 4 number it, and some libraries still do
_OLD_CELLS = (0x2, 0x3, 0x4, 0x5)  # of Excel 2
_LABELS = (0xFD, 0x204, 0xD6)
_BOOL_RESULT = 1
_ERROR_RESULT = 2
_EMPTY_RESULT = 3
_TOO_OLD = "has cells in the form of Excel 2 to 4; open it and save it as .xlsx"
_PASSWORD = "has a password; save it as .xlsx without one"


def surveys(path: PathLike, content: bytes) -> list[Survey]:
    stream = _stream(path, content)
    is_biff8 = stream[4:6] == b"\x00\x06"
    from_1904 = False
    is_calculated = False
    starts = []
    codes = {}
    styles = []
    for kind, data in _records(stream, 0):
        if kind == _FILE_PASS:
            raise InputError(f"{path}: {_PASSWORD}")
        if kind == _DATE_1904:
            from_1904 = data[0] == 1
        elif kind == _RECALC_ID or (kind == _WRITE_ACCESS and data[3:].strip() == b"Calc"):
            is_calculated = True  # by Excel, or by LibreOffice
        elif kind == _BOUND_SHEET:
            starts.append(unpack_from("<I", data)[0])
        elif kind == _FORMAT:
            text = data[5:] if is_biff8 else data[3:]
            encoding = "utf-16-le" if is_biff8 and data[4] & 1 else "latin-1"
            codes[unpack_from("<H", data)[0]] = text.decode(encoding, "replace")
        elif kind == _XF:
            styles.append(unpack_from("<H", data, 2)[0])
        elif kind == _SST:  # calamine sets memory aside for as many texts as this claims
            limits.require(unpack_from("<I", data, 4)[0], limits.CELLS, path, "cells")
    limits.require(len(starts), limits.TABLES, path, "sheets")
    formats = formats_of(codes, styles)
    found = [Survey(from_1904) for _ in starts]
    results = [
        _survey(path, _records(stream, start), survey, formats)
        for start, survey in zip(starts, found, strict=True)
    ]
    # A library that writes formulas saves a 0 or an empty text for every one of them.
    if not is_calculated and not any(any(sheet.values()) for sheet in results):
        for survey, sheet in zip(found, results, strict=True):
            survey.cells += [(row, column, UNSAVED) for row, column in sheet]
    return found


def _stream(path: PathLike, content: bytes) -> bytes:
    from olefile import OleFileIO

    with OleFileIO(io.BytesIO(content)) as file:
        if file.exists("EncryptedPackage"):
            raise InputError(f"{path}: {_PASSWORD}")
        # calamine sets memory aside for as many sectors as the header claims.
        if max(unpack_from("<II16xI4xI", content, 40)) > len(content):
            raise ValueError("its header is wrong")
        for name in filter(file.exists, ("Workbook", "Book")):
            limits.require(file.get_size(name), limits.UNPACKED_BYTES, path, "bytes when unpacked")
            return file.openstream(name).read()
    raise InputError(f"{path}: is not a workbook; save it as .xlsx or as CSV")


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the workbook's head or of one sheet, without those of the charts in it."""
    depth = 0
    while True:
        kind, size = unpack_from("<HH", stream, at)
        at += 4 + size
        if kind == _BOF:
            depth += 1
        elif kind == _EOF:
            depth -= 1
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[at - size : at]


def _survey(
    path: PathLike,
    records: Iterator[tuple[int, bytes]],
    survey: Survey,
    formats: dict[int, NumberFormat],
) -> dict[tuple[int, int], bool]:
    """Fills the survey. Tells for each formula whether its value is more than 0 or empty."""
    results = {}

    def number(row: int, column: int, style: int, value: float) -> None:
        # Plain ones too, since calamine takes some of Excel 5's for dates.
        survey.put(row, column, survey.number(column, value, formats.get(style)))

    for kind, data in records:
        if kind in _LABELS:
            survey.reach(*unpack_from("<HH", data))
        elif kind == _NUMBER:
            number(*unpack_from("<HHHd", data))
        elif kind in (_RK, _MUL_RK):
            row, first = unpack_from("<HH", data)
            packed = data[4 : len(data) - (len(data) - 4) % 6]
            for column, (style, bits) in enumerate(iter_unpack("<Hi", packed), first):
                number(row, column, style, rk_number(bits))
        elif kind == _BOOL_ERR:
            row, column, code, is_error = unpack_from("<HH2xBB", data)
            survey.put(row, column, error_of(code) if is_error else bool(code))
        elif kind in _OLD_CELLS:  # which calamine would pass over
            raise InputError(f"{path}: {_TOO_OLD}")
        elif kind == _FORMULA or kind in _OLD_FORMULAS:
            row, column, style, value = unpack_from("<HHHd", data)
            survey.reach(row, column)
            is_number = data[12:14] != b"\xff\xff"
            results[row, column] = value != 0 if is_number else data[6] != _EMPTY_RESULT
            if is_number:
                number(row, column, style, value)
            elif data[6] == _ERROR_RESULT:
                survey.put(row, column, error_of(data[8]))
            elif data[6] == _BOOL_RESULT:
                survey.put(row, column, bool(data[8]))
            elif data[6] != _EMPTY_RESULT and kind != _FORMULA:
                # calamine would put the text that follows into the cell of an earlier formula.
                raise InputError(f"{path}: {_TOO_OLD}")
        elif kind == _ROW and data[12] & 0x20:
            survey.hidden_rows.append(unpack_from("<H", data)[0])
        elif kind == _MERGE_CELLS:
            ranges = iter_unpack("<4H", data[2 : 2 + 8 * unpack_from("<H", data)[0]])
            survey.merged += [(top, left, bottom, right) for top, bottom, left, right in ranges]
        elif kind == _DIMENSIONS:  # calamine sets memory aside for this rectangle too
            top, bottom, left, right = unpack_from("<IIHH" if len(data) > 10 else "<4H", data)
            if top > bottom > 0:
                raise ValueError("a sheet ends before it begins")
            limits.require((bottom - top) * abs(right - left), limits.CELLS, path, "cells")
    return results
