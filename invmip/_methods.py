"""The methods, each a record of what it supports and how to run it, and the choice of ``auto``.

A method's code is imported when it runs, so that a solve loads only the libraries that it uses.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from invmip._core.errors import InputError
from invmip._core.forms.classes import classify
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.sequencing import SequenceProblem
from invmip._core.instance import Instance
from invmip._core.objectives import Objective
from invmip._core.run.run import Run
from invmip._mip.coverage import beyond_position


@dataclass(frozen=True)
class Options:
    """The arguments of ``solve`` that only some methods use."""

    memory: float = 2.0
    solver: str = "highs"
    textbook: bool = False


@dataclass(frozen=True)
class Method:
    name: str
    run: Callable[[Run[Any], Options], None]
    """Works on a problem that has jobs and is not hopeless, and reports to the run."""
    obstacle: Callable[[Instance, Objective], str | None] = lambda instance, objective: None
    """Why it cannot solve an instance for an objective; None if it can."""
    is_formulation: bool = False
    """Whether it is a Pyomo model, and so takes ``solver`` and ``textbook``."""

    def __call__(self, run: Run[Any], options: Options) -> None:
        run.method = self.name
        if run.problem.hopeless:
            run.prove_infeasible()
        elif not run.problem.jobs:
            run.raise_bound(run.offer([]) or 0)
        else:
            self.run(run, options)


def _formulation(run: Run[Any], options: Options) -> None:
    from invmip._mip.method import solve_mip

    solve_mip(run, run.method, solver=options.solver, textbook=options.textbook)


def _position_obstacle(instance: Instance, objective: Objective) -> str | None:
    uncovered = beyond_position(instance._data.plant.features, objective.allows_shortage)
    return f"it does not cover {', '.join(uncovered)}" if uncovered else None


def _paper_only(instance: Instance, objective: Objective) -> str | None:
    uncovered = [*instance._data.plant.features, *[objective.value] * objective.allows_shortage]
    return f"it does not cover {', '.join(uncovered)}" if uncovered else None


def _polynomial(run: Run[Any], options: Options) -> None:
    if isinstance(run.problem, SequenceProblem):
        from invmip.polynomial._method import solve_polynomial

        solve_polynomial(run)
    elif _is_polynomial(run.problem, run.objective):
        from invmip.polynomial._plant import solve_plant

        solve_plant(run, run.objective)
    else:  # ``_hardness`` has refused all else
        raise InputError(
            "method: 'polynomial' does not apply: it covers fixed jobs only on one machine that"
            " runs them back to back, without shortages; use auto or search"
        )


def _is_polynomial(problem: SequenceProblem | PlantProblem, objective: Objective) -> bool:
    """For one stage of a solve, with its fixed jobs and with the limit from the stage before."""
    if isinstance(problem, PlantProblem) and (
        len(problem.prefix.order) or problem.allows_shortage != objective.allows_shortage
    ):
        return False
    return classify(problem).is_polynomial(objective)


def _hardness(instance: Instance, objective: Objective) -> str | None:
    kind = instance.problem_class
    if kind.is_polynomial(objective):
        return None
    if kind._uncovered:
        return f"it does not cover {', '.join(kind._uncovered)}"
    extras = " and ".join([*kind.features, *["max_stock"] * kind.capped])
    verdict = kind.complexity(objective)
    return (
        f"{objective} in the class {kind}, {kind.notation(objective)}"
        f"{f' with {extras}' * bool(extras)}, {'is' if 'NP-hard' in verdict else 'has'} {verdict}"
    )


def _search(run: Run[Any], options: Options) -> None:
    from invmip._search.method import solve_search

    solve_search(run, options.memory)


POLYNOMIAL = Method("polynomial", _polynomial, _hardness)
SEARCH = Method("search", _search)
NAMED = {
    method.name: method
    for method in (
        Method("time-indexed", _formulation, is_formulation=True),
        Method("position", _formulation, _position_obstacle, is_formulation=True),
        POLYNOMIAL,
        SEARCH,
    )
}
METHODS = ("auto", *NAMED)
FORMULATIONS = tuple(name for name, method in NAMED.items() if method.is_formulation)


def auto(run: Run[Any], options: Options) -> None:
    """A polynomial algorithm where one applies, and otherwise the search.

    The search is ahead of both formulations in the NP-hard cases: see docs/performance.md. Where
    only feasibility is easy, the polynomial algorithm settles that first.
    """
    problem = run.problem
    if _is_polynomial(problem, run.objective):
        POLYNOMIAL(run, options)
        if run.over:
            return
    elif _is_polynomial(problem, Objective.FEASIBILITY) and problem.jobs and not problem.hopeless:
        run.method = POLYNOMIAL.name
        _settle_feasibility(run)
        if run.infeasible:
            return
    SEARCH(run, options)


def _settle_feasibility(run: Run[Any]) -> None:
    from invmip.polynomial._method import feasible_order
    from invmip.polynomial._plant import solve_plant

    if isinstance(run.problem, PlantProblem):
        solve_plant(run, Objective.FEASIBILITY)
    elif (order := feasible_order(run.problem, run.check)) is None:
        run.prove_infeasible()
    else:
        run.offer(order)
