"""The demand that is still open: less what is delivered or taken back, and with any backlog."""

from collections import defaultdict
from typing import Any

from invmip._core.data.schema import REFUSED, Table
from invmip._core.text import counted
from invmip._io.tables.state import Reading
from invmip._io.tables.values.times import AtOnce


def open_demands(demands: Table, reading: Reading) -> None:
    """A negative quantity lowers the other demands of its product and time, if they suffice."""
    columns = demands.columns
    quantities = columns["quantity"]
    for row, done in enumerate(columns.pop("delivered_quantity", ())):
        if done is REFUSED or quantities[row] is REFUSED:
            quantities[row] = REFUSED
        elif done and quantities[row] >= 0:  # more may have been delivered than was ordered
            quantities[row] = max(quantities[row] - done, 0)
    negative = {value for value in set(quantities) if value is not REFUSED and value < 0}
    if not negative:
        return
    rows: dict[object, list[int]] = defaultdict(list)
    for row, key in enumerate(zip(columns["product"], columns["time"], strict=True)):
        if quantities[row] is not REFUSED:
            rows[key].append(row)
    corrections = 0
    for alike in rows.values():
        owed = -sum(quantities[row] for row in alike if quantities[row] < 0)
        if owed and sum(quantities[row] for row in alike) >= 0:
            for row in reversed(alike):
                if quantities[row] < 0:
                    corrections += 1
                    quantities[row] = 0
                taken = min(owed, quantities[row])
                quantities[row] -= taken
                owed -= taken
        elif owed and "statuses" in reading.unread:  # so it is open which of these rows count
            for row in alike:
                quantities[row] = REFUSED
    if corrections:
        netted = counted(corrections, "correction")
        reading.note(f"{netted} below 0 netted against the same product and time")


def backlog_of(products: Table) -> Table:
    """A product's backlog, as a demand that is due at once."""
    rows = [row for row, value in enumerate(products.columns.get("backlog", ())) if value]
    columns: dict[str, list[Any]] = {
        "product": [products.columns["product"][row] for row in rows],
        "time": [AtOnce.NOW] * len(rows),
        "quantity": [products.columns["backlog"][row] for row in rows],
    }
    return Table(columns, lambda i, _: products.place(rows[i], "backlog"))
