"""A quick first order for any class. Finding none proves nothing."""

from collections.abc import Iterator

import numpy as np

from invmip._core.arrays import Ints, running_sums
from invmip._core.forms.sequencing import SequenceProblem

_MANY_JOBS = 50
_GOLDEN = 0.6180339887498949  # its multiples spread most evenly
_TILTS = 2 * 0.7 ** np.arange(12)


def first_orders(problem: SequenceProblem) -> Iterator[Ints]:
    """Candidates to check, the likeliest to be feasible first."""
    duration = problem.duration.astype(float)
    quantity = problem.quantity.astype(float)
    for rank in (duration / quantity, duration, -quantity):
        yield merged_by_deadline(problem, np.argsort(rank, kind="stable"))
    if problem.jobs < _MANY_JOBS:
        return
    # Quick jobs first is the safest order, and piles up the most stock. These deal the jobs out
    # evenly over time instead, with less and less of a tilt, and then with the slow ones first.
    by_pace = np.lexsort((duration / quantity, problem.product))
    place = running_sums(problem.product[by_pace], np.ones(problem.jobs, dtype=np.int64))
    pace = place / np.bincount(problem.product)[problem.product[by_pace]]
    spread = place * _GOLDEN % 1
    for tilt in (*_TILTS, 0, *-_TILTS[::-1]):
        yield merged_by_deadline(problem, by_pace[np.argsort(tilt * pace + spread, kind="stable")])


def merged_by_deadline(problem: SequenceProblem, order: Ints) -> Ints:
    """Keeps each product's jobs as in ``order``, and merges the products earliest deadline first.

    With the order within products fixed, each job has a fixed deadline, so without caps or
    restrictions this is feasible if any merge is.
    """
    product = problem.product[order]
    quantity = problem.quantity[order]
    deadline = problem.deadline(product, running_sums(product, quantity) - quantity)
    if problem.restrictions is not None:
        return problem.restrictions.arranged(order, deadline, problem.duration)
    return order[np.argsort(deadline, kind="stable")]
