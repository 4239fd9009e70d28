"""Numbers, names and tables as plain text for people."""

import unicodedata
from collections.abc import Iterable, Sequence

_MOST_NAMED = 12


def printable(text: str) -> str:
    """Spells out control characters, so that a name cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or _is_typed(c) else repr(c)[1:-1] for c in text)


def _is_typed(character: str) -> bool:
    """No-break and wide spaces, and the joiners that some scripts are spelled with."""
    return unicodedata.category(character) == "Zs" or character in "\u200c\u200d"


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return str(value) if isinstance(value, int) else f"{value:.15g}"


def percent(gap: float | None) -> str:
    """A gap as a percentage. A tiny gap is shown as "<0.01%", so that it does not read as zero."""
    if gap is None:
        return "-"
    return "<0.01%" if 0 < gap < 0.0001 else f"{gap:.2%}"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def some_of(texts: Iterable[str], separator: str = ", ") -> str:
    """A list, cut short."""
    every = list(texts)
    text = separator.join(every[:_MOST_NAMED])
    if len(every) > _MOST_NAMED:
        text += f" and {len(every) - _MOST_NAMED:,} more"
    return text


def cell_text(cell: object) -> str:
    return number(cell) if isinstance(cell, int | float) else printable(str(cell))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Aligned columns: text to the left, numbers to the right."""
    from rich.cells import cell_len

    body = list(rows)
    left = [isinstance(cell, str) for cell in (body[0] if body else header)]
    lines = [list(map(cell_text, row)) for row in [header, *body]]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return cell + space if left[column] else space + cell

    return "\n".join("  ".join(padded(*pair) for pair in enumerate(row)).rstrip() for row in lines)
