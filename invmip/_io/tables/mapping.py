"""The options of one reading: those given, on top of a mapping, which is a TOML file of them."""

import os
import textwrap
import tomllib
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from typing import Any

from invmip._core.data.calendar import SECOND, unit_text
from invmip._core.data.schema import unknown_keys, version_problems
from invmip._core.errors import InputError, raise_problems, shown
from invmip._core.files import PathLike, write_text
from invmip._core.text import printable
from invmip._io.json_files import read_bytes
from invmip._io.tables.cells.text_files import decoded
from invmip._io.tables.options import OPTIONS, Form, flag_of, several
from invmip._io.tables.state import Reading
from invmip._io.tables.values.dates import start_date

FORMAT = "invmip-mapping/1"


def reading_of(on_note: Callable[[str], object] | None = None, **given: object) -> Reading:
    """Checks the options, which are named like the keywords of ``invmip.read``."""
    return Reading(**_checked(all_options(given), flag_of), on_note=on_note)


def all_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The options that are given, on top of those in their ``mapping``."""
    path = given.get("mapping")
    if not isinstance(path, str | os.PathLike | None):
        raise InputError(f"mapping: must be the path of a file, not {shown(path)}")
    options = {} if path is None else read_mapping(path)
    _checked(options, lambda keyword: f"{path}: {keyword}")
    for keyword, option in OPTIONS.items():
        if given.get(keyword) is not None:
            options[keyword] = _on_top(given[keyword], options.get(keyword), option.form)
    return options


def _on_top(value: Any, stored: Any, form: Form) -> Any:
    if stored and form is Form.LIST:
        return list(dict.fromkeys([*several(stored), *several(value)]))
    if stored and form is Form.PAIRS and isinstance(value, Mapping):
        renewed = {str(name).casefold() for name in value}
        kept = {name: stored[name] for name in stored if name.casefold() not in renewed}
        return kept | dict(value)
    return value


def _checked(options: Mapping[str, Any], place: Callable[[str], str]) -> dict[str, Any]:
    checked: dict[str, Any] = {}
    problems = []
    for keyword in sorted(options, key=lambda k: k != "date_order"):  # which the start needs
        try:
            value = options[keyword]
            if keyword == "start":
                value = start_date(value, checked.get("date_order"))
            checked[keyword] = OPTIONS[keyword].parse(value)
        except ValueError as cause:
            problems.append(f"{place(keyword)}: {cause}")
    raise_problems(problems)
    return checked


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
    problems = problems or unknown_keys("top level", data, list(OPTIONS))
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
