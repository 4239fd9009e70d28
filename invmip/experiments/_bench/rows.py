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
from invmip.experiments._agreement import Claim, contradictions
from invmip.experiments._bench.entrants import MODEL_PREFIX
from invmip.experiments._bench.guard import Outcome
from invmip.experiments._bench.plan import Trial

Row = dict[str, Any]

FORMAT = "invmip-bench-row/3"
FAILURES = ("timeout", "memory", "crash", "invalid", "refused")
_SIZES = ("variables", "constraints", "nonzeros")
COLUMNS = (
    *("format", "key", "instance", "group", "method", "fingerprint"),
    *("class", "jobs", "products", "machines"),
    *("algorithm", "options", "variant", "objective", "seed"),
    *("time_limit", "memory_limit", "threads"),
    *("status", "value", "bound", "gap", "lp_bound", "total", "max", "late"),
    *("runtime", "build_time", "solve_time", *_SIZES, "peak_memory"),
    *("message", "sequence", "schedule", "versions", "machine", "finished"),
)
_CUT_OFF = "the model cuts off that schedule; if it is meant to, give its entry a variant"


def upgraded(row: Row) -> Row:
    """A stored row in today's format.

    A row of the first format is a run on the paper's problem, where no schedule is ever late.
    Variants came with the third.
    """
    if row.get("format") == "invmip-bench-row/1":
        late = None if row.get("total") is None else 0
        row = row | {"machines": 1, "late": late, "schedule": None}
    elif row.get("format") != "invmip-bench-row/2":
        return row
    return row | {"format": FORMAT, "variant": None}


def labels(trial: Trial) -> Row:
    """The columns that may be renamed without a new run."""
    return {"instance": trial.case.name, "group": trial.case.group, "method": trial.entrant.name}


def foregone(trial: Trial) -> Outcome | None:
    """The outcome of a run that needs no process."""
    method = NAMED.get(trial.entrant.algorithm)
    if method and (obstacle := method.obstacle(trial.case.instance, Objective(trial.objective))):
        return {"failure": "inapplicable", "message": obstacle}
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
    row |= {name: statistics.get(name) for name in _SIZES}
    row |= {
        k: outcome.get(k) for k in ("runtime", "lp_bound", "peak_memory", "versions", "machine")
    }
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
    found: Row = {"status": "feasible", "late": check.late}
    found["sequence"] = trial.case.instance._sequence(check._order)
    if trial.case.instance._data.plant.features:
        found["schedule"] = check._schedule_rows()
    if not check.shortages:  # a late plan is no schedule for these, even if its lateness weighs 0
        found |= {"total": check.total, "max": check.max}
    if not has_value:
        return found
    value = found[trial.objective]
    # invmip's own status is exact, where floats may no longer tell value and bound apart.
    own = trial.entrant.source is None or trial.entrant.is_model
    noise = isinstance(bound, float) and not own and math.isclose(bound, value, rel_tol=1e-12)
    if noise or (claimed == "optimal" and (bound is None or bound < value)):
        bound = value
    if claimed == "optimal" if own else bound == value:
        found["status"] = "optimal"
    return found | {"value": value, "bound": bound, "gap": relative_gap(value, bound)}


def best_rows(rows: Iterable[Row]) -> dict[tuple[str, str | None, str], Row]:
    """By fingerprint, variant and objective, the row with the best schedule, from any run.

    A variant's schedule is feasible for the instance itself, so it counts for both.
    """
    best: dict[tuple[str, str | None, str], Row] = {}
    for row in rows:
        for objective in (name for name in ("total", "max", "late") if row[name] is not None):
            for variant in (None, row["variant"]):
                key = row["fingerprint"], variant, objective
                if key not in best or row[objective] < best[key][objective]:
                    best[key] = row
    return best


def cross_checked(rows: list[Row]) -> list[Row]:
    """The rows with ``contradiction``: why the row's claim is false, or an empty text."""
    best = best_rows(rows)
    checked = []
    for row in rows:
        objective = row["objective"]
        method = row["method"]
        found = []
        if row["status"] == "invalid":
            found.append(f"{method} gave a wrong answer: {row['message']}")
        measure = objective if Objective(objective).has_value else Objective.TOTAL
        rival = best.get((row["fingerprint"], row["variant"], measure))
        if rival is not None:
            schedule = Claim(rival["method"], "feasible", rival.get(objective), None)
            # Without its value, so that the row counts as a proof only.
            status = "infeasible" if row["status"] == "infeasible" else "unknown"
            found += contradictions([Claim(method, status, None, row["bound"]), schedule])
            if row["lp_bound"] is not None:
                least = row["lp_bound"] * (1 - 1e-6) - 1e-6  # the solver's tolerance
                found += contradictions([Claim(f"{method}'s LP", "unknown", None, least), schedule])
            if found and row["status"] != "invalid" and _is_plain_model(row):
                found.append(_CUT_OFF)
        checked.append(row | {"contradiction": "; ".join(found)})
    return checked


def _is_plain_model(row: Row) -> bool:
    return str(row["algorithm"]).startswith(MODEL_PREFIX) and row["variant"] is None


def alarms(rows: Iterable[Row]) -> list[str]:
    """The contradictions of cross-checked rows, each once and with its instance."""
    seeds = defaultdict(list)
    for row in rows:
        if row["contradiction"]:
            seeds[row["instance"], row["objective"], row["contradiction"]].append(str(row["seed"]))
    return [f"{i}, {o}, seed {', '.join(s)}: {text}" for (i, o, text), s in seeds.items()]
