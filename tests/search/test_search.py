import random
import subprocess
import sys
from functools import cache, partial

import numpy as np
import pytest

import invmip
from invmip._core.run.driver import drive
from invmip._core.run.run import Run
from invmip._search.method import solve_search
from invmip._search.runtime.settings import RULES, Settings
from invmip._search.sequence.dp import plain
from invmip._search.sequence.model.presolve import fits_kernels
from invmip._search.sequence.portfolio import tasks_for
from invmip._search.sequence.primal.neighbourhoods import search_neighbourhoods
from tests.reference import OBJECTIVES, assert_solved, build, optima, small

NARROW = {"plain", "width"}


def search(instance, objective, without=NARROW, memory=2, **controls):
    run = Run(instance._problem, objective, **{"threads": 1, "time_limit": 60, **controls})
    return drive(instance, run, partial(solve_search, memory=memory, without=frozenset(without)))


@pytest.mark.parametrize("seed", range(24))
def test_the_kernels_match_enumeration(seed):
    instance = small(seed, caps=seed % 3 == 0)
    if instance._problem.hopeless:
        instance = invmip.generate(6, 2, seed, feasible=None, extras=True)
    best = optima(instance)
    for objective in OBJECTIVES:
        assert_solved(
            search(instance, objective, NARROW | {"heuristics"} if seed % 2 else NARROW), best
        )


@cache
def past_enumeration(seed):
    instance = invmip.generate(
        13,
        1 + seed % 3,
        seed,
        problem_class=("general", "equal-durations", "equal-lots", "general")[seed % 4],
        durations=(1, 5),
        quantities=(1, 9),
        tightness=0.7,
        extras=seed > 2,
    )
    results = {name: invmip.solve(instance, name, "time-indexed") for name in ("total", "max")}
    assert {result.status for result in results.values()} == {"optimal"}
    return instance, {name: result.objective for name, result in results.items()}


@pytest.mark.parametrize("seed", [0, 1, 2, 4])
def test_no_rule_changes_an_optimum_of_the_mip(seed):
    instance, best = past_enumeration(seed)
    for rule in RULES:
        for objective in best:
            assert_solved(search(instance, objective, NARROW | {rule}), best)


@pytest.mark.parametrize("seed", range(4))
def test_two_threads_and_the_plain_beam_agree(seed, monkeypatch):
    instance = invmip.generate(17, 1 + seed, seed, tightness=0.85)
    monkeypatch.setattr(plain, "_TINY", 10**7)
    for objective in ("total", "max"):
        best = {objective: search(instance, objective, ()).objective}
        assert_solved(search(instance, objective, threads=2), best)


def huge(seed, digits):
    """Close to multiples of a large number, so that floats cannot tell the schedules apart."""
    dice, data = (
        np.random.default_rng(seed),
        invmip.generate(6, 2, seed, durations=(1, 3)).to_dict(),
    )
    for row in data["jobs"]:
        row["duration"] = row["duration"] * 10 ** digits[0] - int(dice.integers(4))
        row["quantity"] = 50 * 10 ** digits[1] + int(dice.integers(4))
    for row in data["demands"]:
        row["time"] *= 10 ** digits[0]
        row["quantity"] *= 10 ** digits[1]
    return invmip.Instance.from_dict(data)


@pytest.mark.parametrize("digits", [(4, 3), (12, 2), (12, 7), (25, 20)])
@pytest.mark.parametrize("seed", range(4))
def test_large_numbers_stay_exact(seed, digits):
    instance = huge(seed, digits)
    assert fits_kernels(instance._problem) == (digits[0] < 20)
    best = optima(instance)
    for objective in OBJECTIVES:
        assert_solved(search(instance, objective), best)


def test_the_plain_beam_widens_to_a_proof(monkeypatch):
    instance = invmip.generate(11, 2, 5)
    best = {name: invmip.solve(instance, name).objective for name in ("total", "max")}
    monkeypatch.setattr(plain, "_TINY", 0)
    for objective in best:
        run = Run(instance._problem, objective)
        assert_solved(drive(instance, run, partial(plain.solve_plainly, memory=1e9)), best)
        assert not run.contradicted


