"""The process of one run. It reads ``job.json`` in a folder, and leaves a file there at each stage.

``ready``: imports and warm-up are over, and the clock runs. ``answer``: what the method returned.
``size``: that of a user's model. ``lp``: the bound of the relaxation. ``failure``: why there is no
answer.
"""

import inspect
import json
import math
import os
import sys
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Integral, Real
from pathlib import Path
from types import ModuleType
from typing import Any

import psutil

import invmip
from invmip._core.data.fields import FLOOR_FORMAT
from invmip._core.errors import InputError, shown, suggestion
from invmip._core.objectives import Objective
from invmip._core.processes import KILL, PR_SET_PDEATHSIG, prctl
from invmip._methods import FORMULATIONS, NAMED
from invmip.experiments._agreement import is_sequence
from invmip.experiments._bench.guard import Job, lp_time, resident
from invmip.experiments._bench.own_models import ModelSolver

OFFERED = ("objective", "time_limit", "threads", "seed")
"""What a callable gets by keyword, if it asks for it."""

_ANSWER = ("sequence", "schedule", "bound", "status", "statistics")
_STATUSES = ("optimal", "feasible", "infeasible", "unknown")
_FORM = ("textbook", "supply_flow")  # the options that say which model is built

Solver = Callable[["invmip.Instance"], object]


class BadAnswer(Exception):
    """What a callable returned is not an answer."""


def main(folder: Path) -> None:
    prctl(PR_SET_PDEATHSIG, KILL)
    job = json.loads((folder / "job.json").read_bytes())
    if job["log"]:  # so that a kill loses no line
        sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]

    def leave(stage: str, **content: Any) -> None:
        (folder / "scratch").write_text(json.dumps(content, allow_nan=False))
        (folder / "scratch").replace(folder / stage)

    try:
        solver = _solver(job)
        if job["instance"] is None:  # only a test that the method starts
            leave("answer")
            return
        instance = invmip.Instance.from_dict(job["instance"])
        leave("ready")
        started = time.perf_counter()
        answer = _answer(solver(instance))  # timed, because a generator does its work in here
        runtime = time.perf_counter() - started
        leave("answer", **answer, runtime=runtime, memory=_peak_memory())
    except BadAnswer as error:
        leave("failure", status="invalid", message=str(error))
    except InputError as error:
        leave("failure", status="refused", message="; ".join(error.problems))
    except MemoryError:
        leave("failure", status="memory", message="the system refused more memory")
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{Path(frame.filename).name}, line {frame.lineno}"
        leave("failure", status="crash", message=f"{type(error).__name__}: {error} ({where})")
    else:
        if isinstance(solver, ModelSolver):
            model = solver.model
            leave("size", **invmip.model_size(model))
        elif job["lp_bound"]:
            form = {key: value for key, value in job["options"].items() if key in _FORM}
            model = invmip.build_model(instance, job["method"], job["objective"], **form)
        if job["lp_bound"]:
            bound = invmip.lp_bound(model, lp_time(job))
            leave("lp", bound=bound if math.isfinite(bound) else None, is_late=bound == -math.inf)


def _solver(job: Job) -> Solver:
    if job["source"] is None:
        return _own(job)
    if job["arguments"] is None:
        return _outside(job, job["options"])
    if job["options"].get("assist"):
        _load_kernels(job)
    return ModelSolver(job, _outside(job, job["arguments"]))


def _load_kernels(job: Job) -> None:
    """Solves instances with enough jobs to need the kernels of the search."""
    threads = job["limits"]["threads"]
    invmip.solve(invmip.generate(16, 4, 1), time_limit=30, threads=threads)
    if job["plant"]:
        plant = invmip.generate(16, 4, 1, shape="lot-sizing")
        invmip.solve(plant, time_limit=1, threads=threads)
    if job["instance"] and job["instance"]["format"] == FLOOR_FORMAT:
        floor = invmip.generate(30, 4, 1, shape="moulding", machines=2)
        invmip.solve(floor, time_limit=1, threads=threads)


def _own(job: Job) -> Solver:
    """One of invmip's methods, after a small solve that loads all that it needs."""
    method = job["method"]
    limits = job["limits"]
    # The search should stop growing before it would be killed.
    options = {"memory": max(0.8 * limits["memory"], 0.4), **job["options"]}
    options |= {"method": method, "threads": limits["threads"], "seed": job["seed"]}
    if method in ("auto", "search"):
        _load_kernels(job)
    example = invmip.example("paper")
    objective = Objective(job["objective"])
    if method in NAMED and NAMED[method].obstacle(example, objective):
        objective = Objective.TOTAL
    invmip.solve(example, objective, time_limit=None, **options)
    if job["log"] and method in FORMULATIONS:
        options["log"] = sys.stdout
    return lambda instance: invmip.solve(
        instance, job["objective"], time_limit=limits["time"], **options
    )


