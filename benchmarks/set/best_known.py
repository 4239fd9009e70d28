"""Verifies and improves best-known.json, and writes out the instances of the benchmark set."""

import argparse
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import invmip
from invmip._core.data.schema import version_problems
from invmip._core.errors import raise_problems
from invmip._core.files import make_folder
from invmip._core.objectives import Objective
from invmip._io.json_files import read_json, write_json
from invmip._methods import POLYNOMIAL
from invmip.experiments._bench.plan import Trial, read_plan
from invmip.experiments._bench.rows import alarms, cross_checked
from invmip.experiments._bench.store import stored_rows

FORMAT = "invmip-best-known/3"
PARTS = {name: Path(__file__).with_name(f"{name}.toml") for name in ("set", "plants")}
BEST = Path(__file__).with_name("best-known.json")
_EMPTY = {"value": None, "bound": 0, "value_by": None, "bound_by": None, "confirmed_by": None}
_CONFIRMERS = ("search", "time-indexed", "position")
_PLACEMENT = ("job", "machine", "start")

Entry = dict[str, Any]


def read_entries(path: Path) -> list[Entry]:
    data = read_json(path)
    found = data.get("format") if isinstance(data, dict) else None
    raise_problems([f"{path}: {problem}" for problem in version_problems(found, FORMAT)])
    entries = data.get("entries")
    keys = {"instance", "objective", "fingerprint", *_EMPTY}
    if found != FORMAT:  # confirmations came with the third
        keys.remove("confirmed_by")
    if not isinstance(entries, list) or any(
        not isinstance(entry, dict) or set(entry) ^ keys not in ({"sequence"}, {"schedule"})
        for entry in entries
    ):
        listed = ", ".join(sorted(keys))
        raise invmip.InputError(
            f"{path}: entries: each must have {listed}, and sequence or schedule"
        )
    return [dict.fromkeys(["instance", "objective", "fingerprint"]) | _EMPTY | e for e in entries]


def _prover(entry: Entry, trial: Trial) -> str:
    """The method that gave an entry's bound. The set has no plant small enough for auto's MIP."""
    method = str(entry["bound_by"]).rpartition(",")[0]
    if method != "auto":
        return method
    is_hard = POLYNOMIAL.obstacle(trial.case.instance, Objective(trial.objective))
    return "search" if is_hard else "polynomial"


def _can_confirm(method: str, entry: Entry, trial: Trial) -> bool:
    """Whether a proof of this method would be the entry's second."""
    is_wanted = entry["value"] == entry["bound"] and entry["confirmed_by"] is None
    return is_wanted and method not in ("auto", _prover(entry, trial))


def _source(row: dict[str, Any]) -> str:
    return f"{row['algorithm']}, {row['time_limit']:g} s"


def faults(entries: list[Entry], trials: list[Trial]) -> list[str]:
    """All that can be checked without solving: a bound is only held against the schedules.

    A file may leave out all plants, as those of the first format do.
    """
    wanted = {(trial.case.name, trial.objective): trial for trial in trials}
    found = []
    for entry in entries:
        trial = wanted.pop((entry["instance"], entry["objective"]), None)
        fault = "is not in the set, or stands twice" if trial is None else _fault(entry, trial)
        if fault:
            found.append(f"{entry['instance']}, {entry['objective']}: {fault}")
    has_plants = any("schedule" in entry for entry in entries)
    missing = [key for key, trial in wanted.items() if has_plants or not trial.needs_plant_methods]
    return found + [f"{name}, {objective}: has no entry" for name, objective in missing]


def _fault(entry: Entry, trial: Trial) -> str | None:
    if entry["fingerprint"] != trial.case.fingerprint:
        return "the generator no longer gives the instance with this fingerprint"
    kind = "schedule" if trial.needs_plant_methods else "sequence"
    given = entry.get(kind)
    if kind == "sequence" and isinstance(given, str):
        rows: list[Any] = given.split()
    elif isinstance(given, list) and all(isinstance(row, list) and len(row) == 3 for row in given):
        rows = [dict(zip(_PLACEMENT, row, strict=True)) for row in given]
    else:
        return f"has no {kind}"
    try:
        check = invmip.evaluate(trial.case.instance, rows, trial.objective)
    except invmip.InputError as error:
        return error.problems[0]
    value = getattr(check, trial.objective)
    if not check.feasible:
        return f"the {kind} is infeasible"
    if value != entry["value"]:
        return f"the {kind} has the value {value}, not {entry['value']}"
    if not isinstance(entry["bound"], int | float) or not entry["bound"] <= value:
        return f"the bound {entry['bound']} is above a schedule of {value}"
    if entry["confirmed_by"] is not None and entry["bound"] != value:
        return "is confirmed, but open"
    return None


