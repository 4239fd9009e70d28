"""Presolve: merges identical jobs into *job types*, and divides out common factors.

The kernels minimise the *waiting* Σ cost·(H − C). Here a job's cost is its quantity times its
product's weight, C is its completion, and H is the horizon, the sum of all durations. The waiting
is the total stock up to a shift and a factor.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import SAFE, Ints, exact_sum, largest
from invmip._core.forms.job_types import job_types
from invmip._core.forms.sequencing import SequenceProblem

_MOST_WAITING = 2**80  # above this, rounding blurs the bounds too much


class JobTypes(NamedTuple):
    """The data for the kernels, in int64. Job types are sorted by product, and products without
    jobs are left out."""

    horizon: int
    product: Ints  # by job type
    duration: Ints
    quantity: Ints
    cost: Ints
    copies: Ints
    first_type: Ints  # by product, with one more entry for the end
    first_step: Ints
    supply: Ints
    due: Ints  # by step of demand: a supply below `needed` must be topped up by `due`,
    needed: Ints
    opens: Ints  # and one up to `allowed` is within the cap from `opens` on
    allowed: Ints
    windows: Ints = np.empty((0, 2), dtype=np.int64)  # by job type, if the problem is restricted
    precedences: Ints = np.empty((0, 2), dtype=np.int64)  # of job types with one copy each

    def steps_of(self, product: int) -> slice:
        return slice(*self.first_step[product : product + 2])


@dataclass(frozen=True)
class Presolved:
    """The job types, and the way back to jobs and totals."""

    types: JobTypes
    type_of: Ints  # by job
    base: int  # total = base + unit · waiting
    unit: int

    def order(self, sequence: Ints) -> Ints:
        """The jobs for a sequence of job types."""
        order = np.empty(len(sequence), dtype=np.int64)
        order[np.argsort(sequence, kind="stable")] = np.argsort(self.type_of, kind="stable")
        return order

    def waiting(self, total: int) -> int:
        return (total - self.base) // self.unit

    def total(self, waiting: int) -> int:
        return self.base + self.unit * waiting


def fits_kernels(problem: SequenceProblem) -> bool:
    """Whether the numbers are small enough for machine arithmetic."""
    cost = exact_sum(problem.cost)
    sizes = [problem.makespan, cost, *map(largest, (problem.supply, problem.step_demand))]
    return max(*sizes, largest(problem.cap)) < SAFE and cost * problem.makespan < _MOST_WAITING


def presolve(problem: SequenceProblem, merge: bool = True) -> Presolved:
    """Builds the job types. Identical jobs can trade places, so ``merge`` loses no optimum."""

    def machine(values: Ints) -> Ints:
        return np.ascontiguousarray(values, dtype=np.int64)

    type_of, job, copies = job_types(problem, merge)
    used, product = np.unique(problem.product[job], return_inverse=True)
    duration = machine(problem.duration[job])
    time_unit = math.gcd(*duration.tolist())
    cost = machine(problem.cost[job])
    cost_unit = math.gcd(*cost.tolist()) or 1

    steps = np.isin(problem.step_product, used) & (problem.step_time <= problem.makespan)
    of = machine(problem.step_product[steps])
    time = machine(problem.step_time[steps])
    demand = problem.step_demand[steps]
    types = JobTypes(
        horizon=problem.makespan // time_unit,
        product=machine(product),
        duration=duration // time_unit,
        quantity=machine(problem.quantity[job]),
        cost=cost // cost_unit,
        copies=machine(copies),
        first_type=machine(np.searchsorted(product, np.arange(len(used) + 1))),
        first_step=machine(np.append(np.searchsorted(of, used), len(of))),
        supply=machine(problem.supply[used]),
        due=time // time_unit,
        needed=machine(demand + problem.safety[of]),
        opens=-(-time // time_unit),
        allowed=machine(demand + problem.cap[of]),
    )
    if problem.restrictions is not None:
        earliest, latest, pairs = problem.restrictions
        windows = np.column_stack([-(-earliest[job] // time_unit), latest[job] // time_unit])
        types = types._replace(windows=machine(windows), precedences=machine(type_of[pairs]))
    base = problem.total_offset - exact_sum(problem.cost) * problem.makespan
    return Presolved(types, type_of, base, time_unit * cost_unit)
