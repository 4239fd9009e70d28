"""The time axis of the Lagrangian relaxation.

It counts only the periods in which some machine is open. For a beam it runs against the order of
placing, so the jobs still to be placed always lie between 0 and the search's position: for lists
that are placed from the front, time is reversed. It is cut into *cells* of ``tick`` periods.
Lengths are rounded down to whole cells, so a schedule is still one when each job is moved to its
cell.

On one machine a job is a block, with its return, and its place is where the block ends. On several
its place is its completion, and returns count as waiting.
"""

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.plant.hours import OpenHours, merged
from invmip._search.plant.model.data import (
    COPIES,
    DURATION,
    EARLIEST,
    LAST_TIME,
    LATEST,
    RETURN,
    Presolved,
    machine_times,
    moments_of,
)
from invmip._search.plant.model.lookup import NEVER


class Grid:
    def __init__(self, presolved: Presolved, tick: int = 1, for_beams: bool = True) -> None:
        shop, self._own_hours = presolved.shop, presolved.problem.hours
        self._shop, self._last = shop, shop.machines[:, LAST_TIME].tolist()
        self.tick, self.single = tick, len(shop.machines) == 1
        self.reversed = shop.forward and for_beams
        end = max(h.end(max(last, 1)) for h, last in zip(self._own_hours, self._last, strict=True))
        spans = (span for hours in self._own_hours for span in hours.spans)
        self.hours = self._own_hours[0] if self.single else OpenHours(merged(spans))
        self.length = self._last[0] if self.single else self.hours.machine_time(end)
        self.cells = self.length // tick
        duration, back = shop.runs[..., DURATION], shop.types[:, RETURN]
        self.able = duration > 0
        """By job type and machine."""
        self.lengths = (duration + self.single * back[:, None]) // tick
        """By job type and machine, in cells."""
        lengths = np.where(self.able, self.lengths, NEVER).min(axis=1)
        self.mean_length = max(1.0, float(np.average(lengths, weights=shop.types[:, COPIES])))
        self._lead = self.single * (duration[:, 0] if self.reversed else back)

    def window(self, job_type: Ints, release: Ints, deadline: Ints) -> tuple[Ints, Ints]:
        """The first and the last cell of jobs that complete between two moments on the clock."""
        least, most = [], []
        for machine, hours in enumerate(self._own_hours):
            runs, able = self._shop.runs[:, machine], self.able[:, machine]
            last = np.minimum(runs[:, LATEST], self._last[machine])
            least.append(np.where(able, moments_of(hours, runs[:, EARLIEST]), NEVER))
            most.append(np.where(able, moments_of(hours, last), 0))
        release = np.maximum(release, np.min(least, axis=0)[job_type])
        deadline = np.minimum(deadline, np.max(most, axis=0)[job_type])
        first, last = (
            machine_times(self.hours, release - 1) + 1,
            machine_times(self.hours, deadline),
        )
        lead, possible = self._lead[job_type], first <= last
        if self.reversed:
            first, last = self.length - last, self.length - first
        first, last = np.maximum(first + lead, 0) // self.tick, (last + lead) // self.tick
        return first, np.where(possible, np.minimum(last, self.cells), -1)

    def completions(self, job_type: int, latest: bool) -> Ints:
        """By cell, the latest or else the earliest moment at which a job placed there completes."""
        place = np.arange(self.cells + 1) * self.tick - self._lead[job_type]
        place += (self.tick - 1) * (latest != self.reversed)
        return moments_of(self.hours, self.length - place if self.reversed else place)

    def machine_times(self) -> Ints:
        """By machine and cell, its machine time where the cell begins; negated in reversed time."""
        edges = np.minimum(np.arange(self.cells + 2) * self.tick, self.length)
        moments = moments_of(self.hours, self.length - edges if self.reversed else edges)
        own = [
            np.minimum(machine_times(h, moments), t)
            for h, t in zip(self._own_hours, self._last, strict=True)
        ]
        return np.array(own) * (-1 if self.reversed else 1)
