import copy
import random

import pytest

import invmip
from invmip import Instance
from tests.advice.test_plant_explanation import changed, plant
from tests.floor_reference import Floor
from tests.tiny_floors import tiny_floor

COLUMNS = {
    "return times": ("products", "return_time"),
    "safety stocks": ("products", "safety_stock"),
    "safety times": ("products", "safety_time"),
    "hold times": ("products", "hold_time"),
    "least runs": ("products", "min_run"),
    "ban on pausing": ("products", "may_pause"),
    "tools": ("products", "tool"),
    "forbidden changeovers": ("changeovers", "forbidden"),
    "changeovers": ("changeovers", "time"),
    "ties": ("jobs", "machine"),
    "earliest starts": ("jobs", "earliest_start"),
}
RULES = {"ban on idling", "shifts", "breaks", "routes", "setters", *COLUMNS}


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


def feasible(data, objective, fixed=()):
    return Floor(data).best(objective, fixed) is not None


@pytest.mark.parametrize("seed", range(30))
def test_every_claim_holds_by_enumeration(seed):
    data = tiny_floor(seed, most_jobs=3)
    objective = "late" if seed % 3 == 0 else "feasibility"
    fixed = []
    if seed % 4 == 0:
        start = random.Random(seed).choice([{}, {"start": 0}, {"start": 2}])
        fixed = [{"job": "j0", "machine": "M1"} | start]
    instance = Instance.from_dict(data)
    result = invmip.solve(instance, objective, "time-indexed", fixed=fixed)
    why = invmip.explain(result, None)
    assert (why is None) == feasible(data, objective, fixed)
    if why is None:
        assert objective == "late" or invmip.explain(instance, None, fixed=fixed) is None
        return
    if feasible(data, "late", fixed):
        assert any("objective service" in note for note in result.notes)
    else:
        assert not any(note.endswith("customers best.") for note in result.notes)
    if why.cause not in ("fixed", "caps"):
        fixed = []
    clash = changed(data, why.demands)
    if why.cause == "caps":
        clash = changed(data, caps=why.products)
    elif why.cause == "supply":
        clash = changed(data)
    elif not why.demands:
        objective = "late"
    assert not feasible(clash, objective, fixed)
    if sentence := why.text.partition("The cause lies in")[2].partition(". ")[0]:
        named = {rule for rule in RULES if f"the {rule}" in sentence}
        assert not feasible(without(clash, RULES - named), objective, fixed)
        assert feasible(without(clash, named), objective, fixed)
    if why.head_start is not None:
        assert feasible(changed(data, lead=why.head_start), objective, fixed)
        assert not feasible(changed(data, lead=why.head_start - 1), objective, fixed)


TWO = {"machines": [{"machine": "X"}, {"machine": "Y"}]}
FROM_C = {"machines": [{"machine": name, "initial_product": "C"} for name in "XY"]}
CHANGEOVERS = [{"to": name, "time": 1} for name in "AB"]


@pytest.mark.parametrize(
    ("products", "keys", "cause"),
    [
        ([{"tool": "T"}, {"tool": "T"}], TWO, "the tools (one copy of T)"),
        ([{"hold_time": 2}, {"hold_time": 1}], TWO, "the hold times (2 time units for A)"),
        ([{}, {"safety_time": 2}], TWO, "the safety times (2 time units for B)"),
        (
            [{}, {}],
            FROM_C | {"changeovers": CHANGEOVERS, "setters": [{"count": 1}]},
            "the setters and the changeovers",
        ),
        (
            [{}, {}],
            FROM_C | {"changeovers": [{"to": "A", "forbidden": True}]},
            "the forbidden changeovers (to A)",
        ),
        (
            [{"may_pause": False}, {}],
            TWO | {"breaks": [{"start": 1, "end": 2}]},
            "the ban on pausing (A) and the breaks (from time 1 to time 2)",
        ),
    ],
)
def test_the_reason_names_the_rule_that_causes_it(products, keys, cause):
    data = plant([("A", 2, 1), ("B", 2, 1)], [("A", 3, 1), ("B", 3, 1)], idle=True, **keys)
    data["products"] = [{"product": name} | own for name, own in zip("AB", products, strict=True)]
    assert f" The cause lies in {cause}." in invmip.explain(Instance.from_dict(data), None).text


def test_a_least_run_is_named():
    data = plant([("A", 1, 5), ("A", 1, 5), ("B", 1, 1)], [("A", 1, 5), ("B", 2, 1)], idle=True)
    data["products"] = [{"product": "A", "min_run": 10}, {"product": "B"}]
    assert (
        "lies in the least runs (10 of A). " in invmip.explain(Instance.from_dict(data), None).text
    )


def test_setters_who_leave_too_soon_are_named_whatever_the_objective():
    keys = FROM_C | {"changeovers": CHANGEOVERS, "setters": [{"end": 1}], "idle": True}
    result = invmip.solve(
        Instance.from_dict(plant([("A", 2, 1), ("B", 2, 1)], [], **keys)), "late", "time-indexed"
    )
    assert invmip.explain(result, None).text == (
        "No schedule runs all the jobs, however late. The cause lies in the setters and the"
        " changeovers."
    )


@pytest.mark.parametrize(
    ("more", "fits"),
    [
        ({}, False),
        ({"overtime": [{"start": 1000, "end": 1008}]}, False),
        ({"overtime": [{"start": 1008, "end": 1009}]}, True),  # an hour before a shift
        ({"time_zone": "Europe/Berlin"}, True),  # the night on which the clocks go back
    ],
)
def test_a_tank_that_fits_in_no_shift_is_found_without_a_search(more, fits):
    data = plant([("A", 9, 1)] * 500, [], idle=True, start="2027-10-23 21:00", time_unit="hour")
    data["products"] = [{"product": "A", "may_pause": False}]
    data["shifts"] = [{"day": "sat", "start": "22:00", "end": "06:00"}]
    tanks = Instance.from_dict(data | more)
    why = invmip.explain(tanks, 0)
    if fits:
        assert why.cause == "unknown"
        return
    assert why.text == (
        "Job j0 may not pause, and fits in no shift: it takes 9 hours on the machine, which is"
        " never open for more than 8 hours at a stretch. There are 500 such jobs, of A."
    )
    assert invmip.solve(tanks, "service").status == "infeasible"


def test_fixed_jobs_are_blamed_only_for_what_no_other_job_can_mend():
    data = plant([("A", 1, 5), ("A", 1, 5)], [], idle=True, **FROM_C, changeovers=CHANGEOVERS[:1])
    data["products"] = [{"product": "A", "min_run": 10}]
    floor = Instance.from_dict(data | {"setters": [{"end": 1}]})
    fixed = {"job": "j0", "machine": "X", "start": 4}
    assert invmip.explain(floor, None, fixed=[fixed]) is None
    why = invmip.explain(floor, None, fixed=[fixed | {"changeover_start": 3}])
    assert "on 'X' has no setter at time 3" in why.text


def test_an_answer_that_stays_unknown_points_to_service():
    data = plant([("A", 1, 1), ("B", 1, 1)], [("A", 1, 1), ("B", 1, 1)], idle=True)
    result = invmip.solve(Instance.from_dict(data), method="time-indexed", time_limit=0)
    assert result.status == "unknown"
    assert any("objective service" in note for note in result.notes)
