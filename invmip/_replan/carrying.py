"""The last plan carried on with today's jobs: first schedules, which may be infeasible."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.schedule import Schedule, moments
from invmip._core.lists.timing import timed
from invmip._core.plant.plant import NONE
from invmip._replan.matching import Match, can_run


@dataclass(eq=False)
class _Campaign:
    """One product's jobs in a row on a machine. Those of the prefix are not listed."""

    product: int
    machine: int
    start: int
    quantity: int = 0
    jobs: list[int] = field(default_factory=list)
    can_grow: bool = True


class Carried:
    """The problem has the prefix, and allows shortages."""

    def __init__(self, data: Scaled, problem: PlantProblem, matches: list[Match]) -> None:
        self._data = data
        self._problem = problem
        self._in_prefix = set(problem.prefix.order.tolist())
        self._match_of = {job: match for match in matches for job in match.jobs}
        self.home: dict[int, int] = {}
        """By job, its machine in the last plan, if it can stay there and is not in the prefix."""
        for job, match in self._match_of.items():
            if job not in self._in_prefix and can_run(data, job, match.machine):
                self.home[job] = match.machine
        self._work = [0] * data.plant.machine_count
        self._campaigns = self._old_campaigns()
        others = defaultdict(list)
        for job in np.argsort(data.plant.earliest_start, kind="stable").tolist():
            if job not in self._in_prefix and job not in self.home:
                others[int(data.job_product[job])].append(job)
        for product, jobs in others.items():
            self._add_own_campaigns(product, self._add_where_late(product, jobs))
        self._join_short_campaigns()

    def _old_start(self, job: int) -> int | None:
        if job not in self._match_of:
            return None
        return self._match_of[job].lot.start // self._data.time_unit

    def _old_campaigns(self) -> dict[int, list[_Campaign]]:
        """By product, in the order of time."""
        problem = self._problem
        campaigns = defaultdict(list)
        last: dict[int, _Campaign] = {}  # by machine
        for machine, product in enumerate(problem.plant.initial_product.tolist()):
            if product != NONE:  # its run goes on from before, so it is long enough
                last[machine] = _Campaign(product, machine, -1, problem.plant.min_run[product])
                campaigns[product].append(last[machine])
        fixed = [(job, machine) for _, machine, job in problem.prefix.rows()]
        for job, machine in [*fixed, *self.home.items()]:
            product = int(problem.product[job])
            is_fixed = job in self._in_prefix
            is_same = machine in last and last[machine].product == product
            if not is_same or (not is_fixed and self._follows_a_wait(job, last[machine])):
                if is_fixed and machine in last:
                    last[machine].can_grow = False
                start = -1 if is_fixed else max(self._old_start(job) or 0, 0)
                last[machine] = _Campaign(product, machine, start)
                campaigns[product].append(last[machine])
            if is_fixed:
                last[machine].quantity += int(problem.quantity[job])
            else:
                self._extend(last[machine], [job])
        return campaigns

    def _follows_a_wait(self, job: int, campaign: _Campaign) -> bool:
        """Whether a job began a run of its own, behind one that is long enough."""
        problem = self._problem
        if not campaign.jobs or campaign.quantity < problem.plant.min_run[campaign.product]:
            return False
        hours = problem.hours[campaign.machine]
        end = self._match_of[campaign.jobs[-1]].lot.completion // self._data.time_unit
        wait = hours.machine_time(self._old_start(job) or 0) - hours.machine_time(end)
        return wait > problem.return_time[campaign.product]

    def _takes(self, campaign: _Campaign, jobs: list[int]) -> bool:
        return campaign.can_grow and all(self._problem.plant.duration[jobs, campaign.machine])

    def _extend(self, campaign: _Campaign, jobs: list[int]) -> None:
        campaign.jobs += jobs
        self._work[campaign.machine] += self._problem.plant.duration[jobs, campaign.machine].sum()
        campaign.quantity += int(self._problem.quantity[jobs].sum())

    def _fixed_supply(self, product: int) -> int:
        problem = self._problem
        fixed = problem.prefix.order
        return int(problem.quantity[fixed][problem.product[fixed] == product].sum())

    def _add_where_late(self, product: int, jobs: list[int]) -> list[int]:
        """Where a campaign now comes too late, new jobs lengthen the one before. Gives the rest."""
        problem = self._problem
        supply = self._fixed_supply(product)
        jobs = jobs[::-1]
        before = None
        for campaign in self._campaigns[product]:
            own = list(campaign.jobs)
            if own and before is not None:
                completion = self._match_of[own[0]].lot.completion // self._data.time_unit
                while jobs and self._takes(before, jobs[-1:]):
                    deadline = problem.deadline(product, supply)
                    is_ready = problem.plant.earliest_start[jobs[-1]] <= max(before.start, 0)
                    if deadline is None or deadline >= completion or not is_ready:
                        break
                    supply += int(problem.quantity[jobs[-1]])
                    self._extend(before, [jobs.pop()])
            supply += int(problem.quantity[own].sum())
            if own or (campaign.can_grow and before is None):
                before = campaign
        return jobs[::-1]

    def _add_own_campaigns(self, product: int, jobs: list[int]) -> None:
        """By their deadlines, on the machine with the least work that can run them all."""
        problem = self._problem
        duration = problem.plant.duration
        supply = int(problem.supply[product] - problem.quantity[jobs].sum())
        is_one = bool(jobs) and (duration[jobs] > 0).all(axis=0).any() and problem.plant.changeovers
        for part in [jobs] if is_one else [[job] for job in jobs]:
            able = np.flatnonzero((duration[part] > 0).all(axis=0)).tolist()
            machine = min(able, key=self._work.__getitem__)
            deadline = problem.deadline(product, supply)
            due = problem.last_constraint if deadline is None else deadline
            start = max(due - duration[part[0], machine], problem.plant.earliest_start[part].max())
            campaign = _Campaign(product, machine, int(start))
            self._extend(campaign, part)
            self._campaigns[product].append(campaign)
            supply += campaign.quantity

    def _join_short_campaigns(self) -> None:
        """One below its least run joins the nearest that can take it."""
        for product, campaigns in self._campaigns.items():
            least = self._problem.plant.min_run[product]
            for short in reversed(campaigns):
                if short.quantity >= least or short.start < 0 or not short.jobs:
                    continue
                able = [c for c in campaigns if c is not short and self._takes(c, short.jobs)]
                able = [c for c in able if c.quantity]
                if not able:
                    continue
                other = min(able, key=lambda each: abs(each.start - short.start))
                self._extend(other, short.jobs)
                if other.machine != short.machine:
                    for job in short.jobs:
                        self.home.pop(job, None)
                short.jobs = []
                short.quantity = 0

    def job_list(self) -> Schedule:
        """The prefix, and then the campaigns by their starts."""
        prefix = self._problem.prefix
        rows = prefix.rows()
        campaigns = [each for own in self._campaigns.values() for each in own]
        for campaign in sorted(campaigns, key=lambda each: each.start):
            rows += [(NONE, campaign.machine, job) for job in campaign.jobs]
        return self._schedule(rows, prefix.changeover_starts())

    @staticmethod
    def _schedule(rows: list[tuple[int, int, int]], changeovers: dict[int, int]) -> Schedule:
        order = np.array([job for _, _, job in rows], dtype=np.int64)
        machines = np.array([machine for _, machine, _ in rows], dtype=np.int64)
        schedule = Schedule(order, machines, moments([start for start, _, _ in rows]))
        if not changeovers:
            return schedule
        return schedule._replace(changeover=moments([changeovers.get(j, NONE) for j in order]))

    def as_it_was(self) -> Schedule | None:
        """With the last plan's own times, if they are all there and on the grid."""
        unit = self._data.time_unit
        rows = []
        changeovers = self._problem.prefix.changeover_starts()
        for given, machine, job in self.job_list().rows():
            match = self._match_of.get(job)
            if given != NONE:
                rows.append((given, machine, job))
                continue
            if match is None or match.jobs != [job] or match.is_running or match.lot.start % unit:
                return None
            rows.append((match.lot.start // unit, machine, job))
            changeover = match.lot.changeover
            if changeover is not None and changeover >= 0 and "setters" in self._problem.features:
                changeovers[job] = changeover // unit
        return self._schedule(rows, changeovers).by_start()

    def timed_again(self) -> Iterator[Schedule]:
        """The old order timed afresh; and with each job no earlier than it was."""
        problem = self._problem
        job_list = self.job_list()
        yield timed(problem, job_list).by_start()
        if problem.plant.idle:
            earliest = problem.plant.earliest_start.copy()
            for job in self._match_of:
                earliest[job] = max(earliest[job], self._old_start(job) or 0)
            pushed = replace(problem, plant=replace(problem.plant, earliest_start=earliest))
            yield timed(pushed, job_list).by_start()
