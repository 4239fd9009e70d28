"""The methods of an experiment: invmip's own, outside callables, and users' models."""

import inspect
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from importlib.util import decode_source
from pathlib import Path
from typing import Any

from invmip._core.errors import InputError, choice_problems, shown
from invmip._core.instance import Instance
from invmip._io.json_files import read_bytes
from invmip._methods import FORMULATIONS, METHODS
from invmip._solve import solve
from invmip.experiments._bench import fields
from invmip.experiments._bench.runner import OFFERED

_KINDS = ("method", "callable", "model")
_KEYS = ("name", *_KINDS, "options", "arguments", "variant", "lp_bound", "log", "groups")
_OPTIONS = ("gap", "memory", "solver", "textbook", "supply_flow", "solver_options")
MODEL_PREFIX = "model:"
"""What the algorithm of a user's model starts with."""


@dataclass(frozen=True)
class Entrant:
    """A method as an experiment lists it, with its name and options."""

    name: str
    place: str
    method: str
    """One of METHODS, or the name of the function in ``source``."""
    options: dict[str, Any]
    lp_bound: bool = False
    groups: tuple[str, ...] = ()
    """The groups of instances that it runs on; all if there are none."""
    path: str | None = None
    source: str | None = None
    arguments: dict[str, Any] | None = None
    """The keywords of a function that builds a model; None for every other kind of method."""
    variant: str | None = None
    """The name of the restricted problem that it solves, if that is not the instance itself."""
    log: bool = False
    """Whether what its runs print is kept, with the output of a formulation's solver."""

    @property
    def is_model(self) -> bool:
        return self.arguments is not None

    @property
    def settings(self) -> dict[str, Any]:
        """The options, with the arguments of a model's function."""
        return self.options | ({"arguments": self.arguments} if self.arguments else {})

    @property
    def algorithm(self) -> str:
        """The method, or a callable with a hash of its file, so that an edit repeats its runs."""
        if self.path is None:
            return self.method
        function = f"{Path(self.path).name}:{self.method}@{fields.digest(self.source)[:10]}"
        return MODEL_PREFIX * self.is_model + function

    @property
    def identity(self) -> list[Any]:
        identity = [self.algorithm, self.settings, self.lp_bound]
        if self.variant:
            identity.append(self.variant)
        if self.log:  # a stored run without a log cannot stand in
            identity.append({"log": True})
        return identity


def entrants_of_tables(
    value: object, home: Path, groups: Collection[str] | None, problems: list[str]
) -> list[Entrant]:
    """The methods of the ``[[methods]]`` tables.

    ``groups`` are the groups of instances that exist, or None to run every method on all instances.
    """
    entrants: list[Entrant] = []
    for place, entry in fields.tables("methods", value, _KEYS, problems):
        entrant = _entrant(place, entry, home, groups, problems)
        if entrant is None:
            continue
        for other in entrants:
            if other.name == entrant.name:
                problems.append(f"{place}.name: {other.place} is also named {shown(other.name)}")
            elif other.identity == entrant.identity:
                problems.append(f"{place}: has the method and the options of {other.place}")
        entrants.append(entrant)
    return entrants