@pytest.mark.parametrize(
    ("sizes", "status"), [((6, 6, 8, 7, 7, 6), "feasible"), ((6, 6, 6, 6, 7, 9), "infeasible")]
)
def test_feasibility_where_no_rule_of_thumb_works(sizes, status):
    """Triplets must fill the gaps between jobs that their demands pin down."""
    sizes *= 3
    jobs = [("A", size, size) for size in sizes] + [("B", 1, 1)] * 6
    demands = [row for k in range(1, 7) for row in (("A", 21 * k - 1, 20), ("B", 21 * k, 1))]
    instance = build(jobs, demands)
    assert search(instance, "feasibility").status == status
    assert search(instance, "total").status == status.replace(
        "feasible", "optimal", status == "feasible"
    )


def test_one_thread_repeats_exactly():
    instance = invmip.generate(28, 3, 1, problem_class="equal-lots")
    for objective in ("total", "max"):
        first, second = (search(instance, objective, seed=3) for _ in range(2))
        assert (first.status, first.sequence) == ("optimal", second.sequence)


def test_too_little_memory_costs_the_proof_but_not_the_answer():
    instance = invmip.generate(60, 4, 1)
    result = search(instance, "total", (), memory=0.001, time_limit=None)
    assert result.status == "feasible"
    assert "memory" in result.notes[0]


@pytest.mark.parametrize("objective", ["total", "max"])
def test_windows_alone_improve_a_long_schedule(objective):
    instance = invmip.generate(200, 8, 1, quantities=(1, 9), durations=(1, 4))
    run = Run(instance._problem, objective, threads=1)
    start = run.offer(instance._order(invmip.solve(instance, "feasibility").sequence))
    windows = search_neighbourhoods(run, Settings(1e8), np.random.default_rng(0), tasks_for)
    assert any(run.value < 0.9 * start for _ in windows)


def test_a_gap_and_a_start_are_heeded():
    instance = invmip.generate(80, 4, 2)
    rough = invmip.solve(instance, method="search", gap=0.5)
    assert 0 < rough.gap <= 0.5
    kept = invmip.solve(instance, method="search", start=rough.sequence, time_limit=0)
    assert kept.objective == rough.objective


def test_a_tiny_instance_does_not_load_the_compiler():
    code = "import invmip, sys; invmip.solve(invmip.example('paper'), method='search')"
    subprocess.run([sys.executable, "-c", f"{code}; assert 'numba' not in sys.modules"], check=True)


def tight(seed, jobs=(13, 16)):
    """Most demands fall on their job's completion, so few schedules are feasible."""
    rng = random.Random(seed)
    products, count = rng.choice([2, 3, 5, 8, 13]), rng.randint(*jobs)
    rows = [
        (f"p{rng.randrange(products)}", rng.randint(1, 9), rng.randint(1, 9)) for _ in range(count)
    ]
    lag, clock, demands = rng.choice([0, 3, 8, 20]), 0, []
    for product, duration, quantity in rows:
        clock += duration
        demands.append((product, clock + rng.choice([0, rng.randint(0, lag)]), quantity))
    return build(rows, demands)


def test_a_single_feasible_path_survives_rounding(monkeypatch):
    """Its soft bound is exactly the cutoff of 0, but is summed from terms that are not."""
    monkeypatch.setattr(plain, "_TINY", 10**7)
    for seed in [*range(60), 202, 418]:
        best = {"max": search(tight(seed), "max", ()).objective}
        assert_solved(search(tight(seed), "max", {"plain"}), best)


def test_an_idle_products_cap_does_not_slow_a_refutation():
    jobs, demands = [("A", 1, 1), ("A", 3, 5)], [("A", 1, 1), ("A", 3, 4)]
    instance = build(jobs, demands, A={"weight": 0}, B={"max_stock": 10**9})
    assert search(instance, "max").status == "infeasible"
