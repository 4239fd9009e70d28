"""Totals in the planner's money, and shortages in hours."""

from fractions import Fraction

from invmip._advice.words import Words
from invmip._core.data.calendar import SECOND, SECONDS
from invmip._core.data.own_units import rounded
from invmip._core.decimals import Number
from invmip._core.instance import Instance
from invmip._core.objectives import Objective
from invmip._core.text import number, printable

_LONG_PLAN = 4 * SECONDS["hour"]


def is_long(instance: Instance) -> bool:
    """Whether people read its times in hours and whole minutes."""
    calendar = instance._calendar
    data = instance._data
    return calendar is not None and calendar.seconds(data.horizon * data.time_unit) >= _LONG_PLAN


class Units(Words):
    """A workbook keeps shortages in the user's own unit, since programs may read them."""

    def __init__(self, instance: Instance, as_text: bool = True) -> None:
        super().__init__(instance)
        self.is_money = instance._master.is_in_money
        self.currency = printable(instance._master.settings.currency or "")
        self._in_hours = Fraction(1)  # the user's unit of time, where that is shorter
        if as_text and is_long(instance) and self.clock.calendar is not None:
            seconds = self.clock.calendar.unit // SECOND
            self._in_hours = min(Fraction(seconds, SECONDS["hour"]), Fraction(1))

    def scale(self, objective: Objective) -> Fraction:
        if objective in (Objective.LATE, Objective.BACKLOG):
            return super().scale(Objective.LATE) * self._in_hours
        return super().scale(objective)

    def unit(self, objective: Objective) -> str:
        if objective is Objective.TOTAL and self.is_money:
            return self.currency or "in money"
        if objective is Objective.BACKLOG:
            objective = Objective.LATE
        return super().unit(objective)

    def _period(self, objective: Objective) -> str:
        if objective is Objective.LATE and self._in_hours < 1:
            return "hours"
        return super()._period(objective)

    def figure(self, objective: Objective, value: Number | None) -> str:
        if value is None or objective is not Objective.TOTAL or not self.is_money:
            return super().figure(objective, value)
        return number(rounded(Fraction(str(value)) * self.scale(objective)))

    def priced(self, amount: str) -> str:
        """With the currency, if there is one."""
        return f"{amount} {self.currency}".rstrip()
