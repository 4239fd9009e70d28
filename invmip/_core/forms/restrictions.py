"""Time windows and precedences on the jobs of one machine that runs them back to back."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints, exact_sum


class Restrictions(NamedTuple):
    earliest: Ints  # by job: it completes no sooner,
    latest: Ints  # and no later
    precedences: Ints  # rows (a, b): job a comes before job b

    @property
    def impossible(self) -> bool:
        """Whether some window is empty."""
        return bool((self.earliest > self.latest).any())

    def allow(self, order: Ints, completion: Ints) -> bool:
        """Whether an order keeps them. ``completion`` is by position."""
        first, second = np.argsort(order)[self.precedences.T]
        within = (self.earliest[order] <= completion) & (completion <= self.latest[order])
        return bool(within.all() and (first < second).all())

    def part(self, order: Ints, first: int, end: int, start: int) -> "Restrictions":
        """Those of ``order[first:end]``, which begins at ``start``. A job that is on the wrong side
        of one outside gets an empty window."""
        jobs = order[first:end]
        pairs = np.argsort(order)[self.precedences] - first
        inside = (pairs >= 0) & (pairs < len(jobs))
        broken = (pairs[:, 0] > pairs[:, 1]) & ~inside.all(axis=1)
        latest = self.latest[jobs] - start
        latest[pairs[inside & broken[:, None]]] = 0
        return Restrictions(self.earliest[jobs] - start, latest, pairs[inside.all(axis=1)])

    def arranged(self, order: Ints, due: Ints, duration: Ints) -> Ints:
        """The jobs by ``due``, which is by position, once it is moved into their windows and ahead
        of the jobs that they precede."""
        latest = self.latest.copy()
        latest[order] = np.minimum(np.maximum(due, self.earliest[order]), latest[order])
        latest = self._replace(latest=latest).tightened(duration).latest
        return order[np.argsort(latest[order], kind="stable")]

    def tightened(self, duration: Ints) -> "Restrictions":
        """The same orders, with windows that lie within the makespan and follow the precedences.
        A cycle leaves every window empty."""
        makespan = exact_sum(duration)
        pairs = np.unique(self.precedences, axis=0)
        earliest = np.clip(self.earliest.astype(object), 0, makespan + 1).astype(duration.dtype)
        latest = np.clip(self.latest.astype(object), 0, makespan).astype(duration.dtype)
        try:
            earliest = _heads(earliest - duration, duration, pairs) + duration
            latest = makespan - _heads(makespan - latest, duration, pairs[:, ::-1])
        except CycleError:
            earliest = duration
            latest = 0 * duration
        return Restrictions(earliest, latest, pairs)


def _heads(least: Ints, duration: Ints, precedences: Ints) -> Ints:
    """By job, the time that must pass before it starts: ``least`` or more, enough for each job
    before it to complete, and enough for all of them to run."""
    head = np.maximum(least, 0)
    makespan = exact_sum(duration)
    before = defaultdict(list)
    ancestors = {}
    for first, second in precedences.tolist():
        before[second].append(first)
    for job in TopologicalSorter(before).static_order():
        ancestors[job] = own = np.zeros(len(duration), dtype=bool)
        for other in before[job]:
            own |= ancestors[other]
            own[other] = True
            head[job] = max(head[job], min(head[other] + duration[other], makespan))
        head[job] = max(head[job], duration[own].sum())
    return head
