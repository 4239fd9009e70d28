"""Times the jobs of one run, and gives their cost.

A *block* is jobs that follow each other at once. A run whose jobs are smaller than the least run is
one block. Any other is cut into blocks of jobs that share a deadline, a release or an opening. The
work grows with the steps of demand and the openings that a run covers, and not with its jobs.
"""

import numpy as np

from invmip._core.arrays import Ints
from invmip._search.plant.model.data import Shop
from invmip._search.plant.model.lookup import NEVER, first_above
from invmip._search.plant.runs.floor import Floor
from invmip._search.runtime.jit import helper
from invmip._search.runtime.records import Record

_TRIES = 50  # shifts of a block that may not pause


@helper
def opening(shop: Shop, machine: int, time: int) -> tuple[int, int, int]:
    """The machine times at which the span of a period opens and closes, and the closed time before
    it. All time before 0 is one span."""
    if time < 0:
        return -NEVER, 0, 0
    span = np.uint64(first_above(shop.lookup, 2 * shop.curves + machine, time) - 1)
    return shop.lookup.key[span], shop.lookup.key[span + np.uint64(1)], shop.lookup.value[span]


@helper
def _stride(shop: Shop, run: Record) -> int:
    """From one job's end to the next one's."""
    job_type = np.uint64(run.job_type)
    return (
        shop.options[job_type, np.uint64(run.machine)].duration + shop.types[job_type].return_time
    )


@helper
def window(shop: Shop, run: Record, supply: int, count: int) -> tuple[int, int]:
    """The first end of a block that its earliest start and its cap allow, and the last at which
    no job is late."""
    job = shop.types[np.uint64(run.job_type)]
    product = shop.products[np.uint64(run.product)]
    machine = np.uint64(run.machine)
    stride = _stride(shop, run)
    earliest = shop.options[np.uint64(run.job_type), machine].earliest + (count - 1) * stride
    passed = 0
    level = supply + job.quantity - product.cap - 1
    while shop.capped and passed < count:  # of the jobs with one release, the first binds
        step = np.uint64(
            first_above(shop.lookup, shop.demand + run.product, level + passed * job.quantity)
        )
        earliest = max(
            earliest, shop.windows[step, machine].release + (count - 1 - passed) * stride
        )
        passed = _jobs_below(shop.lookup.key[step], level, job.quantity)
    due = NEVER
    passed = 0
    level = supply - product.safety
    while passed < count:  # of those with one deadline, the last
        step = np.uint64(first_above(shop.lookup, run.product, level + passed * job.quantity))
        passed = min(count, _jobs_below(shop.lookup.key[step], level, job.quantity))
        due = min(due, shop.windows[step, machine].due + (count - passed) * stride)
    return earliest, due


@helper
def _jobs_below(top: int, level: int, quantity: int) -> int:
    """How many jobs begin below ``top``, if the first begins at a level below it."""
    if top - level <= quantity:  # spares a division
        return 1
    return (top - level - 1) // quantity + 1


@helper
def _completions(shop: Shop, machine: int, end: int, stride: int, count: int) -> float:
    """The sum of the moments at which jobs complete, of which the first has this end."""
    total = 0.0
    while count > 0:
        _, closes, closed = opening(shop, machine, end - 1)
        inside = count
        if end + (count - 1) * stride > closes:
            inside = (closes - end) // stride + 1
        total += inside * (end + closed + stride * (inside - 1) / 2)
        end += inside * stride
        count -= inside
    return total


@helper
def _ended_by(time: int, end: int, stride: int, count: int) -> int:
    """How many of a block's jobs end by a time, if the first has this end."""
    if end + (count - 1) * stride <= time:
        return count
    return 0 if end > time else (time - end) // stride + 1


