"""Checks the item master's settings and columns, which stand beside an instance's own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from invmip._core.data import schema
from invmip._core.data.fields import MASTER_REGISTRY
from invmip._core.data.schema import REFUSED, Columns, Table, has_rates
from invmip._core.decimals import Exact, exact
from invmip._core.errors import choice_problems
from invmip._core.objectives import OBJECTIVES


@dataclass(frozen=True)
class Settings:
    objective: str | None = None
    currency: str | None = None
    holding_rate: Exact | None = None
    """What a year in stock costs, as a share of the unit cost."""
    changeover_hour_cost: Exact | None = None


@dataclass(frozen=True)
class Master:
    """What an instance keeps of its item master. Only reports and files read it."""

    settings: Settings = Settings()
    descriptions: Mapping[str, str] = field(default_factory=dict)
    """By product, for those that have one."""
    unit_costs: Mapping[str, Exact] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    """For people: what was derived, and how."""
    stated: Mapping[str, Columns] | None = None
    """The user's own cells, if anything was derived from them."""

    @property
    def is_in_money(self) -> bool:
        """Whether the total, in the user's own units, is known to be money."""
        return self.settings.holding_rate is not None or self.settings.currency is not None


def checked_settings(given: Mapping[str, object], problems: list[str]) -> Settings:
    readers: dict[str, Callable[[object], Any]] = {
        "currency": schema.as_name,
        "holding_rate": _as_holding_rate,
        "changeover_hour_cost": _as_amount,
    }
    values = {}
    for key, read in readers.items():
        try:
            values[key] = None if given.get(key) is None else read(given[key])
        except ValueError as cause:
            problems.append(f"{key}: {cause}")
    if (objective := given.get("objective")) is not None:
        problems += choice_problems("objective", objective, OBJECTIVES)
        values["objective"] = str(objective)
    return Settings(**values)


def _as_amount(value: object) -> Exact:
    number = exact(value)
    if number < 0:
        raise ValueError(f"must be at least 0, not {value}")
    return number


def _as_holding_rate(value: object) -> Exact:
    """Goods that spoil may cost their value twice a year. Anything more is meant as per cent."""
    rate = _as_amount(value)
    if rate > 2:
        raise ValueError(
            f"must be a share of at most 2, such as 0.2 for 20% a year, not {value}; for dearer"
            " stock give each product a weight"
        )
    return rate


def with_open_durations(tables: Mapping[str, Table]) -> Mapping[str, Table]:
    """Beside rates a job needs no duration, so the check of the tables lets it pass."""
    if "jobs" not in tables or not has_rates(tables):
        return tables
    jobs = tables["jobs"]
    given = jobs.columns.get("duration") or [None] * len(jobs.columns.get("product", ()))
    durations = [REFUSED if cell is None else cell for cell in given]
    return {**tables, "jobs": Table(jobs.columns | {"duration": durations}, jobs.place)}


def checked_columns(
    tables: Mapping[str, Table], clean: Mapping[str, Columns], problems: list[str]
) -> dict[str, Columns]:
    """By table, the item master's columns, with a cell for each row of ``clean``."""
    items: dict[str, Columns] = {}
    for own in MASTER_REGISTRY:
        cells = schema.column_of(own, tables[own.table], problems) if own.table in tables else []
        unlisted = len(clean[own.table]["product"]) - len(cells)
        items.setdefault(own.table, {})[own.name] = [*cells, *[None] * unlisted]
    problems += _loss_problems(tables, items["products"])
    return items


def _loss_problems(tables: Mapping[str, Table], products: Columns) -> list[str]:
    faults = []
    for row, (scrap, good) in enumerate(zip(products["scrap"], products["yield"], strict=True)):
        if scrap is not None and scrap >= 1:
            faults.append((row, "scrap", "must be a share below 1, such as 0.02 for 2%"))
        elif good is not None and good > 1:
            faults.append((row, "yield", "must be a share of at most 1, such as 0.98 for 98%"))
        elif scrap is not None and good is not None and scrap + good != 1:
            faults.append((row, "yield", "and scrap do not add up to 1; give only one of them"))
    return [f"{tables['products'].place(row, name)}: {cause}" for row, name, cause in faults]


def is_given(table: Table | None, name: str, row: int) -> bool:
    """Whether the user filled a cell. One that is left out has its default after the check."""
    column = () if table is None else table.columns.get(name, ())
    return row < len(column) and column[row] is not None
