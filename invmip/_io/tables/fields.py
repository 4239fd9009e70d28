"""The fields of each kind of table, the headings that name them, and the units that fit them."""

from invmip._core.data.fields import MOMENTS
from invmip._io.tables.headings import MONEY, Heading, Unit
from invmip._io.tables.vocabulary import HEADINGS

Ranks = tuple[frozenset[str], ...]

NAMES = ("job", "product", "order", "machine", "initial_product", "from", "to")
LABELS = ("status", "unit", "location", "day", "hours", "year")
"""These say something about a row or its other cells, and are no part of the instance."""
STOCKS = ("initial_stock", "safety_stock", "max_stock")
QUANTITIES = (*STOCKS, "quantity", "lot_size", "delivered_quantity", "backlog")
LENGTHS = ("duration", "piece_time", "setup", "changeover", "return_time")
OF_A_PRODUCT = (*STOCKS, "weight", "late_weight", "return_time")
RUN_TIMES = ("duration", "piece_time", "rate")
"""The ways to say how long a batch runs. The first that is given counts."""
OF_A_LOT = (*RUN_TIMES, "pieces_per_cycle", "setup", "changeover", "changeover_cost")

NEEDED = {
    "jobs": ("product",),
    "products": ("product",),
    "stock": ("product",),
    "demands": ("product", "time", "quantity"),
    "machines": ("machine",),
    "routes": ("product", "machine"),
    "changeovers": ("to",),
    "breaks": ("start", "end"),
    "shifts": ("day", "start", "end"),
}
"""Every kind of table, in the order of reading: what is made tells how to read the demands."""
PLANT_TABLES = tuple(NEEDED)[4:]


def _own(*fields: str) -> dict[str, Ranks]:
    return {field: HEADINGS[field] for field in fields}


_H = HEADINGS
_ASIDE = {field: _H[field][:1] for field in OF_A_PRODUCT} | {"weight": _H["weight"][1:]}
_PRODUCTS = _own("product", *OF_A_PRODUCT, *OF_A_LOT, "lot_size")
_MORE = _own("machine", "backlog", "location", "status", "unit")

# Where a heading fits several fields of a table, the earlier field takes its column.
FIELDS: dict[str, dict[str, Ranks]] = {
    "jobs": _own("product", "job", *OF_A_LOT)
    | {"quantity": (_H["output"][0], *_H["lot_size"], *_H["output"][1:], *_H["open_quantity"])}
    | _own("count", "machine", "earliest_start", "status", "unit")
    | _ASIDE,
    "products": _PRODUCTS | {"lot_size": _H["lot_size"] + _H["output"]} | _MORE,
    "stock": _PRODUCTS | {"initial_stock": _H["initial_stock"] + _H["output"][::2]} | _MORE,
    "demands": _own("product", "time")
    | {"quantity": _H["open_quantity"] + _H["demand"]}
    | _own("base_quantity", "delivered_quantity", "year", "order", "status", "unit")
    | _ASIDE,
    "wide": _PRODUCTS | {"duration": _H["duration"][:1]} | _own("order", "status", "unit"),
    "machines": {"machine": (*_H["machine"], _H["job"][1])} | _own("initial_product", "status"),
    "routes": _own("product", "machine", "pace"),
    "changeovers": _own("from")
    | {"to": _H["to"] + _H["product"]}
    | {"time": _H["changeover"] + _H["setup"] + _H["duration"]}
    | _own("cost", "unit"),
    "breaks": _own("start", "end", "date", "machine"),
    "shifts": _own("day", "start", "end", "hours", "machine"),
}
"""``wide`` has the columns that may stand beside the periods of a wide table of demands."""


def is_moment(kind: str, field: str) -> bool:
    """Whether a field is a point in time, and so may be a date."""
    return (kind, field) in (*MOMENTS, ("breaks", "date"))


def is_length(kind: str, field: str) -> bool:
    return field in LENGTHS or (kind, field) == ("changeovers", "time")


def fits(kind: str, field: str, name: Heading) -> bool:
    """Whether all that a heading's unit says is understood, and makes sense for the field."""
    unit = name.unit
    said = {part for part, value in vars(unit).items() if value != getattr(Unit, part)}
    said -= {"measure"} if unit.measure == MONEY else set()
    if field in NAMES + LABELS:
        return True
    if field == "rate":
        return "per_seconds" in said and said <= {"per_seconds", "measure", "scale"}
    if field in ("weight", "late_weight"):
        return not said - {"per_seconds"} or (unit.pieces == 1 and "unknown" not in said)
    if name.key.startswith("cycle") and unit.pieces is None and (unit.seconds or 0) > 60:
        return False  # a cycle of hours may as well be a whole batch's
    if is_length(kind, field):
        per_piece = {"pieces", "measure"} if unit.pieces and field in OF_A_LOT else set()
        return said - per_piece <= {"seconds", "minutes_first", *["pieces"] * (unit.pieces == 0)}
    if is_moment(kind, field):
        return said <= {"seconds", "date_order"}
    return said <= {"measure", "scale", *["pieces"] * (unit.pieces == 0)}
