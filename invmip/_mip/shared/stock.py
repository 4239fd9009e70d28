"""The stock rows of both strengthened formulations, and their cuts.

They are written in done[k, t], the number of jobs of kind k that are complete at t, which exists
only at the times when the stock of k's product has to be checked.
"""

from bisect import bisect_right
from collections.abc import Callable
from itertools import pairwise

import pyomo.environ as pyo

from invmip._mip.shared.cuts import covers
from invmip._mip.shared.data import StockData
from invmip._mip.shared.parts import Model, Row

_LOOK_BACK = 8  # earlier needs that a demand row takes into account; more make it dense


def add_stock(m: Model, data: StockData) -> None:
    """Adds ``done``, and the rows that hold it to demand, caps and the peak."""
    quantity, count = data.quantity, data.count
    needs = [(p, t) for p in data.made for t in data.need_times[p]]
    caps = [(p, t) for p in data.made for t in data.cap_times[p]]
    peaks = [(p, t) for p in data.made if data.weighed(p) for t in data.peak_times(p)]
    still_to_come = {
        (p, t, most): kinds
        for p, t in needs
        for kinds, most in covers(data.lots(p), data.supply[p] - data.need(p, t))
    }
    under_cap = {
        (p, t, most): kinds
        for p, t in caps
        for kinds, most in covers(data.lots(p), data.room(p, t))
    }

    m.done = pyo.Var(
        [(k, t) for k in data.kinds for t in data.check_times[data.product[k]]],
        domain=pyo.Integers,
        bounds=lambda _, k, t: (count[k] if t >= data.deadline(k) else 0, count[k]),
    )

    def supply(p: int, t: int) -> Row:
        return sum(quantity[k] * m.done[k, t] for k in data.kinds_of[p])

    @m.Constraint(needs)
    def meet_demand(m: Model, p: int, t: int) -> Row:
        # A job that completes after s counts for at most need(t) − need(s), since the need at s
        # was met without it. This is the (l, S) inequality of lot sizing.
        need = data.need(p, t)
        times = data.need_times[p][: bisect_right(data.need_times[p], t)][-_LOOK_BACK:]
        unmet = [need, *(need - data.need(p, s) for s in times)]
        return need <= sum(
            (min(quantity[k], before) - min(quantity[k], after)) * m.done[k, s]
            for k in data.kinds_of[p]
            for s, (before, after) in zip(times, pairwise(unmet), strict=True)
            if after < quantity[k]
        )

    @m.Constraint(caps)
    def within_cap(m: Model, p: int, t: int) -> Row:
        return supply(p, t) <= data.room(p, t)

    @m.Constraint(peaks)
    def below_peak(m: Model, p: int, t: int) -> Row:
        return data.weight[p] * (supply(p, t) - data.demand(p, t)) <= m.peak

    @m.Constraint(list(still_to_come))
    def cover_of_need(m: Model, p: int, t: int, most: int) -> Row:
        # The jobs still to come at t fit into the supply that is not yet needed.
        return sum(count[k] - m.done[k, t] for k in still_to_come[p, t, most]) <= most

    @m.Constraint(list(under_cap))
    def cover_of_cap(m: Model, p: int, t: int, most: int) -> Row:
        return sum(m.done[k, t] for k in under_cap[p, t, most]) <= most


def periods(m: Model, data: StockData, k: int) -> list[tuple[int, int, Row]]:
    """For neighbouring check times: s, t, and how many jobs of kind k complete in (s, t]."""
    times = data.check_times[data.product[k]]
    done = [0, *(m.done[k, t] for t in times)]
    spans = zip(pairwise([-1, *times]), pairwise(done), strict=True)
    return [(s, t, after - before) for (s, t), (before, after) in spans]


def count_arcs(
    m: Model, data: StockData, times: list[list[int]], arc: Callable[[int, int], Row]
) -> None:
    """Ties ``done`` to binaries arc(k, t), each for a job of kind k that completes at t."""
    spans = {(k, t): (s, jobs) for k in data.kinds for s, t, jobs in periods(m, data, k)}

    @m.Constraint(list(spans))
    def count_done(m: Model, k: int, t: int) -> Row:
        s, jobs = spans[k, t]
        within = times[k][bisect_right(times[k], s) : bisect_right(times[k], t)]
        return jobs == sum(arc(k, u) for u in within)

    @m.Constraint([k for k in data.kinds if data.weighed(data.product[k])])
    def peak_at_release(m: Model, k: int) -> Row:
        # A cut: the peak is at least the stock after each release, so at least their mean.
        stocks = sum(data.least_stock(k, t) * arc(k, t) for t in times[k])
        return data.weight[data.product[k]] * stocks <= data.count[k] * m.peak
