"""A user's big M, and rows at any scale: the solver proves the optimum of enumeration, or the row
is named."""

import functools
import itertools
import math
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
    old, variables, _ = _compile(model, 0)
    (new, _, _), _, unit, _ = _prepared(model)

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
        assert holds(new, point / unit) == holds(old, point)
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


SCALES = [1e-9, 1e-7, 1e-4, 1 / 3, 1, 7e3, 1e9]
WEIGHTS = [
    lambda rng: rng.randint(1, 9),
    lambda rng: rng.randint(100, 999) / 100,
    lambda rng: rng.randint(10**7, 10**8),
    lambda rng: rng.uniform(1, 9),
]


@functools.cache
def roomy(seed):
    """An instance with many feasible sequences, and the total and the completions of each."""
    instance = invmip.generate(5, 2, seed, tightness=0.1, durations=(1, 5))
    sequences = feasible_sequences(instance).items()
    return instance, [(score["total"], ends(instance, order)) for order, score in sequences]


def check_row_at_any_scale(seed):
    """The row's limit is just at, or just short of, what the best schedule needs."""
    rng = random.Random(seed)
    instance, schedules = roomy(seed % 5)
    draw = WEIGHTS[seed % 4]
    weights = {job: draw(rng) * rng.choice([1, -1]) for job in schedules[0][1]}

    def load(end):
        return sum(weight * end[job] for job, weight in weights.items())

    best = min(schedules, key=lambda schedule: schedule[0])
    loads = [load(end) for _, end in schedules]
    most = rng.choice([load(best[1]), min(loads)]) - rng.choice([0, 1])
    least = most if rng.random() < 0.2 else -math.inf
    totals = [total for total, end in schedules if least - 1e-9 <= load(end) <= most + 1e-9]
    formulation = rng.choice(["time-indexed", "position"])
    assist = rng.random() < 0.3
    for scale in rng.sample(SCALES, 2):
        model = invmip.build_model(instance, formulation)
        body = scale * load(model.completion)
        model.mine = pyo.Constraint(expr=(scale * least, body, scale * most))
        result = invmip.solve_model(model, threads=1, assist=assist)
        if draw is WEIGHTS[2] and result.status in ("feasible", "unknown"):
            # A solver cannot see one step in 10⁸, but the check of its point does.
            assert result.sequence is None or least <= load(ends(instance, result.sequence)) <= most
            assert result.bound <= min(totals, default=math.inf)
        else:
            expected = ("optimal", min(totals)) if totals else ("infeasible", None)
            assert (result.status, result.objective) == expected


@pytest.mark.parametrize("seed", range(16))
def test_a_row_means_the_same_at_any_scale(seed):
    check_row_at_any_scale(seed)


def check_variables_at_any_scale(seed):
    """A job's tardiness has a price, and a limit that is a bound, or a row of a second variable."""
    rng = random.Random(seed)
    instance, schedules = roomy(seed % 5)
    job = rng.choice(sorted(schedules[0][1]))
    times = sorted({end[job] for _, end in schedules})
    due = times[0] - rng.choice([0.5, 1, math.pi])
    most = rng.choice(times) - due - rng.choice([0, 0.25])
    price = rng.choice([0, 2, 37.5])
    values = [
        total + price * (end[job] - due) for total, end in schedules if end[job] - due <= most
    ]
    unit, other_unit, row, other_row, worth = (rng.choice(SCALES) for _ in range(5))
    model = invmip.build_model(instance, rng.choice(["time-indexed", "position"]))
    model.tardy = pyo.Var(domain=pyo.NonNegativeReals)
    model.mine = pyo.ConstraintList()
    model.mine.add(row * model.tardy / unit >= row * (model.completion[job] - due))
    if seed % 2:
        model.tardy.setub(most * unit)
    else:
        model.copy = pyo.Var()
        model.mine.add(other_row * model.copy / other_unit == other_row * model.tardy / unit)
        model.mine.add(row * model.copy <= row * most * other_unit)
    model.objective.expr = worth * (model.total_stock + price * model.tardy / unit)
    result = invmip.solve_model(model, threads=1, assist=rng.random() < 0.3)
    assert result.status == ("optimal" if values else "infeasible")
    if values:
        assert result.objective / worth == pytest.approx(min(values))
        assert pyo.value(model.objective) / worth == pytest.approx(min(values))


@pytest.mark.parametrize("seed", range(16))
def test_continuous_variables_and_the_objective_mean_the_same_at_any_scale(seed):
    check_variables_at_any_scale(seed)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_what_a_big_m_leaves_of_a_row_is_not_lost(scale):
    model = invmip.build_model(paper())
    model.on, model.extra = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.NonNegativeReals)
    model.mine = pyo.Constraint(expr=model.extra / scale >= 3 - 1e9 * (1 - model.on))
    model.objective.expr = model.extra / scale - 2 * model.on
    assert invmip.solve_model(model).objective == 0


@pytest.mark.parametrize("scale", [1e-9, 1 / 3, 1e9 / 7])
@pytest.mark.parametrize(("most", "status"), [(3, "optimal"), (2.9, "infeasible")])
def test_a_row_of_fixed_variables_means_the_same_at_any_scale(scale, most, status):
    model = invmip.build_model(paper())
    model.y = pyo.Var()
    model.y.fix(3)
    model.mine = pyo.Constraint(expr=0.1 * scale * model.y <= most * scale / 10)
    assert invmip.solve_model(model).status == status


def test_terms_that_cancel_out_do_not_cost_the_proof():
    model = invmip.build_model(paper())
    model.y, model.none = pyo.Var(domain=pyo.Binary), pyo.Param(initialize=0, mutable=True)
    nothing = 0.3 * model.y - 0.1 * model.y - 0.2 * model.y
    model.mine = pyo.Constraint(expr=nothing + model.completion["j0"] >= 2)
    model.empty = pyo.Constraint(expr=model.none * model.y <= 1)
    assert_proven(model, [10])


def test_a_row_that_cannot_be_tightened_is_named():
    model = invmip.build_model(paper())
    model.open, model.extra = pyo.Var(domain=pyo.Binary), pyo.Var(domain=pyo.NonNegativeReals)
    model.only_if_open = pyo.Constraint(expr=model.extra <= 1e6 * model.open)
    model.needed = pyo.Constraint(expr=model.extra >= model.completion["j0"])
    (note,) = (note for note in invmip.solve_model(model).notes if "tolerances" in note)
    assert "the added constraint only_if_open" in note
    assert "units" not in note
    model.extra.setub(50)
    assert_proven(model, [10])


def test_an_objective_that_costs_the_proof_is_named():
    model = invmip.build_model(paper())
    model.objective.expr = 10**17 * model.completion["j0"] + model.completion["j1"]
    assert any("in your objective" in note for note in invmip.solve_model(model).notes)


def test_the_relaxation_is_that_of_the_rows_as_written():
    model = invmip.build_model(paper())
    model.open = pyo.Var(domain=pyo.Binary)
    model.mine = pyo.Constraint(expr=model.completion["j0"] <= 2000 * model.open)
    model.objective.expr = model.open
    assert invmip.lp_bound(model) == pytest.approx(1 / 2000)
