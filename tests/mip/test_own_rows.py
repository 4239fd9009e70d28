"""A user's big M: the solver still proves the optimum of enumeration, or the row is named."""

import itertools
import random

import numpy as np
import pyomo.environ as pyo
import pytest

import invmip
from invmip._mip.backend import trust
from invmip._models import _compile, _prepared
from tests.mip.test_handles import in_units
from tests.plant_reference import all_schedules, known_plant
from tests.reference import build, feasible_sequences, paper, small


def ends(instance, order):
    rows = invmip.evaluate(instance, order).schedule
    return dict(zip(rows.job, rows.completion, strict=True))


def assert_proven(model, totals):
    result = invmip.solve_model(model, threads=1)
    best = ("optimal", min(totals)) if totals else ("infeasible", None)
    assert (result.status, result.objective) == best
    assert not any("tolerances" in note for note in result.notes)


def check_jobs_apart(seed):
    rng = random.Random(seed)
    unit, big = rng.choice([1, 1, 0.1, 60]), rng.choice([10_000, 1e6])
    instance = in_units(small(seed, most_jobs=5), unit, 1)
    formulation = rng.choice(["time-indexed", "position"])
    model = invmip.build_model(instance, formulation, textbook=rng.random() < 0.3)
    pairs = list(itertools.combinations(model.jobs, 2))
    gaps = {pair: rng.randint(2, 14) / 2 * unit for pair in rng.sample(pairs, min(2, len(pairs)))}
    model.ahead, model.mine = pyo.Var(range(2), domain=pyo.Binary), pyo.ConstraintList()
    for y, ((a, b), gap) in zip(model.ahead.values(), gaps.items(), strict=False):
        model.mine.add(model.completion[a] + gap <= model.completion[b] + big * (1 - y))
        model.mine.add(model.completion[a] - model.completion[b] + big * y >= gap)
    totals = []
    for order, score in feasible_sequences(instance).items():
        end = ends(instance, order)
        if all(abs(end[a] - end[b]) >= gap - 1e-9 for (a, b), gap in gaps.items()):
            totals.append(score["total"])
    assert_proven(model, totals)


@pytest.mark.parametrize("seed", range(14))
def test_jobs_kept_apart_by_a_big_m_are_proven(seed):
    check_jobs_apart(seed)


def test_a_big_m_on_machines_is_proven():
    data = build([("A", 1, 2), ("B", 2, 3), ("A", 2, 1)], [("A", 3, 3), ("B", 3, 3)]).to_dict()
    data |= {"format": "invmip/2", "idle": True, "machines": [{"machine": m} for m in "MN"]}
    model = invmip.build_model(invmip.Instance.from_dict(data))
    model.mine, on = pyo.ConstraintList(), model.machine
    for m, n in ("MN", "NM"):
        slack = 1e6 * (2 - on["j0", m] - on["j1", n])
        model.mine.add(model.completion["j0"] <= model.start["j1"] + slack)
    totals = []
    for rows, values in all_schedules(data):
        a, b, _ = sorted(rows, key=lambda row: row["job"])
        if not values["short"] and (a["machine"] == b["machine"] or a["completion"] <= b["start"]):
            totals.append(values["total"])
    assert min(totals) > invmip.solve(model._origin.instance, method="time-indexed").objective
    assert_proven(model, totals)


def check_same_points(seed):
    """At any choice of binaries and any delays, the new row holds exactly when the old one does."""
    rng = random.Random(seed)
    instance = known_plant(seed)[0] if seed % 2 else small(seed)
    by_position = not seed % 2 and rng.random() < 0.5
    model = invmip.build_model(instance, "position" if by_position else "time-indexed")
    places = [[key for key in model.x if key[0] == j] for j in range(len(model.jobs))]
    if not all(places):
        return False
    model.n = pyo.Var(range(2), domain=pyo.Integers, bounds=lambda _, i: (-i, 1 + i / 2))
    model.z = pyo.Var(bounds=(-1, 2))
    switches = [*model.n.values(), *(model.x[rng.choice(keys)] for keys in places[:2])]
    switches.append(sum(model.x[key] for key in places[-1][::2]))
    body = sum(rng.randint(-2, 2) * model.completion[job] for job in model.jobs) + model.z / 2
    signs = [rng.choice([-1, 0, 1]) for _ in switches]
    body += sum(1e5 * sign * switch for sign, switch in zip(signs, switches, strict=True))
    most = 1e5 * (signs.count(1) + (signs[1] < 0)) + rng.randint(-20, 20) / 2
    model.mine = pyo.Constraint(expr=body <= most if rng.random() < 0.5 else -body >= -most)
    (old, variables, _), new = _compile(model, 0), _prepared(model)[0].matrix

    def holds(matrix, point):
        entries = slice(*matrix.row_start[-2:])
        value = matrix.value[entries] @ point[matrix.column[entries]]
        return matrix.row_lower[-1] - 1e-7 <= value <= matrix.row_upper[-1] + 1e-7

    for _ in range(150):
        values = {id(model.z): rng.choice([-1, 0.3, 2])}
        values |= {id(v): rng.randint(-i, 1) for i, v in model.n.items()}
        for key in map(rng.choice, places):
            values[id(model.x[key])] = 1
            if by_position and key in model.delay:
                values[id(model.delay[key])] = rng.randint(0, model.delay[key].ub)
        point = np.array([*(values.get(id(v), 0) for v in variables), 1])
        assert holds(new, point) == holds(old, point)
    return trust.largest_term(new) < 1e4 < trust.largest_term(old)


def test_tightening_keeps_the_points_of_a_row():
    assert sum(map(check_same_points, range(40))) >= 20


@pytest.mark.parametrize("formulation", ["time-indexed", "position"])
@pytest.mark.parametrize(("time", "quantity"), [(900, 1), (1, 50_000), (1, 1e-9)])
def test_rows_in_large_or_tiny_units_are_proven(formulation, time, quantity):
    instance = in_units(paper(), time, quantity)
    model = invmip.build_model(instance, formulation)
    model.tardy = pyo.Var(bounds=(0, 1.5 * time))
    model.due = pyo.Constraint(expr=model.tardy >= model.completion["j1"] - time)
    model.held = pyo.Constraint(expr=model.stock["B", 3 * time] >= 3 * quantity)
    totals = [
        score["total"]
        for order, score in feasible_sequences(instance).items()
        if order.index("j1") < 2 and sum(job > "j1" for job in order[:3]) >= 2
    ]
    assert totals
    assert_proven(model, totals)


def test_a_row_that_cannot_be_tightened_is_named():
    model = invmip.build_model(paper())
    model.open, model.extra = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.NonNegativeReals)
    model.only_if_open = pyo.Constraint(expr=model.extra <= 1e6 * model.open)
    (note,) = (note for note in invmip.solve_model(model).notes if "tolerances" in note)
    assert "the added constraint only_if_open" in note
    assert "units" not in note
    model.extra.setub(50)
    assert_proven(model, [10])


def test_an_objective_that_costs_the_proof_is_named():
    model = invmip.build_model(paper())
    model.objective.expr = 10**12 * model.completion["j0"] + model.completion["j1"]
    assert any("in your objective" in note for note in invmip.solve_model(model).notes)


def test_the_relaxation_is_that_of_the_rows_as_written():
    model = invmip.build_model(paper())
    model.open = pyo.Var(domain=pyo.Binary)
    model.mine = pyo.Constraint(expr=model.completion["j0"] <= 2000 * model.open)
    model.objective.expr = model.open
    assert invmip.lp_bound(model) == pytest.approx(1 / 2000)
