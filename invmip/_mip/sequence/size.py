"""How large a model of the paper's problem would be, without building it."""

import math

import numpy as np

from invmip._core.forms.job_types import job_types
from invmip._core.forms.sequencing import SequenceProblem
from invmip._core.objectives import Objective


def sequence_size(
    problem: SequenceProblem, formulation: str, objective: str, textbook: bool, merge: bool
) -> int:
    """A generous estimate of the non-zeros."""
    jobs = problem.jobs
    products = problem.products
    makespan = problem.makespan
    steps = int((problem.step_time <= makespan).sum())
    peaks = objective == Objective.MAX or problem.capped
    largest_product = int(np.bincount(problem.product).max(initial=0))
    if textbook and formulation == "time-indexed":
        return makespan * (makespan + 2 * jobs + 4 * products)
    if textbook:
        return jobs * (9 * jobs + (steps + products * peaks) * (largest_product * jobs // 2 + 6))

    counts = job_types(problem, merge).copies.tolist()
    kinds = len(counts)
    kinds_of_product = min(kinds, largest_product)
    stock_rows = steps * kinds_of_product * (12 + 4 * peaks) + 4 * kinds
    if formulation == "position":
        if problem.equal_durations:
            return 8 * jobs * kinds + stock_rows
        by_job = stock_rows + steps * (kinds + 6 * kinds_of_product)
        by_position = jobs * (5 * products + 8 * steps * (1 + peaks))
        if objective != Objective.TOTAL:
            return 10 * jobs * kinds + by_position
        return 14 * jobs * kinds + by_job + by_position * (kinds < jobs)

    # A job completes at a sum of durations: a multiple of their divisor, and one of few subsets.
    times = makespan // (math.gcd(*problem.duration.tolist()) or 1)
    if kinds < 64:
        times = min(times, math.prod(count + 1 for count in counts))
    per_arc = 4 if objective == Objective.MAX else 3
    return per_arc * kinds * times + stock_rows
