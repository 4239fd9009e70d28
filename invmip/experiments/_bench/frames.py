"""Rows as a DataFrame, and back."""

import math
from pathlib import Path

import pandas as pd

from invmip._core.errors import InputError, raise_problems
from invmip._core.files import PathLike
from invmip.experiments._bench.rows import COLUMNS, Row, cross_checked
from invmip.experiments._bench.store import stored_rows

_EXACT = ("value", "bound", "total", "max")
_MEASURED = ("gap", "lp_bound", "runtime", "build_time", "solve_time", "peak_memory")


def read_rows(path: PathLike) -> pd.DataFrame:
    """Every row in an experiment's folder, or in its ``rows.jsonl``, in the order of finishing.

    The column ``contradiction`` is added: why a row's claim is false, or an empty text.
    """
    return frame_of(cross_checked(stored_rows(Path(path))))


def frame_of(rows: list[Row]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=[*COLUMNS, "contradiction"])
    for column in (*_EXACT, *_MEASURED):
        cells = [row[column] for row in rows]
        fits = all(abs(cell or 0) <= 2**53 for cell in cells)  # a float would round the rest
        frame[column] = pd.Series(cells, dtype=float if fits else object)
    return frame


def rows_of(frame: pd.DataFrame) -> list[Row]:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"rows: must be a DataFrame from bench or read_rows, not {type(frame).__name__}"
        )
    raise_problems([f"rows: the column {c} is missing" for c in COLUMNS if c not in frame])

    def plain(column: str, cell: object) -> object:
        if cell is pd.NA or (isinstance(cell, float) and math.isnan(cell)):
            return None
        whole = column in _EXACT and isinstance(cell, float) and cell.is_integer()
        return int(cell) if whole else cell  # type: ignore[call-overload]

    return [{c: plain(c, record[c]) for c in COLUMNS} for record in frame.to_dict("records")]
