"""The rows that make each run reach its product's least quantity.

A run that begins *owes* that quantity. Each of its jobs pays some off, and it may end only when it
owes nothing. Quantities are counted in the largest unit that divides the product's jobs.
"""

import math
from collections import defaultdict
from itertools import pairwise

import pyomo.environ as pyo

from invmip._mip.plant.data import PlantData
from invmip._mip.plant.network import Network
from invmip._mip.shared.parts import Model, Row, or_zero


def add_least_runs(m: Model, data: PlantData, networks: list[Network]) -> None:
    unit = {p: math.gcd(*(data.quantity[k] for k in data.kinds_of[p])) for p in data.made}
    least = {p: -(-int(data.plant.min_run[p]) // unit[p]) for p in data.made}
    # By machine, product and machine time: the jobs that start then, what they pay, and the jobs
    # whose return ends then.
    starting, paying, ending = (defaultdict(list) for _ in range(3))
    for (k, i, t), x in m.x.items():
        p = data.product[k]
        if least[p] > 1:
            starting[i, p, t - data.duration[k][i]].append(x)
            paying[i, p, t - data.duration[k][i]].append(
                min(data.quantity[k] // unit[p], least[p]) * x
            )
            ending[i, p, t + data.return_time[k]].append(x)
    moments = sorted({*starting, *ending})
    junctions = [key for key in moments if key in starting and key in ending]

    m.owed = pyo.Var(moments, domain=pyo.Integers, bounds=lambda _, i, p, t: (0, least[p]))
    # goes_on[i, p, t] = 1 if a job of product p follows another at once.
    m.goes_on = pyo.Var(junctions, domain=pyo.Binary)
    before = {
        (i, p, t): m.owed[j, q, s] for (j, q, s), (i, p, t) in pairwise(moments) if (j, q) == (i, p)
    }

    @m.Constraint(junctions, [0, 1])
    def go_on_between_jobs(m: Model, i: int, p: int, t: int, side: int) -> Row:
        return m.goes_on[i, p, t] <= sum((starting, ending)[side][i, p, t])

    @m.Constraint(moments)
    def owe_least_run(m: Model, i: int, p: int, t: int) -> Row:
        begins = sum(starting[i, p, t]) - or_zero(m.goes_on, i, p, t)
        if t == 0 and p == data.plant.initial_product[i]:  # it goes on with an earlier run
            begins = 0
        owed = before.get((i, p, t), 0) + least[p] * begins - sum(paying[i, p, t])
        return m.owed[i, p, t] >= owed

    @m.Constraint([key for key in before if ending[key]])
    def end_run_when_paid(m: Model, i: int, p: int, t: int) -> Row:
        ends = sum(ending[i, p, t]) - or_zero(m.goes_on, i, p, t)
        return before[i, p, t] <= least[p] * (1 - ends)
