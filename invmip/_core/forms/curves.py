"""A product's cumulative demand over time, and the transform by hold times and safety times.

Methods count stock from a job's completion. A hold time only moves a product's demands, and the end
of its horizon, earlier by as much. Its time then begins below 0. A safety time gives it a second
curve: the *need*, which is the demand of that much later. Deadlines and lateness follow the need.
Stock, caps and backlog follow the demand.
"""

from bisect import bisect_left, bisect_right
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints, merge_rows, running_sums
from invmip._core.forms.scaled import Scaled


class DemandCurve:
    """One product's cumulative demand less initial stock, D(t), in plain integers."""

    def __init__(self, times: list[int], levels: list[int]) -> None:
        self.times = times
        self.levels = levels
        spans = zip(pairwise(times), levels, strict=False)
        self.areas = [0, *accumulate((end - start) * level for (start, end), level in spans)]
        """By step, the area under D up to its time."""

    def at(self, moment: int) -> int:
        return self.levels[bisect_right(self.times, moment) - 1]

    def passes(self, level: int) -> int | None:
        """The first moment at which D is above a level; None if it never is."""
        step = bisect_right(self.levels, level)
        return self.times[step] if step < len(self.times) else None

    def backlog(self, low: int, high: int, until: int) -> int:
        """The area before a moment that lies under D and between two levels.

        It is how late, in units × time, a job is that brings the supply from ``low`` to ``high``.
        """
        return self._area_above(low, until) - self._area_above(high, until)

    def _area_above(self, level: int, until: int) -> int:
        first = bisect_right(self.levels, level)
        last = bisect_left(self.times, until) - 1
        if first > last:
            return 0
        area = self.areas[last] - self.areas[first] + self.levels[last] * (until - self.times[last])
        return area - level * (until - self.times[first])


class Steps(NamedTuple):
    """The curves of all products, sorted by product and time. Each later step rises."""

    product: Ints
    time: Ints
    level: Ints

    def curves(self) -> list[DemandCurve]:
        times = self.time.tolist()
        levels = self.level.tolist()
        firsts = np.flatnonzero(np.diff(self.product, prepend=-1, append=-1)).tolist()
        return [DemandCurve(times[a:b], levels[a:b]) for a, b in pairwise(firsts)]


def steps_of(data: Scaled, demand_time: Ints) -> Steps:
    """The instance's demands at the given times. Every product has a step at time 0."""
    count = len(data.products)
    demanded = data.demand_quantity > 0
    product, time, rise = merge_rows(
        np.concatenate([np.arange(count), data.demand_product[demanded]]),
        np.concatenate([np.zeros(count, dtype=demand_time.dtype), demand_time[demanded]]),
        np.concatenate([-data.initial_stock, data.demand_quantity[demanded]]),
    )
    return Steps(product, time, running_sums(product, rise))


def demand_steps(data: Scaled) -> Steps:
    return _at_completion(data, steps_of(data, data.demand_time))


def need_steps(data: Scaled) -> Steps:
    ahead = np.maximum(data.demand_time - data.plant.safety_time[data.demand_product], 0)
    return _at_completion(data, steps_of(data, ahead))


def _at_completion(data: Scaled, steps: Steps) -> Steps:
    return steps._replace(time=steps.time - data.plant.hold_time[steps.product])
