"""Picks a method and runs it."""

import time
from collections.abc import Iterable
from functools import partial

from invmip._core.classes import OBJECTIVES, classify
from invmip._core.driver import Listener, control_problems, drive
from invmip._core.errors import InputError, choice_problems, raise_problems, range_problems
from invmip._core.evaluation import Evaluation
from invmip._core.instance import Instance, require_instance
from invmip._core.result import Result
from invmip._core.run import Run

FORMULATIONS = ("time-indexed", "position")
METHODS = ("auto", *FORMULATIONS, "polynomial", "search")


def solve(
    instance: Instance,
    objective: str = "total",
    method: str = "auto",
    time_limit: float | None = 60,
    threads: int | None = None,
    seed: int = 0,
    *,
    start: Iterable[str] | None = None,
    gap: float = 0.0,
    progress: Listener | None = None,
    memory: float = 2.0,
    solver: str = "highs",
    textbook: bool = False,
) -> Result:
    """Finds the best sequence, or proves that there is none.

    Args:
        objective: ``total``, ``max`` or ``feasibility``.
        method: ``auto``, ``time-indexed``, ``position``, ``polynomial`` or ``search``.
        time_limit: wall seconds from the call; None lifts the limit.
        threads: the most cores to use; None uses all.
        start: a feasible sequence to improve on.
        gap: stop once (value − bound) / value is at most this.
        progress: called with a ``Progress``, in the calling thread, as the solve goes on.
        memory: the GB that ``search`` lets the process grow to.
        solver: the Pyomo solver for a formulation.
        textbook: use a formulation's plain form.

    Ctrl-C ends the solve and returns the best so far, with ``interrupted`` set.
    """
    started = time.monotonic()
    require_instance(instance)
    problems = choice_problems("objective", objective, OBJECTIVES)
    problems += choice_problems("method", method, METHODS)
    problems += control_problems(time_limit, threads, seed, gap)
    problems += range_problems("memory", memory, 0.4, 10**6)
    if method not in FORMULATIONS and (textbook or solver != "highs"):
        option = "textbook" if textbook else "solver"
        problems.append(f"{option}: applies only to the methods {' and '.join(FORMULATIONS)}")
    raise_problems(problems)
    if method == "polynomial":
        _require_polynomial(instance, objective)
    run = Run(
        instance._problem,
        objective,
        time_limit=time_limit,
        threads=threads,
        seed=seed,
        gap=gap,
        started=started,
    )
    if start is not None:
        _offer_start(instance, run, start)
    work = partial(_dispatch, method=method, memory=memory, solver=solver, textbook=textbook)
    return drive(instance, run, work, progress)


def _dispatch(run: Run, method: str, memory: float, solver: str, textbook: bool) -> None:
    problem = run.problem
    if method == "auto":
        method = _choose(run)
    run.method = method
    if problem.hopeless or run.infeasible:
        run.prove_infeasible()
    elif not problem.jobs:
        run.raise_bound(run.offer([]) or 0)
    elif method == "polynomial":
        from invmip.polynomial._method import solve_polynomial

        solve_polynomial(run)
    elif method == "search":
        from invmip._search.method import solve_search

        solve_search(run, memory)
    else:
        from invmip._mip.method import solve_mip

        solve_mip(run, method, solver=solver, textbook=textbook)


def _choose(run: Run) -> str:
    """``search`` is ahead of both formulations in every NP-hard case that was measured."""
    kind = classify(run.problem)
    if kind.is_polynomial(run.objective):
        return "polynomial"
    if kind.is_polynomial("feasibility") and not run.problem.hopeless:
        from invmip.polynomial._method import feasible_order

        order = feasible_order(run.problem)
        if order is None:
            run.prove_infeasible()
            return "polynomial"
        run.offer(order)
    return "search"


def _require_polynomial(instance: Instance, objective: str) -> None:
    kind = instance.problem_class
    if not kind.is_polynomial(objective):
        others = ", ".join(name for name in METHODS if name != "polynomial")
        raise InputError(
            f"method: 'polynomial' does not apply: {objective} in the class {kind},"
            f" {kind.notation(objective)}{' with max_stock' * kind.capped}, is"
            f" {kind.complexity(objective)}; use one of {others}"
        )


def _offer_start(instance: Instance, run: Run, start: Iterable[str]) -> None:
    order = instance._order(start, "start")
    if run.offer(order) is None:
        check = Evaluation(instance, order)
        first = (check.shortages or check.overflows)[0]
        run.note(
            f"The start sequence was not used: {first.product} is {first.quantity}"
            f" {'short' if check.shortages else 'over its cap'} at time {first.time}."
        )
