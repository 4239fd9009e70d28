"""A row: what a method claimed in one run, after its schedule was evaluated again."""

import math
from collections import defaultdict
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from invmip._core.check.evaluation import evaluate
from invmip._core.errors import InputError
from invmip._core.objectives import Objective
from invmip._core.run.outcome import relative_gap
from invmip._methods import NAMED
from invmip._mip.variant import flow_problems
from invmip.experiments._agreement import Claim, contradictions
from invmip.experiments._bench.entrants import MODEL_PREFIX
from invmip.experiments._bench.guard import Outcome
from invmip.experiments._bench.plan import Trial

Row = dict[str, Any]
Values = tuple[float, ...]
"""A schedule's values in the stages of an objective."""

FORMAT = "invmip-bench-row/5"
_SIZES = ("variables", "constraints", "nonzeros")
_WORK = ("nodes", "lp_iterations", "cpu_time")
_VERDICT = ("root_bound", "solver_status", "solver_bound")
COLUMNS = (
    *("format", "key", "instance", "group", "method", "fingerprint"),
    *("class", "jobs", "products", "machines"),
    *("algorithm", "options", "variant", "objective", "seed"),
    *("time_limit", "memory_limit", "threads"),
    *("status", "value", "bound", "gap", "lp_bound", "total", "max", "late"),
    *("runtime", "build_time", "solve_time", *_SIZES, "peak_memory"),
    *("message", "sequence", "schedule", "versions", "machine", "finished"),
    *_WORK,
    *_VERDICT,
    *("statistics", "log", "backlog"),
)
DERIVED = ("contradiction", "best", "lp_gap", "root_gap", "best_backlog", "best_late")
"""The columns that depend on the other runs, and so are not stored."""
_CUT_OFF = "the model cuts off that schedule; if it is meant to, give its entry a variant"


def upgraded(row: Row) -> Row:
    """A stored row in today's format.

    A row of the first format is a run on the paper's problem, where no schedule is ever late.
    Variants came with the third, the solver's counts and log with the fourth, and the backlog with
    the fifth.
    """
    if row.get("format") == "invmip-bench-row/1":
        late = None if row.get("total") is None else 0
        row = row | {"format": "invmip-bench-row/2", "machines": 1, "late": late, "schedule": None}
    if row.get("format") == "invmip-bench-row/2":
        row = row | {"format": "invmip-bench-row/3", "variant": None}
    if row.get("format") == "invmip-bench-row/3":
        row = dict.fromkeys((*_WORK, *_VERDICT, "log")) | {"statistics": {}} | row
        row["format"] = "invmip-bench-row/4"
    if row.get("format") == "invmip-bench-row/4":
        row = row | {"format": FORMAT, "backlog": 0 if row.get("late") == 0 else None}
    return row


def labels(trial: Trial) -> Row:
    """The columns that may be renamed without a new run."""
    return {"instance": trial.case.name, "group": trial.case.group, "method": trial.entrant.name}


def foregone(trial: Trial) -> Outcome | None:
    """The outcome of a run that needs no process."""
    method = NAMED.get(trial.entrant.algorithm)
    if method and (obstacle := method.obstacle(trial.case.instance, Objective(trial.objective))):
        return {"failure": "inapplicable", "message": obstacle}
    supply_flow = trial.entrant.options.get("supply_flow")
    if method and (problems := flow_problems(supply_flow, trial.case.instance, trial.objective)):
        return {"failure": "inapplicable", "message": problems[0]}
    return None


