"""Jobs of one length within time windows on identical machines. docs/algorithms.md has the proofs.

A schedule is described by *positions*: the i-th job to end has position i. Both functions keep a
*barrier* for each position, an end that no feasible schedule exceeds there, and lower the
barriers until a schedule meets them.
"""

from heapq import heapify, heappop, heappush
from typing import NamedTuple

import numpy as np

from invmip.polynomial._unit_time import Check


class Filling(NamedTuple):
    """By position, the row and its end."""

    order: list[int]
    ends: list[int]


def latest_filling(
    release: list[int],
    due: list[int],
    machines: int,
    length: int,
    check: Check,
    barriers: list[int] | None = None,
    cost: list[int] | None = None,
) -> Filling | None:
    """The schedule whose every position ends as late as any can, if machines may idle.

    It fills the positions from the last, each with the latest release among the rows that are
    not due earlier, and among those with the largest cost.
    """
    count = len(due)
    limit = [max(due, default=0)] * count if barriers is None else list(barriers)
    order = [0] * count
    ends = [0] * count
    waiting = [(-end, row) for row, end in enumerate(due)]
    heapify(waiting)
    ready: list[tuple[int, int, int]] = []
    place = count - 1
    while place >= 0:
        end = min([limit[place], *ends[place + 1 : place + 2]])
        if place + machines < count:
            end = min(end, ends[place + machines] - length)
        if not ready:
            end = min(end, -waiting[0][0])
        while waiting and -waiting[0][0] >= end:
            row = heappop(waiting)[1]
            heappush(ready, (-release[row], -cost[row] if cost else 0, row))
        row = heappop(ready)[2]
        order[place] = row
        ends[place] = end
        if end >= release[row]:
            place -= 1
            continue
        check()
        movable = (
            later for later in range(place + 1, count) if release[order[later]] < release[row]
        )
        if (later := next(movable, None)) is None:
            return None
        # The rows from place to later − 1 all need positions above place, so one takes later or
        # a position above that.
        limit[later] = max(due[row] for row in order[place:later])
        for row in [*order[place : later + 1], *(entry[2] for entry in ready)]:
            heappush(waiting, (-due[row], row))
        ready = []
        place = later
    return Filling(order, ends)


def gapless_filling(
    release: list[int], due: list[int], machines: int, check: Check
) -> Filling | None:
    """The same if no machine may idle, with windows and ends counted in slots from 1.

    A machine may stop for good, so the rule is that no slot has more jobs than the one before.
    """
    barriers = list(range(1, len(due) + 1))
    while found := latest_filling(release, due, machines, 1, check, barriers):
        if (barriers := _without_gaps(found.ends, check)) == found.ends:
            break
    return found


def _without_gaps(ends: list[int], check: Check) -> list[int]:
    """The latest ends, none after these, for which the number of jobs in a slot never rises."""
    done = np.cumsum(np.bincount(ends))  # by slot, the jobs that have to be done
    gapless: list[int] = []
    slot = 0
    while len(gapless) < len(ends):
        check()
        slot += 1
        ahead = done[slot:] - len(gapless)
        gapless += [slot] * int((-(-ahead // np.arange(1, len(ahead) + 1))).max())
    return gapless
