"""The position-based formulation: x[k, i] = 1 if a job of kind k is the i-th, from 1 to n."""

from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from itertools import accumulate, pairwise

import pyomo.environ as pyo

from invmip._mip.cuts import fewest_jobs
from invmip._mip.data import Data
from invmip._mip.parts import Model, Row, add_objective, new_model, row


def textbook(data: Data) -> Model:
    """Big-M rows tie positions to jobs and to demands. Kinds are single jobs."""
    H, jobs, positions = data.makespan, data.kinds, range(1, data.problem.jobs + 1)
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
    def stock(m: Model, p: int, i: int) -> Row:
        rises = {t: data.demand(p, t) - data.demand(p, t - 1) for t in data.demand_times(p)}
        return (
            supply(p, i) - data.demand(p, 0) - sum(d * m.taken[i, p, t] for t, d in rises.items())
        )

    @m.Constraint(jobs)
    def each_job_once(m: Model, j: int) -> Row:
        return sum(m.x[j, i] for i in positions) == 1

    @m.Constraint(positions)
    def one_job_a_position(m: Model, i: int) -> Row:
        return sum(m.x[j, i] for j in jobs) == 1

    @m.Constraint(positions)
    def back_to_back(m: Model, i: int) -> Row:
        start = m.end[i - 1] if i > 1 else 0
        return m.end[i] == start + sum(data.duration[j] * m.x[j, i] for j in jobs)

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
        return m.stock[p, i] <= data.cap[p]

    @m.Constraint([p for p in watched if data.weighed(p)], positions)
    def below_peak(m: Model, p: int, i: int) -> Row:
        return data.weight[p] * m.stock[p, i] <= m.peak

    add_objective(m, data)
    return m


