"""Makes one row of each shift on each day, from ``Mon-Fri``, ``6:00-14:00`` or ticked days."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime

from invmip._core.data.fields import DAYS
from invmip._io.tables.cells.sheet import Cell
from invmip._io.tables.columns.meanings import Fields, Matches
from invmip._io.tables.headings import Heading
from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.headers import Column
from invmip._io.tables.state import option
from invmip._io.tables.values.dates import DateReader
from invmip._io.tables.values.names import tidy
from invmip._io.tables.values.numbers import NumberReader
from invmip._io.tables.values.times import Length, time_of
from invmip._io.tables.values.week import (
    DAY,
    Span,
    are_hours,
    as_shift,
    clock_in,
    days_in,
    hours_in,
    is_ticked,
    is_unticked,
    span_on,
    without,
)
from invmip._io.tables.vocabulary import WORDS, key_of

Hours = list[tuple[Cell, Cell]]


@dataclass(frozen=True)
class _Shift:
    """Cells that are not understood stay as they are, to be refused with their place."""

    position: int
    day: Cell
    start: Cell
    end: Cell

    @property
    def span(self) -> Span | None:
        start = clock_in(self.start)
        end = clock_in(self.end)
        if self.day not in DAYS or start is None or end is None or end - start in (0, -DAY):
            return None
        return span_on(DAYS.index(str(self.day)), start, end)


def join_hours(frame: Frame, matches: Matches) -> None:
    """Makes one column of several with hours, or of several pairs of a start and an end."""
    starts = matches.get("start", [])
    ends = matches.get("end", [])
    if len(starts) == len(ends) > 1 and all(a.label == starts[0].label for a in starts):
        groups = [
            [start, end]
            for start, end in zip(matches.pop("start"), matches.pop("end"), strict=True)
        ]
    elif len(matches.get("hours", ())) > 1 and all(column.choice for column in matches["hours"]):
        groups = [[column] for column in matches["hours"]]
    else:
        return
    cells: list[Cell] = []
    for i in range(len(frame.rows)):
        given = ([column.cells[i] for column in group] for group in groups)
        texts = ["-".join(map(tidy, own)) for own in given if not all(map(is_unticked, own))]
        cells.append(", ".join(texts) or None)
    joined = Column(groups[0][0].index, groups[0][0].label, Heading("hours"), cells=cells)
    used = [column for group in groups for column in group]
    frame.columns = [*(column for column in frame.columns if column not in used), joined]
    matches["hours"] = [joined]


def spell_out_shifts(frame: Frame, fields: Fields, ticks: list[Column]) -> None:
    """Leaves the fields of the instance's shifts, and ``closes`` for rows that are breaks."""
    times = _taken(fields, "start", "end", "hours")
    pauses = _taken(fields, "break_start", "break_end", "break_hours")
    if "break_hours" in pauses and not all(map(_are_pauses, pauses["break_hours"].cells)):
        is_chosen = pauses["break_hours"].choice is not None  # and so refused below
        pauses = pauses if is_chosen else {}  # such as 30 minutes, at no stated time
    day = fields.pop("day", None)
    if not times and not ticks:
        return
    sources = ticks or list(filter(None, [day]))
    used = [*sources, *times.values(), *pauses.values()]
    machines: list[Cell] = [None] * len(frame.rows)
    if "machine" in fields:
        machines = fields["machine"].cells

    shifts: list[_Shift] = []
    days_off: list[_Shift] = []
    lengths = []
    for i in range(len(frame.rows)):
        hours = _hours_of(list(times.values()), i)
        whole = _by_ticks(i, ticks, hours) if ticks else _by_day(i, sources[0].cells[i], hours)
        days_off += [shift for shift in whole if _is_off(shift)]
        whole = [shift for shift in whole if not _is_off(shift)]
        pieces = _without_pauses(frame, whole, list(pauses.values()))
        lengths.append(_lengths(whole) | _lengths(pieces))
        shifts += pieces
    closes = _closing_rows(frame) if frame.kind == "shifts" else set()
    frame.columns = [column for column in frame.columns if column not in used]
    for column in frame.columns:
        if column not in fields.values() and _repeats_the_lengths(column, lengths):
            column.ignored = True
    opening = [shift for shift in shifts if shift.position not in closes]
    if frame.kind == "shifts":  # each row of setters is for other people
        if frame.reading.format is None:
            _check_days_off(frame, days_off, opening, machines)
            _ask_about_nested(frame, opening, machines)
        _require_some_hours(frame, opening, machines, closes)

    frame.rows = [frame.rows[shift.position] for shift in shifts]
    for column in frame.columns:
        column.cells = [column.cells[shift.position] for shift in shifts]
    for field in ("day", "start", "end"):
        source = sources[0] if field == "day" else times.get(field, times.get("hours", sources[0]))
        cells = [getattr(shift, field) for shift in shifts]
        fields[field] = Column(source.index, source.label, Heading(field), cells=cells)
        frame.columns.append(fields[field])
    if closes:
        marks: list[Cell] = [shift.position in closes for shift in shifts]
        fields["closes"] = Column(sources[0].index, "closes", Heading("closes"), cells=marks)


