"""What an instance says about its machines, in the instance's integer units.

The paper's problem is the plainest plant: one machine, always open, that never waits.
"""

from dataclasses import dataclass
from fractions import Fraction

from invmip._core.arrays import Ints, exact_sum, largest
from invmip._core.data.schema import Columns
from invmip._core.plant.hours import OpenHours, Span, open_hours

NONE = -1
"""Stands for no product, no machine or no given start."""


@dataclass(frozen=True, eq=False)
class Plant:
    given: dict[str, Columns]
    """The user's own columns beyond ``invmip/1``, by table; only those that say something."""
    features: tuple[str, ...]
    """The ways in which the machines differ from the paper's, each by its key in the file."""

    idle: bool
    machines: tuple[str, ...]  # their names; empty for the one machine of an instance without any
    initial_product: Ints  # by machine
    breaks: list[list[Span]]
    shifts: list[list[Span]]  # by machine, within the first week
    week: int

    duration: Ints  # by job and machine; 0 where the job cannot run there
    earliest_start: Ints  # by job
    changeover_time: Ints  # by product before and product after; 0 on the diagonal
    changeover_cost: Ints

    late_weight: Ints  # by product
    late_unit: Fraction

    @property
    def machine_count(self) -> int:
        return len(self.initial_product)

    @property
    def has_changeovers(self) -> bool:
        return "changeovers" in self.features

    def changeover(self, before: int, after: int) -> tuple[int, int]:
        """The time and the cost between two products, of which the first may be NONE."""
        if before == NONE or not self.has_changeovers:
            return 0, 0
        return int(self.changeover_time[before, after]), int(self.changeover_cost[before, after])

    def most_work(self, product: Ints, return_time: Ints) -> Ints:
        """By job, the most machine time that it can take, with its changeover and its return."""
        longest = self.changeover_time.max(axis=0)[product] if self.has_changeovers else 0
        return self.duration.max(axis=1) + return_time[product] + longest

    def hours(self, since: int, work: Ints) -> list[OpenHours]:
        """By machine, its hours for as long as it could take to do all work after ``since``."""
        since = max(since, largest(self.earliest_start)) + 1
        return [
            open_hours(breaks, shifts, self.week, since, exact_sum(work))
            for breaks, shifts in zip(self.breaks, self.shifts, strict=True)
        ]
