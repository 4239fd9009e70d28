"""The spare-lots cut of the time-indexed model, for products whose jobs each release one lot.

The stock rows hold only for the mean of a fractional solution's paths, so the stock of one path can
stand in for a shortage on another. But one job runs at any time, and no other completes before it.
So each arc brings a need of its own, L(k, t): the lots of a product that must be made before it.

spare_lots[p, u] ≥ 0 is the lots made by u, less Σ L(k, t)·x[k, t] over the arcs that run from u to
u + 1. The rows state its changes, in which most terms cancel.
"""

from collections import defaultdict
from functools import cache
from itertools import pairwise

import pyomo.environ as pyo

from invmip._mip.shared.data import Data
from invmip._mip.shared.parts import Model, Row

_MOST_PAIRS = 500_000  # of an arc and a product; the estimate of a model's size leaves them out


def add_spare_lots(m: Model, data: Data) -> None:
    """Adds the cut, unless the model is large. A product's jobs must have one quantity."""
    products = [p for p in data.made if data.need_times[p]]
    if len(products) * len(m.x) > _MOST_PAIRS:
        return
    changes = {p: _changes(m, data, p) for p in products}
    lots = {p: sum(data.count[k] for k in data.kinds_of[p]) for p in products}
    m.spare_lots = pyo.Var(
        [(p, u) for p in products for u in changes[p]],
        domain=pyo.Integers,  # a continuous variable would lower the limit on trusted terms
        bounds=lambda _, p, u: (0, lots[p]),
    )
    before = {(p, u): m.spare_lots[p, s] for p in products for s, u in pairwise(changes[p])}

    @m.Constraint(list(m.spare_lots))
    def count_spare_lots(m: Model, p: int, u: int) -> Row:
        return m.spare_lots[p, u] == before.get((p, u), 0) + changes[p][u]


def _changes(m: Model, data: Data, p: int) -> dict[int, Row]:
    """At each moment at which a product's spare lots can fall, their change since the last one."""
    kinds = data.kinds_of[p]
    H = data.makespan
    shortest = min(data.duration[k] for k in kinds)

    @cache
    def need(t: int) -> int:
        return data.need(p, min(t, H)) // data.quantity[kinds[0]]

    def if_free(u: int) -> int:
        """The lots to be made by u if a job starts then: none follows before u + shortest."""
        return need(u + shortest - 1)

    # As much flow enters a moment as leaves it, so on both sides L may be counted from if_free.
    terms: dict[int, list[Row]] = defaultdict(list, {0: [-if_free(0)]})
    falls = {0}
    for (k, t), x in m.x.items():
        start = t - data.duration[k]
        own = int(data.product[k] == p)
        L = max(need(t - 1), if_free(t) - own)
        for u, change in (start, if_free(start) - L), (t, own + L - if_free(t)):
            if change and u < H:
                terms[u].append(change * x)
                if change < 0:
                    falls.add(u)

    changes = {}
    waiting = []
    for u in sorted(terms):
        waiting += terms[u]
        if u in falls:
            changes[u] = sum(waiting)
            waiting = []
    return changes
