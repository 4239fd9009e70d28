"""The same as ``warm_up``, for a plant that is annealed over runs."""

import numpy as np

from invmip._search.plant.runs.annealing import RunAnnealer
from invmip._search.plant.warm_up import call_proving_kernels, two_jobs
from invmip._search.plant.warm_up_decomposition import call_decomposition_kernels
from invmip._search.runtime.scheduler import Task


def _call_annealing_kernels() -> Task:
    yield from RunAnnealer(two_jobs(), np.random.default_rng(0)).cycle(1)


def _call_bounding_kernels() -> Task:
    yield from call_proving_kernels()
    yield from call_decomposition_kernels()


WARM_UPS = _call_annealing_kernels, _call_bounding_kernels
