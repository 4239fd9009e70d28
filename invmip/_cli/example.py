"""``invmip example``."""

from pathlib import Path
from typing import Annotated

import typer

import invmip
from invmip._cli import common


def example(
    name: Annotated[str, typer.Argument(help="paper, supplier, shuttle or cross-dock.")],
    output: Annotated[Path | None, typer.Option(help="A .json file; printed by default.")] = None,
) -> None:
    """Write a bundled example."""
    common.emit(invmip.example(name), output)
