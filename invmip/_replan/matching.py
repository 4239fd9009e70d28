"""Matches today's jobs to the lots of the last plan, by product and order.

Names only break ties. A product's earlier lots are served first, so with fewer jobs its last lots
stay empty, and with more its last jobs are new.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from fractions import Fraction

from invmip._core.decimals import Exact
from invmip._core.forms.scaled import Scaled
from invmip._core.lists.given import Given
from invmip._core.lists.previous import Lot
from invmip._core.plant.plant import NONE


@dataclass(eq=False)
class Match:
    """A lot of the last plan that is not finished at time 0, and the jobs that stand for it."""

    lot: Lot
    machine: int  # NONE if it is gone
    owed: Exact  # the quantity that no job stands for
    jobs: list[int] = field(default_factory=list)

    @property
    def is_running(self) -> bool:
        return self.lot.start < 0


def matches_of(data: Scaled, lots: list[Lot], fixed: Given, frozen_until: Exact) -> list[Match]:
    """In the order of the lots."""
    machines = {name: number for number, name in enumerate(data.plant.machines or (None,))}
    pending = [lot for lot in lots if lot.completion > 0]
    matches = [Match(lot, machines.get(lot.machine, NONE), lot.quantity) for lot in pending]
    by_product = defaultdict(list)
    for match in matches:
        by_product[match.lot.product].append(match)
    fixed_jobs = fixed.order.tolist()
    others = sorted(set(range(len(data.jobs))) - set(fixed_jobs))
    fixed_of = _by_product(data, fixed_jobs)
    free_of = _by_product(data, others)
    for product, own in by_product.items():
        matcher = _Matcher(data, own, free_of[product])
        for job in fixed_of[product]:
            matcher.place_fixed(job, fixed.machines.get(job), frozen_until)
        matcher.serve_running()
        matcher.serve_equal()
        matcher.serve_by_quantity()
    return matches


def can_run(data: Scaled, job: int, machine: int) -> bool:
    return machine != NONE and bool(data.plant.duration[job, machine])


def _by_product(data: Scaled, jobs: list[int]) -> dict[str, list[int]]:
    found = defaultdict(list)
    for job in jobs:
        found[data.products[data.job_product[job]]].append(job)
    return found


class _Matcher:
    """For one product."""

    def __init__(self, data: Scaled, matches: list[Match], jobs: list[int]) -> None:
        self._data = data
        self._matches = matches
        by_release = sorted(jobs, key=lambda job: data.plant.earliest_start[job])
        self._left = dict.fromkeys(by_release)

    def _quantity(self, job: int) -> Exact:
        return int(self._data.quantity[job]) * self._data.quantity_unit

    def _give(self, match: Match, job: int) -> None:
        match.jobs.append(job)
        match.owed -= self._quantity(job)
        self._left.pop(job, None)

    def _is_named(self, match: Match, job: int) -> bool:
        return self._data.jobs[job] == match.lot.job

    def place_fixed(self, job: int, machine: int | None, frozen_until: Exact) -> None:
        """A fixed job is the first lot like it, and rather one that is due on its machine."""
        quantity = self._quantity(job)

        def unlikeness(match: Match) -> tuple[bool, bool]:
            is_due_there = machine == match.machine and match.lot.start < frozen_until
            return match.owed != quantity and not match.is_running, not is_due_there

        if waiting := [match for match in self._matches if match.owed > 0]:
            self._give(min(waiting, key=unlikeness), job)

    def serve_running(self) -> None:
        """What is left of a running lot is rather a job that fits no later lot."""
        for match in self._matches:
            if match.is_running and not match.jobs:
                self._serve_running(match)

    def _serve_running(self, match: Match) -> None:
        lot = match.lot
        rest = lot.quantity * Fraction(lot.completion) / (lot.completion - lot.start)
        spare = Counter(map(self._quantity, self._left))
        spare.subtract(other.lot.quantity for other in self._matches if not other.is_running)

        def unlikeness(job: int) -> tuple[bool, bool, bool, bool, Exact]:
            quantity = self._quantity(job)
            return (
                not can_run(self._data, job, match.machine),
                quantity > lot.quantity,
                spare[quantity] <= 0,
                not self._is_named(match, job),
                abs(quantity - rest),
            )

        for job in sorted(self._left, key=unlikeness):
            quantity = self._quantity(job)
            if match.jobs and (quantity > match.owed or quantity > 2 * rest):
                break
            self._give(match, job)
            rest -= quantity

    def serve_equal(self) -> None:
        """Each lot takes the job of its quantity that is most like it."""
        plant = self._data.plant
        kinds: dict[Exact, dict[tuple[int, ...], list[int]]] = defaultdict(dict)
        for job in reversed(self._left):
            traits = (plant.earliest_start[job], *plant.duration[job].tolist())
            kinds[self._quantity(job)].setdefault(traits, []).append(job)
        for match in self._matches:
            if match.jobs or match.is_running:
                continue
            stacks = kinds[match.lot.quantity].values()
            for stack in stacks:
                while stack and stack[-1] not in self._left:
                    stack.pop()
            choice = [stack[-1] for stack in stacks if stack]
            named = self._data.job_index.get(match.lot.job or "", NONE)
            if named in self._left and self._quantity(named) == match.lot.quantity:
                choice.append(named)
            if choice:
                self._give(match, self._most_alike(match, choice))

    def _most_alike(self, match: Match, jobs: list[int]) -> int:
        if len(jobs) == 1 or match.machine == NONE:
            return jobs[-1]
        plant = self._data.plant
        hours = plant.hours[match.machine]
        start = match.lot.start // self._data.time_unit
        completion = match.lot.completion // self._data.time_unit
        # The machine's hours may have changed since, so either length may be the duration.
        lengths = completion - start, hours.machine_time(completion) - hours.machine_time(start)

        def unlikeness(job: int) -> tuple[int, ...]:
            duration = int(plant.duration[job, match.machine])
            misfit = min(abs(duration - length) for length in lengths)
            return (
                not duration,
                misfit > 0,
                plant.earliest_start[job] > start,
                not self._is_named(match, job),
                misfit,
                int((plant.duration[job] > 0).sum()),
                plant.earliest_start[job],
            )

        return min(jobs, key=unlikeness)

    def serve_by_quantity(self) -> None:
        """The other jobs fill the other lots in order. One may take many, or cover many."""
        ahead: Exact = 0
        for match in self._matches:
            if match.is_running or match.owed <= 0:
                continue
            covered = min(ahead, match.owed)
            match.owed -= covered
            ahead -= covered
            able = [job for job in self._left if can_run(self._data, job, match.machine)]
            for job in able or list(self._left):
                is_first = not match.jobs and not covered
                if match.owed <= 0 or not (is_first or 2 * match.owed >= self._quantity(job)):
                    break
                self._give(match, job)
            ahead += max(-match.owed, 0)
