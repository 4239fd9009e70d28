"""The rules of the machines, each a small check of the machine log. A new one joins ``CHECKS``."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from invmip._core.check.machine_log import MachineLog
from invmip._core.data.own_units import Clock
from invmip._core.errors import shown
from invmip._core.forms.scaled import Scaled


class Conflict(NamedTuple):
    """A job that breaks a rule."""

    position: int
    cause: str
    """Ends the sentence that says when the job starts. It may name {machine} and {moment}."""
    moment: int = 0

    def text(self, data: Scaled, log: MachineLog, clock: Clock) -> str:
        job = shown(data.jobs[log.job[self.position]])
        start = clock.moment(int(log.start[self.position]) * data.time_unit)
        machine = "the machine"
        if data.plant.machines:
            machine = shown(data.plant.machines[log.machine[self.position]])
        moment = clock.moment(self.moment * data.time_unit)
        return f"job {job} starts at {start}, {self.cause.format(machine=machine, moment=moment)}"


def closed_hours(data: Scaled, log: MachineLog) -> Iterator[Conflict]:
    if not {"breaks", "shifts"} & set(data.plant.features):
        return
    jobs = zip(log.machine.tolist(), log.start.tolist(), strict=True)
    for position, (machine, start) in enumerate(jobs):
        if not log.hours[machine].is_open(start):
            yield Conflict(position, "when {machine} is closed")


def earliest_start(data: Scaled, log: MachineLog) -> Iterator[Conflict]:
    for position in np.flatnonzero(log.start < data.plant.earliest_start[log.job]).tolist():
        yield Conflict(position, "before its earliest start")


def overlap(data: Scaled, log: MachineLog) -> Iterator[Conflict]:
    for position in np.flatnonzero(log.wait < 0).tolist():
        yield Conflict(position, "but {machine} is not ready until {moment}", _ready(log, position))


def idling(data: Scaled, log: MachineLog) -> Iterator[Conflict]:
    if data.plant.idle:
        return
    for position in np.flatnonzero(log.wait > 0).tolist():
        cause = "but {machine} may not idle from {moment} on"
        yield Conflict(position, cause, _ready(log, position))


CHECKS = (closed_hours, earliest_start, overlap, idling)


def conflicts_in(data: Scaled, log: MachineLog) -> list[Conflict]:
    """In the order of the schedule."""
    found = [conflict for check in CHECKS for conflict in check(data, log)]
    return sorted(found, key=lambda conflict: conflict.position)


def _ready(log: MachineLog, position: int) -> int:
    """When a job would start if it followed the earlier work and its changeover at once."""
    hours = log.hours[log.machine[position]]
    return hours.start(hours.machine_time(int(log.start[position])) - int(log.wait[position]))
