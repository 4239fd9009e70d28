"""Annealing behind many fixed packs, and near an earlier plan."""

import numpy as np
import pytest

import invmip
from invmip._core.objectives import Objective
from invmip._core.plant.plant import Homes
from invmip._core.run.run import Run
from invmip._replan.variants import priced
from invmip._search.plant.runs.annealing import RunAnnealer
from invmip._search.plant.state import PlantState
from invmip._search.runtime.settings import Settings
from tests.search.plant.test_plant_bounds import finish


def test_fixed_packs_in_a_row_are_one_run_that_keeps_their_names_and_starts():
    due = {"A": 100, "B": 200, "C": 300}
    jobs = [
        {"job": f"{part}{number}", "product": part, "duration": 2, "quantity": 1}
        for part in due
        for number in range(10)
    ]
    data = {
        "idle": True,
        "products": [{"product": part, "min_run": 4} for part in due],
        "changeovers": [{"to": part, "time": 1} for part in due],
        "breaks": [{"start": 5, "end": 8}],
        "jobs": jobs,
        "demands": [{"product": part, "time": due[part], "quantity": 10} for part in due],
    }
    instance = invmip.Instance.from_dict(data)
    starts = [1, 3, 8, 10, 12, 14, 20, 22, 24, 26]  # across a break, and then after a wait
    fixed = [{"job": f"A{9 - place}", "start": start} for place, start in enumerate(starts)]
    fixed += [{"job": f"B{number}"} for number in (3, 1, 2, 0, 9)]
    run = Run(instance._normal_form(Objective.TOTAL, instance._prefix(fixed)), "total")
    annealer = RunAnnealer(PlantState(run, Settings(1e8)), np.random.default_rng(0))
    assert sorted(annealer._runs["count"][:3]) == [4, 5, 6]
    finish(annealer.cycle(1e7))
    assert "rejected_schedules" not in run.counts.totals()
    assert run.schedule.start.tolist() == [*starts, *range(180, 200, 2), *range(280, 300, 2)]


@pytest.mark.parametrize(("price", "machines"), [(6, [1, 1, 0, 0]), (4, [1, 1, 1, 1])])
def test_units_leave_their_old_machine_only_if_that_saves_more_than_their_price(price, machines):
    """The last two were on the first machine, where they take a changeover that costs 10."""
    data = {
        "idle": True,
        "machines": [{"machine": "1", "initial_product": "B"}, {"machine": "2"}],
        "products": [{"product": "A"}, {"product": "B"}],
        "changeovers": [{"to": "A", "cost": 10}],
        "jobs": [{"job": f"a{n}", "product": "A", "duration": 1, "quantity": 1} for n in range(4)],
        "demands": [{"product": "A", "time": 5 * n, "quantity": 1} for n in range(1, 5)],
    }
    homes = Homes([[2, 4], [0]], [[1, 0], [0]], [price, price], [0, 0])
    instance = priced(invmip.Instance.from_dict(data), homes)
    run = Run(instance._normal_form(Objective.TOTAL), "total")
    annealer = RunAnnealer(PlantState(run, Settings(1e8)), np.random.default_rng(0))
    finish(annealer.cycle(1e6))
    best = annealer.walk.best[annealer.walk.best["count"] > 0]
    best = best[np.argsort(best["supply"])]
    assert best["machine"].repeat(best["count"]).tolist() == machines
