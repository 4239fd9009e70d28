"""Picks a method for a run, and calls it."""

from invmip._core.classes import classify
from invmip._core.run import Run

FORMULATIONS = ("time-indexed", "position")
METHODS = ("auto", *FORMULATIONS, "polynomial", "search")
MEMORY = 2.0


def dispatch(
    run: Run,
    method: str = "auto",
    memory: float = MEMORY,
    solver: str = "highs",
    textbook: bool = False,
) -> None:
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
    """``search`` is ahead of both formulations in the NP-hard cases: see docs/methods.md."""
    kind = classify(run.problem)
    if kind.is_polynomial(run.objective):
        return "polynomial"
    if kind.is_polynomial("feasibility") and not run.problem.hopeless:
        from invmip.polynomial._method import feasible_order

        order = feasible_order(run.problem, run.check)
        if order is None:
            run.prove_infeasible()
            return "polynomial"
        run.offer(order)
    return "search"
