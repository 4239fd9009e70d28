"""Rows that only add up other rows: totals, subtotals and the heads of groups.

Labels and gaps give each row its verdict. One that could be a record is a total only if it adds up.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from copy import copy
from enum import Enum, auto
from functools import cache

from invmip._core.decimals import Exact
from invmip._core.errors import shown
from invmip._io.tables.cells.sheet import Cell
from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.headers import Column
from invmip._io.tables.state import question
from invmip._io.tables.values.names import is_among, tidy
from invmip._io.tables.values.numbers import NumberReader, is_figure
from invmip._io.tables.vocabulary import WORDS, plain_words, says_total

_TOLERANCE = 1000  # exports round each figure, so a total may be off by one part in this many
GROUP_HEAD = re.compile(r"\s*(.*\S) \((\d{1,6})\)")


class _Look(Enum):
    """What a row seems to be, before any sum is taken."""

    TOTAL = auto()  # it says so, and cannot be a record
    SUSPECT = auto()  # it says so or has a total's gaps, and could be a record
    UNLABELLED = auto()  # in a wide table, it lacks the labels of its product's other rows
    RECORD = auto()


class _Verdict(Enum):
    TOTAL = auto()
    RECORD = auto()
    TOTAL_OR_PRODUCT = auto()
    EQUALS_ITS_TWIN = auto()
    WRONG_SUM = auto()


def positions(column: Column | None, test: Callable[[Cell], object]) -> set[int]:
    """Where a column's cells pass a test, which each distinct cell takes once."""
    if column is None:
        return set()
    passed = set(filter(test, set(column.cells)))
    if not passed:
        return set()
    return {i for i, cell in enumerate(column.cells) if cell in passed}


def drop_totals(
    frame: Frame,
    fields: Mapping[str, Column],
    figures: list[Column],
    known: Collection[str],
    numbers: NumberReader,
) -> None:
    """Leaves out the totals, and keeps a question for each row that may be one.

    ``figures`` are the columns that a total would sum. A wide table has no ``quantity`` field.
    """
    rows = _Rows(frame, fields, figures, known, numbers)
    totals = set()
    for i in rows.looks:
        verdict = rows.verdict(i)
        if verdict is _Verdict.TOTAL:
            totals.add(i)
        elif verdict is not _Verdict.RECORD:
            frame.doubts[frame.rows[i]] = rows.doubt(i, verdict)
    frame.drop(totals, "with totals")


