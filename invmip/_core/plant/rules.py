"""Support is opt-in: each method, bound and move lists the rules that it knows.

A *rule* is one of a plant's ``features``, or ``late`` where shortages are allowed. Such a list is
always written out in full and never derived, so a new rule is refused until it is added.
"""

from collections.abc import Iterable

SHORTAGE = "late"

Rules = frozenset[str]


def knows(names: str) -> Rules:
    return frozenset(names.split())


def unknown_rules(known: Rules, features: Iterable[str], allows_shortage: bool) -> list[str]:
    """The rules in use that are not among the known ones."""
    used = list(features)
    if allows_shortage:
        used.append(SHORTAGE)
    return [rule for rule in used if rule not in known]


def refusal(known: Rules, features: Iterable[str], allows_shortage: bool) -> str | None:
    """The reason that names the unknown rules; None if there are none."""
    unknown = unknown_rules(known, features, allows_shortage)
    return f"it does not cover {', '.join(unknown)}" if unknown else None
