"""Writes a model as an LP or MPS file that CBC, GLPK, HiGHS and SCIP all read alike.

Readers differ in their defaults and abbreviations, so every bound is written out and every
heading is spelled in full, which HiGHS's own writer does not do. Of the user's text, only the
letters and digits of component names reach a file.
"""

import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from invmip._core.errors import InputError
from invmip._core.files import PathLike, write_text
from invmip._mip.backend.matrix import Relation
from invmip._mip.building import Compiled

_LARGEST = 1e15  # solvers read numbers as floats, which hold 15 digits
_LONGEST_NAME = 80  # CBC takes 100 characters, and a number may be added to make a name unique
_ROW_TYPES = {"=": "E", "<=": "L", ">=": "G"}


class _Column(NamedTuple):
    name: str
    cost: float
    integer: bool
    bounds: tuple[float, float]


def write_model(compiled: Compiled, path: PathLike, *, maximise: bool = False) -> None:
    """MPS has no way to maximise that all readers take, so it gets the negative to minimise."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError(f"{path}: a model file must end in .lp or .mps")
    # Readers disagree on the sign of an objective's constant, so it is the cost of a column.
    matrix = compiled.matrix
    cost = [*matrix.cost[:-1].tolist(), float(matrix.offset)]
    if maximise and suffix == ".mps":
        cost = [0.0 - value for value in cost]
    limits = (matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper)
    numbers = np.abs(np.concatenate([cost, matrix.value, *limits]))
    if (largest := numbers[np.isfinite(numbers)].max()) >= _LARGEST:
        raise InputError(
            f"{path}: the model has a number of {largest:.1e}, too large for a model file to hold"
            " exactly; use coarser units"
        )
    bounds, relations = matrix.portable()
    names = [*_names(compiled.variables, "v"), "one"]
    columns = list(map(_Column, names, cost, matrix.integer, bounds))
    sources = [None if r.row is None else compiled.constraints[r.row] for r in relations]
    rows = dict(zip(_names(sources, "c"), relations, strict=True))
    lines = _lp(columns, rows, maximise) if suffix == ".lp" else _mps(columns, rows, maximise)
    write_text(path, "\n".join(lines) + "\n")


def _lp(columns: list[_Column], rows: dict[str, Relation], maximise: bool) -> Iterator[str]:
    """The lines of an LP file. Each has one term, since readers limit the length of a line."""
    yield "maximize" if maximise else "minimize"
    yield " obj:"
    yield from (f"  {column.cost:+} {column.name}" for column in columns)
    yield "subject to"
    for name, row in rows.items():
        yield f" {name}:"
        yield from (f"  {value:+} {columns[c].name}" for value, c in row.terms)
        yield f"  {row.sense} {row.side}"
    yield "bounds"
    yield from (f" {lower:+} <= {name} <= {upper:+}" for name, _, _, (lower, upper) in columns)
    if integers := [f" {column.name}" for column in columns if column.integer]:
        yield from ("general", *integers)
    yield "end"


def _mps(columns: list[_Column], rows: dict[str, Relation], negated: bool) -> Iterator[str]:
    """The lines of a free MPS file. Without the word FREE, CBC reads fixed positions."""
    if negated:
        yield "* The model maximises. This file minimises the negative of its objective."
    yield "NAME invmip FREE\nROWS\n N obj"
    entries = [[f" {column.name} obj {column.cost}"] for column in columns]
    for name, row in rows.items():
        yield f" {_ROW_TYPES[row.sense]} {name}"
        for value, c in row.terms:
            entries[c].append(f" {columns[c].name} {name} {value}")
    yield "COLUMNS"
    for column, lines in zip(columns, entries, strict=True):
        marked = [" M 'MARKER' 'INTORG'", *lines, " M 'MARKER' 'INTEND'"]
        yield from marked if column.integer else lines
    yield "RHS"
    yield from (f" RHS {name} {row.side}" for name, row in rows.items())
    yield "BOUNDS"
    for name, _, _, (lower, upper) in columns:
        yield f" LO BOUND {name} {lower}" if math.isfinite(lower) else f" MI BOUND {name}"
        yield f" UP BOUND {name} {upper}" if math.isfinite(upper) else f" PL BOUND {name}"
    yield "ENDATA"


def _names(parts: Iterable[Any], prefix: str) -> list[str]:
    """Unique names, such as ``v_x_3_10`` for x[3, 10]. With the prefix, none is a keyword."""
    names: dict[str, None] = {}
    for number, part in enumerate(parts):
        words: list[object] = ["one"]
        if part is not None:
            index = part.index()
            keys = index if isinstance(index, tuple) else (index,)
            words = [part.parent_component().local_name, *(k for k in keys if isinstance(k, int))]
        name = re.sub(r"\W", "_", "_".join(map(str, [prefix, *words])), flags=re.ASCII)
        name = name[:_LONGEST_NAME]
        names[f"{prefix}{number}{name[1:]}" if name in names else name] = None
    return list(names)
