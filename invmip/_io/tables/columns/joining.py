"""A time that stands in two columns."""

from datetime import datetime, time, timedelta

from invmip._core.data.calendar import SECONDS
from invmip._io.tables.cells.sheet import Cell
from invmip._io.tables.columns.meanings import Matches
from invmip._io.tables.headings import Heading
from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.headers import Column
from invmip._io.tables.values.dates import looks_like_date
from invmip._io.tables.values.names import tidy
from invmip._io.tables.values.times import on_day, time_of_day
from invmip._io.tables.vocabulary import WEEKDAYS, mentions, plain_words


def join_times(frame: Frame, matches: Matches) -> None:
    """Makes one column of a day and a time of day, or of a year and a week or a month."""
    rivals = [
        c
        for c in frame.columns
        if c in matches.get("time", ()) or (c.means("time") and not c.ignored)
    ]
    years = matches.pop("year", [])
    for day, clock in ((a, b) for a in rivals for b in rivals if a is not b):
        if any(c in matches["time"] for c in (day, clock)) and (
            cells := _joined(frame, day, clock)
        ):
            day.cells = cells
            day.heading = Heading(day.heading.key)
            frame.columns.remove(clock)
            matches["time"] = [day, *(c for c in matches["time"] if c not in (day, clock))]
            frame.remarks.append(f"the time of day is in {clock.name!r}")
            return
    days, months = ([c for c in rivals if _is_counting(c, word)] for word in ("day", "month"))
    if years and days and months:
        parts = zip(years[0].cells, months[0].cells, days[0].cells, strict=True)
        days[0].cells = [
            None if None in p else "-".join(f"{tidy(n):0>2}" for n in p) for p in parts
        ]
        frame.columns = [c for c in frame.columns if c not in (years[0], months[0])]
        return
    for year, column in zip(years, matches.get("time", ()), strict=False):
        if not mentions(column.label, "date") and all(len(tidy(c)) < 3 for c in set(column.cells)):
            mark = "-" if mentions(column.label, "month") else "-W"
            pairs = zip(year.cells, column.cells, strict=True)
            column.cells = [
                n if None in (y, n) else f"{tidy(y)}{mark}{tidy(n):0>2}" for y, n in pairs
            ]
            frame.columns.remove(year)


def _joined(frame: Frame, day: Column, clock: Column) -> list[Cell] | None:
    """Day 1 is the day of the start, unless the days count from 0."""
    clocks, days = ({cell for cell in c.cells if cell is not None} for c in (clock, day))
    if not clocks or not all(
        isinstance(c, time | str) and looks_like_date(f"2000-01-01 {c}") for c in clocks
    ):
        return None
    pairs = list(zip(day.cells, clock.cells, strict=True))
    if all(map(_is_day, days)):
        return [None if date is None else on_day(date, hour) for date, hour in pairs]
    if day.heading.unit.seconds != SECONDS["day"] or not all(_is_count(cell) for cell in days):
        return None
    first = min(1, *(int(tidy(cell)) for cell in days))
    start = frame.reading.start
    frame.remarks.append(f"day {first} is the day of the start")

    def moment(number: Cell, hour: Cell) -> Cell:
        if number is None:
            return None
        since = timedelta(days=int(tidy(number)) - first)
        if start is not None:
            return on_day(start + since, hour) if hour else f"{start + since:%Y-%m-%d}"
        hours, minutes, *seconds = map(int, str(time_of_day(hour or "0:00")).split(":"))
        return since + timedelta(hours=hours, minutes=minutes, seconds=sum(seconds))

    return [moment(*pair) for pair in pairs]


def _is_counting(column: Column, words: str) -> bool:
    return mentions(column.label, words) and all(map(_is_count, set(column.cells) - {None}))


def _is_day(cell: Cell) -> bool:
    if isinstance(cell, datetime):
        return cell.time() == time()
    is_named = plain_words(tidy(cell)) in WEEKDAYS and len(tidy(cell)) > 2
    return isinstance(cell, str) and ":" not in cell and (looks_like_date(cell) or is_named)


def _is_count(cell: Cell) -> bool:
    return tidy(cell).isascii() and tidy(cell).isdigit() and len(tidy(cell)) < 4
