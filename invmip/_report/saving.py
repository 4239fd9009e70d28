"""What a result saves over the planner's own plan."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from invmip._core.arrays import largest
from invmip._core.check.evaluation import Evaluation
from invmip._core.decimals import Exact
from invmip._core.objectives import Objective
from invmip._core.run.outcome import Outcome
from invmip._core.text import percent
from invmip._report.cells import Cells, Table
from invmip._report.comparison import Comparison, Distance, noun_of
from invmip._report.measures import faults_of, has_buffers
from invmip._report.pegging import Pegging
from invmip._report.units import Units

_NOUNS = {Objective.TOTAL: "total stock", Objective.MAX: "peak"}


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

    @property
    def _distance(self) -> Distance | None:
        return Comparison(self.own, self.ours, self.objective).distance

    def to_dict(self) -> dict[str, Any]:
        distance = self._distance
        return self.own._to_dict() | {
            "measure": None if distance is None else distance.measure.value,
            "saving": None if distance is None else distance.excess,
            "relative_saving": None if distance is None else distance.share_of(distance.own),
        }

    def __str__(self) -> str:
        if not self.own.feasible:
            return (
                f"Your plan is not feasible, so no saving is claimed: {next(faults_of(self.own))}."
            )
        distance = self._distance
        if self.ours is None or distance is None:
            return "Your plan is feasible, but it does not begin with the fixed jobs."
        if not distance.excess:
            return "Your plan is as good."
        words = Units(self.own._instance)
        measure = distance.measure
        has_costs = self.own._log.changeover_cost or self.ours._log.changeover_cost
        if measure is Objective.TOTAL and has_costs:
            noun = "total with changeovers"
            amount = words.figure(measure, abs(distance.excess))
        else:
            noun = _NOUNS.get(measure) or noun_of(measure, self.objective)
            amount = words.value(measure, abs(distance.excess))
        if (share := distance.share_of(distance.own)) is not None:
            amount += f" ({percent(abs(share))})"
        side = "below" if distance.excess > 0 else "above"
        return f"This plan's {noun} is {amount} {side} yours."

    def table(self, as_text: bool) -> Table:
        """Both plans' measures, side by side."""
        assert self.ours is not None
        words = Units(self.own._instance, as_text)
        cells = Cells(self.own._instance, as_text, 0)
        # Here stock below zero counts as none, also in a sequence of the paper's problem.
        plans = (Evaluation(self.own._instance, self.own._schedule, True), self.ours)
        own, ours = (_Figures.of(plan, as_text) for plan in plans)
        rows: list[list[object]] = []

        def add(label: str, yours: Exact, this: Exact) -> None:
            rows.append([label, *map(cells.figure, (yours, this, yours - this))])

        def headed(measure: Objective) -> str:
            return f"{_NOUNS[measure].capitalize()} ({words.unit(measure)})"

        if own.late_orders or ours.late_orders or own.late or ours.late:
            add("Late orders", own.late_orders, ours.late_orders)
            unit = words.unit(Objective.LATE)
            add(f"Lateness ({unit})", own.late, ours.late)
            if has_buffers(self.ours):
                add(f"Backlog ({unit})", own.backlog, ours.backlog)
                add(f"Buffer shortfall ({unit})", own.late - own.backlog, ours.late - ours.backlog)
        if own.cost or ours.cost:
            add("Total with changeovers", own.total, ours.total)
        add(headed(Objective.TOTAL), own.total - own.cost, ours.total - ours.cost)
        if own.changeovers or ours.changeovers:
            add("Changeovers", own.changeovers, ours.changeovers)
        if own.cost or ours.cost:
            add("Changeover cost", own.cost, ours.cost)
        add(headed(Objective.MAX), own.peak, ours.peak)
        done = [Cells(p._instance, as_text, 0).moment(largest(p._completion)) for p in plans]
        rows.append(["Last job done", *done, None])
        header = ["Measure", "Your plan", "This plan"]
        if self.own.feasible:
            header.append("Saved")
        return Table(header, [row[: len(header)] for row in rows])


class _Figures(NamedTuple):
    """One plan's measures, in the user's own units."""

    late_orders: int
    late: Exact
    backlog: Exact
    total: Exact
    changeovers: int
    cost: Exact
    peak: Exact

    @classmethod
    def of(cls, plan: Evaluation, as_text: bool) -> "_Figures":
        words = Units(plan._instance, as_text)
        return cls(
            late_orders=len(Pegging(plan).late),
            late=words.exact(Objective.LATE, plan._score.late),
            backlog=words.exact(Objective.LATE, plan._score.backlog),
            total=words.exact(Objective.TOTAL, plan._score.total),
            changeovers=len(plan._log.changeovers),
            cost=words.exact(Objective.TOTAL, plan._log.changeover_cost),
            peak=words.exact(Objective.MAX, plan._score.peak),
        )
