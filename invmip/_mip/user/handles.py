"""What users build on beside a job's times: stock, positions, machines and costs.

Each is exact in every solution, so that a user may push it in either direction. Where the model's
own variables cannot express one, it brings integer variables and rows of its own. In a model for
users, kind j is job j.
"""

import math
from collections import defaultdict
from functools import cached_property
from itertools import pairwise

import pyomo.environ as pyo

from invmip._core.decimals import Exact, plain
from invmip._core.forms.scaled import Scaled
from invmip._core.objectives import Objective
from invmip._mip.plant.data import PlantData
from invmip._mip.plant.network import States
from invmip._mip.shared.data import Data
from invmip._mip.shared.parts import Model, Row


class Handles:
    """Takes indices, and gives expressions in the user's units. ``block`` gets what they need."""

    def __init__(
        self, model: Model, block: Model, scaled: Scaled, data: Data | PlantData, formulation: str
    ) -> None:
        self.m = model
        self.block = block
        self.scaled = scaled
        self.data = data
        self.by_position = formulation == "position"
        self._indicators: dict[tuple[object, ...], Row] = {}
        block.auxiliary = pyo.VarList(domain=pyo.Integers)
        block.definitions = pyo.ConstraintList()

    def stock(self, p: int, time: Exact) -> Row:
        scaled = self.scaled
        data = self.data
        t = math.floor(time / scaled.time_unit)
        due = (scaled.demand_product == p) & (scaled.demand_time <= t)
        level = int(scaled.initial_stock[p]) - sum(scaled.demand_quantity[due].tolist())
        held = int(scaled.plant.hold_time[p]) * scaled.time_unit
        made = sum(data.quantity[j] * self.done_by(j, time - held) for j in data.kinds_of[p])
        return plain(scaled.quantity_unit) * (level + made)

    def done_by(self, j: int, time: Exact) -> Row:
        t = math.floor(time / self.scaled.time_unit)
        if isinstance(self.data, Data):  # its completions include the return
            t += int(self.scaled.return_time[self.data.product[j]])
        return self._done(j, t)

    def total_stock(self) -> Row:
        data = self.data
        if isinstance(data, Data):
            area = -sum(data.cost[j] * self.m.finish[j] for j in data.kinds)
        else:
            area = sum(data.cost[j] * self._time_held(j) for j in data.kinds if data.cost[j])
            if data.problem.allows_shortage:  # stock below zero counts as none
                area += sum(data.weight[p] * self._backlog(p) for p in data.made if data.weight[p])
        return plain(self.scaled.unit(Objective.TOTAL)) * (data.problem.total_offset + area)

    def changeover_cost(self) -> Row:
        m = self.m
        data = self.data
        if isinstance(data, Data) or not data.plant.changeovers:
            return 0
        if self.by_position:
            initial = int(data.plant.initial_product[0])
            moves = [(initial, data.product[j], x) for (j, i), x in m.x.items() if i == 1]
            moves += [(p, q, move) for (p, q, _), move in m.move.items()]
            terms = [(data.plant.changeovers.between(0, p, q)[1], move) for p, q, move in moves]
        else:
            states = [States(data, i) for i in data.machines]
            terms = [(states[i].changeover(a, b)[1], v) for (i, a, b, _), v in m.move.items()]
        return plain(self.scaled.unit(Objective.TOTAL)) * sum(c * v for c, v in terms if c)

    def machine(self, j: int, machine: int) -> Row:
        if self.scaled.plant.machine_count == 1:
            return 1
        return sum(x for (i, _), x in self._places[j] if i == machine)

    def position(self, j: int) -> Row:
        data = self.data
        if self.by_position:
            return sum(i * x for (i,), x in self._places[j])
        if isinstance(data, Data) and data.problem.equal_durations:
            return sum(t // data.duration[j] * x for (t,), x in self._places[j])
        return 1 + sum(self._before(k, j) for k in data.kinds if k != j)

    def _before(self, j: int, k: int) -> Row:
        if j > k:
            return 1 - self._before(k, j)
        if (key := ("before", j, k)) not in self._indicators:
            a, b = self._ranks[j], self._ranks[k]
            first, last = _span(a)
            soonest, latest = _span(b)
            lead = _weighted(a) - _weighted(b)
            self._indicators[key] = self._at_most_zero(lead, first - latest, last - soonest)
        return self._indicators[key]

    def _done(self, j: int, t: int) -> Row:
        """1 if job j is complete at t, else 0."""
        first, last = self._window(j)
        if not first <= t < last:
            return int(t >= last)
        if not self.by_position:
            return sum(x for end, x in self._ends[j] if end <= t)
        if (key := ("done", j, t)) not in self._indicators:
            self._indicators[key] = self._at_most_zero(self.m.finish[j] - t, first - t, last - t)
        return self._indicators[key]

    def _time_held(self, j: int) -> Row:
        """How long before the horizon job j completes; 0 if it does so later."""
        T = self.data.horizons[self.data.product[j]]
        first, last = self._window(j)
        if self.by_position:
            return self._positive_part(T - self.m.finish[j], T - last, T - first)
        return sum((T - end) * x for end, x in self._ends[j] if end < T)

    def _backlog(self, p: int) -> Row:
        """The area of a product's stock below zero, up to the horizon."""
        data = self.data
        T = data.horizons[p]
        releases = defaultdict(list)
        for j in data.kinds_of[p]:
            for end, x in self._ends[j]:
                releases[min(end, T)].append(data.quantity[j] * x)
        supply = 0
        area = 0
        moments = {T, *releases, *(t for t in data.all_times(p) if t < T)}
        for t, following in pairwise(sorted(moments)):
            if t in releases:  # a running sum keeps the rows short
                supply = self._equal_to(supply + sum(releases[t]), data.supply[p])
            due = data.demand(p, t)
            area += (following - t) * self._positive_part(due - supply, due - data.supply[p], due)
        return area

    def _window(self, j: int) -> tuple[int, int]:
        """The first and the last moment at which job j may complete."""
        if not self.by_position:
            return _span(self._ends[j])
        if isinstance(data := self.data, Data):
            return data.duration[j], data.makespan
        window = data.window(j, 0)
        return window.start, max(window.start, window.stop - 1)

    @cached_property
    def _places(self) -> list[list[tuple[tuple[int, ...], Row]]]:
        """By job, its binaries, each with the rest of its index."""
        places: list[list[tuple[tuple[int, ...], Row]]] = [[] for _ in self.data.kinds]
        for index, x in self.m.x.items():
            places[index[0]].append((index[1:], x))
        return places

    @cached_property
    def _ends(self) -> list[list[tuple[int, Row]]]:
        """By job, its time-indexed binaries, each with its completion on the clock."""
        if isinstance(data := self.data, Data):
            return [[(t, x) for (t,), x in places] for places in self._places]
        hours = data.problem.hours
        return [[(hours[i].end(t), x) for (i, t), x in places] for places in self._places]

    @cached_property
    def _ranks(self) -> list[list[tuple[int, Row]]]:
        """As ``_ends``, with numbers that order the jobs: by start, and then by machine."""
        if isinstance(data := self.data, Data):
            return self._ends
        starts = [
            [((data.problem.hours[i].start(t - data.duration[j][i]), i), x) for (i, t), x in places]
            for j, places in enumerate(self._places)
        ]
        rank = {key: n for n, key in enumerate(sorted({key for job in starts for key, _ in job}))}
        return [[(rank[key], x) for key, x in job] for job in starts]

    def _at_most_zero(self, whole: Row, least: int, most: int) -> Row:
        """1 if a whole number within these limits is at most 0, else 0."""
        if most <= 0 or least > 0:
            return int(most <= 0)
        binary = self._variable(1, None if (now := _now(whole)) is None else int(now <= 0))
        self.block.definitions.add(whole <= most * (1 - binary))
        self.block.definitions.add(whole >= 1 + (least - 1) * binary)
        return binary

    def _positive_part(self, whole: Row, least: int, most: int) -> Row:
        """max(0, a whole number within these limits)"""
        if most <= 0 or least >= 0:
            return whole if most > 0 else 0
        none = self._at_most_zero(whole, least, most)
        part = self._variable(most, None if (now := _now(whole)) is None else max(0, now))
        self.block.definitions.add(part >= whole)
        self.block.definitions.add(part <= whole - least * none)
        self.block.definitions.add(part <= most * (1 - none))
        return part

    def _equal_to(self, whole: Row, most: int) -> Row:
        variable = self._variable(most, _now(whole))
        self.block.definitions.add(variable == whole)
        return variable

    def _variable(self, most: int, value: int | None) -> Row:
        variable = self.block.auxiliary.add()
        variable.bounds = 0, most
        variable.set_value(value, skip_validation=True)
        return variable


def _now(whole: Row) -> int | None:
    """Its value after a solve, so that a handle can be read even if it is new."""
    value = pyo.value(whole, exception=False)
    return None if value is None else round(value)


def _span(choices: list[tuple[int, Row]]) -> tuple[int, int]:
    values = [value for value, _ in choices]
    return min(values, default=0), max(values, default=0)


def _weighted(choices: list[tuple[int, Row]]) -> Row:
    return sum(value * x for value, x in choices)
