"""A result in a planner's words, for pictures, pages and workbooks."""

from __future__ import annotations

from typing import TYPE_CHECKING

from invmip._report.text import number, percent

if TYPE_CHECKING:
    from invmip._core.result import Result

GOALS = {
    "total": "least total stock",
    "max": "least peak stock",
    "max-then-total": "least peak stock, then least total stock",
    "feasibility": "any order that meets every demand",
}


def headline(result: Result) -> str:
    """What was found and what is proven."""
    if result.status == "infeasible":
        return "No plan: it is proven that no order of the jobs works."
    if result.evaluation is None:
        cause = "before the interruption" if result.interrupted else "within the limits"
        return f"No plan was found {cause}; one may still exist."
    check = result.evaluation
    values = f"total stock {number(check.total)}, peak {number(check.max)}"
    if result.status == "optimal":
        return f"Proven best ({GOALS[result.objective_name]}): {values}."
    if result.objective is None:
        return f"Meets every demand: {values}."
    return f"Meets every demand, not proven best (gap {percent(result.gap)}): {values}."
