"""Small instances as plain tuples, which are easy to draw at random and to shrink."""

import random
from collections.abc import Collection
from typing import NamedTuple

from invmip._core.forms.classes import CLASSES
from invmip._core.instance import Instance
from invmip.experiments._generator import generate

EXTRAS = ("initial_stock", "safety_stock", "return_time", "surplus")


class Product(NamedTuple):
    weight: int
    initial_stock: int = 0
    safety_stock: int = 0
    return_time: int = 0


class Row(NamedTuple):
    """A job, whose ``time`` is its duration, or a demand."""

    product: int
    time: int
    quantity: int


class Case(NamedTuple):
    products: tuple[Product, ...]
    jobs: tuple[Row, ...]
    demands: tuple[Row, ...]

    def instance(self) -> Instance:
        def rows(table: tuple[Row, ...], time: str) -> list[dict[str, object]]:
            return [{"product": f"P{p + 1}", time: t, "quantity": c} for p, t, c in table]

        jobs = rows(self.jobs, "duration")
        return Instance.from_dict(
            {
                "name": "check",
                "products": [
                    {"product": f"P{number + 1}", **product._asdict()}
                    for number, product in enumerate(self.products)
                ],
                "jobs": [{"job": f"j{number + 1}", **job} for number, job in enumerate(jobs)],
                "demands": rows(self.demands, "time"),
            }
        )

    def surplus(self, product: int) -> int:
        """What is left above the safety stock at the end."""
        made, used = (
            sum(row.quantity for row in rows if row.product == product)
            for rows in (self.jobs, self.demands)
        )
        stock = self.products[product]
        return stock.initial_stock + made - used - stock.safety_stock

    def fits(self, problem_class: str, extras: Collection[str]) -> bool:
        """Whether it lies in the class, and has no extra beyond those named in ``extras``."""
        equal_durations, equal_lots = CLASSES[problem_class]
        used = {job.product for job in self.jobs}
        durations = {job.time for job in self.jobs}
        trips = {product.return_time for product in self.products}
        lots = {(job.product, job.quantity) for job in self.jobs}
        spare = [product.initial_stock - product.safety_stock for product in self.products]
        left = [self.surplus(product) for product in used]
        return (
            0 < len(used) == len(self.products)
            and (not equal_durations or len(durations) == len(trips) == 1)
            and (not equal_lots or len(lots) == len(used))
            and all(amount >= 0 if "initial_stock" in extras else amount == 0 for amount in spare)
            and all(amount >= 0 if "surplus" in extras else amount == 0 for amount in left)
        )


def draw(problem_class: str, jobs: int, extras: Collection[str], rng: random.Random) -> Case:
    """A random case for ``check_algorithm``.

    It is a generated instance plus two things that the generator never makes, and that algorithms
    often get wrong: demand after the last job, and two demands for a product at one instant.
    """
    data = generate(
        jobs,
        rng.randint(1, min(jobs, 3 + jobs // 10)),
        rng.getrandbits(31),
        problem_class=problem_class,
        durations=(1, rng.choice([3, 8])),
        quantities=(1, rng.choice([4, 12])),
        tightness=rng.choice([0.0, 0.3, 0.6, 0.9]),
        feasible=rng.choice([True, True, True, None, False]),
    ).to_dict()
    index = {row["product"]: number for number, row in enumerate(data["products"])}
    work = [Row(index[row["product"]], row["duration"], row["quantity"]) for row in data["jobs"]]
    makespan = sum(job.time for job in work)
    overrun = rng.choice([0, 0, makespan])
    demands = []
    for row in data["demands"]:
        product = index[row["product"]]
        time = row["time"]
        quantity = row["quantity"]
        if time == makespan:
            time += rng.randint(0, overrun)
        part = rng.randrange(quantity) if rng.random() < 0.2 else 0  # two requests at one instant
        demands += [Row(product, time, amount) for amount in (part, quantity - part) if amount]
    products = tuple(Product(row["weight"]) for row in data["products"])
    case = Case(products, tuple(work), tuple(demands))
    return _with_extras(case, CLASSES[problem_class][0], extras, rng)


def _with_extras(case: Case, same_trip: bool, extras: Collection[str], rng: random.Random) -> Case:
    def amount(extra: str, most: int) -> int:
        return rng.randint(0, most) if extra in extras and rng.random() < 0.6 else 0

    shortest = min(job.time for job in case.jobs)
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
        products.append(Product(product.weight, safety + spare, safety, trip))
        demands.append(Row(number, rng.randint(0, sum(job.time for job in case.jobs)), spare))

    def sooner(row: Row) -> Row:
        """Subtracts the return time from a duration or a demand time, which keeps feasibility."""
        return row._replace(time=max(0, row.time - products[row.product].return_time))

    kept = sorted((sooner(row) for row in demands if row.quantity), key=lambda row: row.time)
    return Case(tuple(products), tuple(map(sooner, case.jobs)), tuple(kept))
