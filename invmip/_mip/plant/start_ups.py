"""Start-up inequalities: a product that is not set up before its deadlines must be in stock.

A *campaign* is a stretch in which a machine stays in one state. Without these cuts, the linear
relaxation keeps every product set up a little, and pays for hardly any changeover.
"""

from bisect import bisect_right
from collections import defaultdict

from invmip._mip.plant.data import PlantData
from invmip._mip.plant.network import Network
from invmip._mip.plant.running_sums import Events, RunningSums
from invmip._mip.shared.parts import Model, Row, row

LOOK_AHEAD = 4
"""The most deadlines in one row."""


def add_start_ups(m: Model, data: PlantData, networks: list[Network], made: RunningSums) -> None:
    """``made`` counts each product's complete jobs."""
    begun, ended = _count_campaigns(m, data, networks)
    deadlines = {p: data.completion_deadlines(p) for p in data.made}
    spacing = {
        p: min(d + data.return_time[k] for k in data.kinds_of[p] for d in data.duration[k] if d)
        for p in data.made
    }
    rows = [
        (p, t, ahead)
        for p in data.made
        for t in sorted({*made.times[p], *ended.times[p]})
        for ahead in range(1, LOOK_AHEAD + 1)
        if bisect_right(deadlines[p], t) + ahead <= len(deadlines[p])
    ]

    @m.Constraint(rows)
    @row
    def start_up(m: Model, p: int, t: int, ahead: int) -> Row:
        # Each coming deadline gets a span that begins one spacing later than that of the one
        # before. Take the last span that no campaign touches: its deadline was met when it began,
        # by the jobs made by t and at most one job a campaign in each earlier spacing.
        passed = bisect_right(deadlines[p], t)
        campaigns = 0
        for n, deadline in enumerate(deadlines[p][passed : passed + ahead]):
            since = t + n * spacing[p]
            campaigns += begun(p, max(deadline, since + spacing[p])) - ended(p, since)
        return made(p, t) + campaigns >= passed + ahead


def _count_campaigns(
    m: Model, data: PlantData, networks: list[Network]
) -> tuple[RunningSums, RunningSums]:
    """By product, the campaigns that can have completed a job, and those that complete no more."""
    beginnings: Events = defaultdict(list)
    endings: Events = defaultdict(list)
    for i, network in enumerate(networks):
        states, hours = network.states, network.hours
        for (a, t), ready in network.moves.items():
            leaving = [] if data.plant.idle else [m.rest[i, a, t]]
            for b, u in ready:
                if b != a:
                    first = u + min(data.duration[k][i] for k in states.kinds[b])
                    beginnings[states.product[b], hours.end(first)].append(m.move[i, a, b, t])
                    leaving.append(m.move[i, a, b, t])
            if leaving and a != states.first:
                last = t - data.return_time[states.kinds[a][0]]
                endings[states.product[a], hours.end(last)] += leaving
    jobs = [sum(data.count[k] for k in kinds) for kinds in data.kinds_of]
    return RunningSums(m, "begun", beginnings, jobs), RunningSums(m, "ended", endings, jobs)
