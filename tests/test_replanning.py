"""Fixed jobs, storage caps and least peak first, in every method, against enumeration."""

import random

import pytest

import invmip
from invmip._methods import METHODS
from tests.reference import OBJECTIVES, assert_solved, feasible_sequences, paper, small


def cases(method):
    """Instances, the jobs to fix, and the scores of the sequences that start with them."""
    for seed in range(45 if method in ("auto", "polynomial", "search") else 24):
        instance = small(seed, "uniform" if method == "polynomial" else None, 5, caps=seed % 3 == 0)
        rng, scores = random.Random(seed), feasible_sequences(instance)
        jobs = instance.jobs.job.tolist()
        source = rng.choice(list(scores)) if scores and seed % 4 else rng.sample(jobs, len(jobs))
        fixed = tuple(source[: rng.randint(0, len(jobs))])
        yield instance, fixed, [s for order, s in scores.items() if order[: len(fixed)] == fixed]


@pytest.mark.parametrize("method", METHODS)
def test_fixed_jobs_stay_at_the_front(method):
    for instance, fixed, scores in cases(method):
        best = {name: min(s[name] for s in scores) for name in ("total", "max")} if scores else None
        for objective in OBJECTIVES:
            result = invmip.solve(instance, objective, method, fixed=fixed)
            assert_solved(result, best)
            assert best is None or tuple(result.sequence[: len(fixed)]) == fixed


@pytest.mark.parametrize("method", METHODS)
def test_least_peak_comes_before_least_total(method):
    for instance, fixed, scores in cases(method):
        result = invmip.solve(instance, "max-then-total", method, fixed=fixed)
        assert result.status == ("optimal" if scores else "infeasible")
        if scores:
            found = result.evaluation.max, result.objective
            assert found == min((score["max"], score["total"]) for score in scores)


def test_the_least_peak_can_cost_total_stock():
    dearer = 0
    for seed in range(12):
        instance = invmip.generate(6, 2, seed, tightness=0.4)
        scores = feasible_sequences(instance).values()
        result = invmip.solve(instance, "max-then-total")
        assert result.objective == min((score["max"], score["total"]) for score in scores)[1]
        dearer += result.objective > min(score["total"] for score in scores)
    assert dearer


def test_an_unproven_peak_is_not_called_optimal():
    instance = invmip.generate(40, 4)
    start = invmip.solve(instance, "feasibility").sequence
    result = invmip.solve(instance, "max-then-total", time_limit=0, start=start)
    assert result.status == "feasible"
    assert "not proven least" in result.notes[-1]


def test_bad_fixed_jobs_are_named():
    with pytest.raises(
        invmip.InputError, match=r"(?s)position 2: job 'j0' is already.*unknown job"
    ):
        invmip.solve(paper(), fixed=["j0", "j0", "x"])


def test_a_start_must_begin_with_the_fixed_jobs():
    best = invmip.solve(paper()).sequence
    kept = invmip.solve(paper(), "total", "position", 0, fixed=best[:2], start=best)
    assert kept.sequence == best
    assert "fixed jobs" in invmip.solve(paper(), fixed=best[:1], start=best[::-1]).notes[0]
