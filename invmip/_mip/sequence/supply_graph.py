"""For each product, a graph in which every feasible order of its jobs is a path.

A node is the set of the product's jobs that are complete, or only their supply where the sets are
too many. An arc runs one more job. Its window lasts from when the new supply fits under the cap
until the old supply runs out, less the time that the product's other jobs take before and after.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from invmip._mip.shared.data import Data

MOST_SETS = 512
MOST_ARCS = 100_000  # of all products together


class Arc(NamedTuple):
    tail: int
    head: int
    kind: int
    release: int  # the first and the last time at which its job may complete
    deadline: int

    def widened(self, marks: Sequence[int]) -> "Arc":
        """The arc whose window begins just after 0 or a mark, and ends at a mark."""
        passed = bisect_left(marks, self.release)
        release = marks[passed - 1] + 1 if passed else 1
        return self._replace(release=release, deadline=marks[bisect_left(marks, self.deadline)])


def supply_graphs(data: Data, times: Sequence[Sequence[int]]) -> dict[int, list[Arc]]:
    """By product, the arcs in the order of their tails. A product with too many is left out."""
    graphs = {}
    room = MOST_ARCS
    for p in sorted(data.made, key=lambda p: len(data.kinds_of[p])):
        arcs = _from_the_source(data, p, times, room)
        if arcs is not None:
            graphs[p] = _to_the_sink(data, p, times, arcs)
            room -= len(graphs[p])
    return dict(sorted(graphs.items()))


def has_sets(data: Data, p: int) -> bool:
    return math.prod(data.count[k] + 1 for k in data.kinds_of[p]) <= MOST_SETS


def steps(data: Data, p: int) -> dict[int, int]:
    """By kind, what a job adds to a node. The digits of a set count the jobs of each kind."""
    kinds = data.kinds_of[p]
    if not has_sets(data, p):
        return {k: data.quantity[k] for k in kinds}
    return {k: math.prod(data.count[j] + 1 for j in kinds if j < k) for k in kinds}


def _from_the_source(
    data: Data, p: int, times: Sequence[Sequence[int]], room: int
) -> list[Arc] | None:
    """The arcs that some path reaches in time; None if they are more than ``room``."""
    step = steps(data, p)
    by_set = has_sets(data, p)
    arcs: list[Arc] = []
    supply = {0: 0}
    first = {0: 0}  # by node, the first time at which its jobs can all be complete
    waiting = [0]
    while waiting:
        tail = heappop(waiting)
        deadline = data.runs_out(p, supply[tail])
        for k in data.kinds_of[p]:
            more = supply[tail] + data.quantity[k]
            is_used_up = by_set and tail // step[k] % (data.count[k] + 1) == data.count[k]
            if is_used_up or more > data.supply[p]:
                continue
            release = _first_from(times[k], max(first[tail] + data.duration[k], data.fits(p, more)))
            if release is None or release > deadline:
                continue
            head = tail + step[k]
            arcs.append(Arc(tail, head, k, release, deadline))
            if head not in supply:
                heappush(waiting, head)
            supply[head] = more
            first[head] = min(first.get(head, data.makespan), release)
        if len(arcs) > room:
            return None
    return arcs


def _to_the_sink(data: Data, p: int, times: Sequence[Sequence[int]], arcs: list[Arc]) -> list[Arc]:
    """The arcs after which the other jobs still fit, each with the deadline that this takes."""
    sink = sum(step * data.count[k] for k, step in steps(data, p).items())
    last = {sink: data.makespan}  # by node, the last time from which the sink can be reached
    kept = []
    for arc in reversed(arcs):
        deadline = min(arc.deadline, last.get(arc.head, 0))
        if deadline >= arc.release:
            deadline = _last_until(times[arc.kind], deadline)
            kept.append(arc._replace(deadline=deadline))
            last[arc.tail] = max(last.get(arc.tail, 0), deadline - data.duration[arc.kind])
    return kept[::-1]


def _first_from(times: Sequence[int], t: int) -> int | None:
    if isinstance(times, range):  # which may be too long to bisect
        first = max(t, times.start)
        return first if first < times.stop else None
    place = bisect_left(times, t)
    return times[place] if place < len(times) else None


def _last_until(times: Sequence[int], t: int) -> int:
    """There must be one."""
    if isinstance(times, range):
        return min(t, times.stop - 1)
    return times[bisect_right(times, t) - 1]
