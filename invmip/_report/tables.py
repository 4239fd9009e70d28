"""A plan as the tables that a planner asks for: orders, products, load and dispatch lists."""

from collections import Counter, defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from invmip._advice.words import Words
from invmip._core.arrays import exact_dot, group_sums
from invmip._core.check.evaluation import Evaluation
from invmip._core.decimals import Exact
from invmip._core.objectives import Objective
from invmip._core.plant.plant import NONE
from invmip._core.text import number, some_of
from invmip._report import dispatch
from invmip._report.cells import Cells, Column, Table, clipped
from invmip._report.dispatch import CHANGEOVER, DAY, PLAN, RETURN, RUN, SHIFT, WEEK, Period, Piece
from invmip._report.names import natural_key
from invmip._report.pegging import LATE, Order, Peg, Pegging

_STOCK, _SAFETY = "initial stock", "safety stock"


class DispatchList(NamedTuple):
    """What one machine does in one period."""

    machine: str
    period: str
    rows: list[list[object]]


class _Stock(NamedTuple):
    """One product's stock over the plan."""

    lowest: int
    highest: int
    closing: int
    area: int
    shortfall: int


class PlanTables:
    """The tables of one plan, each with at most ``most`` rows."""

    def __init__(self, check: Evaluation, as_text: bool, most: int) -> None:
        self._check = check
        self._data = check._instance._data
        self._cells = Cells(check._instance, as_text, most)
        self._pegging = Pegging(check)
        self._tasks = dispatch.tasks(check)
        self._jobs = check._instance._sequence(check._order)
        self._products = self._data.job_product[check._order].tolist()
        self._machines = self._data.plant.machines
        # The safety stock is worth a row only where the initial stock does not fill it.
        self._orders = [o for o in self._pegging.orders if o.row != NONE or o.missing]

    @cached_property
    def statuses(self) -> Counter[str]:
        """How many orders have each status."""
        return Counter(self._pegging.status(order) for order in self._orders if order.row != NONE)

    def orders(self, only_late: bool = False) -> Table:
        """A row for each order, by due time."""
        cells = self._cells
        late = [order for order in self._orders if order.missing]

        def sources(order: Order) -> str:
            if len(order.pegs) == 1 and order.ready is not None:
                return self._source(order.pegs[0])
            return some_of(
                f"{clipped(self._source(peg))} ({number(cells.quantity(peg.quantity))})"
                for peg in order.pegs
            )

        def ready(order: Order) -> int | None:
            return order.ready if order.pegs and order.pegs[-1].position != NONE else None

        return cells.table(
            late if only_late else self._orders,
            {
                "Order": self._label if self._has_labels(self._orders) else None,
                "Product": lambda order: self._data.products[order.product],
                "Due": lambda order: cells.moment(order.due),
                "Quantity": lambda order: cells.quantity(order.quantity),
                "Served by": sources,
                "Ready": lambda order: cells.moment(ready(order)),
                cells.of_wait("Slack"): lambda order: cells.wait(_slack(order, ready(order))),
                "Status": self._pegging.status,
                "Missing when due": (lambda o: cells.quantity(o.missing) or None) if late else None,
            },
        )

    def pegging(self) -> Table:
        """A row for each order and source, and then for what no order takes."""
        cells = self._cells
        pegging = self._pegging
        rows: list[tuple[Order | None, int, Peg]] = [
            (order, order.product, peg) for order in pegging.orders for peg in order.pegs
        ]
        rows += [(None, product, peg) for product, peg in pegging.spare]

        def ready(peg: Peg) -> int | None:
            return None if peg.position == NONE else peg.ready

        named = self._has_labels(pegging.orders)
        return cells.table(
            rows,
            {
                "Order": (lambda row: row[0] and self._label(row[0])) if named else None,
                "Product": lambda row: self._data.products[row[1]],
                "Due": lambda row: row[0] and cells.moment(row[0].due),
                "Served by": lambda row: self._source(row[2]),
                "Quantity": lambda row: cells.quantity(row[2].quantity),
                "Ready": lambda row: cells.moment(ready(row[2])),
                cells.of_wait("Slack"): lambda r: r[0] and cells.wait(_slack(r[0], ready(r[2]))),
                "Status": lambda row: pegging.status(row[0], [row[2]]) if row[0] else "left over",
            },
        )

    def _has_labels(self, orders: list[Order]) -> bool:
        return self._cells.has_labels or any(order.row == NONE for order in orders)

    def _label(self, order: Order) -> str | None:
        if order.row == NONE:
            return _SAFETY
        return self._cells.label(order.row) or None

    def _source(self, peg: Peg) -> str:
        return _STOCK if peg.position == NONE else self._jobs[peg.position]

    def products(self) -> Table:
        """A row for each product. Stock, changeover cost and lateness add up to the plan's."""
        data = self._data
        cells = self._cells
        words = Words(self._check._instance)
        count = len(data.products)
        made = group_sums(data.job_product, data.quantity, count).tolist()
        ordered = group_sums(data.demand_product, data.demand_quantity, count).tolist()
        real = [order for order in self._orders if order.row != NONE]
        orders = Counter(order.product for order in real)
        late = Counter(order.product for order in real if self._pegging.status(order) == LATE)
        any_late = any(order.missing for order in self._orders)
        batches = Counter(self._products)
        changes = Counter[int]()
        costs = Counter[int]()
        for changeover in self._check._log.changeovers:
            changes[changeover.product] += 1
            costs[changeover.product] += changeover.cost
        stock = cache(self._stock)

        def average(product: int) -> object:
            return cells.figure(
                Fraction(stock(product).area, data.horizon or 1) * data.quantity_unit
            )

        def total(product: int) -> object:
            area = stock(product).area * int(data.weight[product])
            return cells.figure(words.exact(Objective.TOTAL, area))

        def cost(product: int) -> object:
            return cells.figure(words.exact(Objective.TOTAL, costs[product]))

        def lateness(product: int) -> object:
            area = stock(product).shortfall * int(data.plant.late_weight[product])
            return cells.figure(words.exact(Objective.LATE, area))

        columns: dict[str, Column] = {
            "Product": lambda p: data.products[p],
            "Initial stock": lambda p: cells.quantity(int(data.initial_stock[p])),
            "Batches": lambda p: batches[p],
            "Made": lambda p: cells.quantity(made[p]),
            "Orders": lambda p: orders[p],
            "Ordered": lambda p: cells.quantity(ordered[p]),
            "Closing stock": lambda p: cells.quantity(stock(p).closing),
            "Lowest stock": lambda p: cells.quantity(stock(p).lowest),
            "Highest stock": lambda p: cells.quantity(stock(p).highest),
            "Average stock": average,
            f"Total stock ({words.unit(Objective.TOTAL)})": total,
            "Changeovers": (lambda p: changes[p]) if changes else None,
            "Changeover cost": cost if costs.total() else None,
            "Late orders": (lambda p: late[p]) if any_late else None,
            f"Lateness ({words.unit(Objective.LATE)})": lateness if any_late else None,
        }
        by_name = sorted(range(count), key=lambda product: natural_key(data.products[product]))
        return cells.table(by_name, columns)

    def _stock(self, product: int) -> _Stock:
        """As in the objectives, only a shortfall counts after the horizon."""
        check = self._check
        horizon = self._data.horizon
        rows = slice(*np.searchsorted(check._product, [product, product + 1]))
        time = check._time[rows]
        stock = check._stock[rows]
        short = check._short[rows]
        until = np.append(time[1:], np.maximum(time[-1:], horizon))
        held = np.minimum(until, horizon) - np.minimum(time, horizon)
        return _Stock(
            int(stock.min()),
            int(stock[time <= horizon].max()),
            int(stock[-1]),
            exact_dot(np.maximum(stock, 0), held),
            exact_dot(np.maximum(short, 0), until - time),
        )

    def load(self) -> Table:
        """A row for each machine and day on which it is open."""
        cells = self._cells
        days = list(dispatch.periods(self._check, self._tasks, by_shift=False))
        kinds = {task.kind for own in self._tasks for task in own if task.end > task.begin}
        period = days[0].kind if days else PLAN

        def busy(day: Period, kind: str | None = None) -> Exact:
            return sum(p.end - p.begin for p in day.pieces if kind in (None, p.task.kind))

        def spent(kind: str) -> Column:
            return (lambda day: cells.length(busy(day, kind))) if kind in kinds else None

        heading = "Week from" if period == WEEK else "Day"
        return cells.table(
            days,
            {
                "Machine": (lambda day: self._machines[day.machine]) if self._machines else None,
                heading: (lambda day: cells.day(day.start)) if period != PLAN else None,
                cells.of_length("Open"): lambda day: cells.length(day.open),
                cells.of_length("Running"): spent(RUN),
                cells.of_length("Changing over"): spent(CHANGEOVER),
                cells.of_length("Returning"): spent(RETURN),
                cells.of_length("Idle"): lambda day: cells.length(day.open - busy(day)),
                "Batches finished": lambda day: sum(map(_finishes, day.pieces)),
                "Load (%)": lambda day: round(float(100 * Fraction(busy(day)) / day.open), 1),
            },
        )

    def dispatch(self) -> Table:
        """A row for each task and period, by machine."""
        cells = self._cells
        rows, more = self._pieces
        kinds = {period.kind for period, _ in rows}

        def day(period: Period) -> object:
            return None if period.kind == PLAN else cells.day(period.start)

        columns: dict[str, Column] = {
            "Machine": (lambda row: self._machines[row[0].machine]) if self._machines else None,
            "Day": (lambda row: day(row[0])) if kinds - {PLAN} else None,
            "Shift": (lambda row: self._shift(row[0])) if SHIFT in kinds else None,
        }
        return cells.table(rows, columns | self._task_columns())._replace(more=more)

    def dispatch_lists(self) -> tuple[Table, list[DispatchList]]:
        """The same as one list for each machine and period, with the header that they share."""
        rows, more = self._pieces
        table = self._cells.table(rows, self._task_columns())
        lists = []
        last = None
        for (period, _), row in zip(rows, table.rows, strict=True):
            if period is not last:
                name = self._machines[period.machine] if self._machines else ""
                lists.append(DispatchList(name, self._title(period), []))
                last = period
            lists[-1].rows.append(list(row))
        return Table(table.header, [], more), lists

    def _title(self, period: Period) -> str:
        if period.kind == PLAN:
            return ""
        day = str(self._cells.day(period.start))
        if period.kind == SHIFT:
            return f"{day}, {self._shift(period)}"
        return f"week from {day}" if period.kind == WEEK else day

    @cached_property
    def _pieces(self) -> tuple[list[tuple[Period, Piece]], int]:
        """The earliest pieces, by machine, and how many others there are."""
        periods = dispatch.periods(self._check, self._tasks, by_shift=True)
        rows = [(period, piece) for period in periods for piece in period.pieces]
        if len(rows) > self._cells.most:
            hours = self._check._log.hours
            rows.sort(key=lambda row: hours[row[0].machine].start(row[1].begin))  # type: ignore[arg-type]
        kept = sorted(rows[: self._cells.most], key=lambda row: row[0].machine)
        return kept, len(rows) - len(kept)

    def _shift(self, period: Period) -> str | None:
        if period.kind != SHIFT:
            return None
        return (
            f"{self._cells.time_of_day(period.start)}–{self._cells.time_of_day(period.end, True)}"
        )

    def _task_columns(self) -> dict[str, Column]:
        data = self._data
        cells = self._cells
        hours = self._check._log.hours
        sizes = data.quantity[self._check._order].tolist()
        served = defaultdict(list)
        for order in self._pegging.orders:
            for peg in order.pegs:
                served[peg.position].append(order)

        def moment(period: Period, piece: Piece, is_end: bool) -> object:
            is_end = is_end and piece.end > piece.begin
            worked = piece.end if is_end else piece.begin
            if is_end and worked.denominator == 1:  # else it lies within a step, and at no break
                count = hours[period.machine].end(int(worked))
            else:
                count = hours[period.machine].start(worked)  # type: ignore[arg-type]
            if cells.as_text and period.kind in (SHIFT, DAY):
                return cells.time_of_day(count, is_end)
            return cells.moment(count)

        def task(piece: Piece) -> str:
            text = piece.task.kind
            if text == CHANGEOVER:
                text += f" from {clipped(data.products[piece.task.before])}"
            if piece.parts > 1:
                text += f", part {piece.part} of {piece.parts}"
            return text

        def of_run(cell: Callable[[int], object]) -> Column:
            return lambda row: cell(row[1].task.position) if row[1].task.kind == RUN else None

        def labels(job: int) -> str | None:
            named = dict.fromkeys(filter(None, map(self._label, served[job])))
            return some_of(map(clipped, named)) or None

        def finished(piece: Piece) -> object:
            return cells.quantity(sizes[piece.task.position]) if _finishes(piece) else None

        return {
            "From": lambda row: moment(row[0], row[1], is_end=False),
            "To": lambda row: moment(row[0], row[1], is_end=True),
            "Task": lambda row: task(row[1]),
            "Batch": lambda row: self._jobs[row[1].task.position],
            "Product": lambda row: data.products[self._products[row[1].task.position]],
            "Batch size": of_run(lambda job: cells.quantity(sizes[job])),
            "Finished": None if cells.as_text else lambda row: finished(row[1]),
            cells.of_length("Work"): lambda row: cells.length(row[1].end - row[1].begin),
            "Needed by": of_run(lambda j: cells.moment(served[j][0].due) if served[j] else None),
            "For orders": of_run(labels) if cells.has_labels else None,
        }


def _slack(order: Order, ready: int | None) -> int | None:
    return None if ready is None else order.due - ready


def _finishes(piece: Piece) -> bool:
    return piece.task.kind == RUN and piece.part == piece.parts
