"""``invmip example``."""

from pathlib import Path
from typing import Annotated

import typer

import invmip
from invmip._cli import common


def example(
    name: Annotated[str, typer.Argument(help="paper, supplier, shuttle or cross-dock.")],
    output: Annotated[
        Path | None, typer.Option(help="A .xlsx or .json file, or a folder for CSV files.")
    ] = None,
    force: common.Force = False,
) -> None:
    """Write a bundled example to start from; without --output, print it as JSON."""
    common.emit(invmip.example(name), output, force)
