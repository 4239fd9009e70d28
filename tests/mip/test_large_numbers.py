"""No false proof where a solver's tolerances exceed one unit."""

import itertools
import random

import numpy as np
import pyomo.environ as pyo
import pytest

import invmip
from invmip._core.forms.schedule import Schedule
from invmip._mip.backend import highs, trust
from invmip._mip.backend.matrix import Limits
from invmip._mip.backend.rounding import rounded_outwards
from invmip._mip.solving.tasks import Recipe
from invmip._mip.variant import Variant
from tests.reference import OBJECTIVES, assert_solved, build, feasible_sequences, optima


def knife_edge(seed, time_scale, quantity_scale, jobs=5):
    """Numbers that differ in their last digit only, and demands within 1 of a completion."""
    rng = random.Random(seed)
    rows, demands, clock = [], [], 0
    for _ in range(jobs):
        product = rng.choice("AB")
        duration = rng.randint(1, 3) * time_scale + rng.randint(0, 3)
        quantity = rng.randint(1, 3) * quantity_scale + rng.randint(0, 3)
        clock += duration
        rows.append((product, duration, quantity))
        part = rng.choice([1, 2, quantity // 2])
        part = min(part, quantity)
        for amount in (part, quantity - part):
            delay = rng.choice([0, 1, 2, 4]) * time_scale + rng.choice([-1, 0, 0, 1])
            demands.append((product, clock + delay, amount))
    rng.shuffle(rows)
    return build(rows, demands, A={"weight": rng.randint(1, 3)})


def assert_no_false_claim(result, best):
    if best is None:
        assert result.sequence is None
    else:
        assert result.status != "infeasible"
        if result.objective_name != "feasibility":
            assert result.bound <= best[result.objective_name]
    assert "contradictions" not in result.statistics


@pytest.mark.parametrize("formulation", ["time-indexed", "position"])
@pytest.mark.parametrize(
    "scales", [(300, 1), (1, 300), (10**8, 1), (1, 10**9), (10**20, 10**20)], ids=str
)
def test_bounds_and_proofs_stay_true(formulation, scales):
    for seed in range(3):
        instance = knife_edge(seed, *scales, jobs=4)
        best = optima(instance)
        for objective in OBJECTIVES:
            assert_no_false_claim(invmip.solve(instance, objective, formulation), best)


@pytest.mark.parametrize(
    ("seed", "time_scale", "jobs"),
    [(137, 1000, 4), (165, 1000, 4), (23, 20_000, 5), (73, 40_000, 4), (332, 40_000, 4)],
)
def test_instances_on_which_highs_left_alone_proves_a_falsehood(seed, time_scale, jobs):
    instance = knife_edge(seed, time_scale, 1, jobs)
    assert_no_false_claim(invmip.solve(instance, method="position"), optima(instance))


def test_big_m_rows_of_moderate_size_give_no_false_proof():
    instance = knife_edge(1367, 1500, 100)
    result = invmip.solve(instance, method="position", textbook=True)
    assert_no_false_claim(result, optima(instance))


def test_a_withheld_proof_is_explained_and_keeps_a_schedule_and_a_bound():
    instance = invmip.generate(5, 2, 1, durations=(10**8, 10**9), quantities=(10**8, 10**9))
    result = invmip.solve_model(invmip.build_model(instance, "position"))
    assert result.status == "feasible"
    assert 0 < result.bound <= optima(instance)["total"]
    assert any("too large" in note for note in result.notes)


@pytest.mark.parametrize("formulation", ["time-indexed", "position"])
@pytest.mark.parametrize("scales", [(3600, 1), (1, 20_000), (3600, 5000)], ids=str)
def test_real_magnitudes_are_proved_even_on_a_knife_edge(formulation, scales):
    for seed in (0, 1, 6):  # the first is infeasible, and the others leave a choice
        instance = knife_edge(seed, *scales)
        best = optima(instance)
        for objective in OBJECTIVES:
            assert_solved(invmip.solve(instance, objective, formulation, threads=1), best)


@pytest.mark.parametrize("seed", [1, 6, 8, 9, 10])
def test_the_rounded_model_keeps_every_schedule_at_no_higher_cost(seed):
    instance = knife_edge(seed, 3600 * seed + 1, 7000, jobs=4)
    formulation = ("time-indexed", "position")[seed % 2]
    for objective in ("total", "max"):
        recipe = Recipe(instance._problem, objective, Variant(formulation))
        matrix = recipe.build().matrix
        coarse, unit = rounded_outwards(matrix)
        assert trust.trusted(coarse)
        assert not trust.trusted(matrix)
        for order in map(np.array, itertools.permutations(range(4))):
            if (value := recipe.value_of(Schedule(order))) is not None:
                point = highs.complete(coarse, Schedule(order), Limits())
                assert matrix.offset + unit * (coarse.cost @ point) <= value + 0.05 * unit


def test_a_row_with_large_terms_is_proved_as_written():
    instance = invmip.generate(7, 3, 2, durations=(600, 7200))
    sequences = feasible_sequences(instance).values()
    budget = 1.05 * min(score["total"] for score in sequences)
    model = invmip.build_model(instance, "position", "max")
    model.budget = pyo.Constraint(expr=model.total_stock <= budget)
    result = invmip.solve_model(model, threads=1)
    least = min(score["max"] for score in sequences if score["total"] <= budget)
    assert (result.status, result.objective) == ("optimal", least)
