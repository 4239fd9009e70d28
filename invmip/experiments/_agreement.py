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

MOST_JOBS = 6
PAPER_OBJECTIVES = tuple(name for name in SINGLE_STAGE if not Objective(name).allows_shortage)


class Claim(NamedTuple):
    """What one method says about an instance and an objective."""

    method: str
    status: str
    value: Number | None
    bound: Number | None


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
        if proof.status == "infeasible":
            found.append(f"{proof.method} says infeasible, but {schedule.method} has a schedule")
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
