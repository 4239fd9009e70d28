"""How much later a whole plan could start."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from invmip._advice.words import Words
from invmip._core.arrays import exact_sum, first_above, running_sums
from invmip._core.decimals import Number, plain
from invmip._core.errors import InputError
from invmip._core.objectives import Objective
from invmip._core.run.outcome import Outcome


@dataclass(frozen=True, kw_only=True)
class LaterStart:
    """A delay of a whole plan, with its benefit. Printing it gives a sentence."""

    delay: Number
    """The most by which the same sequence can start later and still meet every demand."""
    saving: Number
    """The total stock that this saves, with both plans counted up to the same moment."""
    max: Number
    """The peak of the later plan."""
    text: str = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        return self.text


def later_start(result: Outcome) -> LaterStart | None:
    """How much later the result's sequence could start, and what that would save.

    None if the plan cannot start later or no demand depends on it. Also None if it has fixed
    jobs, which are taken to be under way, or added constraints, which a delay might break.
    A plan with a shortage cannot start later. A plant gets None: where its machines may idle, the
    solve chooses the starts, and elsewhere a delay need not move all jobs alike.
    """
    if not isinstance(result, Outcome):
        raise InputError(f"result: must be a Result, not {type(result).__name__}")
    if (
        not result.sequence
        or result.fixed
        or result.own_model
        or result.instance._data.plant.features
    ):
        return None
    instance = result.instance
    problem = instance._problem
    order = instance._order(result.sequence)
    product = problem.product[order]
    quantity = problem.quantity[order]
    completion = np.cumsum(problem.duration[order])
    supply = running_sums(product, quantity)
    spare = supply - quantity - problem.safety[product]
    step = first_above(problem.step_product, problem.step_demand, product, spare)
    needed = step < problem.first_step[product + 1]
    if not needed.any():
        return None
    delay = int((problem.step_time[step[needed]] - completion[needed]).min())
    if delay <= 0:
        return None
    stock = supply - problem.demand_at(product, completion + delay)
    highest = max(problem.peak_floor, int((problem.weight[product] * stock).max()))
    saving = plain(delay * exact_sum(problem.cost) * instance._data.unit("total"))
    peak = plain(highest * instance._data.unit("max"))
    words = Words(instance)
    text = (
        f"The whole plan could start {words.span(delay)} later, at {words.moment(delay)}."
        f" That would save {words.value(Objective.TOTAL, saving)} of total stock"
    )
    if result.evaluation is not None and peak < result.evaluation.max:
        text += f", and lower the peak to {words.value(Objective.MAX, peak)}"
    return LaterStart(delay=words.time(delay), saving=saving, max=peak, text=f"{text}.")
