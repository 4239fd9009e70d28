"""Matplotlib without pyplot: a figure that shows itself, and users' text drawn as typed."""

import io
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.textpath import text_to_path

from invmip._core.files import PathLike, replacing
from invmip._core.text import printable

_FONT = "DejaVu Sans"  # comes with Matplotlib, so the layout is the same everywhere
_MISSING_GLYPH = r"Glyph \d+ .* missing from"


class Picture(Figure):
    """A Figure that shows itself in a notebook, even if pyplot has not chosen a backend."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()


class Lettering:
    """Keywords and measures for text that must not be read as TeX."""

    def __init__(self, names: Iterable[str]) -> None:
        self._families = _families({ord(c) for name in names for c in printable(name)})

    def style(self, size: float) -> dict[str, Any]:
        return {"fontsize": size, "family": self._families, "parse_math": False, "usetex": False}

    def width(self, text: str, size: float) -> float:
        """The width of a text, in inches."""
        font = font_manager.FontProperties(family=self._families, size=size)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", _MISSING_GLYPH)
            return text_to_path.get_text_width_height_descent(text, font, False)[0] / 72

    def fitted(self, name: str, size: float, inches: float) -> str:
        """The name, cut to a width. The middle goes, since part numbers differ at either end."""
        text = whole = printable(name)
        keep = min(len(whole), 200) // 2
        while keep > 1 and (len(text) > 400 or self.width(text, size) > inches):
            keep = keep * 9 // 10
            text = f"{whole[:keep]}…{whole[-keep:]}"
        return text


def _families(letters: set[int]) -> list[str]:
    """The usual font, and then installed ones that have the letters it lacks."""
    usual = font_manager.findfont(font_manager.FontProperties(family=[_FONT]))
    families = [_FONT]
    missing = letters - font_manager.get_font(usual).get_charmap().keys()
    for entry in font_manager.fontManager.ttflist:
        if not missing:
            break
        if entry.style != "normal" or entry.weight != 400 or "Last Resort" in entry.name:
            continue
        try:
            covered = missing & font_manager.get_font(entry.fname).get_charmap().keys()
        except (OSError, RuntimeError):  # removed since Matplotlib listed it, or unreadable
            continue
        if covered:
            families.append(entry.name)
            missing -= covered
    return [*families, "sans-serif"]


def svg_text(figure: Figure) -> str:
    """The figure as SVG. Its text stays text, so a viewer can draw any script and search it."""
    buffer = io.StringIO()
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "invmip"}
    with mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", _MISSING_GLYPH)
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(buffer, format="svg", dpi=150, metadata=blank)
    return buffer.getvalue()


def save(figure: Figure, path: PathLike) -> None:
    with replacing(path) as scratch:
        if Path(path).suffix.lower() == ".svg":
            scratch.write_text(svg_text(figure), encoding="utf-8")
        else:
            figure.savefig(scratch, format=Path(path).suffix[1:].lower(), dpi=130)
