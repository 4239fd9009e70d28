"""``invmip solve``."""

import json
import math
import os
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import invmip
from invmip._cli import common
from invmip._cli.common import Exit, live_progress, on_stop
from invmip._cli.inputs import Source, with_source
from invmip._core.errors import InputError, raise_problems, shown
from invmip._report import formats

if TYPE_CHECKING:
    from invmip._core.lists.given import Given
    from invmip._report.answer import Answer

_LEAST_TO_EXPLAIN = 1.0  # seconds
_EXITS = {"infeasible": Exit.INFEASIBLE, "unknown": Exit.UNKNOWN}


@with_source
def solve(
    source: Source,
    objective: Annotated[
        str | None,
        typer.Option(
            help="total, max, max-then-total, late, late-then-total, feasibility, or service:"
            " customers first, then buffers, then cost. By default the input's setting, or total."
        ),
    ] = None,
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
    fixed: Annotated[
        str | None, typer.Option(help="Jobs to keep at the front: a file, or names between commas.")
    ] = None,
    compare: Annotated[
        str | None,
        typer.Option(help="Your own plan, to see what is saved: a file, or names between commas."),
    ] = None,
    previous: Annotated[
        Path | None,
        typer.Option(help="The last plan, as saved: stay near it, and say what changes."),
    ] = None,
    freeze: Annotated[
        str | None,
        typer.Option(
            metavar="LENGTH",
            help="What the last plan starts within this time, such as 24h, keeps its place.",
        ),
    ] = None,
    now: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="Begin nothing before this, but what has begun."),
    ] = None,
    memory: Annotated[float, typer.Option(help="The GB that search may use.")] = 2,
    solver: Annotated[str, typer.Option(help="The Pyomo solver for a formulation.")] = "highs",
    textbook: common.Textbook = False,
    supply_flow: common.SupplyFlow = None,
    solver_option: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="An option of that solver; may be repeated."),
    ] = None,
    log: Annotated[Path | None, typer.Option(help="Save that solver's own output.")] = None,
    as_json: common.Json = False,
    output: Annotated[
        Path | None, typer.Option(help="Save the result as .xlsx, .csv or .json.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(help="Save the charts as .png, .svg or .pdf.")
    ] = None,
    report: Annotated[
        Path | None,
        typer.Option(help="Save charts, orders, load and dispatch lists as one .html page."),
    ] = None,
) -> None:
    """Find the best schedule, or prove that there is none."""
    from invmip._cli.times import length_option, moment_option
    from invmip._io.previous import read_previous
    from invmip._io.tables.mapping import reading_of
    from invmip._report.text import answer_text, least_late_text

    _check_names(output, plot, report)
    _check_distinct({"--output": output, "--plot": plot, "--report": report, "--log": log})
    inputs = [*source.paths, start_sequence, fixed, compare, previous]
    common.check_outputs([output, plot, report, log], inputs)
    solver_options = _solver_options(solver_option or [])
    instance = source.load()
    if objective is None:
        objective = instance._objective

    def schedule(option: str, text: str | None, is_fixed: bool = False) -> "Given | None":
        if text is None:
            return None
        return source.sequence(option, text, instance).schedule(instance, is_fixed)

    start = schedule("--start-sequence", start_sequence)
    front = schedule("--fixed", fixed, is_fixed=True)
    own = schedule("--compare", compare)
    reading = reading_of(**source.options)
    last_plan = None if previous is None else read_previous(instance, previous, reading)
    frozen_for = 0 if freeze is None else length_option("--freeze", freeze, instance, reading)
    moment = 0 if now is None else moment_option("--now", now, instance, reading)
    limit = None if time_limit == math.inf else time_limit
    with live_progress(instance, objective) as progress:
        result = invmip.solve(
            instance,
            objective,
            method,
            limit,
            threads,
            seed,
            start=start,
            fixed=front,
            compare=own,
            previous=last_plan,
            freeze=frozen_for,
            now=moment,
            gap=gap,
            progress=progress,
            memory=memory,
            solver=solver,
            textbook=textbook,
            supply_flow=supply_flow,
            solver_options=solver_options,
            log=log,
        )
    files = [path for path in (output, report) if path is not None]
    found = _advised(result, time_limit - result.runtime, files)
    stops: list[int] = []
    try:
        print(json.dumps(found.to_dict()) if as_json else answer_text(found), flush=True)
        if found.least_late is not None:
            common.say(f"Least late plan: {least_late_text(found.least_late)}")
        for note in found.notes:
            common.say(f"note: {note}")
    finally:  # neither a closed pipe, as after `| head`, nor a late signal may cost the files
        with on_stop(lambda number, _: stops.append(number)):
            _write_all(found, files, plot)
    if found.result.interrupted or stops:
        raise typer.Exit(Exit.INTERRUPTED)
    raise typer.Exit(_EXITS.get(result.status, Exit.OK))


