"""A result with its advice: why there is no plan, how much later it could start, what it saves."""

from dataclasses import dataclass
from typing import Any

from invmip._advice.explanation import Explanation, explain
from invmip._advice.lateness import POINTER
from invmip._advice.later import LaterStart, later_start
from invmip._core.run.outcome import Outcome, Status
from invmip._report.lateness import late_records
from invmip._report.saving import Saving


@dataclass(frozen=True)
class Answer:
    result: Outcome
    explanation: Explanation | None = None
    later_start: LaterStart | None = None
    least_late: Outcome | None = None
    """Where there is no plan, the solve that allowed shortages, for pages and workbooks."""

    @property
    def saving(self) -> Saving | None:
        return Saving.of(self.result)

    @property
    def remarks(self) -> dict[str, str]:
        """The sentences of each finding, by its title."""
        found = {
            "Why there is no plan": self.explanation,
            "A later start": self.later_start,
            "Compared with your plan": self.saving,
        }
        return {title: str(finding) for title, finding in found.items() if finding is not None}

    @property
    def notes(self) -> list[str]:
        """The result's notes, less the pointer to ``service`` if the explanation has it."""
        said = POINTER in str(self.explanation)
        return [note for note in self.result.notes if not (said and note.startswith(POINTER))]

    def to_dict(self) -> dict[str, Any]:
        found = {"explanation": self.explanation, "later_start": self.later_start}
        advice = {key: None if one is None else one.to_dict() for key, one in found.items()}
        if (saving := self.saving) is not None:
            advice["compared"] = saving.to_dict()
        check = self.result.evaluation
        late = None if check is None else late_records(check)
        return self.result.to_dict() | {"late_demands": late} | advice


def answer(result: Outcome, time_limit: float | None = 10) -> Answer:
    """Adds the advice that suits a result. ``time_limit`` is for finding the explanation."""
    if result.status is Status.INFEASIBLE and not result.interrupted:
        return Answer(result, explanation=explain(result, time_limit))
    return Answer(result, later_start=later_start(result))
