"""The true answers for a tiny plant or floor, from the definitions alone.

It steps through time and tries, in every period, everything that each machine could do. Partial
schedules with the same jobs left and their machines in the same state have the same future, so
only the least value of each objective is kept for them. It shares no formula with any method.
"""

import math
from collections.abc import Iterator
from functools import cache, partial
from itertools import count, product
from typing import NamedTuple

from invmip._core.forms.scaled import Scaled
from invmip._core.instance import Instance
from invmip._core.objectives import Objective
from invmip._core.plant.plant import NONE
from invmip.experiments._agreement import Claim

MOST_JOBS_AND_MACHINES = 7
_NO_RUN = -1


class _Machine(NamedTuple):
    setup: int
    job: int = NONE  # begun, with its changeover, and not complete
    to_completion: int = 0  # open periods
    to_free: float = 0  # open periods, with the return; infinite once it takes no more jobs
    tool: int = NONE  # that it holds
    owed: int = _NO_RUN  # what the run that is going on still lacks
    # These two speak of the period that is being tried.
    has_setter: bool = False
    may_give_up_tool: bool = False


class _Values(NamedTuple):
    """The first two are infinite after a shortage."""

    total: float
    peak: float
    late: float
    service: tuple[float, float, float]  # backlog, late and total

    def plus(self, other: "_Values") -> "_Values":
        backlog, late, total = self.service
        more = other.service
        return _Values(
            self.total + other.total,
            max(self.peak, other.peak),
            self.late + other.late,
            (backlog + more[0], late + more[1], total + more[2]),
        )

    def least(self, other: "_Values") -> "_Values":
        return _Values._make(map(min, self, other))


_State = tuple[frozenset[int], tuple[_Machine, ...]]  # the jobs not begun, and the machines
_Layer = dict[_State, _Values]
_STOPPED = _Machine(NONE, to_free=math.inf)
_NOTHING = _Values(0, 0, 0, (0, 0, 0))
_NEVER = _Values(math.inf, math.inf, math.inf, (math.inf, math.inf, math.inf))


def is_enumerable(instance: Instance) -> bool:
    data = instance._data
    return len(data.jobs) + data.plant.machine_count <= MOST_JOBS_AND_MACHINES


def enumerated_plant(instance: Instance) -> dict[str, Claim]:
    """The true answer for each single-stage objective, and for ``service``."""
    in_user_units = instance._data.in_user_units
    total, peak, late, service = _least_values(instance._data)
    optima = {"total": total, "max": peak, "feasibility": total, "late": late}
    optima["service"] = service[-1]
    claims = {}
    for name, least in optima.items():
        goal = Objective(name)
        claim = Claim("enumeration", "infeasible" if least == math.inf else "optimal", None, None)
        if least < math.inf and goal.has_value:
            value = in_user_units(goal.stages[-1], int(least))
            claim = claim._replace(value=value, bound=value)
        if least < math.inf and goal is Objective.SERVICE:
            shortages = (in_user_units(Objective.LATE, int(area)) for area in service[:2])
            claim = claim._replace(shortages=tuple(shortages))
        claims[name] = claim
    return claims


def _least_values(data: Scaled) -> _Values:
    plant = data.plant
    settled = last_change(data)
    if _stock_values(data, settled + 1, frozenset()).peak == math.inf:  # too little supply
        return _NEVER
    machines = tuple(
        _Machine(setup, tool=_tool(data, setup), owed=0, may_give_up_tool=True)
        for setup in plant.initial_product.tolist()
    )
    layer = _end_period({(frozenset(range(len(data.jobs))), machines): _NOTHING})
    best = _NEVER
    weeks_before: dict[tuple[int, _State], _Values] = {}
    for moment in count():
        if not layer:
            break
        layer, best = _count_stock(data, moment, layer, best)
        if moment > settled:
            layer = _without_repeats(layer, _time_of_week(data, moment), weeks_before)
        for machine in range(len(machines)):
            step = _work if _is_open(data, machine, moment) else _pause
            layer = step(data, machine, moment, layer)
        layer = _end_period(_within_resources(data, moment, layer))
    return best


def last_change(data: Scaled) -> int:
    """After this moment, only the weekly hours tell one period from another."""
    plant = data.plant
    ends = [end for spans in (*plant.breaks, *plant.overtime) for _, end in spans]
    setters = plant.setters.last_change if plant.setters else 0
    return max([data.horizon, setters, *ends, *plant.earliest_start.tolist()])


