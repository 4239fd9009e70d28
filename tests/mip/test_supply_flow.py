"""The supply flow, the dive on its reduced costs, and the fixing that follows."""

import itertools
import math

import numpy as np
import pytest

import invmip
from invmip._core.forms.schedule import Schedule
from invmip._core.objectives import Objective
from invmip._mip.backend import highs
from invmip._mip.backend.matrix import Limits
from invmip._mip.sequence import supply_graph
from invmip._mip.solving.findings import Findings
from invmip._mip.solving.guiding import Prices, guide, reduced_model
from invmip._mip.solving.tasks import Recipe
from invmip._mip.variant import Variant
from tests.reference import paper, small

FORMS = list(itertools.product(["time-indexed", "position"], [False, True]))


@pytest.mark.parametrize(("formulation", "textbook"), FORMS)
@pytest.mark.parametrize("most_sets", [0, 512])
def test_the_flow_loses_no_order(formulation, textbook, most_sets, monkeypatch):
    """The instances have initial and safety stock, caps, return times and decimals."""
    monkeypatch.setattr(supply_graph, "MOST_SETS", most_sets)
    feasible = 0
    for seed in range(200, 215 if textbook else 245):
        problem = small(seed, most_jobs=4, caps=seed % 2 == 0)._problem
        objective = ("total", "max")[seed % 3 == 0]
        recipe = Recipe(problem, objective, Variant(formulation, textbook, supply_flow=True))
        matrix = recipe.build().matrix
        for order in itertools.permutations(range(problem.jobs)):
            schedule = Schedule(np.array(order, dtype=int))
            if recipe.value_of(schedule) is not None:
                assert highs.complete(matrix, schedule, Limits()) is not None
                feasible += 1
    assert feasible > 10


@pytest.mark.parametrize("seed", [11, 12])
def test_the_flow_raises_the_bound_but_not_past_the_optimum(seed):
    instance = invmip.generate(16, 3, seed, problem_class="equal-durations")
    plain, tight = (
        invmip.lp_bound(invmip.build_model(instance, supply_flow=flow)) for flow in (False, True)
    )
    best = invmip.solve(instance, method="search").objective
    assert plain < tight <= best + 1e-6
    assert best - tight < (best - plain) / 2


@pytest.mark.parametrize("seed", range(4))
def test_the_dive_is_good_and_fixing_keeps_every_schedule_that_is_no_worse(seed):
    instance = invmip.generate(14, 3, seed)
    best = invmip.solve(instance, method="search")
    recipe = Recipe(instance._problem, "total", Variant("time-indexed"))
    built = recipe.build()
    findings = Findings(recipe, Limits(), lambda *_: None)
    findings.matrix = built.matrix
    prices = guide(built, Objective.TOTAL, findings)
    assert findings.value * instance._data.unit("total") == best.objective

    # With a worse incumbent, all schedules up to its value must stay.
    neighbours = [
        Schedule(np.insert(np.delete(best._schedule.order, a), b, best._schedule.order[a]))
        for a, b in itertools.permutations(range(14), 2)
    ]
    valued = sorted((recipe.value_of(each) or math.inf, n) for n, each in enumerate(neighbours))
    for value, number in valued[:6]:
        findings.value = value
        smaller = reduced_model(findings, prices)
        assert (smaller.upper < built.matrix.upper).any()
        assert (
            value == math.inf or highs.complete(smaller, neighbours[number], Limits()) is not None
        )


def test_fixing_keeps_a_variable_that_just_reaches_the_best_value():
    recipe = Recipe(paper()._problem, "total", Variant("time-indexed"))
    findings = Findings(recipe, Limits(), lambda *_: None)
    findings.matrix = matrix = recipe.build().matrix
    findings.take_schedule(invmip.solve(paper())._schedule)
    reduced = np.zeros(len(matrix.cost))
    reduced[:2] = 3, 4
    smaller = reduced_model(findings, Prices(float(findings.value - matrix.offset - 3), reduced))
    assert smaller.upper[:2].tolist() == [1, 0]
    assert findings.bound == findings.value - 3


def test_the_flow_is_refused_where_it_does_not_apply():
    with pytest.raises(invmip.InputError, match=r"supply_flow: .* does not cover idle"):
        invmip.build_model(invmip.example("press-shop"), supply_flow=True)
    with pytest.raises(invmip.InputError, match="supply_flow: must be True, False or None"):
        invmip.build_model(invmip.example("paper"), supply_flow="yes")
    with pytest.raises(invmip.InputError, match="supply_flow: applies only"):
        invmip.solve(invmip.example("paper"), supply_flow=True)
