"""The paper's example, and each place where the printed text would give a wrong answer."""

import numpy as np
import pytest

from invmip import evaluate, polynomial
from invmip.polynomial import _assignment
from tests.reference import build, optima, paper


@pytest.mark.parametrize(
    "function", [polynomial.total_by_assignment, polynomial.total_by_backward_rule]
)
def test_table_1_has_total_10(function):
    assert evaluate(paper(), function(paper())).total == 10


def test_table_1_has_max_3_between_bounds_2_and_6():
    assert evaluate(paper(), polynomial.max_by_binary_search(paper())).max == 3
    assert (polynomial.max_lower_bound(paper()), polynomial.max_upper_bound(paper())) == (2, 6)


def test_table_1_dates():
    assert polynomial.due_dates(paper()) == {"j0": 1, "j1": 5, "j2": 2, "j3": 4, "j4": 5}
    assert polynomial.release_dates(paper(), 3) == {"j0": 0, "j1": 4, "j2": 0, "j3": 2, "j4": 3}


def test_equation_4_is_weighted():
    # Without weights the larger lot, B, would go last.
    instance = build([("A", 1, 2), ("B", 1, 3)], [("A", 2, 2), ("B", 2, 3)], A={"weight": 5})
    assert polynomial.total_by_assignment(instance) == ["j1", "j0"]
    assert polynomial.total_by_backward_rule(instance) == ["j1", "j0"]


def test_equations_5_to_7_and_algorithm_2_are_weighted():
    jobs, demands = [("A", 1, 2), ("B", 1, 3)], [("A", 2, 1), ("A", 3, 1), ("B", 2, 3)]
    instance = build(jobs, demands, A={"weight": 5})
    assert polynomial.release_dates(instance, 5) == {"j0": 1, "j1": 0}
    assert polynomial.max_lower_bound(instance) == optima(instance)["max"] == 5
    assert polynomial.max_upper_bound(instance) == 10
    assert polynomial.max_by_binary_search(instance) == ["j1", "j0"]


def test_release_dates_stop_at_the_last_job_of_a_product():
    assert polynomial.release_dates(build([("A", 1, 1)], [("A", 1, 1)]), 100) == {"j0": 0}


def test_release_dates_are_starts_and_due_dates_completions():
    # Read as a completion time, the release date 3 would let j1 run first and leave 5 in stock.
    instance = build([("A", 3, 1), ("B", 3, 5)], [("A", 7, 1), ("B", 6, 5)])
    assert polynomial.release_dates(instance, 1) == {"j0": 0, "j1": 3}
    assert polynomial.due_dates(instance) == {"j0": 6, "j1": 6}
    assert polynomial.unit_time_sequence(instance, 1) == ["j0", "j1"]


def test_due_dates_are_clipped_to_the_makespan():
    instance = build([("A", 2, 1)] * 2, [("A", 101, 2)])
    assert polynomial.due_dates(instance) == {"j0": 4, "j1": 4}
    assert polynomial.total_by_backward_rule(instance) == ["j0", "j1"]


def test_a_due_date_of_0_means_infeasible():
    instance = build([("A", 2, 1)], [("A", 1, 1)])
    assert polynomial.due_dates(instance) == {"j0": 0}
    assert polynomial.unit_time_sequence(instance) is None


def test_lower_bound_merges_requests_of_one_instant():
    instance = build([("A", 1, 10)], [("A", 1, 5), ("A", 1, 5)])
    assert polynomial.max_lower_bound(instance) == optima(instance)["max"] == 0


def test_lower_bound_covers_fewer_requests_than_jobs():
    instance = build([("A", 1, 4)] * 3, [("A", 3, 12)])
    assert polynomial.max_lower_bound(instance) == 4


def test_a_tie_in_the_assignment_does_not_reorder_a_product(monkeypatch):
    instance = build([("A", 1, 1)] * 4, [("A", 4, 4)])
    monkeypatch.setattr(_assignment, "_assign", lambda cost, *_: np.arange(len(cost))[::-1])
    assert polynomial.total_by_assignment(instance) == ["j0", "j1", "j2", "j3"]


def test_algorithm_3_places_surplus_jobs():
    instance = build([("B", 1, 2), ("A", 5, 2), ("A", 2, 2)], [("A", 2, 2)])
    sequence = polynomial.shortest_first_sequence(instance)
    assert (sequence[0], sorted(sequence)) == ("j2", ["j0", "j1", "j2"])


def test_algorithm_4_places_surplus_jobs():
    instance = build([("B", 1, 2), ("A", 1, 1), ("A", 1, 4)], [("A", 1, 4)])
    sequence = polynomial.largest_first_sequence(instance)
    assert (sequence[0], sorted(sequence)) == ("j2", ["j0", "j1", "j2"])
