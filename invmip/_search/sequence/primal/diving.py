"""Dives, which build a long schedule from the end in stages.

Multipliers suit the jobs for which they were optimised. One beam over hundreds of jobs drifts away
from those, and is left with jobs that fit badly together. So each *stage* of a dive optimises them
again, and fixes only the last few jobs. It looks only at a *pool*: the jobs that the fluid model
puts last among those that are left. So the work grows linearly with the length. A dive proves
nothing.
"""

from typing import NamedTuple, Self

import numpy as np

from invmip._core.arrays import running_sums
from invmip._search.runtime.scheduler import SECOND, Work
from invmip._search.sequence.lagrangian.fluid import Fluid
from invmip._search.sequence.lagrangian.multipliers import Multipliers, cell_count
from invmip._search.sequence.lagrangian.overlap import OverlapRelaxation
from invmip._search.sequence.lagrangian.subgradient import Dual, optimise
from invmip._search.sequence.model.incumbent import Incumbent
from invmip._search.sequence.model.rounding import MEAN_COST, Pool, RoundedCopy
from invmip._search.sequence.primal.ending import best_ending
from invmip._search.shared.momentum import Steps

MOST_LEVEL = 100
_LOOKAHEAD = 30  # jobs that a beam places beyond its stage
_LEAST_POOL = 150
_MOST_STAGE = 200
_RETREATS = 4  # from one dead end
# The relative lengths of a stage's rounds of steps: at first and at a dead end, and otherwise.
_COLD = [3, 1]
_WARM = [1]


class Effort(NamedTuple):
    pool: int  # jobs
    stage: int  # the fewest jobs that a stage fixes
    steps: int  # subgradient steps of a stage
    width: int
    levels: float  # to a mean lot
    cells: float  # of the multipliers, for each job

    @classmethod
    def of(cls, level: float) -> Self:
        """The work for a job grows about in proportion to ``level``, which starts at 1."""
        return cls(
            pool=int(600 * level**0.9),
            stage=max(25, int(100 / level**0.5)),
            steps=int(16 * level**0.45),
            width=int(35 * level**0.9),
            levels=min(600, 50 * level**0.5),
            cells=min(3, 1.7 * level**0.2),
        )


class Dive:
    """``sequence`` has all job types, and those from position ``left`` on are fixed."""

    def __init__(
        self, incumbent: Incumbent, fluid: Fluid, effort: Effort, rng: np.random.Generator
    ) -> None:
        self.sequence = fluid.sequence.copy()
        self.left = incumbent.jobs
        problem = incumbent.run.problem
        presolved = incumbent.presolved
        if problem.restrictions is not None:  # a job's successors must not be left out of its pool
            order = presolved.order(self.sequence)
            due = np.cumsum(problem.duration[order])
            order = problem.restrictions.arranged(order, due, problem.duration)
            self.sequence = presolved.type_of[order]
        self._incumbent = incumbent
        self._effort = effort
        self._rng = rng
        self._copy = RoundedCopy(incumbent.types, effort.levels)
        tick = max(1, round(self._copy.types.horizon / incumbent.jobs / effort.cells))
        self._tick, self._assignment, capacity, _ = fluid.multipliers(self._copy.types, tick)
        self._rates = np.diff(capacity)

    def finish(self) -> Work[bool]:
        """Returns whether all jobs are fixed. At a dead end it frees some again, a few times."""
        furthest = self.left
        retreats = 0
        rounds = _COLD
        while self.left and retreats <= _RETREATS:
            if (yield from self._stage(rounds)):
                rounds = _WARM
            else:
                retreats = retreats + 1
                rounds = _COLD
                self.left = min(len(self.sequence), self.left + retreats * _LOOKAHEAD)
            if self.left < furthest - _LOOKAHEAD:
                furthest = self.left
                retreats = 0
        return not self.left

    def _stage(self, rounds: list[int]) -> Work[bool]:
        """Fixes some more jobs, unless it meets a dead end."""
        effort = self._effort
        left = self.left
        pool, overlap = self._pool()
        first = left - int(pool.rounded.copies.sum())
        dual = yield from self._optimised(pool, overlap, rounds)
        jobs = max(effort.stage, min(_MOST_STAGE, (left - first) // 12))
        # The fewer jobs are left, the sooner a table misleads: it does not see which are used up.
        jobs = min(jobs, max(10, left // 7)) + _LOOKAHEAD
        width = effort.width * (3 if left <= 100 else 1)
        ending = yield from best_ending(self._incumbent, pool, dual, jobs, width, self._rng)
        if len(ending) < left:
            ending = ending[_LOOKAHEAD:]
        rest = self.sequence[first:left]
        taken = np.bincount(ending, minlength=len(self._assignment))
        later = running_sums(rest[::-1], np.ones_like(rest))[::-1]  # of its type, with itself
        rest[:] = np.append(rest[later > taken[rest]], ending)
        self.left -= len(ending)
        return len(ending) > 0

    def _pool(self) -> tuple[Pool, OverlapRelaxation]:
        """The longest pool that the effort, the memory and a slice of work allow."""
        jobs = min(self.left, self._effort.pool)
        while True:
            pool = self._copy.pool(self.sequence[: self.left], self.left - jobs)
            overlap = OverlapRelaxation(pool.rounded, self._tick, None)
            fits = 32 * overlap.entries <= self._incumbent.settings.memory
            if jobs <= _LEAST_POOL or (fits and overlap.work <= SECOND // 20):
                return pool, overlap
            jobs = jobs * 2 // 3

    def _optimised(self, pool: Pool, overlap: OverlapRelaxation, rounds: list[int]) -> Work[Dual]:
        """Optimises the pool's share of the multipliers, in rounds of these relative lengths."""
        types = pool.rounded
        tick = self._tick
        overlap.assignment_step *= 1.5
        yield 300_000 * len(types.supply) + 10 * self.left
        cells = pool.start // tick + np.arange(cell_count(types, tick))
        capacity = np.append(0, np.cumsum(self._rates[cells]))
        dual = Dual(Multipliers(tick, self._assignment[pool.job_type], capacity))
        for length in rounds:
            reach = 0.04 * length * MEAN_COST * types.horizon
            steps = Steps(self._effort.steps * length, reach, 0.05)
            dual = yield from optimise(overlap, dual.multipliers, steps, self._incumbent, None)
        self._assignment[pool.job_type] = dual.multipliers.assignment
        self._rates[cells] = np.diff(dual.multipliers.capacity)
        return dual
