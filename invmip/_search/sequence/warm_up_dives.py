"""Calls the kernels that only dives need, so that short schedules do not wait for them."""

import numpy as np

from invmip._search.runtime.scheduler import Task
from invmip._search.sequence.lagrangian.fluid import solve_fluid
from invmip._search.sequence.primal.diving import Dive, Effort
from invmip._search.sequence.warm_up import two_jobs


def _call_diving_kernels() -> Task:
    state = two_jobs()
    fluid = yield from solve_fluid(state)
    yield from Dive(state, fluid, Effort.of(1), np.random.default_rng(0)).finish()


WARM_UPS = (_call_diving_kernels,)
