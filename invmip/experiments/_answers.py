"""Reads what a user's algorithm returns."""

from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Any, NamedTuple

from invmip._core.check.evaluation import Evaluation, evaluation_of
from invmip._core.errors import InputError, shown
from invmip._core.instance import Instance
from invmip._core.lists.given import Given
from invmip._core.objectives import Objective
from invmip.experiments._agreement import is_sequence

Algorithm = Callable[[Instance], Iterable[str] | Iterable[Mapping[str, Any]] | str | None]


class Fault(NamedTuple):
    """What is wrong with an answer: one of ``AlgorithmCheck.fault``, and a sentence on it."""

    name: str
    reason: str
    error: type | None = None  # shrinking must not slip from one exception to another


def answer_of(algorithm: Algorithm, instance: Instance) -> list[Any] | Fault | None:
    """Job names or rows, None for "infeasible", or why it is neither."""
    try:
        answer: Any = algorithm(instance)
        if answer is None or (isinstance(answer, str) and answer == "infeasible"):
            return None
        if hasattr(answer, "columns") and hasattr(answer, "to_dict"):  # a DataFrame
            answer = answer.to_dict("records")
        if not is_sequence(answer):
            reason = f"It returns {shown(answer)}, not a list of job names or 'infeasible'."
            return Fault("invalid sequence", reason)
        # A generator runs only now, and may never end.
        rows = islice(answer, len(instance._data.jobs) + 1)
        return [dict(row) if isinstance(row, Mapping) else str(row) for row in rows]
    except Exception as error:
        return Fault("exception", f"It raises {type(error).__name__}: {error}", type(error))


def evaluated(rows: list[Any], instance: Instance, objective: Objective) -> Evaluation | Fault:
    """A fault unless the rows give each job once, with all that is open to choice."""
    try:
        given = instance._given(rows, "Its sequence")
        _require_choices(given, instance)
        return evaluation_of(instance, given, objective)
    except InputError as error:
        names = [row.get("job") if isinstance(row, dict) else row for row in rows]
        return Fault("invalid sequence", f"It returns {_joined(names)}. {error.problems[0]}.")


def _require_choices(given: Given, instance: Instance) -> None:
    """``evaluate`` would choose what is left out, and the algorithm be blamed for that choice."""
    data = instance._data
    for job in given.order.tolist():
        place = f"{given.place}: job {shown(data.jobs[job])}"
        if data.plant.machine_count > 1 and job not in given.machines:
            raise InputError(f"{place} has no machine; return rows with job, machine and start")
        if data.plant.idle and job not in given.starts:
            raise InputError(f"{place} has no start; return rows with job, machine and start")


def listed(check: Evaluation) -> str:
    """A schedule in one line. That of a plant has its machines and starts."""
    plant = check._instance._data.plant
    texts = []
    for row in check._schedule_rows():
        text = row["job"]
        if plant.machine_count > 1:
            text += f" on {row['machine']}"
        if plant.features:
            text += f" at {row['start']}"
        if "setters" in plant.features and row["changeover_start"] is not None:
            text += f" (changeover at {row['changeover_start']})"
        texts.append(text)
    return _joined(texts)


def _joined(texts: Iterable[object]) -> str:
    return f"[{', '.join(map(str, texts))}]"
