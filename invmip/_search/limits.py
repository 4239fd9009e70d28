"""When a job may complete, given its product's supply."""

from invmip._core.arrays import Ints
from invmip._search.catalog import Kinds
from invmip._search.jit import helper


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


@helper
def deadline(kinds: Kinds, product: int, before: int) -> int:
    """The last moment for the job that follows a supply of ``before``."""
    end = kinds.first_step[product + 1]
    step = first_above(kinds.needed, kinds.first_step[product], end, before)
    return kinds.due[step] if step < end else kinds.horizon


@helper
def release(kinds: Kinds, product: int, after: int) -> int:
    """The first moment for the job that brings the supply to ``after``."""
    end = kinds.first_step[product + 1]
    step = first_above(kinds.allowed, kinds.first_step[product], end, after - 1)
    return kinds.opens[step] if step < end else kinds.horizon + 1
