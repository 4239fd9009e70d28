"""What a picture shows of each product, as floats in the user's units."""

from collections import defaultdict
from colorsys import hls_to_rgb
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from invmip._advice.explanation import Explanation
from invmip._core.arrays import Ints, largest, merge_rows
from invmip._core.check.evaluation import Evaluation
from invmip._core.instance import Instance
from invmip._core.text import number
from invmip._report.dispatch import last_moment
from invmip._report.names import natural_key
from invmip._report.plan import Plan

Floats = NDArray[np.float64]
Rows = tuple[Ints, ...]
"""Columns of one product, such as jobs and their completions."""

OTHER_COLOUR = "#cfc8bd"
"""For the jobs of products that a picture leaves out."""
_COLOURS = ("#5b9bd5", "#f2a541", "#5fb883", "#b58ad0", "#4cc0c9", "#c9b64a", "#e58fb1", "#a39382")
_GOLDEN_ANGLE = 0.382  # of a full turn
_SHADES = (0.62, 0.74, 0.68)


class Late(NamedTuple):
    """The part of a demand that is missing when it is due. Without a delay, it never comes."""

    time: float
    quantity: float
    delay: float | None


class Clash(NamedTuple):
    """The demands of a product up to a time, which cannot be met along with the other clashes."""

    time: float
    quantity: float


@dataclass(frozen=True)
class Scene:
    """What a picture is of. Either of a schedule and a reason why there is no plan may be absent.

    With both, the schedule is one that allows shortages.
    """

    instance: Instance
    check: Evaluation | None = None
    clash: Explanation | None = None

    @cached_property
    def step(self) -> Fraction:
        """The grid in the user's own unit of time."""
        return self.instance._data.time_unit * self.instance._clock.scale

    def time(self, time: float) -> float:
        """A time of the instance in that unit."""
        scale = self.instance._clock.scale
        return float(time) if scale == 1 else float(Fraction(str(time)) * scale)

    @cached_property
    def plan(self) -> Plan | None:
        return None if self.check is None else Plan(self.check)

    @cached_property
    def last(self) -> int:
        """The horizon, or when the last work or hold ends if that is later."""
        if self.check is None:
            return self.instance._data.horizon
        return max(last_moment(self.check), largest(self.check._release))

    @cached_property
    def end(self) -> float:
        """The time at which the picture ends."""
        return float(self.last * self.step) or 1.0

    @cached_property
    def horizon(self) -> float:
        """The time up to which stock counts; the end if there is nothing to count."""
        data = self.instance._data
        return float(data.horizon * self.step) if self.check and data.jobs else self.end

    @cached_property
    def late(self) -> dict[int, list[Late]]:
        """By product, earliest first. Orders that are due together are one."""
        together = defaultdict(list)
        for order in self.plan.late if self.plan else []:
            together[order.product, order.due].append(order)
        found = defaultdict(list)
        for (product, due), orders in together.items():
            missing = sum(order.missing for order in orders) * self.instance._data.quantity_unit
            ready = orders[-1].ready
            delay = None if ready is None else float((ready - due) * self.step)
            found[product].append(Late(float(due * self.step), float(missing), delay))
        return found

    @cached_property
    def clashes(self) -> dict[str, list[Clash]]:
        """By product, earliest first."""
        found: dict[str, list[Clash]] = defaultdict(list)
        for row in sorted(self.clash.demands if self.clash else [], key=lambda row: row["time"]):
            own = found[row["product"]]
            earlier = own[-1].quantity if own else 0
            own.append(Clash(self.time(row["time"]), earlier + float(row["quantity"])))
        return found

    @cached_property
    def faults(self) -> dict[str, str]:
        """For each product that is part of the reason why there is no plan, how, in a few words."""
        if self.clash is None:
            return {}
        word = "cap too low" if self.clash.cause == "caps" else "clash"
        missing = {name: f"{number(amount)} missing" for name, amount in self.clash.missing.items()}
        return dict.fromkeys(self.clash.products, word) | missing


