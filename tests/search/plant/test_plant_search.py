"""The search for plants against enumeration, with and without its kernels."""

import random
import subprocess
import sys

import pytest

import invmip
from invmip._core.objectives import Objective
from invmip._search import method
from invmip._search.plant.exact.plain import fits_kernels
from tests.plant_reference import OBJECTIVES, assert_best, known_plant

NARROW = frozenset({"plain", "width"})


@pytest.fixture
def solve(monkeypatch):
    """``invmip.solve`` by the search, without some of its rules."""
    whole = method.solve_search

    def solved(instance, objective, without=NARROW, **options):
        monkeypatch.setattr(method, "solve_search", lambda run, memory: whole(run, memory, without))
        return invmip.solve(instance, objective, "search", **{"threads": 1} | options)

    return solved


@pytest.mark.parametrize("seed", range(60))
def test_every_objective_matches_enumeration(solve, seed):
    instance, schedules = known_plant(seed)
    for objective in OBJECTIVES:
        for without in (frozenset(), NARROW | {"heuristics"} if seed % 2 else NARROW):
            assert_best(solve(instance, objective, without), schedules)


@pytest.mark.parametrize("seed", range(60))
def test_fixed_jobs_stay_at_the_front_of_their_machines(solve, seed):
    (instance, schedules), rng = known_plant(seed), random.Random(seed)
    if not schedules:
        return assert_best(solve(instance, "late", fixed=["j1"]), [])
    rows = sorted(rng.choice(schedules)[0], key=lambda row: row["start"])
    keys = ("job", "machine", "start")
    fixed = [
        {key: row[key] for key in keys[: rng.choice([2, 3])]} for row in rows[: rng.randint(1, 2)]
    ]

    def begins_so(rows):
        for machine in {row["machine"] for row in fixed}:
            wanted, own = ([r for r in each if r["machine"] == machine] for each in (fixed, rows))
            if not all(
                a.items() <= b.items() for a, b in zip(wanted, own + [{}] * 2, strict=False)
            ):
                return False
        return True

    allowed = [pair for pair in schedules if begins_so(pair[0])]
    for objective in OBJECTIVES:
        for without in (frozenset(), NARROW):
            assert_best(solve(instance, objective, without, fixed=fixed), allowed)


def test_numbers_too_large_for_the_kernels_are_solved_in_plain_python():
    jobs = [
        {"job": f"j{n}", "product": "A", "duration": 10**20 + n, "quantity": 1} for n in range(3)
    ]
    demands = [{"product": "A", "time": n * 10**21, "quantity": 1} for n in (1, 2, 3)]
    instance = invmip.Instance.from_dict({"idle": True, "jobs": jobs, "demands": demands})
    assert not fits_kernels(instance._normal_form(Objective.TOTAL))
    result = invmip.solve(instance, method="search")
    assert (result.status, result.objective) == ("optimal", 0)


@pytest.mark.parametrize("plant", [False, True])
def test_neither_kind_of_problem_waits_for_the_kernels_of_the_other(plant):
    code = f"""
import invmip, sys
data = invmip.generate(16, 3, 1).to_dict()
if {plant}:
    data |= {{"format": "invmip/2", "changeovers": [{{"to": "P1", "cost": 9}}]}}
assert invmip.solve(invmip.Instance.from_dict(data)).status == "optimal"
loaded = [f"invmip._search.{{name}}.warm_up" in sys.modules for name in ("sequence", "plant")]
assert loaded == [not {plant}, {plant}]
"""
    subprocess.run([sys.executable, "-c", code], check=True)
