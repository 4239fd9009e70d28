"""Where a result comes from: the hash of its instance, and the versions of the libraries."""

import hashlib
import platform
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib import metadata

from invmip._core.data.fields import ALL_FIELDS, FIELD
from invmip._core.instance import Instance
from invmip._core.version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "pyomo", "highspy", "pyscipopt")


def hash_of(instance: Instance) -> str:
    """A hash of an instance's data, without its name and the order of its rows.

    Whatever is at its default is left out, so that a field which a later release adds changes no
    hash.
    """
    lines: list[str] = []
    if instance._calendar is not None:
        lines += map(ascii, instance._calendar.to_dict().items())
    if instance._data.plant.idle:
        lines.append("idle")
    for table in sorted(ALL_FIELDS):
        columns = {
            name: column
            for name, column in sorted(instance._columns(table).items())
            if column.count(FIELD[table, name].default) < len(column)
        }
        if columns:
            lines.append(ascii((table, *columns)))
            lines += sorted(map(ascii, zip(*columns.values(), strict=True)))
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:20]


def versions(*others: str) -> dict[str, str]:
    """Of invmip, Python, and those of the libraries that solve and of ``others`` that are there."""
    found = {"invmip": __version__, "python": platform.python_version()}
    for library in (*_LIBRARIES, *others):
        if version := _version(library):
            found[library] = version
    return found


def versions_text(found: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in found.items())


@cache
def _version(library: str) -> str | None:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(library)
    return None
