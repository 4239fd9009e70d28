"""The arithmetic of open hours against a list of the open periods."""

import random

import pytest

from invmip._core.plant.hours import open_hours, within_week


@pytest.mark.parametrize("seed", range(40))
def test_hours_agree_with_counting_periods(seed):
    rng = random.Random(seed)
    week = rng.randint(3, 12)
    shifts = [(a, a + rng.randint(1, week)) for a in rng.sample(range(week), rng.randint(0, 3))]
    breaks = [(a, a + rng.randint(0, 15)) for a in rng.sample(range(50), rng.randint(0, 4))]
    in_shift = {period % week for start, end in shifts for period in range(start, end)}
    closed = {period for start, end in breaks for period in range(start, end)}
    periods = [t for t in range(120) if (not shifts or t % week in in_shift) and t not in closed]

    hours = open_hours(breaks, within_week(shifts, week), week)
    assert [hours.start(n) for n in range(len(periods))] == periods
    assert [hours.end(n + 1) - 1 for n in range(len(periods))] == periods
    for moment in range(120):
        assert hours.machine_time(moment) == sum(period < moment for period in periods)
    spans = list(hours.spans(120))
    assert [period for span in spans for period in range(*span)] == periods
    assert not {start for start, _ in spans} & {end for _, end in spans}
    gaps = [period for span in hours.closed(120) for period in range(*span)]
    assert sorted(gaps + periods) == list(range(120))
