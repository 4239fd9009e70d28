"""The decomposition bound and the annealing over runs, each alone, against the MIP."""

import random

import numpy as np

import invmip
from invmip._search.plant.bounds.graph import affordable_graph
from invmip._search.plant.decomposition.bound import Decomposition
from invmip._search.plant.decomposition.layout import layout_of
from invmip._search.plant.exact.subgradient import optimise
from invmip._search.plant.runs.annealing import RunAnnealer
from invmip._search.plant.runs.conversion import schedule_of
from invmip._search.plant.runs.local_search import anneal
from invmip._search.shared.momentum import Steps
from tests.search.plant.pack_floors import known_floor
from tests.search.plant.test_plant_bounds import finish, state_of

CASES = [
    (seed, "total") for seed in (0, 1, 2, 3, 4, 6, 7, 8, 12, 13)
]  # which the MIP proves at once
CASES += [(seed, "late") for seed in (1, 2, 3, 4)]


def decomposition_bound(instance, objective, best, tick, until):
    """No schedule is offered, so nothing caps the bound."""
    state = state_of(instance, objective)
    network = affordable_graph(state.presolved, 10**7, until, tick)
    dual = Decomposition(state.presolved, *network, layout_of(state.presolved, network[0]))
    for reach in (best + 1, best / 10 + 1):
        bound = finish(optimise(state, dual, Steps(250, reach, 0.02)))
    return bound - dual.noise(state.multipliers) + state.presolved.base


def test_the_decomposition_stays_below_the_optimum_and_often_meets_it():
    met = 0
    for seed, objective in CASES:
        instance, best = known_floor(seed, objective)
        if best is None:
            continue
        last = max(demand["time"] for demand in instance.to_dict()["demands"])
        early = random.Random(seed).randint(last // 2, last)
        grids = [(1, 2 * last), (2, 2 * last), (1, early)]
        bounds = [decomposition_bound(instance, objective, best, *grid) for grid in grids]
        assert max(bounds) <= best, (seed, objective)
        met += bounds[0] > best - 1
    assert met >= len(CASES) // 3


def test_annealing_over_runs_counts_the_true_cost_and_mostly_finds_the_optimum():
    found = 0
    for seed, objective in CASES:
        instance, best = known_floor(seed, objective)
        state = state_of(instance, objective)
        annealer = RunAnnealer(state, np.random.default_rng(seed))
        for _ in range(4):
            finish(annealer.cycle(1e7))
        assert "rejected_schedules" not in state.run.counts.totals()
        if (value := state.run.value) is not None:
            assert best <= value <= state.presolved.base + annealer.walk.sums[0]["best_cost"]
        found += value == best
    assert found >= 3 * len(CASES) // 4


def test_every_feasible_walk_is_a_schedule_on_machines_of_unlike_pace():
    """Runs that change machine together keep their neighbours, and must be timed again too."""
    names = "ABCDEF"
    floor = {
        "idle": True,
        "products": [{"product": name, "tool": name.lower()} for name in names],
        "jobs": [{"job": name, "product": name, "duration": 2, "quantity": 1} for name in names],
        "demands": [
            {"product": name, "time": 40 + 8 * place, "quantity": 1}
            for place, name in enumerate(names)
        ],
        "machines": [{"machine": "quick"}, {"machine": "slow"}],
        "routes": [
            {"product": name, "machine": machine, "pace": pace}
            for name in names
            for machine, pace in (("quick", 1), ("slow", 3))
        ],
    }
    state = state_of(invmip.Instance.from_dict(floor), "total")
    annealer = RunAnnealer(state, np.random.default_rng(0))
    annealer._restart()
    walk = annealer.walk
    for _ in range(1000):
        anneal(annealer._floor, walk, 30.0, 1e6, 20)
        schedule = schedule_of(state.presolved, annealer._floor, walk.chains.runs)
        assert state.run.offer(schedule) == state.presolved.base + walk.sums[0]["cost"]


def test_the_decomposition_lets_the_run_that_goes_on_at_the_start_be_short():
    due = {"A1": 2, "B1": 5, "A2": 12, "A3": 12, "A4": 12}
    floor = {
        "idle": True,
        "products": [{"product": "A", "min_run": 3}, {"product": "B"}],
        "jobs": [{"job": job, "product": job[0], "duration": 2, "quantity": 1} for job in due],
        "demands": [{"product": job[0], "time": due[job], "quantity": 1} for job in due],
        "machines": [{"machine": "M", "initial_product": "A"}],
        "changeovers": [{"to": name, "time": 1, "cost": 5} for name in "AB"],
    }
    best = 2 * 5 + 4 + 2  # both changeovers, and two of the last three packs wait
    assert (
        best - 1
        < decomposition_bound(invmip.Instance.from_dict(floor), "total", best, 1, 12)
        <= best
    )
