"""The objectives, each a record of what the rest of the program needs to know about it."""

from enum import StrEnum
from typing import Self

from invmip._core.errors import choice_problems, raise_problems


class Objective(StrEnum):
    """An objective, whose text is its name in the API."""

    goal: str
    """What it asks for, in a planner's words."""
    symbol: str
    """The last field of the paper's three-field notation."""

    TOTAL = "total", "least total stock", "ΣI"
    MAX = "max", "least peak stock", "I^max"
    FEASIBILITY = "feasibility", "any order that meets every demand", "−"
    MAX_THEN_TOTAL = "max-then-total", "least peak, then least total stock", "lex(I^max, ΣI)"
    LATE = "late", "least lateness", "ΣB"
    LATE_THEN_TOTAL = "late-then-total", "least lateness, then least total stock", "lex(ΣB, ΣI)"
    SERVICE = "service", "customers first, then buffers, then least total", "lex(ΣB⁰, ΣB, ΣI)"
    BACKLOG = "backlog", "least backlog", "ΣB⁰"  # only a stage of ``service``

    def __new__(cls, name: str, goal: str = "", symbol: str = "") -> Self:
        member = str.__new__(cls, name)
        member._value_, member.goal, member.symbol = name, goal, symbol
        return member

    @classmethod
    def named(cls, name: str) -> Self:
        raise_problems(choice_problems("objective", name, OBJECTIVES))
        return cls(name)

    @property
    def stages(self) -> tuple["Objective", ...]:
        """The objectives that are minimised in turn, each without worsening those before it."""
        if self is Objective.SERVICE:  # at the least backlog, less lateness is less shortfall
            return Objective.BACKLOG, Objective.LATE, Objective.TOTAL
        return tuple(map(Objective, self.split("-then-")))

    @property
    def allows_shortage(self) -> bool:
        """Whether stock may fall below the safety stock for a while."""
        return Objective.LATE in self.stages or self is Objective.BACKLOG

    @property
    def has_value(self) -> bool:
        """Whether it tells feasible schedules apart."""
        return self is not Objective.FEASIBILITY


OBJECTIVES = tuple(objective.value for objective in Objective if objective is not Objective.BACKLOG)
SINGLE_STAGE = tuple(name for name in OBJECTIVES if len(Objective(name).stages) == 1)
"""The objectives that a method or a model takes. ``solve`` builds the others from these."""
