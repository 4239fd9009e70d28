"""Turns the reduced costs of the time-indexed relaxation into an order. It proves nothing.

A schedule's total is the relaxation's plus the reduced costs of its variables and the priced slack
of its rows. The dive places jobs from the end, and keeps the endings whose variables cost least.
"""

from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints, largest
from invmip._core.forms.schedule import Schedule
from invmip._core.forms.sequencing import SequenceProblem
from invmip._core.objectives import Objective
from invmip._mip.backend.matrix import Floats
from invmip._mip.sequence.supply_graph import Arc, steps
from invmip._mip.shared.data import Data
from invmip._mip.shared.parts import Model, Row

_WORK = 20_000_000  # pairs of an ending and a kind, in all layers together
_WIDEST = 5000
_BISECTIONS = 12

ReducedCost = Callable[[Row], float]


class _Prices:
    """What it costs to end a set of jobs with one of each kind. Each price includes the change in
    the least reduced cost that is still to come, so their sum ranks an ending."""

    def __init__(self, m: Model, data: Data, reduced: ReducedCost) -> None:
        self._data = data
        self._times = np.array(sorted({0, *(t for _, t in m.x)}))
        shape = len(data.kinds), len(self._times)
        self._of_time = np.full(shape, np.inf)
        least = {0: 0.0}
        for k, t in sorted(m.x, key=lambda key: key[1]):
            start = t - data.duration[k]
            least[t] = min(least.get(t, np.inf), least[start] + reduced(m.x[k, t]))
        for (k, t), x in m.x.items():
            self._of_time[k, self._place(t)] = reduced(x) + least[t - data.duration[k]] - least[t]

        # A job that completes before its arc's deadline is ahead at each time between.
        ahead = np.zeros((shape[0], shape[1] + 1))
        for (k, t), variable in m.ahead.items():
            ahead[k, self._place(t) + 1] = reduced(variable)
        self._ahead = np.cumsum(ahead, axis=1)

        self.step = np.zeros(len(data.kinds), dtype=np.int64)
        """By kind, as in the supply graph; 0 if its product has none."""
        rows = [(np.iinfo(np.int64).max, 0, np.inf)]  # what every search for a key can end at
        for p, arcs in m._supply_graphs.items():
            for k, step in steps(data, p).items():
                self.step[k] = step
            rows += self._rows(m, arcs, reduced)
        keys, deadlines, prices = zip(*sorted(rows), strict=True)
        self._keys = np.array(keys)
        self._deadlines = np.array(deadlines)
        self._of_arc = np.array(prices)

    def _rows(
        self, m: Model, arcs: list[Arc], reduced: ReducedCost
    ) -> list[tuple[int, int, float]]:
        """Each arc's key, deadline and price."""
        costs = [reduced(m.flow[arc.kind, arc.tail]) for arc in arcs]
        least = {0: 0.0}
        for arc, cost in zip(arcs, costs, strict=True):
            least[arc.head] = min(least.get(arc.head, np.inf), least[arc.tail] + cost)
        kinds = len(self._data.kinds)
        return [
            (arc.head * kinds + arc.kind, arc.deadline, cost + least[arc.tail] - least[arc.head])
            for arc, cost in zip(arcs, costs, strict=True)
        ]

    def _place(self, time: Ints | int) -> Ints:
        return np.searchsorted(self._times, time)

    def of(self, kind: Ints, time: Ints, node: Ints) -> Floats:
        """For jobs that complete at these times and bring their products to these nodes."""
        place = self._place(time)
        key = node * len(self._data.kinds) + kind
        arc = np.searchsorted(self._keys, key)
        fits = (self._keys[arc] == key) & (time <= self._deadlines[arc])
        ahead = self._ahead[kind, self._place(self._deadlines[arc])] - self._ahead[kind, place]
        of_flow = np.where(fits, self._of_arc[arc] + ahead, np.inf)
        return self._of_time[kind, place] + np.where(self.step[kind] > 0, of_flow, 0)


