"""``invmip example`` and ``invmip generate``, the commands that write instances."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

import invmip
from invmip._cli import common
from invmip._core.errors import InputError, choice_problems, raise_problems, range_problems
from invmip._core.files import make_folder, require_writable

Span = Annotated[tuple[int, int], typer.Option(metavar="LEAST GREATEST", help="The range to draw.")]
Force = Annotated[bool, typer.Option("--force", help="Replace what is at --output.")]
_FEASIBLE = {"yes": True, "no": False, "maybe": None}


def example(
    name: Annotated[
        str,
        typer.Argument(
            help="paper, supplier, shuttle, cross-dock, press-shop, overloaded-week or"
            " moulding-shop."
        ),
    ],
    output: Annotated[
        Path | None, typer.Option(help="A .xlsx or .json file, or a folder for CSV files.")
    ] = None,
    force: Force = False,
) -> None:
    """Write a bundled example to start from; without --output, print it as JSON."""
    _emit(invmip.example(name), output, force)


def generate(
    jobs: Annotated[int, typer.Option(help="Number of jobs.")] = 50,
    products: Annotated[int, typer.Option(help="Number of products.")] = 5,
    seed: common.Seed = 0,
    problem_class: Annotated[
        str, typer.Option("--class", help="uniform, equal-lots, equal-durations or general.")
    ] = "general",
    durations: Span = (1, 20),
    quantities: Span = (1, 50),
    weights: Span = (1, 5),
    tightness: Annotated[float, typer.Option(help="From 0, loose, to 1, just in time.")] = 0.8,
    feasible: Annotated[str, typer.Option(help="yes or no by construction, or maybe.")] = "yes",
    extras: Annotated[
        bool, typer.Option("--extras", help="Add stocks, return times and surplus.")
    ] = False,
    shape: Annotated[
        str, typer.Option(help="general, lot-sizing, press-shop, moulding or dairy.")
    ] = "general",
    machines: Annotated[int, typer.Option(help="Number of machines.")] = 1,
    features: Annotated[
        str | None,
        typer.Option(
            help="Separated by commas, in place of the shape's own: idle, routes, changeover-times,"
            " changeover-costs, breaks, shifts, earliest-starts, caps, tools, setters, min-runs,"
            " no-pauses, hold-times, safety-times, families, forbidden."
        ),
    ] = None,
    load: Annotated[float | None, typer.Option(help="The busy share of the open time.")] = None,
    campaign: Annotated[
        float | None, typer.Option(help="Mean number of jobs of one product in a row.")
    ] = None,
    advance: Annotated[
        float, typer.Option(help="From 0 to 1: brings demands forward, towards infeasibility.")
    ] = 0,
    count: Annotated[int, typer.Option(help="Instances to write, with seeds counting up.")] = 1,
    output: Annotated[
        Path | None, typer.Option(help="A .json or .xlsx file, or a folder; printed by default.")
    ] = None,
    force: Force = False,
) -> None:
    """Write seeded random instances."""
    raise_problems(
        choice_problems("--feasible", feasible, _FEASIBLE) + range_problems("--count", count, 1)
    )
    folder = None
    if output is not None and (output.is_dir() or not output.suffix):
        folder = output
    if count > 1 and folder is None:
        raise InputError("--count: several instances need --output FOLDER")

    def draw(number: int) -> "invmip.Instance":
        return invmip.generate(
            jobs,
            products,
            seed + number,
            problem_class=problem_class,
            durations=durations,
            quantities=quantities,
            weights=weights,
            tightness=tightness,
            feasible=_FEASIBLE[feasible],
            extras=extras,
            shape=shape,
            machines=machines,
            features=None if features is None else features.replace(",", " ").split(),
            load=load,
            campaign=campaign,
            advance=advance,
        )

    if folder is not None and count > 1 and any(folder.glob("*.json")):
        for number in range(count):  # a refusal must not leave half a set behind
            file = folder / f"{draw(number).name}.json"
            if not force:
                _require_new(file)
            require_writable(file)
    for instance in map(draw, range(count)):
        if folder is not None:
            output = make_folder(folder) / f"{instance.name}.json"
        _emit(instance, output, force)


def _require_new(output: Path) -> None:
    """Refuses an output that exists, since people type their own data into a written instance."""
    from invmip._io.tables.cells.grids import tables_in

    advice = "choose another --output, or give --force to replace"
    if os.path.isfile(output):
        raise InputError(f"{output}: already exists; {advice} it")
    if os.path.isdir(output) and (tables := tables_in(output)):
        raise InputError(f"{output}: already holds tables, such as {tables[0].name}; {advice} them")


def _emit(instance: "invmip.Instance", output: Path | None, force: bool) -> None:
    """Writes an instance to a file, or else to standard output."""
    from invmip._io.json_files import json_text

    if output is None:
        sys.stdout.buffer.write(json_text(instance._file(instance._keeps_its_master)).encode())
    else:
        if not force:
            _require_new(output)
        invmip.write(instance, output)
        common.say(f"Wrote {output}")
