import numpy as np
import pytest

import invmip
from invmip._core.lists.construction import first_orders
from invmip._core.run.run import Run
from invmip._search.runtime.scheduler import SECOND, at_most
from invmip._search.runtime.settings import Settings
from invmip._search.sequence.exact import long
from invmip._search.sequence.exact.long import better_bounds, first_bound
from invmip._search.sequence.lagrangian.fluid import solve_fluid
from invmip._search.sequence.model.rounding import RoundedCopy
from invmip._search.sequence.primal.diving import Dive, Effort
from invmip._search.sequence.primal.improving import polish
from invmip._search.sequence.primal.long import dive_segments, dive_whole
from invmip._search.sequence.state import SearchState
from tests.reference import build

LARGE = {"durations": (100, 3600), "quantities": (50, 5000)}
HUGE = {"durations": (10**7, 10**9), "quantities": (10**5, 10**7)}


def outcome(work):
    while True:
        try:
            next(work)
        except StopIteration as end:
            return end.value


def with_fluid(instance, memory=2e8):
    state = SearchState(Run(instance._problem, "total", threads=1), Settings(memory))
    state.fluid = outcome(solve_fluid(state))
    return state


def dived(state, effort):
    """The work of a dive. Its schedule goes to the state, which refuses an infeasible one."""
    dive = Dive(state, state.fluid, effort, np.random.default_rng(0))
    work = sum(dive.finish())
    if not dive.left:
        state.offer(dive.sequence)
    return work


def after_moves(instance):
    state = with_fluid(instance)
    for order in first_orders(state.run.problem):
        state.run.offer(order)
    list(polish(state))
    return state


@pytest.mark.parametrize(
    ("numbers", "memory"), [({}, 2e8), (LARGE, 2e8), (LARGE, 2e6), (HUGE, 2e8)]
)
def test_a_dive_through_several_pools_beats_moves_in_any_units(numbers, memory):
    instance = invmip.generate(300, 6, 1, **numbers)
    state = with_fluid(instance, memory)
    dived(state, Effort.of(1)._replace(pool=150))
    assert state.run.value < 0.7 * after_moves(instance).run.value


def test_the_work_of_a_dive_grows_linearly():
    short, longer = (
        dived(with_fluid(invmip.generate(jobs, 8, 3)), Effort.of(1)) for jobs in (800, 2000)
    )
    assert 2 * short < longer < 3.5 * short


def test_a_dive_keeps_to_caps_without_a_first_schedule():
    data = invmip.generate(120, 4, 2, quantities=(1, 9), durations=(1, 4), tightness=0.9).to_dict()
    for product in data["products"]:
        product["max_stock"] = 25
    state = with_fluid(invmip.Instance.from_dict(data))
    dived(state, Effort.of(1))
    assert state.run.value is not None


def test_a_dive_into_a_dead_end_proves_nothing():
    state = with_fluid(invmip.generate(100, 4, 1, feasible=False))
    dived(state, Effort.of(1))
    assert (state.run.order, state.run.infeasible) == (None, False)


def test_dives_through_segments_improve_the_incumbent():
    state = after_moves(invmip.generate(200, 6, 2, extras=True))
    before, state.level = state.run.value, 1.0
    list(at_most(SECOND // 2, dive_segments(state, np.random.default_rng(0))))
    assert state.run.value < 0.9 * before


def test_the_fluid_model_runs_slow_jobs_while_nothing_is_due():
    jobs = [("A", 9, 1)] * 100 + [("A", 1, 9)] * 100
    state = with_fluid(build(jobs, [("A", 1000, 1000)]))
    durations = state.types.duration[state.fluid.sequence]
    assert sorted(durations) == [1] * 100 + [9] * 100
    assert durations[:80].tolist() == [9] * 80  # jobs mix only within the last period


def test_no_relaxation_is_built_once_the_run_is_over(monkeypatch):
    state = with_fluid(invmip.generate(160, 8, 4, **LARGE))
    state.run.cancelled = True
    monkeypatch.setattr(long, "OverlapRelaxation", lambda *_: pytest.fail("it was built"))
    assert list(better_bounds(state)) == []


def test_a_pool_of_small_numbers_is_the_end_of_the_problem_itself():
    state = after_moves(invmip.generate(40, 3, 5, extras=True))
    sequence, types = state.sequence(), state.types
    pool = RoundedCopy(types, 100).pool(sequence, 15)
    assert sorted(np.repeat(pool.job_type, pool.rounded.copies)) == sorted(sequence[15:])
    assert pool.start == types.duration[sequence[:15]].sum() == types.horizon - pool.rounded.horizon
    assert pool.rounded.quantity.tolist() == types.quantity[pool.job_type].tolist()
    assert pool.supply.tolist() == types.supply.tolist()


@pytest.mark.parametrize("numbers", [{}, LARGE])
def test_the_bound_of_a_long_schedule_is_over_half_of_its_value(numbers):
    state = with_fluid(invmip.generate(160, 8, 4, **numbers))
    list(at_most(SECOND, first_bound(state)))
    list(at_most(SECOND // 10, better_bounds(state)))
    list(at_most(SECOND // 2, dive_whole(state, np.random.default_rng(0))))
    assert not state.run.contradicted
    assert state.run.value / 2 < state.run.bound < state.run.value
