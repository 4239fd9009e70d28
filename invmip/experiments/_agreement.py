"""Answers to one question: which are proofs, whether all can be true, and what enumeration says."""

import itertools
from collections.abc import Iterable, Mapping, Set
from typing import NamedTuple

import numpy as np

from invmip._core.check.evaluation import Evaluation
from invmip._core.decimals import Number
from invmip._core.forms.schedule import Schedule
from invmip._core.instance import Instance
from invmip._core.objectives import SINGLE_STAGE, Objective
from invmip._core.run.outcome import Outcome

MOST_JOBS = 6
PAPER_OBJECTIVES = tuple(name for name in SINGLE_STAGE if not Objective(name).allows_shortage)
PLANT_OBJECTIVES = (*SINGLE_STAGE, Objective.SERVICE.value)


class Claim(NamedTuple):
    """What one method says about an instance and an objective."""

    method: str
    status: str
    value: Number | None
    bound: Number | None
    shortages: tuple[Number, ...] = ()
    """For ``service``, its schedule's backlog and lateness, which come before the value."""


def claim_of(method: str, outcome: Outcome) -> Claim:
    claim = Claim(method, outcome.status, outcome.objective, outcome.bound)
    check = outcome.evaluation
    if outcome.objective_name == Objective.SERVICE and check is not None:
        return claim._replace(shortages=(check.backlog, check.late))
    return claim


def is_sequence(answer: object) -> bool:
    """Whether an algorithm's answer lists things in order, which a set or a dict does not."""
    return isinstance(answer, Iterable) and not isinstance(answer, str | bytes | Set | Mapping)


def is_proof(status: str, objective: str) -> bool:
    """Whether a status settles the question. For ``feasibility``, any schedule does."""
    return status in ("infeasible", "optimal" if Objective(objective).has_value else "feasible")


def contradictions(claims: Iterable[Claim]) -> list[str]:
    """A sentence for each bound or claim of infeasibility that another claim's schedule refutes."""
    found = []
    for proof, schedule in itertools.product(list(claims), repeat=2):
        if schedule.status not in ("optimal", "feasible"):
            continue
        least = proof.value if proof.status == "optimal" else proof.bound
        pairs = zip(schedule.shortages, proof.shortages, strict=False)
        if proof.status == "infeasible":
            found.append(f"{proof.method} says infeasible, but {schedule.method} has a schedule")
        elif proof.status == "optimal" and schedule.shortages < proof.shortages:
            found.append(
                f"{proof.method} proves a backlog and a lateness of {proof.shortages},"
                f" but {schedule.method} has a schedule of {schedule.shortages}"
            )
        elif any(other > own for other, own in pairs):
            continue  # a bound speaks only of the schedules that are no shorter
        elif least is not None and schedule.value is not None and least > schedule.value:
            found.append(
                f"{proof.method} proves at least {least},"
                f" but {schedule.method} has a schedule of {schedule.value}"
            )
    return found


def enumerated(instance: Instance) -> dict[str, Claim]:
    """The true answer for each objective."""
    orders = itertools.permutations(range(len(instance._data.jobs)))
    checks = (Evaluation(instance, Schedule(np.array(order, dtype=np.int64))) for order in orders)
    values = [(check.total, check.max) for check in checks if check.feasible]
    total, peak = (min((value[n] for value in values), default=None) for n in (0, 1))
    optima = {Objective.TOTAL: total, Objective.MAX: peak, Objective.FEASIBILITY: None}
    status = "optimal" if values else "infeasible"
    return {goal: Claim("enumeration", status, best, best) for goal, best in optima.items()}
