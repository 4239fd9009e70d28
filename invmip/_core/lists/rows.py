"""Reads the schedule that a user gives: job names, or rows with a job, a machine and a start."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from invmip._core.data.calendar import Calendar, calendar_of
from invmip._core.data.schema import unknown_keys
from invmip._core.decimals import Exact
from invmip._core.errors import InputError, raise_problems, shown, suggestion
from invmip._core.forms.scaled import Scaled
from invmip._core.lists.given import Claim, Given
from invmip._core.lists.stamps import Stamp, StampReader, is_date_edited, is_recounted
from invmip._core.text import some_of

Rows = Iterable[str] | Iterable[Mapping[str, Any]] | Given
"""Job names in order, or rows with ``job``, ``machine`` and, if wished, ``start``."""

_KEYS = ("job", "machine", "start", "product", "completion", "quantity", "changeover_start")
_KEYS_WITH_DATES = (*_KEYS, "start_date", "completion_date", "changeover_start_date")


class _Times(NamedTuple):
    start: Stamp
    completion: Stamp


def read_rows(
    data: Scaled,
    calendar: Calendar | None,
    rows: Rows,
    place: str,
    *,
    whole: bool = True,
    saved: object = None,
    lenient: bool = False,
) -> Given:
    """Raises one error for all problems.

    Args:
        whole: whether no job may be missing.
        saved: the ``calendar`` of the result that the rows are from. A DataFrame carries its own.
        lenient: whether a bad cell beside the job's name gets only a note.
    """
    if isinstance(rows, Given):
        return rows
    if hasattr(rows, "columns") and hasattr(rows, "to_dict"):  # a DataFrame
        saved = getattr(rows, "attrs", {}).get("calendar")
        rows = rows.to_dict("records")
    if isinstance(rows, str | bytes) or not isinstance(rows, Iterable):
        raise InputError(f"{place}: must be a list of job names, not {shown(rows)}")
    if isinstance(rows, set | frozenset) and len(rows) > 1:
        raise InputError(f"{place}: a set of several jobs has no order; give a list")
    details = _Details(data, calendar, saved_calendar(saved))
    index = data.job_index
    positions: dict[int, int] = {}
    problems: list[str] = []
    unread: list[str] = []
    for position, row in enumerate(rows, start=1):
        cells = row if type(row) is not str and isinstance(row, Mapping) else None
        name = row if cells is None else cells.get("job")
        job = index.get(str(name))
        if job is None:
            hint = suggestion(name, index) if len(problems) < 20 else ""
            problems.append(f"{place}, position {position}: unknown job {shown(name)}{hint}")
        elif positions.setdefault(job, position) != position:
            problems.append(
                f"{place}, position {position}: job {shown(name)} is already at position"
                f" {positions[job]}"
            )
        elif cells is not None and lenient:
            unread += details.add(job, cells, f"position {position}")
        elif cells is not None:
            problems += details.add(job, cells, f"{place}, position {position}")
    if whole and len(positions) < len(index):
        absent = (name for name, job in index.items() if job not in positions)
        problems += [f"{place}: job {shown(name)} is missing" for name in absent]
    raise_problems(problems)
    given = Given(place, np.fromiter(positions, dtype=np.int64, count=len(positions)))
    if unread:
        given = given.noting(f"not read: {some_of(unread, '; ')}")
    return details.settled(given)


def saved_calendar(saved: object) -> Calendar | None:
    """The calendar that a saved result names; None if it names none that can be read."""
    if not isinstance(saved, Mapping):
        return None
    return calendar_of(saved.get("start"), saved.get("time_unit"), [], saved.get("time_zone"))


class _Details:
    """Collects what the rows say beside the names of their jobs."""

    def __init__(self, data: Scaled, calendar: Calendar | None, saved: Calendar | None) -> None:
        self._data = data
        self._has_calendar = calendar is not None
        self._is_calendar_known = saved is not None
        self._reader = StampReader(data, calendar, saved)
        self._machines: dict[int, int] = {}
        self._times: dict[int, _Times] = {}
        self._changeovers: dict[int, Stamp] = {}
        self._claims: list[Claim] = []
        self._has_dates = False

    def add(self, job: int, row: Mapping[str, Any], place: str) -> list[str]:
        """Returns the row's problems."""
        problems = unknown_row_keys(place, row)
        cells = filled_cells(row)
        self._has_dates |= "start_date" in cells
        for field in ("product", "quantity"):
            if field in cells:
                self._claims.append(Claim(job, field, cells[field]))
        try:
            completion = self._stamp("completion", cells)
        except ValueError:  # which does no harm, since a completion decides nothing
            completion = Stamp()
            value = cells.get("completion", cells.get("completion_date"))
            self._claims.append(Claim(job, "completion", str(value)))
        try:
            if "machine" in cells:
                self._machines[job] = _machine(self._data, job, cells["machine"])
            self._times[job] = _Times(self._stamp("start", cells), completion)
            self._changeovers[job] = self._stamp("changeover_start", cells)
        except ValueError as cause:
            problems.append(f"{place}: {cause}")
        return problems

    def _stamp(self, field: str, cells: Mapping[str, Any]) -> Stamp:
        return self._reader.stamp(field, cells.get(field), cells.get(f"{field}_date"))

    def settled(self, given: Given) -> Given:
        """With one start for each job that has any, and a note on each doubt."""
        stamps = [stamp for times in self._times.values() for stamp in times]
        by_date = not self._is_calendar_known and is_recounted(stamps)
        starts: dict[int, Exact] = {}
        claims = list(self._claims)
        doubts: dict[str, list[str]] = {}
        for job, times in self._times.items():
            start, doubt = self._start(job, times, by_date)
            if start is not None:
                starts[job] = start
            if doubt:
                doubts.setdefault(doubt, []).append(shown(self._data.jobs[job]))
            for completion in _completions(times.completion, by_date):
                claims.append(Claim(job, "completion", completion))
        for job, stamp in self._changeovers.items():
            if job in starts and not stamp.agrees and not by_date:
                doubt = "changeover_start counts where changeover_start_date differs from it"
                doubts.setdefault(doubt, []).append(shown(self._data.jobs[job]))
        given = replace(given, machines=self._machines, starts=starts, claims=tuple(claims))
        given = replace(given, changeovers=self._changeover_starts(starts, by_date))
        if by_date or self._reader.converts:
            given = replace(given, is_recounted=True).noting(
                "its numbers count from another start or in another time unit, so its dates count"
            )
        if self._has_dates and not self._has_calendar:
            given = given.noting("the instance has no start, so the numbers count, not the dates")
        for doubt, jobs in doubts.items():
            given = given.noting(f"{doubt}: {some_of(jobs)}")
        has_only_dates = all(times.start.value is None for times in self._times.values())
        if has_only_dates and not given.is_in_start_order():
            given = given.without_times().noting(REORDERED)
        return given

    def _changeover_starts(self, starts: Mapping[int, Exact], by_date: bool) -> dict[int, Exact]:
        """A changeover is set free with its job."""
        found = {}
        for job, stamp in self._changeovers.items():
            takes_date = stamp.date is not None and (
                stamp.value is None or (by_date and stamp.is_bare)
            )
            start = stamp.date if takes_date else stamp.value
            if start is not None and job in starts:
                found[job] = start
        return found

    def _start(self, job: int, times: _Times, by_date: bool) -> tuple[Exact | None, str]:
        """The start that counts, and what is to be said about it."""
        start, completion = times
        is_typed_date = start.value is not None and not start.is_bare
        if by_date and not is_typed_date and start.date is not None:
            return start.date, ""
        if start.value is None and start.date is not None:
            if completion.is_bare:  # a saved row, whose start was cleared to set the job free
                return None, "start_date does not count where start was removed"
            return start.date, ""
        if start.agrees:
            return start.value, ""
        if start.is_bare and is_date_edited(self._data, job, start, completion):
            return start.date, "start_date counts where it was changed and start was not"
        return start.value, "start counts where start_date differs from it"


