"""Results as plain text."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from invmip._core.calendar import Calendar
    from invmip._core.evaluation import Evaluation
    from invmip._core.result import Progress, Result
    from invmip._report.answer import Answer

Row = Sequence[object]

MOST_ROWS = 500


def printable(text: str) -> str:
    """Spells out control characters, so that a name cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or _is_typed(c) else repr(c)[1:-1] for c in text)


def _is_typed(character: str) -> bool:
    """No-break and wide spaces, and the joiners that some scripts are spelled with."""
    return unicodedata.category(character) == "Zs" or character in "\u200c\u200d"


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return str(value) if isinstance(value, int) else f"{value:.15g}"


def percent(gap: float | None) -> str:
    """A gap, which reads as zero only if it is."""
    if gap is None:
        return "-"
    return "<0.01%" if 0 < gap < 0.0001 else f"{gap:.2%}"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def moment(calendar: Calendar | None, time: float) -> str:
    return (
        f"time {number(time)}"
        if calendar is None
        else f"{calendar.text(time)} (time {number(time)})"
    )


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
    kind, goal, check = result.instance.problem_class, result.objective_name, result.evaluation
    calendar = result.instance._calendar
    rows = {
        "Instance": printable(result.instance.name) or "-",
        "Class": f"{kind}, {kind.notation(goal)}, {kind.complexity(goal)}",
        "Start": calendar and f"{calendar.text(0)}; one unit of time is {calendar.span(1)}",
        "Fixed": f"{counted(len(result.fixed), 'job')} at the front" * bool(result.fixed),
        "Status": f"{result.status}{' (interrupted)' * result.interrupted}",
        "Objective": goal if result.objective is None else f"{goal} = {number(result.objective)}",
        "Bound": number(result.bound),
        "Gap": percent(result.gap),
        "Stock": check and f"total {number(check.total)}, peak {number(check.max)}",
        "Method": f"{result.method}, {result.runtime:.2f} s",
    }
    return {label: value for label, value in rows.items() if value}


def schedule_rows(result: Result, most: int) -> tuple[list[str], list[Row]]:
    """The header and the first rows, without pandas, which takes long to import."""
    if result.evaluation is None:
        return [], []
    columns = result.evaluation._schedule_columns(most, dates_as_text=True)
    return list(columns), list(zip(*columns.values(), strict=True))


def answer_text(answer: Answer) -> str:
    result = answer.result
    parts = ["\n".join(f"{label:<10} {value}" for label, value in facts(result).items())]
    if result.sequence is not None:
        parts.append(table(*schedule_rows(result, MOST_ROWS)))
        if (more := len(result.sequence) - MOST_ROWS) > 0:
            parts[-1] += f"\n... and {counted(more, 'more job')}; --output saves them all."
    parts += map(printable, answer.remarks.values())
    return "\n\n".join(parts)


def evaluation_text(evaluation: Evaluation) -> str:
    if evaluation.feasible:
        return f"Feasible: total = {number(evaluation.total)}, max = {number(evaluation.max)}"
    data, calendar = evaluation._instance._data, evaluation._instance._calendar
    guarded = {name for name, least in zip(data.products, data.safety_stock, strict=True) if least}
    faults = [(v, True) for v in evaluation.shortages] + [(v, False) for v in evaluation.overflows]
    lines = ["Not feasible:"]
    for fault, short in sorted(faults, key=lambda pair: pair[0].time)[:MOST_ROWS]:
        when, name = moment(calendar, fault.time), printable(fault.product)
        amount = number(fault.quantity)
        if short:
            safety = ", counting its safety stock" * (fault.product in guarded)
            lines.append(f"  by {when}, {name} needs {amount} more than is there{safety}")
        else:
            lines.append(f"  at {when}, {name} has {amount} more than its storage cap allows")
    if len(faults) > MOST_ROWS:
        lines.append(f"  ... and {len(faults) - MOST_ROWS} more; --json lists them all.")
    return "\n".join(lines)


def progress_line(progress: Progress) -> str:
    return (
        f"{progress.runtime:5.1f} s  best {number(progress.objective)}"
        f"  bound {number(progress.bound)}  gap {percent(progress.gap)}"
        f"  {progress.method}{': ' * bool(progress.activity)}{progress.activity}"
    )
