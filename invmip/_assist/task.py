"""A user's model on its way to an answer, and the solves of parts of it."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from invmip._assist.columns import Columns, Mask, Part, elastic
from invmip._assist.rows import Reading, read_rows
from invmip._core.decimals import Exact
from invmip._core.forms.schedule import Schedule
from invmip._core.run.run import Run
from invmip._mip.backend.matrix import Floats, Limits, Matrix
from invmip._mip.backend.options import Solver
from invmip._mip.building import Compiled, data_of
from invmip._mip.method import hand_over
from invmip._mip.solving.pool import delegate
from invmip._mip.solving.tasks import Task


@dataclass(frozen=True)
class Assisted:
    """Only the solver's checked points reach the run, so each keeps all the user's rows."""

    run: Run[Any]
    matrix: Matrix
    added: Mask
    """By row: whether the user added it."""
    columns: Columns
    reading: Reading
    solver: Solver
    keep: Callable[[Floats], None]
    """Gets the values of each new best solution."""

    @classmethod
    def of(
        cls,
        run: Run[Any],
        model: Any,
        compiled: Compiled,
        added: Mask,
        solver: Solver,
        keep: Callable[[Floats], None],
    ) -> "Assisted":
        twins = data_of(run.problem, run.objective, merge=True).members
        reading = read_rows(model, compress(compiled.constraints, added), run.problem)
        columns = Columns(compiled.matrix.layout, twins)
        return cls(run, compiled.matrix, added, columns, reading, solver, keep)

    @property
    def same_objective(self) -> bool:
        """Whether it has the objective that it was built for. Only then do our bounds hold."""
        return not self.matrix.own_objective

    def solve(
        self,
        allowed: Mask,
        seconds: float | None,
        start: Schedule | None = None,
        enough: float = np.inf,
    ) -> Exact | float:
        """Solves the model with only these columns, and gives what that proves about the part."""
        part = Part(self.matrix, allowed)

        def keep(values: Floats) -> None:
            self.keep(part.widened(values))

        return hand_over(
            self.run,
            part.matrix,
            self.solver,
            start,
            keep,
            proves=False,
            seconds=seconds,
            enough=enough,
        )

    def relabelled(self, schedule: Schedule) -> Mask:
        """A schedule's columns, and those that let the named jobs trade places with their twins."""
        return self.columns.relabelled(schedule, np.array([*self.reading.named], dtype=np.int64))

    def try_out(self, schedule: Schedule, seconds: float) -> None:
        self.solve(self.relabelled(schedule), seconds)

    def least_broken(
        self, allowed: Mask, seconds: float, start: Schedule
    ) -> tuple[float, Schedule]:
        """The schedule of these columns that breaks the added rows least, and by how much."""
        run = self.run
        matrix = elastic(Part(self.matrix, allowed).matrix, self.added)
        best = np.inf, start

        def receive(kind: str, content: Any) -> None:
            nonlocal best
            if kind == "solution" and (violation := float(matrix.cost @ content[1])) <= best[0]:
                best = violation, content[0]

        deadline = time.monotonic() + min(seconds, run.remaining)
        limits = Limits(deadline, run.threads, run.seed, options=self.solver.options)
        task = Task(matrix, self.solver.name, start, limits)
        delegate(task, receive, lambda: run.over or time.monotonic() > deadline)
        return best
