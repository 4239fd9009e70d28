"""Calls every kernel of the search for plants once, so that each is loaded or compiled."""

import numpy as np

from invmip._core.forms.plant_problem import plant_problem
from invmip._core.instance import Instance
from invmip._core.objectives import Objective
from invmip._core.run.run import PlantRun
from invmip._search.plant.exact.proving import run_beam
from invmip._search.plant.exact.states import index_states
from invmip._search.plant.exact.subgradient import optimise
from invmip._search.plant.moves.annealing import ListAnnealer
from invmip._search.plant.state import PlantState
from invmip._search.runtime.scheduler import Task
from invmip._search.runtime.settings import Settings
from invmip._search.shared.momentum import Steps


def two_jobs() -> PlantState:
    jobs = [{"job": name, "product": name, "duration": 1, "quantity": 1} for name in "AB"]
    plant = {"jobs": jobs, "demands": [], "changeovers": [{"to": "A", "cost": 1}]}
    problem = plant_problem(Instance.from_dict(plant)._data)
    return PlantState(PlantRun(problem, Objective.TOTAL), Settings(2**20))


def call_proving_kernels() -> Task:
    state = two_jobs()
    relaxation = state.relaxation()
    assert relaxation is not None
    yield from optimise(state, relaxation, Steps(1, 1, 1))
    yield from run_beam(state, relaxation, relaxation.tables(), 1)
    index_states(np.zeros((1, 1), dtype=np.int64), 0, np.zeros(2, dtype=np.int32))


def _call_annealing_kernels() -> Task:
    yield from ListAnnealer(two_jobs(), np.random.default_rng(0)).cycle(1)


WARM_UPS = call_proving_kernels, _call_annealing_kernels
