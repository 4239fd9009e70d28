"""``solve``: checks the arguments, keeps the clock, and hands the problem to a method."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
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
from invmip._core.lists.previous import Previous
from invmip._core.lists.rows import Rows
from invmip._core.objectives import OBJECTIVES, Objective
from invmip._core.run.driver import Listener, control_problems
from invmip._core.run.outcome import LastPlan, Outcome, Status
from invmip._core.run.run import Run
from invmip._methods import FORMULATIONS, METHODS, NAMED, Options, auto
from invmip._mip.backend.options import Log, chosen_solver
from invmip._mip.variant import flow_problems
from invmip._replan.budget import Budget
from invmip._replan.calm import Calm
from invmip._replan.comparison import changes_of
from invmip._replan.situation import Length, Moment, Situation, situation_of
from invmip._result import Result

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
    previous: LastPlan | None = None,
    freeze: Length = 0,
    now: Moment = 0,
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
        previous: the last plan: a result, its file, or rows with ``product``, ``machine``,
            ``start``, ``completion`` and ``quantity``. Work leaves its machine only for a real
            gain, and ``changes`` of the result says what differs.
        freeze: what ``previous`` starts within this time from now keeps its machine and its order.
        now: a time or a date before which nothing begins but the fixed jobs. Without ``fixed``,
            those are what ``previous`` had begun by then.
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
    front = instance._given_front(fixed)
    fixed = None if fixed is None else front
    previous = None if previous is None else _last_plan(instance, previous)
    situation = situation_of(instance, fixed, previous, freeze, now)
    start = None if start is None else instance._given(start, "start")
    compare = None if compare is None else instance._given(compare, "compare")
    again = partial(
        solve,
        instance,
        Objective.SERVICE,
        threads=threads,
        seed=seed,
        fixed=fixed,
        compare=compare,
        previous=previous,
        freeze=freeze,
        now=now,
        gap=gap,
        memory=memory,
    )
    _require_support(method, situation.instance, goal)
    controls = {"threads": threads, "seed": seed, "gap": gap}
    budget = Budget(started=started, time_limit=time_limit, controls=controls, progress=progress)
    with chosen_solver(solver, solver_options, log) as chosen:
        options = Options(float(memory), chosen, textbook, supply_flow)
        request = _Request(goal, method, options, budget, front, start, compare)
        outcome = request.solve(situation)
        # Where orders may be late, a freeze that leaves no plan breaks a rule, and is let go.
        if outcome.status is Status.INFEASIBLE and goal.allows_shortage and situation.has_freeze:
            situation = situation.thawed()
            outcome = request.solve(situation)
    result = Result._of(outcome)
    if outcome.status is Status.INFEASIBLE and not outcome.interrupted:
        return _with_remedies(result, situation, goal, LeastLate(again, budget.left))
    if outcome.status is Status.UNKNOWN and not (outcome.interrupted or goal.allows_shortage):
        remedy = lateness_as_remedy(situation.instance._data, bool(len(situation.prefix.order)))
        if remedy is not None:
            return replace(result, notes=(*result.notes, remedy))
    return result


@dataclass(frozen=True)
class _Request:
    """The checked arguments of a call."""

    goal: Objective
    method: str
    options: Options
    budget: Budget
    front: Given
    start: Given | None
    compare: Given | None

    def solve(self, situation: Situation) -> Outcome:
        goal, budget = self.goal, self.budget
        instance, prefix = situation.instance, situation.prefix
        work = partial(NAMED.get(self.method, auto), options=self.options)
        calm = None
        if situation.matches is not None or instance is not situation.own:
            calm = Calm(situation, goal, budget)
            calm.search(work, lambda narrower: not _obstacle(self.method, narrower, goal))
        stages, run = budget.first_run(instance, goal, prefix, budget.left)
        if calm is not None:
            calm.offer_to(run)
        if self.start is not None:
            _offer_start(instance, run, self.start, self.front, goal)
        compared = None
        if self.compare is not None:
            compared = _offer_compared(situation.own, run, self.compare, self.front, goal)
        outcome = budget.solve(stages, run, work)
        if calm is not None:
            outcome = calm.concluded(outcome)
        outcome = replace(outcome, objective_name=goal.value)

        changes = None
        if situation.matches is not None and outcome.evaluation is not None:
            changes = changes_of(outcome.evaluation, situation.matches, situation.let_go)
        machine_log = outcome.evaluation._log if self.front.claims and outcome.evaluation else None
        on_fixed = notes_on(self.front, instance._data, instance._clock, machine_log)
        return replace(
            outcome,
            fixed=tuple(instance._sequence(prefix.order)),
            notes=tuple(dict.fromkeys([*on_fixed, *situation.notes, *outcome.notes])),
            compared=compared,
            changes=changes,
            _prefix=prefix,
        )


def _with_remedies(
    infeasible: Result, situation: Situation, goal: Objective, least_late: LeastLate
) -> Result:
    data = situation.instance._data
    notes = list(infeasible.notes)
    oracle = Oracle(_ROUNDING_CHECK, goal.allows_shortage)
    if (cause := rounding_as_cause(data, situation.prefix, oracle)) is not None:
        notes.append(cause)
    if situation.has_freeze:
        notes.append("The frozen jobs count as fixed, so a shorter freeze may allow a plan.")
    remedy = lateness_as_remedy(data, bool(len(situation.prefix.order)))
    if remedy is None or goal.allows_shortage:
        return replace(infeasible, notes=tuple(notes))
    return replace(infeasible, notes=(*notes, remedy), _least_late=least_late)


def _last_plan(instance: Instance, previous: LastPlan) -> Previous:
    from invmip._io.previous import read_previous  # which loads the readers of tables

    return read_previous(instance, previous)


def _obstacle(method: str, instance: Instance, objective: Objective) -> str | None:
    return NAMED[method].obstacle(instance, objective) if method in NAMED else None


def _require_support(method: str, instance: Instance, objective: Objective) -> None:
    if obstacle := _obstacle(method, instance, objective):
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
