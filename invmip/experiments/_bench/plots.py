"""The pictures of a report."""

import itertools
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from invmip._core.files import replacing
from invmip._core.text import printable
from invmip.experiments._bench.measures import proved
from invmip.experiments._bench.rows import Row
from invmip.experiments._bench.summary import TICK, attempts, question

Curves = dict[str, list[float]]


def proof_times(rows: Sequence[Row], unit: Callable[[Row], float] = lambda row: 1) -> Curves:
    """By method, the time that each of its proofs took, in seconds or in the row's ``unit``."""
    return {
        method: sorted(max(row["runtime"], TICK) / unit(row) for row in own if proved(row))
        for method, own in attempts(rows).items()
    }


def performance_ratios(rows: Sequence[Row]) -> Curves:
    """By method, each proof's time over that of the fastest proof of the same question."""
    slowest_first = sorted(filter(proved, rows), key=lambda row: -row["runtime"])
    fastest = {question(row): max(row["runtime"], TICK) for row in slowest_first}
    return proof_times(rows, lambda row: fastest[question(row)])


def write_plots(rows: Sequence[Row], folder: Path) -> None:
    questions = len(set(map(question, rows)))
    times = proof_times(rows)
    ratios = performance_ratios(rows)
    limit = max(row["time_limit"] for row in rows)
    soonest = min([limit / 10, *itertools.chain(*times.values())])
    widest = max([2.0, *itertools.chain(*ratios.values())])
    # Labels are users' text, so they are not read as mathematics.
    plain = {"text.parse_math": False, "text.usetex": False}
    with matplotlib.rc_context(plain), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        labels = ("seconds", f"runs proved, of {questions}")
        _steps(folder / "proved", times, (soonest / 1.5, limit), 1, questions, labels)
        labels = ("time over that of the fastest method", "share of runs proved")
        _steps(folder / "profile", ratios, (1, widest * 1.5), 1 / questions, 1, labels)


def _steps(
    stem: Path,
    curves: Curves,
    span: tuple[float, float],
    step: float,
    top: float,
    labels: tuple[str, str],
) -> None:
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.subplots()
    for points, style in zip(curves.values(), itertools.cycle(["-", "--", "-.", ":"])):
        heights = [step * count for count in (*range(len(points) + 1), len(points))]
        axes.step([span[0], *points, span[1]], heights, style, where="post")
    axes.set(xscale="log", xlim=span, ylim=(0, top * 1.03), xlabel=labels[0], ylabel=labels[1])
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.locator_params(axis="y", integer=top > 1)
    axes.grid(alpha=0.3)
    if curves:
        # The names go in afterwards, since a legend would drop one that starts with "_".
        legend = figure.legend(axes.lines, ["-"] * len(curves), loc="outside right upper")
        for text, method in zip(legend.get_texts(), curves, strict=True):
            name = printable(method)
            text.set_text(name if len(name) <= 32 else name[:31] + "…")
    for suffix in (".png", ".pdf"):
        with replacing(stem.with_suffix(suffix)) as scratch:
            figure.savefig(scratch, dpi=130)
