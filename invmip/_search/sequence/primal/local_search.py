"""Local search: moves a job to another place, or lets two trade places, while that saves stock."""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints, running_sums
from invmip._search.runtime.jit import helper, kernel
from invmip._search.runtime.scheduler import SECOND, Work
from invmip._search.sequence.model.presolve import JobTypes
from invmip._search.sequence.model.time_windows import deadline, release

_REACH = 400  # the most places that a job moves at once


class _Line(NamedTuple):
    """A schedule, in arrays by position."""

    job_type: Ints
    end: Ints
    before: Ints  # its product's supply
    passed: Ints  # scratch, by product


def descend(types: JobTypes, sequence: Ints) -> Work[bool]:
    """Improves a feasible sequence of job types in place; it is feasible at every yield."""
    quantity = types.quantity[sequence]
    before = running_sums(types.product[sequence], quantity) - quantity
    line = _Line(sequence, np.cumsum(types.duration[sequence]), before, np.zeros_like(types.supply))
    position = 0
    calm = 0
    improved = False
    while calm < len(sequence):
        position, calm, moves, work = _descend(types, line, position, calm)
        improved |= moves > 0
        yield work + 10_000
    return improved


@kernel
def _descend(types: JobTypes, line: _Line, first: int, calm: int) -> tuple[int, int, int, int]:
    """Tries the moves between each position and the later ones, from ``first`` on, for one slice.

    A move delays the early job, advances the late one, or does both, which is a swap. ``calm``
    counts the positions since the last move.
    """
    jobs = len(line.job_type)
    passed = line.passed
    moves = 0
    work = 0
    while calm < jobs and work < SECOND // 50:
        early = line.job_type[first]
        stop = min(jobs, first + _REACH)
        for position in range(first, stop):
            passed[types.product[line.job_type[position]]] = 0
        calm += 1
        cost, time = 0.0, 0.0  # of the jobs in between
        for last in range(first + 1, stop):
            late = line.job_type[last]
            p, q = float(types.duration[early]), float(types.duration[late])
            c, d = float(types.cost[early]), float(types.cost[late])
            for move in range(1, 4):
                delays, advances = move & 1, move >> 1  # the early job, the late job
                gain = c * q + delays * c * time + advances * q * cost
                loss = d * p + delays * p * cost + advances * d * time
                if gain > loss * (1 + 1e-9):
                    work += 12 + len(types.precedences) // 4
                    if _fits(types, line, first, last, delays, advances):
                        _apply(types, line, first, last, delays, advances)
                        calm = 0
                        moves = moves + 1
                        break
            if not calm:
                break
            cost = cost + d
            time = time + q
            work = work + 2
            passed[types.product[late]] += types.quantity[late]
        first = (first + 1) % jobs
    return first, calm, moves, work


@helper
def _moved(
    types: JobTypes, line: _Line, first: int, last: int, delays: int, advances: int, position: int
) -> tuple[int, int]:
    """The new completion, and supply before, of the job that is now at a position."""
    early = line.job_type[first]
    late = line.job_type[last]
    job_type = line.job_type[position]
    product = types.product[job_type]
    end = line.end[position]
    before = line.before[position]
    from_early = types.quantity[early] if types.product[early] == product else 0
    from_late = types.quantity[late] if types.product[late] == product else 0
    if position == first and delays:
        return line.end[last], before + line.passed[product] + from_late
    if position == last and advances:
        start = line.end[first] - types.duration[early]
        return start + types.duration[late], before - line.passed[product] - from_early
    if advances:
        end += types.duration[late]
        before += from_late
    if delays:
        end -= types.duration[early]
        before -= from_early
    return end, before


@helper
def _fits(types: JobTypes, line: _Line, first: int, last: int, delays: int, advances: int) -> bool:
    """Whether a move keeps all stock limits, time windows and precedences."""
    early, late = line.job_type[first], line.job_type[last]
    for position in range(first, last + 1):
        end, before = _moved(types, line, first, last, delays, advances, position)
        job_type = line.job_type[position]
        product = types.product[job_type]
        quantity = types.quantity[job_type]
        if end > deadline(types, product, before):
            return False
        if end < release(types, product, before + quantity):
            return False
        if len(types.windows) and not (
            types.windows[job_type, 0] <= end <= types.windows[job_type, 1]
        ):
            return False
    for pair in range(len(types.precedences)):
        one, other = types.precedences[pair, 0], types.precedences[pair, 1]
        if (delays and one == early) or (advances and other == late):
            among = 0
            for position in range(first, last + 1):
                if line.job_type[position] == one or line.job_type[position] == other:
                    among += 1
            if among == 2:
                return False
    return True


@helper
def _apply(types: JobTypes, line: _Line, first: int, last: int, delays: int, advances: int) -> None:
    """Makes a move."""
    for position in range(first, last + 1):
        product = types.product[line.job_type[position]]
        line.passed[product] = types.supply[product]
    for position in range(first, last + 1):
        product = types.product[line.job_type[position]]
        line.passed[product] = min(line.passed[product], line.before[position])
    early, late = line.job_type[first], line.job_type[last]
    time = line.end[first] - types.duration[early]
    if not advances:  # the jobs in between close the early job's gap
        for position in range(first, last):
            line.job_type[position] = line.job_type[position + 1]
    if not delays:  # or the late job's
        for position in range(last, first, -1):
            line.job_type[position] = line.job_type[position - 1]
    if delays:
        line.job_type[last] = early
    if advances:
        line.job_type[first] = late
    for position in range(first, last + 1):
        job_type = line.job_type[position]
        time += types.duration[job_type]
        line.end[position] = time
        line.before[position] = line.passed[types.product[job_type]]
        line.passed[types.product[job_type]] += types.quantity[job_type]
