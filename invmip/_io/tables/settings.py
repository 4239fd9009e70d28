"""The sheet ``settings``: rows of keys and values that stand in for options."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from invmip._core.data.calendar import as_zone, unit_seconds
from invmip._core.data.fields import FLOOR_FORMAT, FORMAT, MASTER_SETTINGS, PLANT_FORMAT, SETTINGS
from invmip._core.data.schema import unknown_keys, version_problems
from invmip._core.errors import choice_problems, raise_problems, shown
from invmip._core.objectives import OBJECTIVES
from invmip._io.tables.cells.sheet import Cell, Sheet, cell_at
from invmip._io.tables.fields import PLANT_TABLES
from invmip._io.tables.headings import MONEY, unit_of
from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.headers import is_setting
from invmip._io.tables.options import flag_of
from invmip._io.tables.state import Reading, option
from invmip._io.tables.values.dates import start_date
from invmip._io.tables.values.names import name_of, tidy
from invmip._io.tables.values.numbers import amount_in, is_percentage, share_in
from invmip._io.tables.vocabulary import (
    SETTING_NAMES,
    WORDS,
    key_of,
    mentions,
    plain_words,
    table_kinds,
    unplanned_in,
    yes_or_no,
)


def apply_settings(sheet: Sheet, name: str, reading: Reading) -> str:
    """Takes what the options leave open from rows of keys and values. Returns the name."""
    rows = {
        _setting_in(row[0]): n for n, row in enumerate(sheet.rows) if row and row[0] is not None
    }
    rows.pop("setting", None)
    values = {key: cell_at(sheet.rows[number], 1) for key, number in rows.items()}
    problems = []
    if str(values.get("format")).startswith("invmip"):
        # Nothing else can be said about tables in another format.
        faults = version_problems(tidy(values["format"]), FLOOR_FORMAT)
        raise_problems([f"{sheet.place}: {fault}" for fault in faults])
        problems = unknown_keys(
            "column A", values, (*SETTINGS, *MASTER_SETTINGS, "idle", "verbatim")
        )
        reading.format = tidy(values["format"])
        reading.verbatim = values.get("verbatim") == "yes"
        name = str(values.get("name") or "") if reading.verbatim else tidy(values.get("name"))
    elif not values.keys() & {"start", "time_unit", "time_zone", "idle", *MASTER_SETTINGS}:
        reading.note(f"{sheet.place}: not read")
    if reading.format is None:
        _ask_about_rules(sheet, reading)
    if values.get("holding_rate") is not None:
        values["holding_rate"] = _with_its_percent(sheet, rows["holding_rate"])
    parsers: dict[str, Callable[[Any], object]] = {
        "time_zone": lambda value: as_zone(tidy(value)),  # first, as the start is on its clock
        "start": lambda value: start_date(value, reading.date_order),
        "time_unit": unit_seconds,
        "idle": yes_or_no,
        "objective": _objective,
        "currency": lambda value: name_of(value, reading.verbatim),
        "holding_rate": lambda value: share_in(value, reading.decimal),
        "changeover_hour_cost": lambda value: amount_in(value, reading.decimal),
    }
    for key, parse in parsers.items():
        if values.get(key) is None:
            continue
        if getattr(reading, key) is not None:
            reading.note(f"{sheet.place}: {flag_of(key)} replaces {values[key]}")
            with suppress(ValueError):  # a start that is replaced need not be readable
                if key == "start":
                    reading.keep_offset(start_date(values[key], reading.date_order))
            continue
        try:
            setattr(reading, key, parse(values[key]))
        except ValueError as cause:
            reading.problems.append(f"{sheet.at(rows[key], 1)}, {key}: {cause}")
            reading.unread.add(key)
    if reading.format == FORMAT and key_of(values.get("idle")) in WORDS["yes"]:
        problems.append(f"format: must be {PLANT_FORMAT!r}, since idle makes it a plant")
    if reading.format in (FORMAT, PLANT_FORMAT) and values.get("time_zone") is not None:
        problems.append(f"format: must be {FLOOR_FORMAT!r}, since there is a time_zone")
    reading.problems += [f"{sheet.place}: {problem}" for problem in problems]
    return name


def _setting_in(cell: Cell) -> str:
    """The setting that a row's first cell names. Only money and per cent may follow in brackets."""
    name, _, bracket = tidy(cell).partition("(")
    if unit_of(bracket).measure != MONEY:
        name = tidy(cell)
    return SETTING_NAMES.get(key_of(name)) or plain_words(name).replace(" ", "_")


def _with_its_percent(sheet: Sheet, number: int) -> Cell:
    """The sign may stand in the row's name, or after its value. A cell that is formatted as a
    percentage holds the share itself."""
    name, value, *after = sheet.rows[number]
    has_sign = "%" in tidy(name) or any(tidy(cell) == "%" for cell in after)
    is_formatted = "%" in sheet.shown_units.get(1, ()) and isinstance(value, float) and value < 1
    if has_sign and not (is_formatted or is_percentage(value)):
        return f"{value}%"
    return value


def _objective(value: Cell) -> str:
    name = plain_words(tidy(value)).replace(" ", "-")
    for problem in choice_problems("objective", name, OBJECTIVES):
        raise ValueError(problem.removeprefix("objective: "))
    return name


def _ask_about_rules(sheet: Sheet, reading: Reading) -> None:
    """A planner's own settings may state a set-up time, a lunch break or the working hours."""
    dropped = Frame(sheet, "settings", reading, 0, [], []).dropped_rows()
    for number, row in enumerate(sheet.rows):
        key = cell_at(row, 0)
        if key is None or _setting_in(key) in SETTING_NAMES.values():
            continue
        is_a_table = not set(table_kinds(tidy(key))[1]).isdisjoint(PLANT_TABLES)
        is_a_rule = is_a_table or mentions(key, "pausing") or mentions(key, "stopping")
        is_a_rule |= mentions(key, "holding") or unplanned_in(key) is not None
        has_value = cell_at(row, 1) is not None
        if (is_setting(row) or (is_a_rule and has_value)) and number not in dropped:
            reading.problems.append(
                f"{sheet.place}, row {number + 1}: {shown(key)} is no setting, and may change the"
                " plan; work it into the tables, or leave it out"
                f" ({option('drop', 'settings:row', number + 1)})"
            )