def _entrant(
    place: str,
    entry: dict[str, Any],
    home: Path,
    groups: Collection[str] | None,
    problems: list[str],
) -> Entrant | None:
    if sum(kind in entry for kind in _KINDS) != 1:
        problems.append(f"{place}: needs exactly one of method, callable and model")
        return None
    before = len(problems)
    options = entry.get("options", {})
    path = None
    source = None
    if "method" in entry:
        method = entry["method"]
        problems += choice_problems(f"{place}.method", method, METHODS)
        options = fields.table(f"{place}.options", options, _OPTIONS, problems)
        if method in METHODS:
            problems += _option_problems(f"{place}.options", method, options)
    elif "model" in entry:
        path, method, source = _callable(f"{place}.model", entry["model"], home, problems)
        options = _model_options(f"{place}.options", options, problems)
        problems += _free_option_problems(f"{place}.arguments", entry.get("arguments", {}))
    else:
        path, method, source = _callable(f"{place}.callable", entry["callable"], home, problems)
        problems += _free_option_problems(f"{place}.options", options)
    if "arguments" in entry and "model" not in entry:
        problems.append(f"{place}.arguments: applies only to a model; use options")
    if "variant" in entry:
        problems += fields.text_problems(f"{place}.variant", entry["variant"])
        if "method" in entry:
            problems.append(f"{place}.variant: applies only to a model or a callable")
    has_lp = "model" in entry or (path is None and method in FORMULATIONS)
    lp_bound = entry.get("lp_bound", has_lp)
    problems += fields.flag_problems(f"{place}.lp_bound", lp_bound)
    if lp_bound is True and not has_lp:
        problems.append(f"{place}.lp_bound: applies only to {', '.join(FORMULATIONS)} and a model")
    problems += fields.flag_problems(f"{place}.log", entry.get("log", False))
    if "name" in entry:
        problems += fields.text_problems(f"{place}.name", entry["name"])
    only = []
    if "groups" in entry and groups:
        only = fields.choices(f"{place}.groups", entry["groups"], groups, problems)
    if len(problems) > before:
        return None
    name = entry.get("name", method)
    arguments = dict(entry.get("arguments", {})) if "model" in entry else None
    return Entrant(
        name,
        place,
        method,
        dict(options),
        lp_bound,
        tuple(only),
        path,
        source,
        arguments,
        entry.get("variant"),
        entry.get("log", False),
    )


def _model_options(place: str, value: object, problems: list[str]) -> dict[str, Any]:
    """The keywords of ``solve_model`` that hold for any instance. The rehearsal tries them out."""
    from invmip._models import solve_model

    taken = ("model", "start", "progress", "log", *OFFERED)
    known = [name for name in inspect.signature(solve_model).parameters if name not in taken]
    options = fields.table(place, value, known, problems)
    problems += _free_option_problems(place, options)
    return options


def _option_problems(place: str, method: str, options: dict[str, Any]) -> list[str]:
    problems = fields.flag_problems(f"{place}.textbook", options.get("textbook", False))
    problems += fields.text_problems(f"{place}.solver", options.get("solver", "highs"))
    problems += _free_option_problems(place, {"solver_options": options.get("solver_options")})
    try:
        solve(Instance.from_dict({"jobs": [], "demands": []}), method=method, **options)
    except InputError as error:
        problems += [f"{place}.{problem}" for problem in error.problems]
    return problems


def _free_option_problems(place: str, options: object) -> list[str]:
    if not isinstance(options, Mapping):
        return [f"{place}: must be a table, not {shown(options)}"]
    problems = []
    for key, value in options.items():
        if key in OFFERED:
            problems.append(f"{place}.{key}: is set by the experiment, and cannot be an option")
        try:
            json.dumps({key: value}, allow_nan=False)
        except (TypeError, ValueError):
            problems.append(
                f"{place}.{key}: must be made of texts, finite numbers, true and false,"
                f" not {shown(value)}"
            )
    return problems


def _callable(place: str, value: object, home: Path, problems: list[str]) -> tuple[str, str, str]:
    """The file's path, the function's name and the file's text."""
    file, _, function = str(value).rpartition(":")
    if fields.text_problems(place, value) or not (file.endswith(".py") and function.isidentifier()):
        problems.append(f"{place}: must read 'file.py:function', not {shown(value)}")
        return "", "", ""
    path = (home / file).absolute()
    source = ""
    try:
        source = decode_source(read_bytes(path))
    except InputError as error:
        problems.append(f"{place}: {error}")
    except (SyntaxError, UnicodeError):
        problems.append(f"{place}: {path} is not UTF-8 text")
    return str(path), function, source
