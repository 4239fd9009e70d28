"""CP-SAT on a floor, for ``total`` and ``late``. The model is in ``floor_model.py``.

A dispatching rule gives the first plan. The solver times its order, and then improves on it. If
that plan is late, ``total`` begins by taking the lateness out.
"""

import math
import time
from dataclasses import replace
from typing import Any

from floor_lots import MOST_LOTS, Floor, Plan, first_plans, single_packs
from floor_model import FloorModel
from ortools.sat.python import cp_model

import invmip
from invmip._core.check.evaluation import Evaluation
from invmip._core.decimals import plain
from invmip._core.forms.plant_problem import plant_problem

_FOUND = (cp_model.OPTIMAL, cp_model.FEASIBLE)
_FIRST_SHARE = 0.2  # of the time, for the dispatching rule


def solve(
    instance: invmip.Instance,
    objective: str = "total",
    time_limit: float = 10,
    threads: int = 1,
    seed: int = 0,
) -> dict[str, Any] | str:
    deadline = time.monotonic() + 0.97 * time_limit
    if objective not in ("total", "late"):
        raise invmip.InputError(f"it does not cover {objective}")
    lenient = plant_problem(instance._data, allows_shortage=True)
    problem = replace(lenient, allows_shortage=objective == "late")
    if problem.hopeless:
        return "infeasible"
    floor = Floor(problem)
    first = None
    least_late = math.inf
    least_total = math.inf
    for plan in first_plans(floor, time.monotonic() + _FIRST_SHARE * time_limit):
        score = lenient.score(floor.schedule(plan))
        if score is not None and (score.late, score.total) < (least_late, least_total):
            first = plan
            least_late = score.late
            least_total = score.total
    if first is None and problem.jobs > MOST_LOTS:
        return {}
    lots = single_packs(floor) if first is None else list(first)

    plans = [] if first is None else [first]
    if objective == "total" and first is not None and least_late:
        halfway = (time.monotonic() + deadline) / 2
        on_time = _Solve(FloorModel(floor, lots, "late", first), halfway, threads, seed)
        plans += on_time.improve(first)
    hint = plans[-1] if plans else None
    model = FloorModel(floor, lots, objective, hint)
    last = _Solve(model, deadline, threads, seed)
    plans += last.improve(hint)

    values = {}
    for plan in plans:
        if (score := problem.score(schedule := floor.schedule(plan))) is not None:
            values[getattr(score, objective)] = schedule
    bound = 0.0
    if model.is_exact:
        offset = problem.total_offset if objective == "total" else 0
        bound = min(last.bound + offset, _beyond_the_horizon(floor))
    if bound == math.inf:
        return "infeasible"
    proto = model.model.proto
    return {
        "schedule": Evaluation(instance, values[min(values)])._schedule_rows() if values else None,
        "bound": plain(int(max(bound, 0)) * instance._data.unit(objective)),
        "statistics": {"variables": len(proto.variables), "constraints": len(proto.constraints)},
    }


def warm_up() -> None:
    solve(invmip.generate(4, 2, shape="moulding"), time_limit=1)


def _beyond_the_horizon(floor: Floor) -> float:
    """A bound on the schedules that the model lacks, in which some product's last pack is later."""
    problem = floor.problem
    if floor.horizon >= max(problem.last_times):
        return math.inf
    bounds = []
    for product, packs in floor.packs.items():
        others = packs.quantity * (len(packs.jobs) - 1)
        if problem.allows_shortage:
            end = floor.hours.end(floor.horizon)
            bounds.append(problem.lateness(product, others, packs.quantity, end))
        elif packs.deadlines[-1] is None:
            bounds.append(0)
    return min(bounds, default=math.inf)


class _Solve:
    def __init__(self, model: FloorModel, deadline: float, threads: int, seed: int) -> None:
        self._model = model
        self._deadline = deadline
        self._threads = threads
        self._seed = seed
        self.bound = -math.inf

    def improve(self, plan: Plan | None) -> list[Plan]:
        """The plan with better times, and the solver's best, as far as it finds them."""
        model = self._model
        found = []
        if plan is not None:
            model.hint_order(plan)
            solver = self._solver(share=0.2)
            solver.parameters.fix_variables_to_their_hinted_value = True
            if solver.solve(model.model) in _FOUND:
                found.append(model.plan(solver))
                model.hint_solution(solver)
        solver = self._solver(share=1)
        if self._threads == 1:  # a lone worker finds better schedules without the LP
            solver.parameters.linearization_level = 0
        if found and not model.is_exact:  # it has no bound to prove
            solver.parameters.use_lns_only = True
            solver.parameters.interleave_search = True
        status = solver.solve(model.model)
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(model.model.validate())
        if status == cp_model.INFEASIBLE:
            self.bound = math.inf
        elif status in _FOUND:
            self.bound = round(solver.best_objective_bound)
            found.append(model.plan(solver))
        return found

    def _solver(self, share: float) -> cp_model.CpSolver:
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = share * max(self._deadline - time.monotonic(), 0)
        solver.parameters.num_workers = self._threads
        solver.parameters.random_seed = self._seed
        solver.parameters.cp_model_probing_level = 0
        solver.parameters.symmetry_level = 0
        return solver
