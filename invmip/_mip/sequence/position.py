"""The position-based formulation: x[k, i] = 1 if a job of kind k is the i-th, from 1 to n.

The strengthened model has two ways to tell on which side of a demand a job completes: by job, and
by position.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import pyomo.environ as pyo

from invmip._core.objectives import Objective
from invmip._mip.backend.layouts import Slots
from invmip._mip.sequence.supply_flow import add_supply_flow
from invmip._mip.shared.data import Data, StockData
from invmip._mip.shared.parts import Model, Row, add_objective, new_model, row
from invmip._mip.shared.stock import add_stock, count_arcs, periods
from invmip._mip.variant import Variant

Windows = dict[tuple[int, int], tuple[int, int]]


def formulate(data: Data, variant: Variant) -> Model:
    m = textbook(data) if variant.textbook else strengthened(data, bool(variant.supply_flow))
    if variant.supply_flow:
        _add_flow(m, data)
    return m


def _add_flow(m: Model, data: Data) -> None:
    """The flow sees completions through ``done``, so only when stock is checked."""
    if m.component("done") is None:
        _stock_by_job(m, data)

    def done(k: int, t: int) -> Row:
        return m.done[k, t] if t in data.check_times[data.product[k]] else 0

    times = [range(data.earliest(k), data.deadline(k) + 1) for k in data.kinds]
    add_supply_flow(m, data, times, lambda k, s, t: done(k, t) - done(k, s), data.check_times)


def layout(m: Model, data: Data) -> tuple[Slots, list[Row]]:
    """How the model holds a schedule, and the variables that do."""
    return Slots(data.members, list(m.x), [1] * len(data.kinds)), list(m.x.values())


def textbook(data: Data) -> Model:
    """The plain model, in which big-M rows tie positions to jobs and demands. A kind is one job."""
    H = data.makespan
    jobs = data.kinds
    positions = range(1, data.problem.jobs + 1)
    m = new_model(data, "position")
    demands = [(p, t) for p in data.made for t in data.demand_times(p)]
    watched = [p for p in data.made if data.weighed(p) or data.capped(p)]
    watched_demands = [(p, t) for p in watched for t in data.demand_times(p)]

    m.x = pyo.Var(jobs, positions, domain=pyo.Binary)
    m.end = pyo.Var(positions, bounds=(0, H))
    m.finish = pyo.Var(jobs, bounds=(0, H))
    m.late = pyo.Var(positions, demands, domain=pyo.Binary)  # 1 if position i ends after t
    m.taken = pyo.Var(positions, watched_demands, domain=pyo.Binary)  # 0 if it ends before t

    def supply(p: int, i: int) -> Row:
        return sum(data.quantity[j] * m.x[j, h] for j in data.kinds_of[p] for h in positions[:i])

    @m.Expression(watched, positions)
    def on_hand(m: Model, p: int, i: int) -> Row:
        rises = {t: data.demand(p, t) - data.demand(p, t - 1) for t in data.demand_times(p)}
        return (
            supply(p, i) - data.demand(p, 0) - sum(d * m.taken[i, p, t] for t, d in rises.items())
        )

    kinds_at = {i: list(jobs) for i in positions}
    _fill_positions(m, data, kinds_at)
    _back_to_back(m, data, kinds_at)

    @m.Constraint(jobs, positions)
    def finish_at_most(m: Model, j: int, i: int) -> Row:
        return m.finish[j] <= m.end[i] + H * (1 - m.x[j, i])

    @m.Constraint(jobs, positions)
    def finish_at_least(m: Model, j: int, i: int) -> Row:
        return m.finish[j] >= m.end[i] - H * (1 - m.x[j, i])

    @m.Constraint(positions, demands)
    def mark_late(m: Model, i: int, p: int, t: int) -> Row:
        return m.end[i] <= t + H * m.late[i, p, t]

    @m.Constraint(positions, demands)
    def meet_demand(m: Model, i: int, p: int, t: int) -> Row:
        return (data.demand(p, t) + data.safety[p]) * m.late[i, p, t] <= supply(p, i - 1)

    @m.Constraint(positions, watched_demands)
    def mark_taken(m: Model, i: int, p: int, t: int) -> Row:
        return m.end[i] >= t * m.taken[i, p, t]

    @m.Constraint([p for p in watched if data.capped(p)], positions)
    def within_cap(m: Model, p: int, i: int) -> Row:
        return m.on_hand[p, i] <= data.cap[p]

    @m.Constraint([p for p in watched if data.weighed(p)], positions)
    def below_peak(m: Model, p: int, i: int) -> Row:
        return data.weight[p] * m.on_hand[p, i] <= m.peak

    add_objective(m, data)
    return m


def strengthened(data: Data, needs_times: bool) -> Model:
    """The model without big M: in each position, a kind can end only within a time window."""
    positions = range(1, data.problem.jobs + 1)
    duration = data.duration
    m = new_model(data, "position")
    windows = _windows(data)
    kinds_at, first, last = add_positions(m, data, windows)
    _back_to_back(m, data, kinds_at)
    # A model for users has single jobs as kinds, and their constraints may need the times.
    if data.objective is Objective.TOTAL or not data.merged or needs_times:
        split_ends(m, data, windows, kinds_at)

    if data.problem.equal_durations:  # position i ends at i · p
        add_stock(m, data)
        times = [[i * duration[k] for i in positions if (k, i) in windows] for k in data.kinds]
        count_arcs(m, data, times, lambda k, t: m.x[k, t // duration[k]])
    elif data.objective is Objective.TOTAL:
        _stock_by_job(m, data)
        if max(data.count) > 1:  # a sum of completion times does not place each of its jobs
            stock_by_position(m, data, first, last)
    else:
        stock_by_position(m, data, first, last)
    add_objective(m, data)
    return m


def add_positions(
    m: Model, data: StockData, windows: Windows, domain: Any = pyo.Reals
) -> tuple[dict[int, list[int]], dict[int, int], dict[int, int]]:
    """Adds ``x`` and ``end``. Gives each position's kinds, its first end and its last end."""
    positions = range(1, data.problem.jobs + 1)
    kinds_at = {i: [k for k in data.kinds if (k, i) in windows] for i in positions}
    first = {i: min((windows[k, i][0] for k in kinds_at[i]), default=1) for i in positions}
    last = {i: max((windows[k, i][1] for k in kinds_at[i]), default=1) for i in positions}

    m.x = pyo.Var(list(windows), domain=pyo.Binary)
    m.end = pyo.Var(positions, domain=domain, bounds=lambda _, i: (first[i], last[i]))

    _fill_positions(m, data, kinds_at)
    return kinds_at, first, last


