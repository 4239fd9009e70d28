import copy
from datetime import time

import pandas as pd
import pytest

import invmip
from invmip import InputError, Instance
from invmip._core.data.fields import ALL_FIELDS

PLANT = {
    "format": "invmip/2",
    "name": "every key",
    "start": "2027-03-15T06:00:00+01:00",
    "time_unit": "1 hour",
    "idle": True,
    "products": [{"product": "A", "late_weight": 2.5}, {"product": "B", "late_weight": 1}],
    "jobs": [
        {"job": "a", "product": "A", "duration": 2, "quantity": 5, "earliest_start": 0.5},
        {"job": "b", "product": "B", "duration": 1, "quantity": 3, "machine": "M2"},
    ],
    "demands": [{"product": "A", "time": 30, "quantity": 5}],
    "machines": [{"machine": "M1", "initial_product": "B"}, {"machine": "M2"}],
    "routes": [{"product": "A", "machine": "M1", "pace": 1.5}],
    "changeovers": [{"to": "A", "time": 1, "cost": 7}, {"from": "A", "to": "B", "cost": 0.5}],
    "breaks": [{"start": 4, "end": 6, "machine": "M1"}],
    "shifts": [{"day": "mon", "start": "22:00", "end": "06:00", "machine": "M2"}],
}
FLOOR = PLANT | {
    "format": "invmip/3",
    "time_zone": "Europe/Berlin",
    "products": [
        {"product": "A", "tool": "T", "family": "F", "min_run": 5, "may_pause": False},
        {"product": "B", "hold_time": 1.5, "safety_time": 2},
    ],
    "routes": [{"product": "A", "machine": "M1", "pace": 1.1, "round_to": 0.5}],
    "changeovers": [{"to": "F", "time": 1}, {"to": "B", "machine": "M1", "forbidden": True}],
    "overtime": [{"start": 7, "end": 9, "machine": "M2"}],
    "tools": [{"tool": "T", "copies": 2}],
    "setters": [{"day": "mon", "start": "06:00", "end": "14:00"}, {"start": 3, "count": 2}],
}
PLAIN = {"jobs": [{"job": "a", "product": "A", "duration": 2, "quantity": 5}], "demands": []}


def from_frames(data):
    frames = {kind: pd.DataFrame(data[kind]) for kind in ALL_FIELDS if kind in data}
    settings = {key: data[key] for key in data.keys() - {"format", *frames}}
    return Instance.from_frames(**frames, **settings)


def changed(kind, row, field, value, plant=PLANT):
    data = copy.deepcopy(plant)
    data[kind][row][field] = value
    return data


def problems(make, data):
    with pytest.raises(InputError) as caught:
        make(data)
    return caught.value.problems


@pytest.mark.parametrize("plant", [PLANT, FLOOR])
def test_every_key_reads_back(plant, tmp_path):
    instance = Instance.from_dict(plant)
    data = instance.to_dict()
    for key, given in plant.items():
        if key in ALL_FIELDS:
            assert all(a.items() <= b.items() for a, b in zip(given, data[key], strict=True))
        else:
            assert data[key] == given
    invmip.write(instance, tmp_path / "plant.json")
    assert invmip.read(tmp_path / "plant.json") == Instance.from_dict(data) == instance
    assert (
        from_frames(plant) == from_frames(changed("shifts", 0, "end", time(6), plant)) == instance
    )


def test_the_documented_example():
    data = {
        "format": "invmip/2",
        "idle": True,
        "machines": [{"machine": "M1", "initial_product": "B"}],
        "changeovers": [{"to": "A", "time": 1, "cost": 7}],
        "breaks": [{"start": 4, "end": 6}],
        "jobs": [{"job": "a1", "product": "A", "duration": 2, "quantity": 5}],
        "demands": [{"product": "A", "time": 6, "quantity": 5}],
    }
    result = invmip.solve(Instance.from_dict(data))
    assert (result.status, result.objective) == ("optimal", 17)
    row = {"job": "a1", "machine": "M1", "start": 2, "completion": 4}
    assert result.to_dict()["schedule"] == [row]


@pytest.mark.parametrize(
    ("kind", "row", "field", "value", "words"),
    [
        ("jobs", 1, "machine", "M3", "unknown machine 'M3'"),
        ("jobs", 0, "machine", "M2", "no machine can run it"),
        ("jobs", 0, "earliest_start", -1, "at least 0"),
        ("jobs", 0, "earliest_start", 1e12, "year 9999"),
        ("products", 0, "late_weight", "high", "must be a number"),
        ("machines", 0, "initial_product", 1.5, "must be text"),
        ("machines", 0, "initial_product", "b", "did you mean 'B'"),
        ("routes", 0, "machine", "m1", "did you mean 'M1'"),
        ("routes", 0, "product", "C", "unknown product 'C'"),
        ("routes", 0, "pace", 0, "above 0"),
        ("changeovers", 0, "to", None, "is missing"),
        ("changeovers", 1, "to", "C", "unknown product 'C'"),
        ("changeovers", 1, "from", "B", "two different products"),
        ("changeovers", 0, "cost", -1, "at least 0"),
        ("changeovers", 0, "time", "1:00", "must be a number"),
        ("breaks", 0, "end", 3, "before the break's start"),
        ("breaks", 0, "end", 1e12, "year 9999"),
        ("breaks", 0, "machine", "M3", "unknown machine"),
        ("shifts", 0, "start", None, "is missing"),
        ("shifts", 0, "start", 6, "a time of day"),
        ("shifts", 0, "end", "25:00", "a time of day"),
        ("shifts", 0, "end", "22:00", "never open"),
        ("shifts", 0, "day", "someday", "must be a day"),
        ("shifts", 0, "machine", "M3", "unknown machine"),
    ],
)
def test_a_bad_value_is_named_by_place(kind, row, field, value, words):
    assert_named_by_place(changed(kind, row, field, value), kind, row, field, words)


