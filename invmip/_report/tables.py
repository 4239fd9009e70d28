"""A plan as the tables that a planner asks for: orders, runs, products and load."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from invmip._core.arrays import group_sums
from invmip._core.decimals import Exact
from invmip._core.objectives import Objective
from invmip._core.plant.plant import NONE
from invmip._core.text import number, some_of
from invmip._report import dispatch
from invmip._report.cells import Cells, Column, Table, clipped, only_if
from invmip._report.dispatch import CHANGEOVER, RETURN, RUN, Slot
from invmip._report.names import natural_key
from invmip._report.pegging import STATUSES, Order, Peg
from invmip._report.periods import PLAN, WEEK
from invmip._report.plan import Plan
from invmip._report.runs import Run
from invmip._report.units import Units

_MOST_NAMED_JOBS = 4


class _Part(NamedTuple):
    """What one run, or the initial stock, gives to one order or to none."""

    order: Order | None
    product: int
    source: str
    pegs: list[Peg]

    @property
    def quantity(self) -> int:
        return sum(peg.quantity for peg in self.pegs)


class PlanTables:
    """The tables of one plan, each with at most ``most`` rows."""

    def __init__(self, plan: Plan, as_text: bool, most: int) -> None:
        self._plan = plan
        self._data = plan.data
        self._cells = Cells(plan.instance, as_text, most)
        self._labels = self._cells.labels

    def statuses(self) -> dict[str, int]:
        """How many orders have each status that occurs, the worst first."""
        counts = Counter(map(self._plan.pegging.status, self._plan.pegging.orders))
        return {status: counts[status] for status in STATUSES if counts[status]}

    def calls(self) -> Table:
        """A row for each late order, by due time."""
        cells = self._cells

        def delay(order: Order) -> object:
            return cells.delay(None if order.ready is None else order.ready - order.due)

        columns = self._order_columns(lambda order: order)
        columns |= cells.product_columns(lambda order: order.product)
        columns |= {
            "Due": lambda order: cells.moment(order.due),
            cells.of_wait("Late by"): delay,
            "Missing": lambda order: cells.quantity(order.missing),
            "Ordered": lambda order: cells.quantity(order.quantity),
            "All there": lambda order: cells.moment(order.ready),
        }
        return cells.table(self._plan.late, columns)

    def dips(self) -> Table:
        """A row for each time that a product lacks some of its buffer."""
        cells = self._cells
        dips = self._plan.dips
        safety_stock = self._data.safety_stock.tolist()
        safety_time = self._data.plant.safety_time.tolist()
        columns = cells.product_columns(lambda dip: dip.product)
        columns |= {
            "From": lambda dip: cells.moment(dip.start),
            "Until": lambda dip: "never ends" if dip.end is None else cells.moment(dip.end),
            "Lowest stock": lambda dip: cells.quantity(dip.lowest),
            "Safety stock": only_if(
                any(safety_stock), lambda dip: cells.quantity(safety_stock[dip.product])
            ),
            cells.of_wait("Safety time"): only_if(
                any(safety_time), lambda dip: cells.wait(safety_time[dip.product])
            ),
            "Most missing": lambda dip: cells.quantity(dip.most_missing),
        }
        return cells.table(dips, columns)

    def orders(self) -> Table:
        """A row for each order, by due time."""
        cells = self._cells
        pegging = self._plan.pegging

        def sources(order: Order) -> str:
            amounts = Counter[str]()
            for peg in order.pegs:
                amounts[self._source(peg)] += peg.quantity
            if len(amounts) == 1 and order.ready is not None:
                return next(iter(amounts))
            return some_of(
                f"{clipped(source)} ({number(cells.quantity(quantity))})"
                for source, quantity in amounts.items()
            )

        def ready(order: Order) -> int | None:
            return order.ready if order.pegs and order.pegs[-1].position != NONE else None

        columns = self._order_columns(lambda order: order)
        columns |= {
            "Product": lambda order: self._data.products[order.product],
            "Due": lambda order: cells.moment(order.due),
            "Quantity": lambda order: cells.quantity(order.quantity),
            "Served by": sources,
            "Ready": lambda order: cells.moment(ready(order)),
            cells.of_wait("Slack"): lambda order: cells.wait(_slack(order, ready(order))),
            "Status": pegging.status,
            "Missing when due": only_if(pegging.late, lambda o: cells.quantity(o.missing) or None),
        }
        return cells.table(pegging.orders, columns)

    def pegging(self) -> Table:
        """A row for each order and source, and then for what no order takes."""
        cells = self._cells
        pegging = self._plan.pegging
        parts = []
        for order in pegging.orders:
            parts += self._parts(order, [(order.product, peg) for peg in order.pegs])
        parts += self._parts(None, pegging.spare)

        def ready(part: _Part) -> int | None:
            return None if part.pegs[-1].position == NONE else part.pegs[-1].ready

        def status(part: _Part) -> str:
            if part.order is None:
                return "left over"
            return pegging.status_of_part(part.order, part.pegs)

        columns = self._order_columns(lambda part: part.order)
        columns |= {
            "Product": lambda part: self._data.products[part.product],
            "Due": lambda part: part.order and cells.moment(part.order.due),
            "Served by": lambda part: part.source,
            "Quantity": lambda part: cells.quantity(part.quantity),
            "Ready": lambda part: cells.moment(ready(part)),
            cells.of_wait("Slack"): lambda p: p.order and cells.wait(_slack(p.order, ready(p))),
            "Status": status,
        }
        return cells.table(parts, columns)

    def _parts(self, order: Order | None, pegs: list[tuple[int, Peg]]) -> list[_Part]:
        """What a run gives in time is a part, and what it gives late is another."""
        groups = defaultdict(list)
        for product, peg in pegs:
            is_late = order is not None and peg.ready > order.due
            groups[product, self._source(peg), is_late].append(peg)
        return [_Part(order, product, source, own) for (product, source, _), own in groups.items()]

    def _order_columns(self, order: Callable[[Any], Order | None]) -> dict[str, Column]:
        def label(text: Callable[[int], str | None]) -> Column:
            return lambda item: None if (own := order(item)) is None else text(own.row)

        return {
            "Order": only_if(self._labels.has_orders, label(self._labels.order)),
            "Customer": only_if(self._labels.has_customers, label(self._labels.customer)),
        }

    def _source(self, peg: Peg) -> str:
        return "initial stock" if peg.position == NONE else self._plan.run_of[peg.position].name

    def runs(self) -> Table:
        """A row for each run, by machine."""
        cells = self._cells
        labels = self._labels
        plan = self._plan
        hold = self._data.plant.hold_time.tolist()
        changing = {one.position: one.start for one in plan.check._log.changeovers if one.time}

        def jobs(run: Run) -> str | None:
            """The name of a run of one job says it all."""
            return batches(plan, cells, run.positions) if len(run.positions) > 1 else None

        def released(run: Run) -> object:
            return cells.moment(run.completion + hold[run.product])

        columns: dict[str, Column] = {
            "Machine": only_if(labels.has_machines, lambda run: labels.machine(run.machine)),
            "Run": lambda run: run.name,
        }
        columns |= cells.product_columns(lambda run: run.product)
        columns |= {
            "Tool": only_if(labels.has_tools, lambda run: labels.tool(run.product)),
            "Changeover": only_if(changing, lambda r: cells.moment(changing.get(r.positions[0]))),
            "Start": lambda run: cells.moment(run.start),
            "End": lambda run: cells.moment(run.completion),
            "Out of hold": only_if(any(hold), released),
            cells.of_length("Work"): lambda run: cells.length(run.work),
            "Quantity": lambda run: cells.quantity(run.quantity),
            "Batches": only_if(plan.has_long_runs, jobs),
        }
        table = cells.table(sorted(plan.runs[: cells.most], key=lambda run: run.machine), columns)
        return table._replace(more=len(plan.runs) - len(table.rows))

    def products(self) -> Table:
        """A row for each product. Stock, changeover cost and shortages add up to the plan's."""
        data = self._data
        cells = self._cells
        plan = self._plan
        words = Units(plan.instance, cells.as_text)
        count = len(data.products)
        made = group_sums(data.job_product, data.quantity, count).tolist()
        ordered = group_sums(data.demand_product, data.demand_quantity, count).tolist()
        orders = Counter(order.product for order in plan.pegging.orders)
        late = Counter(order.product for order in plan.late)
        runs = Counter(run.product for run in plan.runs)
        jobs = Counter(data.job_product.tolist())
        changes = Counter[int]()
        costs = Counter[int]()
        for changeover in plan.check._log.changeovers:
            changes[changeover.product] += 1
            costs[changeover.product] += changeover.cost
        stocks = plan.stocks

        def value(product: int) -> object:
            worth = plan.average_value(product)
            return None if worth is None else cells.figure(worth)

        def total(product: int) -> object:
            area = stocks[product].area * int(data.weight[product])
            return cells.figure(words.exact(Objective.TOTAL, area))

        def cost(product: int) -> object:
            return cells.figure(words.exact(Objective.TOTAL, costs[product]))

        def shortage(product: int, area: int) -> object:
            weighted = area * int(data.plant.late_weight[product])
            return cells.figure(words.exact(Objective.LATE, weighted))

        def lateness(product: int) -> object:
            return shortage(product, stocks[product].backlog + stocks[product].buffer_shortfall)

        in_workbook = not cells.as_text
        is_short = late or plan.dips
        late_unit = words.unit(Objective.LATE)
        columns = cells.product_columns(lambda product: product)
        columns |= {
            "Initial stock": lambda p: cells.quantity(int(data.initial_stock[p])),
            "Runs": only_if(plan.has_long_runs, lambda p: runs[p]),
            "Batches": only_if(in_workbook or not plan.has_long_runs, lambda p: jobs[p]),
            "Made": lambda p: cells.quantity(made[p]),
            "Orders": lambda p: orders[p],
            "Ordered": lambda p: cells.quantity(ordered[p]),
            "Closing stock": lambda p: cells.quantity(stocks[p].closing),
            "Lowest stock": lambda p: cells.quantity(stocks[p].lowest),
            "Highest stock": lambda p: cells.quantity(stocks[p].highest),
            "Average stock": lambda p: cells.figure(plan.average_stock(p)),
            "Average value": only_if(plan.instance._master.unit_costs, value),
            f"Total stock ({words.unit(Objective.TOTAL)})": total,
            "Changeovers": only_if(changes, lambda p: changes[p]),
            "Changeover cost": only_if(costs.total(), cost),
            "Late orders": only_if(is_short, lambda p: late[p]),
            f"Lateness ({late_unit})": only_if(in_workbook and is_short, lateness),
            f"Backlog ({late_unit})": only_if(late, lambda p: shortage(p, stocks[p].backlog)),
            f"Buffer shortfall ({late_unit})": only_if(
                plan.dips, lambda p: shortage(p, stocks[p].buffer_shortfall)
            ),
        }
        by_name = sorted(range(count), key=lambda product: natural_key(data.products[product]))
        return cells.table(by_name, columns)

    def load(self) -> Table:
        """A row for each machine and day on which it is open."""
        cells = self._cells
        plan = self._plan
        labels = self._labels
        days = [day for day in dispatch.slots(plan.check, plan.tasks, by_shift=False) if day.open]
        kinds = {task.kind for own in plan.tasks for task in own if task.end > task.begin}
        period = days[0].period.kind if days else PLAN

        def busy(day: Slot, kind: str | None = None) -> Exact:
            return sum(p.end - p.begin for p in day.pieces if kind in (None, p.task.kind))

        def spent(kind: str) -> Column:
            return only_if(kind in kinds, lambda day: cells.length(busy(day, kind)))

        heading = "Week from" if period == WEEK else "Day"
        return cells.table(
            days,
            {
                "Machine": only_if(labels.has_machines, lambda day: labels.machine(day.machine)),
                heading: only_if(period != PLAN, lambda day: cells.day(day.period)),
                cells.of_length("Open"): lambda day: cells.length(day.open),
                cells.of_length("Running"): spent(RUN),
                cells.of_length("Changing over"): spent(CHANGEOVER),
                cells.of_length("Returning"): spent(RETURN),
                cells.of_length("Idle"): lambda day: cells.length(day.open - busy(day)),
                "Batches finished": lambda day: sum(len(plan.finished_in(p)) for p in day.pieces),
                "Load (%)": lambda day: round(float(100 * Fraction(busy(day)) / day.open), 1),
            },
        )


def batches(plan: Plan, cells: Cells, jobs: list[int], with_count: bool = True) -> str:
    """A few jobs by name. Of packs, people need only the size and perhaps the count."""
    run = plan.run_of[jobs[0]]
    if len(run.positions) == 1:
        return run.name
    numbered = re.compile(re.escape(plan.data.products[run.product]) + "-[0-9]+")
    names = [plan.jobs[job] for job in jobs]
    if len(jobs) <= _MOST_NAMED_JOBS and not all(map(numbered.fullmatch, names)):
        return ", ".join(map(clipped, names))
    sizes = Counter(number(cells.quantity(plan.quantities[job])) for job in jobs)
    if len(sizes) > 2:
        return f"{len(jobs):,} batches"
    if with_count:
        return " + ".join(f"{count} × {size}" for size, count in sizes.items())
    return f"packs of {' and '.join(sizes)}"


def _slack(order: Order, ready: int | None) -> int | None:
    return None if ready is None else order.due - ready
