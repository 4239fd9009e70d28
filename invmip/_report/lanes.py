"""What a report shows of the machines: their changeovers, and a lane of the chart for each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invmip._core.arrays import Ints
from invmip._core.check.evaluation import Evaluation
from invmip._report.curves import Floats, floats, last_moment
from invmip._report.names import natural_key


class Lane(NamedTuple):
    """One machine. Spans are rows of a start and an end, in the user's units."""

    machine: int
    name: str
    positions: Ints  # of its jobs in the schedule
    jobs: list[str]
    products: Ints
    work: Floats
    changeovers: Floats
    returns: Floats
    closed: Floats


def changes_over(check: Evaluation) -> NDArray[np.bool_]:
    """By position in the schedule, whether a changeover with a time or a cost precedes the job."""
    data = check._instance._data
    due = np.zeros(len(check._order), bool)
    if data.plant.changeovers:
        setups = data.plant.initial_product.tolist()
        jobs = zip(
            check._log.machine.tolist(), data.job_product[check._order].tolist(), strict=True
        )
        for position, (machine, product) in enumerate(jobs):
            due[position] = any(data.plant.changeovers.between(machine, setups[machine], product))
            setups[machine] = product
    return due


def lanes(check: Evaluation, most: int) -> list[Lane]:
    """The lanes of the first ``most`` machines, in the natural order of their names."""
    data, log = check._instance._data, check._log
    changes, returns = changes_over(check), log.free > log.completion

    def spans(starts: Ints, ends: Ints, rows: NDArray[np.bool_]) -> Floats:
        return floats(np.stack([starts[rows], ends[rows]], axis=1), data.time_unit)

    def lane(machine: int, name: str) -> Lane:
        own = log.machine == machine
        closed = log.hours[machine].closed(last_moment(check))
        return Lane(
            machine,
            name,
            np.flatnonzero(own),
            check._instance._sequence(check._order[own]),
            data.job_product[check._order[own]],
            spans(log.start, log.completion, own),
            spans(log.changeover_start, log.start, own & changes),
            spans(log.completion, log.free, own & returns),
            floats(np.array(closed, object).reshape(-1, 2), data.time_unit),
        )

    named = sorted(enumerate(data.plant.machines or ["machine"]), key=lambda m: natural_key(m[1]))
    return [lane(*pair) for pair in named[:most]]


def longest_open(lane: Lane, start: float, end: float) -> tuple[float, float]:
    """The longest stretch of a job in which its machine is open."""
    pauses = lane.closed[(lane.closed[:, 0] >= start) & (lane.closed[:, 1] <= end)]
    pieces = np.concatenate([[start], pauses.ravel(), [end]]).reshape(-1, 2)
    first, last = pieces[np.argmax(np.diff(pieces))]
    return float(first), float(last)
