"""Finds a table's headings, in one row or two, and the columns that name each field."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise

from invmip._core.errors import InputError, shown
from invmip._io.tables.cells.sheet import Cell, Sheet, cell_at, column_letters
from invmip._io.tables.fields import FIELDS, OF_A_LOT, QUANTITIES, SHOWN, STOCKS, fits
from invmip._io.tables.headings import (
    MONEY,
    NO_UNIT,
    Heading,
    heading,
    is_heading,
    means,
    unit_of,
    with_unit,
)
from invmip._io.tables.options import Choice
from invmip._io.tables.state import Reading
from invmip._io.tables.values.labels import looks_like_period
from invmip._io.tables.values.names import tidy
from invmip._io.tables.values.numbers import is_figure
from invmip._io.tables.values.times import looks_like_time
from invmip._io.tables.values.week import are_hours
from invmip._io.tables.vocabulary import (
    HEADING_KEYS,
    best_headings,
    key_of,
    mentions,
    only_describes,
    phrases,
)

SEARCHED_ROWS = 50
_SEARCHED_COLUMNS = 300


@dataclass(eq=False)
class Column:
    index: int
    label: Cell
    heading: Heading
    choice: Choice | None = None  # what the user said that it is
    ignored: bool = False
    is_explained: bool = False  # the user has said what some of its cells mean
    cells: list[Cell] = field(default_factory=list)

    def means(self, meaning: str) -> bool:
        """Whether its heading, or what the user said in its place, is one for that meaning."""
        return self.heading.key in HEADING_KEYS[meaning]

    @property
    def name(self) -> str:
        """How an option names it."""
        return tidy(self.label) or column_letters(self.index)


@dataclass(frozen=True)
class Header:
    """``matches`` has, for each field found, the columns whose headings name it best."""

    row: int  # the last row of headings
    columns: list[Column]
    matches: dict[str, list[Column]]
    rows: int = 1


def top_rows(sheet: Sheet) -> Iterator[tuple[int, list[Cell]]]:
    filled = ((n, row) for n, row in enumerate(sheet.rows) if row.count(None) < len(row))
    return islice(filled, SEARCHED_ROWS)


def selects(subject: str, sheet: Sheet, kind: str, *names: str) -> bool:
    """Whether an option's subject is one of these names, alone or after its table's and a colon."""
    tables = ["", *(f"{table}:" for table in (kind, sheet.name, sheet.handle, sheet.address))]
    return folded(subject) in {folded(table + name) for table in tables for name in names}


def chosen(flag: str, column: Column, sheet: Sheet, kind: str, reading: Reading) -> list[Choice]:
    """The uses of an option that name a column, by its heading or its table and its letters."""
    letters = column_letters(column.index)
    return [
        choice
        for choice in reading.choices(flag)
        if (column.label is not None and selects(choice.subject, sheet, kind, column.name))
        or (
            choice.subject.endswith(letters)
            and selects(choice.subject, sheet, kind, letters, f"column {letters}")
            and (":" in choice.subject or column.label is None)
        )
    ]


def folded(text: str) -> str:
    return "".join(tidy(text).casefold().split())


def matches_in(columns: list[Column], kind: str) -> dict[str, list[Column]]:
    """A column that the user named comes before all others."""
    free = [c for c in columns if c.heading.key and not c.ignored]
    matches: dict[str, list[Column]] = {}
    for pool in ([c for c in free if c.choice], [c for c in free if not c.choice]):
        if not pool:
            continue
        keys = {column.heading.key for column in pool}
        for name, ranks in FIELDS[kind].items():
            for words in (words for words in ranks if name not in matches and keys & words):
                found = [c for c in pool if c.heading.key in words and not _is_misleading(c, name)]
                if found:
                    matches[name] = found
                    pool = [c for c in pool if c not in found]
    return matches


def _is_misleading(column: Column, field: str) -> bool:
    """``Weight (kg)`` is not what a piece costs to hold, and ``Amount (EUR)`` is no quantity."""
    measure = column.heading.unit.measure
    if field == "weight" and column.means("weight.plain"):
        return measure not in (None, "piece", MONEY)
    if field == "hold_time" and column.means("hold_time.vague"):
        return not column.heading.unit.seconds
    return field in QUANTITIES and measure == MONEY


def column_of(
    index: int, label: Cell, name: Heading, sheet: Sheet, kind: str, reading: Reading
) -> Column:
    """A column, with what the user said about it. A unit in the heading stays if it fits."""
    column = Column(index, label, name)
    column.ignored = bool(chosen("ignore", column, sheet, kind, reading))
    # One that names the table comes before one that does not, and a later before an earlier.
    for choice in sorted(
        chosen("columns", column, sheet, kind, reading), key=lambda c: ":" in c.subject
    ):
        said = heading(choice.value)
        known = FIELDS[kind] | SHOWN.get(kind, {})
        meant = [f for f, ranks in known.items() if any(said.key in r for r in ranks)]
        if key_of(choice.value) == "ignore":
            column.choice = choice
            column.ignored = True
        elif meant:
            both = with_unit(said, replace(name.unit, unknown=""))
            keeps = said.unit == NO_UNIT and fits(kind, meant[0], both)
            column.choice = choice
            column.heading = both if keeps else said
            column.ignored = False
    return column


def header_at(sheet: Sheet, rows: tuple[int, ...], kind: str, reading: Reading) -> Header:
    lower = sheet.rows[rows[-1]][:_SEARCHED_COLUMNS]
    if len(rows) == 1:
        named = [(label, heading(label)) for label in lower]
    else:
        upper = spread(sheet, rows[0], len(lower))[:_SEARCHED_COLUMNS]
        named = [_joined(cell, cell_at(lower, c)) for c, cell in enumerate(upper)]
    columns = [column_of(c, *pair, sheet, kind, reading) for c, pair in enumerate(named)]
    return Header(rows[-1], columns, matches_in(columns, kind), len(rows))


def spread(sheet: Sheet, row: int, width: int) -> list[Cell]:
    """An upper row of headings, each over all its columns: those that it is merged over, or else
    the empty cells after it that have a heading beneath."""
    cells = [cell_at(sheet.rows[row], c) for c in range(max(width, len(sheet.rows[row])))]
    merged = [span for span in sheet.merged if span[0] == row]
    for _, first, _, last in merged:
        cells[first : last + 1] = cells[first : first + 1] * len(cells[first : last + 1])
    below = sheet.rows[row + 1] if row + 1 < len(sheet.rows) and not merged else []
    for column in range(1, min(len(cells), len(below))):
        if cells[column] is None and None not in below[column - 1 : column + 1]:
            cells[column] = cells[column - 1]
    return cells


def _joined(upper: Cell, lower: Cell) -> tuple[Cell, Heading]:
    """Two cells as one heading. The upper may be a group, and either may be the unit."""
    if upper is None or lower is None:
        return (label := lower if upper is None else upper), heading(label)
    label = f"{tidy(upper)} {tidy(lower)}"
    if only_describes(lower) and not is_heading(label):  # such as Price, beside a merged Stock
        return lower, heading(lower)
    bracketed = heading(f"{upper} ({lower})")
    unit = unit_of(str(lower))
    if unit.seconds or not (unit.unknown or is_heading(label) or is_heading(lower)):
        return label, bracketed
    for name in map(heading, filter(is_heading, (label, f"{lower} {upper}", f"{lower} ({upper})"))):
        if not name.unit.unknown:
            return label, name
    if any(means(upper, m) for m in (*OF_A_LOT, *STOCKS, "output", "demand")) and not is_heading(
        lower
    ):
        return label, bracketed  # with a unit that will be asked about
    if is_heading(lower) and not (is_heading(upper) or mentions(upper, "qualifying")):
        return label, heading(lower)
    return label, heading(label)


def _is_second_row(row: list[Cell], below: list[list[Cell]]) -> bool:
    """Whether a row has only words, and one of them where figures follow."""
    texts = [column for column, cell in enumerate(row) if cell is not None]
    if any(looks_like_time(row[c]) and unit_of(str(row[c])).scale < 1000 for c in texts):
        return False
    if any(are_hours(row[c]) for c in texts):
        return False
    if any(is_figure(row[c]) and str(row[c]).strip("'0") for c in texts):
        return False
    return all(isinstance(row[c], str) for c in texts) and any(
        looks_like_period(cell_at(later, c)) for later in below for c in texts
    )


def best_header(sheet: Sheet, kind: str, reading: Reading) -> Header:
    """The first of the top rows, or of two in a row, that names the most fields and units."""
    rows = list(top_rows(sheet))
    best = max(
        (header_at(sheet, (number,), kind, reading) for number, _ in rows),
        key=lambda header: len(header.matches),
        default=Header(0, [], {}),
    )
    for (first, upper), (second, lower) in pairwise(rows if best.matches else ()):
        below = [row for number, row in rows if number > second][:3]
        is_title = len(upper) - upper.count(None) < 2 and upper[0] is not None
        is_pair = best.row in (first, second) and second == first + 1 and lower != upper
        if is_pair and not is_title and _is_second_row(lower[:_SEARCHED_COLUMNS], below):
            both = header_at(sheet, (first, second), kind, reading)
            # Two rows win a tie against the upper one, and lose it against the lower one.
            if _score(both) > _score(best) or (_score(both) == _score(best) and best.row == first):
                return both
    return best


def _score(header: Header) -> tuple[int, int]:
    named = [columns[0].heading for columns in header.matches.values()]
    return len(named), sum(name.unit != NO_UNIT for name in named)


def is_setting(row: list[Cell]) -> bool:
    """Whether a row is the likes of ``Set-up (min): 30``."""
    cells = [cell for cell in row if cell is not None]
    names = (*OF_A_LOT, *STOCKS)
    return (
        len(cells) == 2
        and is_figure(cells[1])
        and any(phrases(cells[0]) & best_headings(name) for name in names)
    )


def require_rows(sheet: Sheet) -> None:
    if next(top_rows(sheet), None) is None:
        raise InputError(f"{sheet.place}: is empty; it needs a heading row")


def labelled(column: Column) -> str:
    return f"{column_letters(column.index)} ({shown(column.label)})"
