"""A plant as the kernels see it: identical jobs merged into job types, and times in machine time.

Costs are floats. They hold whole numbers exactly up to 2⁵³.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.forms.job_types import Grouping
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.objectives import Objective
from invmip._core.plant.plant import NONE
from invmip._search.plant.model.clock import Clock
from invmip._search.plant.model.lookup import NEVER, Lookup, lookup_of
from invmip._search.runtime.jit import Floats
from invmip._search.runtime.records import Records, record_type, records

# ``holding`` is the cost of completing one period earlier.
JOB_TYPE = record_type("product quantity copies setup return_time", "holding")
# A job type on one machine. The duration is 0 where it cannot run; the others limit its completion.
OPTION = record_type("duration earliest latest")
PRODUCT = record_type("safety cap supply", "late_weight peak_weight")
# The state in which placing begins, the end of time, and the set-up of the last fixed job.
MACHINE = record_type("first_time first_setup last_time last_fixed")
# Its row in the matrices of changeovers, and the set-up that has to precede it, or NONE.
SETUP = record_type("row required")
# The time of a step of demand on one machine, as a deadline and as a release.
WINDOW = record_type("due release")


class Shop(NamedTuple):
    """A *set-up* is what a machine remembers of the job next to the one being placed.

    The first are those of the products, or just one without changeovers. Then comes ``end``, which
    follows a machine's last job; the start of each machine; and one for each fixed job.
    """

    forward: bool  # whether lists are timed from the front, as early as possible
    in_step: bool  # whether several machines are timed from the end, and have the same hours
    idle: bool
    allows_shortage: bool
    capped: bool
    has_fixed: bool
    counts_peak: bool  # whether a list pays for stock above ``peak_target``
    horizon: int
    end: int
    types: Records  # sorted by product
    options: Records  # by job type and machine
    products: Records
    machines: Records
    setups: Records
    peak_target: Floats  # one number, which annealing lowers as it goes
    changeover_time: Ints  # the last row and column stand for no product
    changeover_cost: Floats
    lookup: Lookup  # rows: each product's levels of demand, its times, and each machine's hours
    area: Floats  # beside the lookup's keys: the area under the demand up to that step
    windows: Records  # beside the levels, by machine


def shop_of(
    problem: PlantProblem, objective: Objective, grouping: Grouping, clocks: list[Clock]
) -> Shop:
    """Only the costs of the objective are kept; all others are 0."""
    plant = problem.plant
    forward = problem.allows_shortage or not plant.idle
    end = problem.products if plant.changeovers else 1
    types = _job_types(problem, grouping)
    products = records(
        PRODUCT, problem.products, safety=problem.safety, cap=problem.cap, supply=problem.supply
    )
    changeover_time, changeover_cost = _changeover_matrices(problem)
    if objective is Objective.TOTAL:
        types["holding"] = problem.cost[grouping.job]
    else:
        changeover_cost[:] = 0
    if objective is Objective.LATE:
        products["late_weight"] = plant.late_weight
    if objective is Objective.MAX:
        products["peak_weight"] = problem.weight

    options = _options(problem, grouping, clocks)
    machines = _machines(problem, forward, end)
    setups = _setups(problem, end)
    _fix_jobs(problem, grouping, types, options, machines, setups)
    share_hours = all(clock.spans == clocks[0].spans for clock in clocks)
    lookup, area = _lookup(problem, clocks)
    return Shop(
        forward=forward,
        in_step=plant.machine_count > 1 and not forward and share_hours,
        idle=plant.idle,
        allows_shortage=problem.allows_shortage,
        capped=problem.capped,
        has_fixed=len(problem.prefix.order) > 0,
        counts_peak=objective is Objective.MAX,
        horizon=problem.horizon,
        end=end,
        types=types,
        options=options,
        products=products,
        machines=machines,
        setups=setups,
        peak_target=np.zeros(1),
        changeover_time=changeover_time,
        changeover_cost=changeover_cost,
        lookup=lookup,
        area=area,
        windows=_windows(lookup.value[: len(area) // 2], clocks, problem.horizon),
    )


def _job_types(problem: PlantProblem, grouping: Grouping) -> Records:
    product = problem.product[grouping.job]
    return records(
        JOB_TYPE,
        len(product),
        product=product,
        quantity=problem.quantity[grouping.job],
        copies=grouping.copies,
        setup=product if problem.plant.changeovers else 0,
        return_time=problem.return_time[product],
    )


def _options(problem: PlantProblem, grouping: Grouping, clocks: list[Clock]) -> Records:
    duration = problem.plant.duration[grouping.job].astype(np.int64)
    start = problem.plant.earliest_start[grouping.job].astype(np.int64)
    begin = np.column_stack([clock.machine_times(start) for clock in clocks])
    return records(
        OPTION, duration.shape, duration=duration, earliest=begin + duration, latest=NEVER
    )


def _machines(problem: PlantProblem, forward: bool, end: int) -> Records:
    count = problem.plant.machine_count
    starts = end + 1 + np.arange(count)
    return records(
        MACHINE,
        count,
        first_time=0 if forward else problem.last_times,
        first_setup=starts if forward else end,
        last_time=problem.last_times,
        last_fixed=starts,
    )


def _setups(problem: PlantProblem, end: int) -> Records:
    plant = problem.plant
    initial = np.where(plant.initial_product == NONE, end, plant.initial_product)
    rows = np.concatenate([np.arange(end + 1), initial, problem.product[problem.prefix.order]])
    return records(SETUP, len(rows), row=rows if plant.changeovers else 0, required=NONE)


def _fix_jobs(
    problem: PlantProblem,
    grouping: Grouping,
    types: Records,
    options: Records,
    machines: Records,
    setups: Records,
) -> None:
    """Gives each fixed job its own set-up, which follows that of the fixed job before it."""
    first_setup = len(setups) - len(problem.prefix.order)
    for setup, (start, machine, job) in enumerate(problem.prefix.rows(), first_setup):
        job_type = grouping.type_of[job]
        types["setup"][job_type] = setup
        setups["required"][setup] = machines["last_fixed"][machine]
        machines["last_fixed"][machine] = setup
        options["duration"][job_type, np.arange(len(machines)) != machine] = 0
        if start == NONE:
            continue
        hours = problem.hours[machine]
        option = options[job_type, machine]
        option["latest"] = hours.machine_time(start) + option["duration"]
        option["earliest"] = max(option["earliest"], option["latest"])
        if not hours.is_open(start):  # then no completion fits
            option["earliest"] += 1


def _changeover_matrices(problem: PlantProblem) -> tuple[Ints, Floats]:
    changeovers = problem.plant.changeovers
    if not changeovers:
        return np.zeros((1, 1), dtype=np.int64), np.zeros((1, 1))
    time = np.pad(changeovers.times_on(0), (0, 1)).astype(np.int64)
    cost = np.pad(changeovers.costs_on(0), (0, 1)).astype(float)
    return time, cost


def _lookup(problem: PlantProblem, clocks: list[Clock]) -> tuple[Lookup, Floats]:
    """The lookup and its areas. Each row has one more slot, for passing its end."""
    levels = [curve.levels for curve in problem.curves]
    times = [curve.times for curve in problem.curves]
    worked = [clock.worked.tolist() for clock in clocks]
    closed = [(clock.opens - clock.worked).tolist() for clock in clocks]
    areas = [float(area) for curve in problem.curves for area in (*curve.areas, 0)]
    lookup = lookup_of(keys=levels + times + worked, values=times + levels + closed)
    return lookup, np.array(areas + areas)


def _windows(times: Ints, clocks: list[Clock], horizon: int) -> Records:
    windows = records(WINDOW, (len(times), len(clocks)))
    just_before = np.minimum(times - 1, horizon)  # after T no cap counts
    for machine, clock in enumerate(clocks):
        windows["due"][:, machine] = np.where(times == NEVER, NEVER, clock.machine_times(times))
        windows["release"][:, machine] = clock.machine_times(just_before) + 1
    return windows
