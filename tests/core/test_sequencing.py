import itertools

import numpy as np
import pytest

import invmip
from invmip._core.forms.schedule import Schedule
from tests.reference import build, feasible_sequences, paper, score, small


def magnified(instance, factor):
    """Multiplies the numbers, and keeps the factor from being divided out again."""
    data = instance.to_dict()
    for row in [*data["products"], *data["jobs"], *data["demands"]]:
        row.update({k: v * factor for k, v in row.items() if k not in ("job", "product")})
    data["products"].append({"product": "odd", "weight": 1, "initial_stock": 1, "return_time": 1})
    return invmip.Instance.from_dict(data)


@pytest.mark.parametrize("factor", [1, 10**6, 10**20])
@pytest.mark.parametrize("seed", range(40))
def test_normal_form_and_evaluate_follow_the_definitions(seed, factor):
    instance = magnified(small(seed, most_jobs=4, caps=seed % 3 == 0), factor)
    data, problem = instance.to_dict(), instance._problem
    for order in map(np.array, itertools.permutations(range(problem.jobs))):
        sequence = instance._sequence(order)
        expected, found = score(data, sequence), problem.score(Schedule(order))
        evaluation = invmip.evaluate(instance, sequence)
        assert evaluation.feasible == (found is not None) == (expected is not None)
        if expected:
            assert {"total": found.total, "max": found.peak} == expected
            assert {"total": evaluation.total, "max": evaluation.max} == expected


@pytest.mark.parametrize("factor", [1, 10**20])
@pytest.mark.parametrize("seed", range(30))
def test_windows_are_exactly_the_feasible_completion_times(seed, factor):
    problem = magnified(small(seed, most_jobs=4, caps=True), factor)._problem
    for order in itertools.permutations(range(problem.jobs)):
        supply, clock, inside = [0] * problem.products, 0, not problem.hopeless
        for job in order:
            product = problem.product[job]
            clock += problem.duration[job]
            inside &= clock <= problem.deadline(product, supply[product])
            supply[product] += problem.quantity[job]
            inside &= clock >= problem.earliest(product, supply[product])
        assert inside == (problem.score(Schedule(np.array(order))) is not None)


def test_a_peak_becomes_caps():
    problem = paper()._problem
    for order in map(np.array, itertools.permutations(range(5))):
        free = problem.score(Schedule(order))
        assert problem.with_peak(4).score(Schedule(order)) == (
            free if free and free.peak <= 4 else None
        )


def test_common_factors_are_divided_out():
    problem = build([("A", 1.5, 200), ("A", 3, 600)], [("A", 4.5, 800)])._problem
    assert problem.duration.tolist() == [1, 2]
    assert problem.quantity.tolist() == [1, 3]


def test_the_class_is_taken_after_return_times():
    instance = build([("A", 1, 5), ("B", 3, 2)], [], A={"return_time": 2})
    assert instance.problem_class.name == "uniform"
    assert instance.problem_class.notation("max") == "[1|no-wait; p_j = p; c_p|I^max]"


@pytest.mark.parametrize(
    ("second_job", "name", "feasibility", "total"),
    [
        (("A", 1, 1), "uniform", "O(n)", "O(n log n)"),
        (("A", 2, 1), "equal-lots", "O(n log n)", "strongly NP-hard"),
        (("A", 1, 2), "equal-durations", "O(n log n)", "strongly NP-hard"),
        (("A", 2, 2), "general", "strongly NP-hard", "strongly NP-hard"),
    ],
)
def test_each_class_knows_its_complexity(second_job, name, feasibility, total):
    kind = build([("A", 1, 1), second_job], []).problem_class
    assert (kind.name, kind.complexity("feasibility"), kind.complexity("total")) == (
        name,
        feasibility,
        total,
    )


@pytest.mark.parametrize("seed", range(60))
def test_a_part_judges_its_orders_as_the_whole_does(seed):
    instance = small(seed, most_jobs=5, caps=seed % 2)
    problem = instance._problem
    for sequence in list(feasible_sequences(instance))[:2]:
        order = instance._order(sequence)
        for first, end in itertools.combinations(range(len(order) + 1), 2):
            part = problem.part(order, first, end)
            for inner in map(np.array, itertools.permutations(range(end - first))):
                changed = order.copy()
                changed[first:end] = order[first:end][inner]
                whole, own = problem.score(Schedule(changed)), part.score(Schedule(inner))
                assert (whole and whole.total) == (own and own.total)
                assert whole is None or own.peak <= whole.peak
