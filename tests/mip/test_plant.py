"""The formulations of a plant, against enumeration."""

import itertools
import math
import random

import highspy
import pyomo.environ as pyo
import pytest

import invmip
from invmip import InputError, Instance
from invmip._core.objectives import Objective
from invmip._mip.backend import highs
from invmip._mip.backend.matrix import Limits
from invmip._mip.size import estimated_size
from invmip._mip.solving.tasks import Recipe
from invmip._mip.variant import Variant
from tests.mip.solvers import OTHERS
from tests.plant_reference import (
    OBJECTIVES,
    all_schedules,
    assert_best,
    best_values,
    known_plant,
    tiny_plant,
)


def formulations(instance, objective):
    uncovered = {"machines", "breaks"} & set(instance._data.plant.features) or "late" in objective
    return ["time-indexed"] if uncovered else ["time-indexed", "position"]


def given(rows, keys=("job", "machine", "start")):
    return [{key: row[key] for key in keys} for row in rows]


def row_of(rows, job):
    return next(row for row in rows if row["job"] == job)


def lot_sizing(seed, jobs=8, **keys):
    """Unit lots of three products with dear changeovers, each due at a time of its own."""
    rng = random.Random(seed)
    due = [(rng.choice("ABC"), t) for t in rng.sample(range(3, 2 * jobs + 3), jobs)]
    names = sorted({p for p, _ in due})
    return {
        "idle": True,
        "jobs": [{"job": f"j{t}", "product": p, "duration": 1, "quantity": 1} for p, t in due],
        "demands": [{"product": p, "time": t, "quantity": 1} for p, t in due],
        "changeovers": [
            {"from": a, "to": b, "cost": rng.randint(8, 20)} for a in names for b in names if a != b
        ],
    } | keys


@pytest.mark.parametrize("seed", range(30))
def test_every_objective_matches_enumeration(seed):
    instance, schedules = known_plant(seed)
    for objective in OBJECTIVES:
        for method in formulations(instance, objective):
            result = invmip.solve(instance, objective, method, textbook=seed % 5 == 4)
            assert_best(result, schedules)


@pytest.mark.parametrize("seed", range(30))
def test_no_window_or_cut_rules_out_a_schedule(seed):
    """Each schedule is a solution with its own value, even under its own peak or lateness."""
    instance, schedules = known_plant(seed)
    for rows, values in random.Random(seed).sample(schedules, min(4, len(schedules))):
        goals = ["late", "late-then-total"] + ["total", "max"] * (not values["short"])
        for goal in map(Objective, goals):
            problem = instance._normal_form(goal)
            if len(goal.stages) > 1 or goal is Objective.MAX:
                problem = problem.limited(
                    goal.stages[0], values[goal.stages[0]] // unit(instance, goal)
                )
            schedule, last = instance._schedule(given(rows), objective=goal), goal.stages[-1]
            for formulation in formulations(instance, goal):
                matrix = Recipe(problem, last, Variant(formulation, False)).build().matrix
                point = highs.complete(matrix, schedule, Limits())
                value = (matrix.offset + round(matrix.cost @ point)) * instance._data.unit(last)
                assert value == values[last]
                assert len(matrix.value) <= estimated_size(problem, formulation, last, False)


def test_the_start_up_inequalities_hold_where_deadlines_coincide():
    """Three machines meet three deadlines at once, and a later campaign must not count below 0."""
    data = {
        "machines": [{"machine": m} for m in ("M1", "M2", "M3")],
        "changeovers": [{"to": "A", "cost": 3}],
        "jobs": [
            {"job": f"j{n}", "product": product, "duration": 1, "quantity": 1, "machine": machine}
            for n, (machine, product) in enumerate(
                itertools.product(["M1", "M1", "M2", "M3"], "AB")
            )
        ],
        "demands": [{"product": "A", "time": t, "quantity": q} for t, q in [(2, 3), (3, 1)]],
    }
    instance = Instance.from_dict(data)
    matrix = (
        Recipe(instance._normal_form(Objective.TOTAL), "total", Variant("time-indexed", False))
        .build()
        .matrix
    )
    feasible = [rows for rows, values in all_schedules(data) if not values["short"]]
    assert feasible
    for rows in feasible:
        assert highs.complete(matrix, instance._schedule(given(rows)), Limits()) is not None


