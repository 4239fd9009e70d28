"""What is wrong, if anything, with an algorithm's answer on one instance."""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from invmip._core.check.evaluation import Evaluation
from invmip._core.errors import InputError
from invmip._core.instance import Instance
from invmip._core.objectives import Objective
from invmip._core.run.outcome import relative_gap
from invmip._result import Result
from invmip._solve import solve
from invmip.experiments._agreement import (
    MOST_JOBS,
    Claim,
    claim_of,
    contradictions,
    enumerated,
    is_proof,
)
from invmip.experiments._answers import Algorithm, Fault, answer_of, evaluated, listed
from invmip.experiments._cases import Case
from invmip.experiments._plant_enumeration import enumerated_plant, is_enumerable, last_change
from invmip.experiments._shrinking import shrink
from invmip.experiments._watchdog import Overdue, call_within

_BRIEF = 0.25  # seconds after which a call is suspected of hanging, while a timeout is shrunk
_MOST_PERIODS = 200  # for the enumeration of a plant, which steps through them


class Verdict(NamedTuple):
    truth: str  # feasible, infeasible or unproven
    fault: Fault | None = None
    gap: float | None = None
    gave_up: bool = False
    seconds: float = 0  # that the algorithm took


@dataclass(frozen=True)
class Judge:
    """Compares an algorithm's answers with the reference answers that ``method`` gives."""

    algorithm: Algorithm
    objective: Objective
    heuristic: bool
    method: str
    time_limit: float
    algorithm_time_limit: float | None

    def verdict(self, instance: Instance) -> Verdict:
        started = time.monotonic()
        answer = self._answer(instance)
        seconds = time.monotonic() - started
        return self._compared(answer, self._reference(instance))._replace(seconds=seconds)

    def shrunk(
        self, case: Case, fault: Fault, seconds: float, fits: Callable[[Case], bool]
    ) -> tuple[Instance, Fault]:
        """A small instance with the same fault, and the fault as it shows there.

        The algorithm took ``seconds`` on the case. The trials get less than its full time limit,
        since many of them may hang.
        """
        seen = {case: fault}
        hasty = self
        if self.algorithm_time_limit is not None:
            enough = _BRIEF if fault.name == "timeout" else 5 + 10 * seconds
            hasty = replace(self, algorithm_time_limit=min(self.algorithm_time_limit, enough))

        def fails(candidate: Case) -> bool:
            try:
                found = hasty._fault(candidate.instance())
            except InputError:  # the step made no instance, or one that the method refuses
                return False
            if found is None or (found.name, found.error) != (fault.name, fault.error):
                return False
            seen[candidate] = found
            return True

        small = shrink(case, fits, fails)
        if fault.name != "timeout":
            case = small
        elif small != case and self._fault(small.instance()) == fault:  # it may only have been slow
            case = small
            seen[small] = fault
        return case.instance(), seen[case]

    def confirm(self, instance: Instance) -> None:
        """A second opinion on a small instance, before the algorithm is blamed."""
        data = instance._data
        if data.plant.features or self.objective.allows_shortage:
            if not is_enumerable(instance) or _periods(instance) > _MOST_PERIODS:
                return
            truth = enumerated_plant(instance)
        elif len(data.jobs) <= MOST_JOBS:
            truth = enumerated(instance)
        else:
            return
        _require_agreement(self._reference(instance), truth[self.objective])

    def _answer(self, instance: Instance) -> Evaluation | Fault | None:
        limit = self.algorithm_time_limit
        try:
            rows = call_within(limit, lambda: answer_of(self.algorithm, instance))
        except Overdue:
            return Fault("timeout", f"It gives no answer within {limit:g} s.")
        return evaluated(rows, instance, self.objective) if isinstance(rows, list) else rows

    def _fault(self, instance: Instance) -> Fault | None:
        answer = self._answer(instance)
        if isinstance(answer, Fault):
            return answer
        return self._compared(answer, self._reference(instance)).fault

    def _reference(self, instance: Instance) -> Result:
        result = solve(instance, self.objective, self.method, self.time_limit, threads=1)
        if result.interrupted:
            raise KeyboardInterrupt
        return result

    def _compared(self, answer: Evaluation | Fault | None, reference: Result) -> Verdict:
        truth = "infeasible" if reference.sequence is None else "feasible"
        truth = truth if is_proof(reference.status, self.objective) else "unproven"
        if isinstance(answer, Fault):
            return Verdict(truth, answer)
        if answer is None:
            if truth != "feasible" or self.heuristic:
                return Verdict(truth, gave_up=truth == "feasible")
            reason = f"It says infeasible, but {_best(reference)} is feasible."
            return Verdict(truth, Fault("wrong infeasible", reason))
        if not answer.feasible:
            reason = f"It returns {listed(answer)}, {self._breach(answer)}."
            if truth != "unproven":
                reason += f" {_best(reference)} is feasible."
            return Verdict(truth, Fault("infeasible sequence", reason))
        value = getattr(answer, self.objective, None)
        claim = Claim("the algorithm", "feasible", value, None)
        is_off_grid = answer._instance is not reference.instance
        if is_off_grid and contradictions([claim_of(reference.method, reference), claim]):
            return Verdict("unproven")  # the reference speaks only of starts on the grid
        _require_agreement(reference, claim)
        gap = relative_gap(value, reference.objective) if truth == "feasible" else None
        if gap and not self.heuristic:
            reason = (
                f"It returns {listed(answer)} with {self.objective} {value}, but"
                f" {_best(reference)} has {reference.objective}."
            )
            return Verdict(truth, Fault("not optimal", reason))
        return Verdict(truth, gap=gap)

    def _breach(self, check: Evaluation) -> str:
        if check.conflicts or not check.shortages or self.objective.allows_shortage:
            return f"in which {check._first_fault}"
        first = check.shortages[0]
        return f"which leaves {first.product} {first.quantity} short at time {first.time}"


def _best(reference: Result) -> str:
    return "No sequence" if reference.evaluation is None else listed(reference.evaluation)


def _periods(instance: Instance) -> int:
    """About how long a plant's schedule can be."""
    data = instance._data
    plant = data.plant
    wait = max(last_change(data), plant.week) + plant.hold_time.max(initial=0)
    return int(wait + plant.most_work(data.job_product, data.return_time).sum())


def _require_agreement(reference: Result, other: Claim) -> None:
    if found := contradictions([claim_of(reference.method, reference), other]):
        raise RuntimeError(
            f"a fault of invmip, not of the algorithm: {found[0]}, for {reference.objective_name}"
            f" on {json.dumps(reference.instance.to_dict())}"
        )