def strengthened(data: Data) -> Model:
    """No big M: whatever depends on a position's end is a staircase in the same binaries."""
    positions, duration = range(1, data.problem.jobs + 1), data.duration
    m = new_model(data, "position")
    windows = _windows(data)
    kinds_at = {i: [k for k in data.kinds if (k, i) in windows] for i in positions}
    first = {i: min((windows[k, i][0] for k in kinds_at[i]), default=1) for i in positions}
    last = {i: max((windows[k, i][1] for k in kinds_at[i]), default=1) for i in positions}
    watched = [p for p in data.made if data.weighed(p) or data.capped(p)]
    marks = sorted(
        {t for p in data.made for t in data.need_times(p)}
        | {t for p in watched for t in data.peak_times(p)}
    )
    # Only the marks within a position's window leave a choice of side.
    open_marks = {
        i: marks[bisect_left(marks, first[i]) : bisect_left(marks, last[i])] for i in positions
    }

    m.x = pyo.Var(list(windows), domain=pyo.Binary)
    m.end = pyo.Var(positions, bounds=lambda _, i: (first[i], last[i]))
    # after[i, t] = 1 if position i ends after t.
    m.after = pyo.Var([(i, t) for i in positions for t in open_marks[i]], domain=pyo.Binary)
    # The quantity and the number of the product's jobs in the first i positions.
    m.supply = pyo.Var(data.made, positions, bounds=lambda _, p, i: (0, data.supply[p]))
    m.batches = pyo.Var(data.made, positions, bounds=lambda _, p, i: (0, i))

    def at_end(i: int, f: Callable[[int], int]) -> Row:
        """f(end[i]), for an f that changes only from a mark t to t + 1."""
        steps = ((t, f(t + 1) - f(t)) for t in open_marks[i])
        return f(first[i]) + sum(step * m.after[i, t] for t, step in steps if step)

    def before(running: Row, p: int, i: int) -> Row:
        return running[p, i - 1] if i > 1 else 0

    def placed(p: int, i: int) -> list[int]:
        return [k for k in data.kinds_of[p] if (k, i) in windows]

    @m.Constraint(data.kinds)
    @row
    def each_job_once(m: Model, k: int) -> Row:
        return sum(m.x[k, i] for i in positions if (k, i) in windows) == data.count[k]

    @m.Constraint(positions)
    @row
    def one_job_a_position(m: Model, i: int) -> Row:
        return sum(m.x[k, i] for k in kinds_at[i]) == 1

    @m.Constraint(positions)
    def back_to_back(m: Model, i: int) -> Row:
        start = m.end[i - 1] if i > 1 else 0
        return m.end[i] == start + sum(duration[k] * m.x[k, i] for k in kinds_at[i])

    @m.Constraint([i for i in positions if open_marks[i]])
    def end_by_next_mark(m: Model, i: int) -> Row:
        steps = pairwise([*open_marks[i], last[i]])
        return m.end[i] <= open_marks[i][0] + sum((u - t) * m.after[i, t] for t, u in steps)

    @m.Constraint([i for i in positions if open_marks[i]])
    def end_after_last_mark(m: Model, i: int) -> Row:
        steps = pairwise([first[i] - 1, *open_marks[i]])
        return m.end[i] >= first[i] + sum((t - s) * m.after[i, t] for s, t in steps)

    @m.Constraint([(i, s, t) for i in positions for s, t in pairwise(open_marks[i])])
    def marks_in_order(m: Model, i: int, s: int, t: int) -> Row:
        return m.after[i, t] <= m.after[i, s]

    @m.Constraint([(i, t) for i, t in m.after if (i + 1, t) in m.after])
    def positions_in_order(m: Model, i: int, t: int) -> Row:
        return m.after[i, t] <= m.after[i + 1, t]

    @m.Constraint(data.made, positions)
    def add_supply(m: Model, p: int, i: int) -> Row:
        released = sum(data.quantity[k] * m.x[k, i] for k in placed(p, i))
        return m.supply[p, i] == before(m.supply, p, i) + released

    @m.Constraint(data.made, positions)
    def add_batches(m: Model, p: int, i: int) -> Row:
        return m.batches[p, i] == before(m.batches, p, i) + sum(m.x[k, i] for k in placed(p, i))

    @m.Constraint(data.made, positions)
    @row
    def meet_demand(m: Model, p: int, i: int) -> Row:
        return before(m.supply, p, i) >= at_end(i, lambda t: data.need(p, t - 1))

    @m.Constraint(data.made, positions)
    @row
    def enough_batches(m: Model, p: int, i: int) -> Row:
        # A cut: a need takes at least as many jobs as it would take of the largest.
        lots = data.lots(p)
        return before(m.batches, p, i) >= at_end(
            i, lambda t: fewest_jobs(lots, data.need(p, t - 1))
        )

    @m.Constraint([p for p in watched if data.capped(p)], positions)
    def within_cap(m: Model, p: int, i: int) -> Row:
        return m.supply[p, i] <= at_end(i, partial(data.room, p))

    @m.Constraint([p for p in watched if data.weighed(p)], positions)
    def below_peak(m: Model, p: int, i: int) -> Row:
        return data.weight[p] * (m.supply[p, i] - at_end(i, partial(data.demand, p))) <= m.peak

    if data.objective == "total" or not data.merged:  # a user's constraints may need the times
        _add_finish(m, data, windows, kinds_at)
    add_objective(m, data)
    return m


def _add_finish(
    m: Model,
    data: Data,
    windows: dict[tuple[int, int], tuple[int, int]],
    kinds_at: dict[int, list[int]],
) -> None:
    """Splits each position's end by kind: it is the kind's earliest end there, plus a delay."""
    slack = {
        key: latest - earliest for key, (earliest, latest) in windows.items() if latest > earliest
    }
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


def _windows(data: Data) -> dict[tuple[int, int], tuple[int, int]]:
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
        earliest, deadline = data.earliest(k), data.deadline(k)
        for i, (least, most) in enumerate(zip(shortest, longest, strict=True), start=1):
            if max(least, earliest) <= min(most, deadline):
                windows[k, i] = max(least, earliest), min(most, deadline)
    return windows
