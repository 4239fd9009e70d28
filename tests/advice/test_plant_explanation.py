import copy
import random

import pytest

import invmip
from tests.plant_reference import all_schedules, best_values, tiny_plant
from tests.reference import small


def feasible(data, fixed=(), objective="feasibility"):
    def begins_with_fixed(rows):
        for machine in {row["machine"] for row in fixed}:
            wanted, own = ([r for r in each if r["machine"] == machine] for each in (fixed, rows))
            if len(own) < len(wanted) or any(
                w | o != o | w for w, o in zip(wanted, own, strict=False)
            ):
                return False
        return True

    schedules = (each for each in all_schedules(data) if begins_with_fixed(each[0]))
    return any(best_values([each], objective) is not None for each in schedules)


def changed(data, demands=None, lead=0, caps=()):
    data = copy.deepcopy(data)
    rows = data["demands"] if demands is None else demands
    data["demands"] = [row | {"time": row["time"] + lead} for row in rows]
    for product in data.get("products", []):
        if product["product"] not in caps:
            product.pop("max_stock", None)
    return data


COLUMNS = {
    "return times": ("products", "return_time"),
    "safety stocks": ("products", "safety_stock"),
    "ties": ("jobs", "machine"),
    "earliest starts": ("jobs", "earliest_start"),
}
RULES = {"ban on idling", "shifts", "breaks", "changeovers", "routes", *COLUMNS}


def without(data, rules):
    data = copy.deepcopy(data)
    for rule in rules:
        if rule == "ban on idling":
            data["idle"] = True
        elif rule in COLUMNS:
            table, field = COLUMNS[rule]
            for row in data[table]:
                row.pop(field, None)
        else:
            data.pop(rule, None)
    return data


def assert_rules_are_to_blame(why, clash, fixed, objective):
    """The named rules are enough for the clash, and it is gone without them."""
    sentence = why.text.partition("The cause lies in")[2].partition(". ")[0]
    named = {rule for rule in RULES if f"the {rule}" in sentence}
    assert not feasible(without(clash, RULES - named), fixed, objective)
    if named:
        assert feasible(without(clash, named), fixed, objective)


@pytest.mark.parametrize("seed", range(250))
def test_every_claim_holds_by_enumeration(seed):
    data, rng = tiny_plant(seed), random.Random(seed)
    objective, fixed = "late" if seed % 3 == 0 else "feasibility", []
    if seed % 4 == 0:
        first = data["jobs"][0]
        machine = first.get("machine", "M1" if "machines" in data else None)
        fixed = [{"job": "j0", "machine": machine} | rng.choice([{}, {"start": rng.randint(0, 4)}])]
    result = invmip.solve(invmip.Instance.from_dict(data), objective, fixed=fixed)
    why = invmip.explain(result, None)
    assert (why is None) == feasible(data, fixed, objective)
    if why is None:
        assert result.sequence is not None
        return
    assert result.status == "infeasible"
    blamed = fixed if why.cause == "fixed" else []
    if objective == "late":
        assert "objective service" not in why.text
    if why.cause == "supply":
        assert not feasible(changed(data), objective=objective)
        assert ("objective service" in why.text) == ("short of" not in why.text)
    elif why.cause == "caps":
        assert not feasible(changed(data, caps=why.products), fixed, objective)
        assert feasible(changed(data), fixed, objective)
        if "whatever the order" not in why.text and result.instance._data.plant.features:
            assert_rules_are_to_blame(why, changed(data, caps=why.products), fixed, objective)
    elif not why.demands:
        assert not feasible(changed(data, []), blamed, "late")
    else:
        assert "objective service" in why.text
        assert not feasible(changed(data, why.demands), blamed)
        assert_rules_are_to_blame(why, changed(data, why.demands), blamed, objective)
    if why.head_start is not None:
        assert not data.get("breaks")
        assert why.head_start == why.head_start_bound
        assert feasible(changed(data, lead=why.head_start), fixed)
        assert not feasible(changed(data, lead=why.head_start - 1), fixed)


def plant(jobs, demands, **keys):
    rows = [
        {"job": f"j{n}", "product": product, "duration": duration, "quantity": quantity}
        for n, (product, duration, quantity) in enumerate(jobs)
    ]
    demands = [{"product": p, "time": t, "quantity": q} for p, t, q in demands]
    return {"jobs": rows, "demands": demands, **keys}


def test_an_overload_names_the_machines_and_their_open_time_without_a_search():
    data = plant(
        [("A", 2, 1)] * 300 + [("B", 1, 1)],
        [("A", 310, 300), ("B", 310, 1)],
        machines=[{"machine": name} for name in "XYZ"],
        routes=[{"product": "A", "machine": name} for name in "XY"],
        breaks=[{"start": 5, "end": 30, "machine": "Y"}],
    )
    why = invmip.explain(invmip.Instance.from_dict(data), 0)
    assert why.text.startswith(
        "By time 310, A needs at least 600 units of machine time on X and Y, which are open for"
        " 595 units in all: 300 of A in all by time 310. The cause may lie in the breaks and the"
        " routes. The objective service"
    )
    assert (why.cause, why.head_start, why.head_start_bound) == ("machine", None, None)


