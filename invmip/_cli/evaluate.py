"""``invmip evaluate``."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

import invmip
from invmip._cli import common
from invmip._report.text import evaluation_text


def evaluate(
    path: Annotated[Path, typer.Argument(metavar="INPUT", help="An instance file.")],
    sequence: Annotated[
        str,
        typer.Argument(help="A saved result, a file with a job a line, or names between commas."),
    ],
    as_json: common.Json = False,
) -> None:
    """Check and score a sequence of your own."""
    from invmip._io.sequences import sequence_argument

    evaluation = invmip.evaluate(invmip.read(path), sequence_argument(sequence))
    if as_json:
        answer = {
            "feasible": evaluation.feasible,
            "total": evaluation.total,
            "max": evaluation.max,
            "shortages": [asdict(shortage) for shortage in evaluation.shortages],
            "overflows": [asdict(overflow) for overflow in evaluation.overflows],
        }
        print(json.dumps(answer))
    else:
        print(evaluation_text(evaluation))
    raise typer.Exit(common.Exit.OK if evaluation.feasible else common.Exit.INFEASIBLE)
