"""Bounds the total of the schedules in which a given job completes at a given time."""

from contextlib import suppress

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.run.run import SequenceRun, Stopped
from invmip._search.runtime.loading import load_kernels
from invmip._search.runtime.settings import Settings
from invmip._search.sequence.model.presolve import fits_kernels


def completion_bounds(
    run: SequenceRun, memory: float, job: Ints, completion: Ints, near: int
) -> np.ndarray | None:
    """For each pair of a job and a completion, a lower bound; None if the relaxation has no room.

    ``run`` gives the time for optimising the multipliers, and must have no schedule: one would
    rule out all that are worse. ``near`` is about the least total.
    """
    if not fits_kernels(run.problem):
        return None
    with suppress(Stopped):
        load_kernels(run, "invmip._search.sequence.exact.detours")
        from invmip._search.sequence.exact.detours import bounds_by_completion

        return bounds_by_completion(run, Settings(memory * 5e8), job, completion, near)
    return None
