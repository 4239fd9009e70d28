"""Finds the rules that cause a clash, by lifting them and asking whether it is still there."""

import time
from collections.abc import Collection, Mapping

from invmip._advice.overload import first_overload, needs_of
from invmip._advice.questions import Answer, Oracle, fewest
from invmip._advice.rules import RULES, Rule, Tables
from invmip._advice.words import Words, listed
from invmip._core.data import schema
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.scaling import scale
from invmip._core.forms.schedule import Schedule
from invmip._core.instance import Instance
from invmip._core.lists.given import Given

_SHARE = 0.2  # of the time that is left, for one question

Kept = Mapping[Rule, list[int]]
"""The rules that are in force, each with its rows."""


class Blame:
    """``clash`` has no schedule. It is the instance with fewer demands, caps or earliest starts.

    The rules in ``spared`` always hold, and are never named.
    """

    def __init__(
        self,
        instance: Instance,
        clash: Scaled,
        prefix: Schedule | None,
        oracle: Oracle,
        spared: Collection[Rule] = (),
    ) -> None:
        self._instance = instance
        self._oracle = oracle
        self._fixed = None if prefix is None else Given.of(clash, prefix)
        self._tables = _tables_of(instance, clash)
        parts = {rule: rule.parts(self._tables) for rule in RULES if rule not in spared}
        self._in_use: Kept = {rule: rows for rule, rows in parts.items() if rows}

    def sentence(self) -> str:
        """Empty if the clash is there without any of the rules."""
        if not self._in_use or (without_all := self._feasible({})) is False:
            return ""
        causes, is_sure = self._causes()
        if not (without_all and is_sure):
            return f"The cause may lie in {listed(rule.name for rule in causes)}."
        return f"The cause lies in {listed(map(self._named, causes.items()))}."

    def _causes(self) -> tuple[Kept, bool]:
        """Sets of rules that each cause the clash, until the others allow a schedule."""
        causes: dict[Rule, list[int]] = {}
        others = self._in_use
        is_sure = True
        answer: Answer = False
        while answer is False:
            needed, is_least = self._needed(others)
            is_sure = is_sure and is_least
            causes |= self._narrowed(needed) if is_least else needed
            others = {rule: rows for rule, rows in others.items() if rule not in needed}
            answer = self._feasible(others) if others else True
        return causes, is_sure

    def _needed(self, kept: Kept) -> tuple[Kept, bool]:
        """Those of the rules that the clash needs, and whether it is proven to need each."""
        is_least = True
        for rule in list(kept):
            rest = {other: rows for other, rows in kept.items() if other is not rule}
            answer = self._feasible(rest) if rest else True
            if answer is False:
                kept = rest
            elif answer is None:
                is_least = False
        return kept, is_least

    def _narrowed(self, kept: Kept) -> Kept:
        """The same rules, with as few rows as are found to cause the clash."""
        narrowed = dict(kept)
        for rule, rows in kept.items():
            if rule.describe is not None:
                narrowed[rule], _ = fewest(
                    rows,
                    lambda some, rule=rule: self._feasible(narrowed | {rule: some}),  # type: ignore[misc]
                )
        return narrowed

    def _named(self, cause: tuple[Rule, list[int]]) -> str:
        rule, rows = cause
        if rule.describe is None:
            return rule.name
        words = Words(self._instance)
        return f"{rule.name} ({listed(rule.describe(self._tables, row, words) for row in rows)})"

    def _feasible(self, kept: Kept) -> Answer:
        if self._oracle.left <= 0:
            return None
        started = time.monotonic()
        tables = self._tables
        for rule, rows in self._in_use.items():
            if lifted := set(rows).difference(kept.get(rule, ())):
                tables = tables | rule.lift(tables, lifted)
        idle = tables["settings"]["idle"][0]
        data = scale(tables, idle, self._instance._calendar, [self._instance._data.time_unit])
        is_overloaded = not self._oracle.allows_shortage and first_overload(data, needs_of(data))
        self._oracle.left -= time.monotonic() - started
        if is_overloaded:
            return False
        prefix = None if self._fixed is None else self._fixed.schedule(data, self._instance._clock)
        return self._oracle.feasible(data, prefix, _SHARE)


def _tables_of(instance: Instance, clash: Scaled) -> Tables:
    tables = schema.checked(schema.tables_of_dict(instance.to_dict(), []), [])
    step = clash.time_unit
    amount = clash.quantity_unit
    tables["settings"] = {"idle": [clash.plant.idle]}
    tables["demands"] = {
        "product": [clash.products[product] for product in clash.demand_product.tolist()],
        "time": [count * step for count in clash.demand_time.tolist()],
        "quantity": [count * amount for count in clash.demand_quantity.tolist()],
    }
    caps = clash.max_stock.tolist()
    tables["products"]["max_stock"] = [None if cap < 0 else cap * amount for cap in caps]
    earliest = clash.plant.earliest_start.tolist()
    tables["jobs"]["earliest_start"] = [count * step for count in earliest]
    return tables
