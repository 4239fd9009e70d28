"""A plant as the kernels see it: identical jobs merged into job types, and times in machine time.

Costs are floats. They hold whole numbers exactly up to 2⁵³.
"""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.forms.curves import DemandCurve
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
# ``horizon`` is the last completion that adds to its stock.
PRODUCT = record_type("safety cap supply horizon", "late_weight peak_weight")
# The state in which placing begins, the end of time, the set-up of the last fixed job, and its
# table of changeovers.
MACHINE = record_type("first_time first_setup last_time last_fixed table")
# Its row in the matrices of changeovers, and the set-up that has to precede it, or NONE.
SETUP = record_type("row required")
CHANGEOVER = record_type("time is_forbidden", "cost")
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
    has_forbidden: bool
    counts_peak: bool  # whether a list pays for stock above ``peak_target``
    end: int
    demand: int  # added to a product, its curve of demand; that of its need has its own number
    curves: int
    types: Records  # sorted by product
    options: Records  # by job type and machine
    products: Records
    machines: Records
    setups: Records
    peak_target: Floats  # one number, which annealing lowers as it goes
    changeovers: Records  # by table and two rows of set-ups, of which the last is for no product
    lookup: Lookup  # rows: each curve's levels, its times, and each machine's hours
    area: Floats  # beside the lookup's keys: the area under the curve up to that step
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
        PRODUCT,
        problem.products,
        safety=problem.safety,
        cap=problem.cap,
        supply=problem.supply,
        horizon=problem.horizons,
    )
    changeovers = _changeovers(problem)
    if objective is Objective.TOTAL:
        types["holding"] = problem.cost[grouping.job]
    else:
        changeovers["cost"] = 0
    if objective is Objective.LATE:
        products["late_weight"] = plant.late_weight
    if objective is Objective.MAX:
        products["peak_weight"] = problem.weight

    options = _options(problem, grouping, clocks)
    machines = _machines(problem, forward, end)
    setups = _setups(problem, end)
    _fix_jobs(problem, grouping, types, options, machines, setups)
    share_hours = all(clock.spans == clocks[0].spans for clock in clocks)
    curves = problem.curves
    if problem.has_own_need:
        curves = curves + problem.demand_curves
    lookup, area = _lookup(curves, clocks)
    horizons = np.resize(products["horizon"], len(curves)).repeat(
        [len(c.times) + 1 for c in curves]
    )
    return Shop(
        forward=forward,
        in_step=plant.machine_count > 1 and not forward and share_hours,
        idle=plant.idle,
        allows_shortage=problem.allows_shortage,
        capped=problem.capped,
        has_fixed=len(problem.prefix.order) > 0,
        has_forbidden="forbidden" in problem.features,
        counts_peak=objective is Objective.MAX,
        end=end,
        demand=len(curves) - problem.products,
        curves=len(curves),
        types=types,
        options=options,
        products=products,
        machines=machines,
        setups=setups,
        peak_target=np.zeros(1),
        changeovers=changeovers,
        lookup=lookup,
        area=area,
        windows=_windows(lookup.value[: len(horizons)], clocks, horizons),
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
        table=problem.plant.changeovers.table_of if problem.plant.changeovers else 0,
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


def _changeovers(problem: PlantProblem) -> Records:
    given = problem.plant.changeovers
    if not given:
        return records(CHANGEOVER, (1, 1, 1))
    no_product = (0, 0), (0, 1), (0, 1)
    time = np.pad(given.times, no_product)
    return records(
        CHANGEOVER,
        time.shape,
        time=time,
        cost=np.pad(given.costs, no_product),
        is_forbidden=np.pad(given.forbidden, no_product),
    )


def _lookup(curves: list[DemandCurve], clocks: list[Clock]) -> tuple[Lookup, Floats]:
    """The lookup and its areas. Each row has one more slot, for passing its end."""
    levels = [curve.levels for curve in curves]
    times = [curve.times for curve in curves]
    worked = [clock.worked.tolist() for clock in clocks]
    closed = [(clock.opens - clock.worked).tolist() for clock in clocks]
    areas = [float(area) for curve in curves for area in (*curve.areas, 0)]
    lookup = lookup_of(keys=levels + times + worked, values=times + levels + closed)
    return lookup, np.array(areas + areas)


def _windows(times: Ints, clocks: list[Clock], horizons: Ints) -> Records:
    windows = records(WINDOW, (len(times), len(clocks)))
    just_before = np.minimum(times - 1, horizons)  # after T no cap counts
    for machine, clock in enumerate(clocks):
        windows["due"][:, machine] = np.where(times == NEVER, NEVER, clock.machine_times(times))
        windows["release"][:, machine] = clock.machine_times(just_before) + 1
    return windows
