"""What a plan changes against the last one, as plain data. Times and figures are the instance's."""

from dataclasses import asdict, dataclass
from typing import Any

from invmip._core.decimals import Number


@dataclass(frozen=True, kw_only=True)
class RunChange:
    """A run as it is planned now, and as it was. A side that it lacks is None throughout."""

    kind: str
    """``let go``, ``moved``, ``new``, ``dropped``, ``earlier``, ``later`` or ``resized``."""
    product: str
    machine: str | None = None
    start: Number | None = None
    completion: Number | None = None
    quantity: Number | None = None
    old_machine: str | None = None
    old_start: Number | None = None
    old_completion: Number | None = None
    old_quantity: Number | None = None
    reason: str | None = None
    """Why it was let go from the freeze."""


@dataclass(frozen=True, kw_only=True)
class Figures:
    backlog: Number
    buffer_shortfall: Number
    total: Number


@dataclass(frozen=True, kw_only=True)
class Changes:
    runs: tuple[RunChange, ...]
    """In the order of the kinds, and then of time."""
    unchanged: int
    """The number of runs that stay just as they were."""
    before: Figures
    """Of the last plan's rows as they stand, against today's stock and demands."""
    after: Figures

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"runs": list(map(asdict, self.runs))}
