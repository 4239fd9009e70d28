"""Every bound and dominance rule of the plant's search against enumeration and against the MIP."""

import math
import random

import numpy as np
import pytest

import invmip
from invmip._core.forms.plant_problem import plant_problem
from invmip._core.objectives import Objective
from invmip._core.run.run import Run
from invmip._search.method import solve_search
from invmip._search.plant.bounds import graph as graphs
from invmip._search.plant.bounds.dual import Multipliers
from invmip._search.plant.bounds.grid import Grid
from invmip._search.plant.bounds.relaxation import Relaxation
from invmip._search.plant.exact.beam import beam_search
from invmip._search.plant.exact.feasibility import fails_alone
from invmip._search.plant.moves.annealing import ListAnnealer
from invmip._search.plant.moves.local_search import anneal, place_all
from invmip._search.plant.state import PlantState
from invmip._search.runtime.settings import Settings
from tests.plant_reference import all_schedules, best_values, hard_plant, known_plant


def finish(task):
    try:
        while True:
            next(task)
    except StopIteration as end:
        return end.value


def state_of(instance, objective):
    problem = plant_problem(instance._data, Objective(objective).allows_shortage)
    return PlantState(Run(problem, objective), Settings(1e8))


def relaxations(state, rng, monkeypatch):
    """Each pricing on a random grid, with exact or with rounded quantities."""
    tick = rng.choice([1, 1, 2, 3])
    monkeypatch.setattr(graphs, "Grid", lambda presolved, _, until: Grid(presolved, tick, until))
    monkeypatch.setattr(graphs, "_MOST_SETS", rng.choice([0, 2]))
    levels, arcs = graphs.levels_of, rng.choice([4, 1000])
    monkeypatch.setattr(graphs, "levels_of", lambda lots, widths, _: levels(lots, widths, arcs))
    grid, graph = graphs.affordable_graph(state.presolved, 10**7)
    yield Relaxation(state.presolved, grid, graph, False)
    if grid.single and state.run.problem.plant.changeovers and grid.lengths.all():
        yield Relaxation(state.presolved, grid, graph, True)
    until = rng.randint(0, 2 * state.run.problem.last_constraint)
    yield Relaxation(
        state.presolved, *graphs.affordable_graph(state.presolved, 10**7, until), False
    )


def climbed(relaxation, rng):
    """Random multipliers, moved towards the best: a wrong bound shows only where it is tight."""
    dice = np.random.default_rng(rng.getrandbits(32))
    least = relaxation.rows["least"][:, None]
    assignment, rates = (dice.normal(size=own.shape) for own in relaxation.first_multipliers())
    for step in range(40):
        multipliers = Multipliers(assignment, np.maximum(rates, least))
        yield multipliers, (bound := relaxation.sweep(multipliers))
        if bound == math.inf:
            return
        missing, excess = relaxation.subgradient()
        size = 2 * 0.9**step
        assignment, rates = assignment + size * missing, multipliers.rates + size * excess


def assert_bounds_hold(instance, objective, best, rng, monkeypatch):
    state = state_of(instance, objective)
    cost = round(best / instance._data.unit(objective)) - state.presolved.base
    for relaxation in relaxations(state, rng, monkeypatch):
        for multipliers, bound in climbed(relaxation, rng):
            assert bound - relaxation.noise(multipliers) <= cost
        if not relaxation.grid.for_beams:
            continue  # no beam can use these tables
        bounds = relaxation.tables()

        def beam(width, cutoff, graph=relaxation.graph, bounds=bounds):
            lists, _, dropped = finish(
                beam_search(state.shop, graph, bounds, width, cutoff, state.run.counts)
            )
            values = [state.run.offer(state.presolved.schedule(*own)) for own in lists]
            return min(values, default=math.inf) - state.presolved.base, dropped

        for width in (1, 3):
            found, dropped = beam(width, state.presolved.ceiling + 1)
            assert min(found, dropped - bounds.noise) <= cost
        assert beam(10**5, cost + bounds.noise) == (cost, math.inf)
        assert beam(10**5, cost - 0.5) == (math.inf, math.inf)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize("objective", ["total", "late"])
