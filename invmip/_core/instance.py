"""The instance: checked once, then immutable."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from datetime import datetime, timedelta
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from invmip._core.arrays import Ints
from invmip._core.data import schema
from invmip._core.data.calendar import SECOND, Calendar, calendar_of, unit_seconds
from invmip._core.data.fields import (
    FIELD,
    FIELDS,
    FLOOR_FORMAT,
    FORMATS,
    MASTER_SETTINGS,
    PLANT_FORMAT,
    Kind,
)
from invmip._core.data.frames import count_frame_times
from invmip._core.data.own_units import Clock, OwnUnits
from invmip._core.data.references import UNDATED_SHIFTS, plant_problems
from invmip._core.data.zones import warn_of_changing_clocks
from invmip._core.decimals import Exact, plain, plain_list
from invmip._core.errors import InputError, raise_problems, shown
from invmip._core.forms.choice import NormalForm, choose_form
from invmip._core.forms.classes import ProblemClass, classify
from invmip._core.forms.plant_problem import plant_problem
from invmip._core.forms.scaled import Scaled
from invmip._core.forms.scaling import scale
from invmip._core.forms.schedule import Schedule
from invmip._core.forms.sequencing import SequenceProblem, normal_form
from invmip._core.lists.given import Given
from invmip._core.lists.rows import Rows, read_rows
from invmip._core.lists.timing import completed, placed
from invmip._core.master import items
from invmip._core.master.items import Master
from invmip._core.master.transform import spell_out
from invmip._core.objectives import Objective
from invmip._core.plant.plant import NONE

if TYPE_CHECKING:
    import pandas as pd


class Instance:
    """Products, jobs, demands and machines.

    Make one with ``from_dict``, ``from_frames`` or ``read``.
    """

    _orders: tuple[str, ...] | None = None
    """By row of the demands, the order number in the user's table, or "". Only reports show it."""
    _customers: tuple[str, ...] | None = None
    """By row of the demands, the customer in the user's table, or "". Only reports show it."""
    _master = Master()
    _own_units: OwnUnits | None = None
    """The units that the user's tables stated. Only reports show them."""

    def __init__(self, _data: Scaled, _name: str, _calendar: Calendar | None = None) -> None:
        self._data = _data
        self._name = _name
        self._calendar = _calendar
        if _calendar is not None:
            _calendar.date(_data.horizon * _data.time_unit)  # refuses an end after the year 9999

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Instance:
        """From the content of an instance file. ``to_dict`` is the inverse."""
        problems: list[str] = []
        tables = schema.tables_of_dict(data, problems)
        calendar = calendar_of(
            data.get("start"), data.get("time_unit"), problems, data.get("time_zone")
        )
        instance = cls._from_tables(
            tables, data.get("name"), problems, calendar, data.get("idle"), settings=data
        )
        needed = FLOOR_FORMAT if instance._master.stated else instance._file_format
        if data.get("format", needed) < needed:
            kind = "has an item master or opens below 0"
            if needed == instance._format:
                kind = (
                    "is a plant" if needed == PLANT_FORMAT else "is a plant with rules of the floor"
                )
            raise InputError(f"format: must be {needed!r}, since the instance {kind}")
        warn_of_changing_clocks(data.get("start"), calendar, instance._columns)
        return instance

    @classmethod
    def from_frames(
        cls,
        jobs: pd.DataFrame | None,
        demands: pd.DataFrame,
        products: pd.DataFrame | None = None,
        *,
        name: str = "",
        start: datetime | str | None = None,
        time_unit: timedelta | str | None = None,
        idle: bool = False,
        machines: pd.DataFrame | None = None,
        routes: pd.DataFrame | None = None,
        changeovers: pd.DataFrame | None = None,
        breaks: pd.DataFrame | None = None,
        shifts: pd.DataFrame | None = None,
        overtime: pd.DataFrame | None = None,
        tools: pd.DataFrame | None = None,
        setters: pd.DataFrame | None = None,
        time_zone: str | None = None,
        objective: str | None = None,
        currency: str | None = None,
        holding_rate: float | None = None,
        changeover_hour_cost: float | None = None,
    ) -> Instance:
        """From tables whose columns are the fields of the instance file.

        A time may be a date, given ``start`` and ``time_unit``, or a length, given ``time_unit``.
        ``jobs`` may be None if the products or the routes have ``pieces_per_hour``.
        """
        problems: list[str] = []
        frames = {"products": products, "jobs": jobs, "demands": demands, "machines": machines}
        frames |= {"routes": routes, "changeovers": changeovers, "breaks": breaks, "shifts": shifts}
        frames |= {"overtime": overtime, "tools": tools, "setters": setters}
        tables = schema.tables_of_frames(frames, problems)
        calendar = count_frame_times(tables, start, time_unit, time_zone, problems)
        units = None
        if calendar is not None:
            stated = unit_seconds(time_unit)
            units = OwnUnits(calendar.unit // SECOND, stated, stated)
        settings = {
            "objective": objective,
            "currency": currency,
            "holding_rate": holding_rate,
            "changeover_hour_cost": changeover_hour_cost,
        }
        instance = cls._from_tables(tables, name, problems, calendar, idle, settings, units)
        warn_of_changing_clocks(start, calendar, instance._columns)
        return instance

    @classmethod
    def _from_tables(
        cls,
        tables: Mapping[str, schema.Table],
        name: object,
        problems: list[str],
        calendar: Calendar | None = None,
        idle: object = None,
        settings: Mapping[str, object] | None = None,
        units: OwnUnits | None = None,
    ) -> Instance:
        """The tables may have any of ``INPUT_FIELDS``, and ``settings`` any of ``MASTER_SETTINGS``.

        ``units`` are those in which the times were counted. The instance's ``_own_units`` follow.
        """
        try:
            text = "" if name is None or name == "" else schema.as_name(name)
        except ValueError as cause:
            problems.append(f"name: {cause}")
            text = ""
        if not isinstance(idle, bool | np.bool_ | None):
            problems.append(f"idle: must be true or false, not {shown(idle)}")
        chosen = items.checked_settings(settings or {}, problems)
        clean = schema.checked(items.with_open_durations(tables), problems)
        columns = items.checked_columns(tables, clean, problems)
        problems += plant_problems(clean, tables, calendar)
        if clean["shifts"]["day"] and calendar is None:
            problems.append(UNDATED_SHIFTS)
        raise_problems(problems)
        master, units = spell_out(tables, clean, columns, chosen, calendar, units)
        instance = cls(scale(clean, bool(idle), calendar), text, calendar)
        instance._master = master
        instance._own_units = units
        return instance

    def to_dict(self) -> dict[str, Any]:
        """The content of an instance file. What an item master implies is spelled out."""
        return self._file(as_stated=False)

    def _file(self, as_stated: bool) -> dict[str, Any]:
        """The content of a file: spelled out, or with the item master as the user gave it."""
        as_stated = as_stated and self._master.stated is not None
        data: dict[str, Any] = {
            "format": FLOOR_FORMAT if as_stated else self._file_format,
            "name": self.name,
        }
        if self._calendar is not None:
            data |= self._calendar.to_dict()
        if self._data.plant.idle:
            data["idle"] = True
        for key in MASTER_SETTINGS if as_stated else ("objective", "currency"):
            if (value := getattr(self._master.settings, key)) is not None:
                data[key] = _as_written(value)
        for kind, columns in self._file_tables(as_stated).items():
            data[kind] = [
                {key: value for key, value in zip(columns, row, strict=True) if value is not None}
                for row in zip(*columns.values(), strict=True)
            ]
        return data

    def _file_tables(self, as_stated: bool) -> dict[str, schema.Columns]:
        stated = self._master.stated
        if as_stated and stated is not None:
            kinds = (kind for kind in stated if stated[kind] or kind == "demands")
            return {kind: _all_as_written(kind, stated[kind]) for kind in kinds}
        tables = {kind: self._columns(kind) for kind in FIELDS | self._data.plant.given}
        tables["products"] |= self._labels()
        return tables

    def _labels(self) -> schema.Columns:
        """The products' columns that only reports read, if they are in use."""
        labels = {"description": self._master.descriptions, "unit_cost": self._master.unit_costs}
        return {
            field: [_as_written(by_product.get(name)) for name in self._data.products]
            for field, by_product in labels.items()
            if by_product
        }

    @cached_property
    def _keeps_its_master(self) -> bool:
        """Whether a file with the item master as it was stated reads back to this instance.

        It does not where only the reader of tables knew the unit of time, or that of the weights.
        """
        if self._master.stated is None:
            return False
        try:
            return Instance.from_dict(self._file(as_stated=True)) == self
        except InputError:
            return False

    @property
    def name(self) -> str:
        return self._name

    @property
    def products(self) -> pd.DataFrame:
        """A copy of the products, with defaults filled in."""
        return frame_of(self._columns("products") | self._labels())

    @property
    def jobs(self) -> pd.DataFrame:
        """A copy of the jobs, the derived ones too."""
        return frame_of(self._columns("jobs"))

    @property
    def demands(self) -> pd.DataFrame:
        """A copy of the demands."""
        return frame_of(self._columns("demands"))

    @cached_property
    def problem_class(self) -> ProblemClass:
        """The class, with its notation in the paper and its complexity."""
        return classify(self._normal_form(Objective.TOTAL))

    @property
    def _format(self) -> str:
        plant = self._data.plant
        versions = [
            FIELD[table, name].version for table in plant.given for name in plant.given[table]
        ]
        if plant.idle:
            versions.append(2)
        if self._calendar is not None and self._calendar.zone is not None:
            versions.append(3)
        return FORMATS[max(versions, default=1) - 1]

    @property
    def _file_format(self) -> str:
        """Labels and settings need the latest format too, though they change no rule."""
        master = self._master
        has_labels = master.descriptions or master.unit_costs or master.settings.currency
        return FLOOR_FORMAT if has_labels or master.settings.objective else self._format

    @property
    def _objective(self) -> str:
        """What a solve minimises unless it is told otherwise."""
        return self._master.settings.objective or Objective.TOTAL.value

    def _refined(self, moments: Sequence[Exact]) -> Instance:
        """An equal instance, whose grid also holds these moments of the user's time."""
        if all(moment % self._data.time_unit == 0 for moment in moments):
            return self
        tables = schema.checked(schema.tables_of_dict(self.to_dict(), []), [])
        refined = copy(self)
        refined._data = scale(tables, self._data.plant.idle, self._calendar, moments)
        for derived in ("problem_class", "_problem"):
            vars(refined).pop(derived, None)
        return refined

    def _normal_form(self, objective: Objective, prefix: Schedule | None = None) -> NormalForm:
        return choose_form(self._data, objective.allows_shortage, prefix)

    @cached_property
    def _problem(self) -> SequenceProblem:
        """The normal form for what covers only the paper's problem."""
        if features := self._data.plant.features:
            raise InputError(
                f"instance: has {', '.join(features)}, and this covers only the paper's problem;"
                " invmip.solve takes every plant"
            )
        return normal_form(self._data)

    @property
    def _clock(self) -> Clock:
        return Clock(self._calendar, self._own_units)

    def _given(self, rows: Rows, place: str = "sequence") -> Given:
        """The rows that a user gave for all jobs."""
        return read_rows(self._data, self._calendar, rows, place)

    def _given_front(self, fixed: Rows | None) -> Given:
        """The rows that a user gave for the jobs at the front."""
        rows = () if fixed is None else fixed
        return read_rows(self._data, self._calendar, rows, "fixed", whole=False)

    def _holding(self, given: Given) -> Instance:
        """An equal instance, whose grid holds the given starts: they are facts."""
        return self._refined([start for start in given.moments() if start > 0])

    def _schedule(
        self, given: Rows, place: str = "sequence", objective: Objective = Objective.TOTAL
    ) -> Schedule:
        """The schedule that a user gave, with the machines and starts that it needs."""
        schedule = self._given(given, place).schedule(self._data, self._clock)
        if schedule.start is None and not (self._data.plant.features or objective.allows_shortage):
            return schedule
        problem = plant_problem(self._data, objective.allows_shortage)
        return completed(problem, placed(problem, schedule))

    def _prefix(self, fixed: Rows | None) -> Schedule:
        """The jobs that a user fixed at the front, with the machines that they need."""
        prefix = self._given_front(fixed).schedule(self._data, self._clock)
        if prefix.start is None:
            return prefix
        prefix = placed(plant_problem(self._data), prefix)
        return prefix.by_start() if all(row[0] != NONE for row in prefix.rows()) else prefix

    def _order(self, sequence: Rows, place: str = "sequence") -> Ints:
        """The job indices of a sequence that names each job once."""
        return self._given(sequence, place).order

    def _sequence(self, order: Ints) -> list[str]:
        return _named(self._data.jobs, order)

    def _columns(self, kind: str) -> schema.Columns:
        """A table of the instance file. A plant's columns are there only if they are in use."""
        columns = self._paper_columns(kind) if kind in FIELDS else {}
        return columns | _all_as_written(kind, self._data.plant.given.get(kind, {}))

    def _paper_columns(self, kind: str) -> schema.Columns:
        data = self._data
        time, quantity = data.time_unit, data.quantity_unit
        if kind == "jobs":
            return {
                "job": list(data.jobs),
                "product": _named(data.products, data.job_product),
                "duration": plain_list(data.duration, time),
                "quantity": plain_list(data.quantity, quantity),
            }
        if kind == "demands":
            return {
                "product": _named(data.products, data.demand_product),
                "time": plain_list(data.demand_time, time),
                "quantity": plain_list(data.demand_quantity, quantity),
            }
        return {
            "product": list(data.products),
            "weight": plain_list(data.weight, data.weight_unit),
            "initial_stock": plain_list(data.initial_stock, quantity),
            "safety_stock": plain_list(data.safety_stock, quantity),
            "return_time": plain_list(data.return_time, time),
            "max_stock": [None if c < 0 else c for c in plain_list(data.max_stock, quantity)],
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.name, self._data.jobs))

    def __repr__(self) -> str:
        data = self._data
        return (
            f"<Instance {self.name!r}: {len(data.jobs)} jobs, {len(data.products)} products,"
            f" {len(data.demand_time)} demands, {self.problem_class}"
            f"{', a plant' if data.plant.features else ''}>"
        )


def _all_as_written(kind: str, columns: schema.Columns) -> schema.Columns:
    written = {}
    for field, values in columns.items():
        is_time_of_day = FIELD[kind, field].kind is Kind.TIME_OF_DAY
        written[field] = list(
            map(schema.time_of_day_text if is_time_of_day else _as_written, values)
        )
    return written


def _as_written(value: object) -> object:
    if isinstance(value, schema.TimeOfDay):
        return schema.time_of_day_text(value.seconds)
    return plain(value) if isinstance(value, Fraction) else value


def _named(names: tuple[str, ...], indices: Ints) -> list[str]:
    return np.array(names, dtype=object)[indices].tolist()


def frame_of(columns: schema.Columns) -> pd.DataFrame:
    import pandas as pd  # which is slow to import, and which a solve does not need

    return pd.DataFrame(columns)


def require_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(
            f"instance: must be an Instance, not {type(instance).__name__};"
            " use invmip.read or Instance.from_dict"
        )
