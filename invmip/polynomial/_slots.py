"""Algorithms 1 and 2: the slots that each job of the uniform class may take.

Slot k, from 1 to n, is the k-th place in the order, and completes at k·π. A product's jobs are
interchangeable, so they run as listed, and the supply before and after each is known in advance.
"""

from functools import cached_property

import numpy as np

from invmip._core.arrays import Ints, running_sums, stable_order
from invmip._core.forms.sequencing import SequenceProblem


class Slots:
    """Each job's window of slots, from its release slot to its due slot.

    The arrays have one entry, called a *row*, for each job. Rows are sorted by product, and within
    a product in the order of the instance.
    """

    def __init__(self, problem: SequenceProblem) -> None:
        self.problem = problem
        self.length = int(problem.duration[0]) if problem.jobs else 1  # π
        self.job = stable_order(problem.product)
        self.product = problem.product[self.job]
        self.lot = problem.quantity[self.job]
        self.supply = running_sums(self.product, self.lot)  # i·c_p

    @cached_property
    def due(self) -> Ints:
        """Algorithm 1: the last slot before the earlier jobs' supply runs out; 0 if none."""
        deadline = self.problem.deadline(self.product, self.supply - self.lot)
        return (deadline // self.length).astype(np.int64)

    @cached_property
    def release(self) -> Ints:
        """The first slot that the problem's own caps allow."""
        if not self.problem.capped:
            return np.ones(self.problem.jobs, dtype=np.int64)
        return self._first_within_caps(self.problem)

    def release_under(self, peak: int) -> Ints:
        """Algorithm 2: the first slot that leaves weighted stock within ``peak``; n + 1 if none."""
        return self._first_within_caps(self.problem.with_peak(peak))

    def _first_within_caps(self, problem: SequenceProblem) -> Ints:
        earliest = problem.earliest(self.product, self.supply)
        return np.clip(-(-earliest // self.length), 1, problem.jobs + 1).astype(np.int64)

    def stock(self, slot: Ints, rows: Ints | slice = slice(None)) -> Ints:
        """The weighted stock just after each job in its given slot; never more in a later one."""
        product = self.product[rows]
        time = slot.astype(self.problem.duration.dtype) * self.length
        left = self.supply[rows] - self.problem.demand_at(product, time)
        return self.problem.weight[product] * left

    def order(self, slot: Ints) -> Ints:
        """The order that puts each row in its slot."""
        order = np.empty_like(self.job)
        order[slot - 1] = self.job
        return order
