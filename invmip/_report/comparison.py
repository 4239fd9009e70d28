"""How far a user's sequence is from a best one."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from invmip._core.check.evaluation import Evaluation
from invmip._core.decimals import Exact, Number, plain
from invmip._core.objectives import OBJECTIVES, Objective
from invmip._core.run.outcome import Outcome
from invmip._core.text import percent
from invmip._report.measures import values_text
from invmip._report.units import Units

COMPARABLE = tuple(name for name in OBJECTIVES if Objective(name).has_value)


class Distance(NamedTuple):
    """Two plans in the first measure in which they differ. Their grids need not be the same."""

    measure: Objective
    own: Exact
    other: Exact

    @classmethod
    def between(cls, own: Evaluation, other: Evaluation, objective: Objective) -> "Distance":
        for measure in objective.stages:
            distance = cls(measure, exact_value(own, measure), exact_value(other, measure))
            if distance.excess:
                break
        return distance

    @property
    def excess(self) -> Number:
        return plain(self.own - self.other)

    def share_of(self, base: Exact) -> float | None:
        """The excess as a share; None if that would be infinite."""
        if base:
            return float((self.own - self.other) / base)
        return None if self.excess else 0.0


def noun_of(measure: Objective, objective: Objective) -> str:
    """Under ``service``, lateness decides only between equal backlogs."""
    if measure is not Objective.LATE:
        return measure.value
    return "buffer shortfall" if objective is Objective.SERVICE else "lateness"


def exact_value(check: Evaluation, measure: Objective) -> Exact:
    return check._score.of(measure) * check._instance._data.unit(measure)


@dataclass(frozen=True)
class Comparison:
    own: Evaluation
    best: Evaluation | None
    objective: Objective
    solved: Outcome | None = None
    """The solve that found ``best``. None if it was read from a file, which proves nothing."""

    @property
    def proven(self) -> bool:
        return self.solved is not None and self.solved.status == "optimal"

    @property
    def distance(self) -> Distance | None:
        if self.best is None or not self.own.feasible:
            return None
        return Distance.between(self.own, self.best, self.objective)

    def to_dict(self) -> dict[str, Any]:
        best = self.best
        solved = self.solved
        distance = self.distance
        return {
            "objective_name": self.objective.value,
            "source": "given" if solved is None else "computed",
            "status": "feasible" if solved is None else solved.status.value,
            "proven": self.proven,
            "total": None if best is None else best.total,
            "max": None if best is None else best.max,
            "late": None if best is None else best.late,
            "bound": None if solved is None else solved.bound,
            "measure": None if distance is None else distance.measure.value,
            "excess": None if distance is None else distance.excess,
            "relative_excess": None if distance is None else distance.share_of(distance.other),
            "sequence": None if best is None else best._instance._sequence(best._order),
            "schedule": None if best is None else best._schedule_rows(),
        }

    def __str__(self) -> str:
        if self.best is None:
            if self.solved is not None and self.solved.status == "infeasible":
                return "No other order works either: that is proven."
            return "No feasible order was found within the limits; one may still exist."
        words = Units(self.own._instance)
        measures = [Objective.TOTAL, Objective.MAX]
        if self.objective.allows_shortage:
            measures.insert(0, Objective.LATE)
        text = f"{self._title(words)} for {self.objective}: {values_text(self.best, measures)}"
        distance = self.distance
        if distance is None:
            return text
        if not distance.excess:
            return f"{text}\nYour sequence is as good."
        amount = words.figure(distance.measure, abs(distance.excess))
        if (share := distance.share_of(distance.other)) is not None:
            amount += f" ({percent(abs(share))})"
        noun = noun_of(distance.measure, self.objective)
        side = "above" if distance.excess > 0 else "below"
        return f"{text}\nYour sequence's {noun} is {amount} {side} that."

    def _title(self, words: Units) -> str:
        if self.solved is None:
            return "Given best (not proven here)"
        if self.proven:
            return "Proven best"
        if self.solved.bound is None:
            return "Best found (not proven)"
        bound = words.figure(self.objective.stages[-1], self.solved.bound)
        return f"Best found (not proven; lower bound {bound})"
