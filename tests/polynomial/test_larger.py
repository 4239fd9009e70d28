"""Sizes beyond enumeration, where independent algorithms check each other."""

import random

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

import invmip
from invmip import Instance, evaluate, polynomial
from invmip._core.forms.schedule import Schedule
from invmip._core.run.run import Run, Stopped
from invmip.polynomial import _assignment
from invmip.polynomial._method import solve_polynomial
from invmip.polynomial._slots import Slots
from invmip.polynomial._unit_time import Overload, never_stop, schedule
from tests.reference import build


def drawn(seed, capped=False):
    tightness = [0.5, 0.9, 0.96][seed % 3]
    instance = invmip.generate(
        60, 3 + seed % 9, seed, problem_class="uniform", tightness=tightness, extras=seed % 2 == 0
    )
    if not capped:
        return instance
    # Caps that one feasible sequence just keeps.
    stock = evaluate(instance, polynomial.unit_time_sequence(instance)).inventory
    data = instance.to_dict()
    for product in data["products"][1:]:
        product["max_stock"] = int(stock.stock[stock["product"] == product["product"]].max())
    return Instance.from_dict(data)


def test_unit_time_scheduling_agrees_with_bipartite_matching():
    rng, slot, overloads = np.random.default_rng(3), np.arange(1, 13), 0
    for _ in range(300):
        hidden = rng.permutation(slot)
        release = np.clip(hidden - rng.integers(-1, 8, 12), 1, 13)
        due = np.clip(hidden + rng.integers(-1, 5, 12), 0, 12)
        allowed = csr_array((release[:, None] <= slot) & (slot <= due[:, None]))
        found = schedule(release, due)
        assert isinstance(found, Overload) == (maximum_bipartite_matching(allowed) < 0).any()
        if isinstance(found, Overload):
            overloads += 1
            confined = (release >= found.first) & (due <= found.last)
            assert confined.sum() > max(found.last - found.first + 1, 0)
        else:
            assert sorted(found) == slot.tolist()
            assert ((release <= found) & (found <= due)).all()
    assert 30 < overloads < 270


@pytest.mark.parametrize("capped", [False, True])
def test_every_way_to_the_least_total_agrees(capped, monkeypatch):
    for seed in range(12):
        instance = drawn(seed, capped)
        result = invmip.solve(instance, "total", "polynomial")
        assert result.status == "optimal"
        for scipy_jobs in (0, 100):
            monkeypatch.setattr(_assignment, "_SCIPY_JOBS", scipy_jobs)
            check = evaluate(instance, polynomial.total_by_assignment(instance))
            assert (check.feasible, check.total) == (True, result.objective)


def test_sweeps_improve_any_feasible_order_and_stay_feasible(monkeypatch):
    monkeypatch.setattr(_assignment, "_SCIPY_JOBS", 0)
    monkeypatch.setattr(_assignment, "_SWEEP_WIDTHS", (4, 16))
    for seed in (0, 3, 6):
        instance = drawn(seed, capped=True)
        problem, order = instance._problem, instance._order(polynomial.unit_time_sequence(instance))
        first_product = problem.product[order] == 0
        order[first_product] = order[first_product][::-1]
        orders = [order, *_assignment.improving_orders(Slots(problem), order, never_stop)]
        totals = [problem.score(Schedule(each)).total for each in orders]
        assert totals == sorted(totals, reverse=True)
        assert totals[-1] < totals[0]
        best = evaluate(instance, polynomial.total_by_assignment(instance)).total
        assert invmip.solve(instance, method="polynomial").objective == best


def test_assignment_tells_apart_costs_that_floats_cannot():
    extra = random.Random(1).sample(range(8), 8)
    jobs = [(f"P{e}", 1, 10**17 + e) for e in extra]
    instance = build(jobs, [(name, 8, quantity) for name, _, quantity in jobs])
    assert polynomial.total_by_assignment(instance) == [f"j{extra.index(e)}" for e in range(8)]


@pytest.mark.parametrize("capped", [False, True])
def test_no_sequence_keeps_below_the_peak_that_the_search_proves(capped):
    for seed in range(40):
        instance = drawn(seed, capped)
        result = invmip.solve(instance, "max", "polynomial")
        assert result.status == "optimal"
        assert polynomial.unit_time_sequence(instance, result.objective - 0.5) is None


class Interrupted(Run):
    checks_left = 0

    def check(self):
        self.checks_left -= 1
        self.cancelled = self.checks_left < 0
        super().check()


@pytest.mark.parametrize("objective", ["total", "max"])
def test_a_stopped_solve_keeps_a_schedule_and_a_valid_bound(objective):
    unfinished = 0
    for seed in range(6):
        problem = drawn(seed, capped=True)._problem
        whole = Run(problem, objective)
        solve_polynomial(whole)
        for checks in range(1, 7):
            run = Interrupted(problem, objective)
            run.checks_left = checks
            try:
                solve_polynomial(run)
            except Stopped:
                unfinished += run.value is not None and 0 < run.bound < run.value
            assert not run.contradicted
            assert run.bound <= whole.value
    assert unfinished