class _Rows:
    """The tests on a table's rows. ``looks`` has the few rows that are not plainly records."""

    def __init__(
        self,
        frame: Frame,
        fields: Mapping[str, Column],
        figures: list[Column],
        known: Collection[str],
        numbers: NumberReader,
    ) -> None:
        self.frame = frame
        self.figures = figures
        self.known = known
        self.numbers = numbers
        self.product = fields["product"]
        self.job = fields.get("job")
        self.due = fields.get("time")
        self.count = fields.get("count")
        self.needed = [fields[name] for name in ("time", "duration", "quantity") if name in fields]
        self.is_wide = not self.needed
        self.is_verbatim = frame.reading.verbatim

        self.labels: list[Column] = []  # the other columns, such as the customer
        self.heads: set[int] = set()
        if not self.is_verbatim:
            read = (self.product, self.job, self.due, *figures)
            self.labels = [c for c in frame.columns if c not in read and not c.ignored]
            self.heads = _group_heads(frame, fields, figures, known, numbers)
        # By row, the label that speaks of a total.
        self.marks = {i: c for c in self.labels for i in positions(c, _may_say_total)}
        self.unlabelled = _unlabelled(self.product, self.labels) if self.is_wide else set()
        self.looks = {i: self._look(i) for i in sorted(self._notable())}
        self.sums = self._sums()

    def _notable(self) -> set[int]:
        rows = positions(self.product, lambda name: name is None or says_total(name))
        rows |= positions(self.due, says_total)
        rows |= positions(self.job, says_total)
        return rows.union(self.marks, self.unlabelled, self.heads)

    def _look(self, i: int) -> _Look:
        if self._is_plainly_a_total(i):
            return _Look.TOTAL
        if self._has_suspect_product(i) or self._has_total_as_job(i) or self._has_strong_mark(i):
            return _Look.SUSPECT
        if self.is_wide and (i in self.unlabelled or i in self.marks):
            return _Look.UNLABELLED
        return _Look.RECORD

    def _is_plainly_a_total(self, i: int) -> bool:
        if says_total(_cell(self.due, i)):
            return True
        name = self.product.cells[i]
        if name is None:
            line = self.frame.sheet.rows[self.frame.rows[i]]
            return not self.is_wide and not self._has_weak_mark(i) and any(map(says_total, line))
        is_total = says_total(name, alone=True)
        return is_total and not self._is_vouched_for(i) and not self._is_complete(i)

    def _has_suspect_product(self, i: int) -> bool:
        name = self.product.cells[i]
        if name is None:
            return self._is_bare_sum(i)
        if not says_total(name):
            return False
        if self._is_vouched_for(i):
            return self.due is not None and self.due.cells[i] is None
        return True

    def _is_vouched_for(self, i: int) -> bool:
        """Whether another table has the row's product, or the row has a job's name."""
        job = _cell(self.job, i)
        is_named = job is not None and not says_total(job)
        return self.is_verbatim or is_named or is_among(self.product.cells[i], self.known)

    def _is_complete(self, i: int) -> bool:
        return all(column.cells[i] is not None for column in self.needed)

    def _is_bare_sum(self, i: int) -> bool:
        """Whether a row has figures, unlike a row of units, and nothing to say whose they are."""
        if _cell(self.job, i) is not None or _cell(self.due, i) is not None:
            return False
        has_labels = any(column.cells[i] is not None for column in self.labels)
        if self.is_wide and has_labels and not self._has_strong_mark(i):
            return False
        return any(is_figure(column.cells[i]) for column in self.figures)

    def _has_total_as_job(self, i: int) -> bool:
        return not self.is_verbatim and says_total(_cell(self.job, i))

    def _has_weak_mark(self, i: int) -> bool:
        """A customer may be called Total Energies, so such a label is weak in a complete record."""
        if i not in self.marks:
            return False
        return self._is_complete(i) and not _is_sum_of(self.marks[i], i, self.product)

    def _has_strong_mark(self, i: int) -> bool:
        return i in self.marks and not self._has_weak_mark(i)

    def _looking_like(self, *looks: _Look) -> set[int]:
        return {i for i, look in self.looks.items() if look in looks}

    def _sums(self) -> set[int]:
        """The suspects and the unlabelled rows that add up."""
        suspects = self._looking_like(_Look.SUSPECT)
        unlabelled = self._looking_like(_Look.UNLABELLED)
        if not self.figures or not (suspects or unlabelled):
            return set()
        lines = list(zip(*(column.cells for column in self.figures), strict=True))
        counts = self.count.cells if self.count else None
        apart = self._looking_like(_Look.TOTAL, _Look.SUSPECT) | self.heads
        sums = set()
        for group in filter(None, (self.due, self.product)):
            sums |= adding_up(lines, apart, self.numbers, group.cells, counts)
        if unlabelled:
            apart = suspects | unlabelled
            sums |= unlabelled & adding_up(lines, apart, self.numbers, self.product.cells)
        return sums

    def verdict(self, i: int) -> _Verdict:
        look = self.looks[i]
        if look is _Look.TOTAL or i in self.heads:
            return _Verdict.TOTAL
        if i not in self.sums:
            label = _cell(self.marks.get(i), i)
            return _Verdict.WRONG_SUM if says_total(label, alone=True) else _Verdict.RECORD
        if look is _Look.UNLABELLED and self.product.cells.count(self.product.cells[i]) <= 2:
            return _Verdict.EQUALS_ITS_TWIN
        if self._may_be_a_product(i):
            return _Verdict.TOTAL_OR_PRODUCT
        return _Verdict.TOTAL

    def _may_be_a_product(self, i: int) -> bool:
        """To equal a single other row is no proof: two products may have the same lots."""
        if self.due is not None or self.is_wide or _cell(self.job, i) is not None:
            return False
        name = self.product.cells[i]
        sums_one_row = i == 1 or len(self.frame.rows) == 2
        names_that_row = tidy(self.product.cells[i - 1]) in tidy(name).split()
        return sums_one_row and says_total(name) and not names_that_row

    def doubt(self, i: int, verdict: _Verdict) -> str:
        frame = self.frame
        if verdict is _Verdict.TOTAL_OR_PRODUCT:
            return (
                f"{frame.at(i, self.product)}: {shown(self.product.cells[i])} may be a total or a"
                f" product; leave a total out ({frame.row_option(i)}), or rename the product"
            )
        if verdict is _Verdict.EQUALS_ITS_TWIN:
            return _question(frame, i, self.product, "equals the product's other row", self.labels)
        mark = self.marks[i]
        return _question(frame, i, mark, "is not the sum of the other rows", [mark])


def _cell(column: Column | None, i: int) -> Cell:
    return None if column is None else column.cells[i]


def _may_say_total(cell: Cell) -> bool:
    """Also ``All sites``, and the stars with which SAP marks its sums."""
    if not isinstance(cell, str):
        return False
    is_all = cell.partition(" ")[0].lower() in WORDS["everything"]
    return is_all or set(cell.strip()) == {"*"} or says_total(cell)


