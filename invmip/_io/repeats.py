"""Keeps one fault that many rows share from hiding the others."""

import re
from collections import defaultdict
from collections.abc import Sequence

_MOST_ALIKE = 10
_SHOWN = 3  # of more than that
_VALUE = re.compile(r"""'[^']*'|"[^"]*"|-?[0-9][0-9.,]*""")
_COLUMN = re.compile(r"column [A-Z]+")
_ROW = re.compile(r", row [0-9]|\[[0-9]+\]")


def without_repeats(problems: Sequence[str]) -> list[str]:
    """Of many problems that differ only in their cells and values: the first few, and a count."""
    alike: dict[tuple[str, str], list[str]] = defaultdict(list)
    keys = list(map(_kind, problems))
    for key, problem in zip(keys, problems, strict=True):
        alike[key].append(problem)
    kept = []
    for key, problem in zip(keys, problems, strict=True):
        group = alike[key]
        if len(group) <= _MOST_ALIKE or problem in group[:_SHOWN]:
            kept.append(problem)
        elif problem is group[_SHOWN]:
            last = group[-1].removeprefix(key[0]).partition(": ")[0].removeprefix(", ")
            more = len(group) - _SHOWN - 1
            kept.append(f"{problem}; likewise in {more:,} more places, the last at {last}")
    return kept


def _kind(problem: str) -> tuple[str, str]:
    """Its table, and the rest without what changes from row to row."""
    row = _ROW.search(problem)
    if row is None:
        return problem, ""
    rest = _VALUE.sub("", problem[row.start() :])
    # Each column that is asked about needs an answer of its own.
    return problem[: row.start()], rest if "--" in rest else _COLUMN.sub("", rest)
