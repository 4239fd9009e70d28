import itertools
import random
import re
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest

import invmip
from invmip import InputError, polynomial
from invmip._core.forms.classes import CLASSES
from invmip.experiments import _judging, check_algorithm
from invmip.experiments._cases import EXTRAS, draw
from tests import reference


def exact(objective):
    def algorithm(instance):
        scores = reference.feasible_sequences(instance)
        return min(scores, key=lambda order: scores[order].get(objective, 0), default="infeasible")

    return algorithm


def any_feasible(instance):
    return invmip.solve(instance, "feasibility").sequence


def as_listed(instance):
    return instance.jobs.job


def assert_in_class(instance, name):
    own = CLASSES[instance.problem_class.name]
    assert all(has or not needed for has, needed in zip(own, CLASSES[name], strict=True))


@pytest.mark.parametrize("objective", reference.OBJECTIVES)
@pytest.mark.parametrize("problem_class", reference.CLASSES)
def test_an_exact_algorithm_passes(problem_class, objective):
    check = check_algorithm(
        exact(objective), problem_class, objective, count=40, jobs=4, extras=EXTRAS
    )
    assert check.passed
    assert (check.counterexample, check.fault, check.reason) == (None, None, None)
    assert check.counts["feasible"] + check.counts["infeasible"] == check.counts["instances"] == 40
    assert min(check.counts["feasible"], check.counts["infeasible"]) > 0
    assert str(check).startswith("Passed on 40 instances")


@pytest.mark.parametrize("objective", ["total", "max"])
@pytest.mark.parametrize("problem_class", reference.CLASSES)
def test_a_worse_sequence_gives_a_small_true_counterexample(problem_class, objective, tmp_path):
    check = check_algorithm(any_feasible, problem_class, objective)
    small = check.counterexample
    assert (check.passed, check.fault) == (False, "not optimal")
    value = reference.score(small.to_dict(), any_feasible(small))[objective]
    best = reference.optima(small)[objective]
    assert value > best
    assert re.search(rf"with {objective} {value}, but .* has {best}\.", check.reason)
    assert len(small.jobs) <= 3
    assert max(small.jobs.duration.max(), small.jobs.quantity.max()) <= 4
    assert small.jobs.quantity.sum() == small.demands.quantity.sum()
    assert_in_class(small, problem_class)
    invmip.write(small, tmp_path / "small.json")
    assert invmip.read(tmp_path / "small.json") == small


def failing_lazily(instance):
    yield "j1"
    raise KeyError("lost")


@pytest.mark.parametrize(
    ("algorithm", "fault", "reason"),
    [
        (lambda _: "infeasible", "wrong infeasible", "but [j1] is feasible"),
        (lambda _: None, "wrong infeasible", "says infeasible"),
        (as_listed, "infeasible sequence", "short at time"),
        (lambda _: [], "invalid sequence", "'j1' is missing"),
        (lambda _: [0], "invalid sequence", "unknown job '0'"),
        (lambda _: itertools.repeat("j1"), "invalid sequence", "already at position 1"),
        (lambda _: "j1", "invalid sequence", "not a list"),
        (lambda _: {"j1"}, "invalid sequence", "not a list"),
        (lambda _: {"j1": 0}, "invalid sequence", "not a list"),
        (lambda _: 7, "invalid sequence", "not a list"),
        (lambda _: 1 / 0, "exception", "ZeroDivisionError"),
        (failing_lazily, "exception", "KeyError: 'lost'"),
    ],
)
def test_each_fault_is_named(algorithm, fault, reason):
    check = check_algorithm(algorithm, "uniform")
    assert check.fault == fault
    assert reason in check.reason
    assert check.reason in str(check)


@pytest.mark.parametrize("problem_class", reference.CLASSES)
def test_shrinking_reaches_the_least_case_and_keeps_the_exception(problem_class):
    def algorithm(instance):
        assert_in_class(instance, problem_class)
        jobs = len(instance.jobs)
        raise (OverflowError if jobs >= 3 else KeyError)(jobs)

    check = check_algorithm(algorithm, problem_class, count=1, jobs=9, extras=EXTRAS)
    assert check.reason == "It raises OverflowError: 3"
    assert check.counterexample.jobs[["duration", "quantity"]].values.tolist() == [[1, 1]] * 3
    assert check.counterexample.products.values.tolist() == [["P1", 1, 0, 0, 0, None]]


