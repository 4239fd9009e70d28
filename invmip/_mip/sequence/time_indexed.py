"""The time-indexed formulation: x[k, t] = 1 if a job of kind k completes at time t."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate

import pyomo.environ as pyo

from invmip._core.objectives import Objective
from invmip._mip.backend.layouts import Slots
from invmip._mip.sequence.spare_lots import add_spare_lots
from invmip._mip.sequence.supply_flow import add_supply_flow
from invmip._mip.shared.data import Data
from invmip._mip.shared.parts import Model, Row, add_objective, new_model, row
from invmip._mip.shared.stock import add_stock, count_arcs
from invmip._mip.variant import Variant


def formulate(data: Data, variant: Variant) -> Model:
    m = textbook(data) if variant.textbook else strengthened(data)
    has_flow = variant.supply_flow
    if has_flow is None:  # for the other objectives it costs more time than it saves
        has_flow = data.objective is Objective.TOTAL and not variant.textbook
    if has_flow:
        _add_flow(m, data)
    return m


def _add_flow(m: Model, data: Data) -> None:
    times: list[list[int]] = [[] for _ in data.kinds]
    for k, t in m.x:
        times[k].append(t)

    def completing(k: int, s: int, t: int) -> Row:
        within = times[k][bisect_right(times[k], s) : bisect_right(times[k], t)]
        return sum(m.x[k, u] for u in within)

    add_supply_flow(m, data, times, completing)


def layout(m: Model, data: Data) -> tuple[Slots, list[Row]]:
    """How the model holds a schedule, and the variables that do."""
    return Slots(data.members, list(m.x), data.duration), list(m.x.values())


def textbook(data: Data) -> Model:
    """The plain model, with a capacity row and a stock balance a period. A kind is one job."""
    H = data.makespan
    duration = data.duration
    quantity = data.quantity
    m = new_model(data, "time-indexed")
    jobs = data.kinds
    periods = range(1, H + 1)

    m.x = pyo.Var([(j, t) for j in jobs for t in range(duration[j], H + 1)], domain=pyo.Binary)
    most = [max(data.safety[p], data.supply[p] - data.demand(p, 0)) for p in data.products]
    m.on_hand = pyo.Var(data.made, periods, bounds=lambda _, p, t: (data.safety[p], most[p]))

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
        before = m.on_hand[p, t - 1] if t > 1 else -data.demand(p, 0)
        released = sum(quantity[j] * m.x[j, t] for j in data.kinds_of[p] if t >= duration[j])
        return m.on_hand[p, t] == before + released - (data.demand(p, t) - data.demand(p, t - 1))

    @m.Constraint([p for p in data.made if data.capped(p)], periods)
    def within_cap(m: Model, p: int, t: int) -> Row:
        return m.on_hand[p, t] <= data.cap[p]

    @m.Constraint([p for p in data.made if data.weighed(p)], periods)
    def below_peak(m: Model, p: int, t: int) -> Row:
        return data.weight[p] * m.on_hand[p, t] <= m.peak

    add_objective(m, data)
    return m


def strengthened(data: Data) -> Model:
    """The arc-flow model: the machine never idles, so a schedule is a path of jobs from 0 to H."""
    H, duration = data.makespan, data.duration
    m = new_model(data, "time-indexed")
    times = _completion_times(data)
    ending = defaultdict(list)
    starting = defaultdict(list)
    for k in data.kinds:
        for t in times[k]:
            ending[t].append(k)
            starting[t - duration[k]].append(k)

    m.x = pyo.Var([(k, t) for k in data.kinds for t in times[k]], domain=pyo.Binary)

    @m.Expression(data.kinds)
    def finish(m: Model, k: int) -> Row:
        return sum(t * m.x[k, t] for t in times[k])

    @m.Constraint(sorted({0, *starting, *ending} - {H}))
    @row
    def path(m: Model, t: int) -> Row:
        leaving = sum(m.x[k, t + duration[k]] for k in starting[t])
        return leaving - sum(m.x[k, t] for k in ending[t]) == int(t == 0)

    add_stock(m, data)  # done[k, H] is fixed to the kind's count, so each job runs once
    count_arcs(m, data, times, lambda k, t: m.x[k, t])
    problem = data.problem
    if data.objective is Objective.TOTAL and problem.equal_lots and not problem.equal_durations:
        add_spare_lots(m, data)  # elsewhere it costs more time than it saves
    add_objective(m, data)
    return m


def _completion_times(data: Data) -> list[list[int]]:
    """Each kind's possible completion times, rising. No test rules out a feasible order."""
    moments = _duration_sums(data)
    work_due = _work_due(data)
    ending: dict[int, list[int]] = {t: [] for t in sorted(moments)}
    reached = {0}
    windows = [(data.earliest(k), data.deadline(k)) for k in data.kinds]
    for t, kinds in ending.items():
        busy_until = work_due(t - 1)
        for k, (earliest, deadline) in enumerate(windows):
            start = t - data.duration[k]
            if (
                earliest <= t <= deadline
                and start in reached  # the machine is never idle
                and start >= busy_until  # what is due before t must be made before k starts
                and data.least_stock(k, t) <= data.cap[data.product[k]]
            ):
                kinds.append(k)
                reached.add(t)

    times: list[list[int]] = [[] for _ in data.kinds]
    leads_to_end = {data.makespan}
    for t in reversed(ending):
        for k in ending[t] if t in leads_to_end else ():
            times[k].append(t)
            leads_to_end.add(t - data.duration[k])
    return [falling[::-1] for falling in times]


def _duration_sums(data: Data) -> set[int]:
    counts: Counter[int] = Counter()
    for k in data.kinds:
        counts[data.duration[k]] += data.count[k]
    sums = {0}
    for duration, count in counts.items():
        new = sums
        for _ in range(count):
            new = {t + duration for t in new} - sums
            sums |= new
    return sums


def _work_due(data: Data) -> Callable[[int], int]:
    """A lower bound, as a function of t, on the machine time that the needs up to t take."""
    rises: Counter[int] = Counter({-1: 0})
    for p in data.made:
        fastest = sorted(
            data.kinds_of[p], key=lambda k: Fraction(data.duration[k], data.quantity[k])
        )
        before = 0
        for t in data.need_times[p]:
            work = _least_work(data, fastest, data.need(p, t))
            rises[t] += work - before
            before = work
    times = sorted(rises)
    totals = list(accumulate(rises[t] for t in times))
    return lambda t: totals[bisect_right(times, t) - 1]


def _least_work(data: Data, fastest: list[int], need: int) -> int:
    """A lower bound on the time to make ``need``: the fastest jobs, the last one in part."""
    work = 0
    for k in fastest:
        taken = min(need, data.quantity[k] * data.count[k])
        work += -(-taken * data.duration[k] // data.quantity[k])
        need -= taken
    return work
