"""Checks and scores a schedule from the definitions alone.

It is one account of stock over the completions. That shares no formula with the normal forms, so
it is an independent check of every method.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from invmip._core.arrays import Ints, exact_dot, first_above, merge_rows, running_sums
from invmip._core.check.claims import notes_on
from invmip._core.check.conflicts import conflicts_in
from invmip._core.check.machine_log import machine_log
from invmip._core.copies import HandsOutCopies
from invmip._core.data.fields import FLOOR_FORMAT
from invmip._core.decimals import Number, plain, plain_list
from invmip._core.forms.problem import Score
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.schedule import Schedule
from invmip._core.instance import Instance, frame_of, require_instance
from invmip._core.lists.given import Given
from invmip._core.lists.rows import Rows
from invmip._core.objectives import Objective

if TYPE_CHECKING:
    import pandas as pd

EVALUATION_FORMAT = "invmip-evaluation/1"


@dataclass(frozen=True)
class Violation:
    """A moment at which a product's stock is out of its limits, and by what quantity."""

    product: str
    time: Number
    quantity: Number


class _Level(NamedTuple):
    product: str
    time: Number
    quantity: Number


class Evaluation(HandsOutCopies):
    """What a schedule does to stock. Made by ``evaluate``."""

    def __init__(
        self, _instance: Instance, _schedule: Schedule, _allows_shortage: bool = False
    ) -> None:
        data, order = _instance._data, _schedule.order
        self._instance, self._order, self._allows_shortage = _instance, order, _allows_shortage
        self._schedule = _schedule
        self._log = machine_log(data, _schedule)
        self._conflicts = conflicts_in(data, self._log)
        self._notes: tuple[str, ...] = ()
        self._completion = self._log.completion
        product = data.job_product[order]
        self._release = self._completion
        """By position, when the job's quantity enters stock."""
        if "hold_time" in data.plant.features:
            self._release = self._completion + data.plant.hold_time[product]
        count = len(data.products)
        events = (
            np.concatenate([np.arange(count), product, data.demand_product]),
            np.concatenate([np.zeros(count, np.int64), self._release, data.demand_time]),
            np.concatenate([data.initial_stock, data.quantity[order], -data.demand_quantity]),
        )
        self._product, self._time, self._change, self._coming = _with_coming_demand(data, *events)
        self._stock = running_sums(self._product, self._change)
        until, horizon = np.roll(self._time, -1), data.horizon
        self._last = until == 0  # the next row opens another product
        until[self._last] = np.maximum(self._time[self._last], horizon)
        counted = self._time <= horizon
        self._short = data.safety_stock[self._product] - self._stock
        if "safety_time" in data.plant.features:
            self._short += running_sums(self._product, self._coming)
        cap = data.max_stock[self._product]
        self._over = np.where(counted & (cap >= 0), self._stock - cap, 0)
        self._weighted = np.where(counted, data.weight[self._product] * self._stock, 0)
        if _allows_shortage or data.plant.features:
            self._weighted = np.maximum(self._weighted, 0)
        short = self._short > 0
        late_weight = data.plant.late_weight[self._product[short]]
        spans = (until - self._time)[short]
        self._score = Score(
            exact_dot(self._weighted, np.minimum(until, horizon) - self._time)
            + self._log.changeover_cost,
            int(self._weighted.max(initial=0)),
            exact_dot(late_weight * self._short[short], spans),
            exact_dot(late_weight * np.maximum(-self._stock[short], 0), spans),
        )

    @property
    def feasible(self) -> bool:
        """Whether it keeps every rule. For ``late``, a shortage that is made up breaks none."""
        short = self._short[self._last] if self._allows_shortage else self._short
        return not ((short > 0).any() or (self._over > 0).any() or self._conflicts)

    @property
    def total(self) -> Number:
        """The area under weighted stock, plus the costs of the changeovers.

        Stock below zero counts as none. Only in an infeasible sequence of the paper's problem
        does it count below zero.
        """
        return self._value(Objective.TOTAL)

    @property
    def late(self) -> Number:
        """The area of the weighted shortfall below the safety stocks and safety times."""
        return self._value(Objective.LATE)

    @property
    def backlog(self) -> Number:
        """The part of ``late`` that is stock below zero, for which a customer waits."""
        return self._value(Objective.BACKLOG)

    @property
    def buffer_shortfall(self) -> Number:
        """The rest of ``late``: what is missing to the safety stock and the safety time."""
        rest = self._score.late - self._score.backlog
        return self._instance._data.in_user_units(Objective.LATE, rest)

    @property
    def conflicts(self) -> list[str]:
        """Each start that breaks a rule of the machines, in words."""
        data, clock = self._instance._data, self._instance._clock
        return [conflict.text(data, self._log, clock) for conflict in self._conflicts]

    @property
    def notes(self) -> tuple[str, ...]:
        """Remarks for people on the given rows, such as a completion that does not hold."""
        return self._notes

    @property
    def max(self) -> Number:
        """The largest weighted stock of any product."""
        return self._value(Objective.MAX)

    def _value(self, objective: Objective) -> Number:
        return self._instance._data.in_user_units(objective, self._score.of(objective))

    @property
    def _first_fault(self) -> str:
        """For an infeasible schedule, one thing that is wrong with it, in words."""
        clock = self._instance._clock
        if self._conflicts:
            return self._conflicts[0].text(self._instance._data, self._log, clock)
        short = self.shortages and not (self._allows_shortage and self.overflows)
        first = self.shortages[0] if short else self.overflows[0]
        how = "short" if short else "over its cap"
        return f"{first.product} is {first.quantity} {how} at {clock.moment(first.time)}"

    @cached_property
    def _peak_at(self) -> _Level | None:
        """Where weighted stock first reaches ``max``; None if there is never any."""
        data = self._instance._data
        if self._score.peak == 0:
            return None
        rows = np.flatnonzero(self._weighted == self._score.peak)
        row = rows[np.argmin(self._time[rows])]
        return _Level(
            data.products[self._product[row]],
            plain(int(self._time[row]) * data.time_unit),
            plain(int(self._stock[row]) * data.quantity_unit),
        )

    @cached_property
    def shortages(self) -> list[Violation]:
        """Each time that stock opens or falls below the safety stock, earliest first."""
        return self._violations(self._short, self._change < self._coming)

    @cached_property
    def overflows(self) -> list[Violation]:
        """Each time that stock opens or rises above ``max_stock``, earliest first."""
        return self._violations(self._over, self._change > 0)

    @property
    def schedule(self) -> pd.DataFrame:
        """job, product, start, completion and quantity, in the order of the sequence.

        A list of machines adds machine, and an instance with dates start_date and completion_date.
        The rules of the floor add changeover_start.
        """
        frame = frame_of(self._schedule_columns())
        if (calendar := self._instance._calendar) is not None:
            frame.attrs["calendar"] = calendar.to_dict()  # for when the rows come back
        return frame

    def _machine_names(self) -> list[str | None]:
        names = self._instance._data.plant.machines or (None,)
        return [names[machine] for machine in self._log.machine.tolist()]

    def _schedule_rows(self) -> list[dict[str, Any]]:
        """The schedule as JSON has it, and as ``evaluate`` takes it."""
        unit, keys = self._instance._data.time_unit, ("job", "machine", "start", "completion")
        times = (plain_list(column, unit) for column in (self._log.start, self._completion))
        rows = zip(
            self._instance._sequence(self._order), self._machine_names(), *times, strict=True
        )
        listed = [dict(zip(keys, row, strict=True)) for row in rows]
        if self._instance._format == FLOOR_FORMAT:
            for row, start in zip(listed, self._changeover_starts(), strict=True):
                row["changeover_start"] = start
        return listed

    def _lots(self) -> dict[str, list[Any]]:
        """By job, its product and quantity, by which a later plan finds it again."""
        data = self._instance._data
        jobs = self._instance._sequence(self._order)
        products = data.job_product[self._order].tolist()
        quantities = plain_list(data.quantity[self._order], data.quantity_unit)
        rows = zip(jobs, products, quantities, strict=True)
        return {job: [data.products[product], quantity] for job, product, quantity in rows}

    def _changeover_starts(self) -> list[Number | None]:
        """By position; None where the changeover takes no time."""
        starts: list[Number | None] = [None] * len(self._order)
        for changeover in self._log.changeovers:
            if changeover.time:
                starts[changeover.position] = plain(
                    changeover.start * self._instance._data.time_unit
                )
        return starts

    def _schedule_columns(
        self, most: int | None = None, dates_as_text: bool = False
    ) -> dict[str, list[Any]]:
        data, order, completion = self._instance._data, self._order[:most], self._completion[:most]
        columns: dict[str, list[Any]] = {
            "job": self._instance._sequence(order),
            "product": [data.products[p] for p in data.job_product[order].tolist()],
            **({"machine": self._machine_names()[:most]} if data.plant.machines else {}),
            "start": plain_list(self._log.start[:most], data.time_unit),
            "completion": plain_list(completion, data.time_unit),
            "quantity": plain_list(data.quantity[order], data.quantity_unit),
        }
        calendar = self._instance._calendar
        date = None
        if calendar is not None:
            date = calendar.text if dates_as_text else calendar.date
        if date is not None:
            for name in ("start", "completion"):
                columns[f"{name}_date"] = [date(time) for time in columns[name]]
        if self._instance._format == FLOOR_FORMAT:
            starts = columns["changeover_start"] = self._changeover_starts()[:most]
            if date is not None:
                dates = [None if start is None else date(start) for start in starts]
                columns["changeover_start_date"] = dates
        return columns

    @property
    def inventory(self) -> pd.DataFrame:
        """time, product and stock, at time 0 and at each change. Dates add the column date."""
        return frame_of(self._inventory_columns())

    def _inventory_columns(self) -> dict[str, list[Any]]:
        columns = self._rows(self._change != 0, self._stock, "stock")
        if (calendar := self._instance._calendar) is not None:
            columns["date"] = [calendar.date(time) for time in columns["time"]]
        return columns

    @property
    def late_demands(self) -> pd.DataFrame:
        """What is late and by how much: product, time, quantity and delay, earliest first.

        ``quantity`` is the part of what is due at ``time`` that is missing then, counting the
        safety stock. ``delay`` is how long the last of it takes; None if it never comes.
        """
        return frame_of(self._late_columns())

    def _late_columns(self) -> dict[str, list[Any]]:
        data = self._instance._data
        made = np.zeros_like(self._change)  # by row, the product's supply so far
        jobs = first_above(self._product, self._time, data.job_product[self._order], self._release)
        np.add.at(made, jobs - 1, data.quantity[self._order])
        due = np.where(self._time == 0, self._short, made - self._change + self._coming)
        made = running_sums(self._product, made)
        missing = np.minimum(due, self._short)
        rows = np.flatnonzero(missing > 0)
        rows = rows[np.argsort(self._time[rows], kind="stable")]
        product = self._product[rows]
        served = first_above(self._product, made, product, made[rows] + self._short[rows] - 1)
        comes = np.append(self._product, -1)[served] == product
        delays = plain_list(self._time[served * comes] - self._time[rows], data.time_unit)
        return {
            "product": [data.products[p] for p in product.tolist()],
            "time": plain_list(self._time[rows], data.time_unit),
            "quantity": plain_list(missing[rows], data.quantity_unit),
            "delay": [delay if ok else None for delay, ok in zip(delays, comes, strict=True)],
        }

    def _to_dict(self) -> dict[str, Any]:
        """What ``invmip evaluate --json`` prints, but for the comparison."""
        calendar = self._instance._calendar

        def listed(violations: list[Violation]) -> list[dict[str, Any]]:
            if calendar is None:
                return list(map(asdict, violations))
            return [asdict(v) | {"date": calendar.date(v.time).isoformat()} for v in violations]

        return {
            "format": EVALUATION_FORMAT,
            "feasible": self.feasible,
            "total": self.total,
            "max": self.max,
            "late": self.late,
            "backlog": self.backlog,
            "buffer_shortfall": self.buffer_shortfall,
            "conflicts": self.conflicts,
            "shortages": listed(self.shortages),
            "overflows": listed(self.overflows),
        }

    def _violations(self, excess: Ints, worsens: Ints) -> list[Violation]:
        rows = self._rows(worsens, excess, "quantity", only=excess > 0)
        return list(map(Violation, rows["product"], rows["time"], rows["quantity"]))

    def _rows(
        self, changed: Ints, amount: Ints, label: str, only: Ints | bool = True
    ) -> dict[str, list[Any]]:
        data = self._instance._data
        rows = np.flatnonzero((changed | (self._time == 0)) & only)
        rows = rows[np.argsort(self._time[rows], kind="stable")]
        return {
            "time": plain_list(self._time[rows], data.time_unit),
            "product": [data.products[p] for p in self._product[rows].tolist()],
            label: plain_list(amount[rows], data.quantity_unit),
        }

    def __repr__(self) -> str:
        return f"<Evaluation feasible={self.feasible} total={self.total} max={self.max}>"