class Curve:
    """One product's jobs, stock and demands. Without a schedule, it has only demands.

    Each level of ``stock`` holds from its entry in ``times`` to the next. The last is the end.
    ``wanted`` is what the safety stock and the safety time ask for, in the same steps.
    The jobs' starts hold only for the paper's machine; a plant's are in its lanes.
    """

    def __init__(self, scene: Scene, product: int, jobs: Rows, stock: Rows, demands: Rows):
        data = scene.instance._data
        time = scene.step
        quantity = data.quantity_unit
        order, done = jobs
        changes, levels, wanted = stock
        due, amounts = demands
        self.index = product
        self.name = data.products[product]
        self.jobs = [data.jobs[job] for job in order.tolist()]
        self.starts = floats(done - data.duration[order], time)
        self.completions = floats(done, time)
        self.return_time = float(int(data.return_time[product]) * time)
        self.times = np.append(floats(changes, time), scene.end)
        self.stock = floats(np.append(levels, levels[-1:]), quantity)
        self.wanted = floats(np.append(wanted, wanted[-1:]), quantity)
        self.has_safety_time = bool(data.plant.safety_time[product])
        self.demand_times = floats(due[amounts > 0], time)
        self.demands = floats(amounts[amounts > 0], quantity)
        self.weight = float(int(data.weight[product]) * data.weight_unit)
        self.safety_stock = float(int(data.safety_stock[product]) * quantity)
        cap = int(data.max_stock[product])
        self.max_stock = None if cap < 0 else float(cap * quantity)
        self.late = scene.late.get(product, [])
        self.clashes = scene.clashes.get(self.name, [])
        self.fault = scene.faults.get(self.name, "")

    @property
    def load(self) -> float:
        """Weighted stock over time, or weighted demand where there is no schedule."""
        held = self.stock[:-1] @ np.diff(self.times) if len(self.stock) else self.demands.sum()
        return self.weight * float(held)

    @property
    def backlog(self) -> float:
        """The area of the stock below zero."""
        return float(np.maximum(-self.stock[:-1], 0) @ np.diff(self.times))

    @property
    def buffer(self) -> Floats:
        """How much of what is wanted is there."""
        return np.clip(self.stock, 0, self.wanted)

    @property
    def buffer_shortfall(self) -> float:
        return float((self.wanted - self.buffer)[:-1] @ np.diff(self.times))

    def stock_at(self, times: Floats) -> Floats:
        """The stock after all that happens at each of the times, which may be rounded down."""
        return self.stock[np.searchsorted(self.times[:-1], times * (1 + 1e-15), "right") - 1]


def curves(scene: Scene, most: int) -> list[Curve]:
    """The curves of up to ``most`` products, in the natural order of their names.

    Those that clash are chosen first, then that with the peak, then by shortages and by stock.
    """
    data = scene.instance._data
    check = scene.check
    none = np.zeros(0, np.int64)
    jobs = (none, none, none)
    stock = (none, none, none, none)
    if check is not None:
        jobs = data.job_product[check._order], check._order, check._completion
        stock = check._product, check._time, check._stock, check._stock + check._short
    demands = merge_rows(data.demand_product, data.demand_time, data.demand_quantity)
    tables = (_by_product(len(data.products), *table) for table in (jobs, stock, demands))
    found = [Curve(scene, p, *rows) for p, rows in enumerate(zip(*tables, strict=True))]
    peak = None if check is None else check._peak_at
    highest = None if peak is None else peak.product
    found.sort(key=lambda one: (-one.backlog, -one.buffer_shortfall, -one.load))
    found.sort(key=lambda one: (not one.fault, one.name != highest))
    return sorted(found[:most], key=lambda curve: natural_key(curve.name))


def left_out(scene: Scene, products: int, machines: int) -> str:
    """A sentence on which products and machines are shown; empty if all are."""
    data = scene.instance._data
    parts = []
    if products < len(data.products):
        amount = "demand" if scene.check is None else "stock"
        if scene.plan and (scene.late or scene.plan.dips):
            amount = f"shortfall or {amount}"
        clash = "that clash or have" if scene.faults else "with"
        parts.append(f"the {products} of {len(data.products)} products {clash} the most {amount}")
    if 0 < machines < data.plant.machine_count:
        parts.append(f"the first {machines} of {data.plant.machine_count} machines")
    return f"Shown: {', and '.join(parts)}." if parts else ""


def colour(rank: int) -> str:
    """Past the palette, hues a golden angle apart in three shades. Red is kept for what is late."""
    if rank < len(_COLOURS):
        return _COLOURS[rank]
    hue = 0.08 + 0.8 * (rank * _GOLDEN_ANGLE % 1)
    parts = hls_to_rgb(hue, _SHADES[rank % len(_SHADES)], 0.5)
    return "#" + "".join(f"{round(255 * part):02x}" for part in parts)


def _by_product(count: int, products: Ints, *columns: Ints) -> list[Rows]:
    """Splits columns by the product of each row."""
    rows = np.argsort(products, kind="stable")
    groups = np.split(rows, np.searchsorted(products[rows], np.arange(1, count)))[:count]
    return [tuple(column[group] for column in columns) for group in groups]


def floats(counts: Ints, unit: Fraction) -> Floats:
    return counts.astype(np.float64) * float(unit)
