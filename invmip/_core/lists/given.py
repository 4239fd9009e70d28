"""A schedule as a user gave it. Its times are exact, and need not lie on the instance's grid."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.data.own_units import Clock
from invmip._core.decimals import Exact, plain
from invmip._core.errors import InputError, shown
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.schedule import Schedule, moments
from invmip._core.plant.plant import NONE


class Claim(NamedTuple):
    """What a row says about its job, though it follows from the instance and the schedule."""

    job: int
    field: str
    value: object


@dataclass(frozen=True, eq=False)
class Given:
    place: str
    """The argument or the file, for messages."""
    order: Ints
    machines: Mapping[int, int] = field(default_factory=dict)
    """By job, for those that have one."""
    starts: Mapping[int, Exact] = field(default_factory=dict)
    """By job, in the instance's time. One that lies before the instance's start is negative."""
    changeovers: Mapping[int, Exact] = field(default_factory=dict)
    """By job, the start of its changeover, in the same way."""
    claims: tuple[Claim, ...] = ()
    notes: tuple[str, ...] = ()
    is_recounted: bool = False
    """Whether it was saved with another start or time unit than the instance has now."""

    @classmethod
    def of(cls, data: Scaled, schedule: Schedule) -> Self:
        """The inverse of ``schedule``."""
        rows = schedule.rows()
        machines = {job: machine for _, machine, job in rows if machine != NONE}
        starts = {job: start * data.time_unit for start, _, job in rows if start != NONE}
        changeovers = {job: t * data.time_unit for job, t in schedule.changeover_starts().items()}
        return cls("fixed", schedule.order, machines, starts, changeovers)

    def moments(self) -> list[Exact]:
        return [*self.starts.values(), *self.changeovers.values()]

    def noting(self, text: str) -> Self:
        return replace(self, notes=(*self.notes, f"{self.place}: {text}."))

    def is_on_grid(self, data: Scaled) -> bool:
        return all(start >= 0 and start % data.time_unit == 0 for start in self.moments())

    def is_in_start_order(self) -> bool:
        jobs = self.order.tolist() if self.starts else []
        return is_in_start_order((self.machines.get(job), self.starts.get(job)) for job in jobs)

    def without_times(self) -> Self:
        """The jobs with their machines, in the order of the rows."""
        claims = tuple(claim for claim in self.claims if claim.field != "completion")
        return replace(self, starts={}, changeovers={}, claims=claims)

    def for_grid(self, data: Scaled, fixed: "Given") -> Self:
        """As a schedule to improve on. It must not change the grid, on which a proof depends.

        If a start does not fit, only the machines, the order and the fixed jobs' starts are kept.
        """
        if self.is_on_grid(data):
            return self
        jobs = self.order.tolist()
        if len(self.starts) == len(jobs):
            jobs.sort(key=self.starts.__getitem__)
        order = np.array(jobs, dtype=np.int64)
        return replace(
            self.without_times(), order=order, starts=fixed.starts, changeovers=fixed.changeovers
        ).noting(
            "a start lies off the grid or before the plan's start, so the jobs are timed again"
        )

    def schedule(self, data: Scaled, clock: Clock) -> Schedule:
        """In the integers of ``data``. Machines and starts that are left out are NONE."""
        if not self.moments() and data.plant.machine_count == 1:
            return Schedule(self.order)
        jobs = self.order.tolist()
        machines = [self.machines.get(job, NONE) for job in jobs]
        starts = [self._periods(self.starts, "job", job, data, clock) for job in jobs]
        schedule = Schedule(self.order, np.array(machines, dtype=np.int64), moments(starts))
        if not self.changeovers:
            return schedule
        noun = "the changeover to job"
        starts = [self._periods(self.changeovers, noun, job, data, clock) for job in jobs]
        return schedule._replace(changeover=moments(starts))

    def _periods(
        self, starts: Mapping[int, Exact], noun: str, job: int, data: Scaled, clock: Clock
    ) -> int:
        if job not in starts:
            return NONE
        start = starts[job]
        if start < 0:
            raise InputError(
                f"{self.place}: {noun} {shown(data.jobs[job])} starts at {clock.date(start)},"
                f" before the plan's start, {clock.date(0)}; keep the earlier start of the plan,"
                " or take what is done out of the jobs and this schedule, or leave out its times"
            )
        periods, rest = divmod(start, data.time_unit)
        if rest:
            raise InputError(
                f"{self.place}: the start of {noun} {shown(data.jobs[job])} must be a multiple of"
                f" {plain(data.time_unit)}, the grid of the instance's times, not {plain(start)}"
            )
        return periods


def is_in_start_order(rows: Iterable[tuple[object, Exact | float | None]]) -> bool:
    """Whether each machine's rows are. A row is a machine, and a start or None."""
    last: dict[object, Exact | float] = {}
    for machine, start in rows:
        if start is None:
            continue
        if start < last.get(machine, start):
            return False
        last[machine] = start
    return True