def _outside(job: Job, given: dict[str, Any]) -> Solver:
    """A user's function, from its file's text as it was when the experiment began."""
    path = Path(job["path"])
    name = job["method"]
    limits = job["limits"]
    module = ModuleType(path.stem if path.stem not in sys.modules else f"{path.stem}_callable")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.insert(0, str(path.parent))
    exec(compile(job["source"], path, "exec", dont_inherit=True), vars(module))
    function = getattr(module, name, None)
    if not callable(function):
        public = [k for k, v in vars(module).items() if callable(v) and not k.startswith("_")]
        raise InputError(f"{path.name} has no function {name!r}{suggestion(name, public)}")
    signature = inspect.signature(function)
    takes_all = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())
    values = (job["objective"], limits["time"], limits["threads"], job["seed"])
    offered = zip(OFFERED, values, strict=True)
    keywords = {k: v for k, v in offered if takes_all or k in signature.parameters} | given
    try:
        signature.bind(None, **keywords)
    except TypeError as error:
        raise InputError(f"{name} cannot be called: {error}") from None
    getattr(module, "warm_up", lambda: None)()
    return lambda instance: function(instance, **keywords)


def _answer(returned: object) -> dict[str, Any]:
    """Any of the forms that a method may return, as plain data."""
    given: Mapping[str, Any]
    notes: tuple[str, ...] = ()
    if isinstance(returned, invmip.Result):
        given = {key: getattr(returned, key) for key in _ANSWER if key != "schedule"}
        notes = returned.notes
        if returned.instance._data.plant.features and returned.evaluation is not None:
            given = {**given, "schedule": returned.evaluation._schedule_rows()}
    elif isinstance(returned, Mapping):
        given = returned
    else:
        given = {"status" if isinstance(returned, str) else "sequence": returned}
    for key in given:
        if key not in _ANSWER:
            raise BadAnswer(f"the answer has the key {shown(key)}{suggestion(key, _ANSWER)}")
    sequence, schedule, bound, status, statistics = map(given.get, _ANSWER)
    sequence = sequence if schedule is None else schedule
    if sequence is not None and hasattr(sequence, "columns"):  # a DataFrame
        sequence = sequence.to_dict("records")
    if sequence is not None and not is_sequence(sequence):
        raise BadAnswer(f"the sequence must be a list of job names or rows, not {shown(sequence)}")
    if status is not None and status not in _STATUSES:
        raise BadAnswer(f"the status {shown(status)} is unknown{suggestion(status, _STATUSES)}")
    if not isinstance(statistics, Mapping | None):
        raise BadAnswer(f"the statistics must be a dict of numbers, not {shown(statistics)}")
    return {
        "sequence": None if sequence is None else list(map(_entry, sequence)),
        "bound": None if bound is None or bound == -math.inf else _number("the bound", bound),
        "status": status,
        "statistics": {str(k): _statistic(k, v) for k, v in (statistics or {}).items()},
        "message": " ".join(notes),
    }


def _entry(entry: object) -> str | dict[str, Any]:
    """A job's name, or a row with cells that JSON can hold. ``evaluate`` judges their meaning."""
    if not isinstance(entry, Mapping):
        return str(entry)

    def cell(key: object, value: object) -> object:
        if isinstance(value, Real) and not isinstance(value, bool):
            return None if math.isnan(value) else _number(f"a row's {shown(key)}", value)
        return None if value is None else str(value)

    return {str(key): cell(key, value) for key, value in entry.items()}


def _statistic(name: object, value: object) -> float | str | None:
    if value is None or (name == "solver_status" and isinstance(value, str)):
        return value
    return _number(shown(name), value)


def _number(place: str, value: object) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise BadAnswer(f"{place} must be a finite number, not {shown(value)}")
    return int(value) if isinstance(value, Integral) else float(value)


def _peak_memory() -> int:
    """This process's peak memory in bytes, which the guard's samples may have missed."""
    me = psutil.Process()
    peak = resident([me, *me.children(recursive=True)])
    if sys.platform != "win32":
        import resource

        unit = 1 if sys.platform == "darwin" else 1024
        peak = max(peak, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit)
    return peak


if __name__ == "__main__":
    main(Path(sys.argv[1]))
    with suppress(OSError, ValueError):
        sys.stdout.flush()
    os._exit(0)  # without waiting for threads that a method left behind
