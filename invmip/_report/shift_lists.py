"""The lists that the floor works from: one for each machine and shift, and one for the setters."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from invmip._core.check.machine_log import LoggedChangeover
from invmip._core.decimals import Exact
from invmip._core.plant.plant import NONE
from invmip._core.text import counted, some_of
from invmip._report import dispatch
from invmip._report.cells import Cells, Column, Table, clipped, only_if
from invmip._report.dispatch import CHANGEOVER, RUN, Piece, Slot
from invmip._report.pegging import Order
from invmip._report.periods import OVERTIME, PLAN, SHIFT, Period
from invmip._report.plan import Plan
from invmip._report.tables import batches

STOP = "stop"
IDLE = "idle"

_MOST_NAMED_ORDERS = 3  # on a page


class ShiftList(NamedTuple):
    """What one machine does in one period."""

    machine: str
    period: str
    warning: str
    kinds: list[str]  # by row
    rows: list[Sequence[object]]


class _Line(NamedTuple):
    """A row of a list. Moments are on the clock."""

    slot: Slot
    kind: str
    start: Exact
    end: Exact
    piece: Piece | None = None


class ShiftLists:
    """At most ``most`` rows in all: the earliest."""

    def __init__(self, plan: Plan, as_text: bool, most: int) -> None:
        self._plan = plan
        self._data = plan.data
        self._cells = Cells(plan.instance, as_text, most)
        self._labels = self._cells.labels
        self._slots = list(dispatch.slots(plan.check, plan.tasks, by_shift=True))
        lines = [line for slot in self._slots for line in self._lines_of(slot)]
        if len(lines) > most:
            lines.sort(key=lambda line: line.start)
        self._lines = sorted(lines[:most], key=lambda line: line.slot.machine)
        self._more = len(lines) - len(self._lines)

    def _lines_of(self, slot: Slot) -> list[_Line]:
        hours = self._plan.check._log.hours[slot.machine]
        lines = []
        if slot.open and not slot.pieces:
            lines.append(_Line(slot, IDLE, max(slot.period.start, 0), slot.period.end))
        for piece in slot.pieces:
            start = hours.start(piece.begin)  # type: ignore[arg-type]
            if piece.end > piece.begin and piece.end.denominator == 1:
                end = hours.end(int(piece.end))
            else:  # it takes no time, or ends within a step and so at no break
                end = hours.start(piece.end)  # type: ignore[arg-type]
            lines.append(_Line(slot, piece.task.kind, start, end, piece))
        lines += [_Line(slot, STOP, start, end) for start, end in slot.stops]
        return sorted(lines, key=lambda line: line.start)

    def table(self) -> Table:
        """All lists as one table, by machine."""
        cells = self._cells
        labels = self._labels
        kinds = {line.slot.period.kind for line in self._lines}
        columns: dict[str, Column] = {
            "Machine": only_if(labels.has_machines, lambda line: labels.machine(line.slot.machine)),
            "Day": only_if(kinds - {PLAN}, lambda line: cells.day(line.slot.period)),
            "Shift": only_if(kinds & {SHIFT, OVERTIME}, lambda line: cells.shift(line.slot.period)),
        }
        return cells.table(self._lines, columns | self._columns())._replace(more=self._more)

    def lists(self) -> tuple[Table, list[ShiftList]]:
        """The header that they share, and one list for each machine and period."""
        table = self._cells.table(self._lines, self._columns())
        lists = []
        slot = None
        for line, row in zip(self._lines, table.rows, strict=True):
            if line.slot is not slot:
                slot = line.slot
                machine = self._labels.machine(slot.machine) or ""
                title = self._cells.title(slot.period)
                lists.append(ShiftList(machine, title, self._warning(slot), [], []))
            lists[-1].kinds.append(line.kind)
            lists[-1].rows.append(row)
        return Table(table.header, [], self._more), lists

    def periods(self) -> list[str]:
        """The titles of all machines' periods, earliest first."""
        listed = {line.slot.period for line in self._lines}
        in_order = sorted(listed, key=lambda period: (period.start, period.end))
        return list(dict.fromkeys(filter(None, map(self._cells.title, in_order))))

    @cached_property
    def _awaited(self) -> dict[int, list[Order]]:
        """By job, the orders that it comes too late for."""
        awaited = defaultdict(list)
        for order in self._plan.late:
            for peg in order.pegs:
                if peg.ready > order.due:
                    awaited[peg.position].append(order)
        return awaited

    def _warning(self, slot: Slot) -> str:
        jobs = [job for piece in slot.pieces for job in self._plan.worked_on(piece)]
        orders = _once([order for job in jobs for order in self._awaited.get(job, ())])
        if not orders:
            return ""
        products = dict.fromkeys(clipped(self._data.products[order.product]) for order in orders)
        verb = "waits" if len(orders) == 1 else "wait"
        return f"{counted(len(orders), 'late order')} {verb} for {some_of(products)}"

    def _columns(self) -> dict[str, Column]:
        cells = self._cells
        labels = self._labels
        plan = self._plan
        in_workbook = not cells.as_text

        def moment(line: _Line, count: Exact, is_end: bool = False) -> object:
            if cells.as_text and cells.is_within_a_day(line.slot.period):
                return cells.time_of_day(count, is_end)
            return cells.moment(count)

        def product(line: _Line) -> int | None:
            return None if line.piece is None else line.piece.task.run.product

        def of_work(cell: Callable[[Piece], object]) -> Column:
            return lambda line: None if line.piece is None else cell(line.piece)

        def of_run(cell: Callable[[Piece], object]) -> Column:
            return of_work(lambda piece: cell(piece) if piece.task.kind == RUN else None)

        def jobs(piece: Piece) -> str:
            """A changeover is for the first job of its run."""
            own = plan.worked_on(piece) or piece.task.run.positions[:1]
            return batches(plan, cells, own, with_count=False)

        def batch_size(piece: Piece) -> object:
            size, *others = {plan.quantities[job] for job in plan.worked_on(piece)}
            return None if others else cells.quantity(size)

        def finished(piece: Piece) -> object:
            quantity = sum(plan.quantities[job] for job in plan.finished_in(piece))
            return cells.quantity(quantity) or None

        def needed_by(piece: Piece) -> object:
            return cells.moment(min((order.due for order in self._served(piece)), default=None))

        columns: dict[str, Column] = {
            "From": lambda line: moment(line, line.start),
            "To": lambda line: moment(line, line.end, is_end=line.end > line.start),
            "Task": self._task,
        }
        if in_workbook or not plan.has_long_runs:
            columns["Batch"] = of_work(jobs)
        columns |= cells.product_columns(product)
        columns |= {
            "Tool": only_if(labels.has_tools, of_work(lambda p: labels.tool(p.task.run.product))),
            "To make": of_run(self._to_make),
            "Batch size": only_if(in_workbook or not plan.has_long_runs, of_run(batch_size)),
            "Run": only_if(in_workbook and plan.has_long_runs, of_work(lambda p: p.task.run.name)),
            "Run size": only_if(
                plan.has_long_runs, of_run(lambda piece: cells.quantity(piece.task.run.quantity))
            ),
            "Batches": only_if(cells.as_text and plan.has_long_runs, of_run(jobs)),
            "Finished": only_if(in_workbook, of_run(finished)),
            cells.of_length("Work"): only_if(
                in_workbook, of_work(lambda piece: cells.length(piece.end - piece.begin))
            ),
            "First needed" if cells.as_text and plan.has_long_runs else "Needed by": of_run(
                needed_by
            ),
            "For orders": only_if(labels.has_orders, of_run(self._order_numbers)),
        }
        return columns

    def _task(self, line: _Line) -> str:
        if line.piece is None:
            return "idle: nothing is planned" if line.kind == IDLE else "stop"
        text = line.kind
        if line.kind == CHANGEOVER:
            text += f" from {clipped(self._data.products[line.piece.task.before])}"
        if line.piece.parts > 1:
            text += f", part {line.piece.part} of {line.piece.parts}"
        return text

    def _to_make(self, piece: Piece) -> object:
        """A job that spans shifts is shared out by its work, in whole pieces if it has those."""
        plan = self._plan
        made: Exact = 0
        for job in plan.worked_on(piece):
            begin, end = plan.worked[job]
            quantity = plan.quantities[job] * self._data.quantity_unit
            before = quantity * Fraction(max(piece.begin - begin, 0), end - begin)
            after = quantity * Fraction(min(piece.end, end) - begin, end - begin)
            if quantity.denominator == 1:
                made += math.floor(after) - math.floor(before)
            else:
                made += after - before
        return self._cells.figure(made)

    def _served(self, piece: Piece) -> list[Order]:
        plan = self._plan
        return _once([order for job in plan.worked_on(piece) for order in plan.served.get(job, ())])

    def _order_numbers(self, piece: Piece) -> str | None:
        numbers = (self._labels.order(order.row) for order in self._served(piece))
        named = [clipped(text) for text in dict.fromkeys(numbers) if text]
        if self._cells.as_text and len(named) > _MOST_NAMED_ORDERS:
            shown = named[: _MOST_NAMED_ORDERS - 1]
            return f"{', '.join(shown)} and {len(named) - len(shown):,} more"
        return some_of(named) or None

    @cached_property
    def _changeovers(self) -> list[LoggedChangeover]:
        """Those that need a setter, by their starts."""
        timed = [one for one in self._plan.check._log.changeovers if one.time]
        return sorted(timed, key=lambda one: (one.start, one.machine))

    def setters(self) -> Table:
        """A row for each changeover that takes time, across all machines."""
        cells = self._cells
        labels = self._labels
        products = self._data.products
        starts = self._plan.check._log.start.tolist()
        last_used = self._where_tools_were()

        def run_start(one: LoggedChangeover) -> object:
            if cells.as_text and starts[one.position] == one.end:
                return "at once"
            return cells.moment_after(one.start, starts[one.position])

        columns: dict[str, Column] = {
            "From": lambda one: cells.moment(one.start),
            "To": lambda one: cells.moment_after(one.start, one.end),
            "Machine": only_if(labels.has_machines, lambda one: labels.machine(one.machine)),
            "Product before": lambda one: products[one.product_before],
        }
        columns |= cells.product_columns(lambda one: one.product)
        columns |= {
            "Tool before": only_if(labels.has_tools, lambda one: labels.tool(one.product_before)),
            "Tool": only_if(labels.has_tools, lambda one: labels.tool(one.product)),
            "Tool last on": only_if(last_used, lambda one: last_used.get(one.position)),
            cells.of_length("Work"): only_if(not cells.as_text, lambda o: cells.length(o.time)),
            "Run starts": run_start,
        }
        return cells.table(self._changeovers, columns)

    def setters_periods(self) -> list[list[str]]:
        """By row of that table, the titles of the periods in which it is worked on."""
        periods: dict[int, list[Period]] = defaultdict(list)
        for slot in self._slots:
            for piece in slot.pieces:
                if piece.task.kind == CHANGEOVER:
                    periods[piece.task.run.positions[0]].append(slot.period)
        listed = self._changeovers[: self._cells.most]
        return [list(map(self._cells.title, periods[one.position])) for one in listed]

    def _where_tools_were(self) -> dict[int, str | None]:
        """By the first job of a run, the other machine that last had its tool's only copy."""
        plant = self._data.plant
        tool = plant.tool.tolist()
        initial = enumerate(plant.initial_product.tolist())
        last = {tool[product]: machine for machine, product in initial if product != NONE}
        found = {}
        for run in self._plan.runs:
            own = tool[run.product]
            if own == NONE or plant.copies[own] > 1:
                continue
            if last.get(own, run.machine) != run.machine:
                found[run.positions[0]] = self._labels.machine(last[own])
            last[own] = run.machine
        return found


def _once(orders: list[Order]) -> list[Order]:
    return list({order.row: order for order in orders}.values())
