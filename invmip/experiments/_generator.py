"""Seeded random instances.

The generator draws a schedule, the *hidden sequence*, and then puts each demand after the job that
serves it. The hidden sequence is therefore feasible.
"""

from collections.abc import Collection
from fractions import Fraction

import numpy as np

from invmip._core.arrays import Ints, group_sums, merge_rows, running_sums
from invmip._core.data.fields import FIELDS
from invmip._core.data.schema import Columns, Table
from invmip._core.errors import choice_problems, raise_problems, range_problems, shown
from invmip._core.forms.classes import CLASSES
from invmip._core.instance import Instance
from invmip.experiments._plant_generator import (
    FEATURES,
    FLOOR_FEATURES,
    SHAPES,
    Range,
    Recipe,
    generate_plant,
)


def generate(
    jobs: int = 50,
    products: int = 5,
    seed: int = 0,
    *,
    problem_class: str = "general",
    durations: Range = (1, 20),
    quantities: Range = (1, 50),
    weights: Range = (1, 5),
    tightness: float = 0.8,
    feasible: bool | None = True,
    extras: bool = False,
    shape: str = "general",
    machines: int = 1,
    features: Collection[str] | None = None,
    load: float | None = None,
    campaign: float | None = None,
    advance: float = 0,
) -> Instance:
    """A random instance, the same for the same arguments.

    Args:
        problem_class: ``uniform``, ``equal-lots``, ``equal-durations`` or ``general``. With few
            jobs or narrow ranges the draw can fall into a more special class.
        durations, quantities, weights: the least and the greatest value to draw.
        tightness: from 0 to 1. The generator draws a schedule, then puts each demand after the job
            that serves it, by up to (1 − tightness) of the makespan. At 1 that schedule needs no
            stock.
        feasible: True gives a feasible instance and False an infeasible one. None lets some demands
            come a little before their jobs, so that the instance may be either.
        extras: adds initial stock, safety stock, return times and surplus supply.
        shape: ``general`` has jobs of the problem class. ``lot-sizing`` has jobs of duration 1 and
            quantity 1, whatever the class and the ranges. ``press-shop`` has one duration and one
            lot size a product, and demand at a steady rate. ``moulding`` and ``dairy`` are such
            shops with rules of the floor.
        machines: how many work side by side.
        features: any of ``idle``, ``routes``, ``changeover-times``, ``changeover-costs``,
            ``breaks``, ``shifts``, ``earliest-starts`` and ``caps``; and of the floor, ``tools``,
            ``setters``, ``min-runs``, ``no-pauses``, ``hold-times``, ``safety-times``, ``families``
            and ``forbidden``. They replace the shape's own.
        load: the share of the open time in which the drawn schedule keeps a machine busy: by
            default 0.9 with ``idle``, else 1. Above 1 it overloads a plant with ``feasible=False``.
        campaign: the mean number of jobs of one product that the drawn schedule runs in a row: by
            default 3 with changeovers, else 1. Changeover costs make about that length pay.
        advance: from 0 to 1, for the paper's problem. A demand at t comes sooner by
            advance·t·(1 − t ÷ makespan), so most of all in the middle. Beyond some value the
            instance is infeasible, whatever ``feasible`` says.
    """
    problems = (
        range_problems("jobs", jobs, 1, 10**7, whole=True)
        + range_problems("products", products, 1, 10**7, whole=True)
        + range_problems("seed", seed, 0, 2**32 - 1, whole=True)
        + choice_problems("problem_class", problem_class, CLASSES)
        + _span_problems("durations", durations, 1)
        + _span_problems("quantities", quantities, 1)
        + _span_problems("weights", weights, 0)
        + range_problems("tightness", tightness, 0, 1)
        + range_problems("advance", advance, 0, 1)
    )
    if not isinstance(feasible, bool | None):
        problems.append(f"feasible: must be true, false or None, not {shown(feasible)}")
    problems += _plant_problems(shape, machines, features, load, campaign, feasible)
    raise_problems(problems)
    chosen = frozenset(SHAPES[shape] if features is None else features)
    chosen = chosen.union(*(FLOOR_FEATURES.get(feature, ()) for feature in chosen))
    if chosen or (shape, machines, load, campaign) != ("general", 1, None, None):
        changes = any(feature.startswith("changeover") for feature in chosen)
        if shape == "lot-sizing":
            durations = quantities = (1, 1)
        problems = range_problems("jobs", jobs, 1, 10**5)
        problems += range_problems("products", products, 1, 1000)
        if advance:
            problems.append("advance: is only for the paper's problem; a plant has load")
        raise_problems(problems)
        recipe = Recipe(
            jobs=jobs,
            products=products,
            seed=seed,
            problem_class=problem_class,
            durations=durations,
            quantities=quantities,
            weights=weights,
            tightness=tightness,
            feasible=feasible,
            extras=extras,
            shape=shape,
            machines=machines,
            features=chosen,
            load=float(load or (0.9 if "idle" in chosen else 1)),
            campaign=float(campaign or (3 if changes else 1)),
        )
        return generate_plant(recipe)
    random = np.random.RandomState(seed)  # NumPy keeps this stream the same in every release

    def draw(span: Range, count: int) -> Ints:
        return random.randint(span[0], span[1] + 1, size=count, dtype=np.int64)

    equal_durations, equal_lots = CLASSES[problem_class]
    product = draw((0, products - 1), jobs)
    product[:products] = np.arange(min(jobs, products))
    random.shuffle(product)
    duration = draw(durations, 1).repeat(jobs) if equal_durations else draw(durations, jobs)
    quantity = draw(quantities, products)[product] if equal_lots else draw(quantities, jobs)
    weight = draw(weights, products)
    back, safety, spare = np.zeros((3, products), dtype=np.int64)
    if extras:
        back = draw((0, durations[1] // 2), products)
        back = back[:1].repeat(products) if equal_durations else back
        safety, spare = (draw((0, quantities[1] // 2), products) for _ in range(2))

    # The hidden sequence is the order of drawing. Each job serves one demand or two.
    busy = duration + back[product]
    completion = np.cumsum(busy)
    part = np.where(random.rand(jobs) < 0.5, (random.rand(jobs) * quantity).astype(np.int64), 0)
    rest = quantity - part
    if extras:
        part[random.rand(jobs) < 0.2] = 0
    of = np.tile(product, 2)
    amount = np.concatenate([part, rest])
    lag = random.rand(2 * jobs) * (1 - tightness) * completion[-1]
    if feasible is None:
        is_early = random.rand(2 * jobs) < 0.3
        lag -= np.where(is_early, random.rand(2 * jobs) * 2 * busy.mean(), 0)
    time = np.clip(
        np.tile(completion, 2) + np.rint(lag).astype(np.int64), busy.min(), completion[-1]
    )
    sooner = np.rint(float(advance) * time * (1 - time / completion[-1])).astype(np.int64)
    time = np.maximum(time - sooner, busy.min())
    of = np.concatenate([of, np.arange(products)])
    time = np.concatenate([time, draw((0, int(completion[-1])), products)])
    amount = np.concatenate([amount, spare])
    if feasible is False:
        needed, when = _too_much(product, busy, quantity, products, random.randint(jobs) + 1)
        of, time, amount = _pull_forward(of, time, amount, needed + spare, when)
    of, time, amount = merge_rows(of, np.maximum(time - back[of], 0), amount)
    rows = np.flatnonzero(amount > 0)
    rows = rows[np.argsort(time[rows], kind="stable")]

    listed = random.permutation(jobs)  # the file must not give the hidden sequence away
    names = np.array([f"P{number + 1}" for number in range(products)], dtype=object)
    columns = {
        "products": {
            "product": names,
            "weight": weight,
            "initial_stock": safety + spare,
            "safety_stock": safety,
            "return_time": back,
        },
        "jobs": {
            "job": np.array([f"j{number + 1}" for number in range(jobs)], dtype=object),
            "product": names[product[listed]],
            "duration": duration[listed],
            "quantity": quantity[listed],
        },
        "demands": {"product": names[of[rows]], "time": time[rows], "quantity": amount[rows]},
    }
    lists = {kind: {f: cells.tolist() for f, cells in t.items()} for kind, t in columns.items()}
    return instance_of_columns(f"{problem_class}-n{jobs}-p{products}-s{seed}", **lists)


def instance_of_columns(name: str, **given: Columns) -> Instance:
    """An instance from the columns of its three tables. An absent column takes its default."""
    tables = {}
    for kind, columns in given.items():
        absent = [None] * len(columns["product"])
        tables[kind] = Table({f: columns.get(f, absent) for f in FIELDS[kind]}, "{}, {}".format)
    return Instance._from_tables(tables, name, [])


def _too_much(
    product: Ints, busy: Ints, quantity: Ints, products: int, count: int
) -> tuple[Ints, int]:
    """Quantities by product, and a time just too early to make them all.

    The quantities are those of the ``count`` jobs with the most output per unit of time. No other
    choice of jobs makes as much sooner (the fractional knapsack bound). The time is one period
    less than these jobs take.
    """
    pace = [Fraction(p, c) for p, c in zip(busy.tolist(), quantity.tolist(), strict=True)]
    fastest = sorted(range(len(pace)), key=pace.__getitem__)[:count]
    return group_sums(product[fastest], quantity[fastest], products), int(busy[fastest].sum()) - 1


def _pull_forward(
    of: Ints, time: Ints, amount: Ints, needed: Ints, when: int
) -> tuple[Ints, Ints, Ints]:
    """Moves each product's next demands to ``when``, until ``needed`` is due by then."""
    of, time, amount = merge_rows(of, time, amount)
    before = running_sums(of, amount) - amount
    moved = np.where(time > when, np.clip(needed[of] - before, 0, amount), 0)
    due = group_sums(of, np.where(time > when, moved, amount), len(needed))
    added = group_sums(of, moved, len(needed)) + np.maximum(needed - due, 0)
    return (
        np.concatenate([of, np.arange(len(needed))]),
        np.concatenate([time, np.full(len(needed), when)]),
        np.concatenate([amount - moved, added]),
    )


def _plant_problems(
    shape: str, machines: int, features: object, load: object, campaign: object, feasible: object
) -> list[str]:
    problems = choice_problems("shape", shape, SHAPES)
    problems += range_problems("machines", machines, 1, 100, whole=True)
    if isinstance(features, list | tuple | set | frozenset):
        problems += [p for name in features for p in choice_problems("features", name, FEATURES)]
    elif features is not None:
        problems.append(f"features: must be a list of names, not {shown(features)}")
    if load is not None and feasible is False:
        problems += range_problems("load", load, 0.1, 10)
    elif load is not None:
        for problem in range_problems("load", load, 0.1, 1):
            problems.append(f"{problem}; only an infeasible plant may be overloaded")
    if campaign is not None:
        problems += range_problems("campaign", campaign, 1, 1000)
    return problems


def _span_problems(place: str, span: object, least: int) -> list[str]:
    if not isinstance(span, tuple | list) or len(span) != 2:
        return [f"{place}: must be a pair (least, greatest), not {shown(span)}"]
    return range_problems(f"{place}, least", span[0], least, 10**9, whole=True) or range_problems(
        f"{place}, greatest", span[1], span[0], 10**9, whole=True
    )
