"""What a planner asks first: orders on time, buffers, changeovers, stock and load."""

from fractions import Fraction
from typing import NamedTuple

from invmip._core.data.own_units import rounded
from invmip._core.decimals import Exact
from invmip._core.objectives import Objective
from invmip._core.text import counted, number, printable
from invmip._report.cells import Cells
from invmip._report.dispatch import RUN
from invmip._report.plan import Plan
from invmip._report.units import Units


class Figure(NamedTuple):
    label: str
    value: str
    detail: str
    tone: str = ""  # "good", "warning" or "bad"


def overview(plan: Plan) -> list[Figure]:
    """Without the figures that this plan has no use for."""
    cells = Cells(plan.instance, as_text=True, most=0)
    found = [
        _orders(plan, cells),
        _buffers(plan),
        _changeovers(plan, cells),
        _stock(plan),
        _load(plan, cells),
    ]
    return [figure for figure in found if figure is not None]


def service_text(plan: Plan) -> str:
    """As in ``7 of 9 orders on time, 2 late; 1 product dips into safety stock``."""
    count = len(plan.pegging.orders)
    late = len(plan.late)
    if late:
        text = f"{count - late:,} of {counted(count, 'order')} on time, {late:,} late"
    else:
        text = "Every order is on time"
    return "; ".join(filter(None, [text, _dips_text(plan)]))


def shortage_text(plan: Plan) -> str:
    """As in ``2 orders late, 1 product dips into safety stock``; empty if nothing is short."""
    late = f"{counted(len(plan.late), 'order')} late" if plan.late else ""
    return ", ".join(filter(None, [late, _dips_text(plan)]))


def _dips_text(plan: Plan) -> str:
    products = len({dip.product for dip in plan.dips})
    if not products:
        return ""
    verb = "dips" if products == 1 else "dip"
    return f"{counted(products, 'product')} {verb} into {buffers_hit(plan)}"


def buffers_hit(plan: Plan) -> str:
    """``safety stock``, ``safety time``, or both."""
    kinds = set()
    for dip in plan.dips:
        safety_stock = int(plan.data.safety_stock[dip.product])
        is_below = max(dip.lowest, 0) < safety_stock
        kinds.add("safety stock" if is_below else "safety time")
    return " or ".join(sorted(kinds))


def _orders(plan: Plan, cells: Cells) -> Figure:
    count = len(plan.pegging.orders)
    late = plan.late
    value = f"{count - len(late):,} of {count:,}"
    if not late:
        return Figure("Orders on time", value, "nobody to call", "good")
    missing = _amount(sum(order.missing for order in late) * plan.data.quantity_unit)
    detail = f"{len(late):,} late, with {missing} units missing"
    delays = [order.ready - order.due for order in late if order.ready is not None]
    if len(delays) == len(late):
        detail += f", by up to {cells.delay(max(delays))}"
    return Figure("Orders on time", value, detail, "bad")


def _buffers(plan: Plan) -> Figure | None:
    data = plan.data
    guarded = int(((data.safety_stock > 0) | (data.plant.safety_time > 0)).sum())
    if not guarded:
        return None
    value = f"{guarded - len({dip.product for dip in plan.dips}):,} of {guarded:,}"
    if not plan.dips:
        return Figure("Buffers kept", value, "no product dips", "good")
    return Figure("Buffers kept", value, _dips_text(plan), "warning")


def _changeovers(plan: Plan, cells: Cells) -> Figure | None:
    log = plan.check._log
    if not log.changeovers:
        return None
    detail = counted(len(log.changeovers), "changeover")
    if log.changeover_cost:
        units = Units(plan.instance)
        cost = _amount(units.exact(Objective.TOTAL, log.changeover_cost))
        detail += f", cost {units.priced(cost)}"
    time = sum(changeover.time for changeover in log.changeovers)
    return Figure("Changing over", _length(cells, time), detail)


def _stock(plan: Plan) -> Figure:
    data = plan.data
    units = Units(plan.instance)
    products = range(len(data.products))
    opening = [stock * data.quantity_unit for stock in data.initial_stock.tolist()]
    unit_costs = plan.instance._master.unit_costs
    if unit_costs:
        label = "Stock value"
        value = units.priced(_amount(sum(plan.average_value(p) or 0 for p in products)))
        worth = sum(unit_costs.get(data.products[p], 0) * opening[p] for p in products)
        detail = f"on average; {_amount(worth)} at the start"
        unpriced = sum(plan.average_value(p) is None and plan.stocks[p].area > 0 for p in products)
        if unpriced:
            detail += f"; leaves out {counted(unpriced, 'product')} without a unit cost"
    else:
        label = "Average stock"
        value = f"{_amount(sum(map(plan.average_stock, products)))} units"
        detail = f"{_amount(sum(opening))} at the start"
    if units.is_money:
        holding = plan.check._score.total - plan.check._log.changeover_cost
        cost = _amount(units.exact(Objective.TOTAL, holding))
        detail += f"; holding it costs {units.priced(cost)}"
    return Figure(label, value, detail)


def _load(plan: Plan, cells: Cells) -> Figure | None:
    """Until the horizon, so that one machine's long tail does not make the others look idle."""
    busy = []
    open_time = []
    running = 0
    beyond = 0
    for hours, tasks in zip(plan.check._log.hours, plan.tasks, strict=True):
        edge = hours.machine_time(plan.data.horizon)
        open_time.append(edge)
        busy.append(sum(min(task.end, edge) - min(task.begin, edge) for task in tasks))
        running += sum(task.end - task.begin for task in tasks if task.kind == RUN)
        beyond += sum(task.end - task.begin for task in tasks) - busy[-1]
    if not sum(open_time):
        return None
    detail = f"{_length(cells, running)} in {counted(len(plan.runs), 'run')}"
    if len(busy) > 1:
        shares = [Fraction(own, most or 1) for own, most in zip(busy, open_time, strict=True)]
        busiest = printable(plan.data.plant.machines[shares.index(max(shares))])
        detail += f"; {busiest} is busiest, at {float(max(shares)):.0%}"
    if beyond:
        detail += f"; {_length(cells, beyond)} after the last order is due"
    return Figure("Load", f"{float(Fraction(sum(busy), sum(open_time))):.0%}", detail)


def _length(cells: Cells, count: int) -> str:
    length = cells.length(count)
    unit = cells.unit or "time units"
    if length == 1:
        return f"1 {unit.removesuffix('s')}"
    return f"{_amount(Fraction(str(length)))} {unit}"


def _amount(value: Exact) -> str:
    """For a glance: whole from 100 on, and with the thousands set off."""
    return f"{round(value):,}" if value >= 100 else number(rounded(value))
