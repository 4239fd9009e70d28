"""The window of time in which a job may complete, given its product's supply."""

from invmip._search.runtime.jit import helper
from invmip._search.sequence.model.presolve import JobTypes
from invmip._search.shared.binary_search import first_above


@helper
def deadline(types: JobTypes, product: int, before: int) -> int:
    """The last moment for the job that follows a supply of ``before``."""
    end = types.first_step[product + 1]
    step = first_above(types.needed, types.first_step[product], end, before)
    return types.due[step] if step < end else types.horizon


@helper
def release(types: JobTypes, product: int, after: int) -> int:
    """The first moment for the job that brings the supply to ``after``."""
    end = types.first_step[product + 1]
    step = first_above(types.allowed, types.first_step[product], end, after - 1)
    return types.opens[step] if step < end else types.horizon + 1
