"""Finds any schedule, or proves that there is none.

It uses the machinery of ``total`` with all costs 0. Every schedule then waits 0, so a bound above 0
refutes them all. Soft minima count paths instead of picking one, so the beam keeps the states with
the most ways to go on.
"""

import numpy as np

from invmip._core.run.run import SequenceRun
from invmip._search.runtime.scheduler import SECOND, STATE, Task, Work, at_most, paced
from invmip._search.runtime.settings import Settings
from invmip._search.sequence.dp.directed import DirectedBeam
from invmip._search.sequence.dp.guides import typical
from invmip._search.sequence.exact.root import bound_by_overlap, first_relaxation
from invmip._search.sequence.lagrangian.multipliers import Multipliers
from invmip._search.sequence.lagrangian.relaxation import Relaxation
from invmip._search.sequence.state import SearchState
from invmip._search.shared.first_schedule import first_schedule
from invmip._search.shared.momentum import Steps

_FIRST_EFFORT = SECOND / 100
_STEPS = 25, 120  # the fewest and the most subgradient steps in a round


class FeasibilitySearch:
    """Answers a ``feasibility`` run in rounds of growing effort."""

    def __init__(
        self,
        run: SequenceRun,
        settings: Settings,
        rng: np.random.Generator,
        multipliers: Multipliers | None = None,
    ) -> None:
        self.state = SearchState(run, settings, multipliers)
        self._rng = rng
        self.run = run
        self.multipliers = multipliers
        self.effort = _FIRST_EFFORT if settings.uses("width") else float(STATE)
        self.exhausted = False
        """Whether the memory allows no greater effort."""
        self._steps_taken = 0
        self._temperature = float(settings.uses("soft-minima"))

    def finish(self) -> Task:
        while not (self.exhausted or self.run.over):
            yield from self.round()

    def round(self) -> Task:
        """Tightens the relaxation, and runs a guided beam and a beam for a proof from each end."""
        state = self.state
        if state.relaxation is None:
            state.relaxation = yield from first_relaxation(state)
        else:
            state.relaxation = yield from self._tightened(state.relaxation)
        if state.relaxation is None:
            self.exhausted = True
            if not state.run.over:
                yield from bound_by_overlap(state, 2000)
                self.multipliers = state.multipliers
            return
        width = max(self.state.first_width(16), int(self.effort / 2 / (STATE * state.jobs)))
        for from_front in self._rng.permutation([False, True]).tolist():
            beam = DirectedBeam(state.relaxation, from_front, temperature=self._temperature)
            yield beam.work
            weight = self._rng.uniform(0.4, 1.0, len(state.types.cost))
            yield from beam.search(width, typical(beam, weight))
            # A few layers hold most of the states, so a proof needs far more width than work.
            if not state.run.over:
                proof = beam.search(2 * width * state.jobs, for_bound=True)
                yield from at_most(2 * self.effort, proof)
            self.exhausted = width > beam.widest
            del beam
            if state.run.over:
                return
        self.effort *= 2.5

    def _tightened(self, relaxation: Relaxation) -> Work[Relaxation | None]:
        """Splits nodes while sweeps stay cheap for the effort, then optimises and fixes."""
        state = self.state
        while relaxation.paths().work * 8 * _STEPS[0] < self.effort:
            finer = yield from relaxation.refined()
            if finer is None or finer is relaxation:
                break
            relaxation = finer
        if state.run.over:
            return None
        paths = relaxation.paths(temperature=self._temperature)
        steps = int(np.clip(self.effort / paths.work / (1 + self._steps_taken / 30), *_STEPS))
        reach = 0.1 * state.jobs / (1 + self._steps_taken / _STEPS[1])
        self._steps_taken += steps
        relaxation = yield from relaxation.optimised(paths, Steps(steps, reach, 0.1))
        self.multipliers = relaxation.dual.multipliers
        del paths
        return (yield from relaxation.narrowed(0))


def any_schedule(run: SequenceRun, settings: Settings, rng: np.random.Generator) -> Task:
    """Looks for any schedule of a run whose construction heuristics found none. It gets most
    of the work, as the other tasks can do little without one."""
    search = first_schedule(run, lambda answer: FeasibilitySearch(answer, settings, rng).finish())
    return paced(search, lambda: 1 / 16)
