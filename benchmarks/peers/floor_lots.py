"""What the CP-SAT model of a floor starts from: packs grouped into lots, and a first plan.

All machines share one calendar, so every time here is a machine time.
"""

import math
import random
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

import invmip
from invmip._core.forms.job_types import job_types
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.schedule import Schedule, moments
from invmip._core.plant.plant import NONE

MOST_LOTS = 80
"""Up to so many, each pack is a lot, and the model is exact."""
_SCALES = (0, 0.5, 0.75, 1, 1.5, 2, 3)  # of the economic lot size, for the first plan
_ROUNDS = 60
_REACH = 25  # places by which a campaign moves ahead


class Lot(NamedTuple):
    """Packs that run back to back: those of a product from the ``first``, counted from 0."""

    product: int
    first: int
    packs: int


class Place(NamedTuple):
    machine: int
    changeover: int
    begin: int


Plan = dict[Lot, Place]


@dataclass(frozen=True)
class Packs:
    """A product's jobs. They are identical, so they may complete in their order."""

    jobs: list[int]
    quantity: int
    duration: dict[int, int]  # by machine that can run them
    return_time: int
    earliest_start: int
    releases: list[int]  # by pack, its first and its last completion that stock allows
    deadlines: list[int | None]


class Floor:
    def __init__(self, problem: PlantProblem) -> None:
        self.problem = problem
        self.plant = plant = problem.plant
        self.hours = problem.hours[0]
        kinds = job_types(problem).members()
        if not plant.idle or any(hours is not self.hours for hours in problem.hours):
            raise invmip.InputError("it needs idle time, and one calendar for all machines")
        if len(kinds) > len(set(problem.product.tolist())):
            raise invmip.InputError("it needs each product's jobs to be identical")
        self.packs = {int(problem.product[jobs[0]]): self._packs(jobs) for jobs in kinds}

        longest = int(problem.most_work.sum())
        self.horizon = self.hours.machine_time(problem.last_constraint + 3 * plant.week) + longest
        """It is far enough for any good plan."""
        self.setters = np.full(self.horizon, plant.machine_count)
        """By period, how many are on duty."""
        if plant.setters is not None:
            until = self.hours.end(self.horizon)
            for moment, count in zip(*plant.setters.steps(0, until), strict=True):
                self.setters[self.hours.machine_time(moment) :] = min(count, plant.machine_count)
        self.pauses = [
            (self.hours.machine_time(start), end - start)
            for start, end in self.hours.closed(self.hours.end(self.horizon))
        ]
        """When the machines close, and for how long on the clock."""

    def _packs(self, jobs: list[int]) -> Packs:
        problem = self.problem
        worked = self.hours.machine_time
        product = int(problem.product[jobs[0]])
        quantity = int(problem.quantity[jobs[0]])
        supplies = [rank * quantity for rank in range(len(jobs))]
        deadlines = [problem.deadline(product, supply) for supply in supplies]
        releases = [problem.release(product, supply + quantity) for supply in supplies]
        return Packs(
            jobs=jobs,
            quantity=quantity,
            duration={m: d for m, d in enumerate(self.plant.duration[jobs[0]].tolist()) if d},
            return_time=int(problem.return_time[product]),
            earliest_start=worked(int(self.plant.earliest_start[jobs[0]])),
            releases=[worked(release - 1) + 1 for release in releases],
            deadlines=[None if due is None else worked(due) for due in deadlines],
        )

    def tool(self, product: int) -> int:
        return NONE if product == NONE else int(self.plant.tool[product])

    def ends(self, lot: Lot, machine: int) -> range:
        """How long after the lot's begin each of its packs completes."""
        packs = self.packs[lot.product]
        step = packs.duration[machine] + packs.return_time
        return range(packs.duration[machine], lot.packs * step + 1, step)

    def begins(self, lot: Lot, machine: int, *, on_time: bool) -> list[tuple[int, int]]:
        """The first and the last of each stretch of times at which a lot may begin."""
        packs = self.packs[lot.product]
        ends = self.ends(lot, machine)
        first = packs.earliest_start
        last = self.horizon - ends[-1]
        barred = []
        for rank, end in enumerate(ends, start=lot.first):
            first = max(first, packs.releases[rank] - end)
            if on_time and (deadline := packs.deadlines[rank]) is not None:
                last = min(last, deadline - end)
            if not self.plant.may_pause[lot.product]:
                barred += [(at - end + 1, at - end + ends[0] - 1) for at, _ in self.pauses]
        stretches = []
        for low, high in sorted(barred):
            if low <= high:
                stretches.append((first, min(last, low - 1)))
                first = max(first, high + 1)
        return [(low, high) for low, high in [*stretches, (first, last)] if low <= high]

    def schedule(self, plan: Plan) -> Schedule:
        rows = []
        for lot, (machine, changeover, begin) in plan.items():
            ends = self.ends(lot, machine)
            for number, end in enumerate(ends):
                job = self.packs[lot.product].jobs[lot.first + number]
                changing = NONE if number else self.hours.start(changeover)
                rows.append((self.hours.start(begin + end - ends[0]), machine, job, changing))
        starts, machines, jobs, changeovers = map(list, zip(*sorted(rows), strict=True))
        return Schedule(np.array(jobs), np.array(machines), moments(starts), moments(changeovers))


