"""How much of each product is still to be made, and in which equal jobs.

A stored result names these jobs. So these rules are part of the format, and only a new version of
it may change them.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from statistics import median_low
from typing import NamedTuple

from invmip._core.data.schema import Columns
from invmip._core.decimals import Exact, common_unit, int_if_whole

USUAL_JOBS = 6000
"""About as many as the search handles well."""
_PACKS_IN_A_LEAST_RUN = 20
_PACKS_IN_A_DEMAND = 4


class Lot(NamedTuple):
    """What the listed jobs leave uncovered of one product."""

    product: str
    packs: int
    pack_size: Exact
    hours: Fraction  # for one pack
    most_together: int  # in one job

    def together(self, hours: Fraction) -> int:
        """The packs in a job that is to take at least this long."""
        return min(max(math.ceil(hours / self.hours), 1), self.most_together)

    def jobs(self, together: int) -> int:
        return -(-self.packs // together)


def uncovered(
    clean: Mapping[str, Columns], pack_sizes: list[Exact | None], rates: Mapping[str, Fraction]
) -> list[Lot]:
    """The lots of the products that have a rate, in good pieces an hour."""
    demands = _quantities_by_product(clean["demands"])
    listed = _quantities_by_product(clean["jobs"])
    products = clean["products"]
    lots = []
    for row, name in enumerate(products["product"]):
        supply = sum(listed[name])
        stock = products["initial_stock"][row]
        need = sum(demands[name]) + products["safety_stock"][row] - stock - supply
        if need <= 0 or name not in rates:
            continue
        least_run = products["min_run"][row]
        if name not in clean["machines"]["initial_product"]:  # whose run may just go on
            need = max(need, least_run - supply)
        usual = median_low(demands[name] or [need])
        size = pack_sizes[row] or _own_pack([need, *demands[name]], least_run, usual)
        packs = math.ceil(Fraction(need) / size)
        most = min(max(least_run, usual) // size, packs)
        if not products["may_pause"][row]:  # two tanks as one job might fit in no shift
            most = 1
        lots.append(Lot(name, packs, size, size / rates[name], max(most, 1)))
    return lots


def _quantities_by_product(table: Columns) -> dict[str, list[Exact]]:
    quantities = defaultdict(list)
    for name, quantity in zip(table["product"], table["quantity"], strict=True):
        if quantity:
            quantities[name].append(quantity)
    return quantities


def _own_pack(quantities: list[Exact], least_run: Exact, usual_demand: Exact) -> Exact:
    """For a product without a pack size: small enough that little is made beyond the need.

    It is a multiple of what divides all the product's quantities, so that it is a round number
    where they are.
    """
    divisor, _ = common_unit([*quantities, least_run])
    wanted = Fraction(usual_demand, _PACKS_IN_A_DEMAND)
    if least_run:
        wanted = Fraction(least_run, _PACKS_IN_A_LEAST_RUN)
    size = divisor * max(wanted // divisor, 1)
    return int_if_whole(size)


def packs_together(lots: list[Lot]) -> list[int]:
    """By lot, the packs in each of its jobs. If they are too many, the quickest are joined."""
    hours = min((lot.hours for lot in lots), default=Fraction(0))
    most = [lot.most_together for lot in lots]
    while True:
        together = [lot.together(hours) for lot in lots]
        if together == most or sum(map(Lot.jobs, lots, together)) <= USUAL_JOBS:
            return together
        hours = Fraction(float(hours) * 1.1)