def _time_of_week(data: Scaled, moment: int) -> int:
    leads = [0, *(lead for since, lead in data.plant.clock_changes if since <= moment)]
    return (moment + leads[-1]) % (data.plant.week or 1)


def _is_open(data: Scaled, machine: int, moment: int) -> bool:
    plant = data.plant
    shifts = plant.shifts[machine]
    weekly = _time_of_week(data, moment)
    in_shift = not shifts or any(start <= weekly < end for start, end in shifts)
    in_overtime = any(start <= moment < end for start, end in plant.overtime[machine])
    in_break = any(start <= moment < end for start, end in plant.breaks[machine])
    return (in_shift or in_overtime) and not in_break


def _tool(data: Scaled, made: int) -> int:
    return NONE if made == NONE else int(data.plant.tool[made])


def _keep(layer: _Layer, state: _State, values: _Values) -> None:
    layer[state] = values.least(layer[state]) if state in layer else values


def _without_repeats(
    layer: _Layer, time_of_week: int, before: dict[tuple[int, _State], _Values]
) -> _Layer:
    """A state that is no better than in an earlier week has nothing new ahead of it."""
    going = {}
    for state, values in layer.items():
        earlier = before.get((time_of_week, state), _NEVER)
        if values.least(earlier) != earlier:
            going[state] = before[time_of_week, state] = values.least(earlier)
    return going


def _count_stock(data: Scaled, moment: int, layer: _Layer, best: _Values) -> tuple[_Layer, _Values]:
    """Adds the stock at a moment. Gives the states that go on, and the best of all that ended."""
    stock_now = cache(partial(_stock_values, data, moment))
    going = {}
    for state, values in layer.items():
        left, machines = state
        unfinished = left | {machine.job for machine in machines} - {NONE}
        values = values.plus(stock_now(unfinished))
        if values.late == math.inf or values.least(best) == best:
            continue
        if left and set(machines) == {_STOPPED}:
            continue
        if unfinished or moment < data.horizon:
            going[state] = values
        elif all(machine.owed <= 0 for machine in machines):
            best = best.least(values)
    return going, best


def _stock_values(data: Scaled, moment: int, unfinished: frozenset[int]) -> _Values:
    """What the jobs that are complete at a moment add to each objective.

    They settle each product's stock one hold time later, and at time 0 also all stock before that.
    """
    supply = data.initial_stock.tolist()
    for job in set(range(len(data.jobs))) - unfinished:
        supply[data.job_product[job]] += int(data.quantity[job])
    values = _NOTHING
    for made, hold_time in enumerate(data.plant.hold_time.tolist()):
        for then in range(moment + hold_time if moment else 0, moment + hold_time + 1):
            values = values.plus(_product_values(data, made, then, supply[made]))
    return values


def _product_values(data: Scaled, made: int, moment: int, supply: int) -> _Values:
    def demand(until: int) -> int:
        rows = (data.demand_product == made) & (data.demand_time <= until)
        return int(data.demand_quantity[rows].sum())

    stock = supply - demand(moment)
    counts = moment <= data.horizon
    if counts and 0 <= data.max_stock[made] < stock:
        return _NEVER
    need = int(data.safety_stock[made]) + demand(moment + int(data.plant.safety_time[made]))
    late_weight = int(data.plant.late_weight[made])
    late = late_weight * max(need - supply, 0)
    peak = int(data.weight[made]) * max(stock, 0) if counts else 0
    total = peak if moment < data.horizon else 0
    service = (late_weight * max(-stock, 0), late, total)
    if supply < need:
        return _Values(math.inf, math.inf, late, service)
    return _Values(total, peak, late, service)


def _pause(data: Scaled, number: int, moment: int, layer: _Layer) -> _Layer:
    """The states that one machine's closed period leaves."""
    plant = data.plant

    def may_pause(machine: _Machine) -> bool:
        job = machine.job
        is_at_work = job != NONE and machine.to_completion < plant.duration[job, number]
        return not is_at_work or bool(plant.may_pause[data.job_product[job]])

    return {state: values for state, values in layer.items() if may_pause(state[1][number])}


