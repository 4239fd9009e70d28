"""Tables with one job, demand or product a row."""

from collections.abc import Collection
from dataclasses import replace

from invmip._io.tables.columns.filters import drop_void, filter_rows, note_running
from invmip._io.tables.columns.flags import settle_flags
from invmip._io.tables.columns.meanings import Fields, Matches, check_units
from invmip._io.tables.columns.records import product_records, records_of, summarise
from invmip._io.tables.columns.shares import settle_shares
from invmip._io.tables.columns.shown import shown_columns
from invmip._io.tables.columns.units import check_captions, unit_columns
from invmip._io.tables.columns.unknown import is_tick, judge
from invmip._io.tables.fields import LABELS, NAMES, OF_A_PRODUCT, is_moment
from invmip._io.tables.headings import Heading, means
from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.gaps import fill_down
from invmip._io.tables.layout.headers import Column
from invmip._io.tables.layout.totals import drop_totals
from invmip._io.tables.state import some
from invmip._io.tables.values.names import tidy
from invmip._io.tables.values.numbers import NumberReader
from invmip._io.tables.values.records import Records, number_reader
from invmip._io.tables.vocabulary import WORDS, key_of, plain_words

_NO_RECORD_ALONE = (*LABELS, "order", "tool", "family")


def long_records(
    frame: Frame, fields: Fields, matches: Matches, known: Collection[str]
) -> list[Records]:
    """The table's records, and those of the products if it also says what each has in stock."""
    kind = frame.kind
    figures = [c for f, c in fields.items() if f not in NAMES + LABELS and not is_moment(kind, f)]
    own = (c.cells for f, c in fields.items() if f not in NAMES + LABELS)
    numbers = number_reader(frame.sheet, own, frame.reading)
    spare = settle_rows(frame, fields, figures, known, numbers)
    if kind in ("products", "stock"):
        _add_up_stocks(frame, fields, matches, spare, numbers)
    if kind == "demands":
        _choose_quantity(frame, fields, spare, numbers)
    row_units = unit_columns(frame, kind, fields, spare)
    settle_shares(frame, fields)
    settle_flags(frame, fields)
    shown = shown_columns(frame, spare, numbers)
    check_units(frame, kind, fields | shown)
    asked = judge(frame, kind, spare, fields, shown.values())
    fields |= {field: column for field, column in shown.items() if column not in asked}
    is_lot = "quantity" in fields and fields["quantity"].means("lot_size")
    if kind == "jobs" and is_lot and not fields.keys() & {"job", "count"}:
        frame.remarks.append(
            "each row is one job; give it as the products to derive lots from demand"
        )
    if kind == "jobs":
        note_running(frame, fields)
    summarise(frame, fields, row_units, asked, numbers)
    aside = {f: fields.pop(f) for f in OF_A_PRODUCT if f in fields and kind in ("jobs", "demands")}
    records = [records_of(frame, kind, fields, row_units, numbers)]
    if kind in ("products", "stock"):
        records[0] = replace(records[0], repeats=_repeats(frame, fields, spare))
    if aside:
        records.append(
            product_records(frame, {"product": fields["product"]} | aside, row_units, numbers)
        )
    return records


def settle_rows(
    frame: Frame,
    fields: Fields,
    figures: list[Column],
    known: Collection[str],
    numbers: NumberReader,
) -> list[Column]:
    """Leaves only the rows that are records, each complete. Returns the columns without a field."""
    frame.fill_merged(column for column in frame.columns if column not in figures)
    drop_totals(frame, fields, figures, known, numbers)
    fill_down(frame, fields, figures, numbers)
    read = [
        c.cells for c in (*(c for f, c in fields.items() if f not in _NO_RECORD_ALONE), *figures)
    ]
    if all(None in cells for cells in read):
        blank = {i for i, line in enumerate(zip(*read, strict=True)) if set(line) == {None}}
        frame.drop(blank, "with nothing in the columns read")
    filter_rows(frame)
    check_captions(frame)
    is_net = "delivered_quantity" in fields or any(
        c.means("open_quantity") for c in fields.values()
    )
    judged = drop_void(frame, is_net)
    for field in [
        f for f, c in fields.items() if f in ("status", "unit", "location") or c in judged
    ]:
        del fields[field]
    taken = {*fields.values(), *figures, *judged}
    return [column for column in frame.columns if column not in taken]


