"""Beam search in plain Python, without multipliers. It serves instances too small to be worth a
compile, and numbers too large for the kernels."""

import heapq
import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from invmip._core.forms.job_types import job_types
from invmip._core.forms.sequencing import SequenceProblem
from invmip._core.objectives import Objective
from invmip._core.run.run import SequenceRun

_TINY = 60_000  # steps of the whole programme


def is_tiny(run: SequenceRun) -> bool:
    """Whether the whole dynamic programme is done sooner than the kernels are loaded."""
    if run.problem.jobs > 1000:
        return False
    types = _jobs_by_type(run)
    return math.prod(len(jobs) + 1 for jobs in types.values()) * len(types) <= _TINY


def solve_plainly(run: SequenceRun, memory: float) -> None:
    """Widens the beam until nothing is dropped, or memory or time runs out."""
    types = _jobs_by_type(run)
    offer = 400 + 8 * run.problem.products  # bytes
    widest = int(memory / (offer * (len(types) + 1) + 100 * run.problem.jobs))
    width = _TINY if is_tiny(run) else 1
    while _beam(run, types, width) and width < widest:
        width = min(4 * width, widest)


def _jobs_by_type(run: SequenceRun) -> dict[tuple[int, ...], list[int]]:
    """The keys are the traits, which begin with product, duration and quantity."""
    traits = run.problem.job_traits
    members = sorted(job_types(run.problem).members())
    return {tuple(int(trait[jobs[0]]) for trait in traits): jobs for jobs in members}


def _restrictions(
    problem: SequenceProblem, digit: dict[int, int]
) -> Callable[[int, int, int], bool] | None:
    """The test of whether a job may be the last of a set and complete at a time, if one is needed.
    A job in a precedence has a binary ``digit`` of its own."""
    if problem.restrictions is None:
        return None
    earliest, latest, pairs = (values.tolist() for values in problem.restrictions)
    later = defaultdict(list)
    for first, second in pairs:
        later[first].append(digit[second])

    def allows(job: int, left: int, time: int) -> bool:
        within = earliest[job] <= time <= latest[job]
        return within and not any(left // other % 2 for other in later[job])

    return allows


def _beam(run: SequenceRun, types: dict[tuple[int, ...], list[int]], width: int) -> bool:
    """Runs one beam, reports what it finds and proves, and returns whether it dropped a state.

    A state's value is that of the schedule if the jobs left all completed at its time, or for
    ``max`` the peak so far. Neither can fall as more jobs are placed, so it is a bound.
    """
    problem = run.problem
    times = problem.step_time.tolist()
    demands = problem.step_demand.tolist()
    first = problem.first_step.tolist()
    weight = problem.weight.tolist()
    safety = problem.safety.tolist()
    cap = problem.cap.tolist()

    def demand(product: int, time: int) -> int:
        return demands[bisect_right(times, time, first[product], first[product + 1]) - 1]

    # A set is a number whose digits count the jobs of each job type.
    digits = []
    everything = 1
    for job_type, jobs in types.items():
        digits.append((job_type[0], job_type[1], job_type[2], jobs, everything))
        everything *= len(jobs) + 1
    allows = _restrictions(problem, {jobs[0]: digit for *_, jobs, digit in digits})
    cost = sum(problem.cost.tolist())
    by_total = run.objective is Objective.TOTAL
    start = problem.total_offset - cost * problem.makespan if by_total else problem.peak_floor
    root = (start, problem.makespan, cost, tuple(problem.supply.tolist()), None)
    layer: dict[int, tuple[int, int, int, tuple[int, ...], Any]] = {everything - 1: root}
    dropped: int | None = None
    for _ in range(problem.jobs):
        offers: dict[int, tuple[int, int, int, tuple[int, ...], Any]] = {}
        for left, (value, time, cost, supply, later) in layer.items():
            run.check()
            for product, duration, quantity, jobs, digit in digits:
                count = left // digit % (len(jobs) + 1)
                after = supply[product]
                if not count or after - quantity - demand(product, time - 1) < safety[product]:
                    continue
                if allows and not allows(jobs[0], left, time):
                    continue
                stock = after - demand(product, time)
                rest = cost - weight[product] * quantity
                new = value + rest * duration if by_total else max(value, weight[product] * stock)
                rival = offers.get(left - digit)
                if stock <= cap[product] and (rival is None or new < rival[0]):
                    less = (*supply[:product], after - quantity, *supply[product + 1 :])
                    placed = jobs[count - 1], later
                    offers[left - digit] = new, time - duration, rest, less, placed
        layer = offers
        if len(offers) > width:
            *kept, (_, edge) = heapq.nsmallest(width + 1, offers.items(), lambda pair: pair[1][0])
            layer = dict(kept)
            dropped = edge[0] if dropped is None else min(dropped, edge[0])
        run.counts.add("beam_states", len(layer))
    bounds = [] if dropped is None else [dropped]
    if layer:
        order = []
        link = layer[0][-1]
        while link:
            order.append(link[0])
            link = link[1]
        run.offer(order)
        bounds.append(layer[0][0])
    if not bounds:
        run.prove_infeasible()
    elif run.objective is not Objective.FEASIBILITY:
        run.raise_bound(min(bounds))
    return dropped is not None
