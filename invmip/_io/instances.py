"""Instance files."""

from pathlib import Path

from invmip._core.errors import InputError
from invmip._core.files import PathLike
from invmip._core.instance import Instance, require_instance
from invmip._core.schema import FORMAT, version_problems
from invmip._io.json_files import read_json, write_json


def read(path: PathLike, **options: object) -> Instance:
    """The instance in a JSON file."""
    data = read_json(path)
    problems = (
        version_problems(None, FORMAT) if isinstance(data, dict) and "format" not in data else []
    )
    try:
        instance = Instance.from_dict(data)
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(f"{path}: {problem}" for problem in problems)
    return instance


def write(instance: Instance, path: PathLike) -> None:
    """Saves an instance as JSON, atomically."""
    require_instance(instance)
    if Path(path).suffix.lower() != ".json":
        raise InputError(f"{path}: an instance is written as .json")
    write_json(path, instance.to_dict())


def dated(instance: Instance, start: object, time_unit: object, date_order: object) -> Instance:
    """The instance with the given start and time unit."""
    if start is None and time_unit is None:
        return instance
    return Instance.from_dict(instance.to_dict() | {"start": start, "time_unit": time_unit})
