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


def typical(beam: DirectedBeam, weight: Floats) -> Guide | None:
    """A guide towards the mean path of the beam's relaxation; None if it has none yet."""
    visits, bounds = beam.relaxation.dual.visits, beam.relaxation.bounds
    if not len(visits) or not bounds.settings.uses("heuristics"):
        return None
    return along(bounds.types, visits[:, :: -1 if beam.from_front else 1], weight)


def done_by(types: JobTypes, visits: Floats) -> Floats:
    """By edge of a span of time and by job type, the jobs that the mean path has completed."""
    done = np.cumsum(np.pad(visits + 1e-9, ((0, 0), (1, 0))), axis=1)
    return (done * (types.copies / done[:, -1])[:, None]).T.copy()


def along(types: JobTypes, visits: Floats, weight: Floats) -> Guide:
    """A guide towards the mean path of these visits."""
    done = done_by(types, visits)
    place = np.interp(np.arange(types.copies.sum()), done.sum(axis=1), np.arange(len(done)))

    def on_average(left: int) -> Floats:
        span = min(int(place[left]), len(done) - 2)
        return done[span] + (place[left] - span) * (done[span + 1] - done[span])

    return Guide(weight / types.copies, on_average)