@pytest.mark.parametrize(
    ("kind", "row", "field", "value", "words"),
    [
        ("products", 0, "family", "B", "'B' is also a product"),
        ("products", 0, "may_pause", "no", "must be true or false"),
        ("products", 0, "min_run", -1, "at least 0"),
        ("products", 1, "hold_time", 1e12, "year 9999"),
        ("changeovers", 0, "to", "G", "unknown product 'G'"),
        ("changeovers", 1, "machine", "M3", "unknown machine"),
        ("overtime", 0, "end", 6, "before the overtime's start"),
        ("tools", 0, "copies", 0, "above 0"),
        ("tools", 0, "copies", 1.5, "whole number"),
        ("tools", 0, "tool", "t", "did you mean 'T'"),
        ("setters", 0, "end", "06:00", "nobody comes"),
        ("setters", 0, "start", 6, "must be a time of day"),
        ("setters", 1, "start", "06:00", "needs a day"),
        ("setters", 1, "end", 2, "before the start"),
        ("setters", 1, "count", -1, "at least 0"),
    ],
)
def test_a_bad_value_of_the_floor_is_named_by_place(kind, row, field, value, words):
    assert_named_by_place(changed(kind, row, field, value, FLOOR), kind, row, field, words)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"setters": []}, "setters: no setter ever comes"),
        ({"setters": [{"count": 0}, {"start": 4, "end": 4}]}, "count: no setter ever comes"),
        ({"setters": [{"end": 0}]}, "count: no setter ever comes"),
        ({"time_zone": "Europe/Berlim"}, "time_zone: unknown time zone 'Europe/Berlim'; did you"),
        ({"time_zone": "../Berlin"}, "time_zone: unknown time zone"),
        ({"time_zone": "Europe"}, "time_zone: unknown time zone"),
        ({"time_zone": 1}, "time_zone: unknown time zone"),
    ],
)
def test_a_bad_key_of_the_floor_is_named(change, words):
    for make in (Instance.from_dict, from_frames):
        (problem,) = problems(make, FLOOR | change)
        assert words in problem


def assert_named_by_place(data, kind, row, field, words):
    places = (f"{kind}[{row}].{field}: ", f"{kind}, row {row}, {field}: ")
    for make, place in zip((Instance.from_dict, from_frames), places, strict=True):
        assert any(p.startswith(place) and words in p for p in problems(make, data))


@pytest.mark.parametrize(
    ("kind", "change"), [("machines", {}), ("routes", {"pace": 7}), ("changeovers", {"cost": 77})]
)
def test_a_repeated_row_names_both_places(kind, change):
    rows = [*PLANT[kind], PLANT[kind][0] | change]
    (problem,) = problems(Instance.from_dict, PLANT | {kind: rows})
    assert problem.startswith(f"{kind}[{len(PLANT[kind])}]")
    assert f"{kind}[0]" in problem


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"start": None, "time_unit": None}, "shifts: need start and time_unit"),
        ({"idle": "yes"}, "idle: must be true or false"),
        ({"breaks": {"start": 1}}, "breaks: must be a list"),
        ({"breaks": [[1, 2]]}, "breaks[0]: must be an object"),
        ({"breaks": [{"start": 1, "end": 2, "machin": "M1"}]}, "did you mean 'machine'"),
        ({"shift": []}, "did you mean 'shifts'"),
        ({"format": "invmip/1"}, "format: must be 'invmip/2'"),
        ({"format": "invmip/4"}, "later version"),
    ],
)
def test_a_bad_key_is_named(change, words):
    (problem,) = problems(Instance.from_dict, PLANT | change)
    assert words in problem


def test_frames_of_the_wrong_shape_are_named():
    plain = Instance.from_dict(PLAIN)
    with pytest.raises(InputError) as caught:
        Instance.from_frames(
            plain.jobs, plain.demands, machines=["M1"], breaks=pd.DataFrame({"start": [1]})
        )
    assert caught.value.problems == (
        "machines: must be a DataFrame, not list",
        "breaks: column 'end' is missing",
    )


@pytest.mark.parametrize(
    ("change", "version"),
    [
        ({"idle": False, "machines": [], "breaks": []}, "invmip/1"),
        ({"products": [{"product": "A", "late_weight": 1}]}, "invmip/1"),
        ({"jobs": [PLAIN["jobs"][0] | {"earliest_start": 0}]}, "invmip/1"),
        ({"products": [{"product": "A", "late_weight": 2}]}, "invmip/2"),
        ({"jobs": [PLAIN["jobs"][0] | {"earliest_start": 1}]}, "invmip/2"),
        ({"machines": [{"machine": "M"}]}, "invmip/2"),
        ({"idle": True}, "invmip/2"),
    ],
)
def test_the_format_is_the_earliest_that_holds_the_instance(change, version):
    data = Instance.from_dict(PLAIN | change | {"format": "invmip/2"}).to_dict()
    assert data["format"] == version
    assert (data == Instance.from_dict(PLAIN).to_dict()) == (version == "invmip/1")
