"""The method ``polynomial``: picks the algorithm for a class and an objective."""

from invmip._core.arrays import Ints, exact_dot
from invmip._core.forms.classes import classify
from invmip._core.forms.sequencing import SequenceProblem
from invmip._core.objectives import Objective
from invmip._core.run.run import SequenceRun
from invmip.polynomial._assignment import assigned_order, improving_orders
from invmip.polynomial._backward import backward_order
from invmip.polynomial._feasibility import (
    largest_first_order,
    shortest_first_order,
    unit_time_order,
)
from invmip.polynomial._peak import offer, search
from invmip.polynomial._slots import Slots
from invmip.polynomial._unit_time import Check, never_stop


def solve_polynomial(run: SequenceRun) -> None:
    """Solves any problem and objective for which ``ProblemClass.is_polynomial`` holds."""
    _require_polynomial(run.problem, run.objective)
    run.check()
    if run.objective == Objective.FEASIBILITY:
        run.activity = "ordering jobs by due date"
        _hand_in(run, feasible_order(run.problem, run.check))
    elif run.objective == Objective.TOTAL:
        _least_total(run, Slots(run.problem))
    else:
        run.activity = "searching for the least peak"
        slots = Slots(run.problem)
        if _hand_in(run, unit_time_order(slots, run.check)) is not None:
            search(run, slots)


def feasible_order(problem: SequenceProblem, check: Check = never_stop) -> Ints | None:
    """A feasible order, or None if there is none. Feasibility must be polynomial in the class."""
    _require_polynomial(problem, Objective.FEASIBILITY)
    if not problem.equal_durations:
        return shortest_first_order(problem)
    if not problem.equal_lots:
        return largest_first_order(problem)
    return unit_time_order(Slots(problem), check)


def _least_total(run: SequenceRun, slots: Slots) -> None:
    problem = run.problem
    run.activity = "filling slots from the last"
    order = backward_order(slots, run.check)
    if order is not None and problem.capped:
        # The rule ignores caps, so its total is a bound, and the optimum if it keeps them.
        completion = problem.duration[order].cumsum()
        run.raise_bound(problem.total_offset - exact_dot(problem.cost[order], completion))
        if run.offer(order) is not None or _hand_in(run, unit_time_order(slots, run.check)) is None:
            return
        run.activity = "assigning jobs to slots"
        assert run.order is not None
        for better in improving_orders(slots, run.order, run.check):
            offer(run, better)
        order = assigned_order(slots, run.check)
    if (total := _hand_in(run, order)) is not None:
        run.raise_bound(total)


def _hand_in(run: SequenceRun, order: Ints | None) -> int | None:
    if order is None:
        run.prove_infeasible()
        return None
    return offer(run, order)


def _require_polynomial(problem: SequenceProblem, objective: str) -> None:
    """Outside its class an algorithm would give a false proof."""
    kind = classify(problem)
    if not kind.is_polynomial(objective):
        raise ValueError(f"no polynomial algorithm for {objective} in {kind!r}")
