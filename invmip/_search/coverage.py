"""The rules with which the search finds schedules. Each of its parts lists those that it knows."""

from invmip._core.forms.plant_problem import PlantProblem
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


def anneals_runs(problem: PlantProblem) -> bool:
    """Whether a plant is annealed over runs, and not over job lists."""
    return bool(unknown_rules(LIST_MOVES, problem.features, problem.allows_shortage))


def starts_from_runs(problem: PlantProblem) -> bool:
    """Whether simple lists are only a last resort. On a large floor they are slow to time, and
    a far worse start than the annealer's own first runs."""
    return anneals_runs(problem) and problem.jobs > _LARGE_FLOOR


def decomposes(problem: PlantProblem) -> bool:
    """Whether the decomposition into products and machines knows more than the beams' bound."""
    plant = problem.plant
    knows_more = {"tools", "setters", "min_run", "may_pause", "forbidden"} & set(problem.features)
    return bool(knows_more) or (plant.machine_count > 1 and bool(plant.changeovers))
