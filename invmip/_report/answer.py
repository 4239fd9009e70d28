"""A result with what planners ask next: why there is no plan, or how much later it could start."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import invmip

if TYPE_CHECKING:
    from invmip import Explanation, LaterStart, Result


@dataclass(frozen=True)
class Answer:
    result: Result
    explanation: Explanation | None = None
    later_start: LaterStart | None = None

    @property
    def remarks(self) -> dict[str, str]:
        """The sentences of each finding, by its title."""
        found = {"Why there is no plan": self.explanation, "A later start": self.later_start}
        return {title: str(finding) for title, finding in found.items() if finding is not None}

    def to_dict(self) -> dict[str, Any]:
        found = {"explanation": self.explanation, "later_start": self.later_start}
        return self.result.to_dict() | {
            key: None if finding is None else finding.to_dict() for key, finding in found.items()
        }


def answer(result: Result, time_limit: float | None = 10) -> Answer:
    """``time_limit`` is for the explanation."""
    if result.status == "infeasible" and not result.interrupted:
        return Answer(result, explanation=invmip.explain(result, time_limit))
    return Answer(result, later_start=invmip.later_start(result))
