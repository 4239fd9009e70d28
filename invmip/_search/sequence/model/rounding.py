"""A copy of the jobs with small quantities, so that a dive takes the same work in any units.

It rounds to the nearest value, so it is no relaxation: it only steers.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.runtime.jit import Floats
from invmip._search.sequence.model.presolve import JobTypes

MEAN_COST = 2**20
_SLACK = 0.2  # levels; without it, rounding would hide most lots that meet a demand exactly


class Pool(NamedTuple):
    """The jobs that a stage may choose from, which fill the time from ``start`` on. Each
    product's job types are in order of quantity."""

    rounded: JobTypes  # as a problem of their own
    job_type: Ints  # the true job types
    cost: Floats  # their true costs, in the rounded copy's unit
    supply: Ints  # by product of the pool: its true supply at the end
    start: int


class RoundedCopy:
    """The job types with about ``levels`` units to a mean lot, unless they have hardly more."""

    def __init__(self, types: JobTypes, levels: float) -> None:
        self.true = types
        firsts = types.first_type[:-1]
        jobs = int(types.copies.sum())
        exact = np.gcd.reduceat(types.quantity, firsts)
        unit = types.supply / np.add.reduceat(types.copies, firsts) / levels
        self._rounds = unit >= 1.5 * exact
        unit = np.where(self._rounds, unit, exact)
        quantity = np.rint(types.quantity / unit[types.product]).clip(1).astype(np.int64)
        self._cost = types.cost * (MEAN_COST * jobs / (types.cost.astype(float) @ types.copies))
        weight = np.rint((self._cost / types.quantity)[firsts] * unit).astype(np.int64)
        self.types = types._replace(
            quantity=quantity,
            cost=weight[types.product] * quantity,
            supply=np.add.reduceat(quantity * types.copies, firsts),
        )
        """All jobs, rounded. Their demands are not: each pool rounds its own."""

    def pool(self, sequence: Ints, first: int) -> Pool:
        """The jobs of a sequence of job types from this position on."""
        true = self.true
        small = self.types
        job_type, copies = np.unique(sequence[first:], return_counts=True)
        by_size = np.lexsort((true.quantity[job_type], true.product[job_type]))
        job_type = job_type[by_size]
        copies = copies[by_size]
        products, firsts, product = np.unique(
            true.product[job_type], return_index=True, return_inverse=True
        )
        done = np.bincount(sequence[:first], minlength=len(true.copies))
        before = np.add.reduceat(done * true.quantity, true.first_type[:-1])[products]
        added = np.add.reduceat(copies * true.quantity[job_type], firsts)
        tops = np.add.reduceat(copies * small.quantity[job_type], firsts)
        start = int(done @ true.duration)
        horizon = int(copies @ true.duration[job_type])
        # The pool's front is only a guess. What is overdue there gets some time.
        grace = int(0.7 * horizon * len(products) / copies.sum()) if first else 0
        grace = min(grace, horizon // 4)
        steps = []
        for index, own in enumerate(map(true.steps_of, products)):
            low, high = np.searchsorted(true.due[own], [start, start + horizon], side="right")
            own = slice(own.start + max(low - 1, 0), own.start + high)
            due = true.due[own] - start
            scale = tops[index] / added[index]
            slack = _SLACK if self._rounds[products[index]] else 1e-6
            needed = np.ceil((true.needed[own] - before[index]) * scale - slack)
            allowed = np.floor((true.allowed[own] - before[index]) * scale + slack)
            limits = np.clip([needed, allowed], 0, tops[index]).astype(np.int64)
            rises = np.diff(limits, prepend=-1).any(axis=0)
            steps.append((due[rises].clip(grace), due[rises].clip(0), *limits[:, rises]))
        due, opens, needed, allowed = map(np.concatenate, zip(*steps, strict=True))
        rounded = JobTypes(
            horizon=horizon,
            product=product,
            duration=small.duration[job_type],
            quantity=small.quantity[job_type],
            cost=small.cost[job_type],
            copies=copies,
            first_type=np.append(firsts, len(job_type)),
            first_step=np.cumsum([0] + [len(own[0]) for own in steps]),
            supply=tops,
            due=due,
            needed=needed,
            opens=opens,
            allowed=allowed,
        )
        return Pool(rounded, job_type, self._cost[job_type], before + added, start)
