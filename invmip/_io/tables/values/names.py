"""Names stay text."""

import unicodedata
from collections.abc import Collection
from datetime import datetime, time, timedelta

from invmip._io.tables.cells.sheet import Cell


def name_of(cell: Cell, verbatim: bool = False) -> str:
    """Raises ValueError with the cause."""
    if isinstance(cell, datetime | time | timedelta):
        raise ValueError(f"must be a name, not the date or time {cell}; format the cell as text")
    if cell in ('"', "〃") and not verbatim:
        raise ValueError("is a ditto mark; write the name")
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return str(cell) if verbatim else tidy(cell)


def tidy(cell: Cell) -> str:
    """Without the differences that nobody can see in a spreadsheet."""
    text = "" if cell is None else str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").strip(" \u200b\ufeff")
    return text.rstrip("\0").strip()


def cell_text(cell: Cell) -> str:
    """A cell as an option names it."""
    return f"{cell:.15g}" if isinstance(cell, float) else tidy(cell).removesuffix(" 00:00:00")


def is_among(cell: Cell, known: Collection[str]) -> bool:
    return cell in known or tidy(cell) in known
