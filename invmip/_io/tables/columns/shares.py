"""Scrap and yield, which may be shares, percentages, or numbers of pieces."""

from dataclasses import replace

from invmip._core.decimals import Exact
from invmip._core.errors import shown
from invmip._io.tables.columns.meanings import Fields, Matches
from invmip._io.tables.fields import SHARES
from invmip._io.tables.headings import Heading, Unit
from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.headers import Column
from invmip._io.tables.values.numbers import NumberReader, is_percentage
from invmip._io.tables.vocabulary import mentions

_MOST_SCRAP = 0.5  # as a share. From there on, a bare figure is more likely a percentage


def tell_yields_apart(frame: Frame, matches: Matches) -> None:
    """A ``Yield`` is what a batch gives, unless it is plainly a share."""
    column = next((c for c in matches.get("lot_size", ()) if c.means("yield")), None)
    if column is None:
        return
    figures = _figures(frame, column)
    is_chosen = column.choice is not None
    is_share = _says_percent(frame, column) or any(map(is_percentage, column.cells))
    is_share |= bool(figures) and min(figures) < 1 and max(figures) <= 1
    if is_chosen or is_share:
        matches["lot_size"].remove(column)
        if not matches["lot_size"]:
            del matches["lot_size"]
        matches["yield"] = [column, *matches.get("yield", ())]
    elif matches.keys() & {"piece_time", "rate"} and 50 < max(figures, default=0) <= 100:
        readings = {
            "per cent": frame.option("column", column, "yield (%)"),
            "the lot size": frame.option("column", column, "lot size"),
        }
        frame.reading.ask(
            f"{frame.heading_of(column)}: {shown(column.label)} has no unit", readings
        )


def settle_shares(frame: Frame, fields: Fields) -> None:
    """Leaves the unit ``%`` on a column whose bare figures are percentages, and else none."""
    for field in fields.keys() & SHARES:
        column = fields[field]
        is_percent = _is_percent(frame, field, column)
        if is_percent is None:
            readings = {
                "2 is 2%": frame.option("column", column, f"{field} (%)"),
                "0.02 is 2%": frame.option("column", column, f"{field} (share)"),
                "no part of the plan": frame.option("ignore", column),
            }
            doubt = f"it is not clear what the figures under {shown(column.label)} count"
            frame.reading.ask(f"{frame.heading_of(column)}: {doubt}", readings)
            del fields[field]
            column.ignored = True
            continue
        unit = replace(column.heading.unit, unknown="%" if is_percent else "")
        column.heading = Heading(column.heading.key, unit)


def _is_percent(frame: Frame, field: str, column: Column) -> bool | None:
    """None if that is open."""
    said = column.choice.value if column.choice else ""
    if "%" in said or "share" in said.lower():
        return "%" in said
    if _is_formatted(frame, column) or frame.reading.format is not None:
        return _says_percent(frame, column) and not _is_formatted(frame, column)
    figures = [figure for figure in _figures(frame, column) if figure]
    if not figures:
        return False
    if _says_percent(frame, column):  # a percentage that was saved as text may have lost its format
        return True if max(figures) > 1 or (max(figures) == 1 and field == "scrap") else None
    if column.heading.unit != Unit():
        return None
    is_share = max(figures) <= 1 if field == "yield" else max(figures) < _MOST_SCRAP
    return False if is_share else None


def _is_formatted(frame: Frame, column: Column) -> bool:
    """A workbook shows the share 0.02 as 2%."""
    return "%" in frame.sheet.shown_units.get(column.index, ())


def _says_percent(frame: Frame, column: Column) -> bool:
    is_named = "%" in str(column.label) or mentions(column.label, "percent")
    return is_named or _is_formatted(frame, column)


def _figures(frame: Frame, column: Column) -> list[Exact]:
    """Those that have no sign of their own."""
    numbers = NumberReader(column.cells, frame.reading.decimal, frame.sheet.separator)
    figures = map(numbers.or_none, set(column.cells) - {None})
    return [figure for figure in figures if figure is not None]
