"""What a report shows of the machines: a lane of the chart for each."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from invmip._core.plant.hours import Span
from invmip._report.curves import Floats, Scene, floats
from invmip._report.names import natural_key
from invmip._report.runs import Run


class Lane(NamedTuple):
    """One machine. Spans are rows of a start and an end, in the user's units."""

    name: str
    runs: list[Run]
    work: Floats  # by run
    changeovers: Floats
    returns: Floats
    closed: Floats


def lanes(scene: Scene, most: int) -> list[Lane]:
    """The lanes of the first ``most`` machines, in the natural order of their names."""
    plan = scene.plan
    if plan is None:
        return []
    log = plan.check._log
    changeovers = defaultdict(list)
    for changeover in log.changeovers:
        changeovers[changeover.machine].append((changeover.start, changeover.end))
    runs = defaultdict(list)
    for run in plan.runs:
        runs[run.machine].append(run)

    def spans(pairs: list[Span]) -> Floats:
        return floats(np.array(pairs, object).reshape(-1, 2), scene.step)

    def lane(machine: int, name: str) -> Lane:
        own = runs[machine]
        return Lane(
            name=name,
            runs=own,
            work=spans([(run.start, run.completion) for run in own]),
            changeovers=spans(changeovers[machine]),
            returns=spans([(run.completion, run.free) for run in own if run.free > run.completion]),
            closed=spans(log.hours[machine].closed(scene.last)),
        )

    names = plan.data.plant.machines or ["machine"]
    named = sorted(enumerate(names), key=lambda pair: natural_key(pair[1]))
    return [lane(*pair) for pair in named[:most]]


def longest_open(lane: Lane, start: float, end: float) -> tuple[float, float]:
    """The longest stretch of a run in which its machine is open."""
    pauses = lane.closed[(lane.closed[:, 0] >= start) & (lane.closed[:, 1] <= end)]
    pieces = np.concatenate([[start], pauses.ravel(), [end]]).reshape(-1, 2)
    first, last = pieces[np.argmax(np.diff(pieces))]
    return float(first), float(last)
