"""Reads JSON files within the limits on input, and writes them."""

import json
import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from invmip._core.errors import InputError, raise_problems, shown
from invmip._core.files import PathLike, os_errors, write_text
from invmip._io import limits

_GROUPS = frozenset((dict, list))


def read_bytes(path: PathLike) -> bytes:
    """A file's content, within the size limit."""
    with os_errors(path, "read"), Path(path).open("rb") as file:
        size = os.fstat(file.fileno()).st_size  # 0 for a pipe, so the read is bounded too
        content = b"" if size > limits.FILE_BYTES else file.read(size or limits.FILE_BYTES + 1)
    limits.require(max(size, len(content)), limits.FILE_BYTES, path, "bytes")
    return content


def read_json(path: PathLike) -> Any:
    content = read_bytes(path)
    problems = []
    # Counted before parsing, because an empty list takes 30 times its two bytes in memory.
    limits.require(content.count(b"{") + content.count(b"["), limits.JSON_GROUPS, path, "brackets")
    limits.require(content.count(b","), limits.CELLS, path, "values")
    too_deep = InputError(f"{path}: the JSON is nested more than {limits.NESTING} levels deep")

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries = dict(pairs)
        if len(entries) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            problems.append(f"{path}: the key {shown(key)} stands twice in {shown(entries)}")
        return entries

    try:
        data = json.loads(content, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: not valid JSON: {error.msg}"
        ) from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8") from None
    except RecursionError:
        raise too_deep from None
    except ValueError:
        raise InputError(f"{path}: a number has thousands of digits") from None
    raise_problems(problems)
    level = [data] if isinstance(data, dict | list) else []
    for _ in range(limits.NESTING):
        groups = (group.values() if type(group) is dict else group for group in level)
        level = [value for group in groups for value in group if type(value) in _GROUPS]
    if level:
        raise too_deep
    return data


def json_text(data: Mapping[str, Any]) -> str:
    """The data as JSON with one table row a line, which is easy to read, edit and compare."""
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode

    def entry(value: Any, indent: str) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[" + ",".join(f"\n{indent}  {encode(row)}" for row in value) + f"\n{indent}]"
        if isinstance(value, Mapping) and any(isinstance(v, list) for v in value.values()):
            inner = indent + "  "
            lines = (f"\n{inner}{encode(key)}: {entry(v, inner)}" for key, v in value.items())
            return "{" + ",".join(lines) + f"\n{indent}}}"
        return encode(value)

    return entry(data, "") + "\n"


def write_json(path: PathLike, data: Mapping[str, Any]) -> None:
    write_text(path, json_text(data))
