"""A user's rows as limits on the jobs' completions, which the search can take.

The *unknowns* are the jobs' completions, in the normal form's time, and then the user's variables.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.visitor import replace_expressions
from pyomo.repn import generate_standard_repn

from invmip._core.forms.plant_problem import PlantProblem
from invmip._core.forms.sequencing import SequenceProblem

_TOLERANCE = 1e-4  # it is above any solver's, so no schedule that one accepts is lost
_NOISE = 1e-12  # of a sum of floats, as a share of its terms
_LARGEST = 1e15  # a limit beyond this is left out, as rows may push each other without end
_PASSES = 20  # over the rows; a cycle of lags would narrow by one period a pass


class Row(NamedTuple):
    """Σ coefficient·unknown ≤ most."""

    terms: dict[int, float]
    most: float


class Box(NamedTuple):
    """A range for each unknown."""

    lower: list[float]
    upper: list[float]

    def within(self, ranges: dict[int, tuple[float, float]]) -> "Box":
        lower, upper = list(self.lower), list(self.upper)
        for unknown, (least, most) in ranges.items():
            lower[unknown] = max(lower[unknown], least)
            upper[unknown] = min(upper[unknown], most)
        return Box(lower, upper)

    def room(self, row: Row, *without: int) -> float:
        """What a row leaves for some of its terms, when each of the others is at its least."""
        least = [
            factor * (self.lower if factor > 0 else self.upper)[unknown]
            for unknown, factor in row.terms.items()
            if unknown not in without
        ]
        return row.most - sum(least) + _NOISE * (abs(row.most) + sum(map(abs, least)))


@dataclass
class Reading:
    """The added rows that are written in ``start``, ``completion`` and the user's variables."""

    problem: SequenceProblem | PlantProblem
    rows: list[Row] = field(default_factory=list)
    box: Box = field(default_factory=lambda: Box([], []))
    whole: list[bool] = field(default_factory=list)
    """By unknown: whether it is an integer."""
    named: set[int] = field(default_factory=set)
    """The jobs that a row may tell from their twins."""
    has_all_rows: bool = True

    @property
    def complete(self) -> bool:
        """Whether the added rows ask for no more than windows and precedences."""
        return self.has_all_rows and all(map(self._is_plain, self.rows))

    @property
    def is_pairwise(self) -> bool:
        """Whether all added rows were read, and none has more than two jobs."""
        counts = (sum(unknown < self.problem.jobs for unknown in row.terms) for row in self.rows)
        return self.has_all_rows and max(counts, default=0) <= 2

    def narrow(self, box: Box) -> Row | None:
        """Takes from each range what no point that keeps the rows has. Gives a row that cannot
        hold, if it finds one."""
        for _ in range(_PASSES):
            before = Box(list(box.lower), list(box.upper))
            for row in self.rows:
                spare = box.room(row)
                for unknown, factor in row.terms.items():
                    least = factor * (box.lower if factor > 0 else box.upper)[unknown]
                    room = spare + least if least > -math.inf else box.room(row, unknown)
                    limit = room / abs(factor) + _TOLERANCE
                    if not abs(limit) < _LARGEST:
                        continue
                    if self.whole[unknown]:
                        limit = math.floor(limit)
                    if factor > 0:
                        box.upper[unknown] = min(box.upper[unknown], limit)
                    else:
                        box.lower[unknown] = max(box.lower[unknown], -limit)
                    if box.lower[unknown] > box.upper[unknown]:
                        return row
            if box == before:
                break
        return None

    def relaxation(self, box: Box) -> SequenceProblem | PlantProblem:
        """The problem with a box's windows, and the precedences that the rows imply in it."""
        problem = self.problem
        if isinstance(problem, PlantProblem) or not self.rows:
            return problem
        earliest, latest = (np.array(ends[: problem.jobs], problem.duration.dtype) for ends in box)
        # In the other order, C(second) − C(first) is at most −duration(first).
        pairs = [
            (first, second)
            for first, second, lag in self._lags(self.rows, box)
            if lag > -int(problem.duration[first])
        ]
        return problem.restricted(earliest, latest, np.array(pairs, dtype=np.int64))

    def _lags(self, rows: list[Row], box: Box) -> Iterator[tuple[int, int, float]]:
        """Two jobs and a lag for each row that implies C(second) − C(first) ≥ lag."""
        for row in rows:
            jobs = sorted(
                (u for u in row.terms if u < self.problem.jobs), key=row.terms.__getitem__
            )
            if len(jobs) == 2 and row.terms[jobs[0]] == -row.terms[jobs[1]]:
                yield jobs[1], jobs[0], -box.room(row, *jobs) / row.terms[jobs[1]] - _TOLERANCE

    def _is_plain(self, row: Row) -> bool:
        assert isinstance(self.problem, SequenceProblem)
        duration = self.problem.duration
        return max(row.terms) < self.problem.jobs and (
            len(row.terms) == 1
            or any(-duration[a] < lag <= duration[b] for a, b, lag in self._lags([row], self.box))
        )


def read_rows(model: Any, rows: Iterable[Any], problem: SequenceProblem | PlantProblem) -> Reading:
    """``start`` and ``completion`` hold ``finish``, which stands for the completion here."""
    times = pyo.Var(range(problem.jobs))
    reading = Reading(problem)
    times.construct()
    unknowns = {id(times[job]): job for job in times}
    handles = [model.finish]
    if isinstance(problem, PlantProblem):
        handles.append(model.begin)
    stand_ins = {id(handle[job]): times[job] for handle in handles for job in times}
    if isinstance(problem, SequenceProblem):
        reading.box = Box(problem.duration.tolist(), [problem.makespan] * problem.jobs)
        reading.whole = [True] * problem.jobs
    for row in rows:
        least, body, most = row.to_bounded_expression(evaluate_bounds=True)
        form = generate_standard_repn(replace_expressions(body, stand_ins), quadratic=False)
        numbers = (unknowns.get(id(variable), problem.jobs) for variable in form.linear_vars)
        reading.named.update(number for number in numbers if number < problem.jobs)
        has_columns = any(variable.parent_component() is model.x for variable in form.linear_vars)
        if has_columns:
            reading.named.update(times)
        if has_columns or isinstance(problem, PlantProblem):
            reading.has_all_rows = False
            continue
        for variable in form.linear_vars:
            if unknowns.setdefault(id(variable), len(unknowns)) == len(reading.whole):
                reading.whole.append(variable.is_integer())
                reading.box.lower.append(-math.inf if variable.lb is None else variable.lb)
                reading.box.upper.append(math.inf if variable.ub is None else variable.ub)
        pairs = zip(form.linear_vars, form.linear_coefs, strict=True)
        terms = {unknowns[id(variable)]: factor for variable, factor in pairs if factor}
        for sign, limit in ((1, most), (-1, least)):
            if terms and limit is not None and math.isfinite(limit):
                signed = {unknown: sign * factor for unknown, factor in terms.items()}
                reading.rows.append(Row(signed, sign * (limit - form.constant)))
    return reading
