"""A machine's open hours, and the map between the clock and *machine time*.

Machine time counts only the periods in which the machine is open. Work pauses while it is closed,
so in machine time every job is one unbroken block, and a break of any length takes no room.
Shifts are never listed ahead: a moment in any week takes the same few steps.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

Span = tuple[int, int]
"""The periods from the first number up to, but not including, the second."""


def merged(spans: Iterable[Span]) -> list[Span]:
    """The same periods as sorted spans that neither touch nor are empty."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        elif start < end:
            joined.append((start, end))
    return joined


class Cycle:
    """Open spans that repeat every ``length`` periods."""

    def __init__(self, spans: Iterable[Span], length: int) -> None:
        self.spans = merged(spans)
        self.length = length
        self._opens = [start for start, _ in self.spans]
        self._worked = [0, *accumulate(end - start for start, end in self.spans)]
        self.open_time = self._worked[-1]
        """Within one cycle."""

    def earlier(self, lead: int) -> "Cycle":
        """The same hours on a clock that is so far ahead."""
        starts = ((start - lead) % self.length for start, _ in self.spans)
        spans = [(a, a + end - start) for a, (start, end) in zip(starts, self.spans, strict=True)]
        return Cycle(within_week(spans, self.length), self.length)

    def machine_time(self, moment: int) -> int:
        cycles, rest = divmod(moment, self.length)
        span = bisect_right(self._opens, rest) - 1
        if span < 0:
            return cycles * self.open_time
        reached = self._worked[span] + rest - self._opens[span]
        return cycles * self.open_time + min(reached, self._worked[span + 1])

    def span_at(self, machine_time: int) -> Span:
        """When work begins after this much machine time, and when that span closes."""
        cycles, rest = divmod(machine_time, self.open_time)
        span = bisect_right(self._worked, rest) - 1
        opens, closes = self.spans[span]
        origin = cycles * self.length
        return origin + opens + rest - self._worked[span], origin + closes


ALWAYS = Cycle([(0, 2**200)], 2**200)
CLOSED = Cycle([], 1)


class Stretch(NamedTuple):
    """From ``start`` until the next stretch, the machine follows this cycle."""

    start: int
    cycle: Cycle


class OpenHours:
    """The first stretch starts at time 0. The last goes on for ever, and is not closed."""

    def __init__(self, stretches: list[Stretch]) -> None:
        self._starts = [stretch.start for stretch in stretches]
        self._cycles = [stretch.cycle for stretch in stretches]
        self._worked = [0]  # by stretch, the machine time at which it starts
        self._lost: list[int] = []  # by stretch, how far machine time is behind its cycle's
        for index, (start, cycle) in enumerate(stretches):
            self._lost.append(cycle.machine_time(start) - self._worked[index])
            if index + 1 < len(stretches):
                end = self._starts[index + 1]
                self._worked.append(cycle.machine_time(end) - self._lost[index])

    def machine_time(self, moment: int) -> int:
        """The open time before a moment."""
        if moment <= 0:
            return 0
        stretch = bisect_right(self._starts, moment) - 1
        return self._cycles[stretch].machine_time(moment) - self._lost[stretch]

    def start(self, machine_time: int) -> int:
        """The moment at which work begins after this much machine time: past any break."""
        if machine_time < 0:
            return machine_time
        stretch = bisect_right(self._worked, machine_time) - 1
        return self._cycles[stretch].span_at(machine_time + self._lost[stretch])[0]

    def end(self, machine_time: int) -> int:
        """The moment at which this much machine time is used up: before any break."""
        return self.start(machine_time - 1) + 1

    def is_open(self, moment: int) -> bool:
        """Whether the machine is open in the period that begins at the moment."""
        return self.start(self.machine_time(moment)) == moment

    def pauses(self, begin: int, end: int) -> bool:
        """Whether the machine closes during the work between two machine times."""
        return self.end(end) - self.start(begin) > end - begin

    def pieces(self, begin: int, end: int) -> Iterator[Span]:
        """The spans on the clock that the work between two machine times takes."""
        return self.spans(self.end(end), self.start(begin)) if begin < end else iter(())

    def spans(self, until: int, since: int = 0) -> Iterator[Span]:
        """The spans in which the machine is open, cut off at two moments. No two touch."""
        worked = self.machine_time(since)
        opens = self.start(worked)
        while opens < until:
            stretch = bisect_right(self._worked, worked) - 1
            start, closes = self._cycles[stretch].span_at(worked + self._lost[stretch])
            closes = min(closes, until, *self._starts[stretch + 1 : stretch + 2])
            worked += closes - start
            following = self.start(worked)
            if following > closes or closes == until:
                yield opens, closes
                opens = following

    def closed(self, until: int) -> list[Span]:
        """The spans before a moment in which the machine is closed."""
        gaps = []
        since = 0
        for opens, closes in [*self.spans(until), (until, until)]:
            if since < opens:
                gaps.append((since, opens))
            since = closes
        return gaps


def open_hours(
    breaks: Iterable[Span],
    shifts: Iterable[Span],
    week: int,
    overtime: Iterable[Span] = (),
    changes: Sequence[tuple[int, int]] = (),
) -> OpenHours:
    """``shifts`` lie within the first week and repeat; without any, only ``breaks`` close it.

    From the moment of each of the ``changes``, the clock of the shifts is ahead by its lead.
    """
    shift_cycle = Cycle(shifts, week)
    usual = {0: ALWAYS}
    if 0 < shift_cycle.open_time < week:
        by_lead = {lead: shift_cycle.earlier(lead) for _, lead in changes}
        usual = {0: shift_cycle} | {moment: by_lead[lead] for moment, lead in changes}
    closing = [edge for span in merged(breaks) for edge in span]
    opening = [edge for span in merged(overtime) for edge in span]
    stretches = []
    cycle = usual[0]
    for moment in sorted({*usual, *closing, *opening}):
        cycle = usual.get(moment, cycle)
        if bisect_right(closing, moment) % 2:
            stretches.append(Stretch(moment, CLOSED))
        elif bisect_right(opening, moment) % 2:
            stretches.append(Stretch(moment, ALWAYS))
        else:
            stretches.append(Stretch(moment, cycle))
    return OpenHours(stretches)


def within_week(shifts: list[Span], week: int) -> list[Span]:
    """Two spans for each shift: its part in the week, and any rest at the week's beginning."""
    parts = []
    for start, end in shifts:
        parts.append((start, min(end, week)))
        parts.append((0, max(end - week, 0)))
    return parts
