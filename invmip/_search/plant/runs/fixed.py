"""Lets like fixed jobs in a row make one run. As runs of their own they would draw most moves."""

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.plant.plant import NONE
from invmip._search.plant.model.presolve import Presolved


class JoinedFixed(Presolved):
    """Such jobs take the job type of the first of them. Given starts must leave no wait, so that
    the first one's earliest end and the last one's latest end pin them all."""

    def __init__(self, presolved: Presolved) -> None:
        vars(self).update(vars(presolved))
        problem = self.problem
        type_of = self.grouping.type_of.copy()
        options = self.shop.options.copy()
        last: dict[int, tuple[int, int]] = {}  # by machine: its last fixed job, with its start
        for start, machine, job in problem.prefix.rows():
            if machine in last and self._goes_on(machine, *last[machine], job, start):
                first = type_of[last[machine][0]]
                options["latest"][first] = options["latest"][type_of[job]]
                type_of[job] = first
            last[machine] = job, start
        self.grouping = self.grouping._replace(type_of=type_of)
        self.shop = self.shop._replace(options=options)
        place = np.zeros(problem.jobs, dtype=np.int64)
        place[problem.prefix.order] = np.arange(len(problem.prefix.order))
        self._by_type = np.lexsort((place, type_of))

    def _goes_on(self, machine: int, before: int, its_start: int, job: int, start: int) -> bool:
        problem = self.problem
        plant = problem.plant
        traits = (
            problem.product,
            problem.quantity,
            plant.duration[:, machine],
            plant.earliest_start,
        )
        if any(trait[before] != trait[job] for trait in traits):
            return False
        if NONE in (its_start, start):
            return its_start == start
        hours = problem.hours[machine]
        stride = plant.duration[job, machine] + problem.return_time[problem.product[job]]
        return start == hours.start(hours.machine_time(its_start) + int(stride))

    def jobs_of(self, types: Ints) -> Ints:
        jobs = np.empty(len(types), dtype=np.int64)
        jobs[np.argsort(types, kind="stable")] = self._by_type
        return jobs
