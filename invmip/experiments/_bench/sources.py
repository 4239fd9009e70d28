"""The instances of an experiment: files, folders and generator grids."""

import glob
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from invmip._core.errors import InputError, choice_problems, raise_problems, shown
from invmip._core.instance import Instance
from invmip._io.instances import read
from invmip._io.json_files import read_json
from invmip.experiments._bench import fields
from invmip.experiments._generator import generate

_KEYS = ("group", "objectives", "files", "generate")
_LISTS = ("durations", "quantities", "weights", "features")  # whose one value is itself a list
_GRID = (
    *("problem_class", "jobs", "products", *_LISTS, "tightness", "feasible", "extras"),
    *("shape", "machines", "load", "campaign", "advance", "seed"),
)


@dataclass(frozen=True)
class Case:
    """An instance as an experiment knows it."""

    instance: Instance
    name: str
    group: str
    fingerprint: str
    objectives: tuple[str, ...] = ()
    """Those to solve it for; the experiment's if there are none."""


def fingerprint(instance: Instance) -> str:
    """A hash of all the instance's data except its name."""
    return fields.digest({**instance.to_dict(), "name": ""})


def cases_of_tables(value: object, home: Path, problems: list[str]) -> list[Case]:
    found: list[tuple[str, Case]] = []
    for place, entry in fields.tables("instances", value, _KEYS, problems):
        group = entry.get("group", "all")
        objectives = []
        cases = list[Case]()
        problems += fields.text_problems(f"{place}.group", group)
        if "objectives" in entry:
            objectives = fields.objectives(f"{place}.objectives", entry["objectives"], problems)
        if ("files" in entry) == ("generate" in entry):
            problems.append(f"{place}: needs either files or generate")
        elif "files" in entry:
            place += ".files"
            for pattern in fields.several(place, entry["files"], fields.text_problems, problems):
                paths = _matches(home, pattern)
                if not paths:
                    problems.append(f"{place}: no instance file matches {shown(pattern)} in {home}")
                cases += _read(place, paths, str(group), problems)
        else:
            place += ".generate"
            grid = _grid(place, entry["generate"], problems)
            cases += [Case(i, name, str(group), fingerprint(i)) for name, i in grid]
        found += [(place, replace(case, objectives=tuple(objectives))) for case in cases]
    return _distinct(found, problems)


def cases_of_folder(folder: Path) -> list[Case]:
    if not folder.is_dir():
        raise InputError(f"instances: {folder} is not a folder")
    paths = _matches(folder, "*.json") + _matches(folder, "*.xlsx")
    problems = list[str]()
    if not paths:
        problems.append(f"instances: {folder} holds no instance file")
    found = [("instances", case) for case in _read("instances", paths, "all", problems)]
    cases = _distinct(found, problems)
    raise_problems(problems)
    return cases


def _matches(home: Path, pattern: str) -> list[Path]:
    if (home / pattern).exists():
        return [home / pattern]
    paths = [home / name for name in sorted(glob.glob(pattern, root_dir=home, recursive=True))]
    return [path for path in paths if not _is_other_json(path)]


def _is_other_json(path: Path) -> bool:
    """Whether a file is JSON but no instance, such as a list of best known values."""
    try:
        data = read_json(path) if path.suffix == ".json" else None
    except InputError:
        return False
    if not isinstance(data, dict):
        return False
    return "jobs" not in data and not str(data.get("format")).startswith("invmip/")


def _read(place: str, paths: list[Path], group: str, problems: list[str]) -> Iterator[Case]:
    for path in paths:
        try:
            instance = read(path)
        except InputError as error:
            problems += [f"{place}: {problem}" for problem in error.problems]
        else:
            yield Case(instance, path.stem, group, fingerprint(instance))


def _grid(place: str, value: object, problems: list[str]) -> Iterator[tuple[str, Instance]]:
    """Every combination of the listed values."""
    axes: dict[str, list[Any]] = {}
    for key, given in fields.table(place, value, _GRID, problems).items():
        is_list = isinstance(given, list | tuple)
        if key in _LISTS and is_list and not (given and isinstance(given[0], list | tuple)):
            given = [given]
        check: fields.Check = _CHECKS.get(key, lambda *_: [])  # the generator checks the others
        axes[key] = fields.several(f"{place}.{key}", given, check, problems)
    # The generator's own name for an instance tells only these apart.
    named = (
        "shape" if "shape" in axes else "problem_class",
        "jobs",
        "products",
        "machines",
        "seed",
    )
    varied = [key for key, values in axes.items() if len(values) > 1 and key not in named]
    for values in itertools.product(*axes.values()):
        arguments = dict(zip(axes, values, strict=True))
        suffix = "".join(f" {key}={arguments[key]}" for key in varied)
        arguments["feasible"] = _FEASIBLE[arguments.get("feasible", "yes")]
        try:
            instance = generate(**arguments)
        except InputError as error:
            problems += [f"{place}.{problem}" for problem in error.problems]
        else:
            yield instance.name + suffix, instance


_FEASIBLE = {"yes": True, "no": False, "maybe": None}
_CHECKS: dict[str, fields.Check] = {
    "extras": fields.flag_problems,
    "feasible": lambda place, value: choice_problems(place, value, _FEASIBLE),
}


def _distinct(found: list[tuple[str, Case]], problems: list[str]) -> list[Case]:
    """The cases. A repeated instance is a problem, as it would count twice in every mean."""
    cases: dict[str, Case] = {}
    for place, case in found:
        first = cases.setdefault(case.fingerprint, case)
        if first is not case:
            problems.append(f"{place}: {shown(case.name)} repeats the instance {shown(first.name)}")
    return list(cases.values())