def _fill_positions(m: Model, data: StockData, kinds_at: dict[int, list[int]]) -> None:
    """Adds the rows that give each job a position, and each position one job."""

    @m.Constraint(data.kinds)
    @row
    def each_job_once(m: Model, k: int) -> Row:
        return sum(m.x[k, i] for i in kinds_at if (k, i) in m.x) == data.count[k]

    @m.Constraint(list(kinds_at))
    @row
    def one_job_a_position(m: Model, i: int) -> Row:
        return sum(m.x[k, i] for k in kinds_at[i]) == 1


def _back_to_back(m: Model, data: Data, kinds_at: dict[int, list[int]]) -> None:
    @m.Constraint(list(kinds_at))
    def back_to_back(m: Model, i: int) -> Row:
        start = m.end[i - 1] if i > 1 else 0
        return m.end[i] == start + sum(data.duration[k] * m.x[k, i] for k in kinds_at[i])


def split_ends(
    m: Model, data: StockData, windows: Windows, kinds_at: dict[int, list[int]]
) -> Callable[[int, int], Row]:
    """Splits each position's end by kind, and gives the share of kind k in position i.

    The share is the kind's earliest end there, plus a delay.
    """
    slack = {key: last - first for key, (first, last) in windows.items() if last > first}
    m.delay = pyo.Var(list(slack), bounds=lambda _, k, i: (0, slack[k, i]))

    def share(k: int, i: int) -> Row:
        """end[i] · x[k, i]"""
        return windows[k, i][0] * m.x[k, i] + (m.delay[k, i] if (k, i) in slack else 0)

    @m.Expression(data.kinds)
    def finish(m: Model, k: int) -> Row:
        return sum(share(k, i) for i in kinds_at if (k, i) in windows)

    @m.Constraint(list(slack))
    def delay_only_if_placed(m: Model, k: int, i: int) -> Row:
        return m.delay[k, i] <= slack[k, i] * m.x[k, i]

    @m.Constraint(list(kinds_at))
    def split_end(m: Model, i: int) -> Row:
        return m.end[i] == sum(share(k, i) for k in kinds_at[i])

    return share


def _windows(data: Data) -> Windows:
    """The earliest and the latest end of kind k in position i, where it can stand there.

    Before it come i − 1 other jobs: at least the shortest, and at most the longest.
    """
    durations = sorted(data.problem.duration.tolist())
    windows = {}
    for k in data.kinds:
        others = durations.copy()
        others.remove(data.duration[k])
        shortest = accumulate(others, initial=data.duration[k])
        longest = accumulate(reversed(others), initial=data.duration[k])
        earliest = data.earliest(k)
        deadline = data.deadline(k)
        for i, (least, most) in enumerate(zip(shortest, longest, strict=True), start=1):
            if max(least, earliest) <= min(most, deadline):
                windows[k, i] = max(least, earliest), min(most, deadline)
    return windows


