"""``invmip export``."""

from pathlib import Path
from typing import Annotated

import typer

import invmip
from invmip._cli import common
from invmip._cli.inputs import Source, with_source


@with_source
def export(
    source: Source,
    output: Annotated[Path, typer.Option(help="The model file: .lp or .mps.")],
    formulation: Annotated[str, typer.Option(help="time-indexed or position.")] = "time-indexed",
    objective: Annotated[str, typer.Option(help="total, max, late or feasibility.")] = "total",
    textbook: common.Textbook = False,
    supply_flow: common.SupplyFlow = None,
) -> None:
    """Write a model for any other solver."""
    common.check_outputs([output], source.paths)
    instance = source.load()
    model = invmip.build_model(
        instance, formulation, objective, textbook=textbook, supply_flow=supply_flow
    )
    invmip.export_model(model, output)
    common.say(f"Wrote {output}")
