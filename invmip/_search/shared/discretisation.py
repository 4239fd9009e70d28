"""Quantity discretisation: counts each product's supply in a unit coarse enough for a table.

A set of jobs stands at the *level* that is the sum of its rounded quantities. Its true supply is
then known only within a range.
"""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from invmip._core.arrays import Ints

_MARGIN = 2.0**-50  # of the supply, for each job type: more than floating point can lose


class Lots(Protocol):
    """Job types, sorted by product. Products without jobs are left out."""

    @property
    def quantity(self) -> Ints: ...
    @property
    def copies(self) -> Ints: ...
    @property
    def first_type(self) -> Ints: ...
    @property
    def supply(self) -> Ints: ...


class Levels(NamedTuple):
    """One product's quantities in its unit, and the range of true supplies at each level."""

    own: Ints  # the product's job types
    step: Ints  # their quantities in the unit, at least 1
    rounded: bool
    most: Ints  # by level, rising: no set of jobs there supplies more

    @property
    def least(self) -> Ints:
        """By level, the least supply. The other jobs stand at the opposite level, and supply the
        rest."""
        return self.most[-1] - self.most[::-1]


def levels_of(types: Lots, widths: Ints, arcs: int) -> Iterator[Levels]:
    """Yields the levels of each product, which takes ``widths`` arcs for each level.

    The units are as fine as about ``arcs`` arcs allow: products that need less than an equal share
    leave the rest to the others.
    """
    exact = np.gcd.reduceat(types.quantity, types.first_type[:-1])
    needs = np.sort(types.supply // exact * widths.astype(float))
    shares = (arcs - (np.cumsum(needs) - needs)) / np.arange(len(needs), 0, -1)
    share = shares[np.argmax(needs > shares)] if (needs > shares).any() else needs[-1]
    for product, unit in enumerate(exact.tolist()):
        own = np.arange(types.first_type[product], types.first_type[product + 1])
        quantity = types.quantity[own]
        copies = types.copies[own]
        supply = types.supply[product]
        unit *= -(-int(supply) // (unit * max(1, int(share) // int(widths[product]))))
        step = np.maximum(1, (quantity + unit // 2) // unit)
        if (step * unit == quantity).all():
            yield Levels(own, step, False, np.arange(supply // unit + 1) * unit)
        else:
            yield Levels(own, step, True, _most(quantity * copies, step * copies))


def _most(supplies: Ints, steps: Ints) -> Ints:
    """By level, the most supply. It is a fractional knapsack: the jobs that supply the most for a
    step come first."""
    best = np.argsort(-supplies / steps)
    levels, sums = (np.append(0, np.cumsum(values[best])) for values in (steps, supplies))
    supply = sums[-1]
    most = np.interp(np.arange(levels[-1] + 1), levels, sums) + _MARGIN * supply * (len(steps) + 8)
    bounds = np.minimum(np.maximum.accumulate(most).astype(np.int64), supply)
    bounds[0] = 0
    return bounds


def graph_shape(step: Ints | None, copies: Ints) -> tuple[int, Ints, Ints, Ints]:
    """One product's number of nodes, and the tail, head and job type of its arcs.

    There is a node for each sum of steps. Without steps, a node's digits count the jobs of each
    type.
    """
    by_set = step is None
    step = np.cumprod(copies + 1) // (copies + 1) if step is None else step
    sums = np.zeros(int(step @ copies) + 1, dtype=bool)
    sums[0] = True
    for size, count in zip(step.tolist(), copies.tolist(), strict=True):
        while count:  # any number up to the count is a sum of these halves
            half = (count + 1) // 2
            sums[size * half :] |= sums[: -size * half].copy()
            count -= half
    head = np.flatnonzero(sums)[:, None]
    valid = head // step % (copies + 1) > 0 if by_set else (head >= step) & sums[head - step]
    row, job_type = np.nonzero(valid)
    return len(sums), head[row, 0] - step[job_type], head[row, 0], job_type