@pytest.mark.parametrize("problem_class", reference.CLASSES)
@pytest.mark.parametrize("extras", [(), *((extra,) for extra in EXTRAS), EXTRAS])
def test_instances_have_the_extras_asked_for_and_no_others(problem_class, extras):
    rng, seen = random.Random(0), set()
    for _ in range(25):
        case = draw(problem_class, 5, extras, rng)
        assert case.fits(problem_class, extras)
        assert_in_class(case.instance(), problem_class)
        for number, product in enumerate(case.products):
            spare = product.initial_stock - product.safety_stock
            amounts = (spare, product.safety_stock, product.return_time, case.surplus(number))
            seen |= {extra for extra, amount in zip(EXTRAS, amounts, strict=True) if amount}
    assert seen == set(extras)


def test_a_heuristic_gets_the_spread_of_its_gaps():
    expected = []

    def heuristic(instance):
        sequence = any_feasible(instance)
        if sequence:
            value = reference.score(instance.to_dict(), sequence)["total"]
            expected.append(1 - reference.optima(instance)["total"] / value if value else 0)
        return sequence

    check = check_algorithm(heuristic, heuristic=True, count=30, jobs=4)
    assert check.passed
    assert check.gaps == pytest.approx(expected)
    assert f"worst {max(expected):.1%}" in str(check)


def test_a_heuristic_may_give_up_but_not_run_short():
    check = check_algorithm(lambda _: "infeasible", "uniform", heuristic=True, count=20)
    assert check.counts["gave_up"] == check.counts["feasible"] > 0
    assert "Gave up on" in str(check)
    assert check_algorithm(as_listed, "uniform", heuristic=True).fault == "infeasible sequence"


@pytest.mark.parametrize("answer", [None, "infeasible"])
@pytest.mark.parametrize("objective", reference.OBJECTIVES)
def test_a_heuristic_that_never_gives_a_sequence_does_not_pass(answer, objective):
    check = check_algorithm(lambda _: answer, "uniform", objective, heuristic=True, count=20)
    assert min(check.counts["feasible"], check.counts["infeasible"]) > 0
    assert (check.passed, check.fault) == (False, None)
    assert str(check).startswith("Nothing was checked on 20 instances")


def test_a_heuristic_that_gives_up_only_at_times_passes():
    def heuristic(instance):
        return any_feasible(instance) if len(instance.jobs) < 4 else None

    check = check_algorithm(heuristic, "uniform", heuristic=True, count=20)
    assert check.passed
    assert check.counts["gave_up"] > 0


def test_the_seed_decides_the_instances():
    def instances(seed):
        seen = []
        check_algorithm(seen.append, "uniform", heuristic=True, count=10, seed=seed)
        return seen

    assert instances(1) == instances(1) != instances(2)


@pytest.mark.parametrize("algorithm", [lambda _: "infeasible", any_feasible])
def test_an_unproven_reference_neither_blames_nor_passes(algorithm, monkeypatch):
    def unproven(*arguments, **options):
        result = invmip.solve(*arguments, **options)
        return replace(result, status="feasible" if result.sequence else "unknown", bound=None)

    monkeypatch.setattr(_judging, "solve", unproven)
    check = check_algorithm(algorithm, "uniform", count=20)
    assert (check.passed, check.fault, check.counts["unproven"]) == (False, None, 20)
    assert str(check).startswith("Nothing was proven")


@pytest.mark.parametrize("error", [1, -1])
def test_a_wrong_reference_is_not_blamed_on_the_algorithm(error, monkeypatch):
    def wrong(*arguments, **options):
        result = invmip.solve(*arguments, **options)
        return replace(result, objective=result.objective + error) if result.objective else result

    monkeypatch.setattr(_judging, "solve", wrong)
    with pytest.raises(RuntimeError, match="a fault of invmip"):
        check_algorithm(polynomial.total_by_assignment, "uniform")


