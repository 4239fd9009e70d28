"""The one error type for bad input, and the checks that most arguments share."""

import difflib
import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real


class InputError(ValueError):
    """Bad input. ``problems`` has one line for each problem found, with its place."""

    def __init__(self, problems: str | Iterable[str]) -> None:
        self.problems = (problems,) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return f"{len(self.problems)} problems:" + "".join(f"\n- {p}" for p in self.problems)


def raise_problems(problems: Collection[str]) -> None:
    if problems:
        raise InputError(problems)


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    if isinstance(value, int) and value.bit_length() > 200:
        return "a number of over 60 digits"
    text = repr(str(value)) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(word: object, known: Collection[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or the choice."""
    candidates = list(known)[:2000]  # keeps a message about a huge instance quick
    by_case = {name.casefold(): name for name in candidates}
    nearest = difflib.get_close_matches(str(word)[:200].casefold(), by_case, n=1)
    if nearest:
        return f"; did you mean {by_case[nearest[0]]!r}?"
    return f"; choose from {', '.join(candidates)}" if 0 < len(candidates) <= 12 else ""


def choice_problems(place: str, value: object, known: Collection[str]) -> list[str]:
    if isinstance(value, str) and value in known:
        return []
    return [f"{place}: unknown value {shown(value)}{suggestion(value, known)}"]


def range_problems(
    place: str, value: object, least: float, most: float = math.inf, *, whole: bool = False
) -> list[str]:
    kind = Integral if whole else Real
    if isinstance(value, kind) and not isinstance(value, bool) and least <= value <= most:  # type: ignore[operator]
        return []
    span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
    return [f"{place}: must be a {'whole ' if whole else ''}number {span}, not {shown(value)}"]
