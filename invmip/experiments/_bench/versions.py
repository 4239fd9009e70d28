"""Whether the rows of an experiment all come from the same versions of the libraries."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from invmip._core.text import counted
from invmip.experiments._bench.rows import Row


def _versions(rows: Iterable[Row]) -> dict[str, Counter[str]]:
    """By library, the number of runs with each of its versions."""
    found: dict[str, Counter[str]] = defaultdict(Counter)
    for row in rows:
        if row["status"] != "inapplicable" and isinstance(row["versions"], Mapping):
            for library, version in row["versions"].items():
                found[library][str(version)] += 1
    return dict(found)


def change_listener(
    stored: Iterable[Row], folder: Path, warn: Callable[[str], None]
) -> Callable[[Mapping[str, str]], None]:
    """A function that takes the versions in use, and warns once of each change from the rows.

    A library that only one side has is no change, since the other side's runs did without it.
    """
    earlier = _versions(stored)
    told = set[tuple[str, str]]()

    def notice(now: Mapping[str, str]) -> None:
        changes = [
            f"{library} was {' and '.join(others)}, and is now {version}"
            for library, version in now.items()
            if (library, version) not in told
            and (others := [other for other in earlier.get(library, ()) if other != version])
        ]
        told.update(now.items())
        if changes:
            warn(
                f"the runs stored in {folder} come from other versions ({'; '.join(changes)})."
                " They are kept; to measure them again, choose another output folder"
            )

    return notice


def mixture(rows: Iterable[Row]) -> str:
    """The libraries that have several versions among the rows; empty if there are none."""
    mixed = []
    for library, counts in _versions(rows).items():
        if len(counts) > 1:
            versions = [f"{version} ({counted(n, 'run')})" for version, n in counts.items()]
            mixed.append(f"{library} {' and '.join(versions)}")
    return "; ".join(mixed)
