"""Large neighbourhood search for ``max``: solves a segment of the incumbent again.

A *segment* is a run of consecutive jobs. They take the same time and supply the same in any order,
so the rest of the schedule stays as it is.
"""

from collections.abc import Callable

import numpy as np

from invmip._core.arrays import Ints, running_sums
from invmip._core.forms.sequencing import SequenceProblem
from invmip._core.run.run import SequenceRun
from invmip._search.runtime.scheduler import BLOCKED, SECOND, Task, TaskScheduler
from invmip._search.runtime.settings import Settings
from invmip._search.sequence.exact.long import LONG

_FIRST_SIZE = 40

Portfolio = Callable[[SequenceRun, Settings], list[Task]]


def search_neighbourhoods(
    run: SequenceRun, settings: Settings, rng: np.random.Generator, tasks_for: Portfolio
) -> Task:
    """Solves segments around the peak with the tasks of ``tasks_for``. They grow when several in a
    row bring nothing."""
    problem = run.problem
    size = _FIRST_SIZE
    failures = 0
    while run.order is None:
        yield BLOCKED
    order = run.order
    value = run.value
    while size < LONG:
        if run.value != value:
            order = run.order
            value = run.value
        assert order is not None
        first = _highest(problem, order) - int(rng.integers(1, size * 3 // 4))
        first = max(0, min(first, problem.jobs - size))
        segment = problem.part(order, first, first + size)
        part = SequenceRun(segment, run.objective, threads=1, counts=run.counts)
        before = part.offer(np.arange(size))
        yield from TaskScheduler(tasks_for(part, settings)).spend(part, SECOND // 400 * size)
        if part.value != before:
            order = order.copy()
            order[first : first + size] = order[first : first + size][part.order]
            value = run.offer(order)
            failures = 0
        failures += 1
        if failures > 6:
            size = size * 5 // 4
            failures = 0
        yield 200 * problem.jobs + 100_000


def _highest(problem: SequenceProblem, order: Ints) -> int:
    """The position of the first job that brings the peak."""
    product = problem.product[order]
    stock = running_sums(product, problem.quantity[order])
    stock -= problem.demand_at(product, np.cumsum(problem.duration[order]))
    return int(np.argmax(problem.weight[product] * stock))
