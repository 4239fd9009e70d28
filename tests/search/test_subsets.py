"""The compiled search against a dynamic programme over all sets of jobs, past enumeration.

The heuristics are off, since a good schedule hides a bad bound. Every bound that a part of the
search reports is checked too, and not only the last.
"""

import math
import random
from functools import cache

import numpy as np
import pytest

from invmip._core.run.run import Run, Stopped
from invmip._search.method import solve_search
from invmip._search.runtime.settings import Settings
from invmip._search.sequence.dp.beam import Guide
from invmip._search.sequence.dp.directed import DirectedBeam
from invmip._search.sequence.exact.root import first_relaxation
from invmip._search.sequence.state import SearchState
from invmip._search.shared.momentum import Steps
from tests.reference import build
from tests.search.test_relaxations import finish

JOBS = 13
BARE = frozenset({"plain", "width", "heuristics"})


def by_subsets(instance, windows=None, pairs=()):
    """The least total and the least peak, from the user's numbers; infinite if infeasible.

    A set of jobs that run first fixes the time and the supplies. While its last job runs, only
    demands change the stock. All demands must lie within the makespan.
    """
    data = instance.to_dict()
    jobs, demands = data["jobs"], data["demands"]
    products = {row["product"]: row for row in data["products"]}
    end = sum(job["duration"] for job in jobs)
    assert all(demand["time"] <= end for demand in demands)

    @cache
    def demanded(name, time):
        return sum(d["quantity"] for d in demands if d["product"] == name and d["time"] <= time)

    def held(row, time):
        return products[row["product"]]["weight"] * row["quantity"] * (end - time)

    best = {0: (-sum(held(demand, demand["time"]) for demand in demands), 0)}
    for done in range(1, 2 ** len(jobs)):
        members = [j for j in range(len(jobs)) if done >> j & 1]
        time = sum(jobs[j]["duration"] for j in members)
        supply = dict.fromkeys(products, 0)
        for j in members:
            supply[jobs[j]["product"]] += jobs[j]["quantity"]
        ways = []
        for j in members:
            before, name = done - 2**j, jobs[j]["product"]
            stock = supply[name] - demanded(name, time)
            if before not in best or not 0 <= stock <= products[name].get("max_stock", math.inf):
                continue
            if supply[name] - jobs[j]["quantity"] < demanded(name, time - 1):
                continue
            if windows and not windows[j][0] <= time <= windows[j][1]:
                continue
            if any(second == j and first not in members for first, second in pairs):
                continue
            total, peak = best[before]
            ways.append((total + held(jobs[j], time), max(peak, products[name]["weight"] * stock)))
        if ways:
            best[done] = tuple(map(min, zip(*ways, strict=True)))
    total, peak = best.get(2 ** len(jobs) - 1, (math.inf, math.inf))
    return {"total": total, "max": peak}


KINDS = {
    "small": lambda rng, _: (rng.randint(1, 9), rng.randint(1, 9)),
    "equal lots": lambda rng, product: (rng.randint(1, 9), 3 + product),
    "cells of time": lambda rng, _: (rng.randint(500, 9000), rng.randint(1, 9)),
    "rounded lots": lambda rng, _: (rng.randint(1, 9), rng.randint(10**4, 10**5)),
    # A swap of two neighbours changes the total by less than a float can tell.
    "near ties": lambda rng, _: (size := 10**9 + rng.randint(0, 99), size + 1),
}


@cache
def drawn(kind, seed):
    """A problem that its jobs' order solves, and its optima. Some have caps, some restrictions."""
    rng = random.Random(f"{kind} {seed}")
    count = 1 + seed % 3
    numbers = [*range(count), *rng.choices(range(count), k=JOBS - count)]
    jobs = [(f"p{product}", *KINDS[kind](rng, product)) for product in numbers]
    ends = np.cumsum([duration for _, duration, _ in jobs]).tolist()
    demands = [
        (name, min(ends[-1], end + rng.randint(0, ends[-1] // 2)), quantity)
        for (name, _, quantity), end in zip(jobs, ends, strict=True)
    ]
    products = {}
    for name in dict.fromkeys(name for name, _, _ in jobs):
        products[name] = {"weight": 1 if kind == "near ties" else rng.randint(1, 3)}
        made = [(end, job[2]) for job, end in zip(jobs, ends, strict=True) if job[0] == name]
        changes = made + [(time, -quantity) for of, time, quantity in demands if of == name]
        if seed % 4 == 1:
            stocks = (sum(change for time, change in changes if time <= end) for end, _ in made)
            products[name]["max_stock"] = max(stocks)
    instance = build(jobs, demands, **products)
    problem, windows, pairs = instance._problem, None, []
    assert instance._data.time_unit == 1
    if seed % 2 == 0:
        windows = [(0, ends[-1])] * JOBS
        for job in rng.sample(range(JOBS), 3):
            windows[job] = ends[job] - rng.randint(0, ends[2]), ends[job] + rng.randint(0, ends[2])
        pairs = [sorted(rng.sample(range(JOBS), 2)) for _ in range(3)]
        problem = problem.restricted(*np.array(windows).T, np.array(pairs))
    best = by_subsets(instance, windows, pairs)
    return problem, {name: int(best[name] / instance._data.unit(name)) for name in best}


class Watched(Run):
    """A run that keeps each bound, also one that a later schedule would have it withdraw."""

    highest = 0

    def raise_bound(self, bound):
        self.highest = max(self.highest, bound)
        super().raise_bound(bound)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", KINDS)
def test_the_kernels_alone_prove_the_optimum(kind, seed):
    problem, best = drawn(kind, seed)
    for objective, without in [("total", ()), ("total", ("meeting", "joining")), ("max", ())]:
        run = Watched(problem, objective, threads=1, time_limit=60)
        try:
            solve_search(run, 0.4, BARE.union(without))
        except Stopped:
            assert run.over
        assert run.value == run.bound == best[objective] >= run.highest


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", ["small", "equal lots", "cells of time"])
def test_fixing_at_good_multipliers_keeps_just_what_its_limit_says(kind, seed):
    problem, best = drawn(kind, seed)
    state = SearchState(Watched(problem, "total"), Settings(1e8))
    waiting = state.presolved.waiting(best["total"])
    relaxation = finish(first_relaxation(state))
    steps = Steps(300, state.upper_bound / 100, 0.005)
    relaxation = finish(relaxation.optimised(relaxation.paths(), steps))
    # What is fixed for a limit below the optimum does not come back with a higher one.
    below = finish(relaxation.narrowed(waiting - 1))
    if below and (again := finish(below.narrowed(state.upper_bound))):
        assert again.limit == waiting - 1
    assert finish(DirectedBeam(finish(relaxation.narrowed(waiting)), seed % 2 > 0).search(10**4))
    assert state.run.value == state.run.highest == best["total"]


@pytest.mark.parametrize("kind", KINDS)
def test_what_a_guide_drops_is_no_bound(kind):
    problem, best = drawn(kind, 3)
    state = SearchState(Watched(problem, "total"), Settings(1e8))
    relaxation = finish(first_relaxation(state))
    weight = np.full(len(state.types.cost), float(state.upper_bound))
    astray = Guide(weight, lambda left: np.zeros(len(weight)))
    for from_front in (False, True):
        assert not finish(DirectedBeam(relaxation, from_front).search(3, astray))
    assert state.run.highest <= best["total"]
