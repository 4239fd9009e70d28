"""A quick first order for any class. Finding none proves nothing."""

from collections.abc import Iterator

import numpy as np

from invmip._core.arrays import Ints, running_sums
from invmip._core.normal import Problem


def first_orders(problem: Problem) -> Iterator[Ints]:
    """Candidates to check, the likeliest to be feasible first."""
    duration, quantity = problem.duration.astype(float), problem.quantity.astype(float)
    for rank in (duration / quantity, duration, -quantity):
        yield merged_by_deadline(problem, np.argsort(rank, kind="stable"))


def merged_by_deadline(problem: Problem, order: Ints) -> Ints:
    """Keeps each product's jobs as in ``order``, and merges the products earliest deadline first.

    With the order within products fixed, each job has a fixed deadline, so without caps this is
    feasible if any merge is.
    """
    product, quantity = problem.product[order], problem.quantity[order]
    deadline = problem.deadline(product, running_sums(product, quantity) - quantity)
    return order[np.argsort(deadline, kind="stable")]
