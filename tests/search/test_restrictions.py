"""Time windows and precedences, against enumeration."""

import itertools
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import invmip
from invmip._core.forms.schedule import Schedule
from invmip._core.objectives import Objective
from invmip._core.run.run import Run, Stopped
from invmip._search.method import solve_search
from invmip._search.runtime.settings import RULES, Settings
from invmip._search.runtime.simd import LANES
from invmip._search.sequence.dp import plain
from invmip._search.sequence.dp.branching import branch
from invmip._search.sequence.dp.directed import DirectedBeam
from invmip._search.sequence.dp.meeting import Meeting
from invmip._search.sequence.exact.root import first_relaxation
from invmip._search.sequence.lagrangian.diagram import first_diagram
from invmip._search.sequence.lagrangian.fluid import solve_fluid
from invmip._search.sequence.lagrangian.joining import joined
from invmip._search.sequence.lagrangian.multipliers import (
    Multipliers,
    cell_count,
    constant,
    fill_reduced_costs,
    zero_multipliers,
)
from invmip._search.sequence.lagrangian.paths import Paths
from invmip._search.sequence.lagrangian.relaxation import Relaxation
from invmip._search.sequence.lagrangian.subgradient import Dual
from invmip._search.sequence.model.precedences import among_twins
from invmip._search.sequence.model.presolve import presolve
from invmip._search.sequence.primal.diving import Effort
from invmip._search.sequence.state import SearchState
from tests.reference import build
from tests.search.test_diving import dived
from tests.search.test_proofs import Recording
from tests.search.test_relaxations import finish

NARROW = {"plain", "width"}


