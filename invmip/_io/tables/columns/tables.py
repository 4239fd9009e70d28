"""Chooses the layout in which a sheet is read."""

from collections.abc import Collection

from invmip._io.tables.cells.sheet import Sheet, cell_at
from invmip._io.tables.columns.flags import with_forbidden
from invmip._io.tables.columns.groups import settle_groups
from invmip._io.tables.columns.joining import join_times
from invmip._io.tables.columns.long import long_records
from invmip._io.tables.columns.matrix import matrix_records
from invmip._io.tables.columns.meanings import Fields, missing_columns, single_columns
from invmip._io.tables.columns.plant import plant_records
from invmip._io.tables.columns.shares import tell_yields_apart
from invmip._io.tables.columns.wide import wide_records
from invmip._io.tables.fields import COUNTED_IN, NEEDED, PLANT_TABLES, RUN_TIMES
from invmip._io.tables.headings import Heading, unit_of
from invmip._io.tables.layout.frame import Frame, frame_of
from invmip._io.tables.layout.headers import Header, best_header, matches_in, require_rows
from invmip._io.tables.layout.matrices import find_matrix
from invmip._io.tables.layout.wide import Corner, find_corner
from invmip._io.tables.state import Reading
from invmip._io.tables.values.records import Records
from invmip._io.tables.vocabulary import HEADING_KEYS, WORDS, phrases, says_total


def records_in(
    sheet: Sheet, kind: str, known: Collection[str], usual: Collection[str], reading: Reading
) -> list[Records]:
    """``known`` are the products of the tables read before, and ``usual`` the fields that a job
    can take from its product."""
    require_rows(sheet)
    if kind == "changeovers" and (corner := find_matrix(sheet)):
        return [with_forbidden(matrix_records(sheet, corner, known, reading))]
    header = best_header(sheet, kind, reading)
    if kind == "demands" and (wide := _wide_corner(sheet, header, known, reading)):
        return wide_records(sheet, wide, known, reading)
    frame = frame_of(sheet, kind, header, known, reading)
    if kind in PLANT_TABLES:
        records = plant_records(frame, known)
        return [with_forbidden(records) if kind == "changeovers" else records]
    matches = matches_in(frame.columns, kind)
    settle_groups(frame, matches)
    if kind == "products":
        tell_yields_apart(frame, matches)
    if kind == "demands" and "time" in matches:
        join_times(frame, matches)
    fields = single_columns(frame, matches, known)
    if missing := _missing(kind, fields, usual):
        raise missing_columns(frame, fields.values(), missing)
    if kind == "demands" and (name := fields["quantity"].heading).key in COUNTED_IN:
        fields["quantity"].heading = Heading("quantity", name.unit.over(unit_of(name.key)))
    if kind in ("products", "stock"):
        _ask_what_quantity(frame, fields, usual)
    return long_records(frame, fields, matches, known)


def _missing(kind: str, fields: Fields, usual: Collection[str]) -> list[str]:
    if kind == "demands" and "quantity" not in fields and "base_quantity" in fields:
        fields["quantity"] = fields.pop("base_quantity")
    missing = [field for field in NEEDED[kind] if field not in fields]
    if kind == "jobs":
        if set(RUN_TIMES).isdisjoint((*fields, *usual)):
            missing.append("duration")
        if "quantity" not in fields and {"lot_size", "min_run"}.isdisjoint(usual):
            missing.append("quantity")
    return missing


def _ask_what_quantity(frame: Frame, fields: Fields, usual: Collection[str]) -> None:
    """A product's ``Quantity`` is its lot size only if the jobs need one, and its stock only in a
    sheet that is called just that."""
    field = "lot_size" if frame.kind == "products" else "initial_stock"
    column = fields.get(field)
    if column is None or column.choice or column.means(field):
        return
    if field == "lot_size":
        is_clear = "quantity" not in usual or bool(fields.keys() & {*RUN_TIMES, "initial_stock"})
    else:
        others = (HEADING_KEYS["safety_stock"], HEADING_KEYS["max_stock"], WORDS["doubtful"])
        is_clear = not any(phrases(frame.sheet.name) & words for words in others)
    if not is_clear:
        words = ("initial stock", "safety stock", "max stock", "lot size")
        readings = {f"the {word}": frame.option("column", column, word) for word in words}
        readings["no part of the plan"] = frame.option("ignore", column)
        frame.reading.ask(
            f"{frame.heading_of(column)}: {column.name!r} does not say of what", readings
        )


def _wide_corner(
    sheet: Sheet, header: Header, known: Collection[str], reading: Reading
) -> Corner | None:
    fields = {"quantity" if field == "base_quantity" else field for field in header.matches}
    missing = [field for field in NEEDED["demands"] if field not in fields]
    corner = find_corner(sheet, known, reading) if missing else None
    if corner is None or len(missing) > 1 or corner.row <= header.row:
        return corner
    # Two headings of three mark a long table with a fault, unless one is merged over periods.
    titles = [cell for cell in sheet.rows[header.row] if cell is not None and not says_total(cell)]
    is_long = len(titles) > 2 or cell_at(sheet.rows[corner.row], corner.column) is not None
    return None if is_long else corner
