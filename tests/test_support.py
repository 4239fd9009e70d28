"""Support is opt-in: a rule that nobody has listed is refused by name, and never ignored."""

from dataclasses import replace

import pytest

import invmip
from invmip._core.forms.plant_problem import plant_problem
from invmip._core.objectives import Objective
from invmip._core.run.run import Run
from invmip._methods import METHODS
from invmip._search.plant.portfolio import tasks_for
from invmip._search.runtime.settings import Settings


def with_new_rule():
    instance = invmip.Instance.from_dict(invmip.example("paper").to_dict())
    plant = replace(instance._data.plant, features=("shelf_life",))
    instance._data = replace(instance._data, plant=plant)
    return instance


@pytest.mark.parametrize("method", METHODS)
def test_every_method_refuses_a_new_rule_by_name(method):
    with pytest.raises(invmip.InputError, match="does not cover shelf_life"):
        invmip.solve(with_new_rule(), method=method)


@pytest.mark.parametrize("formulation", ["time-indexed", "position"])
def test_no_model_is_built_without_a_rule(formulation):
    with pytest.raises(invmip.InputError, match="does not cover shelf_life"):
        invmip.build_model(with_new_rule(), formulation)


@pytest.mark.parametrize("objective", ["total", "max", "late", "feasibility"])
def test_no_part_of_the_search_takes_a_new_rule(objective):
    problem = plant_problem(with_new_rule()._data, Objective(objective).allows_shortage)
    assert tasks_for(Run(problem, objective), Settings(1e8)) == []
