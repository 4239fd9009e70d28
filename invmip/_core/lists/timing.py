"""Gives starts to jobs whose machines and order are known.

The methods search over *job lists*: jobs with their machines, in an order that holds on each
machine and within each product. A list gives every job a window (see ``plant_problem``). Stock
only falls when a job completes later, so the best timing of a list is the latest one that keeps
the deadlines. The list of a best schedule, by completion, thus gives a best schedule again.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.schedule import Schedule, moments
from invmip._core.lists.floor_timing import timed_on_floor
from invmip._core.plant.plant import NONE
from invmip._core.plant.rules import knows, unknown_rules

RULES = knows(
    "idle machines routes changeovers breaks shifts earliest_start late"
    " forbidden hold_time safety_time backlog_limit"
)
"""The rules under which ``timed`` gives the best schedule of a list."""


def lists_decide(problem: PlantProblem) -> bool:
    """Whether the best of all lists is a best schedule, and none is ruled out by its sums."""
    unknown = unknown_rules(RULES, problem.features, problem.allows_shortage)
    return not unknown and problem.backlog_limit is None


class Machines:
    """The state of the machines as jobs are added, each as early as the rules allow."""

    def __init__(self, problem: PlantProblem) -> None:
        self.problem = problem
        self.plant = problem.plant
        self.free = [0] * self.plant.machine_count
        """By machine, the machine time at which its last job and that job's return end."""
        self.setup: list[int] = self.plant.initial_product.tolist()

    def copy(self) -> "Machines":
        twin = copy.copy(self)
        twin.free = self.free.copy()
        twin.setup = self.setup.copy()
        return twin

    def end(self, job: int, machine: int, start: int = NONE, release: int = 0) -> int:
        """The machine time at which a job would complete if it came next.

        A given ``start`` is taken as it is. ``release`` is a moment before which it should not
        complete. A machine that may not idle heeds neither that nor the job's earliest start.
        """
        plant = self.plant
        hours = self.problem.hours[machine]
        duration = int(plant.duration[job, machine])
        if start != NONE:
            return hours.machine_time(start) + duration
        time, _ = plant.changeovers.between(
            machine, self.setup[machine], int(self.problem.product[job])
        )
        begin = self.free[machine] + time
        if not plant.idle:
            return begin + duration
        begin = max(begin, hours.machine_time(int(plant.earliest_start[job])))
        return max(begin + duration, hours.machine_time(release - 1) + 1)

    def add(self, job: int, machine: int, end: int) -> None:
        self.setup[machine] = product = int(self.problem.product[job])
        self.free[machine] = end + int(self.problem.return_time[product])

    def soonest(self, job: int) -> int:
        """The machine on which a job would complete first."""
        able = np.flatnonzero(self.plant.duration[job]).tolist()
        return min(able, key=lambda m: self.problem.hours[m].end(self.end(job, m)))


def timed(problem: PlantProblem, job_list: Schedule) -> Schedule:
    """The best schedule for a job list, in the list's order. Starts that it has are kept.

    A job that cannot meet its deadline runs as early as it can, which makes ``late`` least. Under
    rules beyond ``RULES`` the timing is only a good one.
    """
    if unknown_rules(RULES, problem.features, problem.allows_shortage):
        return timed_on_floor(problem, job_list)
    rows = job_list.rows()
    machines = Machines(problem)
    supply = [0] * problem.products
    ends = []
    deadlines = []
    for start, machine, job in rows:
        product = int(problem.product[job])
        matters = not problem.allows_shortage or problem.plant.late_weight[product]
        deadlines.append(problem.deadline(product, supply[product]) if matters else None)
        supply[product] += int(problem.quantity[job])
        release = problem.release(product, supply[product]) if problem.allows_shortage else 0
        ends.append(machines.end(job, machine, start, release))
        machines.add(job, machine, ends[-1])
    if problem.plant.idle:
        ends = _compacted(problem, rows, _latest(problem, rows, ends, deadlines))
    starts = [
        problem.hours[machine].start(end - int(problem.plant.duration[job, machine]))
        if start == NONE
        else start
        for (start, machine, job), end in zip(rows, ends, strict=True)
    ]
    return job_list.spelled_out()._replace(start=moments(starts))


def _gap(problem: PlantProblem, machine: int, before: int, after: int) -> int:
    """The machine time between two products' jobs: the return, and then the changeover."""
    changeover = problem.plant.changeovers.between(machine, before, after)
    return int(problem.return_time[before]) + changeover.time


