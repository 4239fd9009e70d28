"""The figures of a report, from cross-checked rows."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, geometric_mean
from typing import Any

from invmip._core.forms.classes import CLASSES
from invmip._core.objectives import Objective
from invmip.experiments._agreement import PLANT_OBJECTIVES
from invmip.experiments._bench.measures import (
    FAILURES,
    charged_time,
    excess,
    failed,
    is_best,
    lacks_schedule,
    mean_time,
    proved,
    unrefuted,
)
from invmip.experiments._bench.rows import Row
from invmip.experiments._bench.table import Table

SLOW = 1.0  # seconds; a speed-up on a faster run says little
TICK = 0.001  # seconds; shorter times count as this in a ratio


@dataclass(frozen=True)
class _Mean:
    value: float | None
    remark: str = ""


def _table(header: list[str], lines: list[list[Any]]) -> Table:
    """Parts the means in some lines into their numbers and their remarks."""
    remarks = {
        (row, column): cell.remark
        for row, cells in enumerate(lines)
        for column, cell in enumerate(cells)
        if isinstance(cell, _Mean) and cell.remark
    }
    plain = [[c.value if isinstance(c, _Mean) else c for c in cells] for cells in lines]
    return Table(header, plain, remarks)


def question(row: Row) -> tuple[str, str | None, str, int]:
    return row["fingerprint"], row["variant"], row["objective"], row["seed"]


def variants(rows: Iterable[Row]) -> dict[str, str]:
    """By method, the variant that it solves, if any."""
    return {row["method"]: row["variant"] for row in rows if row["variant"]}


def attempts(rows: Iterable[Row]) -> dict[str, list[Row]]:
    """By method, the runs to which it applies."""
    by_method: dict[str, list[Row]] = {}
    for row in rows:
        own = by_method.setdefault(row["method"], [])
        if row["status"] != "inapplicable":
            own.append(row)
    return {method: own for method, own in by_method.items() if own}


def shifted_mean_time(rows: Sequence[Row]) -> float:
    """The shifted geometric mean of the times. A run without a proof counts as its limit."""
    return float(mean_time(list(map(charged_time, rows))))


def grouped(rows: Sequence[Row], by: Sequence[str]) -> list[tuple[tuple[Any, ...], list[Row]]]:
    """The rows, grouped by their values in the columns ``by``.

    Groups are sorted: numbers rise, classes and objectives have their usual order, and names come
    in the order of the rows.
    """
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[column] for column in by)].append(row)
    ranks: dict[tuple[str, Any], int] = {}
    for column in by:
        usual = [*CLASSES, *PLANT_OBJECTIVES] if column in ("class", "objective") else []
        for value in (*usual, *(row[column] for row in rows)):
            ranks.setdefault((column, value), len(ranks) if isinstance(value, str) else value)
    return sorted(groups.items(), key=lambda group: [ranks[c, group[1][0][c]] for c in by])


def summary(rows: Sequence[Row], by: Sequence[str]) -> Table:
    """A line for each group and method, with the figures of all of that method's runs."""
    lines = [
        [
            *group,
            method,
            len(own),
            sum(map(proved, own)),
            sum(map(lacks_schedule, own)),
            sum(map(failed, own)),
            shifted_mean_time(own),
            _mean_percent(own, unrefuted("gap"), _why_no_gap),
            _mean_percent(own, excess, _why_no_value),
            _mean_percent(own, lambda row: row["lp_gap"], _why_no_lp_gap),
            _mean_percent(own, is_best, _why_no_value),
        ]
        for group, members in grouped(rows, by)
        for method, own in attempts(members).items()
    ]
    counts = ["runs", "proved", "no schedule", "failed"]
    means = ["time (s)", "gap (%)", "over best (%)", "LP gap (%)", "best or equal (%)"]
    return _table([*by, "method", *counts, *means], lines)


