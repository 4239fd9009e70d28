"""Reads the rows of the last plan: what was to be made where and when."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from invmip._core.data.calendar import Calendar
from invmip._core.decimals import Exact, exact
from invmip._core.errors import InputError, raise_problems, shown
from invmip._core.forms.scaled import Scaled
from invmip._core.lists.rows import filled_cells, saved_calendar, unknown_row_keys
from invmip._core.lists.stamps import StampReader

_MOST_PROBLEMS = 20


class Lot(NamedTuple):
    """A row of a plan. Its times are the instance's, and negative before time 0."""

    product: str
    machine: str | None
    start: Exact
    completion: Exact
    quantity: Exact
    changeover: Exact | None = None
    job: str | None = None


class Previous(NamedTuple):
    place: str
    lots: list[Lot]
    """By start."""
    notes: tuple[str, ...] = ()


def previous_of_rows(
    data: Scaled, calendar: Calendar | None, rows: Any, place: str, saved: object = None
) -> Previous:
    """``saved`` is the calendar of the result that the rows are from. A DataFrame has its own."""
    if hasattr(rows, "columns") and hasattr(rows, "to_dict"):
        saved = getattr(rows, "attrs", {}).get("calendar")
        rows = rows.to_dict("records")
    if isinstance(rows, bytes) or not isinstance(rows, Iterable):
        raise InputError(f"{place}: must be a result, its file or its rows, not {shown(rows)}")
    reader = StampReader(data, calendar, saved_calendar(saved))
    lots = []
    problems: list[str] = []
    has_dates = saved_calendar(saved) is not None
    for position, row in enumerate(rows, start=1):
        at = f"{place}, position {position}"
        if not isinstance(row, Mapping):
            raise InputError(
                f"{at}: must be a row with product, machine, start, completion and quantity,"
                f" not {shown(row)}"
            )
        problems += unknown_row_keys(at, row)
        cells = filled_cells(row)
        has_dates |= "start_date" in cells
        try:
            lots.append(_lot(data, reader, cells))
        except ValueError as cause:
            problems.append(f"{at}: {cause}")
        if len(problems) >= _MOST_PROBLEMS:
            break
    raise_problems(problems)
    notes: tuple[str, ...] = ()
    if has_dates and calendar is None:
        notes += (f"{place}: the instance has no start, so the numbers count, not the dates.",)
    return Previous(place, sorted(lots, key=lambda lot: lot.start), notes)


def _lot(data: Scaled, reader: StampReader, cells: Mapping[str, Any]) -> Lot:
    """Raises ValueError with the cause."""
    start, completion, changeover = (
        reader.moment(field, cells.get(field), cells.get(f"{field}_date"))
        for field in ("start", "completion", "changeover_start")
    )
    needed = {
        "product": cells.get("product"),
        "start": start,
        "completion": completion,
        "quantity": cells.get("quantity"),
    }
    if data.plant.machine_count > 1:
        needed["machine"] = cells.get("machine")
    if missing := [field for field, value in needed.items() if value is None]:
        raise ValueError(f"has no {' and no '.join(missing)}")
    assert start is not None
    assert completion is not None
    if completion <= start:
        raise ValueError("its completion must come after its start")
    try:
        quantity = exact(cells["quantity"])
    except ValueError as cause:
        raise ValueError(f"quantity {cause}") from None
    if quantity <= 0:
        raise ValueError(f"quantity must be above 0, not {shown(cells['quantity'])}")
    machine = next(iter(data.plant.machines), None)
    if "machine" in cells and data.plant.machines:
        machine = str(cells["machine"])
    job = str(cells["job"]) if "job" in cells else None
    return Lot(str(cells["product"]), machine, start, completion, quantity, changeover, job)
