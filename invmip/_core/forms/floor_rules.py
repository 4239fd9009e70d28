"""Whether a schedule keeps the floor's rules: the methods' check, beside that of ``evaluate``."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

from invmip._core.plant.hours import Span
from invmip._core.plant.plant import NONE, Plant

MAY_HAVE_TO_WAIT = frozenset(("tools", "setters", "may_pause"))
"""The rules under which a job may have to wait although its machine is free."""


class Step(NamedTuple):
    """A job on its machine, with the changeover to it. Times are machine times."""

    machine: int
    product_before: int
    product: int
    quantity: int
    last_end: int  # of the job before; 0 for the first
    changeover: Span
    begin: int
    end: int
    has_waited: bool


def keeps_floor_rules(plant: Plant, steps: list[Step]) -> bool:
    """The steps of each machine are in their order."""
    checks = {
        "forbidden": _avoids_forbidden,
        "may_pause": _keeps_within_openings,
        "min_run": _has_long_runs,
        "tools": _has_tools,
        "setters": _has_setters,
    }
    return all(checks[rule](plant, steps) for rule in plant.features if rule in checks)


def _avoids_forbidden(plant: Plant, steps: list[Step]) -> bool:
    forbids = plant.changeovers.forbids
    return not any(forbids(step.machine, step.product_before, step.product) for step in steps)


def _keeps_within_openings(plant: Plant, steps: list[Step]) -> bool:
    for step in steps:
        hours = plant.hours[step.machine]
        if not plant.may_pause[step.product] and hours.pauses(step.begin, step.end):
            return False
    return True


def _has_long_runs(plant: Plant, steps: list[Step]) -> bool:
    least = plant.min_run.tolist()
    owed = [0] * plant.machine_count
    for step in steps:
        if step.has_waited or step.product != step.product_before:
            if owed[step.machine] > 0:
                return False
            owed[step.machine] = least[step.product]
        owed[step.machine] -= step.quantity
    return max(owed) <= 0


def _has_tools(plant: Plant, steps: list[Step]) -> bool:
    tool_of = [*plant.tool.tolist(), NONE]  # NONE picks the last
    changes: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for step in steps:
        tool = tool_of[step.product]
        hours = plant.hours[step.machine]
        if tool == NONE:
            continue
        if tool_of[step.product_before] == tool:
            since = hours.end(step.last_end)
        else:
            since = hours.start(step.changeover[0])
        changes[tool] += [(since, 1), (hours.end(step.end), -1)]
    return all(_most(own) <= plant.copies[tool] for tool, own in changes.items())


def _has_setters(plant: Plant, steps: list[Step]) -> bool:
    assert plant.setters is not None
    changes = []
    for step in steps:
        for start, end in plant.hours[step.machine].pieces(*step.changeover):
            changes += [(start, 1), (end, -1)]
    until = max(changes, default=(0, 0))[0] + 1
    before = 0
    for moment, count in zip(*plant.setters.steps(0, until), strict=True):
        changes.append((moment, before - count))
        before = count
    return _most(changes) <= 0


def _most(changes: Iterable[tuple[int, int]]) -> int:
    """The highest level of a sum that changes at these moments. Of one moment, falls come first."""
    return max(accumulate(change for _, change in sorted(changes)), default=0)
