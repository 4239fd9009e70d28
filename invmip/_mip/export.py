"""Model files. No text of the user's reaches them but the plain letters of component names."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from invmip._core.errors import InputError
from invmip._core.files import PathLike, replacing
from invmip._mip.building import Compiled
from invmip._mip.highs import load

_LARGEST = 1e15  # a file has 15 digits


def write_model(compiled: Compiled, path: PathLike) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError(f"{path}: a model file must end in .lp or .mps")
    # Readers disagree on the sign of an objective's constant, so it is the cost of a column.
    matrix = compiled.matrix
    matrix = replace(matrix, cost=np.append(matrix.cost[:-1], float(matrix.offset)))
    limits = (matrix.lower, matrix.upper, matrix.row_lower, matrix.row_upper)
    numbers = np.abs(np.concatenate([matrix.cost, matrix.value, *limits]))
    if (largest := numbers[np.isfinite(numbers)].max()) >= _LARGEST:
        raise InputError(
            f"{path}: the model has a number of {largest:.1e}, too large for a model file to hold"
            " exactly; use coarser units"
        )
    highs = load(matrix)
    for column, name in enumerate([*_names(compiled.variables, "v"), "one"]):
        highs.passColName(column, name)
    for row, name in enumerate(_names(compiled.constraints, "c")):
        highs.passRowName(row, name)
    with replacing(path) as scratch:
        if highs.writeModel(str(scratch)) == highspy.HighsStatus.kError:
            raise InputError(f"{path}: cannot be written")


def _names(parts: Iterable[Any], prefix: str) -> list[str]:
    """Such as ``v_x_3_10`` for x[3, 10]. The prefix keeps a name from reading as a keyword."""
    names: dict[str, None] = {}
    for number, part in enumerate(parts):
        index = part.index()
        keys = () if index is None else index if isinstance(index, tuple) else (index,)
        words = [part.parent_component().local_name, *(k for k in keys if isinstance(k, int))]
        name = re.sub(r"\W", "_", "_".join(map(str, [prefix, *words])), flags=re.ASCII)[:200]
        names[f"{prefix}{number}{name[1:]}" if name in names else name] = None
    return list(names)
