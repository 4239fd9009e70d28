"""Gives each row of breaks, overtime or setters its start and end, or its place in the week."""

from datetime import UTC, datetime, time, timedelta
from itertools import pairwise
from typing import Any

from invmip._core.data.calendar import SECONDS, elapsed, in_zone
from invmip._core.data.fields import ALL_FIELDS, DAYS
from invmip._core.data.schema import REFUSED, Table, as_time_of_day, time_of_day_text
from invmip._core.data.times import Length
from invmip._core.errors import shown
from invmip._io.tables.headings import heading, means
from invmip._io.tables.state import Reading, option, question
from invmip._io.tables.values.labels import period_in, with_year
from invmip._io.tables.values.names import cell_text
from invmip._io.tables.values.records import Records
from invmip._io.tables.values.times import AtOnce
from invmip._io.tables.values.week import (
    DAY,
    EVERY_DAY,
    WEEK,
    Recurrence,
    Span,
    as_shift,
    days_in,
    is_once,
    recurrence_in,
    span_on,
)

Row = dict[str, Any]
"""The fields that a row fills."""

_ONE_DAY = timedelta(days=1)
_NOUNS = {"breaks": "break", "overtime": "extra shift", "setters": "shift"}
_PLACING = ("start", "end", "repeat", "weekly")


class _Fault(ValueError):
    def __init__(self, field: str, cause: str, is_about_the_column: bool = False) -> None:
        super().__init__(cause)
        self.field = field
        self.is_about_the_column = is_about_the_column


def placed_spans(records: Records, table: Table, reading: Reading) -> Table:
    """Beside ``start`` and ``end``, a row may have a ``repeat``.

    Or it has ``weekly``: a break's spans, or each day, start and end of a setter's.
    """
    size = max(map(len, table.columns.values()))
    rows = [
        {field: column[i] for field, column in table.columns.items() if column[i] is not None}
        for i in range(size)
    ]
    for row in rows:
        row |= {field: 0 for field, value in row.items() if value is AtOnce.NOW}
    spans = _Spans(records, rows, reading)
    placed = []
    told = set()
    for i, row in enumerate(rows):
        try:
            is_refused = any(value is REFUSED for value in row.values())
            placed.append({"start": REFUSED, "end": REFUSED} if is_refused else spans.place(i))
            continue
        except OverflowError:
            fault = _Fault("end", "reaches past the year 9999, where dates end")
        except _Fault as raised:
            fault = raised
        if not (fault.is_about_the_column and fault.field in told):
            reading.problems.append(f"{table.place(i, fault.field)}: {fault}")
        if fault.is_about_the_column:
            told.add(fault.field)
        placed.append({"start": REFUSED, "end": REFUSED})
    for note in spans.notes:
        reading.note(f"  {note}")
    columns = {f: [row.get(f) for row in placed] for f in _PLACING}
    others = [f for f in ALL_FIELDS[records.kind] if f in table.columns.keys() - {*_PLACING, "day"}]
    return Table(columns | {field: table.columns[field] for field in others}, table.place)


