"""Checks of the values in an experiment file. Each adds what is wrong to ``problems``."""

import hashlib
import json
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from invmip._core.data.schema import unknown_keys
from invmip._core.errors import choice_problems, shown
from invmip.experiments._agreement import PLANT_OBJECTIVES

Check = Callable[[str, Any], list[str]]


def table(place: str, value: object, keys: Sequence[str], problems: list[str]) -> dict[str, Any]:
    """The known entries of a table."""
    if not isinstance(value, Mapping):
        problems.append(f"{place}: must be a table, not {shown(value)}")
        return {}
    problems += unknown_keys(place, value, keys)
    return {key: value[key] for key in keys if key in value}


def tables(
    key: str, value: object, keys: Sequence[str], problems: list[str]
) -> list[tuple[str, dict[str, Any]]]:
    """Each ``[[key]]`` with its place, counted from 1."""
    if not isinstance(value, list | tuple) or not value:
        problems.append(f"{key}: needs at least one [[{key}]] table")
        return []
    places = [(f"{key}[{number}]", entry) for number, entry in enumerate(value, 1)]
    checked = [(place, table(place, entry, keys, problems)) for place, entry in places]
    return [pair for pair, entry in zip(checked, value, strict=True) if isinstance(entry, Mapping)]


def several(place: str, value: object, check: Check, problems: list[str]) -> list[Any]:
    """The values that pass ``check``, from a single value or from a list without repeats."""
    given = list(value) if isinstance(value, list | tuple) else [value]
    if not given:
        problems.append(f"{place}: must not be empty")
    good: list[Any] = []
    for entry in given:
        found = check(place, entry)
        if not found and entry in good:
            found = [f"{place}: {shown(entry)} stands twice"]
        problems += found
        if not found:
            good.append(entry)
    return good


def choices(place: str, value: object, known: Collection[str], problems: list[str]) -> list[str]:
    """One or several of the known words."""
    return several(place, value, lambda p, v: choice_problems(p, v, known), problems)


def objectives(place: str, value: object, problems: list[str]) -> list[str]:
    return choices(place, value, PLANT_OBJECTIVES, problems)


def text_problems(place: str, value: object) -> list[str]:
    if isinstance(value, str) and value.strip() and "\0" not in value:
        return []
    return [f"{place}: must be a text, not {shown(value)}"]


def flag_problems(place: str, value: object) -> list[str]:
    if isinstance(value, bool):
        return []
    return [f"{place}: must be true or false, not {shown(value)}"]


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:20]
