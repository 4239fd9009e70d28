"""What a report shows of the machines: a lane of the chart for each."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invmip._core.arrays import Ints
from invmip._core.plant.hours import Span
from invmip._report.curves import Floats, Scene, floats, last_moment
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


def lanes(scene: Scene, most: int) -> list[Lane]:
    """The lanes of the first ``most`` machines, in the natural order of their names."""
    check = scene.check
    if check is None:
        return []
    data = check._instance._data
    log = check._log
    returns = log.free > log.completion
    by_machine = defaultdict(list)
    for changeover in log.changeovers:
        by_machine[changeover.machine].append((changeover.start, changeover.end))

    def spans(pairs: list[Span]) -> Floats:
        return floats(np.array(pairs, object).reshape(-1, 2), scene.step)

    def between(starts: Ints, ends: Ints, rows: NDArray[np.bool_]) -> Floats:
        return floats(np.stack([starts[rows], ends[rows]], axis=1), scene.step)

    def lane(machine: int, name: str) -> Lane:
        own = log.machine == machine
        return Lane(
            machine=machine,
            name=name,
            positions=np.flatnonzero(own),
            jobs=check._instance._sequence(log.job[own]),
            products=data.job_product[log.job[own]],
            work=between(log.start, log.completion, own),
            changeovers=spans(by_machine[machine]),
            returns=between(log.completion, log.free, own & returns),
            closed=spans(log.hours[machine].closed(last_moment(check))),
        )

    named = sorted(enumerate(data.plant.machines or ["machine"]), key=lambda m: natural_key(m[1]))
    return [lane(*pair) for pair in named[:most]]


def longest_open(lane: Lane, start: float, end: float) -> tuple[float, float]:
    """The longest stretch of a job in which its machine is open."""
    pauses = lane.closed[(lane.closed[:, 0] >= start) & (lane.closed[:, 1] <= end)]
    pieces = np.concatenate([[start], pauses.ravel(), [end]]).reshape(-1, 2)
    first, last = pieces[np.argmax(np.diff(pieces))]
    return float(first), float(last)