class _Spans:
    """The rows of one sheet."""

    def __init__(self, records: Records, rows: list[Row], reading: Reading) -> None:
        assert records.option is not None
        self.records = records
        self.kind = records.kind
        self.noun = _NOUNS[records.kind]
        self.option = records.option
        self.rows = rows
        self.reading = reading
        self.notes: dict[str, None] = {}
        # As invmip writes them: each cell is a moment, whatever its time of day.
        self.is_own = reading.format is not None and records.labels.get("end") == "end"
        self.has_one_day_breaks = any(
            self._is_bare_date(i) and row["end"] == row.get("start") for i, row in enumerate(rows)
        )

    def place(self, i: int) -> Row:
        """Raises _Fault."""
        row = self.rows[i]
        for field in ("start_time", "end_time"):
            if field in row:
                try:
                    row[field] = as_time_of_day(row[field])
                except ValueError as cause:
                    raise _Fault(field, str(cause)) from None
        if "day" in row and not days_in(row["day"]):
            raise _Fault("day", f"must be a day from 'mon' to 'sun', not {shown(row['day'])}")
        repeat = self._repeat(row)
        if self.kind == "setters" and repeat is None and (plain := _as_in_the_file(row)):
            self._require_days(i)
            self._require_both_times(row)
            return plain
        if row.keys().isdisjoint(("date", "start", "end")):
            return self._undated(row, repeat)
        self._require_days(i)
        if isinstance(row.get("start", row.get("date")), datetime):
            return self._dated(i, repeat)
        return self._counted(row, repeat)

    def _repeat(self, row: Row) -> Recurrence | None:
        cell = row.get("repeat")
        if is_once(cell):
            return None
        if found := recurrence_in(cell):
            return found
        subject = f"{self.kind}:{self.records.labels['repeat']}:{cell_text(cell)}"
        words = ("once", "daily", "weekly", "yearly")
        readings = {word: option("value", subject, word) for word in words}
        doubt = f"{shown(cell)} is no number of days or weeks; anything else needs a row each time"
        raise _Fault("repeat", question(doubt, readings))

    def _require_days(self, i: int) -> None:
        """A week or a month would be read as its first day."""
        for field in self.rows[i].keys() & {"date", "start", "end"}:
            cell = self.records.cells[field][i]
            is_period = isinstance(cell, str) and period_in(cell) and not with_year(cell, 2000)
            if is_period and isinstance(self.rows[i][field], datetime):
                cause = f"{shown(cell)} is no day; write the {self.noun}'s first and last"
                raise _Fault(field, cause)

    def _require_both_times(self, row: Row) -> None:
        """Only under the instance file's own headings does a gap stand for its default."""
        lacking = [field for field in ("start_time", "end_time") if field not in row]
        labels = self.records.labels
        has_times = any(other.keys() - {"count"} for other in self.rows)
        if row.keys() == {"count"} and has_times and labels["count"] != "count":
            raise _Fault("start", "is missing")  # it may be the sum of the others
        if "day" in row and len(lacking) == 1:
            side = lacking[0].removesuffix("_time")
            if labels.get(lacking[0], labels.get(side)) != side:
                raise _Fault(lacking[0] if lacking[0] in labels else side, "is missing")

    def _counted(self, row: Row, repeat: Recurrence | None) -> Row:
        """A row whose times count from the start."""
        if "date" in row:
            if isinstance(row["date"], datetime):
                raise _Fault("start", "must be a time of day such as '06:00', beside a date")
            raise _Fault("date", f"must be a date, not {shown(row['date'])}")
        if repeat or not row.keys().isdisjoint(("day", "end_day")):
            raise _Fault("start", "must be a date, or a time of day such as '06:00', to recur")
        start, end = (
            Length(row[f"{side}_time"]) if f"{side}_time" in row else row.get(side)
            for side in ("start", "end")
        )
        if end is None and start is not None and "duration" in row:
            if isinstance(start, Length) or isinstance(row["duration"], Length):
                end = Length(self._seconds(start) + self._seconds(row["duration"]))
            else:
                end = start + row["duration"]
        return {"start": start, "end": end}

    def _undated(self, row: Row, repeat: Recurrence | None) -> Row:
        """Weekdays and times of day come round every week."""
        if self.kind == "overtime":
            field = next((f for f in ("day", "start_time") if f in row), "start")
            raise _Fault(field, "needs a date; hours that come every week belong in the shifts")
        start = row.get("start_time", 0)
        if "start_time" not in row and not row.keys().isdisjoint(("end_time", "duration")):
            raise _Fault("start", "is missing")
        if "day" not in row and "start_time" not in row:
            raise _Fault("start", "is missing")
        days = days_in(row.get("day")) or EVERY_DAY
        if repeat is not None and repeat.days == 1:
            days = tuple(day for day in days if day in repeat.weekdays)
        elif "repeat" in row and not (repeat == Recurrence(7) and "day" in row):
            raise _Fault(
                "repeat", f"{shown(row['repeat'])} needs the date of the first {self.noun}"
            )
        if "day" not in row and repeat is None and not self._is_daily(row):
            end = self._end_in_the_week(row, 0, start)
            self.notes[f"a {self.noun} without a date comes once, counted from the start"] = None
            return {"start": Length(start), "end": Length(end)}
        spans: list[Span] = [(d * DAY + start, self._end_in_the_week(row, d, start)) for d in days]
        if self.kind == "setters":
            return {"weekly": [as_shift(piece) for span in spans for piece in _by_days(span)]}
        self.notes["a break without a date recurs every week, and is cut out of the shifts"] = None
        return {"weekly": spans}

    def _is_daily(self, row: Row) -> bool:
        label = self.records.labels["start_time"]
        if means(label, "recurring_start"):
            return True
        if means(label, "start") and heading(label).unit.seconds:
            return False
        if self.reading.periods in ("dates", "counted"):
            return self.reading.periods == "dates"
        readings = {"every day": self.option("column", "start_time", "daily start")}
        if means(label, "start"):
            readings["once, so long after the start"] = self.option(
                "column", "start_time", "start (h)"
            )
        raise _Fault("start_time", question("has no date", readings), is_about_the_column=True)

    def _end_in_the_week(self, row: Row, day: int, start: int) -> int:
        first = day * DAY + start
        if "end_day" in row:
            last = days_in(row["end_day"])[0] * DAY + row.get("end_time", DAY)
            last = last if last > first else last + WEEK
        elif "end_time" in row:
            if row["end_time"] == start:
                raise _Fault("end_time", "equals the start; a whole day is 00:00 to 24:00")
            _, last = span_on(day, start, row["end_time"])
        elif "duration" in row:
            last = first + round(self._seconds(row["duration"]))
        elif "start_time" in row:
            raise _Fault("end", "is missing")
        else:
            last = first + DAY
        self._check_length(row, last - first)
        return last

    def _dated(self, i: int, repeat: Recurrence | None) -> Row:
        row = self.rows[i]
        first_field = "start" if "start" in row else "date"
        start = row[first_field]
        if "date" in row and not (
            isinstance(row["date"], datetime) and row["date"].date() == start.date()
        ):
            readings = {
                "the date counts": " ".join(
                    self.option("ignore", f) for f in ("start", "end") if f in row
                ),
                "the start counts": self.option("ignore", "date"),
            }
            raise _Fault("date", question("is not the day of the start", readings), True)
        if "day" in row and not _is_only_the_weekday(row, start):
            raise _Fault(
                "day",
                f"is more than the weekday of {start.date()}; a row has a date or recurs by its"
                f" days, so leave one out ({self.option('ignore', 'day')})",
            )
        is_whole_day = start.time() == time() and "start_time" not in row
        start = _at(start, row, "start_time")
        if "end_day" in row:
            raise _Fault("end_day", "must be a date, as the start is")
        if self.kind == "overtime" and is_whole_day and not self._has_an_end_of_day(i):
            raise _Fault(first_field, "has no hours; a whole day is 00:00 to 24:00")
        if "end" in row:
            end = self._dated_end(i, start)
        elif "end_time" in row:
            end = datetime.combine(start, time(), start.tzinfo) + timedelta(seconds=row["end_time"])
            end = end if end > start else end + _ONE_DAY
        elif "duration" in row:
            seconds = round(self._seconds(row["duration"]))
            if is_whole_day and seconds % DAY:
                raise _Fault(
                    "duration",
                    "does not say when on that day; add the time of day, or take the whole day"
                    f" ({self.option('ignore', 'duration')})",
                )
            end = self._after(start, seconds)
        elif is_whole_day and first_field == "date":
            end = start + _ONE_DAY
        else:
            raise _Fault("end", "is missing")
        if isinstance(end, datetime) and bool(end.tzinfo) == bool(start.tzinfo):
            self._check_length(row, self._between(start, end).total_seconds())
        elif repeat is not None:
            raise _Fault("end", "must be a date like the start")
        return {"start": start, "end": end, "repeat": repeat}

    def _has_an_end_of_day(self, i: int) -> bool:
        row = self.rows[i]
        return "end_time" in row or ("end" in row and not self._is_bare_date(i))

    def _between(self, start: datetime, end: datetime) -> timedelta:
        zone = self.reading.time_zone
        if zone is None or start.time() == end.time():
            return end - start
        return elapsed(in_zone(start, zone), end)

    def _after(self, start: datetime, seconds: int) -> datetime:
        """Whole days follow the clock, and any other length is real time."""
        length = timedelta(seconds=seconds)
        zone = self.reading.time_zone
        if zone is None or start.tzinfo or seconds % DAY == 0:
            return start + length
        end = in_zone(in_zone(start, zone).astimezone(UTC) + length, zone)
        return end.replace(tzinfo=None)

    def _dated_end(self, i: int, start: datetime) -> Any:
        row = self.rows[i]
        end = row["end"]
        if not isinstance(end, datetime):
            return end
        if not self._is_bare_date(i):
            if end == start and end.time() == time() and not self.reading.verbatim:
                cause = f"is the moment at which the {self.noun} starts; for a whole day, end it on"
                raise _Fault("end", f"{cause} the next")
            return _at(end, row, "end_time")
        label = self.records.labels["end"]
        if means(label, "reopening"):
            return end
        if not (means(label, "last_day") or self.has_one_day_breaks):
            readings = {
                "the last": self.option("column", "end", "last day"),
                "the first after it": self.option("column", "end", "day after"),
            }
            doubt = f"{end.date()} may be the last day of the {self.noun}, or the first after it"
            raise _Fault("end", question(doubt, readings), is_about_the_column=True)
        self.notes[f"a {self.noun} includes its last day"] = None
        return end + _ONE_DAY

    def _is_bare_date(self, i: int) -> bool:
        """Whether a row's end is a day, and no moment."""
        row = self.rows[i]
        end = row.get("end")
        if not isinstance(end, datetime) or end.time() != time() or "end_time" in row:
            return False
        cell = self.records.cells["end"][i]
        if isinstance(cell, str):
            return ":" not in cell and not end.tzinfo
        start = row.get("start")  # a workbook's cell does not tell a day from its midnight
        is_that_evening = (
            isinstance(start, datetime) and end - _ONE_DAY < start.replace(tzinfo=None) < end
        )
        return not (self.is_own or is_that_evening)

    def _seconds(self, length: Any) -> Any:
        if (
            isinstance(length, datetime)
            or (length.seconds if isinstance(length, Length) else length) < 0
        ):
            raise _Fault("duration", "must be a length of time of at least 0")
        if isinstance(length, Length):
            return length.seconds
        if self.reading.time_unit is None:
            cause = "has no unit, so say what it counts, as in --time-unit hours"
            raise _Fault("duration", cause, is_about_the_column=True)
        return length * self.reading.time_unit

    def _check_length(self, row: Row, seconds: float) -> None:
        """A length beside a start and an end must say the same, in some unit."""
        length = row.get("duration")
        if length is None:
            return
        if isinstance(length, Length | datetime):
            stated = [self._seconds(length)]
        else:
            stated = [length * unit for unit in (*SECONDS.values(), self.reading.time_unit or 1)]
        if all(abs(each - seconds) > SECONDS["minute"] for each in stated):
            cause = "is not the time from the start to the end; correct it, or leave it out"
            raise _Fault("duration", f"{cause} ({self.option('ignore', 'duration')})", True)


