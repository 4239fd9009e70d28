"""What the tasks of one plant's search share: the run in costs of lists, and the relaxation."""

import math
from functools import cached_property

from invmip._core.arrays import Ints
from invmip._core.lists.timing import lists_decide
from invmip._core.objectives import Objective
from invmip._core.run.run import PlantRun
from invmip._search.plant.bounds.dual import Multipliers
from invmip._search.plant.bounds.graph import Graph, affordable_graph
from invmip._search.plant.bounds.grid import Grid
from invmip._search.plant.bounds.relaxation import Relaxation
from invmip._search.plant.model.presolve import Presolved
from invmip._search.runtime.settings import Settings

_MOST_CHOICES = 30_000_000  # of a sweep on one machine; about 10 ms
_BYTES_A_CHOICE = 30


class PlantState:
    """For ``total`` or ``late``, or for ``feasibility``, where all costs are 0."""

    def __init__(
        self,
        run: PlantRun,
        settings: Settings,
        objective: Objective | None = None,
    ) -> None:
        self.run = run
        self.settings = settings
        self.presolved = Presolved(
            run.problem, objective or run.objective, settings.uses("identical")
        )
        self.shop = self.presolved.shop
        self.lists_decide = lists_decide(run.problem)
        self.multipliers: Multipliers | None = None
        """The best so far."""
        self.converged = False
        """Whether the multipliers are final."""

    @property
    def table_size(self) -> int:
        """The most choices that a relaxation's graph may have."""
        return int(min(_MOST_CHOICES, self.settings.memory / _BYTES_A_CHOICE))

    @cached_property
    def _network(self) -> tuple[Grid, Graph] | None:
        return affordable_graph(self.presolved, self.table_size)

    def relaxation(self) -> Relaxation | None:
        """The strongest that applies; None if there is no room for any."""
        if self._network is None:
            return None
        grid, graph = self._network
        decomposes = grid.single and self.run.problem.plant.changeovers and grid.lengths.all()
        return Relaxation(
            self.presolved,
            grid,
            graph,
            bool(decomposes) and self.settings.uses("setups"),
        )

    @property
    def cutoff(self) -> float:
        """The most that a list may cost and still be better than the incumbent."""
        value = self.run.value
        return self.presolved.ceiling if value is None else float(value - self.presolved.base - 1)

    @property
    def gap(self) -> float:
        value = self.run.value
        return 1.0 if value is None else (value - self.run.bound) / max(value, 1)

    def offer(self, types: Ints, machines: Ints) -> None:
        """Offers a list. Under a rule that lists leave out, it may have no schedule."""
        is_feasible = self.run.offer(self.presolved.schedule(types, machines)) is not None
        if not is_feasible and self.lists_decide:
            raise RuntimeError("the search built a schedule that is not feasible")

    def prove(self, least: float) -> None:
        """Reports that each list costs at least this, or no less than one that has been offered."""
        presolved = self.presolved
        value = self.run.value
        if value is None and least > presolved.ceiling + presolved.noise:
            self.run.prove_infeasible()
        elif least >= 0 and self.run.objective.has_value:
            bounds = [] if least == math.inf else [presolved.base + math.ceil(least)]
            if value is not None:  # rounding may have hidden a list that is better by very little
                bounds.append(value - math.ceil(3 * presolved.noise))
            self.run.raise_bound(min(bounds))
