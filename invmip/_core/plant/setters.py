"""How many people there are to do changeovers, at each moment."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise

from invmip._core.plant.hours import OpenHours, Span

Steps = tuple[list[int], list[int]]
"""Rising moments, and the count from each on."""


class Setters:
    """Rows add up. One that comes once has a start, an end or None, and a count."""

    def __init__(
        self, once: Iterable[tuple[int, int | None, int]], weekly: Iterable[tuple[OpenHours, int]]
    ) -> None:
        changes = Counter({0: 0})
        for start, end, count in once:
            changes[start] += count
            if end is not None:
                changes[end] -= count
        self._moments = sorted(changes)
        self._counts = list(accumulate(changes[moment] for moment in self._moments))
        self._weekly = [(hours, count) for hours, count in weekly if count]

    @property
    def last_change(self) -> int:
        """From then on only the weekly rows change the count."""
        return self._moments[-1]

    @property
    def are_weekly(self) -> bool:
        return bool(self._weekly)

    @property
    def always(self) -> int:
        """A count that is there at every moment."""
        return min(self._counts)

    def at(self, moment: int) -> int:
        count = self._counts[bisect_right(self._moments, moment) - 1]
        return count + sum(more for hours, more in self._weekly if hours.is_open(moment))

    def steps(self, since: int, until: int) -> Steps:
        """The count within a span. The first step is at its start."""
        edges = set(
            self._moments[
                bisect_right(self._moments, since) : bisect_right(self._moments, until - 1)
            ]
        )
        for hours, _ in self._weekly:
            edges.update(edge for span in hours.spans(until, since) for edge in span)
        moments = sorted((edges | {since}) - {until} or {since})
        return moments, [self.at(moment) for moment in moments]

    def too_few(self, span: Span, others: list[Span]) -> Iterator[Span]:
        """The parts of a span in which the changeovers of the other spans leave no setter free."""
        since, until = span
        edges = {edge for other in others for edge in other if since < edge < until}
        edges.update(self.steps(since, until)[0])
        for start, end in pairwise([*sorted(edges), until]):
            if sum(a <= start < b for a, b in others) >= self.at(start):
                yield start, end