REORDERED = (
    "the rows are not in the order of their starts, so the starts are dropped and the jobs are"
    " timed in row order"
)


def _completions(stamp: Stamp, by_date: bool) -> list[Exact]:
    """Each different completion that a row gives."""
    if stamp.date is None:
        return [] if stamp.value is None else [stamp.value]
    if stamp.value is None or (by_date and stamp.is_bare):
        return [stamp.date]
    return [stamp.value] if stamp.agrees else [stamp.value, stamp.date]


def unknown_row_keys(place: str, row: Mapping[str, Any]) -> list[str]:
    return unknown_keys(place, row, _KEYS_WITH_DATES)


def filled_cells(row: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in row.items() if not _is_absent(value)}


def _is_absent(value: object) -> bool:
    """None, or what pandas puts in an empty cell."""
    if value is None:
        return True
    return not isinstance(value, str | int) and str(value) in ("nan", "<NA>", "NaT")


def _machine(data: Scaled, job: int, name: object) -> int:
    machines = data.plant.machines
    if str(name) not in machines:
        hint = suggestion(name, machines) if machines else "; the instance lists no machines"
        raise ValueError(f"unknown machine {shown(name)}{hint}")
    machine = machines.index(str(name))
    if not data.plant.duration[job, machine]:
        raise ValueError(f"job {shown(data.jobs[job])} cannot run on {shown(name)}")
    return machine
