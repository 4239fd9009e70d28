"""Calls every kernel of the search for sequences once, so that each is loaded or compiled."""

import numpy as np

from invmip._core.forms.sequencing import SequenceProblem
from invmip._core.objectives import Objective
from invmip._core.run.run import SequenceRun
from invmip._search.runtime.scheduler import Task
from invmip._search.runtime.settings import Settings
from invmip._search.sequence.dp.branching import branch
from invmip._search.sequence.dp.directed import DirectedBeam
from invmip._search.sequence.dp.meeting import Meeting
from invmip._search.sequence.exact.root import bound_by_overlap, first_relaxation
from invmip._search.sequence.primal.local_search import descend
from invmip._search.sequence.state import SearchState


def two_jobs() -> SearchState:
    zero = np.array([0])
    one = np.array([1])
    two = np.array([1, 2])
    problem = SequenceProblem(
        product=zero.repeat(2),
        duration=two,
        quantity=two**2,
        weight=one,
        safety=zero,
        cap=5 * one,
        step_product=zero,
        step_time=zero,
        step_demand=zero,
        total_offset=15,
        peak_floor=0,
    )
    return SearchState(SequenceRun(problem, Objective.TOTAL), Settings(2**20))


def _call_beam_kernels() -> Task:
    state = two_jobs()
    relaxation = yield from first_relaxation(state)
    assert relaxation is not None
    yield from relaxation.narrowed(state.upper_bound)
    yield from DirectedBeam(relaxation, from_front=False).search(1)
    yield from Meeting(relaxation).search(False, 1)


def _call_other_kernels() -> Task:
    state = two_jobs()
    yield from bound_by_overlap(state, 2)
    yield from descend(state.types, np.arange(2))
    relaxation = yield from first_relaxation(state)
    assert relaxation is not None
    yield from branch(relaxation, from_front=False)


WARM_UPS = _call_beam_kernels, _call_other_kernels
