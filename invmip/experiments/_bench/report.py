"""Writes ``report.md``, its plots, and its tables as CSV and LaTeX. Users' text stays text."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from invmip._core.errors import choice_problems, raise_problems, shown
from invmip._core.files import PathLike, make_folder, write_text
from invmip._core.run.provenance import versions_text
from invmip.experiments._bench import fields
from invmip.experiments._bench.comparison import Comparison, usual_columns
from invmip.experiments._bench.latex import latex
from invmip.experiments._bench.measures import COUNT_SHIFT, FAILURES, MEASURES, SHIFT
from invmip.experiments._bench.plan import DEFAULT_TABLES, groupings
from invmip.experiments._bench.rows import COLUMNS, DERIVED, Row, alarms, cross_checked
from invmip.experiments._bench.store import rows_of
from invmip.experiments._bench.summary import (
    SLOW,
    attempts,
    question,
    side_by_side,
    speed_ups,
    summary,
    variants,
)
from invmip.experiments._bench.table import Table, comma_separated, markdown, markdown_text
from invmip.experiments._bench.versions import mixture

_LEGEND = f"""\
- *Proved*: optimal or infeasible (for feasibility, a schedule) within the time limit.
- *No schedule*: neither a schedule nor a claim that there is none.
- *Failed*: killed at a limit, crashed, refused or wrong.
- *Time*: the geometric mean, shifted by {SHIFT:g} s. A run without a proof counts as its limit.
- *Gap*: (value − bound) / value. Like the next two, a mean over the runs that have one.
- *Over best*: (value − best) / best, for the best schedule of any run.
- *LP gap*: (best − LP bound) / best.
- *Best or equal*: the share of runs whose schedule is as good as that best, of those with a best.
- *(1 of 3)* after a mean: it rests on only that many of the runs, and says nothing of the others.
  Where no run has the figure, the cell says why.
"""
_COMPARISON = f"""\
- *Runs*: those that every method of the group took. *Runs for* a figure: those of them on which
  every method that is shown has it. The best is in bold, unless all are equal.
