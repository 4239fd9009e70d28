"""The registry of an instance's fields. Checks, scaling, frames and tables all read it.

To add a field, add a row to ``REGISTRY``. Its kind says how it is checked and in which unit it is
counted, and its version which format an instance that uses it has.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

FORMAT = "invmip/1"
PLANT_FORMAT = "invmip/2"
"""The format of an instance that uses ``idle``, or any field of version 2."""
FLOOR_FORMAT = "invmip/3"
"""That of one that uses ``time_zone``, or any field of version 3."""
FORMATS = (FORMAT, PLANT_FORMAT, FLOOR_FORMAT)

SETTINGS = ("format", "name", "start", "time_unit", "time_zone")
MASTER_SETTINGS = ("objective", "currency", "holding_rate", "changeover_hour_cost")
DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")

REQUIRED: Any = object()
"""The default of a field that may not be left out."""


class Kind(Enum):
    NAME = auto()
    MOMENT = auto()  # a point in time, which may be given as a date
    LENGTH = auto()  # of time
    QUANTITY = auto()
    COST = auto()  # in the unit of the total, so it grows when time is counted more finely
    FACTOR = auto()  # any other number
    COUNT = auto()  # a whole number
    FLAG = auto()  # true or false
    DAY = auto()
    TIME_OF_DAY = auto()


@dataclass(frozen=True)
class Field:
    table: str
    name: str
    kind: Kind
    default: Any = REQUIRED
    version: int = 1
    """The first format that has it."""
    positive: bool = False
    """Whether 0 is refused."""
    signed: bool = False
    """Whether a negative number is allowed."""
    listed_in: str | None = None
    """For a name, the table that must list it."""
    may_be_family: bool = False
    may_be_weekly: bool = False
    """For a moment, whether it is a time of day in a row that has a day."""

    @property
    def key(self) -> tuple[str, str]:
        return self.table, self.name

    @property
    def is_required(self) -> bool:
        return self.default is REQUIRED


REGISTRY = (
    Field("products", "product", Kind.NAME),
    Field("products", "weight", Kind.FACTOR, default=1),
    Field("products", "initial_stock", Kind.QUANTITY, default=0, signed=True),
    Field("products", "safety_stock", Kind.QUANTITY, default=0),
    Field("products", "return_time", Kind.LENGTH, default=0),
    Field("products", "max_stock", Kind.QUANTITY, default=None),
    Field("products", "late_weight", Kind.FACTOR, default=1, version=2),
    Field("products", "family", Kind.NAME, default=None, version=3),
    Field("products", "tool", Kind.NAME, default=None, version=3),
    Field("products", "min_run", Kind.QUANTITY, default=0, version=3),
    Field("products", "may_pause", Kind.FLAG, default=True, version=3),
    Field("products", "hold_time", Kind.LENGTH, default=0, version=3),
    Field("products", "safety_time", Kind.LENGTH, default=0, version=3),
    Field("jobs", "job", Kind.NAME),
    Field("jobs", "product", Kind.NAME),
    Field("jobs", "duration", Kind.LENGTH, positive=True),
    Field("jobs", "quantity", Kind.QUANTITY, positive=True),
    Field("jobs", "earliest_start", Kind.MOMENT, default=0, version=2),
    Field("jobs", "machine", Kind.NAME, default=None, version=2, listed_in="machines"),
    Field("demands", "product", Kind.NAME),
    Field("demands", "time", Kind.MOMENT),
    Field("demands", "quantity", Kind.QUANTITY),
    Field("machines", "machine", Kind.NAME, version=2),
    Field("machines", "initial_product", Kind.NAME, default=None, version=2, listed_in="products"),
    Field("routes", "product", Kind.NAME, version=2, listed_in="products"),
    Field("routes", "machine", Kind.NAME, version=2, listed_in="machines"),
    Field("routes", "pace", Kind.FACTOR, default=1, version=2, positive=True),
    Field("routes", "round_to", Kind.LENGTH, default=None, version=3, positive=True),
    Field(
        "changeovers", "from", Kind.NAME, None, version=2, listed_in="products", may_be_family=True
    ),
    Field("changeovers", "to", Kind.NAME, version=2, listed_in="products", may_be_family=True),
    Field("changeovers", "time", Kind.LENGTH, default=0, version=2),
    Field("changeovers", "cost", Kind.COST, default=0, version=2),
    Field("changeovers", "machine", Kind.NAME, default=None, version=3, listed_in="machines"),
    Field("changeovers", "forbidden", Kind.FLAG, default=False, version=3),
    Field("breaks", "start", Kind.MOMENT, version=2),
    Field("breaks", "end", Kind.MOMENT, version=2),
    Field("breaks", "machine", Kind.NAME, default=None, version=2, listed_in="machines"),
    Field("shifts", "day", Kind.DAY, version=2),
    Field("shifts", "start", Kind.TIME_OF_DAY, version=2),
    Field("shifts", "end", Kind.TIME_OF_DAY, version=2),
    Field("shifts", "machine", Kind.NAME, default=None, version=2, listed_in="machines"),
    Field("overtime", "start", Kind.MOMENT, version=3),
    Field("overtime", "end", Kind.MOMENT, version=3),
    Field("overtime", "machine", Kind.NAME, default=None, version=3, listed_in="machines"),
    Field("tools", "tool", Kind.NAME, version=3),
    Field("tools", "copies", Kind.COUNT, default=1, version=3, positive=True),
    Field("setters", "day", Kind.DAY, default=None, version=3),
    Field("setters", "start", Kind.MOMENT, default=0, version=3, may_be_weekly=True),
    Field("setters", "end", Kind.MOMENT, default=None, version=3, may_be_weekly=True),
    Field("setters", "count", Kind.COUNT, default=1, version=3),
)

MASTER_REGISTRY = (
    Field("products", "description", Kind.NAME, default=None, version=3),
    Field("products", "unit_cost", Kind.FACTOR, default=None, version=3),
    Field("products", "pack_size", Kind.QUANTITY, default=None, version=3, positive=True),
    Field("products", "pieces_per_hour", Kind.FACTOR, default=None, version=3, positive=True),
    Field("products", "scrap", Kind.FACTOR, default=None, version=3),
    Field("products", "yield", Kind.FACTOR, default=None, version=3, positive=True),
    Field("routes", "pieces_per_hour", Kind.FACTOR, default=None, version=3, positive=True),
)
"""The item master's fields. ``_core/master`` works them into the others before scaling."""

FIELD = {field.key: field for field in (*REGISTRY, *MASTER_REGISTRY)}
"""By table and name."""


def keys_of(*kinds: Kind) -> tuple[tuple[str, str], ...]:
    """The table and the name of each field of these kinds."""
    return tuple(field.key for field in REGISTRY if field.kind in kinds)


def first_version(table: str) -> int:
    return min(field.version for field in REGISTRY if field.table == table)


def _names_by_table(*versions: int) -> dict[str, tuple[str, ...]]:
    names: dict[str, tuple[str, ...]] = {}
    for field in REGISTRY:
        if field.version in versions:
            names[field.table] = (*names.get(field.table, ()), field.name)
    return names


FIELDS = _names_by_table(1)
"""By table, the fields of the paper's problem."""
PLANT_FIELDS = _names_by_table(2, 3)
ALL_FIELDS = _names_by_table(1, 2, 3)
INPUT_FIELDS = {
    table: (*names, *(field.name for field in MASTER_REGISTRY if field.table == table))
    for table, names in ALL_FIELDS.items()
}
"""By table, all that a user may state: with the item master's."""

MOMENTS = keys_of(Kind.MOMENT)
LENGTHS = keys_of(Kind.LENGTH)
COSTS = keys_of(Kind.COST)
