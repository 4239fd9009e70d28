"""Beams that meet, joint graphs, and branch and bound, against enumeration and the plain search."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import invmip
from invmip._core.run.run import Run
from invmip._search.runtime.settings import Settings
from invmip._search.sequence.dp import branching
from invmip._search.sequence.dp.meeting import Meeting
from invmip._search.sequence.lagrangian.diagram import first_diagram, split
from invmip._search.sequence.lagrangian.joining import joined
from invmip._search.sequence.lagrangian.multipliers import zero_multipliers
from invmip._search.sequence.lagrangian.paths import Paths
from invmip._search.sequence.lagrangian.relaxation import Relaxation
from invmip._search.sequence.lagrangian.subgradient import Dual
from invmip._search.sequence.model.incumbent import Incumbent
from invmip._search.sequence.model.precedences import precedences
from invmip._search.shared.momentum import Steps
from tests.reference import build, feasible_sequences, optima
from tests.search.test_relaxations import Case, finish
from tests.search.test_search import search


class Recording(Incumbent):
    """Bounds that also keep each claim, which the incumbent would otherwise cut off."""

    def __init__(self, problem, memory=1e8):
        super().__init__(Run(problem, "total"), Settings(memory))
        self.claims = []

    def prove(self, least, limit):
        self.claims.append(min(least, limit + 1, self.cutoff + 1))
        super().prove(least, limit)


@pytest.fixture(scope="module", params=range(40))
def case(request):
    return Case(request.param)


def relaxed(case, diagram, limit=None):
    incumbent = Recording(case.incumbent.run.problem)
    limit = incumbent.upper_bound if limit is None else limit
    return Relaxation(incumbent, diagram, limit, Dual(case.multipliers))


def one_graph(types):
    diagram = first_diagram(types, 10_000)
    while diagram.graphs > 1:
        diagram = joined(types, diagram, 10**6)
    return diagram


def test_beams_that_meet_find_the_optimum_or_a_bound_on_it(case, monkeypatch):
    monkeypatch.setattr(Relaxation, "paths", lambda r, _: Paths(case.types, r.diagram, case.tick))
    for widths in [(1, 1, 100), (3, 1, 2, 100), (1, 2, 4, 100)]:
        relaxation = relaxed(case, case.diagram)
        meeting, incumbent = Meeting(relaxation), relaxation.incumbent
        done = [finish(meeting.search(bool(k % 2), width)) for k, width in enumerate(widths)]
        assert done[-1]
        assert max(incumbent.claims) == case.best == incumbent.cutoff + 1


@pytest.mark.parametrize("seed", range(8))
def test_meeting_claims_no_more_than_the_optimum_past_enumeration(seed):
    instance = invmip.generate(20, 1 + seed % 4, seed, durations=(1, 9), quantities=(1, 15))
    best = search(instance, "total", {"meeting", "branching", "joining"}).objective
    incumbent = Recording(instance._problem)
    zero = Dual(zero_multipliers(incumbent.types))
    relaxation = Relaxation(
        incumbent, first_diagram(incumbent.types, 10**4), incumbent.upper_bound, zero
    )
    steps = Steps(200, incumbent.upper_bound / 100, 0.01)
    meeting = Meeting(finish(relaxation.optimised(relaxation.paths(), steps)))
    for k in range(16):
        if finish(meeting.search(bool(k % 2), 2**k)):
            break
    assert incumbent.presolved.total(max(incumbent.claims)) == incumbent.run.value
    assert incumbent.run.value * instance._data.unit("total") == best


def test_a_joint_graph_holds_just_the_feasible_sequences(case):
    diagram, types = one_graph(case.types), case.types

    def is_path(diagram, sequence):
        node, time = 0, 0
        for job_type in sequence:
            time += types.duration[job_type]
            arcs = (diagram.tail == node) & (diagram.job_type == job_type)
            arcs &= (diagram.earliest <= time) & (time <= diagram.latest)
            if not arcs.any():
                return False
            (node,) = diagram.head[arcs]
        return node == diagram.first_node[-1] - 1

    sequences = set(itertools.permutations(next(iter(case.waitings))))
    for graph in diagram, split(types, diagram, np.array([0])):
        assert {s for s in sequences if is_path(graph, s)} == set(case.waitings)
        assert Paths(types, graph, case.tick).sweep(case.multipliers)[0] - case.noise <= case.best


def test_graphs_are_not_joined_without_room():
    types = Recording(invmip.generate(12, 3, 1)._problem).types
    diagram = first_diagram(types, 10_000)
    needs = len(joined(types, diagram, 10**6).tail)
    assert joined(types, diagram, needs - 1) is diagram
    assert joined(types, diagram, 0) is diagram


@pytest.mark.parametrize("from_front", [False, True])
def test_branching_finds_the_optimum_within_its_limit(case, from_front):
    diagram = one_graph(case.types)
    for limit in case.best - 1, case.best, None:
        relaxation = relaxed(case, diagram, limit)
        assert branching.can_branch(relaxation)
        finish(branching.branch(relaxation, from_front))
        incumbent = relaxation.incumbent
        assert incumbent.claims == [case.best]
        found = None if incumbent.run.value is None else incumbent.cutoff + 1
        assert found == (None if limit == case.best - 1 else case.best)


def test_a_full_stack_proves_nothing(case):
    relaxation = relaxed(case, one_graph(case.types))
    edges = int(branching.edge_count(relaxation.diagram))
    incumbent = relaxation.incumbent
    incumbent.settings = replace(
        incumbent.settings, memory=3 * branching._BYTES_AN_EDGE * (edges + 1)
    )
    finish(branching.branch(relaxation, False))
    assert incumbent.claims in ([], [case.best])
    assert not branching.can_branch(relaxation)


@pytest.mark.parametrize("seed", range(6))
def test_branching_agrees_with_beams_past_enumeration(seed):
    kind = "equal-lots" if seed % 3 else "general"
    instance = invmip.generate(
        22, 1 + seed % 3 * 2, seed, problem_class=kind, quantities=(1, 12), extras=seed > 2
    )
    best = search(instance, "total", {"meeting", "branching", "joining"}).objective
    incumbent = Recording(instance._problem)
    dual = Dual(zero_multipliers(incumbent.types))
    relaxation = Relaxation(
        incumbent, first_diagram(incumbent.types, 10**5), incumbent.upper_bound, dual
    )
    steps = Steps(200, incumbent.upper_bound / 100, 0.01)
    relaxation = finish(relaxation.optimised(relaxation.paths(), steps))
    limit = incumbent.presolved.waiting(int(1.1 * best / instance._data.unit("total")))
    joint = finish(finish(relaxation.narrowed(limit)).joint())
    assert branching.can_branch(joint)
    finish(branching.branch(joint, bool(seed % 2)))
    assert incumbent.presolved.total(max(incumbent.claims)) == incumbent.run.value
    assert incumbent.run.value * instance._data.unit("total") == best


def at_the_edge(jobs, seed, is_feasible):
    """The last feasible instance and the first infeasible one, as demands come sooner."""
    low, high = 0, 64

    def instance(step):
        options = {"durations": (1, 6), "quantities": (1, 6), "extras": seed % 3 == 0}
        return invmip.generate(jobs, 1 + seed % 3, seed, advance=step / 64, **options)

    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if is_feasible(instance(middle)) else (low, middle)
    return instance(low), instance(high)


@pytest.mark.parametrize("seed", range(12))
def test_some_feasible_sequence_keeps_all_precedences(seed):
    instance, _ = at_the_edge(5, seed, lambda instance: optima(instance) is not None)
    incumbent = Incumbent(Run(instance._problem, "feasibility"), Settings(1e8))
    precedes, type_of = precedences(incumbent.types), incumbent.presolved.type_of
    sequences = [type_of[instance._order(s)] for s in feasible_sequences(instance)]
    assert any(not np.tril(precedes[np.ix_(s, s)]).any() for s in sequences)


@pytest.mark.parametrize("seed", range(6))
def test_precedences_change_no_answer_at_the_edge(seed):
    def is_feasible(instance, *without):
        rules = {"plain", "width", "heuristics", *without}
        return search(instance, "feasibility", rules).status != "infeasible"

    for instance in at_the_edge(16, seed, is_feasible):
        assert is_feasible(instance) == is_feasible(instance, "precedences")


def test_precedences_are_off_with_costs_or_a_cap_that_can_bind():
    def rule(objective, **limits):
        instance = build(
            [("A", 1, 5), ("A", 2, 1), ("B", 1, 9)], [("A", 4, 6), ("B", 4, 9)], **limits
        )
        return precedences(Incumbent(Run(instance._problem, objective), Settings(1e8)).types)

    assert np.argwhere(rule("feasibility", B={"max_stock": 9})).tolist() == [[1, 2]]  # B is 0
    assert rule("feasibility", B={"max_stock": 8}) is None
    assert rule("total") is None
