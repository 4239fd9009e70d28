import pytest

import invmip
from invmip._methods import METHODS
from tests.reference import OBJECTIVES, assert_solved, build, optima, paper, small


@pytest.mark.parametrize("method", METHODS)
def test_the_papers_example(method, capfd):
    for objective in OBJECTIVES:
        result = invmip.solve(invmip.example("paper"), objective, method)
        assert_solved(result, {"total": 10, "max": 3})
        assert result.method == ("polynomial" if method == "auto" else method)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "instance",
    [
        build([], []),
        build([], [("A", 4, 1)], A={"initial_stock": 3}),
        build([], [("A", 4, 1)]),
        build([("A", 2, 3)], []),
        build([("A", 2, 3)], [("A", 0, 1)]),
        build([("A", 2, 3)], [("A", 5, 4)]),
        build([("A", 2, 3)], [("A", 9, 0)], A={"safety_stock": 1}),
        build([("A", 2, 3)], [("A", 9, 0)], B={"initial_stock": 2}),
        build([("A", 2, 3), ("B", 2, 1)], [("A", 4, 3)], A={"weight": 0}, B={"weight": 0}),
    ],
)
def test_edge_cases(method, instance):
    for objective in OBJECTIVES:
        assert_solved(invmip.solve(instance, objective, method), optima(instance))


@pytest.mark.parametrize("seed", range(40))
def test_auto_matches_enumeration(seed):
    instance = small(seed, most_jobs=5, caps=seed % 5 == 0)
    best = optima(instance)
    for objective in OBJECTIVES:
        assert_solved(invmip.solve(instance, objective), best)


@pytest.mark.parametrize("name", ["supplier", "shuttle", "cross-dock"])
def test_the_examples_are_proved(name):
    assert invmip.solve(invmip.example(name)).status == "optimal"


def test_polynomial_refuses_a_hard_case_by_name():
    with pytest.raises(invmip.InputError, match=r"general, \[1\|no-wait; c_j\|ΣI\].*time-indexed"):
        invmip.solve(invmip.generate(), method="polynomial")


def test_bad_arguments_are_all_named():
    with pytest.raises(invmip.InputError) as caught:
        invmip.solve(paper(), "totl", "best", float("nan"), 0, -1)
    places = [problem.split(":")[0] for problem in caught.value.problems]
    assert places == ["objective", "method", "time_limit", "threads", "seed"]


def test_a_start_is_kept_when_there_is_no_time():
    instance = invmip.generate(30, 3)
    start = invmip.solve(instance, "feasibility").sequence
    result = invmip.solve(instance, method="position", time_limit=0, start=start)
    assert (result.status, result.sequence) == ("feasible", start)


def test_an_infeasible_start_is_reported_and_passed_over():
    result = invmip.solve(paper(), start=["j2", "j3", "j4", "j0", "j1"])
    assert result.objective == 10
    assert "A is 3 short at time 1" in result.notes[0]
