"""Chooses the jobs that keep their machines and their order, and lets go of what cannot."""

from collections import defaultdict
from itertools import groupby
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import group_sums
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.schedule import Schedule, moments
from invmip._core.plant.plant import NONE
from invmip._replan.matching import Match, can_run

NOT_NEEDED = "no job is left for it"
NO_MACHINE = "its machine is gone or cannot make it"
FORBIDDEN = "the changeover to it is forbidden"
NOT_READY = "its machine may not wait for its earliest start"
SHORT_RUN = "a least run could not be kept otherwise"


class _Campaign(NamedTuple):
    """One product's jobs in a row at the front of a machine."""

    product: int
    quantity: int
    first: int  # its places in the machine's queue
    end: int


class Freeze:
    """``matches`` are those within the freeze. Their jobs come behind the fixed ones."""

    def __init__(self, data: Scaled, fixed: Schedule, matches: list[Match]) -> None:
        self._data = data
        self._fixed = fixed
        self._queues: list[list[int]] = [[] for _ in range(data.plant.machine_count)]
        for _, machine, job in fixed.rows():
            self._queues[machine].append(job)
        self._fixed_counts = [len(queue) for queue in self._queues]
        self._match_of: dict[int, Match] = {}
        self.let_go: dict[Match, str] = {}
        """With the reason."""
        fixed_jobs = set(fixed.order.tolist())
        for match in matches:
            self._add(match, [job for job in match.jobs if job not in fixed_jobs])
        while self._cut_for_order() or self._cut_for_least_runs():
            pass

    def _add(self, match: Match, jobs: list[int]) -> None:
        if not match.jobs and match.owed == match.lot.quantity and not match.is_running:
            self.let_go[match] = NOT_NEEDED
        for job in jobs:
            if can_run(self._data, job, match.machine):
                self._queues[match.machine].append(job)
                self._match_of[job] = match
            else:
                self.let_go[match] = NO_MACHINE

    def _cut(self, machine: int, place: int, reason: str, end: int | None = None) -> bool:
        """Lets go of a machine's jobs from a place on. Gives whether there were any."""
        places = slice(max(place, self._fixed_counts[machine]), end)
        jobs = self._queues[machine][places]
        for job in jobs:
            self.let_go[self._match_of[job]] = reason
        del self._queues[machine][places]
        return bool(jobs)

    def _cut_for_order(self) -> bool:
        """Lets go of one job that cannot follow the one before it."""
        data = self._data
        plant = data.plant
        for machine, queue in enumerate(self._queues):
            before = int(plant.initial_product[machine])
            worked = 0
            for place, job in enumerate(queue):
                product = int(data.job_product[job])
                worked += plant.changeovers.between(machine, before, product).time
                reason = None
                if plant.changeovers.forbids(machine, before, product):
                    reason = FORBIDDEN
                elif (
                    not plant.idle
                    and plant.hours[machine].start(worked) < plant.earliest_start[job]
                ):
                    reason = NOT_READY
                if reason and self._cut(machine, place, reason, place + 1):
                    return True
                worked += int(plant.duration[job, machine] + data.return_time[product])
                before = product
        return False

    def _campaigns(self, machine: int) -> list[_Campaign]:
        """The first has the initial product. It may be empty, and counts as long enough."""
        data = self._data
        initial = int(data.plant.initial_product[machine])
        campaigns = [_Campaign(initial, int(data.plant.min_run[initial]), 0, 0)]
        for product, own in groupby(self._queues[machine], key=data.job_product.__getitem__):
            jobs = list(own)
            last = campaigns[-1]
            end = last.end + len(jobs)
            if product == last.product:
                campaigns[-1] = last._replace(end=end)
            else:
                campaigns.append(_Campaign(product, int(data.quantity[jobs].sum()), last.end, end))
        return campaigns

    def _cut_for_least_runs(self) -> bool:
        """Only a machine's last campaign can grow. So one that is too short must be the last, and
        so must one of a product whose free jobs are too few for a run of their own."""
        data = self._data
        if "min_run" not in data.plant.features:
            return False
        least = data.plant.min_run
        is_free = np.ones(len(data.jobs), dtype=bool)
        is_free[[job for queue in self._queues for job in queue]] = False
        free = group_sums(data.job_product[is_free], data.quantity[is_free], len(least))
        spare = free.copy()
        closed: dict[int, list[tuple[int, _Campaign]]] = defaultdict(list)
        can_grow = set()
        for machine in range(len(self._queues)):
            *earlier, last = self._campaigns(machine)
            for campaign in earlier:
                closed[campaign.product].append((machine, campaign))
                is_short = campaign.quantity < least[campaign.product]
                if is_short and self._make_room(machine, campaign, free[campaign.product]):
                    return True
            can_grow.add(last.product)
            spare[last.product] -= max(least[last.product] - last.quantity, 0)
            if spare[last.product] < 0 and self._cut(machine, last.first, SHORT_RUN):
                return True
        for product in np.flatnonzero((free > 0) & (free < least)).tolist():
            if product not in can_grow:
                for machine, campaign in sorted(closed[product], key=self._jobs_behind):
                    if self._cut(machine, campaign.end, SHORT_RUN):
                        return True
        return False

    def _make_room(self, machine: int, short: _Campaign, free: int) -> bool:
        """Behind a campaign, if the free jobs can make it long enough. Else it goes itself."""
        if short.quantity + free >= self._data.plant.min_run[short.product]:
            return self._cut(machine, short.end, SHORT_RUN)
        return self._cut(machine, short.first, SHORT_RUN, short.end)

    def _jobs_behind(self, placed: tuple[int, _Campaign]) -> int:
        machine, campaign = placed
        return len(self._queues[machine]) - campaign.end

    def prefix(self) -> Schedule:
        """The fixed jobs, and then the frozen ones in the last plan's order."""
        kept = {job for queue in self._queues for job in queue}
        jobs = [job for job in self._match_of if job in kept]
        if not jobs:
            return self._fixed
        fixed = self._fixed.spelled_out()
        assert fixed.machine is not None
        assert fixed.start is not None
        order = np.append(fixed.order, jobs)
        if not self._data.plant.features and self._fixed.start is None:
            return Schedule(order)
        machines = np.append(fixed.machine, [self._match_of[job].machine for job in jobs])
        starts = moments([*fixed.start.tolist(), *map(self._start, jobs)])
        if fixed.changeover is None:
            return Schedule(order, machines, starts)
        return Schedule(order, machines, starts, np.append(fixed.changeover, [NONE] * len(jobs)))

    def _start(self, job: int) -> int:
        """A running job goes on at once, where it can. All other starts are the solve's choice."""
        data = self._data
        plant = data.plant
        machine = self._match_of[job].machine
        if not (plant.idle and self._match_of[job].is_running and self._queues[machine][0] == job):
            return NONE
        product = int(data.job_product[job])
        hours = plant.hours[machine]
        setup = plant.changeovers.between(machine, plant.initial_product[machine], product).time
        would_pause = hours.pauses(0, int(plant.duration[job, machine]))
        if setup or (would_pause and not plant.may_pause[product]):
            return NONE
        return hours.start(0) if hours.start(0) >= plant.earliest_start[job] else NONE
