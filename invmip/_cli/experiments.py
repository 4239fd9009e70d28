"""``invmip validate`` and ``invmip bench``, the commands that run experiments."""

import sys
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

import invmip
from invmip._cli import common
from invmip._core.files import require_writable_folder
from invmip._core.text import table

_DISAGREEMENTS = Path("disagreements")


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
    ] = _DISAGREEMENTS,
    plants: Annotated[
        bool, typer.Option("--plants", help="Draw plants and floors instead; add late and service.")
    ] = False,
) -> None:
    """Cross-validate the methods on generated instances."""
    from rich.console import Console

    if output != _DISAGREEMENTS:  # most runs write nothing, so they may start in any folder
        require_writable_folder(output)
    with Console(stderr=True, quiet=not sys.stderr.isatty()).status("starting") as status:
        report = invmip.validate(
            count,
            jobs=jobs,
            seed=seed,
            methods=method,
            time_limit=time_limit,
            output=output,
            progress=lambda done: status.update(f"{done} of {count} instances"),
            plants=plants,
        )
    print(report)
    raise typer.Exit(common.Exit.OK if report.passed else common.Exit.FAULT)


def bench(
    experiment: Annotated[Path, typer.Argument(metavar="FILE.toml", help="The experiment.")],
    output: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="For rows and report; results/FILE by default."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Runs at a time; by default as the cores allow.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    report_only: Annotated[
        bool, typer.Option("--report-only", help="Run nothing; report on the rows so far.")
    ] = False,
    instances: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Use these instances instead of the experiment's."),
    ] = None,
) -> None:
    """Run a benchmark experiment, or resume it, and write its report."""
    from rich import progress as bars
    from rich.console import Console

    from invmip.experiments._bench.comparison import Comparison
    from invmip.experiments._bench.conducting import conduct
    from invmip.experiments._bench.measures import FAILURES
    from invmip.experiments._bench.rows import alarms
    from invmip.experiments._bench.summary import summary, variants
    from invmip.experiments._bench.table import shown_rows
    from invmip.experiments._bench.versions import mixture

    live = sys.stderr.isatty()
    columns = (bars.BarColumn(), bars.MofNCompleteColumn(), "runs", bars.TimeElapsedColumn())
    bar = bars.Progress(*columns, console=Console(stderr=True, quiet=not live), transient=True)
    task = bar.add_task("", total=None)
    said = -1  # the last tenth of the runs that was announced

    def show(done: int, total: int) -> None:
        nonlocal said
        bar.update(task, completed=done, total=total)
        if not live and 10 * done // total > said:
            said = 10 * done // total
            common.say(f"{done} of {total} runs")

    def warn(text: str) -> None:
        common.say(f"warning: {text}")

    try:
        with bar:
            found = conduct(
                experiment, output, workers, scheduler, report_only, instances, show, warn
            )
    except KeyboardInterrupt:
        common.say("Interrupted. Finished runs are kept, and the same command resumes.")
        raise typer.Exit(common.Exit.INTERRUPTED) from None
    if found.columns:
        overall = Comparison(found.rows, (), found.columns).stacked()
    else:
        overall = summary(found.rows, ())
    print(table(overall.header, shown_rows(overall)))
    if len(found.rows) < found.planned:
        common.say(f"note: only {len(found.rows)} of {found.planned} runs are finished")
    if mixed := mixture(found.rows):
        common.say(f"note: the runs mix versions: {mixed}")
    for method, variant in variants(found.rows).items():
        common.say(f"note: {method} solves the variant {variant}, not the instances themselves")
    failed = Counter(row["status"] for row in found.rows if row["status"] in FAILURES)
    if failed:
        common.say(f"note: failed runs: {', '.join(f'{n} {s}' for s, n in failed.items())}")
    common.say(f"Wrote {found.report}")
    contradictions = alarms(found.rows)
    for text in contradictions:
        common.say(f"CONTRADICTION: {text}")
    raise typer.Exit(common.Exit.FAULT if contradictions else common.Exit.OK)
