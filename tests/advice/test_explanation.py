import random

import pytest

import invmip
from invmip._advice import overload
from tests.reference import build, feasible_sequences, paper, small


def changed(instance, demands=None, lead=0, caps=False):
    data = instance.to_dict()
    data["demands"] = [{**row, "time": row["time"] + lead} for row in demands or data["demands"]]
    for product in data["products"]:
        if caps is not True and product["product"] not in (caps or ()):
            product.pop("max_stock", None)
    return invmip.Instance.from_dict(data)


def feasible(instance, fixed=()):
    return any(list(order[: len(fixed)]) == list(fixed) for order in feasible_sequences(instance))


@pytest.mark.parametrize("seed", range(300))
def test_every_claim_holds_by_enumeration(seed, monkeypatch):
    instance = small(seed, most_jobs=5, caps=seed % 3 == 0)
    if seed % 2:
        instance = invmip.generate(5, 2, seed, feasible=None, tightness=0.95, extras=seed % 4 == 1)
    if seed % 7 == 0:
        monkeypatch.setattr(overload, "_KNAPSACK_STEPS", 0)
    jobs = instance.jobs.job.tolist()
    fixed = random.Random(seed).sample(jobs, 1) if seed % 5 == 0 else []
    why = invmip.explain(instance, None, fixed=fixed)
    assert (why is None) == feasible(instance, fixed)
    if why is None:
        return
    if why.cause == "supply":
        data = instance.to_dict()
        for product in data["products"]:
            product["initial_stock"] += why.missing.get(product["product"], 0)
        assert feasible(changed(invmip.Instance.from_dict(data), lead=1000))
        assert not feasible(changed(instance, lead=1000))
    elif why.cause == "caps":
        assert not feasible(changed(instance, caps=why.products), fixed)
    else:
        assert not feasible(changed(instance, why.demands), fixed * (why.cause == "fixed"))
        assert why.head_start == why.head_start_bound
        assert feasible(changed(instance, lead=why.head_start), fixed)
        assert not feasible(changed(instance, lead=why.head_start - 1), fixed)
    for name in instance.products["product"]:
        assert (f" {name} " in f" {why} ".replace(",", " ")) == (name in why.products)


def test_an_overload_names_only_the_products_involved():
    jobs = [("door", 5, 4), ("seat", 4, 2), ("lamp", 1, 1)]
    why = invmip.explain(build(jobs, [("door", 7, 4), ("seat", 8, 2), ("lamp", 20, 1)]))
    assert str(why) == (
        "By time 8, door and seat need 9 units of machine time: 4 of door in all by time 7 and 2 of"
        " seat in all by time 8. Starting 1 time unit earlier would meet every demand; no less"
        " will do. The objective service allows lateness, and gives the plan that serves customers"
        " best."
    )


def test_a_conflict_between_two_times_is_cut_down_to_them():
    jobs = [("A", 1, 1), ("A", 3, 5), ("A", 9, 1), ("B", 1, 1)]
    why = invmip.explain(build(jobs, [("A", 1, 1), ("A", 3, 4), ("A", 30, 2), ("B", 30, 1)]))
    assert [row["time"] for row in why.demands] == [1, 3]
    assert (why.products, why.head_start) == (["A"], 1)


def test_short_supply_gives_the_missing_quantity():
    why = invmip.explain(build([("A", 1, 2.5), ("B", 1, 1)], [("A", 5, 4), ("B", 5, 1)]))
    assert (why.missing, why.head_start) == ({"A": 1.5}, None)


def test_a_cap_is_named_with_the_room_that_would_do():
    instance = build([("A", 1, 5), ("B", 1, 1)], [("A", 1, 1), ("A", 4, 4)], A={"max_stock": 2})
    assert "A at most 2. Room for 2 more" in str(invmip.explain(instance))


def test_without_time_only_what_is_proven_is_claimed():
    assert invmip.explain(paper(), 0).cause == "unknown"
    why = invmip.explain(invmip.generate(300, 5, feasible=False), 0)
    assert why.head_start_bound < why.head_start
    assert "it is proven that less than" in str(why)


@pytest.mark.parametrize("seed", range(80))
def test_a_later_start_is_the_latest_and_saves_what_it_says(seed):
    instance = changed(small(seed, most_jobs=4), lead=seed % 4)
    result = invmip.solve(instance)
    later = invmip.later_start(result)
    if result.sequence is None:
        assert later is None
        return

    def delayed(delay):
        """A job of no weight keeps the machine waiting, and a far demand fixes the horizon."""
        data = instance.to_dict()
        data["products"].append({"product": "idle", "weight": 0, "initial_stock": 1})
        data["demands"].append({"product": "idle", "time": 999, "quantity": 1})
        data["jobs"].append(
            {"job": "wait", "product": "idle", "duration": delay or 1, "quantity": 1}
        )
        order = ["wait", *result.sequence] if delay else [*result.sequence, "wait"]
        return invmip.evaluate(invmip.Instance.from_dict(data), order)

    if later is None:
        assert not delayed(1).feasible or delayed(500).feasible
    else:
        assert delayed(later.delay).feasible
        assert not delayed(later.delay + 1).feasible
        assert delayed(0).total - delayed(later.delay).total == later.saving
        assert delayed(later.delay).max == later.max


def test_a_results_proof_counts_only_for_the_question_that_it_answered():
    import pyomo.environ as pyo

    instance = build([("A", 1, 1), ("B", 1, 1)], [("A", 1, 1), ("B", 2, 1)])
    result = invmip.solve(instance, fixed=["j1"])
    assert str(invmip.explain(result)).startswith("With the fixed jobs first")
    assert invmip.explain(result, fixed=[]) is None
    assert invmip.explain(invmip.solve(instance), fixed=["j1"]).cause == "fixed"
    model = invmip.build_model(instance)
    model.own = pyo.Constraint(expr=model.completion["j1"] <= 1)
    result = invmip.solve_model(model)
    assert (result.status, invmip.explain(result)) == ("infeasible", None)


def test_a_miss_by_rounding_is_called_that():
    instance = build([("A", 40 / 60, 1)] * 3, [("A", 2, 3)])
    assert "rounded fractions" in str(invmip.explain(instance))


def test_a_plan_that_is_under_way_cannot_start_later():
    instance = build([("A", 1, 1)], [("A", 5, 1)])
    assert invmip.later_start(invmip.solve(instance)).delay == 4
    assert invmip.later_start(invmip.solve(instance, fixed=["j0"])) is None
