"""Conducts an experiment: reads its file, carries out the missing runs, writes the report."""

import os
import uuid
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from invmip._core.errors import InputError, raise_problems, range_problems, shown
from invmip._core.files import PathLike
from invmip._core.run.run import available_cores
from invmip.experiments._bench import fields
from invmip.experiments._bench.guard import Job, Outcome
from invmip.experiments._bench.launch import (
    Rehearsal,
    job_of,
    run_locally,
    run_on_dask,
    surroundings,
)
from invmip.experiments._bench.plan import Plan, Trial, read_plan
from invmip.experiments._bench.report import report_on
from invmip.experiments._bench.rows import Row, alarms, cross_checked, foregone, labels, row_of
from invmip.experiments._bench.store import ROWS, appending, frame_of, keep_log, stored_rows
from invmip.experiments._bench.versions import change_listener

Listener = Callable[[int, int], object]


@dataclass(frozen=True)
class Findings:
    rows: list[Row]
    """Cross-checked, in the experiment's order."""
    planned: int
    report: Path
    columns: list[str]
    """Those that the experiment chose for its comparisons, if any."""


def bench(
    experiment: PathLike | Mapping[str, Any],
    output: PathLike | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    report_only: bool = False,
    instances: PathLike | None = None,
    progress: Listener | None = None,
) -> pd.DataFrame:
    """Runs an experiment, writes its report, and returns a table with one row for each run.

    Runs that already have a row in ``output`` are not repeated.

    Args:
        experiment: a TOML file, or its content as a dict.
        output: the folder for rows and report; ``results/`` and the file's name by default.
        workers: runs at a time; by default as many as the cores allow.
        scheduler: the address of a Dask scheduler, whose workers then do the runs.
        report_only: run nothing, and report on the rows that there are.
        instances: a folder of instances to use instead of the experiment's own.
        progress: called with the number of finished runs and of all runs.

    Answers that contradict each other raise a ``RuntimeWarning`` and fill the column
    ``contradiction``. Stored runs from other versions of the libraries raise one too.
    """

    def warn(text: str) -> None:
        warnings.warn(text, RuntimeWarning, stacklevel=5)

    rows = conduct(
        experiment, output, workers, scheduler, report_only, instances, progress, warn
    ).rows
    if found := alarms(rows):
        warnings.warn("contradictions:\n" + "\n".join(found), RuntimeWarning, stacklevel=2)
    return frame_of(rows)


def conduct(
    experiment: PathLike | Mapping[str, Any],
    output: PathLike | None,
    workers: int | None,
    scheduler: str | None,
    report_only: bool,
    instances: PathLike | None,
    progress: Listener | None,
    warn: Callable[[str], None],
) -> Findings:
    raise_problems(_argument_problems(experiment, output, workers, scheduler, instances))
    plan = read_plan(experiment, instances)
    name = "experiment" if isinstance(experiment, Mapping) else Path(experiment).stem
    folder = Path("results", name) if output is None else Path(output)
    if report_only:
        return _conclude(plan, stored_rows(folder / ROWS), folder)

    with appending(folder) as (rows, append):
        stored = {row["key"]: row for row in rows}
        pending = [trial for trial in plan.trials if trial.key not in stored]
        known = [(trial, foregone(trial)) for trial in pending]
        real = [trial for trial, outcome in known if outcome is None]
        done = len(plan.trials) - len(pending)
        tell = progress or (lambda *_: None)
        kept = [stored[trial.key] for trial in plan.trials if trial.key in stored]
        notice = change_listener(kept, folder, warn)
        if scheduler is None:  # a cluster's versions show only with its workers' answers
            notice(surroundings()["versions"])

        def record(trial: Trial, outcome: Outcome) -> None:
            nonlocal done
            rows.append(row_of(trial, outcome))
            if "log" in outcome:
                rows[-1]["log"] = keep_log(folder, trial.key, outcome["log"])
            append(rows[-1])
            if rows[-1]["status"] != "inapplicable":
                notice(rows[-1]["versions"])
            done += 1
            tell(done, len(plan.trials))

        tell(done, len(plan.trials))
        rehearsal = _rehearsal(plan, real)
        if scheduler is None:
            rehearsal.hold(lambda: False)
        for trial, outcome in known:
            if outcome is not None:
                record(trial, outcome | surroundings())
        if scheduler is None:
            workers = workers or max(available_cores() // plan.limits.threads, 1)
            run_locally(real, rehearsal, record, workers)
        elif real:
            run_on_dask(real, rehearsal, record, scheduler)
        return _conclude(plan, rows, folder)


def _argument_problems(
    experiment: object, output: object, workers: object, scheduler: object, instances: object
) -> list[str]:
    problems = []
    if not isinstance(experiment, str | os.PathLike | Mapping):
        problems.append(f"experiment: must be a path or a dict, not {shown(experiment)}")
    for place, path in (("output", output), ("instances", instances)):
        if not isinstance(path, str | os.PathLike | None):
            problems.append(f"{place}: must be a path, not {shown(path)}")
    if workers is not None:
        problems += range_problems("workers", workers, 1, 1024, whole=True)
    if scheduler is not None:
        problems += fields.text_problems("scheduler", scheduler)
        if workers is not None:
            problems.append("workers: cannot be set with a scheduler, whose cluster has its own")
    return problems


def _rehearsal(plan: Plan, trials: list[Trial]) -> Rehearsal:
    jobs: dict[str, Job] = {}
    # A method's last trial stands for it. The warm-up for plants includes the other.
    plants_last = sorted(trials, key=lambda trial: trial.needs_plant_methods)
    for trial in {trial.entrant.place: trial for trial in plants_last}.values():
        entrant = trial.entrant
        if entrant.source is not None:
            key = "model" if entrant.is_model else "callable"
        elif entrant.options.keys() & {"solver", "solver_options"}:
            key = "options"
        elif entrant.method in ("auto", "search"):
            key = "method"
        else:
            continue
        job: Job = job_of(trial) | {"instance": None, "lp_bound": False, "log": False}
        job["limits"]["memory"] = 10**6  # compiling may take more than any run
        jobs[f"{plan.origin}: {entrant.place}.{key}"] = job
    return Rehearsal(uuid.uuid4().hex, jobs)


def _conclude(plan: Plan, stored: list[Row], folder: Path) -> Findings:
    """Writes the report on the rows that the plan asks for. Other stored rows are left out."""
    by_key = {row["key"]: row for row in stored}
    rows = cross_checked([by_key[t.key] | labels(t) for t in plan.trials if t.key in by_key])
    if not rows:
        raise InputError(f"{folder}: holds no run of {plan.origin} yet")
    missing = len(plan.trials) - len(rows)
    report = report_on(rows, folder, plan.tables, plan.reference, plan.columns, missing)
    return Findings(rows, len(plan.trials), report, plan.columns)
