"""Makes a failing case smaller, one step at a time, for as long as it keeps failing."""

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, islice

from invmip.experiments._cases import Case, Product, Row

_MOST_TRIALS = 3000


def shrink(case: Case, fits: Callable[[Case], bool], fails: Callable[[Case], bool]) -> Case:
    """The smallest case found for which both ``fits`` and ``fails`` hold."""
    tried: set[Case] = set()
    while True:
        size = _size(case)
        smaller = sorted((other for other in _neighbours(case) if _size(other) < size), key=_size)
        untried = (other for other in smaller if other not in tried and fits(other))
        for candidate in islice(untried, _MOST_TRIALS - len(tried)):
            tried.add(candidate)
            if fails(candidate):
                case = candidate
                break
        else:
            return case


def _size(case: Case) -> tuple[int, ...]:
    numbers = sum(row.time + row.quantity for row in case.jobs + case.demands)
    numbers += sum(map(sum, case.products))
    return len(case.jobs), len(case.products), len(case.demands), numbers


def _neighbours(case: Case) -> Iterator[Case]:
    for product in range(len(case.products)):
        yield _without_product(case, product)
    for changed in (*_fewer_jobs(case), *_smaller_quantities(case), *_plainer_products(case)):
        yield changed
        yield _balanced(changed, latest_first=True)
        yield _balanced(changed, latest_first=False)
    yield from _shorter_times(case)
    yield from _fewer_demands(case)


def _below(value: int, least: int) -> list[int]:
    steps = {least, least + 1, value // 2, value - 2, value - 1}
    return sorted(step for step in steps if least <= step < value)


def _put(rows: tuple[Row, ...], index: int, *new: Row) -> tuple[Row, ...]:
    return (*rows[:index], *new, *rows[index + 1 :])


def _without_product(case: Case, gone: int) -> Case:
    def others(rows: Iterable[Row]) -> tuple[Row, ...]:
        return tuple(Row(p - (p > gone), t, c) for p, t, c in rows if p != gone)

    products = case.products[:gone] + case.products[gone + 1 :]
    return Case(products, others(case.jobs), others(case.demands))


def _balanced(case: Case, latest_first: bool) -> Case:
    """Cuts the demands that supply no longer covers."""
    excess = [max(0, -case.surplus(product)) for product in range(len(case.products))]
    direction = -1 if latest_first else 1
    kept = []
    for product, time, quantity in case.demands[::direction]:
        cut = min(quantity, excess[product])
        excess[product] -= cut
        if cut < quantity:
            kept.append(Row(product, time, quantity - cut))
    return case._replace(demands=tuple(kept[::direction]))


def _closed_up(case: Case, periods: int) -> Iterator[Case]:
    """The case itself, and with all demands from some time on brought forward."""
    yield case
    for start in sorted({demand.time for demand in case.demands}):
        demands = (Row(p, max(0, t - periods) if t >= start else t, c) for p, t, c in case.demands)
        yield case._replace(demands=tuple(sorted(demands, key=lambda row: row.time)))


def _fewer_jobs(case: Case) -> Iterator[Case]:
    for index, job in enumerate(case.jobs):
        rest = case._replace(jobs=_put(case.jobs, index))
        if all(other.product != job.product for other in rest.jobs):
            rest = _without_product(rest, job.product)
        yield from _closed_up(rest, job.time + case.products[job.product].return_time)


def _smaller_quantities(case: Case) -> Iterator[Case]:
    for index, job in enumerate(case.jobs):
        for quantity in _below(job.quantity, 1):
            yield case._replace(jobs=_put(case.jobs, index, job._replace(quantity=quantity)))
            yield _rescaled_lots(case, job.product, quantity, job.quantity)


def _rescaled_lots(case: Case, product: int, new: int, old: int) -> Case:
    """A product's lots and cumulative demand times new/old, rounded up."""

    def scaled(quantity: int) -> int:
        return -(-quantity * new // old)

    jobs = tuple(Row(p, t, scaled(c) if p == product else c) for p, t, c in case.jobs)
    demands = []
    before = 0
    for of, time, quantity in case.demands:
        if of == product:
            after = before + quantity
            quantity = scaled(after) - scaled(before)
            before = after
        if quantity:
            demands.append(Row(of, time, quantity))
    return Case(case.products, jobs, tuple(demands))


def _plainer_products(case: Case) -> Iterator[Case]:
    for index, product in enumerate(case.products):
        weight, initial, safety, trip = product
        options = [
            *(Product(less, initial, safety, trip) for less in _below(weight, 1)),
            *(Product(weight, less, safety, trip) for less in _below(initial, safety)),
            *(Product(weight, initial - safety + less, less, trip) for less in _below(safety, 0)),
            *(Product(weight, initial, safety, less) for less in _below(trip, 0)),
        ]
        for option in options:
            products = (*case.products[:index], option, *case.products[index + 1 :])
            yield case._replace(products=products)
        for less in _below(trip, 0):
            products = tuple(
                p._replace(return_time=min(p.return_time, less)) for p in case.products
            )
            yield case._replace(products=products)


def _shorter_times(case: Case) -> Iterator[Case]:
    for index, job in enumerate(case.jobs):
        for duration in _below(job.time, 1):
            shorter = case._replace(jobs=_put(case.jobs, index, job._replace(time=duration)))
            yield from _closed_up(shorter, job.time - duration)
            jobs = tuple(Row(p, -(-t * duration // job.time), c) for p, t, c in case.jobs)
            demands = tuple(Row(p, t * duration // job.time, c) for p, t, c in case.demands)
            yield case._replace(jobs=jobs)
            yield Case(case.products, jobs, demands)
    yield from _closed_up(case, 1)
    for index, demand in enumerate(case.demands):
        for time in _below(demand.time, 0):
            moved = _put(case.demands, index, demand._replace(time=time))
            yield case._replace(demands=tuple(sorted(moved, key=lambda row: row.time)))


def _fewer_demands(case: Case) -> Iterator[Case]:
    for index, demand in enumerate(case.demands):
        yield case._replace(demands=_put(case.demands, index))
        for quantity in _below(demand.quantity, 1):
            less = demand._replace(quantity=quantity)
            yield case._replace(demands=_put(case.demands, index, less))
    for (first, early), (second, late) in combinations(enumerate(case.demands), 2):
        if early.product == late.product:
            both = early.quantity + late.quantity
            sooner = _put(_put(case.demands, second), first, early._replace(quantity=both))
            later = _put(_put(case.demands, second, late._replace(quantity=both)), first)
            yield case._replace(demands=sooner)
            yield case._replace(demands=later)
