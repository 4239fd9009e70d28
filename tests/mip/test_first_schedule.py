"""The schedule that the formulations start from."""

import pytest

import invmip
from invmip._core.objectives import Objective
from invmip._core.run.run import Run
from invmip._mip import method
from invmip._mip.solving.first_schedule import first_schedule
from tests.reference import build, paper

formulations = pytest.mark.parametrize("formulation", ["time-indexed", "position"])


@pytest.fixture
def silent_solver(monkeypatch):
    """A solver that finds nothing in its time. Gives the tasks that it was handed."""
    tasks = []
    monkeypatch.setattr(method, "delegate", lambda task, *_: tasks.append(task))
    return tasks


@formulations
@pytest.mark.parametrize("objective", ["total", "max", "feasibility"])
def test_a_method_has_a_schedule_before_its_solver(silent_solver, formulation, objective):
    for options in {}, {"problem_class": "equal-lots"}, {"features": ["idle"]}:
        instance = invmip.generate(30, 4, 1, tightness=0.8, **options)
        result = invmip.solve(instance, objective, formulation)
        assert result.status == "feasible"
        assert silent_solver.pop().start is not None


def test_the_textbook_form_and_a_users_model_leave_the_solver_alone(silent_solver):
    assert invmip.solve(paper(), "total", "position", textbook=True).status == "unknown"
    assert invmip.solve_model(invmip.build_model(paper())).status == "unknown"
    assert [task.start for task in silent_solver] == [None, None]


def test_a_better_start_is_kept(silent_solver):
    instance = invmip.generate(8, 2, 3, problem_class="equal-lots")
    best = invmip.solve(instance, "total", "search")
    assert invmip.solve(instance, "total", "position").objective > best.objective
    result = invmip.solve(instance, "total", "position", start=best.sequence)
    assert result.objective == best.objective


def test_a_first_schedule_that_ends_the_run_does_not_hide_a_wrong_solver():
    with pytest.raises(invmip.InputError, match="solver: unknown value"):
        invmip.solve(paper(), "feasibility", "position", solver="higs")


def test_building_from_the_end_keeps_a_cap_that_quick_jobs_first_breaks():
    jobs = [("A", 1, 5), ("A", 1, 5), ("A", 4, 1)]
    instance = build(jobs, [("A", 5, 6), ("A", 6, 5)], A={"max_stock": 5})
    first = first_schedule(Run(instance._normal_form(Objective.TOTAL), "total"))
    assert first.order[0] == 2


def test_no_time_is_spent_once_the_run_is_over():
    assert first_schedule(Run(paper()._problem, "total", time_limit=0)).schedule is None
