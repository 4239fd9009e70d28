"""Units that stand outside a heading: in a column of their own, or in the table's title."""

import re

from invmip._core.data.calendar import SECONDS, UNIT_WORDS
from invmip._core.errors import shown
from invmip._io.tables.columns.meanings import Fields
from invmip._io.tables.fields import QUANTITIES, is_length
from invmip._io.tables.headings import NO_UNIT, Unit, is_heading, unit_of
from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.headers import Column, is_setting
from invmip._io.tables.state import option, some
from invmip._io.tables.vocabulary import (
    MEASURES,
    key_of,
    mentions,
    only_describes,
    phrases,
)

_TIME_IN = re.compile(
    rf"(?P<lead>\b(?:in|en|are|is|sind) |\()(?P<unit>(?P<word>{'|'.join(UNIT_WORDS)})"
    r"(?: ?(?:/|per |pro |je |par |por ) ?\w+)?)\b(?! ?\d)",
    re.IGNORECASE,
)
_THOUSANDS = re.compile(
    r"['’]000\b|\b(?:x|in|en) ?(?:1[,. ]?000|thousands?|Tausend|Tsd|milliers|miles)\b|\(000s?\)",
    re.IGNORECASE,
)


def captions(frame: Frame) -> list[str]:
    """The sheet's name, and the texts above and under the table."""
    cells = (cell for number in frame.captions for cell in frame.sheet.rows[number])
    return [frame.sheet.name, *(cell[:300] for cell in cells if isinstance(cell, str))]


def caption_unit(frame: Frame) -> Unit:
    """What they say, as in ``Quantities in thousands, times in minutes``."""
    unit = NO_UNIT
    for text in captions(frame):
        unit = Unit(scale=1000).over(unit) if _THOUSANDS.search(text) else unit
        for match in _TIME_IN.finditer(text):
            said = unit_of(match["unit"])
            # A plan is "in weeks" without its batches being so.
            is_meant = (said.seconds or 0) < SECONDS["day"] or mentions(
                text[: match.start()], "timing"
            )
            if said.seconds and len(match["word"]) + (match["lead"] == "(") > 1 and is_meant:
                unit = said.over(unit)
    return unit


def check_captions(frame: Frame) -> None:
    """Asks about a line around the table that gives a figure for a field, or changes them all."""
    for number in frame.captions:
        row = frame.sheet.rows[number]
        if is_setting(row) or any(mentions(c, "cumulative") for c in row if isinstance(c, str)):
            frame.reading.problems.append(
                f"{frame.sheet.place}, row {number + 1}: {some(list(filter(None, row)))} is not"
                " understood, and may change the plan; work it into the table's figures, or"
                f" leave it out ({option('drop', f'{frame.name}:row', number + 1)})"
            )


def unit_columns(frame: Frame, kind: str, fields: Fields, spare: list[Column]) -> Fields:
    """For each field, the column that gives its unit row by row. Takes those from ``spare``."""
    times = []
    measures = []
    for column in list(spare):
        values = [str(cell) for cell in dict.fromkeys(column.cells) if cell is not None][:50]
        is_named = column.means("unit") or "unit" in phrases(column.label or "")
        if column.ignored or not values or not (is_named or _may_be_unit(column)):
            continue
        count = sum(unit.is_about_time for unit in map(unit_of, values))
        if count == len(values) or (
            2 * count >= len(values) and (is_named or "/" in "".join(values))
        ):
            times.append(column)
        elif all(key_of(v) in MEASURES for v in values) or (
            column.means("unit") and not any(map(str.isdigit, values))
        ):
            measures.append(column)
        else:
            continue
        spare.remove(column)
    timed = [
        f for f in fields if is_length(kind, f) or f == "rate" or (kind, f) == ("demands", "time")
    ]
    found = {field: own for field in timed if (own := _own_unit(field, fields[field], times))}
    for column in (column for column in times if column not in found.values()):
        frame.reading.ask(
            f"{frame.heading_of(column)}: {shown(column.label)} has units of time, and no time"
            " stands beside it; a quantity cannot be given in days",
            {"no part of the plan": frame.option("ignore", column)},
        )
    for field in (field for field in fields if field in QUANTITIES and measures):
        if not fields[field].means("base_quantity"):
            found[field] = _nearest(fields[field], measures)
    return found


def _may_be_unit(column: Column) -> bool:
    """Whether its cells may decide. ``M`` and ``L`` are more often sizes or lines than units."""
    is_other = only_describes(column.label or "")
    has_words = any(len(str(cell)) > 1 for cell in set(column.cells) if cell)
    return has_words and not (is_other or is_heading(column.label))


def _own_unit(field: str, column: Column, units: list[Column]) -> Column | None:
    is_setup = field in ("setup", "changeover")
    named = [c for c in units if mentions(c.label, "setting_up")]
    fitting = (named or units) if is_setup else [c for c in units if c not in named]
    is_stated = column.heading.unit.seconds and any(
        unit_of(str(cell)).seconds for c in fitting for cell in c.cells[:50]
    )
    return _nearest(column, fitting) if fitting and not is_stated else None


def _nearest(column: Column, units: list[Column]) -> Column:
    """The next on the right, or else the last on the left."""
    return next((unit for unit in units if unit.index > column.index), units[-1])