def _is_sum_of(column: Column, i: int, product: Column) -> bool:
    """Whether a label says total alone, or with a name from the table: ``North total``."""
    label = str(column.cells[i])
    words = set(plain_words(label).split())
    names = (
        column.label,
        product.cells[i],
        column.cells[i - 1] if column.cells[i - 1] != label else None,
    )
    is_named = any(
        name is not None and set(plain_words(str(name)).split()) <= words for name in names
    )
    return is_named or says_total(label, alone=True) or not says_total(label)


def _question(frame: Frame, i: int, column: Column, why: str, labels: list[Column]) -> str:
    ignored = " ".join(frame.option("ignore", label) for label in labels)
    return question(
        f"{frame.at(i, column)}: the row of {shown(column.cells[i])} {why}",
        {"a total": frame.row_option(i), "a record like the others": ignored},
    )


def _unlabelled(product: Column, labels: list[Column]) -> set[int]:
    """Rows of a wide table that have a product and nothing else, where its other rows have more."""
    bare = {i for i in range(len(product.cells)) if all(c.cells[i] is None for c in labels)}
    detailed = {name for i, name in enumerate(product.cells) if i not in bare}
    return {i for i in bare if product.cells[i] in detailed}


def _group_heads(
    frame: Frame,
    fields: Mapping[str, Column],
    figures: list[Column],
    known: Collection[str],
    numbers: NumberReader,
) -> set[int]:
    """Rows such as ``hinge (2)``, whose quantity is that of so many rows under them."""
    product = fields["product"]
    heads = {
        i: match
        for column in dict.fromkeys((frame.columns[0], product))
        for i in positions(column, lambda c: isinstance(c, str) and c.endswith(")"))
        if (match := GROUP_HEAD.fullmatch(str(column.cells[i])))
        and not is_among(column.cells[i], known)
    }
    summed = [fields["quantity"]] if "quantity" in fields else figures
    if not heads:
        return set()
    plain = [i for i in range(len(frame.rows)) if i not in heads]
    found = set()
    for heads_above, i in enumerate(sorted(heads)):
        first = i - heads_above
        members = plain[first : first + int(heads[i][2])]
        is_named = any(tidy(product.cells[m]) == heads[i][1] for m in members[:1])
        has_gaps = any(column.cells[i] is None for column in fields.values())
        sums = (
            (numbers.or_none(c.cells[i]), sum(numbers.or_none(c.cells[m]) or 0 for m in members))
            for c in summed
        )
        if (is_named or has_gaps) and members and all(a is None or a == b for a, b in sums):
            found.add(i)
    return found


def adding_up(
    lines: Sequence[Sequence[Cell]],
    suspects: Collection[int],
    numbers: NumberReader,
    groups: Sequence[Hashable] | None = None,
    counts: Sequence[Cell] | None = None,
) -> set[int]:
    """The suspects that sum all other lines, those above, those since the last, or their group.

    With ``counts``, a sum may also take each line that many times.
    """
    if not suspects:
        return set()
    value = cache(numbers.or_none)
    width = len(lines[0])
    groups = groups or [None] * len(lines)
    whole = _Sum(width)
    recent = _Sum(width)
    by_group: dict[Hashable, _Sum] = defaultdict(lambda: _Sum(width))
    candidates: dict[int, list[_Sum]] = {}
    for number, line in enumerate(lines):
        group = by_group[groups[number]]
        if number in suspects:
            # The whole and the group go on growing.
            candidates[number] = [copy(whole), recent, whole, group]
            recent = _Sum(width)
            continue
        figures = [value(cell) or 0 for cell in line]
        count = value(counts[number]) if counts else None
        for total in (whole, recent, group):
            total.add(figures, 1 if count is None else count)
    return {
        number
        for number, totals in candidates.items()
        if any(total.agrees_with(map(value, lines[number])) for total in totals)
    }


class _Sum:
    """By column, the sum of some lines: each taken once, and each as often as its count says."""

    def __init__(self, width: int) -> None:
        self.once: list[Exact] = [0] * width
        self.repeated: list[Exact] = [0] * width

    def add(self, figures: list[Exact], count: Exact) -> None:
        self.once = [a + b for a, b in zip(self.once, figures, strict=True)]
        self.repeated = [a + b * count for a, b in zip(self.repeated, figures, strict=True)]

    def agrees_with(self, figures: Iterable[Exact | None]) -> bool:
        return all(
            figure is None or _is_near(figure, once) or _is_near(figure, repeated)
            for figure, once, repeated in zip(figures, self.once, self.repeated, strict=True)
        )


def _is_near(figure: Exact, total: Exact) -> bool:
    return -total <= _TOLERANCE * (figure - total) <= total
