"""Numbers as people type them."""

import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any

from invmip._core.decimals import Exact, exact
from invmip._core.errors import shown
from invmip._io.tables.cells.sheet import Cell, Unsettled, Unusable

MARKS = {".": "point", ",": "comma"}
_SIGNS = str.maketrans(dict.fromkeys("\xa0\u202f\u2009\u2007", " ") | {"’": "'", "−": "-"})
_SPELLING = {
    mark: re.compile(
        # Groups of three, or of two before the last as in India, with one separator throughout.
        rf"[+-]?(?=[{mark}]?[0-9])"
        rf"([0-9]{{0,60}}|[1-9][0-9]{{0,2}}([{other} '])(?:(?:[0-9]{{3}}\2)*|(?:[0-9]{{2}}\2)+)"
        rf"[0-9]{{3}})(?:[{mark}]([0-9]{{0,60}}))?([eE][+-]?[0-9]{{1,3}})?"
    )
    for mark, other in (".,", ",.")
}

_NEGATIVE = re.compile(r"([0-9][0-9., ']*)-|\(([0-9][0-9., ']*)\)")  # as SAP and accountants do
_SIGNS |= {ord(sign) + 0xFEE0: sign for sign in "0123456789.,"}  # full width, as typed in Japan


def readings(text: str) -> dict[str, Decimal]:
    """What the text is with a decimal point and with a decimal comma, where it is a number."""
    text = text.translate(_SIGNS).strip().removeprefix("'")
    if negative := _NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    found = {}
    for mark, spelling in _SPELLING.items():
        if match := spelling.fullmatch(text):
            whole = match[1].replace(match[2] or " ", "") or "0"
            sign = "-" if text[0] == "-" else ""
            found[mark] = Decimal(f"{sign}{whole}.{match[3] or 0}{match[4] or ''}")
    return found


class NumberReader:
    """Reads the numbers of one table. Those that allow one decimal mark only settle the rest."""

    def __init__(self, cells: Iterable[Cell], option: str | None, separator: str | None) -> None:
        self._witnesses: dict[str, str] = {}
        for cell in cells:
            if isinstance(cell, str) and ("." in cell or "," in cell):
                marks = list(readings(cell))
                if len(marks) == 1:
                    self._witnesses.setdefault(marks[0], cell)
        self._option = option
        self._separator = separator
        self.remark = "decimal comma" if "," in self._witnesses else ""

    def number(self, cell: Cell) -> Exact:
        """Raises ValueError with the cause."""
        if not isinstance(cell, str):
            return exact(cell)
        if cell.isascii() and cell.isdigit() and len(cell) < 30:
            return int(cell)
        found = readings(cell)
        if not found:
            raise ValueError(f"must be a number, not {shown(cell)}")
        if len(set(found.values())) == 1:
            return exact(found.popitem()[1])
        mark = self._mark(cell, found)
        self.remark = f"decimal {MARKS[mark]} ({shown(cell)} is {found[mark].normalize():f})"
        return exact(found[mark])

    def or_none(self, cell: Cell) -> Exact | None:
        try:
            return self.number(cell)
        except ValueError:
            return None

    def _mark(self, cell: str, found: dict[str, Decimal]) -> str:
        seen = list(self._witnesses)
        if self._option is not None:
            if seen and self._option not in seen:
                raise Unsettled(
                    f"{shown(cell)} is unclear: --decimal says {MARKS[self._option]}, but this"
                    f" table also has {shown(self._witnesses[seen[0]])}"
                )
            return self._option
        if len(seen) == 1:
            return seen[0]
        # Where the comma is the decimal mark, programs do not separate cells by it.
        if not seen and self._separator == "," and "." in cell:
            return "."
        choices = (f"{v.normalize():f} (--decimal {MARKS[mark]})" for mark, v in found.items())
        raise Unsettled(f"{shown(cell)} is ambiguous: it may be {' or '.join(choices)}")


def amount_in(value: Any, decimal: str | None = None) -> Exact:
    """A number that stands alone, as a setting does. Raises ValueError."""
    amount = NumberReader((), decimal, None).number(value)
    if amount < 0:
        raise ValueError(f"must be at least 0, not {shown(value)}")
    return amount


def share_in(value: Any, decimal: str | None = None) -> Exact:
    """Likewise, for 0.2 or ``20%``."""
    if is_percentage(value):
        return Fraction(amount_in(without_percent(value), decimal), 100)
    return amount_in(value, decimal)


def is_percentage(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.rstrip().endswith("%")


def without_percent(cell: Cell) -> Cell:
    return cell.rstrip().removesuffix("%").rstrip() if isinstance(cell, str) else cell


def is_figure(cell: Cell) -> bool:
    """Whether a cell holds a number, or an error in its place."""
    if isinstance(cell, str):
        return bool(readings(cell))
    return isinstance(cell, int | float | Unusable) and not isinstance(cell, bool)
