"""A machine's open hours as arrays, which map many times at once."""

from collections.abc import Iterable
from itertools import islice

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.plant.hours import OpenHours, Span, merged
from invmip._search.plant.model.lookup import NEVER

_SPANS_AHEAD = 20_000


class Clock:
    """A list of open spans, of which the last is taken to go on for ever."""

    def __init__(self, spans: Iterable[Span], is_cut_short: bool = False) -> None:
        self.spans = merged(spans)
        self.is_cut_short = is_cut_short
        opens, closes = np.array(self.spans, dtype=np.int64).T
        self.opens: Ints = opens
        self.worked: Ints = np.append(0, np.cumsum(closes - opens)[:-1])
        """By span, the machine time at which it opens."""

    @classmethod
    def of(cls, hours: OpenHours, settled: int, last_time: int) -> "Clock":
        """The hours up to the moment ``settled``, and on to the machine time ``last_time``.

        A changeover of a million hours puts that time centuries ahead. The list is then cut short.
        From there on the machine seems always open, so no job seems later than it is.
        """
        last_time = max(last_time, hours.machine_time(settled)) + 1
        coming = hours.spans(hours.end(last_time))
        spans = []
        for span in coming:
            spans.append(span)
            if span[1] > settled:
                break
        spans += islice(coming, _SPANS_AHEAD)
        return cls(spans, is_cut_short=next(coming, None) is not None)

    def machine_times(self, moments: Ints | int) -> Ints:
        """``OpenHours.machine_time`` of many moments."""
        span = np.maximum(np.searchsorted(self.opens, moments, side="right") - 1, 0)
        reached = self.worked[span] + np.maximum(moments - self.opens[span], 0)
        return np.minimum(reached, np.append(self.worked, NEVER)[span + 1])

    def moments(self, machine_times: Ints | int) -> Ints:
        """``OpenHours.end`` of many machine times. Up to 0 they are their own moments."""
        span = np.searchsorted(self.worked, machine_times) - 1
        moments = self.opens[span] + machine_times - self.worked[span]
        return np.where(span < 0, machine_times, moments)
