"""A product's tool and its family. Many exports have such columns only to describe it."""

from collections.abc import Collection

from invmip._io.tables.columns.meanings import Matches
from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.headers import Column
from invmip._io.tables.values.names import cell_text


def settle_groups(frame: Frame, matches: Matches) -> None:
    """Leaves a tool or a family unread where it is no rule, so that the instance stays plain."""
    reading = frame.reading
    tools = matches.pop("tool", [])
    if tools and (tools[0].choice or reading.has_machines or reading.is_floor):
        matches["tool"] = tools
    families = matches.pop("family", [])
    if families and not families[0].choice:
        products = matches.get("product", [])
        named = [column for column in families if families_in(frame, column, products)]
        plain = [column for column in families if column.heading.key == "family"]
        families = named or (plain if reading.is_floor else [])
    if families:
        matches["family"] = families


def families_in(frame: Frame, column: Column, products: Collection[Column]) -> list[str]:
    """The names in a column that the changeovers have, and that are no products."""
    if not frame.reading.changed_over:
        return []
    names = frame.reading.changed_over.intersection(map(cell_text, set(column.cells)))
    for own in products:
        names.difference_update(map(cell_text, own.cells))
    return sorted(names)
