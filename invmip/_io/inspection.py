"""How an input is read: each sheet and column, with totals to check against the source."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from inspect import signature
from typing import Any

from invmip._core.decimals import Exact, exact, plain
from invmip._core.errors import InputError
from invmip._core.files import PathLike
from invmip._core.instance import Instance
from invmip._core.text import counted, printable
from invmip._io.instances import read, read_with
from invmip._io.tables.mapping import all_options, reading_of, write_mapping
from invmip._io.tables.state import Summary

_MOST_LINES = 60  # of one table
_EXAMPLES = """\
Any option of reading can stand here, and one on the command line replaces it. For example:

start = "2027-03-15 06:00"
time_unit = "hours"
ignore = ["demands:Remark"]
columns = { "demands:Open Qty" = "quantity" }
keep = { "demands:Status" = ["Open", "Released"] }
"""


@dataclass(frozen=True)
class Inspection:
    """What ``inspect`` found. ``print`` shows it."""

    instance: Instance | None
    """What ``read`` would give; None while there are problems."""
    problems: tuple[str, ...]
    """The faults and the open questions, each with its place."""
    _tables: list[Summary] = field(repr=False)
    _notes: list[str] = field(repr=False)
    _options: dict[str, Any] = field(repr=False)

    def save_mapping(self, path: PathLike) -> None:
        """Writes the options that were given as a mapping, and how the columns were read as
        comments."""
        remarks = _EXAMPLES.splitlines()
        for table in self._tables:
            read_as = (f"{label or letters} = {use}" for letters, label, use in table.columns)
            remarks += ["", f"The {table.kind} were read as: {'; '.join(read_as)}"]
        for problem in self.problems[:_MOST_LINES]:
            remarks += ["", f"Still open: {problem}"]
        write_mapping(path, self._options, remarks)

    def __str__(self) -> str:
        return "\n".join([self._account, *(f"error: {printable(p)}" for p in self.problems)])

    @property
    def _account(self) -> str:
        lines = []
        for table in self._tables:
            lines += [f"{table.kind}: {table.place}, {counted(table.rows, 'row')} read"]
            rows = [(*column, table.totals.get(column[0], "")) for column in table.columns]
            lines += [*_aligned(("Column", "Heading", "Read as", "Sum"), rows), ""]
        if self._notes:
            lines += [*self._notes, ""]
        if self.instance is not None:
            heads = ("Product", "Demands", "Demanded", "In stock", "Jobs", "Made", "Duration")
            lines += ["The instance:", *_aligned(heads, _by_product(self.instance))]
        return "\n".join(map(printable, lines))


def inspect(path: PathLike | None = None, **options: Any) -> Inspection:
    """Reads as ``read`` does, with the same keywords, and tells how. It does not raise for what
    is wrong or unclear in the tables."""
    given = signature(read).bind(path, **options).arguments
    notes = list[str]()
    listener = given.pop("on_note", None)
    reading = reading_of(notes.append, **given)
    reading.summaries = []
    try:
        instance = read_with(reading, given)
        problems = tuple[str, ...]()
    except InputError as error:
        instance = None
        problems = error.problems
    if listener is not None:
        for note in notes:
            listener(note)
    return Inspection(instance, problems, reading.summaries, notes, all_options(given))


def _by_product(instance: Instance) -> list[tuple[object, ...]]:
    jobs, demands, products = map(instance._columns, ("jobs", "demands", "products"))

    def summed(table: dict[str, list[Any]], name: str | None) -> dict[str, Exact]:
        sums: dict[str, Any] = Counter()
        for row, product in enumerate(table["product"]):
            sums[product] += 1 if name is None else exact(table[name][row])
        return sums

    columns = [
        *(summed(demands, name) for name in (None, "quantity")),
        summed(products, "initial_stock"),
        *(summed(jobs, name) for name in (None, "quantity", "duration")),
    ]
    rows = [(name, *(column[name] for column in columns)) for name in products["product"]]
    return [("(all)", *(sum(column.values()) for column in columns)), *rows]


def _aligned(heads: Sequence[str], rows: Sequence[Sequence[Any]]) -> Iterator[str]:
    def text(value: Any) -> str:
        return printable(value) if isinstance(value, str) else f"{plain(value):,}"

    lines = [heads, *([text(value) for value in row] for row in rows[:_MOST_LINES])]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        yield "  " + "  ".join(map(str.ljust, line, widths)).rstrip()
    if len(rows) > _MOST_LINES:
        yield f"  and {len(rows) - _MOST_LINES:,} more"
