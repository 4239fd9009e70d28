"""Any schedule of a plant, or a proof that there is none; and with that test, the least peak."""

import numpy as np

from invmip._core.run.run import PlantRun
from invmip._search.plant.bounds.relaxation import Relaxation
from invmip._search.plant.exact.proving import run_beam, widest_beam
from invmip._search.plant.exact.subgradient import optimise
from invmip._search.plant.state import PlantState
from invmip._search.runtime.scheduler import SECOND, STATE, Task, Work, at_most
from invmip._search.runtime.settings import Settings
from invmip._search.shared.bisection import PeakBisection
from invmip._search.shared.momentum import Steps

_SWEEPS_ALONE = 40


class FeasibilitySearch:
    """Answers a ``feasibility`` run in rounds of growing effort.

    Without costs every list costs 0, so a bound above 0 refutes them all, as does a beam that
    drops nothing and finds nothing. The beam prefers the states that leave the most time.
    """

    def __init__(self, run: PlantRun, settings: Settings) -> None:
        self.run = run
        self._state = PlantState(run, settings)
        self._relaxation = self._state.relaxation()
        self.effort = SECOND / 100 if settings.uses("width") else float(STATE)
        self.exhausted = self._relaxation is None
        self.multipliers = None  # another peak has other graphs, so none are passed on

    def finish(self) -> Task:
        while not (self.exhausted or self.run.over):
            yield from self.round()

    def round(self) -> Task:
        state = self._state
        relaxation = self._relaxation
        jobs = self.run.problem.jobs
        assert relaxation is not None
        yield 2000 * jobs + 3 * relaxation.work
        number = int(self.effort / 2 / relaxation.work)
        if number <= 20 or not state.settings.uses("prices"):
            number = 0
        yield from optimise(state, relaxation, Steps(number, jobs, 0.1))
        if self.run.over:
            return
        assert state.multipliers is not None
        relaxation.sweep(state.multipliers)
        tables = relaxation.tables()
        widest = widest_beam(state, relaxation)
        lean = 1 / (relaxation.grid.length + 1)
        # A few layers hold most of the states, so a proof needs far more width than work.
        width = 1 + int(self.effort / 4 / (STATE * jobs))
        done = yield from run_beam(state, relaxation, tables, min(width, widest), lean)
        if not self.run.over:
            proof = run_beam(state, relaxation, tables, min(width * jobs, widest), lean)
            yield from at_most(self.effort, proof)
        self.exhausted = done or width > widest
        self.effort = 2.5 * self.effort


def fails_alone(relaxation: Relaxation, sweeps: int) -> Work[bool]:
    """Whether some product cannot keep its limits even with the machines to itself.

    The relaxation has no costs, and time is free. So a path that runs each of a product's jobs once
    gives it a share of 0, and a share above 0 refutes them all. In the whole bound, the other
    products would hide that. The multipliers stay whole numbers, so nothing is rounded.
    """
    multipliers = relaxation.first_multipliers()
    for _ in range(sweeps):
        if relaxation.sweep(multipliers) == np.inf or (relaxation.by_product() > 0).any():
            return True
        missing = relaxation.subgradient().assignment
        yield relaxation.work
        if not missing.any():
            break
        multipliers = multipliers._replace(assignment=multipliers.assignment + missing)
    return False


def bisect_peak(run: PlantRun, settings: Settings, from_above: bool) -> Task:
    """The task that tests peaks just below the incumbent's, or just above the bound."""

    def refute_alone(capped: PlantRun) -> Task:
        if capped.problem.hopeless:
            capped.prove_infeasible()
            return
        alone = PlantState(capped, settings).relaxation()
        if alone is not None and (yield from fails_alone(alone, _SWEEPS_ALONE)):
            capped.prove_infeasible()
        yield SECOND // 100

    peaks = PeakBisection(run)
    if not from_above:
        yield from peaks.raise_floor(refute_alone)
    yield from peaks.bisect(lambda capped, _: FeasibilitySearch(capped, settings), from_above)
