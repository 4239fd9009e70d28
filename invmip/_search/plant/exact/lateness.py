"""The second stage of ``late-then-total``: the least total among the least late schedules."""

import math
from dataclasses import replace

import numpy as np

from invmip._core.arrays import exact_dot, merge_rows, running_sums
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.schedule import Schedule
from invmip._core.objectives import Objective
from invmip._core.run.run import PlantRun
from invmip._search.plant.exact.beam import beam_search
from invmip._search.plant.exact.proving import widest_beam
from invmip._search.plant.exact.subgradient import optimise
from invmip._search.plant.state import PlantState
from invmip._search.runtime.scheduler import Task
from invmip._search.runtime.settings import Settings
from invmip._search.shared.momentum import Steps

_MOST_TIES = 2**16  # each is timed in plain Python


def no_later_than(problem: PlantProblem, schedule: Schedule) -> PlantProblem:
    """The problem without shortages in which each demand is due when this schedule serves it.

    None of its schedules is later than this one, so all are feasible for ``problem``. There may be
    others that are as late in another way, so its bounds do not hold there.
    """
    # Demand and supply as events, merged so that both have a row at the same moments.
    rises = np.diff(problem.step_demand, prepend=0)
    rises[problem.first_step[:-1]] = -problem.opening_stock
    lots = problem.quantity[schedule.order]
    completions = np.array(problem.completions(schedule), dtype=problem.step_time.dtype)
    products = np.append(problem.step_product, problem.product[schedule.order])
    times = np.append(problem.step_time, completions)
    product, time, demand = merge_rows(products, times, np.append(rises, np.zeros_like(lots)))
    _, _, supply = merge_rows(products, times, np.append(np.zeros_like(rises), lots))
    spare = running_sums(product, supply) - problem.safety[product]
    served = np.minimum(running_sums(product, demand), spare)

    kept = (time == 0) | (np.diff(served, prepend=0) != 0)
    product = product[kept]
    time = time[kept]
    served = served[kept]
    until = np.roll(time, -1)
    until[until == 0] = problem.horizon
    spans = np.minimum(until, problem.horizon) - np.minimum(time, problem.horizon)
    return replace(
        problem,
        step_product=product,
        step_time=time,
        step_demand=served,
        total_offset=-exact_dot(problem.weight[product] * served, spans),
        allows_shortage=False,
        late_limit=None,
    )


def try_least_late_lists(run: PlantRun, settings: Settings) -> Task:
    """Times every list within the limit on ``late``, which proves the best of them optimal.

    Here a state is dropped only for one that is strictly less late. No least late list passes
    through such a state.
    """
    limit = run.problem.late_limit
    assert limit is not None
    late = PlantRun(replace(run.problem, late_limit=None), Objective.LATE, counts=run.counts)
    late.offer(run.schedule or [])
    state = PlantState(late, settings)
    if (relaxation := state.relaxation()) is None or not state.presolved.is_exact:
        return
    for number, reach in ((0, 0), (200, limit), (400, limit / 8)):
        yield from optimise(state, relaxation, Steps(number, reach, 0.02))
    assert state.multipliers is not None
    relaxation.sweep(state.multipliers)
    tables = relaxation.tables()
    width = 16
    while width <= min(_MOST_TIES, widest_beam(state, relaxation)):
        cutoff = limit + tables.noise
        lists, _, dropped = yield from beam_search(
            state.shop, relaxation.graph, tables, width, cutoff, run.counts, margin=1.0
        )
        if dropped < math.inf:  # no proof yet, so a few lists will do
            lists = lists[:16]
        for types, machines in lists:
            run.offer(state.presolved.schedule(types, machines))
            yield 5000 * len(types) + 50_000
        if dropped == math.inf and run.value is not None:
            run.raise_bound(run.value)
            return
        width *= 4
