"""The spare-lots cut against enumeration."""

import itertools
import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest

import invmip
from invmip._core.forms.schedule import Schedule
from invmip._mip.backend import highs
from invmip._mip.building import build, compile_model, data_of
from invmip._mip.sequence import spare_lots
from invmip._mip.variant import Variant
from tests.reference import feasible_sequences, small

LIMITS = highs.Limits(math.inf, threads=1, seed=0, gap=0, stopped=bool)


def instances(count):
    """Small instances whose model has the cut."""
    candidates = (
        small(seed, "equal-lots", most_jobs=5, caps=seed % 3 == 0)
        if seed % 2
        else invmip.generate(5, 1 + seed % 3, seed, problem_class="equal-lots", durations=(1, 6))
        for seed in itertools.count()
    )
    return itertools.islice((i for i in candidates if not i._problem.equal_durations), count)


@pytest.mark.parametrize("merge", [True, False])
def test_every_feasible_order_keeps_the_cut(merge):
    spares = set()
    for instance in instances(24):
        problem, feasible = instance._problem, feasible_sequences(instance)
        data = data_of(problem, "total", merge=merge)
        model = build(data, Variant("time-indexed"))
        matrix, variables, _ = compile_model(model, model.objective.expr, data, "time-indexed")
        columns = [c for c, v in enumerate(variables) if v.parent_component() is model.spare_lots]
        for order in map(np.array, itertools.permutations(range(problem.jobs))):
            if tuple(instance._sequence(order)) in feasible:
                values = highs.complete(matrix, Schedule(order), LIMITS)
                assert values is not None, order
                spares.update(values[columns].round())
    assert spares >= {0, 1, 2}


def test_the_optimum_under_a_users_precedence_matches_enumeration():
    rng, statuses = random.Random(0), set()
    for instance in instances(20):
        model = invmip.build_model(instance, "time-indexed", "total")
        a, b = rng.sample(list(model.jobs), 2)
        model.a_first = pyo.Constraint(expr=model.completion[a] <= model.start[b])
        feasible = feasible_sequences(instance).items()
        totals = [score["total"] for order, score in feasible if order.index(a) < order.index(b)]
        result = invmip.solve_model(model, threads=1)
        assert result.status == ("optimal" if totals else "infeasible")
        assert result.objective == min(totals, default=None)
        statuses.add(result.status)
    assert len(statuses) == 2


def test_the_cut_raises_the_lp_bound_and_is_left_out_of_a_large_model(monkeypatch):
    instance = invmip.generate(14, 4, 1, problem_class="equal-lots", tightness=0.85)
    tight = invmip.lp_bound(invmip.build_model(instance))
    monkeypatch.setattr(spare_lots, "_MOST_PAIRS", 0)
    loose = invmip.lp_bound(invmip.build_model(instance))
    assert loose + 1 < tight <= invmip.solve(instance).objective + 1e-6
