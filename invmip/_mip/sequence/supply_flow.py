"""The supply flow: each product sends one unit of flow through the orders of its own jobs.

A schedule's own order is a path in the product's graph, and each job completes within its arc's
window. So by any time, a kind has completed at least the flow on its arcs that are due by then. The
stock rows hold only for the mean of a fractional solution's supplies; this holds for every order.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise

import pyomo.environ as pyo

from invmip._mip.sequence.supply_graph import supply_graphs
from invmip._mip.shared.data import Data
from invmip._mip.shared.parts import Model, Row, row


def add_supply_flow(
    m: Model,
    data: Data,
    times: Sequence[Sequence[int]],
    completing: Callable[[int, int, int], Row],
    marks: Sequence[Sequence[int]] | None = None,
) -> None:
    """Adds the flow of each product whose graph is not too large.

    Args:
        times: by kind, the times at which it may complete.
        completing: for k, s and t, the number of jobs of kind k that complete in (s, t].
        marks: by product, the only times besides 0 that ``completing`` takes; the last is H.
    """
    m._supply_graphs = graphs = supply_graphs(data, times)
    arcs = [arc for own in graphs.values() for arc in own]
    m.flow = pyo.Var([(arc.kind, arc.tail) for arc in arcs], bounds=(0, 1))

    leaving, entering, of_kind, due, released = (defaultdict(list) for _ in range(5))
    for arc in arcs:
        p = data.product[arc.kind]
        flow = m.flow[arc.kind, arc.tail]
        leaving[p, arc.tail].append(flow)
        entering[p, arc.head].append(flow)
        of_kind[arc.kind].append(flow)
        window = arc if marks is None else arc.widened(marks[p])
        due[arc.kind, window.deadline].append(flow)
        if data.capped(p):
            released[arc.kind, window.release].append(flow)
    before = _previous_times(sorted(due))
    after = _previous_times(sorted(released, reverse=True))

    # ahead[k, t] is how many more jobs of kind k are complete at t than are due by then.
    m.ahead = pyo.Var(sorted(due), bounds=lambda _, k, t: (0, data.count[k]))
    # behind[k, t] is how many more complete from t on than are released from then on.
    m.behind = pyo.Var(sorted(released), bounds=lambda _, k, t: (0, data.count[k]))

    @m.Constraint(sorted({*leaving, *((p, 0) for p in graphs)}))
    @row
    def pass_flow_on(m: Model, p: int, node: int) -> Row:
        return sum(leaving[p, node]) - sum(entering[p, node]) == int(node == 0)

    @m.Constraint([k for p in graphs for k in data.kinds_of[p]])
    @row
    def flow_runs_each_job(m: Model, k: int) -> Row:
        return sum(of_kind[k]) == data.count[k]

    @m.Constraint(sorted(due))
    def complete_when_due(m: Model, k: int, t: int) -> Row:
        s = before.get((k, t), 0)
        carried = m.ahead[k, s] if s else 0
        return m.ahead[k, t] == carried + completing(k, s, t) - sum(due[k, t])

    @m.Constraint(sorted(released))
    def complete_once_released(m: Model, k: int, t: int) -> Row:
        u = after.get((k, t), data.makespan + 1)
        carried = m.behind[k, u] if u <= data.makespan else 0
        return m.behind[k, t] == carried + completing(k, t - 1, u - 1) - sum(released[k, t])


def _previous_times(keys: list[tuple[int, int]]) -> dict[tuple[int, int], int]:
    """For each kind and time, the time that stands before it in the list, if of the same kind."""
    return {(k, t): s for (j, s), (k, t) in pairwise(keys) if j == k}
