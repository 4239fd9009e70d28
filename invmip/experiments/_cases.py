"""Instances as plain tuples, which are easy to draw at random and to shrink."""

import random
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, Self

from invmip._core.data.fields import ALL_FIELDS, FIELDS
from invmip._core.decimals import Exact, exact, plain
from invmip._core.forms.classes import CLASSES
from invmip._core.instance import Instance
from invmip.experiments._generator import generate

EXTRAS = ("initial_stock", "safety_stock", "return_time", "surplus")

Cells = tuple[tuple[str, Any], ...]
"""Keys of the instance file, with their values."""


class Product(NamedTuple):
    weight: Exact
    initial_stock: Exact = 0
    safety_stock: Exact = 0
    return_time: Exact = 0
    max_stock: Exact | None = None
    others: Cells = ()  # without a name among them, it is numbered


class Row(NamedTuple):
    """A job, whose ``time`` is its duration, or a demand."""

    product: int
    time: Exact
    quantity: Exact
    others: Cells = ()


class PlantRow(NamedTuple):
    """A row of a table that only a plant has."""

    table: str
    cells: Cells


class Case(NamedTuple):
    products: tuple[Product, ...]
    jobs: tuple[Row, ...]
    demands: tuple[Row, ...]
    plant: tuple[PlantRow, ...] = ()
    settings: Cells = (("name", "check"),)

    @classmethod
    def of(cls, instance: Instance) -> Self:
        """The inverse of ``instance``."""
        data = instance.to_dict()
        del data["format"]
        tables = {table: list(map(_exact_cells, data.pop(table, []))) for table in ALL_FIELDS}
        index = {row["product"]: number for number, row in enumerate(tables["products"])}

        def product(row: dict[str, Any]) -> Product:
            own = {field: row.pop(field) for field in Product._fields if field in row}
            return Product(**own, others=tuple(row.items()))

        def timed(row: dict[str, Any], time: str) -> Row:
            own = index[row.pop("product")], row.pop(time), row.pop("quantity")
            return Row(*own, others=tuple(row.items()))

        plant = [table for table in tables if table not in FIELDS]
        return cls(
            tuple(map(product, tables["products"])),
            tuple(timed(row, "duration") for row in tables["jobs"]),
            tuple(timed(row, "time") for row in tables["demands"]),
            tuple(PlantRow(table, tuple(row.items())) for table in plant for row in tables[table]),
            tuple(data.items()),
        )

    def name_of(self, product: int) -> str:
        return str(dict(self.products[product].others).get("product", f"P{product + 1}"))

    def instance(self) -> Instance:
        data: dict[str, Any] = {"products": [], "jobs": [], "demands": [], **dict(self.settings)}

        def add(table: str, cells: Iterable[tuple[str, Any]], **own: object) -> None:
            data.setdefault(table, []).append(_plain_cells(own | dict(cells)))

        for number, product in enumerate(self.products):
            own = product._asdict()
            add("products", own.pop("others"), product=self.name_of(number), **own)
        for number, (of, time, quantity, others) in enumerate(self.jobs, start=1):
            name = self.name_of(of)
            add("jobs", others, job=f"j{number}", product=name, duration=time, quantity=quantity)
        for of, time, quantity, others in self.demands:
            add("demands", others, product=self.name_of(of), time=time, quantity=quantity)
        for table, cells in self.plant:
            add(table, cells)
        return Instance.from_dict(data)

    def numbered(self) -> Self:
        """Without its names, so that they stay consecutive as it shrinks. Not for a plant."""
        products = tuple(product._replace(others=()) for product in self.products)
        jobs = tuple(job._replace(others=()) for job in self.jobs)
        return self._replace(products=products, jobs=jobs)

    def surplus(self, product: int) -> Exact:
        """What is left above the safety stock at the end."""
        made, used = (
            sum(row.quantity for row in rows if row.product == product)
            for rows in (self.jobs, self.demands)
        )
        stock = self.products[product]
        return stock.initial_stock + made - used - stock.safety_stock

    def extras(self) -> set[str]:
        """The ways in which its stock departs from the paper's assumptions."""
        made = {job.product for job in self.jobs}
        found = set()
        for number, product in enumerate(self.products):
            spare = product.initial_stock - product.safety_stock
            left = self.surplus(number)
            has = {
                "initial_stock": spare > 0,
                "safety_stock": product.safety_stock > 0,
                "return_time": product.return_time > 0,
                "surplus": left > 0,
                # Only a user's own instances have these:
                "a shortage at the start": spare < 0,
                "too little supply": left < 0,
                "a product without jobs": number not in made,
            }
            found |= {extra for extra in has if has[extra]}
        return found

    def fits(self, problem_class: str, extras: Collection[str]) -> bool:
        """Whether it lies in the class, and has no extra beyond those named in ``extras``."""
        equal_durations, equal_lots = CLASSES[problem_class]
        made = {job.product for job in self.jobs}
        durations = {job.time for job in self.jobs}
        trips = {product.return_time for product in self.products}
        lots = {(job.product, job.quantity) for job in self.jobs}
        return (
            bool(self.jobs)
            and (not equal_durations or len(durations) == len(trips) == 1)
            and (not equal_lots or len(lots) == len(made))
            and self.extras().issubset(extras)
        )


