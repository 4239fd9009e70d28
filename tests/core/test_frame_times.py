from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import invmip
from invmip import Instance

START = {"start": "2027-03-15 06:00", "time_unit": "hours"}


def make(duration=1, due=5, options=START, **frames):
    jobs = pd.DataFrame({"job": ["a"], "product": "A", "duration": [duration], "quantity": 1})
    times = due if isinstance(due, list | pd.Index) else [due]
    demands = pd.DataFrame({"product": "A", "time": times, "quantity": 1})
    tables = {kind: pd.DataFrame(columns) for kind, columns in frames.items()}
    return Instance.from_frames(jobs, demands, **options, **tables)


@pytest.mark.parametrize(
    ("due", "hours"),
    [
        (pd.Timestamp("2027-03-15 07:30"), 1.5),
        (pd.Timestamp("2027-03-15 07:29:59.9999999"), 1.5),
        (pd.Index([np.datetime64("2027-03-16")], object), 18),
        (date(2027, 3, 16), 18),
        (pd.Period("2027-03-16", "D"), 18),
        (pd.Period("2027-03-24", "W"), 162),
        (pd.Timedelta("90min"), 1.5),
        (pd.CategoricalIndex([pd.Timestamp("2027-03-16")]), 18),
        (datetime(2027, 3, 1), 0),
        (timedelta(days=-1), 0),
    ],
)
def test_a_demand_s_time_is_counted_from_the_start(due, hours):
    assert make(due=due) == make(due=hours)


def test_zones_count_the_time_that_passes():
    start = pd.Timestamp("2027-03-27 12:00", tz="Europe/Berlin")
    due = pd.DatetimeIndex(["2027-03-28 12:00"], tz="Europe/Berlin")  # summer time began between
    options = {"start": start, "time_unit": pd.Timedelta("1h")}
    for times, hours in ((due, 23), (due.tz_localize(None), 24)):
        with pytest.warns(UserWarning, match="Europe/Berlin change on 2027-03-28"):
            assert make(due=times, options=options).demands.time.tolist() == [hours]


@pytest.mark.filterwarnings("error")
def test_a_change_of_clocks_is_told_only_if_the_plan_reaches_it(tmp_path):
    start = datetime(2027, 10, 25, 6, tzinfo=ZoneInfo("Europe/Berlin"))  # six days before one
    options = {"start": start, "time_unit": "hours"}
    plan = make(due=130, options=options)
    invmip.write(make(due=150), tmp_path / "plan.json")
    mondays = {"day": ["mon"], "start": "06:00", "end": "14:00"}
    for reaching in (
        lambda: make(duration=9, options=options, shifts=mondays),  # ends on the second Monday
        lambda: Instance.from_dict(plan.to_dict() | options | {"time_unit": "days"}),
        lambda: invmip.read(tmp_path / "plan.json", **options),
    ):
        with pytest.warns(UserWarning, match="change on 2027-10-31"):
            reaching()


def test_every_time_of_a_plant_may_be_a_date_or_a_length():
    def plant(at, length, of_day):
        jobs = {"job": ["a", "b"], "product": "A", "duration": length(2), "quantity": 1}
        frames = {
            "jobs": jobs | {"earliest_start": [at(3), None]},
            "demands": {"product": ["A"], "time": at(40), "quantity": 1},
            "products": {"product": ["A"], "return_time": length(0.25)},
            "changeovers": {"to": ["A"], "time": length(0.5)},
            "breaks": {"start": [at(8)], "end": at(9)},
            "shifts": {"day": ["mon"], "start": of_day(6), "end": of_day(24)},
        }
        return Instance.from_frames(**{k: pd.DataFrame(f) for k, f in frames.items()}, **START)

    def hours(count):
        return pd.Timedelta(hours=count)

    timed = plant(lambda count: pd.Timestamp(START["start"]) + hours(count), hours, hours)
    assert timed == plant(float, float, "{}:00".format)


def test_lengths_need_no_start():
    assert make(pd.Timedelta("90min"), options={"time_unit": "h"}) == make(1.5, options={})


def test_a_length_that_is_no_exact_decimal_makes_the_unit_smaller():
    changeovers = {"to": ["A"], "time": 1 / 3, "cost": 2}
    with pytest.warns(UserWarning, match="count units of 1 minute"):
        instance = make(pd.to_timedelta(2 / 3, "h"), 1, changeovers=changeovers)
    minutes = START | {"time_unit": "minutes"}
    assert instance == make(40, 60, minutes, changeovers=changeovers | {"time": 20, "cost": 120})
    assert invmip.evaluate(instance, ["a"]).feasible


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"due": date(2027, 3, 16), "options": {}}, "time_unit: is missing"),
        ({"due": [date(2027, 3, 16)] * 3, "options": {"time_unit": "h"}}, "0, time: is a date"),
        ({"due": date(2027, 3, 16), "options": START | {"start": pd.NaT}}, "start: must be a"),
        ({"due": pd.Timestamp("2027-03-16", tz="UTC")}, "has a time zone"),
        ({"due": [pd.Timestamp("2027-03-16"), pd.NaT]}, "row 1, time: is missing"),
        ({"due": pd.Timestamp("2028-03-16 00:00:00.000001")}, "round it"),
        ({"duration": date(2027, 3, 16)}, "duration: must be a length of time"),
        ({"duration": timedelta(hours=-1)}, "not be negative, as -1:00:00 is"),
        ({"duration": timedelta()}, "must be above 0"),
    ],
)
def test_a_time_that_cannot_be_counted_is_one_problem(arguments, words):
    with pytest.raises(invmip.InputError, match=words) as caught:
        make(**arguments)
    assert len(caught.value.problems) == 1
