"""What an instance says about its machines, in the instance's integer units.

The paper's problem is the plainest plant: one machine, always open, that never waits.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invmip._core.arrays import Ints
from invmip._core.data.schema import Columns
from invmip._core.plant.changeovers import NONE, Changeovers
from invmip._core.plant.hours import OpenHours, Span, open_hours
from invmip._core.plant.setters import Setters

__all__ = ["NONE", "Homes", "Plant"]


class Homes(NamedTuple):
    """Where an earlier plan made each product's units. It is no rule: a heuristic may charge
    itself these prices for a unit that it makes elsewhere, and no value includes them."""

    made: list[list[int]]  # by product, the rising supplies at which its machine changes
    machines: list[list[int]]  # up to each of those; NONE for any
    total_price: list[float]  # by product
    late_price: list[float]


@dataclass(frozen=True, eq=False)
class Plant:
    given: dict[str, Columns]
    """The user's own columns beyond ``invmip/1``, by table; only those that say something."""
    features: tuple[str, ...]
    """The *rules* in which the machines differ from the paper's, each by its key in the file."""

    idle: bool
    machines: tuple[str, ...]  # their names; empty for the one machine of an instance without any
    initial_product: Ints  # by machine
    breaks: list[list[Span]]
    shifts: list[list[Span]]  # by machine, within the first week
    overtime: list[list[Span]]
    week: int
    clock_changes: list[tuple[int, int]]  # each moment, with the clock's lead from then on

    duration: Ints  # by job and machine; 0 where the job cannot run there
    earliest_start: Ints  # by job
    changeovers: Changeovers
    setters: Setters | None
    tools: tuple[str, ...]
    copies: list[int]  # by tool

    tool: Ints  # by product
    min_run: Ints  # at most the product's supply
    may_pause: NDArray[np.bool_]
    hold_time: Ints
    safety_time: Ints
    late_weight: Ints
    late_unit: Fraction
    homes: Homes | None = None

    @property
    def machine_count(self) -> int:
        return len(self.initial_product)

    @cached_property
    def hours(self) -> list[OpenHours]:
        """By machine. Machines with the same calendar share one object."""
        calendars = [
            tuple(map(frozenset, own))
            for own in zip(self.breaks, self.shifts, self.overtime, strict=True)
        ]
        built = {}
        for calendar in set(calendars):
            breaks, shifts, overtime = calendar
            built[calendar] = open_hours(breaks, shifts, self.week, overtime, self.clock_changes)
        return [built[calendar] for calendar in calendars]

    def most_work(self, product: Ints, return_time: Ints) -> Ints:
        """By job, the most machine time that it can take, with its changeover and its return."""
        changeover = self.changeovers.longest_to[product]
        return changeover + self.duration.max(axis=1) + return_time[product]
