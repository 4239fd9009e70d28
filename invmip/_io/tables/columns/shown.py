"""The columns that reports show: a customer, a description and a unit cost."""

from invmip._io.tables.columns.meanings import Fields, has_figures, single_columns
from invmip._io.tables.fields import SHOWN, fits
from invmip._io.tables.layout.frame import Frame
from invmip._io.tables.layout.headers import Column
from invmip._io.tables.values.numbers import NumberReader


def shown_columns(frame: Frame, spare: list[Column], numbers: NumberReader) -> Fields:
    """None of them raises a question, unless a holding rate makes the unit cost count.

    A product's are part of the instance, so they are read only if that is of the latest format.
    """
    fields = {}
    for field, (keys,) in SHOWN.get(frame.kind, {}).items():
        columns = [c for c in spare if c.heading.key in keys and not c.ignored and any(c.cells)]
        chosen = [column for column in columns if column.choice]
        if not (chosen or frame.reading.has_labels or field == "customer"):
            continue
        columns = chosen or sorted(columns, key=has_figures)  # a name before a number
        if field == "unit_cost" and frame.reading.holding_rate is not None and columns:
            columns = [single_columns(frame, {field: columns}, ())[field]]
        elif field == "unit_cost" and not chosen:
            columns = [column for column in columns if _has_plain_costs(frame, column, numbers)]
        if columns:
            fields[field] = columns[0]
    return fields


def _has_plain_costs(frame: Frame, column: Column, numbers: NumberReader) -> bool:
    costs = list(map(numbers.or_none, set(column.cells) - {None}))
    are_costs = all(cost is not None and cost >= 0 for cost in costs)
    return are_costs and fits(frame.kind, "unit_cost", column.heading)
