"""A table as LaTeX that needs only the package booktabs. Users' text stays text."""

import itertools
import math
import re
import textwrap

from invmip._core.text import printable
from invmip.experiments._bench.table import Table, fixed

_HEADING_WIDTH = 8  # characters, unless a word is longer
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
    " upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
# pdfLaTeX knows these only as mathematics.
_SYMBOLS = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True))
_SYMBOLS |= {"≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "∞": "infty"}
_ESCAPES = {c: "\\" + c for c in "&%$#_{}"}
_ESCAPES |= {symbol: f"$\\{name}$" for symbol, name in _SYMBOLS.items()}
_ESCAPES |= {
    "−": "$-$",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    # After the end of a line or a rule, these would be read as its arguments.
    "[": "{[}",
    "*": "{*}",
}
_LIGATURE = re.compile(r"([-',])(?=\1)")  # such as two hyphens, which would become a dash


def latex(table: Table) -> str:
    """A ``tabular`` environment. The table's remarks are left out, so that numbers stand alone."""
    columns = "".join("r" if numeric else "l" for numeric in table.numeric)
    lines = [
        r"% needs \usepackage{booktabs}",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        *_spans(table),
        *_headings(table),
        r"\midrule",
        *_body(table),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "".join(f"{line}\n" for line in lines)


def _text(text: str) -> str:
    escaped = "".join(_ESCAPES.get(c, c) for c in printable(text))
    return _LIGATURE.sub(r"\1\\kern0pt{}", escaped)


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _spans(table: Table) -> list[str]:
    if not table.spans:
        return []
    cells = []
    rules = []
    for name, neighbours in itertools.groupby(range(len(table.header)), table.spans.get):
        columns = list(neighbours)
        if name is None:
            cells += [""] * len(columns)
        else:
            cells.append(rf"\multicolumn{{{len(columns)}}}{{c}}{{{_text(name)}}}")
            rules.append(rf"\cmidrule(lr){{{columns[0] + 1}-{columns[-1] + 1}}}")
    return [_line(cells), " ".join(rules)]


def _headings(table: Table) -> list[str]:
    """Long headings take several lines, and all end on the last."""
    wrapped = [
        textwrap.wrap(
            printable(heading), _HEADING_WIDTH, break_long_words=False, break_on_hyphens=False
        )
        for heading in table.header
    ]
    height = max(map(len, wrapped))
    padded = [[""] * (height - len(parts)) + parts for parts in wrapped]
    return [_line(list(map(_text, parts))) for parts in zip(*padded, strict=True)]


def _body(table: Table) -> list[str]:
    """What a group's rows have in common stands only in the first of them."""
    lines = []
    group = None
    for row, values in enumerate(table.rows):
        cells = [_cell(table, row, column) for column in range(len(values))]
        if values[: table.leading] == group:
            cells[: table.leading] = [""] * table.leading
        elif group is not None:
            lines.append(r"\addlinespace")
        group = values[: table.leading]
        lines.append(_line(cells))
    return lines


def _cell(table: Table, row: int, column: int) -> str:
    value = table.rows[row][column]
    if value is None:
        return "--"
    if isinstance(value, str):
        return _text(value)
    if value == math.inf:
        return r"$\infty$"
    digits = table.digits.get(column, 0 if isinstance(value, int) else 2)
    number = fixed(value, digits).replace("-", "$-$")
    return rf"\textbf{{{number}}}" if (row, column) in table.best else number
