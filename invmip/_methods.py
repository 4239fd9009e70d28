"""The methods, each a record of what it supports and how to run it, and the choice of ``auto``.

A method's code is imported when it runs, so that a solve loads only the libraries that it uses.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from invmip._core.errors import InputError
from invmip._core.forms.choice import NormalForm
from invmip._core.forms.classes import POLYNOMIAL_RULES, classify
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.sequencing import SequenceProblem
from invmip._core.instance import Instance
from invmip._core.objectives import Objective
from invmip._core.plant.rules import Rules, refusal
from invmip._core.run.run import Run
from invmip._mip import coverage as mip_coverage
from invmip._mip.backend.options import UNSOLVED, Solver
from invmip._mip.variant import Variant
from invmip._search import coverage as search_coverage

# ``auto`` gives the MIP a turn on a plant of up to so many jobs, whose model has up to so many
# non-zeros, if the search has not proved it within so many seconds.
_SMALL_PLANT = 20
_SMALL_MODEL = 300_000
_FIRST_TURN = 2.0
_LONGEST_TURN = 60.0


@dataclass(frozen=True)
class Options:
    """The arguments of ``solve`` that only some methods use."""

    memory: float = 2.0
    solver: Solver = Solver()  # noqa: RUF009 (it is frozen)
    textbook: bool = False
    supply_flow: bool | None = None


@dataclass(frozen=True)
class Method:
    name: str
    run: Callable[[Run[Any], Options], None]
    """Works on a problem that has jobs and is not hopeless, and reports to the run."""
    rules: Rules
    """The plant's rules that it knows. An instance with any other is refused."""
    hardness: Callable[[Instance, Objective], str | None] = lambda instance, objective: None
    """Why it cannot solve an instance although it knows the rules; None if it can."""
    is_formulation: bool = False
    """Whether it is a Pyomo model, and so takes ``solver`` and ``textbook``."""

    def obstacle(self, instance: Instance, objective: Objective) -> str | None:
        """Why it cannot solve an instance for an objective; None if it can."""
        unknown = refusal(self.rules, instance._data.plant.features, objective.allows_shortage)
        return unknown or self.hardness(instance, objective)

    def __call__(self, run: Run[Any], options: Options) -> None:
        problem = run.problem
        if unknown := refusal(self.rules, problem.features, problem.allows_shortage):
            raise InputError(f"method: {self.name!r} does not apply: {unknown}")
        run.method = self.name
        if self.is_formulation:
            run.statistics = UNSOLVED | run.statistics
        if problem.hopeless:
            run.prove_infeasible()
        elif not problem.jobs:
            run.raise_bound(run.offer([]) or 0)
        else:
            self.run(run, options)


def _formulation(run: Run[Any], options: Options) -> None:
    from invmip._mip.method import solve_mip

    solve_mip(run, Variant(run.method, options.textbook, options.supply_flow), options.solver)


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


def _is_polynomial(problem: NormalForm, objective: Objective) -> bool:
    """For one stage of a solve, with its fixed jobs and with the limit from the stage before."""
    if isinstance(problem, PlantProblem) and len(problem.prefix.order):
        return False
    if problem.allows_shortage != objective.allows_shortage:
        return False
    if refusal(POLYNOMIAL_RULES, problem.features, problem.allows_shortage):
        return False
    return classify(problem).is_polynomial(objective)


def _hardness(instance: Instance, objective: Objective) -> str | None:
    kind = instance.problem_class
    if kind.is_polynomial(objective):
        return None
    case = f"{objective} in the class {kind}, {kind.notation(objective)}"
    extras = list(kind.features)
    if kind.capped:
        extras.append("max_stock")
    if extras:
        case += f" with {' and '.join(extras)}"
    verdict = kind.complexity(objective)
    verb = "is" if "NP-hard" in verdict else "has"
    return f"{case}, {verb} {verdict}"


def _search(run: Run[Any], options: Options) -> None:
    from invmip._search.method import solve_search

    solve_search(run, options.memory)


def _mip(name: str) -> Method:
    return Method(name, _formulation, mip_coverage.RULES[name], is_formulation=True)


TIME_INDEXED = _mip("time-indexed")
POSITION = _mip("position")
POLYNOMIAL = Method("polynomial", _polynomial, POLYNOMIAL_RULES, _hardness)
SEARCH = Method("search", _search, search_coverage.RULES)
NAMED = {method.name: method for method in (TIME_INDEXED, POSITION, POLYNOMIAL, SEARCH)}
METHODS = ("auto", *NAMED)
FORMULATIONS = tuple(name for name, method in NAMED.items() if method.is_formulation)


def auto(run: Run[Any], options: Options) -> None:
    """A polynomial algorithm where one applies, and otherwise the search.

    The search is ahead of both formulations in the NP-hard cases: see docs/performance.md. Where
    only feasibility is easy, the polynomial algorithm settles that first. A small plant that the
    search does not prove at once goes to the time-indexed model, and then back to the search.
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
    if isinstance(problem, PlantProblem) and problem.jobs <= _SMALL_PLANT:
        _take_first_turns(run, options)
        if run.over:
            return
    SEARCH(run, options)


def _take_first_turns(run: Run[Any], options: Options) -> None:
    """A short turn for the search, and half of the rest for the MIP. Unless one of them settles
    the run, their notes are dropped, since the search's last turn gives its own."""
    notes = list(run.notes)
    with run.turn(min(_FIRST_TURN, run.remaining / 4)):
        SEARCH(run, options)
    if not run.over and has_small_model(run):
        with run.turn(min(_LONGEST_TURN, run.remaining / 2)):
            TIME_INDEXED(run, options)
    if not run.over:
        run.notes[:] = notes


def has_small_model(run: Run[Any]) -> bool:
    from invmip._mip.size import estimated_size

    problem = run.problem
    if refusal(TIME_INDEXED.rules, problem.features, problem.allows_shortage):
        return False
    return estimated_size(problem, TIME_INDEXED.name, run.objective, False) <= _SMALL_MODEL


def _settle_feasibility(run: Run[Any]) -> None:
    from invmip.polynomial._method import feasible_order
    from invmip.polynomial._plant import solve_plant

    if isinstance(run.problem, PlantProblem):
        solve_plant(run, Objective.FEASIBILITY)
    elif (order := feasible_order(run.problem, run.check)) is None:
        run.prove_infeasible()
    else:
        run.offer(order)
