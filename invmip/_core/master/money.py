"""Weights and changeover costs from the planner's prices."""

from collections.abc import Mapping
from fractions import Fraction

from invmip._core.data.calendar import SECONDS
from invmip._core.data.own_units import OwnUnits, rounded
from invmip._core.data.schema import Columns, Table
from invmip._core.decimals import Exact, exact
from invmip._core.errors import raise_problems, shown
from invmip._core.master.items import is_given

_YEAR = 365 * SECONDS["day"]


def states_amounts(tables: Mapping[str, Table], clean: Mapping[str, Columns]) -> bool:
    """Whether the user gave a weight or a cost, which then fix the scale of the total."""
    rows = range(len(clean["products"]["product"]))
    has_weight = any(is_given(tables.get("products"), "weight", row) for row in rows)
    return has_weight or any(clean["changeovers"]["cost"])


def price_stock(
    tables: Mapping[str, Table],
    clean: Mapping[str, Columns],
    unit_costs: list[Exact | None],
    holding_rate: Exact,
    period: int,
) -> None:
    """Gives each product without a weight the cost of holding a unit for so many seconds.

    Three digits are more than a holding rate is known to, and keep the integers small.
    """
    products = clean["products"]
    table = tables.get("products")
    made = set(clean["jobs"]["product"])
    problems = []
    for row, (name, cost) in enumerate(zip(products["product"], unit_costs, strict=True)):
        if is_given(table, "weight", row):
            continue
        if cost is None and (name in made or products["initial_stock"][row] > 0):
            place = "products"
            if table is not None and is_given(table, "product", row):
                place = table.place(row, "unit_cost")
            problems.append(
                f"{place}: holding_rate needs a unit_cost or a weight for {shown(name)}"
            )
        weight = float((cost or 0) * holding_rate * Fraction(period, _YEAR))
        products["weight"][row] = exact(float(f"{weight:.3g}"))
    raise_problems(problems)


def price_changeovers(changeovers: Columns, hour_cost: Exact, units: OwnUnits) -> None:
    """Adds the cost of its time to each changeover's own, to the cent."""
    hours = Fraction(units.counted, SECONDS["hour"])
    scale = Fraction(units.weight, units.counted)  # as count_times has scaled the stated costs
    for row, time in enumerate(changeovers["time"]):
        cost = changeovers["cost"][row] + exact(rounded(time * hours * hour_cost)) * scale
        changeovers["cost"][row] = exact(float(cost))