def first_plans(floor: Floor, end: float) -> Iterator[Plan]:
    """For several lot sizes: campaigns by due date, each on the machine that ends it first."""
    rng = random.Random(0)
    trials = []
    for scale in _SCALES:
        campaigns = [lot for product in floor.packs for lot in _campaigns(floor, product, scale)]
        campaigns.sort(key=lambda lot: _due(floor, lot, lot.first))
        if (plan := _dispatched(floor, campaigns)) is not None:
            trials.append(plan)
            yield _in_lots(floor, plan)
    for plan in sorted(trials, key=lambda plan: sum(_delays(floor, plan))):
        for repaired in _repairs(floor, rng, plan, end):
            yield _in_lots(floor, repaired)


def _repairs(floor: Floor, rng: random.Random, plan: Plan, end: float) -> Iterator[Plan]:
    """Shakes the order before a late campaign, and goes on from there unless that is later."""
    delays = _delays(floor, plan)
    for _ in range(_ROUNDS):
        if not any(delays) or time.monotonic() > end:
            return
        order = list(plan)
        late = rng.choice([place for place, delay in enumerate(delays) if delay])
        if rng.random() < 0.5:
            _move_ahead(rng, order, rng.randint(max(late - _REACH, 0), late))
        _move_ahead(rng, order, late)
        trial = _dispatched(floor, order)
        if trial is not None and sum(new := _delays(floor, trial)) <= sum(delays):
            if sum(new) < sum(delays):
                yield trial
            plan = trial
            delays = new


def _move_ahead(rng: random.Random, order: list[Lot], place: int) -> None:
    """The campaign stays behind its product's earlier ones."""
    lot = order.pop(place)
    behind = [n + 1 for n in range(place) if order[n].product == lot.product]
    order.insert(rng.randint(max(0, place - _REACH, *behind), place), lot)


def _due(floor: Floor, lot: Lot, rank: int) -> float:
    deadline = floor.packs[lot.product].deadlines[rank]
    return math.inf if deadline is None else deadline


def _delays(floor: Floor, plan: Plan) -> list[float]:
    """By lot, how late its latest pack is."""
    delays = []
    for lot, place in plan.items():
        ends = enumerate(floor.ends(lot, place.machine), start=lot.first)
        delays.append(max(0, *(place.begin + end - _due(floor, lot, rank) for rank, end in ends)))
    return delays


def single_packs(floor: Floor) -> list[Lot]:
    return [Lot(p, rank, 1) for p, packs in floor.packs.items() for rank in range(len(packs.jobs))]


def _campaigns(floor: Floor, product: int, scale: float) -> list[Lot]:
    problem = floor.problem
    packs = floor.packs[product]
    count = len(packs.jobs)
    holding = int(problem.weight[product]) * packs.quantity * problem.horizon / count
    cost = floor.plant.changeovers.costs_on(min(packs.duration))[:, product].mean()
    economic = math.sqrt(2 * cost / holding) if holding else count
    least = -(-int(floor.plant.min_run[product]) // packs.quantity)
    return _split(Lot(product, 0, count), count // max(least, round(scale * economic), 1))


def _split(lot: Lot, parts: int) -> list[Lot]:
    parts = min(max(parts, 1), lot.packs)
    edges = [lot.first + lot.packs * part // parts for part in range(parts + 1)]
    return [Lot(lot.product, first, end - first) for first, end in pairwise(edges)]


def _in_lots(floor: Floor, campaigns: Plan) -> Plan:
    """Cuts the campaigns into as many lots as the model can bear."""
    jobs = floor.problem.jobs
    plan = {}
    for campaign, place in campaigns.items():
        step = floor.ends(campaign, place.machine).step
        for lot in _split(campaign, campaign.packs * MOST_LOTS // jobs):
            begin = place.begin + (lot.first - campaign.first) * step
            plan[lot] = place if begin == place.begin else Place(place.machine, begin, begin)
    return plan


def _dispatched(floor: Floor, campaigns: list[Lot]) -> Plan | None:
    """A tool stays on its machine until another replaces it, and only one copy is used."""
    plant = floor.plant
    setups = plant.initial_product.tolist()
    free = [0] * len(setups)
    last_end: dict[int, int] = {}  # by product
    tool_is_free: dict[int, int] = {}
    setters = floor.setters.copy()

    def placed(lot: Lot, machine: int) -> Place | None:
        if plant.changeovers.forbids(machine, setups[machine], lot.product):
            return None
        setup = plant.changeovers.between(machine, setups[machine], lot.product).time
        changeover = max(free[machine], tool_is_free.get(floor.tool(lot.product), 0))
        while setup and not (window := setters[changeover : changeover + setup]).all():
            changeover += 1 + int(np.flatnonzero(window == 0)[-1])
        first_end = floor.ends(lot, machine)[0]
        ready = max(changeover + setup, last_end.get(lot.product, 0) - first_end)
        for low, high in floor.begins(lot, machine, on_time=False):
            if high >= ready:
                begin = max(low, ready)
                return Place(machine, changeover if setup else begin, begin)
        return None

    plan = {}
    for lot in campaigns:
        packs = floor.packs[lot.product]
        tool = floor.tool(lot.product)
        mounted = [m for m in packs.duration if NONE != tool == floor.tool(setups[m])]
        places = [place for m in mounted[:1] or packs.duration if (place := placed(lot, m))]
        if not places:
            return None
        # Its own work counts twice, so that slow routes are rare.
        plan[lot] = min(places, key=lambda p: p.begin + 2 * floor.ends(lot, p.machine)[-1])
        machine, changeover, begin = plan[lot]
        setup = plant.changeovers.between(machine, setups[machine], lot.product).time
        setters[changeover : changeover + setup] -= 1
        last_end[lot.product] = begin + floor.ends(lot, machine)[-1]
        if tool != NONE:
            tool_is_free[tool] = last_end[lot.product]
        free[machine] = last_end[lot.product] + packs.return_time
        setups[machine] = lot.product
    return plan
