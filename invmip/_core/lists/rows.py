"""Reads the schedule that a user gives: job names, or rows with a job, a machine and a start."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from invmip._core.arrays import integers
from invmip._core.data.schema import unknown_keys
from invmip._core.decimals import exact, plain
from invmip._core.errors import InputError, raise_problems, shown, suggestion
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.schedule import Schedule
from invmip._core.plant.plant import NONE

Rows = Iterable[str] | Iterable[Mapping[str, Any]]
"""Job names in order, or rows with ``job``, ``machine`` and, if wished, ``start``."""

# The other columns of a result's schedule follow from these three, and are ignored.
_KEYS = ("job", "machine", "start", "product", "completion", "quantity")
_KEYS_WITH_DATES = (*_KEYS, "start_date", "completion_date")


def given_schedule(data: Scaled, rows: Rows, place: str, whole: bool = True) -> Schedule:
    """Machines and starts that are left out are NONE. If ``whole``, no job may be missing."""
    if hasattr(rows, "columns") and hasattr(rows, "to_dict"):  # a DataFrame
        rows = rows.to_dict("records")
    if isinstance(rows, str | bytes) or not isinstance(rows, Iterable):
        raise InputError(f"{place}: must be a list of job names, not {shown(rows)}")
    if isinstance(rows, set | frozenset) and len(rows) > 1:
        raise InputError(f"{place}: a set of several jobs has no order; give a list")
    index, problems = data.job_index, list[str]()
    positions: dict[int, int] = {}
    details: dict[int, tuple[int, int]] = {}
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
        elif cells is not None:
            problems += unknown_keys(f"{place}, position {position}", cells, _KEYS_WITH_DATES)
            try:
                details[job] = (
                    _machine(data, job, cells.get("machine")),
                    _start(data, cells.get("start")),
                )
            except ValueError as cause:
                problems.append(f"{place}, position {position}: {cause}")
    if whole and len(positions) < len(index):
        absent = (name for name, job in index.items() if job not in positions)
        problems += [f"{place}: job {shown(name)} is missing" for name in absent]
    raise_problems(problems)
    order = np.fromiter(positions, dtype=np.int64, count=len(positions))
    if not details and data.plant.machine_count == 1:
        return Schedule(order)
    pairs = np.array([details.get(job, (NONE, NONE)) for job in positions], object).reshape(-1, 2)
    starts = integers(pairs[:, 1], 4 * max(pairs[:, 1], default=0))
    return Schedule(order, pairs[:, 0].astype(np.int64), starts)


def rows_of(data: Scaled, schedule: Schedule) -> Rows:
    """The inverse of ``given_schedule``."""
    if schedule.start is None:
        return [data.jobs[job] for job in schedule.order.tolist()]
    names = dict(enumerate(data.plant.machines))
    return [
        {"job": data.jobs[job], "machine": names.get(machine)}
        | ({} if start == NONE else {"start": start * data.time_unit})
        for start, machine, job in schedule.rows()
    ]


def _is_absent(value: object) -> bool:
    """None, or what pandas puts in an empty cell."""
    return value is None or (not isinstance(value, str) and str(value) in ("nan", "<NA>"))


def _machine(data: Scaled, job: int, name: object) -> int:
    machines = data.plant.machines
    if _is_absent(name):
        return NONE
    if str(name) not in machines:
        hint = suggestion(name, machines) or "; the instance lists no machines" * (not machines)
        raise ValueError(f"unknown machine {shown(name)}{hint}")
    if not data.plant.duration[job, machine := machines.index(str(name))]:
        raise ValueError(f"job {shown(data.jobs[job])} cannot run on {shown(name)}")
    return machine


def _start(data: Scaled, value: object) -> int:
    if _is_absent(value):
        return NONE
    try:
        start = value if isinstance(value, Fraction) else exact(value)
    except ValueError as cause:
        raise ValueError(f"start {cause}") from None
    if isinstance(value, float) and abs(value - start) * 4 > data.time_unit:
        start = Fraction(value)  # on a very fine grid the digits past the twelfth count too
    periods = round(start / data.time_unit)
    if start < 0 or abs(periods * data.time_unit - start) * 10**11 > start:
        raise ValueError(
            f"start must be a multiple of {plain(data.time_unit)} from 0 on, the grid of the"
            f" instance's times, not {shown(value)}"
        )
    return periods