def _latest(
    problem: PlantProblem,
    rows: list[tuple[int, int, int]],
    earliest: list[int],
    deadlines: list[int | None],
) -> list[float]:
    """Each job's last completion that its deadline and the next job allow, in machine time."""
    plant = problem.plant
    ends = list[float](earliest)
    following: dict[int, tuple[float, int]] = {}  # by machine: the next job's begin and product
    for place in reversed(range(len(rows))):
        (start, machine, job), deadline = rows[place], deadlines[place]
        product = int(problem.product[job])
        if start == NONE:
            begin, successor = following.get(machine, (math.inf, product))
            end = begin - _gap(problem, machine, product, successor)
            if deadline is not None:
                end = min(end, problem.hours[machine].machine_time(deadline))
            ends[place] = max(end, earliest[place])
        following[machine] = (ends[place] - int(plant.duration[job, machine]), product)
    return ends


def _compacted(
    problem: PlantProblem, rows: list[tuple[int, int, int]], latest: list[float]
) -> list[int]:
    """Stock after T does not count, so a job that may complete later does so just after T."""
    machines = Machines(problem)
    ends = []
    for (start, machine, job), end in zip(rows, latest, strict=True):
        after_all = int(problem.horizons[problem.product[job]]) + 1
        ends.append(int(min(end, machines.end(job, machine, start, after_all))))
        machines.add(job, machine, ends[-1])
    return ends


def placed(
    problem: PlantProblem, given: Schedule, check: Callable[[], None] = lambda: None
) -> Schedule:
    """A user's jobs with a machine for each: where none is given, the one that is done first."""
    machines = Machines(problem)
    chosen = []
    for start, machine, job in given.rows():
        check()
        if machine == NONE:
            machine = machines.soonest(job)
        machines.add(job, machine, machines.end(job, machine, start))
        chosen.append(machine)
    return given.spelled_out()._replace(machine=np.array(chosen, dtype=np.int64))


def completed(problem: PlantProblem, given: Schedule) -> Schedule:
    """A user's whole schedule with the starts that it lacks, in the order of the starts.

    The rows give only each machine's order. So the order within a product that runs on several
    machines is open, and the best of three natural ones is taken.
    """
    given = given.spelled_out()
    assert given.start is not None
    if (given.start != NONE).all():
        return given.by_start()
    lists = [given]
    if problem.plant.idle and problem.plant.machine_count > 1:
        lists += [_by_earliest_completion(problem, given), _latest_last(problem, given)]
    schedules = [timed(problem, each).by_start() for each in lists]
    if len(schedules) == 1:
        return schedules[0]
    lenient = replace(problem.with_prefix(Schedule(np.arange(0))), allows_shortage=True)

    def badness(schedule: Schedule) -> tuple[float, ...]:
        score = lenient.score(schedule) or replace(lenient, cap=no_cap).score(schedule)
        strict = problem.score(schedule) is None
        return (strict, math.inf) if score is None else (strict, score.late, score.total)

    no_cap = problem.opening_stock + problem.supply
    return min(schedules, key=badness)


def _by_earliest_completion(problem: PlantProblem, given: Schedule) -> Schedule:
    """The list that avoids a shortage if any timing does."""
    machines = Machines(problem)
    completions = []
    for start, machine, job in given.rows():
        end = machines.end(job, machine, start)
        machines.add(job, machine, end)
        completions.append(problem.hours[machine].end(end))
    return given.picked(np.argsort(np.array(completions, dtype=object), kind="stable"))


def _latest_last(problem: PlantProblem, given: Schedule) -> Schedule:
    """The list built from the end: the machine whose last job can complete latest goes next."""
    plant = problem.plant
    rows = given.rows()
    supply = problem.supply.tolist()
    queues: dict[int, list[int]] = {}
    for place, (_, machine, _) in enumerate(rows):
        queues.setdefault(machine, []).append(place)
    limit = dict.fromkeys(queues, math.inf)
    order = []

    def completion(machine: int) -> float:
        job = rows[queues[machine][-1]][2]
        hours = problem.hours[machine]
        product = int(problem.product[job])
        deadline = problem.deadline(product, supply[product] - int(problem.quantity[job]))
        end = min(limit[machine], math.inf if deadline is None else hours.machine_time(deadline))
        return end if end == math.inf or end <= 0 else hours.end(int(end))

    while busy := [machine for machine, queue in queues.items() if queue]:
        machine = max(busy, key=completion)
        moment = completion(machine)
        job = rows[queues[machine][-1]][2]
        order.append(queues[machine].pop())
        product = int(problem.product[job])
        supply[product] -= int(problem.quantity[job])
        if queues[machine] and moment < math.inf:
            before = int(problem.product[rows[queues[machine][-1]][2]])
            taken = int(plant.duration[job, machine]) + _gap(problem, machine, before, product)
            limit[machine] = problem.hours[machine].machine_time(int(moment)) - taken
    return given.picked(np.array(order[::-1], dtype=np.int64))