def unit(instance, goal):
    return int(instance._data.unit(goal.stages[0]))


@pytest.mark.parametrize("seed", range(12))
def test_position_on_one_machine_with_changeovers(seed):
    data = tiny_plant(seed + 100, machines=[{"machine": "M1", "initial_product": "A"}])
    data |= {"breaks": [], "routes": [], "changeovers": [{"to": "A", "time": 1, "cost": 4}]}
    data["jobs"] = [job | {"machine": None} for job in data["jobs"]]
    instance, schedules = Instance.from_dict(data), list(all_schedules(data))
    for objective in ("total", "max-then-total"):
        assert_best(invmip.solve(instance, objective, "position"), schedules)


def test_shifts_close_the_machine():
    data = {
        "idle": True,
        "start": "2027-01-04T00:00",  # a Monday
        "time_unit": "hour",
        "shifts": [{"day": day, "start": "06:00", "end": "09:00"} for day in ("mon", "wed")],
        "jobs": [{"job": job, "product": "A", "duration": 2, "quantity": 1} for job in "ab"],
        "demands": [{"product": "A", "time": 100, "quantity": 2}],
    }
    result = invmip.solve(Instance.from_dict(data), method="time-indexed")
    assert (result.status, result.objective) == ("optimal", 45 + 43)
    assert result.schedule[["start", "completion"]].values.tolist() == [[8, 55], [55, 57]]


@pytest.mark.parametrize("seed", range(30, 50))
def test_fixed_jobs_stay_in_front(seed):
    instance, schedules = known_plant(seed)
    rng = random.Random(seed)
    for keys in [("job", "machine"), ("job", "machine", "start")] if schedules else ():
        rows = sorted(rng.choice(schedules)[0], key=lambda row: row["start"])
        fixed = given(rows[: rng.randint(1, 2)], keys)

        def begins_so(rows, fixed=fixed, keys=keys):
            def queue(rows, machine):
                return [row for row in given(rows, keys) if row["machine"] == machine]

            fronts = {row["machine"]: queue(fixed, row["machine"]) for row in fixed}
            return all(queue(rows, m)[: len(front)] == front for m, front in fronts.items())

        allowed = [pair for pair in schedules if begins_so(pair[0])]
        for objective in rng.sample(OBJECTIVES, 2):
            for method in formulations(instance, objective):
                assert_best(invmip.solve(instance, objective, method, fixed=fixed), allowed)


@pytest.mark.parametrize("seed", range(50, 70))
def test_an_added_constraint_and_a_start(seed):
    instance, schedules = known_plant(seed)
    objective = ("total", "max", "late", "feasibility")[seed % 4]
    usable = [pair for pair in schedules if objective == "late" or not pair[1]["short"]]

    def keeps(rows):
        return row_of(rows, "j1")["completion"] <= row_of(rows, "j0")["start"] <= 4

    allowed = [pair for pair in usable if keeps(pair[0])]
    for formulation in formulations(instance, objective):
        model = invmip.build_model(instance, formulation, objective)
        model.after = pyo.Constraint(expr=model.completion["j1"] <= model.start["j0"])
        model.early = pyo.Constraint(expr=model.start["j0"] <= 4)
        start = (allowed or usable or [[None]])[-1][0]
        result = invmip.solve_model(model, start=start)
        assert_best(result, allowed)
        if allowed:
            assert not any("not used" in note for note in result.notes)
            rows = result.to_dict()["schedule"]
            assert keeps(rows)
            for row in rows:
                assert pyo.value(model.start[row["job"]]) == pytest.approx(row["start"])
                assert pyo.value(model.completion[row["job"]]) == pytest.approx(row["completion"])


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_model_has_the_same_optimum(suffix, tmp_path):
    for seed in range(8):
        (instance, schedules), path = known_plant(seed), tmp_path / f"model.{suffix}"
        for objective in ("total", "late"):
            for formulation in formulations(instance, objective):
                invmip.export_model(invmip.build_model(instance, formulation, objective), path)
                solver = highspy.Highs()
                solver.silent()
                solver.readModel(str(path))
                solver.run()
                if best := best_values(schedules, objective):
                    assert solver.getObjectiveValue() == pytest.approx(best[0], abs=1e-5)
                else:
                    assert solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible


