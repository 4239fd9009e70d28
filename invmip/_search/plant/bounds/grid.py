"""The time axis of the Lagrangian relaxation.

It counts only the periods in which some machine is open. For a beam it runs against the order of
placing, so the jobs still to be placed always lie between 0 and the search's position: for lists
that are placed from the front, time is reversed. It is cut into *cells* of ``tick`` periods.
Lengths are rounded down to whole cells, so a schedule is still one when each job is moved to its
cell.

On one machine a job is a block, with its return, and its place is where the block ends. On several
its place is its completion, and returns count as waiting.

A grid that serves no beam runs forward ``until`` a moment. Its last cell stands for all later time,
and has room for any number of jobs.
"""

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.plant.plant import NONE
from invmip._search.plant.model.clock import Clock
from invmip._search.plant.model.lookup import NEVER
from invmip._search.plant.model.presolve import Presolved
from invmip._search.runtime.jit import Floats


class Grid:
    def __init__(self, presolved: Presolved, tick: int = 1, until: int | None = None) -> None:
        self.for_beams = for_beams = until is None
        shop = presolved.shop
        self._shop = shop
        self._clocks = presolved.clocks
        self._last = shop.machines["last_time"]
        self.tick = tick
        self.single = len(shop.machines) == 1 and for_beams
        self.reversed = shop.forward and for_beams
        if self.single:
            self.clock = self._clocks[0]
            self.length = int(self._last[0])
        else:
            self.clock = Clock(span for clock in set(self._clocks) for span in clock.spans)
            ends = zip(self._clocks, self._last, strict=True)
            end = max(int(clock.moments(max(last, 1))) for clock, last in ends)
            self.length = int(self.clock.machine_times(end))
        if until is not None:
            self.length = min(self.length, int(self.clock.machine_times(until))) + tick
        self.cells = self.length // tick

        duration = shop.options["duration"]
        back = shop.types["return_time"]
        self.able = duration > 0
        """By job type and machine."""
        self.lengths = (duration + back[:, None] if self.single else duration) // tick
        """By job type and machine, in cells."""
        shortest = np.where(self.able, self.lengths, NEVER).min(axis=1)
        self.mean_length = max(1.0, float(np.average(shortest, weights=shop.types["copies"])))
        self._lead = np.zeros_like(back)  # by job type: how far its place is past its completion
        if self.single:
            self._lead = duration[:, 0] if self.reversed else back

    def window(self, job_type: Ints, release: Ints, deadline: Ints) -> tuple[Ints, Ints]:
        """The first and the last cell of jobs that complete between two moments on the clock."""
        least = []
        most = []
        for machine, clock in enumerate(self._clocks):
            options = self._shop.options[:, machine]
            able = self.able[:, machine]
            latest = np.minimum(options["latest"], self._last[machine])
            least.append(np.where(able, clock.moments(options["earliest"]), NEVER))
            most.append(np.where(able, clock.moments(latest), 0))
        release = np.maximum(release, np.min(least, axis=0)[job_type])
        deadline = np.minimum(deadline, np.max(most, axis=0)[job_type])
        first = self.clock.machine_times(release - 1) + 1
        last = self.clock.machine_times(deadline)
        is_possible = first <= last
        if self.reversed:
            first, last = self.length - last, self.length - first
        first = np.maximum(first + self._lead[job_type], 0) // self.tick
        if not self.for_beams:
            first = np.minimum(first, self.cells)
        last = (last + self._lead[job_type]) // self.tick
        return first, np.where(is_possible, np.minimum(last, self.cells), -1)

    def completions(self, job_type: int, latest: bool) -> Ints:
        """By cell, the latest or else the earliest moment at which a job placed there completes."""
        place = np.arange(self.cells + 1) * self.tick - self._lead[job_type]
        if latest != self.reversed:
            place += self.tick - 1
        return self._moments(place)

    def holding(self) -> Floats:
        """By job type and cell, the least that a job placed there adds to the stock."""
        types = self._shop.types
        ends = np.array([self.completions(own, latest=True) for own in range(len(types))])
        horizon = self._shop.products["horizon"][types["product"], None]
        if not self.for_beams:
            ends[:, -1] = NEVER
        return types["holding"][:, None] * np.maximum(horizon - ends, 0)

    def ends(self, clock: Clock) -> tuple[Ints, Ints]:
        """By cell, the first and the last time of a machine at which a job completes there.

        It is not for beams, so a job's place is its completion.
        """
        edges = clock.machine_times(self.clock.moments(np.arange(self.cells + 2) * self.tick - 1))
        return edges[:-1] + 1, edges[1:]

    def begins(self, clock: Clock, duration: int, may_pause: bool) -> Ints:
        """By cell, where the last of those jobs begins; NONE if no job can complete there."""
        first_ends, ends = self.ends(clock)
        if not may_pause:  # the job ends in the last span in which it fits
            lengths = np.diff(clock.worked, append=NEVER)
            opens = clock.worked[lengths >= duration]
            closes = opens + lengths[lengths >= duration]
            span = np.searchsorted(opens, ends - duration, side="right") - 1
            ends = np.where(span < 0, 0, np.minimum(ends, closes[span]))
        starts = self.clock.machine_times(clock.moments(ends - duration + 1) - 1)
        begins = np.where(ends >= np.maximum(first_ends, duration), starts // self.tick, NONE)
        begins[-1] = self.cells
        return begins

    def machine_times(self) -> Ints:
        """By machine and cell, its machine time where the cell begins; negated in reversed time."""
        moments = self._moments(np.minimum(np.arange(self.cells + 2) * self.tick, self.length))
        times = np.array([clock.machine_times(moments) for clock in self._clocks])
        times = np.minimum(times, self._last[:, None])
        return -times if self.reversed else times

    def _moments(self, places: Ints) -> Ints:
        return self.clock.moments(self.length - places if self.reversed else places)
