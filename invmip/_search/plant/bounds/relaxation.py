"""The Lagrangian relaxation of a plant: the products' paths, and the machines' share."""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.plant.rules import knows
from invmip._search.plant.bounds.capacity import CapacityPricing
from invmip._search.plant.bounds.dual import Multipliers, rounding_noise
from invmip._search.plant.bounds.graph import Graph
from invmip._search.plant.bounds.grid import Grid
from invmip._search.plant.bounds.paths import paths_of, sweep, trace
from invmip._search.plant.bounds.setups import SetupPricing
from invmip._search.plant.model.presolve import Presolved
from invmip._search.runtime.jit import Floats

RULES = knows(
    "idle machines routes changeovers breaks shifts earliest_start late hold_time safety_time"
    " forbidden tools setters min_run may_pause changeover_start backlog_limit"
)
"""It leaves out those of the second line, which only rule schedules out."""


class Tables(NamedTuple):
    """What bounds the cost of the jobs that a partial list has yet to place."""

    tick: int
    length: int
    edges: Ints  # ``Grid.machine_times``
    on: Floats
    off: Floats
    stay: Floats  # by machine and cell; by product and cell where ``enter`` has rows
    enter: Floats
    assignment: Floats
    noise: float  # more than rounding can add to a bound


class Relaxation:
    """The ``Dual`` whose tables serve the beams."""

    def __init__(self, presolved: Presolved, grid: Grid, graph: Graph, decomposes: bool) -> None:
        shop = presolved.shop
        self.presolved = presolved
        self.grid = grid
        self.graph = graph
        self.decomposes = decomposes
        self.pricing = (SetupPricing if decomposes else CapacityPricing)(presolved, grid)
        self.rows = self.pricing.rows
        self._paths = paths_of(graph, grid.cells)
        self._holding = grid.holding()
        tables = (self._holding.size * len(shop.machines) + len(self.rows) * grid.cells) * 6
        per_choice = 1 / 3 if grid.single or not presolved.problem.plant.changeovers else 2
        machine = grid.cells * len(shop.products) ** 2 // 4 if decomposes else 0
        self.work = int(graph.choices * per_choice + graph.entries + tables + machine) + 40_000
        """Of one sweep with its subgradient."""

    def first_multipliers(self) -> Multipliers:
        return Multipliers(
            np.zeros(len(self._holding)), np.zeros((len(self.rows), self.grid.cells + 1))
        )

    def sweep(self, multipliers: Multipliers) -> float:
        """The bound at these multipliers, before rounding is allowed for."""
        self._multipliers = multipliers
        base = self._holding - multipliers.assignment[:, None]
        self._prices = self.pricing.prices(multipliers.rates, base)
        rewards = float(multipliers.assignment @ self.presolved.shop.types["copies"])
        return sweep(self.graph, self._prices, self._paths) + rewards + self.pricing.machine_value()

    def by_product(self) -> Floats:
        """Each product's share of the last sweep's bound, which must be finite."""
        sinks = self.graph.nodes[self.graph.first_node[1:] - 1]
        types = self.presolved.shop.types
        rewards = self._multipliers.assignment * types["copies"]
        paths = self._paths.off[sinks["row"] + sinks["last"]]
        return paths + np.bincount(types["product"], rewards, len(sinks))

    def subgradient(self) -> Multipliers:
        """At the last sweep, whose bound must be finite."""
        picks = self._paths.picks[: trace(self.graph, self._prices, self._paths)]
        copies = self.presolved.shop.types["copies"]
        missing = copies - np.bincount(picks["job_type"], minlength=len(copies))
        return Multipliers(missing.astype(float), self.pricing.excess(picks, self._paths.waits))

    def noise(self, multipliers: Multipliers) -> float:
        return rounding_noise(self.presolved, self.grid, self.graph, multipliers)

    def tables(self) -> Tables:
        """The tables of the last sweep."""
        grid = self.grid
        paths = self._paths
        multipliers = self._multipliers
        return Tables(
            grid.tick,
            grid.length,
            np.ascontiguousarray(grid.machine_times()[:, :-1]),
            paths.on,
            paths.off,
            *self.pricing.machine_tables(),
            multipliers.assignment,
            self.noise(multipliers) + self.presolved.noise,
        )
