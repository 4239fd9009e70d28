"""Times one more job of a list, and gives its cost. Annealing and the beam search both use this.

Where machines may idle and no shortage is allowed, a list is placed from its end, each job as late
as it can be. Otherwise it is placed from the front, each job as early as it can be. A machine's
*state* is the machine time up to which it is taken, and its set-up.

A *violation* is the machine time by which a job misses its window. It is infinite if the job may
not run on the machine, or not next to its neighbour.
"""

import numpy as np

from invmip._search.plant.model.data import (
    CAP,
    DUE,
    DURATION,
    EARLIEST,
    LAST_FIXED,
    LATEST,
    PRODUCT,
    QUANTITY,
    RELEASE,
    REQUIRED,
    RETURN,
    ROW,
    SAFETY,
    SETUP,
    Shop,
)
from invmip._search.plant.model.lookup import first_above
from invmip._search.runtime.jit import helper


@helper
def moment(shop: Shop, machine: int, end: int) -> int:
    """When on the clock a completion in machine time is."""
    if end <= 0:
        return end
    span = first_above(shop.lookup, 2 * len(shop.products) + machine, end - 1) - 1
    return shop.lookup.value[np.uint64(span)] + end


@helper
def _may_follow(shop: Shop, machine: int, before: int, after: int) -> bool:
    """Fixed jobs follow each other in their order, and other jobs follow the last of them."""
    if shop.setups[after, REQUIRED] >= 0:
        return before == shop.setups[after, REQUIRED]
    return before < shop.end or before == shop.machines[machine, LAST_FIXED]


@helper
def _area_above(shop: Shop, level: int, first: int, last: int, until: int) -> float:
    """As ``DemandCurve`` has it: the area under the demand and above a level, before a moment.

    ``first`` is the step that passes the level, and ``last`` the one just before the moment.
    """
    lookup, start, end = shop.lookup, np.uint64(first), np.uint64(last)
    area = shop.area[end] - shop.area[start] + float(lookup.value[end]) * (until - lookup.key[end])
    area -= float(level) * (until - lookup.value[start])
    return area if lookup.value[start] < until else 0.0


@helper
def place(
    shop: Shop, job_type: int, machine: int, time: int, setup: int, supply: int, limit: int
) -> tuple[int, int, float, float]:
    """The machine's new time, and the job's completion on the clock, cost and violation.

    ``supply`` is that of the product's jobs that complete before this one. A job that is placed
    from the end completes no later than the machine time ``limit``.
    """
    kind, own = np.uint64(job_type), np.uint64(machine)  # unsigned indices need no sign check
    product, quantity = shop.types[kind, PRODUCT], shop.types[kind, QUANTITY]
    duration, back = shop.runs[kind, own, DURATION], shop.types[kind, RETURN]
    before, after = shop.types[kind, SETUP], setup
    if shop.forward:
        before, after = after, before
    if not duration or (shop.has_fixed and not _may_follow(shop, machine, before, after)):
        return time, 0, 0.0, np.inf
    row, column = np.uint64(shop.setups[before, ROW]), np.uint64(shop.setups[after, ROW])
    least, most = shop.runs[kind, own, EARLIEST], shop.runs[kind, own, LATEST]
    if shop.capped:
        step = first_above(
            shop.lookup, product, supply + quantity - shop.products[product, CAP] - 1
        )
        least = max(least, shop.windows[np.uint64(step), own, RELEASE])
    level = supply - shop.products[product, SAFETY]
    passing = first_above(shop.lookup, product, level)
    due = shop.windows[np.uint64(passing), own, DUE]
    if not shop.allows_shortage:
        most = min(most, due)
    if shop.forward:
        end = time + shop.changeover_time[row, column] + duration
        end = max(end, least) if shop.idle else end
        time = end + back
    else:
        end = min(most, limit, time - shop.changeover_time[row, column] - back)
        time = end - duration
    completion = moment(shop, machine, end)
    cost = shop.changeover_cost[row, column] + shop.holding[kind] * max(
        0, shop.horizon - completion
    )
    if shop.allows_shortage and end > due:
        last = first_above(shop.lookup, len(shop.products) + product, completion - 1) - 1
        late = _area_above(shop, level, passing, last, completion)
        passing = first_above(shop.lookup, product, level + quantity)
        late -= _area_above(shop, level + quantity, passing, last, completion)
        cost += shop.late_weight[product] * late
    if len(shop.peak_weight) and completion <= shop.horizon:
        step = first_above(shop.lookup, len(shop.products) + product, max(completion, 0)) - 1
        stock = shop.peak_weight[product] * (supply + quantity - shop.lookup.value[step])
        cost += max(0.0, stock - shop.peak_target[0])
    return time, completion, cost, float(max(0, least - end) + max(0, end - most))


@helper
def close(shop: Shop, machine: int, time: int, setup: int) -> tuple[float, float]:
    """The cost and the violation of placing no more jobs on a machine.

    From the end, that is the changeover from its initial product.
    """
    before, after = (setup, shop.end) if shop.forward else (shop.end + 1 + machine, setup)
    if shop.has_fixed and not _may_follow(shop, machine, before, after):
        return 0.0, np.inf
    row, column = shop.setups[before, ROW], shop.setups[after, ROW]
    missing = max(0, shop.changeover_time[row, column] - time)
    return shop.changeover_cost[row, column], float(missing)
