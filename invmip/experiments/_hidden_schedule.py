"""Random machines, and a schedule on them that keeps every rule: the *hidden schedule*."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from invmip._core.arrays import Ints, group_sums
from invmip._core.data.fields import DAYS
from invmip._core.lists.bookings import Bookings
from invmip._core.plant.hours import OpenHours, Span, open_hours
from invmip._core.plant.plant import NONE
from invmip._core.plant.setters import Setters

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
    changeover_start: Ints  # NONE where it takes no time


class Step(NamedTuple):
    job: int
    product_before: int
    product: int
    follows_at_once: bool


@dataclass(frozen=True)
class Shifts:
    """Two shifts on each working day, or without a time unit none at all."""

    seconds: int = 0
    """The length of a period."""

    @classmethod
    def fitting(cls, longest_duration: int) -> "Shifts":
        """With the longest period in which the longest job takes at most six hours."""
        return cls(next((s for s in _TIME_UNITS if s * longest_duration <= _DAY // 4), 1))

    def hours(self, breaks: list[Span], shifts: tuple[Span, ...] = _SHIFTS) -> OpenHours:
        if not self.seconds:
            return open_hours(breaks, [], 0)
        hour = 3600 // self.seconds
        spans = [
            ((24 * day + start - 6) * hour, (24 * day + end - 6) * hour)
            for day in range(5)
            for start, end in shifts
        ]
        return open_hours(breaks, spans, 7 * 24 * hour)

    def setters(self, count: int) -> Setters:
        """They work in the early shift, or without shifts at all times."""
        if not self.seconds:
            return Setters([(0, None, count)], [])
        return Setters([], [(self.hours([], _SHIFTS[:1]), count)])

    def setter_rows(self, count: int) -> list[dict[str, Any]]:
        rows = _weekly_rows(_SHIFTS[:1]) if self.seconds else [{}]
        return [row | {"count": count} for row in rows]

    def to_dict(self) -> dict[str, Any]:
        """The keys of an instance file."""
        if not self.seconds:
            return {}
        rows = _weekly_rows(_SHIFTS)
        return {"start": _MONDAY_AT_SIX, "time_unit": f"{self.seconds} seconds", "shifts": rows}


def _weekly_rows(shifts: tuple[Span, ...]) -> list[dict[str, Any]]:
    return [
        {"day": day, "start": f"{start:02}:00", "end": f"{end:02}:00"}
        for day in DAYS[:5]
        for start, end in shifts
    ]


@dataclass(frozen=True)
class Machines:
    initial_product: list[int]
    paces: list[dict[int, Fraction]]  # by product, for each machine that can run it
    changeover_time: list[Ints]  # by machine, product before and product after
    hours: list[OpenHours]
    tool: list[int]  # by product. Products with one tool run on the same machines
    setters: Setters | None
    may_pause: bool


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

    In that choice the campaign's own work counts twice, so that slow routes are rare. A tool stays
    on a machine until another replaces it.
    """
    hidden = HiddenSchedule(*np.full((4, len(jobs.product)), NONE, dtype=np.int64))
    setups = list(machines.initial_product)
    ready = [0] * len(setups)
    waits = [0.0] * len(setups)
    tool_is_free: dict[int, int] = defaultdict(int)
    setters = None if machines.setters is None else Bookings(machines.setters)
    for campaign in campaigns:
        product = int(jobs.product[campaign[0]])
        paces = machines.paces[product]
        work = int(jobs.duration[campaign].sum())
        machine = min((ready[m] + 2 * pace * work, m) for m, pace in paces.items())[1]
        tool = machines.tool[product]
        for other, setup in enumerate(setups):
            if NONE not in (tool, setup) and machines.tool[setup] == tool:
                machine = other
        hours = machines.hours[machine]
        free = ready[machine]
        clock = free + int(waits[machine])
        if tool != NONE:
            clock = max(clock, hours.machine_time(tool_is_free[tool]))
        busy = 0
        if setups[machine] != NONE:
            busy = int(machines.changeover_time[machine][setups[machine], product])
        if busy:
            clock = clock if setters is None else _book(setters, hours, clock, busy)
            hidden.changeover_start[campaign[0]] = hours.start(clock)
            clock += busy
        for job in campaign:
            duration = int(paces[machine] * int(jobs.duration[job]))
            while not machines.may_pause and hours.pauses(clock, clock + duration):
                clock = hours.machine_time(next(hours.pieces(clock, clock + duration))[1])
            hidden.machine[job] = machine
            hidden.start[job] = hours.start(clock)
            hidden.completion[job] = tool_is_free[tool] = hours.end(clock + duration)
            clock += duration + int(jobs.return_time[product])
            busy += duration + int(jobs.return_time[product])
        forced = clock - free - int(waits[machine]) - busy  # which counts as the next wait
        wait = waits[machine] % 1 + 2 * random.rand() * busy * (1 / load - 1)
        waits[machine] = max(wait - forced, 0)
        ready[machine] = clock
        setups[machine] = product
    return hidden


def _book(setters: Bookings, hours: OpenHours, begin: int, length: int) -> int:
    """Takes a setter for a changeover as soon as there is one. Gives that machine time."""
    while blocked := setters.blocked_work(hours, begin, length):
        begin = hours.machine_time(blocked[-1][1])
    for piece in hours.pieces(begin, begin + length):
        setters.add(piece)
    return begin


def steps(hidden: HiddenSchedule, jobs: Jobs, machines: Machines) -> Iterator[Step]:
    """The jobs, machine by machine and in their order."""
    setups = list(machines.initial_product)
    ready = [NONE] * len(setups)
    for job in np.lexsort((hidden.start, hidden.machine)).tolist():
        machine = hidden.machine[job]
        hours = machines.hours[machine]
        product = int(jobs.product[job])
        follows_at_once = hours.machine_time(int(hidden.start[job])) == ready[machine]
        yield Step(job, setups[machine], product, follows_at_once)
        end = hours.machine_time(int(hidden.completion[job]))
        ready[machine] = end + int(jobs.return_time[product])
        setups[machine] = product
