"""Two ways for the position formulation to tell on which side of a demand a job completes."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import pyomo.environ as pyo

from invmip._mip.data import Data
from invmip._mip.parts import Model, Row, row
from invmip._mip.stock import add_stock, periods


def stock_by_job(m: Model, data: Data) -> None:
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


def stock_by_position(m: Model, data: Data, first: dict[int, int], last: dict[int, int]) -> None:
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
        return data.weight[p] * (m.supply[p, i] - at_end(i, partial(data.demand, p))) <= m.peak
