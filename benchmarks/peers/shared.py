"""What both peer models start from: the integer normal form that invmip's own methods get.

In it, return times are part of the durations, initial stock is part of cumulative demand, and
total stock is ``total_offset − Σ cost · completion``.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import invmip
from invmip._core.decimals import plain
from invmip._core.forms.sequencing import SequenceProblem


def normal_form(instance: invmip.Instance, largest: int) -> SequenceProblem:
    """Refuses numbers that a solver with exact integers up to ``largest`` might round."""
    problem = instance._problem
    stocks = zip(
        problem.weight.tolist(), (problem.supply + problem.opening_stock).tolist(), strict=True
    )
    if 2 * sum((w + 1) * abs(s) for w, s in stocks) * (problem.makespan + 1) > largest:
        raise invmip.InputError("the numbers are too large for this solver")
    return problem


def twins(problem: SequenceProblem) -> Iterator[tuple[int, int]]:
    """Identical jobs in pairs. Swapping two changes nothing, so the first may go first."""
    last: dict[tuple[int, ...], int] = {}
    columns = (problem.product.tolist(), problem.duration.tolist(), problem.quantity.tolist())
    for job, kind in enumerate(zip(*columns, strict=True)):
        if kind in last:
            yield last[kind], job
        last[kind] = job


def answer(
    instance: invmip.Instance,
    objective: str,
    order: Sequence[int] | None,
    bound: int | None,
    **statistics: float,
) -> dict[str, Any]:
    """In the user's names and units, as ``invmip bench`` takes it."""
    return {
        "sequence": None if order is None else instance._sequence(np.array(order, dtype=np.int64)),
        "bound": None if bound is None else plain(max(bound, 0) * instance._data.unit(objective)),
        "statistics": statistics,
    }
