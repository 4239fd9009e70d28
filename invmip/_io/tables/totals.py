"""Tells a line of totals from a product that is called Total."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from functools import cache

from invmip._core.decimals import Exact
from invmip._io.tables.numbers import NumberReader
from invmip._io.tables.sheet import Cell

_TOLERANCE = 1000  # exports round each figure, so a total may be off by one part in this many


def adding_up(
    lines: Sequence[Sequence[Cell]],
    suspects: Collection[int],
    numbers: NumberReader,
    groups: Sequence[Hashable] | None = None,
    counts: Sequence[Cell] | None = None,
) -> set[int]:
    """The suspects that sum all other lines, those above, those since the last, or their group.

    With ``counts``, a sum may also take each line that many times.
    """
    if not suspects:
        return set()

    @cache
    def value(cell: Cell) -> Exact | None:
        try:
            return numbers.number(cell)
        except ValueError:
            return None

    width = len(lines[0])
    sums: dict[Hashable, list[Exact]] = defaultdict(lambda: [0] * (2 * width))
    above: dict[int, list[list[Exact]]] = {}
    for number, line in enumerate(lines):
        if number in suspects:
            above[number] = [list(sums["all"]), sums.pop("recent", [0] * (2 * width))]
            continue
        values = [value(cell) or 0 for cell in line]
        count = value(counts[number]) if counts else None
        values += [v * (1 if count is None else count) for v in values]
        for key in ("all", "recent", (groups[number] if groups else None,)):
            sums[key] = [a + b for a, b in zip(sums[key], values, strict=True)]

    def agrees(line: Sequence[Cell], total: list[Exact]) -> bool:
        stated = [(column, value(cell)) for column, cell in enumerate(line)]
        return all(
            figure is None
            or any(-s <= _TOLERANCE * (figure - s) <= s for s in total[column::width])
            for column, figure in stated
        )

    return {
        number
        for number, totals in above.items()
        for total in (*totals, sums["all"], sums[(groups[number] if groups else None,)])
        if agrees(lines[number], total)
    }
