"""A table's cells by field, whatever its layout, and their conversion to values."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain
from typing import Any

from invmip._core.data.fields import Kind
from invmip._core.data.schema import REFUSED, Table
from invmip._core.data.times import Length
from invmip._core.decimals import Exact
from invmip._core.errors import shown
from invmip._io.tables.cells.sheet import Cell, Sheet, Unsettled, Unusable
from invmip._io.tables.fields import FLAGS, LABELS, QUANTITIES, SHARES, is_moment, kind_of
from invmip._io.tables.headings import MONEY, NO_UNIT, Unit, means, unit_of
from invmip._io.tables.state import Reading, question
from invmip._io.tables.values.names import cell_text, name_of, tidy
from invmip._io.tables.values.numbers import NumberReader, is_percentage, without_percent
from invmip._io.tables.values.periods import Moments
from invmip._io.tables.values.times import (
    PerPiece,
    UnclearClock,
    length_of,
    require_clear_clock,
    scaled,
    time_of_day,
)
from invmip._io.tables.values.week import is_ticked
from invmip._io.tables.vocabulary import WORDS, key_of, measure_of, yes_or_no

_TEXTS = ("order", "customer", "description")
"""Only reports show these, so any cell will do."""


@dataclass(frozen=True)
class Records:
    sheet: Sheet
    kind: str
    cells: dict[str, list[Cell]]
    place: Callable[[int, str], str]
    numbers: NumberReader
    layout: str
    remarks: list[str]
    units: dict[str, Unit] = field(default_factory=dict)  # as the headings state them
    labels: dict[str, str] = field(default_factory=dict)
    row_units: dict[str, list[Cell]] = field(default_factory=dict)
    periods: Sequence[Cell] = ()  # all those of a wide table, also where nothing is due
    option: Callable[..., str] | None = None  # spells a flag for a field's column, with any value
    row_option: Callable[[int], str] | None = None  # leaves a record's row out
    repeats: str = "refuse"  # the stocks in several rows of a product "add" up, or must "agree"


def number_reader(
    sheet: Sheet, columns: Iterable[Iterable[Cell]], reading: Reading
) -> NumberReader:
    return NumberReader(dict.fromkeys(chain(*columns)), reading.decimal, sheet.separator)


def converted(records: Records, reading: Reading) -> Table:
    """Names, exact numbers and times, or None if empty, or REFUSED. Says how it went."""
    kind = records.kind
    columns = {}
    remarks = []
    moments = [name for name in records.cells if is_moment(kind, name)]
    for name, cells in records.cells.items():
        unit = records.units.get(name, NO_UNIT)
        convert = _converter(records, name, reading)
        if name in moments:
            every = chain(records.periods, *(records.cells[other] for other in moments))
            label = records.labels.get(name, "")
            in_order = bool(records.periods)
            reader = Moments(
                every, label, unit, records.numbers, reading, in_order, records.sheet.from_1904
            )
            convert = reader.moment
        columns[name] = _column(records, name, cells, unit, convert, reading.problems)
        if name in moments:
            remarks += [reader.dates.remark, reader.remark]
    _keep_measures(records, columns, reading)
    if period := records.units.get("weight", NO_UNIT).per_seconds:
        reading.weight_period = period
    sheet = records.sheet
    facts = dict.fromkeys((records.layout, sheet.form, records.numbers.remark, *remarks))
    reading.note(f"Read {kind} from {sheet.place}: {'; '.join(filter(None, facts))}")
    for remark in records.remarks:
        reading.note(f"  {remark}")
    return Table(columns, records.place)


def _converter(records: Records, name: str, reading: Reading) -> Callable[[Cell, Unit], Any]:
    numbers = records.numbers

    def pieces(unit: Unit) -> Exact:
        """How many pieces one of the unit is."""
        return unit.scale * reading.units.get(unit.measure or "", 1)

    def number(cell: Cell, unit: Unit) -> Exact:
        return numbers.number(cell) * unit.scale

    def rate(cell: Cell, unit: Unit) -> PerPiece:
        if (speed := numbers.number(cell) * pieces(unit)) <= 0 or not unit.per_seconds:
            raise ValueError(f"must be above 0, and for a unit of time, not {shown(cell)}")
        return PerPiece(Length(Fraction(unit.per_seconds) / speed))

    def length(cell: Cell, unit: Unit) -> Any:
        if name == "piece_time" and unit.pieces is None:
            unit = Unit(pieces=1).over(unit)
        require_clear_clock(cell, unit, reading.time_unit)
        value = length_of(cell, unit, numbers)
        if isinstance(value, PerPiece):
            return PerPiece(scaled(value.time, 1 / Fraction(pieces(unit))))
        return value

    def flag(cell: Cell, _: Unit) -> bool:
        if name == "forbidden" and key_of(cell) in WORDS["forbidding"]:
            return True
        is_yes = is_ticked(cell) or yes_or_no(cell_text(cell))
        return is_yes != means(records.labels.get(name), f"{name}.opposite")

    def share(cell: Cell, unit: Unit) -> Exact:
        figure = numbers.number(without_percent(cell))
        return Fraction(figure, 100) if unit.unknown == "%" or is_percentage(cell) else figure

    def text(cell: Cell, _: Unit) -> str | None:
        if reading.verbatim and name == "description":
            return name_of(cell, verbatim=True)
        return tidy(f"{cell:.15g}" if isinstance(cell, float) else cell) or None

    if name in FLAGS:
        return flag
    if name in SHARES:
        return share
    if name in _TEXTS:
        return text
    if name == "rate":
        return rate
    if name in LABELS:
        return lambda cell, _: cell
    by_kind: dict[Kind | None, Callable[[Cell, Unit], Any]] = {
        Kind.NAME: lambda cell, _: name_of(cell, reading.verbatim),
        Kind.TIME_OF_DAY: lambda cell, _: time_of_day(cell),
        Kind.LENGTH: length,
        Kind.QUANTITY: lambda cell, unit: numbers.number(cell) * pieces(unit),
    }
    return by_kind.get(kind_of(records.kind, name), number)


def _row_unit(name: str, cell: Cell, unit: Unit) -> Unit:
    said = unit_of(str(cell))
    if name not in QUANTITIES and not said.is_about_time:
        raise ValueError(f"has the unit {shown(cell)}, which is not understood as one of time")
    is_measure = name in QUANTITIES and said.scale == 1
    return (Unit(measure=measure_of(cell)) if is_measure else said).over(unit)


def _column(
    records: Records,
    name: str,
    cells: list[Cell],
    unit: Unit,
    convert: Callable[[Cell, Unit], Any],
    problems: list[str],
) -> list[Any]:
    """Converts each distinct cell once."""
    units = records.row_units.get(name)
    # True equals 1, so cells are told apart by their type too where there are such.
    keys: Sequence[Any] = cells
    if units or bool in set(map(type, cells)):
        keys = list(zip(cells, map(type, cells), units or [None] * len(cells), strict=True))
    values = {}
    causes = {}
    for key in dict.fromkeys(keys):
        cell, _, own = key if keys is not cells else (key, None, None)
        try:
            if isinstance(cell, Unusable) and name not in _TEXTS:
                raise ValueError(cell.cause)
            stated = unit if own is None else _row_unit(name, own, unit)
            values[key] = None if cell is None else convert(cell, stated)
        except ValueError as cause:
            values[key] = REFUSED
            causes[key] = cause
    if causes:
        problems += _faults(records, name, map(causes.get, keys))
    return list(map(values.__getitem__, keys))


def _faults(records: Records, name: str, causes: Iterable[ValueError | None]) -> list[str]:
    """Each faulty cell with its place. Of those that one option settles, the first is enough."""
    faults: dict[str, None] = {}  # a heading is the place of many records
    is_asked = False
    for row, cause in enumerate(causes):
        if cause is None or (is_asked and isinstance(cause, Unsettled)):
            continue
        text = _ask_how_long(records, name, cause) if isinstance(cause, UnclearClock) else cause
        faults[f"{records.place(row, name)}: {text}"] = None
        is_asked |= isinstance(cause, Unsettled)
    return list(faults)


def _ask_how_long(records: Records, name: str, doubt: UnclearClock) -> str:
    pieces = records.units.get(name, NO_UNIT).pieces
    is_for_several = pieces and (pieces, name) != (1, "piece_time")  # which an answer would lose
    if records.option is None or is_for_several:
        return f"{doubt}; write it as h:mm:ss"
    word = name.replace("_", " ")
    readings = {form: records.option("column", name, f"{word} ({form})") for form in doubt.forms}
    return question(f"{doubt}, and h:mm:ss would be clear", readings)


def _keep_measures(records: Records, columns: dict[str, list[Any]], reading: Reading) -> None:
    """Notes what each product is counted in, unless the user has said what that is in pieces."""
    for name in (name for name in columns if "product" in columns):
        stated = records.units.get(name, NO_UNIT).measure
        units = records.row_units.get(name) if name in QUANTITIES else None
        if (
            not (stated or units)
            or stated == MONEY
            or name in ("weight", "late_weight", "unit_cost")
        ):
            continue
        pairs = list(zip(columns["product"], units or [None] * len(columns[name]), strict=True))
        first_rows = {pair: row for row, pair in reversed(list(enumerate(pairs)))}
        for (product, own), row in first_rows.items():
            measure = stated if own is None else _row_unit(name, own, NO_UNIT).measure
            if measure and measure not in reading.units and columns[name][row] is not None:
                seen = reading.measures.setdefault(product, {})
                seen.setdefault(measure, (tidy(own) or measure, records.place(row, name)))
