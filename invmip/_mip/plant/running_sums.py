"""Variables that add up events over time, so that a row about all earlier events stays short."""

from bisect import bisect_right

import pyomo.environ as pyo

from invmip._mip.shared.parts import Model, Row

Events = dict[tuple[int, int], list[Row]]
"""By product and moment, the terms that count from then on."""


class RunningSums:
    """Adds an integer variable for each product and moment with events, of at most ``most[p]``."""

    def __init__(self, m: Model, name: str, events: Events, most: list[int]) -> None:
        keys = sorted(events)
        self.times: list[list[int]] = [[] for _ in most]
        """By product, the moments at which its sum can rise."""
        for p, t in keys:
            self.times[p].append(t)
        self._sums = pyo.Var(keys, domain=pyo.Integers, bounds=lambda _, p, t: (0, most[p]))
        m.add_component(name, self._sums)

        def add_up(m: Model, p: int, t: int) -> Row:
            return self(p, t) == self(p, t - 1) + sum(events[p, t])

        m.add_component(f"count_{name}", pyo.Constraint(keys, rule=add_up))

    def __call__(self, p: int, t: int) -> Row:
        """The sum of a product's events up to and including any moment t."""
        passed = bisect_right(self.times[p], t)
        return self._sums[p, self.times[p][passed - 1]] if passed else 0
