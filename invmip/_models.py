"""The formulations as Pyomo models that users can extend, solve, measure and export."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import ProductExpression

from invmip._assist.method import assisted
from invmip._assist.task import Assisted
from invmip._core.decimals import plain
from invmip._core.errors import InputError, choice_problems, raise_problems
from invmip._core.files import PathLike
from invmip._core.forms.schedule import Schedule
from invmip._core.instance import Instance, require_instance
from invmip._core.lists.rows import Rows
from invmip._core.objectives import SINGLE_STAGE, Objective
from invmip._core.run.driver import Listener, control_problems, drive
from invmip._core.run.own_run import OwnRun, Scale
from invmip._core.run.run import Run
from invmip._methods import FORMULATIONS, NAMED
from invmip._mip.backend.matrix import Floats, Matrix
from invmip._mip.backend.options import UNSOLVED, Log, Solver, chosen_solver
from invmip._mip.building import Compiled, build, compile_model, data_of
from invmip._mip.method import hand_over
from invmip._mip.plant.data import PlantData
from invmip._mip.shared.data import Data
from invmip._mip.size import require_buildable
from invmip._mip.user import own_objective, own_rows
from invmip._mip.user.own_units import Mask
from invmip._mip.user.relaxation import load_relaxation, relaxation
from invmip._mip.user.user_model import HANDLES, UserModel
from invmip._mip.variant import Variant, flow_problems
from invmip._result import Result

_OWN_MODEL = (
    "The status and the bound hold under the constraints that were added to the model. Without"
    " them the instance may have a better schedule."
)
_OWN_OBJECTIVE = (
    "The status, the objective and the bound refer to the model's own objective and constraints."
)
_ALONE = "The solver ran alone. With assist=True the search helps, which solves far larger models."
_LOOSENED = (
    "The search did not assist: a constraint or a variable that invmip built was changed or"
    " switched off, so the search's proofs may not hold for this model."
)
_LEAST_RAY = 1e-6  # an improvement along a ray that is more than the solver's noise


@dataclass(frozen=True, eq=False)
class _Origin:
    """What a model was built from."""

    instance: Instance
    formulation: str
    data: Data | PlantData
    rows: frozenset[str]  # the names of its own constraints

    def __deepcopy__(self, memo: object) -> "_Origin":
        return self  # it never changes, so clones of a model share it


class _Prepared(NamedTuple):
    """A model as a solver should get it, and the way back to the user's units."""

    compiled: Compiled
    scale: Scale  # of the objective
    column_unit: Floats
    written: Matrix  # before its rows and columns got other units


def build_model(
    instance: Instance,
    formulation: str = "time-indexed",
    objective: str = "total",
    *,
    textbook: bool = False,
    supply_flow: bool | None = None,
) -> pyo.ConcreteModel:
    """A model whose solutions are exactly the feasible schedules.

    Where machines may idle, a job without a deadline could wait for ever. The model then holds the
    schedules that end within a span that is long enough for a best one.

    Add linear constraints and variables at will, or set another linear objective. The model has
    these expressions, which like ``objective`` are in the user's units: ``start[job]``,
    ``completion[job]``, ``position[job]``, ``machine[job, machine]``, ``done_by[job, time]``,
    ``stock[product, time]``, ``total_stock`` and ``changeover_cost``.

    Args:
        formulation: ``time-indexed`` or ``position``.
        objective: ``total``, ``max``, ``feasibility`` or ``late``.
        textbook: the plain form, without any strengthening.
        supply_flow: add the supply flow, or leave it out; None decides by itself.
    """
    require_instance(instance)
    raise_problems(
        choice_problems("formulation", formulation, FORMULATIONS)
        + choice_problems("objective", objective, SINGLE_STAGE)
    )
    raise_problems(flow_problems(supply_flow, instance, objective))
    goal = Objective(objective)
    if obstacle := NAMED[formulation].obstacle(instance, goal):
        raise InputError(
            f"formulation: {formulation!r} does not apply: {obstacle}; use time-indexed"
        )
    problem = instance._normal_form(goal)
    require_buildable(problem, formulation, objective, textbook, merge=False)
    data = data_of(problem, objective, merge=False)
    scaled = instance._data
    model = build(data, Variant(formulation, textbook, supply_flow))
    model.__class__ = UserModel
    rows = frozenset(model.component_map(pyo.Constraint))
    model._origin = _Origin(instance, formulation, data, rows)

    def time_of(job: str, since_start: bool) -> Any:
        j = scaled.job_index[job]
        if isinstance(data, PlantData):
            return plain(scaled.time_unit) * (model.finish if since_start else model.begin)[j]
        # In the paper's normal form a job's duration includes its return time.
        elapsed = int(scaled.duration[j]) if since_start else 0
        return plain(scaled.time_unit) * (model.finish[j] - (data.duration[j] - elapsed))

    model.jobs = pyo.Set(initialize=scaled.jobs, dimen=1)
    model.start = pyo.Expression(model.jobs, rule=lambda _, job: time_of(job, False))
    model.completion = pyo.Expression(model.jobs, rule=lambda _, job: time_of(job, True))
    model._whole_value = pyo.Expression(expr=model.objective.expr)
    # A named expression would be changed in place by ``model.objective.expr += ...``.
    model.objective.expr = ProductExpression((plain(scaled.unit(objective)), model._whole_value))
    model._built_objective = [model.objective.expr]
    model._as_built = _restrictions(model)
    return model


