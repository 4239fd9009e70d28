"""Verifies and improves best-known.json, and writes out the instances of the benchmark set."""

import argparse
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import invmip
from invmip._core.errors import raise_problems
from invmip._core.files import make_folder
from invmip._core.schema import version_problems
from invmip._io.json_files import read_json, write_json
from invmip.experiments._bench.plan import read_plan
from invmip.experiments._bench.rows import alarms, cross_checked
from invmip.experiments._bench.sources import Case
from invmip.experiments._bench.store import stored_rows

FORMAT = "invmip-best-known/1"
SET = Path(__file__).with_name("set.toml")
BEST = Path(__file__).with_name("best-known.json")
OBJECTIVES = ("total", "max")
_EMPTY = {"value": None, "bound": 0, "value_by": None, "bound_by": None, "sequence": None}

Entry = dict[str, Any]


def read_entries(path: Path) -> list[Entry]:
    data = read_json(path)
    found = data.get("format") if isinstance(data, dict) else None
    raise_problems([f"{path}: {problem}" for problem in version_problems(found, FORMAT)])
    entries, keys = data.get("entries"), {"instance", "objective", "fingerprint", *_EMPTY}
    if not isinstance(entries, list) or any(
        not isinstance(entry, dict) or set(entry) != keys for entry in entries
    ):
        raise invmip.InputError(f"{path}: entries: each must have {', '.join(sorted(keys))}")
    return entries


def faults(entries: list[Entry], cases: list[Case]) -> list[str]:
    """All that can be checked without solving: a bound is only held against the schedules."""
    wanted = {(case.name, objective): case for case in cases for objective in OBJECTIVES}
    found = []
    for entry in entries:
        case = wanted.pop((entry["instance"], entry["objective"]), None)
        fault = "is not in the set, or stands twice" if case is None else _fault(entry, case)
        if fault:
            found.append(f"{entry['instance']}, {entry['objective']}: {fault}")
    return found + [f"{name}, {objective}: has no entry" for name, objective in wanted]


def _fault(entry: Entry, case: Case) -> str | None:
    if entry["fingerprint"] != case.fingerprint:
        return "the generator no longer gives the instance with this fingerprint"
    if not isinstance(entry["sequence"], str):
        return "has no sequence"
    try:
        check = invmip.evaluate(case.instance, entry["sequence"].split())
    except invmip.InputError as error:
        return error.problems[0]
    value = getattr(check, entry["objective"])
    if not check.feasible:
        return "the sequence is infeasible"
    if value != entry["value"]:
        return f"the sequence has the value {value}, not {entry['value']}"
    if not isinstance(entry["bound"], int | float) or not entry["bound"] <= value:
        return f"the bound {entry['bound']} is above a schedule of {value}"
    return None


def update(path: Path, rows: list[dict[str, Any]], cases: list[Case]) -> list[str]:
    """Takes each better value and bound, or nothing if anything contradicts. Returns the faults."""
    stored = (
        {(e["instance"], e["objective"]): e for e in read_entries(path)} if path.exists() else {}
    )
    by_fingerprint = {case.fingerprint: case for case in cases}
    rows = [row for row in rows if row["fingerprint"] in by_fingerprint]
    if not rows:
        raise invmip.InputError("no row is about an instance of the set")
    entries = {}
    for case in cases:
        for objective in OBJECTIVES:
            new = {"instance": case.name, "objective": objective, "fingerprint": case.fingerprint}
            entries[case.fingerprint, objective] = stored.get((case.name, objective), new | _EMPTY)
    found, gains = alarms(cross_checked(rows)), []

    def take(entry: Entry, key: str, number: float, row: dict[str, Any]) -> None:
        gains.append(f"{entry['instance']}, {entry['objective']}: {key} {entry[key]} to {number}")
        entry[key], entry[f"{key}_by"] = number, f"{row['algorithm']}, {row['time_limit']:g} s"

    for row in rows:
        case = by_fingerprint[row["fingerprint"]]
        if row["status"] == "infeasible":
            found.append(f"{case.name}: {row['method']} says infeasible, but there is a schedule")
        for objective in OBJECTIVES:
            entry = entries[case.fingerprint, objective]
            value, bound = row[objective], row["bound"]
            if value is not None and (entry["value"] is None or value < entry["value"]):
                take(entry, "value", value, row)
                entry["sequence"] = " ".join(row["sequence"])
            if row["objective"] == objective and bound is not None and bound > entry["bound"]:
                take(entry, "bound", bound, row)
    found += faults(list(entries.values()), cases)  # evaluates every sequence again
    if not found:
        write_json(path, {"format": FORMAT, "entries": list(entries.values())})
        print(*gains, f"{len(gains)} improvements", sep="\n")
    return found


def _fresh_rows(limits: dict[str, float], seed: int) -> list[dict[str, Any]]:
    experiment = tomllib.loads(SET.read_text()) | {"seeds": seed}
    experiment["limits"] |= limits
    with tempfile.TemporaryDirectory() as folder:
        invmip.experiments.bench(experiment, folder)
        return stored_rows(Path(folder))


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--file", type=Path, default=BEST, help="the best known values")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("verify", help="evaluate every sequence again")
    commands.add_parser("update", help="take better values and bounds from bench").add_argument(
        "results", type=Path, nargs="+", help="folders of invmip bench"
    )
    improve = commands.add_parser("improve", help="run auto on the set, and update")
    improve.add_argument("--time-limit", type=float, default=60, help="seconds for each run")
    improve.add_argument("--threads", type=int, default=1)
    improve.add_argument("--seed", type=int, default=0)
    commands.add_parser("export", help="write the instance files").add_argument("folder", type=Path)
    given = parser.parse_args(arguments)

    try:
        cases = read_plan(SET).cases
        if given.command == "export":
            for case in cases:
                invmip.write(case.instance, make_folder(given.folder) / f"{case.name}.json")
            print(f"Wrote {len(cases)} instances to {given.folder}")
            return 0
        if given.command == "verify":
            found = faults(read_entries(given.file), cases)
        elif given.command == "update":
            rows = [row for folder in given.results for row in stored_rows(folder)]
            found = update(given.file, rows, cases)
        else:
            limits = {"time": given.time_limit, "threads": given.threads}
            found = update(given.file, _fresh_rows(limits, given.seed), cases)
    except invmip.InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    if found:
        print(*(f"FAULT: {fault}" for fault in found), sep="\n", file=sys.stderr)
        return 1
    entries = read_entries(given.file)
    closed = sum(entry["value"] == entry["bound"] for entry in entries)
    print(f"{len(entries)} sequences verified: {closed} optimal, {len(entries) - closed} open")
    return 0


if __name__ == "__main__":
    sys.exit(main())
