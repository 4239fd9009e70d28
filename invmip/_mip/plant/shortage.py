"""The rows that measure how far stock falls short, where shortages are allowed."""

from bisect import bisect_left
from itertools import pairwise

import pyomo.environ as pyo

from invmip._core.objectives import Objective
from invmip._mip.plant.data import PlantData
from invmip._mip.plant.running_sums import RunningSums
from invmip._mip.shared.parts import Model, Row, row

Prices = dict[tuple[int, int, int], int]


def add_shortage(
    m: Model, data: PlantData, supply: RunningSums, made: RunningSums | None
) -> tuple[Row, Row]:
    """Gives ``late``, and the weighted area of stock below zero, which ``total`` must not count.

    ``made`` counts each product's complete jobs. Without it, the cut is left out.
    """
    late_weight = data.plant.late_weight.tolist()
    late_limit = data.problem.late_limit
    backlog_limit = data.problem.backlog_limit
    # By product, level and moment: the cost of a unit below the level, until the next change.
    late: Prices = {}
    backlog: Prices = {}
    negative_stock: Prices = {}
    for p in data.made:
        # After the last of these moments every job is complete, so nothing is short.
        moments = sorted({data.horizons[p], *data.all_times(p), *supply.times[p]})
        for t, following in pairwise(moments):
            wanted, demand = data.wanted(p, t), data.demand(p, t)
            if late_weight[p] and wanted > 0:
                late[p, wanted, t] = late_weight[p] * (following - t)
            if late_weight[p] and demand > 0 and backlog_limit is not None:
                backlog[p, demand, t] = late_weight[p] * (following - t)
            counts = data.objective is Objective.TOTAL and data.weight[p] and t < data.horizons[p]
            if counts and demand > 0:
                negative_stock[p, demand, t] = data.weight[p] * (following - t)
    most = {(p, level, t): level for p, level, t in late | backlog | negative_stock}
    for prices, limit in ((late, late_limit), (backlog, backlog_limit)):
        if limit is not None:
            most |= {key: min(most[key], limit // cost) for key, cost in prices.items()}
    most_supply = {p: data.most_supply(p) for p in data.made}

    m.short = pyo.Var(list(most), domain=pyo.Integers, bounds=lambda _, *key: (0, most[key]))

    @m.Constraint(list(most))
    def short_of_level(m: Model, p: int, level: int, t: int) -> Row:
        return m.short[p, level, t] >= level - supply(p, t)

    if made is not None:

        @m.Constraint(list(most))
        def short_by_jobs(m: Model, p: int, level: int, t: int) -> Row:
            # A cut: it takes n jobs to reach the level, and the n − 1 largest leave a rest. Each
            # of those releases that much or more, so every job fewer than n adds at least the rest.
            n = bisect_left(most_supply[p], level)
            rest = level - most_supply[p][n - 1]
            return m.short[p, level, t] >= rest * (n - made(p, t))

    def area(prices: Prices) -> Row:
        return sum(cost * m.short[key] for key, cost in prices.items() if most[key])

    if late_limit is not None:
        m.within_late_limit = pyo.Constraint(rule=row(lambda *_: area(late) <= late_limit))
    if backlog_limit is not None:
        m.within_backlog_limit = pyo.Constraint(rule=row(lambda *_: area(backlog) <= backlog_limit))
    return area(late), area(negative_stock)
