"""Results as plain text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from invmip._core.evaluation import Evaluation
    from invmip._core.result import Progress, Result

Row = Sequence[object]

MOST_ROWS = 500


def printable(text: str) -> str:
    """Spells out control characters, so that a name cannot steer the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return str(value) if isinstance(value, int) else f"{value:.15g}"


def percent(gap: float | None) -> str:
    """A gap, which reads as zero only if it is."""
    if gap is None:
        return "-"
    return "<0.01%" if 0 < gap < 0.0001 else f"{gap:.2%}"


def cell_text(cell: object) -> str:
    return number(cell) if isinstance(cell, int | float) else printable(str(cell))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned columns: text to the left, numbers to the right."""
    from rich.cells import cell_len

    body = list(rows)
    left = [isinstance(cell, str) for cell in (body[0] if body else header)]
    lines = [list(map(cell_text, row)) for row in [header, *body]]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return cell + space if left[column] else space + cell

    return "\n".join("  ".join(padded(*pair) for pair in enumerate(row)).rstrip() for row in lines)


def facts(result: Result) -> dict[str, str]:
    kind, goal = result.instance.problem_class, result.objective_name
    return {
        "Instance": printable(result.instance.name) or "-",
        "Class": f"{kind}, {kind.notation(goal)}, {kind.complexity(goal)}",
        "Status": f"{result.status}{' (interrupted)' * result.interrupted}",
        "Objective": goal if result.objective is None else f"{goal} = {number(result.objective)}",
        "Bound": number(result.bound),
        "Gap": percent(result.gap),
        "Method": f"{result.method}, {result.runtime:.2f} s",
    }


def schedule_rows(result: Result, most: int | None = None) -> tuple[list[str], list[Row]]:
    """The header and the first rows, without pandas, which takes long to import."""
    if result.evaluation is None:
        return [], []
    columns = result.evaluation._schedule_columns()
    return list(columns), list(zip(*(column[:most] for column in columns.values()), strict=True))


def result_text(result: Result) -> str:
    text = "\n".join(f"{label:<10} {value}" for label, value in facts(result).items())
    if result.sequence is not None:
        text += "\n\n" + table(*schedule_rows(result, MOST_ROWS))
        if (more := len(result.sequence) - MOST_ROWS) > 0:
            text += f"\n... and {more} more jobs; --output saves them all."
    return text


def evaluation_text(evaluation: Evaluation) -> str:
    if evaluation.feasible:
        return f"Feasible: total = {number(evaluation.total)}, max = {number(evaluation.max)}"
    lines = ["Not feasible:"]
    for violations, words in (
        (evaluation.shortages, "short"),
        (evaluation.overflows, "over its cap"),
    ):
        lines += [
            f"  at time {number(v.time)}, {printable(v.product)} is {number(v.quantity)} {words}"
            for v in violations
        ]
    return "\n".join(lines)


def progress_line(progress: Progress) -> str:
    return (
        f"{progress.runtime:5.1f} s  best {number(progress.objective)}"
        f"  bound {number(progress.bound)}  gap {percent(progress.gap)}"
        f"  {progress.method}{': ' * bool(progress.activity)}{progress.activity}"
    )
