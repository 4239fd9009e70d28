"""``invmip validate``."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import invmip
from invmip._cli import common


def validate(
    count: Annotated[int, typer.Option(help="Number of instances.")] = 48,
    jobs: Annotated[int, typer.Option(help="Most jobs; enumeration joins up to 6.")] = 8,
    seed: common.Seed = 0,
    method: Annotated[
        list[str] | None, typer.Option(help="Only this method; may be repeated.")
    ] = None,
    time_limit: Annotated[float, typer.Option(help="Seconds for each solve.")] = 5,
    output: Annotated[
        Path, typer.Option(help="Folder for the instances on which methods disagree.")
    ] = Path("disagreements"),
) -> None:
    """Cross-validate the methods on generated instances."""
    from rich.console import Console

    with Console(stderr=True, quiet=not sys.stderr.isatty()).status("starting") as status:
        report = invmip.validate(
            count,
            jobs=jobs,
            seed=seed,
            methods=method,
            time_limit=time_limit,
            output=output,
            progress=lambda done: status.update(f"{done} of {count} instances"),
        )
    print(report)
    raise typer.Exit(common.Exit.OK if report.passed else common.Exit.FAULT)
