"""An instance's integers in the planner's units and words."""

from collections.abc import Iterable
from fractions import Fraction

from invmip._core.data.calendar import SECOND, unit_text
from invmip._core.data.own_units import rounded
from invmip._core.decimals import Exact, Number, plain
from invmip._core.instance import Instance
from invmip._core.objectives import Objective
from invmip._core.text import number, printable

_MOST_LISTED = 12


class Words:
    """``time`` and ``quantity`` give data, in the instance's units. The rest is for people."""

    def __init__(self, instance: Instance) -> None:
        self._data = instance._data
        self._own_units = instance._own_units
        self.clock = instance._clock

    def time(self, count: int) -> Number:
        return plain(int(count) * self._data.time_unit)

    def quantity(self, count: int) -> Number:
        return plain(int(count) * self._data.quantity_unit)

    def amount(self, count: int) -> str:
        return number(self.quantity(count))

    def moment(self, count: int) -> str:
        return self.clock.date(int(count) * self._data.time_unit)

    def span(self, count: int, unit: str = "time unit") -> str:
        return self.length(int(count) * self._data.time_unit, unit)

    def length(self, time: Exact, unit: str = "time unit") -> str:
        """The same for a length as the instance's tables have it."""
        if self.clock.calendar:
            return self.clock.calendar.span(self.clock.exact(time))
        length = self.clock.time(time)
        return f"1 {unit}" if length == 1 else f"{number(length)} {unit}s"

    def scale(self, objective: Objective) -> Fraction:
        """What 1 of the instance's total, peak or lateness is in the user's own units."""
        if self._own_units is None or objective is Objective.MAX:
            return Fraction(1)
        if objective is Objective.LATE:
            return self.clock.scale
        return Fraction(self._own_units.counted, self._own_units.weight)

    def exact(self, objective: Objective, count: int) -> Exact:
        """An objective's integer value in the user's own units."""
        return count * self._data.unit(objective) * self.scale(objective)

    def own(self, objective: Objective, value: Number) -> Number:
        """A value of a result in the user's own units, with all its digits."""
        scale = self.scale(objective)
        return value if scale == 1 else plain(Fraction(str(value)) * scale)

    def figure(self, objective: Objective, value: Number | None) -> str:
        """The same as text. It is rounded only if it had to be converted."""
        scale = self.scale(objective)
        if value is None or scale == 1:
            return number(value)
        return number(rounded(Fraction(str(value)) * scale))

    def value(self, objective: Objective, value: Number) -> str:
        """The same with its unit."""
        return f"{self.figure(objective, value)} {self.unit(objective)}"

    def unit(self, objective: Objective) -> str:
        """What a value of total stock, peak or lateness counts, as in ``units × hours``."""
        weights = self._data.weight
        size = self._data.weight_unit
        if objective is Objective.LATE:
            weights = self._data.plant.late_weight
            size = self._data.plant.late_unit
        is_weighted = any(weight * size != 1 for weight in set(weights.tolist()))
        quantity = "weighted units" if is_weighted else "units"
        if objective is Objective.MAX:
            return quantity
        return f"{quantity} × {self._period(objective)}"

    def _period(self, objective: Objective) -> str:
        if self._own_units is not None and self.scale(objective) != 1:
            seconds = int(self._own_units.counted / self.scale(objective))
        elif self.clock.calendar is not None:
            seconds = int(self.clock.calendar.unit // SECOND * self.clock.scale)
        else:
            return "time"
        text = unit_text(seconds)
        return text.removeprefix("1 ") + "s" if text.startswith("1 ") else text

    def product(self, index: int) -> str:
        return printable(self._data.products[index])

    def job(self, index: int) -> str:
        return printable(self._data.jobs[index])

    def machines(self, indices: Iterable[int]) -> str:
        names = self._data.plant.machines
        return listed(printable(names[index]) for index in indices) if names else "the machine"


def listed(items: Iterable[str]) -> str:
    *others, last = items
    if len(others) > _MOST_LISTED:
        last = f"{len(others) + 1 - _MOST_LISTED} more"
        others = others[:_MOST_LISTED]
    return f"{', '.join(others)} and {last}" if others else last
