"""Whether allowing lateness is worth a try where there is no schedule."""

import numpy as np

from invmip._core.forms.scaled import Scaled
from invmip._core.plant.openings import misfits

POINTER = "The objective service allows lateness, and gives the plan that serves customers best"
MAY_LEAVE_NO_SCHEDULE = frozenset(("forbidden", "tools", "setters", "min_run", "may_pause"))
"""The rules of the floor that can rule out every schedule, whatever the demand."""


def lateness_as_remedy(data: Scaled, fixed: bool) -> str | None:
    """A pointer to ``service``; None where it is plain that allowing lateness does not help."""
    without_jobs = data.initial_stock.astype(object)
    np.subtract.at(without_jobs, data.demand_product, data.demand_quantity)
    closing = without_jobs.copy()
    np.add.at(closing, data.job_product, data.quantity)
    if (closing < data.safety_stock).any() or (without_jobs >= data.safety_stock).all():
        return None  # too little supply, or no shortage whatever the schedule
    if misfits(data.plant, data.job_product):
        return None
    standing = data.initial_stock.astype(object)
    at_once = data.demand_time == 0
    np.subtract.at(standing, data.demand_product[at_once], data.demand_quantity[at_once])
    if not data.plant.features:  # only then is every job sure to complete by the horizon
        standing = np.maximum(standing, closing)
    capped = data.max_stock >= 0
    if (capped & (standing > data.max_stock)).any():
        return None
    rules = {
        "storage caps": capped.any(),
        "earliest starts": data.plant.earliest_start.any() and not data.plant.idle,
        "rules of the floor": not MAY_LEAVE_NO_SCHEDULE.isdisjoint(data.plant.features),
        "fixed jobs": fixed,
    }
    kept = " and the ".join(rule for rule, applies in rules.items() if applies)
    limit = f", if the {kept} allow one" if kept else ""
    return f"{POINTER}{limit}."
