"""Random machines, and a schedule on them that keeps every rule: the *hidden schedule*."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from invmip._core.arrays import Ints, group_sums
from invmip._core.data.fields import DAYS
from invmip._core.plant.hours import OpenHours, Span, open_hours
from invmip._core.plant.plant import NONE

_DAY = 86_400
_SHIFTS = ((6, 14), (14, 22))  # hours of the day, from Monday to Friday
_MONDAY_AT_SIX = "2027-03-01T06:00:00"
_TIME_UNITS = (3600, 1800, 900, 300, 60, 10, 1)  # in seconds


class Jobs(NamedTuple):
    """Arrays by job, except the last."""

    product: Ints
    duration: Ints
    quantity: Ints
    return_time: Ints  # by product


class HiddenSchedule(NamedTuple):
    """Arrays by job. Times are moments on the clock."""

    machine: Ints
    start: Ints
    completion: Ints


@dataclass(frozen=True)
class Shifts:
    """Two shifts on each working day, or without a time unit none at all."""

    seconds: int = 0
    """The length of a period."""

    @classmethod
    def fitting(cls, longest_duration: int) -> "Shifts":
        """With the longest period in which the longest job takes at most six hours."""
        return cls(next((s for s in _TIME_UNITS if s * longest_duration <= _DAY // 4), 1))

    def hours(self, breaks: list[Span]) -> OpenHours:
        if not self.seconds:
            return open_hours(breaks, [], 0)
        hour = 3600 // self.seconds
        spans = [
            ((24 * day + start - 6) * hour, (24 * day + end - 6) * hour)
            for day in range(5)
            for start, end in _SHIFTS
        ]
        return open_hours(breaks, spans, 7 * 24 * hour)

    def to_dict(self) -> dict[str, Any]:
        """The keys of an instance file."""
        if not self.seconds:
            return {}
        rows = [
            {"day": day, "start": f"{start:02}:00", "end": f"{end:02}:00"}
            for day in DAYS[:5]
            for start, end in _SHIFTS
        ]
        return {"start": _MONDAY_AT_SIX, "time_unit": f"{self.seconds} seconds", "shifts": rows}


@dataclass(frozen=True)
class Machines:
    initial_product: list[int]
    paces: list[dict[int, Fraction]]  # by product, for each machine that can run it
    changeover_time: Ints  # by product before and product after
    hours: list[OpenHours]


def draw_paces(
    random: np.random.RandomState, jobs: Jobs, machines: int
) -> list[dict[int, Fraction]]:
    """Each product has a home machine, and runs on about half of the others, often more slowly.

    Homes are given out so that the machines get about equal work.
    """
    work = group_sums(jobs.product, jobs.duration, len(jobs.return_time))
    loads = np.zeros(machines, dtype=np.int64)
    paces = {}
    for product in np.argsort(-work, kind="stable").tolist():
        home = int(loads.argmin())
        loads[home] += work[product]
        even = not (jobs.duration[jobs.product == product] % 2).any()
        slow = Fraction(3, 2) if even else Fraction(2)  # which keeps every duration whole
        others = [machine for machine in range(machines) if random.rand() < 0.5]
        own = {machine: slow if random.rand() < 0.5 else Fraction(1) for machine in others}
        paces[product] = own | {home: Fraction(1)}
    return [paces[product] for product in range(len(work))]


def draw_breaks(
    random: np.random.RandomState, jobs: Jobs, machines: int, makespan: int
) -> list[tuple[int, Span]]:
    """About one for ten jobs, each with its machine, or NONE where all stop."""
    longest = 2 * int(jobs.duration.mean()) + 1
    starts = np.sort(random.rand(1 + len(jobs.product) // 10) * makespan).astype(np.int64)
    return [
        (
            random.randint(NONE, machines) if machines > 1 else NONE,
            (start, start + random.randint(1, longest + 1)),
        )
        for start in starts.tolist()
    ]


def draw_campaigns(
    random: np.random.RandomState, product: Ints, length: float, cyclic: bool
) -> list[Ints]:
    """The jobs in runs of one product. If ``cyclic``, a product's runs come at even intervals."""
    placed: list[tuple[float, Ints]] = []
    for number in np.unique(product):
        own = random.permutation(np.flatnonzero(product == number))
        count = max(1, round(len(own) / length))
        phases = random.rand(1 if cyclic else count)
        positions = (np.arange(count) + phases) / count
        placed += zip(positions.tolist(), np.array_split(own, count), strict=True)
    return [campaign for _, campaign in sorted(placed, key=lambda pair: pair[0])]


def draw_schedule(
    random: np.random.RandomState,
    jobs: Jobs,
    machines: Machines,
    campaigns: list[Ints],
    load: float,
) -> HiddenSchedule:
    """Each campaign goes to the machine that ends it first. Random waits bring about the load.

    In that choice the campaign's own work counts twice, so that slow routes are rare.
    """
    hidden = HiddenSchedule(*np.zeros((3, len(jobs.product)), dtype=np.int64))
    setups = list(machines.initial_product)
    ready = [0] * len(setups)
    waits = [0.0] * len(setups)
    for campaign in campaigns:
        product = int(jobs.product[campaign[0]])
        paces = machines.paces[product]
        work = int(jobs.duration[campaign].sum())
        machine = min((ready[m] + 2 * pace * work, m) for m, pace in paces.items())[1]
        hours = machines.hours[machine]
        free = ready[machine]
        clock = free + int(waits[machine])
        if setups[machine] != NONE:
            clock += int(machines.changeover_time[setups[machine], product])
        for job in campaign:
            hidden.machine[job] = machine
            hidden.start[job] = hours.start(clock)
            clock += int(paces[machine] * int(jobs.duration[job]))
            hidden.completion[job] = hours.end(clock)
            clock += int(jobs.return_time[product])
        busy = clock - free - int(waits[machine])
        waits[machine] = waits[machine] % 1 + 2 * random.rand() * busy * (1 / load - 1)
        ready[machine] = clock
        setups[machine] = product
    return hidden
