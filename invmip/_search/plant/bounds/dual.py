"""What subgradient optimisation needs from a Lagrangian relaxation of a plant."""

from typing import NamedTuple, Protocol

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.plant.bounds.graph import Graph
from invmip._search.plant.bounds.grid import Grid
from invmip._search.plant.model.presolve import Presolved
from invmip._search.runtime.jit import Floats
from invmip._search.runtime.records import Records, record_type, records

# A row of rates prices the time of a ``machine``; or an event, such as a start, if that is NONE.
ROW = record_type("machine", "least")


class Multipliers(NamedTuple):
    assignment: Floats  # by job type: the reward for running a job of it
    rates: Floats  # by row and cell


class Dual(Protocol):
    """Any multipliers give a valid bound. Each task needs its own, since it holds the tables."""

    grid: Grid
    rows: Records
    work: int
    """Of one sweep with its subgradient."""

    def first_multipliers(self) -> Multipliers: ...

    def sweep(self, multipliers: Multipliers) -> float:
        """The bound at these multipliers, before rounding is allowed for."""

    def subgradient(self) -> Multipliers:
        """At the last sweep, whose bound must be finite."""

    def noise(self, multipliers: Multipliers) -> float:
        """More than rounding can add to a bound."""


def rows_of(machine: Ints, least: Floats | float) -> Records:
    return records(ROW, len(machine), machine=machine, least=least)


def rounding_noise(
    presolved: Presolved, grid: Grid, graph: Graph, multipliers: Multipliers
) -> float:
    """A bound sums a few terms for each cell and node of a path, and for each product and machine.
    Each sum errs by at most 2⁻⁵³ of the largest value that a path can reach."""
    paths = len(graph.first_node) + len(presolved.shop.machines)
    longest = min(len(graph.nodes), int((np.diff(graph.first_node)).max()) * paths)
    price = np.abs(multipliers.rates).sum(axis=1).max() + np.abs(multipliers.assignment).max()
    largest = presolved.ceiling + 3 * float(price) * (longest + paths)
    return largest * (grid.cells + presolved.problem.jobs + paths + 8) * 2.0**-50