def _with_coming_demand(
    data: Scaled, product: Ints, time: Ints, change: Ints
) -> tuple[Ints, Ints, Ints, Ints]:
    """One row for each product and moment, with the changes of its stock and of the demand that
    lies within its safety time."""
    if "safety_time" not in data.plant.features:
        product, time, change = merge_rows(product, time, change)
        return product, time, change, np.zeros_like(change)
    seen = np.maximum(data.demand_time - data.plant.safety_time[data.demand_product], 0)
    quantity = data.demand_quantity
    coming = np.concatenate([np.zeros_like(change), quantity, -quantity])
    change = np.concatenate([change, np.zeros_like(coming[len(change) :])])
    product = np.concatenate([product, data.demand_product, data.demand_product])
    time = np.concatenate([time, seen, data.demand_time])
    return *merge_rows(product, time, change), merge_rows(product, time, coming)[2]


def evaluate(instance: Instance, sequence: Rows, objective: str = "total") -> Evaluation:
    """Checks and scores a schedule for every objective, without a solver.

    Args:
        sequence: job names in order, or rows with ``job``, ``machine`` and, if wished, ``start``.
            Given starts or dates are kept and checked. Other jobs are timed as late as demand
            allows where machines may idle, else back to back. A job without a machine gets the
            one on which it would complete first.
        objective: with ``late``, ``late-then-total`` or ``service``, shortages are allowed.
    """
    require_instance(instance)
    goal = Objective.named(objective)
    return evaluation_of(instance, instance._given(sequence), goal)


def evaluation_of(instance: Instance, given: Given, goal: Objective) -> Evaluation:
    """Its instance has a finer grid if the given starts need one."""
    instance = instance._holding(given)
    check = Evaluation(instance, instance._schedule(given, objective=goal), goal.allows_shortage)
    check._notes = tuple(notes_on(given, instance._data, instance._clock, check._log))
    return check
