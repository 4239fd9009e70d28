"""An instance's own numbers, counted in the largest units that make them all integers."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from invmip._core.arrays import Ints, exact_sum, largest
from invmip._core.decimals import Number, plain
from invmip._core.objectives import Objective
from invmip._core.plant.plant import Plant


@dataclass(frozen=True, eq=False)
class Scaled:
    """Arrays share one dtype, wide enough for any time and any weighted stock."""

    time_unit: Fraction
    quantity_unit: Fraction
    weight_unit: Fraction

    products: tuple[str, ...]
    weight: Ints
    initial_stock: Ints
    safety_stock: Ints
    return_time: Ints
    max_stock: Ints  # -1 where there is none

    jobs: tuple[str, ...]
    job_product: Ints
    duration: Ints
    quantity: Ints

    demand_product: Ints
    demand_time: Ints
    demand_quantity: Ints

    plant: Plant

    @cached_property
    def horizon(self) -> int:
        """T: the last demand; on one machine, all durations and returns if that is later."""
        if self.plant.machine_count > 1:
            return largest(self.demand_time)
        busy = exact_sum(self.duration + self.return_time[self.job_product])
        return max(busy, largest(self.demand_time))

    @cached_property
    def job_index(self) -> dict[str, int]:
        return dict(zip(self.jobs, range(len(self.jobs)), strict=True))

    def uncapped(self) -> "Scaled":
        return replace(self, max_stock=np.full_like(self.max_stock, -1))

    def unit(self, objective: str) -> Fraction:
        """What 1 of an objective's integer value is in the user's units."""
        if objective in (Objective.LATE, Objective.BACKLOG):
            return self.plant.late_unit * self.quantity_unit * self.time_unit
        stock = self.weight_unit * self.quantity_unit
        return stock * self.time_unit if objective == Objective.TOTAL else stock

    def in_user_units(self, objective: Objective, value: int) -> Number:
        return plain(value * self.unit(objective))
