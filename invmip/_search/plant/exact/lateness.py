"""The second stage of ``late-then-total``: the least total among the least late schedules."""

import math
from dataclasses import replace

import numpy as np

from invmip._core.arrays import Ints, exact_dot, merge_rows, running_sums
from invmip._core.forms.curves import Steps
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.schedule import Schedule
from invmip._core.objectives import Objective
from invmip._core.plant.plant import NONE
from invmip._core.run.run import PlantRun
from invmip._search.plant.exact.beam import beam_search
from invmip._search.plant.exact.proving import widest_beam
from invmip._search.plant.exact.subgradient import optimise
from invmip._search.plant.state import PlantState
from invmip._search.runtime.scheduler import Task
from invmip._search.runtime.settings import Settings
from invmip._search.shared import momentum

_MOST_TIES = 2**16  # each is timed in plain Python


def no_later_than(problem: PlantProblem, schedule: Schedule) -> PlantProblem:
    """The problem without shortages in which each demand is due when this schedule serves it.

    None of its schedules is later than this one, so all are feasible for ``problem``. There may be
    others that are as late in another way, so its bounds do not hold there.
    """
    lots = problem.quantity[schedule.order]
    completions = np.array(problem.completions(schedule), dtype=problem.step_time.dtype)
    made = problem.product[schedule.order], completions, lots
    need = _served(problem.need, made, problem.safety)
    demand = _served(problem.demand, made, np.zeros_like(problem.safety))
    horizon = problem.horizons[demand.product]
    is_last = np.diff(demand.product, append=NONE) != 0
    until = np.where(is_last, horizon, np.roll(demand.time, -1))
    spans = np.minimum(until, horizon) - np.minimum(demand.time, horizon)
    return replace(
        problem,
        step_product=need.product,
        step_time=need.time,
        step_demand=need.level,
        demand=demand,
        total_offset=-exact_dot(problem.weight[demand.product] * demand.level, spans),
        allows_shortage=False,
        late_limit=None,
        backlog_limit=None,
    )


def _served(steps: Steps, made: tuple[Ints, Ints, Ints], safety: Ints) -> Steps:
    """The part of the curves that the jobs' products, completions and quantities cover in time."""
    rises = np.diff(steps.level, prepend=0)
    is_first = np.diff(steps.product, prepend=NONE) != 0
    rises[is_first] = steps.level[is_first]
    # Demand and supply as events, merged so that both have a row at the same moments.
    products = np.append(steps.product, made[0])
    times = np.append(steps.time, made[1])
    product, time, wanted = merge_rows(products, times, np.append(rises, np.zeros_like(made[2])))
    _, _, supply = merge_rows(products, times, np.append(np.zeros_like(rises), made[2]))
    spare = running_sums(product, supply) - safety[product]
    served = np.minimum(running_sums(product, wanted), spare)
    kept = (np.diff(product, prepend=NONE) != 0) | (np.diff(served, prepend=0) != 0)
    return Steps(product[kept], time[kept], served[kept])


def try_least_late_lists(run: PlantRun, settings: Settings) -> Task:
    """Times every list within the limit on ``late``, which proves the best of them optimal.

    Here a state is dropped only for one that is strictly less late. No least late list passes
    through such a state. Under a limit on backlog, that suffices only if no list is less late.
    """
    limit = run.problem.late_limit
    assert limit is not None
    unlimited = replace(run.problem, late_limit=None, backlog_limit=None)
    late = PlantRun(unlimited, Objective.LATE, counts=run.counts)
    late.offer(run.schedule or [])
    state = PlantState(late, settings)
    if (relaxation := state.relaxation()) is None or not state.presolved.is_exact:
        return
    for number, reach in ((0, 0), (200, limit), (400, limit / 8)):
        yield from optimise(state, relaxation, momentum.Steps(number, reach, 0.02))
    assert state.multipliers is not None
    relaxation.sweep(state.multipliers)
    tables = relaxation.tables()
    width = 16
    while width <= min(_MOST_TIES, widest_beam(state, relaxation)):
        cutoff = limit + tables.noise
        lists, least, dropped = yield from beam_search(
            state.shop, relaxation.graph, tables, width, cutoff, run.counts, margin=1.0
        )
        if dropped < math.inf:  # no proof yet, so a few lists will do
            lists = lists[:16]
        for types, machines in lists:
            run.offer(state.presolved.schedule(types, machines))
            yield 5000 * len(types) + 50_000
        if dropped == math.inf and run.value is not None:
            if run.problem.backlog_limit is None or least == limit:
                run.raise_bound(run.value)
            return
        width *= 4
