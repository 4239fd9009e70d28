"""A user's own sequence."""

import os
from pathlib import Path

from invmip._core.errors import InputError, raise_problems
from invmip._core.result import RESULT_FORMAT
from invmip._core.schema import version_problems
from invmip._io.json_files import read_bytes, read_json


def sequence_argument(text: str) -> list[str]:
    """From a JSON result or list, a text file with a name a line, or names between commas."""
    suffix = Path(text).suffix.lower()
    if suffix == ".json":
        data = read_json(text)
        if isinstance(data, dict):
            problems = version_problems(data.get("format", RESULT_FORMAT), RESULT_FORMAT)
            raise_problems([f"{text}: {problem}" for problem in problems])
            data = data.get("sequence")
        if not isinstance(data, list):
            raise InputError(f"{text}: holds no sequence")
        return data
    if suffix == ".txt" or os.path.isfile(text):
        try:
            names = read_bytes(text).decode("utf-8-sig").splitlines()
        except UnicodeDecodeError:
            raise InputError(f"{text}: not UTF-8 text; save the file as UTF-8") from None
    else:
        names = text.split(",")
    return [name.strip() for name in names if name.strip()]
