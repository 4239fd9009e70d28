"""The position-based formulation of one machine that is always open, may idle and changes over.

x[k, i] = 1 if a job of kind k is the i-th, and end[i] is its completion, without its return.
"""

from itertools import accumulate

import pyomo.environ as pyo

from invmip._core.objectives import Objective
from invmip._mip.backend.layouts import Slots, TimedPositions
from invmip._mip.plant.data import PlantData
from invmip._mip.sequence.position import Windows, add_positions, split_ends, stock_by_position
from invmip._mip.shared.parts import Model, Row, new_model
from invmip._mip.variant import Variant


def layout(m: Model, data: PlantData) -> tuple[TimedPositions, list[Row]]:
    """How the model holds a schedule, and the variables that do."""
    slots = Slots(data.members, list(m.x), [1] * len(data.kinds))
    durations = data.plant.duration[:, 0].tolist()
    return TimedPositions(slots, durations), [*m.x.values(), *m.end.values()]


def formulate(data: PlantData, variant: Variant) -> Model:
    m = new_model(data, "position")
    T = data.problem.horizon
    windows = _windows(data)
    kinds_at, first, last = add_positions(m, data, windows, pyo.Integers)
    time, cost = _add_changeovers(m, data, kinds_at)
    share = split_ends(m, data, windows, kinds_at)
    stock_by_position(m, data, first, last)

    @m.Expression(data.kinds)
    def begin(m: Model, k: int) -> Row:
        return m.finish[k] - data.count[k] * data.duration[k][0]

    @m.Constraint(list(kinds_at))
    def one_after_another(m: Model, i: int) -> Row:
        free = 0
        if i > 1:
            free = m.end[i - 1] + sum(data.return_time[k] * m.x[k, i - 1] for k in kinds_at[i - 1])
        soonest = free + time[i] + sum(data.duration[k][0] * m.x[k, i] for k in kinds_at[i])
        return m.end[i] >= soonest if data.plant.idle else m.end[i] == soonest

    if data.objective is not Objective.TOTAL:
        m.objective = pyo.Objective(expr=m.peak if data.objective is Objective.MAX else 0)
        return m

    # A job that ends after T saves no more stock than one that ends at T.
    beyond = {key: end - T for key, (_, end) in windows.items() if end > T}
    m.overrun = pyo.Var(list(beyond), bounds=lambda _, k, i: (0, beyond[k, i]))

    @m.Constraint(list(beyond))
    def past_horizon(m: Model, k: int, i: int) -> Row:
        return m.overrun[k, i] >= share(k, i) - T * m.x[k, i]

    @m.Constraint(data.made)
    def due_in_sum(m: Model, p: int) -> Row:
        # A cut: the product's n-th job completes by its n-th deadline, and so it is in the sum.
        kinds = data.kinds_of[p]
        deadlines = data.completion_deadlines(p)
        surplus = sum(data.count[k] for k in kinds) - len(deadlines)
        overrun = sum(m.overrun[k, i] for k, i in beyond if data.product[k] == p)
        return sum(m.finish[k] for k in kinds) - overrun <= sum(deadlines) + surplus * T

    held = sum(data.cost[k] * (data.count[k] * T - m.finish[k]) for k in data.kinds)
    held += sum(data.cost[k] * m.overrun[k, i] for k, i in beyond)
    m.objective = pyo.Objective(expr=data.problem.total_offset + held + cost)
    return m


def _add_changeovers(
    m: Model, data: PlantData, kinds_at: dict[int, list[int]]
) -> tuple[dict[int, Row], Row]:
    """Gives the time of the changeover before each position, and the cost of them all.

    move[p, q, i] = 1 if position i − 1 makes product p and position i makes q.
    """
    plant = data.plant
    if not plant.changeovers:
        return dict.fromkeys(kinds_at, 0), 0
    products = {i: sorted({data.product[k] for k in kinds}) for i, kinds in kinds_at.items()}
    later = list(kinds_at)[1:]
    m.move = pyo.Var(
        [(p, q, i) for i in later for p in products[i - 1] for q in products[i]], bounds=(0, 1)
    )

    def makes(p: int, i: int) -> Row:
        return sum(m.x[k, i] for k in data.kinds_of[p] if (k, i) in m.x)

    @m.Constraint([(p, i) for i in later for p in products[i - 1]])
    def move_from(m: Model, p: int, i: int) -> Row:
        return sum(m.move[p, q, i] for q in products[i]) == makes(p, i - 1)

    @m.Constraint([(q, i) for i in later for q in products[i]])
    def move_to(m: Model, q: int, i: int) -> Row:
        return sum(m.move[p, q, i] for p in products[i - 1]) == makes(q, i)

    initial = int(plant.initial_product[0])
    opening = [((initial, q, 1), makes(q, 1)) for q in products.get(1, [])]
    times: dict[int, Row] = dict.fromkeys(kinds_at, 0)
    costs = 0
    for (p, q, i), move in [*opening, *m.move.items()]:
        time, cost = plant.changeovers.between(0, p, q)
        times[i] += time * move
        costs += cost * move
    return times, costs


def _windows(data: PlantData) -> Windows:
    """The earliest and the latest end of kind k in position i, where it can stand there.

    Before it come i − 1 jobs, which take at least as long as the shortest do. If the machine may
    not idle, they take at most as long as the longest do with their longest changeovers. By the
    i-th of all completion deadlines, i jobs are complete.
    """
    jobs = [k for k in data.kinds for _ in range(data.count[k])]
    least = sorted(data.duration[k][0] + data.return_time[k] for k in jobs)
    most = sorted((data.most_work[k] for k in jobs), reverse=True)
    shortest = [0, *accumulate(least)]
    longest = [0, *accumulate(most)]
    due = sorted(t for p in data.made for t in data.completion_deadlines(p))
    fixed = data.fixed_on[0]
    windows = {}
    for k in data.kinds:
        window = data.window(k, 0)
        places = [fixed.index(k) + 1] if k in fixed else range(len(fixed) + 1, len(jobs) + 1)
        for i in places:
            first = max(window.start, shortest[i - 1] + data.duration[k][0])
            last = window.stop - 1 if data.plant.idle else min(window.stop - 1, longest[i])
            last = min([last, *due[i - 1 : i]])
            if first <= last:
                windows[k, i] = first, last
    return windows
