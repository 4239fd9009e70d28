"""Tables for a paper, in which every method's figure rests on the same runs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from invmip.experiments._bench.measures import MEASURES, Measure
from invmip.experiments._bench.rows import Row
from invmip.experiments._bench.summary import attempts, grouped, variants
from invmip.experiments._bench.table import Table

_USUAL = ("proved", "time", "gap", "lp_gap", "root_gap", "nodes")


@dataclass(frozen=True)
class _Figures:
    """One measure in one group."""

    runs: int
    by_method: dict[str, Any]


@dataclass(frozen=True)
class _Group:
    labels: tuple[Any, ...]
    methods: list[str]
    runs: int
    """How many runs all of these methods took."""
    figures: dict[str, _Figures]


def usual_columns(rows: Sequence[Row]) -> list[str]:
    """The columns if none are chosen."""
    return [name for name in _USUAL if any(MEASURES[name].of(row) is not None for row in rows)]


class Comparison:
    """The figures of each group and method, which can be laid out in two ways."""

    def __init__(self, rows: Sequence[Row], by: Sequence[str], columns: Sequence[str]) -> None:
        self._by = by
        self._columns = columns
        self._methods = list(attempts(rows))
        self._variants = variants(rows)
        self._groups = [
            _group(labels, members, columns)
            for labels, members in grouped(rows, by)
            if attempts(members)
        ]
        self._digits = {column: self._decimals(column) for column in columns}
        self._partial = [
            column
            for column in columns
            if any(_is_partial(group.figures[column], group) for group in self._groups)
        ]

    def stacked(self) -> Table:
        """A line for each group and method."""
        header = self._leading_header()
        table = Table([*header, "method"], [], leading=len(header))
        places = {column: self._add_column(table, column) for column in self._columns}
        for group in self._groups:
            for method in group.methods:
                table.rows.append([*self._leading_cells(group), method])
                for column, place in places.items():
                    self._add_cell(table, place, group, method, column)
        return table

    def side_by_side(self) -> Table:
        """A line for each group. Each method has the columns in which it has any figure."""
        table = Table(self._leading_header(), [])
        places = {}
        for method in self._methods:
            for column in self._columns:
                if any(method in group.figures[column].by_method for group in self._groups):
                    places[method, column] = self._add_column(table, column)
                    table.spans[places[method, column]] = method
        for group in self._groups:
            table.rows.append(self._leading_cells(group))
            for (method, column), place in places.items():
                self._add_cell(table, place, group, method, column)
        return table

    def _leading_header(self) -> list[str]:
        return [*self._by, "runs", *(f"runs for {MEASURES[c].name}" for c in self._partial)]

    def _leading_cells(self, group: _Group) -> list[Any]:
        return [*group.labels, group.runs, *(group.figures[c].runs for c in self._partial)]

    def _add_column(self, table: Table, column: str) -> int:
        place = len(table.header)
        table.header.append(MEASURES[column].heading)
        table.digits[place] = self._digits[column]
        return place

    def _add_cell(self, table: Table, place: int, group: _Group, method: str, column: str) -> None:
        figures = group.figures[column].by_method
        table.rows[-1].append(figures.get(method))
        if method in figures and self._wins(method, figures, column):
            table.best.add((len(table.rows) - 1, place))

    def _wins(self, method: str, figures: dict[str, Any], column: str) -> bool:
        """Whether, as printed, no method of its variant is better and some method is worse."""
        pick = MEASURES[column].best
        if pick is None:
            return False
        printed = {
            rival: round(figure, self._digits[column])
            for rival, figure in figures.items()
            if self._variants.get(rival) == self._variants.get(method)
        }
        return printed[method] == pick(list(printed.values())) and len(set(printed.values())) > 1

    def _decimals(self, column: str) -> int:
        """None for a column of whole values, and one more if a figure would otherwise read as 0."""
        measure = MEASURES[column]
        numbers = [
            figure
            for group in self._groups
            for figure in group.figures[column].by_method.values()
            if not isinstance(figure, str)
        ]
        if not measure.unit and all(isinstance(number, int) for number in numbers):
            return 0
        if measure.digits and any(n and not round(n, measure.digits) for n in numbers):
            return measure.digits + 1
        return measure.digits


def _is_partial(figures: _Figures, group: _Group) -> bool:
    return bool(figures.by_method) and figures.runs < group.runs


def _group(labels: tuple[Any, ...], rows: list[Row], columns: Sequence[str]) -> _Group:
    by_method = attempts(rows)
    by_run: dict[object, dict[str, Row]] = defaultdict(dict)
    for method, own in by_method.items():
        for row in own:
            by_run[row["fingerprint"], row["objective"], row["seed"]][method] = row
    shared = [run for run in by_run.values() if len(run) == len(by_method)]
    figures = {column: _figures(MEASURES[column], shared) for column in columns}
    return _Group(labels, list(by_method), len(shared), figures)


def _figures(measure: Measure, runs: list[dict[str, Row]]) -> _Figures:
    """A method that never has the figure stays out, so that the others can still be compared."""
    found = [
        {method: figure for method, row in run.items() if (figure := measure.of(row)) is not None}
        for run in runs
    ]
    methods = {method for figures in found for method in figures}
    shared = [figures for figures in found if figures and len(figures) == len(methods)]
    if not shared:
        return _Figures(0, {})
    combined = {method: measure.combine([each[method] for each in shared]) for method in methods}
    return _Figures(len(shared), combined)
