"""The public functions. Each checks the class, runs an algorithm, and converts its answer."""

from contextlib import suppress

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.decimals import Number, exact, plain, plain_list
from invmip._core.errors import InputError
from invmip._core.forms.sequencing import SequenceProblem
from invmip._core.instance import Instance, require_instance
from invmip._core.run.run import SequenceRun, Stopped
from invmip.polynomial._assignment import assigned_order
from invmip.polynomial._backward import backward_order
from invmip.polynomial._feasibility import (
    largest_first_order,
    shortest_first_order,
    unit_time_order,
)
from invmip.polynomial._method import solve_polynomial
from invmip.polynomial._peak import lower_bound, upper_bound
from invmip.polynomial._slots import Slots


def due_dates(instance: Instance) -> dict[str, Number]:
    """Each job's latest completion time, by Algorithm 1. Needs the class ``uniform``.

    A product's jobs are assumed to run in the order in which they are listed. A due date of 0
    means that the job is late even if it runs first.
    """
    slots = Slots(_problem(instance, "due_dates"))
    back = instance._data.return_time[slots.product]
    return _times(instance, slots, np.maximum(_ends(slots, slots.due) - back, 0))


def release_dates(instance: Instance, peak: float | None = None) -> dict[str, Number]:
    """Each job's earliest start time, by Algorithm 2. Needs the class ``uniform``.

    A job that starts earlier takes its product's stock above ``max_stock``, or its weighted stock
    above ``peak``. If it does so even when it runs last, its date is the makespan. A product's
    jobs are assumed to run in the order in which they are listed.
    """
    slots = Slots(_under(instance, _problem(instance, "release_dates"), peak))
    return _times(instance, slots, _ends(slots, slots.release - 1))


def unit_time_sequence(instance: Instance, peak: float | None = None) -> list[str] | None:
    """A feasible sequence whose ``max`` is at most ``peak``, or None. Needs the class ``uniform``.

    This is the unit-time scheduling of §3.1 and §3.3.
    """
    problem = _under(instance, _problem(instance, "unit_time_sequence"), peak)
    return _named(instance, unit_time_order(Slots(problem)))


def shortest_first_sequence(instance: Instance) -> list[str] | None:
    """A feasible sequence by Algorithm 3, or None.

    Needs one lot size for each product, and no ``max_stock``.
    """
    problem = _problem(instance, "shortest_first_sequence", also="equal-lots", caps=False)
    return _named(instance, shortest_first_order(problem))


def largest_first_sequence(instance: Instance) -> list[str] | None:
    """A feasible sequence by Algorithm 4, or None. Needs equal durations and no ``max_stock``."""
    problem = _problem(instance, "largest_first_sequence", also="equal-durations", caps=False)
    return _named(instance, largest_first_order(problem))


def total_by_assignment(instance: Instance) -> list[str] | None:
    """A sequence of least ``total``, or None, by the paper's assignment in O(n³).

    Needs the class ``uniform``.
    """
    return _named(instance, assigned_order(Slots(_problem(instance, "total_by_assignment"))))


def total_by_backward_rule(instance: Instance) -> list[str] | None:
    """A sequence of least ``total``, or None, by filling the schedule from its end in O(n log n).

    Needs the class ``uniform`` and no ``max_stock``.
    """
    problem = _problem(instance, "total_by_backward_rule", caps=False)
    return _named(instance, backward_order(Slots(problem)))


def max_lower_bound(instance: Instance) -> Number:
    """A lower bound on the least ``max`` (equation 7). Needs the class ``uniform``."""
    bound = lower_bound(Slots(_problem(instance, "max_lower_bound")))
    return plain(bound * instance._data.unit("max"))


def max_upper_bound(instance: Instance) -> Number:
    """An upper bound on the ``max`` of any sequence (equation 6). Needs the class ``uniform``."""
    bound = upper_bound(Slots(_problem(instance, "max_upper_bound")))
    return plain(bound * instance._data.unit("max"))


def max_by_binary_search(instance: Instance) -> list[str] | None:
    """A sequence of least ``max``, or None, by binary search. Needs the class ``uniform``."""
    run = SequenceRun(_problem(instance, "max_by_binary_search"), "max")
    with suppress(Stopped):
        solve_polynomial(run)
    return _named(instance, run.order)


def _problem(
    instance: Instance, function: str, also: str = "", caps: bool = True
) -> SequenceProblem:
    """The normal form of an instance, which must be of the class ``uniform`` or ``also``."""
    require_instance(instance)
    kind = instance.problem_class
    if kind.name not in ("uniform", also):
        raise InputError(
            f"instance: {function} needs the class uniform{f' or {also}' if also else ''}, not"
            f" {kind}, {kind.notation('feasibility')}; invmip.solve takes every class"
        )
    if kind.capped and not caps:
        raise InputError(
            f"instance: {function} does not cover the class {kind} with max_stock;"
            " invmip.solve takes every class"
        )
    return instance._problem


def _under(instance: Instance, problem: SequenceProblem, peak: float | None) -> SequenceProblem:
    if peak is None:
        return problem
    try:
        limit = exact(peak)
    except ValueError as cause:
        raise InputError(f"peak: {cause}") from None
    if limit < 0:
        raise InputError(f"peak: must be at least 0, not {peak}")
    return problem.with_peak(limit // instance._data.unit("max"))


def _ends(slots: Slots, slot: Ints) -> Ints:
    return slot.astype(slots.problem.duration.dtype) * slots.length


def _times(instance: Instance, slots: Slots, by_row: Ints) -> dict[str, Number]:
    times = plain_list(by_row[np.argsort(slots.job)], instance._data.time_unit)
    return dict(zip(instance._data.jobs, times, strict=True))


def _named(instance: Instance, order: Ints | None) -> list[str] | None:
    return None if order is None else instance._sequence(order)
