import pytest

import invmip
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.lists.construction import first_orders
from invmip._core.objectives import SINGLE_STAGE
from invmip._search import method as search_method
from invmip.experiments import _validation
from invmip.experiments._agreement import Claim, contradictions
from invmip.experiments._plant_enumeration import enumerated_plant
from invmip.polynomial import _method
from tests.plant_reference import best_values, known_plant
from tests.tiny_floors import known_floor


def test_all_methods_agree_on_feasible_and_infeasible_instances():
    report = invmip.validate(8, jobs=5)
    assert report.passed, str(report)
    assert len(report.rows) == 12
    assert all(row["infeasible"] == 1 and row["enumerated"] == 2 for row in report.rows)


def test_the_flow_is_tried_on_and_off_and_some_numbers_are_large(monkeypatch):
    calls = []

    def recording(instance, objective, method, *arguments, supply_flow, **options):
        calls.append((method, supply_flow, instance))
        return invmip.solve(instance, objective)

    monkeypatch.setattr(_validation, "solve", recording)
    forms = [name for name in _validation.CONTESTANTS if name.endswith("-flow")]
    assert invmip.validate(24, jobs=3, methods=forms).passed
    assert {call[:2] for call in calls} == {
        (method, flow) for method in ("time-indexed", "position") for flow in (True, False)
    }
    instances = {call[2] for call in calls}
    long = {each for each in instances if each.jobs.duration.min() >= 600}
    heavy = {each for each in instances if each.jobs.quantity.min() >= 1000}
    assert long - heavy
    assert heavy - long
    assert len(long | heavy) == 8


def calls_any_schedule_optimal(run):
    run.raise_bound(run.offer(next(first_orders(run.problem))) or 0)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (calls_any_schedule_optimal, "polynomial proves at least"),
        (lambda run: run.prove_infeasible(), "polynomial says infeasible"),
        (lambda run: 1 / 0, "polynomial fails with ZeroDivisionError"),
    ],
)
def test_a_planted_fault_is_caught_and_its_instance_saved(fault, words, monkeypatch, cli, tmp_path):
    monkeypatch.setattr(_method, "solve_polynomial", fault)
    run = cli("validate", "--count", 40, "--jobs", 5, "--method", "polynomial")
    assert run.status == 1
    assert words in run.out
    saved = sorted((tmp_path / "disagreements").iterdir())
    assert saved
    assert all(invmip.read(path).name in run.out for path in saved)


@pytest.mark.parametrize("methods", [["polynomial"], ["polynomial", "polynomial"]])
def test_one_method_without_enumeration_does_not_pass(methods):
    report = invmip.validate(4, jobs=16, methods=methods)
    assert sum(row["solves"] for row in report.rows) > 0
    assert (report.passed, report.disagreements) == (False, [])
    assert "NOTHING WAS CHECKED" in str(report)


def test_one_method_with_enumeration_passes_and_so_do_two_without():
    assert invmip.validate(4, jobs=4, methods=["polynomial"]).passed
    report = invmip.validate(4, jobs=16, methods=["polynomial", "assignment"])
    assert report.passed
    assert sum(row["compared"] for row in report.rows) == 1  # total in the class uniform


def test_methods_that_prove_nothing_do_not_pass(monkeypatch, cli):
    monkeypatch.setattr(_method, "solve_polynomial", lambda run: None)
    run = cli("validate", "--count", 4, "--jobs", 5, "--method", "polynomial")
    assert run.status == 1
    assert "NOTHING WAS CHECKED" in run.out


def test_the_enumeration_of_plants_agrees_with_trying_every_start():
    for seed in range(60):
        instance, schedules = known_plant(seed)
        claims = enumerated_plant(instance)
        for objective in SINGLE_STAGE:
            claim = claims[objective]
            best = best_values(schedules, objective)
            assert (claim.status == "infeasible") == (best is None), (seed, objective)
            assert claim.value == (best[0] if best else None), (seed, objective)


def test_the_enumeration_of_floors_agrees_with_the_reference():
    for seed in (*range(10), 14, 21, 70, 71, 176, 188, 234):
        instance, floor = known_floor(seed)
        for objective, claim in enumerated_plant(instance).items():
            best = floor.optimum(objective)
            assert (claim.status == "infeasible") == (best is None), (seed, objective)
            if claim.value is not None:
                assert (*claim.shortages, claim.value) == best.values.of(objective), seed


@pytest.mark.parametrize(
    ("status", "shortages", "total", "is_refuted"),
    [
        ("optimal", (0, 9), 99, True),
        ("optimal", (1, 4), 9, True),
        ("optimal", (1, 5), 0, False),
        ("optimal", (2, 2), 0, False),
        ("feasible", (0, 9), 0, False),
        ("feasible", (0, 4), 9, True),
    ],
)
def test_claims_on_service_are_compared_stage_by_stage(status, shortages, total, is_refuted):
    proof = Claim("a", status, 10, 10, (1, 4))
    assert (
        bool(contradictions([proof, Claim("b", "feasible", total, None, shortages)])) == is_refuted
    )


def test_the_enumeration_of_plants_knows_shifts_and_decimals():
    plant = {
        "start": "2027-03-05 20:00",  # a Friday
        "time_unit": "hour",
        "idle": True,
        "shifts": [{"day": day, "start": "14:00", "end": "22:00"} for day in ("mon", "fri")],
        "jobs": [{"job": "a", "product": "A", "duration": 2.5, "quantity": 0.5}],
        "demands": [{"product": "A", "time": 60, "quantity": 0.5}],
    }
    claims = enumerated_plant(invmip.Instance.from_dict(plant))
    assert claims["total"].status == "infeasible"
    assert claims["late"].value == 0.5 * 6.5  # the job completes on Monday at 14:30


def test_the_methods_agree_on_plants():
    methods = ["search", "search-narrow"]
    report = invmip.validate(10, jobs=3, plants=True, methods=methods, time_limit=0.05)
    assert report.passed, str(report)
    assert {row["objective"] for row in report.rows} == {
        "total",
        "max",
        "feasibility",
        "late",
        "service",
    }
    assert {"moulding", "dairy"} < {row["class"] for row in report.rows}
    assert all(row["enumerated"] == 2 for row in report.rows)
    assert all(row["infeasible"] for row in report.rows if row["objective"] == "total")


def test_a_planted_fault_on_plants_is_caught(monkeypatch, cli):
    def calls_the_first_schedule_optimal(run, memory):
        if run.value is not None:
            run.raise_bound(run.value)

    faulty = search_method._SEARCHES[PlantProblem]._replace(
        is_tiny=lambda run: True, solve_plainly=calls_the_first_schedule_optimal
    )
    monkeypatch.setitem(search_method._SEARCHES, PlantProblem, faulty)
    run = cli("validate", "--plants", "--count", 3, "--jobs", 4, "--method", "search")
    assert run.status == 1
    assert "search proves at least" in run.out