def _work(data: Scaled, number: int, moment: int, layer: _Layer) -> _Layer:
    """The states after one machine has spent one open period in each possible way."""
    choices = cache(lambda machine, left: list(_choices(data, number, moment, machine, left)))
    following: _Layer = {}
    for (left, machines), values in layer.items():
        for machine, rest, cost in choices(machines[number], left):
            state = (rest, (*machines[:number], machine, *machines[number + 1 :]))
            paid = values.plus(_Values(cost, 0, 0, (0, 0, cost))) if cost else values
            _keep(following, state, paid)
    return following


def _choices(
    data: Scaled, number: int, moment: int, machine: _Machine, left: frozenset[int]
) -> Iterator[tuple[_Machine, frozenset[int], int]]:
    """The machine after the period, the jobs left, and the cost of a changeover that it began."""
    plant = data.plant
    busy = [(machine, left, 0)]
    if not machine.to_free:
        busy = list(_next_jobs(data, number, machine, left))
        if machine.owed <= 0:
            may_wait = plant.idle and left
            yield machine._replace(owed=_NO_RUN) if may_wait else _STOPPED, left, 0
    is_set_up = machine.job != NONE and machine.to_completion == plant.duration[machine.job, number]
    if is_set_up and plant.idle and plant.setters:  # the changeover was done ahead of its job
        yield machine, left, 0
    for own, rest, cost in busy:
        if own.job == NONE:
            yield own._replace(to_free=own.to_free - 1), rest, cost
            continue
        ahead = own.to_completion - plant.duration[own.job, number]
        if ahead == 0 and moment < plant.earliest_start[own.job]:
            continue
        own = own._replace(
            job=own.job if own.to_completion > 1 else NONE,
            to_completion=own.to_completion - 1,
            to_free=own.to_free - 1,
            has_setter=bool(ahead > 0 and plant.setters),
            may_give_up_tool=own.to_completion == 1 and own.tool != NONE,
        )
        yield own, rest, cost


def _next_jobs(
    data: Scaled, number: int, machine: _Machine, left: frozenset[int]
) -> Iterator[tuple[_Machine, frozenset[int], int]]:
    """Each job that a free machine can begin, with its changeover."""
    plant = data.plant
    setup_matters = plant.changeovers or plant.tools or plant.min_run.any()
    for job in (job for job in left if plant.duration[job, number]):
        made = int(data.job_product[job])
        tool = _tool(data, made)
        if plant.changeovers.forbids(number, machine.setup, made):
            continue
        if machine.tool != (tool if tool == _tool(data, machine.setup) else NONE):
            continue  # it must have kept its tool just if this job needs it
        owed = machine.owed
        if made != machine.setup or owed == _NO_RUN:
            if owed > 0:
                continue
            owed = int(plant.min_run[made])
        time, cost = plant.changeovers.between(number, machine.setup, made)
        work = time + int(plant.duration[job, number])
        begun = _Machine(
            setup=made if setup_matters else NONE,
            job=job,
            to_completion=work,
            to_free=work + int(data.return_time[made]),
            tool=tool,
            owed=max(owed - int(data.quantity[job]), 0) if plant.min_run[made] else _NO_RUN,
        )
        yield begun, left - {job}, cost


def _within_resources(data: Scaled, moment: int, layer: _Layer) -> _Layer:
    plant = data.plant
    if not plant.tools and not plant.setters:
        return layer
    setters = plant.setters.at(moment) if plant.setters else 0

    def has_enough(machines: tuple[_Machine, ...]) -> bool:
        held = [machine.tool for machine in machines if machine.tool != NONE]
        has_tools = all(held.count(tool) <= plant.copies[tool] for tool in held)
        return has_tools and sum(machine.has_setter for machine in machines) <= setters

    return {state: values for state, values in layer.items() if has_enough(state[1])}


def _end_period(layer: _Layer) -> _Layer:
    """Setters leave, and each machine that has completed a job keeps its tool or gives it up."""

    @cache
    def ways(machine: _Machine) -> set[_Machine]:
        keeping = machine._replace(has_setter=False, may_give_up_tool=False)
        return {keeping, keeping._replace(tool=NONE)} if machine.may_give_up_tool else {keeping}

    following: _Layer = {}
    for (left, machines), values in layer.items():
        for chosen in product(*map(ways, machines)):
            _keep(following, (left, chosen), values)
    return following