def solve_model(
    model: pyo.ConcreteModel,
    time_limit: float | None = 60,
    threads: int | None = None,
    seed: int = 0,
    *,
    start: Rows | None = None,
    gap: float = 0.0,
    progress: Listener | None = None,
    solver: str = "highs",
    assist: bool = False,
    solver_options: Mapping[str, Any] | None = None,
    log: Log | None = None,
) -> Result:
    """Solves a model from ``build_model``, with whatever constraints and objective it was given.

    The arguments are those of ``solve``. Status and bound refer to the model as it stands, and
    its variables get the values of the schedule.

    Args:
        assist: let the search supply schedules, bounds and reductions. The answer means the same.
    """
    started = time.monotonic()
    origin = _origin(model)
    raise_problems(control_problems(time_limit, threads, seed, gap))
    sense = _own_sense(model)
    # The start may break an added constraint, so only the solver can accept it.
    schedule = None if start is None else _given_start(origin, start)
    kind_of_run = OwnRun if sense else Run[Any]
    run = kind_of_run(
        origin.data.problem,
        origin.data.objective,
        time_limit=time_limit,
        threads=threads,
        seed=seed,
        gap=gap,
        started=started,
    )
    run.method = origin.formulation
    run.activity = "reading the model"
    run.statistics = dict(UNSOLVED)
    solutions: dict[str, tuple[list[Any], Floats]] = {}

    def method(run: Run[Any]) -> None:
        compiled, scale, column_unit, _ = _prepared(model, run.check)
        matrix, variables, _ = compiled
        if isinstance(run, OwnRun):
            run.measure_by(scale, matrix.floor)
        run.statistics["build_time"] = time.monotonic() - started

        def keep(values: Floats) -> None:
            solutions["best"] = variables, values * column_unit

        if assist and not _is_loosened(model):
            added = _added_rows(compiled, model)
            assisted(Assisted.of(run, model, compiled, added, chosen, keep), schedule)
            return
        if assist:
            run.note(_LOOSENED)
        hand_over(run, matrix, chosen, schedule, keep)

    with chosen_solver(solver, solver_options, log) as chosen:
        outcome = drive(origin.instance, run, method, progress)
    if sense or _is_changed(model):
        notes = (*_scope_notes(run), *_span_notes(origin), *outcome.notes)
        outcome = replace(outcome, own_model=True, own_objective=sense, notes=notes)
    if not (assist or run.settled or outcome.interrupted):
        outcome = replace(outcome, notes=(*outcome.notes, _ALONE))
    if solutions:
        variables, values = solutions["best"]
        for variable, value in zip(variables, values[:-1].tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(round(value) if variable.is_integer() else value, True)
    return Result._of(outcome)


def lp_bound(
    model: pyo.ConcreteModel,
    time_limit: float | None = None,
    *,
    load: bool = False,
    solver_options: Mapping[str, Any] | None = None,
    log: Log | None = None,
) -> float:
    """The optimum of the linear relaxation, by HiGHS and in the user's units.

    It is ∞ if the relaxation is infeasible, and −∞ if the time runs out. For a maximised objective
    it is an upper bound, and the two signs are reversed. Where the numbers are too large for the
    solver's tolerances, it is a checked bound just beyond the optimum.

    Args:
        load: if it is finite, leave the relaxation's values in the variables, and its duals and
            reduced costs in the suffixes ``model.dual`` and ``model.rc``.
    """
    started = time.monotonic()
    _origin(model)
    raise_problems(control_problems(time_limit, None, 0, 0))
    deadline = math.inf if time_limit is None else started + time_limit
    with chosen_solver("highs", solver_options, log) as solver:
        compiled, scale, column_unit, written = _prepared(model, relaxed=True)
        relaxed = relaxation(compiled.matrix, solver, deadline)
    if load:
        load_relaxation(model, compiled, relaxed, written, column_unit, float(scale.unit))
    return float(scale.shown(relaxed.bound))


def model_size(model: pyo.ConcreteModel) -> dict[str, int]:
    """The numbers of ``variables``, ``constraints`` and ``nonzeros`` that a solver gets."""
    _origin(model)
    active = model.component_data_objects(pyo.Objective, active=True)
    return _compile(model, sum(objective.expr for objective in active)).matrix.size


def export_model(model: pyo.ConcreteModel, path: PathLike) -> None:
    """Writes an ``.lp`` or ``.mps`` file, with the objective in the user's units.

    An ``.mps`` file always minimises, so it holds the negative of a maximised objective.
    """
    from invmip._mip.user.export import write_model

    _origin(model)
    objective = _objective(model)
    write_model(_compile(model, objective.expr), path, maximise=not objective.is_minimizing())


def _origin(model: object) -> _Origin:
    origin = getattr(model, "_origin", None)
    if not isinstance(origin, _Origin):
        raise InputError(
            f"model: must come from invmip.build_model, not be a plain {type(model).__name__}"
        )
    return origin


def _given_start(origin: _Origin, start: Rows) -> Schedule:
    if isinstance(origin.data, Data):
        return Schedule(origin.instance._order(start, "start"))
    return origin.instance._schedule(start, "start", origin.data.objective)


def _scope_notes(run: Run[Any]) -> list[str]:
    if not isinstance(run, OwnRun):
        return [_OWN_MODEL]
    if not run.scale.tolerance:
        return [_OWN_OBJECTIVE]
    slack = float(abs(run.scale.unit)) / 1000
    return [f"{_OWN_OBJECTIVE} Its values need not be whole, so proofs hold to within {slack:.2g}."]


def _span_notes(origin: _Origin) -> list[str]:
    """Added constraints may call for a longer wait than the model has room for."""
    data = origin.data
    if not (isinstance(data, PlantData) and data.plant.idle and data.open_ended):
        return []
    ends = (
        hours.end(max(t, 1)) for hours, t in zip(data.problem.hours, data.last_time, strict=True)
    )
    last = plain(min(ends) * origin.instance._data.time_unit)
    return [f"The model's time is finite: it may lack schedules that end after time {last}."]


def _restrictions(model: pyo.ConcreteModel) -> tuple[list[Any], list[Any]]:
    """The expression of each active row and the limits of each variable, but for the handles'."""
    blocks = [b for b in model.block_data_objects(active=True) if b is not model.component(HANDLES)]

    def parts(kind: type) -> list[Any]:
        return [p for b in blocks for p in b.component_data_objects(kind, True, descend_into=False)]

    return (
        [row.expr for row in parts(pyo.Constraint)],
        [(v.bounds, v.fixed, v.is_integer()) for v in parts(pyo.Var)],
    )


def _is_changed(model: pyo.ConcreteModel) -> bool:
    rows, limits = _restrictions(model)
    built_rows, built_limits = model._as_built
    return limits != built_limits or list(map(id, rows)) != list(map(id, built_rows))


def _is_loosened(model: pyo.ConcreteModel) -> bool:
    """Whether it may have solutions that the model as built has not."""
    rows, limits = _restrictions(model)
    built_rows, built_limits = model._as_built
    if not set(map(id, built_rows)) <= set(map(id, rows)):
        return True
    return any(map(_is_wider, limits, built_limits))


def _is_wider(limits: Any, built_limits: Any) -> bool:
    """Whether a variable may take a value that it could not as built."""
    (lower, upper), _, is_integer = limits
    (built_lower, built_upper), _, was_integer = built_limits
    if built_lower is not None and (lower is None or lower < built_lower):
        return True
    if built_upper is not None and (upper is None or upper > built_upper):
        return True
    return was_integer and not is_integer


def _objective(model: pyo.ConcreteModel) -> Any:
    active = list(model.component_data_objects(pyo.Objective, active=True))
    if len(active) != 1:
        names = f" ({', '.join(objective.name for objective in active)})" if active else ""
        raise InputError(
            f"model: must have one active objective, not {len(active)}{names}; set"
            " model.objective.expr, or call model.objective.deactivate() and add your own"
        )
    return active[0]


def _own_sense(model: pyo.ConcreteModel) -> str | None:
    """``minimize`` or ``maximize`` for a user's objective; None for the one that was built."""
    objective = _objective(model)
    if not objective.is_minimizing():
        return "maximize"
    return None if objective.expr is model._built_objective[0] else "minimize"


def _prepared(
    model: pyo.ConcreteModel, check: Callable[[], None] = lambda: None, *, relaxed: bool = False
) -> _Prepared:
    """With ``relaxed``, the linear relaxation stays that of the rows as they were written."""
    origin = model._origin
    sense = _own_sense(model)
    compiled = _compile(model, _objective(model).expr if sense else model._whole_value, check)
    added = _added_rows(compiled, model)
    whole = None if relaxed else _whole_columns(compiled, added, model)
    matrix, column_unit = own_rows.normalised(compiled, added, model, whole)
    scale = Scale(origin.instance._data.unit(origin.data.objective))
    if sense:
        matrix, scale = own_objective.normalised(matrix, sense == "maximize")
        _require_bounded(matrix, compiled.variables)
    blame = own_rows.blame(compiled._replace(matrix=matrix), added)
    return _Prepared(
        compiled._replace(matrix=replace(matrix, blame=blame)), scale, column_unit, compiled.matrix
    )


def _whole_columns(compiled: Compiled, added: Mask, model: pyo.ConcreteModel) -> Mask:
    """By column, whether it is whole in every solution."""
    times = own_rows.times_of_jobs(compiled, added, model)
    if times.any() and not _is_loosened(model):
        return compiled.matrix.integer | times
    return compiled.matrix.integer


def _require_bounded(matrix: Matrix, variables: list[Any]) -> None:
    free = np.flatnonzero(matrix.open_ended)
    if (
        len(free)
        and -math.inf < relaxation(own_objective.rays(matrix), Solver()).bound < -_LEAST_RAY
    ):
        names = ", ".join(variables[c].name for c in free[:5])
        if len(free) > 5:
            names += ", ..."
        raise InputError(
            "model: the objective is unbounded, since any solution can be improved without end;"
            f" add a bound or a constraint for {names}"
        )


def _added_rows(compiled: Compiled, model: pyo.ConcreteModel) -> Mask:
    """By row, whether the user wrote it."""
    built = {id(part) for part in map(model.component, model._origin.rows)}
    handles = model.component(HANDLES)
    added = [
        id(row.parent_component()) not in built and row.parent_block() is not handles
        for row in compiled.constraints
    ]
    return np.array(added, dtype=bool)


def _compile(
    model: pyo.ConcreteModel, objective: Any, check: Callable[[], None] = lambda: None
) -> Compiled:
    origin = model._origin
    return compile_model(model, objective, origin.data, origin.formulation, check)
