"""The rows that hold no more copies of a tool than exist.

A machine takes a tool with its move to a product that needs it. It gives the tool up when a job
completes, unless its next job has the same tool. That depends on what comes later, so a part of the
machine's flow is marked as *keeping* the tool, from a job's end to the move that goes on with it.
"""

from collections import defaultdict

import pyomo.environ as pyo

from invmip._core.plant.plant import NONE
from invmip._mip.plant.data import PlantData
from invmip._mip.plant.network import Network
from invmip._mip.plant.running_sums import Events, RunningSums
from invmip._mip.shared.parts import Model, Row, or_zero, row


def add_tools(m: Model, data: PlantData, networks: list[Network]) -> None:
    plant = data.plant

    def tool(i: int, state: int) -> int:
        """NONE also for one of which every machine can have a copy."""
        product = networks[i].states.product[state]
        own = NONE if product == NONE else int(plant.tool[product])
        return own if own != NONE and plant.copies[own] < len(networks) else NONE

    def arriving(i: int, a: int, t: int) -> Row:
        begins = int((a, t) == (networks[i].states.first, 0))
        return begins + sum(m.x[k, i, end] for k, end in networks[i].arrivals[a, t])

    nodes = [(i, a, t) for i in data.machines for a, t in networks[i].moves if tool(i, a) != NONE]
    # keep[i, a, t] = 1 if machine i becomes free at t and keeps its tool; kept, if it rests so.
    m.keep = pyo.Var(nodes, domain=pyo.Binary)
    m.kept = pyo.Var(nodes, domain=pyo.Binary)

    @m.Constraint(nodes)
    def keep_until_used(m: Model, i: int, a: int, t: int) -> Row:
        ready = networks[i].moves[a, t]
        using = sum(m.move[i, a, b, t] for b, _ in ready if tool(i, b) == tool(i, a))
        earlier = or_zero(m.kept, i, a, t - 1) if plant.idle else 0
        return m.keep[i, a, t] + earlier == using + m.kept[i, a, t]

    @m.Constraint(nodes)
    def keep_after_a_job(m: Model, i: int, a: int, t: int) -> Row:
        return m.keep[i, a, t] <= arriving(i, a, t)

    @m.Constraint(nodes)
    def keep_while_resting(m: Model, i: int, a: int, t: int) -> Row:
        return m.kept[i, a, t] <= m.rest[i, a, t]

    changes: Events = defaultdict(list)  # by tool and moment, of the copies that are held
    for (i, a, b, t), move in m.move.items():
        if tool(i, b) not in (NONE, tool(i, a)):
            changes[tool(i, b), networks[i].hours.start(t)].append(move)
    for i, network in enumerate(networks):
        first = network.states.first
        if (i, first, 0) in m.keep:
            changes[tool(i, first), 0].append(m.keep[i, first, 0])
        for (a, t), jobs in network.arrivals.items():
            if jobs and tool(i, a) != NONE:
                keeps = or_zero(m.keep, i, a, t)
                changes[tool(i, a), network.hours.end(jobs[0][1])].append(keeps - arriving(i, a, t))
    held = RunningSums(m, "held", changes, [len(networks)] * len(plant.tools))

    @m.Constraint(sorted(changes))
    @row
    def copies_of_tool(m: Model, own: int, t: int) -> Row:
        return held(own, t) <= plant.copies[own]
