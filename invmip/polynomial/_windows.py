"""Algorithms 1 and 2 for identical machines that may idle: the window of each job's end.

A job's *end* is its completion plus its return: the moment at which its machine is free again.
"""

import numpy as np

from invmip._core.arrays import running_sums, stable_order
from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.schedule import Schedule
from invmip._core.lists.timing import timed


class Windows:
    """The lists have one entry, called a *row*, for each job.

    Rows are sorted by product, and within a product shortest first and then largest first. Where
    machines may idle, a surplus job has no row: it runs after T, where it harms nothing. Under
    ``late`` every job has one.
    """

    def __init__(self, problem: PlantProblem) -> None:
        self.problem = problem
        self.machines = problem.plant.machine_count
        lengths = problem.plant.duration[:, 0] + problem.return_time[problem.product]
        self.length = int(lengths.max())  # π, where all are equal
        jobs = stable_order(problem.product, lengths, -problem.quantity)
        product = problem.product[jobs]
        lot = problem.quantity[jobs]
        supply = running_sums(product, lot)
        needed = problem.closing_stock[product] - problem.supply[product] + supply - lot
        needed = needed < problem.safety[product]
        kept = needed | (problem.allows_shortage or not problem.plant.idle)
        self.job = jobs[kept]
        self.surplus = jobs[~kept]
        self.cost: list[int] = problem.cost[self.job].tolist()
        self.back: list[int] = problem.return_time[product[kept]].tolist()
        self.product: list[int] = product[kept].tolist()
        self.lot: list[int] = lot[kept].tolist()
        self.supply: list[int] = supply[kept].tolist()  # with the row's own lot
        never = problem.horizon + problem.jobs * self.length
        self.due: list[int] = []
        for own, after, size, back in zip(
            self.product, self.supply, self.lot, self.back, strict=True
        ):
            deadline = problem.deadline(own, after - size)
            self.due.append(never if deadline is None else deadline + back)

    def release(self, peak: int | None = None) -> list[int]:
        """By row, the first end that keeps stock within its cap, and weighted within ``peak``."""
        problem = self.problem if peak is None else self.problem.with_peak(peak)
        rows = zip(self.product, self.supply, self.back, strict=True)
        return [max(self.length, problem.release(p, supply) + back) for p, supply, back in rows]

    def schedule(self, order: list[int], ends: list[int] | None = None) -> Schedule:
        """Deals the rows out to the machines in turn, and gives them their best starts.

        ``ends`` is by position. Where machines may not idle, each end begins a new round.
        """
        jobs = np.concatenate([self.job[order], self.surplus])
        machine = np.arange(len(jobs)) % self.machines
        if ends is not None and not self.problem.plant.idle:
            machine = np.arange(len(jobs)) - np.searchsorted(ends, ends)
        return timed(self.problem, Schedule(jobs, machine))
