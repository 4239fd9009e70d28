"""Both formulations, in both forms, against enumeration."""

import itertools
import math
import random

import numpy as np
import pytest

import invmip
from invmip._core.forms.schedule import Schedule
from invmip._mip.backend import highs
from invmip._mip.shared.cuts import Sums, covers
from invmip._mip.size import estimated_size
from invmip._mip.solving.tasks import Recipe
from invmip._mip.variant import Variant
from tests.reference import (
    OBJECTIVES,
    assert_solved,
    build,
    feasible_sequences,
    optima,
    paper,
    small,
)

FORMS = list(itertools.product(["time-indexed", "position"], [False, True]))
forms = pytest.mark.parametrize(("formulation", "textbook"), FORMS)
LIMITS = highs.Limits(math.inf, threads=1, seed=0, gap=0, stopped=bool)


@forms
def test_the_papers_example_has_total_10_and_max_3(formulation, textbook):
    for objective in OBJECTIVES:
        result = invmip.solve(paper(), objective, formulation, textbook=textbook)
        assert_solved(result, {"total": 10, "max": 3})
        assert {"build_time", "solve_time", "variables", "nonzeros"} <= set(result.statistics)


@forms
def test_optima_match_enumeration(formulation, textbook):
    for seed in range(8 if textbook else 24):
        instance = small(seed, most_jobs=5, caps=seed % 3 == 0)
        best = optima(instance)
        for objective in OBJECTIVES:
            assert_solved(invmip.solve(instance, objective, formulation, textbook=textbook), best)


@forms
def test_a_model_allows_exactly_the_feasible_orders_at_their_value(formulation, textbook):
    """So no cut, window or pruned arc loses an order, not even a bad one."""
    seen = set()
    for seed in range(100, 112 if textbook else 160):
        instance = small(seed, most_jobs=4, caps=seed % 3 == 0)
        objective = OBJECTIVES[seed // 3 % 3]
        feasible = feasible_sequences(instance)
        matrix = Recipe(instance._problem, objective, Variant(formulation, textbook)).build().matrix
        for order in itertools.permutations(range(instance._problem.jobs)):
            score = feasible.get(tuple(instance._sequence(np.array(order))))
            values = highs.complete(matrix, Schedule(np.array(order, dtype=int)), LIMITS)
            seen.add(score is None)
            assert (values is None) == (score is None), (seed, order)
            if score and objective != "feasibility":
                value = (matrix.offset + matrix.cost @ values) * instance._data.unit(objective)
                assert value == pytest.approx(score[objective], abs=1e-4)
    assert seen == {True, False}


@pytest.mark.parametrize("formulation", ["time-indexed", "position"])
def test_identical_jobs_and_many_small_demands(formulation):
    jobs = [("A", 2, 14)] * 2 + [("A", 3, 11)] + [("B", 1, 4)] * 2
    demands = [("A", t, 3) for t in range(3, 16)] + [("A", t, 1) for t in range(1, 12)]
    instance = build(jobs, [*demands, ("B", 5, 3), ("B", 8, 5)], A={"initial_stock": 11})
    best = optima(instance)
    assert best
    for objective in OBJECTIVES:
        assert_solved(invmip.solve(instance, objective, formulation), best)


@forms
def test_decimals_are_answered_in_the_users_units(formulation, textbook):
    instance = build(
        [("A", 0.5, 1.25), ("A", 1.5, 2.5), ("B", 1, 0.75)],
        [("A", 2.5, 1), ("A", 4, 2.75), ("B", 3, 0.5)],
        A={"weight": 0.3, "return_time": 0.25},
    )
    for objective in OBJECTIVES:
        result = invmip.solve(instance, objective, formulation, textbook=textbook)
        assert_solved(result, optima(instance))


@pytest.mark.parametrize("formulation", ["time-indexed", "position"])
def test_the_worst_start_is_improved_to_the_optimum(formulation):
    for seed in range(200, 212):
        instance = small(seed, most_jobs=5, caps=seed % 3 == 0)
        feasible = feasible_sequences(instance)
        for objective in ("total", "max") if feasible else ():
            _, worst = max((score[objective], order) for order, score in feasible.items())
            result = invmip.solve(instance, objective, formulation, start=worst)
            assert_solved(result, optima(instance))


def test_rounding_and_covers_hold_for_every_set_of_jobs():
    rng = random.Random(0)
    for _ in range(100):
        lots = {k: (rng.randint(1, 12), rng.randint(1, 2)) for k in range(rng.randint(1, 4))}
        choices = itertools.product(*(range(count + 1) for _, count in lots.values()))
        supplies = {taken: sum(lots[k][0] * taken[k] for k in lots) for taken in choices}
        room = rng.randint(0, max(supplies.values()))
        sums = Sums(lots.values())
        assert sums.at_least(room) == min(s for s in supplies.values() if s >= room)
        assert sums.at_most(room) == max(s for s in supplies.values() if s <= room)
        for kinds, most in covers(lots, room):
            fitting = [taken for taken, supply in supplies.items() if supply <= room]
            assert most == max(sum(taken[k] for k in kinds) for taken in fitting)


@pytest.mark.parametrize("formulation", ["time-indexed", "position"])
def test_strengthening_raises_the_lp_bound(formulation):
    instance = invmip.generate(7, 2, 1, tightness=0.5)
    for objective in ("total", "max"):
        plain, strong = (
            invmip.lp_bound(invmip.build_model(instance, formulation, objective, textbook=textbook))
            for textbook in (True, False)
        )
        assert plain < strong <= invmip.solve(instance, objective, formulation).objective + 1e-6


@forms
def test_the_estimated_size_is_near_the_real_one(formulation, textbook):
    problem = invmip.generate(14, 3, 1, tightness=0.5)._problem
    for objective in ("total", "max"):
        real = (
            Recipe(problem, objective, Variant(formulation, textbook))
            .build()
            .matrix.size["nonzeros"]
        )
        assert 0.8 * real <= estimated_size(problem, formulation, objective, textbook) <= 5 * real


def test_a_model_too_large_is_refused_with_its_size_and_a_way_out():
    instance = invmip.generate(30, 3, 1, durations=(600, 20_000))
    message = r"about [\d,]+ non-zeros.*'search', or 'position'"
    with pytest.raises(invmip.InputError, match=message):
        invmip.solve(instance, method="time-indexed")
    with pytest.raises(invmip.InputError, match=message):
        invmip.build_model(instance)
