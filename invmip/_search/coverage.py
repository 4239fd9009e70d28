"""The rules with which the search finds schedules. Each of its parts lists those that it knows."""

from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.objectives import Objective
from invmip._core.plant.rules import knows, unknown_rules

RULES = knows(
    "idle machines routes changeovers breaks shifts earliest_start late hold_time safety_time"
    " forbidden tools setters min_run may_pause changeover_start backlog_limit"
)

LIST_MOVES = knows(
    "idle machines routes changeovers breaks shifts earliest_start late hold_time safety_time"
)
"""Those that the annealing over job lists knows."""

_LARGE_FLOOR = 100  # jobs
_SMALL_PACKS = 30  # jobs of each product and quantity, from which runs serve better than lists


def anneals_runs(problem: PlantProblem, objective: Objective) -> bool:
    """Whether a plant is annealed over runs, and not over job lists."""
    if unknown_rules(LIST_MOVES, problem.features, problem.allows_shortage):
        return True
    plant = problem.plant
    if plant.homes is not None and objective is not Objective.MAX:  # only runs have their prices
        return True
    if objective is Objective.MAX or plant.machine_count == 1 or not plant.changeovers:
        return False
    lots = set(zip(problem.product.tolist(), problem.quantity.tolist(), strict=True))
    return problem.jobs >= max(_SMALL_PACKS * len(lots), _LARGE_FLOOR)


def starts_from_runs(problem: PlantProblem, objective: Objective) -> bool:
    """Whether simple lists are only a last resort. On a large floor they are slow to time, and
    a far worse start than the annealer's own first runs."""
    return anneals_runs(problem, objective) and problem.jobs > _LARGE_FLOOR


def decomposes(problem: PlantProblem) -> bool:
    """Whether the decomposition into products and machines knows more than the beams' bound."""
    plant = problem.plant
    knows_more = {"tools", "setters", "min_run", "may_pause", "forbidden"} & set(problem.features)
    return bool(knows_more) or (plant.machine_count > 1 and bool(plant.changeovers))
