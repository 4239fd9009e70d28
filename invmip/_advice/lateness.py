"""Whether allowing lateness is worth a try where there is no schedule."""

import numpy as np

from invmip._core.forms.scaled import Scaled

POINTER = "The objectives late and late-then-total give the least late plan"


def lateness_as_remedy(data: Scaled, fixed: bool) -> str | None:
    """A pointer to the late objectives; None where the quantities alone show that they fail too."""
    without_jobs = data.initial_stock.astype(object)
    np.subtract.at(without_jobs, data.demand_product, data.demand_quantity)
    closing = without_jobs.copy()
    np.add.at(closing, data.job_product, data.quantity)
    if (closing < data.safety_stock).any() or (without_jobs >= data.safety_stock).all():
        return None  # too little supply, or no shortage whatever the schedule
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
        "fixed jobs": fixed,
    }
    kept = " and the ".join(rule for rule, applies in rules.items() if applies)
    limit = f", if the {kept} allow one" if kept else ""
    return f"{POINTER}{limit}."
