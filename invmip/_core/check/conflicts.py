"""The rules of the machines, each a small check of the machine log. A new one joins ``CHECKS``."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from invmip._core.check.machine_log import MachineLog
from invmip._core.data.own_units import Clock
from invmip._core.decimals import Exact, plain
from invmip._core.errors import shown
from invmip._core.forms.scaled import Scaled
from invmip._core.plant.plant import NONE
from invmip._core.text import counted, number

_STARTS = "job {job} starts at {start}, "
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


class Conflict(NamedTuple):
    """A job that breaks a rule."""

    position: int
    sentence: str
    """It may name the {job}, its {start} and {machine}, the {moment}, and details as {0}, {1}."""
    moment: int = 0
    details: tuple[str, ...] = ()

    def text(self, data: Scaled, log: MachineLog, clock: Clock) -> str:
        return self.sentence.format(
            *self.details,
            job=shown(data.jobs[log.job[self.position]]),
            start=_when(clock, int(log.start[self.position]) * data.time_unit),
            machine=_machine(data, log.machine[self.position]),
            moment=_when(clock, self.moment * data.time_unit),
        )


def _when(clock: Clock, time: Exact) -> str:
    """With the day of the week, by which shifts and setters go."""
    if clock.calendar is None:
        return clock.moment(time)
    day = _WEEKDAYS[clock.calendar.date(clock.exact(time)).weekday()]
    return f"{day} {clock.moment(time)}"


def _machine(data: Scaled, machine: int) -> str:
    return shown(data.plant.machines[machine]) if data.plant.machines else "the machine"


def _machines(data: Scaled, machines: list[int]) -> str:
    *others, last = (_machine(data, machine) for machine in sorted(machines))
    return f"{', '.join(others)} and {last}" if others else last


def closed_hours(data: Scaled, log: MachineLog) -> Iterator[Conflict]:
    if not {"breaks", "shifts"} & set(data.plant.features):
        return
    jobs = zip(log.machine.tolist(), log.start.tolist(), strict=True)
    for position, (machine, start) in enumerate(jobs):
        if not log.hours[machine].is_open(start):
            yield Conflict(position, _STARTS + "when {machine} is closed")


def earliest_start(data: Scaled, log: MachineLog) -> Iterator[Conflict]:
    for position in np.flatnonzero(log.start < data.plant.earliest_start[log.job]).tolist():
        yield Conflict(position, _STARTS + "before its earliest start")


def overlap(data: Scaled, log: MachineLog) -> Iterator[Conflict]:
    for position in np.flatnonzero(log.wait < 0).tolist():
        sentence = _STARTS + "but {machine} is not ready until {moment}"
        yield Conflict(position, sentence, _ready(log, position))


def idling(data: Scaled, log: MachineLog) -> Iterator[Conflict]:
    if data.plant.idle:
        return
    for position in np.flatnonzero(log.wait > 0).tolist():
        sentence = _STARTS + "but {machine} may not idle from {moment} on"
        yield Conflict(position, sentence, _ready(log, position))


def _ready(log: MachineLog, position: int) -> int:
    """When a job would start if it followed the earlier work and its changeover at once."""
    hours = log.hours[log.machine[position]]
    return hours.start(hours.machine_time(int(log.start[position])) - int(log.wait[position]))


def misplaced_changeovers(data: Scaled, log: MachineLog) -> Iterator[Conflict]:
    opening = "the changeover to job {job} starts at {moment}, "
    for changeover in log.changeovers:
        position, start = changeover.position, changeover.start
        if not changeover.time or log.wait[position] < 0:
            continue
        hours = log.hours[changeover.machine]
        if not hours.is_open(start):
            yield Conflict(position, opening + "when {machine} is closed", start)
        elif changeover.end > log.start[position]:
            yield Conflict(position, opening + "too late for the job's start at {start}", start)
        elif (
            hours.machine_time(int(log.start[position])) - hours.machine_time(changeover.end)
            > log.wait[position]
        ):
            yield Conflict(position, opening + "while {machine} is still busy", start)


def forbidden_changeovers(data: Scaled, log: MachineLog) -> Iterator[Conflict]:
    if "forbidden" not in data.plant.features:
        return
    for position, before in enumerate(log.product_before.tolist()):
        product = data.job_product[log.job[position]]
        if data.plant.changeovers.forbids(log.machine[position], before, product):
            names = shown(data.products[before]), shown(data.products[product])
            sentence = _STARTS + "but {machine} may not change over from {0} to {1}"
            yield Conflict(position, sentence, details=names)


def pauses(data: Scaled, log: MachineLog) -> Iterator[Conflict]:
    if "may_pause" not in data.plant.features:
        return
    is_stretched = log.completion - log.start > log.work
    for position in np.flatnonzero(is_stretched & ~data.plant.may_pause[data.job_product[log.job]]):
        hours = log.hours[log.machine[position]]
        _, closes = next(hours.spans(int(log.completion[position]), int(log.start[position])))
        if closes < log.completion[position]:
            sentence = _STARTS + "and may not pause, but {machine} closes at {moment}"
            yield Conflict(int(position), sentence, closes)


def short_runs(data: Scaled, log: MachineLog) -> Iterator[Conflict]:
    if "min_run" not in data.plant.features:
        return
    for run in log.runs(data):
        least = int(data.plant.min_run[run.product])
        if run.quantity < least and not run.goes_on:
            amounts = (
                number(plain(amount * data.quantity_unit)) for amount in (run.quantity, least)
            )
            sentence = "the run of {0} on {machine} from {start} makes {1}, and its least is {2}"
            yield Conflict(
                run.positions[0], sentence, 0, (shown(data.products[run.product]), *amounts)
            )


def shared_tools(data: Scaled, log: MachineLog) -> Iterator[Conflict]:
    plant = data.plant
    if "tools" not in plant.features:
        return
    holding: dict[int, list[int]] = defaultdict(list)  # by tool, the positions that have it
    for since, position in sorted(_holds(data, log)):
        tool = plant.tool[data.job_product[log.job[position]]]
        others = [other for other in holding[tool] if log.completion[other] > since]
        holding[tool] = [*others, position]
        machines = {log.machine[each] for each in holding[tool]}
        if len(machines) > plant.copies[tool]:
            sentence = "tool {0} is on {1} from {moment}"
            if plant.copies[tool] > 1:
                sentence += f", and there are only {plant.copies[tool]}"
            names = shown(plant.tools[tool]), _machines(data, list(machines))
            yield Conflict(position, sentence, since, names)


def _holds(data: Scaled, log: MachineLog) -> Iterator[tuple[int, int]]:
    """For each job with a tool, since when it has it, and its position."""
    tool = data.plant.tool
    changing = {changeover.position: changeover.start for changeover in log.changeovers}
    last_completion = [0] * data.plant.machine_count
    for position, before in enumerate(log.product_before.tolist()):
        own = tool[data.job_product[log.job[position]]]
        machine = log.machine[position]
        if own != NONE and before != NONE and tool[before] == own:
            yield last_completion[machine], position
        elif own != NONE:
            yield changing.get(position, int(log.start[position])), position
        last_completion[machine] = int(log.completion[position])


def missing_setters(data: Scaled, log: MachineLog) -> Iterator[Conflict]:
    setters = data.plant.setters
    if setters is None or "setters" not in data.plant.features:
        return
    pieces = [
        (*piece, changeover.position)
        for changeover in log.changeovers
        for piece in log.hours[changeover.machine].spans(changeover.end, changeover.start)
    ]
    going_on: list[tuple[int, int, int]] = []
    found = []
    for start, end, position in sorted(pieces):
        going_on = [piece for piece in going_on if piece[1] > start]
        gap = next(setters.too_few((start, end), [piece[:2] for piece in going_on]), None)
        going_on.append((start, end, position))
        if gap is not None:
            found.append((position, gap[0], [log.machine[p] for _, b, p in going_on if b > gap[0]]))
    for position, own in groupby(sorted(found), key=lambda each: each[0]):
        _, moment, machines = next(own)
        if not (count := setters.at(moment)):
            sentence = "the changeover to job {job} on {machine} has no setter at {moment}"
            yield Conflict(position, sentence, moment)
        else:
            details = _machines(data, machines), counted(count, "setter")
            yield Conflict(position, "{0} change over at {moment}, with only {1}", moment, details)


CHECKS = (
    closed_hours,
    earliest_start,
    overlap,
    idling,
    misplaced_changeovers,
    forbidden_changeovers,
    pauses,
    short_runs,
    shared_tools,
    missing_setters,
)


def conflicts_in(data: Scaled, log: MachineLog) -> list[Conflict]:
    """In the order of the schedule."""
    found = [conflict for check in CHECKS for conflict in check(data, log)]
    return sorted(found, key=lambda conflict: conflict.position)