def _choose_quantity(
    frame: Frame, fields: Fields, spare: list[Column], numbers: NumberReader
) -> None:
    """An open quantity needs no delivered one, and one in the stock's unit replaces the order's.

    A column whose cells belie its heading goes back to the spare ones, to be asked about.
    """
    quantity = fields["quantity"]
    done = fields.get("delivered_quantity")
    ordered = next((c for c in spare if c.means("demand.quantity") and not c.ignored), None)
    if quantity.means("open_quantity") and ordered and not quantity.choice:
        pairs = zip(*(map(numbers.or_none, c.cells) for c in (quantity, ordered)), strict=True)
        if is_tick(quantity) or any(0 <= (whole or 0) < (rest or 0) for rest, whole in pairs):
            spare[spare.index(ordered)] = quantity
            fields["quantity"] = ordered
    if done and (fields["quantity"].means("open_quantity") or (is_tick(done) and not done.choice)):
        del fields["delivered_quantity"]
        if not fields["quantity"].means("open_quantity"):
            spare.append(done)
    if base := fields.pop("base_quantity", None):
        is_net = "delivered_quantity" in fields or fields["quantity"].means("open_quantity")
        if any(column.means("unit") for column in spare) and not (is_net or quantity.choice):
            fields["quantity"] = base
        else:
            spare.append(base)


def _add_up_stocks(
    frame: Frame, fields: Fields, matches: Matches, spare: list[Column], numbers: NumberReader
) -> None:
    """Stock in several columns, such as ``Stock hall`` and ``Stock yard``, adds up."""
    named = matches.get("initial_stock", [])
    placed = [c for c in frame.columns if _is_stock_in_a_place(c) and not (c.ignored or c.choice)]
    parts = list(dict.fromkeys([*named, *placed]))
    if not (placed or len(parts) > 1) or not all(c.choice or c in placed for c in parts):
        spare += [column for column in named[1:] if column not in spare]
        return
    frame.remarks.append(f"the stock is the sum of {some([column.name for column in parts])}")
    total = Column(parts[0].index, parts[0].label, Heading("initialstock"))
    for line in zip(*(column.cells for column in parts), strict=True):
        faulty = [cell for cell in line if cell is not None and numbers.or_none(cell) is None]
        total.cells.append(
            faulty[0] if faulty else float(sum(numbers.or_none(c) or 0 for c in line))
        )
    fields["initial_stock"] = total
    sums = [c for c in spare if [numbers.or_none(cell) or 0 for cell in c.cells] == total.cells]
    spare[:] = [column for column in spare if column not in parts + sums]


def _is_stock_in_a_place(column: Column) -> bool:
    words = plain_words(tidy(column.label)).split()
    return any(
        means(" ".join(stock), "initial_stock")
        and means(place[0].rstrip("0123456789"), "location")
        and len(place) < 3
        and not any(
            key_of(word) in WORDS["doubtful"] | WORDS["money"] | WORDS["counting"] for word in place
        )
        for cut in range(1, len(words))
        for stock, place in ((words[:cut], words[cut:]), (words[cut:], words[:cut]))
    )


def _repeats(frame: Frame, fields: Fields, spare: list[Column]) -> str:
    """What it means that a product has several rows. In several places or lots, stock adds up."""
    names = fields["product"].cells
    if len(set(names)) == len(names):
        return "refuse"
    if any(
        column.means("location") or column.means("job") for column in spare if not column.ignored
    ):
        return "add"
    telling = [c for c in spare if len(set(zip(names, c.cells, strict=True))) > len(set(names))]
    if "initial_stock" in fields and (unclear := [c for c in telling if not c.ignored]):
        frame.reading.ask(
            f"{frame.heading_of(unclear[0])}: a product has several rows, which differ here",
            {
                "its stocks add up": frame.option("column", unclear[0], "location"),
                "one row counts": frame.option("keep", unclear[0], tidy(unclear[0].cells[-1])),
                "they say the same": " ".join(frame.option("ignore", c) for c in unclear),
            },
        )
        return "add"
    return "agree" if telling else "refuse"
