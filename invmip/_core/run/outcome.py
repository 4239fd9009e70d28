"""The plain data of a solve: its outcome, and its progress on the way."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Any

from invmip._core.check.evaluation import Evaluation, evaluate
from invmip._core.copies import HandsOutCopies
from invmip._core.decimals import Number
from invmip._core.files import PathLike
from invmip._core.forms.schedule import Schedule
from invmip._core.instance import Instance
from invmip._core.lists.previous import Previous
from invmip._core.objectives import Objective
from invmip._core.run.changes import Changes
from invmip._core.run.provenance import hash_of

if TYPE_CHECKING:
    import pandas as pd

RESULT_FORMAT = "invmip-result/1"


class Status(StrEnum):
    """``optimal`` and ``infeasible`` are proven."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    INFEASIBLE = "infeasible"
    UNKNOWN = "unknown"


def relative_gap(value: Number | None, bound: Number | None) -> float | None:
    if value is None or bound is None:
        return None
    return (value - bound) / value if value else 0.0


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The state of a running solve, in the user's units."""

    runtime: float
    objective: Number | None
    bound: Number | None
    gap: float | None
    method: str
    activity: str
    """What the method is doing, in words for people; the wording may change."""


@dataclass(frozen=True, kw_only=True)
class Outcome(HandsOutCopies):
    """The data of a ``Result``, for the layers that show and save it."""

    status: Status
    objective: Number | None
    """The schedule's value; None without a schedule, and for ``feasibility``."""
    bound: Number | None
    """A proven lower bound on the objective, kept even without a schedule."""
    gap: float | None
    """(objective − bound) / objective."""
    method: str
    """The method that answered."""
    runtime: float
    objective_name: str
    sequence: list[str] | None = field(repr=False)
    instance: Instance = field(repr=False)
    fixed: tuple[str, ...] = field(default=(), repr=False)
    """The jobs that were kept at the front. Status and bound hold among such sequences."""
    interrupted: bool = field(default=False, repr=False)
    """Whether Ctrl-C, or a request to terminate the command, ended the solve."""
    notes: tuple[str, ...] = field(default=(), repr=False)
    """Remarks for people, such as why a proof was withheld."""
    statistics: Mapping[str, Any] = field(default_factory=dict, repr=False)
    """Measurements that depend on the method, such as ``build_time`` and ``variables``."""
    own_model: bool = False
    """Whether it answers a model that the user changed. Status and bound hold for that model."""
    own_objective: str | None = field(default=None, repr=False)
    """``minimize`` or ``maximize`` if that model has an objective of the user's.

    ``objective``, ``bound`` and ``gap`` are then its own, and a maximum has an upper bound.
    """
    compared: Evaluation | None = field(default=None, repr=False, compare=False)
    """``evaluate`` of the plan that was given as ``compare``. Files say what the result saves."""
    changes: Changes | None = field(default=None, repr=False)
    """What differs from the plan that was given as ``previous``; None without one of the two."""
    seed: int | None = field(default=None, repr=False)
    versions: Mapping[str, str] = field(default_factory=dict, repr=False)
    """Of invmip, Python and the libraries that solve."""
    _prefix: Schedule | None = field(default=None, repr=False, compare=False)  # ``fixed`` in full
    _schedule: Schedule | None = field(default=None, repr=False, compare=False)

    @cached_property
    def instance_hash(self) -> str:
        """A hash of the instance's data. Its name, file format and order of rows do not count."""
        return hash_of(self.instance)

    @cached_property
    def evaluation(self) -> Evaluation | None:
        """``evaluate`` of the sequence, which has the values of the other objectives too."""
        sequence, stored = self.sequence, self._schedule
        if sequence is None:
            return None
        if stored is None or self.instance._sequence(stored.order) != sequence:
            return evaluate(self.instance, sequence, self.objective_name)  # made or altered by hand
        return Evaluation(self.instance, stored, Objective(self.objective_name).allows_shortage)

    @property
    def schedule(self) -> pd.DataFrame | None:
        """job, product, start, completion and quantity; None without a schedule."""
        return None if self.evaluation is None else self.evaluation.schedule

    @property
    def inventory(self) -> pd.DataFrame | None:
        """time, product and stock at each change; None without a schedule."""
        return None if self.evaluation is None else self.evaluation.inventory

    @property
    def backlog(self) -> Number | None:
        """The weighted area of stock below zero; None without a schedule."""
        return None if self.evaluation is None else self.evaluation.backlog

    @property
    def buffer_shortfall(self) -> Number | None:
        """The rest of the lateness: what is missing to safety stocks and safety times."""
        return None if self.evaluation is None else self.evaluation.buffer_shortfall

    def to_dict(self) -> dict[str, Any]:
        """What ``invmip solve --json`` prints, but for ``explanation`` and ``later_start``."""
        check = self.evaluation
        calendar = self.instance._calendar
        dates = None
        if check is not None and calendar is not None:
            columns = check._schedule_columns()
            rows = zip(
                columns["job"], columns["start_date"], columns["completion_date"], strict=True
            )
            dates = {job: [start.isoformat(), end.isoformat()] for job, start, end in rows}
        return {
            "format": RESULT_FORMAT,
            "name": self.instance.name,
            "objective_name": self.objective_name,
            "status": self.status.value,
            "objective": self.objective,
            "bound": self.bound,
            "gap": self.gap,
            "method": self.method,
            "runtime": self.runtime,
            "total": None if check is None else check.total,
            "max": None if check is None else check.max,
            "late": None if check is None else check.late,
            "backlog": self.backlog,
            "buffer_shortfall": self.buffer_shortfall,
            "sequence": self.sequence,
            "schedule": None if check is None else check._schedule_rows(),
            "lots": None if check is None else check._lots(),
            "changes": None if self.changes is None else self.changes.to_dict(),
            "fixed": list(self.fixed),
            "own_model": self.own_model,
            "own_objective": self.own_objective,
            "calendar": None if calendar is None else calendar.to_dict(),
            "dates": dates,
            "interrupted": self.interrupted,
            "notes": list(self.notes),
            "statistics": dict(self.statistics),
            "instance_hash": self.instance_hash,
            "seed": self.seed,
            "versions": dict(self.versions),
        }


LastPlan = Outcome | PathLike | Mapping[str, Any] | Iterable[Mapping[str, Any]] | Previous
"""What ``solve`` takes as ``previous``."""
