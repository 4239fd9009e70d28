"""The columns that a comparison can have: what each takes from a run, and how runs are combined."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter
from statistics import fmean, geometric_mean, mean
from typing import Any

from invmip.experiments._agreement import is_proof

Row = dict[str, Any]
"""Here always a cross-checked one."""

FAILURES = ("timeout", "memory", "crash", "invalid", "refused")
# These shifts keep the easiest runs from ruling a geometric mean.
SHIFT = 1.0  # seconds
COUNT_SHIFT = 10


def proved(row: Row) -> bool:
    """Whether the run settled its question within the time limit, and no other run refutes it."""
    settled = is_proof(row["status"], row["objective"])
    return settled and row["runtime"] <= row["time_limit"] and not row["contradiction"]


def lacks_schedule(row: Row) -> bool:
    return row["late"] is None and row["status"] != "infeasible"


def failed(row: Row) -> bool:
    return row["status"] in FAILURES or bool(row["contradiction"])


def charged_time(row: Row) -> float:
    """A run without a proof counts as its limit."""
    return row["runtime"] if proved(row) else row["time_limit"]


def excess(row: Row) -> float | None:
    """How far the run's schedule is above the best one, as a share of that.

    For ``service``, that is in the first stage in which they differ.
    """
    value = row["value"]
    best = row["best"]
    for stage in ("late", "backlog"):
        if value is not None and row[f"best_{stage}"] not in (None, row[stage]):
            value = row[stage]
            best = row[f"best_{stage}"]
    if value is None or best is None:
        return None
    if best:
        return (value - best) / best
    return math.inf if value else 0.0


def is_best(row: Row) -> bool | None:
    return None if row["best"] is None else excess(row) == 0


def unrefuted(column: str) -> Callable[[Row], Any]:
    """A false claim must not pass for a good bound."""
    return lambda row: None if row["contradiction"] else row[column]


def _of_proof(column: str) -> Callable[[Row], Any]:
    """A run that was cut short would pass for one that needs little work."""
    return lambda row: row[column] if proved(row) else None


def mean_time(times: Sequence[float]) -> float:
    return _shifted_mean(times, SHIFT)


def _mean_count(counts: Sequence[float]) -> float:
    return _shifted_mean(counts, COUNT_SHIFT)


def _shifted_mean(values: Sequence[float], shift: float) -> float:
    if min(values) == max(values):  # which the logarithms would not give back exactly
        return values[0]
    return geometric_mean(value + shift for value in values) - shift


def _mean_percent(shares: Sequence[float]) -> float:
    return 100 * fmean(shares)


def _listed(words: Sequence[object]) -> str:
    return ", ".join(sorted(set(map(str, words))))


@dataclass(frozen=True)
class Measure:
    name: str
    of: Callable[[Row], Any]
    """A run's figure; None if it has none."""
    combine: Callable[[Sequence[Any]], Any]
    best: Callable[[list[float]], float] | None = min
    """Picks the best of the methods' figures; None if none is better than another."""
    digits: int = 2
    unit: str = ""

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name


MEASURES = {
    "proved": Measure("proved", proved, sum, max, digits=0),
    "no_schedule": Measure("no schedule", lacks_schedule, sum, digits=0),
    "failed": Measure("failed", failed, sum, digits=0),
    "time": Measure("time", charged_time, mean_time, unit="s"),
    "cpu_time": Measure("CPU time", _of_proof("cpu_time"), mean_time, unit="s"),
    "build_time": Measure("build time", itemgetter("build_time"), mean_time, unit="s"),
    "nodes": Measure("nodes", _of_proof("nodes"), _mean_count, digits=1),
    "lp_iterations": Measure("LP iterations", _of_proof("lp_iterations"), _mean_count, digits=0),
    "gap": Measure("gap", unrefuted("gap"), _mean_percent, unit="%"),
    "lp_gap": Measure("LP gap", unrefuted("lp_gap"), _mean_percent, unit="%"),
    "root_gap": Measure("root gap", unrefuted("root_gap"), _mean_percent, unit="%"),
    "over_best": Measure("over best", excess, _mean_percent, unit="%"),
    "best_or_equal": Measure("best or equal", is_best, _mean_percent, max, unit="%"),
    "value": Measure("value", itemgetter("value"), mean),
    "bound": Measure("bound", unrefuted("bound"), mean, max),
    "lp_bound": Measure("LP bound", unrefuted("lp_bound"), mean, max),
    "root_bound": Measure("root bound", unrefuted("root_bound"), mean, max),
    "solver_bound": Measure("solver bound", itemgetter("solver_bound"), mean, best=None),
    "solver_status": Measure("solver status", itemgetter("solver_status"), _listed, best=None),
    "variables": Measure("variables", itemgetter("variables"), mean, best=None, digits=0),
    "constraints": Measure("constraints", itemgetter("constraints"), mean, best=None, digits=0),
    "nonzeros": Measure("nonzeros", itemgetter("nonzeros"), mean, best=None, digits=0),
}