class _Endings(NamedTuple):
    left: Ints  # by ending and kind: the jobs still to be placed before it
    supply: Ints  # by ending and product: that of those jobs
    node: Ints
    time: Ints  # at which it begins
    total: Floats  # its share of the objective
    rank: Floats


def dive(m: Model, data: Data, reduced: ReducedCost, goal: Objective) -> Iterator[Ints | None]:
    """Orders from a time-indexed model of ``total`` with a supply flow, and None between steps.

    A low total goes with a low peak. So for ``max`` it dives under caps, which it bisects.
    """
    problem = data.problem
    prices = _Prices(m, data, reduced)
    width = min(_WORK // (problem.jobs * len(data.kinds)) + 1, _WIDEST)
    if goal is not Objective.MAX:
        yield (yield from _dive(data, problem, prices, width))
        return
    low = problem.peak_floor
    high = largest(problem.weight * problem.cap)
    for _ in range(_BISECTIONS):
        peak = (low + high) // 2
        order = yield from _dive(data, problem.with_peak(peak), prices, width // 4 + 1)
        yield order
        score = None if order is None else problem.score(Schedule(order))
        if score is None:
            low = peak + 1
        else:
            high = score.peak - 1
        if low > high:
            return


def _dive(
    data: Data, problem: SequenceProblem, prices: _Prices, width: int
) -> Generator[None, None, Ints | None]:
    product, duration, quantity, cost, count = map(
        np.array, (data.product, data.duration, data.quantity, data.cost, data.count)
    )
    keys = np.random.default_rng(0).integers(2**62, size=len(count))
    nodes = np.zeros(problem.products, dtype=np.int64)
    np.add.at(nodes, product, prices.step * count)
    zero = np.zeros(1)
    layer = _Endings(
        count[None], problem.supply[None], nodes[None], np.array([data.makespan]), zero, zero
    )
    trail = []
    for _ in range(problem.jobs):
        parent, kind = np.nonzero(layer.left)
        time = layer.time[parent]
        supply = layer.supply[parent, product[kind]]
        fits = time >= problem.earliest(product[kind], supply) if problem.capped else True
        price = prices.of(kind, time, layer.node[parent, product[kind]])
        rank = np.where(fits, layer.rank[parent] + price, np.inf)
        # Only the cheapest need a closer look: to meet demand, and to be the best way to their set.
        near = np.argpartition(rank, min(8 * width, len(rank) - 1))[: 8 * width]
        near = near[rank[near] < np.inf]
        parent, kind, time, rank = parent[near], kind[near], time[near], rank[near]
        in_time = time <= problem.deadline(product[kind], supply[near] - quantity[kind])
        total = layer.total[parent] - cost[kind] * time.astype(float)
        hashed = (layer.left @ keys)[parent] - keys[kind]
        by_total = np.flatnonzero(in_time)[np.argsort(total[in_time])]
        best_ways = by_total[np.unique(hashed[by_total], return_index=True)[1]]
        kept = best_ways[np.argsort(rank[best_ways])[:width]]
        if not len(kept):
            return None
        yield None

        parent, kind, rows = parent[kept], kind[kept], np.arange(len(kept))
        layer = _Endings(
            layer.left[parent],
            layer.supply[parent],
            layer.node[parent],
            time[kept] - duration[kind],
            total[kept],
            rank[kept],
        )
        layer.left[rows, kind] -= 1
        layer.supply[rows, product[kind]] -= quantity[kind]
        layer.node[rows, product[kind]] -= prices.step[kind]
        trail.append((parent, kind))

    waiting = [list(jobs) for jobs in data.members]
    order = []
    ending = 0
    for parent, kind in reversed(trail):
        order.append(waiting[kind[ending]].pop())
        ending = parent[ending]
    return np.array(order)