def _exact_cells(row: Mapping[str, Any]) -> dict[str, Any]:
    return {key: exact(cell) if isinstance(cell, float) else cell for key, cell in row.items()}


def _plain_cells(row: Mapping[str, Any]) -> dict[str, Any]:
    return {key: plain(cell) if isinstance(cell, Fraction) else cell for key, cell in row.items()}


def draw(
    problem_class: str,
    jobs: int,
    extras: Collection[str],
    rng: random.Random,
    machines: int = 1,
    features: Collection[str] = (),
) -> Case:
    """A random case for ``check_algorithm``.

    It is a generated instance plus two things that the generator never makes, and that algorithms
    often get wrong: demand after the last job, and two demands for a product at one instant.
    """
    instance = generate(
        jobs,
        rng.randint(1, min(jobs, 3 + jobs // 10)),
        rng.getrandbits(31),
        problem_class=problem_class,
        durations=(1, rng.choice([3, 8])),
        quantities=(1, rng.choice([4, 12])),
        tightness=rng.choice([0.0, 0.3, 0.6, 0.9]),
        feasible=rng.choice([True, True, True, None, False]),
        machines=machines,
        features=features,
    )
    case = Case.of(instance)
    case = case._replace(settings=tuple((dict(case.settings) | {"name": "check"}).items()))
    if not instance._data.plant.given:
        case = case.numbered()
    makespan = int(sum(job.time for job in case.jobs))
    overrun = rng.choice([0, 0, makespan])
    demands = []
    for product, time, quantity, _ in case.demands:
        if time == makespan:
            time += rng.randint(0, overrun)
        is_split = rng.random() < 0.2  # into two requests at one instant
        part = rng.randrange(int(quantity)) if is_split else 0
        demands += [Row(product, time, amount) for amount in (part, quantity - part) if amount]
    case = case._replace(demands=tuple(demands))
    return _with_extras(case, CLASSES[problem_class][0], extras, rng)


def _with_extras(case: Case, same_trip: bool, extras: Collection[str], rng: random.Random) -> Case:
    def amount(extra: str, most: Exact) -> int:
        return rng.randint(0, int(most)) if extra in extras and rng.random() < 0.6 else 0

    shortest = min(job.time for job in case.jobs)
    makespan = int(sum(job.time for job in case.jobs))
    trip = amount("return_time", shortest - 1)
    products = []
    demands = [
        demand._replace(quantity=demand.quantity - amount("surplus", demand.quantity))
        for demand in case.demands
    ]
    for number, product in enumerate(case.products):
        safety = amount("safety_stock", 4)
        spare = amount("initial_stock", 6)
        trip = trip if same_trip else amount("return_time", shortest - 1)
        cap = None if product.max_stock is None else product.max_stock + safety + spare
        products.append(Product(product.weight, safety + spare, safety, trip, cap, product.others))
        demands.append(Row(number, rng.randint(0, makespan), spare))

    def sooner(row: Row) -> Row:
        """Subtracts the return time from a duration or a demand time, which keeps it in time."""
        return row._replace(time=max(0, row.time - products[row.product].return_time))

    kept = sorted((sooner(row) for row in demands if row.quantity), key=lambda row: row.time)
    jobs = tuple(map(sooner, case.jobs))
    return case._replace(products=tuple(products), jobs=jobs, demands=tuple(kept))
