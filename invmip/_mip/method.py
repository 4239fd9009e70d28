"""The methods ``time-indexed`` and ``position``: a worker solves the model and reports to a run."""

import math
import time
from collections.abc import Callable
from typing import Any

from invmip._core.decimals import Exact
from invmip._core.forms.schedule import Schedule
from invmip._core.objectives import Objective
from invmip._core.run.own_run import OwnRun
from invmip._core.run.run import Run
from invmip._mip.backend.matrix import Floats, Limits, Matrix, Tally
from invmip._mip.backend.options import Solver
from invmip._mip.size import require_buildable
from invmip._mip.solving.first_schedule import first_schedule
from invmip._mip.solving.pool import WorkerLost, delegate
from invmip._mip.solving.tasks import Recipe, Task
from invmip._mip.variant import Variant


def solve_mip(run: Run[Any], variant: Variant, solver: Solver) -> None:
    """Builds and solves the model, from the run's schedule or a better one by simple rules."""
    problem = run.problem
    if run.objective is not Objective.LATE:  # for which the first schedule decides the size
        require_buildable(problem, variant.formulation, run.objective, variant.textbook)
    first = run if variant.textbook else first_schedule(run)
    if run.objective is Objective.MAX and first.value is not None and not variant.textbook:
        problem = problem.with_peak(first.value)  # a schedule with a higher peak is not optimal
    if run.objective is Objective.LATE and first.value is not None and not variant.textbook:
        problem = problem.limited(Objective.LATE, first.value)  # which gives most jobs a deadline
    if run.objective is Objective.LATE:
        require_buildable(problem, variant.formulation, run.objective, variant.textbook)
    # One that would end the run is held back, so that the solver's name is still checked and the
    # model's size reported.
    if first.schedule is not None and not first.settled:
        run.offer(first.schedule)
    hand_over(run, Recipe(problem, run.objective, variant), solver, first.schedule)
    if first.schedule is not None:
        run.offer(first.schedule)


def hand_over(
    run: Run[Any],
    model: Recipe | Matrix,
    solver: Solver,
    start: Schedule | None,
    keep: Callable[[Floats], None] = lambda _: None,
    *,
    proves: bool = True,
    seconds: float | None = None,
    enough: float = math.inf,
) -> Exact | float:
    """Solves in a worker process, and returns the bound that the solver proved for this model.

    The bound is in the run's units: ∞ if the model is infeasible, and −∞ if nothing is known.

    Args:
        keep: gets the values of each solution of a matrix that becomes the run's best.
        proves: whether the model has all of the run's solutions. If not, the run gets only its
            schedules and counts, and neither its proofs nor the notes on them.
        seconds: a limit for this call, within the run's.
        enough: a bound at which to stop.
    """
    if run.over:
        return -math.inf
    receiver = _Receiver(run, model, solver, keep, proves)
    run.activity = "building the model"
    end = math.inf if seconds is None else time.monotonic() + seconds
    deadline = min(end, time.monotonic() + run.remaining)
    limits = Limits(deadline, run.threads, run.seed, run.gap, options=solver.options)
    task = Task(model, solver.name, start, limits, wants_log=solver.log is not None)
    try:
        delegate(
            task,
            receiver.receive,
            lambda: run.over or time.monotonic() > end or receiver.proven >= enough,
        )
    except WorkerLost as loss:
        if run.schedule is None:
            raise
        run.note(f"The solve ended early, perhaps for lack of memory: {loss}")
    finally:
        receiver.close()
    return receiver.proven


class _Receiver:
    """Passes a worker's reports on to a run. Each kind of report has a method of its name."""

    def __init__(
        self,
        run: Run[Any],
        model: Recipe | Matrix,
        solver: Solver,
        keep: Callable[[Floats], None],
        proves: bool,
    ) -> None:
        self._run = run
        self._model = model
        self._solver = solver
        self._keep = keep
        self._proves = proves
        self._earlier = dict(run.statistics)  # of the run's other calls of a solver
        self._built_at: float | None = None
        self.proven: Exact | float = -math.inf

    def receive(self, kind: str, content: Any) -> None:
        getattr(self, f"_{kind}")(content)

    def close(self) -> None:
        if self._built_at is not None:
            self._add("solve_time", time.monotonic() - self._built_at)
        if self._run.statistics.get("solver_status") == "Running":
            self._run.statistics["solver_status"] = "Killed"

    def _add(self, name: str, amount: float | None) -> None:
        earlier: Any = self._earlier.get(name)
        self._run.statistics[name] = earlier if amount is None else (earlier or 0) + amount

    def _built(self, content: tuple[float, dict[str, int]]) -> None:
        seconds, size = content
        self._built_at = time.monotonic()
        self._run.activity = "solving the model"
        self._run.statistics.setdefault("build_time", seconds)
        self._run.statistics.update(size)

    def _solution(self, content: tuple[Schedule, Floats]) -> None:
        schedule, values = content
        run = self._run
        best = run.schedule
        if isinstance(run, OwnRun):
            assert isinstance(self._model, Matrix)
            value = run.offer_valued(schedule, self._model.objective_at(values))
        else:
            value = run.offer(schedule)
        if value is None:
            run.note("The solver gave a schedule that fails the exact check; it was dropped.")
        elif run.schedule is not best:
            self._keep(values)

    def _bound(self, bound: Any) -> None:
        self.proven = max(self.proven, bound)
        if self._proves:
            self._run.raise_bound(bound)

    def _infeasible(self, _: None) -> None:
        self.proven = math.inf
        if self._proves:
            self._run.prove_infeasible()

    def _note(self, text: str) -> None:
        if self._proves:
            self._run.note(text)

    def _log(self, text: str) -> None:
        assert self._solver.log is not None
        self._solver.log(text)

    def _tally(self, content: tuple[Tally, float]) -> None:
        tally, cpu_time = content
        self._add("nodes", tally.nodes)
        self._add("lp_iterations", tally.iterations)
        self._add("cpu_time", cpu_time)
        if self._proves:
            self._run.statistics["solver_status"] = tally.status
            self._run.solver_bounds = {"root_bound": tally.root_bound, "solver_bound": tally.bound}
