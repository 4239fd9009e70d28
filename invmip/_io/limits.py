"""The limits on what is read. docs/tables.md lists them."""

from invmip._core.errors import InputError

FILE_BYTES = 250_000_000
UNPACKED_BYTES = 750_000_000
ROWS = 2_000_000
COLUMNS = 50_000
CELLS = 25_000_000
TABLES = 200
JOBS = 2_000_000
JSON_GROUPS = 6_000_000
NESTING = 20


def require(amount: int, limit: int, place: object, things: str) -> None:
    if amount > limit:
        raise InputError(f"{place}: has more than the limit of {limit:,} {things}")
