"""The least detour of each job type at each time, which bounds the schedules that use it there."""

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.forms.sequencing import normal_form
from invmip._core.instance import Instance
from invmip._core.objectives import Objective
from invmip._core.run.run import SequenceRun
from invmip._search.runtime.jit import Floats, kernel
from invmip._search.runtime.scheduler import Task, run_tasks
from invmip._search.runtime.settings import Settings
from invmip._search.sequence.exact.root import first_relaxation
from invmip._search.sequence.lagrangian.diagram import Diagram
from invmip._search.sequence.lagrangian.fixing import ReducedCostFixing
from invmip._search.sequence.lagrangian.multipliers import cell_count, noise, regridded
from invmip._search.sequence.lagrangian.paths import COST, FIRST, LAST, ROW, Layout
from invmip._search.sequence.lagrangian.relaxation import Relaxation
from invmip._search.sequence.state import SearchState
from invmip._search.shared.momentum import Steps

_ROUNDS = Steps(80, 0.3, 0.05), Steps(200, 1, 0.008), Steps(400, 0.5, 0.008), Steps(400, 0.3, 0.008)


def bounds_by_completion(
    run: SequenceRun, settings: Settings, job: Ints, completion: Ints, near: int
) -> Floats | None:
    """As ``completion_bounds`` has it, once the kernels are loaded."""
    state = SearchState(run, settings)
    run_tasks(run, [_optimise(state, state.presolved.waiting(near))])
    if (relaxation := state.relaxation) is None:
        return None
    presolved = state.presolved
    types = state.types
    waiting, tick = _least_waiting(relaxation)
    cell = completion // (run.problem.makespan // types.horizon) // tick
    total = presolved.base + presolved.unit * waiting[presolved.type_of[job], cell.astype(np.int64)]
    return total - 1e-12 * (abs(presolved.base) + np.abs(np.where(total < np.inf, total, 0)))


def _optimise(state: SearchState, near: int) -> Task:
    """Leaves in the state a relaxation that holds every schedule, with good multipliers."""
    state.relaxation = relaxation = yield from first_relaxation(state)
    for steps in _ROUNDS:
        if relaxation is None:
            return
        gap = max(1, min(near - relaxation.dual.bound, state.upper_bound / state.jobs))
        steps = steps._replace(reach=steps.reach * gap)
        state.relaxation = relaxation = yield from relaxation.optimised(relaxation.paths(), steps)


def _least_waiting(relaxation: Relaxation) -> tuple[Floats, int]:
    """By job type and cell, the bound plus the least detour there; and the cells' tick."""
    types = relaxation.incumbent.types
    paths = relaxation.paths()
    multipliers = regridded(types, relaxation.dual.multipliers, paths.tick)
    bound = paths.sweep(multipliers)[0] - 2 * noise(types, multipliers)
    detours = np.full((len(types.cost), cell_count(types, paths.tick)), np.inf)
    if bound < np.inf:
        _fill_detours(paths.diagram, paths.layout, ReducedCostFixing(paths).rest, detours)
    return bound + detours, paths.tick


@kernel
def _fill_detours(diagram: Diagram, layout: Layout, rest: Floats, detours: Floats) -> None:
    for arc in range(len(layout.arcs)):
        own = layout.arcs[arc]
        row = layout.nodes[diagram.head[arc], ROW]
        least = detours[diagram.job_type[arc]]
        for cell in range(own[FIRST], own[LAST] + 1):
            way = layout.table[own[ROW] + cell] + layout.costs[own[COST] + cell] + rest[row + cell]
            least[cell] = min(least[cell], way)


def _call_kernels() -> Task:
    jobs = [{"job": name, "product": name, "duration": 1, "quantity": 1} for name in "AB"]
    problem = normal_form(Instance.from_dict({"jobs": jobs, "demands": []})._data)
    state = SearchState(SequenceRun(problem, Objective.TOTAL), Settings(2**20))
    yield from _optimise(state, 0)
    assert state.relaxation is not None
    _least_waiting(state.relaxation)


WARM_UPS = (_call_kernels,)