def _taken(fields: Fields, start: str, end: str, both: str) -> Fields:
    """Takes the three from the fields, and gives the two that are a pair, or else the third."""
    columns = {field: fields.pop(field) for field in (start, end, both) if field in fields}
    wanted = (start, end) if start in columns and end in columns else (both,)
    return {field: columns[field] for field in wanted if field in columns}


def _are_pauses(cell: Cell) -> bool:
    return is_unticked(cell) or are_hours(cell)


def _hours_of(columns: list[Column], i: int) -> Hours:
    if len(columns) == 2:
        return [(columns[0].cells[i], columns[1].cells[i])]
    return hours_in(columns[0].cells[i]) if columns else [(None, None)]


def _by_day(i: int, day: Cell, hours: Hours) -> list[_Shift]:
    names: list[Cell] = [DAYS[number] for number in days_in(day)]
    return [_Shift(i, name, *pair) for name in names or [day] for pair in hours]


def _by_ticks(i: int, ticks: list[Column], hours: Hours) -> list[_Shift]:
    shifts = []
    for tick in ticks:
        cell = tick.cells[i]
        if is_ticked(cell):
            has_hours = hours != [(None, None)]
            shifts += _by_day(i, tick.label, hours if has_hours else [(cell, None)])
        elif cell is not None:
            shifts += _by_day(i, tick.label, hours_in(cell))
    return shifts


def _is_off(shift: _Shift) -> bool:
    return shift.day in DAYS and is_unticked(shift.start) and is_unticked(shift.end)


def _without_pauses(frame: Frame, shifts: list[_Shift], columns: list[Column]) -> list[_Shift]:
    """The pieces of one row's shifts, if the row names its own breaks."""
    if not columns or not shifts or not all(shift.span for shift in shifts):
        return shifts
    position = shifts[0].position
    spans = [shift.span for shift in shifts if shift.span]
    for start, end in _hours_of(columns, position):
        if is_unticked(start) and is_unticked(end):
            continue
        daily = [_Shift(position, day, start, end).span for day in DAYS]
        left = without(spans, filter(None, daily))
        if left == sorted(spans):
            frame.reading.problems.append(
                f"{frame.at(position, columns[0])}: a break must have a start and an end within its"
                " shift, such as 12:00-12:30"
            )
        spans = left
    return [_Shift(position, *as_shift(span)) for span in spans]


