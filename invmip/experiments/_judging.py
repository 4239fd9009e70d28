"""What is wrong, if anything, with an algorithm's answer on one instance."""

import json
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from invmip._core.check.evaluation import evaluate
from invmip._core.errors import InputError, shown
from invmip._core.instance import Instance
from invmip._core.run.outcome import relative_gap
from invmip._result import Result
from invmip._solve import solve
from invmip.experiments._agreement import (
    MOST_JOBS,
    Claim,
    contradictions,
    enumerated,
    is_proof,
    is_sequence,
)
from invmip.experiments._cases import Case
from invmip.experiments._shrinking import shrink
from invmip.experiments._watchdog import Overdue, call_within

Algorithm = Callable[[Instance], Iterable[str] | str | None]

_BRIEF = 0.25  # seconds after which a call is suspected of hanging, while a timeout is shrunk


class Fault(NamedTuple):
    """What is wrong with an answer: one of ``AlgorithmCheck.fault``, and a sentence on it."""

    name: str
    reason: str
    error: type | None = None  # shrinking must not slip from one exception to another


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
    objective: str
    heuristic: bool
    method: str
    time_limit: float
    algorithm_time_limit: float | None

    def verdict(self, case: Case) -> Verdict:
        instance = case.instance()
        started = time.monotonic()
        limit = self.algorithm_time_limit
        try:
            answer = call_within(limit, lambda: _answer(self.algorithm, instance))
        except Overdue:
            answer = Fault("timeout", f"It gives no answer within {limit:g} s.")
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
            found = hasty.verdict(candidate).fault
            if found is None or (found.name, found.error) != (fault.name, fault.error):
                return False
            seen[candidate] = found
            return True

        small = shrink(case, fits, fails)
        if fault.name != "timeout":
            case = small
        elif small != case and self.verdict(small).fault == fault:  # it may only have been slow
            case = small
            seen[small] = fault
        instance = case.instance()
        if len(case.jobs) <= MOST_JOBS:  # a second opinion before blaming the algorithm
            _require_agreement(self._reference(instance), enumerated(instance)[self.objective])
        return instance, seen[case]

    def _reference(self, instance: Instance) -> Result:
        result = solve(instance, self.objective, self.method, self.time_limit, threads=1)
        if result.interrupted:
            raise KeyboardInterrupt
        return result

    def _compared(self, answer: list[str] | Fault | None, reference: Result) -> Verdict:
        truth = "infeasible" if reference.sequence is None else "feasible"
        truth = truth if is_proof(reference.status, self.objective) else "unproven"
        best = _listed(reference.sequence or [])
        if isinstance(answer, Fault):
            return Verdict(truth, answer)
        if answer is None:
            if truth != "feasible" or self.heuristic:
                return Verdict(truth, gave_up=truth == "feasible")
            reason = f"It says infeasible, but {best} is feasible."
            return Verdict(truth, Fault("wrong infeasible", reason))
        check = evaluate(reference.instance, answer)
        if not check.feasible:
            first = check.shortages[0]
            reason = (
                f"It returns {_listed(answer)}, which leaves {first.product} {first.quantity} short"
                f" at time {first.time}."
            )
            if truth != "unproven":
                reason += f" {best if truth == 'feasible' else 'No sequence'} is feasible."
            return Verdict(truth, Fault("infeasible sequence", reason))
        value = getattr(check, self.objective, None)
        _require_agreement(reference, Claim("the algorithm", "feasible", value, None))
        gap = relative_gap(value, reference.objective) if truth == "feasible" else None
        if gap and not self.heuristic:
            reason = (
                f"It returns {_listed(answer)} with {self.objective} {value}, but {best} has"
                f" {reference.objective}."
            )
            return Verdict(truth, Fault("not optimal", reason))
        return Verdict(truth, gap=gap)


def _answer(algorithm: Algorithm, instance: Instance) -> list[str] | Fault | None:
    """A sequence that names each job once, None for "infeasible", or why it is neither."""
    try:
        answer = algorithm(instance)
        if answer is None or (isinstance(answer, str) and answer == "infeasible"):
            return None
        if not is_sequence(answer):
            reason = f"It returns {shown(answer)}, not a list of job names or 'infeasible'."
            return Fault("invalid sequence", reason)
        # A generator runs only now, and may never end.
        names = [str(name) for name in islice(answer, len(instance._data.jobs) + 1)]
    except Exception as error:
        return Fault("exception", f"It raises {type(error).__name__}: {error}", type(error))
    try:
        instance._order(names, "Its sequence")
    except InputError as error:
        return Fault("invalid sequence", f"It returns {_listed(names)}. {error.problems[0]}.")
    return names


def _listed(sequence: list[str]) -> str:
    return f"[{', '.join(sequence)}]"


def _require_agreement(reference: Result, other: Claim) -> None:
    own = Claim(reference.method, reference.status, reference.objective, reference.bound)
    if found := contradictions([own, other]):
        raise RuntimeError(
            f"a fault of invmip, not of the algorithm: {found[0]}, for {reference.objective_name}"
            f" on {json.dumps(reference.instance.to_dict())}"
        )
