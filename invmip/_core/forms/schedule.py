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
    changeover: Ints | None = None
    """By position, when its changeover starts. None, or NONE, puts it right before the job."""

    def spelled_out(self) -> "Schedule":
        """The same with machines and starts."""
        machine = np.zeros_like(self.order) if self.machine is None else self.machine
        start = np.full_like(self.order, NONE) if self.start is None else self.start
        return self._replace(machine=machine, start=start)

    def rows(self) -> list[tuple[int, int, int]]:
        """Start, machine and job, for each position."""
        order, machine, start, _ = self.spelled_out()
        assert machine is not None
        assert start is not None
        return list(zip(start.tolist(), machine.tolist(), order.tolist(), strict=True))

    def changeover_starts(self) -> dict[int, int]:
        """By job, for those that have one."""
        if self.changeover is None:
            return {}
        pairs = zip(self.order.tolist(), self.changeover.tolist(), strict=True)
        return {job: start for job, start in pairs if start != NONE}

    def picked(self, positions: Ints) -> "Schedule":
        """The jobs at these positions, in that order."""
        others = (None if column is None else column[positions] for column in self[1:])
        return Schedule(self.order[positions], *others)

    def by_start(self) -> "Schedule":
        """In the order of the starts, and then of the machines."""
        if self.start is None or self.machine is None:
            return self
        return self.picked(stable_order(self.start, self.machine))


def moments(times: list[int]) -> Ints:
    """Starts as an array, in which a few of them can be added."""
    return integers(np.array(times, dtype=object), 4 * max(times, default=0))
