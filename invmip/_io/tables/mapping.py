"""The mapping: a TOML file with the options of reading, for next week's export."""

import textwrap
import tomllib
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any

from invmip._core.data.calendar import SECOND, unit_text
from invmip._core.data.schema import unknown_keys, version_problems
from invmip._core.errors import InputError, raise_problems
from invmip._core.files import PathLike, write_text
from invmip._core.text import printable
from invmip._io.json_files import read_bytes
from invmip._io.tables.cells.text_files import decoded

FORMAT = "invmip-mapping/1"
SINGLE = (
    *("start", "time_unit", "decimal", "date_order", "encoding", "separator"),
    *("periods", "swapped_dates", "idle"),
)
LISTS = ("ignore", "fill_down")
TABLES = ("sheets", "columns", "keep", "drop", "units")


def read_mapping(path: PathLike) -> dict[str, Any]:
    """The options in a file, by their keywords in ``invmip.read``."""
    text, _ = decoded(path, read_bytes(path), None)
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not a mapping in TOML: {error}") from None
    if "format" not in data:
        raise InputError(f'{path}: format: is missing; begin the file with format = "{FORMAT}"')
    problems = version_problems(data.pop("format"), FORMAT)
    problems = problems or unknown_keys("top level", data, (*SINGLE, *LISTS, *TABLES))
    raise_problems([f"{path}: {problem}" for problem in problems])
    return data


def write_mapping(path: PathLike, options: Mapping[str, Any], remarks: Iterable[str]) -> None:
    """Writes the options, and then each remark as a comment."""
    import tomli_w

    def stored(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(key): stored(inner) for key, inner in value.items()}
        if isinstance(value, list | tuple | set | frozenset):
            return [stored(inner) for inner in value]
        if isinstance(value, timedelta):
            return unit_text(value // SECOND)
        return value if isinstance(value, str | int | float) else str(value)

    lines = (line for text in remarks for line in textwrap.wrap(printable(text), 110) or [""])
    comments = "".join(f"# {line}".rstrip() + "\n" for line in lines)
    write_text(path, f"{tomli_w.dumps({'format': FORMAT} | stored(options))}\n{comments}")
