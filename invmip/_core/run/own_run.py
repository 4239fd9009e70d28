"""A run for an objective that the user wrote, whose values come from a model's variables."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from invmip._core.decimals import DIGITS, Exact, Number, plain
from invmip._core.forms.schedule import Schedule
from invmip._core.run.run import Run


@dataclass(frozen=True)
class Scale:
    """A run's value v stands for the user's constant + unit·v. The unit is negative to maximise."""

    unit: Fraction = Fraction(1)
    constant: Fraction = Fraction(0)
    tolerance: float = 0.0
    """How near a bound must come to a value to prove it; 0 if all values are whole."""

    def shown(self, value: Exact | float) -> Number:
        if isinstance(value, float) and math.isinf(value):
            return value if self.unit > 0 else -value
        number = plain(self.constant + self.unit * Fraction(value))
        if self.tolerance and isinstance(number, float):
            return plain(Fraction(f"{number:.{DIGITS + 2}g}"))
        return number


class OwnRun(Run[Any]):
    """Smaller is better here too, but values may be negative or fractions, and the bound −∞."""

    value: Any
    bound: Any
    _given_bound: Any

    def __init__(self, *arguments: Any, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.measure_by(Scale(), -math.inf)

    def measure_by(self, scale: Scale, floor: Exact | float) -> None:
        """Sets the units, and a bound that needs no solver. To be called before any report."""
        self.scale = scale
        self.bound = self._given_bound = floor

    @property
    def settled(self) -> bool:
        value = self.value
        if value is None:
            return self.infeasible
        size = abs(value + self.scale.constant / self.scale.unit)
        return bool(value - self.bound <= self.gap * size)

    def offer(self, schedule: object) -> int | None:
        raise TypeError("a schedule alone has no value for an own objective; use offer_valued")

    def offer_valued(self, schedule: Schedule, value: Exact) -> Exact | None:
        """As ``offer``, for the schedule of a checked solution of the model, with its value."""
        if self._score(schedule) is None:
            return None
        self._keep(schedule, value)
        return value

    def raise_bound(self, bound: Exact | float) -> None:
        with self._lock:
            self.bound = max(self.bound, bound)
            self._reconcile()

    def figures(self, value: Exact | None, bound: Exact | float | None) -> dict[str, Any]:
        """Value, bound and gap as users see them. A gap from the value 0 does not exist."""
        shown = None if value is None else self.scale.shown(value)
        limit = None if bound is None or bound == -math.inf else self.scale.shown(bound)
        gap = None
        if shown is not None and limit is not None and (shown or not limit):
            gap = abs((shown - limit) / (shown or 1))
        return {"objective": shown, "bound": limit, "gap": gap}

    def _reconcile(self) -> None:
        if self.value is not None and abs(self.value - self.bound) <= self.scale.tolerance:
            self.bound = self.value
        super()._reconcile()
