"""What a solve needs from a normal form, whichever kind it is.

A *normal form* is an instance rewritten in integers, in the shape that the methods work on.
"""

from typing import NamedTuple, Protocol, Self

from invmip._core.arrays import Ints
from invmip._core.forms.schedule import Schedule
from invmip._core.objectives import Objective


class Score(NamedTuple):
    """The values of a feasible schedule, in the instance's integer units."""

    total: int
    peak: int
    late: int = 0
    backlog: int = 0

    def of(self, objective: Objective) -> int:
        """The value for a single-stage objective. For ``feasibility`` it is always 0."""
        values = {
            Objective.TOTAL: self.total,
            Objective.MAX: self.peak,
            Objective.LATE: self.late,
            Objective.BACKLOG: self.backlog,
        }
        return values.get(objective, 0)


class Problem(Protocol):
    @property
    def jobs(self) -> int:
        """The number of jobs to place."""

    @property
    def features(self) -> tuple[str, ...]:
        """The ways in which its machines differ from the paper's."""

    @property
    def allows_shortage(self) -> bool:
        """Whether a schedule is feasible though stock falls below the safety stock."""

    @property
    def hopeless(self) -> bool:
        """Whether a check that needs no search already shows that there is no schedule."""

    @property
    def peak_floor(self) -> int:
        """A peak that no schedule stays below."""

    @property
    def job_traits(self) -> list[Ints]:
        """All in which one job can differ from another, as columns. The product comes first."""

    def score(self, schedule: Schedule) -> Score | None:
        """The values of a schedule of all jobs, or None if it is infeasible."""

    def limited(self, objective: Objective, value: int) -> Self:
        """The same problem, where only schedules up to this value are feasible."""

    def with_prefix(self, prefix: Schedule) -> Self:
        """The problem that remains when these jobs are fixed at the front."""

    def to_instance(self, schedule: Schedule) -> Schedule:
        """The instance's schedule for one of this problem, which may leave out the prefix."""

    def from_instance(self, schedule: Schedule) -> Schedule | None:
        """The inverse of ``to_instance``; None if the schedule does not begin with the prefix."""
