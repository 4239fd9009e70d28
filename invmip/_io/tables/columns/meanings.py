"""Gives each field its column, and checks that its unit is understood."""

from collections.abc import Collection, Iterator, Mapping
from itertools import islice

from invmip._core.data.calendar import UNIT_WORDS, unit_text
from invmip._core.errors import InputError, shown
from invmip._io.tables.cells.sheet import Cell
from invmip._io.tables.fields import NAMES, OF_A_LOT, QUANTITIES, fits, is_length
from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.headers import Column, labelled
from invmip._io.tables.state import question, some
from invmip._io.tables.values.labels import looks_like_period
from invmip._io.tables.values.names import is_among, tidy
from invmip._io.tables.values.numbers import is_figure
from invmip._io.tables.vocabulary import WEEKDAYS, only_describes, phrases, plain_words

Fields = dict[str, Column]
Matches = dict[str, list[Column]]


def single_columns(
    frame: Frame, matches: Mapping[str, list[Column]], known: Collection[str]
) -> Fields:
    """Several columns may claim a field only if they hold the same."""
    fields = {}
    for field, (first, *others) in matches.items():
        others = [c for c in others if c.cells != first.cells and any(c.cells)]
        if others and not any(first.cells):
            first, *others = others
        if field == "product" and known:  # a number and a name: the one that other tables use
            names = [c for c in frame.columns if c.means("product") and not c.ignored]
            best = max([first, *others, *names], key=lambda c: _overlap(c, known))
            if not first.choice and _overlap(best, known):
                first = best
                others = []
        if others and field not in ("unit", "status", "order", "location", "initial_stock"):
            rivals = [first, *others]
            word = field.replace("_", " ")
            choices = {
                labelled(c): frame.option("column", c, word) + _ignoring(frame, rivals, c)
                for c in rivals
            }
            doubt = f"columns {labelled(first)} and {labelled(others[0])} could both be the {word}"
            raise InputError(
                question(f"{frame.sheet.place}, row {frame.top + 1}: {doubt}", choices)
            )
        is_text = any(first.cells) and not any(
            map(str.isdigit, "".join(map(tidy, first.cells[:50])))
        )
        is_remark = field in OF_A_LOT and field != "duration" and is_text  # as on the set-up
        if first.choice or not is_remark:
            fields[field] = first
    return fields


def _ignoring(frame: Frame, rivals: list[Column], kept: Column) -> str:
    return "".join(f" {frame.option('ignore', c)}" for c in rivals if c is not kept)


def _overlap(column: Column, known: Collection[str]) -> int:
    return sum(is_among(cell, known) for cell in set(column.cells))


def missing_columns(frame: Frame, used: Collection[Column], fields: list[str]) -> InputError:
    labels = [column.label for column in frame.columns if column.label is not None]
    text = (
        f"{frame.sheet.place}: no column is headed {' or '.join(map(repr, fields))}, or a usual"
        f" word for it; row {frame.top + 1} has {some(labels, 10)}"
    )
    if len(labels) == 1 and frame.sheet.separator:
        text += "; if these are several cells, give --separator"
    spare = [c for c in frame.columns if c not in used and c.label is not None]
    if spare:
        spare.sort(key=lambda column: only_describes(column.label))
        offers = (" or ".join(_offers_for(frame, field, spare)) for field in fields)
        text += f". Say which it is: {', and '.join(offers)}"
    return InputError(text)


def _offers_for(frame: Frame, field: str, spare: list[Column]) -> Iterator[str]:
    fitting = [column for column in spare if has_figures(column) != (field in NAMES)] or spare
    for column in fitting[:3]:
        meanings = [field]
        if field == "duration":
            meanings = times_in(column)
        elif field == "date":  # of a break, which may have an end too
            meanings.append("start")
        for meaning in meanings:
            yield frame.option("column", column, meaning)


def times_in(column: Column) -> list[str]:
    """What a column may say about how long a batch takes, in the unit that its heading hints at."""
    words = sorted(phrases(column.label or "") & UNIT_WORDS.keys(), key=len)
    if words:
        unit = unit_text(UNIT_WORDS[words[-1]]).split()[1]
        return [f"duration ({unit}/batch)", f"duration ({unit}/piece)", f"rate (pieces/{unit})"]
    meanings = ["duration", "piece time"]
    if all(is_figure(cell) for cell in column.cells[:50] if cell is not None):
        meanings.append("rate (pieces/hour)")
    return meanings


def has_figures(column: Column) -> bool:
    """Whether most of a column's first values are numbers, dates or times."""
    sample = list(islice((cell for cell in column.cells if cell is not None), 50))
    if column.means("time") and not any(plain_words(tidy(cell)) in WEEKDAYS for cell in sample):
        return any(map(looks_like_period, sample))  # also Week 12 and April
    return 2 * sum(is_figure(c) or _is_time(c) for c in sample) >= max(1, len(sample))


def _is_time(cell: Cell) -> bool:
    is_word = isinstance(cell, str) and not cell.strip()[:1].isdigit()
    return not is_word and not isinstance(cell, bool) and looks_like_period(cell)


def check_units(frame: Frame, kind: str, fields: Fields) -> None:
    """Asks about a bracket that is not understood, or that does not fit the field."""
    for field, column in fields.items():
        if fits(kind, field, column.heading):
            continue
        word = field.replace("_", " ")
        if field == "rate":
            meanings = {
                "pieces an hour": "rate (pieces/hour)",
                "pieces a minute": "rate (pieces/minute)",
            }
        elif field in OF_A_LOT and is_length(kind, field):
            seconds = column.heading.unit.seconds
            units = [unit_text(seconds).split()[1]] if seconds else ["h", "min"]
            word = "duration" if field == "piece_time" else word
            pairs = [(unit, per) for unit in units for per in ("batch", "piece")]
            meanings = {f"{unit} a {per}": f"{word} ({unit}/{per})" for unit, per in pairs}
        elif field in QUANTITIES:
            meanings = {f"the {word} as it stands": f"{word} (pieces)"}
            if field == "safety_stock" and (seconds := column.heading.unit.seconds):
                unit = unit_text(seconds).split()[1]
                meanings = {"a time of cover": f"safety time ({unit})"} | meanings
        else:
            meanings = {f"the {word} as it stands": word}
        options = {text: frame.option("column", column, said) for text, said in meanings.items()}
        frame.reading.ask(
            f"{frame.heading_of(column)}: the unit of {shown(column.label)} is not understood as"
            f" one of the {word}",
            options | {"no part of the plan": frame.option("ignore", column)},
        )
