"""A user's objective: its optimum against enumeration, and what the result says of it."""

import json
import math
import random
from dataclasses import replace

import highspy
import pyomo.environ as pyo
import pytest

import invmip
from invmip import InputError
from invmip._core.run.own_run import OwnRun
from invmip._mip.backend.options import Solver
from invmip._mip.method import hand_over
from invmip._models import _prepared
from tests.mip.solvers import OTHERS
from tests.reference import feasible_sequences, paper, small

WEIGHTS = {
    "whole": lambda rng: rng.randint(-9, 9),
    "thirds": lambda rng: rng.randint(-9, 9) / 3,
    "tiny": lambda rng: rng.randint(-9, 9) * 1e-9,
    "real": lambda rng: rng.uniform(-1, 1),
}


def completions(instance):
    for order in feasible_sequences(instance):
        rows = invmip.evaluate(instance, order).schedule
        yield dict(zip(rows.job, rows.completion, strict=True))


def check_random_objective(seed, solver="highs"):
    rng, instance = random.Random(seed), small(seed, most_jobs=5)
    formulation = rng.choice(["time-indexed", "position"])
    built = rng.choice(["total", "max", "feasibility"])
    model = invmip.build_model(instance, formulation, built, textbook=rng.random() < 0.3)
    draw, sign = rng.choice(list(WEIGHTS.values())), rng.choice([1, -1])
    weight, constant = {job: draw(rng) for job in model.jobs}, draw(rng)
    due = {job: rng.uniform(0, 9) for job in model.jobs if rng.random() < 0.3}
    price = sign * abs(draw(rng))
    model.tardy = pyo.Var(list(due), domain=pyo.NonNegativeReals)
    model.mine = pyo.Constraint(list(due), rule=lambda m, j: m.tardy[j] >= m.completion[j] - due[j])

    def value(end, tardy):
        return constant + sum(weight[j] * end[j] for j in weight) + price * sum(tardy)

    model.objective.deactivate()
    model.goal = pyo.Objective(expr=value(model.completion, model.tardy.values()), sense=sign)
    values = [value(c, (max(0, c[j] - due[j]) for j in due)) for c in completions(instance)]
    result = invmip.solve_model(model, solver=solver, threads=1)
    if not values:
        assert result.status == "infeasible"
        return result
    best = pytest.approx(
        (min if sign > 0 else max)(values), rel=1e-7, abs=1e-7 * abs(price) + 1e-14
    )
    assert result.objective == best
    assert pyo.value(model.goal) == best
    if solver == "highs":
        assert (result.status, result.bound, result.gap) == ("optimal", result.objective, 0)
        assert sign * (invmip.lp_bound(model) - result.objective) <= 1e-6
    return result


@pytest.mark.parametrize("seed", range(24))
def test_a_random_objective_has_the_optimum_of_enumeration(seed):
    check_random_objective(seed)


@pytest.mark.parametrize("solver", OTHERS)
def test_other_solvers_take_an_own_objective(solver):
    statuses = {check_random_objective(seed, solver).status for seed in range(4)}
    assert "optimal" in statuses


def test_adding_to_the_objective_in_place_counts_as_a_change():
    model = invmip.build_model(paper())
    model.objective.expr += 0.5
    result = invmip.solve_model(model)
    assert (result.status, result.objective, result.own_objective) == ("optimal", 10.5, "minimize")


def test_a_small_term_is_not_lost_beside_a_large_one():
    instance = paper()
    for large in (1e4, 1e13):
        model = invmip.build_model(instance)
        model.y = pyo.Var(bounds=(1, 2))
        model.objective.expr = large * model.y - model.completion["j0"]
        result = invmip.solve_model(model)
        best = large - max(end["j0"] for end in completions(instance))
        assert result.bound <= best <= result.objective
        assert result.status == "optimal" or large > 1e8


@pytest.mark.parametrize("domain", [pyo.Reals, pyo.Integers])
def test_an_unbounded_objective_is_refused_by_name(domain):
    model = invmip.build_model(paper())
    model.slack = pyo.Var(domain=domain)
    model.mine = pyo.Constraint(expr=model.slack <= model.completion["j0"])
    model.objective.expr = model.slack
    for call in (invmip.solve_model, invmip.lp_bound):
        with pytest.raises(InputError, match=r"unbounded.*slack"):
            call(model)
    model.objective.sense = pyo.maximize
    assert invmip.solve_model(model).objective == max(c["j0"] for c in completions(paper()))
    model.never = pyo.Constraint(expr=model.completion["j0"] <= 0)
    assert invmip.solve_model(model).status == "infeasible"
    assert invmip.lp_bound(model) == -math.inf


def test_one_linear_objective_is_needed():
    model = invmip.build_model(paper())
    model.second = pyo.Objective(expr=model.completion["j0"] ** 2)
    with pytest.raises(InputError, match=r"one active objective, not 2 \(objective, second\)"):
        invmip.solve_model(model)
    model.objective.deactivate()
    with pytest.raises(InputError, match="the objective is not linear"):
        invmip.solve_model(model)


def maximised():
    model = invmip.build_model(paper(), objective="feasibility")
    model.objective.expr = model.completion["j0"] / 2 - 100
    model.objective.sense = pyo.maximize
    return model, max(end["j0"] for end in completions(paper())) / 2 - 100


def test_files_and_pages_speak_of_the_own_objective(tmp_path):
    model, best = maximised()
    result = invmip.solve_model(model)
    for suffix in ("json", "csv", "html"):
        result.save(tmp_path / f"r.{suffix}")
    saved = json.loads((tmp_path / "r.json").read_text())
    assert (saved["own_objective"], saved["objective"], saved["bound"]) == ("maximize", best, best)
    page = (tmp_path / "r.html").read_text()
    claim = f"(greatest value of its own objective): objective {best:g}"
    assert all(claim in text for text in (page, (tmp_path / "r.csv").read_text()))
    assert claim in result._repr_html_()
    assert "Upper bound" in page
    assert "ower bound" not in page


@pytest.mark.parametrize(("suffix", "sign"), [("lp", 1), ("mps", -1)])
def test_a_maximised_objective_is_exported(suffix, sign, tmp_path):
    model, best = maximised()
    invmip.export_model(model, tmp_path / f"m.{suffix}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"m.{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(sign * best)


def test_a_part_of_the_model_gives_schedules_but_no_proof():
    model, best = maximised()
    (matrix, _, _), scale, *_ = _prepared(model)
    run = OwnRun(paper()._problem, "feasibility")
    run.measure_by(scale, -math.inf)
    empty = replace(matrix, upper=matrix.lower)
    assert hand_over(run, empty, Solver(), None, proves=False) == math.inf
    assert hand_over(run, matrix, Solver(), None, proves=False, seconds=30) == run.value
    assert (scale.shown(run.value), run.bound, run.infeasible) == (best, -math.inf, False)
    assert run.figures(run.value, run.value - 2)["gap"] == abs(2 * scale.unit / best)
