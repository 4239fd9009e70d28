"""Random rows, variables and objectives on small models, against enumeration."""

import itertools
import random

import numpy as np
import pyomo.environ as pyo
import pytest

import invmip
from invmip._assist import method, windows
from invmip._assist.branching import Tree
from invmip._assist.rows import Reading, read_rows
from invmip._core.objectives import Objective
from invmip._core.run.run import Run
from invmip._search.sequence.completions import completion_bounds
from tests.plant_reference import known_plant
from tests.reference import build, feasible_sequences


def with_twins(seed, jobs=6):
    """Loose demands, so that the added rows decide, and identical jobs, which the search merges."""
    rng = random.Random(seed)
    kinds = [(rng.choice("AB"), rng.randint(1, 3), rng.randint(1, 4)) for _ in range(jobs - 2)]
    kinds += rng.choices(kinds, k=2)
    work = sum(duration for _, duration, _ in kinds)
    demands = [(name, rng.randint(work // 2, work + 1), quantity) for name, _, quantity in kinds]
    return build(kinds, demands, A={"return_time": seed % 2}, B={"weight": 2})


def timed_sequences(instance):
    """As the plants' enumeration has them: each job's start and completion, and the values."""
    data = instance.to_dict()
    back = {row["product"]: row["return_time"] for row in data["products"]}
    jobs = {job["job"]: job for job in data["jobs"]}
    for sequence, values in feasible_sequences(instance).items():
        clock, times = 0, {}
        for name in sequence:
            times[name] = clock, clock + jobs[name]["duration"]
            clock = times[name][1] + back[jobs[name]["product"]]
        yield times, values


def random_rule(model, rng, witness, number):
    """Adds rows, most of which the witness keeps, and returns their test of a schedule's times."""
    start, end, add = model.start, model.completion, model.mine.add
    a, b, c = (*rng.sample(sorted(witness), 2), rng.choice(sorted(witness)))
    a, b = sorted((a, b), key=witness.get)
    kind, slack = (
        rng.choice(["due", "ready", "order", "lag", "apart", "sum"]),
        rng.choice([0, 0, 0.5, 2, -1]),
    )
    if kind == "due":
        add(2 * end[a] <= 2 * (due := witness[a][1] + slack))
        return lambda t: t[a][1] <= due
    if kind == "ready":
        add(start[b] >= (ready := witness[b][0] - slack))
        return lambda t: t[b][0] >= ready
    if kind == "order":
        add(end[a] <= start[b])
        return lambda t: t[a][1] <= t[b][0]
    gap = abs(witness[b][1] - witness[a][1]) - slack
    if kind == "lag":
        add(end[b] - end[a] >= (lag := gap * rng.choice([1, -1])))
        return lambda t: t[b][1] - t[a][1] >= lag
    if kind == "apart":
        add(end[a] + gap <= end[b] + 10_000 * (1 - model.ahead[number]))
        add(end[b] + gap <= end[a] + 10_000 * model.ahead[number])
        return lambda t: abs(t[a][1] - t[b][1]) >= gap
    most = witness[a][0] - 3 * witness[b][1] + witness[c][1] + slack
    add(start[a] - 3 * end[b] + end[c] <= most)
    return lambda t: t[a][0] - 3 * t[b][1] + t[c][1] <= most


def assert_equals_enumeration(model, objective, schedules, rng):
    witness = rng.choice(schedules)[0]
    model.mine, model.ahead = pyo.ConstraintList(), pyo.Var(range(3), domain=pyo.Binary)
    rules = [random_rule(model, rng, witness, number) for number in range(rng.randint(1, 3))]
    job, price, due = rng.choice(sorted(witness)), 0, rng.randint(0, 5)
    if rng.random() < 0.35:
        price, model.tardiness = rng.choice([1, 2.5, 40]), pyo.Var(bounds=(0, 200))
        model.mine.add(model.tardiness >= model.completion[job] - due)
        model.objective.expr = model.objective.expr + price * model.tardiness

    def value(times, values):
        return values[objective] + price * max(0, times[job][1] - due)

    kept = [value(*own) for own in schedules if all(rule(own[0]) for rule in rules)]
    for assist in (True, False):
        result = invmip.solve_model(model, threads=1, assist=assist)
        if not kept:
            assert result.status == "infeasible"
            continue
        assert (result.status, result.objective) == ("optimal", pytest.approx(min(kept)))
        times = {row.job: (row.start, row.completion) for row in result.schedule.itertuples()}
        assert all(rule(times) for rule in rules)
        assert pyo.value(model.completion[job]) == pytest.approx(times[job][1])


@pytest.fixture(autouse=True)
def _every_step(monkeypatch, request):
    """Small windows; and for every other seed no branching, which would leave them nothing."""
    if getattr(request.node, "callspec", None) and request.node.callspec.params.get("seed", 0) % 2:
        monkeypatch.setattr(Tree, "grow", lambda tree, seconds: None)
    monkeypatch.setattr(windows, "SIZE", 3)
    monkeypatch.setattr(windows, "_MOST_SIZE", 3)


@pytest.mark.parametrize("seed", range(24))
def test_a_model_of_the_papers_problem_has_the_answer_of_enumeration(seed):
    rng = random.Random(seed)
    instances = (with_twins(100 * seed + turn) for turn in itertools.count())
    instance = next(own for own in instances if len(feasible_sequences(own)) > 20)
    objective, formulation = (
        rng.choice(["total"] * 3 + ["max"]),
        rng.choice(["time-indexed"] * 3 + ["position"]),
    )
    model = invmip.build_model(instance, formulation, objective, textbook=seed % 6 == 5)
    assert_equals_enumeration(model, objective, list(timed_sequences(instance)), rng)


@pytest.mark.parametrize("seed", range(14))
def test_a_model_of_a_plant_has_the_answer_of_enumeration(seed):
    rng = random.Random(seed)
    for instance, enumerated in map(known_plant, itertools.count(6 * seed)):
        # The enumeration has every schedule that starts all jobs by the last demand.
        last = max(instance.demands["time"], default=0)
        schedules = [
            ({row["job"]: (row["start"], row["completion"]) for row in rows}, values)
            for rows, values in enumerated
            if not values["short"] and all(row["start"] <= last for row in rows)
        ]
        if len(schedules) > 3:
            break
    objective = rng.choice(["total", "max"])
    try:
        model = invmip.build_model(instance, rng.choice(["time-indexed", "position"]), objective)
    except invmip.InputError:  # position covers one machine without breaks
        model = invmip.build_model(instance, "time-indexed", objective)
    model.in_time = pyo.Constraint(model.jobs, rule=lambda m, job: m.start[job] <= last)
    assert_equals_enumeration(model, objective, schedules, rng)


@pytest.mark.parametrize("formulation", ["time-indexed", "position"])
def test_windows_and_precedences_are_recognised_and_other_rows_are_not(formulation):
    instance = build([("A", 2, 1), ("B", 3, 1), ("B", 1, 2)], [("A", 6, 1)])
    model, problem = (
        invmip.build_model(instance, formulation),
        instance._normal_form(Objective.TOTAL),
    )
    model.mine = pyo.ConstraintList()
    model.mine.add(pyo.inequality(1, model.start["j0"], 3.5))
    model.mine.add(model.completion["j2"] <= model.start["j1"])
    reading = read_rows(model, model.mine.values(), problem)
    assert (reading.narrow(reading.box), reading.complete) == (None, True)
    earliest, latest, precedences = reading.relaxation(reading.box).restrictions
    assert (earliest[0], latest[0], precedences.tolist()) == (3, 5, [[2, 1]])
    model.mine.add(model.completion["j0"] - model.completion["j1"] >= -3)
    reading = read_rows(model, model.mine.values(), problem)
    precedences = reading.relaxation(reading.box).restrictions.precedences
    assert (precedences.tolist(), reading.complete) == ([[2, 1]], False)


@pytest.mark.parametrize("seed", range(6))
def test_the_bounds_of_completions_are_valid_and_rule_many_out(seed):
    instances = (with_twins(100 * seed + turn) for turn in itertools.count())
    instance = next(own for own in instances if len(feasible_sequences(own)) > 20)
    problem, names = instance._normal_form(Objective.TOTAL), list(instance.jobs["job"])
    least = {}
    for sequence, values in feasible_sequences(instance).items():
        order = [names.index(name) for name in sequence]
        total = int(values["total"] / instance._data.unit("total"))
        for pair in zip(order, problem.duration[order].cumsum().tolist(), strict=True):
            least[pair] = min(least.get(pair, total), total)
    totals = np.array(list(least.values()))
    best, run = int(totals.min()), Run(problem, "total", threads=1)
    bounds = completion_bounds(run, 1, *np.array(list(least)).T, best)
    assert (bounds <= totals).all()
    assert (bounds > totals - 1).any()  # so a bound that is too high by 1 would show
    assert (bounds[totals > best] > best).mean() > 0.25


def test_an_unproven_answer_mentions_assist_only_without_it():
    model = invmip.build_model(with_twins(0))
    for assist in (False, True):
        notes = invmip.solve_model(model, time_limit=0, assist=assist).notes
        assert any("assist=True" in note for note in notes) != assist


@pytest.mark.parametrize("seed", range(8))
def test_branching_alone_gives_the_answer_of_enumeration(seed, monkeypatch):
    monkeypatch.undo()
    monkeypatch.setattr(method, "hand_over", lambda *_: None)
    monkeypatch.setattr(Reading, "is_pairwise", True)
    monkeypatch.setattr(method, "_solve_by_reduced_costs", lambda *_: None)
    rng = random.Random(f"branching {seed}")
    instances = (with_twins(1000 * seed + turn) for turn in itertools.count())
    instance = next(own for own in instances if len(feasible_sequences(own)) > 20)
    schedules, model = list(timed_sequences(instance)), invmip.build_model(instance)
    witness = rng.choice(schedules)[0]
    model.mine, model.ahead = pyo.ConstraintList(), pyo.Var(range(4), domain=pyo.Binary)
    rules = [random_rule(model, rng, witness, number) for number in range(4)]
    kept = [values["total"] for times, values in schedules if all(rule(times) for rule in rules)]
    result = invmip.solve_model(model, threads=1, assist=True)
    expected = ("optimal", min(kept)) if kept else ("infeasible", None)
    assert (result.status, result.objective) == expected


def test_the_search_gives_no_proof_for_a_model_with_a_built_row_switched_off():
    instance = build([("A", 2, 1), ("B", 2, 1)], [("A", 2, 1), ("B", 2, 1)])
    model = invmip.build_model(instance, supply_flow=False)
    assert invmip.solve_model(model, assist=True).status == "infeasible"
    next(model.component_objects(pyo.Constraint)).deactivate()
    assert "did not assist" in " ".join(invmip.solve_model(model, assist=True).notes)


def test_rows_that_push_each_other_without_end_do_not_overflow():
    model = invmip.build_model(invmip.example("paper"))
    model.y = pyo.Var(range(2), domain=pyo.NonNegativeIntegers)
    model.up = pyo.Constraint(range(2), rule=lambda m, n: m.y[n] >= 10**8 * m.y[1 - n] + 1)
    assert invmip.solve_model(model, 0.5, assist=True).status in ("infeasible", "unknown")


def test_a_start_that_breaks_a_row_is_noted():
    model = invmip.build_model(invmip.example("paper"))
    model.mine = pyo.Constraint(expr=model.completion["b2"] <= model.start["b1"])
    result = invmip.solve_model(model, start=["a1", "b1", "b2", "a2", "b3"], assist=True)
    assert (result.status, "was not used" in " ".join(result.notes)) == ("optimal", True)
