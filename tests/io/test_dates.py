from datetime import datetime, time, timedelta

import pytest

import invmip
from invmip._core.data.calendar import Calendar
from tests.io.saved import JOBS, read, refusal, rows

HOURS = {"start": "2027-03-15 06:00", "time_unit": "hours"}


def due(*dates):
    return "product;due date;quantity\n" + "".join(f"A;{date};1\n" for date in dates)


def times(instance):
    return [demand[1] for demand in rows(instance, "demands")]


@pytest.mark.parametrize(
    "date",
    [
        "2027-03-15T14:30:00",
        "2027/3/15 14:30",
        "15.03.27 14:30",
        "Mo, 15.3.2027 14:30 Uhr",
        "15/03/2027 14h30",
        "3/15/2027 2:30 PM",
        "15-Mar-27 14:30",
        "15. März 2027 14:30",
        "15 de marzo de 2027 14:30",
        "March 15, 2027 2:30 p.m.",
    ],
)
def test_dates_count_from_the_start(date):
    assert times(read(demands=due(date), **HOURS)) == [8.5]


def test_day_and_month_are_settled_by_the_table_or_the_option():
    days = {"start": "2027-03-01", "time_unit": "days"}
    assert "3 April (--date-order dmy)" in refusal(demands=due("03/04/2027"), **days)
    assert times(read(demands=due("03/04/2027"), date_order="dmy", **days)) == [33]
    assert times(read(demands=due("03/04/2027"), date_order="mdy", **days)) == [3]
    assert times(read(demands=due("03/04/2027", "03/14/2027"), **days)) == [3, 13]
    assert "--date-order" in refusal(start="03/04/2027", time_unit="days")


@pytest.mark.parametrize(
    ("dates", "options", "words"),
    [
        (["2027-03-16"], {"time_unit": "h"}, "--start"),
        (["2027-03-16"], {"start": "2027-03-15"}, "--time-unit"),
        (["2027-03-14"], HOURS, "before the start"),
        (["31.02.2028"], HOURS, "no valid date"),
        (["16.03.2027", "5"], HOURS, "is not a date"),
        (["16/03/2027", "03/17/2027"], HOURS, "day first and with the month first"),
        (["08:00"], HOURS, "time of day"),
        (["Week 30"], HOURS, "--periods weeks"),
        (["202704"], HOURS, "--periods months"),
        (["2027-03-16T06:00Z"], HOURS, "time zone"),
        (["1e12"], HOURS | {"periods": "counted"}, "year 9999"),
    ],
    ids=range(11),
)
def test_unclear_times_are_refused(dates, options, words):
    assert words in refusal(demands=due(*dates), **options)


def test_time_zones_are_counted():
    instance = read(demands=due("2027-03-15T07:00Z"), start="2027-03-15 06:00+01:00", time_unit="h")
    assert times(instance) == [2]


def test_a_date_column_and_a_clock_column_are_joined():
    assert times(read(demands="Teil;Datum;Uhrzeit;Menge\nA;16.03.2027;07:30;1\n", **HOURS)) == [
        25.5
    ]


def test_thirds_of_an_hour_are_not_rounded_into_a_shortage():
    notes = []
    jobs = "product,duration,quantity,count\nA,0:40,1,3\n"
    instance = read(jobs, "Item,15.03.2027 08:00\nA,3\n", on_note=notes.append, **HOURS)
    assert (instance.to_dict()["time_unit"], times(instance)) == ("1 minute", [120])
    assert invmip.evaluate(instance, ["A-1", "A-2", "A-3"]).feasible
    assert any("smaller unit" in note for note in notes)


def test_units_in_headings_and_cells_are_converted():
    jobs = "product,Duration (min),quantity\nA,90,1\nA,2 h,1\n"
    instance = read(jobs, "Item,Day 1,Day 2\nA,1,1\n", time_unit="hours")
    assert ([job[2] for job in rows(instance, "jobs")], times(instance)) == ([1.5, 2], [24, 48])
    assert times(read(jobs, due("15.03.2027 08:00"), start=HOURS["start"])) == [120]
    assert "--time-unit" in refusal("product,duration,quantity\nA,1:30,1\n")


def test_a_workbook_s_dates_and_durations():
    lengths = [time(1, 30), timedelta(hours=26), datetime(1900, 1, 1, 1)]
    jobs = [["product", "duration", "quantity"], *(["A", length, 1] for length in lengths)]
    demands = [["Item", datetime(2027, 3, 17, 11, 59, 59, 997_000)], ["A", 3]]
    instance = read(jobs, demands, start=datetime(2027, 3, 15, 6))
    assert ([job[2] for job in rows(instance, "jobs")], times(instance)) == ([1.5, 26, 25], [54])


def test_a_calendar_speaks_in_dates_and_lengths():
    hours = Calendar(datetime(2027, 3, 15, 6), timedelta(hours=1))
    assert hours.date(1.5) == datetime(2027, 3, 15, 7, 30)
    assert [hours.text(18), hours.text(0.01)] == ["2027-03-16 00:00", "2027-03-15 06:00:36"]
    assert [hours.span(1), hours.span(30), hours.span(0.125)] == [
        "1 hour",
        "30 hours",
        "7.5 minutes",
    ]
    assert Calendar(datetime(2027, 3, 15), timedelta(days=1)).text(2) == "2027-03-17"
    assert Calendar(hours.start, timedelta(minutes=15)).span(3) == "45 minutes"


def test_a_calendar_is_part_of_the_instance():
    dated = read(JOBS, **HOURS)
    assert invmip.Instance.from_dict(dated.to_dict())._calendar == dated._calendar
    assert invmip.Instance.from_frames(dated.jobs, dated.demands, **HOURS) == dated != read(JOBS)
    with pytest.raises(invmip.InputError, match="time_unit: is missing"):
        invmip.Instance.from_dict(dated.to_dict() | {"time_unit": None})
