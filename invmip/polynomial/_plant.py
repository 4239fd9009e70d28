"""The method ``polynomial`` for idle time, identical parallel machines and ``late``."""

from bisect import bisect_left, bisect_right
from itertools import pairwise

import numpy as np

from invmip._core.arrays import Ints, integers
from invmip._core.forms.classes import classify
from invmip._core.forms.schedule import Schedule
from invmip._core.objectives import Objective
from invmip._core.run.run import PlantRun
from invmip.polynomial._assignment import least_assignment, slot_cuts
from invmip.polynomial._barriers import Filling, gapless_filling, latest_filling
from invmip.polynomial._counts import best_counts
from invmip.polynomial._peak import offer
from invmip.polynomial._windows import Windows


def solve_plant(run: PlantRun, objective: Objective) -> None:
    """Solves a problem without fixed jobs for an objective that is polynomial in its class.

    The objective is the run's own, or ``feasibility`` to give the run a first schedule.
    """
    windows = Windows(run.problem)
    if objective is Objective.LATE:
        _least_late(run, windows)
        return
    run.activity = "ordering jobs by due date"
    if (schedule := _feasible(run, windows)) is None:
        run.prove_infeasible()
        return
    offer(run, schedule)
    if objective is Objective.MAX:
        _least_peak(run, windows)
    elif objective is Objective.TOTAL:
        run.check()
        (_least_total if run.problem.plant.idle else _least_total_of_two)(run, windows)


def _feasible(run: PlantRun, windows: Windows, peak: int | None = None) -> Schedule | None:
    if peak is None and not run.problem.capped:
        schedule = windows.schedule(_by(windows.due))
        return None if run.problem.score(schedule) is None else schedule
    release = windows.release(peak)
    length = windows.length
    if run.problem.plant.idle:
        found = latest_filling(release, windows.due, windows.machines, length, run.check)
    else:
        first, last = [-(-end // length) for end in release], [end // length for end in windows.due]
        found = gapless_filling(first, last, windows.machines, run.check)
    return None if found is None else windows.schedule(*found)


def _by(key: list[int]) -> list[int]:
    return sorted(range(len(key)), key=key.__getitem__)


def _least_peak(run: PlantRun, windows: Windows) -> None:
    run.activity = "searching for the least peak"
    while run.value is not None and run.bound < run.value:
        run.check()
        peak = (run.bound + run.value) // 2
        if (schedule := _feasible(run, windows, peak)) is None:
            run.raise_bound(peak + 1)
        else:
            offer(run, schedule)


def _least_total(run: PlantRun, windows: Windows) -> None:
    """With idle time. The total is a constant less Σ cost·end."""
    problem = run.problem
    length = windows.length
    run.activity = "filling positions from the last"

    def heaviest_last(barriers: list[int] | None = None) -> Filling | None:
        release, due = [length] * len(windows.due), windows.due
        return latest_filling(
            release, due, windows.machines, length, run.check, barriers, windows.cost
        )

    def total(weighted_ends: int) -> int:
        rows = zip(windows.cost, windows.back, strict=True)
        whole = sum(cost * (problem.horizon + back) for cost, back in rows)
        return problem.total_offset + whole - weighted_ends

    found = heaviest_last()
    assert found is not None
    run.offer(windows.schedule(*found))
    if classify(problem).aligned:
        run.raise_bound(total(sum(windows.cost[r] * end for r, end in zip(*found, strict=True))))
        run.check()  # which ends the run, unless that schedule breaks a cap
        run.activity = "assigning jobs to slots"
        order = _assigned(run, windows, found.ends)
        assert order is not None
        run.raise_bound(offer(run, windows.schedule(order)))
        return
    run.raise_bound(total(sum(c * due for c, due in zip(windows.cost, windows.due, strict=True))))
    run.check()
    run.activity = "solving a linear program"
    if counts := best_counts(windows, run.remaining):
        if found := heaviest_last(counts.ends):
            run.offer(windows.schedule(*found))
        run.raise_bound(total(counts.most))
    if not run.over:
        run.note("The linear program is too large, or its numbers are too fine, to give a proof.")


def _least_total_of_two(run: PlantRun, windows: Windows) -> None:
    """On two machines that may not idle, the number of jobs on the second one fixes all slots."""
    run.activity = "assigning jobs to slots"
    jobs = run.problem.jobs
    for second in range(jobs // 2 + 1):
        run.check()
        slots = sorted([*range(1, second + 1), *range(1, jobs - second + 1)])
        ends = [slot * windows.length for slot in slots]
        if (order := _assigned(run, windows, ends)) is not None:
            offer(run, windows.schedule(order, ends))
    assert run.value is not None
    run.raise_bound(run.value)


def _assigned(run: PlantRun, windows: Windows, ends: list[int]) -> list[int] | None:
    """By position, the rows that give these ends the least total; None if they do not fit."""
    horizon = run.problem.horizon
    first = [bisect_left(ends, end) for end in windows.release()]
    last = [bisect_right(ends, end) - 1 for end in windows.due]
    if (found := latest_filling(first, last, 1, 1, run.check)) is None:
        return None
    most = max(windows.cost) * (horizon + windows.length) + ends[-1]
    times = integers(ends, most)
    order = np.array(found.order)
    begin = np.array(first)
    stop = np.array(last) + 1
    for low, high in pairwise(slot_cuts(begin + 1, stop)):
        rows = order[low:high].copy()
        own = times[low:high]

        def held(row: int, rows: Ints = rows, own: Ints = own) -> Ints:
            return windows.cost[rows[row]] * np.maximum(horizon + windows.back[rows[row]] - own, 0)

        left, right = (np.clip(edge[rows] - low, 0, high - low) for edge in (begin, stop))
        order[low + least_assignment(held, left, right, most, run.check)] = rows
    return order.tolist()


def _least_late(run: PlantRun, windows: Windows) -> None:
    """Waiting never lowers ``late``, so the machines fill their first slots."""
    problem = run.problem
    jobs = run.problem.jobs
    run.activity = "assigning jobs to slots"
    ends = [(place // windows.machines + 1) * windows.length for place in range(jobs)]
    first = [bisect_left(ends, end) for end in windows.release()]
    if any(earliest > place for place, earliest in enumerate(sorted(first))):
        run.prove_infeasible()
        return
    offer(run, windows.schedule(_by(first if problem.capped else windows.due)))
    run.check()
    weights = problem.plant.late_weight.tolist()
    most = (max(weights) + 1) * max(windows.lot) * (ends[-1] + problem.horizon)
    times = integers(ends, most)

    def late(row: int) -> Ints:
        """The area under demand, between the supplies before and after the row, up to each end."""
        product = windows.product[row]
        lot = windows.lot[row]
        steps = slice(*problem.first_step[product : product + 2])
        low = windows.supply[row] - lot - int(problem.safety[product])
        since = integers(problem.step_time[steps], most)
        missing = integers(np.clip(problem.step_demand[steps] - low, 0, lot), most)
        area = np.append(0, np.cumsum(missing[:-1] * np.diff(since)))
        completion = times - windows.back[row]
        step = np.searchsorted(since, completion, side="right") - 1
        return weights[product] * (area[step] + missing[step] * (completion - since[step]))

    place = least_assignment(late, np.array(first), np.full(jobs, jobs), most, run.check)
    run.raise_bound(offer(run, windows.schedule(np.argsort(place).tolist())))