def _lengths(shifts: list[_Shift]) -> set[int]:
    """The seconds that one row is open in a week, and on one of its days."""
    spans = [shift.span for shift in shifts if shift.span]
    weekly = sum(end - start for start, end in spans)
    days = {start // DAY for start, _ in spans}
    return {weekly, weekly // max(len(days), 1), *(end - start for start, end in spans)}


def _repeats_the_lengths(column: Column, lengths: list[set[int]]) -> bool:
    """Whether a column says how long each row's shifts are. 7.5 of 8 hours would hide a break."""
    numbers = NumberReader(column.cells, None, None)
    for cell, seconds in zip(column.cells, lengths, strict=True):
        if cell is None:
            continue
        try:
            value = time_of(cell, None, numbers, DateReader((), None))
        except ValueError:
            return False
        if isinstance(value, Length):
            readings = {value.seconds}
        elif isinstance(value, datetime):
            return False
        else:
            readings = {round(value * 3600), round(value * 60)}
        if seconds.isdisjoint(readings):
            return False
    return True


def _closing_rows(frame: Frame) -> set[int]:
    """Those that the user calls breaks, by their numbers or by one of their cells."""
    explained = [column for column in frame.columns if column.is_explained]
    closing = set()
    for i, row in enumerate(frame.rows):
        said = [frame.said(f"row:{row + 1}"), *(column.cells[i] for column in explained)]
        if any(key_of(word) in WORDS["pausing"] for word in said):
            closing.add(i)
    return closing


def _check_days_off(
    frame: Frame, days_off: list[_Shift], shifts: list[_Shift], machines: list[Cell]
) -> None:
    """Rows add up, so a day off cannot take back what a more general row opens."""
    days: dict[int, set[Cell]] = defaultdict(set)
    opening: dict[tuple[Cell, Cell], list[int]] = defaultdict(list)
    for shift in (*days_off, *shifts):
        days[shift.position].add(shift.day)
    for shift in shifts:
        opening[shift.day, machines[shift.position]].append(shift.position)
    open_rows = {shift.position for shift in shifts}
    faults = {}
    for off in days_off:
        i = off.position
        rivals = list(opening[off.day, None]) if machines[i] is not None else []
        if i not in open_rows:
            rivals += [other for other in opening[off.day, machines[i]] if days[other] > days[i]]
        if rivals:
            faults[i] = (
                f"{frame.sheet.place}, row {frame.rows[i] + 1}: has no hours on {off.day!r}, and"
                f" row {frame.rows[rivals[0]] + 1} has. Rows add up, so take that day or machine"
                f" out of that row, or leave this one out ({frame.row_option(i)})"
            )
    frame.reading.problems += faults.values()


def _ask_about_nested(frame: Frame, shifts: list[_Shift], machines: list[Cell]) -> None:
    """A row within the hours of another adds none, so it may mean a break, or shorter hours."""
    spans: dict[int, list[Span]] = defaultdict(list)
    by_machine: dict[Cell, set[Span]] = defaultdict(set)
    for shift in shifts:
        if span := shift.span:
            spans[shift.position].append(span)
            by_machine[machines[shift.position]].add(span)
    for i, own in spans.items():
        others = by_machine[machines[i]] | by_machine[None]
        if all(any(_lies_within(span, other) for other in others) for span in own):
            row = frame.rows[i] + 1
            frame.reading.ask(
                f"{frame.sheet.place}, row {row}: lies within another row's hours. Rows add up, so"
                " it neither opens nor limits anything",
                {
                    "it closes the machine": option("value", f"{frame.name}:row:{row}", "break"),
                    "no part of the plan": frame.row_option(i),
                },
            )


def _lies_within(span: Span, other: Span) -> bool:
    return span != other and not without([span], [other])


def _require_some_hours(
    frame: Frame, shifts: list[_Shift], machines: list[Cell], closes: set[int]
) -> None:
    """A machine without shifts is always open, which is the opposite of what such rows say."""
    staffed = {machines[shift.position] for shift in shifts}
    if None in staffed:
        return
    for machine in dict.fromkeys(m for i, m in enumerate(machines) if i not in closes):
        if machine not in staffed and (machine is not None or not staffed):
            whose = "no row" if machine is None else f"no row of {tidy(machine)!r}"
            frame.reading.problems.append(
                f"{frame.sheet.place}: {whose} has any hours, and a machine without shifts is"
                " always open; give it hours, or take it out of the machines and routes"
            )
