"""The stock side of a normal form: jobs' quantities, stock limits and cumulative demand.

Initial stock is subtracted from cumulative demand, so the stock of a product is
``supply − demand_at(time)``, where the supply is what its completed jobs have released.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from invmip._core.arrays import Ints, exact_dot, first_above, group_sums
from invmip._core.forms.curves import Steps
from invmip._core.forms.scaled import Scaled


@dataclass(frozen=True, eq=False, kw_only=True)
class StockSide:
    """Jobs and products are indices. An *order* is an array of all job indices.

    Arrays of numbers have dtype object where a time or a weighted stock might not fit int64. Sums
    of cost × time can overflow either way: use ``exact_dot``.
    """

    product: Ints  # by job: δ_j
    quantity: Ints  # c_j

    weight: Ints  # by product: w_p
    safety: Ints  # least stock
    cap: Ints  # most stock; the stock that all jobs would reach, where the user set none

    # Cumulative demand D_p(t) less initial stock, as steps sorted by product and time.
    # Every product has a step where its time begins, and each later step rises. In a plant with
    # safety times they are those of the need: see ``curves``.
    step_product: Ints
    step_time: Ints
    step_demand: Ints

    @property
    def jobs(self) -> int:
        return len(self.product)

    @property
    def products(self) -> int:
        return len(self.weight)

    @property
    def need(self) -> Steps:
        return Steps(self.step_product, self.step_time, self.step_demand)

    @cached_property
    def cost(self) -> Ints:
        """By job, w·c: what finishing it one period earlier adds to the total."""
        return self.weight[self.product] * self.quantity

    @cached_property
    def supply(self) -> Ints:
        """By product, the quantity of all its jobs."""
        return group_sums(self.product, self.quantity, self.products)

    @cached_property
    def first_step(self) -> Ints:
        """Product p's steps are ``first_step[p]:first_step[p + 1]``."""
        return np.searchsorted(self.step_product, np.arange(self.products + 1))

    @cached_property
    def opening_stock(self) -> Ints:
        return -self.step_demand[self.first_step[:-1]]

    @cached_property
    def closing_stock(self) -> Ints:
        return self.supply - self.step_demand[self.first_step[1:] - 1]

    @cached_property
    def capped(self) -> bool:
        """Whether a cap could rule out an order."""
        return bool((self.cap < self.opening_stock + self.supply).any())

    @cached_property
    def equal_lots(self) -> bool:
        lot = np.zeros(self.products, dtype=self.quantity.dtype)
        lot[self.product] = self.quantity
        return bool((self.quantity == lot[self.product]).all())

    def demand_at(self, product: ArrayLike, time: ArrayLike) -> Ints:
        """Cumulative demand up to and including ``time`` ≥ 0, less initial stock."""
        return self.step_demand[first_above(self.step_product, self.step_time, product, time) - 1]

    def with_peak(self, peak: int) -> Self:
        """The same problem with caps that hold every product's weighted stock to ``peak``."""
        caps = zip(self.cap.tolist(), self.weight.tolist(), strict=True)
        tighter = [min(cap, peak // weight) if weight else cap for cap, weight in caps]
        return replace(self, cap=np.array(tighter, dtype=self.cap.dtype))


def stock_side(data: Scaled, steps: Steps) -> dict[str, Any]:
    """The fields of ``StockSide`` for an instance."""
    supply = group_sums(data.job_product, data.quantity, len(data.products))
    return {
        "product": data.job_product,
        "quantity": data.quantity,
        "weight": data.weight,
        "safety": data.safety_stock,
        "cap": np.where(data.max_stock < 0, data.initial_stock + supply, data.max_stock),
        "step_product": steps.product,
        "step_time": steps.time,
        "step_demand": steps.level,
    }


def standing_area(data: Scaled) -> int:
    """The area under weighted stock if no job ever completed; demand counts below zero."""
    demanded = data.weight[data.demand_product] * data.demand_quantity
    return exact_dot(data.weight, data.initial_stock) * data.horizon - exact_dot(
        demanded, data.horizon - data.demand_time
    )
