"""No false proof where a solver's tolerances exceed one unit."""

import random

import pytest

import invmip
from tests.reference import OBJECTIVES, build, optima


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
    instance = invmip.generate(5, 2, 1, durations=(10**7, 10**8), quantities=(10**6, 10**7))
    result = invmip.solve(instance, method="position")
    assert result.status == "feasible"
    assert 0 < result.bound <= optima(instance)["total"]
    assert any("too large" in note for note in result.notes)
