"""A feasible order in the three classes where finding one is easy (§3.1, §4.1, §5.1).

Algorithms 3 and 4 sort each product's jobs so that, for every k, the first k give the most supply
in the least time. That fixes each job's deadline, and earliest deadline first meets all deadlines
if any order does. A surplus job has the makespan as its deadline, so it is placed too.
"""

from invmip._core.arrays import Ints, stable_order
from invmip._core.forms.schedule import Schedule
from invmip._core.forms.sequencing import SequenceProblem
from invmip._core.lists.construction import merged_by_deadline
from invmip.polynomial._slots import Slots
from invmip.polynomial._unit_time import Check, Overload, never_stop, schedule


def unit_time_order(slots: Slots, check: Check = never_stop) -> Ints | None:
    """Algorithms 1 and 2 with unit-time scheduling, for the uniform class."""
    if slots.problem.hopeless:
        return None
    found = schedule(slots.release, slots.due, check)
    return None if isinstance(found, Overload) else slots.order(found)


def shortest_first_order(problem: SequenceProblem) -> Ints | None:
    """Algorithm 3, for one lot size for each product and no caps."""
    return _merged_if_feasible(problem, problem.duration)


def largest_first_order(problem: SequenceProblem) -> Ints | None:
    """Algorithm 4, for equal durations and no caps."""
    return _merged_if_feasible(problem, -problem.quantity)


def _merged_if_feasible(problem: SequenceProblem, rank: Ints) -> Ints | None:
    order = merged_by_deadline(problem, stable_order(rank))
    return None if problem.score(Schedule(order)) is None else order
