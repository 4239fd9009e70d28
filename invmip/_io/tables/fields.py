"""The fields that each kind of table is read into, their headings, and the units that fit them.

A table has its fields of the registry, and those that planners' tables have beside them, such as a
time for each piece. So a field or a table that joins the registry is read under its own name.
"""

from invmip._core.data.fields import ALL_FIELDS, FIELD, REGISTRY, Kind
from invmip._core.data.fields import FIELDS as PAPER_FIELDS
from invmip._io.tables.headings import MONEY, Heading
from invmip._io.tables.vocabulary import HEADINGS, MEASURES, WORDS, Ranks

_WORKED_IN = {
    "order": Kind.NAME,
    "customer": Kind.NAME,
    "description": Kind.NAME,
    "lot_size": Kind.QUANTITY,
    "pack_size": Kind.QUANTITY,
    "delivered_quantity": Kind.QUANTITY,
    "backlog": Kind.QUANTITY,
    "piece_time": Kind.LENGTH,
    "setup": Kind.LENGTH,
    "changeover": Kind.LENGTH,
    "date": Kind.MOMENT,
    "start_time": Kind.TIME_OF_DAY,
    "end_time": Kind.TIME_OF_DAY,
}
"""The kinds of fields that an instance lacks, and that are worked into those that it has."""
_ANYWHERE = {field.name: field.kind for field in reversed(REGISTRY)} | _WORKED_IN
"""For a field that stands in another table than its own, as a duration may among the products."""


def kind_of(table: str, field: str) -> Kind | None:
    """None for a label, or a number with a rule of its own, such as a rate."""
    if (table, field) in FIELD:
        return FIELD[table, field].kind
    return _ANYWHERE.get(field)


def is_moment(table: str, field: str) -> bool:
    """Whether a field is a point in time, and so may be a date."""
    return kind_of(table, field) is Kind.MOMENT


def is_length(table: str, field: str) -> bool:
    return kind_of(table, field) is Kind.LENGTH


def own_fields(table: str, *kinds: Kind) -> tuple[str, ...]:
    """A table's fields of these kinds in the registry."""
    return tuple(field for field in ALL_FIELDS[table] if FIELD[table, field].kind in kinds)


NAMES = tuple(field for field, kind in _ANYWHERE.items() if kind is Kind.NAME)
QUANTITIES = tuple(field for field, kind in _ANYWHERE.items() if kind is Kind.QUANTITY)
FLAGS = tuple(field for field, kind in _ANYWHERE.items() if kind is Kind.FLAG)
LABELS = (
    *("status", "unit", "location", "day", "end_day", "hours", "year", "repeat", "closes"),
    *FLAGS,
)
"""These say something about a row or its other cells, and hold no figure to add up."""
STOCKS = own_fields("products", Kind.QUANTITY)
OF_A_PRODUCT = tuple(field for field in ALL_FIELDS["products"] if field != "product")
SHARES = ("scrap", "yield")
RUN_TIMES = ("duration", "piece_time", "rate")
"""The ways to say how long a batch runs. The first that is given counts."""
OF_A_LOT = (*RUN_TIMES, "pieces_per_cycle", "setup", "changeover", "changeover_cost")

PLANT_TABLES = tuple(table for table in ALL_FIELDS if table not in PAPER_FIELDS)
SPAN_TABLES = ("breaks", "overtime", "setters")
"""Each of their rows says from when to when, by dates or by days of the week."""


def _required(table: str) -> tuple[str, ...]:
    return tuple(field for field in ALL_FIELDS[table] if FIELD[table, field].is_required)


NEEDED = {
    "jobs": ("product",),  # a job takes the rest from its product
    "products": _required("products"),
    "stock": _required("products"),
    "demands": _required("demands"),
    **{table: _required(table) for table in PLANT_TABLES},
    "setters": ("count",),  # none is required, and then any table would do
}
"""Every kind of table, in the order of reading: what is made tells how to read the demands."""


def _headed(*meanings: str) -> Ranks:
    """The headings of each meaning in turn."""
    return tuple(keys for meaning in meanings for keys in HEADINGS[meaning])


def _any_of(*meanings: str) -> frozenset[str]:
    """Their headings, none before another."""
    return frozenset().union(*_headed(*meanings))


def _fields(*names: str, **headed_otherwise: Ranks) -> dict[str, Ranks]:
    """Where a heading fits several fields of a table, the one named first takes its column."""
    return {name: headed_otherwise.get(name) or HEADINGS[name] for name in names}


def _of_products(*more: str, **headed_otherwise: Ranks) -> dict[str, Ranks]:
    return _fields(*ALL_FIELDS["products"], *OF_A_LOT, "lot_size", *more, **headed_otherwise)


