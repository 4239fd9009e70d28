"""``--default``: a value for all the products that the tables leave without one."""

from invmip._core.data.schema import REFUSED, Table
from invmip._core.errors import shown, suggestion
from invmip._io.tables.building.tables import stacked
from invmip._io.tables.cells.sheet import Sheet
from invmip._io.tables.fields import FIELDS, OF_A_PRODUCT, fits
from invmip._io.tables.headings import heading
from invmip._io.tables.options import Choice
from invmip._io.tables.state import Reading, option
from invmip._io.tables.values.records import Records, converted, number_reader


def apply_defaults(tables: dict[str, Table], reading: Reading) -> None:
    if not reading.defaults:
        return
    tables["products"] = _with_unlisted(tables)
    for choice in reversed(reading.defaults):  # of two for one field, the later counts
        if default := _default(choice, reading):
            tables["products"] = _filled(tables["products"], default)


def _with_unlisted(tables: dict[str, Table]) -> Table:
    """Beside a list, a product that only one other table names stays out, to be refused."""
    products = tables["products"]
    made, needed = (dict.fromkeys(tables[kind].columns["product"]) for kind in ("jobs", "demands"))
    listed = set(products.columns["product"])
    names = [name for name in made if name in needed] if listed else list(made | needed)
    unlisted = [name for name in names if name not in listed and name is not REFUSED]
    return stacked([products, Table({"product": unlisted}, lambda row, field: "products")])


def _default(choice: Choice, reading: Reading) -> Table | None:
    """The value as a table of one cell. It is read as a column with that heading would be."""
    place = option("default", choice.subject, choice.value)
    name = heading(choice.subject)
    meant = (f for f in OF_A_PRODUCT if any(name.key in keys for keys in FIELDS["products"][f]))
    field = next(meant, None)
    if field is None or not fits("products", field, name):
        words = [field.replace("_", " ") for field in OF_A_PRODUCT]
        cause = f"{shown(choice.subject)} is no field of a product"
        reading.problems.append(f"{place}: {cause}{suggestion(choice.subject, words)}")
        return None
    sheet = Sheet("", place, [], separator=",")
    records = Records(
        sheet,
        "products",
        {field: [choice.value]},
        lambda row, field: place,
        number_reader(sheet, [[choice.value]], reading),
        "for each that has no value of its own",
        [],
        units={field: name.unit},
        labels={field: choice.subject},
    )
    return converted(records, reading)


def _filled(products: Table, default: Table) -> Table:
    ((field, (value,)),) = default.columns.items()
    own = products.columns.get(field, [None] * len(products.columns["product"]))

    def place(row: int, name: str) -> str:
        is_filled = name == field and own[row] is None
        return default.place(0, name) if is_filled else products.place(row, name)

    column = [value if cell is None else cell for cell in own]
    return Table(products.columns | {field: column}, place)
