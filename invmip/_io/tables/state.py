"""What the user said about the files, and what one reading of them has to report."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from invmip._core.data.calendar import in_zone
from invmip._core.data.own_units import OwnUnits
from invmip._core.decimals import Exact
from invmip._core.errors import shown
from invmip._io.tables.options import ReadOptions


class Summary(NamedTuple):
    """How one table was read, for ``invmip inspect``."""

    place: str
    kind: str
    rows: int
    columns: list[tuple[str, str, str]]  # the letters, the heading, and what it is read as
    totals: dict[str, Exact]  # by letters: the sum of the figures in the rows that are read


@dataclass
class Reading(ReadOptions):
    """The options, as the settings complete them, and what has been found so far."""

    verbatim: bool = False  # names and numbers are exactly as written, and no line is a total
    format: str | None = None  # as the settings state it
    objective: str | None = None  # likewise
    weight_period: int | None = None  # the seconds for which a holding cost is stated
    own_units: OwnUnits | None = None  # set once the times are counted
    # By product: each measure that it is counted in, with its spelling and its place.
    measures: dict[str, dict[str, tuple[str, str]]] = field(default_factory=dict)

    machines: set[str] = field(default_factory=set)  # those that the tables so far have named
    families: set[str] = field(default_factory=set)  # likewise
    changed_over: set[str] = field(default_factory=set)  # the names that the changeovers have
    has_machines: bool = False  # some table names machines
    is_floor: bool = False  # the tables need invmip/3, whatever their tools and families
    has_labels: bool = False  # the products' descriptions and unit costs are read
    shared_kinds: set[str] = field(default_factory=set)  # the tables that have several sheets

    on_note: Callable[[str], object] | None = None
    summaries: list[Summary] | None = None  # a list, if they are wanted
    problems: list[str] = field(default_factory=list)
    # Tables and settings that could not be read. What depends on them cannot be judged.
    unread: set[str] = field(default_factory=set)

    def keep_offset(self, own: datetime) -> None:
        """A start that is given without an offset from UTC is on the clock of the input's own."""
        if self.start is not None and self.start.tzinfo is None and self.time_zone is None:
            self.start = self.start.replace(tzinfo=own.tzinfo)

    def follow_time_zone(self) -> None:
        """Puts the start on the zone's clock, which all dates then follow."""
        if self.time_zone is None or "start" in self.unread:
            return
        if self.start is None:
            self.problems.append("time_zone: needs a start, as in --start '2027-03-15 06:00'")
            self.unread.add("start")
            return
        try:
            self.start = in_zone(self.start, self.time_zone)
        except OverflowError:
            self.problems.append(f"start: {self.start} is too near the limits of the calendar")

    def note(self, text: str) -> None:
        if self.on_note is not None:
            self.on_note(text)

    def conclude(self, text: str) -> None:
        """A note on the instance as a whole, which would mislead while cells are refused."""
        if not self.problems:
            self.note(text)

    def ask(self, doubt: str, readings: dict[str, str]) -> None:
        self.problems.append(question(doubt, readings))


def question(doubt: str, readings: dict[str, str]) -> str:
    """A doubt with its place, and then each possible reading with the option that chooses it."""
    return f"{doubt}. Say which: " + ", or ".join(f"{r} ({o})" for r, o in readings.items())


def option(flag: str, *parts: object) -> str:
    """An option as it can be pasted into a shell."""
    return f"--{flag} {shlex.quote('='.join(' '.join(str(part).split()) for part in parts))}"


def some(items: Sequence[object], most: int = 6) -> str:
    """A list for a note, cut short."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(shown, items[:most])) + rest
