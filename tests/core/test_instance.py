import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import invmip
from invmip import InputError, Instance, Violation
from tests.reference import build, paper, small


def problems_of(data):
    with pytest.raises(InputError) as caught:
        Instance.from_dict(data)
    return caught.value.problems


@pytest.mark.parametrize("seed", range(10))
def test_dicts_frames_and_pickles_round_trip(seed):
    instance = small(seed, caps=True)
    assert Instance.from_dict(instance.to_dict()) == instance
    assert Instance.from_frames(instance.jobs, instance.demands, instance.products) == instance
    assert pickle.loads(pickle.dumps(instance)) == instance


def test_every_problem_is_listed_with_its_place():
    data = paper().to_dict()
    del data["jobs"][0]["duration"]
    data["jobs"][1]["quantity"] = 0
    data["jobs"][3]["job"] = "j2"
    data["demands"][0]["time"] = float("inf")
    data["demands"][1]["quantity"] = "3"
    data["products"][0] |= {"wieght": 2, "safety_stock": -1}
    assert set(problems_of(data)) == {
        "jobs[0].duration: is missing",
        "jobs[1].quantity: must be above 0, not 0",
        "jobs[3].job: duplicate job 'j2', first at jobs[2].job",
        "demands[0].time: must be a finite number, not inf",
        "demands[1].quantity: must be a number, not '3'",
        "products[0]: unknown key 'wieght'; did you mean 'weight'?",
        "products[0].safety_stock: must be at least 0, not -1",
    }


@pytest.mark.parametrize(
    "value", [True, None, [], float("nan"), -0.5, 1e300, 10**5000, Fraction(1, 3)], ids=type
)
def test_what_is_no_usable_number_is_refused(value):
    data = paper().to_dict()
    data["jobs"][4]["duration"] = value
    assert [problem.split(":")[0] for problem in problems_of(data)] == ["jobs[4].duration"]


@pytest.mark.parametrize("data", [[], {"jobs": 3, "demands": []}, {"jobs": [1], "demands": []}, {}])
def test_a_wrong_shape_is_refused(data):
    assert problems_of(data)


def test_a_later_format_is_named_as_such():
    assert "later version" in problems_of({"format": "invmip/4", "tasks": []})[0]


def test_an_unlisted_product_needs_both_a_job_and_a_demand():
    data = paper().to_dict()
    del data["products"][1]
    assert Instance.from_dict(data) == paper()
    data["demands"][0]["product"] = "a"
    assert problems_of(data) == ("demands[0].product: 'a' is not in products; did you mean 'A'?",)


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        (0.1 + 0.2, 0.3),
        (5.000000000000004, 5),
        (1.00000000001, 1.00000000001),
        (10**17 + 1, 10**17 + 1),
        (1234567890123.0, 1234567890123),
        (Decimal("2.50"), 2.5),
        (np.float32(0.1), 0.1),
        (np.int16(7), 7),
    ],
)
def test_noise_is_dropped_and_data_is_kept(given, kept):
    assert build([("A", given, 1)], []).to_dict()["jobs"][0]["duration"] == kept


def test_frames_name_the_row_of_a_problem():
    jobs = pd.DataFrame({"job": [1, 2], "product": "A", "duration": [1, None], "quantity": 1})
    with pytest.raises(InputError) as caught:
        Instance.from_frames(jobs, pd.DataFrame({"product": ["A"], "time": [1]}))
    assert set(caught.value.problems) == {
        "jobs, row 1, duration: is missing",
        "demands: column 'quantity' is missing",
    }


def test_evaluate_lists_each_shortage():
    evaluation = invmip.evaluate(paper(), ["j2", "j3", "j0", "j4", "j1"])
    assert not evaluation.feasible
    assert evaluation.shortages == [Violation("A", 1, 3), Violation("A", 2, 4)]


def test_evaluate_answers_in_the_users_units():
    instance = build(
        [("A", 0.5, 2.5), ("A", 1, 1)],
        [("A", 1, 2), ("A", 3, 1)],
        A={"weight": 0.1, "return_time": 0.25, "initial_stock": 1},
    )
    evaluation = invmip.evaluate(instance, ["j0", "j1"])
    assert evaluation.schedule.values.tolist() == [
        ["j0", "A", 0, 0.5, 2.5],
        ["j1", "A", 0.75, 1.75, 1],
    ]
    assert evaluation.inventory[["time", "stock"]].values.tolist() == [
        [0, 1], [0.5, 3.5], [1, 1.5], [1.75, 2.5], [3, 1.5]
    ]  # fmt: skip
    assert (evaluation.total, evaluation.max) == (0.65, 0.35)


def test_a_sequence_names_each_job_once():
    with pytest.raises(InputError) as caught:
        invmip.evaluate(paper(), ["j0", "j0", "J1", "j2", "j3", "j4"])
    assert caught.value.problems == (
        "sequence, position 2: job 'j0' is already at position 1",
        "sequence, position 3: unknown job 'J1'; did you mean 'j1'?",
        "sequence: job 'j1' is missing",
    )
