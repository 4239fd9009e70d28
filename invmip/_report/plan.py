"""What several reports derive from one schedule, each worked out when it is first asked for."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from fractions import Fraction
from functools import cached_property

from invmip._core.check.evaluation import Evaluation
from invmip._report import dispatch
from invmip._report.dispatch import RUN, Piece, Task
from invmip._report.pegging import Order, Pegging
from invmip._report.runs import Run, runs_of
from invmip._report.stocks import Dip, Stock, dips_of, stock_of


class Plan:
    """In the instance's integers. Jobs are known by their positions in the schedule."""

    def __init__(self, check: Evaluation) -> None:
        self.check = check
        self.instance = check._instance
        self.data = check._instance._data

    @cached_property
    def pegging(self) -> Pegging:
        return Pegging(self.check)

    @cached_property
    def late(self) -> list[Order]:
        """The orders for which a customer waits."""
        return self.pegging.late if (self.check._stock < 0).any() else []

    @cached_property
    def dips(self) -> list[Dip]:
        return dips_of(self.check)

    @cached_property
    def stocks(self) -> list[Stock]:
        """By product."""
        return [stock_of(self.check, product) for product in range(len(self.data.products))]

    def average_stock(self, product: int) -> Fraction:
        """Until the horizon, in the user's quantities."""
        level = Fraction(self.stocks[product].area, self.data.horizon or 1)
        return level * self.data.quantity_unit

    def average_value(self, product: int) -> Fraction | None:
        """The same at its unit cost; None without one."""
        cost = self.instance._master.unit_costs.get(self.data.products[product])
        return None if cost is None else cost * self.average_stock(product)

    @cached_property
    def runs(self) -> list[Run]:
        return runs_of(self.check)

    @cached_property
    def has_long_runs(self) -> bool:
        """Whether any run has several jobs."""
        return len(self.runs) < len(self.jobs)

    @cached_property
    def run_of(self) -> dict[int, Run]:
        return {position: run for run in self.runs for position in run.positions}

    @cached_property
    def tasks(self) -> list[list[Task]]:
        """By machine."""
        return dispatch.tasks(self.check, self.runs)

    @cached_property
    def jobs(self) -> list[str]:
        return self.instance._sequence(self.check._order)

    @cached_property
    def quantities(self) -> list[int]:
        return self.data.quantity[self.check._order].tolist()

    @cached_property
    def served(self) -> dict[int, list[Order]]:
        """By job, its orders."""
        served = defaultdict(list)
        for order in self.pegging.orders:
            for peg in order.pegs:
                served[peg.position].append(order)
        return served

    @cached_property
    def worked(self) -> list[tuple[int, int]]:
        """By job, the machine times at which it begins and ends."""
        log = self.check._log
        spans = []
        rows = zip(log.machine.tolist(), log.start.tolist(), log.work.tolist(), strict=True)
        for machine, start, work in rows:
            begin = log.hours[machine].machine_time(start)
            spans.append((begin, begin + work))
        return spans

    def worked_on(self, piece: Piece) -> list[int]:
        """The jobs that a piece of a run has a part of."""
        if piece.task.kind != RUN:
            return []
        jobs = piece.task.run.positions
        first = bisect_right(jobs, piece.begin, key=lambda job: self.worked[job][1])
        after = bisect_left(jobs, piece.end, key=lambda job: self.worked[job][0])
        return jobs[first:after]

    def finished_in(self, piece: Piece) -> list[int]:
        return [job for job in self.worked_on(piece) if self.worked[job][1] <= piece.end]
