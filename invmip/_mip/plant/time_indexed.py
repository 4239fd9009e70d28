"""The time-indexed formulation of a plant: each machine sends one unit of flow through its network.

x[k, i, t] = 1 if a job of kind k completes on machine i at machine time t.
"""

from collections import defaultdict

import pyomo.environ as pyo

from invmip._core.objectives import Objective
from invmip._mip.backend.layouts import Starts
from invmip._mip.plant.data import PlantData
from invmip._mip.plant.least_runs import add_least_runs
from invmip._mip.plant.network import Network, States
from invmip._mip.plant.running_sums import Events, RunningSums
from invmip._mip.plant.setters import add_setters
from invmip._mip.plant.shortage import add_shortage
from invmip._mip.plant.start_ups import add_start_ups
from invmip._mip.plant.tools import add_tools
from invmip._mip.shared.parts import Model, Row, new_model, or_zero, row
from invmip._mip.shared.stock import add_stock, count_arcs
from invmip._mip.variant import Variant

_FLOOR_ROWS = {"tools": add_tools, "setters": add_setters, "min_run": add_least_runs}
"""The network itself leaves out forbidden changeovers, and jobs that would have to pause."""


def layout(m: Model, data: PlantData) -> tuple[Starts, list[Row]]:
    """How the model holds a schedule, and the variables that do."""
    hours = data.problem.hours
    starts = [(hours[i].start(t - data.duration[k][i]), i, k) for k, i, t in m.x]
    if not len(m.wait):  # each changeover lies right before its job
        return Starts(data.members, starts), list(m.x.values())
    states = [States(data, i) for i in data.machines]
    moves = [(i, a, b, t) for i, a, b, t in m.move if states[i].changeover(a, b)[0]]
    changeovers = [(hours[i].start(t), i) for i, _, _, t in moves]
    return Starts(data.members, starts, changeovers), [
        *m.x.values(),
        *(m.move[key] for key in moves),
    ]


def formulate(data: PlantData, variant: Variant) -> Model:
    """The textbook's model lacks the start-up inequalities and the rounded shortfalls."""
    m = new_model(data, "time-indexed")
    problem = data.problem
    cuts = not variant.textbook
    networks = [Network(data, i) for i in data.machines]
    _add_flow(m, data, networks)
    for rule, add_rows in _FLOOR_ROWS.items():
        if rule in problem.features:
            add_rows(m, data, networks)

    # By kind and moment on the clock, the jobs that complete then, on any machine.
    completing: list[dict[int, Row]] = [defaultdict(int) for _ in data.kinds]
    starting: list[dict[int, Row]] = [defaultdict(int) for _ in data.kinds]
    for (k, i, t), x in m.x.items():
        completing[k][problem.hours[i].end(t)] += x
        starting[k][problem.hours[i].start(t - data.duration[k][i])] += x

    @m.Expression(data.kinds)
    def begin(m: Model, k: int) -> Row:
        return sum(t * jobs for t, jobs in starting[k].items())

    @m.Expression(data.kinds)
    def finish(m: Model, k: int) -> Row:
        return sum(t * jobs for t, jobs in completing[k].items())

    @m.Constraint(data.kinds)
    @row
    def each_job_once(m: Model, k: int) -> Row:
        return sum(completing[k].values()) == data.count[k]

    add_stock(m, data)
    count_arcs(m, data, [sorted(jobs) for jobs in completing], lambda k, t: completing[k][t])

    def running(name: str, amount: list[int]) -> RunningSums:
        """By product, the sum of an amount over the jobs that are complete."""
        events: Events = defaultdict(list)
        for k in data.kinds:
            for t, jobs in completing[k].items():
                events[data.product[k], t].append(amount[k] * jobs)
        most = [sum(amount[k] * data.count[k] for k in kinds) for kinds in data.kinds_of]
        return RunningSums(m, name, events, most)

    ones = [1] * len(data.kinds)
    late = 0
    backlog = 0
    if problem.allows_shortage:
        made = running("made", ones) if cuts else None
        late, backlog = add_shortage(m, data, running("supply", data.quantity), made)
    elif cuts and data.plant.changeovers:
        add_start_ups(m, data, networks, running("made", ones))

    if data.objective is Objective.TOTAL:
        value = _stock_area(data, completing) + backlog + _changeover_costs(m, networks)
    elif data.objective is Objective.MAX:
        value = m.peak
    else:
        value = late if data.objective is Objective.LATE else 0
    m.objective = pyo.Objective(expr=value)
    return m


def _add_flow(m: Model, data: PlantData, networks: list[Network]) -> None:
    """Adds the arcs, and the rows that join them into one path a machine."""
    free = [(i, a, t) for i in data.machines for a, t in networks[i].moves]
    moves = [(i, a, b, t, u) for i, a, t in free for b, u in networks[i].moves[a, t]]
    entering = defaultdict(list)
    for i, a, b, t, u in moves:
        entering[i, b, u].append((i, a, b, t))
    waiting = [(i, b, u) for i in data.machines for b, u in networks[i].waiting]
    ready = list(dict.fromkeys([*entering, *waiting, *((i, b, u + 1) for i, b, u in waiting)]))

    m.x = pyo.Var(
        [(k, i, t) for i, b, u in ready for k, t in networks[i].jobs[b, u]], domain=pyo.Binary
    )
    # move[i, a, b, t] = 1 if machine i, free at t in state a, next runs a job in state b.
    m.move = pyo.Var([move[:4] for move in moves], domain=pyo.Binary)
    # rest[i, a, t] = 1 if it waits for a period instead; where it may not idle, if it stops.
    m.rest = pyo.Var(free, domain=pyo.Binary)
    # wait[i, b, t] = 1 if it waits for a period though it is ready for a job in state b.
    m.wait = pyo.Var(waiting, domain=pyo.Binary)

    @m.Constraint(free)
    def leave_when_free(m: Model, i: int, a: int, t: int) -> Row:
        network = networks[i]
        begins = int((a, t) == (network.states.first, 0))
        waited = m.rest[i, a, t - 1] if data.plant.idle and (a, t - 1) in network.moves else 0
        worked = sum(m.x[k, i, end] for k, end in network.arrivals[a, t])
        moving = sum(m.move[i, a, b, t] for b, _ in network.moves[a, t])
        return moving + m.rest[i, a, t] == begins + waited + worked

    @m.Constraint(ready)
    @row
    def start_when_ready(m: Model, i: int, b: int, t: int) -> Row:
        jobs = sum(m.x[k, i, end] for k, end in networks[i].jobs[b, t])
        waits = or_zero(m.wait, i, b, t)
        waited = or_zero(m.wait, i, b, t - 1)
        return jobs + waits == waited + sum(m.move[move] for move in entering[i, b, t])


def _stock_area(data: PlantData, completing: list[dict[int, Row]]) -> Row:
    """A job is in stock from its completion until T.

    What its last possible completion would leave of that is a constant, which keeps costs small.
    """
    area = data.problem.total_offset
    for k in data.kinds:
        T = data.horizons[data.product[k]]
        last = min(T, max(completing[k], default=T))
        earlier = sum((last - t) * jobs for t, jobs in completing[k].items() if t < last)
        area += data.cost[k] * (data.count[k] * (T - last) + earlier)
    return area


def _changeover_costs(m: Model, networks: list[Network]) -> Row:
    costs = (
        (networks[i].states.changeover(a, b)[1], move) for (i, a, b, _), move in m.move.items()
    )
    return sum(cost * move for cost, move in costs if cost)
