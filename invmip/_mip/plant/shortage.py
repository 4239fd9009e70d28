"""The rows that measure how far stock falls short, where shortages are allowed."""

from bisect import bisect_left
from itertools import pairwise

import pyomo.environ as pyo

from invmip._core.objectives import Objective
from invmip._mip.plant.data import PlantData
from invmip._mip.plant.running_sums import RunningSums
from invmip._mip.shared.parts import Model, Row, row


def add_shortage(
    m: Model, data: PlantData, supply: RunningSums, made: RunningSums | None
) -> tuple[Row, Row]:
    """Gives ``late``, and the weighted area of stock below zero, which ``total`` must not count.

    ``made`` counts each product's complete jobs. Without it, the cut is left out.
    """
    late_weight = data.plant.late_weight.tolist()
    limit = data.problem.late_limit
    # By product, level and moment: what a unit below the level costs until the next change.
    late: dict[tuple[int, int, int], int] = {}
    backlog: dict[tuple[int, int, int], int] = {}
    for p in data.made:
        # After the last of these moments every job is complete, so nothing is short.
        moments = sorted({0, data.horizon, *data.demand_times(p), *supply.times[p]})
        for t, following in pairwise(moments):
            if late_weight[p] and data.demand(p, t) + data.safety[p] > 0:
                late[p, data.safety[p], t] = late_weight[p] * (following - t)
            counts = data.objective is Objective.TOTAL and data.weight[p] and t < data.horizon
            if counts and data.demand(p, t) > 0:
                backlog[p, 0, t] = data.weight[p] * (following - t)
    most = {(p, level, t): data.demand(p, t) + level for p, level, t in late | backlog}
    if limit is not None:
        most |= {key: min(most[key], limit // cost) for key, cost in late.items()}
    most_supply = {p: data.most_supply(p) for p in data.made}

    m.short = pyo.Var(list(most), domain=pyo.Integers, bounds=lambda _, *key: (0, most[key]))

    @m.Constraint(list(most))
    def short_of_level(m: Model, p: int, level: int, t: int) -> Row:
        return m.short[p, level, t] >= data.demand(p, t) + level - supply(p, t)

    if made is not None:

        @m.Constraint(list(most))
        def short_by_jobs(m: Model, p: int, level: int, t: int) -> Row:
            # A cut: it takes n jobs to reach the level, and the n − 1 largest leave a rest. Each
            # of those releases that much or more, so every job fewer than n adds at least the rest.
            wanted = data.demand(p, t) + level
            n = bisect_left(most_supply[p], wanted)
            rest = wanted - most_supply[p][n - 1]
            return m.short[p, level, t] >= rest * (n - made(p, t))

    lateness = sum(cost * m.short[key] for key, cost in late.items() if most[key])
    if limit is not None:
        m.within_late_limit = pyo.Constraint(rule=row(lambda *_: lateness <= limit))
    return lateness, sum(cost * m.short[key] for key, cost in backlog.items())