def spin():
    while True:
        with suppress(Exception):
            sum(range(100))


def spin_twice():
    with suppress(BaseException):
        spin()
    spin()


def spin_and_wrap():
    try:
        spin()
    except BaseException as error:
        raise ValueError from error


@pytest.mark.parametrize(
    ("hang", "threaded"),
    [(spin, False), (spin, True), (spin_twice, True), (spin_and_wrap, False)]
    + [(lambda: time.sleep(300), False)] * (sys.platform != "win32"),
)
def test_a_hang_is_a_timeout_and_leaves_nothing_behind(hang, threaded):
    def check():
        return check_algorithm(lambda _: hang(), jobs=1, algorithm_time_limit=0.02)

    handlers = [signal.getsignal(number) for number in signal.valid_signals()]
    with ThreadPoolExecutor(1) as pool:
        found = pool.submit(check).result() if threaded else check()
    assert (found.fault, found.passed) == ("timeout", False)
    assert found.reason == "It gives no answer within 0.02 s."
    assert "invmip-watchdog" not in [thread.name for thread in threading.enumerate()]
    assert handlers == [signal.getsignal(number) for number in signal.valid_signals()]


def test_a_timeout_is_shrunk_but_not_to_an_instance_that_is_only_slow(monkeypatch):
    monkeypatch.setattr(_judging, "_BRIEF", 0.02)

    def size_of_counterexample(algorithm):
        check = check_algorithm(algorithm, heuristic=True, count=1, algorithm_time_limit=0.5)
        assert (check.fault, check.reason) == ("timeout", "It gives no answer within 0.5 s.")
        return len(check.counterexample.jobs)

    assert size_of_counterexample(lambda _: spin()) == 1
    assert size_of_counterexample(lambda i: spin() if len(i.jobs) > 6 else time.sleep(0.04)) > 6


@pytest.mark.parametrize("limit", [None, 60])
def test_a_closure_runs_in_the_callers_thread(limit):
    seen = []
    check_algorithm(
        lambda _: seen.append(threading.get_ident()),
        heuristic=True,
        count=3,
        algorithm_time_limit=limit,
    )
    assert seen == [threading.get_ident()] * 3


def test_ctrl_c_in_the_algorithm_is_no_fault():
    def interrupted(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        check_algorithm(interrupted)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "mine"}, "algorithm: must be a function"),
        ({"problem_class": "unifrom"}, "did you mean 'uniform'"),
        ({"objective": "sum"}, "objective: unknown value"),
        ({"heuristic": "no"}, "heuristic: must be True or False"),
        ({"extras": True}, "extras: unknown value True"),
        ({"extras": ["surplas"]}, "did you mean 'surplus'"),
        ({"count": 0}, "count: must be"),
        ({"jobs": 2.5}, "jobs: must be"),
        ({"seed": -1}, "seed: must be"),
        ({"method": "polynomial"}, "does not cover total in general"),
        ({"algorithm_time_limit": 0}, "algorithm_time_limit: must be"),
        ({"time_limit": -1}, "time_limit: must be"),
        ({"machines": 0}, "machines: must be"),
        ({"features": "cap"}, "did you mean 'caps'"),
        ({"where": "one product"}, "where: must be a function"),
        ({"where": lambda _: None}, "where: must return True or False, not None"),
        ({"where": lambda i: i.jobs.duration > 1}, "where: must return True or False"),
        ({"where": lambda i: i.job}, "where: raises AttributeError"),
        ({"instances": []}, "instances: is empty"),
        ({"instances": reference.paper()}, "instances: must be a list"),
        ({"instances": ["a.json"]}, "instances, item 1: must be an Instance"),
        ({"instances": [reference.paper()], "count": 5}, "count: is for random instances"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        check_algorithm(**{"algorithm": as_listed, **options})


def test_the_docs_find_two_misprints_and_show_what_is_printed(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[2] / "docs/checking.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```\s*```text\n(.*?)```", page, re.S)
    assert len(examples) == 5
    monkeypatch.chdir(tmp_path)
    scope = {}
    for code, printed in examples:
        exec(code, scope)
        assert capsys.readouterr().out == printed
