"""Local search: moves a job to another place, or lets two trade places, while that saves stock."""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints, running_sums
from invmip._search.catalog import Kinds
from invmip._search.jit import helper, kernel
from invmip._search.limits import deadline, release
from invmip._search.work import SECOND, Work

_REACH = 400  # the most places that a job moves at once


class _Line(NamedTuple):
    """By position."""

    kind: Ints
    end: Ints
    before: Ints  # its product's supply
    passed: Ints  # scratch, by product


def descend(kinds: Kinds, sequence: Ints) -> Work[bool]:
    """Improves a feasible sequence of kinds in place; it is feasible at every yield."""
    quantity = kinds.quantity[sequence]
    before = running_sums(kinds.product[sequence], quantity) - quantity
    line = _Line(sequence, np.cumsum(kinds.duration[sequence]), before, np.zeros_like(kinds.supply))
    position, calm, improved = 0, 0, False
    while calm < len(sequence):
        position, calm, moves, work = _descend(kinds, line, position, calm)
        improved |= moves > 0
        yield work + 10_000
    return improved


@kernel
def _descend(kinds: Kinds, line: _Line, first: int, calm: int) -> tuple[int, int, int, int]:
    """Tries the pairs that start at each position in turn; ``calm`` counts those that failed."""
    jobs, passed, moves, work = len(line.kind), line.passed, 0, 0
    while calm < jobs and work < SECOND // 50:
        early, stop = line.kind[first], min(jobs, first + _REACH)
        for position in range(first, stop):
            passed[kinds.product[line.kind[position]]] = 0
        cost, time, calm = 0.0, 0.0, calm + 1  # of the jobs in between
        for last in range(first + 1, stop):
            late = line.kind[last]
            p, q = float(kinds.duration[early]), float(kinds.duration[late])
            c, d = float(kinds.cost[early]), float(kinds.cost[late])
            for move in range(1, 4):
                delays, advances = move & 1, move >> 1  # the early job, the late job
                gain = c * q + delays * c * time + advances * q * cost
                loss = d * p + delays * p * cost + advances * d * time
                if gain > loss * (1 + 1e-9):
                    work += 12
                    if _fits(kinds, line, first, last, delays, advances):
                        _apply(kinds, line, first, last, delays, advances)
                        calm, moves = 0, moves + 1
                        break
            if not calm:
                break
            cost, time, work = cost + d, time + q, work + 2
            passed[kinds.product[late]] += kinds.quantity[late]
        first = (first + 1) % jobs
    return first, calm, moves, work


@helper
def _moved(
    kinds: Kinds, line: _Line, first: int, last: int, delays: int, advances: int, position: int
) -> tuple[int, int]:
    """The new completion, and supply before, of the job that is now at a position."""
    early, late, kind = line.kind[first], line.kind[last], line.kind[position]
    product, end, before = kinds.product[kind], line.end[position], line.before[position]
    from_early = kinds.quantity[early] * (kinds.product[early] == product)
    from_late = kinds.quantity[late] * (kinds.product[late] == product)
    if position == first and delays:
        return line.end[last], before + line.passed[product] + from_late
    if position == last and advances:
        start = line.end[first] - kinds.duration[early]
        return start + kinds.duration[late], before - line.passed[product] - from_early
    end += advances * kinds.duration[late] - delays * kinds.duration[early]
    return end, before + advances * from_late - delays * from_early


@helper
def _fits(kinds: Kinds, line: _Line, first: int, last: int, delays: int, advances: int) -> bool:
    for position in range(first, last + 1):
        end, before = _moved(kinds, line, first, last, delays, advances, position)
        product, quantity = kinds.product[line.kind[position]], kinds.quantity[line.kind[position]]
        if end > deadline(kinds, product, before):
            return False
        if end < release(kinds, product, before + quantity):
            return False
    return True


@helper
def _apply(kinds: Kinds, line: _Line, first: int, last: int, delays: int, advances: int) -> None:
    for position in range(first, last + 1):
        product = kinds.product[line.kind[position]]
        line.passed[product] = kinds.supply[product]
    for position in range(first, last + 1):
        product = kinds.product[line.kind[position]]
        line.passed[product] = min(line.passed[product], line.before[position])
    early, late = line.kind[first], line.kind[last]
    time = line.end[first] - kinds.duration[early]
    for step in range((last - first) * (delays != advances)):
        position = first + step if delays else last - step
        line.kind[position] = line.kind[position + delays - advances]
    if delays:
        line.kind[last] = early
    if advances:
        line.kind[first] = late
    for position in range(first, last + 1):
        kind = line.kind[position]
        time += kinds.duration[kind]
        line.end[position], line.before[position] = time, line.passed[kinds.product[kind]]
        line.passed[kinds.product[kind]] += kinds.quantity[kind]
