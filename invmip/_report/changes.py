"""What changed since the last plan, for people."""

from collections import Counter
from fractions import Fraction

from invmip._core.decimals import Exact, Number, exact
from invmip._core.instance import Instance
from invmip._core.objectives import Objective
from invmip._core.run.changes import Changes, RunChange
from invmip._core.text import counted, number
from invmip._report.cells import Cells, Table, only_if
from invmip._report.units import Units

TITLE = "What changed since the last plan"

_KINDS = {"let go": "let go from the freeze", "moved": "moved to another machine"}


def changes_text(instance: Instance, changes: Changes) -> list[str]:
    """A sentence on the runs, and one on the figures."""
    kinds = Counter(change.kind for change in changes.runs)
    verb = "stays as it was" if changes.unchanged == 1 else "stay as they were"
    counts = [f"{counted(changes.unchanged, 'run')} {verb}"]
    counts += [f"{count:,} {_KINDS.get(kind, kind)}" for kind, count in kinds.items()]
    units = Units(instance)
    before = changes.before
    after = changes.after
    figures = []
    for noun, measure, old, new in (
        ("backlog", Objective.LATE, before.backlog, after.backlog),
        ("buffer shortfall", Objective.LATE, before.buffer_shortfall, after.buffer_shortfall),
        ("total", Objective.TOTAL, before.total, after.total),
    ):
        if old or new or measure is Objective.TOTAL:
            figures.append(f"{noun} {units.figure(measure, old)} → {units.value(measure, new)}")
    return [
        f"{', '.join(counts)}.",
        f"From the last plan's times with today's orders to this plan: {', '.join(figures)}.",
    ]


def changes_table(instance: Instance, changes: Changes, most: int) -> Table:
    """A row for each run that differs."""
    cells = Cells(instance, as_text=True, most=most)
    data = instance._data
    descriptions = instance._master.descriptions  # by name, since a product may be gone

    def count(time: Number) -> Exact:
        """A time that was given as a float lies on the grid if it is that close to it."""
        steps = Fraction(exact(time)) / data.time_unit
        return round(steps) if abs(steps - round(steps)) < 1e-6 else steps

    def moment(time: Number | None) -> object:
        return None if time is None else cells.moment(count(time))

    def shift(change: RunChange) -> str | None:
        if change.start is None or change.old_start is None:
            return None
        later = count(change.start) - count(change.old_start)
        if not later:
            return None
        return f"{cells.wait(abs(later))} {'later' if later > 0 else 'earlier'}"

    def quantity(change: RunChange) -> str:
        amounts = (change.old_quantity, change.quantity)
        return _from_to(*(None if amount is None else number(amount) for amount in amounts))

    has_reasons = any(change.reason for change in changes.runs)
    return cells.table(
        changes.runs,
        {
            "Change": lambda change: change.kind,
            "Product": lambda change: change.product,
            "Description": only_if(descriptions, lambda change: descriptions.get(change.product)),
            "Machine": only_if(data.plant.machines, lambda c: _from_to(c.old_machine, c.machine)),
            "Start before": lambda change: moment(change.old_start),
            "Start now": lambda change: moment(change.start),
            "Starts": shift,
            "End now": lambda change: moment(change.completion),
            "Quantity": quantity,
            "Reason": only_if(has_reasons, lambda change: change.reason),
        },
    )


def _from_to(old: str | None, new: str | None) -> str:
    """Only one of them if the other is missing or the same."""
    return " → ".join(dict.fromkeys(filter(None, (old, new))))