def _as_in_the_file(row: Row) -> Row | None:
    """A row of setters that leaves out its start or its end, as the instance file may."""
    given = row.keys() - {"count"}
    if not given and row:
        return {"start": None}
    if given == {"start"}:
        return {"start": row["start"]}
    if given == {"end"} and not isinstance(row["end"], datetime):
        return {"end": row["end"]}
    if row.get("start") == 0:
        given.remove("start")
    if "day" in given and given <= {"day", "start_time", "end_time"}:
        times = [row.get(field) for field in ("start_time", "end_time")]
        start, end = (None if seconds is None else time_of_day_text(seconds) for seconds in times)
        return {"weekly": [(DAYS[day], start, end) for day in days_in(row["day"])]}
    return None


def _by_days(span: Span) -> list[Span]:
    """In pieces of less than a day, or from midnight to midnight, as a weekly row must be."""
    start, end = span
    if end - start < DAY:
        return [span]
    midnights = range(start - start % DAY + DAY, end, DAY)
    return list(pairwise([start, *midnights, end]))


def _is_only_the_weekday(row: Row, start: datetime) -> bool:
    """Beside dates that span weeks, it may say that the break is on each such day between them."""
    end = row.get("end")
    spans_weeks = isinstance(end, datetime) and (end.date() - start.date()).days >= 7
    return days_in(row["day"]) == (start.weekday(),) and not spans_weeks


def _at(date: datetime, row: Row, field: str) -> datetime:
    """The date, at the time of day that the row has in a column of its own."""
    if field not in row:
        return date
    moment = datetime.combine(date, time(), date.tzinfo) + timedelta(seconds=row[field])
    if date.time() != time() and date != moment:
        raise _Fault(field, f"differs from the time of day in {date}")
    return moment
