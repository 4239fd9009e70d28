"""A plant's tables with one machine, route, changeover, break or shift a row."""

from collections.abc import Collection

from invmip._core.data.fields import FLOOR_FORMAT
from invmip._core.errors import InputError, shown
from invmip._io.tables.cells.sheet import Cell
from invmip._io.tables.columns.doubts import check_surroundings, judge_plant, machine_in_title
from invmip._io.tables.columns.filters import filter_rows
from invmip._io.tables.columns.flags import forbid_by_name, may_forbid, settle_flags
from invmip._io.tables.columns.meanings import (
    Fields,
    Matches,
    check_units,
    has_figures,
    missing_columns,
    single_columns,
)
from invmip._io.tables.columns.records import records_of, summarise
from invmip._io.tables.columns.shifts import join_hours, spell_out_shifts
from invmip._io.tables.columns.spans import are_marks, sort_spans
from invmip._io.tables.columns.units import unit_columns
from invmip._io.tables.fields import FLAGS, LABELS, NAMES, NEEDED, RUN_TIMES, SPAN_TABLES
from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.gaps import repeat_above
from invmip._io.tables.layout.headers import Column, matches_in
from invmip._io.tables.layout.matrices import find_ticks
from invmip._io.tables.state import question, some
from invmip._io.tables.values.names import is_among
from invmip._io.tables.values.numbers import is_figure
from invmip._io.tables.values.records import Records, number_reader
from invmip._io.tables.values.times import looks_like_time
from invmip._io.tables.values.week import are_hours
from invmip._io.tables.vocabulary import WORDS, plain_words, says_total


def plant_records(frame: Frame, products: Collection[str]) -> Records:
    """``products`` are those of the tables read before."""
    kind = frame.kind
    _require_headings(frame)
    matches = matches_in(frame.columns, kind)
    ticks = find_ticks(frame.columns) if kind in ("shifts", *SPAN_TABLES) else []
    frame.fill_merged(frame.columns)
    for column in frame.columns:
        if frame.chosen("fill_down", column):
            repeat_above(frame, column)
    filter_rows(frame)
    _drop_blank_rows(frame, [*ticks, *(c for columns in matches.values() for c in columns)])
    if kind in ("setters", "tools") and not frame.reading.verbatim:
        _drop_totals(frame)
    _doubt_lines(frame, matches)
    is_roster = kind == "setters" and not are_marks(ticks)
    if kind == "shifts":
        join_hours(frame, matches)
    if kind in SPAN_TABLES and not is_roster:
        fields = sort_spans(frame, matches, ticks)
    else:
        fields = single_columns(frame, matches, products)
    if kind == "changeovers":
        forbid_by_name(frame, fields)
    if missing := _missing(frame, fields, ticks):
        if kind == "shifts" and "start" in missing:
            _offer_hours(frame)
        raise missing_columns(frame, fields.values(), missing)
    _take_machine_from_name(frame, fields)
    _leave_spare(frame, fields)
    if kind == "shifts" or is_roster:
        spell_out_shifts(frame, fields, ticks)
    if is_roster:
        fields["start_time"] = fields.pop("start")
        fields["end_time"] = fields.pop("end")

    spare = [column for column in frame.columns if column not in fields.values()]
    row_units = unit_columns(frame, kind, fields, spare)
    check_units(frame, kind, fields)
    settle_flags(frame, fields)
    asked = judge_plant(frame, spare, fields, products)
    check_surroundings(frame, fields)
    if kind == "changeovers" and frame.reading.format is None:
        _require_figures(frame, fields)
    if kind == "machines" and not frame.reading.verbatim:
        _check_machines(frame, fields)
    figures = (column.cells for field, column in fields.items() if field not in NAMES + LABELS)
    numbers = number_reader(frame.sheet, figures, frame.reading)
    summarise(frame, fields, row_units, asked, numbers)
    return records_of(frame, kind, fields, row_units, numbers)


def _require_headings(frame: Frame) -> None:
    """Else an answer that names a column would make the first row its heading."""
    for column in frame.columns:
        is_time = looks_like_time(column.label) and not is_figure(column.label)
        if is_time and not matches_in([c for c in frame.columns if not c.choice], frame.kind):
            raise InputError(
                f"{frame.heading_of(column)}: {shown(column.label)} is no heading; add a row of"
                f" headings, such as {', '.join(NEEDED[frame.kind])}"
            )


def _drop_blank_rows(frame: Frame, read: list[Column]) -> None:
    """Those that have only a number. One with words may state a rule, and is refused later."""
    blank = {
        i
        for i in range(len(frame.rows))
        if all(column.cells[i] is None for column in read)
        and all(c.ignored or c.cells[i] is None or is_figure(c.cells[i]) for c in frame.columns)
    }
    if read:
        frame.drop(blank, "with nothing in the columns read")


def _drop_totals(frame: Frame) -> None:
    """The sum of the setters would else be so many more of them."""
    rows = enumerate(zip(*(column.cells for column in frame.columns), strict=True))
    frame.drop({i for i, cells in rows if any(map(says_total, cells))}, "with totals")


