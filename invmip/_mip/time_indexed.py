"""The time-indexed formulation: x[k, t] = 1 if a job of kind k completes at time t."""

from bisect import bisect_right
from collections import defaultdict
from itertools import pairwise

import pyomo.environ as pyo

from invmip._mip.arcs import completion_times
from invmip._mip.cuts import covers
from invmip._mip.data import Data
from invmip._mip.parts import Model, Row, add_objective, new_model, row


def textbook(data: Data) -> Model:
    """One capacity row and one stock balance a period. Kinds are single jobs."""
    H, duration, quantity = data.makespan, data.duration, data.quantity
    m = new_model(data, "time-indexed")
    jobs, periods = data.kinds, range(1, H + 1)

    m.x = pyo.Var([(j, t) for j in jobs for t in range(duration[j], H + 1)], domain=pyo.Binary)
    most = [max(data.safety[p], data.supply[p] - data.demand(p, 0)) for p in data.products]
    m.stock = pyo.Var(data.made, periods, bounds=lambda _, p, t: (data.safety[p], most[p]))

    @m.Expression(jobs)
    def finish(m: Model, j: int) -> Row:
        return sum(t * m.x[j, t] for t in range(duration[j], H + 1))

    @m.Constraint(jobs)
    def each_job_once(m: Model, j: int) -> Row:
        return sum(m.x[j, t] for t in range(duration[j], H + 1)) == 1

    @m.Constraint(periods)
    def one_job_at_a_time(m: Model, t: int) -> Row:
        ends = ((j, s) for j in jobs for s in range(t, min(t + duration[j], H + 1)))
        return sum(m.x[j, s] for j, s in ends if s >= duration[j]) <= 1

    @m.Constraint(data.made, periods)
    def balance(m: Model, p: int, t: int) -> Row:
        before = m.stock[p, t - 1] if t > 1 else -data.demand(p, 0)
        released = sum(quantity[j] * m.x[j, t] for j in data.kinds_of[p] if t >= duration[j])
        return m.stock[p, t] == before + released - (data.demand(p, t) - data.demand(p, t - 1))

    @m.Constraint([p for p in data.made if data.capped(p)], periods)
    def within_cap(m: Model, p: int, t: int) -> Row:
        return m.stock[p, t] <= data.cap[p]

    @m.Constraint([p for p in data.made if data.weighed(p)], periods)
    def below_peak(m: Model, p: int, t: int) -> Row:
        return data.weight[p] * m.stock[p, t] <= m.peak

    add_objective(m, data)
    return m


def strengthened(data: Data) -> Model:
    """The machine never idles, so a schedule is a path from 0 to H whose arcs are jobs."""
    H, duration, quantity, count = data.makespan, data.duration, data.quantity, data.count
    m = new_model(data, "time-indexed")

    times = completion_times(data)
    ending, starting = defaultdict(list), defaultdict(list)
    for k in data.kinds:
        for t in times[k]:
            ending[t].append(k)
            starting[t - duration[k]].append(k)
    needs = [(p, t) for p in data.made for t in data.need_times(p)]
    caps = [
        (p, t) for p in data.made for t in data.peak_times(p) if data.room(p, t) < data.supply[p]
    ]
    peaks = [(p, t) for p in data.made if data.weighed(p) for t in data.peak_times(p)]
    checked = sorted({*needs, *caps, *peaks, *((p, H) for p in data.made)})
    previous = {(p, t): s for (q, s), (p, t) in pairwise(checked) if q == p}

    m.x = pyo.Var([(k, t) for k in data.kinds for t in times[k]], domain=pyo.Binary)
    # done[k, t]: how many jobs of kind k are complete at t. All are, at H.
    m.done = pyo.Var(
        [(k, t) for p, t in checked for k in data.kinds_of[p]],
        domain=pyo.Integers,
        bounds=lambda _, k, t: (count[k] if t == H else 0, count[k]),
    )

    @m.Expression(data.kinds)
    def finish(m: Model, k: int) -> Row:
        return sum(t * m.x[k, t] for t in times[k])

    @m.Expression(checked)
    def supply(m: Model, p: int, t: int) -> Row:
        return sum(quantity[k] * m.done[k, t] for k in data.kinds_of[p])

    @m.Constraint(sorted({0, *starting, *ending} - {H}))
    @row
    def path(m: Model, t: int) -> Row:
        leaving = sum(m.x[k, t + duration[k]] for k in starting[t])
        return leaving - sum(m.x[k, t] for k in ending[t]) == int(t == 0)

    @m.Constraint(m.done.index_set())
    def count_done(m: Model, k: int, t: int) -> Row:
        s = previous.get((data.product[k], t), -1)
        between = times[k][bisect_right(times[k], s) : bisect_right(times[k], t)]
        return m.done[k, t] == (m.done[k, s] if s >= 0 else 0) + sum(m.x[k, u] for u in between)

    @m.Constraint(needs)
    def meet_demand(m: Model, p: int, t: int) -> Row:
        # A job that meets the need alone counts for no more than the need.
        need = data.need(p, t)
        return sum(min(quantity[k], need) * m.done[k, t] for k in data.kinds_of[p]) >= need

    @m.Constraint(caps)
    def within_cap(m: Model, p: int, t: int) -> Row:
        return m.supply[p, t] <= data.room(p, t)

    @m.Constraint(peaks)
    def below_peak(m: Model, p: int, t: int) -> Row:
        return data.weight[p] * (m.supply[p, t] - data.demand(p, t)) <= m.peak

    _add_cuts(m, data, times, needs, caps)
    add_objective(m, data)
    return m


def _add_cuts(
    m: Model,
    data: Data,
    times: list[list[int]],
    needs: list[tuple[int, int]],
    caps: list[tuple[int, int]],
) -> None:
    """Rows that every schedule meets, but the LP does not."""
    undone = {
        (p, t, most): kinds
        for p, t in needs
        for kinds, most in covers(data.lots(p), data.supply[p] - data.need(p, t))
    }
    done = {
        (p, t, most): kinds
        for p, t in caps
        for kinds, most in covers(data.lots(p), data.room(p, t))
    }

    @m.Constraint(list(undone))
    def cover_of_need(m: Model, p: int, t: int, most: int) -> Row:
        # The jobs still to come at t fit into the supply that is not yet needed.
        return sum(data.count[k] - m.done[k, t] for k in undone[p, t, most]) <= most

    @m.Constraint(list(done))
    def cover_of_cap(m: Model, p: int, t: int, most: int) -> Row:
        return sum(m.done[k, t] for k in done[p, t, most]) <= most

    @m.Constraint([k for k in data.kinds if data.weighed(data.product[k])])
    def peak_at_release(m: Model, k: int) -> Row:
        # The peak is at least the stock after each release of the kind, so at least their mean.
        stocks = sum(data.least_stock(k, t) * m.x[k, t] for t in times[k])
        return data.weight[data.product[k]] * stocks <= data.count[k] * m.peak
