"""Outward rounding on any matrix, and users' models that go through the rounds."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest

import invmip
from invmip._core.forms.schedule import Schedule
from invmip._mip.backend import highs
from invmip._mip.backend.layouts import Slots
from invmip._mip.backend.matrix import Limits, Listener, Matrix
from invmip._mip.backend.rounding import cut_off, rounded_outwards
from invmip._mip.solving.findings import Findings
from invmip._mip.solving.performing import perform
from invmip._mip.solving.rounds import _settle
from invmip._mip.solving.tasks import Recipe, Task
from invmip._mip.variant import Variant
from tests.mip.solvers import ALL, CBC
from tests.mip.test_large_numbers import assert_no_false_claim, knife_edge
from tests.reference import build, feasible_sequences, optima, paper


def tight_at_a_point(rng, columns=4, rows=3):
    """A matrix of equations with all kinds of variables, and a point that keeps them."""
    width = rng.choice([1, 3, 50, 3000, 10**6], columns)
    lower = np.append(rng.choice([0, 0, -1, 1], columns) * width, 1.0)
    upper = lower + np.append(width, 0)
    integer = np.append(rng.random(columns) < 0.75, False)
    point = lower + rng.choice([0, 1, rng.random()], columns + 1) * (upper - lower)
    point = np.where(integer, point.round(), point)
    shape = rows, columns + 1
    value = rng.integers(-999, 1000, shape) * rng.choice([0, 1e-4, 1 / 7, 1, 1001], shape)
    side = value @ point
    matrix = Matrix(
        offset=Fraction(0),
        cost=rng.integers(-(10**7), 10**7, columns + 1).astype(float),
        lower=lower,
        upper=upper,
        integer=integer,
        row_lower=side,
        row_upper=side,
        row_start=np.arange(rows + 1) * (columns + 1),
        column=np.tile(np.arange(columns + 1), rows),
        value=value.ravel(),
        layout=Slots([], [], []),
    )
    return matrix, point


def test_rounding_keeps_a_point_on_which_every_row_is_tight():
    rng = np.random.default_rng(0)
    checked = 0
    for _ in range(300):
        matrix, point = tight_at_a_point(rng)
        if (rounded := rounded_outwards(matrix)) is None:
            continue
        checked += 1
        coarse, cost_unit = rounded
        span = np.abs(matrix.lower) + np.abs(matrix.upper)
        scaled = point * (np.abs(coarse.lower) + np.abs(coarse.upper)) / span
        activity = coarse.entries() @ scaled
        assert (activity <= coarse.row_upper + 1e-9).all()
        assert (activity >= coarse.row_lower - 1e-9).all()
        assert scaled[coarse.integer] == pytest.approx(scaled[coarse.integer].round())
        assert cost_unit * coarse.cost @ scaled == pytest.approx(matrix.cost @ point)
    assert checked > 250


def two_variables(coefficient, cost):
    """A binary with these numbers, and a variable without an upper bound, in one row."""
    return Matrix(
        offset=Fraction(0),
        cost=np.array([cost, -1.0, 0]),
        lower=np.array([0.0, 0, 1]),
        upper=np.array([1, np.inf, 1]),
        integer=np.array([True, True, False]),
        row_lower=np.array([-np.inf]),
        row_upper=np.array([0.0]),
        row_start=np.array([0, 2]),
        column=np.array([0, 1]),
        value=np.array([-coefficient, 1.0]),
        layout=Slots([], [], []),
    )


@pytest.mark.parametrize(("coefficient", "cost"), [(10**6, 1), (1, 10**16)])
def test_an_unbounded_variable_is_never_put_into_a_larger_unit(coefficient, cost):
    matrix = two_variables(coefficient, cost)
    assert rounded_outwards(matrix) is None
    assert rounded_outwards(replace(matrix, upper=np.array([1, 10**6, 1.0]))) is not None


def test_a_cut_takes_off_its_point_and_no_other():
    matrix, _ = tight_at_a_point(np.random.default_rng(0))
    columns = np.array([True, True, False, True, False])
    points = [np.array([*point, 1.0]) for point in itertools.product([0, 1], repeat=4)]
    for point, other in itertools.product(points[::3], points):
        cut = cut_off(matrix, columns, point)
        is_kept = (cut.entries() @ other)[-1] <= cut.row_upper[-1]
        assert is_kept == (point != other)[columns].any()


def test_a_cutoff_is_all_that_is_proved_if_nothing_lies_below_it():
    matrix = Recipe(paper()._problem, "total", Variant("position")).build().matrix
    cutoff = float(5 - matrix.offset)  # the optimum is 10
    bounds = []
    listener = Listener(lambda _: None, bounds.append, lambda _: None)
    highs.solve(matrix, None, Limits(cutoff=cutoff), listener)
    assert max(bounds) == cutoff


def test_a_point_is_not_written_off_as_infeasible_without_a_ray(monkeypatch):
    matrix = Recipe(paper()._problem, "total", Variant("position")).build().matrix
    claim = highs.Relaxed(math.inf, 0 * matrix.cost, np.zeros(len(matrix.row_lower)))
    monkeypatch.setattr(highs, "relax", lambda *_: claim)
    assert _settle(Findings(matrix, Limits(), lambda *_: None), matrix, Limits()) == -math.inf


def test_a_peak_that_is_lower_by_one_is_found():
    instance = build([("A", 1, 50_001), ("A", 1, 50_000)], [("A", 2, 100_001)])
    recipe = Recipe(instance._problem, "max", Variant("time-indexed", supply_flow=False))
    reports = {}
    perform(Task(recipe, start=Schedule(np.array([0, 1]))), reports.__setitem__, bool)
    assert recipe.value_of(reports["solution"][0]) == reports["bound"] == 50_000


def completion(instance, order, job):
    duration = dict(zip(instance.jobs.job, instance.jobs.duration, strict=True))
    return sum(duration[name] for name in order[: order.index(job) + 1])


@pytest.mark.parametrize("solver", ALL)
@pytest.mark.parametrize("scale", [3600, 10**8])
def test_an_unbounded_variable_among_large_numbers_brings_no_false_proof(solver, scale):
    instance = knife_edge(1, scale, 5000, jobs=4)
    model = invmip.build_model(instance, "position")
    model.wait = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.mine = pyo.Constraint(expr=model.wait <= model.completion["j0"])
    model.objective.expr = model.total_stock - 3 * model.wait
    result = invmip.solve_model(model, solver=solver, threads=1)
    scores = feasible_sequences(instance)
    best = min(scores[o]["total"] - 3 * completion(instance, o, "j0") for o in scores)
    assert result.status != "infeasible"
    assert result.bound is None or result.bound <= best


def test_a_continuous_objective_takes_huge_numbers():
    instance = knife_edge(1, 10**20, 1, jobs=4)
    model = invmip.build_model(instance, "position")
    model.last = pyo.Var(bounds=(0, 10**22))
    model.mine = pyo.Constraint(expr=model.last >= model.completion["j0"])
    model.objective.expr = model.last + model.total_stock
    scores = feasible_sequences(instance)
    best = min(scores[o]["total"] + completion(instance, o, "j0") for o in scores)
    assert 0 < invmip.solve_model(model, threads=1).bound <= best


def test_an_objective_on_a_general_integer_is_proved():
    instance = knife_edge(1, 3600, 1, jobs=4)
    model = invmip.build_model(instance, "position")
    model.shifts = pyo.Var(domain=pyo.Integers, bounds=(-9, 9))
    model.mine = pyo.Constraint(expr=7001 * model.shifts >= model.completion["j0"] - 30_000)
    model.objective.expr = model.shifts
    result = invmip.solve_model(model, threads=1)
    first = min(completion(instance, order, "j0") for order in feasible_sequences(instance))
    assert (result.status, result.objective) == ("optimal", -((30_000 - first) // 7001))


def test_a_row_whose_steps_are_below_the_tolerance_does_not_cost_highs_the_optimum():
    jobs = [("A", 2000001, 3), ("A", 2000002, 1), ("A", 3000001, 2), ("A", 1000003, 5)]
    demands = {3000001: 1, 6000001: 2, 8000004: 2, 9000007: 3, 10000008: 2, 11000003: 1}
    instance = build(jobs, [("A", *demand) for demand in demands.items()], A={"weight": 2})
    model = invmip.build_model(instance)
    a, b, c, d = (model.completion[job] for job in instance.jobs.job)
    model.side = pyo.Var(domain=pyo.Binary)
    model.steps = pyo.Var(domain=pyo.Integers, bounds=(0, 10))
    model.mine = pyo.ConstraintList()
    model.mine.add(d - a >= 6000006 - 24000021 * model.side)
    model.mine.add(a - d >= 6000006 - 24000021 * (1 - model.side))
    model.mine.add(8 * a - 4 * b - 400 * c - 600 * d <= -4216004419)
    model.mine.add(1000001 * model.steps <= b)
    model.objective.expr = model.total_stock - 3 * model.steps
    best = invmip.evaluate(instance, ["j0", "j1", "j2", "j3"]).total - 3 * 3
    assert invmip.solve_model(model, threads=1).bound <= best


@pytest.mark.parametrize("solver", ["highs", CBC])
def test_such_a_row_is_solved_exactly(solver):
    jobs = [("B", 1000001, 3), ("B", 1000003, 2), ("A", 2000001, 3), ("B", 2000000, 2)]
    of_b = {5000001: 1, 5000004: 2, 7000005: 2, 8000002: 1, 8000005: 1}
    demands = [("A", 3000000, 1), ("A", 2000002, 2), *(("B", *demand) for demand in of_b.items())]
    model = invmip.build_model(build(jobs, demands, A={"weight": 2}))
    a, b = model.completion["j0"], model.completion["j1"]
    model.mine = pyo.Constraint(expr=9 * a - 5 * b <= 14999992)
    result = invmip.solve_model(model, solver=solver, threads=1)
    assert (result.status, result.objective) == ("optimal", 16000008)


def test_a_plant_in_seconds_on_which_scip_with_all_its_cuts_proves_a_falsehood():
    jobs = [("B", 601, 3), ("A", 600, 3), ("B", 1802, 4), ("A", 1201, 3), ("A", 2400, 1)]
    demands = [("B", 6609, 4), ("A", 7203, 1), ("A", 7809, 3), ("A", 9609, 3), ("B", 9609, 3)]
    a = {"weight": 5, "initial_stock": 1, "safety_stock": 1, "return_time": 1200}
    b = {"weight": 3, "initial_stock": 2, "safety_stock": 2}
    data = build(jobs, demands, A=a, B=b).to_dict() | {"idle": True, "format": "invmip/2"}
    instance = invmip.Instance.from_dict(data)
    result = invmip.solve(instance, "max", "position", solver="scip", threads=1)
    assert (result.status, result.objective) == ("optimal", 20)


@pytest.mark.parametrize(
    ("formulation", "scales"), [("time-indexed", (1, 10**15)), ("position", (10**20, 1))], ids=str
)
def test_the_flow_and_the_dive_take_huge_numbers(formulation, scales):
    instance = knife_edge(1, *scales, jobs=4)
    result = invmip.solve(instance, "total", formulation, supply_flow=True)
    assert_no_false_claim(result, optima(instance))
