"""The same as ``warm_up``, for the decomposition into products and machines."""

from invmip._search.plant.decomposition.bound import dual_without_beams
from invmip._search.plant.exact.subgradient import optimise
from invmip._search.plant.warm_up import two_jobs
from invmip._search.runtime.scheduler import Task
from invmip._search.shared.momentum import Steps


def call_decomposition_kernels() -> Task:
    state = two_jobs()
    dual = dual_without_beams(state)
    assert dual is not None
    yield from optimise(state, dual, Steps(1, 1, 1))


WARM_UPS = (call_decomposition_kernels,)
