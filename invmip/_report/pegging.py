"""Pegging: which stock or job serves which order, first in, first out.

An order is a row of the demands. A product's initial stock goes first, and then its jobs as they
enter stock. They fill its orders by due time and by row. No customer waits for a safety stock.
"""

from bisect import bisect_right
from collections import deque
from itertools import accumulate
from typing import NamedTuple

from invmip._core.arrays import stable_order
from invmip._core.check.evaluation import Evaluation
from invmip._core.plant.plant import NONE

LATE = "late"
INTO_SAFETY_STOCK = "into safety stock"
WITHIN_SAFETY_TIME = "within safety time"
JUST_IN_TIME = "just in time"
EARLY = "early"
FROM_STOCK = "from stock"
STATUSES = (LATE, INTO_SAFETY_STOCK, WITHIN_SAFETY_TIME, JUST_IN_TIME, EARLY, FROM_STOCK)


class Peg(NamedTuple):
    """A quantity from one source."""

    position: int  # of the job in the schedule; NONE for the initial stock
    quantity: int
    ready: int  # when it enters stock, after any hold


class Order(NamedTuple):
    """An order and its sources, in the instance's integers."""

    row: int  # of the demands
    product: int
    due: int
    quantity: int
    pegs: list[Peg]
    needed: int  # its quantity and those of the product's orders before it

    @property
    def missing(self) -> int:
        """The part that is not there when it is due."""
        return self.quantity - sum(peg.quantity for peg in self.pegs if peg.ready <= self.due)

    @property
    def ready(self) -> int | None:
        """When the last of it is there; None if it never is."""
        is_met = sum(peg.quantity for peg in self.pegs) == self.quantity
        return self.pegs[-1].ready if is_met else None


class _Supply:
    """What one product gets, in the order in which it enters stock."""

    def __init__(self, pegs: list[Peg]) -> None:
        self.left = deque(pegs)
        self.taken = 0
        self._times = [peg.ready for peg in pegs]
        self._sums = [0, *accumulate(peg.quantity for peg in pegs)]

    def until(self, moment: int) -> int:
        return self._sums[bisect_right(self._times, moment)]

    def take(self, quantity: int) -> list[Peg]:
        """Takes up to this quantity from the front."""
        self.taken += quantity
        pegs = []
        while quantity and self.left:
            position, there, ready = self.left.popleft()
            if there > quantity:
                self.left.appendleft(Peg(position, there - quantity, ready))
            pegs.append(Peg(position, min(there, quantity), ready))
            quantity -= pegs[-1].quantity
        return pegs


class Pegging:
    def __init__(self, check: Evaluation) -> None:
        data = check._instance._data
        self._data = data
        self._hours = check._log.hours
        self._machine = check._log.machine.tolist()
        self._supply = [_Supply(pegs) for pegs in _sources(check)]
        rows = stable_order(data.demand_time)
        columns = (data.demand_product, data.demand_time, data.demand_quantity)
        wanted = zip(rows.tolist(), *(column[rows].tolist() for column in columns), strict=True)
        self.orders: list[Order] = []
        """By due time, without those for a quantity of 0."""
        for row, product, due, quantity in wanted:
            if quantity:
                supply = self._supply[product]
                pegs = supply.take(quantity)
                self.orders.append(Order(row, product, due, quantity, pegs, supply.taken))
        self.late = [order for order in self.orders if order.missing]
        self.spare = [(p, peg) for p, supply in enumerate(self._supply) for peg in supply.left]
        """What no order takes, with its product."""

    def status(self, order: Order) -> str:
        if order.missing:
            return LATE
        supply = self._supply[order.product]
        with_safety_stock = order.needed + int(self._data.safety_stock[order.product])
        if supply.until(order.due) < with_safety_stock:
            return INTO_SAFETY_STOCK
        safety_time = int(self._data.plant.safety_time[order.product])
        if supply.until(max(order.due - safety_time, 0)) < with_safety_stock:
            return WITHIN_SAFETY_TIME
        return self.status_of_part(order, order.pegs)

    def status_of_part(self, order: Order, pegs: list[Peg]) -> str:
        """How the part of an order is served that these pegs supply.

        It is *just in time* if a job's machine has no open time left before the job's hold has to
        begin, so that any delay of that job makes it late.
        """
        jobs = [peg for peg in pegs if peg.position != NONE]
        if any(peg.ready > order.due for peg in jobs):
            return LATE
        hold = int(self._data.plant.hold_time[order.product])
        for peg in jobs:
            hours = self._hours[self._machine[peg.position]]
            if hours.machine_time(peg.ready - hold) == hours.machine_time(order.due - hold):
                return JUST_IN_TIME
        return EARLY if jobs else FROM_STOCK


def _sources(check: Evaluation) -> list[list[Peg]]:
    """By product."""
    data = check._instance._data
    sources = [list[Peg]() for _ in data.products]
    for product, stock in enumerate(data.initial_stock.tolist()):
        if stock > 0:
            sources[product].append(Peg(NONE, stock, 0))
    products = data.job_product[check._order].tolist()
    quantities = data.quantity[check._order].tolist()
    releases = check._release.tolist()
    for job in stable_order(check._release).tolist():
        sources[products[job]].append(Peg(job, quantities[job], releases[job]))
    return sources
