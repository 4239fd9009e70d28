"""The problem's definitions in plain Python, and small instances to try methods on."""

import itertools
import random
from fractions import Fraction

from invmip import Instance

CLASSES = ("uniform", "equal-lots", "equal-durations", "general")
OBJECTIVES = ("total", "max", "feasibility")


def build(jobs, demands, **products):
    """From (product, duration, quantity) and (product, time, quantity); jobs are j0, j1, ..."""
    names = dict.fromkeys([*products, *(row[0] for row in [*jobs, *demands])])
    return Instance.from_dict(
        {
            "products": [{"product": name, **products.get(name, {})} for name in names],
            "jobs": [
                {"job": f"j{index}", "product": product, "duration": duration, "quantity": quantity}
                for index, (product, duration, quantity) in enumerate(jobs)
            ],
            "demands": [{"product": p, "time": t, "quantity": q} for p, t, q in demands],
        }
    )


def paper():
    jobs = [("A", 1, 5)] * 2 + [("B", 1, 3)] * 3
    wanted = {"A": [3, 1, 1, 0, 5], "B": [0, 2, 1, 3, 3]}
    return build(jobs, [(p, t, q) for p in wanted for t, q in enumerate(wanted[p], 1) if q])


def _exact(value):
    return value if isinstance(value, int) else Fraction(str(value))


def score(data, sequence):
    """{"total", "max"} of a sequence on ``instance.to_dict()``, or None if it is infeasible."""
    jobs = {job["job"]: job for job in data["jobs"]}
    products = {product["product"]: product for product in data["products"]}
    events = [(_exact(d["time"]), d["product"], -_exact(d["quantity"])) for d in data["demands"]]
    clock = 0
    for job in map(jobs.get, sequence):
        clock += _exact(job["duration"])
        events.append((clock, job["product"], _exact(job["quantity"])))
        clock += _exact(products[job["product"]]["return_time"])
    moments = sorted({0, clock, *(event[0] for event in events)})
    total = peak = 0
    for name, product in products.items():
        own = [(time, change) for time, of, change in events if of == name]
        for now, then in itertools.pairwise([*moments, moments[-1]]):
            stock = _exact(product["initial_stock"]) + sum(c for t, c in own if t <= now)
            if (
                not _exact(product["safety_stock"])
                <= stock
                <= _exact(product.get("max_stock", 10**99))
            ):
                return None
            total += _exact(product["weight"]) * stock * (then - now)
            peak = max(peak, _exact(product["weight"]) * stock)
    return {k: int(v) if v == int(v) else float(v) for k, v in (("total", total), ("max", peak))}


def feasible_sequences(instance):
    """Every feasible sequence, with its score."""
    data = instance.to_dict()
    orders = itertools.permutations(job["job"] for job in data["jobs"])
    return {order: value for order in orders if (value := score(data, order))}


def optima(instance):
    """{"total", "max"} by enumeration, or None if the instance is infeasible."""
    values = feasible_sequences(instance).values()
    return {k: min(value[k] for value in values) for k in ("total", "max")} if values else None


def assert_solved(result, best):
    """The result is the proven answer, where ``best`` is what ``optima`` gave."""
    if best is None:
        assert result.status == "infeasible"
    elif result.objective_name == "feasibility":
        assert result.status == "feasible"
    else:
        assert result.status == "optimal"
        assert result.objective == result.bound == best[result.objective_name]


def small(seed, problem_class=None, most_jobs=6, caps=False):
    """An awkward little instance: zero weights, stock, return times, surplus, often infeasible."""
    rng = random.Random(seed)
    problem_class = problem_class or CLASSES[seed % 4]
    same_time = problem_class in ("uniform", "equal-durations")
    same_lot = problem_class in ("uniform", "equal-lots")
    extras = rng.random() < 0.5
    span, trip = rng.randint(1, 4), rng.randint(0, 2)
    products, lots = {}, {}
    for name in "XYZ"[: rng.randint(1, 3)]:
        lots[name] = rng.randint(1, 7)
        products[name] = {"weight": rng.choice([0, 1, 1, 2, 3, 7])}
        if extras:
            safety = rng.choice([0, 0, 1, 3])
            products[name] |= {
                "safety_stock": safety,
                "initial_stock": safety + rng.choice([0, 2, 5]),
                "return_time": trip if same_time else rng.randint(0, 2),
            }
        if caps and rng.random() < 0.7:
            products[name]["max_stock"] = rng.randint(4, 16)
    jobs, demands, clock = [], [], 0
    for name in rng.choices(list(products), k=rng.randint(1, most_jobs)):
        duration = span if same_time else rng.randint(1, 6)
        quantity = lots[name] if same_lot else rng.randint(1, 9)
        jobs.append((name, duration, quantity))
        clock += duration
        part = rng.randint(0, quantity)
        for amount in (part, quantity - part + extras * rng.choice([-2, 0, 0, 0, 1])):
            demands.append((name, max(0, clock + rng.randint(-2, 11)), max(0, amount)))
        clock += products[name].get("return_time", 0)
    rng.shuffle(jobs)
    rng.shuffle(demands)
    return build(jobs, demands, **products)