def side_by_side(rows: Sequence[Row], by: Sequence[str]) -> Table:
    """A line for each group and a column for each method: proved runs, and the mean time."""
    methods = list(attempts(rows))
    lines = []
    for group, members in grouped(rows, by):
        cells: dict[str, str] = {}
        for method, own in attempts(members).items():
            count = sum(map(proved, own))
            time = f", {seconds(shifted_mean_time(own))} s" if count else ""
            cells[method] = f"{count}/{len(own)}{time}"
        lines.append([*group, *(cells.get(method, _Mean(None, "not run")) for method in methods)])
    return _table([*by, *methods], lines)


def speed_ups(rows: Sequence[Row], reference: str) -> Table:
    """The reference against each other method, on the runs that both took."""
    by_method = attempts(rows)
    lines = []
    ours = {question(row): row for row in by_method.pop(reference, [])}
    for method, own in by_method.items():
        pairs = [(ours[question(row)], row) for row in own if question(row) in ours]
        both = [(a["runtime"], b["runtime"]) for a, b in pairs if proved(a) and proved(b)]
        slow = [times for times in both if times[1] > SLOW]
        # A proof would have taken the other method longer than it ran without one.
        alone = [
            (a["runtime"], min(b["runtime"], b["time_limit"]))
            for a, b in pairs
            if proved(a) and not proved(b) and _was_cut_short(b)
        ]
        counts = [sum(proved(pair[side]) for pair in pairs) for side in (0, 1)]
        unshared = "none proved by both" if pairs else "no run in common"
        factors = [
            _mean_ratio(slow, len(pairs), f"none over {SLOW:g} s" if both else unshared),
            _mean_ratio(both, len(pairs), unshared),
            _mean_ratio(alone, len(pairs), "no such run"),
        ]
        lines.append([method, len(pairs), *counts, len(both), len(slow), *factors, len(alone)])
    counted = ["runs", f"proved by {reference}", "proved by method", "proved by both"]
    means = ["speed-up", "with short runs", "out of time: at least"]
    header = ["method", *counted, f"of them over {SLOW:g} s", *means, "runs out of time"]
    return _table(header, lines)


def _was_cut_short(row: Row) -> bool:
    """Whether the run used its time, and did not fail or give up. A solver may stop a bit early."""
    sound = row["status"] == "timeout" or row["status"] not in FAILURES
    return sound and not row["contradiction"] and (row["runtime"] or 0) >= row["time_limit"] / 2


def seconds(time: float) -> str:
    return f"{time:.3f}" if time < 0.1 else f"{time:.2f}"


def _mean_ratio(times: list[tuple[float, float]], runs: int, why_none: str) -> _Mean:
    """The geometric mean of the second time over the first."""
    if not times:
        return _Mean(None, why_none)
    ratio = geometric_mean(max(theirs, TICK) / max(mine, TICK) for mine, theirs in times)
    return _Mean(ratio, _share(len(times), runs))


def _mean_percent(
    rows: Sequence[Row], share: Callable[[Row], float | None], why_none: Callable[[Row], str]
) -> _Mean:
    known = [value for value in map(share, rows) if value is not None]
    if not known:
        return _Mean(None, " or ".join(sorted(set(map(why_none, rows)))))
    return _Mean(100 * fmean(known), _share(len(known), len(rows)))


def _share(count: int, runs: int) -> str:
    return f"{count} of {runs}" if count < runs else ""


def _why_no_value(row: Row) -> str:
    if not Objective(row["objective"]).has_value:
        return "no objective"
    return "infeasible" if row["status"] == "infeasible" else "no schedule"


def _why_no_gap(row: Row) -> str:
    if row["contradiction"]:
        return "wrong"
    return _why_no_value(row) if row["value"] is None else "no bound"


def _why_no_lp_gap(row: Row) -> str:
    return "no LP bound" if row["lp_bound"] is None else _why_no_value(row)
