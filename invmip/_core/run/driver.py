"""Runs a method under the clock and Ctrl-C, and turns what it found into a verified Result."""

import math
import threading
import time
from collections.abc import Callable
from typing import Any

from invmip._core.check.evaluation import Evaluation
from invmip._core.decimals import Number
from invmip._core.errors import range_problems
from invmip._core.instance import Instance
from invmip._core.run.outcome import Outcome, Progress, Status, relative_gap
from invmip._core.run.own_run import OwnRun, Scale
from invmip._core.run.provenance import versions
from invmip._core.run.run import Run, Stopped

Listener = Callable[[Progress], object]

_POLL = 0.05
_HEARTBEAT = 0.5
_GRACE = 1.0  # seconds that a method gets to hand in its last findings


def control_problems(time_limit: object, threads: object, seed: object, gap: object) -> list[str]:
    """What is wrong with the arguments that every way of solving takes."""
    return [
        *([] if time_limit is None else range_problems("time_limit", time_limit, 0)),
        *([] if threads is None else range_problems("threads", threads, 1, 1024, whole=True)),
        *range_problems("seed", seed, 0, 2**31 - 1, whole=True),
        *range_problems("gap", gap, 0, 1),
    ]


def drive(
    instance: Instance,
    run: Run[Any],
    method: Callable[[Run[Any]], None],
    progress: Listener | None = None,
) -> Outcome:
    """The method gets a thread of its own, so the caller's stays free for Ctrl-C and progress."""
    failures: list[BaseException] = []
    finished = threading.Event()

    def work() -> None:
        try:
            method(run)
        except Stopped:
            pass
        except BaseException as failure:
            failures.append(failure)
        finally:
            finished.set()

    interrupted = False
    try:
        threading.Thread(target=work, name="invmip-method", daemon=True).start()
        reported = None
        due = 0.0
        while not finished.wait(_POLL) and not run.finished:
            state = (run.value, run.bound, run.activity)
            if progress and (state != reported or time.monotonic() > due):
                reported = state
                due = time.monotonic() + _HEARTBEAT
                progress(_progress(instance, run))
    except KeyboardInterrupt:
        interrupted = True
    finally:
        run.cancelled = True
        try:
            finished.wait(_GRACE)
        except KeyboardInterrupt:
            interrupted = True
    if failures and not interrupted:  # the same signal may have ended a solver's process
        raise failures[0]
    if progress and not interrupted:
        progress(_progress(instance, run))
    return _outcome(instance, run, interrupted)


def _figures(
    instance: Instance, run: Run[Any], value: int | None, bound: int | None
) -> dict[str, Any]:
    """A run's value, bound and gap as users see them."""
    if isinstance(run, OwnRun):
        return run.figures(value, bound)
    objective = run.objective

    def shown(number: int | None) -> Number | None:
        return None if number is None else instance._data.in_user_units(objective, number)

    if not objective.has_value:
        value = bound = None
    return {"objective": shown(value), "bound": shown(bound), "gap": relative_gap(value, bound)}


def _solver_bounds(instance: Instance, run: Run[Any]) -> dict[str, Number | None]:
    """In the user's units. An infinite one is None, since JSON has no word for it."""
    scale = run.scale if isinstance(run, OwnRun) else Scale(instance._data.unit(run.objective))
    has_value = isinstance(run, OwnRun) or run.objective.has_value
    return {
        name: scale.shown(bound) if has_value and math.isfinite(bound) else None
        for name, bound in run.solver_bounds.items()
    }


def _progress(instance: Instance, run: Run[Any]) -> Progress:
    _, value, bound, infeasible = run.snapshot()
    return Progress(
        runtime=time.monotonic() - run.started,
        method=run.method,
        activity=run.activity,
        **_figures(instance, run, value, None if infeasible else bound),
    )


def _outcome(instance: Instance, run: Run[Any], interrupted: bool) -> Outcome:
    schedule, value, bound, infeasible = run.snapshot()
    if schedule is None:
        status = Status.INFEASIBLE if infeasible else Status.UNKNOWN
    else:
        schedule = run.problem.to_instance(schedule)
        check = Evaluation(instance, schedule, run.problem.allows_shortage)
        own = isinstance(run, OwnRun)
        if not check.feasible or not (own or check._score.of(run.measure) == value):
            raise RuntimeError(f"{run.method} returned a schedule that fails evaluation")
        proven = value == bound and (own or run.objective.has_value)
        status = Status.OPTIMAL if proven else Status.FEASIBLE
    return Outcome(
        status=status,
        method=run.method,
        objective_name=run.objective.value,
        sequence=None if schedule is None else instance._sequence(schedule.order),
        instance=instance,
        interrupted=interrupted,
        notes=tuple(run.notes),
        statistics=run.statistics | run.counts.totals() | _solver_bounds(instance, run),
        runtime=time.monotonic() - run.started,
        seed=run.seed,
        versions=versions(),
        _schedule=schedule,
        **_figures(instance, run, value, None if infeasible else bound),
    )
