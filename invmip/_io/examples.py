"""The bundled examples."""

from importlib import resources

from invmip._core.errors import choice_problems, raise_problems
from invmip._core.instance import Instance
from invmip._io.instances import read

EXAMPLES = ("paper", "supplier", "shuttle", "cross-dock")


def example(name: str) -> Instance:
    """A bundled instance: ``paper``, ``supplier``, ``shuttle`` or ``cross-dock``."""
    raise_problems(choice_problems("example", name, EXAMPLES))
    with resources.as_file(resources.files("invmip._io") / "bundled" / f"{name}.json") as path:
        return read(path)
