import pytest

from invmip import InputError, polynomial
from invmip.polynomial._method import feasible_order
from tests.reference import build, paper

FUNCTIONS = [getattr(polynomial, name) for name in polynomial.__all__]
SEQUENCERS = [f for f in FUNCTIONS if not f.__name__.endswith(("_dates", "_bound"))]
OUTSIDE = {
    "equal-lots": build([("A", 1, 1), ("A", 2, 1)], []),
    "equal-durations": build([("A", 1, 1), ("A", 1, 2)], []),
    "general": build([("A", 1, 1), ("A", 2, 2)], []),
}
COVERED = {
    polynomial.shortest_first_sequence: "equal-lots",
    polynomial.largest_first_sequence: "equal-durations",
}


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_wrong_class_is_refused_by_name(function):
    for name in OUTSIDE.keys() - {COVERED.get(function)}:
        with pytest.raises(InputError, match=f"not {name}, "):
            function(OUTSIDE[name])
    with pytest.raises(InputError, match="must be an Instance"):
        function(paper().to_dict())


@pytest.mark.parametrize("function", [*COVERED, polynomial.total_by_backward_rule])
def test_algorithms_that_ignore_caps_refuse_them(function):
    with pytest.raises(InputError, match="with max_stock"):
        function(build([("A", 1, 1)] * 2, [("A", 1, 1)], A={"max_stock": 1}))


def test_no_order_is_claimed_for_a_hard_class():
    with pytest.raises(ValueError, match="general"):
        feasible_order(OUTSIDE["general"]._problem)


@pytest.mark.parametrize("peak", [-1, float("nan"), float("inf"), "3", True])
@pytest.mark.parametrize("function", [polynomial.release_dates, polynomial.unit_time_sequence])
def test_a_bad_peak_is_refused(function, peak):
    with pytest.raises(InputError, match="peak: must be"):
        function(paper(), peak)


@pytest.mark.parametrize("function", SEQUENCERS)
def test_without_jobs_the_sequence_is_empty_if_stock_suffices(function):
    assert function(build([], [])) == []
    assert function(build([], [("A", 2, 3)], A={"initial_stock": 3})) == []
    assert function(build([], [("A", 2, 4)], A={"initial_stock": 3})) is None


def test_without_jobs_the_bounds_are_the_initial_stock():
    instance = build([], [("A", 2, 3)], A={"initial_stock": 3, "weight": 2})
    assert polynomial.max_lower_bound(instance) == polynomial.max_upper_bound(instance) == 6
    assert polynomial.due_dates(instance) == polynomial.release_dates(instance, 6) == {}


def test_dates_are_in_the_users_units_and_exclude_the_return_trip():
    jobs, demands = [("A", 0.5, 1.5), ("B", 0.75, 1)], [("A", 1.3, 1.5), ("B", 9, 1)]
    instance = build(jobs, demands, A={"return_time": 0.25, "weight": 3})
    assert polynomial.due_dates(instance) == {"j0": 1.25, "j1": 1.5}
    assert polynomial.release_dates(instance, 4.5) == {"j0": 0, "j1": 0}
    assert polynomial.release_dates(instance, 4.4) == {"j0": 1.5, "j1": 0}
