"""Reads and checks an experiment file, and lists the runs that it asks for."""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from invmip._core.data.schema import version_problems
from invmip._core.errors import InputError, choice_problems, raise_problems, range_problems
from invmip._core.files import PathLike
from invmip._core.objectives import Objective
from invmip._io.json_files import read_bytes
from invmip.experiments._bench import fields
from invmip.experiments._bench.entrants import Entrant, entrants_of_tables
from invmip.experiments._bench.measures import MEASURES
from invmip.experiments._bench.sources import Case, cases_of_folder, cases_of_tables

FORMAT = "invmip-bench/1"
GROUPINGS = ("group", "class", "objective", "jobs", "products", "machines", "instance", "seed")
DEFAULT_TABLES = (("class", "objective"), ("jobs",))

_KEYS = ("format", "objectives", "seeds", "limits", "instances", "methods", "report")
_REPORT = ("tables", "reference", "columns")
_LIMITS = {
    "time": (0.001, 10**7),
    "grace": (0, 3600),
    "memory": (0.1, 10**6),
    "threads": (1, 1024),
    "lp_time": (0.001, 10**7),
}


@dataclass(frozen=True)
class Limits:
    time: float = 10.0
    grace: float = 5.0
    """Seconds from the time limit until the kill."""
    memory: float = 4.0
    """GB."""
    threads: int = 1
    lp_time: float | None = None
    """Seconds for the LP bound; None for ``time`` and ``grace`` together."""


@dataclass(frozen=True)
class Trial:
    """One run: a method on an instance, with an objective, a seed and limits."""

    case: Case
    entrant: Entrant
    objective: str
    seed: int
    limits: Limits

    @cached_property
    def key(self) -> str:
        """A hash of all that could change the answer. A stored row with it replaces the run."""
        limits = asdict(self.limits)
        if self.limits.lp_time is None or not self.entrant.lp_bound:
            del limits["lp_time"]
        question = [self.case.fingerprint, self.objective, self.seed, limits]
        return fields.digest([*question, *self.entrant.identity])

    @property
    def needs_plant_methods(self) -> bool:
        """Whether the run lies outside the paper's problem, by its instance or its objective."""
        features = self.case.instance._data.plant.features
        return bool(features) or Objective(self.objective).allows_shortage


@dataclass(frozen=True)
class Plan:
    origin: str
    """What messages call the experiment."""
    cases: list[Case]
    trials: list[Trial]
    limits: Limits
    tables: list[list[str]]
    reference: str | None
    columns: list[str]
    """Those chosen for the comparisons, if any."""


def read_plan(experiment: PathLike | Mapping[str, Any], instances: PathLike | None = None) -> Plan:
    """The runs of an experiment.

    ``instances`` is a folder that takes the place of the experiment's own instances.
    """
    if isinstance(experiment, Mapping):
        origin = "experiment"
        home = Path()
        content = experiment
    else:
        origin = str(experiment)
        home = Path(experiment).parent
        content = _toml(experiment)
    problems = version_problems(content.get("format"), FORMAT)
    if "format" not in content:
        problems = [f'format: is missing; add format = "{FORMAT}"']
    elif problems:  # another version's keys would only add noise
        raise InputError(f"{origin}: {problems[0]}")
    data = fields.table("top level", content, _KEYS, problems)

    objectives = fields.objectives("objectives", data.get("objectives", "total"), problems)
    seeds = fields.several("seeds", data.get("seeds", 0), _seed, problems)
    limits = _limits(data.get("limits", {}), problems)
    before = len(problems)
    groups = None
    if instances is None:
        cases = cases_of_tables(data.get("instances"), home, problems)
        if len(problems) == before:
            groups = list(dict.fromkeys(case.group for case in cases))
    else:
        cases = cases_of_folder(Path(instances))
    before = len(problems)
    entrants = entrants_of_tables(data.get("methods"), home, groups, problems)
    names = [entrant.name for entrant in entrants] if len(problems) == before else None
    report = fields.table("report", data.get("report", {}), _REPORT, problems)
    tables = groupings("report.tables", report.get("tables", DEFAULT_TABLES), problems)
    columns = []
    if "columns" in report:
        columns = fields.choices("report.columns", report["columns"], MEASURES, problems)
    if names and "reference" in report:
        problems += choice_problems("report.reference", report["reference"], names)
    raise_problems([f"{origin}: {problem}" for problem in dict.fromkeys(problems)])

    trials = [
        Trial(case, entrant, objective, int(seed), limits)
        for case in cases
        for objective in case.objectives or objectives
        for seed in seeds
        for entrant in entrants
        if not entrant.groups or case.group in entrant.groups
    ]
    return Plan(origin, cases, trials, limits, tables, report.get("reference"), columns)


def groupings(place: str, value: object, problems: list[str]) -> list[list[str]]:
    """For each table of a report, the columns that group its rows."""
    if not isinstance(value, list | tuple):
        problems.append(f'{place}: must be a list such as [["class", "objective"], ["jobs"]]')
        return []
    return [fields.choices(place, columns, GROUPINGS, problems) for columns in value]


def _toml(path: PathLike) -> dict[str, Any]:
    try:
        return tomllib.loads(read_bytes(path).decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"{path}: not UTF-8 text; save the file as UTF-8") from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None


def _seed(place: str, value: object) -> list[str]:
    return range_problems(place, value, 0, 2**31 - 1, whole=True)


def _limits(value: object, problems: list[str]) -> Limits:
    good: dict[str, Any] = {}
    for key, given in fields.table("limits", value, tuple(_LIMITS), problems).items():
        found = range_problems(f"limits.{key}", given, *_LIMITS[key], whole=key == "threads")
        problems += found
        if not found:  # 10 and 10.0 must give one key
            good[key] = math.floor(given) if key == "threads" else float(given)
    return Limits(**good)
