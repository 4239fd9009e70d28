"""One table of products from all that say something about them, and the checks of their names."""

import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from invmip._core.data.schema import REFUSED, Table
from invmip._core.errors import shown, suggestion
from invmip._io.tables.layout.totals import GROUP_HEAD
from invmip._io.tables.state import Reading, option, some
from invmip._io.tables.values.names import tidy
from invmip._io.tables.values.records import Records
from invmip._io.tables.vocabulary import says_total

Part = tuple[Records, Table]


def merged_products(parts: list[Part], reading: Reading) -> Table:
    """Stocks in several places add up, and any other rule that is said twice must agree.

    ``machine`` becomes a list. A product that one list repeats for no reason stays repeated.
    """
    fields = dict.fromkeys(field for _, table in parts for field in table.columns)
    columns: dict[str, list[Any]] = {field: [] for field in fields}
    sources: list[dict[str, tuple[Part, int]]] = []
    rows: dict[str, int] = {}
    only_shown = {"description", "unit_cost"} if reading.holding_rate is None else {"description"}
    for part in parts:
        records, table = part
        seen = set()
        asked = set()
        for i, name in enumerate(table.columns["product"]):
            is_repeat = (
                name in seen and records.repeats == "refuse" and "machine" not in table.columns
            )
            if name is REFUSED or name not in rows or is_repeat:
                rows[name] = len(sources)
                sources.append({})
                for column in columns.values():
                    column.append(None)
            row = rows[name]
            for field, values in table.columns.items():
                old = columns[field][row]
                new = values[i]
                source = sources[row].setdefault(field, (part, i))
                if new is None or old is REFUSED:
                    continue
                if field == "machine":
                    new = [*(old or ()), new]
                elif old is None or new is REFUSED:
                    sources[row][field] = part, i
                elif (
                    field in ("initial_stock", "backlog")
                    and records.repeats == "add"
                    and source[0] is part
                ):
                    new += old
                elif field in only_shown:
                    continue
                elif new != old and field not in asked:
                    asked.add(field)
                    _ask_which(reading, name, field, source, (part, i))
                columns[field][row] = new
            seen.add(name)
        if records.repeats == "add" and "initial_stock" in table.columns:
            reading.note("  the stocks in a product's rows add up")

    def place(row: int, field: str) -> str:
        field = "lot_size" if field == "quantity" else field
        (_, table), i = sources[row].get(field) or sources[row]["product"]
        return table.place(i, field)

    if "lot_size" in columns:
        columns["quantity"] = columns.pop("lot_size")
    return Table(columns, place)


def _ask_which(reading: Reading, name: str, field: str, *sources: tuple[Part, int]) -> None:
    first, second = (table.place(i, field) for (_, table), i in sources)
    ignoring = [own.option("ignore", field) for (own, _), _ in sources if own.option]
    readings = {"the first holds": ignoring[1], "the second holds": ignoring[0]}
    if ignoring[0] == ignoring[1]:
        (records, _), row = sources[1]
        assert records.row_option is not None
        readings = {"the first holds": records.row_option(row), "neither": ignoring[0]}
    reading.ask(f"{second}: differs from {first}, which is also for {shown(name)}", readings)


def check_measures(reading: Reading) -> None:
    """A product must be counted in one measure throughout."""
    asked = set()
    for product, measures in reading.measures.items():
        if len(measures) > 1 and frozenset(measures) not in asked:
            asked.add(frozenset(measures))
            (base, first), *others = (
                measures[m] for m in sorted(measures, key=lambda m: m != "piece")
            )
            options = " ".join(option("unit", word, "N") for word, _ in others)
            reading.problems.append(
                f"{others[0][1]}: {shown(product)} is counted in {shown(others[0][0])} here, and in"
                f" {shown(base)} at {first}. Say how many {shown(base)} that is, or 1 if they are"
                f" the same: {options}"
            )


def _simplified(name: str) -> str:
    letters = unicodedata.normalize("NFKC", tidy(name)).casefold()
    return "".join(letters.split()).lstrip("0").rstrip(".")


def check_groups(products: Table, reading: Reading) -> None:
    """With two spellings, one mould would be two, and a family would lose its changeovers."""
    if reading.format is not None:
        return
    for field in (field for field in ("tool", "family") if field in products.columns):
        names = products.columns[field]
        first: dict[str, str] = {}
        for name in (name for name in dict.fromkeys(names) if name not in (None, REFUSED)):
            other = first.setdefault(_simplified(name), name)
            if other != name:
                place, first_place = (products.place(names.index(n), field) for n in (name, other))
                reading.problems.append(
                    f"{place}: {shown(name)} differs from {shown(other)} ({first_place}) only in"
                    " case, spaces, a dot or leading zeros; spell them alike, or more unlike"
                )


def check_products(tables: Mapping[str, Table], is_merged: bool, reading: Reading) -> None:
    """Refuses product names that are probably slips. ``is_merged``: the products come from several
    tables, so that two spellings in them are no sign of intent."""
    named = {
        kind: dict.fromkeys(name for name in table.columns["product"] if name is not REFUSED)
        for kind, table in tables.items()
    }
    listed = named["products"]
    made = named["jobs"]
    needed = named["demands"]

    def place(name: str) -> str:
        table = next(
            tables[kind] for kind in ("demands", "jobs", "products") if name in named[kind]
        )
        return table.place(table.columns["product"].index(name), "product")

    def is_lone(name: str) -> bool:
        """Whether only the jobs or only the demands have it."""
        return name not in listed and (name in made) != (name in needed)

    slips: dict[str, str] = {}
    alike = defaultdict(list)
    for name in listed | made | needed:
        alike[_simplified(name)].append(name)
        if is_lone(name) and says_total(name, alone=True):
            slips[name] = (
                "is not the sum of the other lines, and no other table has such a product;"
                " correct or remove it"
            )
        head = GROUP_HEAD.fullmatch(name)
        if head and (head[1] in made or head[1] in needed) and is_lone(name):
            slips[name] = "looks like the head of a group, and is not its sum; correct or remove it"
    for names in (names for names in alike.values() if len(names) > 1):
        lone = list(filter(is_lone, names))
        used = [name for name in names if name in made or name in needed]
        if len(used) == 1 and (used[0] not in listed or is_merged):  # its stock would be lost
            lone = used
        if not lone:
            reading.note(f"{some(names)} are spelt almost alike, and are separate products")
        elif len(slips) < 100:
            other = next(name for name in names if name != lone[0])
            slips[lone[0]] = (
                f"differs from {shown(other)} ({place(other)}) only in case, spaces, a dot or"
                " leading zeros; spell them alike, or list both in a products table"
            )
    reading.problems += [f"{place(name)}: {shown(name)} {cause}" for name, cause in slips.items()]
    if slips:
        for table in tables.values():
            column = table.columns["product"]
            column[:] = [REFUSED if name in slips else name for name in column]
    if needed and made and needed.keys().isdisjoint(made | listed) and not slips:
        reading.note("No demand is for a product that is made: do the tables name products alike?")
    idle = [name for name in made if name not in needed]
    if unmade := [name for name in needed if name not in made and name not in listed]:
        hint = suggestion(unmade[0], idle).partition("; choose")[0]
        reading.conclude(f"no job makes {some(unmade)}{hint}")
    if idle:
        reading.conclude(f"there is no demand for {some(idle)}")
