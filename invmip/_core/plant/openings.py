"""The jobs that may not pause, and are longer than every opening of their machines."""

from typing import NamedTuple

import numpy as np

from invmip._core.arrays import Ints, largest
from invmip._core.plant.plant import Plant


class Misfit(NamedTuple):
    """A job, on the machine where it comes closest to fitting."""

    job: int
    machine: int
    duration: int
    opening: int  # the longest that the machine ever has


def misfits(plant: Plant, job_product: Ints) -> list[Misfit]:
    """Every job must run, so with one of these there is no schedule for any objective."""
    if "may_pause" not in plant.features:
        return []
    jobs = np.flatnonzero(~plant.may_pause[job_product])
    durations = plant.duration[jobs]
    openings = [
        _longest_opening(plant, machine, largest(durations[:, machine]))
        for machine in range(plant.machine_count)
    ]
    fits = (durations > 0) & (durations <= np.array(openings, dtype=durations.dtype))
    found = []
    for job in jobs[~fits.any(axis=1)].tolist():
        own = plant.duration[job].tolist()
        able = (machine for machine, duration in enumerate(own) if duration)
        closest = min(able, key=lambda machine: own[machine] - openings[machine])
        found.append(Misfit(job, closest, own[closest], openings[closest]))
    return found


def _longest_opening(plant: Plant, machine: int, enough: int) -> int:
    """Or ``enough``, if it is at least that long.

    After all that happens only once, the hours repeat weekly. An opening either ends within a week,
    so that two weeks show it whole, or it never ends, and then it is seen to last ``enough``.
    """
    once = [*plant.breaks[machine], *plant.overtime[machine]]
    edges = [end for _, end in once] + [moment for moment, _ in plant.clock_changes]
    until = max(edges, default=0) + max(2 * plant.week, enough)
    longest = 0
    for opens, closes in plant.hours[machine].spans(until):
        longest = max(longest, closes - opens)
        if longest >= enough:
            return enough
    return longest