def drawn(seed, jobs):
    """A problem with twins, caps and return times, and restrictions that are mostly feasible."""
    dice = np.random.default_rng(seed)
    sizes = {"durations": (1, 2 + seed % 4), "quantities": (1, 2 + seed % 5)}
    instance = invmip.generate(
        jobs, 1 + seed % 3, seed, tightness=0.4, extras=seed % 2 > 0, **sizes
    )
    problem, unit = instance._problem, 1 + seed % 5 // 3 * 2
    problem = replace(problem, duration=unit * problem.duration, step_time=unit * problem.step_time)
    problem = replace(problem, total_offset=unit * problem.total_offset)
    orders = [dice.permutation(jobs) for _ in range(30)]
    order = next((o for o in orders if problem.score(Schedule(o))), orders[0])
    completion = np.cumsum(problem.duration[order])[np.argsort(order)]
    earliest, latest = (
        completion + sign * np.where(dice.random(jobs) < 0.15, dice.integers(-1, 5, jobs), 10**6)
        for sign in (-1, 1)
    )
    pairs = order[np.sort([dice.choice(jobs, 2, replace=False) for _ in range(4)])][seed % 7 // 2 :]
    if seed % 11 == 0:
        pairs = np.append(pairs, dice.integers(jobs, size=(2, 2)), axis=0)
    return problem, (earliest, latest, pairs)


@cache
def enumerated(seed):
    """The restricted problem and, from the plain one, the score of each order that it allows."""
    problem, (earliest, latest, pairs) = drawn(seed, 6)
    scores = {}
    for order in itertools.permutations(range(6)):
        end = dict(zip(order, np.cumsum(problem.duration[list(order)]), strict=True))
        within = all(earliest[job] <= end[job] <= latest[job] for job in order)
        if within and all(end[a] < end[b] for a, b in pairs):
            scores[order] = problem.score(Schedule(np.array(order)))
    scores = {order: score for order, score in scores.items() if score}
    return problem.restricted(earliest, latest, pairs), scores


def optimum(problem, objective, without=()):
    run = Run(problem, objective, threads=1, time_limit=60)
    try:
        solve_search(run, 2, frozenset(without))
    except Stopped:
        assert run.over
    assert run.settled
    assert not run.contradicted
    return run.value


@pytest.mark.parametrize("seed", range(24))
def test_the_search_matches_enumeration(seed):
    problem, scores = enumerated(seed)
    for objective in map(Objective, ("total", "max", "feasibility")):
        best = min((score.of(objective) for score in scores.values()), default=None)
        for without in (), NARROW | {"heuristics"}, NARROW | {RULES[seed % len(RULES)]}:
            assert optimum(problem, objective, without) == best


@pytest.mark.parametrize("seed", range(12))
def test_scores_and_prefixes_keep_the_restrictions(seed):
    problem, scores = enumerated(seed)
    for order in itertools.islice(itertools.permutations(range(6)), seed, None, 13):
        whole = Schedule(np.array(order))
        rest = problem.with_prefix(Schedule(whole.order[: 1 + seed % 4]))
        assert problem.score(whole) == rest.score(rest.from_instance(whole)) == scores.get(order)


@pytest.mark.parametrize("seed", range(4))
def test_the_kernels_agree_with_the_plain_beam(seed, monkeypatch):
    problem, restrictions = drawn(seed, 14)
    problem = problem.restricted(*restrictions)
    monkeypatch.setattr(plain, "_TINY", 10**7)
    for objective in ("total", "max"):
        best = optimum(problem, objective)
        for rule in ("heuristics", "joining", "meeting"):
            assert optimum(problem, objective, NARROW | {rule}) == best


@pytest.mark.parametrize("seed", range(48))
def test_any_prices_of_precedences_give_true_bounds(seed, monkeypatch):
    problem, scores = enumerated(seed)
    if not scores:
        return
    dice, tick = np.random.default_rng(seed), 1 + seed % 4 // 2 * (1 + seed % 3)
    types, total = Recording(problem).types, min(score.total for score in scores.values())
    start = zero_multipliers(types, tick)
    rises = dice.exponential(2, (len(types.precedences), len(start.capacity)))
    dual = Dual(start._replace(order=rises.cumsum(axis=1) - dice.uniform(0, 30)))
    monkeypatch.setattr(Relaxation, "paths", lambda r, _=0: Paths(types, r.diagram, tick))

    def meet(relaxation):
        meeting = Meeting(relaxation)
        for number, width in enumerate((1, 2, 1, 3, 100)):
            yield from meeting.search((number + seed) % 2 > 0, width)

    def widen(relaxation):
        for width in (1, 2, 100):
            yield from DirectedBeam(relaxation, seed % 2 > 0).search(width)

    def join_and_branch(relaxation):
        diagram = relaxation.diagram
        while diagram.graphs > 1:
            diagram = joined(types, diagram, 10**6)
        yield from branch(replace(relaxation, diagram=diagram), seed % 2 > 0)

    for method in meet, widen, join_and_branch:
        incumbent = Recording(problem)
        waiting = incumbent.presolved.waiting(total)
        relaxation = Relaxation(
            incumbent, first_diagram(types, 10_000), incumbent.upper_bound, dual
        )
        finish(method(finish(relaxation.narrowed(waiting + seed % 3 * 20))))
        assert incumbent.run.value == total
        assert math.ceil(max(incumbent.claims)) == waiting


@pytest.mark.parametrize("seed", range(1, 9))
def test_the_reduced_costs_of_a_schedule_add_up_to_at_most_its_waiting(seed):
    """A bound shows only the cheapest paths, so this looks at every schedule on every grid."""
    dice = np.random.default_rng(seed)
    problem, scores = next(case for case in map(enumerated, itertools.count(5 * seed)) if case[1])
    presolved = presolve(problem)
    types = presolved.types
    for tick in (1, 2, 3, 5):
        cells = cell_count(types, tick)
        capacity = np.append(0, dice.normal(size=cells).cumsum())
        order = dice.exponential(99, (len(types.precedences), cells + 1)).cumsum(axis=1)
        table = np.zeros(len(types.cost) * cells + 2 * LANES)
        for priced in range(len(order)):  # or what one pair earns would hide what another pays
            prices = order * (np.arange(len(order)) == priced)[:, None]
            multipliers = Multipliers(tick, dice.normal(size=len(types.cost)), capacity, prices)
            fill_reduced_costs(types, multipliers, table)
            for jobs, score in scores.items():
                sequence = presolved.type_of[list(jobs)]
                entries = LANES + sequence * cells + types.duration[sequence].cumsum() // tick
                bound = table[entries].sum() + constant(types, multipliers)
                assert bound <= presolved.waiting(score.total) + 1e-6


def test_only_a_job_that_is_free_on_one_side_is_ordered_among_its_twins():
    problem = build([("A", 1, 1)] * 7, [("A", 7, 7)])._problem
    earliest, latest = np.array([0, 2, 2, 0, 0, 0, 0]), np.array([6, 7, 6, 7, 7, 7, 7])
    presolved = presolve(problem.restricted(earliest, latest, [(3, 4), (4, 5)]))
    due, held, _, first, _, last, twin = presolved.type_of.tolist()
    pairs = set(map(tuple, among_twins(presolved.types).tolist()))
    assert pairs == {(due, twin), (twin, held), (first, twin), (twin, last)}


def test_no_path_leaves_out_a_job_that_does_not_fit_its_window():
    """The largest job must come first, and overflows the store there."""
    jobs = [("A", 1, size) for size in range(1, 9)]
    demands = [("A", 1, 1), *(("A", time, 5) for time in range(2, 9))]
    problem = build(jobs, demands, A={"max_stock": 6})._problem
    assert optimum(problem, "feasibility") == 0
    problem = problem.restricted(np.zeros(8, dtype=int), np.array([8] * 7 + [1]), [])
    state = SearchState(Run(problem, "feasibility"), Settings(1e8))
    assert finish(first_relaxation(state)) is None
    assert state.run.infeasible


def test_a_dive_through_several_pools_keeps_windows_and_precedences():
    problem = invmip.generate(220, 6, 1, tightness=0.6)._problem

    def dive(problem):
        state = SearchState(Run(problem, "total", threads=1), Settings(2e8))
        state.fluid = finish(solve_fluid(state))
        dived(state, Effort.of(1)._replace(pool=150))
        return state.run

    free = dive(problem)
    order, earliest, latest = free.order, np.zeros(220, dtype=int), np.full(220, problem.makespan)
    end = np.cumsum(problem.duration[order])
    earliest[order[100]], latest[order[200]] = end[110], end[60]
    bound = dive(problem.restricted(earliest, latest, order[[[210, 40], [150, 120]]]))
    assert bound.value < 1.2 * free.value
