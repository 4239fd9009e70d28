"""Works what recurs into the weekly and the dated rows that an instance can hold."""

from datetime import datetime, timedelta
from fractions import Fraction
from itertools import islice
from typing import Any

from invmip._core.data.calendar import SECONDS
from invmip._core.data.fields import DAYS
from invmip._core.data.schema import REFUSED, Table
from invmip._core.data.times import Length
from invmip._core.errors import shown, suggestion
from invmip._io.tables.building.tables import rows_of, stacked
from invmip._io.tables.fields import SPAN_TABLES
from invmip._io.tables.state import Reading, some
from invmip._io.tables.values.week import DAY, EVERY_DAY, Span, as_shift, clock_in, span_on, without

_AFTER_THE_LAST_DEMAND = 366  # days for which a dated row recurs
_MOST_RECURRENCES = 20_000  # of one row

Pause = tuple[Any, Span, str]  # its machine, or None for all; its span; its place


def complete_calendar(tables: dict[str, Table], reading: Reading) -> None:
    pauses: list[Pause] = []
    if "breaks" in tables:
        pauses += _take_weekly_breaks(tables)
    for kind in (kind for kind in SPAN_TABLES if kind in tables):
        _repeat_dated_rows(tables, kind, reading)
    if "setters" in tables:
        tables["setters"] = _with_days(tables["setters"])
    if pauses and "overtime" in tables:
        reading.conclude("A weekly break does not interrupt overtime; one with a date does")
    machines = tables["machines"].columns["machine"] if "machines" in tables else []
    if "shifts" in tables and reading.format is None:
        _note_machines_without_shifts(tables["shifts"], machines, reading)
    if "shifts" in tables:
        spans = _spans(tables["shifts"])
        known = {None, *machines}
        if None in spans or not known.issuperset(_machines_of(tables["shifts"])):
            return  # which the check of the tables refuses
        pauses += _take_closing_shifts(tables)
        _take_setters_of_shifts(tables)
    if pauses:
        _cut_out(tables, pauses, machines or [None], reading)


def _machines_of(table: Table) -> list[Any]:
    return table.columns.get("machine") or [None] * len(table.columns["start"])


def _spans(shifts: Table) -> list[Span | None]:
    """None for a faulty row."""
    spans: list[Span | None] = []
    for day, *ends in zip(*(shifts.columns[f] for f in ("day", "start", "end")), strict=True):
        start, end = (None if cell is REFUSED else clock_in(cell) for cell in ends)
        if day not in DAYS or start is None or end is None or end - start in (0, -DAY):
            spans.append(None)
        else:
            spans.append(span_on(DAYS.index(day), start, end))
    return spans


def _note_machines_without_shifts(shifts: Table, machines: list[Any], reading: Reading) -> None:
    staffed = set(_machines_of(shifts))
    others = [name for name in machines if name not in staffed]
    if staffed and None not in staffed and others:
        reading.conclude(f"No shift names {some(others)}, so there is work around the clock")


def _take_weekly_breaks(tables: dict[str, Table]) -> list[Pause]:
    breaks = tables["breaks"]
    weekly = breaks.columns.pop("weekly")
    machines = _machines_of(breaks)
    tables["breaks"] = rows_of(breaks, [row for row, spans in enumerate(weekly) if spans is None])
    return [
        (machines[row], span, breaks.place(row, "machine"))
        for row, spans in enumerate(weekly)
        for span in spans or ()
    ]


def _with_days(setters: Table) -> Table:
    """A row for each of the days that a weekly row has."""
    weekly = setters.columns.pop("weekly")
    rows = []
    times = []
    for row, own in enumerate(weekly):
        once = (None, setters.columns["start"][row], setters.columns["end"][row])
        for each in own or [once]:
            rows.append(row)
            times.append(each)
    table = rows_of(setters, rows)
    for n, field in enumerate(("day", "start", "end")):
        table.columns[field] = [each[n] for each in times]
    return table


def _take_setters_of_shifts(tables: dict[str, Table]) -> None:
    """A shift may say how many setters it has. An empty cell beside others is none."""
    shifts = tables["shifts"]
    counts = shifts.columns.pop("setters", [])
    rows = [row for row, count in enumerate(counts) if count is not None]
    if not rows:
        return
    columns = {field: shifts.columns[field] for field in ("day", "start", "end")}

    def place(row: int, field: str) -> str:
        return shifts.place(row, "setters" if field == "count" else field)

    setters = rows_of(Table(columns | {"count": counts}, place), rows)
    tables["setters"] = stacked([*filter(None, [tables.get("setters")]), setters])


