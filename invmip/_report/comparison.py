"""How far a user's sequence is from a best one."""

from dataclasses import dataclass
from typing import Any

from invmip._core.check.evaluation import Evaluation
from invmip._core.decimals import Number
from invmip._core.objectives import Objective
from invmip._core.run.outcome import Outcome
from invmip._core.text import number, percent

COMPARABLE = tuple(objective.value for objective in Objective if objective.has_value)


@dataclass(frozen=True)
class Comparison:
    own: Evaluation
    best: Evaluation | None
    objective: str
    solved: Outcome | None = None
    """The solve that found ``best``. None if it was read from a file, which proves nothing."""

    @property
    def proven(self) -> bool:
        return self.solved is not None and self.solved.status == "optimal"

    @property
    def distance(self) -> tuple[str, Number, float | None] | None:
        """The deciding measure, the sequence's excess, and that as a share of the best value."""
        if self.best is None or not self.own.feasible:
            return None
        for measure in Objective(self.objective).stages:
            own, best = self.own._score.of(measure), self.best._score.of(measure)
            if own != best:
                break
        share = (own - best) / best if best else None if own else 0.0
        return measure.value, self.own._instance._data.in_user_units(measure, own - best), share

    def to_dict(self) -> dict[str, Any]:
        best, solved = self.best, self.solved
        measure, excess, share = self.distance or (None, None, None)
        return {
            "objective_name": self.objective,
            "source": "given" if solved is None else "computed",
            "status": "feasible" if solved is None else solved.status.value,
            "proven": self.proven,
            "total": None if best is None else best.total,
            "max": None if best is None else best.max,
            "late": None if best is None else best.late,
            "bound": None if solved is None else solved.bound,
            "measure": measure,
            "excess": excess,
            "relative_excess": share,
            "sequence": None if best is None else best._instance._sequence(best._order),
            "schedule": None if best is None else best._schedule_rows(),
        }

    def __str__(self) -> str:
        best, solved = self.best, self.solved
        if best is None:
            if solved is not None and solved.status == "infeasible":
                return "No other order works either: that is proven."
            return "No feasible order was found within the limits; one may still exist."
        if solved is None:
            title = "Given best (not proven here)"
        elif self.proven:
            title = "Proven best"
        else:
            bound = f"; lower bound {number(solved.bound)}" * (solved.bound is not None)
            title = f"Best found (not proven{bound})"
        late = f"late = {number(best.late)}, " * Objective(self.objective).allows_shortage
        values = f"{late}total = {number(best.total)}, max = {number(best.max)}"
        text = f"{title} for {self.objective}: {values}"
        if self.distance is None:
            return text
        measure, excess, share = self.distance
        if not excess:
            return f"{text}\nYour sequence is as good."
        part = "" if share is None else f" ({percent(abs(share))})"
        noun = "lateness" if measure == Objective.LATE else measure
        side = "above" if excess > 0 else "below"
        return f"{text}\nYour sequence's {noun} is {number(abs(excess))}{part} {side} that."
