"""What the annealing over runs needs beside the ``Shop``: the floor's rules, as arrays."""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints, exact_sum, largest
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.plant.plant import NONE, Homes
from invmip._search.plant.model.clock import Clock
from invmip._search.plant.model.data import Shop
from invmip._search.plant.model.lookup import Lookup, lookup_of
from invmip._search.plant.model.presolve import Presolved
from invmip._search.runtime.jit import Floats
from invmip._search.runtime.records import Records, record_type, records

# ``row`` is for the changeovers. ``given`` is when a fixed job's changeover begins, or NONE.
_RULES = record_type("least_run may_pause tool row is_fixed given routes")
# Its copies have the chains from ``chain`` on.
_TOOL = record_type("chain copies")
# The last machine time that is used, its row in both lookups, and what it is set up for at first.
_MACHINE = record_type("finish clock product tool row")

_CELLS_A_CHANGEOVER = 12
_MOST_CELLS = 100_000
_SPARE_CELLS = 3000  # far beyond the last demand
_SPARE_WEEKS = 50
_NO_HOMES = Homes([[0]], [[NONE]], [], [])


class Floor(NamedTuple):
    """The setters' time is cut into *cells*. A changeover takes one of them in each cell that it
    touches, so cells of several periods waste a little, and never overbook."""

    shop: Shop
    rules: Records  # by job type
    routes: Ints  # by job type: first the machines that can run it
    held_until: Ints  # by job type and machine: the last end that adds to the stock
    tools: Records
    machines: Records
    chains: int  # those of the machines, one for spare runs, the products' and the tools'
    openings: Lookup  # by clock: the moment at which each span opens, with its machine time
    cells: Lookup  # by clock: the machine time at which each open cell begins, with its number
    setters: Ints  # by cell; without a limit there are no cells
    fault: int  # the violation for a rule that is broken outright
    backlog_limit: float
    backlog_rate: float  # the violation for each unit beyond that; 0 without a limit
    homes: Lookup  # by product: the supply up to which an earlier plan had it on each machine
    move_price: Floats  # by product, for a unit on another machine; empty without such a plan


def floor_of(presolved: Presolved) -> Floor:
    problem = presolved.problem
    shop = presolved.shop
    plant = problem.plant
    clocks = list(dict.fromkeys(presolved.clocks))
    finish = _finishes(problem)
    duration = shop.options["duration"]
    tool_of = np.append(_scarce_tools(problem), NONE)  # NONE picks the last
    copies = np.minimum(np.array(plant.copies, dtype=object), plant.machine_count).astype(np.int64)
    first_chain = plant.machine_count + 1 + problem.products
    horizon = shop.products["horizon"][shop.types["product"]]
    until = max(
        int(clock.moments(end)) for clock, end in zip(presolved.clocks, finish, strict=True)
    )
    edges, setters = _setter_cells(problem, clocks, until)
    late_lot = (plant.late_weight[problem.product] * problem.quantity).astype(float).mean()
    homes = plant.homes or _NO_HOMES
    counts_lateness = shop.products["late_weight"].any()
    return Floor(
        shop=shop,
        rules=_rules(presolved, tool_of),
        routes=np.argsort(duration == 0, axis=1, kind="stable"),
        held_until=np.column_stack([clock.machine_times(horizon) for clock in presolved.clocks]),
        tools=records(
            _TOOL, len(copies), chain=first_chain + copies.cumsum() - copies, copies=copies
        ),
        machines=records(
            _MACHINE,
            plant.machine_count,
            finish=finish,
            clock=[clocks.index(clock) for clock in presolved.clocks],
            product=plant.initial_product,
            tool=tool_of[plant.initial_product],
            row=shop.setups["row"][shop.end + 1 :][: plant.machine_count],
        ),
        chains=first_chain + int(copies.sum()),
        openings=lookup_of(
            keys=[[0, *clock.opens.tolist()] for clock in clocks],
            values=[[0, *clock.worked.tolist()] for clock in clocks],
        ),
        cells=_open_cells(clocks, edges),
        setters=setters,
        fault=int(2 * duration.max(axis=1).mean() + largest(plant.changeovers.longest_to)) + 1,
        backlog_limit=float(problem.backlog_limit or 0),
        backlog_rate=0.0 if problem.backlog_limit is None else 1 / (late_lot or 1),
        homes=lookup_of(homes.made, homes.machines),
        move_price=np.array(homes.late_price if counts_lateness else homes.total_price, float),
    )