# Beside jobs and demands, a vague heading such as Stock or Weight is no fact of the product.
_ASIDE = _fields(
    *OF_A_PRODUCT,
    initial_stock=_headed("initial_stock.on_hand"),
    weight=_headed("weight.cost"),
)
_IN_A_LIST_OF_PRODUCTS = ("machine", "copies", "backlog", "location", "status", "unit")
COUNTED_IN = frozenset(key for key, name in MEASURES.items() if name != "piece" and len(key) > 1)
"""A heading such as ``Cases`` is that of a demand's quantity, if no other is."""
# Among jobs or demands, a Line is as often an order's.
_MACHINE = (*HEADINGS["machine"], WORDS["line"])


def _of_spans(table: str, **headed_otherwise: Ranks) -> dict[str, Ranks]:
    return _fields(
        *(field for field in ALL_FIELDS[table] if field != "day"),
        *("date", "day", "hours", "duration", "repeat"),
        start=(_any_of("start", "recurring_start"),),
        end=(_any_of("end", "last_day", "reopening"),),
        **headed_otherwise,
    )


_JOBS = _fields(
    *("product", "job", *OF_A_LOT, "quantity", "count", *ALL_FIELDS["jobs"], "status", "unit"),
    quantity=_headed(
        "output.quantity", "lot_size", "output.planned", "output.amount", "open_quantity"
    ),
)
_DEMANDS = _fields(
    *ALL_FIELDS["demands"],
    *("base_quantity", "delivered_quantity", "year", "order", "status", "unit"),
    quantity=(*_headed("open_quantity", "demand"), COUNTED_IN),
)

FIELDS: dict[str, dict[str, Ranks]] = {
    **{table: _fields(*ALL_FIELDS[table]) for table in PLANT_TABLES},
    "jobs": _JOBS | _ASIDE,
    "demands": _DEMANDS | _ASIDE,
    "products": _of_products(
        *(*_IN_A_LIST_OF_PRODUCTS, "pack_size", *SHARES),
        lot_size=_headed("lot_size", "output"),
    ),
    "stock": _of_products(
        *_IN_A_LIST_OF_PRODUCTS,
        initial_stock=_headed("initial_stock", "output.quantity", "output.amount"),
    ),
    "wide": _of_products("order", "status", "unit", duration=_headed("duration.run")),
    "machines": _fields(
        *ALL_FIELDS["machines"], "status", machine=(*_MACHINE, *_headed("job.order"))
    ),
    "changeovers": _fields(
        *ALL_FIELDS["changeovers"],
        "unit",
        to=_headed("to", "product"),
        time=_headed("changeover", "setup", "cleaning_time", "duration"),
        machine=_MACHINE,
    ),
    "routes": _fields(
        *ALL_FIELDS["routes"],
        *(*RUN_TIMES, "tool"),
        duration=_headed("duration.run"),
        machine=_MACHINE,
    ),
    "breaks": _of_spans("breaks", machine=_MACHINE),
    "shifts": _fields(
        *ALL_FIELDS["shifts"],
        *("hours", "break_start", "break_end", "break_hours", "setters"),
        machine=_MACHINE,
    ),
    "overtime": _of_spans("overtime", machine=_MACHINE),
    "tools": _fields(*ALL_FIELDS["tools"], copies=_headed("copies", "count", "output.quantity")),
    "setters": _of_spans("setters", count=_headed("headcount", "setters")),
}
"""By table, each field's headings. ``wide`` has those beside the periods of wide demands."""


_SHOWN_OF_A_PRODUCT: dict[str, Ranks] = {
    "description": (WORDS["description"],),
    "unit_cost": (WORDS["unit_cost"],),
}
SHOWN: dict[str, dict[str, Ranks]] = {
    "demands": {"customer": (WORDS["customer"],)},
    "products": _SHOWN_OF_A_PRODUCT,
    "stock": _SHOWN_OF_A_PRODUCT,
}
"""Likewise for what reports show. Such a column does not tell what its table is."""


def fits(table: str, field: str, name: Heading) -> bool:
    """Whether all that a heading's unit says is understood, and makes sense for the field."""
    if field in NAMES or field in LABELS:
        return True
    if field in SHARES:
        return name.unit.stated <= {"unknown"}  # which settle_shares looks at
    unit = name.unit
    stated = unit.stated
    if unit.measure == MONEY:
        stated.remove("measure")
    if field == "rate":
        return "per_seconds" in stated and stated <= {"per_seconds", "measure", "scale"}
    if field == "unit_cost":
        return not stated or (stated <= {"pieces", "measure"} and unit.pieces == 1)
    if field in ("weight", "late_weight"):
        return stated <= {"per_seconds"} or (unit.pieces == 1 and not unit.unknown)
    if name.key.startswith("cycle") and unit.pieces is None and (unit.seconds or 0) > 60:
        return False  # a cycle of hours may as well be a whole batch's
    if kind_of(table, field) in (Kind.MOMENT, Kind.TIME_OF_DAY):
        return stated <= {"seconds", "date_order"}
    if unit.pieces == 0:  # a figure is for a batch unless it says otherwise
        stated.remove("pieces")
    if not is_length(table, field):
        return stated <= {"measure", "scale"}
    if unit.pieces and field in OF_A_LOT:  # a time for each piece
        stated -= {"pieces", "measure"}
    return stated <= {"seconds", "minutes_first"}
