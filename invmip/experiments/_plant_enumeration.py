"""The true answers for a tiny plant, from the definitions alone.

It steps through time and tries, in every period, everything that each machine could do. Partial
schedules with the same jobs left and their machines in the same state have the same future, so
only the least value of each objective is kept for them. It shares no formula with any method.
"""

import math
from collections.abc import Iterator
from functools import cache
from itertools import count
from typing import NamedTuple

from invmip._core.forms.scaled import Scaled
from invmip._core.instance import Instance
from invmip._core.objectives import Objective
from invmip._core.plant.plant import NONE
from invmip.experiments._agreement import Claim

MOST_JOBS_AND_MACHINES = 7


class _Machine(NamedTuple):
    setup: int
    job: int = NONE  # begun, with its changeover, and not complete
    to_completion: int = 0  # open periods
    to_free: float = 0  # open periods, with the return; infinite once it takes no more jobs


class _Values(NamedTuple):
    """The first two are infinite after a shortage."""

    total: float
    peak: float
    late: float


_State = tuple[frozenset[int], tuple[_Machine, ...]]  # the jobs not begun, and the machines
_Layer = dict[_State, _Values]
_STOPPED = _Machine(NONE, to_free=math.inf)


def is_enumerable(instance: Instance) -> bool:
    data = instance._data
    return len(data.jobs) + data.plant.machine_count <= MOST_JOBS_AND_MACHINES


def enumerated_plant(instance: Instance) -> dict[str, Claim]:
    """The true answer for each single-stage objective."""
    total, peak, late = _least_values(instance._data)
    optima = {"total": total, "max": peak, "feasibility": total, "late": late}
    claims = {}
    for name, least in optima.items():
        goal = Objective(name)
        value = None
        if least < math.inf and goal.has_value:
            value = instance._data.in_user_units(goal, int(least))
        status = "optimal" if least < math.inf else "infeasible"
        claims[name] = Claim("enumeration", status, value, value)
    return claims


def _least_values(data: Scaled) -> _Values:
    machines = tuple(map(_Machine, data.plant.initial_product.tolist()))
    layer = {(frozenset(range(len(data.jobs))), machines): _Values(0, 0, 0)}
    best = _Values(math.inf, math.inf, math.inf)
    for moment in count():
        if not layer:
            break
        layer, finished = _count_stock(data, moment, layer)
        best = _Values(*map(min, best, best, *finished))
        for machine in range(len(machines)):
            if _is_open(data, machine, moment):
                layer = _work(data, machine, moment, layer)
    return best


def _is_open(data: Scaled, machine: int, moment: int) -> bool:
    plant = data.plant
    shifts = plant.shifts[machine]
    in_shift = not shifts or any(start <= moment % plant.week < end for start, end in shifts)
    return in_shift and not any(start <= moment < end for start, end in plant.breaks[machine])


def _count_stock(data: Scaled, moment: int, layer: _Layer) -> tuple[_Layer, list[_Values]]:
    """Adds the stock at a moment. Gives the states that go on, and the values of those that end."""
    stock_now = cache(lambda unfinished: _stock_values(data, moment, unfinished))
    going = {}
    finished = []
    for state, (total, peak, late) in layer.items():
        left, machines = state
        unfinished = left | {machine.job for machine in machines} - {NONE}
        if (now := stock_now(unfinished)) is None or (left and set(machines) == {_STOPPED}):
            continue
        values = _Values(total + now.total, max(peak, now.peak), late + now.late)
        if unfinished or moment < data.horizon:
            going[state] = values
        elif now.peak < math.inf:  # else a shortage is never made up
            finished.append(values)
    return going, finished


def _stock_values(data: Scaled, moment: int, unfinished: frozenset[int]) -> _Values | None:
    """What one period adds to each objective; None if stock is over a cap."""
    stock = data.initial_stock.copy()
    for job in set(range(len(data.jobs))) - unfinished:
        stock[data.job_product[job]] += data.quantity[job]
    for row in (data.demand_time <= moment).nonzero()[0]:
        stock[data.demand_product[row]] -= data.demand_quantity[row]
    counts = moment <= data.horizon
    if counts and ((data.max_stock >= 0) & (stock > data.max_stock)).any():
        return None
    missing = (data.safety_stock - stock).clip(0)
    weighted = (data.weight * stock).tolist()
    if missing.any():
        return _Values(math.inf, math.inf, int((data.plant.late_weight * missing).sum()))
    total = sum(weighted) if moment < data.horizon else 0
    peak = max(weighted, default=0) if counts else 0
    return _Values(total, peak, 0)


def _work(data: Scaled, number: int, moment: int, layer: _Layer) -> _Layer:
    """The states after one machine has spent one open period in each possible way."""
    choices = cache(lambda machine, left: list(_choices(data, number, moment, machine, left)))
    following: _Layer = {}
    for (left, machines), (total, peak, late) in layer.items():
        for machine, rest, cost in choices(machines[number], left):
            state = (rest, (*machines[:number], machine, *machines[number + 1 :]))
            values = _Values(total + cost, peak, late)
            following[state] = _Values(*map(min, values, following.get(state, values)))
    return following


def _choices(
    data: Scaled, number: int, moment: int, machine: _Machine, left: frozenset[int]
) -> Iterator[tuple[_Machine, frozenset[int], int]]:
    """The machine after the period, the jobs left, and the cost of a changeover that it began."""
    plant = data.plant
    busy = [(machine, left, 0)]
    if not machine.to_free:
        # Past T and every earliest start, waiting cannot help.
        may_wait = plant.idle and moment < max([data.horizon, *plant.earliest_start.tolist()])
        yield machine if may_wait and left else _STOPPED, left, 0
        busy = []
        for job in (job for job in left if plant.duration[job, number]):
            product = int(data.job_product[job])
            time, cost = plant.changeovers.between(number, machine.setup, product)
            work = time + int(plant.duration[job, number])
            setup = product if plant.changeovers else NONE
            begun = _Machine(setup, job, work, work + int(data.return_time[product]))
            busy.append((begun, left - {job}, cost))
    for (setup, job, to_completion, to_free), rest, cost in busy:
        starts = job != NONE and to_completion == plant.duration[job, number]
        if not starts or moment >= plant.earliest_start[job]:
            running = (job, to_completion - 1) if to_completion > 1 else (NONE, 0)
            yield _Machine(setup, *running, to_free - 1), rest, cost
