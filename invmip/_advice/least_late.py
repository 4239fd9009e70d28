"""The least late plan of an instance whose demand no plan meets."""

import math
from collections.abc import Callable

from invmip._core.run.driver import Listener
from invmip._core.run.outcome import Outcome


class LeastLate:
    """Solves on first use, so that all files of one result show the same plan."""

    def __init__(self, solve: Callable[..., Outcome], time_left: float) -> None:
        self._solve = solve
        self._time_left = max(time_left, 0)
        self._found: Outcome | None = None

    def plan(self, time_limit: float = math.inf, progress: Listener | None = None) -> Outcome:
        """Takes no longer than ``time_limit``, nor than what the first solve left of its own."""
        if self._found is None or self._found.interrupted:
            limit = min(max(time_limit, 0), self._time_left)
            self._found = self._solve(
                time_limit=None if limit == math.inf else limit, progress=progress
            )
        return self._found
