"""What several commands share: options, exit codes, notes, signals and the progress line."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from enum import IntEnum
from pathlib import Path
from typing import Annotated

import typer

import invmip
from invmip._core.errors import InputError, raise_problems
from invmip._core.files import require_writable
from invmip._core.text import printable

_STOPS = [signal.Signals[n] for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


class Exit(IntEnum):
    OK = 0
    FAULT = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    UNKNOWN = 4
    INTERRUPTED = 130


Textbook = Annotated[bool, typer.Option("--textbook", help="Use the formulation's plain form.")]
SupplyFlow = Annotated[
    bool | None,
    typer.Option(
        "--supply-flow/--no-supply-flow",
        help="Add the supply flow to the formulation, or leave it out; by default it decides.",
        show_default=False,
    ),
]
Seed = Annotated[int, typer.Option(help="Seed of the random choices.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def say(text: str) -> None:
    """Prints a note on standard error, apart from the answer."""
    print(printable(text), file=sys.stderr)


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | str | None] = ()) -> None:
    """Refuses, before any work, every output that cannot be written or that is an input."""
    from invmip._io.tables.cells.grids import tables_in

    sources = [Path(source) for source in inputs if source is not None and os.path.exists(source)]
    sources += [table for source in sources if source.is_dir() for table in tables_in(source)]
    problems: list[str] = []
    for output in filter(None, outputs):
        if os.path.exists(output) and any(output.samefile(source) for source in sources):
            problems.append(f"{output}: is an input and will not be overwritten")
            continue
        try:
            require_writable(output)
        except InputError as error:
            problems += error.problems
    raise_problems(problems)


@contextmanager
def on_stop(handler: Callable[..., object]) -> Iterator[None]:
    """Handles Ctrl-C and the requests to terminate that a batch queue or ``docker stop`` sends.

    A signal that is ignored, as under ``nohup``, stays ignored.
    """
    may_handle = threading.current_thread() is threading.main_thread()
    with ExitStack() as restore:
        for number in _STOPS:
            if may_handle and signal.getsignal(number) not in (signal.SIG_IGN, None):
                before = signal.signal(number, handler)
                restore.callback(signal.signal, number, before)
        yield


@contextmanager
def live_progress(
    instance: "invmip.Instance", objective: str
) -> Iterator[Callable[["invmip.Progress"], None]]:
    """Yields a solve's listener. Without a terminal, it announces only the wait for compiling."""
    from invmip._advice.words import Words
    from invmip._core.objectives import Objective
    from invmip._core.run.run import COMPILING
    from invmip._report.text import progress_line

    announced = False

    def announce(progress: invmip.Progress) -> None:
        nonlocal announced
        if progress.activity == COMPILING and not announced:
            announced = True
            say(f"note: {COMPILING}")

    if not sys.stderr.isatty():
        yield announce
        return
    from rich.console import Console
    from rich.text import Text

    def show(progress: invmip.Progress) -> None:
        status.update(Text(progress_line(progress, Words(instance), Objective(objective))))

    with Console(stderr=True).status("starting") as status:
        yield show
