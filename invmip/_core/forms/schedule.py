"""A schedule in the integers of the core: the answer of every method, and the input of evaluate."""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints, integers, stable_order
from invmip._core.plant.plant import NONE


class Schedule(NamedTuple):
    """Jobs in the order in which they run, each with its machine and start where it needs them.

    In the paper's problem the order implies the rest, so a million jobs take one array.
    """

    order: Ints
    machine: Ints | None = None
    """By position in ``order``. None puts every job on the first machine."""
    start: Ints | None = None
    """By position in ``order``. None, or NONE for one job, leaves the timing to the order."""

    def spelled_out(self) -> "Schedule":
        """The same with all three arrays."""
        machine = np.zeros_like(self.order) if self.machine is None else self.machine
        start = np.full_like(self.order, NONE) if self.start is None else self.start
        return Schedule(self.order, machine, start)

    def rows(self) -> list[tuple[int, int, int]]:
        """Start, machine and job, for each position."""
        columns = (column.tolist() for column in self.spelled_out()[::-1] if column is not None)
        return list(zip(*columns, strict=True))

    def picked(self, positions: Ints) -> "Schedule":
        """The jobs at these positions, in that order."""
        machine, start = (None if c is None else c[positions] for c in (self.machine, self.start))
        return Schedule(self.order[positions], machine, start)

    def by_start(self) -> "Schedule":
        """In the order of the starts, and then of the machines."""
        if self.start is None or self.machine is None:
            return self
        return self.picked(stable_order(self.start, self.machine))


def moments(times: list[int]) -> Ints:
    """Starts as an array, in which a few of them can be added."""
    return integers(np.array(times, dtype=object), 4 * max(times, default=0))
