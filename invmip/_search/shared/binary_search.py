"""Binary search, for kernels."""

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import helper


@helper
def first_above(values: Ints, low: int, high: int, limit: int) -> int:
    """The first index in ``low..high − 1`` whose value is above the limit, or ``high``."""
    while low < high:
        middle = (low + high) >> 1
        if values[middle] > limit:
            high = middle
        else:
            low = middle + 1
    return low
