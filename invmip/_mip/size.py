"""How large a model would be, without building it and without importing Pyomo."""

from invmip._core.errors import InputError, shown
from invmip._core.forms.choice import NormalForm
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.plant.rules import unknown_rules
from invmip._mip.coverage import RULES
from invmip._mip.formulations import family_of

SIZE_LIMIT = 5_000_000
"""The most non-zeros, as estimated, that a model may have."""


def estimated_size(
    problem: NormalForm,
    formulation: str,
    objective: str,
    textbook: bool,
    *,
    merge: bool = True,
) -> int:
    """A generous estimate of the non-zeros. ``merge``: identical jobs share their variables."""
    size = family_of(problem).size
    return size(problem, formulation, objective, textbook, merge and not textbook)


def require_buildable(
    problem: NormalForm,
    formulation: str,
    objective: str,
    textbook: bool,
    *,
    merge: bool = True,
) -> None:
    size = estimated_size(problem, formulation, objective, textbook, merge=merge)
    if size <= SIZE_LIMIT:
        return
    instead = "the method 'search'"
    unknown = unknown_rules(RULES["position"], problem.features, problem.allows_shortage)
    if (
        not unknown
        and estimated_size(problem, "position", objective, False, merge=merge) <= SIZE_LIMIT
    ):
        instead += ", or 'position' without textbook" if textbook else ", or 'position'"
    name = f"textbook {formulation}" if textbook else formulation
    periods = problem.horizon if isinstance(problem, PlantProblem) else problem.makespan
    raise InputError(
        f"method: the {name} model is too large to build: about"
        f" {size:,} non-zeros for {problem.jobs:,} jobs over {shown(periods)} periods,"
        f" and the limit is {SIZE_LIMIT:,}; use {instead}"
    )