def test_no_bound_exceeds_the_optimum_and_no_beam_loses_it(seed, objective, monkeypatch):
    instance, schedules = known_plant(seed)
    if (best := best_values(schedules, objective)) is not None:
        assert_bounds_hold(instance, objective, best[0], random.Random(seed), monkeypatch)
    else:
        assert invmip.solve(instance, objective).status == "infeasible"


def alone_fails_at(instance, peak):
    problem = plant_problem(instance._data).limited(Objective.MAX, peak)
    state = PlantState(Run(problem, "feasibility"), Settings(1e8))
    return finish(fails_alone(state.relaxation(), 40))


def test_no_product_fails_alone_at_the_least_peak_and_some_do_below_it():
    refuted = 0
    for instance, schedules in map(known_plant, range(90)):
        if (best := best_values(schedules, "max")) is not None:
            peak = round(best[0] / instance._data.unit("max"))
            assert not alone_fails_at(instance, peak)
            refuted += peak > 0 and alone_fails_at(instance, peak - 1)
    assert refuted > 5


def test_more_work_than_several_machines_have_time_for_is_refuted():
    features = ["changeover-costs", "breaks"]
    plant = invmip.generate(
        24, 4, 13, machines=3, durations=(1, 3), features=features, feasible=False, load=1.02
    )
    assert invmip.solve(plant, "feasibility", "search", threads=1).status == "infeasible"


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("objective", ["total", "late", "max"])
def test_the_kernels_agree_with_the_mip_on_hard_plants(seed, objective, monkeypatch):
    """The heuristics are off, since a good schedule would hide a bad bound."""
    instance = invmip.Instance.from_dict(hard_plant(seed, overloaded=objective == "late"))
    reference = invmip.solve(instance, objective, "time-indexed", threads=1)
    assert reference.status in ("optimal", "infeasible")
    run = Run(plant_problem(instance._data, objective == "late"), objective, threads=1)
    solve_search(run, 1.0, frozenset({"heuristics", "width"}))
    assert run.settled
    assert not run.contradicted
    assert run.infeasible == (reference.status == "infeasible")
    if not run.infeasible:
        assert run.value * instance._data.unit(objective) == reference.objective
    if not run.infeasible and objective != "max":
        assert_bounds_hold(
            instance, objective, reference.objective, random.Random(seed), monkeypatch
        )


def test_without_idle_time_a_quicker_and_cheaper_start_does_not_dominate():
    """A, B, C takes longer and costs more than B, A, C. But it lets D wait less."""
    due = {"A": 5, "B": 5, "C": 6, "D": 20}
    plant = {
        "products": [{"product": name, "weight": 5 * (name == "D")} for name in due],
        "jobs": [{"job": name, "product": name, "duration": 1, "quantity": 1} for name in due],
        "demands": [{"product": name, "time": due[name], "quantity": 1} for name in due],
        "changeovers": [
            {"from": "A", "to": "B", "time": 3, "cost": 1},
            {"from": "C", "to": "A", "time": 9},
            {"from": "C", "to": "B", "time": 9},
        ],
    }
    run = Run(plant_problem(invmip.Instance.from_dict(plant)._data), "total", threads=1)
    solve_search(run, 1.0, frozenset({"heuristics", "plain"}))
    assert run.value == run.bound == best_values(all_schedules(plant), "total")[0]


@pytest.mark.parametrize("seed", range(12))
def test_incremental_evaluation_agrees_with_placing_the_whole_list(seed):
    state = state_of(invmip.Instance.from_dict(hard_plant(seed)), ("total", "late")[seed % 2])
    annealer = ListAnnealer(state, np.random.default_rng(seed))
    annealer._restart()
    walk = annealer.walk
    first, moved = walk.jobs.copy(), False
    for _ in range(20):
        anneal(state.shop, walk, 50.0, 1.0, 2000)
        kept = walk.jobs.tolist(), walk.sums[["cost", "violation"]].tolist()
        place_all(state.shop, walk)
        assert kept == (walk.jobs.tolist(), walk.sums[["cost", "violation"]].tolist())
        moved |= (walk.jobs != first).any()
    assert moved
    assert sorted(walk.jobs["job_type"]) == sorted(first["job_type"])
