"""The steps of an assisted solve, and the time that each may take."""

import math

import numpy as np

from invmip._assist import windows
from invmip._assist.branching import Tree
from invmip._assist.relaxed import InnerRun, solve_relaxed
from invmip._assist.task import Assisted
from invmip._core.forms.schedule import Schedule
from invmip._core.forms.sequencing import SequenceProblem
from invmip._core.objectives import Objective
from invmip._methods import Options
from invmip._mip.method import hand_over

_UNLIMITED = 120.0  # seconds of which the early steps take their shares, if there is no limit


def assisted(task: Assisted, start: Schedule | None) -> None:
    """Takes the steps in turn. Each ends at once if the run is settled."""
    run = task.run

    def share(fraction: float) -> float:
        return fraction * (run.remaining if run.remaining < math.inf else _UNLIMITED)

    if start is not None:
        task.solve(task.columns.of(start), None, start)
        if run.schedule is None and not run.over:
            run.note("The start sequence was not used: it breaks a constraint of the model.")
    if task.reading.narrow(task.reading.box) is not None:
        run.prove_infeasible()
        return
    is_enough = task.reading.complete and task.same_objective
    root = solve_relaxed(task, task.reading.box, 0.9 * run.remaining if is_enough else share(0.3))
    tree = Tree(task, root) if task.reading.rows and root.settled else None
    # Windows say little about a row over many jobs, and the solver's LP may settle it at once.
    suits_tree = task.reading.is_pairwise
    if not suits_tree:
        hand_over(run, task.matrix, task.solver, run.schedule, task.keep, seconds=share(0.15))
    if tree is not None:
        tree.grow(share(0.4 if suits_tree else 0.1))
    if run.problem.jobs > windows.SIZE and not run.over:
        if run.schedule is None and (near := root.schedule or start):
            windows.repair(task, near, share(0.5))
        windows.improve(task, share(0.25))
    if tree is not None and suits_tree and tree.can_prove:
        tree.grow(share(0.8))
    by_completion = run.method == "time-indexed" and isinstance(run.problem, SequenceProblem)
    is_total = task.same_objective and run.objective is Objective.TOTAL
    if by_completion and is_total and run.schedule is not None and not run.over:
        _solve_by_reduced_costs(task, share(0.2))
    run.statistics.update(task.matrix.size)
    hand_over(run, task.matrix, task.solver, run.schedule, task.keep)


def _solve_by_reduced_costs(task: Assisted, seconds: float) -> None:
    """Solves the model with the columns whose bound is within ever higher limits.

    A schedule within the limit has only such columns. So the least total is that of the part, or
    it is above the limit. A part keeps the incumbent's columns too, to start from.
    """
    from invmip._search.sequence.completions import completion_bounds

    run = task.run
    columns = task.columns
    problem = task.reading.relaxation(task.reading.box)
    assert isinstance(problem, SequenceProblem)
    inner = InnerRun(run, problem, seconds)
    bounds = completion_bounds(inner, Options.memory, columns.job, columns.slot, run.bound)
    if bounds is None:
        return
    step = max(1, run.bound // 200)
    while not run.over:
        limit = run.bound + step
        step = 2 * step
        is_last = False
        if run.value is not None and limit + step >= run.value:
            is_last = True
            limit = run.value - 1
        allowed = bounds <= limit
        if allowed[bounds < np.inf].all():
            return
        best = run.schedule
        if best is not None:
            allowed |= columns.of(best)
        proved = task.solve(allowed, None, best, enough=limit + 1)
        if proved > -math.inf:
            run.raise_bound(int(min(proved, limit + 1)))
        if is_last or proved <= limit:
            return
