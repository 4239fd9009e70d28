"""What a result saves over the planner's own plan."""

from dataclasses import dataclass
from typing import Any

from invmip._advice.words import Words
from invmip._core.arrays import largest
from invmip._core.check.evaluation import Evaluation
from invmip._core.decimals import Number
from invmip._core.forms.schedule import Schedule
from invmip._core.objectives import Objective
from invmip._core.plant.plant import NONE
from invmip._core.run.outcome import Outcome
from invmip._core.text import number, percent
from invmip._report.cells import Cells, Table
from invmip._report.comparison import Comparison
from invmip._report.lanes import changes_over
from invmip._report.measures import costs, faults_of
from invmip._report.pegging import Pegging

_NOUNS = {Objective.TOTAL: "total stock", Objective.MAX: "peak", Objective.LATE: "lateness"}


@dataclass(frozen=True)
class Saving:
    """Nothing is claimed against a plan that is not feasible: a shortage lowers its stock."""

    own: Evaluation
    ours: Evaluation | None
    objective: Objective

    @classmethod
    def of(cls, result: Outcome) -> "Saving | None":
        if result.compared is None:
            return None
        goal = Objective(result.objective_name)
        return cls(result.compared, result.evaluation, goal if goal.has_value else Objective.TOTAL)

    def _decisive(self) -> tuple[Objective, Number, float | None] | None:
        """The first measure that differs, the saving, and that as a share of the own plan's."""
        distance = Comparison(self.own, self.ours, self.objective).distance
        if distance is None:
            return None
        measure, saving = Objective(distance[0]), distance[1]
        own = self.own._value(measure)
        return measure, saving, saving / own if own else None if saving else 0.0

    def to_dict(self) -> dict[str, Any]:
        measure, saving, share = self._decisive() or (None, None, None)
        found = {"measure": measure and measure.value, "saving": saving, "relative_saving": share}
        return self.own._to_dict() | found

    def __str__(self) -> str:
        if not self.own.feasible:
            return (
                f"Your plan is not feasible, so no saving is claimed: {next(faults_of(self.own))}."
            )
        if self.ours is None or (decisive := self._decisive()) is None:
            return "Your plan is feasible, but it does not begin with the fixed jobs."
        measure, saving, share = decisive
        if not saving:
            return "Your plan is as good."
        noun, amount = _NOUNS[measure], Words(self.own._instance).value(measure, abs(saving))
        if measure is Objective.TOTAL and (costs(self.own)[1] or costs(self.ours)[1]):
            noun, amount = "total with changeovers", number(abs(saving))
        part = "" if share is None else f" ({percent(abs(share))})"
        side = "below" if saving > 0 else "above"
        return f"This plan's {noun} is {amount}{part} {side} yours."

    def table(self, as_text: bool) -> Table:
        """Both plans' measures, side by side."""
        assert self.ours is not None
        instance, log = self.own._instance, self.own._log
        data, words, cells = instance._data, Words(instance), Cells(instance, as_text, 0)
        # Here stock below zero counts as none, also in a sequence of the paper's problem.
        own = Evaluation(instance, Schedule(self.own._order, log.machine, log.start), True)
        plans, rows = (own, self.ours), list[list[object]]()

        def add(label: str, counts: list[int], measure: Objective | None = None) -> None:
            unit = 1 if measure is None else data.unit(measure)
            saved = cells.figure((counts[0] - counts[1]) * unit) if self.own.feasible else None
            rows.append([label, *(cells.figure(count * unit) for count in counts), saved])

        def headed(measure: Objective) -> str:
            return f"{_NOUNS[measure].capitalize()} ({words.unit(measure)})"

        late = [sum(o.row != NONE and o.missing > 0 for o in Pegging(p).orders) for p in plans]
        if any(late) or any(plan._score.late for plan in plans):
            add("Late orders", late)
            add(headed(Objective.LATE), [plan._score.late for plan in plans], Objective.LATE)
        if any(paid := [plan._log.changeover_cost for plan in plans]):
            add("Total with changeovers", [plan._score.total for plan in plans], Objective.TOTAL)
        stock = [plan._score.total - cost for plan, cost in zip(plans, paid, strict=True)]
        add(headed(Objective.TOTAL), stock, Objective.TOTAL)
        if any(changes := [int(changes_over(plan).sum()) for plan in plans]):
            add("Changeovers", changes)
        if any(paid):
            add("Changeover cost", paid, Objective.TOTAL)
        add(headed(Objective.MAX), [plan._score.peak for plan in plans], Objective.MAX)
        rows.append(["Last job done", *(cells.moment(largest(p._completion)) for p in plans), None])
        width = 3 + self.own.feasible
        return Table(
            ["Measure", "Your plan", "This plan", "Saved"][:width], [r[:width] for r in rows]
        )
