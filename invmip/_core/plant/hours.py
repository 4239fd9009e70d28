"""A machine's open hours, and the map between the clock and *machine time*.

Machine time counts only the periods in which the machine is open. Work pauses while it is closed,
so in machine time every job is one unbroken block, and a break of any length takes no room.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate, count

from invmip._core.errors import InputError

Span = tuple[int, int]
"""The periods from the first number up to, but not including, the second."""

_MOST_SPANS = 1_000_000


class OpenHours:
    """The spans in which a machine is open. The last one is taken to go on for ever."""

    def __init__(self, spans: list[Span]) -> None:
        self.spans = spans
        self.opens = [start for start, _ in spans]
        self.worked = [0, *accumulate(end - start for start, end in spans[:-1])]
        """By span, the machine time at which it opens."""

    def machine_time(self, moment: int) -> int:
        """The open time before a moment."""
        span = bisect_right(self.opens, moment) - 1
        if span < 0:
            return 0
        reached = self.worked[span] + moment - self.opens[span]
        return min([reached, *self.worked[span + 1 : span + 2]])

    def start(self, machine_time: int) -> int:
        """The moment at which work begins after this much machine time: past any break."""
        span = bisect_right(self.worked, machine_time) - 1
        return self.opens[span] + machine_time - self.worked[span]

    def end(self, machine_time: int) -> int:
        """The moment at which this much machine time, above 0, is used up: before any break."""
        span = bisect_left(self.worked, machine_time) - 1
        return self.opens[span] + machine_time - self.worked[span]

    def is_open(self, moment: int) -> bool:
        """Whether the machine is open in the period that begins at the moment."""
        return self.start(self.machine_time(moment)) == moment

    def closed(self, until: int) -> list[Span]:
        """The spans before a moment in which the machine is closed."""
        gaps = zip([0, *(end for _, end in self.spans)], self.opens, strict=False)
        return [(start, min(end, until)) for start, end in gaps if start < min(end, until)]


def open_hours(
    breaks: list[Span], shifts: list[Span], week: int, since: int, work: int
) -> OpenHours:
    """The hours of a machine, right up to the point where it has had ``work`` after ``since``.

    ``shifts`` lie within the first week and repeat; without any, only ``breaks`` close it.
    """
    spans: list[Span] = []
    for start, end in _open_spans(merged(breaks), merged(shifts), week):
        if spans and spans[-1][1] == start:
            spans[-1] = (spans[-1][0], end)
        else:
            spans.append((start, end))
        work -= max(0, end - max(start, since))
        if work < 0:
            break
        if len(spans) > _MOST_SPANS:
            raise InputError(f"shifts: the plan spans more than {_MOST_SPANS:,} shifts")
    return OpenHours(spans)


def _open_spans(breaks: list[Span], shifts: list[Span], week: int) -> Iterator[Span]:
    """In order and without end. Weeks that lie within a break are skipped, not listed."""
    begins, ends = [0, *(end for _, end in breaks)], [*(start for start, _ in breaks), math.inf]
    for begin, end in zip(begins, ends, strict=True):
        if not shifts:
            stop = 2 * begin + 2**200 if end == math.inf else int(end)
            yield from [(begin, stop)] * (begin < stop)
            continue
        for origin in count(begin // week * week, week):
            if origin >= end:
                break
            pieces = ((max(origin + a, begin), int(min(origin + b, end))) for a, b in shifts)
            yield from ((a, b) for a, b in pieces if a < b)


def within_week(shifts: list[Span], week: int) -> list[Span]:
    """A shift that runs past the end of the week goes on at its beginning."""
    return [span for a, b in shifts for span in ((a, min(b, week)), (0, max(b - week, 0)))]


def merged(spans: Iterable[Span]) -> list[Span]:
    """The same periods as sorted spans that neither touch nor are empty."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        elif start < end:
            joined.append((start, end))
    return joined
