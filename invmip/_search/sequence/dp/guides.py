"""Guides, which steer a beam towards sets of jobs that are known to go on well.

A bound does not see which jobs are left. So a narrow beam places the easy jobs first, and is left
with jobs that fit badly together. A guide only changes which states are kept, so it costs no proof.
The *mean path* is the average of the relaxed solutions of a subgradient optimisation.
"""

import numpy as np

from invmip._search.runtime.jit import Floats
from invmip._search.sequence.dp.beam import Guide
from invmip._search.sequence.dp.directed import DirectedBeam
from invmip._search.sequence.model.presolve import JobTypes


class MeanPath:
    """The mean path of some ``visits``, which count each job type's completions by span of time."""

    def __init__(self, types: JobTypes, visits: Floats) -> None:
        sums = np.cumsum(np.pad(visits + 1e-9, ((0, 0), (1, 0))), axis=1)
        self.done = (sums * (types.copies / sums[:, -1])[:, None]).T.copy()
        """By edge of a span and by job type, the jobs that it has completed."""
        jobs = np.arange(types.copies.sum())
        self.place = np.interp(jobs, self.done.sum(axis=1), np.arange(len(self.done)))
        """By number of jobs, the spans that it takes to complete so many."""

    def after(self, jobs: int) -> Floats:
        """How many of its first ``jobs`` are of each job type."""
        done = self.done
        span = min(int(self.place[jobs]), len(done) - 2)
        return done[span] + (self.place[jobs] - span) * (done[span + 1] - done[span])


def typical(beam: DirectedBeam, weight: Floats) -> Guide | None:
    """A guide towards the mean path of the beam's relaxation; None if it has none yet."""
    visits = beam.relaxation.dual.visits
    incumbent = beam.relaxation.incumbent
    if not len(visits) or not incumbent.settings.uses("heuristics"):
        return None
    if beam.from_front:
        visits = visits[:, ::-1]
    return Guide(weight / incumbent.types.copies, MeanPath(incumbent.types, visits).after)