- A dash: the method has the figure on none of these runs, or the methods share no such run.
- *Root gap*: (best − the solver's bound after the root) / best, and at most 100%.
- *Nodes*, *LP iterations*: of proved runs; the geometric mean, shifted by {COUNT_SHIFT}.
"""
_SPEED_UPS = f"""\
- *Speed-up*: the other method's time over the reference's, as a geometric mean over the runs that
  both prove and that take the other method over {SLOW:g} s.
- *With short runs*: the same over all runs that both prove. Fixed overheads weigh heavily here.
- *Out of time: at least*: the same over the runs that only the reference proves, because the
  other method ran out of time. Its proof would have taken longer, so this is a lower bound.
"""
_NESTED = ("options", "sequence", "schedule", "versions", "statistics")
_OF_SUMMARY = (
    *("proved", "no_schedule", "failed", "time"),
    *("gap", "over_best", "lp_gap", "best_or_equal"),
)


def write_report(
    rows: pd.DataFrame,
    output: PathLike,
    *,
    tables: Sequence[Sequence[str]] = DEFAULT_TABLES,
    reference: str | None = None,
    columns: Sequence[str] | None = None,
) -> Path:
    """Writes the report on some rows into a folder, and returns the path of ``report.md``.

    Args:
        rows: from ``bench`` or ``read_rows``; they may be filtered, joined or renamed.
        tables: for each table, the columns that group it.
        reference: the method whose speed-up over the others is given; by default the first.
        columns: those of the comparisons, such as ``lp_gap``, ``nodes`` and ``time``.
    """
    records = rows_of(rows)
    problems = [] if records else ["rows: there are none"]
    by = groupings("tables", tables, problems)
    chosen = [] if columns is None else fields.choices("columns", columns, MEASURES, problems)
    if reference is not None:
        problems += choice_problems("reference", reference, {r["method"]: 0 for r in records})
    counts = Counter((row["method"], question(row)) for row in records)
    problems += [
        f"rows: {shown(method)} has several runs of one instance, objective and seed;"
        " keep one, or give each set of limits and options its own name in the column method"
        for method in dict.fromkeys(method for (method, _), count in counts.items() if count > 1)
    ]
    raise_problems(problems)
    return report_on(cross_checked(records), make_folder(output), by, reference, chosen)


def report_on(
    rows: list[Row],
    folder: Path,
    tables: Sequence[Sequence[str]],
    reference: str | None,
    columns: Sequence[str],
    missing: int = 0,
) -> Path:
    """Without ``columns``, the comparisons have the usual ones."""
    from invmip.experiments._bench.plots import write_plots

    columns = columns or usual_columns(rows)

    def saved(name: str, table: Table, for_paper: Table | None = None) -> str:
        write_text(folder / f"{name}.csv", comma_separated(table))
        write_text(folder / f"{name}.tex", latex(for_paper or table))
        return markdown(table)

    def overview(name: str, by: Sequence[str]) -> str:
        return saved(name, summary(rows, by), Comparison(rows, by, _OF_SUMMARY).stacked())

    parts = ["# Benchmark report\n"]
    if found := alarms(rows):
        parts += ["## CONTRADICTIONS\n", "**These claims are false, and count as failed.**\n"]
        parts.append(markdown(Table(["contradiction"], [[text] for text in found])))
    if missing:
        parts.append(f"**Incomplete: {missing} of {len(rows) + missing} runs are missing.**\n")
    if mixed := mixture(rows):
        parts.append(f"**The runs mix versions: {markdown_text(mixed)}.**\n")
    parts += [
        f"**{markdown_text(method)} solves the variant {markdown_text(variant)}.** Its proofs, gaps"
        " and best schedules hold for that variant, and are compared only within it.\n"
        for method, variant in variants(rows).items()
    ]
    parts += [_setting(rows), "## All runs\n", overview("summary", ()), _LEGEND]
    overall = Comparison(rows, (), columns).stacked()
    parts += ["## On the same runs\n", saved("comparison", overall), _COMPARISON]
    methods = list(attempts(rows))
    if len(methods) > 1:
        reference = reference or methods[0]
        parts += [
            f"## Speed-up of {markdown_text(reference)}\n",
            saved("speed-up", speed_ups(rows, reference)),
            _SPEED_UPS,
        ]
    write_plots(rows, folder)
    parts.append("![Runs proved against time](proved.png)\n\n![Performance profile](profile.png)\n")
    for by in tables:
        name = "-".join(["by", *by])
        proofs = Comparison(rows, by, ("proved", "time")).side_by_side()
        comparison = Comparison(rows, by, columns)
        write_text(folder / f"comparison-wide-{name}.tex", latex(comparison.side_by_side()))
        parts += [
            f"## By {', '.join(by)}\n",
            "Proved runs, and the mean time of all runs, with the limit for one without a proof.\n",
            saved(f"proved-{name}", side_by_side(rows, by), proofs),
            overview(f"summary-{name}", by),
            "On the same runs:\n",
            saved(f"comparison-{name}", comparison.stacked()),
        ]
    header = ["instance", "objective", "seed", "method", "status", "message"]
    if failed := [[row[c] for c in header] for row in rows if row["status"] in FAILURES]:
        parts += ["## Failed runs\n", markdown(Table(header, failed))]
    flat = [column for column in (*COLUMNS, *DERIVED) if column not in _NESTED]
    runs = Table(flat, [[row[column] for column in flat] for row in rows])
    write_text(folder / "runs.csv", comma_separated(runs))
    write_text(folder / "report.md", "\n".join(parts))
    return folder / "report.md"


def _setting(rows: list[Row]) -> str:
    """The list of limits, machines and versions. It has every one that occurs in a row."""
    facts = {
        "Limits": [
            f"{r['time_limit']:g} s, {r['memory_limit']:g} GB, threads: {r['threads']}"
            for r in rows
        ],
        "Machine": [row["machine"] for row in rows if row["machine"]],
        "Versions": [versions_text(row["versions"]) for row in rows if row["versions"]],
    }
    runs = sum(map(len, attempts(rows).values()))
    lines = [f"- {runs} runs on {len({row['fingerprint'] for row in rows})} instances\n"]
    for label, values in facts.items():
        lines += [f"- {label}: {markdown_text(value)}\n" for value in dict.fromkeys(values)]
    return "".join(lines)
