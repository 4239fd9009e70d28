"""Asks about the sheets that are no table, unless they plainly only describe."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path

from invmip._io.tables.cells.sheet import Cell, Sheet, cell_at
from invmip._io.tables.fields import PLANT_TABLES, SPAN_TABLES
from invmip._io.tables.headings import means
from invmip._io.tables.layout.finding import Found, fits_table, is_result, kinds_by_headings
from invmip._io.tables.layout.headers import best_header, is_setting, top_rows
from invmip._io.tables.layout.matrices import find_matrix
from invmip._io.tables.state import Reading, option, some
from invmip._io.tables.values.labels import looks_like_period
from invmip._io.tables.values.names import is_among
from invmip._io.tables.values.numbers import is_figure
from invmip._io.tables.values.week import are_hours, days_in
from invmip._io.tables.vocabulary import (
    WEEKDAYS,
    WORDS,
    key_of,
    mentions,
    only_describes,
    phrases,
    table_kinds,
    unplanned_in,
)


@dataclass(frozen=True)
class _Signs:
    """What a sheet has of a table."""

    named: list[str]  # the tables that its name mentions
    fitting: list[str]  # those of a plant whose headings it has
    times: bool  # days or hours
    machines: bool
    pairs: bool  # of products
    facts: bool  # figures for products
    figures: bool  # for anything
    unplanned: str | None  # what it is about that invmip cannot plan for

    def may_matter(self, is_a_plant: bool) -> bool:
        if self.named or self.fitting or self.unplanned or (self.figures and is_a_plant):
            return True
        return self.times or self.machines or self.pairs or self.facts


def ask_about_the_rest(found: Found, products: set[str], reading: Reading) -> None:
    is_a_plant = not found.keys().isdisjoint(PLANT_TABLES)
    passed = []
    lacking = [kind for kind in ("jobs", "demands") if kind not in found]
    for sheet in found.get("unknown", ()):
        signs = _signs(sheet, products, reading)
        if is_result(sheet) or not signs.may_matter(is_a_plant):
            passed.append(Path(sheet.place).name if sheet.separator else sheet.name)
            continue
        readings = {}
        for kind in _possible_kinds(sheet, signs, lacking, reading):
            # To name one sheet of a kind unseats the others, so the answer names them too.
            sheets = [other for other in found.get(kind, ()) if not other.is_chosen]
            options = " ".join(option("sheet", each.handle, kind) for each in (*sheets, sheet))
            readings[f"more {kind}" if kind in found else kind] = options
        readings["no part of it"] = option("sheet", sheet.handle, "ignore")
        doubt = "is not understood, and may change the plan"
        if signs.unplanned:
            doubt = f"is about {signs.unplanned}, which invmip cannot plan for"
        reading.ask(f"{sheet.place}: {doubt}", readings)
        reading.unread.update([*lacking, "sheets"])
    if passed:
        reading.note(f"Not read: {some(passed)}")


def _signs(sheet: Sheet, products: set[str], reading: Reading) -> _Signs:
    rows = [row[:300] for _, row in top_rows(sheet)]
    labels = rows[0] if len(rows) > 1 else []
    cells = [cell for row in rows[1:] for cell in row]
    mentioned = (kind for name in (sheet.name, sheet.handle) for kind in table_kinds(name)[1])
    named = [kind for kind in mentioned if kind != "settings"]
    fitting = [kind for kind in PLANT_TABLES if len(rows) > 1 and fits_table(sheet, kind, reading)]
    if "setters" in fitting and not {"shifts", "breaks"}.intersection(fitting):
        fitting.remove("setters")  # any count fits
    if "tools" in fitting and not reading.has_machines:
        fitting.remove("tools")  # on one machine, no tool is ever in two places
    has_pairs = find_matrix(sheet) is not None or any(_is_a_pair(row, products) for row in rows)
    if "changeovers" in fitting and not (has_pairs or "changeovers" in named):
        fitting.remove("changeovers")  # any product with a time fits
    names_stops = mentions(sheet.name, "stopping") or any(means(c, "time.period") for c in labels)
    lists_lines = len(labels) == 1 and mentions(labels[0], "line")
    topics = map(unplanned_in, [sheet.name, *labels] if labels else [])
    return _Signs(
        named=named if len(rows) != 1 else [],  # an empty file may be a failed export
        fitting=fitting,
        times=any(_times_in(rows)) or (names_stops and any(map(is_figure, cells))),
        machines=lists_lines or any(_is_a_machine(cell, reading) for cell in cells),
        pairs=has_pairs,
        facts=_has_facts(sheet, rows, products, reading) or _has_groups(rows, products, reading),
        figures=_has_unexplained_figures(rows),
        unplanned=next(filter(None, topics), None),
    )


def _has_groups(rows: list[list[Cell]], products: set[str], reading: Reading) -> bool:
    """Whether it may give products their tools, or the families that the changeovers name."""
    cells = {cell for row in rows for cell in row if isinstance(cell, str)}
    if cells.isdisjoint(products) and not any(means(cell, "product") for cell in cells):
        return False
    has_tools = reading.has_machines and any(means(cell, "tool") for cell in cells)
    return has_tools or not cells.isdisjoint(reading.changed_over - products - reading.families)


def _possible_kinds(sheet: Sheet, signs: _Signs, lacking: list[str], reading: Reading) -> list[str]:
    """The tables to offer, the likeliest first."""
    # Dated figures for products are demands rather than breaks.
    kinds = [*signs.named, *(k for k in signs.fitting if not (signs.facts and k in SPAN_TABLES))]
    if signs.unplanned and not kinds_by_headings(sheet, reading):
        return []
    if signs.pairs:
        kinds.append("changeovers")
    if own := kinds_by_headings(sheet, reading):
        kinds += own
    elif signs.facts and set(signs.named) <= {"tools"}:
        kinds += [*lacking, "products", "demands"]
    if signs.times and not (signs.fitting or signs.facts):
        kinds += ["breaks", "shifts"]
    if signs.machines and not signs.fitting:
        kinds += ["machines", "routes"]
    return list(dict.fromkeys(kinds or PLANT_TABLES))


def _is_a_machine(cell: Cell, reading: Reading) -> bool:
    return is_among(cell, reading.machines) and not is_figure(cell)


def _has_unexplained_figures(rows: list[list[Cell]]) -> bool:
    """Whether a figure has no label above or beside it that only describes."""
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            if is_figure(cell):
                labels = _labels(rows, number, column)
                if not any(only_describes(text) or means(text, "product") for text in labels):
                    return True
    return False


def _labels(rows: list[list[Cell]], number: int, column: int) -> list[str]:
    """The texts above a cell, and the one before it."""
    above = (cell_at(row, column) for row in rows[:number])
    before = rows[number][:column][-1:]
    return [cell for cell in (*above, *before) if isinstance(cell, str) and not is_figure(cell)]


def _has_facts(sheet: Sheet, rows: list[list[Cell]], products: set[str], reading: Reading) -> bool:
    """Whether it has figures for products that are more than, say, their prices."""
    if any(map(is_setting, rows)):
        return True
    if not any(means(cell, "product") or cell in products for row in rows for cell in row):
        return False
    header = best_header(sheet, "products", reading)
    plain = {c.index for c in header.columns if c.means("product") or only_describes(c.label)}
    return any(
        is_figure(cell) and cell not in products and not (header.matches and column in plain)
        for row in rows
        for column, cell in enumerate(row)
    )


def _is_a_pair(row: list[Cell], products: set[str]) -> bool:
    """Whether a row names two products, as one of changeovers does."""
    return len({cell for cell in row if isinstance(cell, str) and cell in products}) == 2


def _times_in(rows: list[list[Cell]]) -> Iterator[bool]:
    """For each cell, whether it is a day or an hour that is not just the date of a record."""
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            if _is_a_time(cell):
                yield not any(map(_is_a_record_s_date, _labels(rows, number, column)))
            elif isinstance(cell, str):
                yield _tells_of_a_stop(cell)


def _is_a_time(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, datetime | time | timedelta)
    if is_figure(cell) or re.fullmatch(r"[^\W\d]{1,2}[ _.]?[0-9]*", cell.strip()):
        return False  # P3 and Mo are more often names
    is_days = bool(days_in(cell)) and key_of(cell) not in WORDS["everything"]
    return is_days or looks_like_period(cell) or are_hours(cell)


def _is_a_record_s_date(label: str) -> bool:
    """As under ``Created on`` or ``Order date``."""
    return mentions(label, "stamping") or (mentions(label, "date") and only_describes(label))


def _tells_of_a_stop(text: str) -> bool:
    """Whether a sentence says that work stops, and when."""
    words = phrases(text)
    stops = not words.isdisjoint(WORDS["stopping"] | WORDS["pausing"])
    return stops and any(
        word[0].isdigit() or (len(word) > 2 and word in WEEKDAYS) for word in words
    )