def update(path: Path, rows: list[dict[str, Any]], trials: list[Trial]) -> list[str]:
    """Takes each better value and bound and each second proof, or nothing if anything contradicts.

    Returns the faults.
    """
    stored = (
        {(e["instance"], e["objective"]): e for e in read_entries(path)} if path.exists() else {}
    )
    known = {trial.case.fingerprint for trial in trials}
    rows = [row for row in rows if row["fingerprint"] in known and not row["variant"]]
    if not rows:
        raise invmip.InputError("no row is about an instance of the set")
    found, gains, entries = alarms(cross_checked(rows)), [], []

    def take(entry: Entry, key: str, number: float, row: dict[str, Any]) -> None:
        gains.append(f"{entry['instance']}, {entry['objective']}: {key} {entry[key]} to {number}")
        entry[key] = number
        entry[f"{key}_by"] = _source(row)

    for trial in trials:
        case, objective = trial.case, trial.objective
        new = {"instance": case.name, "objective": objective, "fingerprint": case.fingerprint}
        entry = stored.get((case.name, objective), new | _EMPTY)
        own = [row for row in rows if row["fingerprint"] == case.fingerprint]
        for row in own:
            # An overloaded plant is infeasible for every objective but its own.
            if row["status"] == "infeasible" and (
                objective != "late" or row["objective"] == "late"
            ):
                found.append(
                    f"{case.name}: {row['method']} says infeasible, but there is a schedule"
                )
            value, bound = row[objective], row["bound"]
            if value is not None and (entry["value"] is None or value < entry["value"]):
                take(entry, "value", value, row)
                if trial.needs_plant_methods:
                    entry["schedule"] = [[job[k] for k in _PLACEMENT] for job in row["schedule"]]
                else:
                    entry["sequence"] = " ".join(row["sequence"])
            if row["objective"] == objective and bound is not None and bound > entry["bound"]:
                take(entry, "bound", bound, row)
        for row in own:
            is_proof = row["objective"] == objective and row["status"] == "optimal"
            if is_proof and _can_confirm(row["algorithm"], entry, trial):
                entry["confirmed_by"] = _source(row)
                gains.append(f"{case.name}, {objective}: confirmed by {_source(row)}")
        if entry != new | _EMPTY:
            entries.append(entry)
    found += faults(entries, trials)  # evaluates every schedule again
    if not found:
        write_json(path, {"format": FORMAT, "entries": entries})
        print(*gains, f"{len(gains)} improvements", sep="\n")
    return list(dict.fromkeys(found))


def _fresh_rows(part: str, limits: dict[str, float], seed: int) -> list[dict[str, Any]]:
    experiment = tomllib.loads(PARTS[part].read_text()) | {"seeds": seed}
    experiment["limits"] |= limits
    with tempfile.TemporaryDirectory() as folder:
        invmip.experiments.bench(experiment, folder)
        return stored_rows(Path(folder))


def confirm(path: Path, trials: list[Trial], seconds: float) -> list[str]:
    """Gives each optimum that has one proof to the other methods in turn. Returns the faults."""
    for method in _CONFIRMERS:
        entries = {(entry["instance"], entry["objective"]): entry for entry in read_entries(path)}
        wanted = []
        for trial in trials:
            entry = entries.get((trial.case.name, trial.objective))
            if entry is not None and _can_confirm(method, entry, trial):
                wanted.append(trial)
        if wanted and (found := update(path, _rows_alone(method, wanted, seconds), trials)):
            return found
    return []


def _rows_alone(method: str, trials: list[Trial], seconds: float) -> list[dict[str, Any]]:
    """Runs one method on these instances and objectives, on one core."""
    with tempfile.TemporaryDirectory() as folder:
        objectives: dict[Path, list[str]] = {}
        for trial in trials:
            file = Path(folder, f"{trial.case.name}.json")
            invmip.write(trial.case.instance, file)
            objectives.setdefault(file, []).append(trial.objective)
        experiment = {
            "format": "invmip-bench/1",
            "limits": {"time": seconds},
            "instances": [{"files": str(f), "objectives": own} for f, own in objectives.items()],
            "methods": [{"method": method, "lp_bound": False}],
        }
        invmip.experiments.bench(experiment, folder, workers=1)
        return stored_rows(Path(folder))


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--file", type=Path, default=BEST, help="the best known values")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("verify", help="evaluate every schedule again")
    commands.add_parser("update", help="take better values and bounds from bench").add_argument(
        "results", type=Path, nargs="+", help="folders of invmip bench"
    )
    improve = commands.add_parser("improve", help="run auto on the set, and update")
    improve.add_argument("--time-limit", type=float, default=60, help="seconds for each run")
    improve.add_argument("--threads", type=int, default=1)
    improve.add_argument("--seed", type=int, default=0)
    improve.add_argument("--only", choices=PARTS, help="run set.toml or plants.toml alone")
    commands.add_parser("confirm", help="prove each optimum by a second method").add_argument(
        "--time-limit", type=float, default=10, help="seconds for each run"
    )
    commands.add_parser("export", help="write the instance files").add_argument("folder", type=Path)
    given = parser.parse_args(arguments)

    try:
        plans = {part: read_plan(path) for part, path in PARTS.items()}
        trials = [trial for plan in plans.values() for trial in plan.trials]
        if given.command == "export":
            for part, folder in (("set", given.folder), ("plants", given.folder / "plants")):
                for case in plans[part].cases:
                    invmip.write(case.instance, make_folder(folder) / f"{case.name}.json")
                print(f"Wrote {len(plans[part].cases)} instances to {folder}")
            return 0
        if given.command == "verify":
            found = faults(read_entries(given.file), trials)
        elif given.command == "confirm":
            found = confirm(given.file, trials, given.time_limit)
        elif given.command == "update":
            rows = [row for folder in given.results for row in stored_rows(folder)]
            found = update(given.file, rows, trials)
        else:
            limits = {"time": given.time_limit, "threads": given.threads}
            parts = [given.only] if given.only else PARTS
            rows = [row for part in parts for row in _fresh_rows(part, limits, given.seed)]
            found = update(given.file, rows, trials)
    except invmip.InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    if found:
        print(*(f"FAULT: {fault}" for fault in found), sep="\n", file=sys.stderr)
        return 1
    entries = read_entries(given.file)
    closed = sum(entry["value"] == entry["bound"] for entry in entries)
    confirmed = sum(entry["confirmed_by"] is not None for entry in entries)
    print(f"{len(entries)} schedules verified: {closed} optimal, {len(entries) - closed} open")
    print(f"{confirmed} of the optima are confirmed by a second method")
    return 0


if __name__ == "__main__":
    sys.exit(main())
