"""From checked tables with an item master to the plain tables that are scaled."""

from collections.abc import Mapping
from typing import Any

from invmip._core.data.calendar import SECOND, Calendar
from invmip._core.data.own_units import OwnUnits
from invmip._core.data.schema import Columns, Table, add_row, has_rates
from invmip._core.errors import raise_problems
from invmip._core.master.items import Master, Settings, is_given
from invmip._core.master.jobs import complete_jobs, unrated_problems
from invmip._core.master.money import price_changeovers, price_stock, states_amounts

_UNPRICED_STOCK = (
    "Changeovers have a price and stock has none, so a piece costs 1 for each unit of time; set"
    " holding_rate"
)


def spell_out(
    tables: Mapping[str, Table],
    clean: Mapping[str, Columns],
    items: Mapping[str, Columns],
    settings: Settings,
    calendar: Calendar | None,
    units: OwnUnits | None,
) -> tuple[Master, OwnUnits | None]:
    """Changes ``clean``. Returns what is kept for reports, and the units that then hold."""
    products = clean["products"]
    timed = {
        "pieces_per_hour": has_rates(tables),
        "holding_rate": settings.holding_rate is not None,
        "changeover_hour_cost": settings.changeover_hour_cost is not None,
    }
    stated = None
    if any(timed.values()) or min(products["initial_stock"], default=0) < 0:
        stated = _stated(tables, clean, items)
    if not timed["pieces_per_hour"] and any(map(any, items["products"].values())):
        raise_problems(list(unrated_problems(tables, clean, items, {})))
    _open_backlog(clean)

    notes = []
    if units is None and calendar is not None and any(timed.values()):
        units = OwnUnits(*[calendar.unit // SECOND] * 3)
    if units is None:
        lack = "needs start and time_unit, which say how long an hour is"
        raise_problems([f"{key}: {lack}" for key in timed if timed[key]])
    else:
        if timed["pieces_per_hour"]:
            notes = complete_jobs(tables, clean, items, units.counted)
        if settings.holding_rate is not None:
            if not states_amounts(tables, clean):  # so even a stored total can be money
                units = units._replace(weight=units.counted)
            costs = items["products"]["unit_cost"]
            price_stock(tables, clean, costs, settings.holding_rate, units.weight)
        if settings.changeover_hour_cost is not None:
            price_changeovers(clean["changeovers"], settings.changeover_hour_cost, units)
            if settings.holding_rate is None and set(products["weight"]) == {1}:
                notes.append(_UNPRICED_STOCK)
    descriptions = _by_product(products, items["products"]["description"])
    unit_costs = _by_product(products, items["products"]["unit_cost"])
    return Master(settings, descriptions, unit_costs, tuple(notes), stated), units


def _open_backlog(clean: Mapping[str, Columns]) -> None:
    """Stock that opens below 0 is the same, at every moment, as a demand at time 0."""
    products = clean["products"]
    for row, stock in enumerate(products["initial_stock"]):
        if stock < 0:
            cells = {"product": products["product"][row], "time": 0, "quantity": -stock}
            add_row("demands", clean["demands"], cells)
            products["initial_stock"][row] = 0


def _by_product(products: Columns, column: list[Any]) -> dict[str, Any]:
    cells = zip(products["product"], column, strict=True)
    return {name: cell for name, cell in cells if cell is not None}


def _stated(
    tables: Mapping[str, Table], clean: Mapping[str, Columns], items: Mapping[str, Columns]
) -> dict[str, Columns]:
    """The checked tables with only the cells that the user filled."""
    stated: dict[str, Columns] = {}
    for kind, columns in clean.items():
        stated[kind] = {}
        for name, column in (columns | items.get(kind, {})).items():
            cells = [
                cell if name == "product" or is_given(tables.get(kind), name, row) else None
                for row, cell in enumerate(column)
            ]
            if cells.count(None) < len(cells):
                stated[kind][name] = cells
    return stated
