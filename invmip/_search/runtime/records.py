"""Record arrays. A kernel reads ``job.quantity`` where Python reads ``jobs["quantity"]``."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Records = NDArray[Any]
Record = Any


def record_type(whole: str, real: str = "") -> np.dtype[Any]:
    """A record with the named int64 fields, and then the named float64 fields."""
    fields = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype(fields, align=True)


def records(dtype: np.dtype[Any], shape: int | tuple[int, ...], **fields: ArrayLike) -> Records:
    """An array of records with these values. Other fields are 0."""
    table = np.zeros(shape, dtype=dtype)
    for name, values in fields.items():
        table[name] = values
    return table