def row_of(trial: Trial, outcome: Outcome) -> Row:
    instance = trial.case.instance
    limits = trial.limits
    statistics = outcome.get("statistics", {})
    runtime = outcome.get("runtime")
    build_time = statistics.get("build_time")
    rest = None if runtime is None else runtime - (build_time or 0)
    row: Row = dict.fromkeys(COLUMNS) | labels(trial)
    row |= {
        "format": FORMAT,
        "key": trial.key,
        "fingerprint": trial.case.fingerprint,
        "class": instance.problem_class.name,
        "jobs": len(instance._data.jobs),
        "products": len(instance._data.products),
        "machines": instance._data.plant.machine_count,
        "algorithm": trial.entrant.algorithm,
        "options": trial.entrant.settings,
        "variant": trial.entrant.variant,
        "objective": trial.objective,
        "seed": trial.seed,
        "time_limit": limits.time,
        "memory_limit": limits.memory,
        "threads": limits.threads,
        "build_time": build_time,
        "solve_time": statistics.get("solve_time", rest),
        "message": outcome.get("message", ""),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    others = dict(statistics)
    for name in ("build_time", "solve_time"):
        others.pop(name, None)
    for name in (*_SIZES, *_WORK, *_VERDICT):
        row[name] = others.pop(name, None)
    row["statistics"] = others
    for name in _WORK:
        if (row[name] or 0) < 0:  # some solvers' word for "not known"
            row[name] = None
    for name in ("runtime", "lp_bound", "peak_memory", "versions", "machine"):
        row[name] = outcome.get(name)
    if "failure" in outcome:
        return row | {"status": outcome["failure"]}
    return row | _judged(trial, outcome)


def _judged(trial: Trial, outcome: Outcome) -> Row:
    """The columns of an answer. Its value comes from evaluating its schedule again.

    The answer's ``sequence`` holds job names or rows, as ``evaluate`` takes them.
    """
    sequence = outcome["sequence"]
    claimed = outcome["status"]
    has_value = Objective(trial.objective).has_value
    bound = outcome["bound"] if has_value else None

    def invalid(cause: str) -> Row:
        has_rows = any(isinstance(entry, dict) for entry in sequence or ())
        column = "schedule" if has_rows else "sequence"
        return {"status": "invalid", "message": cause, column: sequence}

    if sequence is None:
        if claimed in ("optimal", "feasible"):
            return invalid(f"the status is {claimed}, but there is no sequence")
        if claimed == "infeasible":
            return {"status": claimed}
        return {"status": "unknown", "bound": bound}
    if claimed == "infeasible":
        return invalid("the status is infeasible, but there is a sequence")
    try:
        check = evaluate(trial.case.instance, sequence, trial.objective)
    except InputError as error:
        return invalid("; ".join(error.problems[:3]))
    if not check.feasible:
        return invalid(check._first_fault)
    found: Row = {"status": "feasible", "late": check.late, "backlog": check.backlog}
    found["sequence"] = trial.case.instance._sequence(check._order)
    if trial.case.instance._data.plant.features:
        found["schedule"] = check._schedule_rows()
    if not check.shortages:  # a late plan is no schedule for these, even if its lateness weighs 0
        found |= {"total": check.total, "max": check.max}
    if not has_value:
        return found
    value = getattr(check, Objective(trial.objective).stages[-1])
    # invmip's own status is exact, where floats may no longer tell value and bound apart.
    own = trial.entrant.source is None or trial.entrant.is_model
    noise = isinstance(bound, float) and not own and math.isclose(bound, value, rel_tol=1e-12)
    if noise or (claimed == "optimal" and (bound is None or bound < value)):
        bound = value
    is_closed = bound == value
    if trial.objective == Objective.SERVICE and check.late:  # the bound speaks of the last stage
        is_closed = claimed == "optimal"
    if claimed == "optimal" if own else is_closed:
        found["status"] = "optimal"
    return found | {"value": value, "bound": bound, "gap": relative_gap(value, bound)}


def best_rows(rows: Iterable[Row]) -> dict[tuple[str, str | None, str], Row]:
    """By fingerprint, variant and objective, the row with the best schedule, from any run.

    A variant's schedule is feasible for the instance itself, so it counts for both.
    """
    best: dict[tuple[str, str | None, str], Row] = {}
    for row in rows:
        for objective in ("total", "max", "late", "service"):
            if (values := _values(row, objective)) is None:
                continue
            for variant in (None, row["variant"]):
                key = row["fingerprint"], variant, objective
                if key not in best or values < (_values(best[key], objective) or ()):
                    best[key] = row
    return best


def _values(row: Row, objective: str) -> Values | None:
    """Those of the run's schedule in each stage of an objective, if they are known."""
    if objective != Objective.SERVICE:
        return None if row.get(objective) is None else (row[objective],)
    total = row["value"] if row["objective"] == objective else row["total"]
    return None if total is None else (row["backlog"], row["late"], total)


def cross_checked(rows: list[Row]) -> list[Row]:
    """The rows with ``DERIVED``. A ``contradiction`` says why the row's claim is false."""
    best = best_rows(rows)
    earlier = _earlier_best(rows)
    checked = []
    for row in rows:
        objective = row["objective"]
        method = row["method"]
        found = []
        if row["status"] == "invalid":
            found.append(f"{method} gave a wrong answer: {row['message']}")
        measure = objective if Objective(objective).has_value else Objective.TOTAL
        rival = best.get((row["fingerprint"], row["variant"], measure))
        reached = None if rival is None else _values(rival, objective)
        if rival is not None:
            schedule = Claim(rival["method"], "feasible", None, None)
            if reached is not None:
                schedule = schedule._replace(value=reached[-1], shortages=reached[:-1])
            found += contradictions([_proof(row), schedule])
            if row["lp_bound"] is not None:
                bound = row["lp_bound"] * (1 - 1e-6) - 1e-6  # the solver's tolerance
                found += contradictions([Claim(f"{method}'s LP", "unknown", None, bound), schedule])
            if found and row["status"] != "invalid" and _is_plain_model(row):
                found.append(_CUT_OFF)
        values = list(earlier.get((row["fingerprint"], row["variant"], objective), ()))
        if reached is not None:
            values.append(reached)
        *shortages, least = min(values) if values else (None,)
        backlog, late = shortages or (None, None)
        derived = {
            "contradiction": "; ".join(found),
            "best": least,
            "lp_gap": _gap_to(least, row["lp_bound"]),
            "root_gap": _root_gap(least, row["root_bound"]),
            "best_backlog": backlog,
            "best_late": late,
        }
        checked.append(row | derived)
    return checked


def _proof(row: Row) -> Claim:
    """What a run claims to have proved, without its schedule."""
    claim = Claim(row["method"], "unknown", None, row["bound"])
    if row["status"] == "infeasible":
        return claim._replace(status="infeasible")
    if row["objective"] != Objective.SERVICE:
        return claim
    if row["value"] is None:  # its bound may speak of any backlog and lateness
        return claim._replace(bound=None)
    claim = claim._replace(shortages=(row["backlog"], row["late"]))
    return (
        claim._replace(status="optimal", value=row["bound"])
        if row["status"] == "optimal"
        else claim
    )


def _earlier_best(rows: list[Row]) -> dict[tuple[str, str | None, str], list[Values]]:
    """The ``best`` that rows already have. The run that found it may have been filtered out."""
    found = defaultdict(list)
    for row in rows:
        if row.get("best") is not None:
            stages = (row.get("best_backlog"), row.get("best_late"), row["best"])
            values = tuple(value for value in stages if value is not None)
            found[row["fingerprint"], row["variant"], row["objective"]].append(values)
    return found


def _gap_to(best: float | None, bound: float | None) -> float | None:
    gap = relative_gap(best, bound)
    return 0.0 if gap is not None and abs(gap) < 1e-6 else gap  # the solver's tolerance


def _root_gap(best: float | None, bound: float | None) -> float | None:
    """At most 100%. A root that was cut short can have any bound, and would swamp a mean."""
    gap = _gap_to(best, bound)
    return None if gap is None else min(gap, 1.0)


def _is_plain_model(row: Row) -> bool:
    return str(row["algorithm"]).startswith(MODEL_PREFIX) and row["variant"] is None


def alarms(rows: Iterable[Row]) -> list[str]:
    """The contradictions of cross-checked rows, each once and with its instance."""
    seeds = defaultdict(list)
    for row in rows:
        if row["contradiction"]:
            seeds[row["instance"], row["objective"], row["contradiction"]].append(str(row["seed"]))
    return [f"{i}, {o}, seed {', '.join(s)}: {text}" for (i, o, text), s in seeds.items()]
