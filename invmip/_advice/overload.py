"""The plainest cause of infeasibility: by some time, the demands need more machine time."""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints, largest, merge_rows, running_sums
from invmip._core.forms.scaled import Scaled
from invmip._core.plant.hours import OpenHours

_KNAPSACK_STEPS = 30_000_000


class Needs(NamedTuple):
    """Each product's demand up to each of its times, sorted by both."""

    product: Ints
    time: Ints
    demand: Ints


class Overload(NamedTuple):
    time: int
    needs: list[int]  # the rows of Needs that cause it
    work: int
    machines: list[int]
    available: int  # their open time by then
    exact: bool = False  # or else the work is a lower bound


def needs_of(data: Scaled) -> Needs:
    """The cumulative demands that initial stock does not cover."""
    rows = data.demand_quantity > 0
    product, time, quantity = merge_rows(
        data.demand_product[rows], data.demand_time[rows], data.demand_quantity[rows]
    )
    demand = running_sums(product, quantity)
    rows = demand > (data.initial_stock - data.safety_stock)[product]
    return Needs(product[rows], time[rows], demand[rows])


def first_overload(data: Scaled, needs: Needs) -> Overload | None:
    """The first time by which needs take more machine time than has been open, if there is one.

    Each product's total supply must cover its demand. The groups of machines that are tried are
    those that some product is confined to, and all machines together.
    """
    plant = data.plant
    work, exact = _work_of(data, needs)
    able = np.zeros((len(data.products), plant.machine_count), dtype=bool)
    np.logical_or.at(able, data.job_product, plant.duration > 0)
    hours = plant.hours
    groups = np.unique(np.vstack([able[np.unique(needs.product)], able.any(axis=0)]), axis=0)
    # A job must complete before its hold time and the safety time begin.
    ahead = (plant.hold_time + plant.safety_time)[needs.product]
    needs = needs._replace(time=np.maximum(needs.time - ahead, 0))
    by_time = np.argsort(needs.time, kind="stable")
    found = []
    for group in groups:
        confined = able[:, ~group].sum(axis=1) == 0
        rows = by_time[confined[needs.product[by_time]]].tolist()
        own = {machine: hours[machine] for machine in np.flatnonzero(group).tolist()}
        if overload := _overload(data, needs, work, rows, own):
            is_exact = all(exact[needs.product[row]] for row in overload.needs)
            found.append(overload._replace(exact=is_exact and not plant.features))
    return min(found, key=lambda overload: (overload.time, len(overload.needs)), default=None)


def _work_of(data: Scaled, needs: Needs) -> tuple[list[int], dict[int, bool]]:
    """By need, the least machine time that meets it, and by product whether that is exact.

    A job counts with its return, on its quickest machine, and without a changeover.
    """
    durations = data.plant.duration
    quickest = np.where(durations > 0, durations, largest(durations)).min(axis=1)
    by_product = np.argsort(data.job_product, kind="stable")
    everyone = np.arange(len(data.products) + 1)
    job_at = np.searchsorted(data.job_product[by_product], everyone).tolist()
    need_at = np.searchsorted(needs.product, everyone).tolist()
    work: list[int] = []
    exact = {}
    for product in np.unique(needs.product).tolist():
        jobs = by_product[job_at[product] : job_at[product + 1]]
        missing = needs.demand[need_at[product] : need_at[product + 1]]
        missing = missing - data.initial_stock[product] + data.safety_stock[product]
        busy = quickest[jobs] + data.return_time[product]
        steps = _KNAPSACK_STEPS * len(jobs) // len(by_product)
        least, exact[product] = _least_work(busy, data.quantity[jobs], missing, steps)
        work += least
    return work, exact


def _overload(
    data: Scaled, needs: Needs, work: list[int], rows: list[int], hours: dict[int, OpenHours]
) -> Overload | None:
    """The first overload of some machines by these rows of the needs, which are in order of time.

    Every return trip counts but each machine's last.
    """
    products = needs.product.tolist()
    times = needs.time.tolist()
    trips = [trip * len(hours) for trip in data.return_time.tolist()]
    latest: dict[int, int] = {}
    load = last_trips = 0
    for place, row in enumerate(rows):
        product = products[row]
        time = times[row]
        if product in latest:  # a need includes the product's earlier ones
            load -= work[latest[product]]
        load += work[row]
        latest[product] = row
        last_trips = max(last_trips, trips[product])
        if place + 1 == len(rows) or times[rows[place + 1]] > time:
            available = sum(own.machine_time(time) for own in hours.values())
            if load - last_trips > available:
                break
    else:
        return None
    # To name few needs, take the largest ones until they overload the machines on their own.
    load = last_trips = 0
    chosen = []
    for row in sorted(latest.values(), key=lambda row: trips[products[row]] - work[row]):
        chosen.append(row)
        load += work[row]
        last_trips = max(last_trips, trips[products[row]])
        if load - last_trips > available:
            break
    return Overload(time, sorted(chosen), load - last_trips, list(hours), available)


def _least_work(busy: Ints, quantity: Ints, missing: Ints, steps: int) -> tuple[list[int], bool]:
    """The least time in which these jobs make each missing quantity, and whether it is exact."""
    alike = (busy == busy[0]).all() or (quantity == quantity[0]).all()
    most = int(missing[-1])
    if not alike and most * len(busy) <= steps and busy.dtype != object:
        least = np.append(0, np.full(most, busy.sum()))
        for duration, size in zip(busy.tolist(), np.minimum(quantity, most).tolist(), strict=True):
            without = np.append(np.zeros(size, dtype=least.dtype), least[:-size])
            least = np.minimum(least, without + duration)
        return least[missing].tolist(), True
    # The quickest jobs first. Where they differ in both ways, only a part of the last one counts.
    durations = busy.tolist()
    sizes = quantity.tolist()
    scale = max(sizes) ** 2  # keeps the order of the ratios in integers
    order = sorted(range(len(sizes)), key=lambda job: durations[job] * scale // sizes[job])
    made = np.cumsum(quantity[order])
    spent = np.cumsum(busy[order])
    last = np.searchsorted(made, missing)
    if alike:
        return spent[last].tolist(), True
    least_work = []
    for time, surplus, place in zip(spent[last], made[last] - missing, last, strict=True):
        job = order[place]
        least_work.append(int(time) - int(surplus) * durations[job] // sizes[job])
    return least_work, False
