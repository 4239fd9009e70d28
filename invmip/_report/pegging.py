"""Pegging: which stock or job serves which order, first in, first out.

An order is a row of the demands. A product's initial stock goes first, and then its jobs as they
complete. They fill its safety stock, and then its orders by due time and by row.
"""

from collections import deque
from typing import NamedTuple

from invmip._core.arrays import stable_order
from invmip._core.check.evaluation import Evaluation
from invmip._core.plant.plant import NONE

LATE, JUST_IN_TIME, EARLY, FROM_STOCK = "late", "just in time", "early", "from stock"


class Peg(NamedTuple):
    """A quantity from one source."""

    position: int  # of the job in the schedule; NONE for the initial stock
    quantity: int
    ready: int


class Order(NamedTuple):
    """An order and its sources, in the instance's integers."""

    row: int  # of the demands; NONE for the safety stock, which is due at time 0
    product: int
    due: int
    quantity: int
    pegs: list[Peg]

    @property
    def missing(self) -> int:
        """The part that is not there when it is due."""
        return self.quantity - sum(peg.quantity for peg in self.pegs if peg.ready <= self.due)

    @property
    def ready(self) -> int | None:
        """When the last of it is there; None if it never is."""
        is_met = sum(peg.quantity for peg in self.pegs) == self.quantity
        return self.pegs[-1].ready if is_met else None


class Pegging:
    def __init__(self, check: Evaluation) -> None:
        data = check._instance._data
        log = check._log
        self._hours = log.hours
        self._machine = log.machine.tolist()
        supply = [deque[Peg]() for _ in data.products]
        for product, stock in enumerate(data.initial_stock.tolist()):
            if stock:
                supply[product].append(Peg(NONE, stock, 0))
        columns = (data.job_product[check._order], data.quantity[check._order], log.completion)
        products, quantities, completions = (column.tolist() for column in columns)
        for job in stable_order(log.completion).tolist():
            supply[products[job]].append(Peg(job, quantities[job], completions[job]))
        wanted = [(NONE, p, 0, safety) for p, safety in enumerate(data.safety_stock.tolist())]
        rows = stable_order(data.demand_time)
        columns = (data.demand_product, data.demand_time, data.demand_quantity)
        wanted += zip(rows.tolist(), *(column[rows].tolist() for column in columns), strict=True)
        self.orders = [
            Order(row, product, due, quantity, _taken(supply[product], quantity))
            for row, product, due, quantity in wanted
            if quantity
        ]
        """By due time, without those for a quantity of 0."""
        self.spare = [(product, peg) for product, left in enumerate(supply) for peg in left]
        """What no order takes, with its product."""

    def status(self, order: Order, pegs: list[Peg] | None = None) -> str:
        """How an order is served, or the part of it that some of its pegs supply.

        It is *just in time* if a job's machine has no open time left before the due time, so that
        any delay of that job makes it late.
        """
        jobs = [peg for peg in pegs or order.pegs if peg.position != NONE]
        if any(peg.ready > order.due for peg in jobs) or (pegs is None and order.ready is None):
            return LATE
        for peg in jobs:
            hours = self._hours[self._machine[peg.position]]
            if hours.machine_time(peg.ready) == hours.machine_time(order.due):
                return JUST_IN_TIME
        return EARLY if jobs else FROM_STOCK


def _taken(supply: deque[Peg], quantity: int) -> list[Peg]:
    """Takes up to this quantity from the front of the supply."""
    pegs = []
    while quantity and supply:
        position, there, ready = supply.popleft()
        if there > quantity:
            supply.appendleft(Peg(position, there - quantity, ready))
        pegs.append(Peg(position, min(there, quantity), ready))
        quantity -= pegs[-1].quantity
    return pegs