def _write_all(found: "Answer", files: list[Path], plot: Path | None) -> None:
    """Tries every file, so that one which fails does not cost the others."""
    from invmip._io.results import write_answer

    writers: dict[Path, Callable[[Answer, Path], None]] = dict.fromkeys(files, write_answer)
    if plot is not None:
        writers[plot] = _plot
    written: list[Path] = []
    problems: list[str] = []
    faults: list[Exception] = []
    for path, write in writers.items():
        try:
            write(found, path)
        except InputError as error:
            problems += error.problems
        except Exception as fault:
            faults.append(fault)
        else:
            written.append(path)
    for path in written:
        common.say(f"Wrote {path}")
    if faults:
        raise faults[0]
    raise_problems(problems)


def _advised(result: "invmip.Result", seconds: float, files: list[Path]) -> "Answer":
    """Shares the time that is left between the explanation and the least late plan."""
    from invmip._report.answer import Answer, answer

    end = time.monotonic() + seconds
    has_tables = any(path.suffix.lower() in formats.WITH_TABLES for path in files)
    least_late = result._least_late if has_tables else None
    to_explain = max(seconds / 2 if least_late else seconds, _LEAST_TO_EXPLAIN)
    found = Answer(result)
    try:
        found = answer(result, None if seconds == math.inf else to_explain)
        if least_late is None:
            return found
        common.say("No plan meets demand. Looking for the least late one; Ctrl-C ends that.")
        with live_progress(result.instance, "service") as progress:
            late = least_late.plan(end - time.monotonic(), progress)
        return replace(found, result=replace(result, interrupted=late.interrupted), least_late=late)
    except KeyboardInterrupt:
        return replace(found, result=replace(result, interrupted=True))


def _check_names(output: Path | None, plot: Path | None, report: Path | None) -> None:
    for path, known in (
        (output, formats.RESULTS),
        (plot, formats.PICTURES),
        (report, formats.PAGES),
    ):
        if path is not None:
            formats.suffix_of(path, known)


def _check_distinct(paths: dict[str, Path | None]) -> None:
    options: dict[str, str] = {}
    for option, path in paths.items():
        if path is not None:
            first = options.setdefault(os.path.realpath(path), option)
            if first != option:
                raise InputError(f"{path}: is named by both {first} and {option}")


def _solver_options(texts: list[str]) -> dict[str, object]:
    options: dict[str, object] = {}
    problems = []
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or "=" not in text:
            problems.append(f"--solver-option: must read NAME=VALUE, not {shown(text)}")
        elif name in options:
            problems.append(f"--solver-option: {shown(name)} stands twice")
        else:
            options[name] = _option_value(value)
    raise_problems(problems)
    return options


def _option_value(text: str) -> object:
    """A number, true or false where the text spells one. ``on`` and ``off`` stay text."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def _plot(found: "Answer", path: Path) -> None:
    from invmip._report import canvas, plot

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        canvas.save(plot.plot(found.result, found.explanation), path)
    if any("missing from" in str(warning.message) for warning in caught):
        common.say(
            "note: no installed font has every letter of the names; an .svg plot or a report"
            " leaves them to the viewer's fonts"
        )
