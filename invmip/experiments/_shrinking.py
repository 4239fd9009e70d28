"""Makes a failing case smaller, one step at a time, for as long as it keeps failing.

A plant keeps its machines and whether they may idle, since an algorithm is written for those.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import combinations
from typing import TypeVar

from invmip._core.data.fields import FIELD, LENGTHS, MOMENTS
from invmip._core.decimals import Exact
from invmip.experiments._cases import Case, Cells, PlantRow, Row

T = TypeVar("T")

_MOST_TRIALS = 3000
_FEW_JOBS = 12  # above this, many jobs go in one step


def shrink(case: Case, fits: Callable[[Case], bool], fails: Callable[[Case], bool]) -> Case:
    """The smallest case found for which both ``fits`` and ``fails`` hold."""
    seen: set[Case] = set()
    trials = 0
    while True:
        for candidate in _smaller(case):
            is_new = candidate not in seen
            seen.add(candidate)
            if not (is_new and fits(candidate)):
                continue
            if trials == _MOST_TRIALS:
                return case
            trials += 1
            if fails(candidate):
                case = candidate
                break
        else:
            return case


def _smaller(case: Case) -> Iterator[Case]:
    """The smaller neighbours, the least first. A stage is made only if those before it fail."""
    size = _size(case)
    for stage in (_without_many_jobs, _without_a_part, _with_smaller_numbers):
        yield from sorted((other for other in stage(case) if _size(other) < size), key=_size)


def _size(case: Case) -> tuple[Exact, ...]:
    rows = case.jobs + case.demands
    numbers = [number for row in rows for number in (row.time, row.quantity)]
    cells = [cell for product in case.products for _, cell in product.others]
    cells += [cell for job in case.jobs for _, cell in job.others]
    cells += [cell for row in case.plant for _, cell in row.cells]
    for weight, initial, safety, trip, cap, _ in case.products:
        numbers += [weight, initial, safety, trip]
        if cap is not None:
            cells.append(cap)
    numbers += [cell for cell in cells if not isinstance(cell, str | bool)]
    return len(case.jobs), len(case.products), len(case.demands), len(cells), sum(numbers)


def _without_many_jobs(case: Case) -> Iterator[Case]:
    count = len(case.jobs)
    if count <= _FEW_JOBS:
        return
    for length in (count // 2, count // 4, count // 8):
        for first in range(0, count, length):
            rest = _without_jobs(case, range(first, min(first + length, count)))
            work = sum(job.time for job in rest.jobs)
            whole = sum(job.time for job in case.jobs)
            sooner = tuple(row._replace(time=row.time * work // whole) for row in rest.demands)
            yield from _with_balanced([rest, rest._replace(demands=sooner)])


def _without_a_part(case: Case) -> Iterator[Case]:
    for product in range(len(case.products)):
        yield _without_product(case, product)
    yield from _with_balanced(_fewer_jobs(case))


def _with_smaller_numbers(case: Case) -> Iterator[Case]:
    yield from _with_balanced(_smaller_quantities(case))
    yield from _with_balanced(_plainer_products(case))
    yield from _shorter_times(case)
    yield from _fewer_demands(case)
    yield from _plainer_plant(case)


def _below(value: Exact, least: Exact) -> list[Exact]:
    steps = {least, least + 1, value // 2, value - 2, value - 1}
    return sorted(step for step in steps if least <= step < value)


def _put(rows: tuple[T, ...], index: int, *new: T) -> tuple[T, ...]:
    return (*rows[:index], *new, *rows[index + 1 :])


def _in_order(demands: Iterable[Row]) -> tuple[Row, ...]:
    return tuple(sorted(demands, key=lambda row: row.time))


def _without_product(case: Case, gone: int) -> Case:
    def others(rows: Iterable[Row]) -> tuple[Row, ...]:
        kept = (row for row in rows if row.product != gone)
        return tuple(r._replace(product=r.product - 1) if r.product > gone else r for r in kept)

    name = case.name_of(gone)
    plant = []
    for table, cells in case.plant:
        kept = tuple(
            (key, cell)
            for key, cell in cells
            if cell != name or FIELD[table, key].listed_in != "products"
        )
        if kept == cells or table == "machines":
            plant.append(PlantRow(table, kept))
    return case._replace(
        products=_put(case.products, gone),
        jobs=others(case.jobs),
        demands=others(case.demands),
        plant=tuple(plant),
    )


def _without_jobs(case: Case, gone: range) -> Case:
    """A product goes with its last job."""
    rest = case._replace(jobs=case.jobs[: gone.start] + case.jobs[gone.stop :])
    emptied = {case.jobs[index].product for index in gone} - {job.product for job in rest.jobs}
    for product in sorted(emptied, reverse=True):
        rest = _without_product(rest, product)
    return rest


def _with_balanced(cases: Iterable[Case]) -> Iterator[Case]:
    for case in cases:
        yield case
        yield _balanced(case, latest_first=True)
        yield _balanced(case, latest_first=False)


def _balanced(case: Case, latest_first: bool) -> Case:
    """Cuts the demands that supply no longer covers."""
    excess = [max(0, -case.surplus(product)) for product in range(len(case.products))]
    direction = -1 if latest_first else 1
    kept = []
    for demand in case.demands[::direction]:
        cut = min(demand.quantity, excess[demand.product])
        excess[demand.product] -= cut
        if cut < demand.quantity:
            kept.append(demand._replace(quantity=demand.quantity - cut))
    return case._replace(demands=tuple(kept[::direction]))


def _closed_up(case: Case, periods: Exact) -> Iterator[Case]:
    """The case itself, and with all demands from some time on brought forward."""
    yield case
    for start in sorted({demand.time for demand in case.demands}):
        demands = (
            row._replace(time=max(0, row.time - periods)) if row.time >= start else row
            for row in case.demands
        )
        yield case._replace(demands=_in_order(demands))


def _fewer_jobs(case: Case) -> Iterator[Case]:
    for index, job in enumerate(case.jobs):
        rest = _without_jobs(case, range(index, index + 1))
        yield from _closed_up(rest, job.time + case.products[job.product].return_time)


def _smaller_quantities(case: Case) -> Iterator[Case]:
    for index, job in enumerate(case.jobs):
        for quantity in _below(job.quantity, 1):
            yield case._replace(jobs=_put(case.jobs, index, job._replace(quantity=quantity)))
            yield _rescaled_lots(case, job.product, quantity, job.quantity)


def _rescaled_lots(case: Case, product: int, new: Exact, old: Exact) -> Case:
    """A product's lots, cap and cumulative demand times new/old, rounded up."""

    def scaled(quantity: Exact) -> int:
        return -(-quantity * new // old)

    jobs = tuple(
        job._replace(quantity=scaled(job.quantity)) if job.product == product else job
        for job in case.jobs
    )
    demands = []
    before: Exact = 0
    for demand in case.demands:
        quantity = demand.quantity
        if demand.product == product:
            after = before + quantity
            quantity = scaled(after) - scaled(before)
            before = after
        if quantity:
            demands.append(demand._replace(quantity=quantity))
    own = case.products[product]
    if own.max_stock is not None:
        own = own._replace(max_stock=scaled(own.max_stock))
    products = _put(case.products, product, own)
    return case._replace(products=products, jobs=jobs, demands=tuple(demands))


def _plainer_products(case: Case) -> Iterator[Case]:
    for index, product in enumerate(case.products):
        weight, initial, safety, trip, cap, others = product
        options = [
            *(product._replace(weight=less) for less in _below(weight, 1)),
            *(product._replace(initial_stock=less) for less in _below(initial, safety)),
            *(
                product._replace(initial_stock=max(0, initial - safety + less), safety_stock=less)
                for less in _below(safety, 0)
            ),
            *(product._replace(return_time=less) for less in _below(trip, 0)),
            *(product._replace(others=less) for less in _plainer_cells("products", others)),
        ]
        if cap is not None:
            options += [product._replace(max_stock=less) for less in (None, *_below(cap, 0))]
        for option in options:
            yield case._replace(products=_put(case.products, index, option))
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
            rescaled = _rescaled_times(case, duration, job.time)
            yield case._replace(jobs=rescaled.jobs)
            yield rescaled
    yield from _closed_up(case, 1)
    for index, demand in enumerate(case.demands):
        for time in _below(demand.time, 0):
            moved = _put(case.demands, index, demand._replace(time=time))
            yield case._replace(demands=_in_order(moved))


def _rescaled_times(case: Case, new: Exact, old: Exact) -> Case:
    """Durations times new/old, rounded up; the times of demands and the plant, rounded down."""

    def scaled(table: str, cells: Cells) -> Cells:
        times = {key for own, key in MOMENTS + LENGTHS if own == table}
        times -= {key for key, cell in cells if isinstance(cell, str)}  # weekly setters
        return tuple((key, cell * new // old if key in times else cell) for key, cell in cells)

    return case._replace(
        products=tuple(
            own._replace(others=scaled("products", own.others)) for own in case.products
        ),
        jobs=tuple(
            job._replace(time=-(-job.time * new // old), others=scaled("jobs", job.others))
            for job in case.jobs
        ),
        demands=tuple(row._replace(time=row.time * new // old) for row in case.demands),
        plant=tuple(PlantRow(table, scaled(table, cells)) for table, cells in case.plant),
    )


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


def _plainer_plant(case: Case) -> Iterator[Case]:
    for index, job in enumerate(case.jobs):
        for others in _plainer_cells("jobs", job.others):
            yield case._replace(jobs=_put(case.jobs, index, job._replace(others=others)))
    for index, (table, cells) in enumerate(case.plant):
        if table != "machines":
            yield case._replace(plant=_put(case.plant, index))
            yield case._replace(plant=tuple(row for row in case.plant if row.table != table))
        for plainer in _plainer_cells(table, cells):
            yield case._replace(plant=_put(case.plant, index, PlantRow(table, plainer)))


def _plainer_cells(table: str, cells: Cells) -> Iterator[Cells]:
    """With one number lower, or without one name or flag that may be left out."""
    for index, (key, cell) in enumerate(cells):
        field = FIELD[table, key]
        if not isinstance(cell, str | bool):
            least = 0 if field.is_required or field.default is None else field.default
            yield from (_put(cells, index, (key, less)) for less in _below(cell, least))
        elif not field.is_required:
            yield _put(cells, index)
