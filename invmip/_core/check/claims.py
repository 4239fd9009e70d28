"""Says where a user's rows differ from what follows from the instance and the schedule."""

import math
from fractions import Fraction

from invmip._core.check.machine_log import MachineLog
from invmip._core.data.own_units import Clock
from invmip._core.decimals import Exact, exact, plain
from invmip._core.errors import shown
from invmip._core.forms.scaled import Scaled
from invmip._core.lists.given import Claim, Given
from invmip._core.text import some_of

_RULES = {
    "product": "a job's product is the instance's",
    "quantity": "a job's quantity is the instance's, so change it there",
    "start": "the jobs run back to back from the plan's start, so only their order counts",
    "completion": "a completion follows from the start and the instance's duration",
}


def notes_on(given: Given, data: Scaled, clock: Clock, log: MachineLog | None) -> list[str]:
    """The notes from reading, and one for each field that differs. Times need a ``log``."""
    facts = _Facts(data, clock, log if given.claims else None)
    found: dict[str, list[str]] = {}
    for claim in given.claims:
        if difference := facts.difference(claim):
            job = shown(data.jobs[claim.job])
            found.setdefault(claim.field, []).append(f"{job} {difference}")
    for field, differences in found.items():
        given = given.noting(f"{_RULES[field]}: {some_of(differences, '; ')}")
    return list(given.notes)


class _Facts:
    def __init__(self, data: Scaled, clock: Clock, log: MachineLog | None) -> None:
        self._data = data
        self._clock = clock
        self._times: dict[str, dict[int, int]] = {}  # by field and job
        if log is not None:
            jobs = log.job.tolist()
            self._times["start"] = dict(zip(jobs, log.start.tolist(), strict=True))
            self._times["completion"] = dict(zip(jobs, log.completion.tolist(), strict=True))

    def difference(self, claim: Claim) -> str:
        """Empty if the claim holds, or cannot be judged."""
        data, job = self._data, claim.job
        if claim.field == "product":
            product = data.products[data.job_product[job]]
            if str(claim.value) == product:
                return ""
            return f"makes {shown(product)}, not {shown(claim.value)}"
        if claim.field == "quantity":
            quantity = int(data.quantity[job]) * data.quantity_unit
            if _is_same(claim.value, quantity):
                return ""
            return f"makes {plain(quantity)}, not {shown(claim.value)}"
        if claim.field not in self._times:
            return ""
        time = self._times[claim.field][job] * data.time_unit
        if _is_same(claim.value, time):
            return ""
        verb = "starts" if claim.field == "start" else "completes"
        if isinstance(claim.value, int | Fraction):
            return f"{verb} at {self._clock.date(time)}, not {self._clock.date(claim.value)}"
        return f"{verb} at {self._clock.date(time)}, not {shown(claim.value)}"


def _is_same(value: object, fact: Exact) -> bool:
    try:
        number = value if type(value) in (int, Fraction) else exact(value)
    except ValueError:
        return False
    assert isinstance(number, int | Fraction)
    return number == fact or math.isclose(number, fact, rel_tol=1e-11)