def _stock_by_job(m: Model, data: Data) -> None:
    """Ties ``done`` to ``finish``. Exact if each kind is one job, and a relaxation otherwise."""
    add_stock(m, data)
    spans = [periods(m, data, k) for k in data.kinds]

    @m.Constraint([(k, r) for k in data.kinds for r in range(1, len(spans[k]))])
    def done_stays_done(m: Model, k: int, r: int) -> Row:
        _, _, jobs = spans[k][r]
        return jobs >= 0

    @m.Constraint(data.kinds)
    def finish_by_period_end(m: Model, k: int) -> Row:
        return m.finish[k] <= sum(min(t, data.deadline(k)) * jobs for _, t, jobs in spans[k])

    @m.Constraint(data.kinds)
    def finish_after_period_start(m: Model, k: int) -> Row:
        return m.finish[k] >= sum(max(s + 1, data.earliest(k)) * jobs for s, _, jobs in spans[k])

    @m.Constraint(sorted({t for p in data.made for t in data.check_times[p]}))
    def work_fits(m: Model, t: int) -> Row:
        # A cut: the jobs that are done at their product's last check took no longer than t.
        passed = {p: bisect_right(data.check_times[p], t) for p in data.made}
        checks = [(p, data.check_times[p][r - 1]) for p, r in passed.items() if r]
        return (
            sum(data.duration[k] * m.done[k, s] for p, s in checks for k in data.kinds_of[p]) <= t
        )


def stock_by_position(
    m: Model, data: StockData, first: dict[int, int], last: dict[int, int]
) -> None:
    """Checks stock around each position i, which ends from ``first[i]`` to ``last[i]``."""
    positions = list(first)
    capped = [p for p in data.made if data.capped(p)]
    weighed = [p for p in data.made if data.weighed(p)]
    all_marks = sorted(
        {t for p in data.made for t in data.need_times[p]}
        | {t for p in capped + weighed for t in data.peak_times(p)}
    )
    # Only the marks within a position's window leave a choice of side.
    marks = {
        i: all_marks[bisect_left(all_marks, first[i]) : bisect_left(all_marks, last[i])]
        for i in positions
    }

    # after[i, t] = 1 if position i ends after t. supply[p, i] is that of positions 1 to i.
    m.after = pyo.Var([(i, t) for i in positions for t in marks[i]], domain=pyo.Binary)
    m.supply = pyo.Var(data.made, positions, bounds=lambda _, p, i: (0, data.supply[p]))

    def at_end(i: int, f: Callable[[int], int]) -> Row:
        """f(end[i]), for an f that changes only from a mark t to t + 1."""
        steps = ((t, f(t + 1) - f(t)) for t in marks[i])
        return f(first[i]) + sum(step * m.after[i, t] for t, step in steps if step)

    def supply_before(p: int, i: int) -> Row:
        return m.supply[p, i - 1] if i > 1 else 0

    @m.Constraint([i for i in positions if marks[i]])
    def end_by_next_mark(m: Model, i: int) -> Row:
        steps = pairwise([*marks[i], last[i]])
        return m.end[i] <= marks[i][0] + sum((u - t) * m.after[i, t] for t, u in steps)

    @m.Constraint([i for i in positions if marks[i]])
    def end_after_last_mark(m: Model, i: int) -> Row:
        steps = pairwise([first[i] - 1, *marks[i]])
        return m.end[i] >= first[i] + sum((t - s) * m.after[i, t] for s, t in steps)

    @m.Constraint([(i, s, t) for i in positions for s, t in pairwise(marks[i])])
    def marks_in_order(m: Model, i: int, s: int, t: int) -> Row:
        return m.after[i, t] <= m.after[i, s]

    @m.Constraint([(i, t) for i, t in m.after if (i + 1, t) in m.after])
    def positions_in_order(m: Model, i: int, t: int) -> Row:
        # A cut: the next position ends later still.
        return m.after[i, t] <= m.after[i + 1, t]

    @m.Constraint(data.made, positions)
    def add_supply(m: Model, p: int, i: int) -> Row:
        released = sum(data.quantity[k] * m.x[k, i] for k in data.kinds_of[p] if (k, i) in m.x)
        return m.supply[p, i] == supply_before(p, i) + released

    @m.Constraint(data.made, positions)
    @row
    def meet_demand_until_end(m: Model, p: int, i: int) -> Row:
        return supply_before(p, i) >= at_end(i, lambda t: data.need(p, t - 1))

    @m.Constraint(capped, positions)
    def within_cap_at_end(m: Model, p: int, i: int) -> Row:
        return m.supply[p, i] <= at_end(i, partial(data.room, p))

    @m.Constraint(weighed, positions)
    def below_peak_at_end(m: Model, p: int, i: int) -> Row:
        return data.weight[p] * (m.supply[p, i] - at_end(i, partial(data.uncounted, p))) <= m.peak