@helper
def _shortage(shop: Shop, run: Record, curve: int, bottom: int, end: int, count: int) -> float:
    """The area under a curve that a block leaves open. Its first job has this end, and covers the
    curve from the level ``bottom`` on."""
    quantity = shop.types[np.uint64(run.job_type)].quantity
    stride = _stride(shop, run)
    area = 0.0
    level = bottom
    step = np.uint64(first_above(shop.lookup, curve, level))
    while count > 0 and shop.lookup.key[step] < NEVER:
        top = shop.lookup.key[step]
        jobs = 1  # that serve this step with equally many units
        units = min(top, bottom + quantity) - level
        if units == quantity and count > 1:
            jobs = min(count, (top - level) // quantity)
        in_time = _ended_by(shop.windows[step, np.uint64(run.machine)].due, end, stride, jobs)
        late = jobs - in_time
        completions = _completions(shop, run.machine, end + in_time * stride, stride, late)
        area += units * (completions - late * float(shop.lookup.value[step]))
        level += units * jobs
        if level == top:
            step += np.uint64(1)
        if level >= bottom + quantity:
            bottom = level
            end += jobs * stride
            count -= jobs
    return area


@helper
def _charge(
    floor: Floor, run: Record, supply: int, last_end: int, count: int, is_late: bool
) -> None:
    """Adds a block's stock and lateness to the run's cost."""
    shop = floor.shop
    job = shop.types[np.uint64(run.job_type)]
    product = shop.products[np.uint64(run.product)]
    stride = _stride(shop, run)
    end = last_end - (count - 1) * stride
    if job.holding:
        until = floor.held_until[np.uint64(run.job_type), np.uint64(run.machine)]
        held = _ended_by(until, end, stride, count)
        completions = _completions(shop, run.machine, end, stride, held)
        run.cost += job.holding * (held * float(product.horizon) - completions)
    if not (is_late and product.late_weight):
        return
    for is_backlog in range(2 if floor.backlog_rate else 1):
        curve = run.product + (shop.demand if is_backlog else 0)
        bottom = supply if is_backlog else supply - product.safety
        area = product.late_weight * _shortage(shop, run, curve, bottom, end, count)
        if is_backlog:
            run.backlog += area
        else:
            run.cost += area


@helper
def _shift_past_pauses(shop: Shop, run: Record, begin: int, length: int) -> int:
    """How far a block must give way so that none of its jobs pauses; NEVER if that fails."""
    duration = shop.options[np.uint64(run.job_type), np.uint64(run.machine)].duration
    stride = _stride(shop, run)
    tried = begin
    reached = begin
    shifts = 0
    while shifts < _TRIES:
        closes = opening(shop, run.machine, reached)[1]
        if closes >= tried + length:
            return tried - begin
        reached = closes
        worked = (closes - tried) % stride
        if 0 < worked < duration:
            tried += worked if shop.forward else worked - duration
            reached = tried
            shifts += 1
    return NEVER


@helper
def _next_block(floor: Floor, run: Record, left: int, limit: int) -> int:
    """How many of the jobs that are left to time make the next block."""
    shop = floor.shop
    job = shop.types[np.uint64(run.job_type)]
    rules = floor.rules[np.uint64(run.job_type)]
    product = shop.products[np.uint64(run.product)]
    if left == 1 or job.quantity < rules.least_run:
        return left
    size = left
    if not shop.forward:
        level = run.supply + (left - 1) * job.quantity - product.safety
        step = first_above(shop.lookup, run.product, level)
        below = shop.lookup.key[step - 1]  # NEVER before the first step
        if below <= level:
            size = min(left, _jobs_below(level + 1, below, job.quantity))
        limit = min(limit, shop.windows[step, run.machine].due) - 1
    elif shop.capped:
        level = run.supply + (run.count - left + 1) * job.quantity - product.cap - 1
        step = first_above(shop.lookup, shop.demand + run.product, level)
        size = min(left, _jobs_below(shop.lookup.key[step], level, job.quantity))
    if size > 1 and not rules.may_pause:
        opens, closes, _ = opening(shop, run.machine, limit)
        room = closes - limit if shop.forward else limit + 1 - opens
        size = min(size, max(1, (room + job.return_time) // _stride(shop, run)))
    return size


@helper
def time_jobs(floor: Floor, run: Record, ends: Ints) -> bool:
    """Times a run's jobs from its ``limit``: as early as they can be from the front, and as late
    from the end. Adds to its cost and violation, and gives whether the limit binds.

    If ``ends`` has room, it takes the end of each job.
    """
    shop = floor.shop
    job = shop.types[np.uint64(run.job_type)]
    stride = _stride(shop, run)
    last_end = shop.options[np.uint64(run.job_type), np.uint64(run.machine)].latest
    limit = run.limit
    binds = False
    left = run.count
    while left:
        size = _next_block(floor, run, left, limit)
        first = run.count - left if shop.forward else left - size
        supply = run.supply + first * job.quantity
        length = size * stride - job.return_time
        earliest, due = run.earliest, run.due
        if size < run.count:
            earliest, due = window(shop, run, supply, size)
        latest = last_end if shop.allows_shortage else min(last_end, due)
        end = max(limit + length, earliest) if shop.forward else min(limit, latest)
        if left == run.count:
            binds = end > earliest if shop.forward else end < latest
        if not floor.rules[np.uint64(run.job_type)].may_pause:
            shift = _shift_past_pauses(shop, run, end - length, length)
            if shift == NEVER:
                run.violation += floor.fault * size
            else:
                end += shift
        run.violation += max(0, earliest - end) + max(0, end - latest)
        _charge(floor, run, supply, end, size, end > due)
        if first == 0:
            run.begin = end - length
        if first + size == run.count:
            run.end = end
        for place in range(size if len(ends) else 0):
            ends[first + place] = end - (size - 1 - place) * stride
        limit = end + job.return_time if shop.forward else end - size * stride
        left -= size
    return binds
