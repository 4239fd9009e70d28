"""Times one more job of a list, and gives its cost. Annealing and the beam search both use this.

Where machines may idle and no shortage is allowed, a list is placed from its end, each job as late
as it can be. Otherwise it is placed from the front, each job as early as it can be. A machine's
*state* is the machine time up to which it is taken, and its set-up.

A *violation* is the machine time by which a job misses its window. It is infinite if the job may
not run on the machine, or not next to its neighbour.
"""

import numpy as np

from invmip._search.plant.model.data import Shop
from invmip._search.plant.model.lookup import first_above
from invmip._search.runtime.jit import helper
from invmip._search.runtime.records import Record

# Indices are made unsigned where it pays, since those need no check for a negative sign.


@helper
def moment(shop: Shop, machine: int, end: int) -> int:
    """When on the clock a completion in machine time is."""
    if end <= 0:
        return end
    span = first_above(shop.lookup, 2 * shop.curves + machine, end - 1) - 1
    return shop.lookup.value[np.uint64(span)] + end


@helper
def _step_at(shop: Shop, curve: int, time: int) -> int:
    """The step of a curve that holds at a moment."""
    return first_above(shop.lookup, shop.curves + curve, time) - 1


@helper
def _changeover(shop: Shop, machine: int, before: int, after: int) -> Record:
    """That between two set-ups."""
    table = np.uint64(shop.machines[np.uint64(machine)].table)
    row = np.uint64(shop.setups[before].row)
    column = np.uint64(shop.setups[after].row)
    return shop.changeovers[table, row, column]


@helper
def _may_follow(shop: Shop, machine: int, before: int, after: int) -> bool:
    """Fixed jobs follow each other in their order, and other jobs follow the last of them."""
    required = shop.setups[after].required
    if required >= 0:
        return before == required
    return before < shop.end or before == shop.machines[machine].last_fixed


@helper
def _area_above(shop: Shop, level: int, first: int, last: int, until: int) -> float:
    """As ``DemandCurve`` has it: the area under the demand and above a level, before a moment.

    ``first`` is the step that passes the level, and ``last`` the one just before the moment.
    """
    start = np.uint64(first)
    end = np.uint64(last)
    since = shop.lookup.value[start]
    last_step = float(shop.lookup.value[end]) * (until - shop.lookup.key[end])
    area = shop.area[end] - shop.area[start] + last_step - float(level) * (until - since)
    return area if since < until else 0.0


@helper
def place(
    shop: Shop, job_type: int, machine: int, time: int, setup: int, supply: int, limit: int
) -> tuple[int, int, float, float]:
    """The machine's new time, and the job's completion on the clock, cost and violation.

    ``supply`` is that of the product's jobs that complete before this one. A job that is placed
    from the end completes no later than the machine time ``limit``.
    """
    own = np.uint64(machine)
    job = shop.types[np.uint64(job_type)]
    option = shop.options[np.uint64(job_type), own]
    product = shop.products[np.uint64(job.product)]
    before = setup if shop.forward else job.setup
    after = job.setup if shop.forward else setup
    if not option.duration:
        return time, 0, 0.0, np.inf
    if shop.has_fixed and not _may_follow(shop, machine, before, after):
        return time, 0, 0.0, np.inf
    changeover = _changeover(shop, machine, before, after)
    if shop.has_forbidden and changeover.is_forbidden:
        return time, 0, 0.0, np.inf

    # The window of its completion, in machine time.
    least = option.earliest
    if shop.capped:
        too_much = supply + job.quantity - product.cap - 1
        fitting = first_above(shop.lookup, shop.demand + job.product, too_much)
        least = max(least, shop.windows[np.uint64(fitting), own].release)
    level = supply - product.safety
    passing = first_above(shop.lookup, job.product, level)
    due = shop.windows[np.uint64(passing), own].due
    most = option.latest if shop.allows_shortage else min(option.latest, due)

    if shop.forward:
        end = time + changeover.time + option.duration
        if shop.idle:
            end = max(end, least)
        time = end + job.return_time
    else:
        end = min(most, limit, time - changeover.time - job.return_time)
        time = end - option.duration
    completion = moment(shop, machine, end)

    cost = changeover.cost + job.holding * max(0, product.horizon - completion)
    if shop.allows_shortage and end > due:
        last = _step_at(shop, job.product, completion - 1)
        late = _area_above(shop, level, passing, last, completion)
        passing = first_above(shop.lookup, job.product, level + job.quantity)
        late -= _area_above(shop, level + job.quantity, passing, last, completion)
        cost += product.late_weight * late
    if shop.counts_peak and completion <= product.horizon:
        demand = shop.lookup.value[_step_at(shop, shop.demand + job.product, max(completion, 0))]
        stock = product.peak_weight * (supply + job.quantity - demand)
        cost += max(0.0, stock - shop.peak_target[0])
    violation = max(0, least - end) + max(0, end - most)
    return time, completion, cost, float(violation)


@helper
def close(shop: Shop, machine: int, time: int, setup: int) -> tuple[float, float]:
    """The cost and the violation of placing no more jobs on a machine.

    From the end, that is the changeover from its initial product.
    """
    before = setup if shop.forward else shop.end + 1 + machine
    after = shop.end if shop.forward else setup
    if shop.has_fixed and not _may_follow(shop, machine, before, after):
        return 0.0, np.inf
    changeover = _changeover(shop, machine, before, after)
    if changeover.is_forbidden:
        return 0.0, np.inf
    return changeover.cost, float(max(0, changeover.time - time))
