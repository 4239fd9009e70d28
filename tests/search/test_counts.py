import math

import pytest

import invmip
from tests.search.test_search import search

COUNTS = ("beam_states", "relaxation_sweeps", "annealing_moves", "peak_tests")


def counts(result):
    return {name: result.statistics[name] for name in COUNTS}


def test_a_beam_that_drops_nothing_keeps_every_set_of_jobs_once():
    jobs = [{"job": f"j{n}", "product": "A", "duration": n, "quantity": n} for n in range(1, 6)]
    free = invmip.Instance.from_dict({"jobs": jobs, "demands": []})
    sets = sum(math.comb(5, placed) for placed in range(1, 6))
    assert invmip.solve(free, method="search").statistics["beam_states"] == sets


def test_the_second_stage_adds_to_the_counts_of_the_first():
    instance = invmip.generate(8, 2, 1)
    peak = invmip.solve(instance, "max", "search").statistics["beam_states"]
    both = invmip.solve(instance, "max-then-total", "search").statistics["beam_states"]
    assert 0 < peak < both < 2 * peak  # the limit on the peak leaves the second stage fewer states


@pytest.mark.parametrize("objective", ["total", "max"])
def test_counts_repeat_on_one_thread_and_include_the_tests_of_a_peak(objective):
    instance = invmip.generate(18, 3, 5)
    first = search(instance, objective, {"plain", "width", "heuristics"})
    assert counts(first) == counts(search(instance, objective, {"plain", "width", "heuristics"}))
    assert (
        min(first.statistics[key] for key in ("beam_states", "relaxation_sweeps", "cpu_time")) > 0
    )
    assert (first.statistics["peak_tests"] > 0) == (objective == "max")


def test_a_plant_counts_its_moves_too():
    plant = invmip.generate(12, 3, 1, shape="press-shop")
    found = counts(invmip.solve(plant, method="search", threads=1))
    assert [name for name in COUNTS if not found[name]] == ["peak_tests"]
