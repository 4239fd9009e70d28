"""``check_algorithm`` with a predicate, with a user's own instances, and on caps and plants."""

import random
from dataclasses import replace

import pytest

import invmip
from invmip.experiments import _judging, check_algorithm
from invmip.experiments._cases import EXTRAS, Case, draw
from invmip.experiments._plant_generator import FEATURES
from tests import reference


def best_rows(objective="total"):
    return lambda instance: invmip.solve(instance, objective, threads=1).schedule


def test_the_algorithm_sees_only_the_special_case_even_while_shrinking():
    def has_distinct_lots(instance):
        lots = instance.jobs.quantity
        return len(lots) >= 3 and lots.is_unique and max(instance.demands.time) > 0

    def algorithm(instance):
        seen.append(instance)
        return []

    seen = []
    check = check_algorithm(algorithm, where=has_distinct_lots, count=4, jobs=6)
    assert len(seen) > 3
    assert all(map(has_distinct_lots, seen))
    assert sorted(check.counterexample.jobs.quantity) == [1, 2, 3]


def test_a_special_case_passes_with_the_number_of_its_instances():
    check = check_algorithm(best_rows(), where=lambda i: len(i.products) == 1, count=10, jobs=4)
    assert check.passed
    assert check.counts["instances"] == 10
    assert f"held on 10 of {10 + check.rejected} instances, with up to 4 jobs." in str(check)


@pytest.mark.parametrize(("most_jobs", "found"), [(0, 0), (3, 2)])
def test_a_predicate_that_seldom_holds_does_not_pass(most_jobs, found):
    check = check_algorithm(best_rows(), where=lambda i: len(i.jobs) <= most_jobs, count=6, jobs=4)
    assert (check.passed, check.fault, check.counts["instances"]) == (False, None, found)
    assert str(check).startswith(f"Too little was checked on {found} instances")


def own_instance():
    """With decimals, a product without jobs, and more jobs than are taken out one by one."""
    data = invmip.generate(16, 2, 1, problem_class="uniform", extras=True).to_dict()
    data["products"].append({"product": "unused"})
    for job in data["jobs"]:
        job["job"] = f"order {job['job']}"
        job["duration"] /= 4
    return invmip.Instance.from_dict(data)


def test_own_instances_are_all_tried_and_shrunk_only_within_a_predicate():
    def algorithm(instance):
        return [] if "order j7" in set(instance.jobs.job) else best_rows()(instance)

    paper = reference.paper()
    own = own_instance()
    assert check_algorithm(algorithm, instances=iter([paper] * 3)).counts["feasible"] == 3
    assert check_algorithm(algorithm, instances=[paper, own]).counterexample is own
    check = check_algorithm(algorithm, instances=[paper, own], where=lambda i: i != paper)
    assert (check.rejected, list(check.counterexample.jobs.job)) == (1, ["order j7"])
    none = check_algorithm(algorithm, instances=[paper], where=lambda _: False)
    assert not none.passed
    assert "held on 0 of 1 instance." in str(none)


def test_a_case_holds_all_of_an_instance():
    plant = invmip.generate(9, 3, 1, machines=3, features=FEATURES, extras=True)
    for instance in (own_instance(), plant, invmip.example("press-shop")):
        assert Case.of(instance).instance() == instance


@pytest.mark.parametrize("extras", [(), EXTRAS])
def test_plants_have_the_features_and_the_extras_asked_for(extras):
    rng = random.Random(0)
    cases = [draw("general", 5, extras, rng, 2, FEATURES) for _ in range(15)]
    assert set().union(*(case.extras() for case in cases)) == set(extras)
    rules = {rule for case in cases for rule in case.instance().problem_class.features}
    assert rules >= {"idle", "machines", "routes", "changeovers", "breaks", "shifts"}
    assert all(product.max_stock is not None for case in cases for product in case.products)


