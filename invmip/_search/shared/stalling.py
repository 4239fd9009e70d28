"""Ends a search without a time limit once it can prove no more and finds nothing better."""

import math
from typing import Any

from invmip._core.run.run import Run
from invmip._search.runtime.scheduler import SECOND, Task

STALLED = (
    "The search ended without a proof: its bounds can rise no further, and it has long found no"
    " better schedule. More memory may help; with a time limit it would go on trying."
)
_PATIENCE = 5 * SECOND


def until_stalled(run: Run[Any], provers: list[Task], heuristics: list[Task]) -> list[Task]:
    """All the tasks. Heuristics never end by themselves, so here they end the run: when the provers
    are done, and a heuristic has spent more work since the last improvement than before it."""
    if run.remaining < math.inf:
        return provers + heuristics
    proving = set(provers)

    def counted(prover: Task) -> Task:
        yield from prover
        proving.discard(prover)

    def watched(heuristic: Task) -> Task:
        value = run.value
        spent = improved_at = 0
        for work in heuristic:
            yield work
            spent += work
            if run.value != value:
                value = run.value
                improved_at = spent
            elif not proving and spent > 2 * improved_at + _PATIENCE:
                run.give_up(STALLED)

    return [*map(counted, provers), *map(watched, heuristics)]
