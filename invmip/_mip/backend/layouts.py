"""How the first columns of a matrix stand for a schedule, in each formulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from invmip._core.arrays import Ints
from invmip._core.forms.schedule import Schedule, moments
from invmip._core.plant.plant import NONE

Floats = NDArray[np.float64]


class Layout(Protocol):
    def schedule(self, values: Floats) -> Schedule:
        """The schedule of a solution."""

    def values(self, schedule: Schedule) -> list[int]:
        """The first columns for a schedule. They miss a job that the model cannot place there."""


@dataclass(frozen=True)
class Slots:
    """The columns are x[kind, slot], with slots in the order of time, on one machine."""

    members: list[list[int]]  # the jobs of each kind
    slots: list[tuple[int, int]]  # (kind, slot) of each x
    lengths: list[int]  # by kind: how far one of its jobs moves the slot on

    def schedule(self, values: Floats) -> Schedule:
        chosen = [self.slots[c] for c in np.flatnonzero(values[: len(self.slots)] > 0.5)]
        return Schedule(_jobs(self.members, [k for k, _ in sorted(chosen, key=lambda x: x[1])]))

    def values(self, schedule: Schedule) -> list[int]:
        kind, chosen, slot = _kinds(self.members), set(), 0
        for job in schedule.order.tolist():
            slot += self.lengths[kind[job]]
            chosen.add((kind[job], slot))
        return [int(key in chosen) for key in self.slots]


@dataclass(frozen=True)
class TimedPositions:
    """The columns are x[kind, position], and then the end of each position."""

    positions: Slots
    duration: list[int]  # by job

    def schedule(self, values: Floats) -> Schedule:
        order = self.positions.schedule(values).order
        ends = values[len(self.positions.slots) :].tolist()
        starts = [round(end) - self.duration[job] for job, end in zip(order, ends, strict=False)]
        return Schedule(order, np.zeros_like(order), moments(starts))

    def values(self, schedule: Schedule) -> list[int]:
        schedule = schedule.spelled_out().by_start()
        ends = [start + self.duration[job] for start, _, job in schedule.rows()]
        return self.positions.values(schedule) + ends


@dataclass(frozen=True)
class Starts:
    """Each column is a job of one kind that starts on one machine at one moment."""

    members: list[list[int]]
    starts: list[tuple[int, int, int]]  # (start, machine, kind) of each x
    changeovers: Sequence[tuple[int, int]] = ()  # (start, machine) of the columns that follow

    def schedule(self, values: Floats) -> Schedule:
        chosen = sorted(self.starts[c] for c in np.flatnonzero(values[: len(self.starts)] > 0.5))
        schedule = Schedule(
            _jobs(self.members, [k for _, _, k in chosen]),
            np.array([machine for _, machine, _ in chosen], dtype=np.int64),
            moments([start for start, _, _ in chosen]),
        )
        if not self.changeovers:
            return schedule
        made = values[len(self.starts) :][: len(self.changeovers)] > 0.5
        starts = [NONE] * len(chosen)
        for start, machine in (self.changeovers[c] for c in np.flatnonzero(made).tolist()):
            later = (n for n, (t, own, _) in enumerate(chosen) if own == machine and t > start)
            if (position := next(later, None)) is not None:
                starts[position] = start
        return schedule._replace(changeover=moments(starts))

    def values(self, schedule: Schedule) -> list[int]:
        kind = _kinds(self.members)
        chosen = {(start, machine, kind[job]) for start, machine, job in schedule.rows()}
        return [int(key in chosen) for key in self.starts]


def _kinds(members: list[list[int]]) -> dict[int, int]:
    return {job: k for k, jobs in enumerate(members) for job in jobs}


def _jobs(members: list[list[int]], kinds: list[int]) -> Ints:
    """A job for each kind in turn, as long as the kind has one left."""
    waiting = [jobs[::-1] for jobs in members]
    return np.array([waiting[k].pop() for k in kinds if waiting[k]], dtype=np.int64)