@pytest.mark.parametrize("seed", range(4))
def test_the_start_up_inequalities_raise_the_bound_and_keep_the_optimum(seed):
    keys = [{}, {"idle": False}, {"machines": [{"machine": "M1"}, {"machine": "M2"}]}, {}][seed]
    instance = Instance.from_dict(lot_sizing(seed, **keys))
    best = invmip.solve(instance, method="search")
    result = invmip.solve(instance, method="time-indexed")
    assert (best.status, result.status, result.objective) == ("optimal", "optimal", best.objective)
    plain, strong = (invmip.build_model(instance, textbook=textbook) for textbook in (True, False))
    assert invmip.lp_bound(plain) < invmip.lp_bound(strong) <= best.objective + 1e-6


@pytest.mark.parametrize("solver", OTHERS)
def test_other_solvers_take_a_plant_and_a_start(solver):
    instance = Instance.from_dict(lot_sizing(0, jobs=5))
    first = invmip.solve(instance, "feasibility", "time-indexed")
    best = invmip.solve(instance, method="position")
    result = invmip.solve(instance, method="time-indexed", solver=solver, start=first.schedule)
    assert (result.status, result.objective) == ("optimal", best.objective)


def test_times_are_on_the_clock_in_the_users_units_and_a_break_adds_no_size():
    def model_with_break(length):
        data = {
            "idle": True,
            "breaks": [{"start": 1, "end": 1 + length}],
            "jobs": [{"job": "a", "product": "A", "duration": 1.5, "quantity": 2}],
            "demands": [{"product": "A", "time": 2.5 + length, "quantity": 2}],
        }
        return invmip.build_model(Instance.from_dict(data))

    assert invmip.model_size(model_with_break(10**9)) == invmip.model_size(model_with_break(3))
    assert invmip.solve_model(model_with_break(10**9)).status == "optimal"
    model = model_with_break(3)
    model.mine = pyo.Constraint(expr=model.start["a"] <= 0.5)
    result = invmip.solve_model(model)
    assert (result.status, result.objective) == ("optimal", 1)
    assert (pyo.value(model.start["a"]), pyo.value(model.completion["a"])) == (0.5, 5)


def test_a_result_says_that_the_model_ends_where_a_job_could_wait_longer():
    model = invmip.build_model(Instance.from_dict(lot_sizing(0, jobs=2)), objective="late")
    model.mine = pyo.Constraint(expr=sum(model.start.values()) >= 1000)
    assert any("may lack schedules that end after" in n for n in invmip.solve_model(model).notes)


@pytest.mark.parametrize("formulation", ["time-indexed", "position"])
@pytest.mark.parametrize("demand", [0, 5])
def test_a_plant_without_jobs(formulation, demand):
    data = {"idle": True, "products": [{"product": "A", "initial_stock": 3}], "jobs": []}
    data["demands"] = [{"product": "A", "time": 2, "quantity": demand}]
    model = invmip.build_model(Instance.from_dict(data), formulation)
    assert invmip.solve_model(model).objective == (None if demand else 6)
    assert invmip.lp_bound(model) == pytest.approx(math.inf if demand else 6)


@pytest.mark.parametrize(
    ("keys", "objective", "feature"),
    [
        ({"breaks": [{"start": 1, "end": 2}]}, "total", "breaks"),
        ({"machines": [{"machine": "M1"}, {"machine": "M2"}]}, "total", "machines"),
        ({}, "late", "late"),
    ],
)
def test_position_names_what_it_does_not_cover(keys, objective, feature):
    instance = Instance.from_dict(lot_sizing(0, **keys))
    with pytest.raises(InputError, match=f"does not cover {feature}"):
        invmip.solve(instance, objective, "position")
    with pytest.raises(InputError, match=f"does not cover {feature}"):
        invmip.build_model(instance, "position", objective)


def test_a_model_that_is_too_large_is_refused():
    data = tiny_plant(0, idle=True, breaks=[], machines=[], routes=[])
    data["jobs"] = [{"job": "a", "product": "A", "duration": 1, "quantity": 1}]
    data["demands"] = [{"product": "A", "time": 10**25 + 1, "quantity": 1}]
    with pytest.raises(InputError, match=r"too large to build.*'search', or 'position'"):
        invmip.solve(Instance.from_dict(data), method="time-indexed")
    with pytest.raises(InputError, match=r"too large to build.*'search'$"):
        invmip.build_model(Instance.from_dict(data), objective="late")