def test_an_algorithm_that_ignores_caps_is_caught():
    def uncapped(instance):
        products = instance.products.drop(columns="max_stock")
        return best_rows()(invmip.Instance.from_frames(instance.jobs, instance.demands, products))

    check = check_algorithm(uncapped, features=["caps"], jobs=5, count=60)
    assert check.fault == "infeasible sequence"
    assert "over its cap" in check.reason
    assert "max_stock" in str(check)


@pytest.mark.parametrize("objective", ["total", "late"])
def test_an_exact_algorithm_for_plants_passes(objective):
    check = check_algorithm(
        best_rows(objective), objective=objective, machines=2, features=FEATURES, jobs=3, count=8
    )
    assert check.passed, str(check)


def test_a_plant_shrinks_to_the_rule_that_the_algorithm_ignores():
    def without_breaks(instance):
        data = instance.to_dict() | {"breaks": []}
        return best_rows("late")(invmip.Instance.from_dict(data))

    features = ["idle", "breaks", "changeover-costs", "earliest-starts"]
    check = check_algorithm(
        without_breaks, objective="late", machines=2, features=features, jobs=3, count=10
    )
    small = check.counterexample.to_dict()
    assert (len(small["jobs"]), len(small["breaks"]), len(small["machines"])) == (1, 1, 2)
    assert small["idle"]
    assert "changeovers" not in small
    assert " on M" in check.reason
    assert "breaks\nstart" in str(check)


@pytest.mark.parametrize(
    ("plant", "row", "reason"),
    [
        ({"machines": 2}, {}, "has no machine"),
        ({"features": ["idle"]}, {}, "has no start"),
        ({"machines": 2}, {"machine": "M3"}, "unknown machine 'M3'"),
        ({"features": ["idle"]}, {"start": -1}, "start"),
        ({"features": ["idle"]}, {"start": "soon"}, "start"),
    ],
)
def test_rows_must_make_every_choice(plant, row, reason):
    check = check_algorithm(lambda i: [{"job": j, **row} for j in i.jobs.job], jobs=1, **plant)
    assert check.fault == "invalid sequence"
    assert reason in check.reason


def waiting_job():
    data = reference.build([("A", 2, 1)], [("A", 4, 0)]).to_dict()
    return invmip.Instance.from_dict(data | {"idle": True, "format": "invmip/2"})


def test_a_start_off_the_grid_is_judged_like_any_other():
    instances = [waiting_job()]
    late = check_algorithm(lambda _: [{"job": "j0", "start": 2.5}], instances=instances)
    early = check_algorithm(lambda _: [{"job": "j0", "start": 1.5}], instances=instances)
    assert late.passed
    assert early.reason.startswith("It returns [j0 at 1.5] with total 0.5, but")


def test_a_wrong_reference_for_a_plant_is_not_blamed_on_the_algorithm(monkeypatch):
    def wrong(*arguments, **options):
        return replace(invmip.solve(*arguments, **options), objective=1)

    monkeypatch.setattr(_judging, "solve", wrong)
    with pytest.raises(RuntimeError, match="but enumeration has a schedule of 0"):
        check_algorithm(lambda _: [{"job": "j0", "start": 0}], instances=[waiting_job()])


@pytest.mark.parametrize(("feature", "key"), [("tools", "tool"), ("setters", "setters")])
def test_a_floor_shrinks_to_the_rule_that_the_algorithm_ignores(feature, key):
    def without_the_rule(instance):
        data = instance.to_dict()
        for table in (data, *data["products"]):
            table.pop(key, None)
        return invmip.evaluate(invmip.Instance.from_dict(data), instance.jobs.job, "late").schedule

    features = [feature, "shifts", "hold-times", "no-pauses"]
    check = check_algorithm(
        without_the_rule,
        objective="late",
        heuristic=True,
        machines=2,
        features=features,
        jobs=5,
        count=30,
        time_limit=0,
    )
    small = check.counterexample
    assert check.fault == "infeasible sequence"
    assert feature[:-1] in check.reason
    assert feature in small._data.plant.features
    assert {"hold_time", "may_pause"}.isdisjoint(small._data.plant.features)
