"""Stored rows: ``rows.jsonl``, with a line for each finished run, and the same as a DataFrame."""

import json
import math
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import pandas as pd

from invmip._core.data.schema import version_problems
from invmip._core.errors import InputError, raise_problems
from invmip._core.files import PathLike, make_folder, os_errors, write_text
from invmip._io.json_files import read_bytes
from invmip.experiments._bench.rows import COLUMNS, DERIVED, FORMAT, Row, cross_checked, upgraded

ROWS = "rows.jsonl"

_EXACT = (
    "value",
    "bound",
    "total",
    "max",
    "late",
    "backlog",
    "best",
    "best_backlog",
    "best_late",
    "root_bound",
    "solver_bound",
)
_MEASURED = (
    *("gap", "lp_bound", "lp_gap", "root_gap", "nodes", "lp_iterations"),
    *("runtime", "build_time", "solve_time", "cpu_time", "peak_memory"),
)


def stored_rows(path: Path) -> list[Row]:
    """The rows in a file, or in an experiment's folder. It may be read while it is written."""
    path = path / ROWS if path.is_dir() else path
    return _parse(path, read_bytes(path))[0]


def _parse(path: Path, content: bytes) -> tuple[list[Row], int]:
    """The rows, and the bytes that they take. A last line that a kill tore is not among them."""
    lines = content.split(b"\n")
    rows = []
    size = len(content)
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        place = f"{path}, line {number}"
        try:
            row = json.loads(line)
        except ValueError:
            opening = b'{"format": "invmip-bench-row'
            if number == len(lines) and opening.startswith(line.rstrip(b"\0")[: len(opening)]):
                size -= len(line)
                break
            row = None
        if not isinstance(row, dict):
            raise InputError(f"{place}: is not a row; delete the line to repeat its run")
        raise_problems([f"{place}: {p}" for p in version_problems(row.get("format"), FORMAT)])
        row = upgraded(row)
        raise_problems([f"{place}: the column {c} is missing" for c in COLUMNS if c not in row])
        rows.append(row)
    return rows, size


@contextmanager
def appending(folder: Path) -> Iterator[tuple[list[Row], Callable[[Row], None]]]:
    """The rows so far, and the function that adds one. Others are locked out meanwhile."""
    path = make_folder(folder) / ROWS

    def append(data: bytes) -> None:
        with os_errors(path, "written"), path.open("ab") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())

    with os_errors(path, "written"):
        lock = (folder / ".lock").open("ab")
    with lock:
        _lock(lock, folder)
        append(b"")
        content = read_bytes(path)
        rows, size = _parse(path, content)
        with os_errors(path, "written"):
            os.truncate(path, size)
        if size and not content[:size].endswith(b"\n"):
            append(b"\n")
        yield rows, lambda row: append(json.dumps(row, allow_nan=False).encode() + b"\n")


def keep_log(folder: Path, key: str, text: str) -> str:
    """Writes a run's log, and returns its path within the experiment's folder."""
    name = f"logs/{key}.log"
    make_folder(folder / "logs")
    write_text(folder / name, text)
    return name


def _lock(file: BinaryIO, folder: Path) -> None:
    """Locks the folder. The system releases the lock when this process ends in any way."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(
            f"{folder}: another bench is running in this folder; wait for it, or choose another"
        ) from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be locked: {error.strerror or error}") from None


def read_rows(path: PathLike) -> pd.DataFrame:
    """Every row in an experiment's folder, or in its ``rows.jsonl``, in the order of finishing.

    The columns ``best``, ``lp_gap`` and ``root_gap`` are added, and ``contradiction``: why a row's
    claim is false, or an empty text.
    """
    return frame_of(cross_checked(stored_rows(Path(path))))


def frame_of(rows: list[Row]) -> pd.DataFrame:
    frame = pd.DataFrame(rows, columns=[*COLUMNS, *DERIVED])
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

    def plain(column: str, cell: object) -> object:
        if cell is pd.NA or (isinstance(cell, float) and math.isnan(cell)):
            return None
        whole = column in _EXACT and isinstance(cell, float) and cell.is_integer()
        return int(cell) if whole else cell  # type: ignore[call-overload]

    records = frame.to_dict("records")
    rows = [upgraded({c: plain(c, r[c]) for c in (*COLUMNS, "best") if c in r}) for r in records]
    present = set.intersection(*map(set, rows)) if rows else frame
    raise_problems([f"rows: the column {c} is missing" for c in COLUMNS if c not in present])
    return rows
