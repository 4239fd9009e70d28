"""``invmip evaluate``."""

import json
import math
from typing import Annotated

import typer

import invmip
from invmip._cli import common
from invmip._cli.common import Exit, live_progress
from invmip._cli.inputs import Source, with_source
from invmip._core.errors import InputError, choice_problems, raise_problems

_SECONDS = 60  # for --solve


@with_source
def evaluate(
    source: Source,
    sequence: Annotated[
        str,
        typer.Argument(
            metavar="SEQUENCE",
            help="A saved result, a table or list of jobs, or names between commas.",
            show_default=False,
        ),
    ],
    best: Annotated[
        str | None, typer.Option(metavar="SEQUENCE", help="Compare with this result or sequence.")
    ] = None,
    solve: Annotated[
        bool, typer.Option("--solve", help="Compute the best sequence, and compare with it.")
    ] = False,
    objective: Annotated[
        str | None,
        typer.Option(
            help="total, max, max-then-total, late, late-then-total or service; a saved result's"
            " by default. The last three allow shortages."
        ),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds for --solve, which it implies; 60 by default.")
    ] = None,
    as_json: common.Json = False,
) -> None:
    """Check and score a sequence of your own, and see how far it is from the best."""
    from invmip._core.check.evaluation import evaluation_of
    from invmip._core.objectives import Objective
    from invmip._report.comparison import COMPARABLE, Comparison
    from invmip._report.measures import faults_of
    from invmip._report.text import evaluation_text

    solve = solve or time_limit is not None
    if solve and best is not None:
        raise InputError("--best: goes with neither --solve nor --time-limit")
    if objective is not None:
        raise_problems(choice_problems("--objective", objective, COMPARABLE))
        if not solve and best is None and not Objective(objective).allows_shortage:
            raise InputError("--objective: chooses what to compare, so it needs --best or --solve")
    instance = source.load()
    given = source.sequence("sequence", sequence, instance)
    rival = None if best is None else source.sequence("--best", best, instance)
    wishes = (objective, None if rival is None else rival.objective, given.objective, "total")
    goal = Objective(next(wish for wish in wishes if wish is not None and wish in COMPARABLE))
    rows = given.schedule(instance)
    own = evaluation_of(instance, rows, goal)
    notes = list(own.notes)
    comparison = result = None
    if rival is not None:
        other = evaluation_of(instance, rival.schedule(instance), goal)
        if not other.feasible:
            fault = next(faults_of(other))
            raise InputError(f"{rival.place}: is not feasible, so it is no best: {fault}")
        comparison = Comparison(own, other, goal)
        notes += other.notes
    elif solve:
        limit = _SECONDS if time_limit is None else time_limit
        with live_progress(instance, goal) as progress:
            result = invmip.solve(
                instance,
                goal.value,
                time_limit=None if limit == math.inf else limit,
                start=rows if own.feasible else None,
                progress=progress,
            )
        comparison = Comparison(own, result.evaluation, goal, result)
        notes += result.notes
    if as_json:
        compared = None if comparison is None else comparison.to_dict()
        print(json.dumps(own._to_dict() | {"best": compared}))
    else:
        print(evaluation_text(own))
        if comparison is not None:
            print(comparison)
    for note in dict.fromkeys(notes):
        common.say(f"note: {note}")
    if result is not None and result.interrupted:
        raise typer.Exit(Exit.INTERRUPTED)
    raise typer.Exit(Exit.OK if own.feasible else Exit.INFEASIBLE)