def _scarce_tools(problem: PlantProblem) -> Ints:
    """By product, its tool; NONE if every machine can have a copy."""
    plant = problem.plant
    is_scarce = np.array([copies < plant.machine_count for copies in plant.copies] + [False])
    return np.where(is_scarce[plant.tool], plant.tool, NONE)


def _rules(presolved: Presolved, tool_of: Ints) -> Records:
    problem = presolved.problem
    plant = problem.plant
    shop = presolved.shop
    product = shop.types["product"]
    rules = records(
        _RULES,
        len(product),
        least_run=plant.min_run[product],
        may_pause=plant.may_pause[product],
        tool=tool_of[product],
        row=product if plant.changeovers else 0,
        given=NONE,
        routes=(shop.options["duration"] > 0).sum(axis=1),
    )
    starts = problem.prefix.changeover_starts()
    for _, machine, job in problem.prefix.rows():
        own = rules[presolved.grouping.type_of[job]]
        own["is_fixed"] = True
        if job in starts:
            own["given"] = problem.hours[machine].machine_time(starts[job])
    return rules


def _finishes(problem: PlantProblem) -> list[int]:
    """By machine. What a proof must allow for can lie centuries ahead, and this does not."""
    spare_moment = problem.last_constraint + _SPARE_WEEKS * problem.plant.week
    work = exact_sum(problem.most_work)
    ends = zip(problem.hours, problem.last_times, strict=True)
    return [min(last, hours.machine_time(spare_moment) + work) for hours, last in ends]


def _setter_cells(problem: PlantProblem, clocks: list[Clock], until: int) -> tuple[Ints, Ints]:
    """The moment at which each cell begins, and its setters. No machine opens or closes within a
    cell. The last has setters for every machine, and no run may reach it."""
    plant = problem.plant
    if plant.setters is None or "setters" not in plant.features:
        return np.zeros(1, dtype=np.int64), np.zeros(0, dtype=np.int64)
    moments, present = plant.setters.steps(0, until)
    moments.append(until)
    counts = np.array([*(min(count, plant.machine_count) for count in present), problem.jobs])
    times = plant.changeovers.times
    busy_until = 2 * problem.last_constraint
    tick = max(1, int(times[times > 0].mean()) // _CELLS_A_CHANGEOVER, busy_until // _MOST_CELLS)
    fine_until = min(until, busy_until + _SPARE_CELLS * tick)
    coarse = np.arange(fine_until, until, (until - fine_until) // _SPARE_CELLS + tick)
    ticks = np.append(np.arange(0, fine_until, tick), coarse)
    ticks = ticks[counts[np.searchsorted(moments, ticks, side="right") - 1] > 0]
    spans = np.concatenate([np.ravel(clock.spans) for clock in clocks])
    edges = np.unique(np.concatenate([moments, ticks, spans[spans < until]]))
    return edges, counts[np.searchsorted(moments, edges, side="right") - 1]


def _open_cells(clocks: list[Clock], edges: Ints) -> Lookup:
    begins = []
    numbers = []
    for clock in clocks:
        times = clock.machine_times(edges)
        is_open = np.diff(times, append=times[-1] + 1) > 0
        begins.append(times[is_open].tolist())
        numbers.append(np.flatnonzero(is_open).tolist())
    return lookup_of(begins, numbers)
