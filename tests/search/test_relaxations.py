"""Every bound and every pruning rule against enumeration, at arbitrary multipliers and grids."""

import itertools
import math
import random

import numpy as np
import pytest
from numpy.random import default_rng

import invmip
from invmip._core.run.counts import Counts
from invmip._core.run.run import Run
from invmip._search.runtime.settings import Settings
from invmip._search.sequence.dp.beam import Beam, Guide
from invmip._search.sequence.dp.time_reversal import time_reversed
from invmip._search.sequence.lagrangian.diagram import first_diagram, split
from invmip._search.sequence.lagrangian.fixing import ReducedCostFixing
from invmip._search.sequence.lagrangian.multipliers import Multipliers, cell_count, constant, noise
from invmip._search.sequence.lagrangian.overlap import OverlapRelaxation
from invmip._search.sequence.lagrangian.paths import Paths
from invmip._search.sequence.model.incumbent import Incumbent
from invmip._search.sequence.primal.local_search import descend
from invmip._search.shared.discretisation import levels_of
from tests.reference import build, feasible_sequences, small


def finish(task):
    try:
        while True:
            next(task)
    except StopIteration as end:
        return end.value


class Case:
    """A feasible instance with the waiting of each feasible sequence of job types."""

    def __init__(self, seed, instances=None):
        rng = random.Random(seed)
        instances = instances or (
            small(draw, rng.choice(["general", None]), caps=seed % 3 == 0)
            for draw in itertools.count(1000 * seed)
        )
        for instance in instances:
            if len(instance._data.jobs) > 3 and len(sequences := feasible_sequences(instance)) > 2:
                break
        self.incumbent = Incumbent(Run(instance._problem, "total"), Settings(1e8))
        presolved, self.types = self.incumbent.presolved, self.incumbent.types
        self.waitings = {}
        for sequence, score in sequences.items():
            total = score["total"] / instance._data.unit("total")
            types = tuple(presolved.type_of[instance._order(sequence)].tolist())
            self.waitings[types] = presolved.waiting(int(total))
        self.best = min(self.waitings.values())
        self.tick, self.arcs = rng.choice([1, 1, 2, 3, 7]), rng.choice([6, 20, 10_000])
        self.diagram = first_diagram(self.types, self.arcs)
        dice, scale = default_rng(seed), rng.choice([0, 0.3, 3])
        slopes = scale * dice.normal(size=cell_count(self.types, self.tick)) * self.tick
        assignment = scale * 3 * dice.normal(size=len(self.types.cost))
        self.multipliers = Multipliers(self.tick, assignment, np.append(0, np.cumsum(slopes)))
        self.noise = noise(self.types, self.multipliers)

    def is_path(self, diagram, sequence):
        node, time = diagram.first_node[:-1].tolist(), 0
        for job_type in sequence:
            product, time = self.types.product[job_type], time + self.types.duration[job_type]
            arcs = (diagram.tail == node[product]) & (diagram.job_type == job_type)
            arcs &= (diagram.earliest <= time) & (time <= diagram.latest)
            if not arcs.any():
                return False
            (node[product],) = diagram.head[arcs]
        return node == (diagram.first_node[1:] - 1).tolist()


@pytest.fixture(scope="module", params=range(40))
def case(request):
    return Case(request.param)


def test_no_bound_exceeds_the_optimum(case):
    relaxations = [
        OverlapRelaxation(case.types, case.tick, case.arcs),
        Paths(case.types, case.diagram, case.tick),
        Paths(case.types, case.diagram, case.tick, temperature=2.0),
    ]
    for relaxation in relaxations:
        assert relaxation.sweep(case.multipliers)[0] - case.noise <= case.best


@pytest.mark.parametrize("seed", range(20))
def test_overlapping_jobs_take_their_cheapest_completion(seed):
    largest = 120 if seed % 5 == 1 else 50  # lots on both sides of the length of a vector
    instance = invmip.generate(
        12, 2, seed, durations=(1, 30), quantities=(1, largest), tightness=0.7
    )
    types, dice = Incumbent(Run(instance._problem, "total"), Settings(1e8)).types, default_rng(seed)
    tick, times = (1, 2, 5, 13)[seed % 4], np.arange(types.horizon + 1)
    rates = dice.normal(size=cell_count(types, tick)) * 40
    rates = np.cumsum(abs(rates)) / 3 if seed % 3 == 0 else rates  # a convex price has a long hull
    multipliers = Multipliers(
        tick, dice.normal(size=len(types.cost)) * 999, np.append(0, rates.cumsum())
    )
    capacity = np.interp(times / tick, np.arange(len(multipliers.capacity)), multipliers.capacity)
    expected = constant(types, multipliers)
    for product, supply in enumerate(types.supply):
        steps = slice(*types.first_step[product : product + 2])
        reach = np.append(0, np.full(supply + largest, np.inf))
        for level, job_type in itertools.product(
            range(supply), np.where(types.product == product)[0]
        ):
            due = types.due[steps][types.needed[steps] > level].min(initial=types.horizon)
            ends, after = (
                times[types.duration[job_type] : due + 1],
                level + types.quantity[job_type],
            )
            price = types.cost[job_type] * (types.horizon - ends) - multipliers.assignment[job_type]
            price += capacity[ends] - capacity[ends - types.duration[job_type]]
            reach[after] = min(reach[after], reach[level] + price.min(initial=np.inf))
        expected += reach[supply]
    assert OverlapRelaxation(types, tick, 10**6).sweep(multipliers)[0] == pytest.approx(
        expected, abs=1e-2
    )


