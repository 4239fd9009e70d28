"""The sheet ``settings``: rows of keys and values that stand in for options."""

from contextlib import suppress

from invmip._core.data.calendar import as_zone, unit_seconds
from invmip._core.data.fields import FLOOR_FORMAT, FORMAT, PLANT_FORMAT, SETTINGS
from invmip._core.data.schema import unknown_keys, version_problems
from invmip._core.errors import raise_problems, shown
from invmip._io.tables.cells.sheet import Sheet, cell_at
from invmip._io.tables.fields import PLANT_TABLES
from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.headers import is_setting
from invmip._io.tables.options import flag_of
from invmip._io.tables.state import Reading, option
from invmip._io.tables.values.dates import start_date
from invmip._io.tables.values.names import tidy
from invmip._io.tables.vocabulary import (
    WORDS,
    key_of,
    mentions,
    plain_words,
    table_kinds,
    yes_or_no,
)


def apply_settings(sheet: Sheet, name: str, reading: Reading) -> str:
    """Takes what the options leave open from rows of keys and values. Returns the name."""
    values = {
        plain_words(tidy(row[0])).replace(" ", "_"): cell_at(row, 1)
        for row in sheet.rows
        if row and row[0] is not None
    }
    values.pop("setting", None)
    if "timezone" in values:
        values["time_zone"] = values.pop("timezone")
    problems = []
    if str(values.get("format")).startswith("invmip"):
        # Nothing else can be said about tables in another format.
        faults = version_problems(tidy(values["format"]), FLOOR_FORMAT)
        raise_problems([f"{sheet.place}: {fault}" for fault in faults])
        problems = unknown_keys("column A", values, (*SETTINGS, "idle", "verbatim"))
        reading.format = tidy(values["format"])
        reading.verbatim = values.get("verbatim") == "yes"
        name = str(values.get("name") or "") if reading.verbatim else tidy(values.get("name"))
    elif not values.keys() & {"start", "time_unit", "time_zone", "idle"}:
        reading.note(f"{sheet.place}: not read")
    if reading.format is None:
        _ask_about_rules(sheet, reading)
    parsers = {
        "time_zone": lambda value: as_zone(tidy(value)),  # first, as the start is on its clock
        "start": lambda value: start_date(value, reading.date_order),
        "time_unit": unit_seconds,
        "idle": yes_or_no,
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
            problems.append(f"{key}: {cause}")
            reading.unread.add(key)
    if reading.format == FORMAT and key_of(values.get("idle")) in WORDS["yes"]:
        problems.append(f"format: must be {PLANT_FORMAT!r}, since idle makes it a plant")
    if reading.format in (FORMAT, PLANT_FORMAT) and values.get("time_zone") is not None:
        problems.append(f"format: must be {FLOOR_FORMAT!r}, since there is a time_zone")
    reading.problems += [f"{sheet.place}: {problem}" for problem in problems]
    return name


def _ask_about_rules(sheet: Sheet, reading: Reading) -> None:
    """A planner's own settings may state a set-up time, a lunch break or the working hours."""
    dropped = Frame(sheet, "settings", reading, 0, [], []).dropped_rows()
    for number, row in enumerate(sheet.rows):
        key = cell_at(row, 0)
        is_a_table = not set(table_kinds(tidy(key))[1]).isdisjoint(PLANT_TABLES)
        is_a_rule = is_a_table or mentions(key, "pausing") or mentions(key, "stopping")
        has_value = cell_at(row, 1) is not None
        if (is_setting(row) or (is_a_rule and has_value)) and number not in dropped:
            reading.problems.append(
                f"{sheet.place}, row {number + 1}: {shown(key)} is no setting, and may change the"
                " plan; work it into the tables, or leave it out"
                f" ({option('drop', 'settings:row', number + 1)})"
            )