def test_a_plan_may_start_later_by_just_what_its_stock_allows():
    delays = 0
    for seed in range(40):
        instance = small(seed, None, 4)
        result = invmip.solve(instance, method="time-indexed")
        if (later := invmip.later_start(result)) is None:
            continue
        delays += 1
        step = float(instance._data.time_unit)
        for delay, works in ((later.delay, True), (later.delay + step, False)):
            starts = result.schedule.start + delay
            rows = result.schedule[["job"]].assign(start=starts)
            waiting = instance.to_dict() | {"format": "invmip/2", "idle": True}
            check = invmip.evaluate(invmip.Instance.from_dict(waiting), rows)
            assert (not check.shortages) == works
    assert delays > 5


TWO_MACHINES = [{"machine": "X"}, {"machine": "Y"}]


@pytest.mark.parametrize(
    ("jobs", "keys", "cause"),
    [
        ([{}, {"earliest_start": 3}], {}, "the earliest starts (j1 at time 3)"),
        (
            [{"machine": "X"}, {"machine": "X"}],
            {"machines": TWO_MACHINES, "breaks": [{"start": 0, "end": 1}, {"start": 7, "end": 8}]},
            "the breaks (from time 0 to time 1) and the ties of jobs to machines (j0 to X and j1"
            " to X)",
        ),
        (
            [{}, {}],
            {"machines": TWO_MACHINES, "routes": [{"product": "B", "machine": "Y", "pace": 3}]},
            "the routes (B on Y at pace 3)",
        ),
        ([{}, {}], {"changeovers": [{"to": p, "time": 1} for p in "AB"]}, "the changeovers"),
        (
            [{}, {}],
            {"start": "2024-01-01", "time_unit": "hour"}
            | {"shifts": [{"day": "mon", "start": "01:00", "end": "09:00"}]},
            "the shifts",
        ),
        (  # either rule would cause it alone
            [{}, {"earliest_start": 3}],
            {"breaks": [{"start": 1, "end": 2}]},
            "the earliest starts (j1 at time 3) and the breaks (from time 1 to time 2)",
        ),
    ],
)
def test_the_reason_names_the_rule_that_causes_it(jobs, keys, cause):
    data = plant([("A", 2, 1), ("B", 2, 1)], [("A", 4, 1), ("B", 4, 1)], idle=True, **keys)
    data["jobs"] = [job | more for job, more in zip(data["jobs"], jobs, strict=True)]
    assert f" The cause lies in {cause}. " in invmip.explain(invmip.Instance.from_dict(data)).text


def test_an_earliest_start_that_no_work_leads_up_to_is_named():
    data = plant([("A", 1, 1)] * 3, [("A", 20, 3)])
    data["jobs"][1]["earliest_start"], data["jobs"][2]["earliest_start"] = 1, 5
    why = invmip.explain(invmip.solve(invmip.Instance.from_dict(data), "late"))
    assert "up to the earliest start of j2 at time 5. Setting idle" in why.text


def test_a_fixed_start_in_a_break_is_named():
    data = plant([("A", 1, 1)], [("A", 20, 1)], idle=True, breaks=[{"start": 2, "end": 4}])
    why = invmip.explain(invmip.Instance.from_dict(data), 0, fixed=[{"job": "j0", "start": 3}])
    assert why.cause == "fixed"
    assert "starts at time 3, when the machine is closed" in why.text


THIRDS = [("A", 40 / 60, 1)] * 3
MONDAYS = {"start": "2024-01-01T00:00", "time_unit": "hour"}


@pytest.mark.parametrize(
    "data",
    [
        plant(THIRDS, [("A", 5, 3)], breaks=[{"start": 2, "end": 9}]),
        plant(
            THIRDS,
            [("A", 5, 3)],
            shifts=[{"day": "mon", "start": "00:00", "end": "02:00"}],
            **MONDAYS,
        ),
        plant(
            [("A", 3, 1)],
            [("A", 2, 1)],
            machines=[{"machine": "M"}],
            routes=[{"product": "A", "machine": "M", "pace": 2 / 3}],
        ),
        plant(
            [(name, 1, 1) for name in "ABCD"],
            [(name, 6, 1) for name in "ABCD"],
            changeovers=[{"to": name, "time": 2 / 3} for name in "ABCD"],
        ),
    ],
)
def test_a_miss_by_rounding_is_called_that_and_a_real_one_is_not(data):
    assert "Rounding is the cause" in invmip.explain(invmip.Instance.from_dict(data)).text
    sooner = changed(data, [row | {"time": 1} for row in data["demands"]])
    assert "Rounding" not in invmip.explain(invmip.Instance.from_dict(sooner)).text


def test_rounding_is_judged_by_what_the_objective_allows():
    instance = invmip.Instance.from_dict(plant([("A", 1, 1 / 3)] * 3, [("A", 1, 1)]))
    assert "Rounding is the cause" in invmip.solve(instance, "late").notes[0]
    assert not invmip.solve(instance).notes
