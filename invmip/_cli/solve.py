"""``invmip solve``."""

import json
import math
from pathlib import Path
from typing import Annotated

import typer

import invmip
from invmip._cli import common
from invmip._cli.common import Exit
from invmip._cli.progress import live_progress
from invmip._core.errors import InputError
from invmip._report.text import result_text


def solve(
    path: common.Input = None,
    example: common.Example = None,
    objective: common.Objective = "total",
    method: Annotated[
        str, typer.Option(help="auto, time-indexed, position, polynomial or search.")
    ] = "auto",
    time_limit: Annotated[float, typer.Option(help="Seconds; inf lifts the limit.")] = 60,
    threads: Annotated[int | None, typer.Option(help="Cores to use; all by default.")] = None,
    seed: common.Seed = 0,
    gap: Annotated[float, typer.Option(help="Stop at this relative gap, such as 0.01.")] = 0,
    start_sequence: Annotated[
        str | None, typer.Option(help="A sequence to improve on: a file, or names between commas.")
    ] = None,
    memory: Annotated[float, typer.Option(help="The GB that search may use.")] = 2,
    solver: Annotated[str, typer.Option(help="The Pyomo solver for a formulation.")] = "highs",
    textbook: common.Textbook = False,
    as_json: common.Json = False,
    output: Annotated[Path | None, typer.Option(help="Save the result as .json.")] = None,
) -> None:
    """Find the best sequence, or prove that there is none."""
    from invmip._io.json_files import write_json
    from invmip._io.sequences import sequence_argument

    if output is not None and output.suffix.lower() != ".json":
        raise InputError(f"{output}: a result is written as .json")
    common.check_outputs([output], [path, start_sequence])
    instance = common.load(path, example)
    start = None if start_sequence is None else sequence_argument(start_sequence)
    with live_progress() as progress:
        result = invmip.solve(
            instance,
            objective,
            method,
            None if time_limit == math.inf else time_limit,
            threads,
            seed,
            start=start,
            gap=gap,
            progress=progress,
            memory=memory,
            solver=solver,
            textbook=textbook,
        )
    print(json.dumps(result.to_dict()) if as_json else result_text(result))
    for note in result.notes:
        common.say(f"note: {note}")
    if output is not None:
        write_json(output, result.to_dict())
    if result.interrupted:
        raise typer.Exit(Exit.INTERRUPTED)
    raise typer.Exit({"infeasible": Exit.INFEASIBLE, "unknown": Exit.UNKNOWN}.get(result.status, 0))
