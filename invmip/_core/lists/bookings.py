"""Who has a tool or a setter when, while a list is being timed."""

from bisect import bisect_left, insort
from collections.abc import Iterator

from invmip._core.plant.hours import OpenHours, Span
from invmip._core.plant.setters import Setters


class Bookings:
    """The spans in which something is taken. ``supply`` says how many there are of it."""

    def __init__(self, supply: Setters) -> None:
        self.supply = supply
        self._spans: list[Span] = []
        self._longest = 0

    @classmethod
    def of_copies(cls, copies: int) -> "Bookings":
        return cls(Setters([(0, None, copies)], []))

    def add(self, span: Span) -> None:
        insort(self._spans, span)
        self._longest = max(self._longest, span[1] - span[0])

    def remove(self, span: Span) -> None:
        self._spans.remove(span)

    def blocked(self, span: Span) -> Iterator[Span]:
        """The parts of a span in which none is free, in order."""
        if span[0] >= span[1]:
            return iter(())
        first = bisect_left(self._spans, (span[0] - self._longest,))
        others = self._spans[first : bisect_left(self._spans, (span[1],))]
        return self.supply.too_few(span, [other for other in others if other[1] > span[0]])

    def blocked_work(self, hours: OpenHours, begin: int, length: int) -> list[Span]:
        """The same for the open periods of some work, which begins at a machine time."""
        return [
            part for piece in hours.pieces(begin, begin + length) for part in self.blocked(piece)
        ]

    def earliest(self, hours: OpenHours, length: int, first: int, last: int) -> int | None:
        """The first machine time from ``first`` to ``last`` at which some work can begin."""
        while first <= last:
            blocked = self.blocked_work(hours, first, length)
            if not blocked:
                return first
            first = hours.machine_time(blocked[-1][1])
        return None

    def latest(self, hours: OpenHours, length: int, first: int, last: int) -> int | None:
        while first <= last:
            blocked = self.blocked_work(hours, last, length)
            if not blocked:
                return last
            last = hours.machine_time(blocked[0][0]) - length
        return None