def _doubt_lines(frame: Frame, matches: Matches) -> None:
    """A ``Line`` may as well number the rows, or be a group of machines."""
    columns = matches.get("machine", [])
    if not columns or columns[0].choice or columns[0].heading.key not in WORDS["line"]:
        return
    machines = frame.reading.machines
    if frame.kind == "machines" or (frame.kind == "routes" and not machines):
        are_machines = len(frame.columns) == 1 or not has_figures(columns[0])
    else:
        cells = set(columns[0].cells) - {None}
        is_known = all(is_among(cell, machines) for cell in cells)
        are_machines = is_known and (frame.kind == "routes" or not has_figures(columns[0]))
    if not are_machines:
        del matches["machine"]


def _missing(frame: Frame, fields: Fields, ticks: list[Column]) -> list[str]:
    given = set(fields)
    if frame.kind == "setters":
        return [] if given or ticks else ["count"]
    if frame.kind in ("breaks", "overtime"):
        if given.isdisjoint(("date", "day", "start", "start_time")):
            return ["date"]
        has_end = not given.isdisjoint(("date", "day", "end", "end_time", "duration"))
        return [] if has_end else ["end"]
    if frame.kind == "shifts":
        if len(lacking := {"break_start", "break_end"} - given) == 1:
            return list(lacking)
        if ticks:
            return []
        if "hours" in given:
            given |= {"start", "end"}
    missing = [field for field in NEEDED[frame.kind] if field not in given]
    # Pairs of products alone would all be free, whatever the list is meant to say of them.
    has_no_figures = frame.kind == "changeovers" and given <= {*NAMES, *LABELS} - {*FLAGS}
    if has_no_figures and frame.reading.format is None:
        missing.append("time")
    return missing


def _offer_hours(frame: Frame) -> None:
    """Raises a question if there is a column for each shift, as under ``Early`` and ``Late``."""
    columns = [
        column
        for column in frame.columns
        if any(map(are_hours, column.cells))
        and not (column.ignored or column.means("break_hours"))
        and not is_among(column.label, frame.reading.machines)
    ]
    if columns:
        options = " ".join(frame.option("column", column, "hours") for column in columns)
        doubt = f"{frame.sheet.place}: {some([c.name for c in columns])} may have the shifts' hours"
        raise InputError(question(doubt, {"they do": options}))


def _require_figures(frame: Frame, fields: Fields) -> None:
    """A changeover without any may be free, not yet measured, or not allowed."""
    figures = [column for field, column in fields.items() if field not in NAMES + LABELS]
    flags = fields.get("forbidden")
    for i in range(len(frame.rows)):
        is_flagged = flags is not None and may_forbid(flags, i)
        if figures and not is_flagged and all(column.cells[i] is None for column in figures):
            frame.reading.problems.append(
                f"{frame.at(i, figures[0])}: is empty; write 0 if this changeover is free, or leave"
                f" its row out ({frame.row_option(i)})"
            )


def _leave_spare(frame: Frame, fields: Fields) -> None:
    """Takes back the columns that are judged by their cells, or that say a pace a second time.

    The setters beside one machine's shifts may be the same people as those beside another's.
    """
    if "setters" in fields and "machine" in fields and not fields["setters"].choice:
        del fields["setters"]
    paces = [field for field in ("pace", *RUN_TIMES) if field in fields]
    if frame.reading.format == FLOOR_FORMAT and paces == ["pace", "rate"]:
        paces = []  # as in the file, each route may have either
    for field in ("status", "unit", *paces[1:]):
        fields.pop(field, None)


def _take_machine_from_name(frame: Frame, fields: Fields) -> None:
    """A calendar called ``Shifts Press 2`` is that machine's."""
    if frame.kind not in ("shifts", "breaks", "overtime", "changeovers") or "machine" in fields:
        return
    if column := machine_in_title(frame, frame.sheet.name):
        fields["machine"] = column


def _check_machines(frame: Frame, fields: Fields) -> None:
    """To take a remark for a machine would add capacity that is not there."""
    names = fields["machine"].cells
    rows = frame.rows
    doubtful = [i for i, name in enumerate(names) if may_be_a_remark(name)]
    if len(rows) > 1 and rows[-2] < rows[-1] - 1 and " " in str(names[-1]).strip():
        doubtful.append(len(rows) - 1)
    frame.reading.problems += [
        f"{frame.sheet.place}, row {rows[i] + 1}: {shown(names[i])} may be a machine or a remark;"
        f" leave a remark out ({frame.row_option(i)}), and give a machine a plain name with no"
        " empty row above it"
        for i in dict.fromkeys(doubtful)
    ]
    frame.remarks.append(f"the machines are {some(names, 20) or 'not named'}")


def may_be_a_remark(name: Cell) -> bool:
    """Whether a name in the list of machines reads like a total, a comment, a footer or a rule."""
    text = str(name)
    words = plain_words(str(name))
    is_footer = not WORDS["footer"].isdisjoint(words.split()[:1]) and " " in words
    return says_total(name) or text.startswith("# ") or ": " in text or not words or is_footer
