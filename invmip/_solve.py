"""``solve``: checks the arguments, keeps the clock, and hands the problem to a method."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from invmip._advice.lateness import lateness_as_remedy
from invmip._advice.least_late import LeastLate
from invmip._advice.questions import Oracle
from invmip._advice.rounding import rounding_as_cause
from invmip._core.check.claims import notes_on
from invmip._core.check.evaluation import Evaluation, evaluation_of
from invmip._core.errors import InputError, choice_problems, raise_problems, range_problems
from invmip._core.instance import Instance, require_instance
from invmip._core.lists.given import Given
from invmip._core.lists.rows import Rows
from invmip._core.objectives import OBJECTIVES, Objective
from invmip._core.run.driver import Listener, control_problems
from invmip._core.run.outcome import Status
from invmip._core.run.run import Run
from invmip._methods import FORMULATIONS, METHODS, NAMED, Options, auto
from invmip._mip.backend.options import Log, chosen_solver
from invmip._mip.variant import flow_problems
from invmip._result import Result
from invmip._stages import Stages

_ROUNDING_CHECK = 2.0  # seconds, of which each question takes a quarter


def solve(
    instance: Instance,
    objective: str | None = None,
    method: str = "auto",
    time_limit: float | None = 60,
    threads: int | None = None,
    seed: int = 0,
    *,
    start: Rows | None = None,
    fixed: Rows | None = None,
    compare: Rows | None = None,
    gap: float = 0.0,
    progress: Listener | None = None,
    memory: float = Options.memory,
    solver: str = "highs",
    textbook: bool = False,
    supply_flow: bool | None = None,
    solver_options: Mapping[str, Any] | None = None,
    log: Log | None = None,
) -> Result:
    """Finds the best schedule, or proves that there is none.

    Args:
        objective: ``total``, ``max``, ``feasibility`` or ``late``; or ``max-then-total`` or
            ``late-then-total``: the least total among the schedules that are best for the first;
            or ``service``: the least backlog, then the least buffer shortfall, then total.
            None takes the instance's own setting, or else ``total``.
        method: ``auto``, ``time-indexed``, ``position``, ``polynomial`` or ``search``.
        time_limit: wall seconds from the call; None lifts the limit.
        threads: the most cores to use; None uses all.
        start: a feasible schedule to improve on, in any form that ``evaluate`` takes.
        fixed: jobs that stay at the front of their machines, in this order, in the same forms.
        compare: a plan of your own, in the same forms, to hold the result against. If it is
            feasible, it also serves as a start.
        gap: stop once (value − bound) / value is at most this.
        progress: called with a ``Progress``, in the calling thread, as the solve goes on.
        memory: the GB that ``search`` lets the process grow to.
        solver: the Pyomo solver for a formulation.
        textbook: use a formulation's plain form.
        supply_flow: add the supply flow to a formulation, or leave it out; None decides by itself.
        solver_options: for a formulation's solver, by the solver's own names.
        log: a path or a stream for that solver's own output.

    Ctrl-C ends the solve and returns the best so far, with ``interrupted`` set.
    """
    started = time.monotonic()
    require_instance(instance)
    if objective is None:
        objective = instance._objective
    problems = choice_problems("objective", objective, OBJECTIVES)
    problems += choice_problems("method", method, METHODS)
    problems += control_problems(time_limit, threads, seed, gap)
    problems += range_problems("memory", memory, 0.4, 10**6)
    if method not in FORMULATIONS:
        is_given = {
            "textbook": textbook,
            "solver": solver != "highs",
            "supply_flow": supply_flow is not None,
            "solver_options": solver_options,
            "log": log is not None,
        }
        only = f"applies only to the methods {' and '.join(FORMULATIONS)}"
        problems += [f"{option}: {only}" for option in is_given if is_given[option]]
    raise_problems(problems)
    raise_problems(flow_problems(supply_flow, instance, objective))
    goal = Objective(objective)
    _require_support(method, instance, goal)
    front = instance._given_front(fixed)
    instance = instance._holding(front)
    prefix = instance._prefix(front)
    stages = Stages(instance, goal, prefix, time_limit)
    run = stages.first_run(threads=threads, seed=seed, gap=gap, started=started)
    if start is not None:
        _offer_start(instance, run, instance._given(start, "start"), front, goal)
    compared = None
    if compare is not None:
        compare = instance._given(compare, "compare")
        compared = _offer_compared(instance, run, compare, front, goal)
    with chosen_solver(solver, solver_options, log) as chosen:
        options = Options(float(memory), chosen, textbook, supply_flow)
        work = partial(NAMED.get(method, auto), options=options)
        outcome = stages.solve(run, work, progress)
    machine_log = outcome.evaluation._log if front.claims and outcome.evaluation else None
    on_fixed = notes_on(front, instance._data, instance._clock, machine_log)
    notes = tuple(dict.fromkeys([*on_fixed, *outcome.notes]))
    least_late = None
    if outcome.status is Status.INFEASIBLE and not outcome.interrupted:
        oracle = Oracle(_ROUNDING_CHECK, goal.allows_shortage)
        cause = rounding_as_cause(instance._data, prefix, oracle)
        notes += () if cause is None else (cause,)
        remedy = lateness_as_remedy(instance._data, bool(len(prefix.order)))
        if remedy is not None and not goal.allows_shortage:
            notes += (remedy,)
            again = partial(
                solve,
                instance,
                Objective.LATE_THEN_TOTAL,
                threads=threads,
                seed=seed,
                fixed=front,
                compare=compare,
                gap=gap,
                memory=memory,
            )
            left = math.inf if time_limit is None else started + time_limit - time.monotonic()
            least_late = LeastLate(again, left)
    names = tuple(instance._sequence(prefix.order))
    outcome = replace(outcome, objective_name=goal.value, fixed=names, notes=notes, _prefix=prefix)
    return replace(Result._of(outcome), compared=compared, _least_late=least_late)


def _require_support(method: str, instance: Instance, objective: Objective) -> None:
    if method in NAMED and (obstacle := NAMED[method].obstacle(instance, objective)):
        able = [name for name, other in NAMED.items() if not other.obstacle(instance, objective)]
        raise InputError(
            f"method: {method!r} does not apply: {obstacle}; use one of auto, {', '.join(able)}"
        )


def _offer_start(
    instance: Instance, run: Run[Any], given: Given, front: Given, goal: Objective
) -> None:
    check = evaluation_of(instance, given.for_grid(instance._data, front), goal)
    for note in check.notes:
        run.note(note)
    if not check.feasible:
        run.note(f"The start sequence was not used: {check._first_fault}.")
    elif not _offer(run, check):
        run.note("The start sequence was not used: it does not begin with the fixed jobs.")


def _offer_compared(
    instance: Instance, run: Run[Any], given: Given, front: Given, goal: Objective
) -> Evaluation:
    """The plan is scored as it was given, and also serves as a start."""
    compared = start = evaluation_of(instance, given, goal)
    if not given.is_on_grid(instance._data):
        start = evaluation_of(instance, given.for_grid(instance._data, front), goal)
        run.note(f"{given.place}: has starts off the grid, to which the result keeps.")
    for note in compared.notes:
        run.note(note)
    if start.feasible:
        _offer(run, start)
    return compared


def _offer(run: Run[Any], check: Evaluation) -> bool:
    """Offers a feasible schedule to the run. Only the fixed jobs can rule it out."""
    rest = run.problem.from_instance(check._schedule)
    return rest is not None and run.offer(rest) is not None
