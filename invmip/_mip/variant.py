"""Which model to build."""

from dataclasses import dataclass

import numpy as np

from invmip._core.errors import shown
from invmip._core.instance import Instance
from invmip._core.objectives import Objective


@dataclass(frozen=True)
class Variant:
    formulation: str
    textbook: bool = False
    supply_flow: bool | None = None
    """None leaves it to the formulation."""


def flow_problems(supply_flow: object, instance: Instance, objective: str) -> list[str]:
    """What is wrong with a user's ``supply_flow``."""
    if not isinstance(supply_flow, bool | np.bool_ | None):
        return [f"supply_flow: must be True, False or None, not {shown(supply_flow)}"]
    rules = list(instance._data.plant.features)
    if Objective(objective).allows_shortage:
        rules.append(objective)
    if supply_flow and rules:
        return [f"supply_flow: is for the paper's problem, and does not cover {', '.join(rules)}"]
    return []
