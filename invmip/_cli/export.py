"""``invmip export``."""

from pathlib import Path
from typing import Annotated

import typer

import invmip
from invmip._cli import common


def export(
    output: Annotated[Path, typer.Option(help="The model file: .lp or .mps.")],
    path: common.Input = None,
    example: common.Example = None,
    formulation: Annotated[str, typer.Option(help="time-indexed or position.")] = "time-indexed",
    objective: common.Objective = "total",
    textbook: common.Textbook = False,
) -> None:
    """Write a model for any other solver."""
    common.check_outputs([output], [path])
    instance = common.load(path, example)
    model = invmip.build_model(instance, formulation, objective, textbook=textbook)
    invmip.export_model(model, output)
    common.say(f"Wrote {output}")