def _take_closing_shifts(tables: dict[str, Table]) -> list[Pause]:
    shifts = tables["shifts"]
    if "closes" not in shifts.columns:
        return []
    closes = shifts.columns.pop("closes")
    tables["shifts"] = rows_of(shifts, [row for row, mark in enumerate(closes) if not mark])
    rows = zip(closes, _machines_of(shifts), _spans(shifts), strict=True)
    return [
        (machine, span, shifts.place(row, "machine"))
        for row, (mark, machine, span) in enumerate(rows)
        if mark and span
    ]


def _cut_out(
    tables: dict[str, Table], pauses: list[Pause], machines: list[Any], reading: Reading
) -> None:
    """Replaces the shifts by what the pauses leave of them, or of the whole week."""
    place = pauses[0][2]
    for machine, _, own_place in pauses:
        if machine not in (None, REFUSED, *machines):
            hint = suggestion(machine, [name for name in machines if isinstance(name, str)])
            reading.problems.append(f"{own_place}: unknown machine {shown(machine)}{hint}")
    shifts = []
    if "shifts" in tables:
        shifts = list(zip(_machines_of(tables["shifts"]), _spans(tables["shifts"]), strict=True))
    whole_week = [span_on(day, 0, DAY) for day in EVERY_DAY]
    hours: dict[Any, list[Span]] = {}
    for machine in machines:
        own = [span for name, span in shifts if span and name in (None, machine)]
        closed = [span for name, span, _ in pauses if name in (None, machine)]
        hours[machine] = without(own or whole_week, closed) if closed else own
        if closed and not hours[machine]:
            whose = "the machine" if machine is None else shown(machine)
            reading.problems.append(f"{place}: the breaks leave {whose} no hours in the week")
    first, *others = hours.values()
    if all(spans == first for spans in others):
        hours = {None: first}
    rows = [(*as_shift(span), machine) for machine, spans in hours.items() for span in spans]
    fields = ("day", "start", "end", "machine")
    columns = {field: [row[n] for row in rows] for n, field in enumerate(fields)}
    tables["shifts"] = Table(columns, lambda row, field: place)


def _repeat_dated_rows(tables: dict[str, Table], kind: str, reading: Reading) -> None:
    """An instance's dated rows do not recur, so each is written for every time until long after."""
    table = tables[kind]
    repeats = table.columns.pop("repeat")
    if not any(repeats) or reading.start is None:  # without a start, their dates are refused
        return
    plan_start = reading.start.replace(tzinfo=None)
    last = _last_day(tables["demands"], plan_start, reading.time_unit)
    times = []
    for row, repeat in enumerate(repeats):
        start = table.columns["start"][row]
        end = table.columns["end"][row]
        if repeat is None:
            times.append((row, start, end))
            continue
        try:
            if reading.time_zone is not None and start.tzinfo:  # it recurs on that zone's clock
                start = start.astimezone(reading.time_zone)
                end = end.astimezone(reading.time_zone)
            dates = list(islice(repeat.dates(start, last), _MOST_RECURRENCES + 1))
            spans = [(date, date + (end - start)) for date in dates]
        except (ValueError, OverflowError):
            spans = []
        if not 0 < len(spans) <= _MOST_RECURRENCES:
            reading.problems.append(
                f"{table.place(row, 'repeat')}: cannot be repeated up to {last.date()}; write a"
                " row for each time"
            )
        times += [(row, a, b) for a, b in spans if b < a or b.replace(tzinfo=None) > plan_start]
    repeated = tables[kind] = rows_of(table, [row for row, _, _ in times])
    repeated.columns["start"] = [start for _, start, _ in times]
    repeated.columns["end"] = [end for _, _, end in times]
    reading.conclude(f"Dated {kind} recur up to {last.date()}, a year after the last demand")


def _last_day(demands: Table, start: datetime, time_unit: int | None) -> datetime:
    seconds = 0.0
    for due in set(demands.columns["time"]):
        if isinstance(due, datetime):
            seconds = max(seconds, (due.replace(tzinfo=None) - start).total_seconds())
        elif isinstance(due, Length):
            seconds = max(seconds, float(due.seconds))
        elif isinstance(due, int | Fraction):
            seconds = max(seconds, float(due) * (time_unit or SECONDS["hour"]))
    days = min(seconds / DAY + _AFTER_THE_LAST_DEMAND, (datetime.max - start).days)
    return start + timedelta(days=days)