@pytest.mark.parametrize("seed", range(60))
def test_a_level_s_range_holds_every_set_of_jobs_there(seed):
    rng = random.Random(seed)
    largest = rng.choice([30, 5000, 2**40, 2**56])
    lots = rng.choices([rng.randint(1, largest) for _ in range(7)], k=9)
    problem = build([("A", 1, lot) for lot in lots], [("A", 9, 1)])._problem
    types = Incumbent(Run(problem, "total"), Settings(1e8)).types
    (levels,) = levels_of(types, np.array([1]), rng.choice([1, 12, 100, 3000]))
    counts = np.array(list(itertools.product(*map(range, types.copies + 1))))
    level, supply = counts @ levels.step, counts @ types.quantity
    assert (levels.least[level] <= supply).all()
    assert (supply <= levels.most[level]).all()
    attained = levels.most[level] - supply <= types.supply[0] >> 40
    assert attained.sum() > len(types.copies)  # by the empty set, and at each corner
    assert (np.diff(levels.most) >= 0).all()
    assert (levels.most[0], levels.most[-1]) == (0, types.supply[0])


@pytest.mark.parametrize("seed", range(30))
def test_rounding_large_quantities_loses_no_schedule(seed):
    def instance(draw):
        data = invmip.generate(6, 1 + seed % 2, draw, quantities=(50, 900)).to_dict()
        for product in data["products"][: seed % 3]:
            product["max_stock"] = 1100
        return invmip.Instance.from_dict(data)

    case = Case(seed, map(instance, itertools.count(1000 * seed)))
    for arcs in (30, 80, 150):
        diagram = first_diagram(case.types, arcs)
        assert all(case.is_path(diagram, s) for s in case.waitings)
        assert (
            OverlapRelaxation(case.types, case.tick, arcs).sweep(case.multipliers)[0] - case.noise
            <= case.best
        )


def test_an_exact_diagram_holds_just_the_feasible_sequences(case):
    diagram = first_diagram(case.types, 10_000)
    sequences = set(itertools.permutations(next(iter(case.waitings))))
    assert diagram.exact
    assert {s for s in sequences if case.is_path(diagram, s)} == set(case.waitings)


def test_splitting_loses_no_schedule_and_ends_misuse(case):
    diagram, types = case.diagram, case.types
    for job_type in range(len(types.cost)):
        diagram = split(types, diagram, np.array([job_type]))
        assert all(case.is_path(diagram, sequence) for sequence in case.waitings)
    paths = Paths(types, diagram, case.tick)
    _, count = paths.sweep(case.multipliers)
    assert np.bincount(paths.picks[:count, 0]).tolist() == types.copies.tolist()


def test_pruning_keeps_every_schedule_within_the_limit(case):
    paths = Paths(case.types, case.diagram, case.tick)
    bound = paths.sweep(case.multipliers)[0]
    fixing = ReducedCostFixing(paths)
    for limit in sorted(set(case.waitings.values()))[:3]:
        diagram = fixing.within(limit - bound + 2 * case.noise)
        assert all(case.is_path(diagram, s) for s, w in case.waitings.items() if w <= limit)
    assert fixing.within(-1.0) is None


@pytest.mark.parametrize("from_front", [False, True])
def test_a_beam_finds_the_optimum_or_drops_a_bound_on_it(case, from_front):
    types, diagram, multipliers, shift = case.types, case.diagram, case.multipliers, 0
    if from_front:
        types, diagram, multipliers, shift = time_reversed(types, diagram, multipliers)
    paths = Paths(types, diagram, case.tick)
    paths.sweep(multipliers)
    beam, cutoff = (
        Beam(paths, multipliers, from_front, Counts()),
        case.incumbent.upper_bound - shift + 1.0,
    )

    def search(*arguments):
        sequence, dropped = finish(beam.search(*arguments))
        if sequence is None:
            return math.inf, dropped + shift
        return case.waitings[tuple(sequence[:: -1 if from_front else 1].tolist())], dropped + shift

    for width, for_bound in itertools.product([1, 2, 3], [False, True]):
        found, dropped = search(width, cutoff, None, for_bound)
        assert min(found, dropped - beam.noise) <= case.best
    guide = Guide(np.full(len(types.cost), 50.0), lambda left: types.copies * (left % 2.0))
    assert search(100, cutoff, guide) == (case.best, math.inf)
    assert search(100, case.best - shift + beam.noise) == (case.best, math.inf)
    assert search(100, case.best - shift - 0.5) == (math.inf, math.inf)


def test_moves_end_where_no_move_helps(case):
    sequence = np.array(max(case.waitings, key=case.waitings.get))
    finish(descend(case.types, sequence))
    ended = sequence.tolist()
    for one, other in itertools.permutations(range(len(ended)), 2):
        swapped, moved = ended.copy(), ended.copy()
        swapped[one], swapped[other] = swapped[other], swapped[one]
        moved.insert(other, moved.pop(one))
        for neighbour in (swapped, moved):
            assert case.waitings.get(tuple(neighbour), math.inf) >= case.waitings[tuple(ended)]


@pytest.mark.parametrize(("price", "bound"), [((0, 0, 0), 0), ((0, 0, 2), 1), ((0, 1, 3), 2)])
def test_the_worked_example_of_the_docs(price, bound):
    problem = build([("A", 2, 3), ("B", 1, 1)], [("A", 3, 3), ("B", 3, 1)])._problem
    types = Incumbent(Run(problem, "total"), Settings(1e8)).types
    paths = Paths(types, first_diagram(types, 100), 1)
    assert paths.sweep(Multipliers(1, np.zeros(2), np.cumsum([0.0, *price, 0])))[0] == bound
    if bound == 1:
        left = ReducedCostFixing(paths).within(0.0)
        assert left.earliest.tolist() == left.latest.tolist() == [3, 2]
