"""An instance's integers in the planner's units and words."""

from collections.abc import Iterable

from invmip._core.data.calendar import SECOND, unit_text
from invmip._core.decimals import Number, plain
from invmip._core.instance import Instance
from invmip._core.objectives import Objective
from invmip._core.text import number, printable

_MOST_LISTED = 12


class Words:
    def __init__(self, instance: Instance) -> None:
        self._data, self._calendar = instance._data, instance._calendar

    def time(self, count: int) -> Number:
        return plain(int(count) * self._data.time_unit)

    def quantity(self, count: int) -> Number:
        return plain(int(count) * self._data.quantity_unit)

    def amount(self, count: int) -> str:
        return number(self.quantity(count))

    def moment(self, count: int) -> str:
        time = self.time(count)
        return self._calendar.text(time) if self._calendar else f"time {number(time)}"

    def span(self, count: int, unit: str = "time unit") -> str:
        time = self.time(count)
        if self._calendar:
            return self._calendar.span(time)
        return f"{number(time)} {unit}{'s' * (time != 1)}"

    def unit(self, objective: Objective) -> str:
        """What a value of total stock, peak or lateness counts, as in ``units × hours``."""
        data, plant = self._data, self._data.plant
        weights, size = data.weight, data.weight_unit
        if objective is Objective.LATE:
            weights, size = plant.late_weight, plant.late_unit
        weighted = any(weight * size != 1 for weight in set(weights.tolist()))
        quantity = "weighted " * weighted + "units"
        if objective is Objective.MAX:
            return quantity
        time = unit_text(self._calendar.unit // SECOND) if self._calendar else "time"
        return f"{quantity} × {time[2:] + 's' if time.startswith('1 ') else time}"

    def value(self, objective: Objective, value: Number) -> str:
        return f"{number(value)} {self.unit(objective)}"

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
        others, last = others[:_MOST_LISTED], f"{len(others) + 1 - _MOST_LISTED} more"
    return f"{', '.join(others)} and {last}" if others else last
