"""The page's chart: a picture that needs no script, and a script that makes it one to explore.

The script is in ``templates/chart``. It is the same in every page, and gets the plan as JSON.
"""

import base64
import hashlib
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from fractions import Fraction
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from invmip._advice.explanation import Explanation
from invmip._core.check.evaluation import Evaluation
from invmip._core.data.calendar import SECOND
from invmip._core.instance import Instance
from invmip._core.objectives import Objective
from invmip._core.text import printable
from invmip._report.curves import OTHER_COLOUR, Curve, Scene, colour, curves, floats, left_out
from invmip._report.labels import Labels
from invmip._report.lanes import Lane, lanes
from invmip._report.units import Units
from invmip._report.wall_clock import WallClock

MOST_ROWS = 1000
"""Of products, and of machines."""

_SCRIPTS = ("time.js", "shapes.js", "lane.js", "product.js", "view.js", "finding.js", "page.js")


class Chart(NamedTuple):
    """What ``templates/chart/chart.html`` needs."""

    picture: str
    data: dict[str, Any]
    script: str
    shown: str

    @property
    def script_hash(self) -> str:
        """For the page's content security policy, which lets no other script run."""
        return f"sha256-{base64.b64encode(hashlib.sha256(self.script.encode()).digest()).decode()}"


def chart(
    instance: Instance, check: Evaluation | None = None, clash: Explanation | None = None
) -> Chart:
    """The chart of a schedule, of the reason why there is no plan, of both, or of the demands."""
    from invmip._report.canvas import svg_text
    from invmip._report.plot import draw

    scene = Scene(instance, check, clash)
    picture = svg_text(draw(scene))
    data = chart_data(scene)
    shown = left_out(scene, len(data["curves"]), len(data["lanes"]))
    return Chart(picture[picture.index("<svg") :], data, _script(), shown)


@cache
def _script() -> str:
    folder = files("invmip._report") / "templates" / "chart"
    parts = "\n".join((folder / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    return f'"use strict";\n{{\n{parts}}}\n'


def chart_data(scene: Scene) -> dict[str, Any]:
    """All that the script shows, in the user's units. Products are named by their index."""
    data = scene.instance._data
    shown = curves(scene, MOST_ROWS)
    colours = {curve.index: colour(rank) for rank, curve in enumerate(shown)}
    orders = _orders(scene)
    changeovers = _changeovers(scene)
    labels = Labels(scene.instance)
    products = range(len(data.products))
    return {
        "end": _short(scene.end),
        "horizon": _short(scene.horizon),
        "finest": float(scene.step),
        "calendar": _calendar(scene),
        "names": [printable(name) for name in data.products],
        "colours": [colours.get(product, OTHER_COLOUR) for product in products],
        "descriptions": [printable(labels.description(product) or "") for product in products],
        "tools": [printable(labels.tool(product) or "") for product in products],
        "holds": _column(floats(data.plant.hold_time, scene.step)),
        "peak": _peak(scene),
        "curves": [_curve(curve) | {"orders": orders[curve.index]} for curve in shown],
        "lanes": [_lane(scene, lane, changeovers) for lane in lanes(scene, MOST_ROWS)],
    }


def _calendar(scene: Scene) -> dict[str, Any] | None:
    """In milliseconds, with the plant's clock taken for UTC, and the times at which it is moved."""
    calendar = scene.instance._clock.calendar
    if calendar is None:
        return None
    unit = calendar.unit // SECOND * 1000
    changes = WallClock(scene.instance, scene.last).changes
    return {
        "start": (calendar.start.replace(tzinfo=None) - datetime(1970, 1, 1)) / SECOND * 1000,
        "unit": unit,
        "zone": calendar.zone.key if calendar.zone else calendar.start.tzname(),
        "changes": [
            [_short(float(moment * scene.step)), round(lead * scene.step * unit)]
            for moment, lead in changes
        ],
    }


def _peak(scene: Scene) -> list[float] | None:
    peak = None if scene.check is None else scene.check._peak_at
    if peak is None:
        return None
    product = scene.instance._data.products.index(peak.product)
    return [product, _short(scene.time(peak.time)), peak.quantity]


def _orders(scene: Scene) -> dict[int, list[tuple[float, str, str]]]:
    """By product, the time, the number and the customer of each order that has either."""
    data = scene.instance._data
    labels = Labels(scene.instance)
    found: dict[int, list[tuple[float, str, str]]] = defaultdict(list)
    if not (labels.has_orders or labels.has_customers):
        return found
    for row, time in enumerate(_column(floats(data.demand_time, scene.step))):
        order = printable(labels.order(row) or "")
        customer = printable(labels.customer(row) or "")
        if (order or customer) and data.demand_quantity[row]:
            found[int(data.demand_product[row])].append((time or 0, order, customer))
    return found


def _changeovers(scene: Scene) -> dict[int, list[float | None]]:
    """By the position of its job: the product before, start, end, work and cost."""
    words = Units(scene.instance)
    found = {}
    for one in [] if scene.check is None else scene.check._log.changeovers:
        times = [float(count * scene.step) for count in (one.start, one.end, one.time)]
        cost = float(words.exact(Objective.TOTAL, one.cost))
        found[one.position] = [one.product_before, *_column([*times, cost])]
    return found


def _curve(curve: Curve) -> dict[str, Any]:
    return {
        "product": curve.index,
        "times": _column(curve.times[:-1]),
        "stock": _column(curve.stock[:-1]),
        "due": _column(curve.demand_times),
        "demands": _column(curve.demands),
        "safety": curve.safety_stock,
        "wanted": _column(curve.wanted[:-1]) if curve.has_safety_time else None,
        "dips": curve.buffer_shortfall > 0,
        "cap": curve.max_stock,
        "late": [_column(late) for late in curve.late],
        "clashes": [_column(clash) for clash in curve.clashes],
        "fault": curve.fault,
    }


def _lane(scene: Scene, lane: Lane, changeovers: dict[int, list[float | None]]) -> dict[str, Any]:
    plan = scene.plan
    assert plan is not None
    runs = lane.runs

    def column(counts: list[int], unit: Fraction) -> list[float | None]:
        return _column(floats(np.array(counts, object), unit))

    return {
        "name": printable(lane.name),
        "runs": [printable(run.name) for run in runs],
        "jobs": {
            index: [printable(plan.jobs[job]) for job in run.positions]
            for index, run in enumerate(runs)
            if len(run.positions) > 1
        },
        "products": [run.product for run in runs],
        "starts": _column(lane.work[:, 0]),
        "ends": _column(lane.work[:, 1]),
        "free": column([run.free for run in runs], scene.step),
        "work": column([run.work for run in runs], scene.step),
        "quantities": column([run.quantity for run in runs], plan.data.quantity_unit),
        "changeovers": [
            [index, *changeovers[run.positions[0]]]
            for index, run in enumerate(runs)
            if run.positions[0] in changeovers
        ],
        "closed": [_column(span) for span in lane.closed],
    }


def _column(values: Iterable[float | None]) -> list[float | None]:
    plain = values.tolist() if isinstance(values, np.ndarray) else values
    return [None if value is None else _short(value) for value in plain]


def _short(value: float) -> float:
    """Without the noise of binary fractions, so that equal times are equal and print briefly."""
    return int(value) if value.is_integer() and abs(value) < 2**53 else float(f"{value:.15g}")
