"""``solve``: checks the arguments, keeps the clock, and hands the problem to a method."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from invmip._advice.lateness import lateness_as_remedy
from invmip._advice.least_late import LeastLate
from invmip._advice.questions import Oracle
from invmip._advice.rounding import rounding_as_cause
from invmip._advice.words import Words
from invmip._core.check.claims import notes_on
from invmip._core.check.evaluation import Evaluation, evaluation_of
from invmip._core.errors import InputError, choice_problems, raise_problems, range_problems
from invmip._core.instance import Instance, require_instance
from invmip._core.lists.given import Given
from invmip._core.lists.rows import Rows
from invmip._core.objectives import OBJECTIVES, Objective
from invmip._core.run.driver import Listener, control_problems, drive
from invmip._core.run.outcome import Outcome, Status
from invmip._core.run.run import Run
from invmip._methods import FORMULATIONS, METHODS, NAMED, Options, auto
from invmip._mip.backend.options import Log, chosen_solver
from invmip._mip.variant import flow_problems
from invmip._result import Result

_ROUNDING_CHECK = 2.0  # seconds, of which each question takes a quarter


def solve(
    instance: Instance,
    objective: str = "total",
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
            ``late-then-total``: the least total among the schedules that are best for the first.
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
    first, *later = goal.stages
    run = Run[Any](
        instance._normal_form(goal, prefix),
        first,
        time_limit=time_limit,
        threads=threads,
        seed=seed,
        gap=gap,
        started=started,
        reserve=time_limit / 2 if later and time_limit and time_limit < math.inf else 0,
    )
    if start is not None:
        _offer_start(instance, run, instance._given(start, "start"), front, goal)
    compared = None
    if compare is not None:
        compare = instance._given(compare, "compare")
        compared = _offer_compared(instance, run, compare, front, goal)
    with chosen_solver(solver, solver_options, log) as chosen:
        options = Options(float(memory), chosen, textbook, supply_flow)
        work = partial(NAMED.get(method, auto), options=options)
        outcome = drive(instance, run, work, progress)
        if later:
            outcome = _second_stage(replace(outcome, _prefix=prefix), run, later[0], work, progress)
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


def _second_stage(
    earlier: Outcome,
    first: Run[Any],
    objective: Objective,
    work: Callable[[Run[Any]], None],
    progress: Listener | None,
) -> Outcome:
    """Minimises ``objective`` among the schedules that are as good as the first stage's.

    Its bound holds even if the first stage is unproven, since a better value there only rules
    more schedules out.
    """
    instance = earlier.instance
    if earlier._schedule is None or earlier._prefix is None:
        return replace(earlier, bound=None)
    value = Evaluation(instance, earlier._schedule)._score.of(first.objective)
    problem = first.problem.limited(first.objective, value)
    if first.objective is Objective.LATE and not value and instance._data.plant.late_weight.all():
        problem = instance._normal_form(objective, earlier._prefix)  # no shortage is left to allow
    left = 0 if earlier.interrupted else max(0, first.remaining + first.reserve)
    run = Run(
        problem,
        objective,
        time_limit=time.monotonic() - first.started + left,
        threads=first.threads,
        seed=first.seed,
        gap=first.gap,
        started=first.started,
        counts=first.counts,
    )
    run.offer(problem.from_instance(earlier._schedule))
    run.statistics = dict(first.statistics)  # counts and times go on adding up
    run.method, run.notes = first.method, list(earlier.notes)
    if earlier.status is not Status.OPTIMAL:
        noun = "lateness" if first.objective is Objective.LATE else "peak"
        least = Words(instance).figure(first.objective, earlier.bound or 0)
        run.note(f"The {noun} is not proven least: none below {least} is possible.")
    outcome = drive(earlier.instance, run, work if left else Run.check, progress)
    return replace(
        outcome,
        status=outcome.status if earlier.status is Status.OPTIMAL else Status.FEASIBLE,
        interrupted=earlier.interrupted or outcome.interrupted,
    )
